from ..laws.family import Family, Limit, Random, Spelling, log_gamma_variate
from ..laws.integrals import excess
from ..laws.parameters import Shape, Threshold, TradedShape
from ..numerics.array import Numeric, exp, log, log1mexp, softplus
from ..numerics.incomplete import log_betainc
from ..numerics.stable import log_beta, log_ratio, times
from .log_gamma import LogGamma


class BetaPareto(Family):
    """A Pareto whose cdf is passed through that of a beta variable, as in Boumaraf et al. (2020)."""

    name = "beta_pareto"
    formula = "F = I(1 - (scale/x)^k; a, b), x ≥ scale"
    parameters = (Shape("a"), TradedShape("b"), TradedShape("k"), Threshold("scale"))
    spellings = {"alpha": Spelling("a"), "beta": Spelling("b"), "theta": Spelling("scale")}
    limits = (
        Limit(
            "pareto",
            lambda t, alpha, scale: (t, 1 / t, alpha * t, scale * t ** (-1 / (alpha * t))),
            {"scale": "scale"},
            rising=True,
        ),
        Limit(
            LogGamma(),
            lambda t, shape, rate, scale: (shape, t, rate / t, scale),
            {"a": "shape", "scale": "scale"},
        ),
    )

    def logpdf(self, x: Numeric, a: Numeric, b: Numeric, k: Numeric, scale: Numeric) -> Numeric:
        t = log_ratio(x, scale)
        return log(k / scale) - log_beta(a, b) + times(a - 1, log1mexp(-k * t)) - (k * b + 1) * t

    def logsf(self, x: Numeric, a: Numeric, b: Numeric, k: Numeric, scale: Numeric) -> Numeric:
        log_y = -k * log_ratio(x, scale)
        return log_betainc(b, a, log_y, log1mexp(log_y))

    def logcdf(self, x: Numeric, a: Numeric, b: Numeric, k: Numeric, scale: Numeric) -> Numeric:
        log_y = -k * log_ratio(x, scale)
        return log_betainc(a, b, log1mexp(log_y), log_y)

    def draw(self, random: Random, a: Numeric, b: Numeric, k: Numeric, scale: Numeric) -> Numeric:
        return scale * exp(softplus(log_gamma_variate(random, a) - log_gamma_variate(random, b)) / k)

    def edge_power(self, a: Numeric, b: Numeric, k: Numeric, scale: Numeric) -> Numeric:
        return a

    def tail_index(self, a: Numeric, b: Numeric, k: Numeric, scale: Numeric) -> Numeric:
        return k * b

    def moment(self, order: Numeric, a: Numeric, b: Numeric, k: Numeric, scale: Numeric) -> Numeric:
        return scale**order * exp(log_beta(a, b - order / k) - log_beta(a, b))

    def mean_residual_life(self, x: Numeric, a: Numeric, b: Numeric, k: Numeric, scale: Numeric) -> Numeric:
        # Weighting the density by x lowers b by 1/k.
        log_partial = log(self.moment(1.0, a, b, k, scale)) + self.logsf(x, a, b - 1 / k, k, scale)
        return excess(x, log_partial, self.logsf(x, a, b, k, scale))
