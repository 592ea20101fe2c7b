"""What a user gave for one role, checked: as cells, numbers, counts or flags."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError, listing
from ..numerics.array import Array, Cells, Ints, Mask
from ..tables import unmasked
from .cells import FLAGS, MISSING, label_of, plain_number, word
from .precision import as_written
from .source import Source

Roles = Mapping[str, Any]
"""What a user gave for each role: a column, or one number for all rows."""

_MOST_UNITS = 4e18
"""Counts and removals of this many each still add up in a 64-bit integer."""


def cells_of(given: Any, role: str, size: int | None) -> Cells:
    try:
        cells = np.asarray(unmasked(given))
    except ValueError:
        raise InputError(f"{role} must be one number a row, but its entries differ in length.") from None
    if cells.ndim == 2 and cells.shape[1] == 1:
        cells = cells[:, 0]
    if cells.ndim > 1:
        raise InputError(f"{role} has shape {cells.shape}, but must be a single column.")
    if cells.ndim == 0:
        return np.repeat(cells, size or 1)
    if size is not None and cells.size != size:
        raise InputError(f"{role} has {cells.size} entries, but the data have {size} rows. Give one a row.")
    return cells


def numbers_of(given: Any, role: str, size: int | None, source: Source) -> Array:
    cells = cells_of(given, role, size)
    if cells.dtype.kind in "fiub":
        return as_written(cells)
    if cells.dtype.kind in "mMc":
        dates = " For dates, use start and end." if cells.dtype.kind == "M" else ""
        raise InputError(
            f"{role} holds {cells.dtype} values. Convert them to plain numbers, such as days.{dates}"
        )
    parsed = [plain_number(cell) for cell in cells]
    source.refuse(
        [number is None for number in parsed],
        lambda i: (
            f'{source.label(role)} is "{cells[i]}", which is not a number. Correct it or remove the row.'
        ),
    )
    return np.array(parsed, dtype=float)


def amounts(given: Any, role: str, size: int | None, source: Source, empty: float | None = None) -> Array:
    """A column of lifetimes or bounds. `empty` is what an open end stands for, where one is allowed."""
    if size and size > 1 and np.ndim(given) == 0:
        return np.broadcast_to(amounts(given, role, 1, source, empty), size)
    x, label = numbers_of(given, role, size, source), source.label(role)
    if empty is None:
        source.refuse(np.isnan(x), lambda i: f"{label} is missing. Fill it in or remove the row.")
    else:
        x[np.isnan(x) | (x == (np.inf if empty else -np.inf))] = empty
    source.refuse(
        x < 0,
        lambda i: f"{label} is {x[i]:g}, but a lifetime or loss cannot be negative. Correct or remove it.",
    )
    if empty != np.inf:
        source.refuse(
            x == np.inf, lambda i: f"{label} is infinite. Give the last value seen, and mark it as censored."
        )
    return x


def whole_numbers(given: Any, role: str, size: int, source: Source) -> Ints:
    if size > 1 and np.ndim(given) == 0:
        return np.broadcast_to(whole_numbers(given, role, 1, source), size)
    x = numbers_of(given, role, size, source)

    def reason(i: int) -> str:
        shown = repr(float(x[i])).removesuffix(".0")
        rule = f"{source.label(role)} is {shown}, but must be a whole number of units, 0 or more."
        if not 0 < x[i] < 1e15:
            return f"{rule} Correct it or remove the row."
        return (
            f"{rule} Round it if it is a count. Survey weights are not counts, and would give intervals "
            "of the wrong width."
        )

    source.refuse(~((x >= 0) & (x < 1e15) & (x == np.floor(x))), reason)
    if x.sum() > _MOST_UNITS:
        raise InputError(
            f"{source.label(role)} sums to {x.sum():.3g} units, over the limit of {_MOST_UNITS:.0e}. Check "
            "that it holds counts."
        )
    return x.astype(np.int64)


def distinct(cells: Cells, label: str) -> tuple[Ints, Cells]:
    """The place of each cell among the distinct ones, and those."""
    try:
        return pd.factorize(cells, use_na_sentinel=False)
    except TypeError:
        raise InputError(f"{label} holds lists or tables, but needs one entry a row.") from None


def flag_of(given: Roles) -> str | None:
    """Which of the two flags was given."""
    if given.keys() >= {"event", "censored"}:
        raise InputError("Give event or censored, not both: each is the opposite of the other.")
    return next((role for role in ("event", "censored") if role in given), None)


def _meanings(words: list[str], role: str) -> dict[str, bool]:
    """The codes that can only be yes or no. F is false beside T, but beside N it may well be failed."""
    meanings = {text: FLAGS[text] for text in words if text in FLAGS}
    means_the_same = role == "censored" and meanings.keys() == {"f"}
    if not (meanings.keys() & {"t", "true", "false"} or means_the_same):
        meanings.pop("f", None)
    return meanings


def refuse_missing_flags(missing: Mask, label: str, source: Source) -> None:
    reason = f"{label} is missing. Say whether the row was observed or censored, or remove it."
    source.refuse(missing, lambda i: reason)


def flags(given: Any, role: str, size: int, source: Source, excused: Mask) -> Mask:
    """A flag by row. It may be missing in the `excused` rows, which are known to be censored."""
    cells, label = cells_of(given, role, size), source.label(role)
    if cells.dtype.kind in "biuf" and np.all((cells == 0) | (cells == 1)):
        return cells == 1
    index, codes = distinct(cells, label)
    words = [word(code) for code in codes]
    meanings = _meanings(words, role)
    missing = np.array([text in MISSING for text in words])[index]
    refuse_missing_flags(missing & ~excused, label, source)
    if (strange := np.array([text not in meanings for text in words])[index] & ~missing).any():
        # Of two words, only the user knows which is meant.
        shown = sorted({label_of(cell) for cell in codes if word(cell) not in MISSING})
        code = max(shown) if all(map(str.isdigit, shown)) else "CODE"
        example = (
            f'--{role} {label}={code}, or {role}="{label}={code}" in Python'
            if role in source.columns
            else f"{role}=(codes == {code})"
        )
        reason = (
            f"{label} holds {listing(shown[:6])}, and {role} needs 0 and 1. "
            f"Say which code means {'a failure' if role == 'event' else 'censored'}: {example}."
        )
        # Another coding is an error of the whole column, which no skipping of rows may hide.
        if len(set(meanings.values())) < 2 or strange.mean() > 0.1:
            raise InputError(f"{source.place(int(np.argmax(strange)))}: {reason}")
        source.refuse(strange, lambda i: reason)
    return np.array([meanings.get(text, role == "censored") for text in words], dtype=bool)[index]
