"""A year's events under a posterior: where their counts come from, and their answers as draws."""

import zlib
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..arguments import numbers, one_number
from ..data.data import Data, rows_of, source_of
from ..errors import InputError, check_seed, counted
from ..fitting.model import Fit
from ..fitting.population import Population
from ..laws.law import Law
from ..laws.years.assumptions import notices_of_order
from ..laws.years.rates import History, frequency_of
from ..laws.years.yearly import Yearly
from ..notices import Notice, held_back
from ..numerics.array import Array
from .draws import Draws, Origin, call_labels
from .series import Series, rows_by_year, series_of

_BUSY_YEAR = 50
"""Among years of this many rows, an empty one is not chance, even if the counts are much overdispersed."""


class RateArguments(NamedTuple):
    """What the user said of the number of events. `Posterior.yearly` describes each."""

    counts: ArrayLike | None
    years: float | None
    rate: float | None
    variance: float | None
    exposure: ArrayLike | None
    next_exposure: float | None
    count_model: str | None


@dataclass(frozen=True)
class AsDraws:
    """`data` are the rows of the fit that are such events, if they are known.

    `call` is the code that makes the year.
    """

    fit: Fit
    population: Population
    data: Data | None
    call: str

    @property
    def weights(self) -> Array:
        return self.fit.weights

    @property
    def notices(self) -> tuple[Notice, ...]:
        return self.fit.notices

    def warn_if_beyond(self, what: str, reach: float) -> None:
        self.population.warn_if_beyond(what, reach)

    def answer(self, name: str, values: Array, *args: Array) -> Draws:
        origin = Origin(self.fit.token, has_bounds=True, equal_tails=self.fit.model.equal_tails)
        every_draw = np.broadcast_to(values, self.weights.shape + values.shape[1:]).copy()
        return Draws(every_draw, self.weights, call_labels(name, *args), self.fit.chains, origin)

    def row(self, answer: object, label: str, prob: float) -> pd.DataFrame:
        assert isinstance(answer, Draws)
        with held_back():
            return answer.summary(prob)


def _history_of_series(counts: Array, series: Series, exposure: ArrayLike | None) -> History:
    """A user's `exposure` already allows for any part of a year, and may leave out the years with no rows."""
    seen = np.flatnonzero(series.rows)
    sizes = None if exposure is None else numbers(exposure, "exposure")
    if sizes is not None and sizes.shape == counts.shape:
        sizes = sizes[seen]
    observed = series.observed[seen] if sizes is None else np.ones(seen.size)
    unobserved = counts.size - observed.sum()
    remark = (
        f"The rows are a {series.frequency} series, and the time that has none, {unobserved:,.3g} of the "
        f"{counts.size:,} years, counts as not observed."
    )
    history = History.of(counts[seen], sizes)
    return replace(history, years=seen, observed=observed, remark=remark if unobserved else "")


def _notices_of_empty_years(data: Data) -> tuple[Notice, ...]:
    rows = rows_by_year(data)
    empty = np.count_nonzero(rows == 0)
    usual = np.median(rows[rows > 0])
    if not empty or usual < _BUSY_YEAR:
        return ()
    text = (
        f"The data have no rows for {counted(int(empty), 'year')}, and about {usual:,.0f} for the others. "
        "Such a year was counted as having no event. If it was not observed, the rate comes out too low: "
        f"give years={rows.size - empty}, or the counts of the other years."
    )
    return (Notice("incomplete-period", text),)


def _history_by_period(data: Data, exposure: ArrayLike | None) -> History:
    """The events in each observed year, from the first to the last of all the rows given."""
    every_year = source_of(data).periods
    assert every_year is not None and data.period is not None
    counts = np.bincount(data.period - every_year.min(), data.count, np.ptp(every_year) + 1).astype(float)
    if series := series_of(data):
        return _history_of_series(counts, series, exposure)
    return replace(History.of(counts, exposure), notices=_notices_of_empty_years(data))


def counted_in(data: Data | None, years: float | None, exposure: ArrayLike | None) -> tuple[History, None]:
    """The counts, where the events are the rows of the data; and no exposure, as the history holds that."""
    if data is None or (years is None and data.period is None):
        raise InputError(
            "yearly needs the number of events a year. Give counts=[13, 15, 20], rate=5, or the years that "
            "the data span; or read the data with a period."
        )
    if rows_of(data).window is None:
        raise InputError(
            "The rows have different truncation bounds, so their number is of no one kind of event. Fit "
            f"data.above({data.truncated_below.max():.10g}), or give counts or a rate from the ground up."
        )
    if years is None:
        return _history_by_period(data, exposure), None
    if exposure is not None or not one_number(years, "years"):
        raise InputError("years is the whole span of the data. Give a positive number, and no exposure.")
    return History(np.array([float(data.n)]), np.zeros(1, dtype=int), np.array([float(years)])), None


def notices_of_rows(data: Data | None) -> list[Notice]:
    if data is None or len(data) == source_of(data).size or data.n > len(data):
        return []
    return notices_of_order(rows_of(data).origin, rows_of(data).recorded, source_of(data).size)


def _events(fit: Fit, population: Population) -> Data | None:
    """The rows that are events of the population. Below the data's truncation there are others, unseen."""
    if not fit.has_data or population.observed != fit.population.observed:
        return None
    return population.rows_inside(fit.model.data)


def year_of(
    fit: Fit, population: Population, law: Law, given: RateArguments, seed: int | None, call: str
) -> Yearly[Draws]:
    """`law` is that of the population."""
    counts: ArrayLike | History | None = given.counts
    exposure = given.exposure
    is_counted = counts is None and given.rate is None
    try:
        data = _events(fit, population)
    except InputError:
        if is_counted:
            raise
        data = None
    notices = notices_of_rows(data) if population.window is None else []
    if is_counted:
        counts, exposure = counted_in(data, given.years, exposure)
        if population.covariates:
            text = "The rate is that of all the rows, and each event is taken to be at the one setting."
            notices.append(Notice("rate-of-all-rows", text))
    elif given.years is not None:
        raise InputError("years is a source of the rate, as counts and rate are. Give only one of them.")
    frequency = frequency_of(
        counts, given.rate, given.variance, exposure, given.next_exposure, given.count_model
    )
    history = b"" if frequency.history is None else frequency.history.counts.tobytes()
    rng = np.random.default_rng([fit.token, zlib.crc32(history), 0 if seed is None else check_seed(seed)])
    source = AsDraws(fit, population, None if population.covariates else data, call)
    return Yearly(law, population.events, frequency, frequency.drawn(rng, fit.weights.size), source, notices)
