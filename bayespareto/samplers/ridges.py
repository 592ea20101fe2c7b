"""Thin, curved ridges, whose ends importance sampling can miss while its weights look well."""

from typing import NamedTuple

import numpy as np

from ..numerics.array import Array
from ..numerics.ascent import Objective
from .mixture import Mixture
from .weights import normalized, resample

_THIN, _THIN_PER_COORDINATE = 1.5, 0.2
"""The log of the ratio of volumes from which a posterior is thin. It is under 2 for ordinary ones in three or
four dimensions. Under 3, a parabola can already lose 5% of its mass unnoticed."""
# These were set by trial on thin parabolas, with no record.
_CHAINS, _STEPS = 400, 100
_LONGEST_STEP, _SHORTEST_SHARE = 1.5, 0.1
"""A step's length is log-uniform, from a share of the longest. It is in a component's standard deviations."""
_FAIR_STARTS = 1 / 3
"""The share of the chains that start in proportion to the weights. The rest follow the weights' squares."""


class Exploration(NamedTuple):
    """The mass that short Metropolis chains carried out of the draws' reach, and where the chains ended."""

    unvisited: float
    ends: Array


def is_thin(mixture: Mixture, points: Array, log_weights: Array) -> bool:
    """Whether the draws span far more volume than one component, whose tails then point off the ridge."""
    weights = normalized(log_weights)
    gaps = points - weights @ points
    whole = np.linalg.slogdet((gaps.T * weights) @ gaps)[1] / 2
    component = mixture.shares @ np.linalg.slogdet(mixture.factors)[1]
    return bool(whole - component > _THIN + _THIN_PER_COORDINATE * mixture.size)


def _metropolis(density: Objective, mixture: Mixture, points: Array, rng: np.random.Generator) -> Array:
    """Some points after a short Metropolis chain each.

    A step takes the shape of a component to which the point may belong, so it follows the ridge. That
    component is an auxiliary variable, whose probability at both ends enters the acceptance ratio.
    """
    heights = density(points)
    log_chances = mixture.log_responsibilities(points)
    rows = np.arange(len(points))
    for _ in range(_STEPS):
        chosen = np.argmax(log_chances + rng.gumbel(size=log_chances.shape), axis=1)
        lengths = _LONGEST_STEP * _SHORTEST_SHARE ** rng.random((len(points), 1))
        steps = mixture.factors[chosen] @ rng.standard_normal((len(points), mixture.size, 1))
        moved = points + lengths * steps[..., 0]
        new_heights = density(moved)
        new_log_chances = mixture.log_responsibilities(moved)
        gain = new_heights - heights + (new_log_chances - log_chances)[rows, chosen]
        taken = gain > -rng.standard_exponential(len(points))
        points = np.where(taken[:, None], moved, points)
        heights = np.where(taken, new_heights, heights)
        log_chances = np.where(taken[:, None], new_log_chances, log_chances)
    return points


def explored(
    density: Objective,
    mixture: Mixture,
    log_proposal: Objective,
    points: Array,
    log_weights: Array,
    rng: np.random.Generator,
) -> Exploration:
    """Metropolis chains from some weighted draws of a proposal.

    Were the draws a fair sample, almost no mass would go to weights above the largest of theirs. The chains
    start mostly from heavy draws, which lie where the proposal gives out.
    """
    weights = normalized(log_weights)
    favour = _FAIR_STARTS * weights + (1 - _FAIR_STARTS) * normalized(2 * log_weights)
    chosen = resample(favour, _CHAINS, rng)
    ends = _metropolis(density, mixture, points[chosen], rng)
    escaped = density(ends) - log_proposal(ends) > log_weights.max()
    return Exploration(float(np.mean(escaped * weights[chosen] / favour[chosen])), ends)
