"""Many exact values at one point, as a policy limit or the end of a test leaves them."""

import numpy as np

from ..notices import Notice
from ..numerics.array import Array
from .data import Data, source_of

_NEIGHBOURS = 10
_LEAST_AT_TOP, _LEAST_BELOW = 3, 5
"""The ties that chance rarely gives at the largest value, and at another of the larger ones."""
_LEAST_SHARE = 0.03
"""Below the top, a smaller pile is a liking for round numbers."""


def _pile(units: Array) -> int | None:
    """The place of a value with several times the units of any of its neighbours."""
    if units.size <= 3:
        return None
    if units[-1] >= _LEAST_AT_TOP and units[-1] > 2 * units[-1 - _NEIGHBOURS : -1].max():
        return units.size - 1
    upper_half = units.size // 2
    place = upper_half + int(np.argmax(units[upper_half:]))
    others = np.delete(units[upper_half:], place - upper_half)
    is_large = units[place] >= max(_LEAST_BELOW, _LEAST_SHARE * units.sum())
    return place if is_large and units[place] >= _LEAST_BELOW * max(others.max(), units[place - 1]) else None


def tally(data: Data) -> tuple[Array, Array]:
    """The distinct values that were taken as observed, in order, and the units at each.

    Where the data were payments, the values are those, since a limit holds for what is paid.
    """
    if data.resolution:
        rows = np.isclose(data.upper - data.lower, data.resolution)
        recorded = data.upper[rows] - data.resolution / 2
    else:
        rows = data.exact
        recorded = data.lower[rows]
    if source_of(data).of_payments:
        recorded = np.round(recorded - data.truncated_below[rows], 6)
    values, index = np.unique(recorded, return_inverse=True)
    return values, np.bincount(index, data.count[rows]).astype(float)


def piled_up(data: Data, values: Array, units: Array) -> list[Notice]:
    """A notice of a likely limit among the `values` of the data's tally."""
    place = _pile(units)
    if place is None or source_of(data).is_chart:
        return []
    at = f"{values[place]:.12g}"
    if place == units.size - 1:
        remedy = f"give limit={at} (--limit)"
    else:
        remedy = "give each row's limit in a column, as limit"
    what = "payments" if source_of(data).of_payments else "values"
    text = (
        f"In {data.name}, {units[place]:,.0f} of {data.n:,} {what} are exactly {at}, and were taken as "
        f"observed. If that is a policy limit or the end of a test, they are censored: {remedy}."
    )
    return [Notice("likely-limit", text)]
