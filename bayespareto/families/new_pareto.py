from ..laws.family import Family, Limit, Spelling
from ..laws.parameters import TailIndex, Threshold
from ..numerics.array import Numeric, exp, expm1, log, log1p, softplus
from ..numerics.incomplete import log_betainc
from ..numerics.stable import log_beta, log_ratio


class NewPareto(Family):
    """The new Pareto-type distribution studied by Saadati Nik et al.: a log-logistic above its median."""

    name = "new_pareto"
    formula = "S = 2 / (1 + (x/scale)^alpha), x ≥ scale"
    parameters = (TailIndex("alpha"), Threshold("scale"))
    spellings = {"beta": Spelling("scale")}
    limits = (
        Limit("pareto", lambda t, alpha, scale: (alpha, scale / t), {"alpha": "alpha"}, truncated=True),
    )

    def logpdf(self, x: Numeric, alpha: Numeric, scale: Numeric) -> Numeric:
        t = log_ratio(x, scale)
        return log(2 * alpha / scale) - (alpha + 1) * t - 2 * softplus(-alpha * t)

    def logsf(self, x: Numeric, alpha: Numeric, scale: Numeric) -> Numeric:
        z = -alpha * log_ratio(x, scale)
        return z - log1p(expm1(z) / 2)

    def inverse_logsf(self, logsf: Numeric, alpha: Numeric, scale: Numeric) -> Numeric:
        return scale * exp((log1p(-expm1(logsf)) - logsf) / alpha)

    def tail_index(self, alpha: Numeric, scale: Numeric) -> Numeric:
        return alpha

    def moment(self, k: Numeric, alpha: Numeric, scale: Numeric) -> Numeric:
        # The paper's series diverges. Its integral is an incomplete beta function at one half.
        a, b = 1 - k / alpha, 1 + k / alpha
        return 2 * scale**k * exp(log_beta(a, b) + log_betainc(a, b, log(0.5), log(0.5)))

    def mean_residual_life(self, x: Numeric, alpha: Numeric, scale: Numeric) -> Numeric:
        z = alpha * log_ratio(x, scale)
        a, b = 1 - 1 / alpha, 1 / alpha
        return (
            scale / alpha * exp(log_beta(a, b) + log_betainc(a, b, -softplus(z), -softplus(-z)) + softplus(z))
        )
