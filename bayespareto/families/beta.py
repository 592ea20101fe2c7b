from ..numerics.array import Array, exp, log, log1p, softplus
from ..numerics.incomplete import log_betainc
from ..numerics.stable import log_beta, log_rising, times
from .base import Family, Random, log_gamma_variate
from .integrals import excess
from .parameters import Shape


class Beta(Family):
    """A law on 0 to 1, and one of the rivals in Boumaraf et al. (2020). It has no scale."""

    name = "beta"
    formula = "F = I(x; a, b), x ≤ 1"
    parameters = (Shape("a", spread=1.5), Shape("b", spread=1.5))

    def support(self, a: Array, b: Array) -> tuple[Array, Array]:
        return 0.0, 1.0

    def logpdf(self, x: Array, a: Array, b: Array) -> Array:
        return times(a - 1, log(x)) + times(b - 1, log1p(-x)) - log_beta(a, b)

    def logsf(self, x: Array, a: Array, b: Array) -> Array:
        return log_betainc(b, a, log1p(-x), log(x))

    def logcdf(self, x: Array, a: Array, b: Array) -> Array:
        return log_betainc(a, b, log(x), log1p(-x))

    def draw(self, random: Random, a: Array, b: Array) -> Array:
        return exp(-softplus(log_gamma_variate(random, b) - log_gamma_variate(random, a)))

    def edge_power(self, a: Array, b: Array) -> Array:
        return a

    def tail_index(self, a: Array, b: Array) -> Array:
        return float("inf")

    def moment(self, k: Array, a: Array, b: Array) -> Array:
        return exp(log_rising(a, k) - log_rising(a + b, k))

    def mean_residual_life(self, x: Array, a: Array, b: Array) -> Array:
        return excess(x, log(a / (a + b)) + self.logsf(x, a + 1, b), self.logsf(x, a, b))
