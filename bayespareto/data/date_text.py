"""The text of dates, taken apart. Which part is the day is for `dates` to settle."""

import datetime
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..numerics.array import Array, Cells, Mask

ORDERS = ("dmy", "mdy", "ymd")

_MONTH_NAMES = (
    "january januar jänner janvier enero gennaio januari janeiro",
    "february februar février fevrier febrero febbraio februari fevereiro",
    "march märz maerz mrz mars marzo maart mrt março",
    "april avril abril aprile",
    "may mai mayo maggio mei maio maj",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre decembre diciembre dicembre dezembro",
)
MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"  # juin or juillet
}

_PART = r"\d{1,4}|\p{Latin}{3,10}"
_GAP = r"(?:st|nd|rd|th|er)?[-/.,' 年月]*(?:de |of )?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
_CLOCK = (
    r"(?:(?:[t:]|,? +)(?P<hour>\d\d?):(?P<minute>[0-5]\d)"
    r"(?::(?P<second>[0-5]\d(?:\.\d+)?))? ?(?P<half>[ap]m)?"
    r" ?(?:z|utc|gmt)?(?:(?P<east>[-+]\d\d):?(?P<east_minutes>\d\d)?)?)?"
)
_DATE = (
    rf"^{_WEEKDAY}(?P<first>{_PART})(?P<gap>{_GAP})(?P<middle>{_PART})"
    rf"(?:{_GAP}(?P<last>\d{{1,4}}))??[.日]?{_CLOCK}$"
)
_MONTH = r"((?:19|20)\d\d)(0[1-9]|1[0-2])"
_COMPACT = [
    (r"(\d\d?)(\d\d)(\d\d)", r"\1/\2/\3"),
    (_MONTH, r"\1-\2"),
    (rf"{_MONTH}([0-3]\d)", r"\1-\2-\3"),
    (rf"{_MONTH}([0-3]\d)([0-2]\d)([0-5]\d)", r"\1-\2-\3 \4:\5"),
    (rf"{_MONTH}([0-3]\d)([0-2]\d)([0-5]\d)([0-5]\d)", r"\1-\2-\3 \4:\5:\6"),
    (r"([0-3]?\d)([0-3]\d)((?:19|20)\d\d)", r"\1/\2/\3"),
]
"""Dates of digits alone, each with its separators put back."""
COMPACT = re.compile("|".join(digits for digits, _ in _COMPACT[1:]))


class _Part(NamedTuple):
    """One of the three parts of each date. `number` is NaN where it has none."""

    number: Array
    digits: Array
    is_name: Mask


def _year(part: _Part) -> Array:
    """A year of two digits is the latest such year that is not after the next."""
    latest = datetime.date.today().year + 1
    short = latest - (latest - part.number) % 100
    return np.select([part.digits == 4, part.digits == 2], [part.number, short], np.nan)


def _calendar(year: Array, month: Array, day: Array, seconds: Array) -> Cells:
    valid = np.isfinite(year + seconds) & (month >= 1) & (month <= 12) & (day >= 1)
    months = np.where(valid, (year - 1970) * 12 + month - 1, 0).astype(int).astype("M8[M]")
    days = months.astype("M8[D]") + np.where(valid, day - 1, 0).astype(int).astype("m8[D]")
    valid &= days.astype("M8[M]") == months
    clock = np.where(valid, np.round(seconds * 1e6), 0).astype(int).astype("m8[us]")
    return np.where(valid, days + clock, np.datetime64("NaT", "us"))


class Parts(NamedTuple):
    """`gaps` is the text after each first part, and `seconds` the time of day."""

    first: _Part
    middle: _Part
    last: _Part
    gaps: pd.Series
    seconds: Array

    def _is_ambiguous(self) -> Mask:
        return (
            (self.first.digits < 4) & (self.first.digits > 0) & (self.last.digits > 0) & ~self.middle.is_name
        )

    def are_dotted(self) -> bool:
        return bool(self.gaps[self._is_ambiguous()].str.startswith(".").all())

    def are_dashed(self) -> bool:
        """Whether some are like 21-03-15, which is as often written year first as last."""
        return bool((self.gaps[self._is_ambiguous() & (self.last.digits == 2)] == "-").any())

    def moments(self, order: str) -> Cells:
        """The dates, with NaT for each that cannot be in this order. A month alone is its first day."""
        first, middle, last = self.first, self.middle, self.last
        has_day = last.digits > 0
        year_first = (first.digits == 4) | ((order == "ymd") & has_day & (last.digits < 4) & ~first.is_name)
        month_first = ~year_first & (first.is_name | ~has_day | ((order == "mdy") & ~middle.is_name))
        year = np.select([year_first, has_day], [_year(first), _year(last)], _year(middle))
        month = np.where(month_first, first.number, middle.number)
        day = np.select([~has_day, year_first, month_first], [1, last.number, middle.number], first.number)
        is_all_digits = ~first.is_name & ~middle.is_name
        # 03/21 may be a day with no year, and 03/04/2021 cannot have its year first.
        no_year = ~has_day & is_all_digits & (first.digits < 4) & (middle.digits < 4)
        wrong_order = (order == "ymd") & has_day & is_all_digits & ~year_first
        refused = no_year | wrong_order | (first.is_name & middle.is_name)
        return _calendar(np.where(refused, np.nan, year), month, day, self.seconds)


def parts_of(texts: Sequence[str] | Cells, in_pairs: bool = False) -> Parts:
    """With `in_pairs`, six digits are a day, a month and a year in some order, and not a year and a month."""
    import pyarrow as pa
    from pyarrow import compute as pc

    text = pc.utf8_trim_whitespace(pc.utf8_lower(pa.array(texts, pa.string())))
    if pc.any(pc.utf8_is_digit(text)).as_py():
        for digits, spaced in _COMPACT[0 if in_pairs else 1 :]:
            text = pc.replace_substring_regex(text, f"^{digits}$", spaced)
    text = pc.utf8_trim(pc.replace_substring_regex(text, r"[\x{a0}\x{202f}]", " "), "-'")
    found = pc.extract_regex(text, _DATE)

    def field(name: str) -> pa.Array:
        return pc.struct_field(found, name).fill_null("")

    def number(name: str, otherwise: float) -> Array:
        cells = field(name)
        is_digits = pc.match_substring_regex(cells, r"\d")
        return pc.if_else(is_digits, cells, str(otherwise)).cast(pa.float64()).to_numpy()

    def part(name: str) -> _Part:
        size = number(name, np.nan)
        places = pc.index_in(field(name), pa.array(list(MONTHS))).fill_null(-1).to_numpy()
        named = np.array([*MONTHS.values(), np.nan])[places]
        digits = np.where(np.isnan(size), 0, pc.utf8_length(field(name)).to_numpy())
        return _Part(np.where(places >= 0, named, size), digits, places >= 0)

    hour, half = number("hour", 0), field("half").to_pandas()
    hour = np.select([hour > 24, half == "", half == "am"], [np.nan, hour, hour % 12], hour % 12 + 12)
    east = number("east", 0)
    minutes = 60 * (hour - east) + number("minute", 0) - np.copysign(number("east_minutes", 0), east)
    seconds = 60 * minutes + number("second", 0)
    return Parts(part("first"), part("middle"), part("last"), field("gap").to_pandas(), seconds)


def iso_dates(cells: Cells) -> Cells | None:
    """Typed dates, and text that is all in ISO's plain form, which are quick to read. Otherwise None."""
    import pyarrow as pa
    from pyarrow import compute as pc

    if cells.dtype.kind == "M":
        return cells.astype("M8[us]")
    try:
        text = pa.array(cells, pa.string(), from_pandas=True)
        filled = pc.if_else(pc.equal(text, ""), None, text)
        filled[:100].cast(pa.timestamp("us"))  # a cast is slow to fail on every cell
        return filled.cast(pa.timestamp("us")).to_numpy(zero_copy_only=False)
    except (pa.ArrowException, UnicodeError):
        return None
