"""The number of events in each past year: counted from the rows, or given and matched to their thresholds."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..arguments import numbers, one_number
from ..data.data import Data, rows_of, source_of
from ..data.rows import Rows
from ..data.source import CENSORED_LEFT_OUT
from ..errors import InputError, counted
from ..laws.years.rates import History
from ..notices import Notice
from ..numerics.array import Array, Ints
from .series import Series, rows_by_year, series_of

_BUSY_YEAR = 50
"""Among years of this many rows, an empty one is not chance, even if the counts are much overdispersed."""
_BUSY_YEAR_OF_A_GROUP = 10
"""The same for one group of the rows, which may have joined late. A Poisson count is 0 once in 22,000."""


def _history_of_series(counts: Array, series: Series, exposure: ArrayLike | None) -> History:
    """A user's `exposure` already allows for any part of a year, and may leave out the years with no rows."""
    seen = np.flatnonzero(series.rows)
    sizes = None if exposure is None else numbers(exposure, "exposure")
    if sizes is not None and sizes.shape == counts.shape:
        sizes = sizes[seen]
    observed = series.observed[seen] if sizes is None else np.ones(seen.size)
    unobserved = counts.size - observed.sum()
    note = (
        f"The rows are a {series.frequency} series, and the time that has none, {unobserved:,.3g} of the "
        f"{counts.size:,} years, counts as not observed."
    )
    history = History.of(counts[seen], sizes)
    return replace(history, years=seen, observed=observed, note=note if unobserved else "")


def _notices_of_empty_years(rows: Ints | Array, busy: int) -> tuple[Notice, ...]:
    empty = np.count_nonzero(rows == 0)
    usual = np.median(rows[rows > 0])
    if not empty or usual < busy:
        return ()
    text = (
        f"The data have no rows for {counted(int(empty), 'year')}, and about {usual:,.0f} for the others. "
        "Such a year was counted as having no event. If it was not observed, the rate comes out too low: "
        f"give years={rows.size - empty}, or the counts of the other years."
    )
    return (Notice("incomplete-period", text),)


def periods_of(data: Data) -> tuple[Ints, Array]:
    """The year of each row, from 0; and the events in each year, from the first to the last of all given."""
    every_year = source_of(data).periods
    if every_year is None:
        return np.zeros(len(data), dtype=int), np.array([float(data.n)])
    periods = every_year[rows_of(data).origin] - every_year.min()
    return periods, np.bincount(periods, data.count, np.ptp(every_year) + 1).astype(float)


def history_of_rows(
    data: Data | None, years: float | None, exposure: ArrayLike | None, is_group: bool
) -> History:
    if data is None or (years is None and data.period is None):
        raise InputError(
            "yearly needs the number of events a year. Give counts=[13, 15, 20], rate=5, or the years that "
            "the data span; or read the data with a period."
        )
    if rows_of(data).window is None and data.period is None:
        raise InputError(
            "The rows have different truncation bounds, and no period to match them to years. Read the data "
            "with a period, give each year's count of rows, or fit "
            f"data.above({data.truncated_below.max():.10g})."
        )
    history = _counted(data, years, exposure, is_group)
    return replace(history, notices=(*history.notices, *_notices_of_censored_rows(data)))


def _notices_of_censored_rows(data: Data) -> tuple[Notice, ...]:
    if CENSORED_LEFT_OUT not in source_of(data).notes:
        return ()
    text = (
        f"{CENSORED_LEFT_OUT} Some of those values may lie above it, and then the rate comes out too low. "
        "Fit all the rows and ask post.truncate(u).yearly(), or give the counts."
    )
    return (Notice("uncounted-rows", text),)


def _counted(data: Data, years: float | None, exposure: ArrayLike | None, is_group: bool) -> History:
    if years is not None:
        if exposure is not None or not one_number(years, "years"):
            raise InputError("years is the whole span of the data. Give a positive number, and no exposure.")
        return History(np.array([float(data.n)]), np.zeros(1, dtype=int), np.array([float(years)]))
    counts = periods_of(data)[1]
    if series := series_of(data):
        return _history_of_series(counts, series, exposure)
    notices = _notices_of_empty_years(rows_by_year(data), _BUSY_YEAR)
    if is_group and not notices:
        notices = _notices_of_empty_years(counts, _BUSY_YEAR_OF_A_GROUP)
    return replace(History.of(counts, exposure), notices=notices)


def _has_one_window_a_year(rows: Rows, periods: Ints) -> bool:
    windows = np.unique([periods, rows.truncated_below, rows.truncated_above], axis=1)
    return windows.shape[1] == np.unique(periods).size


def _periods_from_counts(counts: Array, rows: Rows) -> Ints | None:
    """The year of each row, where the counts are those of the rows and each year has one threshold.

    The rows may be in the order of the years, or the thresholds may rise or fall with them, as an index does.
    Failing that, counts that all differ tell the thresholds apart.
    """
    if counts.sum() != rows.units:
        return None
    as_given = np.arange(rows.count.size)
    by_threshold = np.lexsort([rows.truncated_above, rows.truncated_below])
    for order in (as_given, as_given[::-1], by_threshold[::-1], by_threshold):
        periods = np.empty_like(order)
        periods[order] = np.searchsorted(np.cumsum(counts), np.cumsum(rows.count[order]))
        has_the_counts = np.array_equal(np.bincount(periods, rows.count, counts.size), counts)
        if has_the_counts and _has_one_window_a_year(rows, periods):
            return periods
    _, windows = np.unique([rows.truncated_below, rows.truncated_above], axis=1, return_inverse=True)
    sizes = np.bincount(windows, rows.count)
    if np.array_equal(np.unique(sizes), np.sort(counts[counts > 0])):
        return np.array([np.argmax(counts == size) for size in sizes])[windows]
    return None


def _periods_of_counts(given: ArrayLike | None, counts: Array, data: Data) -> Ints | None:
    """By their keys, or as there is one a year, or as the rows have just these counts in some years."""
    every_year = source_of(data).periods
    assert every_year is not None
    keys = np.array(list(given.keys()) if isinstance(given, dict | pd.Series) else [])
    if keys.dtype.kind in "iu" and keys.max() > keys.size:  # they are years, and no mere numbering
        is_inside = every_year.min() <= keys.min() and keys.max() <= every_year.max()
        return keys - every_year.min() if is_inside else None
    of_rows = periods_of(data)[1]
    runs = [np.arange(counts.size) + start for start in range(of_rows.size - counts.size + 1)]
    if len(runs) == 1:
        return runs[0]
    return next(
        (run for run in (*runs, np.flatnonzero(of_rows)) if np.array_equal(of_rows[run], counts)), None
    )


def matched_periods(
    given: ArrayLike | None, counts: Array, data: Data, only_of_rows: bool
) -> tuple[Ints, Ints] | None:
    """The period of each row and of each count; None where the counts' thresholds cannot be told.

    `given` is the counts as the user gave them. With `only_of_rows` they match only if they are the rows'.
    """
    rows = rows_of(data)
    if rows.window is not None:
        is_matched = counts.sum() == data.n or not only_of_rows
        return (np.zeros(len(data), dtype=int), np.zeros(counts.size, dtype=int)) if is_matched else None
    if data.period is None:
        found = _periods_from_counts(counts, rows)
        return None if found is None else (found, np.arange(counts.size))
    periods, of_rows = periods_of(data)
    of_counts = _periods_of_counts(given, counts, data)
    if of_counts is None:
        return None
    is_matched = np.array_equal(of_rows[of_counts], counts) or (
        not only_of_rows and _has_one_window_a_year(rows, periods)
    )
    return (periods, of_counts) if is_matched else None
