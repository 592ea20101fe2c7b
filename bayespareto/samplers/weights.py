"""Importance weights: their normalization, their effective number, and the Pareto k̂ of their tail."""

import math

import numpy as np

from ..numerics.array import Array, Ints, quietly
from .psis import generalized_pareto

HIGHEST_K = 0.7
"""Above this k̂ an importance-sampling estimate cannot be trusted (Vehtari et al., 2024)."""


def normalized(log_weights: Array) -> Array:
    weights = np.exp(log_weights - log_weights.max())
    return weights / weights.sum()


def effective_size(weights: Array) -> float:
    """Kish's effective sample size, of weights that sum to 1."""
    return float(1 / (weights @ weights))


@quietly
def pareto_k(log_weights: Array) -> float:
    """The shape of the weights' upper tail, by Zhang and Stephens' (2009) estimate, as ArviZ computes it.

    Its numbers are those of that paper and of Vehtari et al. (2024). It is written here because
    importing ArviZ would cost a hundred times the fit.
    """
    size = math.ceil(min(log_weights.size / 5, 3 * math.sqrt(log_weights.size)))
    top = np.sort(np.partition(log_weights, -size - 1)[-size - 1 :])
    excess = np.exp(top[1:] - top[-1]) - np.exp(top[0] - top[-1])
    if size >= 5 and top[-1] - top[0] < 1e-6:
        return 0.0  # the largest weights are equal but for rounding: there is no tail
    excess = excess[excess > 0]
    if excess.size < 5:
        return math.inf
    k, _ = generalized_pareto(excess)
    return float(k) if np.isfinite(k) else math.inf


def resample(weights: Array, size: int, rng: np.random.Generator) -> Ints:
    """Indices in proportion to the weights, by systematic resampling, in random order."""
    ticks = (np.arange(size) + rng.random()) / size
    return rng.permutation(np.minimum(np.searchsorted(np.cumsum(weights), ticks), weights.size - 1))
