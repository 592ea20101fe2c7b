"""The record of a file of an earlier format version, as today's version would hold it."""

from collections.abc import Iterable, Sequence

import numpy as np

from ..data.source import cause_note
from ..errors import InputError
from ..fitting.model import SavedRecord
from ..regression.covariates import as_times

# Version 1 kept its notices as text alone. These words, which that release fixed for good, tell their codes.
_VERSION_1_CODES = {
    "too heavy a tail": "heavy-weights",
    "NUTS ran because": "nuts-fallback",
    "effective draws": "few-effective-draws",
    "thin ridge": "thin-ridge",
    "NUTS diverged": "divergences",
    "chains disagree": "chains-disagree",
    "missed a second mode": "missed-mode",
    "within rounding error": "crowded-threshold",
    "leans on its prior": "leans-on-prior",
    " may tell of censoring": "unused-censoring",
    " may tell of counts": "unused-counts",
}


def _coded(notes: Iterable[str], otherwise: str | None) -> list[tuple[str, str]]:
    codes = (
        (next((c for words, c in _VERSION_1_CODES.items() if words in text), otherwise), text)
        for text in notes
    )
    return [(code, text) for code, text in codes if code]


def _with_whole_dates(labels: Sequence[object], names: str) -> Sequence[object]:
    """Version 1 stored dates and durations in short, though the `names` of their coefficients are in full."""
    try:
        whole = [str(time).removesuffix("+00:00") for time in as_times(np.array(labels, dtype=object))]
    except (InputError, TypeError):
        return labels
    return whole if any(f"[{label}]" in names for label in set(whole) - set(labels)) else labels


def from_version_1(record: SavedRecord, array_names: Iterable[str]) -> SavedRecord:
    names, measures = " ".join(array_names), dict(record["diagnostics"])
    problems, notes = measures.pop("problems"), measures.pop("notes")
    return {
        **record,
        "covariates": {name: _with_whole_dates(cells, names) for name, cells in record["covariates"].items()},
        "formula_version": 1,
        "diagnostics": measures,
        "notices": _coded(problems, "saved-problem") + _coded(notes, "saved-note"),
        "source": {**record["source"], "notices": _coded(record["source"]["notes"], None)},
    }


def _source_of_version_3(source: SavedRecord) -> SavedRecord:
    """Version 1 has no unit, measure or causes. Up to version 3, only a note tells which cause was fitted."""
    cause = next((name for name in source.get("causes") or () if cause_note(name) in source["notes"]), None)
    absent = dict.fromkeys(("unit", "measure", "stated_measure", "causes"))
    return {**absent, "cover": np.inf, "is_chart": False, "of_payments": False, "cause": cause, **source}


def _from_version_3(record: SavedRecord) -> SavedRecord:
    """Versions 2 and 3 differ only in what they can hold."""
    added: dict[str, object] = {
        "kind": "pymc" if "own_model" in record else "average" if "average" in record else "family",
        "population": {"window": None, "covariates": None, "is_whole": False},
        "sources": [],
    }
    if "source" in record:
        added["source"] = _source_of_version_3(record["source"])
    if "average" in record:
        added["average"] = {**record["average"], "zero_limit": 0.0}
    return {"built_in": [], **record, **added}


def migrated(record: SavedRecord, version: int, array_names: Iterable[str]) -> SavedRecord:
    if version == 1:
        record = from_version_1(record, array_names)
    return _from_version_3(record) if version <= 3 else record
