from ..laws.family import Family, Limit, Random, Spelling, log_gamma_variate
from ..laws.parameters import Odds, Scale, TailIndex
from ..numerics.array import Numeric, exp, log, log1p, possibly, where
from ..numerics.stable import SERIES_RADIUS, log1p_minus, log_rising
from .quasi_lindley import QuasiLindley


class ParetoMixture(Family):
    """Kayid's (2021) mixture of beta primes with shapes 1 and 2, at odds of gamma to 1."""

    name = "pareto_mixture"
    aliases = ("gpm",)
    formula = "S = (1 + x/scale)^-alpha (1 + alpha x / ((gamma + 1)(x + scale)))"
    parameters = (TailIndex("alpha"), Odds("gamma"), Scale("scale"))
    spellings = {"beta": Spelling("scale")}
    limits = (
        Limit("lomax", lambda t, alpha, scale: (alpha, t, scale), {"alpha": "alpha", "scale": "scale"}),
        Limit("quasi_lindley", lambda t, gamma, scale: (t, gamma, t * scale), {"gamma": "gamma"}),
    )

    def logpdf(self, x: Numeric, alpha: Numeric, gamma: Numeric, scale: Numeric) -> Numeric:
        # Kayid (2021), eq. 3
        weight = (gamma + (alpha + 1) * (x / (scale + x))) / (gamma + 1)
        return log(alpha / scale) - (alpha + 1) * log1p(x / scale) + log(weight)

    def logsf(self, x: Numeric, alpha: Numeric, gamma: Numeric, scale: Numeric) -> Numeric:
        # Kayid (2021), eq. 4
        w = x / (scale + x)
        v = alpha / (gamma + 1) * w
        direct = log1p(v) - alpha * log1p(x / scale)
        # Near zero and with a small gamma, the two terms cancel at first order. Take that order out.
        cancels = (gamma < 1e-3) & (w < SERIES_RADIUS)
        if not possibly(cancels):
            return direct
        return where(
            cancels, log1p_minus(v) + alpha * log1p_minus(-where(cancels, w, 0.0)) - gamma * v, direct
        )

    def draw(self, random: Random, alpha: Numeric, gamma: Numeric, scale: Numeric) -> Numeric:
        return QuasiLindley().draw(random, gamma, scale) * exp(-log_gamma_variate(random, alpha))

    def tail_index(self, alpha: Numeric, gamma: Numeric, scale: Numeric) -> Numeric:
        return alpha

    def moment(self, k: Numeric, alpha: Numeric, gamma: Numeric, scale: Numeric) -> Numeric:
        return QuasiLindley().moment(k, gamma, scale) * exp(log_rising(alpha, -k))

    def mean_residual_life(self, x: Numeric, alpha: Numeric, gamma: Numeric, scale: Numeric) -> Numeric:
        # Kayid's Proposition 2 is misprinted; this is the integral of his eq. 4.
        return (scale + x) / (alpha - 1) * (1 + scale / ((gamma + 1) * (scale + x) + alpha * x))
