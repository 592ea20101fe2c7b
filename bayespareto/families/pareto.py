from ..laws.family import Family, Spelling
from ..laws.parameters import TailIndex, Threshold
from ..numerics.array import Numeric, exp, log
from ..numerics.stable import log_ratio


class Pareto(Family):
    """Pareto type I: a pure power law above a threshold."""

    name = "pareto"
    formula = "S = (x/scale)^-alpha, x ≥ scale"
    parameters = (TailIndex("alpha"), Threshold("scale"))
    # Boumaraf et al. (2020), and PyMC's own Pareto
    spellings = {"k": Spelling("alpha"), "theta": Spelling("scale"), "m": Spelling("scale")}

    def logpdf(self, x: Numeric, alpha: Numeric, scale: Numeric) -> Numeric:
        return log(alpha / scale) - (alpha + 1) * log_ratio(x, scale)

    def logsf(self, x: Numeric, alpha: Numeric, scale: Numeric) -> Numeric:
        return -alpha * log_ratio(x, scale)

    def inverse_logsf(self, logsf: Numeric, alpha: Numeric, scale: Numeric) -> Numeric:
        return scale * exp(-logsf / alpha)

    def tail_index(self, alpha: Numeric, scale: Numeric) -> Numeric:
        return alpha

    def moment(self, k: Numeric, alpha: Numeric, scale: Numeric) -> Numeric:
        return scale**k * alpha / (alpha - k)

    def mean_residual_life(self, x: Numeric, alpha: Numeric, scale: Numeric) -> Numeric:
        return x / (alpha - 1)

    def gini(self, alpha: Numeric, scale: Numeric) -> Numeric:
        return 1 / (2 * alpha - 1)
