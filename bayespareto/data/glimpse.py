"""How much of their law some data show. It does not depend on how units are laid out in rows."""

import math
from typing import NamedTuple

import numpy as np

from ..numerics.array import Array, Ints, Mask, quietly
from .data import Data, rows_of
from .spells import final_counts

_STEPS = 8
"""The points at which the units at risk are counted. A rough curve is enough to place a prior."""


class Glimpse(NamedTuple):
    """`middle` is the median failure, and `hazard` a rough cumulative hazard there, of the part seen.

    `hazard` is None where the data show most of their law. The flags say what else hides it.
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
    weights = None if np.all(counts == 1) else counts
    return np.asarray(np.quantile(values, levels, weights=weights, method="inverted_cdf"))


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


def glimpse(data: Data, start: float = 0.0) -> Glimpse:
    """What the data show of a law whose support begins at `start`."""
    failed = (data.upper < np.inf) & (data.upper > start)
    if not failed.any():
        ends = data.lower > start
        middle = _quantiles(data.lower[ends], final_counts(data)[ends], 0.5) if ends.any() else start + 1
        return Glimpse(float(middle))
    counts = data.count[failed]
    half = counts.sum() / 2
    starts_late = data.count[data.truncated_below <= start].sum() < half
    ends_early = counts[data.truncated_above[failed] < np.inf].sum() > half
    mostly_under = counts[data.lower[failed] == 0].sum() > half
    under_half_fail = data.n > 2 * counts.sum()
    if starts_late or ends_early or mostly_under or under_half_fail:
        ages = np.unique(_quantiles(data.upper[failed], counts, np.arange(1, _STEPS + 1) / (2 * _STEPS)))
        found = Glimpse(float(ages[-1]), _cumulative_hazard(data, failed, ages), starts_late, ends_early)
        if found.few_fail or starts_late or ends_early or mostly_under:
            return found
    if failed.all() and not start:
        return Glimpse(rows_of(data).typical)
    middles = np.maximum(data.lower[failed], start) / 2 + data.upper[failed] / 2
    return Glimpse(float(_quantiles(middles, counts, 0.5)))
