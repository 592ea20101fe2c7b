"""Elementary functions that take NumPy arrays or PyTensor variables alike.

A formula written with these runs on numbers and builds a differentiable graph. PyTensor is imported
only once one of its variables turns up.

A branch that `where` does not select still takes part in the gradient, as zero times its derivative.
So a branch must be given an argument at which it is finite, not merely be discarded afterwards.
"""

import functools
import importlib
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, ParamSpec, TypeAlias, TypeVar, Union, cast

import numpy as np
import scipy.special
from numpy.typing import NDArray

if TYPE_CHECKING:
    from pytensor.tensor import TensorVariable

Array: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.integer]
"""Counts, or places in another array."""
Mask: TypeAlias = NDArray[np.bool_]
Cells: TypeAlias = NDArray[Any]
"""A column as the user gave it: numbers, text or other objects."""
Numeric: TypeAlias = Union[Array, "TensorVariable"]
"""What a formula takes and gives: a number or an array of them, or a variable in a PyTensor graph."""
Condition: TypeAlias = Union[Mask, "TensorVariable"]
"""What a comparison inside a formula gives."""

_P = ParamSpec("_P")
_R = TypeVar("_R")


def symbolic(*values: Numeric) -> bool:
    """Whether any of the values is a PyTensor variable."""
    return any(hasattr(value, "owner") for value in values)


def possibly(condition: Condition) -> bool:
    """Whether a condition can hold anywhere. It lets NumPy skip a branch that a graph must keep."""
    return hasattr(condition, "owner") or bool(np.count_nonzero(condition))


def quietly(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """Run without NumPy's floating-point warnings: in log space, infinities are ordinary values."""

    @functools.wraps(function)
    def wrapper(*args: _P.args, **kwargs: _P.kwargs) -> _R:
        with np.errstate(all="ignore"):
            return function(*args, **kwargs)

    return wrapper


def _shared(on_numbers: Callable[..., Numeric], tensor_name: str) -> Callable[..., Numeric]:
    def function(*args: Numeric) -> Numeric:
        for arg in args:
            if hasattr(arg, "owner"):
                return getattr(importlib.import_module("pytensor.tensor"), tensor_name)(*args)
        return on_numbers(*args)

    function.__name__ = tensor_name
    return function


def _softplus(z: Numeric) -> Numeric:
    # Several times faster than np.logaddexp(0, z), and as accurate.
    result = np.log1p(np.exp(z))
    overflow = z > 700
    return np.where(overflow, z, result) if possibly(overflow) else result


def _log1mexp(z: Numeric) -> Numeric:
    # Each form is exact on its own side of -0.7, and the first loses only a digit down to -3.
    near = z > -3
    if not possibly(z > -0.693):
        return np.log1p(-np.exp(z))
    result = np.log(-np.expm1(z))
    if not np.all(near):
        result[~near] = np.log1p(-np.exp(z[~near]))
    return result


exp = _shared(np.exp, "exp")
expm1 = _shared(np.expm1, "expm1")
log = _shared(np.log, "log")
log1p = _shared(np.log1p, "log1p")
where = _shared(np.where, "switch")
equal = cast(Callable[..., Condition], _shared(np.equal, "eq"))
gammaln = _shared(scipy.special.gammaln, "gammaln")
erfc = _shared(scipy.special.erfc, "erfc")
erfcx = _shared(scipy.special.erfcx, "erfcx")
softplus = _shared(_softplus, "softplus")
"""log(1 + exp(z))"""
log1mexp = _shared(_log1mexp, "log1mexp")
"""log(1 - exp(z)), for z <= 0"""


def maximum(a: Numeric, b: Numeric) -> Numeric:
    """The larger value. At a tie the whole gradient goes to `a`."""
    return where(a < b, b, a) if symbolic(a, b) else np.maximum(a, b)


def minimum(a: Numeric, b: Numeric) -> Numeric:
    """The smaller value. At a tie the whole gradient goes to `a`."""
    return where(a > b, b, a) if symbolic(a, b) else np.minimum(a, b)


def weighted_rows(weights: Sequence[Numeric], rows: Numeric) -> Numeric:
    """The sum of each row times its weight. On NumPy's side, a weight is a number or a column of them."""
    if symbolic(rows, *weights):
        tensor = importlib.import_module("pytensor.tensor")
        return (tensor.stack(weights)[:, None] * rows).sum(axis=0)
    if len(weights) == 1:
        return weights[0] * rows[0]
    return np.concatenate(np.broadcast_arrays(*map(np.atleast_1d, weights)), axis=-1) @ rows


def transformed(matrix: Numeric, parts: Sequence[Numeric]) -> list[Numeric]:
    """A square matrix times a vector, each of whose parts may be a batch of numbers."""
    if symbolic(matrix, *parts):
        tensor = importlib.import_module("pytensor.tensor")
        product = (matrix * tensor.stack(parts)).sum(axis=1)
        return [product[i] for i in range(len(parts))]
    return list(np.tensordot(matrix, np.broadcast_arrays(*parts), 1))
