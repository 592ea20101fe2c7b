"""How much of their distribution some data show. It does not depend on how units are laid out in rows."""

import math
import weakref
from typing import NamedTuple

import numpy as np

from ..laws.window import is_open_below
from ..numerics.array import Array, Ints, Mask, quietly
from .data import Data, rows_of
from .rows import Rows
from .spells import final_counts

_STEPS = 8
"""The points at which the units at risk are counted. A rough curve is enough to place a prior."""


class Glimpse(NamedTuple):
    """`middle` is the median failure, and `hazard` a rough cumulative hazard there, of the part seen.

    `hazard` is None where the data show most of their distribution. The flags say what else hides it.
    """

    middle: float
    hazard: float | None = None
    starts_late: bool = False
    ends_early: bool = False

    @property
    def few_fail(self) -> bool:
        """Whether under half fail, so that under a quarter have done so by the median failure."""
        return self.hazard is not None and self.hazard < -math.log(0.75)


def _quantiles(values: Array, counts: Array | Ints, levels: Array | float) -> Array:
    """It may reorder `values`."""
    weights = None if np.all(counts == 1) else counts
    return np.asarray(
        np.quantile(values, levels, weights=weights, method="inverted_cdf", overwrite_input=True)
    )


def _units(data: Data, rows: Mask) -> int:
    is_counted = data.n > len(data)
    return int(data.count[rows].sum() if is_counted else np.count_nonzero(rows))


def _units_by(ages: Array, times: Array, counts: Ints, inclusive: bool) -> Ints:
    """The units whose time is under each age, or with `inclusive` at most that."""
    return np.cumsum(
        np.bincount(np.searchsorted(ages, times, "left" if inclusive else "right"), counts, ages.size + 1)
    )[:-1]


@quietly
def _cumulative_hazard(data: Data, failed: Mask, ages: Array) -> float:
    """The life-table estimate at the last of some ages. A failure counts at the end of its interval."""
    entered = _units_by(ages, data.truncated_below, data.count, inclusive=False)
    withdrawn = _units_by(ages, data.lower[~failed], data.count[~failed], inclusive=False)
    failures = _units_by(ages, data.upper[failed], data.count[failed], inclusive=True)
    steps = np.diff(failures, prepend=0)
    at_risk = np.maximum(entered - withdrawn - (failures - steps), steps)
    return float(-np.log1p(-steps / (at_risk + 0.5)).sum())


_known: "weakref.WeakKeyDictionary[Rows, dict[float, Glimpse]]" = weakref.WeakKeyDictionary()
"""Each family that is fitted to some rows asks again, and on large data that costs as much as the fit."""


def glimpse(data: Data, start: float = 0.0) -> Glimpse:
    """What the data show of a distribution whose support begins at `start`."""
    by_start = _known.setdefault(rows_of(data), {})
    if start not in by_start:
        by_start[start] = _glimpse(data, start)
    return by_start[start]


def _glimpse(data: Data, start: float) -> Glimpse:
    failed = (data.upper < np.inf) & (data.upper > start)
    if not failed.any():
        ends = data.lower > start
        middle = _quantiles(data.lower[ends], final_counts(data)[ends], 0.5) if ends.any() else start + 1
        return Glimpse(float(middle))
    failures = _units(data, failed)
    is_truncated = rows_of(data).is_truncated
    starts_late = is_truncated and _units(data, data.truncated_below <= start) < failures / 2
    ends_early = is_truncated and _units(data, failed & (data.truncated_above < np.inf)) > failures / 2
    mostly_under = _units(data, failed & is_open_below(data.lower)) > failures / 2
    if starts_late or ends_early or mostly_under or failures < data.n / 2:
        levels = np.arange(1, _STEPS + 1) / (2 * _STEPS)
        ages = np.unique(_quantiles(data.upper[failed], data.count[failed], levels))
        seen = Glimpse(float(ages[-1]), _cumulative_hazard(data, failed, ages), starts_late, ends_early)
        if seen.few_fail or starts_late or ends_early or mostly_under:
            return seen
    if failures == data.n and not start:
        return Glimpse(rows_of(data).typical)
    rows = np.flatnonzero(failed)
    middles = data.upper[rows]
    if np.any(failed & ~data.exact):
        middles = np.maximum(data.lower[rows], start) / 2 + middles / 2
    return Glimpse(float(_quantiles(middles, data.count[rows], 0.5)))
