"""Where the data let the threshold of a splice lie."""

import numpy as np
from scipy.special import expit, logit

from ..data.data import Data, rows_of
from ..errors import InputError
from ..numerics.array import Array, Numeric

FEWEST_A_SIDE = 5
"""A threshold that is estimated keeps this many failures on either side. With fewer, a piece can fit them
so closely that the likelihood has no bound."""


def failures_by_side(data: Data, threshold: float) -> tuple[int, int]:
    """The failures that may lie at or below a threshold, and those that may lie over it."""
    failed = data.upper < np.inf
    below = failed & np.where(data.exact, data.lower <= threshold, data.lower < threshold)
    return int(data.count[below].sum()), int(data.count[failed & (data.upper > threshold)].sum())


def knot_range(data: Data, below: float = FEWEST_A_SIDE, above: float = FEWEST_A_SIDE) -> tuple[float, float]:
    """The thresholds that leave so many failures on each side, and at least two distinct values."""
    failed = data.upper < np.inf
    values, index = np.unique(data.upper[failed], return_inverse=True)
    through = np.cumsum(np.bincount(index, data.count[failed]))
    total = through[-1] if values.size else 0
    first = max(int(np.searchsorted(through, below)), 1)
    last = min(int(np.searchsorted(through, total - above, side="right")), values.size - 2)
    if first >= last:
        raise InputError(
            f"A splice's threshold needs {FEWEST_A_SIDE} failures on either side, and these data have "
            f"{total:,.0f} in all, at {values.size:,} distinct values. Fit one family, or give threshold "
            "in fixed."
        )
    # At the value itself, that value would pass into the body.
    return float(values[first]), float(values[last] - 1e-6 * (values[last] - values[last - 1]))


def breaks_between(data: Data, low: Numeric, high: Numeric) -> Array:
    """The two ends, and the points between them at which the likelihood jumps or bends."""
    rows = rows_of(data)
    points = np.unique([rows.lower, rows.upper, rows.truncated_below, rows.truncated_above])
    return np.concatenate([[low], points[(points > low) & (points < high)], [high]])


def spread_over(data: Data, low: Numeric, high: Numeric, number: int) -> Array:
    """Some thresholds that lie closer where either side has few rows, since its fit then changes fast."""
    values = np.unique(rows_of(data).recorded)
    ranks = (np.arange(values.size) + 0.5) / values.size
    first, last = logit(np.interp([low, high], values, ranks))
    levels = expit(first + (last - first) * (np.arange(number) + 0.5) / number)
    inside = np.interp(levels, ranks, values)
    return np.unique(np.clip(inside, low + 1e-3 * (high - low) / values.size, high - 1e-3 * (high - low)))
