"""From text to rows of cells, with any delimiter."""

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator, Sequence

from ..data.cells import is_number, key
from ..data.units import is_amount
from ..errors import InputError
from .header import looks_like_table
from .sheet import HEAD, Record


def _swallows_rows(cells: Sequence[str], lines: Sequence[str], delimiter: str) -> bool:
    """Whether a row that a quoted cell spreads over several `lines` is in truth several rows."""
    inner = (line.split(delimiter or None) for cell in cells for line in cell.splitlines()[1:])
    if any(len(parts) >= len(cells) and any(map(is_number, parts)) for parts in inner):
        return True
    split = [line.replace('"', "").split(delimiter or "\n") for line in lines]
    if len(split[0]) < len(cells):  # the first line is no whole row
        return False
    first, *others = ({i for i, part in enumerate(parts) if re.search(r"\d", part)} for parts in split)
    least = max(len(split[0]) - 1, 2) if delimiter else 1
    return bool(first) and any(
        first <= places and len(parts) >= least for places, parts in zip(others, split[1:])
    )


def records(name: str, text: str, delimiter: str) -> Iterator[Record]:
    """The rows that are not blank. An empty delimiter gives one column, and a space any run of blanks."""
    of_row: list[str] = []
    has_ended = False

    def lines() -> Iterator[str]:
        nonlocal has_ended
        for line in io.StringIO(text, newline=""):
            of_row.append(re.sub(r"[ \t]+", " ", line.strip()) if delimiter == " " else line)
            yield of_row[-1]
        has_ended = True

    reader, start = csv.reader(lines(), delimiter=delimiter or "\x1f", skipinitialspace=True), 1
    try:
        for cells in reader:
            runs_on = len(of_row) > 1 and any(line.strip() for line in of_row[1:])
            if runs_on and (has_ended or _swallows_rows(cells, of_row, delimiter)):
                raise csv.Error
            if "".join(cells).strip() and not (start == 1 and cells[0].lower().startswith("sep=")):
                yield start, cells
            start = reader.line_num + 1
            of_row.clear()
    except csv.Error:
        raise InputError(
            f"{name}, line {start}: a quotation mark opens a cell that runs over other rows. "
            "Close it or remove it, or write out what it stands for."
        ) from None


def head(name: str, text: str, delimiter: str) -> list[Record]:
    return list(itertools.islice(records(name, text, delimiter), HEAD))


def _split(lines: list[str], delimiter: str) -> list[Sequence[object]]:
    try:
        return [cells for _, cells in head("", "\n".join(lines), delimiter)]
    except InputError:
        return [line.split(delimiter) for line in lines]


def _by_numbers(lines: list[str], decimal: str | None) -> str:
    """The delimiter that gives most rows with numbers the same width."""
    titles = list(itertools.takewhile(lambda line: not is_number(line.strip('"')), lines))
    numbered = sum(bool(re.search(r"\d", line)) for line in lines)
    whole_numbers = (
        len(lines) > len(titles) and sum(is_number(line.strip('"')) for line in lines) >= 0.6 * numbered
    )
    for delimiter in "\t;|, ":
        rows = _split(lines, delimiter)
        numeric = [cells for cells in rows if any(map(is_number, cells))] or rows
        width = Counter(map(len, numeric)).most_common(1)[0][0] if numeric else 0
        if (
            delimiter == " "
            and not whole_numbers
            and all(is_number(cell) for cells in numeric for cell in cells)
        ):
            width = max(map(len, numeric), default=0)
        if width < 2 or (delimiter == " " and not all(map(is_number, numeric[-1]))):
            continue
        # "1,5" and "1 500" are each one number, unless a header names as many columns as they have parts.
        if delimiter in ", " and whole_numbers:
            if titles:
                is_table = len(rows[len(titles) - 1]) >= width
            else:
                is_table = len(set(map(len, rows))) == 1 and not decimal
            if delimiter == " " or decimal == "," or not is_table:
                continue
        return delimiter
    return ""


def _by_header(lines: list[str], wanted: Sequence[str]) -> str:
    """The delimiter that cuts a header, with the names wanted, and the rows under it, to one width."""
    names = {key(name) for name in wanted if not is_number(name)}
    if any(names == {key(line.strip('"'))} or is_amount(line) for line in lines):
        return ""
    for delimiter in "\t;|, ":
        rows = _split(lines, delimiter)
        at = next((i for i, cells in enumerate(rows) if names <= set(map(key, cells))), len(rows))
        body = rows[at + 1 :]
        if not body or len(rows[at]) < 2 or not (names or delimiter == " "):
            continue
        has_words = not all(is_number(cell) for cells in body for cell in cells)
        is_even = {len(cells) - len(rows[at]) for cells in body} in ({0}, {1})
        is_alone = any(is_number(line.strip('"')) for line in lines)
        if is_even and (len(names) > 1 or (has_words and not is_alone) or delimiter != " "):
            return delimiter
    return ""


def delimiter_of(text: str, wanted: Sequence[str], decimal: str | None) -> str:
    """The character between cells; empty for a single column."""
    if declared := re.match(r'"?sep=(.)', text, re.IGNORECASE):
        return declared[1]
    lines = [line.strip(" ") for line in text.splitlines()[: 5 * HEAD] if line.strip()][:HEAD]
    delimiter = _by_numbers(lines, decimal)
    names = {key(name) for name in wanted if not is_number(name)}
    if delimiter and any(names <= set(map(key, cells)) for cells in _split(lines, delimiter)):
        return delimiter
    return _by_header(lines, wanted) or delimiter


def without_full_stop(text: str) -> str:
    """Text without the stop that ends a list of numbers in print."""
    end = text[-100:].rstrip()
    return text.rstrip()[:-1] if re.search(r"[ ,;\n][\d.]*\d\+?\.$", end) else text


def running_list(text: str) -> list[Record] | None:
    """The numbers of a list that runs on over its lines, as papers print one, under any title."""
    lines = [(number, line.strip()) for number, line in enumerate(text.splitlines(), 1) if line.strip()]
    titles = list(itertools.takewhile(lambda pair: not re.match(r"[<>]?\.?\d", pair[1]), lines))
    body = lines[len(titles) :]
    mark = ";" if ";" in text else ","
    if len(body) < 2 or (titles and mark in titles[-1][1]) or body[-1][1].endswith(mark):
        return None
    rows = [(number, re.sub(rf"{mark}? and ", mark, line).rstrip(mark).split(mark)) for number, line in body]
    widths = [len(cells) for _, cells in rows]
    runs_on = all(line.endswith(mark) for _, line in body[:-1]) and (
        widths[-1] <= max(widths[:-1]) or widths[0] > 3
    )
    is_printed = all(f"{mark} " in line for _, line in body[:-1]) and widths[0] > 3
    ends_as_prose = widths[-1] < widths[0] - 1 or without_full_stop(text) != text
    if not (runs_on or (is_printed and ends_as_prose)) or looks_like_table([cells for _, cells in rows]):
        return None
    rows[-1][1][-1] = rows[-1][1][-1].removesuffix(".")
    numbers: list[Record] = [(number, [cell]) for number, cells in rows for cell in cells]
    if not all(is_number(cells[0]) for _, cells in numbers):
        return None
    return [*((number, [line]) for number, line in titles), *numbers]
