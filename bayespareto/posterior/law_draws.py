"""Weighted draws of a law, and the posterior of each of its quantities."""

import functools
import itertools
import zlib
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import as_code, numbers
from ..averaging.model import AverageFit
from ..averaging.zeros import with_zeros
from ..data.conversion import full_unit
from ..data.data import Data, rows_of
from ..errors import InputError, check_seed
from ..fitting.model import Drawn, DrawnLaw, Fit
from ..laws.distribution import as_distribution, call_with
from ..laws.law import Law
from ..laws.quantities import Formula, Quantities, settable
from ..laws.settings import At, Setting, describe, one_setting, settings_of
from ..laws.window import Window, asks_for_all
from ..laws.years.rates import frequency_of
from ..laws.years.yearly import Yearly
from ..notices import Notice, warn
from ..numerics.array import Array
from ..tables import unmasked
from .arithmetic import check_cells
from .draws import Draws, LimitDraws, Origin, call_labels, stacked
from .years import AsDraws, counted_in, doubts_of_rows

_WELL_PAST = 1.5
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


@dataclass(frozen=True)
class DerivedLaw(DrawnLaw):
    """Draws that were taken from fits, with what those knew of their values."""

    unit: str | None = None
    zero_limit: float = 0.0


def _zero_limit(source: Drawn) -> float:
    """Values up to this stand for a point mass at 0, which the law itself spreads over them."""
    return source.zero_limit if isinstance(source, AverageFit | DerivedLaw) else 0.0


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


class LawDraws(Quantities[Draws]):
    """The posterior of a distribution. Each of its quantities comes as `Draws`.

    `law` is None for the source's own, or else that law truncated or at a setting. With a `window`, a
    quantity that leans on what lies outside it warns, and so does one that looks past the `horizon`.
    """

    def __init__(
        self, source: Drawn, law: Law | None, window: Window | None, horizon: float = np.inf
    ) -> None:
        self._source, self._other_law, self._window = source, law, window
        self._horizon = horizon

    @property
    def _law(self) -> Law:
        return self._other_law or self._source.law

    @functools.cached_property
    def _origin(self) -> Origin:
        scope = (self._window.scope(self._law, self._source.weights),) if self._window else ()
        source = self._source
        has_no_failure = (
            isinstance(source, Fit) and source.has_data and rows_of(source.model.data).censored_side
        )
        return Origin(source.token, scope, has_bounds=not has_no_failure, is_average=source.is_average)

    def _draws(self, values: Array, labels: list[str]) -> Draws:
        """Draws of something that is no quantity of the law, such as a parameter."""
        origin = Origin(self._source.token, is_average=self._source.is_average)
        return Draws(values, self._source.weights, labels, self._source.chains, origin)

    def _at(self, setting: Setting | None) -> "LawDraws":
        law = self._law.at(setting)
        return self if law is self._law else LawDraws(self._source, law, self._window, self._horizon)

    def _stacked(self, answers: list[Draws], settings: list[Setting]) -> Draws:
        return stacked(answers, [describe(setting) for setting in settings])

    def _quantity(self, name: str, formula: Formula, *args: Array, limit: float | None = None) -> Draws:
        weights, chains = self._source.weights, self._source.chains
        zero_limit = _zero_limit(self._source)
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
        if self._window:
            self._window.check(name, args, self._law, weights)
        if self._horizon < np.inf and _reach(name, args, columns, weights) > _WELL_PAST * self._horizon:
            warn(
                "beyond-data",
                f"The data end at {self._horizon:,.6g} with much of the law still to come, and {name} looks "
                "past that. Its interval holds only if the law goes on as one of the candidates does.",
            )
        if limit is not None:
            return LimitDraws(values, weights, labels, chains, self._origin, limit)
        if np.isnan(columns).any():
            raise InputError(
                f"{labels[np.argmax(np.isnan(columns).any(axis=0))]} is undefined in some draws: their "
                "support ends before that point or reaches below 0, or a quantile in it is infinite. Ask at "
                "a point within the range of the data."
            )
        return Draws(values, weights, labels, chains, self._origin)

    @settable
    def truncate(self, lower: ArrayLike | None = None, upper: ArrayLike | None = None) -> "LawDraws":
        """The posterior of the law of X given lower ≤ X ≤ upper: of the losses over a deductible, say.

        With ``lower=0`` it is the whole law, and its quantities do not warn that the data were truncated.
        """
        if any(end is not None and np.ndim(end) for end in (lower, upper)):
            raise InputError("lower and upper must each be one number.")
        zero_limit = _zero_limit(self._source)
        if zero_limit and lower is not None and 0 < numbers(lower, "lower") < zero_limit:
            lower = zero_limit
        inside = self._law.truncate(lower, upper)
        horizon = (
            np.inf if upper is not None and np.all(np.less_equal(upper, self._horizon)) else self._horizon
        )
        return LawDraws(self._source, inside, None if asks_for_all(lower) else self._window, horizon)

    def derive(self, function: Callable[..., object], name: str = "derived", *, at: At = None) -> Draws:
        """The posterior of a quantity of your own.

        `function` takes parameters by name, or else one argument: a `Distribution` that holds every draw.
        It is given arrays, and returns one value or one row of values a draw. In a regression, `at`
        first moves the parameters to a setting of the covariates.

        Examples
        --------
        >>> post = bp.fit(bp.datasets.load("generator_fans"), "lomax", seed=1)
        >>> first_hazard = post.derive(lambda alpha, scale: alpha / scale)
        >>> spread = post.derive(lambda law: law.quantile(0.2) / law.quantile(0.1))
        >>> round(spread.median, 1)
        2.2
        """
        if not callable(function):
            raise InputError(f"derive takes a function, such as lambda alpha: 1 / alpha, not {function!r}.")
        settings = settings_of(at)
        if isinstance(settings, list):
            return self._stacked([self.derive(function, name, at=setting) for setting in settings], settings)
        params, whole = dict(self._source.variables), None
        if self._source.has_law or settings is not None:
            law = self._law if settings is None else self._law.at(settings)
            params = law.params | params if settings is None else params | law.params
            whole = as_distribution(law, self._window, self._source.weights)
        values = np.array(unmasked(call_with(function, params, whole)), dtype=float)
        if values.shape[:1] != self._source.weights.shape:
            raise InputError(
                f"The function returned shape {values.shape}, but must return one value for each of the "
                f"{self._source.weights.size:,} draws, along the first dimension."
            )
        if (lost := np.isnan(values).reshape(len(values), -1).any(axis=1)).any():
            raise InputError(
                f"The function returned NaN for {lost.sum():,} of {lost.size:,} draws. "
                "Make it return a number, or "
                "inf, for each: leaving draws out would bias the result."
            )
        indices = itertools.product(*map(range, values.shape[1:]))
        return self._draws(values, [f"{name}{list(index) or ''}" for index in indices])

    @property
    def _events(self) -> Data | None:
        """The data, if their rows are the events of this law."""
        return None

    def yearly(
        self,
        counts: ArrayLike | None = None,
        *,
        years: float | None = None,
        rate: float | None = None,
        variance: float | None = None,
        exposure: ArrayLike | None = None,
        next_exposure: float | None = None,
        count_model: str | None = None,
        at: At = None,
        seed: int | None = None,
    ) -> Yearly[Draws]:
        """A year of such events: their rate, their return levels and their total.

        The events are those that the data stand for: over the data's common threshold, if they have one. Give
        one of `counts`, `years` and `rate`; or none, where the data have a `period`.

        Parameters
        ----------
        counts
            The number of events in each past year, in order, zeros included.
        years
            The time in which the data's events came.
        rate, variance
            A known mean of the number in a year; and its variance, for a negative binomial count.
        exposure, next_exposure
            The size of each past year, such as its policies; and that of the year asked about. That is 1
            by default, and must be given where the others are far from 1.
        count_model
            "poisson" or "negative_binomial". By default it is the latter where the counts are overdispersed.
        at
            In a regression: the covariates of the events.
        seed
            Of the rate's draws. It defaults to one that follows from the posterior.

        Examples
        --------
        >>> post = bp.fit(bp.datasets.load("rain").above(30), "gpd", seed=1)
        >>> round(post.yearly(years=48).return_level(100).median, -1)
        110.0
        """
        law, data, notices = self._law.at(one_setting(at)), self._events, doubts_of_rows(self._events)
        call = as_code(
            "yearly", counts=counts, years=years, rate=rate, variance=variance, exposure=exposure,
            next_exposure=next_exposure, count_model=count_model, at=one_setting(at), seed=seed,
        )  # fmt: skip
        if counts is None and rate is None:
            counts, exposure = counted_in(data, years, exposure)
            if law is not self._law:
                text = "The rate is that of all the rows, and each event is taken to be at the one setting."
                notices.append(Notice("rate-of-all-rows", text))
        elif years is not None:
            raise InputError("years is a source of the rate, as counts and rate are. Give only one of them.")
        frequency = frequency_of(counts, rate, variance, exposure, next_exposure, count_model)
        history = b"" if frequency.history is None else frequency.history.counts.tobytes()
        rng = np.random.default_rng(
            [self._source.token, zlib.crc32(history), 0 if seed is None else check_seed(seed)]
        )
        source = AsDraws(self._source, data if law is self._law else None, one_setting(at), call)
        return Yearly(
            law, self._window, frequency, frequency.drawn(rng, source.weights.size), source, notices
        )

    def __repr__(self) -> str:
        return f"<posterior of {self._law}>"


def source_of_draws(post: LawDraws) -> Drawn:
    return post._source


def drawn_law(post: LawDraws) -> Law:
    return post._law


def unit_of_draws(post: LawDraws) -> str | None:
    source = post._source
    if isinstance(source, Fit):
        return full_unit(source.model.data) if source.has_data else None
    return source.unit if isinstance(source, DerivedLaw) else None


def fit_of(post: LawDraws) -> Fit:
    assert isinstance(post._source, Fit)
    return post._source


def from_the_ground_up(post: LawDraws) -> LawDraws:
    """The same draws, for a caller that says itself whether it means the law before truncation."""
    return LawDraws(post._source, post._other_law, None)
