"""Leave-one-out prediction of each unit, by Pareto-smoothed importance sampling and by refits."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..data.data import with_rows
from ..data.rows import Rows, describe_row
from ..errors import InputError
from ..fitting.model import Fit, Settings
from ..numerics.array import Array, Ints, quietly
from ..samplers import psis
from ..samplers.mixture import log_total
from ..samplers.weights import HIGHEST_K

MOST_ROWS = 3000
_MOST_REFITS = 40
_FEWEST_DRAWS, _MOST_DRAWS = 400, 20_000
_MOST_CELLS = 50_000_000
"""Draws times rows, where a PyMC model gives all its terms at once."""
_BLOCK = 250


class LeftOut(NamedTuple):
    """The log predictive density of one unit of each distinct row, given all the other units."""

    elpd: Array
    refits: int
    unreliable: int
    noun: str = "row"
    """What was left out: a unit of a row, or else a whole group."""


def _chosen(rows: Rows, every: bool) -> Ints:
    """The rows to work on: all, or else the extremes of each kind and an even spread of the rest."""
    size = rows.count.size
    if size <= MOST_ROWS or every:
        return np.arange(size)
    starts = np.append(np.flatnonzero(np.diff(rows.kind, prepend=-1)), size)
    # Influence falls off from an extreme, so the spacing grows from there.
    steps = np.append(np.arange(50), np.geomspace(50, size, 100)).astype(int)
    picks = [
        (starts[:, None] + steps).ravel(),
        (starts[:, None] - 1 - steps).ravel(),
        np.linspace(0, size - 1, 1000).astype(int),
    ]
    return np.unique(np.clip(np.concatenate(picks), 0, size - 1))


def by_refit(fit: Fit, rows: Rows, left: Ints, what: str) -> tuple[float, bool]:
    """The elpd of `left` units of each row, and whether the fit without them passed its checks."""
    fewer = replace(rows, count=rows.count - left)
    places = np.flatnonzero(left)
    try:
        model = fit.model.under(
            fit.model.prior.texts(), with_rows(fit.model.data, fewer.take(fewer.count > 0))
        )
    except InputError as error:
        raise InputError(f"It cannot be fitted without {what}: {error}") from None
    again = model.fit(Settings(), fit.seed + 1 + int(places[0]))
    is_sound = not again.sample.problems
    if fit.sample.log_evidence is not None and again.sample.log_evidence is not None:
        # The ratio of evidences stays accurate for an outlier, which few draws of the refit would explain.
        return fit.sample.log_evidence - again.sample.log_evidence, is_sound
    loglik = model.pointwise(again, np.arange(again.weights.size))(rows.take(places)).loglik @ left[places]
    return float(log_total(np.log(again.weights) + loglik)), is_sound


def with_refits(fit: Fit, elpd: Array, k: Array, refit: Callable[[int], tuple[float, bool]]) -> LeftOut:
    """The scores, with the least reliable of them found again by `refit`, which takes a score's place."""
    elpd = elpd.copy()
    k = np.where(np.isfinite(elpd + k), k, np.inf)
    worst = np.argsort(-k)[: np.count_nonzero(k > HIGHEST_K)]
    refitted = worst[: _MOST_REFITS if fit.model.can_leave_out else 0]
    unreliable = worst.size - refitted.size
    for place in refitted:
        elpd[place], is_sound = refit(place)
        unreliable += not is_sound
    return LeftOut(elpd, refitted.size, unreliable)


@quietly
def leave_one_out(fit: Fit, rows: Rows) -> LeftOut:
    """`rows` are the distinct rows of the fit's data."""
    model = fit.model
    size = rows.count.size
    bounding = model.rows_bounding_support(with_rows(model.data, rows)) if fit.has_rows else []
    chosen = np.union1d(_chosen(rows, every=not model.scores_by_value(fit)), bounding).astype(int)
    most = _MOST_DRAWS if fit.has_rows else np.clip(_MOST_CELLS // size, _FEWEST_DRAWS, _MOST_DRAWS)
    score = model.pointwise(fit, fit.equal_draws().ravel()[:most])
    blocks = np.array_split(chosen, 1 + chosen.size // _BLOCK)
    elpd, k = map(np.concatenate, zip(*(psis.leave_one_out(*score(rows.take(block))) for block in blocks)))
    k[np.isin(chosen, bounding)] = np.inf

    def without_a_unit(position: int) -> tuple[float, bool]:
        row = chosen[position]
        one_unit = (np.arange(size) == row).astype(int)
        return by_refit(fit, rows, one_unit, describe_row(rows.lower[row], rows.upper[row]))

    scores = with_refits(fit, elpd, k, without_a_unit)
    if chosen.size == size:
        return scores
    # Every row has its log-likelihood at one good draw, and takes the small correction of its neighbours.
    at_best = model.pointwise(fit, np.argmax(fit.loglik, keepdims=True))(rows).of_value[0]
    corrections = np.interp(np.arange(size), chosen, scores.elpd - at_best[chosen])
    return scores._replace(elpd=at_best + corrections)
