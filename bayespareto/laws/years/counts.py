"""The distribution of a year's number of events: Poisson, or negative binomial."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ...numerics.array import Array, Ints

_POISSON = 1e-10
"""A dispersion under this changes nothing, and its reciprocal would cost digits."""


class Counts(NamedTuple):
    """The variance is mean + dispersion * mean², so 0 is Poisson. Each is one number a draw."""

    mean: Array
    dispersion: Array

    def take(self, chosen: Ints | slice) -> "Counts":
        return Counts(self.mean[chosen], self.dispersion[chosen])

    def log_generating(self, step: NDArray[np.inexact]) -> NDArray[np.inexact]:
        """log E (1 + step)^N, with the draws down the first dimension of `step`."""
        mean, dispersion = (np.reshape(column, (-1, *[1] * (step.ndim - 1))) for column in self)
        if np.all(dispersion < _POISSON):
            return mean * step
        dispersion = np.maximum(dispersion, _POISSON)
        return -special.log1p(-dispersion * mean * step) / dispersion

    def given_none(self, absent: Array, present: Array) -> "Counts":
        """The number of events of one kind, given none of another. Each kind has a share of the events."""
        return Counts(self.mean * present / (1 + self.dispersion * self.mean * absent), self.dispersion)

    def sf(self, k: Array, more: int = 0) -> Array:
        """P(N > k), for a whole k of 0 or more. `more` is added to a negative binomial's shape."""
        dispersion = np.maximum(self.dispersion, _POISSON)
        odds = dispersion * self.mean
        if np.all(self.dispersion < _POISSON):
            return special.pdtrc(k, self.mean)
        return special.betainc(k + 1, 1 / dispersion + more, odds / (1 + odds))

    def limited_mean(self, x: Array) -> Array:
        """E min(N, x)"""
        k = np.floor(x)
        up_to_k = np.where(k > 0, self.mean * (1 - self.sf(np.maximum(k - 1, 0), more=1)), 0)
        return up_to_k + x * self.sf(k)
