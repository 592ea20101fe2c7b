"""Compositions of elementary functions that lose all their digits when written the obvious way."""

import math
from collections.abc import Sequence

import scipy.special

from .array import (
    Numeric,
    equal,
    erfc,
    erfcx,
    exp,
    expm1,
    gammaln,
    log,
    log1mexp,
    log1p,
    maximum,
    minimum,
    possibly,
    softplus,
    symbolic,
    where,
)

# Below this logarithm, 1 + exp(z) rounds to 1.
_NEGLIGIBLE = -37.0
# The power series below are exact to rounding inside this radius.
SERIES_RADIUS = 0.01


def _polynomial(u: Numeric, coefficients: Sequence[float]) -> Numeric:
    total: Numeric = coefficients[-1]
    for coefficient in reversed(coefficients[:-1]):
        total = total * u + coefficient
    return total


def log_ratio(x: Numeric, scale: Numeric) -> Numeric:
    """log(x / scale) for x >= scale, accurate where x barely exceeds it."""
    return log1p((x - scale) / scale)


def times(factor: Numeric, logarithm: Numeric) -> Numeric:
    """factor * logarithm, where 0 * -inf is 0 because 0 ** 0 is 1."""
    vanishes = equal(factor, 0)
    if not possibly(vanishes):
        return factor * logarithm
    return factor * where(vanishes & equal(logarithm, -math.inf), 0.0, logarithm)


def log_sum(a: Numeric, b: Numeric) -> Numeric:
    """log(exp(a) + exp(b))"""
    larger, smaller = where(a < b, b, a), where(a < b, a, b)
    return larger + log1p(exp(smaller - maximum(larger, -1e300)))


def log_expm1(y: Numeric) -> Numeric:
    """log(exp(y) - 1), the inverse of softplus."""
    return y + log1mexp(-y)


def log_softplus(z: Numeric) -> Numeric:
    """log(log(1 + exp(z)))"""
    return where(z < _NEGLIGIBLE, z, log(softplus(maximum(z, _NEGLIGIBLE))))


def cloglog(log_p: Numeric) -> Numeric:
    """log(-log(1 - p)), from log p."""
    return where(log_p < _NEGLIGIBLE, log_p, log(-log1mexp(maximum(log_p, _NEGLIGIBLE))))


def log_inverse_cloglog(z: Numeric) -> Numeric:
    """log(1 - exp(-exp(z))): the log-cdf, from the logarithm of the cumulative hazard."""
    return where(z < _NEGLIGIBLE, z, log1mexp(-exp(minimum(maximum(z, _NEGLIGIBLE), 7.0))))


def log1p_minus(u: Numeric) -> Numeric:
    """log(1 + u) - u"""
    small = abs(u) < SERIES_RADIUS
    if not possibly(small):
        return log1p(u) - u
    v = where(small, u, 0.0)
    series = v * v * _polynomial(v, [(-1) ** (j + 1) / (j + 2) for j in range(8)])
    return where(small, series, log1p(u) - u)


def log1p_over(u: Numeric) -> Numeric:
    """log(1 + u) / u, smooth through u = 0."""
    # The value is accurate however small u is, but its gradient is not.
    small = abs(u) < 1e-4 if symbolic(u) else equal(u, 0)
    if not possibly(small):
        return log1p(u) / u
    v = where(small, 1.0, u)
    return where(small, _polynomial(where(small, u, 0.0), [1, -1 / 2, 1 / 3, -1 / 4]), log1p(v) / v)


def expm1_over(u: Numeric) -> Numeric:
    """(exp(u) - 1) / u, smooth through u = 0."""
    if not symbolic(u):
        return scipy.special.exprel(u)
    small = abs(u) < 1e-4
    v = where(small, 1.0, u)
    return where(small, _polynomial(u, [1, 1 / 2, 1 / 6, 1 / 24]), expm1(v) / v)


def log_rising(z: Numeric, step: Numeric) -> Numeric:
    """log Γ(z + step) - log Γ(z). For large z the two are differenced inside Stirling's series."""
    large = (z > 1000) & (z + step > 1000)
    direct = gammaln(z + step) - gammaln(z)
    if not possibly(large):
        return direct
    v, s = where(large, z, 1000.0), where(large, step, 0.0)
    stirling = (v - 0.5) * log1p(s / v) + s * log(v + s) - s + (1 / (v + s) - 1 / v) / 12
    return where(large, stirling, direct)


def log_beta(a: Numeric, b: Numeric) -> Numeric:
    """log B(a, b), accurate where one argument dwarfs the other."""
    small, large = where(a < b, a, b), where(a < b, b, a)
    return gammaln(small) - log_rising(large, small)


def log_normal_cdf(z: Numeric) -> Numeric:
    """log Φ(z)"""
    if not symbolic(z):
        return scipy.special.log_ndtr(z)
    left, right = -minimum(z, -1.0) / math.sqrt(2), maximum(z, -1.0) / math.sqrt(2)
    return where(z <= -1, log(erfcx(left) / 2) - left * left, log1p(-erfc(right) / 2))


def inverse_log_normal_cdf(log_p: Numeric) -> Numeric:
    """The z at which log Φ(z) is log p."""
    if not symbolic(log_p):
        return scipy.special.ndtri_exp(log_p)
    is_lower = log_p < -math.log(2)
    log_tail = where(is_lower, log_p, log1mexp(maximum(log_p, -1.0)))
    # Hastings' (1955) approximation is good to 5e-4, and two of Newton's steps square that twice.
    t = (-2 * log_tail) ** 0.5
    z = _polynomial(t, [2.515517, 0.802853, 0.010328]) / _polynomial(t, [1, 1.432788, 0.189269, 0.001308]) - t
    for _ in range(2):
        mills_ratio = math.sqrt(math.pi / 2) * erfcx(-z / math.sqrt(2))
        z = z - (log(mills_ratio) - (z * z + math.log(2 * math.pi)) / 2 - log_tail) * mills_ratio
    return where(is_lower, z, -z)
