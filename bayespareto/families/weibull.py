import math

from ..laws.family import Family, Limit
from ..laws.parameters import Scale, Shape
from ..numerics.array import Numeric, exp, expm1, gammaln, log, where
from ..numerics.incomplete import log_gammainc
from ..numerics.stable import log_inverse_cloglog, times


class Weibull(Family):
    """A hazard that is a power of time: the power Lomax's light-tailed limit."""

    name = "weibull"
    formula = "S = exp(-(x/scale)^shape)"
    parameters = (Shape("shape"), Scale("scale"))
    limits = (Limit("pareto", lambda t, alpha, scale: (1 / t, scale * (alpha * t) ** -t), truncated=True),)

    def logpdf(self, x: Numeric, shape: Numeric, scale: Numeric) -> Numeric:
        t = log(x) - log(scale)
        return log(shape / scale) + times(shape - 1, t) - exp(shape * t)

    def logsf(self, x: Numeric, shape: Numeric, scale: Numeric) -> Numeric:
        return -exp(shape * (log(x) - log(scale)))

    def logcdf(self, x: Numeric, shape: Numeric, scale: Numeric) -> Numeric:
        return log_inverse_cloglog(shape * (log(x) - log(scale)))

    def inverse_logsf(self, logsf: Numeric, shape: Numeric, scale: Numeric) -> Numeric:
        return scale * (-logsf) ** (1 / shape)

    def edge_power(self, shape: Numeric, scale: Numeric) -> Numeric:
        return shape

    def tail_index(self, shape: Numeric, scale: Numeric) -> Numeric:
        return math.inf

    def moment(self, k: Numeric, shape: Numeric, scale: Numeric) -> Numeric:
        return scale**k * exp(gammaln(1 + k / shape))

    def mean_residual_life(self, x: Numeric, shape: Numeric, scale: Numeric) -> Numeric:
        log_z = shape * (log(x) - log(scale))
        z = exp(log_z)
        life = self.moment(1.0, shape, scale) * exp(log_gammainc(1 / shape, z, log_z, upper=True) + z)
        return where(z < 1e6, life, math.nan)

    def gini(self, shape: Numeric, scale: Numeric) -> Numeric:
        return -expm1(-math.log(2) / shape)
