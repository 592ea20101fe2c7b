"""New data from a law, censored and truncated as some given data were."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..laws.family import Family
from ..laws.law import Law
from ..laws.structure import structure_of
from ..numerics.array import Array, Ints, quietly
from .censoring import censoring
from .data import Data, as_units, rows_of, with_rows
from .designs import MOST_UNITS, progressive_failures

Replicator = Callable[[Law, np.random.Generator], Data]


def scheme_of(data: Data) -> Ints | None:
    """The removals of a Type-II or progressive test of exact failures, if that is what the data are."""
    running, failures = data.upper == np.inf, int(data.count[data.exact].sum())
    if not (failures and np.all(data.exact | running) and rows_of(data).window):
        return None
    times = np.sort(np.repeat(data.lower[data.exact], data.count[data.exact]))
    at = np.searchsorted(times, data.lower[running], side="right") - 1
    if np.any(times[at] != data.lower[running]) or (data.removals is None and np.any(at < failures - 1)):
        return None
    return np.bincount(at, data.count[running], failures).astype(int)


def _recording(units: Data) -> Callable[[Array, np.random.Generator], tuple[Array, Array]]:
    """A way to record values as the data's were: exactly, below a limit, rounded, or between inspections."""
    seen = np.flatnonzero(units.upper < np.inf)
    if units.exact.any() or not seen.size:
        left = (units.lower == 0) & ~units.exact & (units.upper < np.inf)
        limits = np.append(0, np.unique(units.upper[left]))
        limit = limits[np.searchsorted(limits, rows_of(units).recorded, side="right") - 1]
        widths = np.where(left, 0, units.upper - units.lower)
    else:
        limit, widths = (
            np.zeros(len(units)),
            np.where(units.upper < np.inf, units.resolution or units.upper - units.lower, 0),
        )
        visits = np.unique([0, *units.lower, *units.upper, np.inf])
        shared = np.all(visits[np.searchsorted(visits, units.lower[seen]) + 1] == units.upper[seen])
        if shared and not units.resolution:
            return lambda x, rng: (visits[np.searchsorted(visits, x) - 1], visits[np.searchsorted(visits, x)])

    def record(x: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        if not seen.size:
            return x, x
        # A unit that was still running is recorded as some other unit was.
        like = np.where(units.upper < np.inf, np.arange(x.size), rng.choice(seen, x.size))
        width, anchor = widths[like], units.upper[like]
        upper = np.where(width > 1e-9 * x, anchor + np.ceil((x - anchor) / width) * width, x)
        lower = np.where(width > 1e-9 * x, np.maximum(upper - width, 0), x)
        return np.where(x <= limit, 0, lower), np.where(x <= limit, limit, upper)

    return record


def _is_inspected_once(data: Data) -> bool:
    """Whether all that is known of each unit is whether it had failed by one time."""
    kinds = data.kinds.keys()
    return "left-censored" in kinds and kinds <= {"left-censored", "right-censored"} and not data.resolution


def replicator(data: Data, family: Family | None = None) -> Replicator:
    """A function that draws data of the same design and size from any law. `family` is the one fitted."""
    if data.n > MOST_UNITS:
        raise InputError(f"{data.n:,} units are too many to simulate. The limit is {MOST_UNITS:,}.")
    scheme, units = scheme_of(data), as_units(data)
    rows = rows_of(units)
    below, above = rows_of(data).window or (rows.truncated_below, rows.truncated_above)
    settings = None if family is None else structure_of(family).features(rows.origin)

    # Balakrishnan and Sandhu's method needs one law for all units.
    if scheme is not None and scheme.any() and settings is None:

        def progressive(law: Law, rng: np.random.Generator) -> Data:
            failures = progressive_failures(law.truncate(below, above), scheme, rng)
            return Data(
                failures, removals=scheme, truncated_below=below, truncated_above=above, name=data.name
            )

        return quietly(progressive)

    censoring_times, record = censoring(units, settings), _recording(units)
    inspected_once = _is_inspected_once(data)

    def general(law: Law, rng: np.random.Generator) -> Data:
        own = law.of_rows(rows.origin)
        if rows.is_truncated:
            own = own.truncate(below, above)
        lives = np.clip(own.draw(rng, (len(units),)), 1e-300, 1e300)
        if inspected_once:
            lower, upper, ends = np.zeros(lives.size), rows.recorded, rows.recorded
        else:
            (lower, upper), ends = record(lives, rng), censoring_times(rng)
        running = lives > ends
        lower, upper = np.where(running, ends, lower), np.where(running, np.inf, np.minimum(upper, ends))
        return with_rows(data, replace(rows, lower=lower, upper=upper))

    return quietly(general)
