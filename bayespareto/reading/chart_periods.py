"""The labels of a warranty chart's rows and columns, as numbers of periods."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..data.date_text import MONTHS, ORDERS, parts_of
from ..data.serial_dates import date_text
from ..data.units import SECONDS, unit_of
from ..errors import InputError
from ..numerics.array import Array

_QUARTER = re.compile(r"(?:q([1-4])\W*(\d{4}|\d\d)|(\d{4})\W*q([1-4]))")
_WEEK = re.compile(r"(\d{4})\W*w(\d\d?)")
_NUMBERED = re.compile(r"(?P<before>[^\W\d]*)\W*(?P<number>\d{1,4})(?: ?(?P<after>[^\W\d]+))?")
_DAYS_A_MONTH = SECONDS["months"] / SECONDS["days"]


class Periods(NamedTuple):
    """Where each label lies on one scale, with NaN for any that is no period.

    `scale` is "calendar", "names" for months with no year, or "numbers". One step on it is a `unit`.
    """

    places: Array
    scale: str
    unit: str | None


def _dates(labels: list[str], order: str | None) -> Array:
    """In days. Of the orders that read most labels, a chart's is the one that spaces them most evenly."""
    plain = []
    for label in labels:
        if quarter := _QUARTER.fullmatch(label):
            year = quarter[2] or quarter[3]
            label = f"{year if len(year) == 4 else '20' + year}-{3 * int(quarter[1] or quarter[4]) - 2:02}"
        elif week := _WEEK.fullmatch(label):
            fourth = np.datetime64(f"{week[1]}-01-04")  # it is always in the first week
            label = str(np.busday_offset(fourth, int(week[2]) - 1, roll="backward", weekmask="Mon"))
        plain.append(label)
    parts = parts_of(plain)
    readings = [
        (parts.moments(candidate) - np.datetime64(0, "D")) / np.timedelta64(1, "D")
        for candidate in ([order] if order else ORDERS)
    ]

    def unevenness(days: Array) -> tuple[int, float, float]:
        steps = np.diff(np.unique(days[~np.isnan(days)]))
        if not steps.size:
            return int(np.isnan(days).sum()), 0, 0
        # 01/06/2010 and 01/07/2010 are months, and not days in January.
        return (
            int(np.isnan(days).sum()),
            round(steps.max() / steps.min()),
            abs(np.log(steps.min() / _DAYS_A_MONTH)),
        )

    return min(readings, key=unevenness)


def _calendar(days: Array, of_returns: Array) -> Periods:
    """In months where the periods of return are months, whichever day stands for each; otherwise in days."""
    spaced = of_returns if np.isfinite(of_returns).sum() > 1 else days
    steps = np.diff(np.unique(spaced[~np.isnan(spaced)]))
    if steps.size and (steps.min() < 28 or set(steps) == {28}):
        return Periods(np.floor(days), "calendar", "days")
    months = np.nan_to_num(days).astype(int).astype("M8[D]").astype("M8[M]").astype(int)
    return Periods(np.where(np.isnan(days), np.nan, months), "calendar", "months")


def _month_names(labels: list[str]) -> Array:
    """Months with no year, each of which is the nearest such month to the one before."""
    places, last = np.full(len(labels), np.nan), None
    for i, label in enumerate(labels):
        if month := MONTHS.get(label.rstrip(".")):
            places[i] = last = month if last is None else last + (month - last + 5) % 12 - 5
    return places


def _without_second_years(labels: list[str]) -> list[str]:
    """Years such as 2009/10 by their first, if all the labels that start with a year are of that kind."""
    matches = [re.fullmatch(r"(\d{4})[/-](\d\d)", label) for label in labels]
    if not all((int(match[1]) + 1) % 100 == int(match[2]) for match in matches if match):
        return labels
    return [match[1] if match else label for match, label in zip(matches, labels)]


def periods(
    shipments: Sequence[object], returns: Sequence[object], order: str | None
) -> tuple[Periods, Periods]:
    """The periods of a chart's rows and of its columns. Only the columns' may be on a scale of their own."""
    every = _without_second_years([date_text(label) for label in (*shipments, *returns)])
    sides, together = [every[: len(shipments)], every[len(shipments) :]], _dates(every, order)
    found = []
    for labels, part in zip(sides, np.split(np.arange(together.size), [len(sides[0])])):
        named = _month_names(labels)
        matches = [_NUMBERED.fullmatch(label) for label in labels]
        numbers = np.array([float(match["number"]) if match else np.nan for match in matches])
        if np.isfinite(together[part]).any():
            calendar = _calendar(together, together[len(sides[0]) :])
            found.append(calendar._replace(places=calendar.places[part]))
        elif np.isfinite(named).any():
            found.append(Periods(named, "names", "months"))
        else:
            words = {unit_of(match["before"] or match["after"]) for match in matches if match}
            unit = "years" if np.nanmin(numbers, initial=np.inf) > 1900 else next(filter(None, words), None)
            found.append(Periods(numbers, "numbers", unit))
    shipped, returned = found
    if shipped.scale == returned.scale == "names":
        first, start = np.nanmin(returned.places), np.nanmin(shipped.places)
        returned = returned._replace(places=returned.places - first + start + (first - start) % 12)
    elif shipped.scale != returned.scale and returned.scale != "numbers":
        raise InputError(
            f'The chart labels its rows like "{shipments[0]}", and its columns in another way. Write both as '
            "dates, such as 2010-07."
        )
    return shipped, returned
