"""The distribution of a row taken at random, where the rows of a regression each have their own."""

import functools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.special import log_softmax

from ..numerics.array import Array, Ints, Numeric
from . import evaluate, integrals
from .family import Family
from .law import Law
from .parameters import Location, Parameter
from .structure import Structure, structure_of

MOST_COMPONENTS = 32
"""Each costs as much as a whole distribution. With a normal covariate, so many give a layer to within 1%."""


class RowMixture(Family, Structure):
    """A finite mixture of one family. Its formulas take NumPy arrays only.

    For each component in turn, its parameters are the log of the weight and then those of the family.
    """

    def __init__(self, base: Family, components: int) -> None:
        self.base = base
        self.row_family = self
        self.name = f"mixture of {base.name}"
        of_one: tuple[Parameter, ...] = (Location("log_weight"), *base.parameters)
        self.parameters = tuple(
            replace(parameter, name=f"{parameter.name}[{i}]")
            for i in range(components)
            for parameter in of_one
        )

    def _components(self, params: Sequence[Numeric]) -> Iterator[tuple[Numeric, Sequence[Numeric]]]:
        width = 1 + len(self.base.names)
        return ((params[i], params[i + 1 : i + width]) for i in range(0, len(params), width))

    def _each(self, formula: Callable[..., Numeric], params: Sequence[Numeric]) -> Iterator[Numeric]:
        return (formula(self.base, *values) for _, values in self._components(params))

    def _mean(
        self, formula: Callable[..., Numeric], args: Sequence[Numeric], params: Sequence[Numeric]
    ) -> Numeric:
        return sum(
            np.exp(log_weight) * formula(self.base, *args, *values)
            for log_weight, values in self._components(params)
        )

    def _log_mean(
        self, log_formula: Callable[..., Numeric], args: Sequence[Numeric], params: Sequence[Numeric]
    ) -> Numeric:
        terms = (
            log_weight + log_formula(self.base, *args, *values)
            for log_weight, values in self._components(params)
        )
        return functools.reduce(np.logaddexp, terms)

    def support(self, *params: Numeric) -> tuple[Numeric, Numeric]:
        bottoms, tops = zip(*(self.base.support(*values) for _, values in self._components(params)))
        return functools.reduce(np.minimum, bottoms), functools.reduce(np.maximum, tops)

    def unit(self, *params: Numeric) -> Numeric:
        return functools.reduce(
            np.maximum, (self.base.unit(*values) for _, values in self._components(params))
        )

    def middle(self, params: Sequence[Numeric]) -> Numeric:
        return functools.reduce(np.minimum, self._each(evaluate.interior, params))

    def knots(self, params: Sequence[Numeric]) -> list[Numeric]:
        starts = [start for start in self._each(integrals.lowest, params) if np.any(start > 0)]
        inner = (structure_of(self.base).knots(values) for _, values in self._components(params))
        return [*starts, *(knot for knots in inner for knot in knots)]

    def leaves(self) -> list[Family]:
        return structure_of(self.base).leaves()

    def log_never(self, params: Sequence[Numeric]) -> Numeric:
        return self._log_mean(evaluate.log_never, (), params)

    def logpdf(self, x: Numeric, *params: Numeric) -> Numeric:
        return self._log_mean(evaluate.logpdf, (x,), params)

    def logcdf(self, x: Numeric, *params: Numeric) -> Numeric:
        return np.minimum(self._log_mean(evaluate.logcdf, (x,), params), 0)

    def logsf(self, x: Numeric, *params: Numeric) -> Numeric:
        """Where the survival is near 1, its digits are in the cdf."""
        logsf: Numeric = -np.inf
        cdf: Numeric = 0.0
        for log_weight, values in self._components(params):
            of_component = evaluate.logsf(self.base, x, *values)
            logsf = np.logaddexp(logsf, log_weight + of_component)
            cdf = cdf - np.exp(log_weight) * np.expm1(of_component)
        return np.where(cdf < 0.5, np.log1p(-cdf), logsf)

    def tail_index(self, *params: Numeric) -> Numeric:
        return functools.reduce(np.minimum, self._each(evaluate.tail_index, params))

    def moment(self, k: Numeric, *params: Numeric) -> Numeric:
        return self._mean(integrals.moment, (k,), params)

    def layer(self, attachment: Numeric, limit: Numeric, params: Sequence[Numeric]) -> Numeric:
        return self._mean(integrals.layer, (attachment, limit), params)

    def mean_residual_life(self, x: Numeric, *params: Numeric) -> Numeric:
        def log_excess(family: Family, x: Numeric, *values: Numeric) -> Numeric:
            return evaluate.logsf(family, x, *values) + np.log(
                integrals.mean_residual_life(family, x, *values)
            )

        return np.exp(self._log_mean(log_excess, (x,), params) - evaluate.logsf(self, x, *params))


def mixture_of(laws: Sequence[Law], log_weights: Sequence[Array]) -> Law:
    """The distributions are of one family, and their weights need not sum to 1."""
    if len(laws) == 1:
        return laws[0]
    normalized = log_softmax(np.broadcast_arrays(*log_weights), axis=0)
    values = (value for log_weight, law in zip(normalized, laws) for value in (log_weight, *law.values))
    return Law(RowMixture(laws[0].family, len(laws)), values)


def representatives(coordinates: Array, counts: Ints | Array, most: int) -> tuple[Ints, Ints]:
    """Some rows that stand for all; and for each row, the place among them of the one that stands for it.

    It is divisive clustering: the cluster with the largest sum of squares along a coordinate is halved there,
    and each is represented by the row nearest its mean. So up to `most` distinct rows are kept exactly.
    """
    coordinates = coordinates.reshape(len(coordinates), -1)

    def spread(rows: Ints) -> tuple[float, int]:
        points = coordinates[rows] - coordinates[rows[0]]
        squares = counts[rows] @ (points - np.average(points, axis=0, weights=counts[rows])) ** 2
        return float(squares.max()), int(squares.argmax())

    clusters = [np.arange(len(coordinates))]
    spreads = [spread(clusters[0])]
    while len(clusters) < most and max(spreads)[0] > 0:
        widest = spreads.index(max(spreads))
        rows = clusters.pop(widest)
        along = coordinates[rows, spreads.pop(widest)[1]]
        is_low = along - along.min() <= np.ptp(along) / 2
        clusters += [rows[is_low], rows[~is_low]]
        spreads += map(spread, clusters[-2:])
    chosen = np.empty(len(clusters), dtype=int)
    places = np.empty(len(coordinates), dtype=int)
    for place, rows in enumerate(clusters):
        centre = np.average(coordinates[rows], axis=0, weights=counts[rows])
        chosen[place] = rows[np.argmin(np.sum((coordinates[rows] - centre) ** 2, axis=1))]
        places[rows] = place
    return chosen, places
