"""A family with values for its parameters, on the NumPy side. Users meet it as a `Distribution`."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import numbers
from ..errors import InputError
from ..numerics.array import Array, Ints, quietly
from . import evaluate
from .covariate_values import CovariateValues
from .family import Family
from .quantities import Formula, Quantities
from .structure import structure_of
from .truncated import confined

Generator = np.random.Generator | np.random.RandomState
_BLOCK = 16_384  # values evaluated at a time, so that temporaries stay in the cache


@dataclass(frozen=True)
class NumpyRandom:
    generator: Generator
    size: tuple[int, ...]

    def exponential(self) -> Array:
        return self.generator.standard_exponential(self.size)

    def normal(self) -> Array:
        return self.generator.standard_normal(self.size)

    def gamma(self, shape: Array) -> Array:
        return self.generator.standard_gamma(shape, self.size)


class Law(Quantities[Array]):
    """`values` are the parameters, in the family's order. Each is a number, or holds one for each draw."""

    def __init__(self, family: Family, values: Iterable[ArrayLike]) -> None:
        self.family, self.structure = family, structure_of(family)
        self.values: tuple[Array, ...] = tuple(np.asarray(value, dtype=float)[()] for value in values)

    @property
    def params(self) -> dict[str, Any]:
        """The parameters by name."""
        return {
            name: value if value.ndim else float(value) for name, value in zip(self.family.names, self.values)
        }

    @property
    def shape(self) -> tuple[int, ...]:
        return np.broadcast_shapes(*(value.shape for value in self.values))

    def take(self, chosen: Ints | int) -> "Law":
        """The distribution of some of the draws."""
        return Law(self.family, (value[chosen] if value.ndim else value for value in self.values))

    def as_column(self) -> "Law":
        """Its draws down the first dimension, so that points can run along the second."""
        return Law(self.family, (np.reshape(value, (-1, 1)) for value in self.values))

    def _with_design_matrix(self, design_matrix: Array | None) -> "Law":
        if design_matrix is None:
            return self
        columns = self.structure.by_row(design_matrix, [value[..., None] for value in self.values])
        return Law(self.structure.row_family, (column[..., 0] for column in columns))

    def at(self, at: CovariateValues | None) -> "Law":
        """The distribution at some covariate values; itself where there are none."""
        return self._with_design_matrix(self.structure.design_matrix_at(at))

    def of_row(self, origin: int) -> "Law":
        """The distribution, in each draw, of the row that stood at this place in the data."""
        return self._with_design_matrix(self.structure.design_matrix(np.array([origin])))

    def of_rows(self, origins: Ints) -> "Law":
        """At one value of the parameters: the distribution of the rows at these places in the data."""
        return Law(
            self.structure.row_family,
            self.structure.by_row(self.structure.design_matrix(origins), self.values),
        )

    @quietly
    def evaluate(self, name: str, formula: Formula, *args: Array) -> Array:
        try:
            shape = np.broadcast_shapes(*(array.shape for array in (*args, *self.values)))
        except ValueError:
            raise InputError(
                f"{name}: arguments of shapes {[array.shape for array in args]} do not broadcast with "
                f"parameters of shapes {[array.shape for array in self.values]}."
            ) from None
        result = np.empty(shape)
        if len(args) == 1 and not self.shape:
            points, answers = args[0].reshape(-1), result.reshape(-1)
            for start in range(0, points.size, _BLOCK):
                block = slice(start, start + _BLOCK)
                answers[block] = formula(self.family, points[block], *self.values)
        elif result.size:
            result[...] = formula(self.family, *args, *self.values)
        return result[()]

    def _quantity(self, name: str, formula: Formula, *args: Array, limit: float | None = None) -> Array:
        return self.evaluate(name, formula, *args)

    def _at(self, at: CovariateValues | None) -> "Law":
        return self.at(at)

    def _stacked(self, answers: list[Array], rows: list[CovariateValues]) -> Array:
        return np.stack(answers)

    @quietly
    def support(self) -> tuple[Array, Array]:
        bottom, top = self.family.support(*self.values)
        return (bottom + np.zeros(self.shape))[()], (top + np.zeros(self.shape))[()]

    @quietly
    def draw(self, generator: Generator, shape: tuple[int, ...]) -> Array:
        if self.shape:
            return evaluate.draw(self.family, NumpyRandom(generator, shape), *self.values)
        result = np.empty(shape)
        for start in range(0, result.size, _BLOCK):
            block = result.reshape(-1)[start : start + _BLOCK]
            block[:] = evaluate.draw(self.family, NumpyRandom(generator, block.shape), *self.values)
        return result[()]

    @quietly
    def truncate(self, lower: ArrayLike | None = None, upper: ArrayLike | None = None) -> "Law":
        low = numbers(-np.inf if lower is None else lower, "lower")
        high = numbers(np.inf if upper is None else upper, "upper")
        family, values = confined(self.family, self.values, low, high)
        empty = ~(family.log_window(*values) > -np.inf)
        if np.any(empty):
            low, high = (np.broadcast_to(end, empty.shape)[empty].flat[0] for end in values[-2:])
            raise InputError(
                f"{family.base.name} has no probability between lower={low:g} and upper={high:g}. "
                "Put lower below upper, and the window inside the support."
            )
        return Law(family, values)

    def __repr__(self) -> str:
        standardized_effects = {
            name for grouping in self.structure.groupings for name in grouping.standardized_effects
        }
        shown = (
            f"{name}=<array {value.shape}>" if value.ndim else f"{name}={value:.6g}"
            for name, value in zip(self.family.names, self.values)
            if name not in standardized_effects
        )
        return f"{self.family.name}({', '.join(shown)})"
