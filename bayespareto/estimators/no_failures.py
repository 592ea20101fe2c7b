"""The classical bounds of a test in which no unit failed: Weibayes, and the success run.

A distribution is ruled out at confidence c if it gives the survival of all the units a chance under 1 - c.
"""

import math

import numpy as np
from scipy.optimize import brentq

from ..data.data import Data, rows_of
from ..laws.law import Law
from ..laws.parameters import Scale
from ..laws.reparameterization import has_true_scale
from ..likelihood.likelihood import Likelihood
from ..notices import Notice
from ..numerics.array import Array, quietly

_REACH = 600.0
"""The logarithm of the scale is sought this far on either side of the data's, short of overflow."""
_LEVELS = (0.9, 0.95)


def has_only_a_scale(likelihood: Likelihood) -> bool:
    """Whether no unit failed, and the scale is the one unknown, so that the data bound it from below."""
    rows = rows_of(likelihood.data)
    return (
        rows.censored_side == "right"
        and likelihood.free == (likelihood.family.find(Scale),)
        and not likelihood.free_threshold
        and not np.any(rows.truncated_above < np.inf)
        and has_true_scale(likelihood.family)
        and bool(np.any(rows.lower > np.maximum(rows.truncated_below, likelihood.start)))
    )


@quietly
def least_scale(likelihood: Likelihood, confidence: float) -> float:
    """The one-sided lower bound. It is 0 where units that entered late could survive under any scale."""
    (name,) = likelihood.free

    def margin(log_scale: float) -> float:
        return math.exp(likelihood({name: np.exp(log_scale)})[0]) - (1 - confidence)

    centre = math.log(likelihood.largest)
    if margin(centre - _REACH) > 0:
        return 0.0
    if margin(centre + _REACH) < 0:
        return math.inf
    return math.exp(brentq(margin, centre - _REACH, centre + _REACH, xtol=1e-13))


def scales_from(least: float) -> Array:
    """Scales from a bound upward, close together near the bound, where a quantity may have a maximum."""
    steps = np.append(0, np.geomspace(1e-3, _REACH, 500))
    return np.minimum(max(least, np.finfo(float).tiny) * np.exp(steps), np.finfo(float).max)


def _in_words(age: float, reliabilities: list[float]) -> str:
    bounds = (f"{r:.{_digits(r)}f} with {level:.0%} confidence" for r, level in zip(reliabilities, _LEVELS))
    return f"the reliability at {age:,.6g} is at least {', and '.join(bounds)}"


def _digits(reliability: float) -> int:
    """The decimals that show three digits of the chance of failure."""
    return 2 - math.floor(math.log10(min(max(1 - reliability, 1e-12), 0.5)))


def _middle_age(data: Data) -> float:
    """The median age at which the units were stopped, of those that ran at all."""
    ran = data.lower > data.truncated_below
    return float(np.quantile(data.lower[ran], 0.5, weights=data.count[ran], method="inverted_cdf"))


def weibayes_notice(likelihood: Likelihood) -> Notice:
    (name,) = likelihood.free
    age = _middle_age(likelihood.data)
    scales = [least_scale(likelihood, level) for level in _LEVELS]
    laws = (Law(likelihood.family, likelihood.ordered({name: scale})) for scale in scales)
    bounds = _in_words(age, [float(law.sf(age)) for law in laws])
    return Notice(
        "no-interior-maximum",
        f"Every row is right-censored, so {name} has no finite estimate, only a lower bound: it is at least "
        f"{scales[0]:,.4g} with {_LEVELS[0]:.0%} confidence. So {bounds}. These bounds are exact and "
        "one-sided. An interval leaves half of the rest below it, so that of 80% starts at the 90% bound.",
    )


def success_run(data: Data) -> str:
    """The bound that holds for any distribution, as a sentence; nothing for truncated data."""
    if rows_of(data).is_truncated or not data.lower.any():
        return ""
    age = _middle_age(data)
    survivors = int(data.count[data.lower >= age].sum())
    bounds = _in_words(age, [(1 - level) ** (1 / survivors) for level in _LEVELS])
    return f"For units that are alike, under any distribution, {bounds}. "
