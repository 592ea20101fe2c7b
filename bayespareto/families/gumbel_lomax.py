from ..laws.family import Family, Limit
from ..laws.parameters import Scale, Shape, TailIndex
from ..numerics.array import Numeric, exp, expm1, log, log1mexp, log1p, softplus
from ..numerics.stable import cloglog, log_expm1, log_inverse_cloglog


def _log_minus_logcdf(x: Numeric, alpha: Numeric, sigma: Numeric, scale: Numeric) -> Numeric:
    return -log_expm1(alpha * log1p(x / scale)) / sigma


class GumbelLomax(Family):
    """A distribution whose Lomax log-odds are Gumbel distributed: Kayid's (2021) rival GuLx."""

    name = "gumbel_lomax"
    formula = "F = exp(-((1 + x/scale)^alpha - 1)^(-1/sigma))"
    parameters = (TailIndex("alpha"), Shape("sigma"), Scale("scale"))
    limits = (Limit("pareto", lambda t, alpha, scale: (alpha, 1.0, scale / t), truncated=True),)

    def logpdf(self, x: Numeric, alpha: Numeric, sigma: Numeric, scale: Numeric) -> Numeric:
        v = _log_minus_logcdf(x, alpha, sigma, scale)
        return log(alpha / (sigma * (scale + x))) + v - exp(v) - log1mexp(-alpha * log1p(x / scale))

    def logsf(self, x: Numeric, alpha: Numeric, sigma: Numeric, scale: Numeric) -> Numeric:
        return log_inverse_cloglog(_log_minus_logcdf(x, alpha, sigma, scale))

    def logcdf(self, x: Numeric, alpha: Numeric, sigma: Numeric, scale: Numeric) -> Numeric:
        return -exp(_log_minus_logcdf(x, alpha, sigma, scale))

    def inverse_logsf(self, logsf: Numeric, alpha: Numeric, sigma: Numeric, scale: Numeric) -> Numeric:
        return scale * expm1(softplus(-sigma * cloglog(logsf)) / alpha)

    def edge_power(self, alpha: Numeric, sigma: Numeric, scale: Numeric) -> Numeric:
        return float("inf")

    def tail_index(self, alpha: Numeric, sigma: Numeric, scale: Numeric) -> Numeric:
        return alpha / sigma
