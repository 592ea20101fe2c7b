"""Draws of new values, of remaining lives, and of failures to come."""

import numpy as np
from numpy.typing import ArrayLike

from ..data.data import Data
from ..errors import InputError, choose
from ..families import evaluate
from ..families.distribution import Distribution
from ..families.quantities import within
from ..families.truncated import truncated
from ..likelihood.terms import cut
from ..numerics.array import Array, quietly
from .laws import call_labels, check_cells

_MOST_AGES = 1000


def _running(data: Data) -> tuple[Array, Array, Array]:
    """The age of each right-censored row, the top of its window, and its units."""
    rows = data.upper == np.inf
    if not rows.any():
        raise InputError(
            'No unit in the data is still running. For other units, use predict("remaining", age=...).'
        )
    return cut(data)[0][rows], data.truncated_above[rows], data.count[rows]


def _remaining(law: Distribution, ages: Array, tops: Array, rng: np.random.Generator) -> Array:
    size = len(law._values[0])
    check_cells(size, ages.size, "Give the ages that matter as age.")
    lives = np.empty((size, ages.size))
    for i, (age, top) in enumerate(zip(ages.flat, tops.flat)):
        value = evaluate.inverse_logsf(
            truncated(law._family), -rng.standard_exponential(size), *law._values, age, top
        )
        # A draw whose support ends before this age leaves no life.
        lives[:, i] = np.where(law.logsf(age) > -np.inf, np.maximum(value - age, 0), 0.0)
    return lives.reshape(size, *ages.shape)


def _failures(law: Distribution, data: Data, horizons: Array, rng: np.random.Generator) -> Array:
    ages, tops, counts = _running(data)
    if np.all(tops == tops[0]) and np.unique(ages).size > _MOST_AGES:
        # Units of nearly one age are taken at their mean age.
        order = np.argsort(ages)
        firsts = np.unique(
            (ages.size * np.sin(np.linspace(0, np.pi / 2, _MOST_AGES, endpoint=False)) ** 2).astype(int)
        )
        totals, counts = (np.add.reduceat(column[order], firsts) for column in (ages * counts, counts))
        ages, tops = totals / counts, tops[: firsts.size]
    distinct, index = np.unique(ages + 1j * np.where(tops < np.inf, tops, 0), return_inverse=True)
    order = np.argsort(horizons.ravel())
    check_cells(len(law._values[0]), horizons.size, "Ask for fewer horizons.")
    failures = np.zeros((len(law._values[0]), horizons.size))
    for group, units in zip(distinct, np.bincount(index, counts).astype(int)):
        age, top = group.real, group.imag or np.inf
        # Each horizon thins the survivors of the one before, so that a count never falls.
        alive, before = units, evaluate.logmass(law._family, age, top, *law._values)
        for i in order:
            after = evaluate.logmass(law._family, min(age + horizons.flat[i], top), top, *law._values)
            alive, before = rng.binomial(alive, np.nan_to_num(np.exp(np.minimum(after - before, 0)))), after
            failures[:, i] += units - alive
    return failures.reshape(-1, *horizons.shape)


@quietly
def predict(
    law: Distribution,
    data: Data,
    what: str,
    age: ArrayLike | None,
    horizon: ArrayLike | None,
    rng: np.random.Generator,
) -> tuple[Array, list[str]]:
    """One prediction for each draw in `law`, and the labels of its columns."""
    what = choose("prediction", what, ("new", "remaining", "failures"))
    if (horizon is not None) != (what == "failures") or (age is not None and what != "remaining"):
        raise InputError(
            'Use predict(), predict("remaining"), predict("remaining", age=...) or predict("failures", '
            "horizon=...)."
        )
    if horizon is not None:
        horizons = within(horizon, "horizon", high=np.inf)
        return _failures(law, data, horizons, rng), call_labels("failures", horizons)
    if what == "new":
        return law.rvs(seed=rng), ["new value"]
    ages, tops = (
        _running(data)[:2] if age is None else np.broadcast_arrays(within(age, "age", high=1e300), np.inf)
    )
    return _remaining(law, ages, tops, rng), call_labels("remaining", ages)
