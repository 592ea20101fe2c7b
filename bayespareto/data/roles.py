"""From the roles that users give (value, event, removals, ...) to checked rows."""

import re
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..numerics.array import Array, Ints
from .cells import plain_number
from .entries import Roles, amounts, cells_of, flag_of, numbers_of, whole_numbers
from .kinds import flagged_bounds
from .records import worked_out
from .rows import Rows, describe_row
from .source import Source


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


def as_scheme(removals: Any) -> Ints:
    """A removal scheme, from a list or from text."""
    given = parse_removals(removals) if isinstance(removals, str) else removals
    if np.ndim(given) == 0 or not len(given):
        raise InputError('removals needs one entry a failure: a list, or text such as "4, 2*2, 0*4".')
    return whole_numbers(given, "removals", len(given), Source())


def _valued(given: Roles, source: Source) -> tuple[Array, Array]:
    """The ends of rows that were given by a value, with a flag or a mark such as "450+" where censored."""
    value = amounts(given["value"], "value", None, source)
    observed, sides = given["observed"], given.get("sides")
    if observed is None and sides is None:
        return value, value
    if observed is None:
        observed = given["sides"] <= 0
    if sides is None:
        return value, np.where(observed, value, np.inf)
    label, flag = source.label("value"), source.label(flag_of(given) or "cause")
    source.refuse(
        observed & (sides > 0),
        lambda i: f"{label} is marked as censored, but {flag} says it was observed. Correct one.",
    )
    source.refuse(
        (sides < 0) & (value == 0),
        lambda i: f"{label} is below 0, where nothing lies. Give the detection limit.",
    )
    return np.where(sides < 0, 0.0, value), np.where(observed | (sides < 0), value, np.inf)


def _ends(given: Roles, source: Source) -> tuple[Array, Array]:
    """The interval that each row lies in."""
    if "value" in given:
        return _valued(given, source)
    size = max(cells_of(given[role], role, None).size for role in ("lower", "upper") if role in given)
    lower = amounts(given.get("lower", np.nan), "lower", size, source, empty=0.0)
    upper = amounts(given.get("upper", np.nan), "upper", size, source, empty=np.inf)
    low, high = source.label("lower"), source.label("upper")
    source.refuse(
        lower > upper, lambda i: f"{low} is {lower[i]:g}, above {high}, {upper[i]:g}. Swap or correct them."
    )
    is_open = ~np.isfinite(numbers_of(given.get("lower", np.nan), "lower", size, source))
    source.refuse(
        is_open & (upper == np.inf),
        lambda i: f"{low} and {high} are both empty. Fill one in, or remove the row.",
    )
    source.refuse(
        is_open & (upper == 0), lambda i: f"{high} is 0, and nothing lies below 0. Give the detection limit."
    )
    flag = flag_of(given)
    return flagged_bounds(given[flag], flag, lower, upper, source) if flag else (lower, upper)


def _window(given: Roles, lower: Array, upper: Array, source: Source) -> tuple[Array, Array]:
    below = amounts(given.get("truncated_below", np.nan), "truncated_below", lower.size, source, empty=0.0)
    above = amounts(given.get("truncated_above", np.nan), "truncated_above", lower.size, source, empty=np.inf)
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
    return whole_numbers(given if np.ndim(given) else as_scheme(given), "removals", lower.size, source)


class Built(NamedTuple):
    rows: Rows
    removals: Ints | None
    resolution: float | None
    source: Source


def build_rows(given: Roles, source: Source) -> Built:
    """The rows that some roles describe, with the completed source."""
    given, source = worked_out(given, source)
    lower, upper = _ends(given, source)
    size = lower.size
    count = whole_numbers(given.get("count", 1), "count", size, source)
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
    return Built(
        (rows if rows.count.all() else rows.take(rows.count > 0)),
        removals,
        step,
        replace(source, size=size),
    )
