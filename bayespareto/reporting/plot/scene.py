"""What every picture of a fit needs: the distribution and the rows to draw, and their range."""

import copy
import functools
from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from ...data import nonparametric
from ...data.data import Data, as_data, assembled, rows_of, subset, with_rows
from ...data.source import Source
from ...errors import InputError, check_level
from ...estimators.goodness import residuals
from ...estimators.result import Estimate, maximum_of
from ...families.registry import get_family
from ...fitting.population import Population
from ...laws.covariate_values import At, CovariateValues, single_covariate_values
from ...laws.law import Law
from ...laws.window import Window
from ...numerics.array import Array, Ints, quietly
from ...posterior.posterior import Posterior, fit_of, population_of
from ...samplers.weights import resample
from ..scope import rows_in_window, shown_window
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


def data_of(given: Result | Data | ArrayLike) -> Data:
    """The rows of a result's population, for a picture of the data alone."""
    if not isinstance(given, Posterior):
        return given.data if isinstance(given, Estimate) else as_data(given)
    rows = rows_at(given, rows_in_window(given), population_of(given).covariates)
    if rows is None:
        given.data  # noqa: B018  (a model with no rows says why)
        raise InputError(
            "This picture is of the data, and no rows are a sample of the values that this result describes. "
            "Give it the posterior before truncate, or some data."
        )
    return rows


def rows_at(result: Result, data: Data | None, setting: CovariateValues | None) -> Data | None:
    """Those with exactly these covariate values, if there are any."""
    if data is None or setting is None:
        return data
    law = maximum_of(result).law if isinstance(result, Estimate) else fit_of(result).law
    rows = np.isin(rows_of(data).origin, law.structure.origins_at(setting))
    return subset(data, rows) if rows.any() else None


def _law_to_draw(result: Result) -> Law:
    """That of the rows: an estimate's, or enough equally weighted draws of a posterior's."""
    if isinstance(result, Estimate):
        return maximum_of(result).law
    fit = fit_of(result)
    return fit.law.take(resample(fit.weights, _DRAWS, np.random.default_rng(0)))


def _point_estimate(law: Law, result: Result) -> Law:
    """Each parameter's median; or, where draws are of several families, the likeliest of a few draws."""
    if isinstance(result, Posterior) and (fit := fit_of(result)).model.equal_tails:
        chosen = resample(fit.weights, _FEWER_DRAWS, np.random.default_rng(0))
        loglik = fit.model.loglik({name: draws[chosen] for name, draws in fit.sample.values.items()})
        law = fit.law.take(chosen[[np.argmax(loglik)]])
    return Law(law.family, map(np.median, law.values))


def _spanning(law: Law, result: Result, population: Population) -> Data:
    """Three quantiles, which give the range and the name of an axis where there are no rows to draw."""
    few = law.take(np.arange(_FEWER_DRAWS)) if law.shape else law
    least, most = few.cdf(population.zero_limit), few.cdf(np.inf)  # zeros and a cured share have no place
    span = Data([np.median(few.quantile(least + p * (most - least))) for p in (0.02, 0.5, 0.95)])
    if isinstance(result, Estimate) or fit_of(result).has_data:
        return with_rows(result.data, rows_of(span))
    return assembled(rows_of(span), None, None, Source(unit=population.unit), fit_of(result).model.subject)


class Scene:
    """A result's population as the data could show it: inside the widest truncation window.

    With `residual`, a regression that is given no covariate values shows all its rows as residuals. `seen` is
    False where no rows are a sample of the population, and the fit alone decides the range.
    """

    def __init__(self, result: Result, prob: float, at: At, residual: bool = False) -> None:
        expect(result, Result, "bp.fit or bp.estimate")
        self.family = result.family
        self.prob = check_level(prob)
        law = _law_to_draw(result)
        if isinstance(result, Posterior):
            population, data, window = population_of(result), rows_in_window(result), shown_window(result)
        else:
            population, data, window = Population(), result.data, Window(0.0, np.inf)
        setting = population.at(single_covariate_values(at)).covariates
        self.is_of_residuals = bool(data and setting is None and residual and law.structure.varies_by_row)
        if data and self.is_of_residuals:
            data = residuals(data, _point_estimate(law, result))
            self.family = "exponential"
            law = Law(get_family("exponential"), [1.0])
        law = law.at(setting)
        data = rows_at(result, data, setting)
        self.seen = data is not None
        if data:
            window = Window(data.truncated_below.min(), data.truncated_above.max())
        self.law = law if window == (0, np.inf) else law.truncate(window.lower or None, window.upper)
        self.data = data or _spanning(self.law, result, population)
        self.window = window
        self.low, self.high = self._span()
        near_zero = self.low < 0.4 * self.high
        self.start = window.lower or (0.0 if near_zero else 0.9 * self.low)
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
        if not self.has_draws:
            return self
        fewer = copy.copy(self)
        fewer.law = self.law.take(np.arange(_FEWER_DRAWS))
        return fewer

    def for_integrals(self) -> "Scene":
        """A distribution made of several families has no closed form for them, and so is `thinned`."""
        return self.thinned() if len(self.law.structure.leaves()) > 1 else self

    def grid(self, log: bool, reach: float = 1.0) -> Array:
        end = min(self.high * reach, self.window.upper)
        if log:
            return np.geomspace(self.low, end, _POINTS)
        span = end - self.start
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
