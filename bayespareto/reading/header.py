"""From rows of cells to a table: where its header is, and what its columns are called."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..data.cells import FLAGS, MISSING, is_number, key, tidy, word
from ..data.codes import FAILED, SURVIVED
from ..data.units import is_amount, unit_in_name, unit_of
from ..errors import InputError
from ..notices import Notice
from .limits import check_size
from .sheet import HEAD, Layout, Record, Sheet

_BRACKETED = re.compile(r"[(\[][^\d()\[\]][^()\[\]]{0,15}[)\]]")
_SYMBOL = re.compile(r"(?![a-z]{4}|\w\.)[^\d\s]\S{0,7}|0/1|1/0|[01] ?=.{1,30}")
_ID = re.compile(
    r"\b(id|no|nr|number|unit|row|specimen|sample|claim|policy|patient|subject|case|serial|part)\b"
)
_CURRENCY = re.compile(r"[$¢-¥₠-₿]|[kMT]?(USD|EUR|GBP|CHF)")
_DASHES = re.compile(r"[:+]?[-–—=_][-–—=_+ ]*:?")
_WIDTH = re.compile(r"\d{1,3}[sdn]")
"""A column's width and type, in the row under the header of the US Geological Survey's RDB files."""


def _filled(cells: Sequence[object]) -> int:
    return sum(bool(tidy(cell)) for cell in cells)


def _number_places(cells: Sequence[object]) -> list[int]:
    return [i for i, cell in enumerate(cells) if is_number(cell)]


def _holds_data(cells: Sequence[object], below: Sequence[object]) -> bool:
    words = [word(cell) for cell in cells if tidy(cell)] or [""]
    if words[0].startswith("#"):  # a comment, unless it is laid out as the next row is
        return len(cells) == len(below) > 1 and _number_places(cells) == _number_places(below) != []
    # A mistyped number, or a row of missing values, must not pass for a header.
    typo = any(
        re.fullmatch(r"[^a-z]*\d[^a-z]*[a-z]?[^a-z]*", text) and not text[0].isalpha() for text in words
    )
    flags = any(text in FLAGS and len(text) > 1 for text in words if text != "no")
    return any(is_number(cell) or is_amount(cell) for cell in cells) or typo or flags or set(words) <= MISSING


def _is_marked_unit(text: str) -> bool:
    return bool(_BRACKETED.fullmatch(text) or _CURRENCY.fullmatch(text) or unit_of(text))


def _is_rule(cells: Sequence[object]) -> bool:
    """Whether a row only underlines a header, with dashes."""
    texts = [tidy(cell) for cell in cells if tidy(cell)]
    return bool(texts) and all(map(_DASHES.fullmatch, texts))


def _states_widths(cells: Sequence[object], below: Sequence[object]) -> bool:
    """Whether a row is RDB's of widths, such as "5s" and "10d", and not the first of some durations."""
    return (
        len(cells) > 1
        and all(_WIDTH.fullmatch(tidy(cell)) for cell in cells)
        and not any(map(is_amount, below))
    )


def _states_units(cells: Sequence[object], below: Sequence[object]) -> bool:
    """Whether a row holds units, such as "h" and "[kN]", over the numbers of the next."""
    texts = [tidy(cell) for cell in cells]
    if any(
        is_number(text) or SURVIVED.fullmatch(word(text)) or FAILED.fullmatch(word(text)) for text in texts
    ):
        return False
    over_numbers = [
        texts[i] for i in _number_places(below) if i < len(texts) and word(texts[i]) not in MISSING
    ]
    if any(re.search(r"\d", text) for text in texts if text not in over_numbers):
        return False
    are_symbols = all(_SYMBOL.fullmatch(text) or _is_marked_unit(text) for text in over_numbers)
    if not (over_numbers and are_symbols):
        return False
    # A dash says that a column has no unit, but not beside a code for a missing value, such as ND or "?".
    has_code = any(re.fullmatch(r"[A-Z]{2,}|[?*x]", text) for text in over_numbers)
    has_dash = any(map(_DASHES.fullmatch, texts)) and not has_code
    return any(map(_is_marked_unit, over_numbers)) or len(set(over_numbers)) > 1 or has_dash


def _chart_header(rows: list[Record]) -> int:
    """The row above the first that has a label and a number, and is no title."""
    for i in range(1, len(rows)):
        first_two = [cell for cell in rows[i][1] if tidy(cell)][:2]
        starts_alike = _first_filled(rows[i][1]) <= _first_filled(rows[i - 1][1])
        is_wide = _filled(rows[i - 1][1]) >= min(3, _filled(rows[i][1]))
        dates_above = sum(
            bool(re.search(r"\d", tidy(cell))) and not is_number(cell) for cell in rows[i - 1][1]
        )
        has_numbers = any(map(is_number, rows[i][1] if dates_above > 1 else first_two))
        if len(first_two) == 2 and has_numbers and starts_alike and is_wide:
            return i - 1
    return 0


def _first_filled(cells: Sequence[object]) -> int:
    return next((i for i, cell in enumerate(cells) if tidy(cell)), 0)


def _found_by(search: Callable[[list[Record]], int], rows: list[Record]) -> int:
    """The place of the header, as a `search` finds it among the rows that are not only for show."""
    below = [*(cells for _, cells in rows[1:]), ()]
    kept = [
        i for i, (_, cells) in enumerate(rows) if not (_is_rule(cells) or _states_widths(cells, below[i]))
    ]
    at = search([rows[i] for i in kept]) if kept else -1
    return kept[at] if at >= 0 else -1


def _unnamed_header(rows: list[Record]) -> int:
    cells = [row for _, row in rows]

    # A header of many columns is soon found, so the rows are judged only as they are needed.
    def is_data(i: int) -> bool:
        return _holds_data(cells[i], cells[i + 1] if i + 1 < len(cells) else ())

    start = 0
    if _filled(cells[0]) == 1:  # a lone date or number above a wider table is part of its title
        widths = {i: _filled(cells[i]) for i in range(len(cells)) if not is_data(i)}
        if max(widths.values(), default=0) > 1:
            start = max(widths, key=widths.__getitem__)
    at = next((i for i in range(start, len(cells)) if is_data(i)), 1) - 1
    if at < 1 or at + 1 == len(cells) or _filled(cells[at - 1]) < _filled(cells[at]):
        return at
    gaps = [i for i in _number_places(cells[at + 1]) if 0 < i < len(cells[at]) and not tidy(cells[at][i])]
    if gaps and _filled(cells[at - 1]) == len(cells[at]):  # the first row of data, which lacks its numbers
        return at - 1
    texts = [tidy(cell) for cell in cells[at] if tidy(cell)]
    are_short = all(
        _BRACKETED.fullmatch(text) or (len(text) <= 4 and not unit_in_name(text)) for text in texts
    )
    if any(map(_DASHES.fullmatch, texts)) and _states_units(cells[at], cells[at + 1]):
        return at - 1
    return at - 1 if are_short and any(map(_is_marked_unit, texts)) else at


def header_of(file: str, rows: list[Record], wanted: Sequence[str], layout: Layout) -> int:
    """The place of the header among the first rows, or -1 where there is none."""
    line = layout.header_line
    if line is not None:
        places = [i for i, (number, _) in enumerate(rows) if number == line]
        if line and not places:
            raise InputError(
                f"{file} has no header on line {line}. Give the line of the column names, or 0 for none."
            )
        return places[0] if line else -1
    if layout.chart:
        return _found_by(_chart_header, rows)
    if not all(map(is_number, wanted)):  # a column may also be asked for by its number
        for i, (_, cells) in enumerate(rows):
            if set(map(key, wanted)) <= set(map(key, cells)):
                return i
    return _found_by(_unnamed_header, rows)


def names_of(header: Sequence[object], width: int) -> list[str]:
    if not header and width == 1:
        return ["value"]
    cells = [*header, *[""] * width][:width]
    return [" ".join(tidy(cell).split()) or f"column {i + 1}" for i, cell in enumerate(cells)]


class Heading(NamedTuple):
    """What the rows above the data say. The data start at the place `end`; `units` go by column."""

    end: int
    units: dict[int, str]
    notes: list[str]


def heading_of(rows: list[Record], header: int) -> Heading:
    """A header may have under it a row of units, one of widths, and a line of dashes."""
    notes = []
    if header > 0:
        notes.append(f"The header is on line {rows[header][0]}, and the text above it was left out.")
    end = header + 1
    units = None
    while header >= 0 and end + 1 < len(rows) and end <= header + 2:
        line, cells = rows[end]
        below = next((later for _, later in rows[end + 1 : end + 3] if not _is_rule(later)), ())
        if _is_rule(cells) or _states_widths(cells, below):
            notes.append(f"Line {line} was taken to be part of the header.")
        elif units is None and _states_units(cells, below):
            units = {i: unit for i, cell in enumerate(cells) if (unit := unit_of(cell))}
            notes.append(f"Line {line} was taken to hold the units.")
        else:
            break
        end += 1
    return Heading(end, units or {}, notes)


def _is_bare_list(body: list[Record], widths: list[int], delimiter: str, told: bool) -> bool:
    """Whether the rows are one list of numbers, several to a line. `told`: the user gave a delimiter."""
    if not (
        delimiter and body and all(is_number(cell) for _, row in body[:HEAD] for cell in row if tidy(cell))
    ):
        return False
    is_one_line = len(body) == 1 and widths[0] > 2
    is_ragged = len(set(widths)) > 1 and not looks_like_table([row for _, row in body[:HEAD]])
    return is_one_line or (delimiter == " " and (is_ragged or told))


def _has_row_names(header: Sequence[object], body: list[Record], delimiter: str, quoted: bool) -> bool:
    """Whether each row starts with a name that has no heading, as R writes it."""
    if not (header and delimiter and body) or any(len(cells) != len(header) + 1 for _, cells in body):
        return False
    names = [tidy(cells[0]) for _, cells in body]
    if not any(tidy(cells[-1]) for _, cells in body) or len(set(names)) < len(names):
        return False
    is_rising = all(map(str.isdecimal, names)) and names == sorted(names, key=int)
    return not _ID.search(key(header[0])) and (quoted or (is_rising and delimiter != ","))


def _row_name_notices(file: str, body: list[Record], quoted: bool) -> list[Notice]:
    """R numbers its rows, in quotation marks or from 1. Other names may be a column that lost its heading."""
    names = [tidy(cells[0]) for _, cells in body]
    if all(map(str.isdecimal, names)) and (quoted or names == [str(i + 1) for i in range(len(names))]):
        return []
    text = (
        f'{file}, line {body[0][0]}: each row has one cell more than the header, so "{names[0]}" was taken '
        "to be its name, as R writes it. If it belongs under the first heading, mend the header."
    )
    return [Notice("doubtful-column", text)]


def looks_like_table(rows: Sequence[Sequence[object]]) -> bool:
    """Whether some lines of numbers have a column of flags, or one that counts them, as no list does."""
    columns = [[word(row[i]) for row in rows if i < len(row) and tidy(row[i])] for i in range(len(rows[0]))]
    counting = [str(number + 1) for number in range(len(rows))]
    return any(
        (len(cells) > 1 and set(cells) <= {"0", "1"}) or cells == counting[: max(len(cells), 3)]
        for cells in columns
    )


def from_records(
    file: str,
    rows: list[Record],
    wanted: Sequence[str],
    layout: Layout,
    delimiter: str = "",
    quoted: bool = False,
) -> Sheet:
    """`quoted` says that the first cell of the last row was in quotation marks."""
    check_size(file, rows=len(rows))
    if not rows:
        raise InputError(f"{file} is empty. It needs at least one value.")
    at = header_of(file, rows[: max(HEAD, layout.header_line or 0)], wanted, layout)
    header = rows[at][1] if at >= 0 else []
    end, units, notes = heading_of(rows, at)
    body = rows[end:]
    notices = []
    if _has_row_names(header, body, delimiter, quoted):
        notices = _row_name_notices(file, body, quoted)
        body = [(line, cells[1:]) for line, cells in body]
        notes.append("The first cell of each row was taken to be its name, as R writes it.")
    used = [_width(cells) for _, cells in body]
    if len(header) < 2 and _is_bare_list(body, used, delimiter, told=bool(layout.delimiter and not wanted)):
        body = [(line, [cell]) for line, cells in body for cell in cells if tidy(cell)]
        used = [1] * len(body)
    width = len(header) or max(used, default=1)
    names = names_of(header, width)
    too_long = (
        f"it has more cells than the header's {width}. Put quotes around a number that holds the delimiter."
    )
    table = [cells if len(cells) >= width else [*cells, *[""] * (width - len(cells))] for _, cells in body]
    return Sheet(
        file, names, lambda i: np.array([cells[i] for cells in table], dtype=object),
        np.array([line for line, _ in body], dtype=int), table[:HEAD], table[-HEAD:], delimiter,
        notes, {i: too_long for i, count in enumerate(used) if count > width}, notices, units=units,
    )  # fmt: skip


def _width(cells: Sequence[object]) -> int:
    """The cells up to the last that is not empty."""
    return next((i for i in range(len(cells), 0, -1) if str(cells[i - 1]).strip()), 0)
