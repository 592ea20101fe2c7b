"""The table of a workbook, as it would be seen on a screen."""

import io
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..data.cells import is_number, key
from ..data.source import HIDDEN
from ..errors import InputError, lines_in_words, listing, unknown
from ..notices import Notice
from .header import from_records
from .limits import check_cells, check_expansion
from .sheet import HEAD, Layout, Record, Sheet
from .workbook_marks import Marks, marks_of


class _Page(NamedTuple):
    """A sheet's cells, with an empty one in place of each that is broken."""

    grid: list[list[object]]
    marks: Marks
    is_visible: bool

    def records(self) -> list[Record]:
        with_broken = {row for row, _ in self.marks.broken}
        return [
            (i + 1, row)
            for i, row in enumerate(self.grid)
            if i in with_broken or any(str(cell).strip() for cell in row)
        ]


def _cleared(grid: list[list[object]], marks: Marks) -> list[list[object]]:
    """The grid, widened to hold its broken cells, which are emptied."""
    if not marks.broken:
        return grid
    height, width = (max(corner[axis] for corner in marks.broken) + 1 for axis in (0, 1))
    width = max(width, len(grid[0]) if grid else 0)
    grid = [[*row, *[""] * (width - len(row))] for row in [*grid, *[[]] * (height - len(grid))]]
    for row, column in marks.broken:
        grid[row][column] = ""
    return grid


def _pages(file: str, raw: bytes, chosen: str | None) -> dict[str, _Page]:
    """Every sheet by its title, or the one that was chosen."""
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    try:
        marks = marks_of(file, raw)
        read = [
            own
            for title, own in marks.items()
            if chosen is None or title.casefold() == str(chosen).casefold()
        ]
        widest = max([1, *(own.columns for own in read)])
        check_cells(file, len(raw), sum(own.rows * own.columns for own in read) // widest, widest)
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        pages = {}
        for about in book.sheets_metadata:
            if chosen is None or about.name.casefold() == str(chosen).casefold():
                own = marks.get(about.name, Marks())
                check_expansion(file, len(raw), own.text)
                grid: list = book.get_sheet_by_name(about.name).to_python(skip_empty_area=False)
                pages[about.name] = _Page(_cleared(grid, own), own, about.visible == SheetVisibleEnum.Visible)
    except InputError:
        raise
    except Exception:  # each layer under a workbook fails in its own way
        raise InputError(
            f"{file} is a damaged or locked workbook, or another kind of archive. Save it again as xlsx or "
            "CSV."
        ) from None
    if not pages:
        raise unknown("sheet", chosen, book.sheet_names)
    return pages


def _headings(page: _Page) -> str:
    """The first of the rows that have most text."""
    texts = [
        [cell for cell in row if isinstance(cell, str) and cell.strip()] for _, row in page.records()[:HEAD]
    ]
    return listing(max(texts, key=len)[:12]) or "no text"


def _only_title(file: str, pages: dict[str, _Page], wanted: Sequence[str]) -> str:
    """The one visible sheet that has data under the columns wanted."""
    tops = {
        title: [cell for _, row in page.records()[:HEAD] for cell in row] for title, page in pages.items()
    }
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


def _mark_cells(sheet: Sheet, page: _Page) -> None:
    """Tell the sheet of its broken cells, and give each row the merged cells that reach down to it."""
    rows = {int(line) - 1: row for row, line in enumerate(sheet.lines)}
    broken = dict(page.marks.broken)
    for (top, left), (bottom, right) in page.marks.merged:
        if top >= len(page.grid) or left >= len(page.grid[top]) or page.grid[top][left] == "":
            continue
        spanned = sheet.lines[slice(*np.searchsorted(sheet.lines, [top + 1, bottom + 2]))] - 1
        for place in spanned.tolist():
            if place > top:
                page.grid[place][left] = page.grid[top][left]
                sheet.merged.setdefault(left, []).append(rows[place])
            for column in range(left + 1, min(right + 1, len(sheet.names))):
                broken[place, column] = "part of a cell that is merged across columns"
    for (place, column), shown in broken.items():
        if place in rows:
            sheet.broken.setdefault(column, {})[rows[place]] = shown


def from_workbook(file: str, raw: bytes, wanted: Sequence[str], layout: Layout) -> Sheet:
    pages = _pages(file, raw, layout.sheet)
    title = _only_title(file, pages, wanted) if layout.sheet is None else next(iter(pages))
    page = pages[title]
    records = page.records()
    sheet = from_records(file, records, wanted, layout)
    if wanted and page.marks.broken:  # a row of nothing but errors in unused columns is no row
        used = {i for i, name in enumerate(sheet.names) if key(name) in map(key, wanted)}
        telling = {row + 1 for row, column in page.marks.broken if column in used}
        records = [
            (line, row) for line, row in records if line in telling or any(str(c).strip() for c in row)
        ]
        sheet = from_records(file, records, wanted, layout)
    hidden = [int(line) for line in sheet.lines if line - 1 in page.marks.hidden]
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
    _mark_cells(sheet, page)
    sheet.notes.append(f'The data are on the sheet "{title}".')
    return sheet
