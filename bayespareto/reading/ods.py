"""The sheets of an OpenDocument workbook, in which one element may stand for many rows or cells."""

import datetime
import functools
import itertools
import re
import zipfile
from dataclasses import dataclass, field
from xml.parsers import expat

from .limits import check_cells, check_expansion
from .page import NOT_CALCULATED, Book, Page, holds_something

_CELLS = ("table:table-cell", "table:covered-table-cell")
_ASIDES = ("office:annotation", "draw:", "table:dde-link")
"""The starts of the tags whose text and tables are no part of a sheet's cells."""
_BLANKS = {"text:s": " ", "text:tab": "\t", "text:line-break": "\n"}
_ERROR = re.compile(r"#[A-Z/0]+[!?]?|Err:\d+")
_DURATION = re.compile(r"(-?)P(?:0+Y)?(?:0+M)?(?:(\d+)D)?(?:T(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?)?")


def _time(text: str) -> object:
    """An ISO 8601 duration, such as PT30H00M00S. One under a day may as well be a time of day."""
    match = _DURATION.fullmatch(text)
    if not match:
        return text
    days, hours, minutes, seconds = map(float, match.groups("0")[1:])
    length = datetime.timedelta(days=days, hours=hours, minutes=minutes, seconds=seconds)
    if match[1]:
        return -length
    return length if length.days else (datetime.datetime.min + length).time()


def _date(text: str) -> object:
    try:
        return (datetime.datetime if "T" in text else datetime.date).fromisoformat(text)
    except ValueError:
        return text


_VALUES = {
    "office:value": float,
    "office:date-value": _date,
    "office:time-value": _time,
    "office:boolean-value": lambda text: text.lower() == "true",
    "office:string-value": str,
}


def _number(attributes: dict[str, str], name: str) -> int:
    return int(attributes.get(f"table:number-{name}", 1))


@dataclass
class _Cell:
    attributes: dict[str, str]
    paragraphs: list[list[str]] = field(default_factory=list)

    @property
    def text(self) -> str:
        return "\n".join(map("".join, self.paragraphs))

    def value(self) -> object:
        for name, convert in _VALUES.items():
            if name in self.attributes:
                return convert(self.attributes[name])
        return self.text

    def error(self) -> str | None:
        """What a formula shows in place of a value. One with a paragraph was calculated, if only to ""."""
        if "table:formula" not in self.attributes:
            return None
        if not self.paragraphs and "office:value-type" not in self.attributes:
            return NOT_CALCULATED
        return self.text if _ERROR.fullmatch(self.text) else None


class _Document:
    """Follows the elements of content.xml, and fills a page for each table."""

    def __init__(self, file: str, packed: int) -> None:
        self.pages: dict[str, Page] = {}
        self._file = file
        self._packed = packed
        self._style = ""
        self._hidden_styles: set[str] = set()
        self._page = Page()
        self._rows = range(0)
        self._is_row_hidden = False
        self._column = 0
        self._cell: _Cell | None = None
        self._open_asides = 0
        self._open_paragraphs = 0
        self._filled = 0
        self._characters = 0

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self._open_asides += tag.startswith(_ASIDES)
        if self._open_asides:
            return
        if tag in _CELLS:
            self._cell = _Cell(attributes)
        elif tag == "text:p" and self._cell:
            self._cell.paragraphs.append([])
            self._open_paragraphs += 1
        elif tag in _BLANKS:
            self.text(_BLANKS[tag])
        elif tag == "table:table-row":
            self._rows = range(self._rows.stop, self._rows.stop + _number(attributes, "rows-repeated"))
            self._is_row_hidden = attributes.get("table:visibility", "visible") != "visible"
            self._column = 0
        elif tag == "table:table":
            self._page = Page(is_visible=attributes.get("table:style-name") not in self._hidden_styles)
            self._rows = range(0)
            self.pages[attributes.get("table:name", "")] = self._page
        elif tag == "style:style":
            self._style = attributes.get("style:name", "")
        elif tag == "style:table-properties" and attributes.get("table:display") == "false":
            self._hidden_styles.add(self._style)

    def text(self, shown: str) -> None:
        if self._cell and self._open_paragraphs and not self._open_asides:
            self._cell.paragraphs[-1].append(shown)

    def end(self, tag: str) -> None:
        if self._open_asides:
            self._open_asides -= tag.startswith(_ASIDES)
        elif tag == "text:p" and self._cell:
            self._open_paragraphs -= 1
        elif tag in _CELLS and self._cell:
            self._place(self._cell)
            self._cell = None

    def _place(self, cell: _Cell) -> None:
        top, left = self._rows.start, self._column
        columns = range(left, left + _number(cell.attributes, "columns-repeated"))
        self._column = columns.stop
        value, error = cell.value(), cell.error()
        if not (error or holds_something(value)):
            return
        copies = len(self._rows) * len(columns)
        self._filled += copies
        self._characters += copies * len(value) if isinstance(value, str) else 0
        check_cells(self._file, self._packed, self._filled)
        check_expansion(self._file, self._packed, self._characters)
        for corner in itertools.product(self._rows, columns):
            if error:
                self._page.broken[corner] = error
            else:
                self._page.put(corner, value)
        if self._is_row_hidden:
            self._page.hidden.update(self._rows)
        bottom = top + _number(cell.attributes, "rows-spanned") - 1
        right = left + _number(cell.attributes, "columns-spanned") - 1
        if (bottom, right) != (top, left):
            self._page.merged.append(((top, left), (bottom, right)))


def ods_book(file: str, packed: int, archive: zipfile.ZipFile) -> Book:
    document = _Document(file, packed)
    parser = expat.ParserCreate()
    parser.StartElementHandler = document.start
    parser.CharacterDataHandler = document.text
    parser.EndElementHandler = document.end
    parser.buffer_text = True
    with archive.open("content.xml") as content:
        parser.ParseFile(content)
    return {title: functools.partial(document.pages.__getitem__, title) for title in document.pages}
