"""The cumulative hazard that each row lives through in each band of age.

Summed over the units at risk, that is the number of failures which the fit expects in the band (Hjort, 1990).
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..data.rows import Rows
from ..laws import evaluate
from ..laws.law import Law
from ..numerics.array import Array, Ints, Mask, quietly

_BANDS = 8
FEWEST_IN_A_CELL = 5
"""The textbook's least count for the chi-square approximation."""
_FEWEST_IN_AN_END_BAND = 8
_MOST_FAILURES = 4000
"""More count as only so many, since with enough rows every family is rejected. These show a hazard that is
wrong by 7% throughout, or by 20% in one band, which is about the least that matters."""
_MOST_FAILED_ROWS, _MOST_SURVIVING_ROWS = 8000, 16_000
"""Larger data are sampled. That adds less noise than the test allows for in `_MOST_FAILURES`."""


class WeightedRows(NamedTuple):
    """Rows with the units that each counts for. Together they are a `share` of the data."""

    rows: Rows
    units: Array
    share: float
    is_sampled: bool


def has_failed(rows: Rows) -> Mask:
    """An interval that reaches the top of its truncation window says only that the unit was still running."""
    return (rows.upper < rows.truncated_above) | (rows.lower == rows.upper)


def _row_parameters(law: Law, origins: Ints) -> list[Array]:
    """Those of the row family, with the draws down the first dimension and the rows along the second."""
    return list(law.structure.by_row(law.structure.design_matrix(origins), law.as_column().values))


def _cumulative_hazard(law: Law, params: list[Array], ages: Array, top: Array) -> Array:
    """Given that the value is at most `top`, but for a constant. An age of 0 is the start of any support."""
    family = law.structure.row_family
    ages = np.where(ages > 0, ages, -np.inf)
    if np.all(top == np.inf):
        return -evaluate.logsf(family, ages, *params)
    return -evaluate.logmass(family, ages, top, *params)


def _drawn(sizes: Array | Ints, number: int) -> Ints:
    """Places, with probability in proportion to size. They are the same every time."""
    totals = np.cumsum(sizes)
    return np.searchsorted(totals, np.sort(np.random.default_rng(0).random(number)) * totals[-1])


@quietly
def thinned(rows: Rows, law: Law) -> WeightedRows:
    """The rows, each cut to its window. Of large data, it samples the failures and the survivors apart.

    Survivors are drawn in proportion to their cumulative hazard under `law`, which has one draw, so that the
    few old ones are not missed.
    """
    failed = has_failed(rows)
    failures, survivors = np.flatnonzero(failed), np.flatnonzero(~failed)
    failed_units, surviving_units = rows.count[failures], rows.count[survivors]
    total = failed_units.sum()
    is_sampled = failures.size > _MOST_FAILED_ROWS
    if is_sampled:
        failures = failures[_drawn(failed_units, _MOST_FAILED_ROWS)]
        failed_units = np.full(_MOST_FAILED_ROWS, total / _MOST_FAILED_ROWS)
    if survivors.size > _MOST_SURVIVING_ROWS:
        params = _row_parameters(law, rows.origin[survivors])
        hazard = _cumulative_hazard(law, params, rows.lower[survivors], np.array(np.inf)).ravel()
        hazard = np.where(hazard < np.inf, hazard, 0) + 1e-300
        sizes = surviving_units * hazard
        chosen = _drawn(sizes, _MOST_SURVIVING_ROWS)
        survivors = survivors[chosen]
        surviving_units = sizes.sum() / _MOST_SURVIVING_ROWS / hazard[chosen]
    kept = rows.take(np.append(failures, survivors))
    lower, upper = kept.cut()
    share = _MOST_FAILURES / max(total, _MOST_FAILURES)
    units = share * np.append(failed_units, surviving_units)
    return WeightedRows(replace(kept, lower=lower, upper=upper), units, share, is_sampled)


def _round_middle(low: float, high: float) -> float:
    """The number with fewest digits near the middle of a gap, so that a message can give it exactly."""
    middle = low / 2 + high / 2
    rounded = (float(f"{middle:.{digits}g}") for digits in range(1, 18))
    return next(number for number in rounded if abs(number - middle) <= (high - low) / 5)


def band_edges(sample: WeightedRows) -> tuple[Array, Array]:
    """The ages that part the failures into bands of equal numbers, and the share of failures before each.

    Where failures are many, the two end bands are split again and again, since the tails matter most. An edge
    is the end of an interval, or lies about halfway between two exact values, which may have been rounded.
    """
    rows, failed = sample.rows, has_failed(sample.rows)
    if not failed.any():
        return np.empty(0), np.empty(0)
    ages, places = np.unique(rows.upper[failed], return_inverse=True)
    through = np.cumsum(np.bincount(places, sample.units[failed]))
    total = through[-1]
    bands = int(np.clip(total // FEWEST_IN_A_CELL, 1, _BANDS))
    ends = total / bands / 4.0 ** np.arange(1, 5)
    ends = ends[ends >= _FEWEST_IN_AN_END_BAND]
    wanted = np.concatenate([ends, total * np.arange(1, bands) / bands, total - ends])
    cuts = np.unique(np.round(np.interp(wanted, through, np.arange(ages.size))).astype(int))
    is_interval = np.bincount(places, rows.lower[failed] < rows.upper[failed]) > 0
    # The last failure ends a band only if it ended an inspection, and some units were seen after that.
    last = ages.size - (0 if is_interval[-1] and rows.lower.max() > ages[-1] else 1)
    cuts = cuts[cuts < last]
    edges = [ages[cut] if is_interval[cut] else _round_middle(*ages[cut : cut + 2]) for cut in cuts]
    return np.array(edges), through[cuts] / total


def alike_rows(rows: Rows, law: Law) -> tuple[Ints, Ints]:
    """One row for each distribution and truncation window, and the place among those of every row."""
    design = law.structure.design_matrix(rows.origin)
    keys = [*(() if design is None else design), rows.truncated_below, rows.truncated_above]
    varying = [key for key in keys if np.any(key != key[0])]
    if not varying:
        return np.zeros(1, dtype=int), np.zeros(rows.count.size, dtype=int)
    _, firsts, places = np.unique(varying, axis=1, return_index=True, return_inverse=True)
    return firsts, places.ravel()


def _since_entry(rows: Rows, law: Law, ages: Array, units: int) -> Array:
    """The cumulative hazard from each row's entry to some ages, by draw, row and age.

    A value on the top of the support has no finite one, and counts as the largest of so many `units` would.
    """
    params = [np.expand_dims(value, -1) for value in _row_parameters(law, rows.origin)]
    top = np.array(rows.window.upper) if rows.window else rows.truncated_above[:, None]
    hazard = _cumulative_hazard(law, params, ages, top)
    if rows.is_truncated:
        entry = rows.truncated_below[:1] if rows.window else rows.truncated_below
        hazard = np.maximum(hazard - _cumulative_hazard(law, params, entry[:, None], top), 0)
    return hazard if np.isfinite(hazard).all() else np.where(hazard < np.inf, hazard, np.log(2 * units))


class Exposure:
    """Each row's cumulative hazard at the edges and at its exit, in some draws of a distribution.

    Under truncation above, the hazard is that of the values inside the window. `alike` is from `alike_rows`.
    """

    @quietly
    def __init__(self, rows: Rows, law: Law, edges: Array, alike: tuple[Ints, Ints]) -> None:
        self.rows = rows
        self.edges = edges
        is_interval = has_failed(rows) & (rows.lower < rows.upper)
        self.intervals = np.flatnonzero(is_interval)
        firsts, self._kind = alike
        self._exit = np.where(is_interval, rows.upper, rows.lower)
        at_edges = _since_entry(rows.take(firsts), law, edges, rows.units)
        self._at_edges = np.ascontiguousarray(np.moveaxis(at_edges, -1, 0))
        self._mean_at_edges = at_edges.mean(axis=0)[self._kind]
        self._at_exit = _since_entry(rows, law, self._exit[:, None], rows.units)[..., 0]
        self.survived = self._mean_by_band(self._exit, self._at_exit)
        """By row and band: the mean hazard up to the last age at which a unit was seen running."""
        self.within = self.survived[:0]
        """The same inside each interval that holds a failure."""
        if self.intervals.size:
            whole = self.survived
            at_lower = _since_entry(rows, law, rows.lower[:, None], rows.units)[..., 0]
            self.survived = self._mean_by_band(rows.lower, at_lower)
            self.within = np.maximum(whole - self.survived, 0)[is_interval]

    def _mean_by_band(self, ages: Array, at_ages: Array) -> Array:
        at_end = at_ages.mean(axis=0)[:, None]
        reached = np.where(self.edges < ages[:, None], self._mean_at_edges, at_end)
        return np.maximum(np.diff(reached, prepend=0, append=at_end), 0)

    def by_draw(self, units: Array) -> Array:
        """All the hazard from entry to exit, by draw, group and band. `units` is by group and row."""
        kinds = self._at_edges.shape[-1]
        reached = []
        for edge, at_edge in zip(self.edges, self._at_edges):
            have_left = units * (self._exit <= edge)
            running = np.array([np.bincount(self._kind, in_group, kinds) for in_group in units - have_left])
            reached.append(self._at_exit @ have_left.T + at_edge @ running.T)
        return np.diff(np.stack([*reached, self._at_exit @ units.T], axis=-1), prepend=0)
