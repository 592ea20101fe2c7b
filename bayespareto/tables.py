"""Tables and arrays as other libraries hold them: with masks, with labels, or in Arrow's form."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .errors import InputError


def as_pandas(given: Any) -> Any:
    """A Polars or Arrow table or column as that of pandas, and anything else as it is."""
    if type(given).__module__.partition(".")[0] not in ("polars", "pyarrow"):
        return given
    table = given.collect() if hasattr(given, "collect") else given
    return table.to_pandas() if hasattr(table, "to_pandas") else given


def unmasked(given: object) -> object:
    """A masked array with NaN for each masked entry, and anything else as it is."""
    if isinstance(given, list | tuple) and given and isinstance(given[0], np.ma.MaskedArray):
        return [unmasked(part) for part in given]
    if not isinstance(given, np.ma.MaskedArray):
        return given
    if not np.ma.is_masked(given):
        return given.data
    return np.ma.filled(given.astype(float if given.dtype.kind in "fiub" else object), np.nan)


def _reordered(name: str, column: Any, leader: str, index: pd.Index) -> Any:
    labels = column.index
    if labels.equals(index) or len(labels) != len(index) or set(labels) != set(index):
        return column
    if not index.is_unique:
        raise InputError(
            f"{name} and {leader} have the same labels in another order, and some labels repeat, so their "
            "rows cannot be paired. Put them in one order, or take both from one table."
        )
    return column.reindex(index)


def paired_by_label(columns: Mapping[str, Any], first: Any) -> dict[str, Any]:
    """Columns with their rows in the order of the first labelled one.

    Those with the same labels in another order are paired by label, as pandas does, and all others by
    position. That leaves no way to place a `first` column that has no labels, so it is then refused.
    """
    labelled = {name: c for name, c in columns.items() if isinstance(c, pd.Series | pd.DataFrame)}
    if not labelled:
        return dict(columns)
    leader, index = next((name, column.index) for name, column in labelled.items())
    paired = {name: _reordered(name, column, leader, index) for name, column in labelled.items()}
    moved = [name for name in labelled if paired[name] is not labelled[name]]
    if moved and not isinstance(first, pd.Series | pd.DataFrame):
        raise InputError(
            f"{moved[0]} and {leader} have the same labels in another order, and the values have no labels "
            "to say which order is theirs. Put them in one order, or take all from one table."
        )
    return {**columns, **paired}
