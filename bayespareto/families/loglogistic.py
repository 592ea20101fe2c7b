from ..numerics.array import Array, expm1
from .base import Family, Limit, Random
from .parameters import Scale, TailIndex
from .power_lomax import PowerLomax

_BURR = PowerLomax()


class LogLogistic(Family):
    """The power Lomax with alpha = 1. Its scale is its median."""

    name = "loglogistic"
    aliases = ("log_logistic",)
    formula = "S = 1 / (1 + (x/scale)^shape)"
    parameters = (TailIndex("shape"), Scale("scale"))
    limits = (
        Limit("pareto", lambda t, alpha, scale: (alpha, scale / t), {"shape": "alpha"}, truncated=True),
    )

    def logpdf(self, x: Array, shape: Array, scale: Array) -> Array:
        return _BURR.logpdf(x, 1.0, shape, scale)

    def logsf(self, x: Array, shape: Array, scale: Array) -> Array:
        return _BURR.logsf(x, 1.0, shape, scale)

    def logcdf(self, x: Array, shape: Array, scale: Array) -> Array:
        return _BURR.logsf(x, 1.0, -shape, scale)

    def inverse_logsf(self, logsf: Array, shape: Array, scale: Array) -> Array:
        return _BURR.inverse_logsf(logsf, 1.0, shape, scale)

    def draw(self, random: Random, shape: Array, scale: Array) -> Array:
        return scale * expm1(random.exponential()) ** (1 / shape)

    def edge_power(self, shape: Array, scale: Array) -> Array:
        return shape

    def tail_index(self, shape: Array, scale: Array) -> Array:
        return shape

    def moment(self, k: Array, shape: Array, scale: Array) -> Array:
        return _BURR.moment(k, 1.0, shape, scale)

    def mean_residual_life(self, x: Array, shape: Array, scale: Array) -> Array:
        return _BURR.mean_residual_life(x, 1.0, shape, scale)

    def gini(self, shape: Array, scale: Array) -> Array:
        return 1 / shape
