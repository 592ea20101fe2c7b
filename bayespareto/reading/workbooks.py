"""The table of a workbook, as it would be seen on a screen."""

import bisect
import io
import zipfile
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..data.cells import is_number, key
from ..data.source import HIDDEN
from ..errors import InputError, lines_in_words, listing, unknown
from ..notices import Notice
from .excel import excel_book
from .header import from_records
from .limits import check_cells, check_expansion
from .ods import ods_book
from .page import Book, Page
from .sheet import HEAD, Layout, Record, Sheet
from .xls import xls_book

_WIDEST_GAP = 8
"""More empty columns in a row than people leave inside a table. Only so many are kept of a wider gap."""


def _book(file: str, raw: bytes) -> Book:
    if not raw.startswith(b"PK"):
        return xls_book(raw)
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        check_expansion(file, len(raw), sum(part.file_size for part in archive.infolist()))
        if "content.xml" in archive.namelist():
            return ods_book(file, len(raw), archive)
    return excel_book(file, raw)


def _pages(file: str, raw: bytes, chosen: str | None) -> dict[str, Page]:
    """Every sheet by its title, or the one that was chosen. Each broken cell is there, and empty."""
    try:
        book = _book(file, raw)
        titles = [title for title in book if chosen is None or title.casefold() == str(chosen).casefold()]
        pages = {title: book[title]() for title in titles}
    except InputError:
        raise
    except Exception:  # each layer under a workbook fails in its own way
        raise InputError(
            f"{file} is a damaged or locked workbook, or another kind of archive. Save it again as xlsx or "
            "CSV."
        ) from None
    if not pages:
        raise unknown("sheet", chosen, list(book))
    for page in pages.values():
        for row, column in page.broken:
            page.cells.setdefault(row, {})[column] = ""
    return pages


def _top(page: Page) -> list[list[object]]:
    """The filled cells of the first rows."""
    return [list(page.cells[row].values()) for row in sorted(page.cells)[:HEAD]]


def _columns(page: Page) -> list[int]:
    """The columns that hold something, and the narrow gaps before them."""
    filled = set().union(*page.cells.values())
    return sorted({column - step for column in filled for step in range(min(column, _WIDEST_GAP) + 1)})


def _headings(page: Page) -> str:
    """The first of the rows that have most text."""
    texts = [[cell for cell in row if isinstance(cell, str) and cell] for row in _top(page)]
    return listing(max(texts, key=len)[:12]) or "no text"


def _only_title(file: str, pages: dict[str, Page], wanted: Sequence[str]) -> str:
    """The one visible sheet that has data under the columns wanted."""
    tops = {title: [cell for row in _top(page) for cell in row] for title, page in pages.items()}
    fitting = [
        title
        for title, cells in tops.items()
        if any(is_number(cell) or not isinstance(cell, str) for cell in cells)
        and set(map(key, wanted)) <= set(map(key, cells))
    ]
    visible = [title for title, page in pages.items() if page.is_visible and tops[title]]
    if fitting and not set(fitting) & set(visible):
        others = "".join(
            f' The visible sheet "{title}" has {_headings(pages[title])}.' for title in visible[:3]
        )
        raise InputError(
            f'In {file}, only the hidden sheet "{fitting[0]}" has the data asked for. To read it, give '
            f'sheet="{fitting[0]}" (--sheet).{others}'
        )
    found = [title for title in fitting if title in visible] or visible
    if not found:
        raise InputError(f"{file} is empty.")
    if len(found) > 1:
        raise InputError(
            f"{file} has data on the sheets {listing(found)}. Choose one: sheet=NAME, or --sheet NAME."
        )
    return found[0]


def _fill_merged(sheet: Sheet, page: Page, columns: list[int], records: list[Record]) -> None:
    """Give each row the merged cells that reach down to it, and mark those that reach across as broken."""
    cells_on: dict[int, Any] = dict(records)
    for (top, left), (bottom, right) in page.merged:
        cell = page.cells.get(top, {}).get(left, "")
        if cell == "":
            continue
        first, stop = bisect.bisect_left(columns, left), bisect.bisect_right(columns, right)
        for row in range(*np.searchsorted(sheet.lines, [top + 1, bottom + 2])):
            if sheet.lines[row] > top + 1:
                cells_on[sheet.lines[row]][first] = cell
                sheet.merged.setdefault(first, []).append(row)
            for i in range(first + 1, stop):
                sheet.broken.setdefault(i, {})[row] = "part of a cell that is merged across columns"


def _mark_broken(sheet: Sheet, page: Page, columns: list[int]) -> None:
    rows = {int(line) - 1: row for row, line in enumerate(sheet.lines)}
    for (place, column), shown in page.broken.items():
        if place in rows:
            sheet.broken.setdefault(bisect.bisect_left(columns, column), {})[rows[place]] = shown


def from_workbook(file: str, raw: bytes, wanted: Sequence[str], layout: Layout) -> Sheet:
    pages = _pages(file, raw, layout.sheet)
    title = _only_title(file, pages, wanted) if layout.sheet is None else next(iter(pages))
    page = pages[title]
    columns = _columns(page)
    check_cells(file, len(raw), len(page.cells) * len(set().union(*page.cells.values())))
    records: list[Record] = [
        (row + 1, [page.cells[row].get(column, "") for column in columns]) for row in sorted(page.cells)
    ]
    sheet = from_records(file, records, wanted, layout)
    if wanted and page.broken:  # a row of nothing but errors in unused columns is no row
        used = {columns[i] for i, name in enumerate(sheet.names) if key(name) in map(key, wanted)}
        with_errors = {row + 1 for row, column in page.broken if column in used}
        records = [
            (line, row) for line, row in records if line in with_errors or any(str(c).strip() for c in row)
        ]
        sheet = from_records(file, records, wanted, layout)
    hidden = [int(line) for line in sheet.lines if line - 1 in page.hidden]
    if hidden and layout.hidden_rows == "skip":
        left_out = dict.fromkeys(hidden, HIDDEN)
        sheet = from_records(file, [row for row in records if row[0] not in left_out], wanted, layout)
        sheet.hidden = left_out
    elif hidden and layout.hidden_rows is None:
        text = (
            f"{file} has rows that are hidden or filtered out, on {lines_in_words(hidden)}, and they were "
            'read. Say which is meant: hidden_rows="keep" or "skip" (--hidden-rows).'
        )
        sheet.notices.append(Notice("hidden-rows", text))
    _mark_broken(sheet, page, columns)
    _fill_merged(sheet, page, columns, records)
    for i, name in enumerate(sheet.names):
        if name == f"column {i + 1}":
            sheet.names[i] = f"column {columns[i] + 1}"
    sheet.notes.append(f'The data are on the sheet "{title}".')
    return sheet
