"""A year's events under a posterior: where their counts come from, and their answers as draws."""

import zlib
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..arguments import numbers, one_number
from ..data.causes import is_of_one_peril
from ..data.data import Data, rows_of, source_of
from ..data.rows import Rows
from ..errors import InputError, check_seed, counted, listing
from ..fitting.model import Fit
from ..fitting.population import Population
from ..laws.covariate_values import CovariateValues, describe
from ..laws.window import Window
from ..laws.years.assumptions import notices_of_order
from ..laws.years.rates import History, frequency_of
from ..laws.years.yearly import Yearly
from ..likelihood.terms import informative
from ..notices import Notice, held_back
from ..numerics.array import Array, Ints
from .draws import Draws, Origin, call_labels
from .events import Events, rows_at_levels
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


def _notices_of_empty_years(rows: Ints | Array) -> tuple[Notice, ...]:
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


def _periods(data: Data) -> tuple[Ints, Array]:
    """The year of each row, from 0; and the events in each year, from the first to the last of all given."""
    every_year = source_of(data).periods
    if every_year is None:
        return np.zeros(len(data), dtype=int), np.array([float(data.n)])
    periods = every_year[rows_of(data).origin] - every_year.min()
    return periods, np.bincount(periods, data.count, np.ptp(every_year) + 1).astype(float)


def _history_of_rows(data: Data | None, years: float | None, exposure: ArrayLike | None) -> History:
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
    if years is not None:
        if exposure is not None or not one_number(years, "years"):
            raise InputError("years is the whole span of the data. Give a positive number, and no exposure.")
        return History(np.array([float(data.n)]), np.zeros(1, dtype=int), np.array([float(years)]))
    counts = _periods(data)[1]
    if series := series_of(data):
        return _history_of_series(counts, series, exposure)
    notices = _notices_of_empty_years(rows_by_year(data)) or _notices_of_empty_years(counts)
    return replace(History.of(counts, exposure), notices=notices)


def _check_no_other_causes(fit: Fit, data: Data) -> None:
    """Rows that another cause censored are no events of the distribution that was fitted."""
    causes = source_of(data).causes
    fitted = {part.cause for _, part in fit.model.sources()} or {fit.population.cause}
    if causes is None or None in fitted:
        return
    if others := set(causes[rows_of(data).origin]) - fitted - {""}:
        raise InputError(
            f'The rows of other causes, such as "{min(others)}", were censored, so the rows do not count the '
            'events of this fit. If the values are losses, read them with measure="losses" and fit again: '
            "for_cause then keeps one peril's rows. Otherwise give counts or a rate, or fit all the causes."
        )


def _rows_of_events(
    fit: Fit, population: Population, at: CovariateValues | None
) -> tuple[Data | None, CovariateValues]:
    """The rows that are events of the population, and those of the covariate values that select no rows.

    There are none where the population reaches below the data's truncation, as not all its events were seen.
    """
    if not fit.has_data or population.observed != fit.population.observed:
        return None, {}
    data, others = rows_at_levels(fit, at) if at else (fit.model.data, {})
    _check_no_other_causes(fit, data)
    return population.rows_inside(data), others


def _notices_of_clusters(data: Data) -> list[Notice]:
    """The events' order is judged among the rows given, or among those of their peril."""
    rows = rows_of(data)
    source = source_of(data)
    given = (
        np.flatnonzero(source.causes == source.cause) if is_of_one_peril(source) else np.arange(source.size)
    )
    if len(data) == given.size or data.n > len(data):
        return []
    return notices_of_order(np.searchsorted(given, rows.origin), rows.recorded, given.size)


def _place_of_counts(counts: ArrayLike, history: History, data: Data) -> Ints | None:
    """The period of each count: by its key, or as there is one a year, or where the rows have such counts."""
    every_year = source_of(data).periods
    assert every_year is not None
    of_rows = _periods(data)[1]
    keys = list(counts.keys()) if isinstance(counts, dict | pd.Series) else []
    if keys and set(keys) <= set(range(every_year.min(), every_year.max() + 1)):
        return np.array(keys, dtype=int) - every_year.min()
    if history.counts.size == of_rows.size:
        return history.years
    runs = [history.years + start for start in range(of_rows.size - history.counts.size + 1)]
    matches = [
        years for years in (*runs, np.flatnonzero(of_rows)) if np.array_equal(of_rows[years], history.counts)
    ]
    return matches[0] if matches else None


def _periods_from_counts(counts: Array, rows: Rows) -> Ints | None:
    """The year of each row, where the counts are those of the rows and each year has one threshold.

    The rows may be in the order of the years, or the thresholds may rise or fall with them, as an index does.
    """
    if counts.sum() != rows.units:
        return None
    by_threshold = np.lexsort([rows.truncated_above, rows.truncated_below])
    as_given = np.arange(rows.count.size)
    for order in (as_given, as_given[::-1], by_threshold[::-1], by_threshold):
        periods = np.empty_like(order)
        periods[order] = np.searchsorted(np.cumsum(counts), np.cumsum(rows.count[order]))
        if np.array_equal(np.bincount(periods, rows.count, counts.size), counts) and _has_one_window_a_year(
            rows, periods
        ):
            return periods
    _, kinds = np.unique([rows.truncated_below, rows.truncated_above], axis=1, return_inverse=True)
    sizes = np.bincount(kinds, rows.count)
    if np.array_equal(np.unique(sizes), np.sort(counts[counts > 0])) and sizes.size == np.count_nonzero(
        counts
    ):
        return np.array([np.argmax(counts == size) for size in sizes])[kinds]  # no two counts are alike
    return None


def _has_one_window_a_year(rows: Rows, periods: Ints) -> bool:
    windows = np.unique([periods, rows.truncated_below, rows.truncated_above], axis=1)
    return windows.shape[1] == np.unique(periods).size


def _matched(counts: ArrayLike, history: History, data: Data, must_be_rows: bool) -> tuple[Ints, Ints] | None:
    """The period of each row and of each count, or None where the counts' thresholds cannot be told."""
    rows = rows_of(data)
    periods, of_rows = _periods(data)
    if rows.window is not None:
        is_of_rows = history.counts.sum() == data.n
        return (np.zeros_like(periods), history.years) if is_of_rows or not must_be_rows else None
    if data.period is None:
        found = _periods_from_counts(history.counts, rows)
        return None if found is None else (found, history.years)
    years = _place_of_counts(counts, history, data)
    if years is None:
        return None
    is_of_rows = np.array_equal(of_rows[years], history.counts)
    return (
        (periods, years)
        if is_of_rows or (not must_be_rows and _has_one_window_a_year(rows, periods))
        else None
    )


def _over_thresholds(history: History, events: Events, periods: Ints, years: Ints) -> History:
    """The history in which each count is of the events over its own threshold."""
    chances = events.chances(years)
    if np.all(chances == 1):
        return history
    remark = "Each count is of the events over its own threshold, and allows for the chance of passing that."
    notices = history.notices
    if empty := np.count_nonzero(~np.isin(years, periods)):
        text = (
            f"The thresholds differ, and no row shows that of {counted(int(empty), 'year')}. It was taken "
            "from the nearest years. If it was unlike theirs, fit the data above the highest threshold."
        )
        notices += (Notice("unmatched-threshold", text),)
    return replace(history, chances=chances, remark=f"{history.remark} {remark}".strip(), notices=notices)


def _unmatched(data: Data) -> Notice:
    text = (
        "The rows have different truncation bounds, and the counts or the rate could not be matched to them. "
        "They were taken as of all values from 0, recorded or not; to confirm that, ask truncate(0) first. "
        "If they are of the values over one threshold, truncate there first. For the values recorded, "
        f"read the data with a period and give no counts, or fit data.above({data.truncated_below.max():.10g})."
    )
    return Notice("unmatched-threshold", text)


def _recorded_window(rows: Rows, population: Population) -> Window | None:
    """From the lowest threshold of the rows, unless the user asked for all values from 0."""
    lowest = 0.0 if population.window and population.window.lower == 0 else rows.truncated_below.min()
    return replace(population, observed=Window(float(lowest), float(rows.truncated_above.max()))).events


def year_of(
    fit: Fit,
    population: Population,
    at: CovariateValues | None,
    given: RateArguments,
    seed: int | None,
    call: str,
) -> Yearly[Draws]:
    """`at` are the covariate values that were asked for, which a candidate's population may ignore."""
    is_counted = given.counts is None and given.rate is None
    if given.years is not None and not is_counted:
        raise InputError("years is a source of the rate, as counts and rate are. Give only one of them.")
    try:
        data, others = _rows_of_events(fit, population, at)
    except InputError:
        if is_counted:
            raise
        data, others = None, {}

    history = None
    if is_counted:
        history = _history_of_rows(data, given.years, given.exposure)
    elif given.counts is not None:
        history = History.of(given.counts, given.exposure)

    notices = _notices_of_clusters(fit.model.data) if data and not population.window else []
    if is_counted and others:
        text = (
            f"The rate is that of the rows whatever their {listing(others)}, and each event is taken to be "
            f"at {describe(others)}."
        )
        notices.append(Notice("rate-of-all-rows", text))

    seeds = [
        fit.token,
        0 if history is None else zlib.crc32(history.counts.tobytes()),
        0 if seed is None else check_seed(seed),
    ]
    window = population.events
    events = None
    if fit.has_data and rows_of(informative(fit.model.data)).window is None:
        matched = None
        if data and history and is_counted:
            matched = _periods(data)[0] * (given.years is None), history.years
        elif data and history:
            matched = _matched(
                given.counts, history, data, population.window is not None or None in others.values()
            )
        if data and history and matched:
            window = _recorded_window(rows_of(data), population)
            events = Events(fit.law, rows_of(data), window, matched[0], [*seeds, 1])
            history = _over_thresholds(history, events, *matched)
        elif not population.window:
            notices.append(_unmatched(fit.model.data))

    if fit.has_data and fit.law.structure.varies_by_row and not population.covariates:
        rows = rows_of(fit.model.data)
        law = (events or Events(fit.law, rows, window, np.zeros_like(rows.origin), [*seeds, 1])).mixture()
    else:
        with held_back():  # whatever the population warns of was heard when it was chosen
            law = population.law(fit.law).at(None)

    frequency = frequency_of(
        history, given.rate, given.variance, given.exposure, given.next_exposure, given.count_model
    )
    counts = frequency.drawn(np.random.default_rng(seeds), fit.weights.size)
    is_one_sample = data is not None and not others and rows_of(data).window == (window or (0, np.inf))
    return Yearly(
        law,
        window,
        frequency,
        counts,
        AsDraws(fit, population, data if is_one_sample else None, call),
        notices,
    )
