"""A family's formulas extended to the whole line, on NumPy arrays and in PyTensor graphs alike."""

import math
from collections.abc import Callable

import numpy as np

from ..numerics import power_law
from ..numerics.array import (
    Array,
    Condition,
    Numeric,
    equal,
    exp,
    log,
    log1mexp,
    maximum,
    minimum,
    possibly,
    symbolic,
    where,
)
from ..numerics.quadrature import stretch
from ..numerics.roots import find_root
from .family import Family, Random
from .structure import structure_of

_INF = math.inf
# An interval this narrow, both in width and in probability, is measured by the density at its middle.
_NARROW = 1e-4


def interior(family: Family, *params: Numeric) -> Numeric:
    """A point well inside the support, at which every formula and gradient is finite."""
    middle = structure_of(family).middle(params)
    if middle is not None:
        return middle
    bottom, top = family.support(*params)
    return bottom + minimum(family.unit(*params) + abs(bottom), (top - bottom) / 2)


def log_never(family: Family, *params: Numeric) -> Numeric:
    """The log of the mass at infinity."""
    never = structure_of(family).log_never(params)
    return -_INF if never is None else never


def _patched(
    family: Family,
    formula: Callable[..., Numeric],
    x: Numeric,
    params: tuple[Numeric, ...],
    below: tuple[Condition, float],
    above: tuple[Condition, float],
) -> Numeric:
    """A formula, replaced by a constant below the support and by another above it."""
    outside = below[0] | above[0]
    if not possibly(outside):
        return formula(x, *params)
    inside = formula(where(outside, interior(family, *params), x), *params)
    return where(below[0], below[1], where(above[0], above[1], inside))


def _beyond(x: Numeric, top: Numeric, *, strictly: bool = False) -> Condition:
    if isinstance(top, float) and top == _INF:
        return x >= _INF
    return ((x > top) | (x >= _INF)) if strictly else x >= top


def logpdf(family: Family, x: Numeric, *params: Numeric) -> Numeric:
    bottom, top = family.support(*params)
    below = x < bottom
    if hasattr(family, "edge_power") and possibly(x <= bottom):
        below = below | ((x <= bottom) & (family.edge_power(*params) > np.float64(1)))
    return _patched(family, family.logpdf, x, params, (below, -_INF), (_beyond(x, top, strictly=True), -_INF))


def logsf(family: Family, x: Numeric, *params: Numeric) -> Numeric:
    bottom, top = family.support(*params)
    return _patched(family, family.logsf, x, params, (x <= bottom, 0.0), (_beyond(x, top), -_INF))


def logsf_at_limit(family: Family, x: Numeric, *params: Numeric) -> Numeric:
    """The same, but at infinity it is the limit, which is above -inf where some units never fail."""
    return maximum(logsf(family, x, *params), log_never(family, *params))


def logcdf_at_limit(family: Family, x: Numeric, *params: Numeric) -> Numeric:
    return where(equal(x, _INF), log1mexp(log_never(family, *params)) + 0.0, logcdf(family, x, *params))


def logcdf(family: Family, x: Numeric, *params: Numeric) -> Numeric:
    bottom, top = family.support(*params)
    return _patched(family, family.logcdf, x, params, (x <= bottom, -_INF), (_beyond(x, top), 0.0))


def logmass(family: Family, lower: Numeric, upper: Numeric, *params: Numeric) -> Numeric:
    """log P(lower < X <= upper), taken from whichever tail holds the digits."""
    stated = structure_of(family).log_between(lower, upper, params)
    if stated is not None:
        return stated
    # The mass is the difference of two tails, the larger and the smaller.
    large, small = logsf(family, lower, *params), logsf(family, upper, *params)
    # Log-survivals are accurate however near 0 they are, until they underflow.
    faint = small > -1e-200
    if possibly(faint):
        large = where(faint, logcdf(family, upper, *params), large)
        small = where(faint, logcdf(family, lower, *params), small)
    empty, open_ended = equal(large, -_INF) | (upper <= lower), equal(small, -_INF)
    # Here and below, -1 is put wherever a branch is not used, to keep it finite.
    gap = where(empty | open_ended, -1.0, where(open_ended, 0.0, small) - where(empty, 0.0, large))
    width = upper - lower
    lost_to_rounding = gap >= 0
    little_mass = (gap > _NARROW * minimum(large, -1e-300)) & (gap > -_NARROW)
    is_short = width < _NARROW * (lower - family.support(*params)[0])
    narrow = (lost_to_rounding | little_mass) & is_short
    mass = large + where(open_ended, 0.0, log1mexp(where(narrow, -1.0, minimum(gap, 0.0))))
    if possibly(narrow):
        middle = where(narrow, (lower + upper) / 2, interior(family, *params))
        mass = where(narrow, logpdf(family, middle, *params) + log(where(narrow, width, 1.0)), mass)
    return where(empty, -_INF, mass)


def inverse_logsf(family: Family, target: Numeric, *params: Numeric) -> Numeric:
    """The value whose log-survival is `target`."""
    invert = getattr(family, "inverse_logsf", lambda *args: solve_logsf(family, *args))
    first, last = equal(target, 0), equal(target, -_INF)
    if not possibly(first | last):
        return invert(target, *params)
    bottom, top = family.support(*params)
    return where(first, bottom, where(last, top, invert(where(first | last, -1.0, target), *params)))


def solve_logsf(family: Family, target: Numeric, *params: Numeric) -> Numeric:
    """Invert `logsf` numerically.

    The log of the cumulative hazard is nearly straight in log(x - bottom), for light and heavy tails
    and near the bottom too, so Newton's method needs few steps on it.
    """

    def ends(*values: Numeric) -> tuple[Numeric, Numeric]:
        bottom, top = family.support(*values)
        if structure_of(family).middle(values) is None:
            return bottom, top
        # A lower tail that has no end is light, and holds nothing this far out.
        return maximum(bottom, minimum(interior(family, *values), 0.0) - 1e3 * family.unit(*values)), top

    def point(t: Numeric, *values: Numeric) -> tuple[Numeric, Numeric]:
        bottom, top = ends(*values)
        log_distance, log_slope = stretch(t, log(minimum(top - bottom, 1e308)))
        return bottom + exp(log_distance), log_slope

    def equation(t: Numeric, log_goal: Numeric, *values: Numeric) -> tuple[Numeric, Numeric]:
        x, log_slope = point(t, *values)
        log_survival = logsf(family, x, *values)
        log_cumulative = log(-log_survival)
        log_hazard = logpdf(family, x, *values) - log_survival
        # Far out in a light tail that difference is noise, and the search must bisect.
        slope = where(log_cumulative < 27, exp(log_hazard + log_slope - log_cumulative), _INF)
        return log_cumulative - log_goal, slope

    bottom, top = ends(*params)
    start = log(interior(family, *params) - bottom)
    low = log(maximum(abs(bottom) * 1e-17, 1e-320))
    high = minimum(minimum(start + 680, 690.0), log(top - bottom) + 38)
    t = find_root(equation, start, low, high, (log(-target), *params))
    x = where(t > high - 1e-6, top, where(t < low + 1e-6, bottom, point(t, *params)[0]))
    return x if symbolic(x) else np.where(np.isnan(target), np.nan, x)


def draw(family: Family, random: Random, *params: Numeric) -> Numeric:
    if hasattr(family, "draw"):
        return family.draw(random, *params)
    return inverse_logsf(family, -random.exponential(), *params)


def _along_the_tail(family: Family, *params: Numeric) -> Callable[[Array], Array]:
    """Maps t to the value that lies exp(t) times as far over the bottom of the support as the median does."""
    bottom = np.maximum(family.support(*params)[0], 0)
    distance = inverse_logsf(family, np.log(0.5), *params) - bottom
    distance = np.where((distance > 0) & (distance < 1e100), distance, family.unit(*params))
    return lambda t: bottom + distance * np.exp(t)


def last_sound_value(family: Family, *params: Numeric) -> Numeric:
    """The value up to which `logsf` has half its digits or more; inf where it does not break down."""
    at = _along_the_tail(family, *params)

    def log_survival(t: Array) -> Array:
        return logsf(family, at(t), *params)

    end = power_law.breakdown(log_survival)
    return np.where(end < power_law.FARTHEST, at(power_law.halfway_down(log_survival, end)), np.inf)


def tail_index(family: Family, *params: Numeric) -> Numeric:
    """The order from which moments are infinite: the family's own, or else the power at which its tail falls.

    That is read from S(x) or from x f(x), whichever formula holds further out.
    """
    if hasattr(family, "tail_index"):
        return family.tail_index(*params) + np.zeros(np.broadcast_shapes(*map(np.shape, params)))
    at = _along_the_tail(family, *params)

    def log_survival(t: Array) -> Array:
        return logsf(family, at(t), *params)

    def log_density(t: Array) -> Array:
        return logpdf(family, at(t), *params) + np.log(at(t))

    formulas = (log_survival, log_density)
    ends = [power_law.breakdown(formula) for formula in formulas]
    powers = [
        power_law.limiting_power(formula, power_law.halfway_down(formula, end))
        for formula, end in zip(formulas, ends)
    ]
    power = np.maximum(np.where(ends[0] >= ends[1], *powers), 0)
    return np.where(family.support(*params)[1] < np.inf, np.inf, np.round(power, 10))
