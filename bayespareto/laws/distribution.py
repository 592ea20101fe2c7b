"""The `Distribution` that users hold."""

import inspect
import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError, unknown
from ..numerics.array import Array, Numeric
from .covariate_values import CovariateValues, single_covariate_values
from .family import Family
from .law import Law
from .quantities import Formula, Quantities, with_at
from .window import Window, asks_for_all
from .years.rates import frequency_of
from .years.yearly import Numbers, Yearly

Seed = int | np.random.Generator | None


class Distribution(Quantities[Any]):
    """It has SciPy's method names, and the quantities of reliability and risk. Make one with `distribution`.

    One that was fitted to truncated data warns where it is asked about what they could not show.
    """

    def __init__(self, family: Family, values: Iterable[ArrayLike]) -> None:
        self._law = Law(family, values)
        self._window: Window | None = None
        self._weights: Array | None = None

    @property
    def family(self) -> str:
        """The family's name."""
        return self._law.family.name

    @property
    def params(self) -> dict[str, Any]:
        """The parameters by name."""
        return self._law.params

    def _quantity(self, name: str, formula: Formula, *args: Array, limit: float | None = None) -> Array:
        answer = self._law.evaluate(name, formula, *args)
        if self._window:
            self._window.check(name, args, self._law, self._weights)
        return answer

    def _at(self, at: CovariateValues | None) -> "Distribution":
        law = self._law.at(at)
        return self if law is self._law else as_distribution(law, self._window, self._weights)

    def _stacked(self, answers: list[Array], rows: list[CovariateValues]) -> Array:
        return np.stack(answers)

    def support(self) -> tuple[Array, Array]:
        """The two ends of the support."""
        return self._law.support()

    @with_at
    def rvs(
        self, size: int | tuple[int, ...] | None = None, random_state: Seed = None, *, seed: Seed = None
    ) -> Array:
        """Random draws. `seed`, or SciPy's `random_state`, is a number or a NumPy generator."""
        of_params = self._law.shape
        shape = of_params if size is None else tuple(np.atleast_1d(size).astype(int))
        if len(of_params) > len(shape) or any(a not in (1, b) for a, b in zip(of_params[::-1], shape[::-1])):
            raise InputError(f"size is {size}, but must end in the parameters' shape, {of_params}.")
        source = random_state if seed is None else seed
        generator = source if isinstance(source, np.random.RandomState) else np.random.default_rng(source)
        return self._law.draw(generator, shape)

    @with_at
    def truncate(self, lower: ArrayLike | None = None, upper: ArrayLike | None = None) -> "Distribution":
        """The distribution of X given lower ≤ X ≤ upper. Either end may be left out.

        Examples
        --------
        >>> float(bp.distribution("power_lomax", alpha=3, power=2, scale=1).truncate(0.5, 2).mean())
        0.83593...
        """
        inside = self._law.truncate(lower, upper)
        return as_distribution(inside, None if asks_for_all(lower) else self._window, self._weights)

    def yearly(
        self,
        counts: ArrayLike | None = None,
        *,
        rate: float | None = None,
        variance: float | None = None,
        exposure: ArrayLike | None = None,
        next_exposure: float | None = None,
        count_model: str | None = None,
        at: CovariateValues | None = None,
    ) -> Yearly[Any]:
        """A year of such events, with plain numbers for answers. The arguments are as in `Posterior.yearly`.

        From `counts`, the rate and its variance are estimated, and then taken as known.

        Examples
        --------
        >>> years = bp.distribution("pareto", alpha=2, scale=10).yearly(rate=4)
        >>> float(years.return_level(100).round(6)), float(years.total().mean().round(6))
        (200.0, 80.0)
        """
        law = self._law.at(single_covariate_values(at))
        frequency = frequency_of(counts, rate, variance, exposure, next_exposure, count_model)
        return Yearly(
            law, self._window, frequency, frequency.at_estimate(math.prod(law.shape)), Numbers(law.shape)
        )

    def __repr__(self) -> str:
        return repr(self._law)


def as_distribution(law: Law, window: Window | None = None, weights: Array | None = None) -> Distribution:
    """`window` is that of the data behind a fitted distribution, and `weights` are those of its draws."""
    distribution = Distribution(law.family, law.values)
    distribution._window, distribution._weights = window, weights
    return distribution


def law_of(distribution: Distribution) -> Law:
    return distribution._law


def window_of(distribution: Distribution) -> Window | None:
    return distribution._window


def call_with(
    function: Callable[..., Numeric], params: Mapping[str, Numeric], whole: Distribution | None
) -> Numeric:
    """Call a user's function with the parameters that it names, or else with the whole distribution."""
    arguments = inspect.signature(function).parameters.values()
    if any(argument.kind == argument.VAR_KEYWORD for argument in arguments):
        return function(**params)
    needed = [argument.name for argument in arguments if argument.default is argument.empty]
    strange = [name for name in needed if name not in params]
    if strange and len(needed) == 1 and whole is not None:
        return function(whole)
    if strange:
        what = "variable" if whole is None else f"{whole.family} parameter"
        raise unknown(what, strange[0], list(params)[:60], " among the function's arguments")
    return function(
        **{argument.name: params[argument.name] for argument in arguments if argument.name in params}
    )
