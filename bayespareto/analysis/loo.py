"""Leave-one-out prediction of each unit, by ArviZ's smoothed importance sampling and by refits."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..data.data import Data, rows_of, subset, with_rows
from ..data.rows import describe_row
from ..errors import InputError
from ..fitting.model import Fit, Settings
from ..laws.law import Law
from ..likelihood.terms import pointwise
from ..numerics.array import Array, Ints, quietly
from ..samplers.mixture import log_total
from ..samplers.weights import HIGHEST_K

MOST_ROWS = 3000
_MOST_REFITS = 40
_MOST_DRAWS = 20_000
_BLOCK = 250


class LeftOut(NamedTuple):
    """The log predictive density of one unit of each distinct row, given all the other units."""

    elpd: Array
    refits: int
    doubtful: int
    noun: str = "row"
    """What was left out: a unit of a row, or else a whole group."""


def _chosen(rows: Data, every: bool) -> Ints:
    """The rows to work on: all, or else the extremes of each kind and an even spread of the rest."""
    if len(rows) <= MOST_ROWS or every:
        return np.arange(len(rows))
    starts = np.append(np.flatnonzero(np.diff(rows_of(rows).kind, prepend=-1)), len(rows))
    # Influence falls off from an extreme, so the spacing grows from there.
    offsets = np.append(np.arange(50), np.geomspace(50, len(rows), 100)).astype(int)
    picks = [
        (starts[:, None] + offsets).ravel(),
        (starts[:, None] - 1 - offsets).ravel(),
        np.linspace(0, len(rows) - 1, 1000).astype(int),
    ]
    return np.unique(np.clip(np.concatenate(picks), 0, len(rows) - 1))


def _logliks(law: Law, rows: Data) -> Array:
    return pointwise(law.family, rows, *law.values)


def by_weights(loglik: Array) -> tuple[Array, Array]:
    """The elpd and k̂ of each column."""
    log_weights, k = -loglik - log_total(-loglik), np.zeros(loglik.shape[1])
    # Ratios within a factor of e have no tail to smooth.
    rough = ~(np.ptp(loglik, axis=0) < 1)
    if rough.any():
        from ..arviz_versions import smoothed

        smooth, k[rough] = smoothed(-loglik[:, rough].T)
        log_weights[:, rough] = smooth.T
    return log_total(log_weights + loglik), k


@quietly
def of_terms(loglik: Array) -> LeftOut:
    """From the log-likelihood of each unit in equally weighted draws, with no refits."""
    blocks = np.array_split(loglik, 1 + loglik.shape[1] // _BLOCK, axis=1)
    elpd, k = map(np.concatenate, zip(*map(by_weights, blocks)))
    return LeftOut(elpd, 0, int(np.count_nonzero(~(k <= HIGHEST_K))))


def by_refit(fit: Fit, rows: Data, left: Ints, what: str) -> tuple[float, bool]:
    """The elpd of `left` units of each row, and whether the fit without them passed its checks."""
    fewer, places = replace(rows_of(rows), count=rows.count - left), np.flatnonzero(left)
    try:
        model = fit.model.under(fit.model.prior.texts(), with_rows(rows, fewer.take(fewer.count > 0)))
    except InputError as error:
        raise InputError(f"It cannot be fitted without {what}: {error}") from None
    again = model.fit(Settings(), fit.seed + 1 + int(places[0]))
    is_sound = not again.sample.problems
    if fit.sample.log_evidence is not None and again.sample.log_evidence is not None:
        # The ratio of evidences stays accurate for an outlier, which few draws of the refit would explain.
        return fit.sample.log_evidence - again.sample.log_evidence, is_sound
    loglik = _logliks(again.law, subset(rows, places)) @ left[places]
    return float(log_total(np.log(again.weights) + loglik)), is_sound


def mended(fit: Fit, elpd: Array, k: Array, refit: Callable[[int], tuple[float, bool]]) -> LeftOut:
    """The scores, with the least reliable of them found again by `refit`, which takes a score's place."""
    elpd, k = elpd.copy(), np.where(np.isfinite(elpd + k), k, np.inf)
    unreliable = np.argsort(-k)[: np.count_nonzero(k > HIGHEST_K)]
    refitted = unreliable[: _MOST_REFITS if fit.model.can_leave_out else 0]
    doubtful = unreliable.size - refitted.size
    for place in refitted:
        elpd[place], is_sound = refit(place)
        doubtful += not is_sound
    return LeftOut(elpd, refitted.size, doubtful)


@quietly
def leave_one_out(fit: Fit, rows: Data) -> LeftOut:
    """`rows` are the distinct rows of the fit's data."""
    rows_bounding_support = fit.model.rows_bounding_support(rows)
    # Neighbouring values have like corrections only where they have one law.
    chosen = np.union1d(_chosen(rows, every=fit.law.structure.varies_by_row), rows_bounding_support).astype(
        int
    )
    law = fit.law.take(fit.equal_draws().ravel()[:_MOST_DRAWS])
    blocks = np.array_split(chosen, 1 + chosen.size // _BLOCK)
    elpd, k = map(np.concatenate, zip(*(by_weights(_logliks(law, subset(rows, block))) for block in blocks)))
    k[np.isin(chosen, rows_bounding_support)] = np.inf

    def without_a_unit(position: int) -> tuple[float, bool]:
        row = chosen[position]
        one_unit = (np.arange(len(rows)) == row).astype(int)
        return by_refit(fit, rows, one_unit, describe_row(rows.lower[row], rows.upper[row]))

    scores = mended(fit, elpd, k, without_a_unit)
    if chosen.size < len(rows):
        # Every row has its log-likelihood at one good draw, and takes the small correction of its neighbours.
        near = _logliks(fit.law.take(int(np.argmax(fit.loglik))), rows)[0]
        corrections = np.interp(np.arange(len(rows)), chosen, scores.elpd - near[chosen])
        return scores._replace(elpd=near + corrections)
    return scores
