import math

from ..numerics.array import Array, equal, exp, log, where
from ..numerics.stable import log_inverse_cloglog, log_ratio, times
from .base import Family, Limit, Spelling
from .parameters import Shape, Threshold


def _toward_weibull(t: float, shape: float, scale: float) -> tuple[float, float, float]:
    depth = 10 * math.log(t)  # the threshold lies exp(-depth) below the scale, and must not underflow
    return shape * depth, 1 / depth, scale * math.exp(-depth)


class WeibullPareto(Family):
    """A law whose log(x/scale) is Weibull distributed: Kayid's (2021) rival WP."""

    name = "weibull_pareto"
    formula = "S = exp(-(rate log(x/scale))^shape), x ≥ scale"
    parameters = (Shape("shape"), Shape("rate", spread=1.5), Threshold("scale"))
    spellings = {"theta": Spelling("scale")}
    limits = (Limit("weibull", _toward_weibull),)

    def logpdf(self, x: Array, shape: Array, rate: Array, scale: Array) -> Array:
        z = rate * log_ratio(x, scale)
        return log(shape * rate) - log(x) + times(shape - 1, log(z)) - z**shape

    def logsf(self, x: Array, shape: Array, rate: Array, scale: Array) -> Array:
        return -((rate * log_ratio(x, scale)) ** shape)

    def logcdf(self, x: Array, shape: Array, rate: Array, scale: Array) -> Array:
        return log_inverse_cloglog(shape * log(rate * log_ratio(x, scale)))

    def inverse_logsf(self, logsf: Array, shape: Array, rate: Array, scale: Array) -> Array:
        return scale * exp((-logsf) ** (1 / shape) / rate)

    def edge_power(self, shape: Array, rate: Array, scale: Array) -> Array:
        return shape

    def tail_index(self, shape: Array, rate: Array, scale: Array) -> Array:
        return where(shape > 1, math.inf, where(equal(shape, 1), rate, 0.0))
