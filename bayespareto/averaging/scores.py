"""How well each candidate predicts, and the weights that follow. docs/averaging.md gives the reasons."""

import numpy as np
from scipy.special import softmax

from ..data.data import Data
from ..fitting.model import Fit
from ..laws.law import Law
from ..likelihood.terms import informative, pointwise
from ..numerics.array import Array, Ints, quietly
from ..samplers.mixture import log_total
from ..samplers.weights import resample
from .bands import Bands

_DRAWS, _MOST_CELLS, _MOST_ROWS = 400, 300_000, 3000
_BOOTSTRAPS = 2000


def some_draws(fit: Fit, size: int = _DRAWS) -> Law:
    return fit.law.take(resample(fit.weights, size, np.random.default_rng(0)))


@quietly
def left_out(fit: Fit, rows: Data) -> Array:
    """The log predictive density of a unit of each row, had it been left out of the fit.

    The importance ratios are truncated (Ionides, 2008). With very many rows no one of them matters, and
    each takes an even share of Akaike's penalty.
    """
    if len(rows) > _MOST_ROWS:
        units = informative(fit.model.data).n
        best = fit.law.take(int(np.argmax(fit.loglik)))
        return pointwise(best.family, rows, *best.values)[0] - len(fit.sample.values) / units
    law = some_draws(fit, min(_DRAWS, _MOST_CELLS // len(rows)))
    loglik = pointwise(law.family, rows, *law.values)
    log_ratios = np.minimum(-loglik, log_total(-loglik) - np.log(len(loglik)) / 2)
    return log_total(log_ratios + loglik) - log_total(log_ratios)


@quietly
def rises_of(fit: Fit, edges: Array) -> Array:
    """The cumulative hazard that each band adds, with a row for each of some draws."""
    return -np.diff(some_draws(fit).as_column().logsf(edges), axis=1)


def on_the_body(rises: Array, bands: Bands, parameters: int) -> float:
    """How much better a candidate predicts its bands than a hazard that is free in each, after Akaike."""
    return float(rises.shape[1] - (bands.deviances(rises).sum(axis=1).mean() + parameters) / 2)


def weights_of(elpd: Array, counts: Ints, offsets: Array) -> Array:
    """Pseudo-BMA+ (Yao et al., 2018): Akaike weights, averaged over the sampling error of the scores.

    `elpd` has a row for each candidate, and `offsets` are added to their totals.
    """
    gaps = elpd - elpd[np.argmax(elpd @ counts + offsets)]
    totals = gaps @ counts
    centred = gaps - totals[:, None] / counts.sum()
    spreads, axes = np.linalg.eigh((centred * counts) @ centred.T)
    noise = np.random.default_rng(0).standard_normal((_BOOTSTRAPS // 2, len(elpd)))
    errors = noise @ (axes * np.sqrt(np.maximum(spreads, 0))).T
    return softmax(totals + offsets + np.vstack([errors, -errors]), axis=1).mean(axis=0)
