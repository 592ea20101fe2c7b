"""One of several families, chosen by a parameter, so that each draw can have a law of its own kind."""

import functools
import itertools
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from ..notices import held_back, issue
from ..numerics.array import Array, Ints, Numeric
from . import evaluate, integrals
from .family import Family
from .law import Law
from .parameters import Parameter
from .settings import Setting
from .structure import Offsets, Structure, structure_of


def _chosen(array: Numeric, rows: Ints, ndim: int) -> Numeric:
    """Some rows of an array that may instead be broadcast down them."""
    return array[rows] if np.ndim(array) == ndim and len(array) > 1 else array


class Either(Family, Structure):
    """Its first parameter is the place of a member, and the rest are that member's, padded to one length.

    Its formulas take NumPy arrays only. The members may be regressions, on any formulas.
    """

    name = "average"

    def __init__(self, members: Sequence[Family]) -> None:
        self.members, self._structures = tuple(members), [structure_of(member) for member in members]
        width = max(len(member.names) for member in members)
        self.parameters = tuple(map(Parameter, ["candidate", *(f"parameter {i}" for i in range(width))]))
        self._regressions = [own for own in self._structures if own.varies_by_row]
        self.row_family = Either([own.row_family for own in self._structures]) if self._regressions else self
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
                own = (*args, *params[1 : 1 + len(member.names)])
                result[rows] = formula(member, *(_chosen(array, rows, len(shape)) for array in own))
        return result

    def support(self, *params: Numeric) -> tuple[Numeric, Numeric]:
        bottom = self._each(lambda member, *own: member.support(*own)[0], (), params)
        return bottom, self._each(lambda member, *own: member.support(*own)[1], (), params)

    def middle(self, params: Sequence[Numeric]) -> Numeric:
        return self._each(evaluate.interior, (), params)

    def knots(self, params: Sequence[Numeric]) -> list[Numeric]:
        which, *_ = columns = np.broadcast_arrays(*params)
        knots: list[Array] = []
        for place, member in enumerate(self.members):
            rows = which == place
            if rows.any():
                own = structure_of(member).knots(
                    [column[rows] for column in columns[1 : 1 + len(member.names)]]
                )
                knots += [np.full(which.shape, -np.inf) for _ in own[len(knots) :]]
                for column, knot in zip(knots, own):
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

    def leaves(self) -> list[Family]:
        return [leaf for own in self._structures for leaf in own.leaves()]

    # As regressions, the members' features stand one under another.

    def features(self, origins: Ints | slice) -> Array | None:
        if not self._regressions:
            return None
        return np.vstack([np.asarray(own.features(origins)) for own in self._regressions])

    def features_at(self, setting: Setting | None) -> Array | None:
        if not self._regressions:
            return super().features_at(setting)
        with held_back() as notices:  # every member would give the same warnings
            features = [np.asarray(each.features_at(self._part(each, setting))) for each in self._regressions]
        issue(notices)
        return np.vstack(features)

    def _part(self, structure: Structure, setting: Setting | None) -> Setting | None:
        """A setting without the covariates that only other members use."""
        others = set(self.covariates()) - set(structure.covariates())
        return setting and {name: cell for name, cell in setting.items() if name not in others}

    def by_row(
        self, features: Numeric | None, params: Sequence[Numeric], offsets: Offsets | None = None
    ) -> Sequence[Numeric]:
        if features is None:
            return params
        heights = [
            len(np.asarray(own.features(slice(0)))) if own.varies_by_row else 0 for own in self._structures
        ]
        which = np.asarray(params[0])
        shape = np.broadcast_shapes(which.shape, features.shape[1:])
        columns = np.ones((len(self.row_family.names) - 1, *shape))
        for place, ends in enumerate(itertools.pairwise(np.cumsum([0, *heights]))):
            rows = np.flatnonzero(which == place)
            if rows.size:
                own = params[1 : 1 + len(self.members[place].names)]
                own_features = features[slice(*ends)] if heights[place] else None
                picked = [_chosen(value, rows, 2) for value in own]
                for column, values in zip(columns, self._structures[place].by_row(own_features, picked)):
                    column[rows if len(shape) == 2 else ...] = values
        return [which, *columns]

    def covariates(self) -> pd.DataFrame:
        if not self._regressions:
            return super().covariates()
        table = pd.concat([own.covariates() for own in self._regressions], axis=1)
        return table.loc[:, ~table.columns.duplicated()]

    def typical_setting(self) -> dict[str, object] | None:
        settings = (own.typical_setting() or {} for own in self._regressions)
        return {name: cell for setting in settings for name, cell in setting.items()} or None

    def origins_at(self, setting: Setting) -> Ints:
        places = [own.origins_at(self._part(own, setting) or {}) for own in self._regressions]
        return functools.reduce(np.intersect1d, places)
