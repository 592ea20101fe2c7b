"""A year's events under a posterior: their counts and their distribution, and their answers as draws."""

import zlib
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..data.causes import is_of_one_peril
from ..data.data import Data, rows_of, source_of
from ..errors import InputError, check_seed, counted, listing
from ..fitting.model import Fit
from ..fitting.population import Population
from ..laws.covariate_values import CovariateValues, describe
from ..laws.window import Window, is_open_below
from ..laws.years.assumptions import notices_of_order
from ..laws.years.rates import History, frequency_of
from ..laws.years.yearly import Yearly
from ..notices import Notice, held_back
from ..numerics.array import Array, Ints
from .draws import Draws, Origin, call_labels
from .events import LOG_OF_MOST, Events, log_mass, rows_at_levels
from .history import history_of_rows, matched_periods, periods_of


class RateArguments(NamedTuple):
    """What the user said of the number of events. `Posterior.yearly` describes each."""

    counts: ArrayLike | None
    years: float | None
    rate: float | None
    variance: float | None
    exposure: ArrayLike | None
    next_exposure: float | None
    count_model: str | None

    @property
    def are_rows_counted(self) -> bool:
        return self.counts is None and self.rate is None


@dataclass(frozen=True)
class AsDraws:
    """`data` are the rows of the fit that are a plain sample of such events, if there are any.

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

    def sentences(self) -> list[str]:
        sentences = replace(self.population, window=None).sentences()
        if self.fit.law.structure.varies_by_row and not self.population.covariates:
            sentences.append("The events are those of all the rows, each at its own covariate values.")
        return sentences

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
    fit: Fit, population: Population, at: CovariateValues, are_needed: bool
) -> tuple[Data | None, CovariateValues]:
    """The rows that are events of the population, and those of the covariate values that select no rows.

    There are none where the population reaches below the data's truncation, as not all its events were seen.
    """
    if not fit.has_data or population.observed != fit.population.observed:
        return None, {}
    try:
        data, others = rows_at_levels(fit, at) if at else (fit.model.data, {})
        return population.rows_inside(data), others
    except InputError:
        if are_needed:
            raise
        return None, {}


def _history(fit: Fit, data: Data | None, given: RateArguments, is_group: bool) -> History | None:
    if given.are_rows_counted:
        history = history_of_rows(data, given.years, given.exposure, is_group)
        _check_no_other_causes(fit, fit.model.data)
        return history
    if given.years is not None:
        raise InputError("years is a source of the rate, as counts and rate are. Give only one of them.")
    return None if given.counts is None else History.of(given.counts, given.exposure)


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


def _rate_of_all_rows(others: CovariateValues) -> Notice:
    text = (
        f"The rate is that of the rows whatever their {listing(others)}, and each event is taken to be at "
        f"{describe(others)}."
    )
    return Notice("rate-of-all-rows", text)


def _unmatched(data: Data, window: Window | None) -> Notice:
    text = (
        "The rows have different truncation bounds, and the counts or the rate could not be matched to them. "
        f"They were taken as of all values {window or 'from 0'}, recorded or not; to confirm that, ask "
        f"truncate({window.lower if window else 0:.10g}) first. If they are of the values over one "
        "threshold, truncate there. For the values recorded, read the data with a period and give no counts, "
        f"or fit data.above({data.truncated_below.max():.10g})."
    )
    return Notice("unmatched-threshold", text)


def _matched(
    data: Data, history: History, given: RateArguments, population: Population
) -> tuple[Ints, Ints] | None:
    """The period of each row and of each count. After `truncate`, counts are of the window that it names."""
    if given.counts is not None:
        return matched_periods(given.counts, history.counts, data, only_of_rows=population.window is not None)
    if given.years is not None or rows_of(data).window is not None:
        return np.zeros(len(data), dtype=int), np.zeros_like(history.years)
    return periods_of(data)[0], history.years


def _recorded_window(data: Data, population: Population) -> Window | None:
    """From the lowest threshold of the rows, unless the user asked for all values from 0."""
    lowest = (
        0.0 if population.window and is_open_below(population.window.lower) else data.truncated_below.min()
    )
    return replace(population, observed=Window(float(lowest), float(data.truncated_above.max()))).events


def _over_thresholds(history: History, events: Events, of_rows: Ints, of_counts: Ints) -> History:
    """The history in which each count is of the events over its own threshold."""
    chances = events.chances(of_counts)
    if np.all(chances == 1):
        return history
    note = "Each count is of the events over its own threshold, and allows for the chance of passing that."
    notices = history.notices
    if empty := np.count_nonzero(~np.isin(of_counts, of_rows)):
        text = (
            f"The thresholds differ, and no row shows that of {counted(int(empty), 'year')}. It was taken "
            "from the nearest years. If it was unlike theirs, fit the data above the highest threshold."
        )
        notices += (Notice("unmatched-threshold", text),)
    return replace(history, chances=chances, note=f"{history.note} {note}".strip(), notices=notices)


def _can_count_window(fit: Fit, population: Population) -> bool:
    """Whether the rows show how many values lie in the window. A loss capped below it may have passed it."""
    data, window = fit.model.data, population.window
    assert window is not None
    try:
        population.rows_inside(data)
    except InputError:
        return False
    return not np.any((data.upper == np.inf) & (data.lower < window.lower))


def _history_by_thinning(fit: Fit, population: Population, history: History) -> History:
    """From the counts of all the rows, each of which falls in the window with the fit's chance."""
    whole = replace(population, window=None)
    with held_back():  # the covariate values were warned of when they were chosen
        law = whole.law(fit.law)
    every, inside = (log_mass(law, *(part.events or (0.0, np.inf))) for part in (whole, population))
    log_share = inside - every
    per_event = np.exp(np.minimum(-log_share, LOG_OF_MOST))
    note = f"The rate is that of all the rows, times the fit's chance of a value {population.events}."
    chances = np.outer(per_event, np.ones(history.counts.size))
    return replace(history, chances=chances, note=f"{history.note} {note}".strip())


def year_of(
    fit: Fit, population: Population, at: CovariateValues, given: RateArguments, seed: int | None, call: str
) -> Yearly[Draws]:
    """`at` are the covariate values that were asked for, which a candidate's population may ignore."""
    is_thinned = bool(
        given.are_rows_counted
        and population.window
        and fit.has_data
        and not _can_count_window(fit, population)
    )
    if is_thinned and rows_of(fit.model.data).window is None:
        raise InputError(
            f"The rows do not show how many values lie {population.window}, and their thresholds differ. Ask "
            "for the year before truncate, with a layer; or give counts or a rate."
        )
    counted_units = replace(population, window=None) if is_thinned else population
    data, others = _rows_of_events(fit, counted_units, at, given.are_rows_counted)
    history = _history(fit, data, given, is_group=len(others) < len(at))
    if is_thinned and history:
        history, data = _history_by_thinning(fit, population, history), None
    notices = _notices_of_clusters(fit.model.data) if data and not population.window else []
    if given.are_rows_counted and others:
        notices.append(_rate_of_all_rows(others))
    of_counts = 0 if history is None else zlib.crc32(history.counts.tobytes())
    seeds = [fit.token, of_counts, 0 if seed is None else check_seed(seed)]

    window = population.events
    events = None
    if fit.has_data and rows_of(fit.model.data).window is None:
        if data and history and (periods := _matched(data, history, given, population)):
            window = _recorded_window(data, population)
            events = Events(fit.law, rows_of(data), window, periods[0], seeds)
            history = _over_thresholds(history, events, *periods)
        elif not population.window or (data and history and history.counts.sum() == data.n):
            notices.append(_unmatched(fit.model.data, window))
        if data and rows_of(data).window != (window or (0, np.inf)):
            data = None

    if fit.has_data and fit.law.structure.varies_by_row and not population.covariates:
        rows = rows_of(fit.model.data)
        law = (events or Events(fit.law, rows, window, np.zeros_like(rows.origin), seeds)).mixture()
    else:
        with held_back():  # whatever the population warns of was heard when it was chosen
            law = population.law(fit.law).at(None)

    frequency = frequency_of(
        history, given.rate, given.variance, given.exposure, given.next_exposure, given.count_model
    )
    counts = frequency.drawn(np.random.default_rng(seeds), fit.weights.size)
    return Yearly(
        law, window, frequency, counts, AsDraws(fit, population, None if others else data, call), notices
    )
