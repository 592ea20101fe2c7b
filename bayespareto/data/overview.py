"""What some data are, and how they were read, as labelled facts."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from .data import Data, rows_of, source_of

Fact = tuple[str, str]

_MOST_NAMED = 20
MOST_SKIPPED = 30


def named(names: list[str]) -> str:
    """Some names, of which there may be thousands."""
    more = f", and {len(names) - _MOST_NAMED:,} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more


def file_facts(data: Data) -> Iterator[Fact]:
    source = source_of(data)
    if source.file:
        yield "File", Path(source.file).name
    rows = source.size if source.lines is None else np.count_nonzero(np.diff(np.sort(source.lines))) + 1
    yield "Rows read", f"{rows:,}"
    for role in sorted(source.columns, key=lambda role: role not in ("value", "paid")):
        yield f"Column for {role.replace('_', ' ')}", source.columns[role]


def _meaning(data: Data) -> Iterator[Fact]:
    if data.measure or data.unit:
        unit = f", in {data.unit}" if data.unit else ""
        yield "Values", f"{data.measure or data.name}{unit}"
    years = data.period
    if years is not None:
        yield "Years", f"{years.min()} to {years.max()}"


def _units(data: Data) -> Iterator[Fact]:
    for kind, units in data.kinds.items():
        yield f"Units {kind}", f"{units:,}"
    if causes := data.causes:
        yield "Failures by cause", named([f"{cause} {units:,}" for cause, units in causes.items()])
    if data.removals is not None:
        yield "Withdrawn at failures", f"{data.removals.sum():,} of the censored units"


def _windows(data: Data) -> Iterator[Fact]:
    for side, bounds, open_end in (
        ("below", data.truncated_below, 0),
        ("above", data.truncated_above, np.inf),
    ):
        given = bounds[bounds != open_end]
        if np.any(bounds != bounds[0]):
            yield f"Truncated {side}", f"{given.size:,} rows, from {given.min():,.10g} to {given.max():,.10g}"
        elif given.size:
            yield f"Truncated {side}", f"at {given[0]:,.10g}"
    if data.resolution:
        yield "Rounded to", f"{data.resolution:g}"


def rows_left_out(data: Data) -> int:
    """The rows that were read soundly, but lie under a threshold or hold no units."""
    return source_of(data).size - int(np.count_nonzero(np.bincount(rows_of(data).origin)))


def row_facts(data: Data) -> Iterator[Fact]:
    yield from (*_meaning(data), *_units(data), *_windows(data))
    if left_out := rows_left_out(data):
        yield "Rows under the threshold, or of no units", f"{left_out:,}"
    yield "Rows skipped", f"{len(data.skipped):,}" if data.skipped else "none"
