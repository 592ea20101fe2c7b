"""The exact confidence interval for alpha as the only unknown: Saadati Nik et al., eq. 38.

The pivotal quantity Q(alpha) = -2 Σ log S(x) is chi-square, on twice as many degrees of freedom as there
are failures. The paper has the new Pareto and complete data. The same holds under Type-II and progressive
censoring, and Q increases with alpha in the other families here too.
"""

import math

import numpy as np
from scipy.optimize import brentq
from scipy.special import chdtri

from ..data.replicate import scheme_of
from ..errors import InputError, listing
from ..laws import evaluate
from ..likelihood.likelihood import Likelihood
from ..numerics.array import quietly

_FAMILIES = ("new_pareto", "pareto", "lomax", "power_lomax")


@quietly
def exact_interval(likelihood: Likelihood, name: object, prob: float) -> tuple[float, float]:
    data = likelihood.data
    scheme = scheme_of(data) if data.truncated_above[0] == math.inf else None
    if (
        likelihood.family.name not in _FAMILIES
        or likelihood.free != ("alpha",)
        or name != "alpha"
        or scheme is None
        or likelihood.structure.varies_by_row
    ):
        raise InputError(
            f"The exact interval is for alpha of {listing(_FAMILIES, 'or')}, with the other parameters in "
            'fixed, on complete, Type-II or progressive data. Otherwise use method="profile".'
        )
    ages = np.array([data.truncated_below, data.lower])

    def pivot_minus(log_alpha: float, quantile: float) -> float:
        law = likelihood.law({"alpha": math.exp(log_alpha)})
        at_entry, at_exit = evaluate.logsf(law.family, ages, *law.values)
        return float(2 * data.count @ (at_entry - at_exit)) - quantile

    quantiles = chdtri(2 * scheme.size, [(1 + prob) / 2, (1 - prob) / 2])
    lower, upper = (math.exp(brentq(pivot_minus, -50, 50, (quantile,))) for quantile in quantiles)
    return lower, upper
