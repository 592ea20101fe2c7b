"""Highest-posterior-density intervals and quantiles of weighted draws."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..arguments import numbers
from ..errors import InputError, check_level
from ..notices import warn
from ..numerics.array import Array, quietly
from ..tables import as_pandas, paired_by_label


class Ordered(NamedTuple):
    """Draws in increasing order, with their weights and the running total of those."""

    values: Array
    weights: Array
    through: Array

    @classmethod
    def of(cls, values: Array, weights: Array) -> "Ordered":
        order = np.argsort(values)
        # Equal weights become ones, whose sums are exact.
        scaled = weights[order] / weights.max()
        return cls(values[order], scaled, np.cumsum(scaled))

    @quietly
    def quantile(self, p: ArrayLike) -> Array:
        """Quantiles, with each draw at the middle of its own weight."""
        position = np.interp(
            np.multiply(p, self.through[-1]), self.through - self.weights / 2, np.arange(self.values.size)
        )
        low, high = self.values[np.floor(position).astype(int)], self.values[np.ceil(position).astype(int)]
        return np.where(
            np.isfinite(high - low), low + (high - low) * (position % 1), np.where(low == -np.inf, low, high)
        )

    @quietly
    def shortest(self, prob: float, log: bool = False) -> tuple[float, float]:
        """The shortest interval between two draws that holds more than `prob` (Chen and Shao, 1999)."""
        mass = prob * self.through[-1]
        if np.all(self.weights == 1):
            mass = np.floor(mass)
        last = np.searchsorted(self.through, self.through - self.weights + mass, side="right")
        last = last[last < self.values.size] if last[0] < self.values.size else last[:1] - 1
        low, high = self.values[: last.size], self.values[last]
        widths = np.where(high == low, 0.0, np.log(high) - np.log(low) if log else high - low)
        best = np.argmin(widths + np.where(np.isinf(low) & (low > low[0]), np.inf, 0))
        return float(low[best]), float(high[best])

    @quietly
    def gap(self, lower: float, upper: float) -> tuple[float, float] | None:
        """A stretch inside an interval that is emptier than its ends and far emptier than both its sides."""
        blocks = int(min(self.through[-1] ** 2 / (self.weights @ self.weights) / 40, 40))
        if blocks < 5 or not np.isfinite(upper - lower) or np.unique(self.values).size < 10 * blocks:
            return None
        shares = self.through[np.searchsorted(self.values, [lower, upper])] / self.through[-1]
        edges = self.quantile(np.linspace(shares[0], shares[1], blocks + 1))
        widths = np.diff(edges)
        sides = np.maximum(np.minimum.accumulate(widths), np.minimum.accumulate(widths[::-1])[::-1])
        hollow = (widths > 4 * sides) & (sides > 0) & (widths > max(widths[0], widths[-1]))
        widest = np.argmax(widths * hollow)
        return (float(edges[widest]), float(edges[widest + 1])) if hollow.any() else None


@quietly
def warn_of_gap(ordered: Ordered, interval: tuple[float, float], of: str = "", log: bool = False) -> None:
    forth, back = (np.log, np.exp) if log else (np.asarray, np.asarray)
    if gap := ordered._replace(values=forth(ordered.values)).gap(*forth(interval)):
        low, high = back(gap)
        warn(
            "two-modes",
            f"The HPD interval{of} spans a gap between two modes, near {low:.4g} to {high:.4g}. "
            "Look at a histogram of the draws before you quote it.",
        )


def check_positive(draws: Array, name: str, use: str = "log=True") -> None:
    if draws.min() < 0:
        raise InputError(
            f"{name} is as low as {draws.min():.4g} in some draws, but {use} needs a positive quantity. "
            "Leave that out."
        )


def _differ(slices: Array) -> bool:
    """Whether the rows of a table are plainly not draws of one quantity, by their cdfs at the deciles."""
    deciles = np.quantile(slices, np.arange(1, 10) / 10, method="inverted_cdf")
    cdfs = np.array([(slices <= decile).mean(axis=1) for decile in deciles])
    chance = 2 * np.sqrt((1 - 1 / len(slices)) / slices.shape[1])
    return bool(np.abs(cdfs.T - cdfs.mean(axis=1)).max() > 0.05 + chance)


def _check_one_quantity(draws: Array) -> None:
    """Chains stand before their draws. A short dimension after those holds several quantities."""
    if draws.ndim < 2:
        return
    longest = int(np.argmax(draws.shape))
    for axis, length in enumerate(draws.shape):
        if axis == longest or length == 1 or not _differ(np.moveaxis(draws, axis, 0).reshape(length, -1)):
            continue
        reason = f"values has shape {draws.shape}, and the {length} slices along dimension {axis} differ."
        remedy = (
            "For an interval of each, give a DataFrame with a column for each. To pool them, use ravel()."
        )
        if axis > longest:
            raise InputError(f"{reason} They look like several quantities. {remedy}")
        warn(
            "unlike-chains",
            f"{reason} They are pooled as chains, but those of one quantity would agree. {remedy}",
        )


def hpd(
    values: ArrayLike, prob: float = 0.95, weights: ArrayLike | None = None, log: bool = False
) -> tuple[Any, Any]:
    """Chen and Shao's highest-posterior-density interval: the shortest that holds `prob` of the draws.

    With equal weights it is ArviZ's interval. It warns where it spans a gap between modes. Where more
    than 1 - `prob` of the weight is infinite, it runs from the smallest draw to infinity.

    Parameters
    ----------
    values
        The draws of one quantity, in a row or as chains by draws. Or a DataFrame with a column for each
        quantity, for which each end is a Series.
    prob
        The probability inside the interval.
    weights
        Importance weights, on any scale.
    log
        Whether the interval is the shortest on the log scale.

    Examples
    --------
    >>> bp.hpd([1, 2, 3, 4, 100], prob=0.7)
    (1.0, 4.0)
    """
    table, weights = paired_by_label({"values": as_pandas(values), "weights": weights}, values).values()
    if isinstance(table, pd.DataFrame) and table.shape[1] > 1:
        if weights is not None and np.ndim(weights) > 1:
            raise InputError(f"weights has shape {np.shape(weights)}. For a table, give one weight a row.")
        ends = [hpd(column, prob, weights, log) for _, column in table.items()]
        frame = pd.DataFrame(ends, index=table.columns, columns=["lower", "upper"])
        return frame["lower"], frame["upper"]
    draws = numbers(table, "values")
    mass = np.ones(draws.shape) if weights is None else numbers(weights, "weights")
    if mass.shape != draws.shape or not draws.size:
        raise InputError(
            f"values has shape {draws.shape} and weights {mass.shape}. Give some draws, and one weight each."
        )
    if mass.min() < 0 or not 0 < mass.max() < np.inf:
        raise InputError(
            "weights must be finite, 0 or more, and not all 0. For log-weights, give exp(w - w.max())."
        )
    _check_one_quantity(draws)
    if log:
        check_positive(draws[mass > 0], "values")
    ordered = Ordered.of(draws[mass > 0], mass[mass > 0])
    interval = ordered.shortest(check_level(prob), log)
    warn_of_gap(ordered, interval, log=log)
    return interval
