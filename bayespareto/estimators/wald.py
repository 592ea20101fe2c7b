"""Wald intervals. That of a derived quantity is made on a scale that has no ends, and transformed back.

So it is on the logarithm for a quantile or a hazard, and on the logit for a probability.
"""

import contextlib
import math

import numpy as np
from scipy.special import expit, logit, ndtri

from ..errors import InputError
from ..likelihood.space import space_of
from ..notices import held_back
from ..numerics.array import Array, quietly
from .maximum import Maximum
from .profile import Quantity

_STEPS = np.array([0.01, 0.03, 0.1, 0.7, 1.0])  # as shares of the reach
_REACH_WITH_UNITS = 100.0
_REACH = 10.0
"""How far a quantity's range is explored along each coordinate. Further out, a shape's digits cancel."""
_FLAT = 1e-6
"""A quantity that changes by less than this share over the last step has reached its bound."""


def plain(value: float, error: float, prob: float) -> tuple[float, float]:
    half = float(ndtri((1 + prob) / 2)) * error
    return value - half, value + half


def _explored(maximum: Maximum, quantity: Quantity) -> Array:
    """A quantity at ever greater distances from the estimate, with a row for each direction."""
    likelihood = maximum.likelihood
    space = space_of(likelihood)
    centre = space.coordinates(maximum.params)
    values = np.full((2, centre.size, _STEPS.size), np.nan)
    with held_back():
        for side, place in np.ndindex(values.shape[:2]):
            has_units = likelihood.family.parameter(space.axes[place].name).has_units
            points = np.tile(centre, (_STEPS.size, 1))
            points[:, place] += (-1) ** side * _STEPS * (_REACH_WITH_UNITS if has_units else _REACH)
            with contextlib.suppress(InputError):  # a window may hold no probability so far out
                values[side, place] = quantity({**likelihood.fixed, **space.values(points)})
    return values.reshape(-1, _STEPS.size)


def _upper_bound(values: Array) -> float:
    """The value at which a positive quantity levels off, such as a restricted mean's limit; or 1; or inf."""
    top = float(np.max(values, where=~np.isnan(values), initial=0))
    if np.any(np.all(values[:, -2:] >= top * (1 - _FLAT), axis=1)):
        return top
    return 1.0 if top <= 1 else math.inf


@quietly
def derived(
    maximum: Maximum, quantity: Quantity, value: float, error: float, prob: float
) -> tuple[float, float]:
    """The interval of a quantity with this value and standard error. It is plain if the sign can change."""
    sign = math.copysign(1, value)
    size = abs(value)
    sizes = sign * _explored(maximum, quantity)
    top = _upper_bound(sizes)
    if not (size and error) or np.any(sizes < 0):
        return plain(value, error, prob)
    if size < top < math.inf:
        share = size / top
        ends = top * expit(plain(logit(share), error / (size * (1 - share)), prob))
    else:
        ends = np.exp(plain(math.log(size), error / size, prob))
    lower, upper = np.sort(sign * ends)
    return float(lower), float(upper)
