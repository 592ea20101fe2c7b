from ..numerics.array import Array, exp, gammaln, log
from ..numerics.incomplete import log_gammainc
from ..numerics.stable import log_beta, log_rising, times
from .base import Family, Random
from .integrals import excess
from .parameters import Scale, Shape


class Gamma(Family):
    """The beta prime's light-tailed limit."""

    name = "gamma"
    formula = "F = P(shape, x/scale)"
    parameters = (Shape("shape", spread=1.5), Scale("scale"))

    def logpdf(self, x: Array, shape: Array, scale: Array) -> Array:
        return times(shape - 1, log(x) - log(scale)) - x / scale - (gammaln(shape) + log(scale))

    def logsf(self, x: Array, shape: Array, scale: Array) -> Array:
        return log_gammainc(shape, x / scale, log(x) - log(scale), upper=True)

    def logcdf(self, x: Array, shape: Array, scale: Array) -> Array:
        return log_gammainc(shape, x / scale, log(x) - log(scale), upper=False)

    def draw(self, random: Random, shape: Array, scale: Array) -> Array:
        return scale * random.gamma(shape)

    def edge_power(self, shape: Array, scale: Array) -> Array:
        return shape

    def tail_index(self, shape: Array, scale: Array) -> Array:
        return float("inf")

    def moment(self, k: Array, shape: Array, scale: Array) -> Array:
        return scale**k * exp(log_rising(shape, k))

    def mean_residual_life(self, x: Array, shape: Array, scale: Array) -> Array:
        return excess(x, log(shape * scale) + self.logsf(x, shape + 1, scale), self.logsf(x, shape, scale))

    def gini(self, shape: Array, scale: Array) -> Array:
        return exp(-log_beta(shape, 0.5)) / shape
