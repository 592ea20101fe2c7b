"""Numbers as a person would write them, to as many digits as their error supports."""

import math
import re

import numpy as np

from ..data.data import Data
from ..data.units import amount_unit_in_name
from ..numerics.array import quietly
from ..posterior.draws import Draws, from_chains

_CHAIN_LOSS = 3
"""About this many draws of NUTS are worth one independent draw."""
_LARGE = {"trillion": 1e12, "billion": 1e9, "million": 1e6}


def _digits(size: int, error: float) -> int:
    """The significant digits that reach the leading digit of an error."""
    if error <= 0:
        return 4
    if not error < math.inf:
        return 2
    return min(max(size - math.floor(math.log10(error)) + 1, 2), 12)


def _short_exponent(number: str) -> str:
    return number.replace("e+0", "e").replace("e+", "e").replace("e-0", "e-")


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
        return _short_exponent(f"{value:.{digits - 1}e}")
    places = digits - 1 - math.floor(math.log10(abs(float(f"{value:.{digits}g}"))))
    return f"{round(value, places):,.{max(places, 0)}f}".replace("-", "−")


def _in_large_words(value: float, unit: str) -> tuple[float, str]:
    """What divides a number, and the word for that. A unit that is itself in millions takes none."""
    if unit.partition(" ")[0] not in (*_LARGE, "thousand", "hundred") and abs(value) < 1e15:
        for word, size in _LARGE.items():
            if abs(value) >= size:
                return size, word
    return 1.0, ""


def amount(value: float, error: float | None, unit: str = "") -> str:
    """The same with its unit, and with millions in words."""
    size, word = _in_large_words(value, unit)
    number = shown(value / size, error and error / size, digits=4)
    if error is None and "." in number and "e" not in number:
        number = number.rstrip("0").removesuffix(".")
    return " ".join(filter(None, (number, word, unit)))


def exact(value: float, unit: str = "") -> str:
    """A number that was given or chosen, in full."""
    size, word = _in_large_words(value, unit)
    if float(f"{value:.4g}") != value:
        size, word = 1.0, ""
    return " ".join(filter(None, (_short_exponent(f"{value / size:,.12g}"), word, unit)))


def span(lower: str, upper: str) -> str:
    """ "2 to 5 million", and not "2 million to 5 million"."""
    if lower == upper:
        return lower
    word = re.search(r" [a-z]+$", upper)
    return f"{lower.removesuffix(word[0]) if word else lower} to {upper}"


def between(lower: float, middle: float, upper: float) -> str:
    """An interval, with each end to a digit of its distance from the middle."""
    return span(
        *(
            amount(end, abs(end - middle) / 10 if math.isfinite(end - middle) else math.inf)
            for end in (lower, upper)
        )
    )


def share(p: float, error: float) -> str:
    """A probability in percent. Near 1 it keeps a digit of what it lacks."""
    error = min(error, 1 - p) if p < 1 else 0.01
    return "over 99.9999%" if 1 - 1e-6 < p < 1 else f"{shown(100 * p, 100 * error)}%"


def covariate(cell: object) -> str:
    """A label as it is, and a number without the digits that only arithmetic gave it."""
    if not isinstance(cell, float):
        return str(cell)
    return exact(cell if float(f"{cell:.8g}") == cell else float(f"{cell:.5g}"))


@quietly
def error_at(draws: Draws, value: float) -> float:
    """The Monte Carlo error of the quantile that lies at a value."""
    size = 1 / (draws.weights @ draws.weights) / (_CHAIN_LOSS if from_chains(draws) else 1)
    p = np.clip(draws.weights @ (draws.values <= value), 1 / size, 1 - 1 / size)
    step = math.sqrt(p * (1 - p) / size)
    low, high = draws.quantile(np.clip([p - step, p + step], 0, 1))
    return float(np.nan_to_num((high - low) / 2, nan=math.inf, posinf=math.inf))


def percent(p: float) -> str:
    if 0 < p < 0.005:
        return "under 1%"
    return "over 99%" if 0.995 <= p < 1 - 1e-9 else f"{p:.0%}"


def unit_of(data: Data | None) -> str:
    return "" if data is None else data.unit or amount_unit_in_name(data.name) or ""
