"""A prior from a statement of belief."""

import math

from scipy.special import ndtri

from ..errors import InputError, check_level
from ..families.quantities import numbers
from .marginal import write_call


def belief(lower: float, upper: float, prob: float = 0.9) -> str:
    """The prior under which a parameter lies between two values with a given probability.

    It is log-normal, with the rest of the probability split evenly between the two sides. Where `lower` is
    0 it is half-normal, and where `lower` is negative, as xi of the generalized Pareto can be, normal.

    Examples
    --------
    The tail index is between 1.5 and 4, with 90% probability:

    >>> prior = {"alpha": bp.belief(1.5, 4, prob=0.9)}
    >>> prior["alpha"]
    'LogNormal(mu=0.89587973, sigma=0.29815092)'
    """
    low, high = numbers(lower, "lower"), numbers(upper, "upper")
    if low.ndim or high.ndim or not -math.inf < low < high < math.inf:
        raise InputError(f"A belief needs two finite numbers, the lower first, not {lower!r} and {upper!r}.")
    z = ndtri((1 + check_level(prob)) / 2)
    if low == 0:
        return write_call("HalfNormal", {"sigma": high / z}, 8)
    law, low, high = ("LogNormal", math.log(low), math.log(high)) if low > 0 else ("Normal", low, high)
    return write_call(law, {"mu": (low + high) / 2, "sigma": (high - low) / (2 * z)}, 8)
