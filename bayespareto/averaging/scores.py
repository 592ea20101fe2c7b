"""How well each candidate predicts, and the weights that follow. docs/averaging.md gives the reasons."""

import numpy as np
from scipy.special import softmax

from ..data.data import Data
from ..fitting.model import Fit
from ..laws.law import Law
from ..likelihood.terms import informative, pointwise
from ..numerics.array import Array, Ints, quietly
from ..samplers import psis
from ..samplers.weights import resample
from .bands import Bands

_DRAWS = 400
"""A total score then has a Monte Carlo error of about 0.1, far below its sampling error."""
_MOST_ROWS = 3000
_MOST_CELLS = 100 * _MOST_ROWS
"""Draws times rows. With more rows each has less influence, so fewer draws serve."""
_BOOTSTRAPS = 2000


def some_draws(fit: Fit, size: int = _DRAWS) -> Law:
    return fit.law.take(resample(fit.weights, size, np.random.default_rng(0)))


@quietly
def left_out(fit: Fit, rows: Data) -> Array:
    """The log predictive density of a unit of each row, had it been left out of the fit.

    It is PSIS leave-one-out on a few of the draws. With very many rows no one of them matters, and each
    takes an even share of Akaike's penalty.
    """
    if len(rows) > _MOST_ROWS:
        units = informative(fit.model.data).n
        best = fit.law.take(int(np.argmax(fit.loglik)))
        return pointwise(best.family, rows, *best.values)[0] - len(fit.sample.values) / units
    law = some_draws(fit, min(_DRAWS, _MOST_CELLS // len(rows)))
    return psis.leave_one_out(pointwise(law.family, rows, *law.values))[0]


@quietly
def hazard_increments(fit: Fit, edges: Array) -> Array:
    """The cumulative hazard that each band adds, with a row for each of some draws."""
    return -np.diff(some_draws(fit).as_column().logsf(edges), axis=1)


def body_score(increments: Array, bands: Bands, parameters: int) -> float:
    """How much better a candidate predicts its bands than a hazard that is free in each, after Akaike."""
    return float(increments.shape[1] - (bands.deviances(increments).sum(axis=1).mean() + parameters) / 2)


def weights_of(elpd: Array, counts: Ints, bonuses: Array) -> Array:
    """Pseudo-BMA+ (Yao et al., 2018): Akaike weights, averaged over the sampling error of the scores.

    `elpd` has a row for each candidate, and `bonuses` are added to their totals.
    """
    gaps = elpd - elpd[np.argmax(elpd @ counts + bonuses)]
    totals = gaps @ counts
    centred = gaps - totals[:, None] / counts.sum()
    spreads, axes = np.linalg.eigh((centred * counts) @ centred.T)
    noise = np.random.default_rng(0).standard_normal((_BOOTSTRAPS // 2, len(elpd)))
    errors = noise @ (axes * np.sqrt(np.maximum(spreads, 0))).T
    return softmax(totals + bonuses + np.vstack([errors, -errors]), axis=1).mean(axis=0)
