"""A coreset: a few of many weighted points, reweighted so that any smooth function keeps nearly its sum.

The points are cut into cells. In each, non-negative least squares finds weights on a few of its points
that reproduce its Chebyshev moments; Carathéodory's theorem says that one point a moment is enough.
"""

import functools
import itertools
from collections.abc import Iterator

import numpy as np
from scipy.optimize import nnls
from scipy.special import expit

from .array import Array, Ints

_DEGREES = {1: 11, 2: 8}  # of the polynomials whose sums are matched, in one dimension and in two
_KEPT_AT_ENDS = 8  # the most extreme points, which are not condensed
_CHUNK = 8192  # points whose polynomials are computed at once


@functools.cache
def _orders(dimensions: int) -> tuple[Ints, ...]:
    degree = _DEGREES[dimensions]
    return tuple(
        np.array([k for k in itertools.product(range(degree + 1), repeat=dimensions) if sum(k) <= degree]).T
    )


def _chebyshev(z: Array, degree: int) -> Array:
    twice = 2 * z
    table = np.empty((degree + 1, z.size))
    table[0] = 1
    table[1] = z
    for k in range(2, degree + 1):
        np.subtract(np.multiply(twice, table[k - 1], out=table[k]), table[k - 2], out=table[k])
    return table


def _matched(points: Array, weights: Array, low: Array, width: Array) -> tuple[Ints, Array] | None:
    """Places and weights with the moments of one cell, if they can be found."""
    dimensions, size = points.shape
    orders = _orders(dimensions)

    def tables(part: Array) -> list[Array]:
        return [
            _chebyshev((row - a) * (2 / b) - 1, _DEGREES[dimensions])
            for row, a, b in zip(part, low, np.where(width > 0, width, 1))
        ]

    moments: Array | float = 0.0
    for start in range(0, size, _CHUNK):
        first, *second = tables(points[:, start : start + _CHUNK])
        part = weights[start : start + _CHUNK]
        moments = moments + ((first * part) @ second[0].T if second else first @ np.ascontiguousarray(part))
    goal = np.asarray(moments)[orders]
    # The candidates are spread by rank, crowded toward the cell's faces, and include its heaviest point.
    ranks = ((size - 1) * np.sin(np.linspace(0, np.pi / 2, 8 * goal.size)) ** 2).astype(int)
    places = np.unique(
        [*ranks, *(np.argsort(points[1])[ranks] if dimensions > 1 else ()), np.argmax(weights)]
    )
    basis = np.prod([table[order] for table, order in zip(tables(points[:, places]), orders)], axis=0)
    try:
        shares, residual = nnls(basis, goal / goal[0], maxiter=30 * places.size)
    except RuntimeError:
        return None
    return (places[shares > 0], goal[0] * shares[shares > 0]) if residual < 1e-11 else None


def _cell(points: Array, weights: Array, widest: Array) -> tuple[Ints, Array]:
    """The places and weights that stand for some points, which are in order of their first coordinate."""
    dimensions, size = points.shape
    if size <= 1.5 * _orders(dimensions)[0].size:
        return np.arange(size), np.array(weights, dtype=float)
    low = points.min(axis=1)
    width = np.ptp(points, axis=1)
    if np.all(width <= widest) and (found := _matched(points, weights, low, width)):
        return found
    axis = int(np.argmax(width / widest))
    below = points[axis] < low[axis] + width[axis] / 2
    if below.all() or not below.any():
        return np.array([0]), np.array([weights.sum()])  # the points differ by rounding alone
    kept_places, kept_weights = [], []
    for half in map(np.flatnonzero, (below, ~below)):
        places, new_weights = _cell(points[:, half], weights[half], widest)
        kept_places.append(half[places])
        kept_weights.append(new_weights)
    return np.concatenate(kept_places), np.concatenate(kept_weights)


def _panels(size: int, step: float) -> Iterator[slice]:
    """Runs of ranks that shrink toward either end, where a density changes fastest and may be singular."""
    reach = np.log(size / _KEPT_AT_ENDS)
    inner = (size * expit(np.linspace(-reach, reach, 2 + int(2 * reach / step)))).astype(int)
    return itertools.starmap(slice, itertools.pairwise(np.unique([0, *inner, size]).tolist()))


def condense(points: Array, weights: Array, level: int) -> tuple[Ints, Array]:
    """The places of a few points, and their new, positive weights. Each `level` halves the cells.

    `points` has a row for each of one or two coordinates, and is in order of the first.
    """
    fineness = 0.5**level
    places, shares = [], []
    for panel in _panels(points.shape[1], 1.5 * fineness):
        kept, new = _cell(points[:, panel], weights[panel], fineness * np.array([3.0, 3.0])[: len(points)])
        places.append(panel.start + kept)
        shares.append(new)
    return np.concatenate(places), np.concatenate(shares)
