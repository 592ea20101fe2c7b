"""Whether dated rows are a regular series, such as daily rain, or a listing of events, such as claims.

A series did not observe the time for which it has no rows, while a listing saw no event in it. Data keep only
the year of each row, so a series is told by its number of rows a year: that follows the calendar, where the
number in a listing varies at least as much as a Poisson count does.
"""

import calendar
from typing import NamedTuple

import numpy as np
from scipy.special import chdtr, gammaln, pdtr, xlogy

from ..data.data import Data, rows_of, source_of
from ..numerics.array import Array, Ints, quietly

_LEVEL = 1e-3
"""The chance of taking a Poisson listing for a series, at the rate that makes it likeliest."""
_MOSTLY = 0.8
"""A series with scattered gaps has this share of its rows. Trading days, at 0.69 of all days, stay under."""
_STEADY = 0.5
"""With a share q of days missing at random, the variance of the rows is q times their mean."""
_DAILY = {
    "daily": 1, "12-hourly": 2, "6-hourly": 4, "3-hourly": 8, "hourly": 24, "half-hourly": 48,
    "15-minute": 96, "10-minute": 144,
}  # fmt: skip
_COARSER = {"yearly": 1, "quarterly": 4, "monthly": 12}


class Series(NamedTuple):
    """For each year from the first to the last: the `rows` given, and the number in a `complete` year."""

    frequency: str
    rows: Ints
    complete: Ints

    @property
    def observed(self) -> Array:
        """The share of each year that has rows."""
        return self.rows / self.complete


def rows_by_year(data: Data) -> Ints:
    """Of all the rows given, whether or not they are still in the data: from the first year to the last."""
    years = source_of(data).periods
    assert years is not None
    return np.bincount(years - years.min())


def _coarsest_series(rows: Ints, first_year: int) -> Series | None:
    """The one that has room for every year's rows."""
    days = 365 + np.array([calendar.isleap(first_year + i) for i in range(rows.size)])
    completes = {name: np.full(rows.size, number) for name, number in _COARSER.items()}
    completes["weekly"] = np.clip(rows, 52, 53)
    completes |= {name: number * days for name, number in _DAILY.items()}
    fitting = (Series(name, rows, complete) for name, complete in completes.items() if all(rows <= complete))
    return next(fitting, None)


@quietly
def _has_complete_years(series: Series) -> bool:
    """Whether more years are exactly complete, with none over, than Poisson counts could well give."""
    is_complete = series.rows == series.complete
    if series.frequency in _DAILY and is_complete.any() and is_complete[1:-1].all():
        return True  # a short record, which may start and end in the middle of a year
    complete = np.count_nonzero(is_complete)
    short = is_complete.size - complete
    least, most = series.complete.min(), series.complete.max()
    rates = least * np.geomspace(0.01, 1.5, 1000)
    under = pdtr(least - 1, rates)
    exact = pdtr(most if series.frequency == "weekly" else least, rates) - under
    log_orders = gammaln(is_complete.size + 1) - gammaln(complete + 1) - gammaln(short + 1)
    return bool(log_orders + np.max(xlogy(complete, exact) + xlogy(short, under)) < np.log(_LEVEL))


def _has_scattered_gaps(series: Series, share_read: float) -> bool:
    """Whether most years lack a few rows, and their numbers vary far less than Poisson counts.

    `share_read` is that of the file's rows which were not skipped, as those with an empty value are.
    """
    rows = series.rows[series.observed >= _MOSTLY * share_read]
    if series.frequency not in _DAILY or rows.size < max(2, np.count_nonzero(series.rows) / 2):
        return False
    pearson = np.sum((rows - rows.mean()) ** 2) / rows.mean()
    freedom = rows.size - 1
    return bool(pearson < _STEADY * freedom and chdtr(freedom, pearson) < _LEVEL)


def series_of(data: Data) -> Series | None:
    """None for a listing of events. Rows that were all given as over a threshold are always that."""
    source = source_of(data)
    if source.periods is None or (rows_of(data).is_truncated and len(data) == source.size):
        return None
    series = _coarsest_series(rows_by_year(data), int(source.periods.min()))
    share_read = source.size / (source.size + len(source.skipped))
    if series and (_has_complete_years(series) or _has_scattered_gaps(series, share_read)):
        return series
    return None
