"""The data cut into bands, and the posterior of the cumulative hazard that each band adds.

No failure's interval may straddle an edge. The bands' hazards are then independent, under any censoring and
late entry, and each has a gamma posterior, as in Nelson and Aalen's estimate.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import xlogy

from ..laws.law import Law
from ..likelihood.terms import LikelihoodTerm
from ..numerics.array import Array, Ints, quietly

_FEWEST_IN_A_BAND, _MOST_EVEN_BANDS = 5, 20
_ROUNDS = 30


def _ends(term: LikelihoodTerm) -> tuple[Array, Array]:
    """The interval of each failure of a term."""
    return np.zeros(term.weights.size) if term.kind == "below" else term.points[0], term.points[-1]


def _failures(terms: Sequence[LikelihoodTerm]) -> list[LikelihoodTerm]:
    return [term for term in terms if term.kind != "above" and term.weights[0] > 0]


class Cuts(NamedTuple):
    """The points between failures at which the data can be parted, and the failures before each."""

    points: Array
    before: Array
    failures: float

    @classmethod
    def of(cls, terms: Sequence[LikelihoodTerm], slack: float = 0.0) -> "Cuts":
        """Neighbouring intervals may overlap by `slack`, which is their rounding error."""
        failed = _failures(terms)
        if not failed:
            return cls(np.empty(0), np.empty(0), 0.0)
        lower, upper, weights = map(np.concatenate, zip(*((*_ends(term), term.weights) for term in failed)))
        order = np.argsort(upper, kind="stable")
        upper = upper[order]
        through = np.cumsum(weights[order])
        next_start = np.minimum.accumulate(lower[order][::-1])[::-1][1:]
        is_clean = (upper[:-1] <= next_start + slack) & (upper[:-1] < upper[1:])
        # An interval's own end is a cut. An exact value may have been rounded, so its cut is halfway on.
        points = np.where(lower[order][:-1] == upper[:-1], upper[:-1] / 2 + next_start / 2, upper[:-1])
        return cls(points[is_clean], through[:-1][is_clean], float(through[-1]))

    def nearest(self, counts: Array) -> Ints:
        """The cuts that come nearest to leaving so many failures before them."""
        places = np.round(np.interp(counts, self.before, np.arange(self.before.size)))
        return np.unique(places.astype(int))

    def edges(self, entry: float, thresholds: Sequence[float]) -> Array:
        """Edges from the entry to the last threshold. The first bands are short, for the early quantiles."""
        number = min(round(1.5 * self.failures**0.25), _MOST_EVEN_BANDS)
        even = self.failures * np.arange(1, number) / number
        early = (_FEWEST_IN_A_BAND + 1) * 2.5 ** np.arange(40)
        edges = [entry, *thresholds]
        if not self.points.size:
            return np.unique(edges)
        taken = [0.0, *np.interp(thresholds, self.points, self.before)]
        early = self.before[0] - 1 + np.append(0, early[early < self.failures / number / 1.3])
        for place in self.nearest(np.append(early, even)):
            is_apart = np.abs(np.subtract(taken, self.before[place])).min() >= _FEWEST_IN_A_BAND
            if is_apart and self.points[place] < max(thresholds):
                edges.append(self.points[place])
                taken.append(self.before[place])
        return np.unique(edges)


class Bands(NamedTuple):
    """The increment of the cumulative hazard over each band is gamma, with a shape and a rate.

    Those are about the failures in the band, and the units at risk in it.
    """

    edges: Array
    shapes: Array
    rates: Array

    def draw(self, rng: np.random.Generator, size: int) -> Array:
        return rng.gamma(self.shapes[:, None], 1 / self.rates[:, None], (self.shapes.size, size))

    def last(self, number: int) -> tuple[Array, Array]:
        return self.shapes[-number:], self.rates[-number:]

    @quietly
    def deviances(self, increments: Array) -> Array:
        """Twice the log-likelihood that some increments give up. Their columns are the last bands."""
        shapes, rates = self.last(increments.shape[1])
        expected = increments * rates
        deviances = 2 * (expected - shapes - xlogy(shapes, expected / np.maximum(shapes, 1e-300)))
        return np.nan_to_num(deviances, nan=np.inf, posinf=np.inf)


def _exposure(terms: Sequence[LikelihoodTerm], edges: Array, law: Law, levels: Array) -> Array:
    """The hazard under `law` that all units lived through in each band. A late entry takes its part back."""
    size = edges.size - 1
    exposure = np.zeros(size)
    for term in terms:
        if term.kind != "below":
            x = np.clip(term.points[0], edges[0], edges[-1])
            band = np.clip(np.searchsorted(edges, x) - 1, 0, size - 1)
            ending = np.bincount(band, term.weights, size)
            within = np.bincount(band, term.weights * (-law.logsf(x) - levels[band]), size)
            exposure += within + (ending.sum() - np.cumsum(ending)) * np.diff(levels)
    return exposure


@quietly
def bands_of(terms: Sequence[LikelihoodTerm], edges: Array, law: Law) -> Bands:
    """`law` gives the shape of the hazard inside each band, and the data the factor that multiplies it."""
    levels = -law.logsf(edges)
    size = edges.size - 1
    exposure = _exposure(terms, edges, law, levels)
    exact = np.zeros(size)
    intervals = [(np.empty(0, dtype=int), np.empty(0), np.empty(0))]
    for term in _failures(terms):
        lower, upper = _ends(term)
        band = np.maximum(np.searchsorted(edges, lower / 2 + upper / 2) - 1, 0)
        inside = band < size
        if term.kind == "exact":
            exact += np.bincount(band[inside], term.weights[inside], size)
        else:
            hazards = np.maximum(law.logsf(lower[inside]) - law.logsf(upper[inside]), 1e-300)
            intervals.append((band[inside], term.weights[inside], hazards))
    band, weights, hazards = map(np.concatenate, zip(*intervals))
    # A failure within an interval adds log(1 - exp(-x)), for x its hazard there. The gamma posterior is then
    # matched to the mode and the curvature.
    factors = np.ones(size)
    halfway = exposure + np.bincount(band, weights * hazards / 2, size)
    for _ in range(_ROUNDS):
        half = factors[band] * hazards / 2
        before = factors
        factors = (exact + np.bincount(band, weights * half / np.tanh(half), size)) / halfway
        if np.allclose(factors, before, rtol=1e-6, atol=0):
            break
    half = factors[band] * hazards / 2
    shapes = exact + np.bincount(band, weights * (half / np.sinh(half)) ** 2, size)
    # A band between two of a user's thresholds may have no failure, and then only its exposure counts.
    return Bands(edges, shapes, np.where(shapes > 0, shapes / factors, exposure) / np.diff(levels))
