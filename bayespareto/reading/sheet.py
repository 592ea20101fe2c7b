"""A file or a DataFrame as named columns, with the line of each row."""

import io
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ..data.cells import FLAGS, MISSING, is_number, key, marks, tidy, word, written
from ..errors import InputError
from ..notices import Notice, issue
from ..numerics.array import Cells, Ints
from . import formats
from .formats import HEAD, Record

_DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", " ": "spaces"}


@dataclass(frozen=True)
class Layout:
    """What the user has said of a file's form."""

    sheet: str | None = None
    header_line: int | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None


@dataclass
class Sheet:
    """`column(i)` gives a column's cells; `top` and `bottom` hold the end rows; `faults` go by row."""

    file: str
    names: list[str]
    column: Callable[[int], Cells]
    lines: Ints
    top: Sequence[Sequence[object]]
    bottom: Sequence[Sequence[object]]
    delimiter: str = ""
    notes: list[str] = field(default_factory=list)
    faults: dict[int, str] = field(default_factory=dict)
    typed: bool = False
    notices: list[Notice] = field(default_factory=list)


def from_frame(frame: pd.DataFrame, file: str = "") -> Sheet:
    def column(i: int) -> Cells:
        cells = frame.iloc[:, i]
        return cells.to_numpy(dtype=float, na_value=np.nan) if cells.dtype.kind in "fiu" else cells.to_numpy()

    top, bottom = (part.to_numpy(dtype=object).tolist() for part in (frame.iloc[:HEAD], frame.iloc[-HEAD:]))
    return Sheet(
        file,
        [" ".join(map(str, c)) if isinstance(c, tuple) else str(c) for c in frame.columns],
        column,
        np.arange(1, len(frame) + 1),
        top,
        bottom,
        typed=True,
    )


def _header(file: str, rows: list[Record], wanted: Sequence[str], line: int | None) -> int:
    """The place of the header among the first rows, or -1 where there is none."""
    if line is not None:
        places = [i for i, (number, _) in enumerate(rows) if number == line]
        if line and not places:
            raise InputError(
                f"{file} has no header on line {line}. Give the line of the column names, or 0 for none."
            )
        return places[0] if line else -1
    if not all(map(is_number, wanted)):  # a column may also be asked for by its number
        for i, (_, cells) in enumerate(rows):
            if set(map(key, wanted)) <= set(map(key, cells)):
                return i

    def holds_data(cells: Sequence[object]) -> bool:
        words = [word(cell) for cell in cells if tidy(cell)] or [""]
        # A mistyped number, or a row of missing values, must not pass for a header.
        typo = any(
            re.fullmatch(r"[^a-z]*\d[^a-z]*[a-z]?[^a-z]*", text) and not text[0].isalpha() for text in words
        )
        flags = any(text in FLAGS and len(text) > 1 for text in words if text != "no")
        return not words[0].startswith("#") and (
            any(map(is_number, cells)) or typo or flags or set(words) <= MISSING
        )

    data = [holds_data(cells) for _, cells in rows]
    filled = [sum(bool(tidy(cell)) for cell in cells) for _, cells in rows]
    # A lone date or number above a wider table is part of its title.
    widest = max((count for count, is_data in zip(filled, data) if not is_data), default=0)
    start = (
        next((i for i, count in enumerate(filled) if count == widest and not data[i]), 0)
        if widest > 1 and 1 in filled[:1]
        else 0
    )
    return next((i for i in range(start, len(rows)) if data[i]), 1) - 1


def _names(header: Sequence[object], width: int) -> list[str]:
    if not header and width == 1:
        return ["value"]
    cells = [*header, *[""] * width][:width]
    return [" ".join(tidy(cell).split()) or f"column {i + 1}" for i, cell in enumerate(cells)]


def _skipped_title(rows: list[Record], header: int) -> list[str]:
    if header <= 0:
        return []
    return [f"The header is on line {rows[header][0]}, and the text above it was left out."]


def _is_bare_list(body: list[Record], widths: list[int], delimiter: str, told: bool) -> bool:
    """Whether the rows are one list of numbers, several to a line. `told`: the user gave a delimiter."""
    if not (
        delimiter and body and all(is_number(cell) for _, row in body[:HEAD] for cell in row if tidy(cell))
    ):
        return False
    is_one_line = len(body) == 1 and widths[0] > 2
    is_ragged = len(set(widths)) > 1
    return is_one_line or (delimiter == " " and (is_ragged or told))


def from_records(
    file: str, rows: list[Record], wanted: Sequence[str], layout: Layout, delimiter: str = ""
) -> Sheet:
    formats.check_size(file, rows=len(rows))
    if not rows:
        raise InputError(f"{file} is empty. It needs at least one value.")
    at = _header(file, rows[: max(HEAD, layout.header_line or 0)], wanted, layout.header_line)
    header, body = rows[at][1] if at >= 0 else [], rows[at + 1 :]
    used = [
        max(i + 1 for i, cell in enumerate(cells) if cell != "" and str(cell).strip()) for _, cells in body
    ]
    if len(header) < 2 and _is_bare_list(body, used, delimiter, told=bool(layout.delimiter and not wanted)):
        body = [(line, [cell]) for line, cells in body for cell in cells if tidy(cell)]
        used = [1] * len(body)
    width = len(header) or max(used, default=1)
    names = _names(header, width)
    too_long = (
        f"it has more cells than the header's {width}. Put quotes around a number that holds the delimiter."
    )
    table = [cells if len(cells) >= width else [*cells, *[""] * (width - len(cells))] for _, cells in body]
    return Sheet(
        file, names, lambda i: np.array([cells[i] for cells in table], dtype=object),
        np.array([line for line, _ in body], dtype=int), table[:HEAD], table[-HEAD:], delimiter,
        _skipped_title(rows, at), {i: too_long for i, count in enumerate(used) if count > width},
    )  # fmt: skip


def _has_decimal_point(top: Sequence[Sequence[object]], raw: bytes, delimiter: str) -> bool:
    """Arrow takes a point for a decimal mark, so the first rows must prove that it is one."""
    seen = marks(filter(None, (written(str(cell)) for cells in top for cell in cells)))
    return not seen.comma and bool(seen.point or delimiter == "," or b"." not in raw)


def _quickly(
    file: str, raw: bytes, rows: list[Record], wanted: Sequence[str], layout: Layout, delimiter: str
) -> Sheet | None:
    """A long, regular file through Arrow's reader; None if it is not regular."""
    import pyarrow as pa
    from pyarrow import csv

    at = _header(file, rows, wanted, layout.header_line)
    top = [cells for _, cells in rows[at + 1 :]]
    if not top or layout.decimal == "," or not _has_decimal_point(top, raw, delimiter):
        return None
    names = _names(rows[at][1], len(rows[at][1])) if at >= 0 else _names([], len(top[0]))
    last_bytes = raw[-99:]  # stripping the whole would copy it
    trailing_line_ends = len(last_bytes) - len(last_bytes.rstrip(b"\r\n"))
    first, end = rows[at + 1][0], len(raw) - trailing_line_ends
    numeric = [
        all(re.fullmatch(r"[-+\d.eE]*", str(cells[i])) for cells in top if i < len(cells))
        for i in range(len(names))
    ]
    types = {str(i): pa.float64() if plain else pa.string() for i, plain in enumerate(numeric)}
    try:
        table = csv.read_csv(
            pa.BufferReader(memoryview(raw)[:end]),
            csv.ReadOptions(skip_rows=first - 1, column_names=list(types)),
            csv.ParseOptions(delimiter=delimiter or "\x1f", ignore_empty_lines=False),
            csv.ConvertOptions(column_types=types, null_values=["", "NA"]),
        )
    except pa.ArrowException:
        return None
    formats.check_size(file, rows=table.num_rows)
    # Lines must match rows one for one: no blank line, and no quoted cell that runs over several.
    may_have_blank_lines = all(column.null_count for column, plain in zip(table.columns, numeric) if plain)
    has_long_cells = b'"' in raw and table.num_rows != raw.count(b"\n", 0, end) + 2 - first
    if may_have_blank_lines or has_long_cells:
        return None
    bottom = [
        ["" if cell is None else cell for cell in row.values()]
        for row in table.slice(max(table.num_rows - HEAD, 0)).to_pylist()
    ]
    return Sheet(
        file,
        names,
        lambda i: table.column(i).to_numpy(),
        np.arange(first, first + table.num_rows),
        top,
        bottom,
        delimiter,
        _skipped_title(rows, at),
    )


def _from_text(file: str, raw: bytes, wanted: Sequence[str], layout: Layout) -> Sheet:
    encoding = layout.encoding or formats.encoding_of(raw, wanted)
    start = formats.decoded(file, raw, encoding, whole=False)
    delimiter = (
        formats.delimiter_of(file, start, layout.decimal) if layout.delimiter is None else layout.delimiter
    )
    sheet = None
    if len(raw) > 200_000 and encoding == "utf-8-sig" and delimiter != " ":
        sheet = _quickly(file, raw, formats.head(file, start, delimiter), wanted, layout, delimiter)
    if sheet is None:
        formats.check_size(file, rows=raw.count(b"\n") - 1)
        rows = list(formats.records(file, formats.decoded(file, raw, encoding, whole=True), delimiter))
        sheet = from_records(file, rows, wanted, layout, delimiter)
    if encoding != "utf-8-sig":
        sheet.notes.append(f"The text was read as {encoding}.")
    if delimiter in _DELIMITERS:
        sheet.notes.append(f"Cells are separated by {_DELIMITERS[delimiter]}.")
    return sheet


def _from_parquet(file: str, raw: bytes) -> Sheet:
    import pyarrow as pa
    from pyarrow import parquet

    try:
        stored = parquet.ParquetFile(io.BytesIO(raw))
        groups = map(stored.metadata.row_group, range(stored.num_row_groups))
        formats.check_size(file, sum(group.total_byte_size for group in groups), stored.metadata.num_rows)
        return from_frame(stored.read().to_pandas(), file)
    except (pa.ArrowException, OSError):
        raise InputError(f"{file} is a damaged Parquet file. Write it again.") from None


def open_sheet(source: object, wanted: Sequence[str], layout: Layout) -> Sheet:
    """A file's table, whatever its name ends in. `wanted` are the column names that the user gave."""
    file, raw = formats.contents(source)
    if raw.startswith(b"PAR1") and b"\x00" in raw[:1000]:
        return _from_parquet(file, raw)
    if not raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return _from_text(file, raw, wanted, layout)
    sheets, failed = formats.workbook(file, raw, layout.sheet)
    title = formats.only_sheet(file, sheets, wanted)
    sheet = from_records(file, sheets[title], wanted, layout)
    sheet.notes.append(f'The data are on the sheet "{title}".')
    if failed:
        text = (
            f"{file} holds formulas that failed, such as #N/A. They are read as empty cells: "
            "check that none is a value."
        )
        sheet.notices.append(Notice("failed-formulas", text))
        issue(sheet.notices)
    return sheet
