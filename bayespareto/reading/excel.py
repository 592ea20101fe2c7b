"""The sheets of xlsx and xlsb workbooks.

Calamine reads the values. Hidden rows, errors and merged cells, which it does not give, are found here.
It lays a sheet out in full, so that one stray cell in a far corner would take all the memory. The cells of
such a sheet are first packed side by side, and their values are then put back in their places.
"""

import functools
import io
import re
import struct
import zipfile
from collections.abc import Iterator
from typing import Any, NamedTuple
from xml.etree import ElementTree

from .limits import check_expansion
from .page import ERRORS, NOT_CALCULATED, Book, Corner, Page

_LONG_TEXT = 200
"""Shared texts up to this length cannot expand a sheet much, so their uses are not counted."""
_MOST_SPAN_A_CELL = 4
"""Packing costs about as much as laying out this many cells for each that is filled."""
_PACKED_WIDTH = 26
"""The columns A to Z."""

_ROW_OR_CELL = re.compile(
    rb"<(?:\w+:)?(?:row\b([^>]*)>|c(\s[^>]*?)??(?:/>|>(.*?)</(?:\w+:)?c>))",
    re.DOTALL,
)
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_PLACE = re.compile(rb"\sr=[\"']([^\"']*)[\"']")

# The types of the records of xlsb.
_ROW = 0
_START_OF_CELLS = 145
_END_OF_CELLS = 146
_EXTENT = 148
_MERGED = 176
_VALUES = range(2, 12)
_ERRORS = (3, 11)


class _Packed(NamedTuple):
    """A sheet's part with its filled cells side by side, and where each of them was."""

    part: bytes
    corners: list[Corner]


def _is_sparse(filled: int, rows: int, columns: int) -> bool:
    return rows * columns > _MOST_SPAN_A_CELL * filled


def _corner(reference: bytes) -> Corner:
    letters = reference.rstrip(b"0123456789")
    column = sum((letter - 64) * 26**place for place, letter in enumerate(letters[::-1]))
    return int(reference[len(letters) :] or 1) - 1, column - 1


def _attribute(name: bytes, attributes: bytes) -> bytes:
    found = re.search(rb"\s" + name + rb"=[\"']([^\"']*)", attributes)
    return found[1] if found else b""


def _xlsx_cells(part: bytes) -> Iterator[tuple[Corner, bytes, bytes]]:
    """Each filled cell's place, other attributes and content. With no place, it follows the one before."""
    row = column = -1
    for match in _ROW_OR_CELL.finditer(part):
        of_row, attributes, inside = match.groups()
        if of_row is not None:
            row = int(_attribute(b"r", of_row) or row + 2) - 1
            column = -1
            continue
        place = _PLACE.search(attributes or b"")
        row, column = _corner(place[1].upper()) if place else (row, column + 1)
        if inside:
            yield (row, column), _PLACE.sub(b"", attributes or b""), inside


def _xlsx_formulas(part: bytes, recalculates: bool) -> dict[Corner, str]:
    """The cells that hold an error, or a formula with no result."""
    if not (_FORMULA.search(part) or re.search(rb" t=.e['\"]", part)):
        return {}
    broken, results = {}, {}
    for corner, attributes, inside in _xlsx_cells(part):
        kind = _attribute(b"t", attributes)
        if not (kind == b"e" or _FORMULA.search(inside)):
            continue
        stored = re.search(rb"<(?:\w+:)?v[^>/]*>([^<]*)", inside)
        results[corner] = stored[1] if stored else b""
        if kind == b"e":
            broken[corner] = results[corner].decode(errors="replace") or "an error"
        elif not results[corner] and kind not in (b"str", b"inlineStr"):  # text may be truly empty
            broken[corner] = NOT_CALCULATED
    # Some programs store 0 for every formula, and ask Excel to calculate on opening.
    if recalculates and set(results.values()) == {b"0"}:
        return dict.fromkeys(results, NOT_CALCULATED)
    return broken


def _xlsx_marks(part: bytes, recalculates: bool) -> Page:
    page = Page(broken=_xlsx_formulas(part, recalculates))
    row = -1
    for attributes in re.findall(rb"<(?:\w+:)?row\b([^>]*)>", part):
        row = int(_attribute(b"r", attributes) or row + 2) - 1
        if b"hidden" in attributes and _attribute(b"hidden", attributes) in (b"1", b"true"):
            page.hidden.add(row)
    for first, last in re.findall(rb"mergeCell\s+ref=[\"']([A-Z]+\d+):([A-Z]+\d+)", part):
        page.merged.append((_corner(first), _corner(last)))
    return page


def _xlsx_packed(part: bytes) -> _Packed | None:
    """None where the cells state their places, and lie close together already."""
    # A cell that only has a format closes itself, and takes no memory.
    places = re.findall(rb"<(?:\w+:)?c(?=[\s>])(?:[^>]*?\sr=[\"']([A-Z]+)(\d+))?[^>]*(?<!/)>(?!</)", part)
    columns = {letters for letters, _ in places}
    if b"" not in columns:
        height = max(map(int, {number for _, number in places}), default=0)
        width = max((_corner(letters)[1] + 1 for letters in columns), default=0)
        if not _is_sparse(len(places), height, width):
            return None
    corners: list[Corner] = []
    packed = bytearray(b"<worksheet><sheetData><row>")
    for corner, attributes, inside in _xlsx_cells(part):
        row, column = divmod(len(corners), _PACKED_WIDTH)
        if row and not column:
            packed += b"</row><row>"
        packed += b'<c r="%c%d"%b>%b</c>' % (ord("A") + column, row + 1, attributes, inside)
        corners.append(corner)
    return _Packed(bytes(packed + b"</row></sheetData></worksheet>"), corners)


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


def _xlsb_record(kind: int, body: bytes = b"") -> bytes:
    start = bytearray()
    for number in (kind, len(body)):
        while number >= 0x80:
            start.append(number & 0x7F | 0x80)
            number >>= 7
        start.append(number)
    return bytes(start) + body


def _xlsb(part: bytes) -> tuple[Page, _Packed]:
    """A sheet's marks, and its cells packed."""
    page = Page()
    row = 0
    corners: list[Corner] = []
    packed = bytearray()
    for kind, body in _xlsb_records(part):
        first_number = int.from_bytes(body[:4], "little")
        if kind == _ROW:
            row = first_number
            if body[11] & 0x10:  # the flag of a row with no height
                page.hidden.add(row)
        elif kind in _ERRORS:
            page.broken[row, first_number] = ERRORS.get(body[8], "an error")
        elif kind in _VALUES:
            new_row, new_column = divmod(len(corners), _PACKED_WIDTH)
            if not new_column:
                packed += _xlsb_record(_ROW, struct.pack("<I13x", new_row))
            packed += _xlsb_record(kind, struct.pack("<I", new_column) + body[4:])
            corners.append((row, first_number))
        elif kind == _MERGED:
            top, bottom, left, right = struct.unpack("<4I", body[:16])
            page.merged.append(((top, left), (bottom, right)))
    extent = _xlsb_record(_EXTENT, struct.pack("<4I", 0, len(corners) // _PACKED_WIDTH, 0, _PACKED_WIDTH - 1))
    whole = extent + _xlsb_record(_START_OF_CELLS) + packed + _xlsb_record(_END_OF_CELLS)
    return page, _Packed(whole, corners)


def _sheet_parts(archive: zipfile.ZipFile, book: str) -> Iterator[tuple[str, str]]:
    """The title of each sheet of an Excel archive, and the name of its part."""
    relations = ElementTree.fromstring(archive.read(f"xl/_rels/{book}.rels"))
    targets = {link.get("Id"): link.get("Target", "").lstrip("/").removeprefix("xl/") for link in relations}
    if book.endswith(".xml"):
        for sheet in ElementTree.fromstring(archive.read(f"xl/{book}")).iterfind("{*}sheets/{*}sheet"):
            relation = next(value for name, value in sheet.items() if name.endswith("}id"))
            yield sheet.get("name", ""), f"xl/{targets[relation]}"
        return
    for kind, body in _xlsb_records(archive.read(f"xl/{book}")):
        if kind == 156:  # a sheet: two numbers, and then two texts that each follow their length
            end = 12 + 2 * int.from_bytes(body[8:12], "little")
            yield body[end + 4 :].decode("utf-16-le"), f"xl/{targets[body[12:end].decode('utf-16-le')]}"


class _Archive:
    """An xlsx or xlsb file."""

    def __init__(self, file: str, raw: bytes) -> None:
        self._file = file
        self._raw = raw
        self._zip = zipfile.ZipFile(io.BytesIO(raw))
        self._is_binary = "xl/workbook.bin" in self._zip.namelist()
        self.parts = dict(_sheet_parts(self._zip, "workbook.bin" if self._is_binary else "workbook.xml"))

    @functools.cached_property
    def _shared_lengths(self) -> list[int]:
        name = "xl/sharedStrings.xml"
        shared = self._zip.read(name) if name in self._zip.namelist() else b""
        return [len(text) for text in re.split(rb"<(?:\w+:)?si\b", shared)[1:]]

    def _xlsx(self, part: bytes) -> tuple[Page, _Packed | None]:
        if max(self._shared_lengths, default=0) > _LONG_TEXT:
            uses = re.findall(rb" t=.s.[^>]*><(?:\w+:)?v>(\d+)", part)
            check_expansion(self._file, len(self._raw), sum(self._shared_lengths[int(i)] for i in uses))
        recalculates = b'fullCalcOnLoad="1"' in self._zip.read("xl/workbook.xml")
        return _xlsx_marks(part, recalculates), _xlsx_packed(part)

    def _with_part(self, title: str, part: bytes) -> bytes:
        """The workbook with a new part for one sheet, and none for the others."""
        with zipfile.ZipFile(buffer := io.BytesIO(), "w") as changed:
            changed.writestr(self.parts[title], part)
            for name in set(self._zip.namelist()) - set(self.parts.values()):
                changed.writestr(name, self._zip.read(name))
        return buffer.getvalue()

    def page(self, title: str) -> Page:
        from python_calamine import CalamineWorkbook, SheetVisibleEnum

        part = self._zip.read(self.parts[title])
        page, packed = _xlsb(part) if self._is_binary else self._xlsx(part)
        raw = self._raw if packed is None else self._with_part(title, packed.part)
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        about = next(about for about in book.sheets_metadata if about.name == title)
        page.is_visible = about.visible == SheetVisibleEnum.Visible
        grid: Any = book.get_sheet_by_name(title).to_python(skip_empty_area=False)
        for i, row in enumerate(grid):
            for j, cell in enumerate(row):
                if cell != "":
                    page.put((i, j) if packed is None else packed.corners[i * _PACKED_WIDTH + j], cell)
        return page


def excel_book(file: str, raw: bytes) -> Book:
    archive = _Archive(file, raw)
    return {title: functools.partial(archive.page, title) for title in archive.parts}
