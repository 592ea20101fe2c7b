"""Adaptive importance sampling of any log-density in a few dimensions."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from ..numerics.array import Array, quietly
from ..numerics.ascent import Objective
from .mixture import Mixture, log_total
from .target import Mode
from .weights import HIGHEST_K, effective_size, normalized, pareto_k, resample

_FREEDOM = 7.0
_USUAL_EFFICIENCY = 0.87
_MANY_DIMENSIONS, _FAIR_EFFICIENCY = 15, 0.3
"""With so many, a proposal this good is kept: the noise of a refit would lose more than it gained."""
_WALKERS, _STEPS, _MORE_WALKS = 400, 100, 4
_LEAST_ON_A_RIDGE = 4000
"""Fewer effective draws leave too much unvisited by chance alone for the walks to judge them."""
MOST_UNVISITED = 0.0025
"""Short walks reach only a part of what the draws missed: at this figure, up to 3% of the mass."""


class Proposal(Protocol):
    def draw(self, rng: np.random.Generator, size: int) -> Array: ...

    def logpdf(self, points: Array) -> Array: ...


class Weighted(NamedTuple):
    """Independent draws from one proposal, with the logarithms of their raw weights."""

    points: Array
    log_weights: Array
    ess: float
    pareto_k: float
    unvisited: float = 0.0
    """On a thin ridge: the mass that short Markov chains carried to where the draws hardly reach."""

    def evidence(self) -> tuple[float, float]:
        """The log of the density's integral, and the standard error of that."""
        size = len(self.points)
        variance = max(1 / self.ess - 1 / size, 0) + (4 * self.unvisited) ** 2
        return float(log_total(self.log_weights) - math.log(size)), math.sqrt(variance)


class _Effort(NamedTuple):
    components: int
    rounds: int
    batch: int
    defence: float
    most: int
    """The draws allowed for each effective one asked for."""


# A posterior that defeats one effort gets the next, which keeps what was learnt.
_EFFORTS = (_Effort(4, 5, 800, 0.05, 5), _Effort(8, 8, 2500, 0.12, 15), _Effort(14, 10, 6000, 0.25, 50))


def around(modes: Sequence[Mode]) -> Mixture:
    """A Student-t at each mode. None starts too light to be tried."""
    points, roots, shares = map(np.array, zip(*modes))
    shares, size = shares + 0.1, points.shape[1]
    # What a wide proposal wastes is multiplied over the dimensions.
    widening, freedom = (1.2, _FREEDOM) if size < _MANY_DIMENSIONS else (1 + 1 / size, 2.0 * size)
    return Mixture(shares / shares.sum(), points, widening * roots, np.full(len(modes), freedom))


def _tempered(log_weights: Array, least: float) -> Array:
    """The weights, raised to a power that leaves at least some effective number of them."""
    for power in 0.6 ** np.arange(40):
        if effective_size(weights := normalized(power * log_weights)) >= least:
            break
    return weights


def _adapt(density: Objective, mixture: Mixture, effort: _Effort, rng: np.random.Generator) -> Mixture:
    """Fit the mixture by weighted EM, on the draws of all its rounds (Cornuet et al., 2012)."""
    size = mixture.centres.shape[1]
    points, heights, log_pooled = np.empty((0, size)), np.empty(0), np.empty(0)
    proposals: list[Mixture] = []
    for _ in range(effort.rounds):
        proposal = mixture.defended(2 * effort.defence)
        new = proposal.draw(rng, effort.batch)
        new_heights = density(new)
        points, heights = np.vstack([points, new]), np.append(heights, new_heights)
        earlier = (
            log_total(np.array([p.logpdf(new) for p in proposals]))
            if proposals
            else np.full(len(new), -np.inf)
        )
        log_own = proposal.logpdf(points)
        log_pooled = np.logaddexp(np.append(log_pooled, earlier), log_own)
        proposals.append(proposal)
        if new_heights.max() == -np.inf:
            continue
        efficiency = effective_size(normalized(new_heights - log_own[-len(new) :])) / len(new)
        if size >= _MANY_DIMENSIONS and efficiency > _FAIR_EFFICIENCY:
            break
        weights = _tempered(heights - log_pooled, 25 * size)
        used = weights > 1e-3 / len(weights)
        mixture = mixture.split(effort.components).refitted(points[used], weights[used], steps=4)
        if efficiency > 0.72 and len(proposals) > 1:
            break
    return mixture


@quietly
def draw_until(
    density: Objective,
    proposal: Proposal,
    goal: int,
    most: int,
    rng: np.random.Generator,
    advance: Callable[[float], None],
) -> Weighted:
    """Draw from a fixed proposal until the effective sample size is `goal`, or `most` draws are spent."""
    points, log_weights, drawn, ess = [], np.empty(0), 0, 0.0
    first = goal / _USUAL_EFFICIENCY
    while ess < goal and drawn < most:
        wanted = 1.02 * drawn * (goal / ess - 1) if ess else first
        size = int(min(max(wanted, 400), max(drawn, first, 400), 200_000, most - drawn))
        points.append(new := proposal.draw(rng, size))
        ratio = density(new) - proposal.logpdf(new)
        log_weights, drawn = np.append(log_weights, np.where(ratio < np.inf, ratio, -np.inf)), drawn + size
        ess = effective_size(normalized(log_weights)) if log_weights.max() > -np.inf else 0.0
        advance(ess / goal)
    return Weighted(np.concatenate(points), log_weights, ess, pareto_k(log_weights))


def _on_a_thin_ridge(mixture: Mixture, weighted: Weighted) -> bool:
    """Whether the draws span a far greater volume than one component does, as along a thin, curved ridge.

    The components' tails then point off the ridge, so its ends go unvisited while the weights look well.
    The log of that ratio is under 2 for ordinary posteriors in three or four dimensions.
    """
    weights = normalized(weighted.log_weights)
    gaps = weighted.points - weights @ weighted.points
    whole = np.linalg.slogdet((gaps.T * weights) @ gaps)[1] / 2
    return bool(whole - mixture.shares @ np.linalg.slogdet(mixture.roots)[1] > 1.5 + 0.2 * gaps.shape[1])


def _walked(
    density: Objective, mixture: Mixture, points: Array, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Some points after a short Metropolis walk each, and their log-densities.

    A step takes the shape of a component to which the point may belong, so it follows the ridge. That
    component is an auxiliary variable, whose probability at both ends enters the acceptance ratio.
    """
    heights, belonging, rows = density(points), mixture.log_belonging(points), np.arange(len(points))
    for _ in range(_STEPS):
        chosen = np.argmax(belonging + rng.gumbel(size=belonging.shape), axis=1)
        lengths = 1.5 * 0.1 ** rng.random((len(points), 1))
        moved = points + lengths * (mixture.roots[chosen] @ rng.standard_normal((*points.shape, 1)))[..., 0]
        new_heights, new_belonging = density(moved), mixture.log_belonging(moved)
        gain = new_heights - heights + (new_belonging - belonging)[rows, chosen]
        taken = gain > -rng.standard_exponential(len(points))
        points, heights = np.where(taken[:, None], moved, points), np.where(taken, new_heights, heights)
        belonging = np.where(taken[:, None], new_belonging, belonging)
    return points, heights


def _explored(
    density: Objective, mixture: Mixture, proposal: Proposal, weighted: Weighted, rng: np.random.Generator
) -> tuple[float, Array]:
    """The mass that short walks carry out of the draws' reach, and where those walks end.

    Were the draws a fair sample, almost none would go to weights above the largest of theirs. The walks
    start mostly from heavy draws, which lie where the proposal gives out.
    """
    weights = normalized(weighted.log_weights)
    favour = weights / 3 + 2 / 3 * normalized(2 * weighted.log_weights)
    chosen = resample(favour, _WALKERS, rng)
    ends, heights = _walked(density, mixture, weighted.points[chosen], rng)
    escaped = heights - proposal.logpdf(ends) > weighted.log_weights.max()
    return float(np.mean(escaped * weights[chosen] / favour[chosen])), ends


@quietly
def sample(
    density: Objective,
    modes: Sequence[Mode],
    goal: int,
    rng: np.random.Generator,
    advance: Callable[[float], None],
    efforts: int = len(_EFFORTS),
) -> Weighted:
    """Weighted draws of a density. Only those made after the proposal was frozen are kept."""
    mixture = around(modes)
    last = _EFFORTS[efforts - 1]
    for turn, effort in enumerate((*_EFFORTS[:efforts], last), start=1):
        mixture = _adapt(density, mixture, effort, rng)
        proposal, most = (
            mixture.defended(effort.defence),
            min(effort.most * max(goal, 1000), 5 * goal + 2_000_000),
        )
        weighted = draw_until(density, proposal, goal, most, rng, advance)
        if not weighted.ess:
            continue
        if _on_a_thin_ridge(mixture, weighted):
            if goal < _LEAST_ON_A_RIDGE:
                weighted = draw_until(
                    density, proposal, _LEAST_ON_A_RIDGE, effort.most * _LEAST_ON_A_RIDGE, rng, advance
                )
            unvisited, ends = _explored(density, mixture, proposal, weighted, rng)
            if effort is last and 0.5 < unvisited / MOST_UNVISITED < 2.5:
                # The verdict rests on it, and a walker or two have decided it.
                again = [_explored(density, mixture, proposal, weighted, rng)[0] for _ in range(_MORE_WALKS)]
                unvisited = float(np.mean([unvisited, *again]))
            weighted = weighted._replace(unvisited=unvisited)
            mixture = mixture.split(3 * effort.components).refitted(
                ends, np.full(_WALKERS, 1 / _WALKERS), steps=8
            )
        is_sound = weighted.pareto_k <= HIGHEST_K and weighted.unvisited <= MOST_UNVISITED
        if weighted.ess >= goal and is_sound:
            break
        if weighted.ess < goal and turn == efforts:  # only a near miss is worth making the last effort again
            break
    return weighted


@quietly
def bridge_evidence(
    density: Objective, modes: Sequence[Mode], chains: Array, ess: float, rng: np.random.Generator
) -> tuple[float, float]:
    """The log of a density's integral and its standard error, from Markov chains (Meng and Wong, 1996)."""
    early, late = (half.reshape(-1, chains.shape[-1]) for half in np.array_split(chains, 2, axis=1))
    proposal = around(modes).split(4).refitted(early, np.full(len(early), 1 / len(early)), steps=15)
    own, proposed = (
        density(points) - proposal.logpdf(points) for points in (late, proposal.draw(rng, len(late)))
    )
    estimate = np.median(own)
    for _ in range(50):
        above, below = 1 / (1 + np.exp(estimate - proposed)), 1 / (1 + np.exp(own - estimate))
        estimate += np.log(above.mean() / below.mean())
    variance = above.var() / above.mean() ** 2 / len(above) + below.var() / below.mean() ** 2 / (ess / 2)
    return float(estimate), math.sqrt(variance)
