"""NumPy's functions of draws and numbers, taken draw by draw."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..numerics.array import Array, quietly

MOST_CELLS = 50_000_000
"""The most numbers, draws times points, that one result may hold."""

_SIGNS = {
    np.add: "+", np.subtract: "-", np.multiply: "*", np.divide: "/", np.power: "**", np.floor_divide: "//",
    np.remainder: "%", np.less: "<", np.less_equal: "<=", np.greater: ">", np.greater_equal: ">=",
    np.equal: "==", np.not_equal: "!=", np.logical_and: "&", np.logical_or: "|", np.logical_xor: "^",
}  # fmt: skip
_ON_EVENTS = {
    np.bitwise_and: np.logical_and,
    np.bitwise_or: np.logical_or,
    np.bitwise_xor: np.logical_xor,
    np.invert: np.logical_not,
}


def check_cells(draws: int, points: int, remedy: str) -> None:
    if draws * points > MOST_CELLS:
        raise InputError(
            f"{draws:,} draws at {points:,} points would exceed {MOST_CELLS:,} numbers. {remedy}"
        )


class Operand(NamedTuple):
    """`values` has the draws along its first dimension, or a length of 1 there. `labels` has the others."""

    values: Array
    labels: Array

    @classmethod
    def constant(cls, numbers: Array, draws: int) -> "Operand":
        if numbers.shape[:1] == (draws,):
            raise InputError(
                f"An array of {draws:,} numbers would be taken for as many points, and not for one number a "
                "draw. Combine the Draws themselves, and not their values; or use derive."
            )
        return cls(numbers[None], np.reshape([f"{x:.10g}" for x in numbers.flat], numbers.shape))

    def padded(self, ndim: int) -> Array:
        return np.expand_dims(self.values, tuple(range(1, 1 + ndim - self.labels.ndim)))


def _enclosed(label: str) -> str:
    """A label that stays one term beside a sign."""
    depth = 0
    for letter in label:
        depth += (letter in "([") - (letter in ")]")
        if letter == " " and depth == 0:
            return f"({label})"
    return label


def _label(ufunc: np.ufunc, *labels: str) -> str:
    if ufunc in _SIGNS:
        return f" {_SIGNS[ufunc]} ".join(map(_enclosed, labels))
    if ufunc is np.negative:
        return f"-{_enclosed(labels[0])}"
    return f"{'not' if ufunc is np.logical_not else ufunc.__name__}({', '.join(labels)})"


@quietly
def applied(ufunc: np.ufunc, operands: Sequence[Operand]) -> tuple[Array, list[str], bool]:
    """The values and labels of a function of some operands, and whether it is an event: true or false."""
    ufunc = _ON_EVENTS.get(ufunc, ufunc)
    try:
        points = np.broadcast(*(operand.labels for operand in operands))
    except ValueError:
        shapes = [operand.labels.shape for operand in operands]
        raise InputError(f"Quantities of shapes {shapes} do not broadcast. Give them one shape.") from None
    check_cells(max(len(operand.values) for operand in operands), points.size, "Take fewer points at a time.")
    values = ufunc(*(operand.padded(points.ndim) for operand in operands))
    labels = list(map(functools.partial(_label, ufunc), *points.iters))
    lost = np.isnan(values).reshape(len(values), -1)
    if lost.any():
        raise InputError(
            f"{labels[np.argmax(lost.any(axis=0))]} is undefined in some draws "
            f"({lost.any(axis=1).sum():,} of {len(lost):,}), as inf - inf, 0 / 0 and the logarithm of a "
            "negative number are. Where a mean can be infinite, use quantiles."
        )
    return values.astype(float), labels, values.dtype == bool
