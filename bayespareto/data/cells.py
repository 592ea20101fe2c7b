"""Numbers and flags as people write them."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from decimal import Decimal
from typing import NamedTuple

import numpy as np

MISSING = {
    "",
    "na",
    "n/a",
    "n.a.",
    "#n/a",
    "nan",
    "none",
    "null",
    "<na>",
    "nat",
    "-",
    "--",
    "–",
    "—",
    ".",
    "\\n",
}
FLAGS = {
    **dict.fromkeys(("1", "true", "yes", "y", "t", "wahr", "vrai", "ja", "oui", "sí", "si"), True),
    **dict.fromkeys(("0", "false", "no", "n", "f", "falsch", "faux", "nein", "non"), False),
}
_CURRENCY = (
    r"(?:[A-Z]{0,2}\$|[¢-¥₠-₿]|USD|EUR|GBP|CHF|JPY|CAD|AUD|DKK|NOK|SEK|INR|CNY|[Kk]r\.?|zł|Kč|Rs\.?|Fr\.)"
)
_NUMBER = re.compile(
    rf"(?P<before>[<>]=?|[≤≥])? ?(?P<sign>[-+(])?(?P<prefix>{_CURRENCY})? ?(?P<late>[-(])?"
    r"(?P<digits>[.,]?\d(?:[\d.,' ]*[\d.])?)(?P<power>[eE][-+]?\d+)?"
    rf"(?: ?(?P<suffix>{_CURRENCY}))?(?P<close>\))? ?(?P<after>\+)?"
)
_TYPOGRAPHY = str.maketrans(
    {"−": "-", "’": "'", "\xa0": " ", "\u202f": " ", "\u2009": " ", "\u200b": "", "\ufeff": ""}
)
_FORMS = {
    mark: re.compile(rf"(?:\d*|[1-9]\d{{0,2}}(?:[{other}' ]\d{{2}})*(?:[{other}' ]\d{{3}})+)(?:[{mark}]\d*)?")
    for mark, other in (".,", ",.")
}


class Written(NamedTuple):
    """A number before its decimal mark is known. `side` is 1 where it says "above", and -1 "below"."""

    digits: str
    power: str
    negative: bool
    side: int
    currency: str

    def value(self, decimal: str) -> float | None:
        if not _FORMS[decimal].fullmatch(self.digits):
            return None
        plain = re.sub(rf"[^\d{decimal}]", "", self.digits).replace(",", ".")
        size = float(plain + self.power)
        return -size if self.negative else size


def tidy(cell: object) -> str:
    """A cell as plain text, without the guards by which spreadsheets keep text from being a number."""
    text = str(cell).translate(_TYPOGRAPHY).strip()
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text.removeprefix("'")


def word(cell: object) -> str:
    """A cell as a code, so that 1, 1.0 and "1,00" are the same."""
    text = tidy(cell).casefold()
    return re.sub(r"^(\d+)[.,]0{1,2}$|^([01])[.,]0+$", r"\1\2", text)


def label_of(cell: object) -> str:
    """A cell as the name of a level or a cause, so that 2, 2.0 and "2" are the same."""
    return re.sub(r"^(-?\d+)\.0$", r"\1", tidy(cell))


def plain_number(cell: object) -> float | None:
    """A cell that needs no locale: NaN if it is empty, and None if it is no number."""
    text = tidy(cell)
    if text.casefold() in MISSING:
        return np.nan
    try:
        return None if "_" in text else float(text.replace("∞", "inf"))
    except ValueError:
        return None


def written(cell: str) -> Written | None:
    match = _NUMBER.fullmatch(tidy(cell)[:400])
    if (
        not match
        or (match["before"] and match["after"])
        or ("(" in (match["sign"], match["late"])) != bool(match["close"])
    ):
        return None
    side = -1 if (match["before"] or "")[:1] in ("<", "≤") else int(bool(match["before"] or match["after"]))
    negative = match["sign"] in ("-", "(") or bool(match["late"])
    number = Written(
        match["digits"], match["power"] or "", negative, side, match["prefix"] or match["suffix"] or ""
    )
    return number if any(form.fullmatch(number.digits) for form in _FORMS.values()) else None


def is_number(cell: object) -> bool:
    if isinstance(cell, str):
        return written(cell) is not None
    is_other = isinstance(cell, bool | np.timedelta64)
    return isinstance(cell, int | float | Decimal | np.number) and not is_other and cell == cell


class Marks(NamedTuple):
    """How many numbers can only have a decimal point, and only a comma; and those that could have either."""

    point: int
    comma: int
    either: list[Written]


def marks(numbers: Iterable[Written]) -> Marks:
    point, comma, either = 0, 0, []
    for number in numbers:
        if "." in number.digits or "," in number.digits:
            fits = [bool(form.fullmatch(number.digits)) for form in _FORMS.values()]
            point, comma = point + (not fits[1]), comma + (not fits[0])
            if all(fits):
                either.append(number)
    return Marks(point, comma, either)


def decimal_mark(numbers: list[Written], at_top: Callable[[], Marks], delimiter: str) -> str | None:
    """The decimal mark of a column, or None where "1,234" could be read either way.

    Where its own numbers do not tell, it asks those `at_top` of the whole table.
    """
    in_column = marks(numbers)
    if in_column.point or in_column.comma or not in_column.either:
        return "," if in_column.comma > in_column.point else "."
    elsewhere = at_top()
    if bool(elsewhere.point) != bool(elsewhere.comma):
        return "," if elsewhere.comma else "."
    seen = {mark for number in in_column.either for mark in ".," if mark in number.digits}
    longest_integer = max((len(number.digits) for number in numbers if number.digits.isdigit()), default=0)
    # No format prints 450 beside 1,150 if that means 1.15: it would be 450,000 or 1,15.
    grouped = any(n.digits.endswith("0") for n in in_column.either) and longest_integer in (2, 3)
    if seen == {","}:
        if any(number.currency.endswith(("$", "£")) and number.currency != "R$" for number in numbers):
            return "."
        if delimiter == ";":
            # Money has no third decimal, and 12,500 beside 8400 would be a column of two formats.
            has_currency = any(number.currency for number in numbers)
            return None if grouped or longest_integer > 2 or has_currency else ","
        return "." if grouped else None
    if seen != {"."}:
        return None
    if any(number.currency and not number.currency.endswith(("$", "£")) for number in numbers):
        return None
    if delimiter == ";":
        return "," if grouped else None
    may_be_thousands = grouped or longest_integer == 3  # as 1.215 beside 870
    return None if may_be_thousands and delimiter != "," else "."


def key(name: object) -> str:
    """A column's name without what people vary: letter case, spacing, and the form of accents."""
    return re.sub(r"[\s_-]+", " ", unicodedata.normalize("NFKC", tidy(name)).casefold()).strip(" #")
