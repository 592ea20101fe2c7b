"""Lives from a start and an end, which are dates or plain times."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..errors import InputError, counted
from ..notices import Notice
from ..numerics.array import Array, Cells, Mask
from .cells import plain_number
from .dates import holds_dates, holds_serials, one_date, read_dates
from .entries import Roles, cells_of, numbers_of
from .source import Source
from .units import SECONDS

SPAN_ROLES = ("start", "end", "as_of")
_USUAL_SERIALS = (20_000, 60_000)
"""A spreadsheet's numbers for the days from 1954 to 2064."""
_LONG_UNITS = ("weeks", "months", "years")
"""No clock reads tens of thousands of these."""
_A_DAY_ANYWHERE = np.timedelta64(36, "h")


class Spans(NamedTuple):
    """Each unit's age at its end, and whether it had no end."""

    ages: Array
    running: Mask
    source: Source


def _shown(moment: object) -> str:
    if isinstance(moment, np.datetime64):
        return np.datetime_as_string(moment, "s").removesuffix("T00:00:00").replace("T", " ")
    return f"{moment:.12g}"


def _as_dates(given: Roles, columns: dict[str, Cells], source: Source) -> tuple[dict[str, Cells], Source]:
    by_row = [role for role in columns if np.ndim(given[role])]
    labelled = {source.label(role): columns[role] for role in by_row}
    dates = read_dates(labelled, given.get("date_order"), source.place)
    source.refuse(np.isin(np.arange(columns["start"].size), list(dates.bad_rows)), dates.bad_rows.__getitem__)
    moments = {
        role: (
            dates.columns[source.label(role)]
            if role in by_row
            else np.full(cells.size, one_date(given[role], role, dates.order))
        )
        for role, cells in columns.items()
    }
    return moments, replace(source, unit=source.time_unit("days")).noting(dates.notices)


def _as_numbers(given: Roles, columns: dict[str, Cells], source: Source) -> tuple[dict[str, Cells], Source]:
    if "as_of" in given and not np.ndim(given["as_of"]) and plain_number(given["as_of"]) is None:
        raise InputError(
            f'as_of is "{given["as_of"]}", but {source.label("start")} holds plain numbers. Give as_of as a '
            "number too, or format the columns as dates."
        )
    times = {role: numbers_of(cells, role, cells.size, source) for role, cells in columns.items()}
    low, high = _USUAL_SERIALS
    may_be_dates = "step" not in given and np.all((low < times["start"]) & (times["start"] < high))
    if may_be_dates and source.unit in SECONDS and source.unit != "days":
        text = (
            f"{source.label('start')} holds plain numbers, which were taken to be in {source.unit}. If they "
            "are a spreadsheet's numbers for dates, they count days: format them as dates."
        )
        source = source.noting([Notice("guessed-dates", text)])
    return times, source


def _as_serial_dates(given: Roles, columns: dict[str, Cells], source: Source) -> Source | None:
    """The source with a note, if plain numbers are a spreadsheet's dates, and not a meter's readings."""
    if "step" in given or not holds_serials([columns["start"], columns["end"]]):
        return None
    text = f"The numbers in {source.label('start')} were read as a spreadsheet's dates, which count days."
    if "as_of" in columns and holds_dates([columns["as_of"]]):
        return source.with_note(text)
    if source.unit in _LONG_UNITS:
        remedy = f"If they count {source.unit}, leave unit out. If they are dates, format them as such."
        return source.noting([Notice("guessed-dates", f"{text} {remedy}")])
    return None


def _in_unit(ages: Array, step: float, source: Source) -> tuple[Array, Source]:
    """Ages that count steps of some seconds, in the unit wanted, or else in steps."""
    natural = next((unit for unit, seconds in SECONDS.items() if np.isclose(step, seconds, rtol=0.005)), None)
    if source.unit is None or source.unit == natural:
        return ages, replace(source, unit=natural)
    return ages * step / SECONDS[source.time_unit("days")], source


def _closing_time(start: Cells, end: Cells, as_of: Cells, source: Source) -> Cells:
    """When the records end. A day with no time ends at the last moment recorded in it, in any zone."""
    if as_of.dtype.kind == "M" and np.all(as_of == as_of[0].astype("M8[D]")):
        moments = np.concatenate([start, end])
        late = moments[moments > as_of[0]]
        in_the_day = late[(late < as_of[0] + _A_DAY_ANYWHERE) & (late != late.astype("M8[D]"))]
        as_of = np.full(as_of.size, in_the_day.max()) if in_the_day.size else as_of

    def reason(role: str, moments: Cells, i: int) -> str:
        return (
            f"{source.label(role)} is {_shown(moments[i])}, after the records end on {_shown(as_of[i])}. "
            "Correct it, or as_of."
        )

    source.refuse(start > as_of, lambda i: reason("start", start, i))
    if np.any(end > as_of):  # to skip these rows would be to drop the longest lives
        first = int(np.argmax(end > as_of))
        raise InputError(f"{source.place(first)}: {reason('end', end, first)}")
    return as_of


def spans(given: Roles, source: Source) -> Spans:
    """Among the roles, `step` is the seconds that 1 stands for in the times, where a file declares it."""
    size = max(cells_of(given[role], role, None).size for role in ("start", "end"))
    columns = {role: cells_of(given[role], role, size) for role in SPAN_ROLES if role in given}
    are_dates = bool(given.get("date_order")) or holds_dates([columns["start"], columns["end"]])
    if not are_dates and (with_serials := _as_serial_dates(given, columns, source)):
        are_dates = True
        source = with_serials
    times, source = (_as_dates if are_dates else _as_numbers)(given, columns, source)
    start, end, running = times["start"], times["end"], pd.isna(times["end"])
    start_name, end_name = source.label("start"), source.label("end")
    source.refuse(pd.isna(start), lambda i: f"{start_name} is missing. Fill it in or remove the row.")
    source.refuse(
        end < start,
        lambda i: (
            f"{end_name} is {_shown(end[i])}, before {start_name}, {_shown(start[i])}. Correct one of them."
        ),
    )
    if "as_of" in times:
        as_of = _closing_time(start, end, times["as_of"], source)
        source.refuse(
            running & pd.isna(as_of), lambda i: f"{end_name} and {source.label('as_of')} are both empty."
        )
        end = np.where(running, as_of, end)
    elif running.any():  # to skip these rows would be to drop the survivors
        raise InputError(
            f"{source.place(int(np.argmax(running)))}: {end_name} is empty, so the unit is still running "
            f"({counted(int(running.sum()), 'row')} in all). Say when the records end: "
            f"as_of={'DATE' if are_dates else 'TIME'}, or --as-of."
        )
    ages = (end - start) / np.timedelta64(1, "s") / SECONDS[source.unit or ""] if are_dates else end - start
    if "step" in given and not are_dates:
        ages, source = _in_unit(ages, given["step"], source)
    return Spans(ages, running, source)
