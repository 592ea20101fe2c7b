"""What every picture of a fit needs: the law and the rows to draw, and the range to draw them over."""

import copy
import functools
from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes

from ...data import nonparametric
from ...data.data import Data, rows_of, subset
from ...errors import check_level
from ...estimators.goodness import residuals
from ...estimators.result import Estimate, maximum_of
from ...families.registry import get_family
from ...laws.covariate_values import At, single_covariate_values
from ...laws.law import Law
from ...numerics.array import Array, Ints, quietly
from ...posterior.average import Average
from ...posterior.posterior import Posterior, fit_of
from ...samplers.weights import resample
from .style import FIT, expect

Result = Posterior | Estimate
_POINTS = 70
_DRAWS, _FEWER_DRAWS = 800, 120
_MOST_MARKS = 400
_HEAVY = 25
"""Values that reach this many times their median cannot be read on a plain scale."""


def some(size: int) -> Ints:
    """Which of many ordered marks to draw: all those near either end, and a spread of the rest."""
    if size <= _MOST_MARKS:
        return np.arange(size)
    ends = np.geomspace(1, size, _MOST_MARKS // 4).astype(int) - 1
    return np.unique([*ends, *(size - 1 - ends), *np.linspace(0, size - 1, _MOST_MARKS // 2).astype(int)])


def positions(steps: nonparametric.Steps) -> tuple[Array, Array]:
    """Some of the failures, and the survival at which each is plotted.

    A fall at a point is read at its middle, and one within an interval at that interval's end.
    """
    middles = (np.append(1, steps.survival)[:-1] + steps.survival) / 2
    levels = np.where(steps.lower < steps.upper, steps.survival, middles)
    marks = np.flatnonzero((levels > 0) & (steps.upper > 0))
    marks = marks[some(marks.size)]
    return steps.upper[marks], levels[marks]


def _law_to_draw(result: Result) -> Law:
    """An estimate's law, or enough equally weighted draws of a posterior's."""
    if isinstance(result, Estimate):
        return maximum_of(result).law
    fit = fit_of(result)
    return fit.law.take(resample(fit.weights, _DRAWS, np.random.default_rng(0)))


def _middling(law: Law, result: Result) -> Law:
    """Each parameter's median. In an average, that is over the draws of its commonest candidate."""
    if isinstance(result, Average):
        which = law.values[0].astype(int)
        law = law.take(np.flatnonzero(which == np.bincount(which).argmax()))
    return Law(law.family, map(np.median, law.values))


class Scene:
    """A result as the data could show it: inside the widest truncation window.

    With `residual`, a regression that is given no setting shows all its rows as residuals. `seen` is False
    where no row has the setting, and the fit alone decides the range.
    """

    def __init__(self, result: Result, prob: float, at: At, residual: bool = False) -> None:
        expect(result, Result, "bp.fit or bp.estimate")
        self.data, self.family, self.prob, self.seen = result.data, result.family, check_level(prob), True
        law, setting = _law_to_draw(result), single_covariate_values(at)
        self.is_of_residuals = setting is None and residual and law.structure.varies_by_row
        if self.is_of_residuals:
            self.data = residuals(self.data, _middling(law, result))
            self.family, law = "exponential", Law(get_family("exponential"), [1.0])
        whole, law = law, law.at(setting)
        if setting is not None:
            rows = np.isin(rows_of(self.data).origin, whole.structure.origins_at(setting))
            self.seen = bool(rows.any())
            failing = law.cdf(np.inf)  # under a cure, the higher quantiles of all units are infinite
            span = [np.median(law.quantile(p * failing)) for p in (0.02, 0.5, 0.95)]
            self.data = (
                subset(self.data, rows) if self.seen else Data(span, name=self.data.name, unit=self.data.unit)
            )
        window = self.data.truncated_below.min(), self.data.truncated_above.max()
        self.law = law if window == (0, np.inf) else law.truncate(window[0] or None, window[1])
        self.low, self.high = self._span()
        near_zero = self.low < 0.4 * self.high
        self.start = window[0] or (0.0 if near_zero else 0.9 * self.low)
        self.heavy = self.high - self.start > _HEAVY * (rows_of(self.data).typical - self.start)

    def _span(self) -> tuple[float, float]:
        ends = np.concatenate([self.data.lower, self.data.upper])
        ends = ends[(ends > 0) & (ends < np.inf)]
        if ends.size and np.ptp(ends):
            return float(ends.min()), float(ends.max())
        typical = rows_of(self.data).typical
        return typical / 2, typical * 2

    @property
    def has_draws(self) -> bool:
        return bool(self.law.shape)

    @functools.cached_property
    def steps(self) -> tuple[nonparametric.Steps, str]:
        return nonparametric.sketch(self.data) if self.seen else (nonparametric.Steps(*np.empty((3, 0))), "")

    @property
    def first_failure(self) -> float:
        return float(
            np.min(positions(self.steps[0])[0], initial=self.high if self.steps[0].upper.size else self.low)
        )

    def thinned(self) -> "Scene":
        """The same with fewer draws, for a quantity that needs an integral at each point."""
        fewer = copy.copy(self)
        fewer.law = self.law.take(np.arange(_FEWER_DRAWS))
        return fewer

    def grid(self, log: bool, reach: float = 1.0) -> Array:
        if log:
            return np.geomspace(self.low, self.high * reach, _POINTS)
        span = self.high * reach - self.start
        return self.start + span * np.linspace(0.04, 1, _POINTS) ** 2

    @quietly
    def summary(self, quantity: Callable[[Law], Array]) -> Array:
        """The lower end, the median and the upper end at each point."""
        values = quantity(self.law.as_column())
        levels = [(1 - self.prob) / 2, 0.5, (1 + self.prob) / 2]
        return np.quantile(np.where(np.isnan(values), np.inf, values), levels, axis=0, method="inverted_cdf")

    def band(self, ax: Axes, x: Array, quantity: Callable[[Law], Array]) -> Array:
        """Draw a quantity along x, and return its summary."""
        low, middle, high = ends = self.summary(quantity)
        ax.plot(x, np.where(middle < np.inf, middle, np.nan), color=FIT, label=self.family)
        if self.has_draws:
            roof = 100 * np.max(ends, where=ends < np.inf, initial=1)
            ax.fill_between(
                x,
                np.minimum(low, roof),
                np.minimum(high, roof),
                color=FIT,
                alpha=0.2,
                linewidth=0,
                label=f"{100 * self.prob:g}% band",
            )
        return ends
