"""The exact interval for alpha where it is the only unknown: Saadati Nik et al., section 8."""

import math

from scipy.optimize import brentq
from scipy.special import chdtri

from ..data.replicate import scheme_of
from ..errors import InputError
from ..likelihood.likelihood import Likelihood
from .goodness import residuals

_FAMILIES = ("new_pareto", "pareto", "lomax", "power_lomax")


def exact_interval(likelihood: Likelihood, name: object, prob: float) -> tuple[float, float]:
    """-2 Σ log S is chi-square on twice the failures, and rises with alpha in these families."""
    data, family = likelihood.data, likelihood.family
    scheme = scheme_of(data) if data.truncated_above[0] == math.inf else None
    if (
        family.name not in _FAMILIES
        or likelihood.free != ("alpha",)
        or name != "alpha"
        or scheme is None
        or likelihood.structure.varies_by_row
    ):
        raise InputError(
            "The exact interval is for alpha of new_pareto, pareto, lomax or power_lomax, "
            "with the other parameters "
            'in fixed, on complete, Type-II or progressive data. Otherwise use method="profile".'
        )

    def pivot(log_alpha: float, goal: float) -> float:
        law = likelihood.law({"alpha": math.exp(log_alpha)})
        return float(2 * data.count @ residuals(data, law).lower) - goal

    lower, upper = (
        brentq(pivot, -50, 50, (chdtri(2 * scheme.size, (1 + side * prob) / 2),)) for side in (1, -1)
    )
    return math.exp(lower), math.exp(upper)
