"""A posterior in one netCDF file. docs/saving.md states the format."""

import dataclasses
import hashlib
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .._version import __version__
from ..data.data import Data
from ..data.roles import Rows
from ..data.source import Source
from ..errors import InputError, held_back
from ..families.registry import all_families, get_family
from ..families.regressed import Regressed
from ..files import replacing
from ..likelihood.likelihood import likelihood_of
from ..numerics.array import Array
from ..priors.prior import prior_of
from ..regression.covariates import as_times
from ..regression.formulas import regressed
from .diagnostics import Diagnostics
from .engines import Sample
from .groups import equal_draws, groups
from .posterior import Posterior
from .target import Target

FORMAT_VERSION = 2
_GROUP = "bayespareto"
_TOLD = ("columns", "size", "notes", "skipped")
_DIMS = {
    "row": ("row",),
    "removals": ("failure",),
    "draw": ("weighted_draw",),
    "weights": ("weighted_draw",),
    "nuts": ("nuts_chain", "nuts_draw"),
}


def _checksum(record: str, arrays: Mapping[str, Array]) -> str:
    digest = hashlib.sha256(record.encode())
    for name in sorted(arrays):
        digest.update(name.encode() + np.ascontiguousarray(arrays[name], dtype="<f8").tobytes())
    return digest.hexdigest()


def _array_name(parameter: str) -> str:
    """A slash, as in the term I(1 / kelvin), would start a group in a netCDF file."""
    return f"draw_{parameter.replace('/', '÷')}"


def _covariates(post: Posterior) -> dict[str, list[Any]]:
    """The columns that the formulas name, as the numbers or labels that the fit took them for."""
    family = post._law._family
    if not isinstance(family, Regressed):
        return {}
    table = family.design.table.set_axis(np.unique(post.data._rows.origin))
    every_row = table.reindex(range(post.data._source.size)).astype(object)
    return every_row.where(every_row.notna(), None).to_dict("list")


def _with_whole_dates(labels: list[Any], names: str) -> list[Any]:
    """Version 1 stored dates and durations in short, though the `names` of their coefficients are in full."""
    try:
        whole = [str(time).removesuffix("+00:00") for time in as_times(np.array(labels, dtype=object))]
    except (InputError, TypeError):
        return labels
    return whole if any(f"[{label}]" in names for label in set(whole) - set(labels)) else labels


def _from_version_1(record: dict[str, Any], arrays: Mapping[str, Array]) -> dict[str, Any]:
    names = " ".join(arrays)
    covariates = {name: _with_whole_dates(cells, names) for name, cells in record["covariates"].items()}
    return record | {"covariates": covariates, "formula_version": 1}


def save(post: Posterior, path: str | os.PathLike[str]) -> None:
    data, sample, source, family = post.data, post._sample, post.data._source, post._law._family
    arrays = {
        "weights": sample.weights,
        **{_array_name(name): values for name, values in sample.values.items()},
        **{f"row_{name}": column for name, column in data._rows._asdict().items()},
        **{f"nuts_{name}": values for name, values in sample.stats.items()},
        **({} if data.removals is None else {"removals": data.removals}),
    }
    record = json.dumps({
        "family": post.family, "fixed": post.fixed, "priors": post.priors, "engine": post.engine,
        "seed": post.seed, "log_evidence": post.log_evidence,
        "diagnostics": dataclasses.asdict(post.diagnostics), "name": data.name, "resolution": data.resolution,
        "settings": post._settings, "compression_level": post._target.likelihood.level,
        "formula": post.formula, "covariates": _covariates(post),
        "formula_version": 1 if isinstance(family, Regressed) and family.design.first_release else 2,
        "source": {"file": Path(source.file).name, **{part: getattr(source, part) for part in _TOLD}},
    })  # fmt: skip
    own = xr.Dataset(
        {name: (_DIMS[name.partition("_")[0]], values) for name, values in arrays.items()},
        attrs={
            "format_version": FORMAT_VERSION,
            "written_by": __version__,
            "record": record,
            "sha256": _checksum(record, arrays),
        },
    )
    with replacing(path, source.path) as draft:
        # The HDF5 library crashes the interpreter if a write fails, so it never meets the disk.
        tree = xr.DataTree.from_dict(groups(post, equal_draws(post)) | {_GROUP: own})
        draft.write_bytes(tree.to_netcdf(engine="h5netcdf"))


def _damaged(path: object) -> InputError:
    return InputError(f"{path} is damaged or incomplete. Restore it from a copy, or run the fit again.")


def _read(path: Path) -> tuple[dict[str, Any], dict[str, Array]]:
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
        with path.open("rb") as file, xr.open_dataset(file, group=_GROUP, engine="h5netcdf") as own:
            version, attrs = int(own.attrs["format_version"]), dict(own.attrs)
            arrays = (
                {} if version > FORMAT_VERSION else {str(name): np.array(own[name]) for name in own.data_vars}
            )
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
            return _from_version_1(record, arrays) if version == 1 else record, arrays
    except (AttributeError, KeyError, TypeError, ValueError):
        pass
    raise _damaged(path)


def load(path: str | os.PathLike[str]) -> Posterior:
    """Open a posterior that `Posterior.save` wrote. Nothing in the file is run as code.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> post = bp.fit(bp.datasets.load("generator_fans"), "lomax", seed=1)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     post.save(pathlib.Path(folder, "fans.nc"))
    ...     again = bp.load(pathlib.Path(folder, "fans.nc"))
    >>> again.quantile(0.1).hpd() == post.quantile(0.1).hpd()
    True
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"load takes the path of a saved posterior, not {path!r}.")
    record, arrays = _read(Path(path).expanduser())
    if record["family"] not in (family.name for family in all_families()):
        raise InputError(
            f'{path} holds a fit of "{record["family"]}". Register that family, then load the file.'
        )
    try:
        with held_back():  # whatever the formulas warn of was heard when they were fitted
            return _posterior(record, arrays)
    except InputError as error:
        raise InputError(f"{path} cannot be loaded. {error}") from None
    except (AttributeError, LookupError, TypeError, ValueError):
        raise _damaged(path) from None


def _posterior(record: Mapping[str, Any], arrays: Mapping[str, Array]) -> Posterior:
    rows = Rows(*(arrays[f"row_{name}"] for name in Rows._fields))
    told = record["source"]
    source = Source(
        **told
        | {
            "notes": tuple(told["notes"]),
            "skipped": {int(line): why for line, why in told["skipped"].items()},
        }
    )
    source = dataclasses.replace(
        source, covariates=pd.DataFrame(record["covariates"], index=range(source.size))
    )
    data = Data._of(rows, arrays.get("removals"), record["resolution"], source, record["name"])
    family = regressed(get_family(record["family"]), data, record["formula"], record["formula_version"] == 1)
    likelihood = likelihood_of(data, family, record["fixed"], record["compression_level"])
    prior = prior_of(likelihood, record["priors"])
    diagnostics: dict[str, Any] = {
        key: tuple(value) if isinstance(value, list) else value
        for key, value in record["diagnostics"].items()
    }
    sample = Sample(
        record["engine"],
        {name: arrays[_array_name(name)] for name in (*likelihood.free, *likelihood.offsets)},
        arrays["weights"],
        record["log_evidence"],
        Diagnostics(**diagnostics),
        {name.removeprefix("nuts_"): values for name, values in arrays.items() if name.startswith("nuts_")},
    )
    return Posterior(
        Target.of(likelihood, prior),
        sample,
        record["seed"],
        record["settings"],
    )
