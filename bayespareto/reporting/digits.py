"""Numbers to as many digits as their Monte Carlo error supports."""

import math

import numpy as np

from ..numerics.array import quietly
from ..posterior.draws import Draws, from_chains, in_order, quiet_mean

UNSTABLE = "unstable"
_CHAIN_LOSS = 3
"""About this many draws of NUTS are worth one independent draw."""


def _digits(size: int, error: float) -> int:
    """The significant digits that reach the leading digit of an error."""
    if error == 0:
        return 4
    if not error < math.inf:
        return 2
    return min(max(size - math.floor(math.log10(error)) + 1, 2), 6)


def shown(value: float, error: float | None = None, digits: int = 3) -> str:
    """A number down to the leading digit of its error, but to two at least; or else to `digits`."""
    if math.isnan(value):
        return "–"
    if math.isinf(value):
        return "∞" if value > 0 else "−∞"
    if value == 0:
        return "0"
    size = math.floor(math.log10(abs(value)))
    if error is not None:
        digits = _digits(size, error)
    if not -5 < size < 9:
        return f"{value:.{digits - 1}e}".replace("e+0", "e").replace("e+", "e").replace("e-0", "e-")
    places = digits - 1 - math.floor(math.log10(abs(float(f"{value:.{digits}g}"))))
    return f"{round(value, places):,.{max(places, 0)}f}".replace("-", "−")


@quietly
def _error_at(draws: Draws, value: float) -> float:
    """The standard error of the quantile that lies at a value."""
    size = 1 / (draws.weights @ draws.weights) / (_CHAIN_LOSS if from_chains(draws) else 1)
    p = np.clip(draws.weights @ (draws.values <= value), 1 / size, 1 - 1 / size)
    step = math.sqrt(p * (1 - p) / size)
    return float(
        np.nan_to_num(
            np.diff(draws.quantile(np.clip([p - step, p + step], 0, 1)))[0] / 2, nan=math.inf, posinf=math.inf
        )
    )


def median(draws: Draws) -> str:
    return shown(draws.median, _error_at(draws, draws.median))


def interval(draws: Draws, prob: float) -> str:
    # The ends of a shortest interval wander about twice as far as fixed quantiles do.
    return " to ".join(shown(end, 2 * _error_at(draws, end)) for end in in_order(draws).shortest(prob))


def mean(draws: Draws) -> str:
    """A mean that a few extreme draws decide is not given."""
    value, error = quiet_mean(draws), draws.mcse
    return (
        shown(value, error)
        if math.isinf(value) or error <= 0.1 * max(abs(value), np.ptp(draws.quantile([0.25, 0.75])))
        else UNSTABLE
    )


def percent(p: float) -> str:
    if 0 < p < 0.005:
        return "under 1%"
    return "over 99%" if 0.995 <= p < 1 - 1e-9 else f"{p:.0%}"
