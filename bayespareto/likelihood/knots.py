"""The points at which to try a knot, where the likelihood jumps as it passes each value."""

import numpy as np
from scipy.special import expit, logit

from ..data.data import Data, rows_of
from ..numerics.array import Array, Numeric


def breaks_between(data: Data, low: Numeric, high: Numeric) -> Array:
    """The two ends, and the points between them at which the likelihood jumps or bends."""
    rows = rows_of(data)
    points = np.unique([rows.lower, rows.upper, rows.truncated_below, rows.truncated_above])
    return np.concatenate([[low], points[(points > low) & (points < high)], [high]])


def spread_over(data: Data, low: Numeric, high: Numeric, number: int) -> Array:
    """Some knots that lie closer where either side has few rows, since its fit then changes fast."""
    values = np.unique(rows_of(data).recorded)
    ranks = (np.arange(values.size) + 0.5) / values.size
    first, last = logit(np.interp([low, high], values, ranks))
    levels = expit(first + (last - first) * (np.arange(number) + 0.5) / number)
    inside = np.interp(levels, ranks, values)
    return np.unique(np.clip(inside, low + 1e-3 * (high - low) / values.size, high - 1e-3 * (high - low)))
