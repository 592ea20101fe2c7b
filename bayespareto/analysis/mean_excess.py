"""The mean excess over each threshold, from the data's own survival curve."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import within
from ..data.data import Data, rows_of
from ..data.nonparametric import sketch
from ..display import Table
from ..errors import InputError, check_level
from ..numerics.array import Array, quietly
from ..posterior.posterior import Posterior, fit_of
from ..samplers.weights import resample
from .asked import rows_described
from .thresholds import thresholds as weighed_thresholds

_DRAWS, _MOST_THRESHOLDS, _MOST_STEPS = 1000, 150, 1500
_FEWEST_OVER = 3


class _Falls(NamedTuple):
    """Where a survival curve falls, the share of those at risk who fail there, and their number."""

    places: Array
    hazards: Array
    at_risk: Array

    def merged(self, thresholds: Array) -> "_Falls":
        """Fewer falls with the same means and Greenwood's variance, of which none spans a threshold."""
        size = self.places.size
        if size <= _MOST_STEPS:
            return self
        ranks = size - np.geomspace(1, size, _MOST_STEPS).astype(int)
        firsts = np.unique([0, *ranks, *np.searchsorted(self.places, thresholds, side="right")])
        firsts = firsts[firsts < size]
        spared = np.log1p(-np.minimum(self.hazards, 1 - 1e-12))
        masses = self.hazards * np.exp(np.cumsum(spared) - spared)
        places = np.add.reduceat(masses * self.places, firsts) / np.add.reduceat(masses, firsts)
        hazards = -np.expm1(np.add.reduceat(spared, firsts))
        variance = np.add.reduceat(np.expm1(-spared) / self.at_risk, firsts)
        return _Falls(places, hazards, hazards / (1 - hazards) / variance)

    def drawn(self, rng: np.random.Generator) -> Array:
        """The Bayesian bootstrap of a censored sample (Lo, 1993): each hazard is beta."""
        failed = self.hazards * self.at_risk
        return rng.beta(
            np.maximum(failed, 1e-9), np.maximum(self.at_risk - failed, 1e-9), (_DRAWS, failed.size)
        )


def _excesses(places: Array, hazards: Array, last: Array, thresholds: Array) -> Array:
    """By draw and threshold. `last` is the mean of the values that outlast every fall."""
    means = [last]
    for place, hazard in zip(places[::-1], hazards.T[::-1]):
        means.append(hazard * place + np.where(hazard < 1 - 1e-9, (1 - hazard) * means[-1], 0))
    return np.array(means[::-1]).T[:, np.searchsorted(places, thresholds, side="right")] - thresholds


def _beyond_the_end(data: Data, end: float, rng: np.random.Generator) -> Array:
    """Draws of the mean of the values past the end of the data, from the tails that predict best."""
    try:
        found = weighed_thresholds(data, draws=_DRAWS, seed=0)
    except InputError as error:
        raise InputError(
            f"The largest values are censored, so the mean excess needs a fitted tail. {error}"
        ) from None
    means = []
    for post, number in zip(found.posteriors.values(), rng.multinomial(_DRAWS, found.table["weight"])):
        if number:
            fit = fit_of(post)
            means.append(end + fit.law.take(resample(fit.weights, number, rng)).mean_residual_life(end))
    return rng.permutation(np.concatenate(means))


def _usual_thresholds(falls: _Falls, entry: float) -> Array:
    """Closer together at the top, where each value moves the mean."""
    over = np.cumsum((falls.hazards * falls.at_risk)[::-1])[::-1][1:]
    usable = np.append(entry, falls.places[:-1][over >= _FEWEST_OVER - 1e-6])[::-1]
    ranks = np.geomspace(1, usable.size, _MOST_THRESHOLDS).astype(int) - 1
    return np.unique(
        usable[np.union1d(ranks, np.linspace(0, usable.size - 1, _MOST_THRESHOLDS // 3).astype(int))]
    )


@quietly
def mean_excess(
    data: Data | ArrayLike | Posterior, thresholds: ArrayLike | None = None, prob: float = 0.95
) -> Table:
    """The `mean_excess` of the `n` units over each `threshold`, between `lower` and `upper`.

    It is the area under the nonparametric survival curve, with an equal-tailed interval from the Bayesian
    bootstrap. Where the largest values are censored, a fitted tail carries the curve on. Under
    truncation above, it is that of the values inside the window. A posterior stands for the rows that it
    describes.

    Examples
    --------
    >>> bp.mean_excess(bp.datasets.load("rain"), [30, 40])["mean_excess"].round(2).tolist()
    [9.08, 11.94]
    """
    observed = rows_described(data)
    tail = (1 - check_level(prob)) / 2
    rng = np.random.default_rng(0)
    steps = sketch(observed)[0]
    entry = float(observed.truncated_below.min())
    if not steps.upper.size:
        raise InputError("Every row is right-censored, so the data show no mean excess.")
    falls = _Falls(steps.lower / 2 + steps.upper / 2, steps.hazard, steps.at_risk)
    given = (
        _usual_thresholds(falls, entry)
        if thresholds is None
        else within(thresholds, "thresholds", entry, np.inf).ravel()
    )
    if np.any(given >= falls.places[-1]) or given.size > 10 * _MOST_THRESHOLDS:
        raise InputError(
            f"Give up to {10 * _MOST_THRESHOLDS:,} thresholds, below the last failure, {falls.places[-1]:g}."
        )
    falls = falls.merged(given)
    end = rows_of(observed).largest
    is_cut_short = steps.survival[-1] > 1e-6 / observed.n
    last = _beyond_the_end(observed, end, rng) if is_cut_short else np.full(_DRAWS, falls.places[-1])
    middle = _excesses(falls.places, falls.hazards[None], np.median(last, keepdims=True), given)[0]
    ends = np.quantile(
        _excesses(falls.places, falls.drawn(rng), last, given),
        [tail, 1 - tail],
        axis=0,
        method="inverted_cdf",
    )
    order = np.argsort(recorded := rows_of(observed).recorded)
    over = np.append(np.cumsum(observed.count[order][::-1])[::-1], 0)[
        np.searchsorted(recorded[order], given, "right")
    ]
    table = Table({"threshold": given, "n": over, "mean_excess": middle, "lower": ends[0], "upper": ends[1]})
    notes = (
        [f"Past {end:,.6g}, where the data end, a fitted generalized Pareto tail carries the curve on."]
        if is_cut_short
        else []
    )
    return table.described((), notes)
