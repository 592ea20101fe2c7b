from ..numerics.array import Array, exp, gammaln, log, log1p
from ..numerics.stable import log1p_minus
from .base import Family, Limit, Random
from .parameters import Odds, Scale


class QuasiLindley(Family):
    """A mixture of gammas with shapes 1 and 2, at odds of gamma to 1: the Pareto mixture's light limit."""

    name = "quasi_lindley"
    formula = "S = exp(-x/scale) (1 + x / ((gamma + 1) scale))"
    parameters = (Odds("gamma"), Scale("scale"))
    limits = (Limit("exponential", lambda t, scale: (t, scale), {"scale": "scale"}),)

    def logpdf(self, x: Array, gamma: Array, scale: Array) -> Array:
        return log((gamma + x / scale) / (gamma + 1)) - x / scale - log(scale)

    def logsf(self, x: Array, gamma: Array, scale: Array) -> Array:
        v = x / ((gamma + 1) * scale)
        return log1p_minus(v) - gamma * v

    def draw(self, random: Random, gamma: Array, scale: Array) -> Array:
        second = random.exponential() > log1p(gamma)  # with probability 1 / (gamma + 1)
        return scale * (random.exponential() + second * random.exponential())

    def tail_index(self, gamma: Array, scale: Array) -> Array:
        return float("inf")

    def moment(self, k: Array, gamma: Array, scale: Array) -> Array:
        return scale**k * exp(gammaln(1 + k)) * (1 + k / (gamma + 1))

    def mean_residual_life(self, x: Array, gamma: Array, scale: Array) -> Array:
        return scale * (1 + 1 / (gamma + 1 + x / scale))
