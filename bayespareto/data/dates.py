"""Dates as people write them. One order of day, month and year holds for all the columns of a table."""

import datetime
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..errors import InputError, choose
from ..notices import Notice
from ..numerics.array import Cells, Ints, Mask
from .cells import MISSING, is_number, tidy, word
from .date_text import COMPACT, ORDERS, Parts, iso_dates, parts_of
from .serial_dates import date_text, is_serial

_IN_WORDS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_EARLY_PLACEHOLDERS = np.array(
    ["0001-01-01", "1753-01-01", "1899-12-30", "1899-12-31", "1900-01-01"], "M8[D]"
)
"""The dates that databases hold where they have none. So are 2099-12-31, and any from the year 2999."""
_SAMPLE = 200

Place = Callable[[int], str]


class Dates(NamedTuple):
    """Each column's moments, with NaT where it has none. `order` is None where no cell needed one."""

    columns: dict[str, Cells]
    bad_rows: dict[int, str]
    order: str | None
    notices: list[Notice]


def check_order(given: object) -> str:
    return choose("date_order", given, ORDERS)


def _sample(cells: Cells) -> list[object]:
    filled = cells[~pd.isna(cells)]
    return [cell for cell in filled[:: filled.size // _SAMPLE + 1] if word(cell) not in MISSING]


def holds_dates(columns: Iterable[Cells]) -> bool:
    """Whether some columns of times are of dates, and not of plain numbers. 20240331 is a date."""
    sample = []
    for cells in columns:
        if cells.dtype.kind == "M":
            return True
        sample += _sample(cells)
    numbers = [cell for cell in sample if is_number(cell) and not COMPACT.fullmatch(word(cell))]
    texts = [word(cell) for cell in sample if not is_number(cell)]
    if texts and numbers and all(map(is_serial, numbers)) and _has_date(texts):
        return True
    return 2 * len(numbers) <= len(sample) if texts else bool(sample) and not numbers


def _has_date(texts: list[str]) -> bool:
    parts = parts_of(texts)
    return not all(np.isnat(parts.moments(order)).all() for order in ORDERS)


def holds_serials(columns: Iterable[Cells]) -> bool:
    """Whether all the numbers in some columns could be a spreadsheet's for dates."""
    numbers = [cell for cells in columns for cell in _sample(cells) if is_number(cell)]
    return bool(numbers) and all(map(is_serial, numbers))


class _Column(NamedTuple):
    """The distinct cells of a column, and each row's place among them."""

    label: str
    places: Ints
    cells: Cells
    parts: Parts

    def first(self, which: Mask, place: Place) -> str:
        row = int(np.argmax(which[self.places]))
        return f'{place(row)}: {self.label} is "{tidy(self.cells[self.places[row]])}"'


def _distinct(label: str, cells: Cells, order: str | None, with_serials: bool) -> _Column:
    index, distinct = pd.factorize(cells, use_na_sentinel=False)
    is_text = pd.api.types.infer_dtype(distinct, skipna=False) == "string"
    texts = distinct if is_text else [word(cell) for cell in distinct]
    if with_serials and holds_serials([distinct]):
        texts = [date_text(cell) for cell in distinct]
    return _Column(label, index, distinct, parts_of(texts, in_pairs=order is not None))


def _are_run_together(columns: Iterable[Cells], order: str) -> bool:
    """Whether all the numbers are dates in this order, as 10320 is the 1st of March 2020."""
    numbers = [word(cell) for cells in columns for cell in _sample(cells) if is_number(cell)]
    return bool(numbers) and not np.isnat(parts_of(numbers, in_pairs=True).moments(order)).any()


def _first_cell(columns: list[_Column], which: list[Mask], place: Place) -> str:
    return next(column.first(mask, place) for column, mask in zip(columns, which) if mask.any())


def _remedy(orders: list[str]) -> str:
    options = " or ".join(f'"{order}" for {_IN_WORDS[order]}' for order in orders)
    return f"Give date_order (--date-order): {options}."


def _span(readings: list[Cells]) -> np.timedelta64:
    moments = np.concatenate(readings)
    return np.ptp(moments[~np.isnat(moments)])


def _order(columns: list[_Column], place: Place) -> tuple[str | None, list[Notice]]:
    """The one order that the cells allow."""
    readings = {order: [column.parts.moments(order) for column in columns] for order in ORDERS}
    valid = {order: [~np.isnat(moments) for moments in by_column] for order, by_column in readings.items()}
    misfits = {order: sum(int((~mask).sum()) for mask in masks) for order, masks in valid.items()}
    orders = [order for order in ORDERS if misfits[order] == min(misfits.values())]
    day_only, month_only = (
        [in_first & ~in_second for in_first, in_second in zip(valid[first], valid[second])]
        for first, second in (("dmy", "mdy"), ("mdy", "dmy"))
    )
    if any(map(np.any, day_only)) and any(map(np.any, month_only)):
        raise InputError(
            f"{_first_cell(columns, day_only, place)}, which has its day first. "
            f"{_first_cell(columns, month_only, place)}, which has its month first. Write all dates one way, "
            "or say which is meant with date_order (--date-order)."
        )

    def differing(first: str, second: str) -> list[Mask]:
        return [(a != b) & ~np.isnat(a) for a, b in zip(readings[first], readings[second])]

    if orders[-1] == "ymd" and orders[1:] and any(map(np.any, differing(orders[0], "ymd"))):
        # 15/03/21 could be in 2015, but days read as years scatter the dates over decades.
        is_dashed = any(column.parts.are_dashed() for column in columns)
        if not is_dashed and _span(readings["ymd"]) > _span(readings[orders[0]]):
            orders.pop()
    rivals = [order for order in orders[1:] if any(map(np.any, differing(orders[0], order)))]
    if not rivals:
        return (orders[0] if len(orders) < len(ORDERS) else None), []
    cell = _first_cell(columns, differing(orders[0], rivals[0]), place)
    ambiguity = f"{cell}, and no date shows which part is the day and which the month."
    if orders[0] == "dmy" and _all_dotted(columns):
        text = f"{ambiguity} Dates with dots were read day first. {_remedy(orders)}"
        return "dmy", [Notice("guessed-dates", text)]
    raise InputError(f"{ambiguity} {_remedy([orders[0], *rivals])}")


def _all_dotted(columns: list[_Column]) -> bool:
    return all(column.parts.are_dotted() for column in columns)


def _half_converted(column: _Column, order: str | None) -> list[Notice]:
    """A spreadsheet of another country turns the dates that it can into its own, and leaves the rest text."""
    if order is None or pd.api.types.infer_dtype(column.cells) == "string":
        return []
    typed = [cell for cell in column.cells if isinstance(cell, datetime.date) and not pd.isna(cell)]
    has_text = any(isinstance(cell, str) and word(cell) not in MISSING for cell in column.cells)
    if not (typed and has_text and all(cell.day <= 12 for cell in typed)):
        return []
    text = (
        f"In {column.label}, some dates are text, and the others all have a day of 12 or under. A "
        "spreadsheet may have swapped their day and month. Check them against the source."
    )
    return [Notice("guessed-dates", text)]


def _without_placeholders(label: str, moments: Cells, place: Place) -> tuple[Cells, list[Notice]]:
    """The moments, with NaT for each that stands for no date; and notices of those and of unlikely ones."""
    this_year = np.datetime64(datetime.date.today(), "Y")
    remote = np.flatnonzero(
        (moments <= _EARLY_PLACEHOLDERS[-1]) | (moments > this_year + np.timedelta64(20, "Y"))
    )
    days = moments[remote].astype("M8[D]")
    is_late = (days == np.datetime64("2099-12-31")) | (days >= np.datetime64("2999-01-01"))
    is_none = is_late | np.isin(days, _EARLY_PLACEHOLDERS)
    is_unlikely = ~is_none & ((days < np.datetime64("1600-01-01")) | (days > _EARLY_PLACEHOLDERS[-1]))
    notices = []
    for which, reason in (
        (is_none, "which databases use for no date. All such were read as empty"),
        (is_unlikely, "which is unlikely. Check its year"),
    ):
        if which.any():
            notices.append(
                Notice("guessed-dates", f"{place(remote[which][0])}: {label} is {days[which][0]}, {reason}.")
            )
    if is_none.any():
        moments = moments.copy()
        moments[remote[is_none]] = np.datetime64("NaT", "us")
    return moments, notices


def _across_centuries(column: _Column, moments: Cells) -> list[Notice]:
    """Years of two digits that lie at both ends of their hundred may all be of one century."""
    short = moments[(column.parts.last.digits == 2) & (column.parts.first.digits < 4) & ~np.isnat(moments)]
    if not short.size or np.ptp(short) < np.timedelta64(80 * 365, "D"):
        return []
    first, last = (np.datetime_as_string(end, "Y") for end in (short.min(), short.max()))
    text = f"In {column.label}, years of two digits were read as {first} to {last}. Check, or give all four."
    return [Notice("guessed-dates", text)]


def read_dates(given: Mapping[str, Cells], order: str | None, place: Place) -> Dates:
    """Columns of dates by label, in an `order` that is given or else found. Zones are turned into UTC."""
    moments = {label: iso_dates(cells) for label, cells in given.items()}
    written = {label: given[label] for label, plain in moments.items() if plain is None}
    with_serials = not (order and _are_run_together(written.values(), order))
    columns = [_distinct(label, cells, order, with_serials) for label, cells in written.items()]
    found = {label: plain for label, plain in moments.items() if plain is not None}
    bad_rows: dict[int, str] = {}
    notices: list[Notice] = []
    if columns and order is None:
        order, notices = _order(columns, place)
    how = f" with its {_IN_WORDS[order]}" if order else ""
    for column in columns:
        distinct = column.parts.moments(order or "dmy")
        found[column.label] = distinct[column.places]
        unread = [k for k in np.flatnonzero(np.isnat(distinct)) if word(column.cells[k]) not in MISSING]
        for row in np.flatnonzero(np.isin(column.places, unread)):
            cell = tidy(column.cells[column.places[row]])[:60]
            bad_rows[int(row)] = f'{column.label} is "{cell}", which is not a date{how}. Correct it.'
        notices += _half_converted(column, order) + _across_centuries(column, distinct)
    for label, as_read in found.items():
        found[label], of_column = _without_placeholders(label, as_read, place)
        notices += of_column
    return Dates({label: found[label] for label in given}, bad_rows, order, notices)


def one_date(given: object, role: str, order: str | None) -> np.datetime64:
    """A date that the user typed. It follows the table's order where it could be read in two ways."""
    parts = parts_of([date_text(given)])
    readings = {candidate: parts.moments(candidate)[0] for candidate in ORDERS}
    if parts.middle.digits[0] + parts.middle.is_name[0] and not parts.last.digits[0]:
        raise InputError(f'{role} is "{given}", which has no day. Write it as in 2024-06-30.')
    if order and not np.isnat(readings[order]):
        return readings[order]
    possible = {moment for moment in readings.values() if not np.isnat(moment)}
    if len(possible) != 1:
        cause = "could be read in two ways" if possible else "is neither a date nor a column"
        raise InputError(f'{role} is "{given}", which {cause}. Write it year first, as in 2024-06-30.')
    return possible.pop()


def years_in(cells: Cells) -> Cells:
    """The year of each date, or NaN. It needs no order, unless the year has two digits."""
    plain = iso_dates(cells)
    if plain is not None:
        return np.where(np.isnat(plain), np.nan, plain.astype("M8[Y]").astype(float) + 1970)
    index, distinct = pd.factorize(cells, use_na_sentinel=False)
    texts = pd.Series([date_text(cell) for cell in distinct], dtype=object)
    years = texts.str.extract(r"(?:^|[^\d+])([12]\d{3})(?:\D|$|(?:0[1-9]|1[0-2])(?:[0-3]\d)?$)")[0]
    return years.to_numpy(dtype=float, na_value=np.nan)[index]
