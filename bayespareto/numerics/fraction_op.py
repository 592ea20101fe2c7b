"""The continued fraction as a PyTensor operation, with its gradient.

PyTensor's own incomplete beta and gamma functions underflow in the tails, and their gradients take
many seconds to compile. This one runs a small Numba kernel under the C and Numba backends alike.
"""

from typing import Any

import numba
import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import DisconnectedType
from pytensor.graph import Apply, Op
from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_default_op_cache_key
from pytensor.tensor import TensorVariable

from .array import Numeric
from .fraction import COMPLEX_STEP, beta_fraction

_fraction = numba.njit(error_model="numpy")(beta_fraction)


@numba.njit(error_model="numpy", cache=True)
def _kernel(a: Numeric, b: Numeric, x: Numeric, y: Numeric) -> tuple[Numeric, Numeric, Numeric, Numeric]:
    """The logarithm of the fraction, and its derivatives in a, b and x by complex steps."""
    value, in_a, in_b, in_x = np.empty(a.size), np.empty(a.size), np.empty(a.size), np.empty(a.size)
    for i in range(a.size):
        if not (a[i] > 0 and b[i] > 0 and x[i] >= 0 and y[i] >= 0 and a[i] + b[i] < 1e150):
            value[i] = in_a[i] = in_b[i] = in_x[i] = np.nan
            continue
        p, q, u, v = complex(a[i]), complex(b[i]), complex(x[i]), complex(y[i])
        step_a, step_b = COMPLEX_STEP * a[i], COMPLEX_STEP * b[i]
        step_x = COMPLEX_STEP * max(min(x[i], y[i]), 1e-100)
        result = _fraction(p + 1j * step_a, q, u, v)
        value[i] = np.log(result.real)
        in_a[i] = result.imag / result.real / step_a
        in_b[i] = _fraction(p, q + 1j * step_b, u, v).imag / result.real / step_b
        in_x[i] = _fraction(p, q, u + 1j * step_x, v - 1j * step_x).imag / result.real / step_x
    return value, in_a, in_b, in_x


class LogBetaFraction(Op):
    """Maps four vectors of one length to the value and the three derivatives of `_kernel`."""

    __props__ = ()

    def make_node(self, *inputs: Numeric) -> Apply:
        return Apply(self, list(inputs), [pt.dvector() for _ in range(4)])

    def perform(self, node: Apply, inputs: list[Numeric], outputs: list[list[Numeric]]) -> None:
        for cell, result in zip(outputs, _kernel(*(np.array(vector) for vector in inputs))):
            cell[0] = result

    def infer_shape(self, *args: Any) -> list[Any]:
        # PyTensor 2 and 3 differ in what they pass before the input shapes.
        return [args[-1][0]] * 4

    def __str__(self) -> str:
        # PyTensor prints this where it finds no JAX form of an operation.
        return 'LogBetaFraction (it runs under nuts_sampler="pymc" or "nutpie", and not under JAX)'

    def _second(
        self, inputs: list[TensorVariable], direction: tuple[Numeric, ...], step: Numeric
    ) -> list[TensorVariable]:
        """How the three derivatives change along a direction, by central differences: about nine digits."""
        ahead, behind = (
            self(*(value + sign * step * way for value, way in zip(inputs, direction))) for sign in (1, -1)
        )
        return [(high - low) / (2 * step) for high, low in zip(ahead[1:], behind[1:])]

    def pullback(
        self, inputs: list[TensorVariable], outputs: list[TensorVariable], cotangents: list[TensorVariable]
    ) -> list[TensorVariable]:
        a, b, x, y = inputs
        used = [
            i for i, cotangent in enumerate(cotangents) if not isinstance(cotangent.type, DisconnectedType)
        ]
        # x and y move together, and the smaller of them holds the digits.
        ways = [((1, 0, 0, 0), a), ((0, 1, 0, 0), b), ((0, 0, 1, -1), pt.minimum(x, y))]
        totals = []
        for first, (direction, size) in zip(outputs[1:], ways):
            changes = [first, *(self._second(inputs, direction, 1e-5 * size) if used != [0] else ())]
            totals.append(sum(cotangents[i] * changes[i] for i in used))
        in_a, in_b, in_x = totals
        return [in_a, in_b, pt.switch(x < y, in_x, 0.0), pt.switch(x < y, 0.0, -in_x)]

    if not hasattr(Op, "pullback"):
        L_op = pullback


@register_funcify_default_op_cache_key(LogBetaFraction)
def _for_numba(op: Op, **kwargs: object) -> object:
    @numba_njit
    def log_beta_fraction(a: Numeric, b: Numeric, x: Numeric, y: Numeric) -> object:
        return _kernel(a, b, x, y)

    # PyTensor caches compiled graphs on disk under this number: raise it when the kernel changes.
    return log_beta_fraction, 1


def log_beta_fraction(*arguments: Numeric) -> Numeric:
    """The graph of log(beta_fraction(a, b, x, y)), for arguments that broadcast."""
    full = pt.broadcast_arrays(*(pt.as_tensor(argument).astype("float64") for argument in arguments))
    value = LogBetaFraction()(*(argument.ravel() for argument in full))[0]
    return pt.specify_shape(value.reshape(full[0].shape, ndim=full[0].ndim), full[0].type.shape)
