from ..laws.family import Family, Limit, Random
from ..laws.parameters import Odds, Scale
from ..numerics.array import Numeric, exp, gammaln, log, log1p
from ..numerics.stable import log1p_minus


class QuasiLindley(Family):
    """A mixture of gammas with shapes 1 and 2, at odds of gamma to 1: the Pareto mixture's light limit."""

    name = "quasi_lindley"
    formula = "S = exp(-x/scale) (1 + x / ((gamma + 1) scale))"
    parameters = (Odds("gamma"), Scale("scale"))
    limits = (Limit("exponential", lambda t, scale: (t, scale), {"scale": "scale"}),)

    def logpdf(self, x: Numeric, gamma: Numeric, scale: Numeric) -> Numeric:
        return log((gamma + x / scale) / (gamma + 1)) - x / scale - log(scale)

    def logsf(self, x: Numeric, gamma: Numeric, scale: Numeric) -> Numeric:
        v = x / ((gamma + 1) * scale)
        return log1p_minus(v) - gamma * v

    def draw(self, random: Random, gamma: Numeric, scale: Numeric) -> Numeric:
        second = random.exponential() > log1p(gamma)  # with probability 1 / (gamma + 1)
        return scale * (random.exponential() + second * random.exponential())

    def tail_index(self, gamma: Numeric, scale: Numeric) -> Numeric:
        return float("inf")

    def moment(self, k: Numeric, gamma: Numeric, scale: Numeric) -> Numeric:
        return scale**k * exp(gammaln(1 + k)) * (1 + k / (gamma + 1))

    def mean_residual_life(self, x: Numeric, gamma: Numeric, scale: Numeric) -> Numeric:
        return scale * (1 + 1 / (gamma + 1 + x / scale))
