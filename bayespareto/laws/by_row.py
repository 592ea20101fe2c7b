"""A family whose parameters are given row by row, as a user's own model computes them."""

import dataclasses
import numbers
from collections.abc import Callable, Sequence

import numpy as np

from ..errors import InputError
from ..numerics.array import Array, Ints, Numeric
from .covariate_values import CovariateValues
from .family import Family
from .law import Law
from .structure import EffectLookup, Structure, structure_of


class ByRow(Family, Structure):
    """Rows of one distribution are of one kind, and `kinds` holds each row's.

    It has the base's parameters for each kind. As a family, it is the distribution of the first row.
    """

    def __init__(self, base: Family, kinds: Ints) -> None:
        self.row_family, self.name, self.kinds = base, base.name, kinds
        order = range(kinds.max() + 1)
        self.parameters = tuple(
            dataclasses.replace(parameter, name=f"{parameter.name} of kind {kind}")
            for kind in order
            for parameter in base.parameters
        )

    def _of_kind(self, params: Sequence[Numeric], kind: int) -> Sequence[Numeric]:
        width = len(self.row_family.names)
        return params[kind * width : (kind + 1) * width]

    def __getattr__(self, name: str) -> Callable[..., Numeric]:
        if name not in ("logpdf", "logsf"):
            raise AttributeError(name)
        return lambda x, *params: getattr(self.row_family, name)(x, *self._of_kind(params, self.kinds[0]))

    def support(self, *params: Numeric) -> tuple[Numeric, Numeric]:
        return self.row_family.support(*self._of_kind(params, self.kinds[0]))

    def leaves(self) -> list[Family]:
        return structure_of(self.row_family).leaves()

    def notes(self) -> list[str]:
        return [
            'the distribution differs from row to row, so a quantity needs one: at={"row": 0} is the first.'
        ]

    def design_matrix(self, origins: Ints | slice) -> Array:
        return self.kinds[None, origins].astype(float)

    def design_matrix_at(self, at: CovariateValues | None) -> Array:
        row, last = (at or {}).get("row"), self.kinds.size - 1
        if not (isinstance(row, numbers.Real) and row % 1 == 0 and 0 <= float(row) <= last):
            raise InputError(
                f"The parameters of {self.name} differ by row. Say which, from 0 to {last:,}: "
                f'at={{"row": 0}}.'
            )
        return self.design_matrix(np.array([row], dtype=int))

    def by_row(
        self,
        design_matrix: Numeric | None,
        params: Sequence[Numeric],
        standardized_effects: EffectLookup | None = None,
    ) -> Sequence[Numeric]:
        kinds, places = np.unique(np.asarray(design_matrix, dtype=int)[0], return_inverse=True)
        of_kinds = [self._of_kind(params, kind) for kind in kinds]
        return [
            np.hstack(np.broadcast_arrays(*map(np.atleast_1d, column)))[..., places]
            for column in zip(*of_kinds)
        ]

    def typical_covariates(self) -> dict[str, object]:
        return {"row": 0}

    def origins_at(self, at: CovariateValues) -> Ints:
        return np.flatnonzero(self.kinds == self.design_matrix_at(at)[0, 0])


def law_by_row(family: Family, kinds: Ints, table: Array) -> Law:
    """`table` holds the parameters by draw, kind of row and parameter."""
    columns = table.reshape(len(table), -1).T
    return Law(ByRow(family, kinds) if kinds.max() else family, columns)
