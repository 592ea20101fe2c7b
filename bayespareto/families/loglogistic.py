from ..laws.family import Family, Limit, Random
from ..laws.parameters import Scale, TailIndex
from ..numerics.array import Numeric, expm1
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

    def logpdf(self, x: Numeric, shape: Numeric, scale: Numeric) -> Numeric:
        return _BURR.logpdf(x, 1.0, shape, scale)

    def logsf(self, x: Numeric, shape: Numeric, scale: Numeric) -> Numeric:
        return _BURR.logsf(x, 1.0, shape, scale)

    def logcdf(self, x: Numeric, shape: Numeric, scale: Numeric) -> Numeric:
        return _BURR.logsf(x, 1.0, -shape, scale)

    def inverse_logsf(self, logsf: Numeric, shape: Numeric, scale: Numeric) -> Numeric:
        return _BURR.inverse_logsf(logsf, 1.0, shape, scale)

    def draw(self, random: Random, shape: Numeric, scale: Numeric) -> Numeric:
        return scale * expm1(random.exponential()) ** (1 / shape)

    def edge_power(self, shape: Numeric, scale: Numeric) -> Numeric:
        return shape

    def tail_index(self, shape: Numeric, scale: Numeric) -> Numeric:
        return shape

    def moment(self, k: Numeric, shape: Numeric, scale: Numeric) -> Numeric:
        return _BURR.moment(k, 1.0, shape, scale)

    def mean_residual_life(self, x: Numeric, shape: Numeric, scale: Numeric) -> Numeric:
        return _BURR.mean_residual_life(x, 1.0, shape, scale)

    def gini(self, shape: Numeric, scale: Numeric) -> Numeric:
        return 1 / shape
