from ..laws.family import Family, Limit, Random, Spelling, log_gamma_variate
from ..laws.parameters import Shape, Threshold
from ..numerics.array import Numeric, exp, log, log1mexp, where
from ..numerics.incomplete import log_betainc
from ..numerics.stable import cloglog, log_beta, log_inverse_cloglog, log_ratio, log_softplus, times


def _beta_argument(x: Numeric, c: Numeric, k: Numeric, scale: Numeric) -> tuple[Numeric, Numeric]:
    """log v and log(1 - v), where v = (1 - (scale/x)^k)^c."""
    log_y = -k * log_ratio(x, scale)
    return c * log1mexp(log_y), log_inverse_cloglog(log(c) + cloglog(log_y))


class GeneralizedBetaPareto(Family):
    """The Beta-Pareto with a power on the Pareto cdf; c = 1 gives the Beta-Pareto."""

    name = "generalized_beta_pareto"
    formula = "F = I((1 - (scale/x)^k)^c; a, b), x ≥ scale"
    parameters = (Shape("a"), Shape("b"), Shape("c"), Shape("k"), Threshold("scale"))
    spellings = {"alpha": Spelling("a"), "beta": Spelling("b"), "theta": Spelling("scale")}
    limits = (
        Limit(
            "pareto",
            lambda t, alpha, scale: (t, 1 / t, 1.0, alpha * t, scale * t ** (-1 / (alpha * t))),
            {"scale": "scale"},
            rising=True,
        ),
        Limit(
            "weibull_pareto",
            lambda t, shape, rate, scale: (1.0, t**shape, shape, rate / t, scale),
            {"c": "shape", "scale": "scale"},
        ),
    )

    def logpdf(self, x: Numeric, a: Numeric, b: Numeric, c: Numeric, k: Numeric, scale: Numeric) -> Numeric:
        # Boumaraf et al. (2020), eq. 8, whose exponent cθ - 1 should read cα - 1
        t = log_ratio(x, scale)
        log_rest = _beta_argument(x, c, k, scale)[1]
        constant = log(c * k / scale) - log_beta(a, b)
        # Far out, 1 - v is c (scale/x)^k to rounding, and the sum of their logarithms would be noise.
        log_excess = where((k * t > 40) & (log_rest < -40), log(c), log_rest + k * t)
        return constant + times(a * c - 1, log1mexp(-k * t)) + b * log_rest - log_excess - t

    def logsf(self, x: Numeric, a: Numeric, b: Numeric, c: Numeric, k: Numeric, scale: Numeric) -> Numeric:
        log_v, log_rest = _beta_argument(x, c, k, scale)
        return log_betainc(b, a, log_rest, log_v)

    def logcdf(self, x: Numeric, a: Numeric, b: Numeric, c: Numeric, k: Numeric, scale: Numeric) -> Numeric:
        return log_betainc(a, b, *_beta_argument(x, c, k, scale))

    def draw(self, random: Random, a: Numeric, b: Numeric, c: Numeric, k: Numeric, scale: Numeric) -> Numeric:
        log_odds = log_gamma_variate(random, b) - log_gamma_variate(random, a)
        return scale * exp(-log_inverse_cloglog(log_softplus(log_odds) - log(c)) / k)

    def edge_power(self, a: Numeric, b: Numeric, c: Numeric, k: Numeric, scale: Numeric) -> Numeric:
        return a * c

    def tail_index(self, a: Numeric, b: Numeric, c: Numeric, k: Numeric, scale: Numeric) -> Numeric:
        return k * b
