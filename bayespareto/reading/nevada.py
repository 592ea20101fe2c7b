"""A warranty chart: a row for each period of shipment, and a column for each period of return."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..data.cells import MISSING, is_number, key, label_of, plain_number, word
from ..data.date_text import MONTHS
from ..data.roles import Built, build_rows
from ..data.source import Source
from ..data.units import SECONDS
from ..errors import InputError, counted, listing
from ..notices import Notice
from ..numerics.array import Array
from . import columns
from .amounts import plain_numbers
from .bad_rows import refusal
from .chart_periods import Periods, periods
from .cover import Shipments, censored_at, dead_stop, late_returns, periods_covered
from .gather import Gathered
from .sheet import Sheet

_ROLES = ("start", "count", "resolution")
_SHIPPED = re.compile(r"ship|sold|sales|service|install|deliver")
_PERIOD = re.compile(r"date|month|period|year|week|quarter")
_TOTAL = re.compile(r"(grand )?(totals?|sum|all)\b.*")


class _Chart(NamedTuple):
    shipments: Shipments
    period: float
    unit: str | None


def _is_worded(sheet: Sheet, i: int) -> bool:
    """Whether a column's heading is no period."""
    return not re.search(r"\d", sheet.names[i]) and key(sheet.names[i]) not in MONTHS


def _number_shipped(sheet: Sheet, spare: list[int], has_periods: bool) -> int:
    """The one column of numbers before those of the returns, or else the one that is named for shipping."""
    names = {i: key(sheet.names[i]) for i in spare}
    worded = (i for i in spare if _is_worded(sheet, i))
    numeric = [i for i in worded if is_number(sheet.top[0][i]) and not _TOTAL.match(names[i])]
    numeric = [i for i in numeric if not _PERIOD.search(names[i])]
    best = numeric if len(numeric) < 2 else [i for i in numeric if _SHIPPED.search(names[i])]
    if len(best) == 1:
        return best[0]
    if not numeric or numeric == spare[:2]:
        return spare[0 if has_periods else 1]
    options = listing([sheet.names[i] for i in numeric], "or")
    raise InputError(
        f"In {sheet.title}, the numbers shipped may be {options}. Say which: count=NAME, or --count."
    )


def _leading_columns(sheet: Sheet, roles: Mapping[str, object]) -> tuple[int, int]:
    """The columns of the periods of shipment, and of the numbers shipped."""
    named = {role: columns.find(sheet, roles[role], role) for role in ("start", "count") if role in roles}
    filled = [i for i in range(len(sheet.names)) if any(word(row[i]) not in MISSING for row in sheet.top)]
    spare = [i for i in (*sheet.index_columns, *filled) if i not in named.values()]
    spare = list(dict.fromkeys(spare))
    if len(spare) + len(named) < 3:
        raise InputError(
            f"{sheet.title} is no warranty chart. That needs a column of periods, one of the numbers "
            "shipped, and one for each period of return."
        )
    if "count" not in named:
        named["count"] = _number_shipped(sheet, spare, "start" in named)
    others = [i for i in spare if i != named["count"]]
    of_periods = [i for i in others if _PERIOD.search(key(sheet.names[i])) and _is_worded(sheet, i)]
    start = named.get("start", (of_periods or others)[0])
    return start, named["count"]


def _counts(found: Gathered, i: int) -> Array:
    """A column of whole numbers of units, with NaN where it is empty."""
    sheet = found.sheet
    numbers = plain_numbers(sheet, i, found.decimal or ("," if sheet.delimiter == ";" else "."))
    values = numbers.values.astype(float)
    is_wrong = (values < 0) | (values % 1 > 0) | (False if numbers.sides is None else numbers.sides != 0)
    bad_rows = {
        row: f"{sheet.names[i]} is {shown}. Correct it." for row, shown in sheet.broken.get(i, {}).items()
    }
    bad_rows |= dict.fromkeys(
        sheet.merged.get(i, ()), f"{sheet.names[i]} is merged with the cell above. Part them."
    )
    for row in np.flatnonzero(is_wrong).tolist():
        bad_rows[row] = (
            f"{sheet.names[i]} is {values[row]:g}, but must be a whole number of units. Correct it."
        )
    sheet.bad_rows = bad_rows | numbers.bad_rows | sheet.bad_rows
    return values


def _period(sheet: Sheet, returned: Periods, shipped: Periods, names: list[str]) -> float:
    """The length of a period, on the scale of the labels."""
    steps = np.diff(np.sort(returned.places))
    if not steps.size and returned.scale == shipped.scale:
        steps = np.diff(np.unique(np.append(shipped.places[~np.isnan(shipped.places)], returned.places)))[:1]
    if np.any(steps == 0) or np.unique(steps).size > 1:
        after = names[np.argsort(returned.places)[int(np.argmax((steps != steps.min()) | (steps == 0)))]]
        raise InputError(
            f'In {sheet.title}, the periods of return are uneven after "{after}". Give each period one '
            "column, even if it had no returns."
        )
    return float(steps[0]) if steps.size else 1.0


def _chart(found: Gathered, start: int, count: int) -> tuple[_Chart, list[int]]:
    """The chart, and its columns of returns."""
    sheet, labels = found.sheet, found.sheet.column(start)
    others = [i for i in range(len(sheet.names)) if i not in (start, count)]
    headings = ["" if sheet.names[i].startswith(("column ", "Unnamed")) else sheet.names[i] for i in others]
    shipped, returned = periods(list(labels), headings, found.date_order)
    places = [i for i, place in zip(others, returned.places) if not np.isnan(place)]
    if not places:
        raise InputError(
            f"In {sheet.title}, no column is headed by a period of return, such as 2010-07. Give the line of "
            "those headings as header_line."
        )
    for i in range(places[0], len(sheet.names)):
        is_odd = i in others and i not in places and not _TOTAL.match(key(sheet.names[i]))
        if is_odd and any(is_number(row[i]) for row in sheet.top):
            raise InputError(
                f'In {sheet.title}, the column "{sheet.names[i]}" has numbers, but its heading is no period '
                "like the others. Correct or remove it."
            )
    returned = returned._replace(places=returned.places[~np.isnan(returned.places)])
    for row in np.flatnonzero(np.isnan(shipped.places)).tolist():
        sheet.bad_rows[row] = (
            f'{sheet.names[start]} is "{label_of(labels[row])}", which is no period. Correct it.'
        )
    period = _period(sheet, returned, shipped, [sheet.names[i] for i in places])
    returns = np.column_stack([_counts(found, i) for i in places])
    are_ages = shipped.scale != returned.scale or (shipped.unit == "years") != (returned.unit == "years")
    if returned.unit == "months" and period > 12:
        raise InputError(
            f'In {sheet.title}, the heading "{sheet.names[places[0]]}" was read as a month and a year. Write '
            "each period in full, as in 2010-07-04."
        )
    if are_ages:
        _check_ages(sheet, returned.places / period, returns, sheet.names[places[0]])
        ages = np.broadcast_to(returned.places / period, returns.shape)
        reached = np.where(np.isnan(returns), 0, ages).max(axis=1)
        sheet.notes.append("The columns were taken to be ages, and each row to end at its last number.")
    else:
        ages = (returned.places - shipped.places[:, None]) / period
        reached = _ages_at_end(sheet, ages, returns, [sheet.names[i] for i in places])
    unit = returned.unit or shipped.unit
    if are_ages and not returned.unit:  # an age counts the periods of shipment
        steps = np.diff(np.unique(shipped.places[~np.isnan(shipped.places)]))
        period *= steps.min() if steps.size and period == 1 else 1
    return _Chart(Shipments(_counts(found, count), returns, ages, reached), period, unit), places


def _check_ages(sheet: Sheet, ages: Array, returns: Array, first: str) -> None:
    """Ages start at once, and later shipments have fewer of them. Periods of the calendar start later."""
    is_filled = ~np.isnan(returns[:, np.argsort(ages)])
    steps_in = is_filled[:, -1].all() and not is_filled[-1, 0]
    if ages.min() > 1 or steps_in:
        raise InputError(
            f'In {sheet.title}, the columns from "{first}" are labelled unlike the rows, and do not look '
            "like ages. Write both as dates, such as 2010-07."
        )


def _ages_at_end(sheet: Sheet, ages: Array, returns: Array, names: list[str]) -> Array:
    """A chart may have columns for periods that are still to come."""
    order = np.argsort(np.nanmax(ages, axis=0, initial=-np.inf))
    filled = np.flatnonzero(~np.isnan(returns[:, order]).all(axis=0))
    last = order[filled[-1]] if filled.size else order[-1]
    if last != order[-1]:
        text = (
            f'In {sheet.title}, the columns after "{names[last]}" are empty, so the records were taken to '
            "end there. If those periods had no returns, write 0 in them."
        )
        sheet.notices.append(Notice("doubtful-chart", text))
    if np.any(ages[:, order[0]] > 1):
        text = (
            f'In {sheet.title}, the returns start with "{names[order[0]]}", over a period after the first '
            "shipment. The periods between were taken to have had none."
        )
        sheet.notices.append(Notice("doubtful-chart", text))
    return np.maximum(ages[:, last], 0)


def _check_rows(sheet: Sheet, chart: Shipments, count: int, places: list[int]) -> None:
    name, totals = sheet.names[count], np.nansum(chart.returns, axis=1)
    bad_rows = {}
    for row in np.flatnonzero(totals > chart.shipped).tolist():
        bad_rows[row] = (
            f"{totals[row]:,.0f} units were returned, but {name} is {chart.shipped[row]:,.0f}. Correct one. "
            "Each cell holds the returns of its period alone, and not a running total."
        )
    for row, column in np.argwhere((chart.ages < 0) & (chart.returns > 0)).tolist():
        bad_rows[row] = (
            f"there are returns in {sheet.names[places[column]]}, before the shipment. Correct it."
        )
    for row in np.flatnonzero(np.isnan(chart.shipped)).tolist():
        bad_rows[row] = f"{name} is missing. Fill it in or remove the row."
    sheet.bad_rows = bad_rows | sheet.bad_rows


def _in_unit(chart: _Chart, unit: str | None) -> tuple[float, str | None]:
    """The length of a period in the unit wanted, or else in the most natural one."""
    natural = {("months", 12): "years", ("days", 7): "weeks"}.get((chart.unit or "", int(chart.period)))
    unit = unit or natural or chart.unit
    if chart.unit in SECONDS and unit in SECONDS:
        return chart.period * SECONDS[chart.unit] / SECONDS[unit], unit
    return chart.period, unit


def _check_roles(roles: Mapping[str, object]) -> None:
    if strange := [role for role in roles if role not in _ROLES]:
        raise InputError(
            f"A warranty chart takes no {listing(strange, 'or')}. Its columns may be named as start, for the "
            "periods of shipment, and count, for the numbers shipped."
        )
    if plain_number(roles.get("resolution", 1)) != 1:
        raise InputError(
            f"resolution is {roles['resolution']!r}, but that of a warranty chart can only be 1 period."
        )


def from_chart(
    found: Gathered, roles: Mapping[str, object], source: Source, skip: bool, cover: float | None
) -> tuple[Built, str]:
    """A row for each cell that has returns, and one for the survivors of each shipment; and their name."""
    _check_roles(roles)
    sheet = found.sheet
    start, count = _leading_columns(sheet, roles)
    chart, places = _chart(found, start, count)
    _check_rows(sheet, chart.shipments, count, places)
    summing = [row for row, label in enumerate(sheet.column(start)) if _TOTAL.match(word(label))]
    bad_rows = {row: reason for row, reason in sheet.bad_rows.items() if row not in summing}
    kept = np.delete(np.arange(len(sheet.lines)), [*bad_rows, *summing])
    if bad_rows and not (skip and kept.size):
        raise refusal(source, bad_rows, np.zeros(len(sheet.lines), dtype=bool))

    length, unit = _in_unit(chart, source.unit)
    name = unit or "periods"
    covered = np.inf if cover is None else periods_covered(cover, length, name)
    shipments = chart.shipments.take(kept)
    sheet.notices += late_returns(sheet.title, shipments, covered, length)
    shipments = censored_at(shipments, covered)
    sheet.notices += dead_stop(sheet.title, shipments, length, name)

    cells = np.nonzero(shipments.returns > 0)
    ages, returns = shipments.ages[cells], shipments.returns[cells]
    lower = np.maximum(ages - 1, 0) if "resolution" in roles else ages
    if at_once := int(returns[ages == 0].sum()):
        text = (
            f"In {sheet.title}, {counted(at_once, 'return')} came in the period of shipment, at an age of 0 "
            "periods. Each was taken to have failed at some age under 1 period."
        )
        sheet.notices.append(Notice("doubtful-chart", text))
    rows = np.append(kept[cells[0]], kept)
    given = {
        "lower": length * np.append(lower, shipments.reached),
        "upper": length * np.append(np.where(ages == 0, 1, ages), np.full(kept.size, np.inf)),
        "count": np.append(returns, shipments.survivors),
    }
    covariates = pd.DataFrame(
        columns.others(sheet, {count, *places}, found.decimal), index=range(len(sheet.lines))
    )
    when = "between k - 1 and k" if "resolution" in roles else "at k"
    source = replace(
        source,
        lines=sheet.lines[rows],
        columns={"start": sheet.names[start], "count": sheet.names[count]},
        notes=(
            *sheet.notes,
            f"It is a warranty chart, and a return k periods on failed {when} periods of age.",
        ),
        notices=tuple(sheet.notices),
        skipped={**source.skipped, **{int(sheet.lines[row]): bad_rows[row] for row in sorted(bad_rows)}},
        covariates=covariates.iloc[rows].reset_index(drop=True),
        is_chart=True,
        unit=unit,
        measure=source.measure or "lives",
    )
    if covered < np.inf:
        note = f"Units were followed to the end of their cover, at an age of {covered * length:.12g}."
        source = replace(source, cover=covered * length).with_note(note)
    return build_rows(given, source), name
