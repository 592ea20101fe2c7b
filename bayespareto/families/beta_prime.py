from ..numerics.array import Array, exp, log, log1p, softplus
from ..numerics.incomplete import log_betainc
from ..numerics.stable import log_beta, log_rising, times
from .base import Family, Limit, Random, Spelling, log_gamma_variate
from .integrals import excess
from .parameters import Scale, Shape, TailIndex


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

    def logpdf(self, x: Array, alpha: Array, shape: Array, scale: Array) -> Array:
        # In this form nothing cancels however large either shape is.
        log_share = -softplus(log(scale) - log(x))
        return (
            times(shape - 1, log_share)
            - (alpha + 1) * log1p(x / scale)
            - (log_beta(alpha, shape) + log(scale))
        )

    def logsf(self, x: Array, alpha: Array, shape: Array, scale: Array) -> Array:
        z = log(x) - log(scale)
        return log_betainc(alpha, shape, -softplus(z), -softplus(-z))

    def logcdf(self, x: Array, alpha: Array, shape: Array, scale: Array) -> Array:
        z = log(x) - log(scale)
        return log_betainc(shape, alpha, -softplus(-z), -softplus(z))

    def draw(self, random: Random, alpha: Array, shape: Array, scale: Array) -> Array:
        return scale * exp(log_gamma_variate(random, shape) - log_gamma_variate(random, alpha))

    def edge_power(self, alpha: Array, shape: Array, scale: Array) -> Array:
        return shape

    def tail_index(self, alpha: Array, shape: Array, scale: Array) -> Array:
        return alpha

    def moment(self, k: Array, alpha: Array, shape: Array, scale: Array) -> Array:
        return scale**k * exp(log_rising(shape, k) + log_rising(alpha, -k))

    def mean_residual_life(self, x: Array, alpha: Array, shape: Array, scale: Array) -> Array:
        # Weighting the density by x moves one from alpha to the shape.
        log_partial = log(scale * shape / (alpha - 1)) + self.logsf(x, alpha - 1, shape + 1, scale)
        return excess(x, log_partial, self.logsf(x, alpha, shape, scale))
