"""The one likelihood: each row gives the mass of its interval, over the mass of its window.

The rows are split by kind once, so that no formula is evaluated where it is not needed.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..data.data import Data
from ..families import evaluate
from ..families.base import Family
from ..numerics.array import Array

FORMULAS = {"exact": evaluate.logpdf, "above": evaluate.logsf, "below": evaluate.logcdf, "between": evaluate.logmass}


class Piece(NamedTuple):
    """The rows that need one formula. `sign` is 1 for their intervals, and -1 for their windows."""

    kind: str
    sign: int
    rows: Array
    points: tuple[Array, ...]


class Term(NamedTuple):
    """A weighted sum of one formula. Windows have negative weights."""

    kind: str
    weights: Array
    points: tuple[Array, ...]

    def values(self, family: Family, *params: Array) -> Array:
        return FORMULAS[self.kind](family, *self.points, *params)


def cut(data: Data) -> tuple[Array, Array]:
    """Each row's interval, cut to its window."""
    return np.maximum(data.lower, data.truncated_below), np.minimum(data.upper, data.truncated_above)


def pieces(data: Data) -> Iterator[Piece]:
    lower, upper = cut(data)
    # A row that fills its window has probability 1.
    telling = (lower > data.truncated_below) | (upper < data.truncated_above)
    for sign, low, high in ((1, lower, upper), (-1, data.truncated_below, data.truncated_above)):
        for kind, chosen, ends in (
            ("exact", low == high, (low,)),
            ("above", (low > 0) & (high == np.inf), (low,)),
            ("below", (low == 0) & (low < high) & (high < np.inf), (high,)),
            ("between", (low > 0) & (low < high) & (high < np.inf), (low, high)),
        ):
            if (rows := np.flatnonzero(chosen & telling)).size:
                yield Piece(kind, sign, rows, tuple(end[rows] for end in ends))


def collect(data: Data) -> tuple[Term, ...]:
    """The terms of the log-likelihood, with tied rows collapsed into weights."""
    terms = []
    for piece in pieces(data):
        # Pairs of ends sort far faster as complex numbers than as rows.
        keys = piece.points[0] if len(piece.points) == 1 else piece.points[0] + 1j * piece.points[1]
        distinct, index = np.unique(keys, return_inverse=True)
        points = (distinct,) if len(piece.points) == 1 else (distinct.real.copy(), distinct.imag.copy())
        terms.append(Term(piece.kind, piece.sign * np.bincount(index, data.count[piece.rows]), points))
    return tuple(terms)


def pointwise(family: Family, data: Data, *params: Array) -> Array:
    """The log-likelihood of one unit of each row (columns), at each set of parameters (rows)."""
    columns = [np.reshape(value, (-1, 1)) for value in np.broadcast_arrays(*params)]
    result = np.zeros((len(columns[0]), len(data)))
    step = max(1, 200_000 // len(data))
    with np.errstate(all="ignore"):
        for piece in pieces(data):
            for start in range(0, len(result), step):
                block = slice(start, start + step)
                values = FORMULAS[piece.kind](family, *piece.points, *(column[block] for column in columns))
                result[block, piece.rows] += piece.sign * values
    return np.where(np.isnan(result), -np.inf, result)
