"""From the roles that users give (value, event, removals, ...) to checked rows."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..errors import InputError, listing
from ..numerics.array import Array, Cells, Ints, Mask
from ..tables import unmasked
from .cells import FLAGS, MISSING, plain_number, word
from .rows import Rows, describe_row
from .source import Source

Roles = Mapping[str, Any]
"""What a user gave for each role: a column, or one number for all rows."""


def parse_removals(text: str) -> list[int]:
    """Expand a progressive scheme as the papers write it: "4, 0*3" is 4, 0, 0, 0."""
    scheme: list[int] = []
    for item in re.split(r"[,;\s]+", re.sub(r"\s*\*\s*", "*", text.strip(" ()[]"))):
        match = re.fullmatch(r"(\d{1,15})(?:\*(\d{1,7}))?", item)
        if not match:
            raise InputError(
                f'removals holds "{item}". Write whole numbers, with 0*3 for three zeros: "4, 2*2, 0*3".'
            )
        scheme += [int(match[1])] * int(match[2] or 1)
    return scheme


def _cells(given: ArrayLike, role: str, size: int | None) -> Cells:
    try:
        cells = np.asarray(unmasked(given))
    except ValueError:
        raise InputError(f"{role} must be one number a row, but its entries differ in length.") from None
    if cells.dtype.kind in "mMc":
        raise InputError(f"{role} holds {cells.dtype} values. Convert them to plain numbers, such as days.")
    if cells.ndim == 2 and cells.shape[1] == 1:
        cells = cells[:, 0]
    if cells.ndim > 1:
        raise InputError(f"{role} has shape {cells.shape}, but must be a single column.")
    if cells.ndim == 0:
        return np.repeat(cells, size or 1)
    if size is not None and cells.size != size:
        raise InputError(f"{role} has {cells.size} entries, but the data have {size} rows. Give one a row.")
    return cells


def _column(given: ArrayLike, role: str, size: int | None, source: Source) -> Array:
    cells = _cells(given, role, size)
    if cells.dtype.kind in "fiub":
        return cells.astype(float)
    parsed = [plain_number(cell) for cell in cells]
    source.refuse(
        [number is None for number in parsed],
        lambda i: (
            f'{source.label(role)} is "{cells[i]}", which is not a number. Correct it or remove the row.'
        ),
    )
    return np.array(parsed, dtype=float)


def _amounts(
    given: ArrayLike, role: str, size: int | None, source: Source, empty: float | None = None
) -> Array:
    """A column of lifetimes or bounds. `empty` is what an open end stands for, where one is allowed."""
    if size and size > 1 and np.ndim(given) == 0:
        return np.broadcast_to(_amounts(given, role, 1, source, empty), size)
    x, label = _column(given, role, size, source), source.label(role)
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


def _whole(given: ArrayLike, role: str, size: int, source: Source) -> Ints:
    if size > 1 and np.ndim(given) == 0:
        return np.broadcast_to(_whole(given, role, 1, source), size)
    x = _column(given, role, size, source)

    def fault(i: int) -> str:
        shown = repr(float(x[i])).removesuffix(".0")
        rule = f"{source.label(role)} is {shown}, but must be a whole number of units, 0 or more."
        if not 0 < x[i] < 1e15:
            return f"{rule} Correct it or remove the row."
        return (
            f"{rule} Round it if it is a count. Survey weights are not counts, and would give intervals "
            "of the wrong width."
        )

    source.refuse(~((x >= 0) & (x < 1e15) & (x == np.floor(x))), fault)
    return x.astype(np.int64)


def as_scheme(removals: Any) -> Ints:
    """A removal scheme, from a list or from text."""
    given = parse_removals(removals) if isinstance(removals, str) else removals
    if np.ndim(given) == 0 or not len(given):
        raise InputError('removals needs one entry a failure: a list, or text such as "4, 2*2, 0*4".')
    return _whole(given, "removals", len(given), Source())


def _flags(given: ArrayLike, role: str, size: int, source: Source) -> Mask:
    cells, label = _cells(given, role, size), source.label(role)
    if cells.dtype.kind in "biuf" and np.all((cells == 0) | (cells == 1)):
        return cells == 1
    index, codes = pd.factorize(cells, use_na_sentinel=False)
    words = [word(code) for code in codes]
    source.refuse(
        np.array([text in MISSING for text in words])[index],
        lambda i: f"{label} is missing. Say whether the row was observed or censored, or remove it.",
    )
    if (strange := np.array([text not in FLAGS for text in words])[index]).any():
        # Of two words, only the user knows which is meant.
        code = max(words) if all(map(str.isdigit, words)) else "CODE"
        example = (
            f'--{role} {label}={code}, or {role}="{label}={code}" in Python'
            if role in source.columns
            else f"{role}=(codes == {code})"
        )
        fault = (
            f"{label} holds {listing(sorted(set(words))[:6])}, and {role} needs 0 and 1. "
            f"Say which code means {'a failure' if role == 'event' else 'censored'}: {example}."
        )
        # Another coding is a fault of the column, which no skipping of rows may hide.
        if len({FLAGS[text] for text in words if text in FLAGS}) < 2 or strange.mean() > 0.1:
            raise InputError(f"{source.place(int(np.argmax(strange)))}: {fault}")
        source.refuse(strange, lambda i: fault)
    return np.array([FLAGS[text] for text in words], dtype=bool)[index]


def _valued(given: Roles, flag: str | None, source: Source) -> tuple[Array, Array]:
    """The ends of rows that were given by a value, with a flag or a mark such as "450+" where censored."""
    value = _amounts(given["value"], "value", None, source)
    sides = given.get("sides")
    if not value.size or (flag is None and sides is None):
        return value, value
    if flag:
        observed = _flags(given[flag], flag, value.size, source) == (flag == "event")
    else:
        observed = given["sides"] <= 0
    if sides is None:
        return value, np.where(observed, value, np.inf)
    label = source.label("value")
    source.refuse(
        observed & (sides > 0),
        lambda i: (
            f"{label} is marked as censored, but {source.label(str(flag))} says it was observed. Correct one."
        ),
    )
    source.refuse(
        (sides < 0) & (value == 0),
        lambda i: f"{label} is below 0, where nothing lies. Give the detection limit.",
    )
    return np.where(sides < 0, 0.0, value), np.where(observed | (sides < 0), value, np.inf)


def _ends(given: Roles, source: Source) -> tuple[Array, Array]:
    """The interval that each row lies in."""
    flags = [role for role in ("event", "censored") if role in given]
    if len(flags) == 2:
        raise InputError("Give event or censored, not both: each is the opposite of the other.")
    if "value" in given:
        if given.keys() & {"lower", "upper"}:
            raise InputError("Give value, or lower and upper, not both. For a bound on what could be "
                             "seen, use truncated_below and truncated_above.")  # fmt: skip
        return _valued(given, flags[0] if flags else None, source)
    if not given.keys() & {"lower", "upper"}:
        raise InputError("There are no observations. Give value, or lower and upper.")
    if flags:
        raise InputError(
            f"{flags[0]} goes with value. With lower and upper, leave upper empty where censored."
        )
    size = max(_cells(given[role], role, None).size for role in ("lower", "upper") if role in given)
    lower = _amounts(given.get("lower", np.nan), "lower", size, source, empty=0.0)
    upper = _amounts(given.get("upper", np.nan), "upper", size, source, empty=np.inf)
    low, high = source.label("lower"), source.label("upper")
    source.refuse(
        lower > upper, lambda i: f"{low} is {lower[i]:g}, above {high}, {upper[i]:g}. Swap or correct them."
    )
    is_open = ~np.isfinite(_column(given.get("lower", np.nan), "lower", size, source))
    source.refuse(
        is_open & (upper == np.inf),
        lambda i: f"{low} and {high} are both empty. Fill one in, or remove the row.",
    )
    source.refuse(
        is_open & (upper == 0), lambda i: f"{high} is 0, and nothing lies below 0. Give the detection limit."
    )
    return lower, upper


def _window(given: Roles, lower: Array, upper: Array, source: Source) -> tuple[Array, Array]:
    below = _amounts(given.get("truncated_below", np.nan), "truncated_below", lower.size, source, empty=0.0)
    above = _amounts(
        given.get("truncated_above", np.nan), "truncated_above", lower.size, source, empty=np.inf
    )
    if not given.keys() & {"truncated_below", "truncated_above"}:
        return below, above
    source.refuse(
        below >= above,
        lambda i: (
            f"truncated_below is {below[i]:g}, which is not below truncated_above, {above[i]:g}. "
            "Correct them."
        ),
    )
    outside = np.where(lower == upper, (lower < below) | (lower > above), (upper <= below) | (lower >= above))
    if "value" in given:
        outside |= (lower < below) & (upper == np.inf)
    source.refuse(
        outside,
        lambda i: (
            f"{describe_row(lower[i], upper[i])} lies outside its truncation window, "
            f"{below[i]:g} to {above[i]:g}, "
            "and could not have been seen. Correct the bound, "
            "or use `above` to keep the rows over a threshold."
        ),
    )
    return below, above


def _removals(given: Any, lower: Array, upper: Array, source: Source) -> Ints:
    if isinstance(given, str):
        given = parse_removals(given)
        if (early := np.diff(lower, prepend=0) < 0).any():
            place = source.place(int(np.argmax(early)))
            raise InputError(
                f"{place}: the failures are out of order, and a removal scheme follows their order. "
                "Sort them."
            )
    return _whole(given if np.ndim(given) else as_scheme(given), "removals", lower.size, source)


def build_rows(given: Roles, source: Source) -> tuple[Rows, Ints | None, float | None, Source]:
    """The rows that some roles describe, the removals and resolution if given, and the completed source."""
    lower, upper = _ends(given, source)
    size = lower.size
    count = _whole(given.get("count", 1), "count", size, source) if size else np.zeros(0, dtype=int)
    if not count.any():
        raise InputError(f"{source.file or 'The data set'} holds no observations. At least one is needed.")
    rows = Rows(lower, upper, count, *_window(given, lower, upper, source), np.arange(size, dtype=np.int32))
    removals = _removals(given["removals"], lower, upper, source) if "removals" in given else None
    step = given.get("resolution")
    if step is not None:
        step = plain_number(step) if np.ndim(step) == 0 else None
        if step is None or not 0 < step < np.inf:
            raise InputError(
                f"resolution is {given['resolution']!r}, but must be one positive number, such as 0.1."
            )
        half = np.where(lower == upper, step / 2, 0.0)
        rows = replace(rows, lower=np.maximum(lower - half, 0), upper=upper + half)
    if removals is not None:
        # Units are withdrawn at a failure, or at the inspection that ends an interval.
        at = np.where(upper < np.inf, upper, lower)
        source.refuse(
            (removals > 0) & (at >= rows.truncated_above),
            lambda i: f"units withdrawn at {at[i]:g} would outlive truncated_above. Correct the bound.",
        )
        withdrawn = replace(rows, lower=at, upper=np.full(size, np.inf), count=removals)
        rows = Rows.joined([rows, withdrawn])
    return (
        (rows if rows.count.all() else rows.take(rows.count > 0)),
        removals,
        step,
        replace(source, size=size),
    )
