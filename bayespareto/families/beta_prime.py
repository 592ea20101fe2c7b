from ..laws.family import Family, Limit, Random, Spelling, log_gamma_variate
from ..laws.integrals import excess
from ..laws.parameters import Scale, Shape, TailIndex
from ..numerics.array import Numeric, exp, log, log1p, softplus
from ..numerics.incomplete import log_betainc
from ..numerics.stable import log_beta, log_rising, times


class BetaPrime(Family):
    """A ratio of two gamma variables: Kayid's (2021) generalized Pareto, eq. 1."""

    name = "beta_prime"
    formula = "F = I(x / (x + scale); shape, alpha)"
    parameters = (TailIndex("alpha"), Shape("shape", spread=1.5), Scale("scale"))
    spellings = {"theta": Spelling("shape"), "beta": Spelling("scale")}
    limits = (
        Limit("gamma", lambda t, shape, scale: (t, shape, t * scale), {"shape": "shape"}),
        Limit("pareto", lambda t, alpha, scale: (alpha, 1.0, scale / t), {"alpha": "alpha"}, truncated=True),
    )

    def logpdf(self, x: Numeric, alpha: Numeric, shape: Numeric, scale: Numeric) -> Numeric:
        # In this form nothing cancels however large either shape is.
        log_share = -softplus(log(scale) - log(x))
        return (
            times(shape - 1, log_share)
            - (alpha + 1) * log1p(x / scale)
            - (log_beta(alpha, shape) + log(scale))
        )

    def logsf(self, x: Numeric, alpha: Numeric, shape: Numeric, scale: Numeric) -> Numeric:
        z = log(x) - log(scale)
        return log_betainc(alpha, shape, -softplus(z), -softplus(-z))

    def logcdf(self, x: Numeric, alpha: Numeric, shape: Numeric, scale: Numeric) -> Numeric:
        z = log(x) - log(scale)
        return log_betainc(shape, alpha, -softplus(-z), -softplus(z))

    def draw(self, random: Random, alpha: Numeric, shape: Numeric, scale: Numeric) -> Numeric:
        return scale * exp(log_gamma_variate(random, shape) - log_gamma_variate(random, alpha))

    def edge_power(self, alpha: Numeric, shape: Numeric, scale: Numeric) -> Numeric:
        return shape

    def tail_index(self, alpha: Numeric, shape: Numeric, scale: Numeric) -> Numeric:
        return alpha

    def moment(self, k: Numeric, alpha: Numeric, shape: Numeric, scale: Numeric) -> Numeric:
        return scale**k * exp(log_rising(shape, k) + log_rising(alpha, -k))

    def mean_residual_life(self, x: Numeric, alpha: Numeric, shape: Numeric, scale: Numeric) -> Numeric:
        # Weighting the density by x moves one from alpha to the shape.
        log_partial = log(scale * shape / (alpha - 1)) + self.logsf(x, alpha - 1, shape + 1, scale)
        return excess(x, log_partial, self.logsf(x, alpha, shape, scale))
