from ..laws.family import Family, Limit, Spelling
from ..laws.parameters import Scale, Shape, TailIndex
from ..numerics.array import Numeric, exp, gammaln, log, log1p, maximum, minimum, softplus
from ..numerics.incomplete import log_betainc
from ..numerics.stable import log_expm1, log_inverse_cloglog, log_rising, log_softplus, times


class PowerLomax(Family):
    """Burr type XII: a root of a Lomax variable, whose hazard can rise before it falls."""

    name = "power_lomax"
    aliases = ("burr",)
    formula = "S = (1 + (x/scale)^power)^-alpha"
    parameters = (TailIndex("alpha"), Shape("power"), Scale("scale"))
    # Aryuyuen and Bodhisuwan (2019), eq. 3
    spellings = {"beta": Spelling("scale", lambda beta, others: beta ** (1 / others["power"]))}
    limits = (
        Limit("weibull", lambda t, shape, scale: (t, shape, scale * t ** (1 / shape)), {"power": "shape"}),
        Limit(
            "pareto",
            lambda t, alpha, scale: (1 / t, alpha * t, scale * t ** (-1 / (alpha * t))),
            {"scale": "scale"},
        ),
    )

    def logpdf(self, x: Numeric, alpha: Numeric, power: Numeric, scale: Numeric) -> Numeric:
        t = log(x) - log(scale)
        # (power - 1) t - (alpha + 1) softplus(power t), with the terms that would cancel taken out.
        below, above = minimum(t, 0.0), maximum(0.0, t)
        smoothing = (alpha + 1) * log1p(exp(power * (below - above)))
        return log(alpha * power / scale) + times(power - 1, below) - (1 + alpha * power) * above - smoothing

    def logsf(self, x: Numeric, alpha: Numeric, power: Numeric, scale: Numeric) -> Numeric:
        return -alpha * softplus(power * (log(x) - log(scale)))

    def logcdf(self, x: Numeric, alpha: Numeric, power: Numeric, scale: Numeric) -> Numeric:
        return log_inverse_cloglog(log(alpha) + log_softplus(power * (log(x) - log(scale))))

    def inverse_logsf(self, logsf: Numeric, alpha: Numeric, power: Numeric, scale: Numeric) -> Numeric:
        return scale * exp(log_expm1(-logsf / alpha) / power)

    def edge_power(self, alpha: Numeric, power: Numeric, scale: Numeric) -> Numeric:
        return power

    def tail_index(self, alpha: Numeric, power: Numeric, scale: Numeric) -> Numeric:
        return alpha * power

    def moment(self, k: Numeric, alpha: Numeric, power: Numeric, scale: Numeric) -> Numeric:
        return scale**k * exp(gammaln(1 + k / power) + log_rising(alpha, -k / power))

    def mean_residual_life(self, x: Numeric, alpha: Numeric, power: Numeric, scale: Numeric) -> Numeric:
        z = power * (log(x) - log(scale))
        share = log_betainc(alpha - 1 / power, 1 / power, -softplus(z), -softplus(-z))
        return self.moment(1.0, alpha, power, scale) * exp(share + alpha * softplus(z))

    def gini(self, alpha: Numeric, power: Numeric, scale: Numeric) -> Numeric:
        # The smaller of two draws is a power Lomax with twice the alpha.
        return 1 - self.moment(1.0, 2 * alpha, power, 1.0) / self.moment(1.0, alpha, power, 1.0)
