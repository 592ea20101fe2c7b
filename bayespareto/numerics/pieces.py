"""A function with one formula up to a point, and another beyond it."""

from collections.abc import Callable, Sequence

import numpy as np

from .array import Numeric, symbolic, where

Side = tuple[Callable[[Numeric], Numeric], Callable[[], Numeric]]
"""A formula, and a way to find a point at which it and its gradient are finite."""


def _both(x: Numeric, knot: Numeric, below: Side, above: Side) -> Numeric:
    is_below = x <= knot
    return where(is_below, below[0](where(is_below, x, below[1]())), above[0](where(is_below, above[1](), x)))


def _is_row_against_columns(x: Numeric, params: Sequence[Numeric]) -> bool:
    if symbolic(x, *params) or np.ndim(x) != 1 or not x.size:
        return False
    return all(np.shape(value)[-1:] in ((), (1,)) for value in params)


def either_side(x: Numeric, knot: Numeric, params: Sequence[Numeric], below: Side, above: Side) -> Numeric:
    """`below` where x is at most the knot, and `above` elsewhere. `params` are all that they depend on.

    Where a row of ordered points meets columns of parameters, as in a likelihood, only the points that lie
    among the knots get both formulas.
    """
    if not (_is_row_against_columns(x, params) and np.all(x[:-1] <= x[1:])):
        return _both(x, knot, below, above)
    first, last = np.searchsorted(x, [np.fmin.reduce(knot, None), np.fmax.reduce(knot, None)], side="right")
    result = np.empty(np.broadcast_shapes(x.shape, *map(np.shape, params)))
    if first:
        result[..., :first] = below[0](x[:first])
    if last > first:
        among = x[first:last]
        result[..., first:last] = np.where(among <= knot, below[0](among), above[0](among))
    if last < x.size:
        result[..., last:] = above[0](x[last:])
    return result
