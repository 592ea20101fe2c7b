from ..numerics.array import Array, exp, gammaln, log
from .base import Family
from .parameters import Scale


class Exponential(Family):
    """A constant hazard: the Lomax's light-tailed limit."""

    name = "exponential"
    formula = "S = exp(-x/scale)"
    parameters = (Scale("scale"),)

    def logpdf(self, x: Array, scale: Array) -> Array:
        return -x / scale - log(scale)

    def logsf(self, x: Array, scale: Array) -> Array:
        return -x / scale

    def inverse_logsf(self, logsf: Array, scale: Array) -> Array:
        return -scale * logsf

    def tail_index(self, scale: Array) -> Array:
        return float("inf")

    def moment(self, k: Array, scale: Array) -> Array:
        return scale**k * exp(gammaln(1 + k))

    def mean_residual_life(self, x: Array, scale: Array) -> Array:
        return scale

    def gini(self, scale: Array) -> Array:
        return 0.5
