import math
from collections.abc import Mapping, Sequence

from ..laws.family import Family, Spelling
from ..laws.parameters import Centre, ExtremeValueIndex, Scale
from ..laws.structure import Structure
from ..numerics.array import Numeric, equal, exp, gammaln, log, maximum, minimum, possibly, where
from ..numerics.stable import cloglog, expm1_over, log1p_over, log_inverse_cloglog, times

_HUGE = 1e300
"""It replaces infinity where that would meet 0, or infinity of the other sign."""
_EULER, _ZETA_2, _ZETA_3 = 0.5772156649015329, math.pi**2 / 6, 1.2020569031595942


def _log_gamma_over(xi: Numeric) -> Numeric:
    """log Γ(1 - xi) / xi, smooth through xi = 0."""
    return where(abs(xi) < 1e-4, _EULER + xi * (_ZETA_2 / 2 + xi * _ZETA_3 / 3), gammaln(1 - xi) / xi)


class GeneralizedExtremeValue(Family, Structure):
    """The distribution of block maxima: Fréchet's for xi > 0, Gumbel's at 0, and bounded for xi < 0."""

    name = "gev"
    aliases = ("generalized_extreme_value",)
    formula = "F = exp(-(1 + xi (x - loc)/scale)^(-1/xi))"
    parameters = (ExtremeValueIndex("xi"), Scale("scale"), Centre("loc"))
    spellings = {"sigma": Spelling("scale"), "mu": Spelling("loc")}

    def __init__(self) -> None:
        self.row_family = self

    def support(self, xi: Numeric, scale: Numeric, loc: Numeric) -> tuple[Numeric, Numeric]:
        end = loc - scale / where(equal(xi, 0), 1.0, xi)
        return where(xi > 0, end, -math.inf), where(xi < 0, end, math.inf)

    def middle(self, params: Sequence[Numeric]) -> Numeric:
        return params[2]

    def can_floor(self, name: str) -> bool:
        return name == "scale"

    def floor(self, name: str, largest: Numeric, others: Mapping[str, Numeric]) -> Numeric:
        return maximum(-others["xi"], 0.0) * (largest - others["loc"])

    def _log_rate(self, x: Numeric, xi: Numeric, scale: Numeric, loc: Numeric) -> Numeric:
        """The logarithm of -log F, which is the number of values over x that a block expects."""
        z = maximum((x - loc) / scale, -_HUGE)
        u = xi * z
        return minimum(-z * log1p_over(maximum(u, -1.0) if possibly(u < -1) else u), _HUGE)

    def logpdf(self, x: Numeric, xi: Numeric, scale: Numeric, loc: Numeric) -> Numeric:
        log_rate = self._log_rate(x, xi, scale, loc)
        return times(1 + xi, log_rate) - exp(log_rate) - log(scale)

    def logsf(self, x: Numeric, xi: Numeric, scale: Numeric, loc: Numeric) -> Numeric:
        return log_inverse_cloglog(self._log_rate(x, xi, scale, loc))

    def logcdf(self, x: Numeric, xi: Numeric, scale: Numeric, loc: Numeric) -> Numeric:
        return -exp(self._log_rate(x, xi, scale, loc))

    def inverse_logsf(self, logsf: Numeric, xi: Numeric, scale: Numeric, loc: Numeric) -> Numeric:
        log_rate = cloglog(logsf)
        return loc - scale * log_rate * expm1_over(-xi * log_rate)

    def tail_index(self, xi: Numeric, scale: Numeric, loc: Numeric) -> Numeric:
        return where(xi > 0, 1 / xi, math.inf)

    def moment(self, k: Numeric, xi: Numeric, scale: Numeric, loc: Numeric) -> Numeric:
        slope = _log_gamma_over(xi)
        return where(equal(k, 1), loc + scale * slope * expm1_over(xi * slope), math.nan)

    def gini(self, xi: Numeric, scale: Numeric, loc: Numeric) -> Numeric:
        # Hosking's (1990) second L-moment, over the mean
        second = scale * exp(gammaln(1 - xi)) * math.log(2) * expm1_over(xi * math.log(2))
        return second / self.moment(1.0, xi, scale, loc)
