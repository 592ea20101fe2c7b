from ..laws.family import Family, Limit, Spelling
from ..laws.parameters import Scale, TailIndex
from ..numerics.array import Numeric, exp, expm1, gammaln, log, log1p
from ..numerics.stable import log_rising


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

    def logpdf(self, x: Numeric, alpha: Numeric, scale: Numeric) -> Numeric:
        return log(alpha / scale) - (alpha + 1) * log1p(x / scale)

    def logsf(self, x: Numeric, alpha: Numeric, scale: Numeric) -> Numeric:
        return -alpha * log1p(x / scale)

    def inverse_logsf(self, logsf: Numeric, alpha: Numeric, scale: Numeric) -> Numeric:
        return scale * expm1(-logsf / alpha)

    def tail_index(self, alpha: Numeric, scale: Numeric) -> Numeric:
        return alpha

    def moment(self, k: Numeric, alpha: Numeric, scale: Numeric) -> Numeric:
        return scale**k * exp(gammaln(1 + k) + log_rising(alpha, -k))

    def mean_residual_life(self, x: Numeric, alpha: Numeric, scale: Numeric) -> Numeric:
        return (scale + x) / (alpha - 1)

    def gini(self, alpha: Numeric, scale: Numeric) -> Numeric:
        return alpha / (2 * alpha - 1)
