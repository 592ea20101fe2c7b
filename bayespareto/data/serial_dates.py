"""Dates as a spreadsheet stores them: the days since the end of 1899, so that 45292 is 2024-01-01."""

import re

import numpy as np

from .cells import word

_EPOCH = np.datetime64("1899-12-30", "s")
_SERIAL = re.compile(r"[1-6]\d{4}([.,]\d+)?")
"""From 1927 to 2091. No other way to write a date gives five digits, but for d/mm/yy run together."""


def is_serial(cell: object) -> bool:
    return bool(_SERIAL.fullmatch(word(cell)))


def date_text(cell: object) -> str:
    """A cell as text, with a serial number written out as its date."""
    text = word(cell)
    if not _SERIAL.fullmatch(text):
        return text
    return str(_EPOCH + np.timedelta64(round(float(text.replace(",", ".")) * 86_400), "s"))
