"""Pictures, on Matplotlib. Each function takes the axes to draw on, or makes them, and returns them.

>>> post = bp.fit(bp.datasets.load("generator_fans"), "lomax", seed=1)
>>> bp.plot.survival(post).get_xlabel()
'hours'
"""

from .causes import incidence
from .fits import density, hazard, lorenz, mean_residual_life, qq, survival, ttt
from .parameters import marginals, pairs, profile
from .studies import contours, errors, ranks
from .verdicts import comparison, sensitivity, side_by_side

__all__ = [
    "comparison", "contours", "density", "errors", "hazard", "incidence", "lorenz", "marginals",
    "mean_residual_life", "pairs", "profile", "qq", "ranks", "sensitivity", "side_by_side", "survival", "ttt",
]  # fmt: skip
