"""The true distributions under which an average is measured: from SciPy, or from a survival function."""

import numpy as np
from scipy import stats
from scipy.optimize.elementwise import find_root


class BySurvival:
    """A distribution whose quantiles are roots of its survival function."""

    def __init__(self, sf):
        self.sf = sf

    def isf(self, q):
        q = np.asarray(q, dtype=float)
        ends = np.full(q.shape, -40.0), np.full(q.shape, 60.0)
        return np.exp(find_root(lambda t, q: self.sf(np.exp(t)) - q, ends, args=(q,)).x)


def with_pareto_top(body, share, alpha):
    start = body.isf(share)
    return BySurvival(lambda x: np.where(x < start, body.sf(x), share * (x / start) ** -alpha))


def mixture(share, first, second):
    return BySurvival(lambda x: share * first.sf(x) + (1 - share) * second.sf(x))


TUNING = {
    "Lognormal 1": stats.lognorm(1),
    "Weibull 0.7": stats.weibull_min(0.7),
    "Lomax 2": stats.lomax(2),
    "Burr 1.5, 1.5": stats.burr12(1.5, 1.5),
    "Fréchet 2": stats.invweibull(2),
    "Lognormal 0.6, top 15% Pareto 1.5": with_pareto_top(stats.lognorm(0.6), 0.15, 1.5),
    "Gamma 2, top 10% Pareto 2": with_pareto_top(stats.gamma(2), 0.1, 2),
    "Two lognormals": mixture(0.8, stats.lognorm(0.5), stats.lognorm(0.6, scale=7)),
    "Half-normal": stats.halfnorm(),
    "Two exponentials": mixture(0.85, stats.expon(), stats.expon(scale=8)),
    "Tapered Lomax": BySurvival(lambda x: np.exp(-x / 60) / (1 + x)),
    "Weibull 2, top 20% Pareto 0.8": with_pareto_top(stats.weibull_min(2), 0.2, 0.8),
}
"""The method was chosen on these."""

OURS = {
    "Log-logistic 2.5": stats.fisk(2.5),
    "Lognormal 1.8": stats.lognorm(1.8),
    "Gamma 2.5": stats.gamma(2.5),
    "Weibull 1.5": stats.weibull_min(1.5),
    "Pareto 1.2": stats.pareto(1.2),
}
FOREIGN = {
    "Half Student 3": BySurvival(lambda x: 2 * stats.t(3).sf(x)),
    "Inverse Gaussian 2": stats.invgauss(2),
    "Log-Laplace 2": stats.loglaplace(2),
    "Gamma and Weibull": mixture(0.8, stats.gamma(2), stats.weibull_min(1.2, scale=12)),
    "Tapered Pareto": BySurvival(lambda x: np.maximum(x, 1) ** -0.7 * np.exp(-(np.maximum(x, 1) - 1) / 300)),
}
"""These are in none of the package's families."""
