from ..numerics.array import Array, exp, log
from ..numerics.stable import log_ratio
from .base import Family, Random
from .gamma import Gamma
from .parameters import Shape, TailIndex, Threshold

_GAMMA = Gamma()


class LogGamma(Family):
    """A law whose log(x/scale) is gamma distributed. It serves only as a limit of the Beta-Pareto."""

    name = "log_gamma"
    listed = False
    parameters = (Shape("shape"), TailIndex("rate"), Threshold("scale"))

    def logpdf(self, x: Array, shape: Array, rate: Array, scale: Array) -> Array:
        return _GAMMA.logpdf(log_ratio(x, scale), shape, 1 / rate) - log(x)

    def logsf(self, x: Array, shape: Array, rate: Array, scale: Array) -> Array:
        return _GAMMA.logsf(log_ratio(x, scale), shape, 1 / rate)

    def logcdf(self, x: Array, shape: Array, rate: Array, scale: Array) -> Array:
        return _GAMMA.logcdf(log_ratio(x, scale), shape, 1 / rate)

    def draw(self, random: Random, shape: Array, rate: Array, scale: Array) -> Array:
        return scale * exp(random.gamma(shape) / rate)

    def edge_power(self, shape: Array, rate: Array, scale: Array) -> Array:
        return shape

    def tail_index(self, shape: Array, rate: Array, scale: Array) -> Array:
        return rate
