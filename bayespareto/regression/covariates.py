"""The columns that a formula names, each as numbers or as the labels of levels."""

import contextlib
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..data.cells import MISSING, label_of, plain_number
from ..errors import InputError, unknown
from ..numerics.array import Cells, Ints, Mask

_PRINTED_GAPS = {"", "nan", "<NA>", "NaT"}
"""What pandas makes of a missing cell when a column is turned into text."""
_MOST_NAMED = 40

Refuse = Callable[[Mask, str], None]
"""Raises an error at the first of some bad rows, with the reason."""


def is_text(value: Any) -> bool:
    return isinstance(value, str) or np.asarray(value).dtype.kind in "OU"


def covariate(name: str, cells: pd.Series, typed: bool, refuse: Refuse) -> Cells:
    """A column as floats, or else as labels. In a `typed` table, unlike a text file, "NA" is a label."""
    missing = f"{name} is missing. Fill it in or remove the row."
    if cells.dtype.kind in "fiu":
        values = cells.to_numpy(dtype=float, na_value=np.nan)
        refuse(~np.isfinite(values), missing)
        return values
    refuse(cells.isna().to_numpy(), missing)
    try:
        index, distinct = pd.factorize(cells)
    except TypeError:
        raise InputError(
            f"{name} holds lists or tables. A covariate needs one number or label a row."
        ) from None
    labels = np.array([label_of(cell) for cell in distinct], dtype=object)
    refuse(np.array([label in _PRINTED_GAPS for label in labels])[index], missing)
    if not typed:
        may_be_missing = np.array([label.casefold() in MISSING - {"none"} for label in labels])[index]
        refuse(
            may_be_missing,
            f'{name} is missing, or is a level called "{labels[index[np.argmax(may_be_missing)]]}". '
            "Fill it in, remove the row, or spell the level out.",
        )
    words = np.array([plain_number(label) is None or label.casefold() in MISSING for label in labels])[index]
    if words.mean() < 0.2 and len(labels) > 10:
        refuse(words, f"{name} is text here, but a number in most rows. Correct it.")
    return labels[index]


def as_times(cells: Cells) -> pd.DatetimeIndex | pd.TimedeltaIndex:
    """Labels as dates, or else as durations."""
    if is_text(cells) and plain_number(cells[0]) is None:
        for convert in (lambda text: pd.to_datetime(text, format="ISO8601", utc=True), pd.to_timedelta):
            with contextlib.suppress(ValueError, OverflowError):
                times = convert(cells)
                if not times.hasnans:
                    return times
    raise InputError('it needs dates such as "2024-03-31", or durations such as "3 days", in every row.')


def are_times(cells: Cells) -> bool:
    """Whether every label is a date, or every label a duration."""
    try:
        as_times(cells)
    except InputError:
        return False
    return True


def find_level(given: object, levels: Cells, name: str) -> int:
    """The place of a level that a user names. A date may be written in any of its forms."""
    names = [label_of(level) for level in levels]
    if label_of(given) in names:
        return names.index(label_of(given))
    with contextlib.suppress(InputError, ValueError):
        return list(as_times(levels)).index(as_times(np.array([str(given)], dtype=object))[0])
    raise unknown("level", given, names[:_MOST_NAMED], f" of {name}")


class Categories(NamedTuple):
    """A categorical factor: its sorted levels, the place of each row's among them, and of the baseline."""

    name: str
    levels: Cells
    places: Ints
    baseline: int

    @classmethod
    def of(cls, name: str, cells: Cells, baseline: object = None) -> "Categories":
        places, levels = pd.factorize(cells, sort=True, use_na_sentinel=False)
        return cls(name, levels, places, 0 if baseline is None else find_level(baseline, levels, name))

    def on(self, cells: Cells) -> "Categories":
        """The same factor on other rows."""
        return self._replace(places=np.array([find_level(cell, self.levels, self.name) for cell in cells]))
