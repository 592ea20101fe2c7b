"""A tail model's distribution: a body that follows the data, and a generalized Pareto over a threshold.

The body is a family whose hazard is multiplied by a constant in each of some bands. So its cumulative hazard
passes through a drawn level at each edge, and the family gives only the shape between them.
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..families.gpd import GeneralizedPareto
from ..laws import evaluate, integrals
from ..laws.family import Family
from ..laws.law import Law
from ..laws.parameters import Parameter
from ..laws.structure import Structure
from ..numerics.array import Array, Ints, Numeric
from ..numerics.quadrature import graded_rule

_TAIL = GeneralizedPareto()


class _Parts(NamedTuple):
    """At each edge, `baseline` is the family's cumulative hazard, and `adjusted` that of the whole."""

    body: Sequence[Numeric]
    baseline: Sequence[Numeric]
    adjusted: Sequence[Numeric]
    passed: Numeric
    """The cumulative hazard at the threshold."""
    tail: Sequence[Numeric]


def _in_band(levels: Sequence[Numeric], band: Ints) -> tuple[Array, Array]:
    """The level at which a band starts, and its rise. Band 0 lies before the first edge."""
    table = np.stack(np.broadcast_arrays(0.0, *levels), axis=-1)
    draw = np.arange(table[..., 0].size).reshape(table.shape[:-1])
    table = table.reshape(draw.size, -1)
    return table[draw, band], table[draw, band + 1] - table[draw, band]


def _line(before: Sequence[Numeric], after: Sequence[Numeric], band: Ints) -> tuple[Array, Array, Array]:
    """The straight line that takes one cumulative hazard to the other in a band: two starts and a slope."""
    (start, rise), (new_start, new_rise) = _in_band(before, band), _in_band(after, band)
    return start, new_start, np.where(band > 0, new_rise / np.maximum(rise, 1e-300), 1.0)


class BodyWithTail(Family, Structure):
    """Its formulas take NumPy arrays only. The first of the `edges` is where the data start."""

    name = "joined"

    def __init__(self, body: Family, edges: Array) -> None:
        self.body = body
        self.edges = edges
        self.row_family = self
        levels = [f"{kind} hazard {i}" for kind in ("baseline", "adjusted") for i in range(edges.size)]
        self.parameters = tuple(map(Parameter, [*body.names, *levels, "passed", "xi", "scale", "threshold"]))

    def law(self, body: Law, increments: Array, tail: Law) -> Law:
        """`increments` has a row for each band, and `tail` is a generalized Pareto that starts at an edge."""
        baseline = np.array([-body.logsf(edge) for edge in self.edges])
        adjusted = baseline[0] + np.cumsum([np.zeros(body.shape), *increments], axis=0)
        passed = adjusted[np.searchsorted(self.edges, np.max(tail.params["loc"]))]
        return Law(self, (*body.values, *baseline, *adjusted, passed, *tail.values))

    def _apart(self, params: Sequence[Numeric]) -> _Parts:
        first = len(self.body.names)
        size = self.edges.size
        return _Parts(
            params[:first], params[first : first + size], params[first + size : -4], params[-4], params[-3:]
        )

    def support(self, *params: Numeric) -> tuple[Numeric, Numeric]:
        parts = self._apart(params)
        return np.minimum(self.body.support(*parts.body)[0], params[-1]), _TAIL.support(*parts.tail)[1]

    def middle(self, params: Sequence[Numeric]) -> Numeric:
        return evaluate.interior(_TAIL, *self._apart(params).tail)

    def knots(self, params: Sequence[Numeric]) -> list[Numeric]:
        return [np.minimum(edge, params[-1]) for edge in self.edges if 0 < edge <= np.max(params[-1])]

    def leaves(self) -> list[Family]:
        return []

    def _in_body(self, x: Numeric, parts: _Parts) -> tuple[Array, Array]:
        """The log-survival; and what the log-density has beyond the family's."""
        band = np.minimum(np.searchsorted(self.edges, x), self.edges.size - 1)
        start, new_start, factor = _line(parts.baseline, parts.adjusted, band)
        of_family = evaluate.logsf(self.body, x, *parts.body)
        logsf = factor * (of_family + start) - new_start
        return logsf, logsf - of_family + np.log(factor)

    def logsf(self, x: Numeric, *params: Numeric) -> Numeric:
        parts = self._apart(params)
        is_body = x < params[-1]
        in_tail = evaluate.logsf(_TAIL, x, *parts.tail) - parts.passed
        return np.where(is_body, self._in_body(x, parts)[0], in_tail) if np.any(is_body) else in_tail

    def logpdf(self, x: Numeric, *params: Numeric) -> Numeric:
        parts = self._apart(params)
        is_body = x < params[-1]
        in_tail = evaluate.logpdf(_TAIL, x, *parts.tail) - parts.passed
        if not np.any(is_body):
            return in_tail
        return np.where(
            is_body, evaluate.logpdf(self.body, x, *parts.body) + self._in_body(x, parts)[1], in_tail
        )

    def inverse_logsf(self, logsf: Numeric, *params: Numeric) -> Numeric:
        parts = self._apart(params)
        is_body = -logsf < parts.passed
        in_tail = evaluate.inverse_logsf(_TAIL, np.minimum(logsf + parts.passed, 0), *parts.tail)
        if not np.any(is_body):
            return in_tail
        hazard = np.minimum(-logsf, parts.passed)
        band = np.sum(np.broadcast_arrays(*(level < hazard for level in parts.adjusted[:-1])), axis=0)
        start, new_start, factor = _line(parts.adjusted, parts.baseline, band)
        in_body = evaluate.inverse_logsf(self.body, factor * (start - hazard) - new_start, *parts.body)
        return np.where(is_body, np.minimum(in_body, params[-1]), in_tail)

    def layer(self, attachment: Numeric, limit: Numeric, params: Sequence[Numeric]) -> Numeric:
        """A band holds so little probability that a short rule serves for it."""
        parts = self._apart(params)
        end = attachment + limit
        start = np.maximum(attachment, params[-1])
        in_tail = np.where(
            end > start, integrals.layer(_TAIL, start, np.maximum(end - start, 0), *parts.tail), 0
        )
        total = in_tail * np.exp(-parts.passed)
        columns = [np.expand_dims(value, -1) for value in params]
        for low, high in itertools.pairwise([0.0, *self.edges[self.edges > 0]]):
            first = np.maximum(attachment, low)
            last = np.minimum(np.minimum(end, high), params[-1])
            if np.any(last > first):
                points, weights = graded_rule(first, np.maximum(last, first))
                total = total + (np.exp(evaluate.logsf(self, points, *columns)) * weights).sum(axis=-1)
        return total

    def tail_index(self, *params: Numeric) -> Numeric:
        return _TAIL.tail_index(*self._apart(params).tail)

    def moment(self, k: Numeric, *params: Numeric) -> Numeric:
        bottom = self.support(*params)[0]
        return (
            np.where(k == 1, bottom + self.layer(bottom, np.inf, params), np.nan)
            if np.any(k == 1)
            else np.nan
        )

    def mean_residual_life(self, x: Numeric, *params: Numeric) -> Numeric:
        in_tail = _TAIL.mean_residual_life(x, *self._apart(params).tail)
        if np.all(x >= params[-1]):
            return in_tail
        return np.where(
            x >= params[-1], in_tail, self.layer(x, np.inf, params) / np.exp(evaluate.logsf(self, x, *params))
        )
