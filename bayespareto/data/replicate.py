"""New data from a distribution, censored and truncated as some given data were."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..families.exponential import Exponential
from ..laws.family import Family
from ..laws.law import Law
from ..laws.structure import structure_of
from ..laws.window import is_open_below
from ..numerics.array import Array, Ints, quietly
from .censoring import censoring
from .data import Data, as_units, rows_of, source_of, with_rows
from .designs import (
    LARGEST,
    MOST_UNITS,
    SMALLEST,
    Design,
    can_be_negative,
    can_last_for_ever,
    not_a_design,
    progressive_failures,
    sample_of,
)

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


def _shared_inspections(units: Data) -> Array | None:
    """The times at which all units were inspected, if every failure lies between two neighbouring ones."""
    failed = units.upper < np.inf
    if units.exact.any() or units.resolution or not failed.any():
        return None
    visits = np.unique([0, *units.lower, *units.upper, np.inf])
    next_visits = visits[np.searchsorted(visits, units.lower[failed]) + 1]
    return visits if np.all(next_visits == units.upper[failed]) else None


def _recording(units: Data) -> Callable[[Array, np.random.Generator], tuple[Array, Array]]:
    """A way to record values as the data's were: exactly, below a limit, rounded, or between inspections."""
    failed, visits = units.upper < np.inf, _shared_inspections(units)
    if visits is not None:
        return lambda x, rng: (visits[np.searchsorted(visits, x) - 1], visits[np.searchsorted(visits, x)])
    if not failed.any():
        return lambda x, rng: (x, x)
    if units.exact.any():
        left_censored = is_open_below(units.lower) & ~units.exact & failed
        limits = np.append(0, np.unique(units.upper[left_censored]))
        detection_limit = limits[np.searchsorted(limits, rows_of(units).recorded, side="right") - 1]
        widths = np.where(left_censored, 0, units.upper - units.lower)
    else:
        detection_limit = np.zeros(len(units))
        widths = np.where(failed, units.resolution or units.upper - units.lower, 0)
    failed_rows = np.flatnonzero(failed)

    def record(x: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        # A unit that was still running is recorded as some other unit was.
        template = np.where(failed, np.arange(x.size), rng.choice(failed_rows, x.size))
        width, grid_point = widths[template], units.upper[template]
        is_interval = width > 1e-9 * x  # a narrower one would have no digits
        upper = np.where(is_interval, grid_point + np.ceil((x - grid_point) / width) * width, x)
        lower = np.where(is_interval, np.maximum(upper - width, 0), x)
        undetected = x <= detection_limit
        return np.where(undetected, 0, lower), np.where(undetected, detection_limit, upper)

    return record


def _is_inspected_once(data: Data) -> bool:
    """Whether all that is known of each unit is whether it had failed by one time."""
    kinds = data.kinds.keys()
    return "left-censored" in kinds and kinds <= {"left-censored", "right-censored"} and not data.resolution


def _by_design(data: Data, family: Family | None, design: object) -> Replicator:
    if not isinstance(design, Design):
        raise not_a_design(design)
    if family and structure_of(family).varies_by_row:
        raise InputError(
            "A design takes one distribution for all units, and this fit has a formula. Leave design out."
        )
    trial = Law(Exponential(), [rows_of(data).typical])
    sample_of(trial, data.n, design, np.random.default_rng(0))  # raises if the design does not suit n
    return lambda law, rng: sample_of(law, data.n, design, rng)


def replicator(data: Data, family: Family | None = None, design: object = None) -> Replicator:
    """A function to draw data of the same design and size from any distribution. `family` was fitted.

    Without a `design`, it is the one that the data remember, or else is read off their rows.
    """
    if data.n > MOST_UNITS:
        raise InputError(f"{data.n:,} units are too many to simulate. The limit is {MOST_UNITS:,}.")
    remembered, size = source_of(data).design or (None, 0)
    if design is None and size == data.n and not rows_of(data).is_truncated:
        design = remembered
    if design is not None:
        return _by_design(data, family, design)
    scheme, units = scheme_of(data), as_units(data)
    rows = rows_of(units)
    below, above = rows_of(data).window or (rows.truncated_below, rows.truncated_above)
    entry = np.where(np.equal(below, 0), -np.inf, below)  # 0 is an open end, and a support may start lower
    design_matrix = None if family is None else structure_of(family).design_matrix(rows.origin)

    # Balakrishnan and Sandhu's method needs one distribution for all units.
    if scheme is not None and scheme.any() and design_matrix is None:

        def progressive(law: Law, rng: np.random.Generator) -> Data:
            failures = progressive_failures(law.truncate(entry, above), scheme, rng)
            if can_last_for_ever(law) and failures[-1] >= LARGEST:
                raise InputError("Too few units can fail for this test to end.")
            return Data(
                failures, removals=scheme, truncated_below=below, truncated_above=above, name=data.name
            )

        return quietly(progressive)

    censoring_times, record = censoring(units, design_matrix), _recording(units)
    inspected_once = _is_inspected_once(data)

    def general(law: Law, rng: np.random.Generator) -> Data:
        by_row = law.of_rows(rows.origin)
        if rows.is_truncated:
            by_row = by_row.truncate(entry, above)
        lives = np.clip(by_row.draw(rng, (len(units),)), SMALLEST, LARGEST)
        if inspected_once:
            lower, upper, ends = np.zeros(lives.size), rows.recorded, rows.recorded
        else:
            (lower, upper), ends = record(lives, rng), censoring_times(rng)
        if can_last_for_ever(by_row):  # no unit is watched for longer than any was
            ends = np.minimum(ends, rows.recorded.max())
        if can_be_negative(by_row):
            lower = np.where(lives <= SMALLEST, 0.0, lower)
        running = lives > ends
        lower, upper = np.where(running, ends, lower), np.where(running, np.inf, np.minimum(upper, ends))
        return with_rows(data, replace(rows, lower=lower, upper=upper))

    return quietly(general)
