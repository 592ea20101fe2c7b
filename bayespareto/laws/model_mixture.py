"""A model mixture: one of several families, chosen by a parameter, so that each draw can have its own."""

from collections.abc import Callable, Sequence

import numpy as np

from ..numerics.array import Array, Ints, Numeric
from . import evaluate, integrals
from .combined import Combined
from .family import Family
from .law import Law
from .parameters import Parameter
from .structure import EffectLookup, structure_of


def _chosen(array: Numeric, rows: Ints, ndim: int) -> Numeric:
    """Some rows of an array that may instead be broadcast down them."""
    return array[rows] if np.ndim(array) == ndim and len(array) > 1 else array


class ModelMixture(Family, Combined):
    """Its first parameter is the place of a member, and the rest are that member's, padded to one length.

    Its formulas take NumPy arrays only. The members may be regressions, on any formulas.
    """

    name = "average"

    def __init__(self, members: Sequence[Family]) -> None:
        Combined.__init__(self, members)
        self.members = tuple(members)
        width = max(len(member.names) for member in members)
        self.parameters = tuple(map(Parameter, ["candidate", *(f"parameter {i}" for i in range(width))]))
        self.row_family = (
            ModelMixture([structure.row_family for structure in self._structures])
            if self._regressions
            else self
        )
        if self._regressions:
            self.formulas, self.notices = self._regressions[0].formulas, self._regressions[0].notices

    def law(self, parts: Sequence[tuple[int, Law]]) -> Law:
        """The draws of some members, each given with its place, end to end."""
        tables = []
        for place, law in parts:
            table = np.ones((len(self.names), *law.shape))
            table[: 1 + len(law.values)] = np.broadcast_arrays(place, *law.values)
            tables.append(table)
        return Law(self, np.hstack(tables))

    def _each(
        self, formula: Callable[..., Numeric], args: Sequence[Numeric], params: Sequence[Numeric]
    ) -> Numeric:
        """formula(member, *args, *its parameters), for the member that each element has."""
        which = np.asarray(params[0])
        if which.size == 1:
            member = self.members[int(which.item())]
            return formula(member, *args, *params[1 : 1 + len(member.names)])
        shape = np.broadcast_shapes(*map(np.shape, (*args, *params)))
        if which.ndim < len(shape) or which.size != shape[0] or len(which) != shape[0]:
            flat = [np.broadcast_to(array, shape).ravel() for array in (*args, *params)]
            return np.reshape(self._each(formula, flat[: len(args)], flat[len(args) :]), shape)
        result = np.full(shape, np.nan)
        for place, member in enumerate(self.members):
            rows = np.flatnonzero(which == place)
            if rows.size:
                arrays = (*args, *params[1 : 1 + len(member.names)])
                result[rows] = formula(member, *(_chosen(array, rows, len(shape)) for array in arrays))
        return result

    def support(self, *params: Numeric) -> tuple[Numeric, Numeric]:
        bottom = self._each(lambda member, *values: member.support(*values)[0], (), params)
        return bottom, self._each(lambda member, *values: member.support(*values)[1], (), params)

    def middle(self, params: Sequence[Numeric]) -> Numeric:
        return self._each(evaluate.interior, (), params)

    def knots(self, params: Sequence[Numeric]) -> list[Numeric]:
        which, *_ = columns = np.broadcast_arrays(*params)
        knots: list[Array] = []
        for place, member in enumerate(self.members):
            rows = which == place
            if rows.any():
                of_member = structure_of(member).knots(
                    [column[rows] for column in columns[1 : 1 + len(member.names)]]
                )
                knots += [np.full(which.shape, -np.inf) for _ in of_member[len(knots) :]]
                for column, knot in zip(knots, of_member):
                    column[rows] = knot
        return knots

    def log_never(self, params: Sequence[Numeric]) -> Numeric:
        return self._each(evaluate.log_never, (), params)

    def logpdf(self, x: Numeric, *params: Numeric) -> Numeric:
        return self._each(evaluate.logpdf, (x,), params)

    def logsf(self, x: Numeric, *params: Numeric) -> Numeric:
        return self._each(evaluate.logsf, (x,), params)

    def logcdf(self, x: Numeric, *params: Numeric) -> Numeric:
        return self._each(evaluate.logcdf, (x,), params)

    def inverse_logsf(self, logsf: Numeric, *params: Numeric) -> Numeric:
        return self._each(evaluate.inverse_logsf, (logsf,), params)

    def tail_index(self, *params: Numeric) -> Numeric:
        return self._each(evaluate.tail_index, (), params)

    def moment(self, k: Numeric, *params: Numeric) -> Numeric:
        return self._each(integrals.moment, (k,), params)

    def mean_residual_life(self, x: Numeric, *params: Numeric) -> Numeric:
        return self._each(integrals.mean_residual_life, (x,), params)

    def layer(self, attachment: Numeric, limit: Numeric, params: Sequence[Numeric]) -> Numeric:
        return self._each(integrals.layer, (attachment, limit), params)

    def gini(self, *params: Numeric) -> Numeric:
        return self._each(integrals.gini, (), params)

    def by_row(
        self,
        design_matrix: Numeric | None,
        params: Sequence[Numeric],
        standardized_effects: EffectLookup | None = None,
    ) -> Sequence[Numeric]:
        if design_matrix is None:
            return params
        which = np.asarray(params[0])
        shape = np.broadcast_shapes(which.shape, design_matrix.shape[1:])
        columns = np.ones((len(self.row_family.names) - 1, *shape))
        for place, (structure, of_member) in enumerate(self._design_by_member(design_matrix)):
            rows = np.flatnonzero(which == place)
            if rows.size:
                values_of_member = params[1 : 1 + len(self.members[place].names)]
                picked = [_chosen(value, rows, 2) for value in values_of_member]
                for column, values in zip(columns, structure.by_row(of_member, picked)):
                    column[rows if len(shape) == 2 else ...] = values
        return [which, *columns]
