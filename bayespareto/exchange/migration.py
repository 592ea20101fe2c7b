"""The record of a file of an earlier format version, as today's version would hold it."""

from collections.abc import Iterable, Sequence

import numpy as np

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
