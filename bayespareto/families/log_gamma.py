from ..laws.family import Family, Random
from ..laws.parameters import Shape, TailIndex, Threshold
from ..numerics.array import Numeric, exp, log
from ..numerics.stable import log_ratio
from .gamma import Gamma

_GAMMA = Gamma()


class LogGamma(Family):
    """A distribution whose log(x/scale) is gamma distributed. It is only a limit of the Beta-Pareto."""

    name = "log_gamma"
    listed = False
    parameters = (Shape("shape"), TailIndex("rate"), Threshold("scale"))

    def logpdf(self, x: Numeric, shape: Numeric, rate: Numeric, scale: Numeric) -> Numeric:
        return _GAMMA.logpdf(log_ratio(x, scale), shape, 1 / rate) - log(x)

    def logsf(self, x: Numeric, shape: Numeric, rate: Numeric, scale: Numeric) -> Numeric:
        return _GAMMA.logsf(log_ratio(x, scale), shape, 1 / rate)

    def logcdf(self, x: Numeric, shape: Numeric, rate: Numeric, scale: Numeric) -> Numeric:
        return _GAMMA.logcdf(log_ratio(x, scale), shape, 1 / rate)

    def draw(self, random: Random, shape: Numeric, rate: Numeric, scale: Numeric) -> Numeric:
        return scale * exp(random.gamma(shape) / rate)

    def edge_power(self, shape: Numeric, rate: Numeric, scale: Numeric) -> Numeric:
        return shape

    def tail_index(self, shape: Numeric, rate: Numeric, scale: Numeric) -> Numeric:
        return rate
