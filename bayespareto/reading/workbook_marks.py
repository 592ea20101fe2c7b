"""What a workbook shows on a screen that its cells' values do not: hidden rows, errors and merged cells."""

import io
import re
import struct
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any
from xml.etree import ElementTree
from xml.parsers import expat

from .limits import check_cells, check_expansion

NOT_CALCULATED = "a formula that was never calculated"
_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
"""By their codes in Excel's binary formats."""

_LONG_TEXT = 200

Corner = tuple[int, int]


@dataclass
class Marks:
    """Rows and columns count from 0. `broken` holds what each cell shows in place of a value."""

    rows: int = 0
    columns: int = 0
    hidden: set[int] = field(default_factory=set)
    broken: dict[Corner, str] = field(default_factory=dict)
    merged: list[tuple[Corner, Corner]] = field(default_factory=list)
    text: int = 0
    """The characters in all cells, where the format stores a repeated text only once."""


def _corner(reference: bytes) -> Corner:
    letters = reference.rstrip(b"0123456789")
    column = sum((letter - 64) * 26**place for place, letter in enumerate(letters[::-1]))
    return int(reference[len(letters) :] or 1) - 1, column - 1


def _attribute(name: bytes, attributes: bytes) -> bytes:
    found = re.search(rb"\s" + name + rb"=[\"']([^\"']*)", attributes)
    return found[1] if found else b""


def _xlsx_formulas(part: bytes, recalculates: bool) -> dict[Corner, str]:
    """The cells that hold an error, or a formula with no result."""
    if not re.search(rb"<(?:\w+:)?f[ >/]| t=.e['\"]", part):
        return {}
    broken, results = {}, {}
    for attributes, inside in re.findall(rb"<(?:\w+:)?c(\s[^>]*[^/>])>(.*?)</(?:\w+:)?c>", part, re.DOTALL):
        is_formula = re.search(rb"<(?:\w+:)?f[ >/]", inside)
        kind = _attribute(b"t", attributes)
        if not (is_formula or kind == b"e"):
            continue
        corner, stored = (
            _corner(_attribute(b"r", attributes)),
            re.search(rb"<(?:\w+:)?v[^>/]*>([^<]*)", inside),
        )
        results[corner] = stored[1] if stored else b""
        if kind == b"e":
            broken[corner] = results[corner].decode(errors="replace") or "an error"
        elif not results[corner] and kind not in (b"str", b"inlineStr"):  # text may be truly empty
            broken[corner] = NOT_CALCULATED
    # Some programs store 0 for every formula, and ask Excel to calculate on opening.
    if recalculates and set(results.values()) == {b"0"}:
        return dict.fromkeys(results, NOT_CALCULATED)
    return broken


def _xlsx(part: bytes, recalculates: bool, lengths: list[int]) -> Marks:
    """`lengths` are those of the workbook's shared texts."""
    # A cell that only has a format closes itself, and takes no memory.
    filled = re.findall(rb"<(?:\w+:)?c\s[^>]*?\br=[\"']([A-Z]+)(\d+)[^>]*(?<!/)>(?!</)", part)
    columns, rows = {letters for letters, _ in filled}, {int(number) for _, number in filled}
    marks = Marks(max(rows, default=0), max((_corner(letters)[1] + 1 for letters in columns), default=1))
    row = -1
    for attributes in re.findall(rb"<(?:\w+:)?row\b([^>]*)>", part):
        row = int(_attribute(b"r", attributes) or row + 2) - 1
        if b"hidden" in attributes and _attribute(b"hidden", attributes) in (b"1", b"true"):
            marks.hidden.add(row)
    marks.broken = _xlsx_formulas(part, recalculates)
    if max(lengths, default=0) > _LONG_TEXT:
        marks.text = sum(lengths[int(i)] for i in re.findall(rb" t=.s.[^>]*><(?:\w+:)?v>(\d+)", part))
    for first, last in re.findall(rb"mergeCell\s+ref=[\"']([A-Z]+\d+):([A-Z]+\d+)", part):
        marks.merged.append((_corner(first), _corner(last)))
    return marks


def _xlsb_records(part: bytes) -> Iterator[tuple[int, bytes]]:
    """Each record starts with its type and its size, in groups of seven bits."""
    stream = io.BytesIO(part)

    def number() -> int:
        total = 0
        for place in range(4):
            byte = stream.read(1)[0]
            total |= (byte & 0x7F) << 7 * place
            if byte < 0x80:
                break
        return total

    while stream.tell() < len(part):
        yield number(), stream.read(number())


def _xlsb(part: bytes) -> Marks:
    row_header, errors, values, merged_cells = 0, (3, 11), range(2, 12), 176
    marks, row = Marks(), 0
    for kind, body in _xlsb_records(part):
        if kind == row_header:
            row = int.from_bytes(body[:4], "little")
            if body[11] & 0x10:  # the flag of a row with no height
                marks.hidden.add(row)
        elif kind in values:
            column = int.from_bytes(body[:4], "little")
            marks.rows, marks.columns = max(marks.rows, row + 1), max(marks.columns, column + 1)
            if kind in errors:
                marks.broken[row, column] = _ERRORS.get(body[8], "an error")
        elif kind == merged_cells:
            top, bottom, left, right = struct.unpack("<4I", body[:16])
            marks.merged.append(((top, left), (bottom, right)))
    return marks


def _sheet_parts(archive: zipfile.ZipFile, book: str) -> Iterator[tuple[str, str]]:
    """The title of each sheet of an Excel archive, and the name of its part."""
    relations = ElementTree.fromstring(archive.read(f"xl/_rels/{book}.rels"))
    targets = {own.get("Id"): own.get("Target", "").lstrip("/").removeprefix("xl/") for own in relations}
    if book.endswith(".xml"):
        for sheet in ElementTree.fromstring(archive.read(f"xl/{book}")).iterfind("{*}sheets/{*}sheet"):
            relation = next(value for name, value in sheet.items() if name.endswith("}id"))
            yield sheet.get("name", ""), f"xl/{targets[relation]}"
        return
    for kind, body in _xlsb_records(archive.read(f"xl/{book}")):
        if kind == 156:  # a sheet: two numbers, and then two texts that each follow their length
            end = 12 + 2 * int.from_bytes(body[8:12], "little")
            yield body[end + 4 :].decode("utf-16-le"), f"xl/{targets[body[12:end].decode('utf-16-le')]}"


def _excel(archive: zipfile.ZipFile) -> dict[str, Marks]:
    if "xl/workbook.bin" in archive.namelist():
        return {title: _xlsb(archive.read(part)) for title, part in _sheet_parts(archive, "workbook.bin")}
    recalculates = b'fullCalcOnLoad="1"' in archive.read("xl/workbook.xml")
    shared = archive.read("xl/sharedStrings.xml") if "xl/sharedStrings.xml" in archive.namelist() else b""
    lengths = [len(text) for text in re.split(rb"<(?:\w+:)?si\b", shared)[1:]]
    parts = _sheet_parts(archive, "workbook.xml")
    return {title: _xlsx(archive.read(part), recalculates, lengths) for title, part in parts}


class _OpenDocument:
    """Follows the tables of an ods file, in which one element may stand for many rows or cells."""

    def __init__(self, file: str, packed: int) -> None:
        self.sheets: dict[str, Marks] = {}
        self._file, self._packed = file, packed
        self._marks, self._rows, self._column, self._is_hidden = Marks(), range(0), 0, False
        self._formula: list[Corner] = []
        self._copies = 0

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        def number(name: str) -> int:
            return int(attributes.get(f"table:number-{name}", 1))

        if tag == "text:p":
            self._paragraph()
        elif tag == "table:table":
            self._marks, self._rows = Marks(), range(0)
            self.sheets[attributes.get("table:name", "")] = self._marks
        elif tag == "table:table-row":
            self._rows, self._column = range(self._rows.stop, self._rows.stop + number("rows-repeated")), 0
            self._is_hidden = attributes.get("table:visibility", "visible") != "visible"
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            columns = range(self._column, self._column + number("columns-repeated"))
            self._column, self._formula, self._copies = columns.stop, [], len(self._rows) * len(columns)
            if attributes.keys() & {"office:value-type", "table:formula"}:
                self._filled(columns, attributes)
            last = (
                self._rows.start + number("rows-spanned") - 1,
                columns.start + number("columns-spanned") - 1,
            )
            if last != (self._rows.start, columns.start):
                self._marks.merged.append(((self._rows.start, columns.start), last))

    def _filled(self, columns: range, attributes: dict[str, str]) -> None:
        marks = self._marks
        marks.rows, marks.columns = self._rows.stop, max(marks.columns, columns.stop)
        check_cells(self._file, self._packed, marks.rows, marks.columns)
        if self._is_hidden:
            marks.hidden.update(self._rows)
        if "table:formula" in attributes:
            self._formula = [(row, column) for row in self._rows for column in columns]
            if "office:value-type" not in attributes:
                marks.broken |= dict.fromkeys(self._formula, NOT_CALCULATED)

    def text(self, shown: str) -> None:
        self._marks.text += len(shown.strip()) * self._copies
        check_expansion(self._file, self._packed, self._marks.text)
        if self._formula and re.fullmatch(r"#[A-Z/0]+[!?]?|Err:\d+", shown):
            self._marks.broken |= dict.fromkeys(self._formula, shown)

    def _paragraph(self) -> None:
        """A formula with no type of value has still been calculated, to empty text, if it has a paragraph."""
        for corner in self._formula:
            self._marks.broken.pop(corner, None)


def _ods(file: str, packed: int, archive: zipfile.ZipFile) -> dict[str, Marks]:
    document, parser = _OpenDocument(file, packed), expat.ParserCreate()
    parser.StartElementHandler, parser.CharacterDataHandler = document.start, document.text
    parser.buffer_text = True
    with archive.open("content.xml") as content:
        parser.ParseFile(content)
    return document.sheets


def _xls_sheet(sheet: Any) -> Marks:
    import xlrd

    marks = Marks(sheet.nrows, sheet.ncols, {row for row, about in sheet.rowinfo_map.items() if about.hidden})
    for row in range(sheet.nrows):
        for column, kind in enumerate(sheet.row_types(row)):
            if kind == xlrd.XL_CELL_ERROR:
                marks.broken[row, column] = _ERRORS.get(sheet.cell_value(row, column), "an error")
    marks.merged = [((top, left), (bottom - 1, right - 1)) for top, bottom, left, right in sheet.merged_cells]
    return marks


def marks_of(file: str, raw: bytes) -> dict[str, Marks]:
    """The marks of each sheet by its title. A workbook that expands too far is refused here."""
    if not raw.startswith(b"PK"):
        import xlrd

        book = xlrd.open_workbook(
            file_contents=raw, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
        )
        return {sheet.name: _xls_sheet(sheet) for sheet in book.sheets()}
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        check_expansion(file, len(raw), sum(part.file_size for part in archive.infolist()))
        return _ods(file, len(raw), archive) if "content.xml" in archive.namelist() else _excel(archive)
