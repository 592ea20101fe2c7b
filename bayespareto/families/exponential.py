from ..laws.family import Family
from ..laws.parameters import Scale
from ..numerics.array import Numeric, exp, gammaln, log


class Exponential(Family):
    """A constant hazard: the Lomax's light-tailed limit."""

    name = "exponential"
    formula = "S = exp(-x/scale)"
    parameters = (Scale("scale"),)

    def logpdf(self, x: Numeric, scale: Numeric) -> Numeric:
        return -x / scale - log(scale)

    def logsf(self, x: Numeric, scale: Numeric) -> Numeric:
        return -x / scale

    def inverse_logsf(self, logsf: Numeric, scale: Numeric) -> Numeric:
        return -scale * logsf

    def tail_index(self, scale: Numeric) -> Numeric:
        return float("inf")

    def moment(self, k: Numeric, scale: Numeric) -> Numeric:
        return scale**k * exp(gammaln(1 + k))

    def mean_residual_life(self, x: Numeric, scale: Numeric) -> Numeric:
        return scale

    def gini(self, scale: Numeric) -> Numeric:
        return 0.5
