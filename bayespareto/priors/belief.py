"""A prior from a statement of belief."""

import math

from scipy.special import ndtri

from ..arguments import numbers
from ..errors import InputError, check_level
from .marginal import write_call


def _between(low: float, high: float, prob: float) -> str:
    z = ndtri((1 + prob) / 2)
    if low == 0:
        return write_call("HalfNormal", {"sigma": high / z}, 8)
    law = "Normal"
    if low > 0:
        law, low, high = "LogNormal", math.log(low), math.log(high)
    return write_call(law, {"mu": (low + high) / 2, "sigma": (high - low) / (2 * z)}, 8)


def belief(lower: float, upper: float, prob: float = 0.9, *, quantile: float | None = None) -> str:
    """The prior under which a parameter lies between two values with a given probability.

    It is log-normal, with the rest of the probability split evenly between the two sides. Where `lower` is
    0 it is half-normal, and where `lower` is negative, as xi of the generalized Pareto can be, normal.

    With `quantile`, the belief is about that quantile of the distribution. Give it as the prior of `scale`,
    which then follows from it and the other parameters.

    Examples
    --------
    The tail index is between 1.5 and 4, with 90% probability:

    >>> prior = {"alpha": bp.belief(1.5, 4, prob=0.9)}
    >>> prior["alpha"]
    'LogNormal(mu=0.89587973, sigma=0.29815092)'

    The B10 life is between 2,000 and 8,000 hours:

    >>> bp.belief(2000, 8000, quantile=0.1)
    'OnQuantile(LogNormal(mu=8.2940496, sigma=0.42140356), p=0.1)'
    """
    low, high = numbers(lower, "lower"), numbers(upper, "upper")
    if low.ndim or high.ndim or not -math.inf < low < high < math.inf:
        raise InputError(f"A belief needs two finite numbers, the lower first, not {lower!r} and {upper!r}.")
    law = _between(float(low), float(high), check_level(prob))
    if quantile is None:
        return law
    if low < 0:
        raise InputError(f"lower is {lower!r}, but a quantile of lifetimes or losses cannot be negative.")
    return write_call("OnQuantile", {"p": check_level(quantile, "quantile")}, first=law)
