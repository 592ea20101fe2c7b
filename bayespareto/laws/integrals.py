"""Moments and other integrals of a distribution: in closed form where that is sound, and else by quadrature.

Everything here takes NumPy arrays that broadcast, and integrates survival functions rather than
densities, which are infinite at some thresholds.
"""

import itertools
from collections.abc import Callable, Sequence

import numpy as np
from scipy.special import binom

from ..numerics.array import Numeric
from ..numerics.quadrature import integrate
from . import evaluate
from .family import Family, is_built_in
from .structure import structure_of

# Beyond this cumulative hazard, differences of logarithms have lost too many digits to be used.
_DEEP = 1e5
_NOTHING = 1e-30
"""A light lower tail with this much mass adds nothing to an integral."""


def _fill(known: Numeric, compute: Callable[..., Numeric], *args: Numeric) -> Numeric:
    """Replace each NaN in `known` by compute(*args) at the same place."""
    result, *full = np.broadcast_arrays(known, *args)
    result, wanted = result.astype(float), np.isnan(result)
    for arg in full:
        wanted = wanted & ~np.isnan(arg)
    if wanted.any():
        result[wanted] = compute(*(arg[wanted] for arg in full))
    return result


def closed_form(family: Family, method: str, *args: Numeric) -> Numeric:
    return getattr(family, method)(*args) if hasattr(family, method) else np.nan


def lowest(family: Family, *params: Numeric) -> Numeric:
    """The bottom of the support; or where that is below 0, and may be -inf, where the mass begins."""
    bottom = family.support(*params)[0]
    if not np.any(bottom < 0):
        return bottom
    return np.where(bottom < 0, evaluate.inverse_logsf(family, np.float64(-_NOTHING), *params), bottom)


def stretches(cuts: Sequence[Numeric], length: Numeric) -> list[tuple[Numeric, Numeric]]:
    """The start and the length of each part into which some distances cut the range from 0 to `length`."""
    if not cuts:
        return [(0.0, length)]
    *inside, length = np.broadcast_arrays(*(np.clip(cut, 0, length) for cut in cuts), length)
    ends = [0.0, *np.sort(inside, axis=0), length]
    return [(np.where(b > a, a, 0.0), np.where(b > a, b - a, 0.0)) for a, b in itertools.pairwise(ends)]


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
        bottom, top = lowest(family, *values), family.support(*values)[1]
        room = np.minimum(x - bottom, top - x)
        a, b, c, d, at = (-evaluate.logsf(family, x + j * 1e-3 * room, *values) for j in (-2, -1, 1, 2, 0))
        slope = at * (8 * np.log(c / b) - np.log(d / a)) / (12e-3 * room)
        return np.where(at < np.inf, slope, np.inf)

    return _fill(np.where(logsf < -_DEEP, np.nan, rate), slope_of_cumulative, x, *params)


def _power_tail(family: Family, *params: Numeric) -> tuple[Numeric, Numeric]:
    """The value past which a user's `logsf` must be continued as a power, or inf; and that power."""
    if all(map(is_built_in, structure_of(family).leaves())):
        return np.inf, np.inf
    index = evaluate.tail_index(family, *params)
    return np.where(index < np.inf, evaluate.last_sound_value(family, *params), np.inf), index


def _continued_logsf(family: Family, x: Numeric, last: Numeric, index: Numeric, *params: Numeric) -> Numeric:
    if not np.any(x > last):
        return evaluate.logsf(family, x, *params)
    logsf = evaluate.logsf(family, np.minimum(x, last), *params)
    return np.where(x > last, logsf - index * np.log(x / last), logsf)


def _above(
    family: Family, log_weight: Callable[..., Numeric], start: Numeric, length: Numeric, *args: Numeric
) -> Numeric:
    """The integral of exp(log_weight(start, d, logsf, order)) S(start + d) / S(start) over 0 < d < length.

    `args` is the order, then the parameters. `start` must not lie below the support.
    """
    params = args[1:]
    tail = _power_tail(family, *params)
    at_start = _continued_logsf(family, start, *tail, *params)

    def log_integrand(
        d: Numeric, passed: Numeric, start: Numeric, at_start: Numeric, order: Numeric, *rest: Numeric
    ) -> Numeric:
        logsf = _continued_logsf(family, start + passed + d, *rest)
        return logsf - at_start + log_weight(start, passed + d, logsf, order)

    def part(passed: Numeric, length: Numeric) -> Numeric:
        near, far = (_distance(family, start + passed, rise, *params) for rise in (0.5, 2.0))
        typical = np.maximum(np.sqrt(near) * np.sqrt(far), 1e-16 * (start + passed))
        typical = np.where(np.isnan(typical), length, typical)
        columns = (passed, start, at_start, args[0], *tail, *params)
        return integrate(log_integrand, length, typical, np.log(far / near), columns)

    length = np.minimum(length, family.support(*params)[1] - start)
    cuts = [knot - start for knot in structure_of(family).knots(params)]
    return sum(itertools.starmap(part, stretches(cuts, length)))


def _distance(family: Family, start: Numeric, rise: float, *params: Numeric) -> Numeric:
    """How far past `start` the cumulative hazard, of the units that can fail, has risen by so much."""
    goal = evaluate.logsf(family, start, *params) - rise
    goal = np.logaddexp(goal, evaluate.log_never(family, *params) + np.log(-np.expm1(-rise)))
    return evaluate.inverse_logsf(family, goal, *params) - start


def _below(family: Family, end: Numeric, order: Numeric, *params: Numeric) -> Numeric:
    """E[(end - X)^order; X < end]"""

    def log_integrand(d: Numeric, passed: Numeric, end: Numeric, order: Numeric, *values: Numeric) -> Numeric:
        gap = passed + d
        return np.log(order) + (order - 1) * np.log(gap) + evaluate.logcdf(family, end - gap, *values)

    def part(passed: Numeric, length: Numeric) -> Numeric:
        at_end = evaluate.logcdf(family, end - passed, *params)
        halfway = evaluate.inverse_logsf(family, np.log1p(-np.exp(at_end) / 2), *params)
        return integrate(log_integrand, length, end - passed - halfway, 1.0, (passed, end, order, *params))

    cuts = [end - knot for knot in structure_of(family).knots(params)]
    return sum(itertools.starmap(part, stretches(cuts, end - lowest(family, *params))))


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
        # Where the support reaches below zero, only whole orders have a meaning. The others come out as NaN.
        return bottom**k + sum(
            np.where(
                j <= k, binom(k, j) * bottom ** (k - j) * _excess_moment(family, bottom, j, *values), 0.0
            )
            for j in range(1, int(k.max()) + 1)
        )

    known = np.where(
        k >= evaluate.tail_index(family, *params), np.inf, closed_form(family, "moment", k, *params)
    )
    return _fill(np.where(k == 0, 1.0, known), by_quadrature, k, lowest(family, *params), *params)


def mean_residual_life(family: Family, x: Numeric, *params: Numeric) -> Numeric:
    start, top = np.maximum(x, lowest(family, *params)), family.support(*params)[1]
    known = closed_form(family, "mean_residual_life", start, *params)

    def by_quadrature(start: Numeric, *values: Numeric) -> Numeric:
        # So deep in a light tail, the hazard is constant over what life is left.
        spent = evaluate.logsf(family, start, *values) < -1e9
        known = np.where(spent, 1 / hazard(family, start, *values), np.nan)
        return _fill(known, lambda a, *v: _above(family, _unweighted, a, np.inf, 1.0, *v), start, *values)

    known = np.where(evaluate.tail_index(family, *params) <= 1, np.inf, np.where(start >= top, 0.0, known))
    return _fill(known, by_quadrature, start, *params) + (start - x)


def layer(family: Family, attachment: Numeric, limit: Numeric, *params: Numeric) -> Numeric:
    """E min(max(X - attachment, 0), limit)"""
    certain = np.clip(lowest(family, *params) - attachment, 0, limit)
    start, length = attachment + certain, limit - certain
    stated = structure_of(family).layer(start, length, params)
    if stated is not None:
        return certain + stated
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

    # The raw moments of a concentrated distribution cancel, and so do those of one that reaches below 0.
    known = np.where((m2 > 1.05 * m1**2) & (lowest(family, *params) >= 0), from_raw, np.nan)
    return _fill(np.where((m2, m3, m4)[k - 2] == np.inf, np.inf, known), about_the_mean, m1, *params)


def lorenz(family: Family, p: Numeric, *params: Numeric) -> Numeric:
    mean = moment(family, np.float64(1), *params)
    q = np.maximum(evaluate.inverse_logsf(family, np.log1p(-p), *params), lowest(family, *params))
    share = np.where(p < 1, 1 - (1 - p) * (q + mean_residual_life(family, q, *params)) / mean, 1.0)

    def from_below(p: Numeric, q: Numeric, mean: Numeric, *values: Numeric) -> Numeric:
        return (p * q - _below(family, q, 1.0, *values)) / mean

    mean = np.where(mean < np.inf, mean, np.nan)
    return _fill(np.where(share > 1e-3, share, np.nan), from_below, p, q, mean, *params) + 0 * mean


def gini(family: Family, *params: Numeric) -> Numeric:
    def by_quadrature(mean: Numeric, *values: Numeric) -> Numeric:
        bottom = lowest(family, *values)
        return (
            _above(family, lambda a, d, logsf, _: np.log(-np.expm1(logsf)), bottom, np.inf, 1.0, *values)
            / mean
        )

    mean = moment(family, np.float64(1), *params)
    mean = np.where(mean < np.inf, mean, np.nan)
    return _fill(closed_form(family, "gini", *params) + 0 * mean, by_quadrature, mean, *params)
