"""Weighted draws of a law, and the posterior of each of its quantities."""

import functools
import itertools
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..families.distribution import Distribution
from ..families.quantities import Formula, Quantities, settable
from ..families.settings import Setting, describe, settings_of
from ..families.unseen import FittedLaw, Window
from ..numerics.array import Array
from ..tables import unmasked
from .arithmetic import check_cells
from .draws import Draws, LimitDraws, Origin
from .weights import resample


def call_labels(name: str, *args: Array) -> list[str]:
    """A label such as "quantile(0.1)" for each point that the arguments broadcast to."""
    points = zip(*(array.ravel() for array in np.broadcast_arrays(*args)))
    return [f"{name}({', '.join(f'{x:.10g}' for x in point)})" for point in points] if args else [name]


class LawDraws(Quantities[Draws]):
    """The posterior of a distribution. Each of its quantities comes as `Draws`.

    `token` tells its posterior from any other. `window` holds the data, where all were truncated alike.
    """

    def __init__(
        self, law: Distribution, weights: Array, chains: int, token: int = 0, window: Window | None = None
    ) -> None:
        self._law, self._weights, self._chains = law, weights, chains
        self._token, self._window = token, window

    def _of_law(self, law: Distribution) -> "LawDraws":
        return LawDraws(law, self._weights, self._chains, self._token, self._window)

    def _unchecked(self) -> "LawDraws":
        """The same draws, for a caller that says itself whether it means the law before truncation."""
        return LawDraws(self._law, self._weights, self._chains, self._token)

    @functools.cached_property
    def _origin(self) -> Origin:
        return Origin(self._token, (self._window.scope(self._law, self._weights),) if self._window else ())

    def _draws(self, values: Array, labels: list[str]) -> Draws:
        return Draws(values, self._weights, labels, self._chains, Origin(self._token))

    def _at(self, setting: Any) -> "LawDraws":
        law = self._law._at(setting)
        return self if law is self._law else self._of_law(law)

    def _stacked(self, answers: list[Draws], settings: list[Setting]) -> Draws:
        check_cells(self._weights.size, len(answers) * len(answers[0]._labels), "Ask at fewer settings.")
        labels = [
            f"{label} at {describe(setting)}"
            for answer, setting in zip(answers, settings)
            for label in answer._labels
        ]
        return type(answers[0])._stack(answers, labels)

    def _quantity(self, name: str, formula: Formula, *args: Array, limit: float | None = None) -> Draws:
        try:
            points = np.broadcast(*args, 0.0)
        except ValueError:
            raise InputError(
                f"{name}: arguments of shapes {[a.shape for a in args]} do not broadcast."
            ) from None
        check_cells(self._weights.size, points.size, "Ask for fewer points at a time.")
        values = np.empty((self._weights.size, points.size))
        for i, point in enumerate(points):
            values[:, i] = self._law._quantity(name, formula, *map(np.asarray, point[:-1]))
        values, labels = values.reshape(-1, *points.shape), call_labels(name, *args)
        if self._window:
            self._window.check(name, args, self._law, self._weights)
        if limit is not None:
            return LimitDraws(values, self._weights, labels, self._chains, self._origin, limit)
        if np.isnan(values).any():
            raise InputError(
                f"{labels[np.argmax(np.isnan(values).any(axis=0))]} is undefined in some draws, "
                "whose support ends "
                "before that point. Ask at a point within the range of the data."
            )
        return Draws(values, self._weights, labels, self._chains, self._origin)

    @settable
    def truncate(self, lower: ArrayLike | None = None, upper: ArrayLike | None = None) -> "LawDraws":
        """The posterior of the law of X given lower ≤ X ≤ upper: of the losses over a deductible, say.

        With ``lower=0`` it is the whole law, and its quantities do not warn that the data were truncated.
        """
        if any(end is not None and np.ndim(end) for end in (lower, upper)):
            raise InputError("lower and upper must each be one number.")
        inside = self._of_law(self._law.truncate(lower, upper))
        return inside._unchecked() if lower == 0 else inside

    def _thinned(self, size: int) -> "LawDraws":
        """Fewer draws, of equal weight, for a picture."""
        chosen = resample(self._weights, size, np.random.default_rng(0))
        values = tuple(value[chosen] if value.ndim else value for value in self._law._values)
        return LawDraws(Distribution(self._law._family, values), np.full(size, 1 / size), 0)

    def derive(self, function: Callable[..., Any], name: str = "derived", *, at: Any = None) -> Draws:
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
            raise InputError(
                f"derive takes a function, such as lambda {self._law._family.names[0]}: ..., "
                f"not {function!r}."
            )
        settings = settings_of(at)
        if isinstance(settings, list):
            return self._stacked([self.derive(function, name, at=setting) for setting in settings], settings)
        law = self._law if settings is None else self._law._at(settings)
        whole = FittedLaw(law, self._window, self._weights) if self._window else law
        values = np.array(unmasked(law._apply(function, whole)), dtype=float)
        if values.shape[:1] != self._weights.shape:
            raise InputError(
                f"The function returned shape {values.shape}, but must return one value for each of the "
                f"{self._weights.size:,} draws, along the first dimension."
            )
        if (lost := np.isnan(values).reshape(len(values), -1).any(axis=1)).any():
            raise InputError(
                f"The function returned NaN for {lost.sum():,} of {lost.size:,} draws. "
                "Make it return a number, or "
                "inf, for each: leaving draws out would bias the result."
            )
        indices = itertools.product(*map(range, values.shape[1:]))
        return self._draws(values, [f"{name}{list(index) or ''}" for index in indices])

    def __repr__(self) -> str:
        return f"<posterior of {self._law}>"
