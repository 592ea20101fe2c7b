"""From the bytes of a file to rows of cells: text in any encoding and with any delimiter, and workbooks."""

import codecs
import csv
import io
import itertools
import os
import re
import sys
import zipfile
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from ..data.cells import is_number
from ..errors import InputError, listing, unknown

MOST_BYTES = 2_000_000_000
MOST_ROWS = 50_000_000
HEAD = 200
"""The rows from which a file's layout is judged."""

Record = tuple[int, Sequence[object]]
"""The line on which a row starts, and its cells."""

_BOMS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = (
    "cp1252",
    "mac_roman",
    "cp1250",
    "cp1251",
    "cp850",
    "cp1253",
    "cp1254",
    "cp932",
    "gbk",
    "cp949",
    "latin-1",
)
_FOREIGN = {
    b"\x1f\x8b": "compressed. Unpack it",
    b"%PDF": "a PDF. Save its table as CSV",
    b"\x89HDF": "netCDF. If it is a saved posterior, use bp.load",
}


def check_size(name: str, size: int = 0, rows: int = 0) -> None:
    if size > MOST_BYTES or rows > MOST_ROWS:
        raise InputError(
            f"{name} is over the limit of {MOST_BYTES // 10**9} GB or {MOST_ROWS:,} rows. "
            "Keep only the columns you need, or merge equal rows and give their count."
        )


def contents(source: Any) -> tuple[str, bytes]:
    """The name and the bytes of a path, an open file, or "-" for standard input."""
    stream = getattr(sys.stdin, "buffer", sys.stdin) if source == "-" else source
    if source == "-":
        name = "standard input"
    elif hasattr(source, "read"):
        name = str(getattr(source, "name", "the file"))
    else:
        name = os.fspath(source)
    try:
        if hasattr(stream, "read"):
            raw = _limited(stream, name)
        else:
            with Path(name).expanduser().open("rb") as file:
                size = os.fstat(file.fileno()).st_size
                check_size(name, size)
                raw = file.read() if size else _limited(file, name)
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot open {name}: {getattr(error, 'strerror', error)}. Check the path."
        ) from None
    for signature, what in _FOREIGN.items():
        if raw.startswith(signature):
            raise InputError(f"{name} is {what}.")
    return name, raw


def _limited(stream: Any, name: str) -> bytes:
    whole = bytearray()
    while chunk := stream.read(1 << 24):
        whole += chunk.encode() if isinstance(chunk, str) else chunk
        check_size(name, len(whole))
    return bytes(whole)


def encoding_of(raw: bytes, wanted: Sequence[str]) -> str:
    """The encoding that the file marks; or else the first in which it holds the column names wanted."""
    for mark, encoding in _BOMS.items():
        if raw.startswith(mark):
            return encoding
    odd, even = raw[1:2000:2].count(0), raw[:2000:2].count(0)
    quarter = len(raw[:2000]) / 4
    # Latin text in UTF-16 has a zero in every other byte, and few in the rest.
    if max(odd, even) > quarter and 4 * min(odd, even) < quarter:
        return "utf-16-le" if odd > even else "utf-16-be"
    readable = []
    for encoding in ("utf-8-sig", *_CODE_PAGES):
        try:
            text = raw[:1000].decode() if raw.isascii() else raw.decode(encoding)
        except UnicodeDecodeError:
            continue
        if encoding == "utf-8-sig" or all(
            name.casefold() in text[:100_000].casefold() for name in wanted if not name.isascii()
        ):
            return encoding
        readable.append(encoding)
    return readable[0]


def decoded(name: str, raw: bytes, encoding: str, whole: bool) -> str:
    try:
        text = codecs.getincrementaldecoder(encoding)().decode(raw if whole else raw[:200_000], final=whole)
    except (LookupError, UnicodeError, TypeError, AssertionError):
        raise InputError(
            f'{name} cannot be read as "{encoding}". Give its encoding, such as cp1252, or save it as UTF-8.'
        ) from None
    if not isinstance(text, str) or "\x00" in text.rstrip("\x00"):
        raise InputError(f"{name} is not text, a workbook or Parquet. Save it as CSV.")
    text = text.removeprefix("\ufeff").rstrip("\x00\x1a")
    return (
        text if whole or len(raw) <= 200_000 else text[: max(text.rfind("\n"), text.rfind("\r"), 0) or None]
    )


def _swallows_rows(cells: Sequence[str], delimiter: str) -> bool:
    """Whether a quoted cell of several lines holds what look like further rows of the table."""
    inner = (line.split(delimiter or None) for cell in cells for line in cell.splitlines()[1:])
    return any(len(parts) >= len(cells) and any(map(is_number, parts)) for parts in inner)


def records(name: str, text: str, delimiter: str) -> Iterator[Record]:
    """The rows that are not blank. An empty delimiter gives one column, and a space any run of blanks."""
    lines = io.StringIO(text, newline="")
    split = (re.sub(r"[ \t]+", " ", line.strip()) for line in lines) if delimiter == " " else lines
    reader, start = csv.reader(split, delimiter=delimiter or "\x1f", skipinitialspace=True), 1
    try:
        for cells in reader:
            if reader.line_num > start and _swallows_rows(cells, delimiter):
                raise csv.Error
            if "".join(cells).strip() and not (start == 1 and cells[0].lower().startswith("sep=")):
                yield start, cells
            start = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"{name}, line {start}: a quotation mark opens a cell that runs over other rows. "
            "Close it or remove it."
        ) from None


def head(name: str, text: str, delimiter: str) -> list[Record]:
    return list(itertools.islice(records(name, text, delimiter), HEAD))


def delimiter_of(name: str, text: str, decimal: str | None) -> str:
    """The character between cells; empty for a single column."""
    if declared := re.match(r'"?sep=(.)', text, re.IGNORECASE):
        return declared[1]
    lines = [line.strip(" ") for line in text.splitlines()[: 5 * HEAD] if line.strip()][:HEAD]
    titles = list(itertools.takewhile(lambda line: not is_number(line.strip('"')), lines))
    numbered = sum(bool(re.search(r"\d", line)) for line in lines)
    whole_numbers = (
        len(lines) > len(titles) and sum(is_number(line.strip('"')) for line in lines) >= 0.6 * numbered
    )
    for delimiter in "\t;|, ":
        try:
            rows = [cells for _, cells in head(name, "\n".join(lines), delimiter)]
        except InputError:
            rows = [line.split(delimiter) for line in lines]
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
                is_table = len(rows[len(titles) - 1]) == width
            else:
                is_table = len(set(map(len, rows))) == 1 and not decimal
            if delimiter == " " or decimal == "," or not is_table:
                continue
        return delimiter
    return ""


def workbook(name: str, raw: bytes, sheet: str | None) -> tuple[dict[str, list[Record]], bool]:
    """The rows of each sheet that has any, or of the one asked for; and whether any formula has failed."""
    from python_calamine import CalamineWorkbook

    try:
        failed = False
        if raw.startswith(b"PK"):
            with zipfile.ZipFile(io.BytesIO(raw)) as archive:
                check_size(name, sum(part.file_size for part in archive.infolist()))
                for part in (archive.read(part) for part in archive.namelist() if "worksheets/sheet" in part):
                    failed |= b' t="e"' in part
                    _check_extent(name, part)
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        titles = [
            title for title in book.sheet_names if sheet is None or title.casefold() == str(sheet).casefold()
        ]
        grids = {title: book.get_sheet_by_name(title).to_python(skip_empty_area=False) for title in titles}
    except InputError:
        raise
    except Exception:  # each layer under a workbook fails in its own way
        raise InputError(
            f"{name} is a damaged or locked workbook, or another kind of archive. "
            "Save it again as xlsx or CSV."
        ) from None
    if not titles:
        raise unknown("sheet", sheet, book.sheet_names)
    sheets: dict[str, list[Record]] = {
        title: [(i + 1, row) for i, row in enumerate(grid) if any(str(cell).strip() for cell in row)]
        for title, grid in grids.items()
    }
    return {title: rows for title, rows in sheets.items() if rows}, failed


def _check_extent(name: str, part: bytes) -> None:
    """A sheet is laid out in full, so one stray cell in its far corner would take all the memory."""
    letters = max(
        set(re.findall(rb'<(?:\w+:)?c r="([A-Z]+)', part)),
        key=lambda found: (len(found), found),
        default=b"A",
    )
    columns = sum((letter - 64) * 26**place for place, letter in enumerate(letters[::-1]))
    rows = max(map(int, re.findall(rb'<(?:\w+:)?row r="(\d+)', part)), default=0)
    if rows * columns > MOST_ROWS:
        raise InputError(
            f"{name} spans {rows:,} rows and {columns:,} columns, over the limit of {MOST_ROWS:,} cells. "
            "Delete the stray cells."
        )


def only_sheet(name: str, sheets: dict[str, list[Record]], wanted: Sequence[str]) -> str:
    """The one sheet that has numbers under the columns wanted."""

    def fits(rows: list[Record]) -> bool:
        cells = [cell for _, row in rows[:HEAD] for cell in row]
        return any(map(is_number, cells)) and all(
            any(str(c).strip().casefold() == w.casefold() for c in cells) for w in wanted
        )

    found = [title for title, rows in sheets.items() if fits(rows)] or list(sheets)
    if len(found) != 1:
        cause = (
            f"has data on the sheets {listing(found)}. Choose one: sheet=NAME, or --sheet NAME"
            if found
            else "is empty"
        )
        raise InputError(f"{name} {cause}.")
    return found[0]
