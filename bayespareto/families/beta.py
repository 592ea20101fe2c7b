from ..laws.family import Family, Random, log_gamma_variate
from ..laws.integrals import excess
from ..laws.parameters import Shape
from ..numerics.array import Numeric, exp, log, log1p, softplus
from ..numerics.incomplete import log_betainc
from ..numerics.stable import log_beta, log_rising, times


class Beta(Family):
    """A distribution on 0 to 1, and one of the rivals in Boumaraf et al. (2020). It has no scale."""

    name = "beta"
    formula = "F = I(x; a, b), x ≤ 1"
    parameters = (Shape("a", spread=1.5), Shape("b", spread=1.5))

    def support(self, a: Numeric, b: Numeric) -> tuple[Numeric, Numeric]:
        return 0.0, 1.0

    def logpdf(self, x: Numeric, a: Numeric, b: Numeric) -> Numeric:
        return times(a - 1, log(x)) + times(b - 1, log1p(-x)) - log_beta(a, b)

    def logsf(self, x: Numeric, a: Numeric, b: Numeric) -> Numeric:
        return log_betainc(b, a, log1p(-x), log(x))

    def logcdf(self, x: Numeric, a: Numeric, b: Numeric) -> Numeric:
        return log_betainc(a, b, log(x), log1p(-x))

    def draw(self, random: Random, a: Numeric, b: Numeric) -> Numeric:
        return exp(-softplus(log_gamma_variate(random, b) - log_gamma_variate(random, a)))

    def edge_power(self, a: Numeric, b: Numeric) -> Numeric:
        return a

    def tail_index(self, a: Numeric, b: Numeric) -> Numeric:
        return float("inf")

    def moment(self, k: Numeric, a: Numeric, b: Numeric) -> Numeric:
        return exp(log_rising(a, k) - log_rising(a + b, k))

    def mean_residual_life(self, x: Numeric, a: Numeric, b: Numeric) -> Numeric:
        return excess(x, log(a / (a + b)) + self.logsf(x, a + 1, b), self.logsf(x, a, b))
