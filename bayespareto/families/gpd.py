import math
from collections.abc import Mapping

from ..numerics.array import Array, equal, exp, gammaln, log, maximum, possibly, where
from ..numerics.stable import expm1_over, log1p_over, log_rising, times
from .base import Family, Spelling
from .parameters import ExtremeValueIndex, Location, Scale


class GeneralizedPareto(Family):
    """Pickands' law of excesses over a high threshold: heavy for xi > 0, and bounded for xi < 0."""

    name = "gpd"
    aliases = ("generalized_pareto",)
    formula = "S = (1 + xi (x - loc)/scale)^(-1/xi), x ≥ loc"
    parameters = (ExtremeValueIndex("xi"), Scale("scale"), Location("loc"))
    spellings = {"sigma": Spelling("scale"), "mu": Spelling("loc")}

    def support(self, xi: Array, scale: Array, loc: Array) -> tuple[Array, Array]:
        if not possibly(xi < 0):
            return loc, math.inf
        return loc, where(xi < 0, loc - scale / where(xi < 0, xi, -1.0), math.inf)

    def floor(self, name: str, largest: Array, others: Mapping[str, Array]) -> Array:
        reach = largest - others["loc"]
        return -others["scale"] / reach if name == "xi" else -others["xi"] * reach

    def logpdf(self, x: Array, xi: Array, scale: Array, loc: Array) -> Array:
        return times(1 + xi, self.logsf(x, xi, scale, loc)) - log(scale)

    def logsf(self, x: Array, xi: Array, scale: Array, loc: Array) -> Array:
        z = (x - loc) / scale
        u = xi * z
        return -z * log1p_over(maximum(u, -1.0) if possibly(xi < 0) else u)

    def inverse_logsf(self, logsf: Array, xi: Array, scale: Array, loc: Array) -> Array:
        return loc - scale * logsf * expm1_over(-xi * logsf)

    def tail_index(self, xi: Array, scale: Array, loc: Array) -> Array:
        return where(xi > 0, 1 / xi, math.inf)

    def moment(self, k: Array, xi: Array, scale: Array, loc: Array) -> Array:
        size = 1 / maximum(abs(xi), 1e-100)
        ratio = where(xi > 0, log_rising(size, -k), -log_rising(size + 1, k))
        about_zero = scale**k * exp(gammaln(1 + k) + k * log(size) + ratio)
        return where(equal(k, 1), loc + scale / (1 - xi), where(equal(loc, 0), about_zero, math.nan))

    def mean_residual_life(self, x: Array, xi: Array, scale: Array, loc: Array) -> Array:
        return (scale + xi * (x - loc)) / (1 - xi)

    def gini(self, xi: Array, scale: Array, loc: Array) -> Array:
        return scale / ((2 - xi) * (scale + loc * (1 - xi)))
