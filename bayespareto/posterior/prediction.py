"""Draws of new values, of remaining lives, and of failures to come."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import one_number, within
from ..data.causes import still_running
from ..data.data import Data, rows_of, source_of
from ..errors import InputError
from ..laws import evaluate
from ..laws.law import Law
from ..laws.truncated import truncated
from ..numerics.array import Array, Mask, Numeric, quietly
from .arithmetic import check_cells
from .draws import call_labels

_MOST_AGES = 1000


class _Running(NamedTuple):
    """Units still running: their age, the top of their window, their number, and their place in the data."""

    ages: Array
    tops: Numeric
    counts: Numeric
    origins: Numeric


def _running(data: Data, rows: Mask) -> _Running:
    if not rows.any():
        raise InputError(
            'No unit in the data is still running. For other units, use predict("remaining", age=...).'
        )
    return _Running(
        rows_of(data).cut()[0][rows], data.truncated_above[rows], data.count[rows], rows_of(data).origin[rows]
    )


def _remaining(law: Law, units: _Running, rng: np.random.Generator) -> Array:
    size = len(law.values[0])
    check_cells(size, units.ages.size, "Give the ages that matter as age.")
    lives = np.empty((size, units.ages.size))
    for i, (age, top, _, origin) in enumerate(np.broadcast(*units)):
        of_row = law.of_row(origin)
        value = evaluate.inverse_logsf(
            truncated(of_row.family), -rng.standard_exponential(size), *of_row.values, age, top
        )
        # A draw whose support ends before this age leaves no life.
        lives[:, i] = np.where(of_row.logsf(age) > -np.inf, np.maximum(value - age, 0), 0.0)
    return lives.reshape(size, *units.ages.shape)


def _pooled(units: _Running) -> _Running:
    """Units of one distribution and window, with equal ages merged; or of many ages, nearly equal ones."""
    ages, index = np.unique(units.ages, return_inverse=True)
    counts = np.bincount(index, units.counts).astype(int)
    if ages.size > _MOST_AGES:
        firsts = np.unique(
            (ages.size * np.sin(np.linspace(0, np.pi / 2, _MOST_AGES, endpoint=False)) ** 2).astype(int)
        )
        totals, counts = (np.add.reduceat(column, firsts) for column in (ages * counts, counts))
        ages = totals / counts
    return _Running(ages, units.tops[0], counts, 0)


def coming_failures(
    law: Law, data: Data, horizons: Array, until: float | None, rng: np.random.Generator
) -> tuple[Array, Array]:
    """By draw and horizon: the failures up to the age `until`, and the number that the draw expects."""
    units = _running(data, still_running(rows_of(data), source_of(data)))
    last = np.inf if until is None else one_number(until, "until", may_be_infinite=True)
    if np.all(units.tops == units.tops[0]) and not law.structure.varies_by_row:
        units = _pooled(units)
    check_cells(len(law.values[0]), horizons.size, "Ask for fewer horizons.")
    failures, expected = np.zeros((2, len(law.values[0]), horizons.size))
    for age, top, count, origin in np.broadcast(*units):
        if age >= last:
            continue
        of_row = law.of_row(origin)
        never = evaluate.log_never(of_row.family, *of_row.values) if top == np.inf else -np.inf
        # Each horizon thins the survivors of the one before, so that a count never falls.
        alive, before = count, (at_first := evaluate.logmass(of_row.family, age, top, *of_row.values))
        for i in np.argsort(horizons.ravel()):
            end = min(age + horizons.flat[i], last, top)
            after = np.maximum(evaluate.logmass(of_row.family, end, top, *of_row.values), never)
            alive, before = rng.binomial(alive, np.nan_to_num(np.exp(np.minimum(after - before, 0)))), after
            failures[:, i] += count - alive
            expected[:, i] -= count * np.nan_to_num(np.expm1(np.minimum(after - at_first, 0)), nan=-1)
    return failures.reshape(-1, *horizons.shape), expected.reshape(-1, *horizons.shape)


@quietly
def predict(
    law: Law,
    data: Callable[[], Data],
    what: str,
    age: ArrayLike | None,
    horizon: ArrayLike | None,
    until: float | None,
    rng: np.random.Generator,
) -> tuple[Array, list[str]]:
    """One prediction for each draw in `law`, and the labels of its columns. Not all need the data."""
    is_counted = horizon is not None or until is not None
    if is_counted != (what == "failures") or (age is not None and what != "remaining"):
        raise InputError(
            'Use predict(), predict("remaining"), predict("remaining", age=...) or predict("failures", '
            "horizon=..., until=...)."
        )
    if is_counted:
        horizons = within(np.inf if horizon is None else horizon, "horizon", high=np.inf)
        return coming_failures(law, data(), horizons, until, rng)[0], call_labels("failures", horizons)
    if what == "new":
        return law.draw(rng, law.shape), ["new value"]
    if age is None:
        units = _running(data(), data().upper == np.inf)
    else:
        units = _Running(within(age, "age", high=1e300), np.inf, 1, 0)
    return _remaining(law, units, rng), call_labels("remaining", units.ages)
