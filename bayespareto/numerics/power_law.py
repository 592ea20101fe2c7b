"""The power at which a function falls far out, read from where its formula still has digits.

A formula such as log(1 - F) reaches -inf long before the tail ends, by cancellation or by underflow, and is
noise shortly before that. Halfway down to that point it has half its digits.

Each function takes `log_f`, which maps t = log x to log f(x), elementwise. At t = 0 it must be sound.
"""

from collections.abc import Callable

import numpy as np

from .array import Array, Mask

LogFunction = Callable[[Array], Array]

FARTHEST = 460.0
"""The last t that is tried: a factor of 1e200, which leaves room for any unit below overflow."""
_NEAREST = 0.01
_BISECTIONS = 10
"""They find t to within 1%."""
_STEADY = 1e-6
"""A relative change of slope that is too small to tell from the noise of half the digits."""
_CONVERGING = 0.85
"""A slope converges if each change is under this share of the last. The share is 0.79 for a power of x
times one of log x, 0.94 for exp(-(log x)^1.5), which has all its moments, and 1 for a lognormal."""


def _last(holds: Callable[[Array], Mask], end: Array) -> Array:
    """The last t up to `end` at which a condition holds, by bisection in log t."""
    at_end = holds(end)
    low = np.where(at_end, end, _NEAREST)
    high = end
    for _ in range(0 if at_end.all() else _BISECTIONS):
        middle = np.sqrt(low * high)
        is_held = holds(middle)
        low = np.where(is_held, middle, low)
        high = np.where(is_held, high, middle)
    return low


def breakdown(log_f: LogFunction) -> Array:
    """The t after which the formula is not finite, or is stuck at one value. It is `FARTHEST` if never."""

    def is_working(t: Array) -> Mask:
        value = log_f(t)
        return np.isfinite(value) & (value != log_f(t + 1))

    return _last(is_working, np.array(FARTHEST))


def halfway_down(log_f: LogFunction, end: Array) -> Array:
    """The t at which log f has made half of its fall from 0 to `end`."""
    level = log_f(np.zeros_like(end)) / 2 + log_f(end) / 2
    return _last(lambda t: log_f(t) >= level, end)


def limiting_power(log_f: LogFunction, end: Array) -> Array:
    """The limit of -d log f / dt, from three slopes before `end`; inf where they go on growing.

    Slopes that converge are extrapolated by Aitken's delta-squared process.
    """
    step = end / 10
    first, second, third = -np.diff([log_f(end - back * step) for back in (3, 2, 1, 0)], axis=0) / step
    change = third - second
    ratio = change / (second - first)
    is_steady = np.abs(change) <= _STEADY * np.abs(third)
    is_converging = ~is_steady & (ratio > 0) & (ratio < _CONVERGING)
    power = np.where(is_converging, third + change * ratio / (1 - ratio), third)
    return np.where(is_steady | is_converging | (change < 0), power, np.inf)
