"""The likelihood-ratio test of a fit against one whose hazard has a free multiplier in each cell.

A cell is a band of age in a group. For exact and right-censored rows the statistic is the Poisson deviance of
the failures seen against those expected.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import block_diag
from scipy.special import chdtrc, xlogy

from ..numerics.array import Array, Ints, quietly
from .draws import FewDraws
from .exposure import Exposure
from .groups import RowGroups

_EM_ROUNDS = 20
"""Stopping early only makes the test more cautious. Inspections that all units share need about five."""
_LEAST_VARIANCE = 0.6
"""With less left over, the parameters can match the cells whatever the data are."""


class CellTest(NamedTuple):
    """`seen` and `expected` are by group and band, and `edges` are the ages between the bands."""

    grouping: RowGroups
    edges: Array
    seen: Array
    expected: Array
    statistic: float
    degrees_of_freedom: float
    """The statistic is scaled to be about chi-square with so many; 0 where nothing could be tested."""

    @property
    def p(self) -> float:
        return float(chdtrc(self.degrees_of_freedom, self.statistic))

    @property
    @quietly
    def residuals(self) -> Array:
        """Each cell's deviance residual, which is about standard normal under a sound fit."""
        excess = self.seen - self.expected
        squares = 2 * (xlogy(self.seen, self.seen / self.expected) - excess)
        return np.sign(excess) * np.sqrt(np.maximum(np.nan_to_num(squares), 0))


class CellCounts(NamedTuple):
    """What the likelihood of the multipliers needs. Its arrays end in a dimension for the bands."""

    grouping: RowGroups
    edges: Array
    exact: Array
    """The exact failures, by group."""
    survived: Array
    """The cumulative hazard that the units are known to have survived, by group."""
    by_draw: Array
    """All the cumulative hazard, by draw and group."""
    within: Array
    """The cumulative hazard inside each interval that holds a failure."""
    interval_units: Array
    """The units of each such interval, in the row of its group."""
    interval_group: Ints
    error: float
    """The relative error of a variance over the draws."""

    @classmethod
    def of(cls, exposure: Exposure, draws: FewDraws, units: Array, grouping: RowGroups) -> "CellCounts":
        rows, edges, intervals = exposure.rows, exposure.edges, exposure.intervals
        units = units * (grouping.of_row == np.arange(len(grouping.labels))[:, None])
        in_band = np.searchsorted(edges, rows.lower)[:, None] == np.arange(edges.size + 1)
        return cls(
            grouping,
            edges,
            exact=units @ (in_band & (rows.lower == rows.upper)[:, None]),
            survived=units @ exposure.survived,
            by_draw=np.tensordot(draws.correction, exposure.by_draw(units), 1),
            within=exposure.within,
            interval_units=units[:, intervals],
            interval_group=grouping.of_row[intervals],
            error=draws.error,
        )

    def merged(self, kept: Ints) -> "CellCounts":
        """The same cells with fewer bands: those between the edges at some places."""
        starts = np.append(0, kept + 1)
        sums: dict[str, Any] = {
            name: np.add.reduceat(getattr(self, name), starts, axis=-1)
            for name in ("exact", "survived", "by_draw", "within")
        }
        return self._replace(edges=self.edges[kept], **sums)

    def _loglik(self, multipliers: Array) -> float:
        exact = np.sum(xlogy(self.exact, multipliers) - multipliers * self.survived)
        hazards = (multipliers[self.interval_group] * self.within).sum(axis=1)
        return exact + np.log(-np.expm1(-hazards) + 1e-300) @ self.interval_units.sum(axis=0)

    def _score_and_information(self) -> tuple[Array, Array]:
        """Those of the multipliers, at 1, with the cells in one row."""
        score, information = self.exact - self.survived, np.diag(self.exact.ravel())
        if self.within.size:
            hazards = self.within.sum(axis=1, keepdims=True) + 1e-300
            score = score + self.interval_units @ (self.within / np.expm1(hazards))
            slopes = self.within / (2 * np.sinh(hazards / 2))
            information += block_diag(*((slopes.T * units) @ slopes for units in self.interval_units))
        return score.ravel(), information

    def _counts(self) -> tuple[Array, Array]:
        """Seen and expected, whose ratio is the best multiplier. EM shares each interval among its bands."""
        seen, expected = self.exact, self.survived
        multipliers = np.ones(seen.shape)
        for _ in range(_EM_ROUNDS if self.within.size else 0):
            hazards = (multipliers[self.interval_group] + 1e-12) * self.within
            reached = hazards.cumsum(axis=1)
            failing = -np.expm1(-reached[:, -1:]) + 1e-300
            shares = np.exp(hazards - reached) * -np.expm1(-hazards) / failing
            lived = np.maximum(shares - hazards * np.exp(-reached[:, -1:]) / failing, 0)
            seen = self.exact + self.interval_units @ shares
            expected = self.survived + self.interval_units @ lived / (multipliers + 1e-12)
            multipliers = _ratio(seen, expected)
        return seen, expected

    @quietly
    def untested(self) -> CellTest:
        """The counts alone, where they can show nothing."""
        return CellTest(self.grouping, self.edges, *self._counts(), statistic=0.0, degrees_of_freedom=0.0)

    @quietly
    def test(self) -> CellTest:
        """The deviance, with Hjort's (1990) correction for the parameters that were fitted.

        The fit absorbs a share of the variance in each direction in which the posterior can move the expected
        counts. Those shares come from the draws, so they suit fixed values, strong priors, random effects and
        averages alike. Satterthwaite's (1946) approximation then gives a chi-square.
        """
        if not (np.isfinite(self.by_draw).all() and self.by_draw.any()):
            return self.untested()
        seen, expected = self._counts()
        deviance = 2 * (self._loglik(_ratio(seen, expected)) - self._loglik(np.ones(seen.shape)))
        mean, draws = self.by_draw.mean(axis=0), len(self.by_draw)
        entered = (mean > 1e-9 * mean.max()).ravel()
        score, information = self._score_and_information()
        moves = (_ratio(self.by_draw, mean) - 1).reshape(draws, -1)[:, entered]
        factor = np.linalg.qr(moves, mode="r") / np.sqrt(draws)
        absorbed, directions = np.linalg.eigh(factor @ information[np.ix_(entered, entered)] @ factor.T)
        left = np.clip(1 - absorbed, 0, 1)
        # A small variance is known only to within its error, so it is not divided by in full.
        # Normal theory allows no share over 1, so one shows how far off it is, as near a support's end.
        trust = np.clip(1 - max(self.error, absorbed.max() - 1), 0, 1)
        variances = 1 - trust * (1 - left)
        statistic = deviance + trust * np.sum((score[entered] @ factor.T @ directions) ** 2 / variances)
        weights = np.append(left / variances, np.ones(entered.sum() - left.size))
        if weights.sum() < _LEAST_VARIANCE:
            return self.untested()
        scale = weights @ weights / weights.sum()
        williams = 1 + entered.sum() / (6 * seen.sum())  # Williams (1976), for small counts
        statistic = max(statistic, 0) / williams / scale
        return CellTest(self.grouping, self.edges, seen, expected, statistic, weights.sum() / scale)


def _ratio(top: Array, bottom: Array) -> Array:
    """It is 1 in a cell that no unit entered."""
    return np.where(bottom > 0, top / bottom, 1.0)
