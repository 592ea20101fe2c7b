"""Pictures, on Matplotlib. Each function takes the axes to draw on, or makes them, and returns them.

>>> post = bp.fit(bp.datasets.load("generator_fans"), "lomax", seed=1)
>>> bp.plot.survival(post).get_xlabel()
'hours'
"""

from .causes import incidence
from .expected import check
from .fits import density, hazard, lorenz, mean_residual_life, qq, survival, ttt
from .paper import probability
from .parameters import marginals, pairs, profile
from .studies import contours, errors, ranks
from .tails import hill, mean_excess, thresholds
from .verdicts import comparison, models, sensitivity, side_by_side
from .years import return_levels

__all__ = [
    "check", "comparison", "contours", "density", "errors", "hazard", "hill", "incidence", "lorenz",
    "marginals", "mean_excess", "mean_residual_life", "models", "pairs", "probability", "profile", "qq",
    "ranks", "return_levels", "sensitivity", "side_by_side", "survival", "thresholds", "ttt",
]  # fmt: skip
