from ..laws.family import Family, Random
from ..laws.integrals import excess
from ..laws.parameters import Scale, Shape
from ..numerics.array import Numeric, exp, gammaln, log
from ..numerics.incomplete import log_gammainc
from ..numerics.stable import log_beta, log_rising, times


class Gamma(Family):
    """The beta prime's light-tailed limit."""

    name = "gamma"
    formula = "F = P(shape, x/scale)"
    parameters = (Shape("shape", spread=1.5), Scale("scale"))

    def logpdf(self, x: Numeric, shape: Numeric, scale: Numeric) -> Numeric:
        return times(shape - 1, log(x) - log(scale)) - x / scale - (gammaln(shape) + log(scale))

    def logsf(self, x: Numeric, shape: Numeric, scale: Numeric) -> Numeric:
        return log_gammainc(shape, x / scale, log(x) - log(scale), upper=True)

    def logcdf(self, x: Numeric, shape: Numeric, scale: Numeric) -> Numeric:
        return log_gammainc(shape, x / scale, log(x) - log(scale), upper=False)

    def draw(self, random: Random, shape: Numeric, scale: Numeric) -> Numeric:
        return scale * random.gamma(shape)

    def edge_power(self, shape: Numeric, scale: Numeric) -> Numeric:
        return shape

    def tail_index(self, shape: Numeric, scale: Numeric) -> Numeric:
        return float("inf")

    def moment(self, k: Numeric, shape: Numeric, scale: Numeric) -> Numeric:
        return scale**k * exp(log_rising(shape, k))

    def mean_residual_life(self, x: Numeric, shape: Numeric, scale: Numeric) -> Numeric:
        return excess(x, log(shape * scale) + self.logsf(x, shape + 1, scale), self.logsf(x, shape, scale))

    def gini(self, shape: Numeric, scale: Numeric) -> Numeric:
        return exp(-log_beta(shape, 0.5)) / shape
