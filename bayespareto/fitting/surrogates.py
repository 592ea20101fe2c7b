"""Surrogate likelihoods: cheaper than the full one over a posterior, and each checked against it."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from ..estimators.search import cloud
from ..likelihood import subsample
from ..likelihood.compression import by_gauss
from ..likelihood.likelihood import Likelihood
from ..likelihood.subsample import Subsample
from ..numerics.array import Array, Ints
from ..samplers.sample import Sample
from ..samplers.target import Target
from ..samplers.weights import resample

LARGEST_ERROR = 0.005
"""This error in the log-likelihood changes no probability by more than half a percent of itself."""
_NO_ERROR = 1e-4
"""Gauss's rule goes unreported, so it is used only where its error is not worth a mention."""
_GAUSS_NODES = (14, 28)
"""The sizes of the rule, tried in turn."""
_FINENESS = (1, 3, 9)
"""The sizes of a subsample, tried in turn, as multiples of the usual one."""


def _extremes(values: Mapping[str, Array], among: Ints) -> Ints:
    """The draws at which each parameter is least and greatest."""
    ends = [among[pick(draws[among])] for draws in values.values() for pick in (np.argmin, np.argmax)]
    return np.unique(ends)


def _taken(values: Mapping[str, Array], chosen: Ints) -> dict[str, Array]:
    return {name: draws[chosen] for name, draws in values.items()}


def _extreme_draws(sample: Sample) -> dict[str, Array]:
    likely = resample(sample.weights, 1000, np.random.default_rng(0))
    return _taken(sample.values, _extremes(sample.values, likely))


def _errors(likelihood: Likelihood, values: Mapping[str, Array]) -> Array:
    return likelihood.in_full()(values) - likelihood(values)


def verified(likelihood: Likelihood, sample: Sample) -> Sample | None:
    """A sample with the error of its few rows recorded; None if that error would matter."""
    if not likelihood.whole:
        return sample
    errors = _errors(likelihood, _extreme_draws(sample))
    if not np.ptp(errors) <= LARGEST_ERROR:
        return None
    measures = replace(
        sample.measures, compressed_rows=likelihood.nodes, compression_error=float(np.ptp(errors))
    )
    evidence = None if sample.log_evidence is None else sample.log_evidence + float(errors.mean())
    return replace(sample, measures=measures, log_evidence=evidence)


def is_exact(likelihood: Likelihood, sample: Sample) -> bool:
    return bool(np.abs(_errors(likelihood, _extreme_draws(sample))).max() < _NO_ERROR)


def of_small_data(target: Target) -> Target | None:
    """The target on a few nodes of Gauss's rule, if those are exact around its modes."""
    likelihood = target.likelihood
    if likelihood.whole or likelihood.free_knot or not likelihood.may_approximate:
        return None
    for size in _GAUSS_NODES:
        quick = likelihood.with_surrogate_terms(by_gauss(likelihood.terms, likelihood.edges, size))
        if not quick.whole:
            break
        points = np.vstack([m.point + side * 3 * m.root.T for m in target.modes for side in (1, -1)])
        # Where a point has no probability under either, the difference is NaN.
        if not np.any(np.abs(_errors(quick, target.values(points))) > _NO_ERROR / 3):
            return target.with_likelihood(quick, target.modes)
    return None


class Subsampled:
    """Ever finer subsamples of large data. Each is matched over all that the last one found."""

    def __init__(self, target: Target) -> None:
        self._target = target
        self.drawn: Sample | None = None
        """What the last one gave, once it has failed its check."""

    def __iter__(self) -> Iterator[Target]:
        target, likelihood = self._target, self._target.likelihood
        if not subsample.pays(likelihood):
            return
        rows, modes = Subsample(likelihood), target.modes
        size = subsample.points_needed(likelihood)
        values = target.values(np.vstack([cloud(mode.point, mode.root.T, size) for mode in modes]))
        for fineness in _FINENESS:
            if not subsample.pays(likelihood, fineness):
                return
            if self.drawn:
                some, far = self.drawn.resampled(size), _extreme_draws(self.drawn)
                values = {name: np.append(some[name], far[name]) for name in some}
            yield target.with_likelihood(rows.matched(values, fineness), modes)


def at_draws(likelihood: Likelihood, values: Mapping[str, Array]) -> Array:
    """The log-likelihood at the draws of one posterior, by a subsample where that agrees with it."""
    size, needed = len(values[likelihood.free[0]]), subsample.points_needed(likelihood)
    if likelihood.whole or not subsample.pays(likelihood) or size < 6 * needed:
        return likelihood(values)
    free = {name: values[name] for name in likelihood.free}
    ends = _extremes(free, np.arange(size))
    quick = Subsample(likelihood).matched(_taken(free, np.union1d(ends, np.arange(needed))))
    errors = _errors(quick, _taken(free, _extremes(free, np.setdiff1d(np.arange(size - needed, size), ends))))
    return quick(values) if np.abs(errors).max() <= LARGEST_ERROR else likelihood(values)
