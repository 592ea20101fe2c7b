"""The sheets of Excel's old format, xls."""

import datetime
import functools
import io
import re
from typing import Any

from .page import ERRORS, Book, Page

_ELAPSED = re.compile(r"\[(h+|m+|s+)\]", re.IGNORECASE)
"""In a cell's format, the sign of a duration, as in [h]:mm."""


def _moment(book: Any, number: float, style: int) -> object:
    """A number that is shown as a duration, a time of day or a date."""
    import xlrd

    try:
        if _ELAPSED.search(book.format_map[book.xf_list[style].format_key].format_str or ""):
            return datetime.timedelta(milliseconds=round(number * 86_400_000))
        moment = xlrd.xldate_as_datetime(number, book.datemode)
    except (OverflowError, ValueError):
        return number
    if number < 1:
        return moment.time() if number >= 0 else number
    return moment if number % 1 else moment.date()


def _page(book: Any, sheet: Any) -> Page:
    import xlrd

    page = Page(is_visible=not sheet.visibility)
    page.hidden = {row for row, about in sheet.rowinfo_map.items() if about.hidden}
    page.merged = [((top, left), (bottom - 1, right - 1)) for top, bottom, left, right in sheet.merged_cells]
    for row in range(sheet.nrows):
        for column, (kind, cell) in enumerate(zip(sheet.row_types(row), sheet.row_values(row))):
            if kind == xlrd.XL_CELL_ERROR:
                page.broken[row, column] = ERRORS.get(cell, "an error")
            elif kind == xlrd.XL_CELL_DATE:
                page.put((row, column), _moment(book, cell, sheet.cell_xf_index(row, column)))
            elif kind == xlrd.XL_CELL_BOOLEAN:
                page.put((row, column), bool(cell))
            elif kind == xlrd.XL_CELL_NUMBER:
                page.put((row, column), int(cell) if cell.is_integer() and abs(cell) < 2**53 else cell)
            elif kind == xlrd.XL_CELL_TEXT:
                page.put((row, column), cell)
    return page


def xls_book(raw: bytes) -> Book:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=raw, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )
    return {sheet.name: functools.partial(_page, book, sheet) for sheet in book.sheets()}
