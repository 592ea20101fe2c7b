import math
from collections.abc import Mapping

from ..laws.family import Family, Spelling
from ..laws.parameters import ExtremeValueIndex, Location, Scale
from ..numerics.array import Numeric, equal, exp, gammaln, log, maximum, possibly, where
from ..numerics.stable import expm1_over, log1p_over, log_rising, times


class GeneralizedPareto(Family):
    """Pickands' distribution of excesses over a high threshold: heavy for xi > 0, and bounded for xi < 0."""

    name = "gpd"
    aliases = ("generalized_pareto",)
    formula = "S = (1 + xi (x - loc)/scale)^(-1/xi), x ≥ loc"
    parameters = (ExtremeValueIndex("xi"), Scale("scale"), Location("loc"))
    spellings = {"sigma": Spelling("scale"), "mu": Spelling("loc")}

    def support(self, xi: Numeric, scale: Numeric, loc: Numeric) -> tuple[Numeric, Numeric]:
        if not possibly(xi < 0):
            return loc, math.inf
        return loc, where(xi < 0, loc - scale / where(xi < 0, xi, -1.0), math.inf)

    def floor(self, name: str, largest: Numeric, others: Mapping[str, Numeric]) -> Numeric:
        reach = largest - others["loc"]
        return -others["scale"] / reach if name == "xi" else -others["xi"] * reach

    def logpdf(self, x: Numeric, xi: Numeric, scale: Numeric, loc: Numeric) -> Numeric:
        return times(1 + xi, self.logsf(x, xi, scale, loc)) - log(scale)

    def logsf(self, x: Numeric, xi: Numeric, scale: Numeric, loc: Numeric) -> Numeric:
        z = (x - loc) / scale
        u = xi * z
        return -z * log1p_over(maximum(u, -1.0) if possibly(xi < 0) else u)

    def inverse_logsf(self, logsf: Numeric, xi: Numeric, scale: Numeric, loc: Numeric) -> Numeric:
        return loc - scale * logsf * expm1_over(-xi * logsf)

    def tail_index(self, xi: Numeric, scale: Numeric, loc: Numeric) -> Numeric:
        return where(xi > 0, 1 / xi, math.inf)

    def moment(self, k: Numeric, xi: Numeric, scale: Numeric, loc: Numeric) -> Numeric:
        size = 1 / maximum(abs(xi), 1e-100)
        ratio = where(xi > 0, log_rising(size, -k), -log_rising(size + 1, k))
        about_zero = scale**k * exp(gammaln(1 + k) + k * log(size) + ratio)
        return where(equal(k, 1), loc + scale / (1 - xi), where(equal(loc, 0), about_zero, math.nan))

    def mean_residual_life(self, x: Numeric, xi: Numeric, scale: Numeric, loc: Numeric) -> Numeric:
        return (scale + xi * (x - loc)) / (1 - xi)

    def gini(self, xi: Numeric, scale: Numeric, loc: Numeric) -> Numeric:
        return scale / ((2 - xi) * (scale + loc * (1 - xi)))
