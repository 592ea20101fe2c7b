"""Thin, curved ridges, whose ends importance sampling can miss while its weights look well."""

from typing import NamedTuple

import numpy as np

from ..numerics.array import Array, Ints
from ..numerics.ascent import Objective
from .mixture import Block, Mixture, choose
from .pair import Shape
from .weights import normalized, resample

_WALKERS, _STEPS = 400, 100


class Walks(NamedTuple):
    """The mass that short Markov chains carried out of the draws' reach, and where the chains ended."""

    unvisited: float
    ends: Array


def thin_blocks(shape: Shape, points: Array, log_weights: Array) -> list[Block]:
    """The sets of coordinates in which the draws span a far greater volume than one component does.

    The components' tails then point off the ridge. The log of that ratio is under 2 for ordinary posteriors
    in three or four dimensions. Under 3, a parabola can already lose 5% of its mass unnoticed.
    """
    weights = normalized(log_weights)
    gaps = points - weights @ points
    covariance = (gaps.T * weights) @ gaps

    def is_thin(columns: Ints, mixture: Mixture) -> bool:
        whole = np.linalg.slogdet(covariance[columns][:, columns])[1] / 2
        return bool(whole - mixture.shares @ np.linalg.slogdet(mixture.roots)[1] > 1.5 + 0.2 * mixture.size)

    return [block for block in shape.blocks() if is_thin(*block)]


def _walked(
    density: Objective, columns: Ints, mixture: Mixture, points: Array, rng: np.random.Generator
) -> Array:
    """Some points after a short Metropolis walk each, in the coordinates that a mixture covers.

    A step takes the shape of a component to which the point may belong, so it follows the ridge. That
    component is an auxiliary variable, whose probability at both ends enters the acceptance ratio.
    """
    heights, belonging = density(points), mixture.log_belonging(points[:, columns])
    rows = np.arange(len(points))
    for _ in range(_STEPS):
        chosen, moved = choose(belonging, rng), points.copy()
        lengths = 1.5 * 0.1 ** rng.random((len(points), 1))
        steps = mixture.roots[chosen] @ rng.standard_normal((len(points), mixture.size, 1))
        moved[:, columns] += lengths * steps[..., 0]
        new_heights, new_belonging = density(moved), mixture.log_belonging(moved[:, columns])
        gain = new_heights - heights + (new_belonging - belonging)[rows, chosen]
        taken = gain > -rng.standard_exponential(len(points))
        points, heights = np.where(taken[:, None], moved, points), np.where(taken, new_heights, heights)
        belonging = np.where(taken[:, None], new_belonging, belonging)
    return points


def explored(
    density: Objective,
    blocks: list[Block],
    log_proposal: Objective,
    points: Array,
    log_weights: Array,
    rng: np.random.Generator,
) -> Walks:
    """Walks from some weighted draws of a proposal, in each block of coordinates in turn.

    Were the draws a fair sample, almost no mass would go to weights above the largest of theirs. The walks
    start mostly from heavy draws, which lie where the proposal gives out.
    """
    weights = normalized(log_weights)
    favour = weights / 3 + 2 / 3 * normalized(2 * log_weights)
    chosen = resample(favour, _WALKERS, rng)
    ends = points[chosen]
    for columns, mixture in blocks:
        ends = _walked(density, columns, mixture, ends, rng)
    escaped = density(ends) - log_proposal(ends) > log_weights.max()
    return Walks(float(np.mean(escaped * weights[chosen] / favour[chosen])), ends)
