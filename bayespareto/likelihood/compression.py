"""A surrogate likelihood, or coreset: a few weighted rows with the log-likelihood of many.

It serves where all rows have one distribution.
"""

import itertools
from collections.abc import Sequence

import numpy as np

from ..numerics.array import Array
from ..numerics.condense import condense
from ..numerics.gauss import gauss_rule
from .terms import LikelihoodTerm

LEVELS = 3
"""Each level is twice as fine as the one before. After the last comes the full sum."""
_FEWEST = {1: 500, 2: 2500}
"""The rows worth compressing, by the number of their ends: about twice as many as would be left."""
_FEWEST_BETWEEN_EDGES = 100
"""A stretch with so few rows has hardly more than `condense` would keep of it."""
_KEPT_AT_ENDS = 2
"""The smallest and the largest values stay out of Gauss's rule, since a support may end beside them."""


def _coordinates(points: Sequence[Array], edge: float) -> Array:
    """Coordinates in which a formula is smooth, even where it is singular at the edge."""
    distance = np.log(points[0] - edge)
    return (
        distance[None] if len(points) == 1 else np.array([distance, np.log(points[1] - points[0]) - distance])
    )


def _compressed(term: LikelihoodTerm, edges: Sequence[float], level: int) -> LikelihoodTerm:
    if term.design_matrix is not None or term.weights.size < _FEWEST[len(term.points)] * 2**level:
        return term
    sign, start = np.sign(term.weights[0]), term.points[0]
    places, weights = [], []
    for edge, end in itertools.pairwise([*edges, np.inf]):
        first, last = np.searchsorted(start, [edge, end])
        inner = np.searchsorted(start, edge, "right")
        # Rows that start on the edge itself have no distance from it, and are measured from further down.
        for low, high, origin in ((first, inner, edge / 2), (inner, last, edge)):
            sizes = term.weights[low:high] if sign > 0 else -term.weights[low:high]
            if high - low > _FEWEST_BETWEEN_EDGES:
                rows, sizes = condense(
                    _coordinates([column[low:high] for column in term.points], origin), sizes, level
                )
            else:
                rows = np.arange(high - low)
            places.append(low + rows)
            weights.append(sign * sizes)
    chosen = np.concatenate(places)
    return LikelihoodTerm(term.kind, np.concatenate(weights), tuple(column[chosen] for column in term.points))


def compress(
    terms: tuple[LikelihoodTerm, ...], edges: Sequence[float], level: int
) -> tuple[LikelihoodTerm, ...]:
    """Large terms as a few hundred of their own rows. `edges` are the points at which a support may start."""
    if level >= LEVELS:
        return terms
    return tuple(_compressed(term, sorted({0.0, *edges} - {np.inf}), level) for term in terms)


def _by_gauss(term: LikelihoodTerm, edges: Sequence[float], size: int) -> LikelihoodTerm:
    if (
        term.design_matrix is not None
        or len(term.points) > 1
        or term.weights.size < 2.2 * (size + 2 * _KEPT_AT_ENDS)
    ):
        return term
    inner, values = slice(_KEPT_AT_ENDS, -_KEPT_AT_ENDS), term.points[0]
    if any(values[inner][0] <= edge <= values[inner][-1] for edge in edges):
        return term
    edge, sign = max(edge for edge in (0.0, *edges) if edge < values[inner][0]), np.sign(term.weights[0])
    nodes, weights = gauss_rule(_coordinates([values[inner]], edge)[0], sign * term.weights[inner], size)

    def joined(column: Array, middle: Array) -> Array:
        return np.concatenate([column[: inner.start], middle, column[inner.stop :]])

    return LikelihoodTerm(
        term.kind, joined(term.weights, sign * weights), (joined(values, edge + np.exp(nodes)),)
    )


def by_gauss(
    terms: tuple[LikelihoodTerm, ...], edges: Sequence[float], size: int
) -> tuple[LikelihoodTerm, ...]:
    """Terms of a few dozen rows or more as their extremes, and `size` nodes of Gauss's rule for the rest."""
    return tuple(_by_gauss(term, edges, size) for term in terms)
