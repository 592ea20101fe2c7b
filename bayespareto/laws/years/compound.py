"""The sum of a random number of payments, on a lattice, by the fast Fourier transform.

Each payment is spread over its two nearest nodes so that its mean is kept. Payments past the lattice are left
off it, which changes nothing below its top, however heavy the tail. Tilting (Grübel and Hermesmeier, 1999)
stops sums past the top from wrapping round. The years in which every payment is 0 or the full limit make the
sum's atoms. Those are known exactly, so the lattice holds only the rest.
"""

import functools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, special

from ...numerics.array import Array, Ints
from ..law import Law
from .counts import Counts

USABLE = 0.75
"""Of a lattice. Untilting multiplies the rounding error there by exp(15)."""
_TILT = 20.0
"""What wraps round is multiplied by exp(-20)."""


@dataclass(frozen=True)
class Compound:
    """The layer `limit` in excess of `attachment`, on each loss. Each parameter has one number a draw."""

    law: Law
    counts: Counts
    attachment: float
    limit: float

    def take(self, chosen: Ints) -> "Compound":
        return Compound(self.law.take(chosen), self.counts.take(chosen), self.attachment, self.limit)

    @property
    def size(self) -> int:
        return self.counts.mean.size

    def each(self, values: ArrayLike) -> Array:
        return np.broadcast_to(np.asarray(values, dtype=float), self.size)

    def paid_up_to(self, top: Array | float) -> Array:
        """The mean of a payment that is capped at `top` as well."""
        return self.each(self.law.layer(self.attachment, np.minimum(top, self.limit)))

    @functools.cached_property
    def mean(self) -> Array:
        return np.where(self.counts.mean > 0, self.counts.mean * self.paid_up_to(np.inf), 0.0)

    @functools.cached_property
    def paying(self) -> Array:
        """The chance that a loss reaches the layer."""
        return self.each(self.law.sf(self.attachment))

    @functools.cached_property
    def full(self) -> Array:
        """The chance that it uses all of it."""
        return self.each(self.law.sf(self.attachment + self.limit) if self.limit < np.inf else 0.0)

    @functools.cached_property
    def endless(self) -> Array:
        """The chance that a payment is infinite, as an unlimited one is for a cured unit."""
        return self.each(self.law.sf(np.inf) if self.limit == np.inf else 0.0)

    @functools.cached_property
    def prob_infinite(self) -> Array:
        """The chance that the sum is infinite."""
        return -np.expm1(self.counts.log_generating(-self.endless))

    @functools.cached_property
    def log_whole(self) -> Array:
        """The log of the chance that no payment is partial."""
        return self.counts.log_generating(self.full - self.paying).real

    @functools.cached_property
    def fulls(self) -> Counts:
        """The number of full payments in such a year."""
        return self.counts.given_none(self.paying - self.full, self.full)

    def atoms_sf(self, x: Array) -> Array:
        """The chance that no payment is partial, and that the sum exceeds x."""
        if self.limit == np.inf:
            return np.zeros(self.size)
        return np.exp(self.log_whole) * self.fulls.sf(np.floor(x / self.limit * (1 + 1e-12)))

    def atoms_limited_mean(self, x: Array) -> Array:
        if self.limit == np.inf:
            return np.zeros(self.size)
        return np.exp(self.log_whole) * self.limit * self.fulls.limited_mean(x / self.limit)

    def lattice(self, top: Array, paid: Array, nodes: int) -> "Lattice":
        """`paid` is `paid_up_to(top)`, which costs too much to compute again for each finer lattice."""
        step, tilt = top[:, None] / nodes, np.exp(-_TILT * np.arange(nodes) / nodes)
        reached = nodes if self.limit >= top.min() else min(int(self.limit / step.min()) + 1, nodes)
        starts = step * np.arange(reached)
        inside = np.clip((self.limit - starts) / step, 0, 1)  # of each cell, under the limit
        survival = self.law.as_column().sf(self.attachment + starts + step * inside / 2) * inside
        # The first cell is too steep for a midpoint, and takes what the others leave of the exact mean.
        survival[:, 0] = paid / step[:, 0] - survival[:, 1:].sum(axis=1)

        def generating(counts: Counts, survival: Array) -> Array:
            """The transform of the sum, less 1, from a payment's average survival in each cell."""
            masses = -np.diff(survival, axis=1, prepend=0, append=0)[:, :nodes]
            return special.expm1(counts.log_generating(fft.rfft(masses * tilt[: masses.shape[1]], nodes)))

        transform = generating(self.counts, survival)
        if np.any(self.log_whole > -50) and np.any(self.full > 0):
            transform -= np.exp(self.log_whole)[:, None] * generating(self.fulls, inside)
        usable = int(USABLE * nodes) + 2
        tails = -np.cumsum(fft.irfft(transform, nodes)[:, :usable] / tilt[:usable], axis=1)
        return Lattice(step[:, 0], np.column_stack([-np.expm1(self.log_whole), tails]))


class Lattice(NamedTuple):
    """The chance that some payment is partial and the sum exceeds 0, half a step, one and a half, etc."""

    step: Array
    tails: Array

    def _at(self, table: Array, place: Array) -> Array:
        rows, before = np.arange(len(table)), np.clip(place.astype(int), 0, table.shape[1] - 2)
        return table[rows, before] + (place - before) * (table[rows, before + 1] - table[rows, before])

    def sf(self, x: Array) -> Array:
        steps = x / self.step
        return self._at(self.tails, np.where(steps < 0.5, 2 * steps, steps + 0.5))

    def limited_mean(self, x: Array) -> Array:
        areas = np.cumsum(self.tails, axis=1) - self.tails[:, :1]
        return self.step * self._at(areas, x / self.step)
