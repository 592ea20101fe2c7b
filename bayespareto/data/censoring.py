"""When each unit would have been censored.

The data say so only for the units that were. For a failed unit that time is drawn from the censoring
times' own Kaplan-Meier curve, beyond the failure: the conditional bootstrap of Davison and Hinkley (1997).
The curve is that of units like it, since the end of observation often goes with entry or covariates.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd

from ..numerics.array import Array, Ints, Mask
from .data import Data
from .nonparametric import product_limit

Censoring = Callable[[np.random.Generator], Array]

_UNITS_A_BAND = 40
"""The fewest units in a band of entry ages, so that each band's Kaplan-Meier curve has enough steps."""
_MOST_STRATA = 50


def _rank_correlation(first: Array, second: Array) -> float:
    """Its size; 0 where either is constant but for rounding."""
    ranks = [pd.Series(np.round(x / (np.abs(x).max() or 1), 9)).rank().to_numpy() for x in (first, second)]
    return abs(np.corrcoef(*ranks)[0, 1]) if all(map(np.ptp, ranks)) else 0.0


def _origins(entries: Array, seen: Array, running: Mask) -> Array:
    """Where each unit's clock of censoring starts: at its entry, unless observation ends by age."""
    if running.sum() < 2 or not np.ptp(entries):
        return np.zeros(entries.size)
    ages, starts = seen[running], entries[running]
    by_age = _rank_correlation(starts, ages) < _rank_correlation(starts, ages - starts)
    return np.zeros(entries.size) if by_age else entries


def _strata(entries: Array, design_matrix: Array | None) -> Ints:
    """A number for each unit, shared by those with the same covariate values and nearly the same entry."""
    strata = np.zeros(entries.size, dtype=int)
    if design_matrix is not None:
        distinct, index = np.unique(design_matrix, axis=1, return_inverse=True)
        if distinct.shape[1] <= min(entries.size / 3, _MOST_STRATA):
            strata = index.ravel()
    bands = min(entries.size // _UNITS_A_BAND, _MOST_STRATA) // (strata.max() + 1)
    if bands < 2:
        return strata
    # Units watched from birth are a kind of their own: they may have joined at any time.
    edges = np.append(entries.min(), np.quantile(entries, np.arange(1, bands) / bands))
    return strata * (bands + 1) + np.searchsorted(edges, entries)


def _beyond(times: Array, running: Mask, entries: Array) -> Censoring:
    curve = product_limit(times, running, np.ones(times.size, dtype=int), entries)
    before = np.searchsorted(curve.upper, times)
    ends = np.append(curve.upper, np.inf)
    # The curve may reach 0 before some units enter, so it is followed by its cumulative hazard.
    cumulative = np.append(0, np.cumsum(-np.log(np.maximum(1 - curve.hazard, 1e-20))))

    def draw(rng: np.random.Generator) -> Array:
        goal = cumulative[before] + rng.standard_exponential(times.size)
        return ends[np.searchsorted(cumulative[1:], goal)]

    return draw


def censoring(units: Data, design_matrix: Array | None = None) -> Censoring:
    """A way to draw the times. `units` has a row for each unit, and `design_matrix` a column."""
    running, entries = units.upper == np.inf, units.truncated_below
    if not running.any():
        return lambda rng: units.upper + np.inf
    # A failure recorded at a time of censoring, or rounded across it, came first.
    failed = units.lower if units.resolution else np.nextafter(units.upper, 0)
    seen = np.maximum(np.where(running, units.lower, failed), entries)
    origins, strata = _origins(entries, seen, running), _strata(entries, design_matrix)
    members = [np.flatnonzero(strata == stratum) for stratum in np.unique(strata)]
    draws = [_beyond((seen - origins)[rows], running[rows], (entries - origins)[rows]) for rows in members]

    def draw(rng: np.random.Generator) -> Array:
        ends = np.empty(seen.size)
        for rows, of_stratum in zip(members, draws):
            ends[rows] = origins[rows] + of_stratum(rng)
        return np.where(running, seen, ends)

    return draw
