from ..numerics.array import Array, exp, expm1, log, log1mexp, log1p, softplus
from ..numerics.stable import cloglog, log_expm1, log_inverse_cloglog
from .base import Family, Limit
from .parameters import Scale, Shape, TailIndex


def _log_minus_logcdf(x: Array, alpha: Array, sigma: Array, scale: Array) -> Array:
    return -log_expm1(alpha * log1p(x / scale)) / sigma


class GumbelLomax(Family):
    """A law whose Lomax log-odds are Gumbel distributed: Kayid's (2021) rival GuLx."""

    name = "gumbel_lomax"
    formula = "F = exp(-((1 + x/scale)^alpha - 1)^(-1/sigma))"
    parameters = (TailIndex("alpha"), Shape("sigma"), Scale("scale"))
    limits = (Limit("pareto", lambda t, alpha, scale: (alpha, 1.0, scale / t), truncated=True),)

    def logpdf(self, x: Array, alpha: Array, sigma: Array, scale: Array) -> Array:
        v = _log_minus_logcdf(x, alpha, sigma, scale)
        return log(alpha / (sigma * (scale + x))) + v - exp(v) - log1mexp(-alpha * log1p(x / scale))

    def logsf(self, x: Array, alpha: Array, sigma: Array, scale: Array) -> Array:
        return log_inverse_cloglog(_log_minus_logcdf(x, alpha, sigma, scale))

    def logcdf(self, x: Array, alpha: Array, sigma: Array, scale: Array) -> Array:
        return -exp(_log_minus_logcdf(x, alpha, sigma, scale))

    def inverse_logsf(self, logsf: Array, alpha: Array, sigma: Array, scale: Array) -> Array:
        return scale * expm1(softplus(-sigma * cloglog(logsf)) / alpha)

    def edge_power(self, alpha: Array, sigma: Array, scale: Array) -> Array:
        return float("inf")

    def tail_index(self, alpha: Array, sigma: Array, scale: Array) -> Array:
        return alpha / sigma
