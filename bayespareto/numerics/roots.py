"""Roots of many increasing functions at once, by Newton's method inside a shrinking bracket."""

from collections.abc import Callable, Sequence

import numpy as np

from .array import Numeric, symbolic, where

_MOST_STEPS = 200

Equation = Callable[..., tuple[Numeric, Numeric]]
"""Maps (t, *args) to the value and the slope of a function that increases in t."""


def _step(
    equation: Equation, t: Numeric, low: Numeric, high: Numeric, last: Numeric, *args: Numeric
) -> list[Numeric]:
    value, slope = equation(t, *args)
    low, high = where(value < 0, t, low), where(value < 0, high, t)
    newton = t - value / slope
    # Bisect when Newton leaves the bracket, or would cross half of it without having slowed down.
    size = abs(newton - t)
    is_inside = (newton >= low) & (newton <= high) & (slope < np.inf)
    is_short = (size < last / 2) | (size < (high - low) / 2)
    moved = where(is_inside & is_short, newton, (low + high) / 2)
    return [moved, low, high, abs(moved - t)]


def find_root(
    equation: Equation, start: Numeric, low: Numeric, high: Numeric, args: Sequence[Numeric]
) -> Numeric:
    """Solve equation(t, *args) = 0 for t in [low, high], elementwise. With no root there, t is an end."""
    if symbolic(start, *args):
        return _find_root_in_graph(equation, start, low, high, args)
    full = np.broadcast_arrays(start, low, high, np.inf, *args)
    state = [np.array(array, dtype=float).ravel() for array in full]
    root = np.full(full[0].size, np.nan)
    active = np.arange(root.size)
    for _ in range(_MOST_STEPS):
        state[:4] = _step(equation, *state)
        root[active] = state[0]
        going = state[3] > 1e-12
        if not going.any():
            break
        if not going.all():
            active = active[going]
            state = [array[going] for array in state]
    return root.reshape(full[0].shape)


def _find_root_in_graph(
    equation: Equation, start: Numeric, low: Numeric, high: Numeric, args: Sequence[Numeric]
) -> Numeric:
    import pytensor
    import pytensor.tensor as pt
    from pytensor.gradient import disconnected_grad
    from pytensor.scan.utils import until

    def iterate(*state: Numeric) -> Numeric:
        moved = _step(equation, *state)
        return moved, until(pt.eq(pt.any(moved[3] > 1e-12), 0))

    full = pt.broadcast_arrays(
        *(pt.as_tensor(x).astype("float64") for x in (start, low, high, np.inf, *args))
    )
    flat = [disconnected_grad(array).ravel() for array in full]
    paths = pytensor.scan(
        iterate, outputs_info=flat[:4], non_sequences=flat[4:], n_steps=_MOST_STEPS, return_updates=False
    )
    root = paths[0][-1].reshape(full[0].shape, ndim=full[0].ndim)
    root = disconnected_grad(pt.specify_shape(root, full[0].type.shape))
    # A term that is zero, but carries the gradient of the implicit function.
    value, slope = equation(root, *args)
    shift = where(abs(value / slope) < np.inf, value / disconnected_grad(slope), 0.0)
    return root - (shift - disconnected_grad(shift))
