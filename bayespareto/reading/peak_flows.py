"""The files of the UK's National River Flow Archive: annual maxima (.AM) and peaks over a threshold (.PT).

Each is a list of sections, such as [AM Values], that close with [END].
"""

import re

import numpy as np

from ..data.cells import plain_number
from ..data.date_text import MONTHS, parts_of
from ..data.source import REJECTED
from ..errors import InputError, counted
from ..numerics.array import Cells, Mask
from .header import from_records
from .sheet import Layout, Record, Sheet

_VALUES = re.compile(rb"[\r\n]\[(AM|POT) Values\]", re.IGNORECASE)
_NO_READING = -9999
_START_OF_DAY = np.timedelta64(9, "h")
"""The archive's days, and so its years, start at 09:00."""

_Lines = list[tuple[int, list[str]]]


def is_peak_flows(raw: bytes) -> bool:
    return raw.lstrip(b"\xef\xbb\xbf \r\n")[:1] == b"[" and bool(_VALUES.search(raw))


def _sections(text: str) -> dict[str, _Lines]:
    """By the last word of each section's title, its lines with their numbers."""
    sections: dict[str, _Lines] = {}
    title = ""
    for number, line in enumerate(text.splitlines(), 1):
        if heading := re.fullmatch(r"\[(?:.* )?(\w+)\]", line.strip()):
            title = heading[1].lower()
        elif line.strip():
            sections.setdefault(title, []).append((number, [cell.strip() for cell in line.split(",")]))
    return sections


def _days(file: str, lines: _Lines, column: int) -> Cells:
    texts = [[*cells, ""][column] for _, cells in lines]
    moments = parts_of(texts).moments("dmy")
    for i in np.flatnonzero(np.isnat(moments))[:1]:
        raise InputError(f'{file}, line {lines[i][0]}: "{texts[i]}" is not a date. Correct it.')
    has_time = moments != moments.astype("M8[D]")
    return np.where(has_time, moments - _START_OF_DAY, moments).astype("M8[D]")


def _water_years(days: Cells, details: _Lines) -> Cells:
    """Each is named for the year in which it starts: in October, unless the file says otherwise."""
    kind = next((cells for _, cells in details if cells[0].lower() == "year type"), [""])
    first_month = MONTHS.get(kind[-1].lower(), 1 if "calendar" in "".join(kind).lower() else 10)
    return (days.astype("M8[M]").astype(int) - first_month + 1) // 12 + 1970


def _is_rejected(file: str, spans: _Lines, days: Cells, years: Cells) -> Mask:
    """A span that the archive rejects is a first and a last year, or day."""
    rejected = np.zeros(days.size, dtype=bool)
    for number, cells in spans:
        if all(re.fullmatch(r"\d{4}", cell) for cell in cells):
            rejected |= (int(cells[0]) <= years) & (years <= int(cells[-1]))
        else:
            first, last = (_days(file, [(number, cells)], column) for column in (0, 1))
            rejected |= (first <= days) & (days <= last)
    return rejected


def from_peak_flows(file: str, raw: bytes) -> Sheet:
    sections = _sections(raw.decode("utf-8-sig", errors="replace"))
    lines = sections.get("values", [])
    if not lines:
        raise InputError(f"{file} has no flows in its section of values. Check that it is whole.")
    days = _days(file, lines, 0)
    years = _water_years(days, sections.get("details", []))
    rejected = _is_rejected(file, sections.get("rejected", []), days, years)
    records: list[Record] = [(1, ["date", "flow", "stage", "water_year"])]
    left_out = {}
    for (number, cells), year, is_rejected in zip(lines, years.tolist(), rejected):
        date, flow, stage = [
            "" if plain_number(cell) == _NO_READING else cell for cell in [*cells, "", ""][:3]
        ]
        if is_rejected or not flow:
            left_out[number] = REJECTED
        else:
            records.append((number, [date, flow, stage, year]))
    sheet = from_records(file, records, (), Layout(header_line=1), ",")
    sheet.value_column = 1
    sheet.units = {1: "m3/s", 2: "m"}
    sheet.hidden = left_out
    sheet.notes.append("It is a file of the UK's National River Flow Archive.")
    if gaps := sections.get("gaps"):
        sheet.notes.append(
            f"Its record has {counted(len(gaps), 'gap')}, in which peaks may have been missed."
        )
    return sheet
