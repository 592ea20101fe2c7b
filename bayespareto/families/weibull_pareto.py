import math

from ..laws.family import Family, Limit, Spelling
from ..laws.parameters import Shape, Threshold
from ..numerics.array import Numeric, equal, exp, log, where
from ..numerics.stable import log_inverse_cloglog, log_ratio, times


def _toward_weibull(t: float, shape: float, scale: float) -> tuple[float, float, float]:
    depth = 10 * math.log(t)  # the threshold lies exp(-depth) below the scale, and must not underflow
    return shape * depth, 1 / depth, scale * math.exp(-depth)


class WeibullPareto(Family):
    """A distribution whose log(x/scale) is Weibull distributed: Kayid's (2021) rival WP."""

    name = "weibull_pareto"
    formula = "S = exp(-(rate log(x/scale))^shape), x ≥ scale"
    parameters = (Shape("shape"), Shape("rate", spread=1.5), Threshold("scale"))
    spellings = {"theta": Spelling("scale")}
    limits = (Limit("weibull", _toward_weibull),)

    def logpdf(self, x: Numeric, shape: Numeric, rate: Numeric, scale: Numeric) -> Numeric:
        z = rate * log_ratio(x, scale)
        return log(shape * rate) - log(x) + times(shape - 1, log(z)) - z**shape

    def logsf(self, x: Numeric, shape: Numeric, rate: Numeric, scale: Numeric) -> Numeric:
        return -((rate * log_ratio(x, scale)) ** shape)

    def logcdf(self, x: Numeric, shape: Numeric, rate: Numeric, scale: Numeric) -> Numeric:
        return log_inverse_cloglog(shape * log(rate * log_ratio(x, scale)))

    def inverse_logsf(self, logsf: Numeric, shape: Numeric, rate: Numeric, scale: Numeric) -> Numeric:
        return scale * exp((-logsf) ** (1 / shape) / rate)

    def edge_power(self, shape: Numeric, rate: Numeric, scale: Numeric) -> Numeric:
        return shape

    def tail_index(self, shape: Numeric, rate: Numeric, scale: Numeric) -> Numeric:
        return where(shape > 1, math.inf, where(equal(shape, 1), rate, 0.0))
