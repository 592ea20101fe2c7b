from ..numerics.array import Array, exp, log
from ..numerics.stable import log_ratio
from .base import Family, Spelling
from .parameters import TailIndex, Threshold


class Pareto(Family):
    """Pareto type I: a pure power law above a threshold."""

    name = "pareto"
    formula = "S = (x/scale)^-alpha, x ≥ scale"
    parameters = (TailIndex("alpha"), Threshold("scale"))
    # Boumaraf et al. (2020), and PyMC's own Pareto
    spellings = {"k": Spelling("alpha"), "theta": Spelling("scale"), "m": Spelling("scale")}

    def logpdf(self, x: Array, alpha: Array, scale: Array) -> Array:
        return log(alpha / scale) - (alpha + 1) * log_ratio(x, scale)

    def logsf(self, x: Array, alpha: Array, scale: Array) -> Array:
        return -alpha * log_ratio(x, scale)

    def inverse_logsf(self, logsf: Array, alpha: Array, scale: Array) -> Array:
        return scale * exp(-logsf / alpha)

    def tail_index(self, alpha: Array, scale: Array) -> Array:
        return alpha

    def moment(self, k: Array, alpha: Array, scale: Array) -> Array:
        return scale**k * alpha / (alpha - k)

    def mean_residual_life(self, x: Array, alpha: Array, scale: Array) -> Array:
        return x / (alpha - 1)

    def gini(self, alpha: Array, scale: Array) -> Array:
        return 1 / (2 * alpha - 1)
