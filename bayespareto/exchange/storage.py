"""A posterior in one netCDF file. docs/saving.md states the format."""

import dataclasses
import hashlib
import json
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .._version import __version__
from ..averaging.candidate import CandidateModel
from ..averaging.model import AverageModel
from ..data.data import Data, assembled, rows_of, source_of
from ..data.rows import Rows
from ..data.source import Source
from ..errors import InputError
from ..families.registry import get_family, later_built_ins
from ..files import replacing
from ..fitting.family_model import FamilyModel
from ..fitting.known_laws import families_in
from ..fitting.model import Fit, Model, SavedRecord, Settings
from ..fitting.population import Population
from ..fitting.pymc_model import PymcModel
from ..fitting.system import SystemModel
from ..laws.window import Window
from ..notices import Notice, held_back
from ..numerics.array import Array, Cells
from ..samplers.diagnostics import Diagnostics
from ..samplers.sample import Sample
from .arviz_groups import groups
from .migration import migrated

FORMAT_VERSION = 4
_GROUP = "bayespareto"
_PLAIN_SOURCE = ("unit", "measure", "stated_measure", "cause", "cover", "is_chart", "of_payments")
_DIMS: dict[str, tuple[str, ...]] = {
    "row": ("row",),
    "removals": ("failure",),
    "given": ("given_row",),
    "draw": ("weighted_draw",),
    "weights": ("weighted_draw",),
    "member": (),
    "nuts": ("nuts_chain", "nuts_draw"),
}
_MOST_LEVELS = 60
"""Of nesting in a record. It allows some 25 systems one inside another, far from Python's limit."""
_MALFORMED = (
    ArithmeticError, AssertionError, AttributeError, LookupError, RecursionError, StopIteration, TypeError,
    ValueError,
)  # fmt: skip
"""What reading raises where a record passes its checksum and yet is none that was saved."""


def _is_too_deep(record: Any) -> bool:
    level = [record]
    for _ in range(_MOST_LEVELS):
        inner = (entry.values() if isinstance(entry, dict) else entry for entry in level)
        level = [entry for entries in inner for entry in entries if isinstance(entry, dict | list)]
    return bool(level)


def _checksum(record: str, arrays: Mapping[str, Array]) -> str:
    digest = hashlib.sha256(record.encode())
    for name in sorted(arrays):
        digest.update(name.encode() + np.ascontiguousarray(arrays[name], dtype="<f8").tobytes())
    return digest.hexdigest()


def _array_name(parameter: str) -> str:
    """A slash, as in the term I(1 / kelvin), would start a group in a netCDF file."""
    return f"draw_{parameter.replace('/', '÷')}"


def _given_arrays(source: Source) -> dict[str, Cells]:
    """A cause is stored as its place among the record's."""
    arrays = {} if source.periods is None else {"given_period": source.periods}
    if source.causes is not None:
        arrays["given_cause"] = pd.factorize(source.causes)[0]
    return arrays


def _data_arrays(data: Data) -> dict[str, Cells]:
    return {
        **{f"row_{name}": column for name, column in rows_of(data).columns().items()},
        **({} if data.removals is None else {"removals": data.removals}),
        **_given_arrays(source_of(data)),
    }


def _holds_data(fit: Fit) -> bool:
    return fit.has_data and not fit.model.sources()


def _prefix(place: int) -> str:
    """What stands before the names of the arrays of a posterior that another was derived from."""
    return f"source{place}."


def _arrays(fit: Fit) -> dict[str, Cells]:
    arrays = {
        "weights": fit.sample.weights,
        **{_array_name(name): values for name, values in fit.sample.values.items()},
        **{f"nuts_{name}": values for name, values in fit.sample.stats.items()},
        **fit.model.arrays(),
        **(_data_arrays(fit.model.data) if _holds_data(fit) else {}),
    }
    for place, (source, _) in enumerate(fit.model.sources()):
        arrays |= {_prefix(place) + name: values for name, values in _arrays(source).items()}
    return arrays


def _dims(name: str, values: Cells) -> tuple[str, ...]:
    """The draws of an array have dimensions of their own, after the first."""
    plain = re.sub(r"^(source\d+\.)*", "", name)
    shared = [name.removesuffix(plain) + dimension for dimension in _DIMS[plain.partition("_")[0]]]
    return *shared, *(f"axis_{i}_of_{name}" for i in range(len(shared), values.ndim))


def _plain_cell(cell: object) -> object:
    """A covariate's value as JSON holds it. A date becomes text, which `at` takes too."""
    cell = cell.item() if isinstance(cell, np.number | np.bool_) else cell
    return cell if isinstance(cell, str | int | float | None) else str(cell)


def _population_record(population: Population) -> dict[str, object]:
    """The user's choices. The rest follows from the fit."""
    covariates = population.covariates and {
        name: _plain_cell(cell) for name, cell in population.covariates.items()
    }
    return {"window": population.window, "covariates": covariates, "is_whole": population.observed is None}


def _record(fit: Fit, population: Population) -> dict[str, object]:
    sample = fit.sample
    measures = dataclasses.asdict(fit.sample.measures)
    return {
        **fit.model.record(),
        "population": _population_record(population),
        "sources": [_record(*source) for source in fit.model.sources()],
        "built_in": later_built_ins(fit.law.family) if fit.has_law else [],
        "engine": sample.engine,
        "settings": fit.settings._asdict(),
        "seed": fit.seed,
        "log_evidence": sample.log_evidence,
        "diagnostics": {name: value for name, value in measures.items() if name not in ("problems", "notes")},
        "notices": [dataclasses.astuple(notice) for notice in sample.notices],
        **(_data_record(fit.model.data) if _holds_data(fit) else {}),
    }


def _data_record(data: Data) -> dict[str, object]:
    source = source_of(data)
    return {
        "name": data.name,
        "resolution": data.resolution,
        "source": {
            "file": Path(source.file).name,
            "columns": source.columns,
            "size": source.size,
            "notes": source.notes,
            "skipped": source.skipped,
            "notices": [dataclasses.astuple(notice) for notice in source.notices],
            **{name: getattr(source, name) for name in _PLAIN_SOURCE},
            "causes": None if source.causes is None else pd.unique(source.causes).tolist(),
        },
    }


def write(fit: Fit, population: Population, path: str | os.PathLike[str]) -> None:
    arrays = _arrays(fit)
    entries = _record(fit, population)
    if _is_too_deep(entries):
        raise InputError("This system is nested too deeply to save. Give all its causes to one bp.earliest.")
    record = json.dumps(entries)
    group = xr.Dataset(
        {name: (_dims(name, values), values) for name, values in arrays.items()},
        attrs={
            "format_version": FORMAT_VERSION,
            "written_by": __version__,
            "record": record,
            "sha256": _checksum(record, arrays),
        },
    )
    with replacing(path, source_of(fit.model.data).path if fit.has_data else "") as draft:
        # The HDF5 library crashes the interpreter if a write fails, so it never meets the disk.
        tree = xr.DataTree.from_dict(groups(fit, population, fit.equal_draws()) | {_GROUP: group})
        draft.write_bytes(tree.to_netcdf(engine="h5netcdf"))


def _damaged(path: object) -> InputError:
    return InputError(f"{path} is damaged or incomplete. Restore it from a copy, or run the fit again.")


def _opened(path: Path) -> tuple[SavedRecord, dict[str, Array]]:
    try:
        with path.open("rb") as file:
            signed = file.read(8) == b"\x89HDF\r\n\x1a\n"
    except OSError as error:
        raise InputError(f"Cannot open {path}: {error.strerror}. Check the path.") from None
    foreign = InputError(
        f"{path} was not written by Posterior.save. For data, use bp.read; for other netCDF files, ArviZ."
    )
    if not signed:
        raise foreign
    try:
        with path.open("rb") as file, xr.open_dataset(file, group=_GROUP, engine="h5netcdf") as group:
            attrs = dict(group.attrs)
            version = int(attrs["format_version"])
            names = group.data_vars if version <= FORMAT_VERSION else ()
            arrays = {str(name): np.array(group[name]) for name in names}
    except Exception as error:  # the HDF5 library fails on a damaged file in many ways
        raise (foreign if "group not found" in str(error) else _damaged(path)) from None
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, and this release reads up to {FORMAT_VERSION}. "
            "Upgrade bayespareto."
        )
    try:
        if _checksum(attrs["record"], arrays) == attrs["sha256"]:
            record = json.loads(attrs["record"])
            if not _is_too_deep(record):
                return migrated(record, version, arrays), arrays
    except _MALFORMED:
        pass
    raise _damaged(path)


def _data(record: SavedRecord, arrays: Mapping[str, Cells]) -> Data:
    saved = record["source"]
    source = Source(
        file=saved["file"],
        columns=saved["columns"],
        size=saved["size"],
        notes=tuple(saved["notes"]),
        skipped={int(line): reason for line, reason in saved["skipped"].items()},
        covariates=pd.DataFrame(record.get("covariates"), index=range(saved["size"])),
        notices=tuple(Notice(*notice) for notice in saved["notices"]),
        causes=np.array(saved["causes"], dtype=object)[arrays["given_cause"]] if saved["causes"] else None,
        periods=arrays.get("given_period"),
        **{name: saved[name] for name in _PLAIN_SOURCE},
    )
    rows = Rows(*(arrays[f"row_{column.name}"] for column in dataclasses.fields(Rows)))
    return assembled(rows, arrays.get("removals"), record["resolution"], source, record["name"])


def _sample(record: SavedRecord, arrays: Mapping[str, Cells], names: Iterable[str]) -> Sample:
    return Sample(
        record["engine"],
        {name: arrays[_array_name(name)] for name in names},
        arrays["weights"],
        record["log_evidence"],
        Diagnostics(**record["diagnostics"]),
        {name.removeprefix("nuts_"): values for name, values in arrays.items() if name.startswith("nuts_")},
        tuple(Notice(*notice) for notice in record["notices"]),
    )


def _model(record: SavedRecord, arrays: Mapping[str, Cells]) -> Model:
    sources = []
    for place, source in enumerate(record["sources"]):
        prefix = _prefix(place)
        names = [name for name in arrays if name.startswith(prefix)]
        sources.append(_posterior(source, {name.removeprefix(prefix): arrays[name] for name in names}))
    match record["kind"]:
        case "family":
            return FamilyModel.from_record(record, _data(record, arrays))
        case "average":
            return AverageModel.from_record(record, arrays, _data(record, arrays))
        case "pymc":
            return PymcModel.from_record(record, _data(record, arrays) if "source" in record else None)
        case "candidate":
            return CandidateModel.from_record(record, sources)
        case "system":
            return SystemModel.from_record(record, sources)
    raise LookupError(record["kind"])


def _posterior(record: SavedRecord, arrays: Mapping[str, Cells]) -> tuple[Fit, Population]:
    model = _model(record, arrays)
    chosen = record["population"]
    sample = _sample(record, arrays, model.draw_names)
    fit = Fit(model, sample, Settings(**record["settings"]), record["seed"])
    population = fit.population.at(chosen["covariates"])
    if chosen["window"]:
        population = population.inside(Window(*chosen["window"]))
    if fit.has_law:
        population.law(fit.law)  # draws that point outside their source fail here, and not at first use
    return fit, dataclasses.replace(population, observed=None) if chosen["is_whole"] else population


def _families(record: SavedRecord) -> Iterator[tuple[str, list[str]]]:
    """The name of each family in a record, with those of its names that were built in."""
    models = record["average"]["families"].values() if "average" in record else [record]
    yield from ((model["family"], record["built_in"]) for model in models if model.get("family"))
    for cause in record.get("causes", {}).values():
        yield from ((name, record["built_in"]) for name in families_in(cause["known"]))
    for source in record["sources"]:
        yield from _families(source)


def _check_family(name: str, built_in: list[str], path: object) -> None:
    """A name must mean the family that it meant when the file was written."""
    opening = f'{path} holds a fit of "{name}"'
    try:
        family = get_family(name)
    except InputError:
        raise InputError(f"{opening}. Register that family, then load the file.") from None
    ours, saved = set(later_built_ins(family)), set(built_in) & set(re.findall(r"\w+", name))
    if ours - saved:
        raise InputError(
            f"{opening}, with a {min(ours - saved)} of your own. Register that, then load the file."
        )
    if saved - ours:
        raise InputError(
            f"{opening}, with the built-in {min(saved - ours)}, and a family of yours now has that name. "
            "Load the file before you register yours."
        )


def _loaded(record: SavedRecord, arrays: Mapping[str, Cells], path: object) -> tuple[Fit, Population]:
    try:
        with held_back():  # whatever the formulas warn of was heard when they were fitted
            return _posterior(record, arrays)
    except InputError as error:
        raise InputError(f"{path} cannot be loaded. {error}") from None


def read(path: str | os.PathLike[str]) -> tuple[Fit, Population]:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"load takes the path of a saved posterior, not {path!r}.")
    record, arrays = _opened(Path(path).expanduser())
    try:
        for name, built_in in _families(record):
            _check_family(name, built_in, path)
        return _loaded(record, arrays, path)
    except InputError:
        raise
    except _MALFORMED:
        raise _damaged(path) from None
