import math

from ..numerics.array import Array, exp, expm1, gammaln, log, where
from ..numerics.incomplete import log_gammainc
from ..numerics.stable import log_inverse_cloglog, times
from .base import Family, Limit
from .parameters import Scale, Shape


class Weibull(Family):
    """A hazard that is a power of time: the power Lomax's light-tailed limit."""

    name = "weibull"
    formula = "S = exp(-(x/scale)^shape)"
    parameters = (Shape("shape"), Scale("scale"))
    limits = (Limit("pareto", lambda t, alpha, scale: (1 / t, scale * (alpha * t) ** -t), truncated=True),)

    def logpdf(self, x: Array, shape: Array, scale: Array) -> Array:
        t = log(x) - log(scale)
        return log(shape / scale) + times(shape - 1, t) - exp(shape * t)

    def logsf(self, x: Array, shape: Array, scale: Array) -> Array:
        return -exp(shape * (log(x) - log(scale)))

    def logcdf(self, x: Array, shape: Array, scale: Array) -> Array:
        return log_inverse_cloglog(shape * (log(x) - log(scale)))

    def inverse_logsf(self, logsf: Array, shape: Array, scale: Array) -> Array:
        return scale * (-logsf) ** (1 / shape)

    def edge_power(self, shape: Array, scale: Array) -> Array:
        return shape

    def tail_index(self, shape: Array, scale: Array) -> Array:
        return math.inf

    def moment(self, k: Array, shape: Array, scale: Array) -> Array:
        return scale**k * exp(gammaln(1 + k / shape))

    def mean_residual_life(self, x: Array, shape: Array, scale: Array) -> Array:
        log_z = shape * (log(x) - log(scale))
        z = exp(log_z)
        life = self.moment(1.0, shape, scale) * exp(log_gammainc(1 / shape, z, log_z, upper=True) + z)
        return where(z < 1e6, life, math.nan)

    def gini(self, shape: Array, scale: Array) -> Array:
        return -expm1(-math.log(2) / shape)
