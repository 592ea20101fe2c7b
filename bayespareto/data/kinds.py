"""A flag that names each row's kind of censoring, as Left, Right, Interval and Failed do."""

import re
from collections.abc import Collection
from typing import Any

import numpy as np

from ..errors import InputError
from ..laws.window import is_open_below
from ..numerics.array import Array, Cells, Mask
from .cells import MISSING, key, word
from .codes import FAILED, SURVIVED
from .entries import cells_of, distinct, flags, refuse_missing_flags
from .rows import KINDS, describe_row
from .source import Source

EXACT, RIGHT, LEFT, INTERVAL = KINDS

_CENSORED = r"( ?cens(or(ed|ing)?)?\.?)?"
_NAMES = {
    EXACT: re.compile(r"exact( failure)?|observed|uncensored|not censored|complete|event|detect(ed)?|="),
    RIGHT: re.compile(rf"right{_CENSORED}|r ?cens(ored)?|rc|lost|>=?|≥"),
    LEFT: re.compile(
        rf"left{_CENSORED}|l ?cens(ored)?|lc|<=?|≤|non ?detect|not detected|bdl|(< ?|below )lo[dq]"
    ),
    INTERVAL: re.compile(rf"interval{_CENSORED}|i ?cens(ored)?|ic"),
}
_LETTERS = {"e": EXACT, "f": EXACT, "r": RIGHT, "l": LEFT, "i": INTERVAL}
_BESIDE_LEFT = re.compile(r"right.*|interval.*|exact.*|fail.*|(un)?cens.*|susp.*")
"""Beside one of these, "left" is a side. Beside "stayed" or "died", it is what a person did."""


def _kind(code: str) -> str | None:
    if SURVIVED.fullmatch(code):
        return RIGHT
    if FAILED.fullmatch(code):
        return EXACT
    return next((kind for kind, names in _NAMES.items() if names.fullmatch(key(code))), None)


def kinds_named(codes: Collection[str]) -> dict[str, str]:
    """The kind that each of a column's codes names, for those that name one."""
    filled = set(codes) - MISSING
    if filled <= _LETTERS.keys() and "r" in filled and ("l" in filled or filled == {"r", "i"}):
        return {code: _LETTERS[code] for code in filled}
    if not any(map(_BESIDE_LEFT.fullmatch, filled)):
        filled.discard("left")
    return {code: kind for code in filled if (kind := _kind(code))}


def names_every_kind(codes: Collection[str]) -> bool:
    return kinds_named(codes).keys() == set(codes) - MISSING != set()


def kinds_of(
    given: Any, role: str, size: int, source: Source, excused: Mask, has_bounds: bool
) -> Cells | None:
    """Each row's kind, if the flag is in words that all name one. `excused` rows may have none.

    Of plain words, such as "relapsed" and "dead", only the user knows which is the event. So one of the words
    must be a term of censoring, unless bounds say as much.
    """
    cells, label = cells_of(given, role, size), source.label(role)
    if cells.dtype.kind not in "OU":
        return None
    index, seen = distinct(cells, label)
    codes = [word(cell) for cell in seen]
    named = kinds_named(codes)
    has_term = {LEFT, INTERVAL} & set(named.values()) or any(code.startswith("right") for code in named)
    if not (names_every_kind(codes) and (has_term or has_bounds)):
        return None
    refuse_missing_flags(np.array([code in MISSING for code in codes])[index] & ~excused, label, source)
    return np.array([named.get(code, RIGHT) for code in codes], dtype=object)[index]


def sides_of(kinds: Cells, marked: Any, role: str, source: Source) -> Cells:
    """-1 for each value that is an upper bound; otherwise as it was `marked`, as in "450+"."""
    if np.any(kinds == INTERVAL):  # to skip these rows would be to drop failures
        raise InputError(
            f"{source.place(int(np.argmax(kinds == INTERVAL)))}: {source.label(role)} says that the row is "
            "an interval, which needs two ends. Give their columns as lower and upper."
        )
    return np.where((kinds == LEFT) & (marked <= 0), -1, marked)


def flagged_bounds(given: Any, role: str, lower: Array, upper: Array, source: Source) -> tuple[Array, Array]:
    """The intervals of rows that have bounds and a flag, as in Meeker and Escobar's data sets.

    A row with one time, in either column or in both, lies on the side of it that its flag names.
    """
    has_one_time = (lower == upper) | is_open_below(lower) | (upper == np.inf)
    kinds = kinds_of(given, role, lower.size, source, upper == np.inf, has_bounds=True)
    if kinds is None:
        failed = flags(given, role, lower.size, source, upper == np.inf) == (role == "event")
        kinds = np.where(failed, EXACT, RIGHT)
    is_right, is_left = kinds == RIGHT, kinds == LEFT
    # A censored row that starts at 0 may as well be left-censored.
    contradicts = (is_right & (lower < upper) & (upper < np.inf)) | (is_left & ~has_one_time)
    contradicts |= (kinds == INTERVAL) & ((lower == upper) | (upper == np.inf))
    time = np.where(upper == np.inf, lower, upper)
    source.refuse(
        contradicts | (is_left & (time == 0)),
        lambda i: (
            f"{source.label(role)} says that the row is {kinds[i]}, but its bounds give "
            f"{describe_row(lower[i], upper[i])}. Correct one, or leave {role} out if the bounds say it all."
        ),
    )
    return np.where(is_left, 0.0, lower), np.where(is_right, np.inf, time)
