import math

from ..laws.family import Family, Limit, Random
from ..laws.integrals import excess
from ..laws.parameters import Scale, Shape
from ..numerics.array import Numeric, erfc, exp, log
from ..numerics.stable import inverse_log_normal_cdf, log_normal_cdf


class LogNormal(Family):
    """A distribution whose logarithm is normal. Its scale is its median."""

    name = "lognormal"
    aliases = ("log_normal",)
    formula = "F = Φ(log(x/scale) / sigma)"
    parameters = (Shape("sigma"), Scale("scale"))
    limits = (Limit("pareto", lambda t, alpha, scale: (t**0.5, scale * exp(-alpha * t)), truncated=True),)

    def logpdf(self, x: Numeric, sigma: Numeric, scale: Numeric) -> Numeric:
        log_x = log(x)
        return -0.5 * ((log_x - log(scale)) / sigma) ** 2 - log_x - log(sigma * math.sqrt(2 * math.pi))

    def logsf(self, x: Numeric, sigma: Numeric, scale: Numeric) -> Numeric:
        return log_normal_cdf((log(scale) - log(x)) / sigma)

    def logcdf(self, x: Numeric, sigma: Numeric, scale: Numeric) -> Numeric:
        return log_normal_cdf((log(x) - log(scale)) / sigma)

    def inverse_logsf(self, logsf: Numeric, sigma: Numeric, scale: Numeric) -> Numeric:
        return scale * exp(-sigma * inverse_log_normal_cdf(logsf))

    def draw(self, random: Random, sigma: Numeric, scale: Numeric) -> Numeric:
        return scale * exp(sigma * random.normal())

    def edge_power(self, sigma: Numeric, scale: Numeric) -> Numeric:
        return math.inf

    def tail_index(self, sigma: Numeric, scale: Numeric) -> Numeric:
        return math.inf

    def moment(self, k: Numeric, sigma: Numeric, scale: Numeric) -> Numeric:
        return scale**k * exp((k * sigma) ** 2 / 2)

    def mean_residual_life(self, x: Numeric, sigma: Numeric, scale: Numeric) -> Numeric:
        log_partial = log(scale) + sigma**2 / 2 + self.logsf(x, sigma, scale * exp(sigma**2))
        return excess(x, log_partial, self.logsf(x, sigma, scale))

    def gini(self, sigma: Numeric, scale: Numeric) -> Numeric:
        return 1 - erfc(sigma / 2)
