"""Units of time and of use, and amounts that are written with one: "3 days", "12:30:00", "450 km"."""

import datetime
import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..errors import InputError, unknown
from .cells import Written, key, plain_number, tidy, written

SECONDS = {
    "seconds": 1,
    "minutes": 60,
    "hours": 3600,
    "days": 86_400,
    "weeks": 7 * 86_400,
    "months": 365.25 / 12 * 86_400,
    "years": 365.25 * 86_400,
}
CURRENCIES = (
    "USD",
    "EUR",
    "GBP",
    "CHF",
    "JPY",
    "CNY",
    "INR",
    "CAD",
    "AUD",
    "NZD",
    "DKK",
    "NOK",
    "SEK",
    "PLN",
    "BRL",
    "ZAR",
)
_PHYSICAL = ("mm", "cm", "m", "ft", "inches", "m/s", "km/h", "mph", "knots", "m3/s", "kg")
_SIZES = ("hundred", "thousand", "million", "billion")
_FULL_NAMES = {
    "seconds": "seconds secs sekunden secondes segundos",
    "minutes": "minutes mins minuten minutos",
    "hours": "hours hrs stunden heures horas",
    "days": "days tage jours días dias",
    "weeks": "weeks wks wochen semaines semanas",
    "months": "months mths monate mois meses",
    "years": "years yrs jahre années años",
    "km": "km kilometres kilometers",
    "miles": "miles",
    "cycles": "cycles zyklen",
    "revolutions": "revolutions revs",
}
_SHORT_NAMES = {
    "seconds": "s sec second",
    "minutes": "min minute",
    "hours": "h hr hour std",
    "days": "d day tag",
    "weeks": "w wk week",
    "months": "mo mos mth month",
    "years": "y yr year",
    "miles": "mi mile",
    "cycles": "cyc cycle",
    "revolutions": "rev",
    "mm": "mm",
    "cm": "cm",
    "kg": "kg",
}
_IN_FULL = {name: unit for unit, names in _FULL_NAMES.items() for name in names.split()}
_UNITS = _IN_FULL | {name: unit for unit, names in _SHORT_NAMES.items() for name in names.split()}
USAGE = ("km", "miles", "cycles", "revolutions")
MULTIPLES = {"k": 1e3, "m": 1e6, "mn": 1e6, "mio": 1e6, "million": 1e6, "bn": 1e9, "billion": 1e9}
_BY_CASE = {"MM": "million", "S": "suspended", "D": "dead"}
"""In capitals these are no units."""

_WITH_SUFFIX = re.compile(r"(.*?\d\+?) ?([^\W\d_]{1,12})\.? ?(\+?)")
_CLOCK = re.compile(r"(\d{1,9}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?$")
_PART = re.compile(r"(\d{1,9}(?:\.\d+)?) ?([^\W\d_]{1,12}),? ?")


def unit_of(word: object) -> str | None:
    """The unit that a word or an abbreviation stands for."""
    return _UNITS.get(str(word).strip(" .()[]").casefold())


def check_unit(given: object) -> str:
    unit = unit_of(given) or _amount_unit(str(given).split())
    if unit is None:
        raise unknown("unit", given, [*SECONDS, *USAGE, *_PHYSICAL, "a currency such as EUR"])
    return unit


def _amount_unit(words: list[str]) -> str | None:
    """A currency or a physical unit, perhaps after a word such as "million". These are never converted."""
    *size, last = [word.lower() for word in words] or [""]
    if size not in ([], *([word] for word in _SIZES)) or not (
        last in _PHYSICAL or last.upper() in CURRENCIES
    ):
        return None
    return " ".join([*size, last if last in _PHYSICAL else last.upper()])


def amount_unit_in_name(name: str) -> str | None:
    """The same at the end of a column's name, as in "rain_mm" and "loss (million DKK)"."""
    words = re.findall(r"[^\W_]+(?:/[^\W_]+)?", name)
    is_lone_letter = len(words) == 1 and len(name) == 1
    return None if is_lone_letter else _amount_unit(words[-2:]) or _amount_unit(words[-1:])


def unit_in_name(name: str) -> str | None:
    """The unit that a column's name states, as "service hours" and "life (h)" do. "year" is a date."""
    plain = re.sub(r"(?<=\w)\(s\)", "s", key(name))
    words = re.findall(r"[^\W\d_]+", plain)
    # "(min)" is as often the minimum.
    bracketed = map(unit_of, re.findall(r"[(\[](?!min\b)(\w+)\.?[)\]]", plain))
    stated = {*map(_IN_FULL.get, words), *bracketed} - {None}
    return stated.pop() if len(stated) == 1 and "per" not in words else None


class Suffixed(NamedTuple):
    """A number, and the word after it."""

    number: Written
    suffix: str


def suffixed(cell: str) -> Suffixed | None:
    match = _WITH_SUFFIX.fullmatch(tidy(cell)[:100])
    number = written(match[1] + match[3]) if match else None
    return Suffixed(number, _BY_CASE.get(match[2], match[2].casefold())) if match and number else None


class Duration(NamedTuple):
    """`unit` is the natural one to state it in. A clock with no seconds may mean minutes and seconds."""

    seconds: float
    unit: str
    side: int = 0
    is_short_clock: bool = False


def _written_duration(text: str) -> Duration | None:
    side = int(text.startswith(">") or text.endswith("+")) - text.startswith("<")
    text = text.strip("<>=+ ")
    clock = _CLOCK.search(text)
    before = text[: clock.start()] if clock else text
    parts = [
        (float(size), unit_of("min" if word == "m" else word) or "") for size, word in _PART.findall(before)
    ]
    if _PART.sub("", before) or not all(unit in SECONDS for _, unit in parts) or not (clock or parts[1:]):
        return None
    if clock:
        parts += zip(map(float, clock.groups("0")), ("hours", "minutes", "seconds"))
    is_short_clock = bool(clock and not before and clock[3] is None)
    return Duration(sum(size * SECONDS[unit] for size, unit in parts), parts[0][1], side, is_short_clock)


def duration(cell: object) -> Duration | None:
    """A cell that is a clock's reading, a typed duration, or has several parts, as "2 h 30 min" does."""
    if isinstance(cell, datetime.time):
        return _written_duration(cell.isoformat())
    if isinstance(cell, datetime.timedelta | np.timedelta64) and not pd.isna(cell):
        return Duration(pd.Timedelta(cell).total_seconds(), "hours")
    return _written_duration(tidy(cell)[:100]) if isinstance(cell, str) else None


def typed_amount(text: str, role: str, decimal: str | None = None) -> float | None:
    """A number as a user types it: 2.5, 1e6, 1,000,000 or 250k. None if it is no number."""
    plain = plain_number(text)
    if plain is not None:
        return plain
    number, suffix = suffixed(text) or (written(text), "")
    if number is None or number.side or suffix not in (*MULTIPLES, ""):
        return None
    readings = {number.value(mark) for mark in decimal or ".,"} - {None}
    if len(readings) > 1 and number.digits.endswith(",000"):
        readings = {number.value(".")}
    if len(readings) > 1:
        raise InputError(f'{role} is "{text}", which could be read in two ways. Write it with no comma.')
    size = readings.pop() if readings else None
    return None if size is None else size * MULTIPLES.get(suffix, 1)


def is_amount(cell: object) -> bool:
    """Whether a cell is a duration, or a number with a unit or a multiple that is known."""
    form = suffixed(cell) if isinstance(cell, str) else None
    return form.suffix in _UNITS or form.suffix in MULTIPLES if form else duration(cell) is not None
