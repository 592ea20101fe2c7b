"""A family with values for its parameters: the NumPy side."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError, unknown
from ..numerics.array import Array, quietly
from . import evaluate
from .base import Family
from .parameters import Parameter
from .quantities import Formula, Quantities, numbers, settable
from .registry import get_family
from .regressed import Regressed
from .settings import Setting, one_setting
from .truncated import Truncated, truncated

Seed = int | np.random.Generator | None
_BLOCK = 16_384  # values evaluated at a time, so that temporaries stay in the cache


@dataclass(frozen=True)
class NumpyRandom:
    generator: np.random.Generator | np.random.RandomState
    size: tuple[int, ...]

    def exponential(self) -> Array:
        return self.generator.standard_exponential(self.size)

    def normal(self) -> Array:
        return self.generator.standard_normal(self.size)

    def gamma(self, shape: Array) -> Array:
        return self.generator.standard_gamma(shape, self.size)


def checked(parameter: Parameter, value: ArrayLike, place: str = "") -> Array:
    """A parameter's value as an array, or an error that names it."""
    array = numbers(value, parameter.name + place)
    if (bad := ~parameter.allows(array)).any():
        raise InputError(f"{parameter.name}{place} is {array[bad].flat[0]:g}, but must be {parameter.rule}.")
    return array


class Distribution(Quantities[Any]):
    """A law, with SciPy's method names and the quantities of reliability and risk. See `distribution`."""

    def __init__(self, family: Family, values: tuple[Array, ...]) -> None:
        self._family = family
        self._values = tuple(np.asarray(value, dtype=float)[()] for value in values)

    @property
    def family(self) -> str:
        """The family's name."""
        return self._family.name

    @property
    def params(self) -> dict[str, Array]:
        """The parameters by name."""
        return {
            name: value if value.ndim else float(value)
            for name, value in zip(self._family.names, self._values)
        }

    @quietly
    def _quantity(self, name: str, formula: Formula, *args: Array, limit: float | None = None) -> Array:
        try:
            shape = np.broadcast_shapes(*(array.shape for array in (*args, *self._values)))
        except ValueError:
            shapes = [array.shape for array in args], [array.shape for array in self._values]
            raise InputError(
                "{}: arguments of shapes {} do not broadcast with parameters of shapes {}.".format(
                    name, *shapes
                )
            ) from None
        result = np.empty(shape)
        if len(args) == 1 and args[0].shape == shape and not any(value.ndim for value in self._values):
            source, target = args[0].reshape(-1), result.reshape(-1)
            for start in range(0, source.size, _BLOCK):
                block = slice(start, start + _BLOCK)
                target[block] = formula(self._family, source[block], *self._values)
        elif result.size:
            result[...] = formula(self._family, *args, *self._values)
        return result[()]

    def _at(self, setting: Any) -> "Distribution":
        if not isinstance(self._family, Regressed):
            if setting is not None:
                raise InputError("at is a setting of covariates, and this fit has no formula. Leave it out.")
            return self
        columns = self._family.by_row(
            self._family.design.at(one_setting(setting)), *(value[..., None] for value in self._values)
        )
        return Distribution(self._family.base, tuple(column[..., 0] for column in columns))

    def _stacked(self, answers: list[Array], settings: list[Setting]) -> Array:
        return np.stack(answers)

    def _by_origin(self, origins: Array) -> "Distribution":
        """The law of the rows that stood at these places in the data."""
        if not isinstance(self._family, Regressed):
            return self
        return Distribution(
            self._family.base,
            tuple(self._family.by_row(self._family.design.features[:, origins], *self._values)),
        )

    def _apply(self, function: Callable[..., Array], whole: "Distribution | None" = None) -> Array:
        """Call a user's function with the parameters that it names, or else with the whole distribution."""
        wanted, params = inspect.signature(function).parameters.values(), self.params
        if any(argument.kind == argument.VAR_KEYWORD for argument in wanted):
            return function(**params)
        needed = [argument.name for argument in wanted if argument.default is argument.empty]
        if len(needed) == 1 and needed[0] not in params:
            return function(whole or self)
        for name in set(needed) - params.keys():
            raise unknown(f"{self.family} parameter", name, params, " among the function's arguments")
        return function(
            **{argument.name: params[argument.name] for argument in wanted if argument.name in params}
        )

    @quietly
    def support(self) -> tuple[Array, Array]:
        """The two ends of the support."""
        zeros = np.zeros(np.broadcast(*self._values).shape)
        bottom, top = self._family.support(*self._values)
        return (bottom + zeros)[()], (top + zeros)[()]

    @settable
    @quietly
    def rvs(
        self, size: int | tuple[int, ...] | None = None, random_state: Seed = None, *, seed: Seed = None
    ) -> Array:
        """Random draws. `seed`, or SciPy's `random_state`, is a number or a NumPy generator."""
        own = np.broadcast(*self._values).shape
        shape = own if size is None else tuple(np.atleast_1d(size).astype(int))
        if len(own) > len(shape) or any(a not in (1, b) for a, b in zip(own[::-1], shape[::-1])):
            raise InputError(f"size is {size}, but must end in the parameters' shape, {own}.")
        source = random_state if seed is None else seed
        generator = source if isinstance(source, np.random.RandomState) else np.random.default_rng(source)
        if own:
            return evaluate.draw(self._family, NumpyRandom(generator, shape), *self._values)
        result = np.empty(shape)
        for start in range(0, result.size, _BLOCK):
            block = result.reshape(-1)[start : start + _BLOCK]
            block[:] = evaluate.draw(self._family, NumpyRandom(generator, block.shape), *self._values)
        return result[()]

    @settable
    @quietly
    def truncate(self, lower: ArrayLike | None = None, upper: ArrayLike | None = None) -> "Distribution":
        """The law of X given lower ≤ X ≤ upper. Either end may be left out.

        Examples
        --------
        >>> float(bp.distribution("power_lomax", alpha=3, power=2, scale=1).truncate(0.5, 2).mean())
        0.83593...
        """
        low = numbers(-np.inf if lower is None else lower, "lower")
        high = numbers(np.inf if upper is None else upper, "upper")
        base, values = self._family, self._values
        if isinstance(base, Truncated):
            base, values, low, high = (
                base.base,
                values[:-2],
                np.maximum(low, values[-2]),
                np.minimum(high, values[-1]),
            )
        if np.any(empty := ~(evaluate.logmass(base, low, high, *values) > -np.inf)):
            low, high = (np.broadcast_to(end, empty.shape)[empty].flat[0] for end in (low, high))
            raise InputError(
                f"{base.name} has no probability between lower={low:g} and upper={high:g}. "
                "Put lower below upper, and the window inside the support."
            )
        return Distribution(truncated(base), (*values, low, high))

    def __repr__(self) -> str:
        shown = (
            f"{name}={value:.6g}" if not value.ndim else f"{name}=<array {value.shape}>"
            for name, value in zip(self._family.names, self._values)
        )
        return f"{self.family}({', '.join(shown)})"


def distribution(family: str | Family, /, **params: ArrayLike) -> Distribution:
    """A distribution on the NumPy side.

    Parameters
    ----------
    family
        Its name, such as ``"lomax"``.
    **params
        Its parameters, under our names or a paper's. They may be arrays, and broadcast against each
        other and against the arguments of every method.

    Examples
    --------
    >>> loss = bp.distribution("lomax", alpha=2, scale=1)
    >>> loss.sf([1, 3])
    array([0.25  , 0.0625])
    >>> float(loss.var())
    inf
    """
    declared = get_family(family)
    given = {name: numbers(value, name).copy() for name, value in params.items()}
    for name in given.keys() & declared.spellings.keys():
        own = declared.parameter(declared.spellings[name].parameter)
        checked(type(own)(name), given[name])
    values = tuple(checked(p, v) for p, v in zip(declared.parameters, quietly(declared.arrange)(given)))
    try:
        np.broadcast(*values)
    except ValueError:
        shapes = {name: value.shape for name, value in given.items()}
        raise InputError(f"The parameters' shapes do not broadcast: {shapes}.") from None
    return Distribution(declared, values)
