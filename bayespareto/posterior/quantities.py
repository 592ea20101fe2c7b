"""The posterior of each quantity of a distribution."""

import functools
import itertools
from collections.abc import Callable
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import numbers
from ..averaging.zeros import with_zeros
from ..data.data import rows_of
from ..errors import InputError
from ..fitting.model import Fit
from ..fitting.population import Population
from ..laws.covariate_values import At, CovariateValues, covariate_values_of, describe
from ..laws.distribution import as_distribution, call_with
from ..laws.law import Law
from ..laws.quantities import Formula, Quantities, with_at
from ..laws.window import Window
from ..notices import held_back
from ..numerics.array import Array
from ..tables import unmasked
from .arithmetic import check_cells
from .draws import Draws, LimitDraws, Origin, call_labels, stacked

_AT_A_LEVEL = ("quantile", "isf", "median")
_AT_A_POINT = (
    "logpdf",
    "pdf",
    "logcdf",
    "cdf",
    "logsf",
    "sf",
    "hazard",
    "cumulative_hazard",
    "limited_expected_value",
    "layer",
)
_GIVEN_EXCEEDANCE = ("mean_residual_life", "residual_quantile")
_CUMULATIVE = ("logcdf", "cdf", "logsf", "sf", "cumulative_hazard")


def _past_zeros(name: str, args: tuple[Array, ...], limit: float) -> tuple[Array, ...]:
    """The arguments of a quantity that asks what lies beyond x, with x moved past all that stands for 0."""
    if not limit or name not in (*_CUMULATIVE, *_GIVEN_EXCEEDANCE):
        return args
    x, *others = args
    return np.where(x >= 0, np.maximum(x, limit), x), *others


def _reach(name: str, args: tuple[Array, ...], columns: Array, weights: Array) -> float:
    """How far along the values a quantity looks. Most look all the way."""
    if name in _AT_A_LEVEL:
        return float(np.quantile(columns.max(axis=1, initial=0), 0.5, weights=weights, method="inverted_cdf"))
    return float(np.max(sum(args), initial=0)) if name in _AT_A_POINT else np.inf


class PosteriorQuantities(Quantities[Draws]):
    """The part of a `Posterior` that gives each quantity of its population, as `Draws`."""

    def __init__(self, fit: Fit, population: Population | None = None) -> None:
        self._fit = fit
        self._population = population or fit.population

    @functools.cached_property
    def _law(self) -> Law:
        with held_back():  # whatever the population warns of was heard when it was chosen
            return self._population.law(self._fit.law)

    def _of(self, population: Population) -> Self:
        """The same draws, for other units."""
        narrowed = type(self)(self._fit, population)
        vars(narrowed)["_law"] = population.law(self._fit.law)
        return narrowed

    @functools.cached_property
    def _origin(self) -> Origin:
        fit, observed = self._fit, self._population.observed
        scope = (observed.scope(self._law, fit.weights),) if observed else ()
        has_no_failure = fit.has_data and rows_of(fit.model.data).censored_side
        return Origin(fit.token, scope, has_bounds=not has_no_failure, equal_tails=fit.model.equal_tails)

    def _draws(self, values: Array, labels: list[str]) -> Draws:
        """Draws of something that is no quantity of the distribution, such as a parameter."""
        fit = self._fit
        origin = Origin(fit.token, equal_tails=fit.model.equal_tails)
        return Draws(values, fit.weights, labels, fit.chains, origin)

    def _at(self, covariates: CovariateValues | None) -> Self:
        population = self._population.at(covariates)
        if population is not self._population:
            return self._of(population)
        self._law.at(None)  # a regression refuses, and says which covariates it needs
        return self

    def _stacked(self, answers: list[Draws], asked: list[CovariateValues]) -> Draws:
        return stacked(answers, [describe(covariates) for covariates in asked])

    def _quantity(self, name: str, formula: Formula, *args: Array, limit: float | None = None) -> Draws:
        weights, chains = self._fit.weights, self._fit.chains
        population = self._population
        zero_limit = population.zero_limit
        try:
            points = np.broadcast(*_past_zeros(name, args, zero_limit), 0.0)
        except ValueError:
            shapes = [argument.shape for argument in args]
            raise InputError(f"{name}: arguments of shapes {shapes} do not broadcast.") from None
        check_cells(weights.size, points.size, "Ask for fewer points at a time.")
        columns = np.empty((weights.size, points.size))
        for i, point in enumerate(points):
            columns[:, i] = self._law.evaluate(name, formula, *map(np.asarray, point[:-1]))
        if name in _AT_A_LEVEL:
            columns = with_zeros(columns, zero_limit)
        values, labels = columns.reshape(-1, *points.shape), call_labels(name, *args)
        if population.observed:
            population.observed.check(name, args, self._law, weights)
        if population.end_of_data < np.inf:
            population.warn_if_beyond(name, _reach(name, args, columns, weights))
        if limit is not None:
            return LimitDraws(values, weights, labels, chains, self._origin, limit)
        if np.isnan(columns).any():
            raise InputError(
                f"{labels[np.argmax(np.isnan(columns).any(axis=0))]} is undefined in some draws: their "
                "support ends before that point or reaches below 0, or a quantile in it is infinite. Ask at "
                "a point within the range of the data."
            )
        return Draws(values, weights, labels, chains, self._origin)

    @with_at
    def truncate(self, lower: ArrayLike | None = None, upper: ArrayLike | None = None) -> Self:
        """The posterior of the distribution of X given lower ≤ X ≤ upper, such as losses over a deductible.

        It is a `Posterior` like any other, whose parameters are still those of the whole distribution.
        With ``lower=0`` it is the whole distribution, and its quantities do not warn of truncation.
        """
        if any(end is not None and np.ndim(end) for end in (lower, upper)):
            raise InputError("lower and upper must each be one number.")
        low = numbers(-np.inf if lower is None else lower, "lower")
        high = numbers(np.inf if upper is None else upper, "upper")
        with held_back():  # the covariate values were warned of on the way here
            return self._of(self._population.inside(Window(float(low), float(high))))

    def derive(self, function: Callable[..., object], name: str = "derived", *, at: At = None) -> Draws:
        """The posterior of a quantity of your own.

        `function` takes parameters by name, or else one argument: a `Distribution` that holds every draw.
        It is given arrays, and returns one value or one row of values a draw. In a regression, `at`
        first moves the parameters to those covariate values.

        Examples
        --------
        >>> post = bp.fit(bp.datasets.load("generator_fans"), "lomax", seed=1)
        >>> first_hazard = post.derive(lambda alpha, scale: alpha / scale)
        >>> spread = post.derive(lambda d: d.quantile(0.2) / d.quantile(0.1))
        >>> round(spread.median, 1)
        2.2
        """
        if not callable(function):
            raise InputError(f"derive takes a function, such as lambda alpha: 1 / alpha, not {function!r}.")
        asked = covariate_values_of(at)
        if isinstance(asked, list):
            return self._stacked([self.derive(function, name, at=covariates) for covariates in asked], asked)
        params, whole = dict(self._fit.variables), None
        if self._fit.has_law or asked is not None:
            law = self._law if asked is None else self._at(asked)._law
            params = law.params | params if asked is None else params | law.params
            whole = as_distribution(law, self._population.observed, self._fit.weights)
        values = np.array(unmasked(call_with(function, params, whole)), dtype=float)
        if values.shape[:1] != self._fit.weights.shape:
            raise InputError(
                f"The function returned shape {values.shape}, but must return one value for each of the "
                f"{self._fit.weights.size:,} draws, along the first dimension."
            )
        if (lost := np.isnan(values).reshape(len(values), -1).any(axis=1)).any():
            raise InputError(
                f"The function returned NaN for {lost.sum():,} of {lost.size:,} draws. "
                "Make it return a number, or "
                "inf, for each: leaving draws out would bias the result."
            )
        indices = itertools.product(*map(range, values.shape[1:]))
        return self._draws(values, [f"{name}{list(index) or ''}" for index in indices])
