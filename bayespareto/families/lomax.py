from ..numerics.array import Array, exp, expm1, gammaln, log, log1p
from ..numerics.stable import log_rising
from .base import Family, Limit, Spelling
from .parameters import Scale, TailIndex


class Lomax(Family):
    """Pareto type II: an exponential lifetime whose rate is gamma distributed."""

    name = "lomax"
    formula = "S = (1 + x/scale)^-alpha"
    parameters = (TailIndex("alpha"), Scale("scale"))
    spellings = {"rate": Spelling("scale", lambda rate, _: 1 / rate)}  # Al-Zahrani (2012) calls it β
    limits = (
        Limit("exponential", lambda t, scale: (t, t * scale)),
        Limit("pareto", lambda t, alpha, scale: (alpha, scale / t), {"alpha": "alpha"}, truncated=True),
    )

    def logpdf(self, x: Array, alpha: Array, scale: Array) -> Array:
        return log(alpha / scale) - (alpha + 1) * log1p(x / scale)

    def logsf(self, x: Array, alpha: Array, scale: Array) -> Array:
        return -alpha * log1p(x / scale)

    def inverse_logsf(self, logsf: Array, alpha: Array, scale: Array) -> Array:
        return scale * expm1(-logsf / alpha)

    def tail_index(self, alpha: Array, scale: Array) -> Array:
        return alpha

    def moment(self, k: Array, alpha: Array, scale: Array) -> Array:
        return scale**k * exp(gammaln(1 + k) + log_rising(alpha, -k))

    def mean_residual_life(self, x: Array, alpha: Array, scale: Array) -> Array:
        return (scale + x) / (alpha - 1)

    def gini(self, alpha: Array, scale: Array) -> Array:
        return alpha / (2 * alpha - 1)
