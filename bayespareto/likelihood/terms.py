"""The one likelihood: each row gives the mass of its interval, over the mass of its window.

The rows are split by kind once, so that no formula is evaluated where it is not needed.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ..data.data import Data, rows_of, with_rows
from ..data.rows import Rows
from ..laws import evaluate, narrow
from ..laws.family import Family
from ..laws.structure import structure_of
from ..laws.window import is_open_below
from ..numerics.array import Array, Ints, Mask, Numeric

FORMULAS: dict[str, Callable[..., Array]] = {
    "exact": evaluate.logpdf,
    "above": evaluate.logsf,
    "below": evaluate.logcdf,
    "between": narrow.logmass,
}


class Piece(NamedTuple):
    """The rows that need one formula. `sign` is 1 for their intervals, and -1 for their windows."""

    kind: str
    sign: int
    rows: Ints
    points: tuple[Array, ...]


class LikelihoodTerm(NamedTuple):
    """A weighted sum of one formula. Windows have negative weights."""

    kind: str
    weights: Array
    points: tuple[Array, ...]
    design_matrix: Array | None = None
    """In a regression: a column for each row."""

    def take(self, rows: Ints | slice) -> "LikelihoodTerm":
        return LikelihoodTerm(
            self.kind,
            self.weights[rows],
            tuple(column[rows] for column in self.points),
            None if self.design_matrix is None else self.design_matrix[:, rows],
        )

    def parts(self, most: int) -> Iterator["LikelihoodTerm"]:
        return (self.take(slice(start, start + most)) for start in range(0, self.weights.size, most))

    def values(self, family: Family, *params: Numeric) -> Array:
        structure = structure_of(family)
        return FORMULAS[self.kind](
            structure.row_family, *self.points, *structure.by_row(self.design_matrix, params)
        )


def _is_informative(rows: Rows) -> Mask:
    """A row that fills its window, such as a unit censored at its entry, always has probability 1."""
    return (rows.lower > rows.truncated_below) | (rows.upper < rows.truncated_above)


def informative_rows(rows: Rows) -> Rows:
    """The rows that enter the likelihood; or all of them, where none does."""
    kept = _is_informative(rows)
    return rows if kept.all() or not kept.any() else rows.take(kept)


def informative(data: Data) -> Data:
    """The same for data. Whatever is chosen by looking at the data must look at these."""
    rows = informative_rows(rows_of(data))
    return data if rows is rows_of(data) else with_rows(data, rows)


def pieces(data: Data) -> Iterator[Piece]:
    lower, upper = rows_of(data).cut()
    is_informative = _is_informative(rows_of(data))
    for sign, low, high in ((1, lower, upper), (-1, data.truncated_below, data.truncated_above)):
        if sign < 0 and not rows_of(data).is_truncated:
            return
        exact = low == high
        open_below = is_open_below(low)
        open_above = high == np.inf
        for kind, chosen, ends in (
            ("exact", exact, (low,)),
            ("above", open_above & ~open_below, (low,)),
            ("below", open_below & ~(exact | open_above), (high,)),
            ("between", ~(exact | open_below | open_above), (low, high)),
        ):
            if (rows := np.flatnonzero(chosen & is_informative)).size:
                yield Piece(kind, sign, rows, tuple(end[rows] for end in ends))


def _merged(piece: Piece, data: Data) -> LikelihoodTerm:
    points, counts = piece.points, None
    if len(points) == 1 and data.count.max() == 1:
        points[0].sort()  # many times faster than finding the order
    else:
        order = np.argsort(points[0])
        if len(points) > 1 and np.any(np.diff(points[0][order]) == 0):
            order = np.lexsort(points[::-1])
        points, counts = tuple(column[order] for column in points), data.count[piece.rows[order]]
    new = np.append(True, np.any([column[1:] != column[:-1] for column in points], axis=0))
    if counts is None and new.all():
        return LikelihoodTerm(piece.kind, np.broadcast_to(float(piece.sign), new.shape), points)
    firsts = np.flatnonzero(new)
    weights = np.diff(firsts, append=new.size) if counts is None else np.add.reduceat(counts, firsts)
    return LikelihoodTerm(
        piece.kind, piece.sign * weights.astype(float), tuple(column[firsts] for column in points)
    )


def _apart(piece: Piece, data: Data, design_matrix: Array | None) -> LikelihoodTerm:
    return LikelihoodTerm(
        piece.kind, piece.sign * data.count[piece.rows].astype(float), piece.points, design_matrix
    )


def collect(data: Data, family: Family) -> tuple[LikelihoodTerm, ...]:
    """The terms of the log-likelihood. Without covariates each is in order, with ties merged."""
    structure, terms = structure_of(family), []
    for piece in pieces(data):
        design_matrix = structure.design_matrix(rows_of(data).origin[piece.rows])
        terms.append(_merged(piece, data) if design_matrix is None else _apart(piece, data, design_matrix))
    return tuple(terms)


def pointwise(family: Family, data: Data, *params: Numeric) -> Array:
    """The log-likelihood of one unit of each row (columns), at each set of parameters (rows)."""
    columns = [np.reshape(value, (-1, 1)) for value in np.broadcast_arrays(*params)]
    result = np.zeros((len(columns[0]), len(data)))
    step = max(1, 200_000 // len(data))
    with np.errstate(all="ignore"):
        for piece in pieces(data):
            term = _apart(piece, data, structure_of(family).design_matrix(rows_of(data).origin[piece.rows]))
            for start in range(0, len(result), step):
                block = slice(start, start + step)
                values = term.values(family, *(column[block] for column in columns))
                result[block, piece.rows] += piece.sign * values
    return np.where(np.isnan(result), -np.inf, result)
