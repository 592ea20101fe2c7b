"""The step λ along a descent direction d: Boumaraf, Seddik-Ameur and Barbu (2020), section 3.2.

The exact line search minimizes l(V + λd), which is their eq. 7; their closed form for λ does not solve it.
They name the inexact searches of Armijo, Goldstein and Wolfe, whose conditions here are those of Nocedal
and Wright (2006), chapter 3.
"""

from collections.abc import Callable

import numpy as np

LINE_SEARCHES = ("exact", "armijo", "goldstein", "wolfe", "strong_wolfe")
# Sufficient decrease: the share of the fall that the first slope predicts which a step must achieve.
_ARMIJO = 1e-4
_GOLDSTEIN = 0.25
_EXACT = 1e-7
"""The exact search is the strong Wolfe search that leaves only this share of the first slope."""
_MOST_TRIALS = 60


def step_length(
    rule: str,
    value_at: Callable[[float], float],
    slope_at: Callable[[float], float],
    step: float,
    longest: float,
    curvature: float,
) -> float:
    """A step that meets a rule, starting from the trial `step`; or 0 if none lowers the function.

    `curvature` is the constant of Wolfe's curvature condition.
    """
    value = value_at(0.0)
    slope = slope_at(0.0)
    curvature = _EXACT if rule == "exact" else curvature
    # The bracket: a step that is too short and one that is too long, each with its slope.
    low, low_slope = 0.0, slope
    high, high_slope = np.inf, np.nan
    for _ in range(_MOST_TRIALS):
        change = value_at(step) - value
        too_long = not change <= (_GOLDSTEIN if rule == "goldstein" else _ARMIJO) * step * slope
        too_short = rule == "goldstein" and change < (1 - _GOLDSTEIN) * step * slope
        new_slope = np.nan
        if not too_long and rule not in ("armijo", "goldstein"):
            new_slope = slope_at(step)
            too_short = new_slope < curvature * slope
            too_long = rule != "wolfe" and new_slope > -curvature * slope
        if not too_long and (not too_short or step >= longest):
            return step
        if too_long:
            high, high_slope = step, new_slope
        else:
            low, low_slope = step, new_slope
        if high - low < 1e-9 * low:
            break
        # The secant rule aims for the zero of the slope, where both ends have one.
        share = np.clip(np.nan_to_num(low_slope / (low_slope - high_slope), nan=0.4), 0.01, 0.99)
        step = min(3 * step, longest) if high == np.inf else low + share * (high - low)
    return low
