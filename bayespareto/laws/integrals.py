"""Moments and other integrals of a law: by its closed form where that is sound, and else by quadrature.

Everything here takes NumPy arrays that broadcast, and integrates survival functions rather than
densities, which are infinite at some thresholds.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import binom

from ..numerics.array import Numeric
from ..numerics.quadrature import integrate
from . import evaluate
from .family import Family

# Beyond this cumulative hazard, differences of logarithms have lost too many digits to be used.
_DEEP = 1e5


def _fill(known: Numeric, compute: Callable[..., Numeric], *args: Numeric) -> Numeric:
    """Replace each NaN in `known` by compute(*args) at the same place."""
    result, *full = np.broadcast_arrays(known, *args)
    result, wanted = result.astype(float), np.isnan(result)
    for arg in full:
        wanted = wanted & ~np.isnan(arg)
    if wanted.any():
        result[wanted] = compute(*(arg[wanted] for arg in full))
    return result


def _closed(family: Family, method: str, *args: Numeric) -> Numeric:
    return getattr(family, method)(*args) if hasattr(family, method) else np.nan


def excess(x: Numeric, log_partial_mean: Numeric, logsf: Numeric) -> Numeric:
    """The mean residual life from log E[X; X > x], or NaN where the subtraction would cancel."""
    life = np.exp(log_partial_mean - logsf) - x
    return np.where(life > 1e-4 * x * np.maximum(-logsf, 1), life, np.nan)


def hazard(family: Family, x: Numeric, *params: Numeric) -> Numeric:
    logsf = evaluate.logsf(family, x, *params)
    rate = np.exp(evaluate.logpdf(family, x, *params) - logsf)
    if not np.any(logsf < -_DEEP):
        return rate

    def slope_of_cumulative(x: Numeric, *values: Numeric) -> Numeric:
        bottom, top = family.support(*values)
        room = np.minimum(x - bottom, top - x)
        a, b, c, d, at = (-evaluate.logsf(family, x + j * 1e-3 * room, *values) for j in (-2, -1, 1, 2, 0))
        slope = at * (8 * np.log(c / b) - np.log(d / a)) / (12e-3 * room)
        return np.where(at < np.inf, slope, np.inf)

    return _fill(np.where(logsf < -_DEEP, np.nan, rate), slope_of_cumulative, x, *params)


def _above(
    family: Family, log_weight: Callable[..., Numeric], start: Numeric, length: Numeric, *args: Numeric
) -> Numeric:
    """The integral of exp(log_weight(start, d, logsf, order)) S(start + d) / S(start) over 0 < d < length.

    `args` is the order, then the parameters. `start` must not lie below the support.
    """
    params = args[1:]
    at_start = evaluate.logsf(family, start, *params)
    near, far = (evaluate.inverse_logsf(family, at_start - rise, *params) - start for rise in (0.5, 2.0))

    def log_integrand(
        d: Numeric, start: Numeric, at_start: Numeric, order: Numeric, *values: Numeric
    ) -> Numeric:
        logsf = evaluate.logsf(family, start + d, *values)
        return logsf - at_start + log_weight(start, d, logsf, order)

    length = np.minimum(length, family.support(*params)[1] - start)
    typical = np.maximum(np.sqrt(near) * np.sqrt(far), 1e-16 * start)
    return integrate(log_integrand, length, typical, np.log(far / near), (start, at_start, *args))


def _below(family: Family, end: Numeric, order: Numeric, *params: Numeric) -> Numeric:
    """E[(end - X)^order; X < end]"""
    at_end = evaluate.logcdf(family, end, *params)
    halfway = evaluate.inverse_logsf(family, np.log1p(-np.exp(at_end) / 2), *params)

    def log_integrand(d: Numeric, end: Numeric, order: Numeric, *values: Numeric) -> Numeric:
        return np.log(order) + (order - 1) * np.log(d) + evaluate.logcdf(family, end - d, *values)

    return integrate(
        log_integrand, end - family.support(*params)[0], end - halfway, 1.0, (end, order, *params)
    )


def _unweighted(*_: Numeric) -> float:
    return 0.0


def _excess_moment(family: Family, start: Numeric, k: Numeric, *params: Numeric) -> Numeric:
    """E[(X - start)^k | X > start]"""
    return k * _above(family, lambda a, d, _, k: (k - 1) * np.log(d), start, np.inf, k, *params)


def moment(family: Family, k: Numeric, *params: Numeric) -> Numeric:
    def by_quadrature(k: Numeric, bottom: Numeric, *values: Numeric) -> Numeric:
        grown = _above(
            family, lambda a, d, _, k: (k - 1) * np.log(a + d), np.maximum(bottom, 0), np.inf, k, *values
        )
        return _fill(np.where(bottom < 0, np.nan, bottom**k + k * grown), by_binomial, k, bottom, *values)

    def by_binomial(k: Numeric, bottom: Numeric, *values: Numeric) -> Numeric:
        # A location below zero: only whole orders have a meaning, and the others come out as NaN.
        return bottom**k + sum(
            np.where(
                j <= k, binom(k, j) * bottom ** (k - j) * _excess_moment(family, bottom, j, *values), 0.0
            )
            for j in range(1, int(k.max()) + 1)
        )

    known = np.where(k >= evaluate.tail_index(family, *params), np.inf, _closed(family, "moment", k, *params))
    return _fill(np.where(k == 0, 1.0, known), by_quadrature, k, family.support(*params)[0], *params)


def mean_residual_life(family: Family, x: Numeric, *params: Numeric) -> Numeric:
    bottom, top = family.support(*params)
    start = np.maximum(x, bottom)
    known = _closed(family, "mean_residual_life", start, *params)

    def by_quadrature(start: Numeric, *values: Numeric) -> Numeric:
        # So deep in a light tail, the hazard is constant over what life is left.
        spent = evaluate.logsf(family, start, *values) < -1e9
        known = np.where(spent, 1 / hazard(family, start, *values), np.nan)
        return _fill(known, lambda a, *v: _above(family, _unweighted, a, np.inf, 1.0, *v), start, *values)

    known = np.where(evaluate.tail_index(family, *params) <= 1, np.inf, np.where(start >= top, 0.0, known))
    return _fill(known, by_quadrature, start, *params) + (start - x)


def layer(family: Family, attachment: Numeric, limit: Numeric, *params: Numeric) -> Numeric:
    """E min(max(X - attachment, 0), limit)"""
    certain = np.clip(family.support(*params)[0] - attachment, 0, limit)
    start, length = attachment + certain, limit - certain
    reached = np.exp(evaluate.logsf(family, start, *params))
    known = np.where((length == 0) | (reached == 0), 0.0, np.nan)
    if np.any(length == np.inf):
        known = np.where(length == np.inf, mean_residual_life(family, start, *params), known)
    paid = _fill(known, lambda a, w, *v: _above(family, _unweighted, a, w, 1.0, *v), start, length, *params)
    return certain + reached * paid


def central_moment(family: Family, k: int, *params: Numeric) -> Numeric:
    """E (X - mean)^k for k = 2, 3 or 4, or inf where E X^k is."""
    m1, m2, m3, m4 = (moment(family, np.float64(j), *params) if j <= k else 0.0 for j in (1, 2, 3, 4))
    from_raw = {
        2: m2 - m1**2,
        3: m3 - 3 * m1 * m2 + 2 * m1**3,
        4: m4 - 4 * m1 * m3 + 6 * m1**2 * m2 - 3 * m1**4,
    }[k]

    def about_the_mean(mean: Numeric, *values: Numeric) -> Numeric:
        above = _excess_moment(family, mean, k, *values) * np.exp(evaluate.logsf(family, mean, *values))
        return above + (-1) ** k * _below(family, mean, k, *values)

    # The raw moments of a concentrated law cancel.
    known = np.where(m2 > 1.05 * m1**2, from_raw, np.nan)
    return _fill(np.where((m2, m3, m4)[k - 2] == np.inf, np.inf, known), about_the_mean, m1, *params)


def lorenz(family: Family, p: Numeric, *params: Numeric) -> Numeric:
    mean = moment(family, np.float64(1), *params)
    q = evaluate.inverse_logsf(family, np.log1p(-p), *params)
    share = np.where(p < 1, 1 - (1 - p) * (q + mean_residual_life(family, q, *params)) / mean, 1.0)

    def from_below(p: Numeric, q: Numeric, mean: Numeric, *values: Numeric) -> Numeric:
        return (p * q - _below(family, q, 1.0, *values)) / mean

    mean = np.where(mean < np.inf, mean, np.nan)
    return _fill(np.where(share > 1e-3, share, np.nan), from_below, p, q, mean, *params) + 0 * mean


def gini(family: Family, *params: Numeric) -> Numeric:
    def by_quadrature(mean: Numeric, *values: Numeric) -> Numeric:
        bottom = family.support(*values)[0]
        return (
            _above(family, lambda a, d, logsf, _: np.log(-np.expm1(logsf)), bottom, np.inf, 1.0, *values)
            / mean
        )

    mean = moment(family, np.float64(1), *params)
    mean = np.where(mean < np.inf, mean, np.nan)
    return _fill(_closed(family, "gini", *params) + 0 * mean, by_quadrature, mean, *params)
