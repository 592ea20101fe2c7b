"""The unit of some data, with any multiple in their name, and the factor from one unit to another."""

import re

from .data import Data
from .units import SECONDS, amount_unit_in_name, unit_of

_METRES = {"mm": 1e-3, "cm": 1e-2, "m": 1.0, "km": 1e3, "inches": 0.0254, "ft": 0.3048, "miles": 1609.344}
_METRES_A_SECOND = {"m/s": 1.0, "km/h": 1 / 3.6, "mph": 1609.344 / 3600, "knots": 1852 / 3600}
_MULTIPLES = {"hundred": 1e2, "thousand": 1e3, "million": 1e6, "billion": 1e9}
_PREFIXES = {"kilo": "thousand", "k": "thousand", "mega": "million"}
_IN_DIGITS = {"1000": "thousand", "1000000": "million"}
_PREFIXED = re.compile(r"(kilo|mega|k)(hours|hrs|cycles|miles|revolutions|revs)")


def full_unit(data: Data) -> str | None:
    """Such as "hours", or "thousand cycles" for values called "kilocycles". None if nothing tells."""
    words = re.findall(r"[^\W\d_]+|\d+", data.name.casefold().replace(",000", "000"))
    in_name = amount_unit_in_name(data.name)
    unit = data.unit or (None if in_name == "m" else in_name)  # "m" is as often months, or millions
    if unit is None:
        prefixed = next(filter(None, map(_PREFIXED.fullmatch, words)), None)
        return f"{_PREFIXES[prefixed[1]]} {unit_of(prefixed[2])}" if prefixed else None
    singular = (word.removesuffix("s") for word in words)
    spelt_out = ({**_PREFIXES, **_IN_DIGITS}.get(word, word) for word in singular)
    multiple = next((word for word in spelt_out if word in _MULTIPLES), None)
    return f"{multiple} {unit}" if multiple and " " not in unit else unit


def _split(unit: str) -> tuple[float, str]:
    multiple, _, plain = unit.rpartition(" ")
    return _MULTIPLES.get(multiple, 1.0), plain


def conversion_factor(unit: str, target: str) -> float | None:
    """How many of `target` make one `unit`; None if they measure different things."""
    multiple, plain = _split(unit)
    target_multiple, target_plain = _split(target)
    for sizes in ({plain: 1.0}, SECONDS, _METRES, _METRES_A_SECOND):
        if plain in sizes and target_plain in sizes:
            return multiple * sizes[plain] / (target_multiple * sizes[target_plain])
    return None
