"""Logarithms of the regularized incomplete beta and gamma functions, free of underflow.

Each takes the tail on the near side of the mean directly, and the other as its complement. On numbers
SciPy computes that tail, and the continued fraction takes over where SciPy's result would underflow.
"""

from collections.abc import Callable

import numpy as np
import scipy.special

from .array import Numeric, exp, gammaln, log, log1mexp, symbolic, where
from .fraction import beta_fraction
from .stable import log_beta

# A beta variable with one shape this large is a gamma variable to rounding, so one fraction serves both.
_HUGE = 1e30
# Beyond this point the fraction is lost in the rounding of the exponent, and it would overflow in the end.
_FAR = 1e25
# Under a tiny shape the near tail holds nearly all, and the far one must be computed for itself.
_NEARLY_ALL = 0.999


def _log_fraction(*arguments: Numeric) -> Numeric:
    if symbolic(*arguments):
        from .fraction_op import log_beta_fraction

        return log_beta_fraction(*arguments)
    return np.log(beta_fraction(*arguments))


def _without_underflow(
    tail: Numeric, point: Numeric, by_fraction: Callable[..., Numeric], *arguments: Numeric
) -> Numeric:
    """log(tail), recomputed by the fraction where the tail or the point it was taken at underflows."""
    result = np.array(np.log(tail))
    lost = (tail < 1e-250) | (point < 1e-250)
    if np.any(lost):
        result[lost] = by_fraction(*(np.broadcast_to(value, lost.shape)[lost] for value in arguments))
    return result


def _either_tail(is_wanted: Numeric, log_tail: Numeric) -> Numeric:
    return where(is_wanted, log_tail, log1mexp(where(is_wanted, -1.0, log_tail)))


def _beta_tail(a: Numeric, b: Numeric, log_x: Numeric, log_y: Numeric) -> Numeric:
    return a * log_x + b * log_y - log_beta(a, b) - _log_fraction(a, b, exp(log_x), exp(log_y))


def log_betainc(a: Numeric, b: Numeric, log_x: Numeric, log_y: Numeric) -> Numeric:
    """log I(x; a, b), from log x and log y = log(1 - x). Swap both pairs for the complement."""
    near = log_x - log_y < log((a + 1) / (b + 1))
    a, b = where(near, a, b), where(near, b, a)
    log_x, log_y = where(near, log_x, log_y), where(near, log_y, log_x)
    if symbolic(near):
        return _either_tail(near, _beta_tail(a, b, log_x, log_y))
    x = np.exp(log_x)
    tail = np.array(scipy.special.betainc(a, b, x))
    near_one = log_y < -9  # x no longer holds the digits of 1 - x
    if np.any(near_one):
        tail[near_one] = scipy.special.betaincc(b[near_one], a[near_one], np.exp(log_y[near_one]))
    log_tail = _without_underflow(tail, x, _beta_tail, a, b, log_x, log_y)
    if np.any(full := (tail > _NEARLY_ALL) & (x > 0)):
        log_tail[full] = np.log1p(-scipy.special.betaincc(a[full], b[full], np.asarray(x)[full]))
    return _either_tail(near, log_tail)


def _gamma_tail(a: Numeric, z: Numeric, log_z: Numeric) -> Numeric:
    left = z < a + 1
    share = where(z < _FAR, z, _FAR) / _HUGE
    # Right of the mean, each pair is swapped.
    shapes = where(left, a, _HUGE), where(left, _HUGE, a)
    points = where(left, share, 1.0), where(left, 1.0, share)
    return a * log_z - z - gammaln(a) - _log_fraction(*shapes, *points)


def log_gammainc(a: Numeric, z: Numeric, log_z: Numeric, *, upper: bool) -> Numeric:
    """log P(a, z), or log Q(a, z) if `upper`. `log_z` is given apart because z may have underflowed."""
    left = z < a + 1
    if symbolic(left):
        log_tail = _gamma_tail(a, z, log_z)
    else:
        a, z, left = np.broadcast_arrays(a, z, left)
        tail = np.empty(left.shape)
        tail[left] = scipy.special.gammainc(a[left], z[left])
        tail[~left] = scipy.special.gammaincc(a[~left], z[~left])
        log_tail = np.where(z == np.inf, -np.inf, _without_underflow(tail, z, _gamma_tail, a, z, log_z))
        if np.any(full := left & (tail > _NEARLY_ALL) & (z > 0)):
            log_tail[full] = np.log1p(-scipy.special.gammaincc(a[full], z[full]))
    # Not ~left: without a compiler, PyTensor 2 inverts the bits of a flag.
    return _either_tail(z >= a + 1 if upper else left, log_tail)
