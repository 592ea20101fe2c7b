"""Pareto-smoothed importance sampling (PSIS; Vehtari et al., 2024), and leave-one-out prediction by it.

It gives the numbers of ArviZ 0.23, whose import would cost as much as a hundred fits. ArviZ 1 rounds the
tail's length down, and keeps in it any ties with the cutoff. Each column is smoothed apart.
"""

import math

import numpy as np
from scipy.special import exprel, softmax

from ..numerics.array import Array, quietly
from .mixture import log_total

_FEWEST_IN_A_TAIL = 5
_PRIOR_SHAPE, _PRIOR_COUNT = 0.5, 10
"""k̂ is shrunk as if by so many more values of this shape, as in the paper."""
_LEAST_LOG = math.log(np.finfo(float).tiny)
_MOST_CELLS = 4000
"""Columns are fitted a few at a time, so that the grid of each stays in the cache."""


def generalized_pareto(excesses: Array) -> tuple[Array, Array]:
    """Zhang and Stephens' (2009) shape k̂ and scale, for each row of positive values in increasing order."""
    size = excesses.shape[-1]
    points = 30 + int(math.sqrt(size))
    quartile = excesses[..., int(size / 4 + 0.5) - 1, None]
    grid = 1 / excesses[..., -1:] + (1 - np.sqrt(points / (np.arange(points) + 0.5))) / (3 * quartile)
    shapes = np.log1p(-grid[..., None] * excesses[..., None, :]).mean(axis=-1)
    profile = size * (np.log(-grid / shapes) - shapes - 1)
    rate = (softmax(profile, axis=-1) * grid).sum(axis=-1)
    shape = np.log1p(-rate[..., None] * excesses).mean(axis=-1)
    return (size * shape + _PRIOR_COUNT * _PRIOR_SHAPE) / (size + _PRIOR_COUNT), -shape / rate


def _smoothed_tails(tails: Array, cutoffs: Array) -> tuple[Array, Array]:
    """Each row of sorted log-ratios replaced by the quantiles of the fit to it, and its k̂."""
    size = tails.shape[1]
    floors = np.exp(cutoffs)[:, None]
    k, scale = generalized_pareto(np.exp(tails) - floors)
    hazards = -np.log1p(-(np.arange(size) + 0.5) / size)
    quantiles = scale[:, None] * hazards * exprel(k[:, None] * hazards)
    is_fitted = np.isfinite(k)
    smooth = np.minimum(np.log(floors + quantiles), 0)
    return np.where(is_fitted[:, None], smooth, tails), np.where(is_fitted, k, np.inf)


@quietly
def smoothed(log_ratios: Array) -> tuple[Array, Array]:
    """The normalized log-weights of the draws (rows) in each column, and each column's k̂."""
    draws = len(log_ratios)
    logs = np.ascontiguousarray((log_ratios - log_ratios.max(axis=0)).T)
    longest = min(math.ceil(min(draws / 5, 3 * math.sqrt(draws))), draws - 1)
    places = np.argpartition(logs, -longest - 1)[:, -longest - 1 :]
    places = np.take_along_axis(places, np.argsort(np.take_along_axis(logs, places, 1)), 1)
    largest = np.take_along_axis(logs, places, 1)
    cutoffs = np.maximum(largest[:, 0], _LEAST_LOG)
    # Resampled draws can tie at the cutoff, so the tails differ in length.
    lengths = np.count_nonzero(largest > cutoffs[:, None], axis=1)
    k = np.full(len(logs), np.inf)
    for length in np.unique(lengths[lengths >= _FEWEST_IN_A_TAIL]):
        alike = np.flatnonzero(lengths == length)
        for block in np.array_split(alike, math.ceil(alike.size * length / _MOST_CELLS)):
            tails, k[block] = _smoothed_tails(largest[block, -length:], cutoffs[block])
            logs[block[:, None], places[block, -length:]] = tails
    return logs.T - log_total(logs.T), k


@quietly
def leave_one_out(loglik: Array, log_density: Array | None = None) -> tuple[Array, Array]:
    """The log predictive density of each column given the others, and its k̂ (Vehtari et al., 2017).

    `loglik` is the term that the column adds to the likelihood, in equally weighted draws. `log_density` is
    what is predicted, where that is another thing.
    """
    log_weights = -loglik - log_total(-loglik)
    k = np.zeros(loglik.shape[1])
    has_tail = ~(np.ptp(loglik, axis=0) < 1)  # ratios within a factor of e need no smoothing
    if has_tail.any():
        log_weights[:, has_tail], k[has_tail] = smoothed(-loglik[:, has_tail])
    return log_total(log_weights + (loglik if log_density is None else log_density)), k
