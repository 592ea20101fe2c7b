"""The rows of a fit as a sample of a year's events: which rows, and how many events each stands for.

A row that had the chance p of being recorded stands for 1 / p events (Horvitz and Thompson, 1952). The shares
of the kinds of row are uncertain, and are drawn by the Bayesian bootstrap (Rubin, 1981).
"""

import functools

import numpy as np
import pandas as pd
from scipy.special import softmax

from ..data.cells import label_of
from ..data.data import Data, rows_of, source_of, subset
from ..data.rows import Rows
from ..errors import InputError
from ..fitting.model import Fit
from ..laws import evaluate
from ..laws.covariate_values import CovariateValues, describe
from ..laws.law import Law
from ..laws.row_mixture import MOST_COMPONENTS, mixture_of, representatives
from ..laws.structure import Structure
from ..laws.window import Window
from ..notices import held_back
from ..numerics.array import Array, Ints, quietly
from ..regression.covariates import are_times, find_level, is_text

_MOST_KINDS = 256
"""Each costs one evaluation of the distribution a draw. It is more than the years of any listing."""
_COMPARED_DRAWS = 4
"""Rows are compared in several draws, since in one a coefficient may happen to be near 0."""
_PAST_THE_DATA = 10
"""The tails are also compared this many times further out than the data reach, where high layers lie."""
LOG_OF_MOST = 600.0
"""The events that a row stands for are kept under this, so that their sums do not overflow."""


def _is_a_factor(structure: Structure, name: str, cells: pd.Series, at: CovariateValues) -> bool:
    """Text and flags are. So is a number for which the formula takes no value between those seen."""
    distinct = np.sort(cells.unique())
    if is_text(distinct):
        return not are_times(distinct)
    if distinct.tolist() == [0, 1]:
        return label_of(at[name]) in ("0", "1")
    try:
        with held_back():
            structure.design_matrix_at({**at, name: distinct[:2].mean()})
    except InputError:
        return True
    return False


def _is_a_stretch_of_time(cells: pd.Series, data: Data) -> bool:
    """Whether the levels follow one another, as the years themselves do. None of them lasts all the time."""
    periods = source_of(data).periods
    if periods is None:
        return False
    spans = pd.Series(periods[cells.index]).groupby(cells.to_numpy()).agg(["min", "max"]).sort_values("min")
    return bool(np.all(spans["min"].to_numpy()[1:] > spans["max"].to_numpy()[:-1]))


def rows_at_levels(fit: Fit, at: CovariateValues) -> tuple[Data, CovariateValues]:
    """The rows at those levels of the factors; and the rest of the covariate values, which select no rows."""
    data = fit.model.data
    # A candidate with no formula takes the covariates of its average.
    structures = (each.law.structure for each in (fit, *(source for source, _ in fit.model.sources())))
    structure = next((each for each in structures if each.varies_by_row), fit.law.structure)
    table = structure.covariates()
    if structure.varies_by_row and table.empty:  # a user's own model, whose rows have no named covariates
        return data, at
    kept = np.ones(len(table), dtype=bool)
    others = {}
    for name in table.columns.intersection(list(at), sort=False):
        cells = table[name]
        if (
            at[name] is None
            or not _is_a_factor(structure, name, cells, at)
            or _is_a_stretch_of_time(cells, data)
        ):
            others[name] = at[name]
            continue
        levels = np.sort(cells.unique())
        kept &= cells.to_numpy() == levels[find_level(at[name], levels, name)]
    if kept.all():
        return data, others
    if not kept.any():
        raise InputError(
            f"No row has {describe(at)}, so its events cannot be counted. Give counts or a rate."
        )
    return subset(data, np.isin(rows_of(data).origin, table.index[kept])), others


def log_mass(law: Law, lower: Array | float, upper: Array | float) -> Array:
    """Of a window of truncation, in which a lower end of 0 is open."""
    return law.evaluate(
        "mass", evaluate.logmass, np.where(np.equal(lower, 0), -np.inf, lower), np.asarray(upper)
    )


@quietly
def _coordinates(law: Law, rows: Rows, window: Window) -> Array:
    """By row and draw: the log of its chance of being recorded, and then some measures of its tail.

    Each of those is the root of its chance of passing a value, relative to the average row's. So rows are
    told apart most finely where they supply the most of a layer.
    """
    values = np.quantile(rows.recorded, [0.5, 0.9, 0.99, 1])
    values = np.append(values, values[-1] + _PAST_THE_DATA * np.ptp(values))
    values = values if law.structure.varies_by_row else values[:0]
    table = np.empty((rows.origin.size, _COMPARED_DRAWS, 1 + values.size))
    for i, draw in enumerate(np.linspace(0, law.shape[0] - 1, _COMPARED_DRAWS).astype(int)):
        of_rows = law.take(draw).of_rows(rows.origin)
        log_window = log_mass(of_rows, *window)
        table[:, i, 0] = log_mass(of_rows, rows.truncated_below, rows.truncated_above) - log_window
        for j, value in enumerate(values, 1):
            table[:, i, j] = np.sqrt(rows.origin.size * softmax(of_rows.logsf(value) - log_window))
    return np.nan_to_num(table, posinf=0, neginf=-LOG_OF_MOST)


class Events:
    """The values in a `window`, of which the rows are those recorded. `periods` numbers the rows' years.

    Rows with the same distribution and the same thresholds are of one kind.
    """

    def __init__(self, law: Law, rows: Rows, window: Window | None, periods: Ints, seed: list[int]) -> None:
        self._law = law
        self._window = window or Window(0.0, np.inf)
        self._seed = seed
        coordinates = _coordinates(law, rows, self._window)
        chosen, kinds = representatives(coordinates, rows.count, _MOST_KINDS)
        self._kinds = rows.take(chosen)
        self._coordinates = coordinates[chosen, :, 1:]
        self._counts = np.zeros((periods.max() + 1, chosen.size))
        np.add.at(self._counts, (periods, kinds), rows.count)

    @functools.cached_property
    @quietly
    def _events_a_row(self) -> Array:
        """By draw and kind."""
        columns = []
        for origin, lower, upper in zip(
            self._kinds.origin, self._kinds.truncated_below, self._kinds.truncated_above
        ):
            law = self._law.of_row(origin)
            columns.append(log_mass(law, *self._window) - log_mass(law, lower, upper))
        return np.exp(np.minimum(np.column_stack(columns), LOG_OF_MOST))

    def _bootstrap(self, period: int) -> tuple[Ints, Array]:
        """The kinds of row in a period, and by draw the number of each that it might have had."""
        kinds = np.flatnonzero(self._counts[period])
        rng = np.random.default_rng([*self._seed, 1 + period])
        return kinds, rng.gamma(self._counts[period, kinds], size=(*self._law.shape, kinds.size))

    def chances(self, periods: Ints) -> Array:
        """By draw and period: the chance that an event is recorded. A period with no rows is interpolated."""
        seen = np.flatnonzero(self._counts.any(axis=1))
        log_chances = []
        for kinds, rows in map(self._bootstrap, seen.tolist()):
            log_chances.append(np.log(rows.sum(axis=1) / np.sum(rows * self._events_a_row[:, kinds], axis=1)))
        interpolation = np.array([np.interp(periods, seen, unit) for unit in np.eye(seen.size)])
        return np.exp(np.column_stack(log_chances) @ interpolation)

    @quietly
    def mixture(self) -> Law:
        """The distribution that, inside the window, is that of an event at any row's covariate values."""
        events = np.zeros_like(self._events_a_row)
        for kinds, rows in map(self._bootstrap, range(len(self._counts))):
            events[:, kinds] += rows * self._events_a_row[:, kinds]
        chosen, places = representatives(self._coordinates, self._counts.sum(axis=0), MOST_COMPONENTS)
        laws = [self._law.of_row(origin) for origin in self._kinds.origin[chosen]]
        log_weights = [
            np.log(events[:, places == place].sum(axis=1)) - log_mass(law, *self._window)
            for place, law in enumerate(laws)
        ]
        return mixture_of(laws, log_weights)
