"""A text file as a table: through Arrow where it is long and regular, and otherwise row by row."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..errors import InputError
from . import delimited
from .encodings import START, UTF_8, Encoding, decoded, encoding_notices, encoding_of
from .header import from_records, header_of, heading_of, names_of
from .limits import check_size
from .sheet import HEAD, Layout, Record, Sheet, marks_in

_DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", " ": "spaces"}
_USGS_PEAKS = "peak_va"
"""The column of flows in the US Geological Survey's files of annual peaks."""
_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


def _has_decimal_point(top: Sequence[Sequence[object]], raw: bytes, delimiter: str) -> bool:
    """Arrow takes a point for a decimal mark, so the first rows must prove that it is one."""
    seen = marks_in(top)
    return not seen.comma and bool(seen.point or delimiter == "," or b"." not in raw)


def _is_plain(top: Sequence[Sequence[object]], i: int) -> bool:
    """Whether a column starts with numbers that need no locale, and with nothing else."""
    filled = [str(cells[i]) for cells in top if i < len(cells) and cells[i] not in ("", "NA")]
    return bool(filled) and all(map(_PLAIN.fullmatch, filled))


def _has_gaps(column: Any) -> bool:
    from pyarrow import compute, types

    if types.is_floating(column.type):
        return column.null_count > 0
    return not compute.min(compute.binary_length(column)).as_py()


def _quickly(
    file: str, raw: bytes, rows: list[Record], wanted: Sequence[str], layout: Layout, delimiter: str
) -> Sheet | None:
    """A long, regular file through Arrow's reader; None if it is not regular."""
    import pyarrow as pa
    from pyarrow import csv

    at = header_of(file, rows, wanted, layout)
    heading = heading_of(rows, at)
    body = rows[heading.end :]
    top = [cells for _, cells in body]
    if not top:
        return None
    names = names_of(rows[at][1], len(rows[at][1])) if at >= 0 else names_of([], len(top[0]))
    last_bytes = raw[-99:]  # stripping the whole would copy it
    trailing_line_ends = len(last_bytes) - len(last_bytes.rstrip(b"\r\n"))
    first, end = body[0][0], len(raw) - trailing_line_ends
    has_point = layout.decimal != "," and _has_decimal_point(top, raw, delimiter)
    as_text = {str(i): pa.string() for i in range(len(names))}
    typed = as_text | {str(i): pa.float64() for i in range(len(names)) if has_point and _is_plain(top, i)}

    def table_of(types: dict[str, Any]) -> Any:
        try:
            return csv.read_csv(
                pa.BufferReader(memoryview(raw)[:end]),
                csv.ReadOptions(skip_rows=first - 1, column_names=list(types), block_size=_block(len(names))),
                csv.ParseOptions(delimiter=delimiter or "\x1f", ignore_empty_lines=False),
                csv.ConvertOptions(column_types=types, null_values=["", "NA"]),
            )
        except pa.ArrowException:
            return None

    # A quotation mark after a blank opens a cell for Python's reader, and not for Arrow's.
    has_quotes = b'"' in raw
    if has_quotes and f'{delimiter} "'.encode() in raw:
        return None
    table = table_of(typed)
    if table is None and typed != as_text:
        table = table_of(as_text)
    if table is None:
        return None
    check_size(file, rows=table.num_rows)
    # Lines must match rows one for one: no blank line, and no quoted cell that runs over several.
    has_long_cells = has_quotes and table.num_rows != raw.count(b"\n", 0, end) + 2 - first
    if has_long_cells or all(map(_has_gaps, table.columns)):
        return None
    last = table.slice(max(table.num_rows - HEAD, 0)).to_pydict().values()
    bottom = [["" if cell is None else cell for cell in row] for row in zip(*last)]
    lines = np.arange(first, first + table.num_rows)
    return Sheet(
        file, names, lambda i: table.column(i).to_numpy(), lines, top, bottom, delimiter, heading.notes,
        units=heading.units,
    )  # fmt: skip


def _block(columns: int) -> int:
    """The bytes that Arrow reads at a time. Each block has a cost for each column."""
    return min(max(1 << 20, 10_000 * columns), 1 << 30)


def _row_by_row(file: str, text: str, wanted: Sequence[str], layout: Layout, delimiter: str) -> Sheet:
    check_size(file, rows=text.count("\n") - 1)
    is_one_list = len(wanted) < 2 and not layout.chart and layout.decimal != ","
    if is_one_list and len(text) <= START and (numbers := delimited.running_list(text)):
        sheet = from_records(file, numbers, wanted, layout)
        sheet.notes.append("The numbers were read as one list.")
        return sheet
    rows = list(delimited.records(file, delimited.without_full_stop(text), delimiter))
    quoted = text[-START:].rstrip().rpartition("\n")[2].startswith('"')
    return from_records(file, rows, wanted, layout, delimiter, quoted)


def from_text(file: str, raw: bytes, wanted: Sequence[str], layout: Layout) -> Sheet:
    encoding = Encoding(layout.encoding) if layout.encoding else encoding_of(raw, wanted)
    start = decoded(file, raw, encoding.name, whole=False)
    delimiter = layout.delimiter
    if delimiter is None:
        delimiter = delimited.delimiter_of(delimited.without_full_stop(start), wanted, layout.decimal)
    sheet = None
    if len(raw) > START and delimiter != " " and delimiter.isascii():
        as_utf_8 = raw if encoding.name == UTF_8 else decoded(file, raw, encoding.name, whole=True).encode()
        first_rows = _first_rows(file, start, delimiter)
        sheet = _quickly(file, as_utf_8, first_rows, wanted, layout, delimiter) if first_rows else None
    if sheet is None:
        sheet = _row_by_row(file, decoded(file, raw, encoding.name, whole=True), wanted, layout, delimiter)
    if _USGS_PEAKS in sheet.names:
        sheet.value_column = sheet.names.index(_USGS_PEAKS)
    if encoding.name != UTF_8:
        sheet.notes.append(f"The text was read as {encoding.name}.")
    if delimiter in _DELIMITERS:
        sheet.notes.append(f"Cells are separated by {_DELIMITERS[delimiter]}.")
    sheet.notices += encoding_notices(file, raw, encoding)
    return sheet


def _first_rows(file: str, start: str, delimiter: str) -> list[Record]:
    """None at all if a quoted cell is open where the `start` of the text ends."""
    try:
        return delimited.head(file, start, delimiter)
    except InputError:
        return []
