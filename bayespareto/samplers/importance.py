"""Adaptive importance sampling of any log-density in a few dimensions."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from ..numerics.array import Array, quietly
from ..numerics.ascent import Objective
from . import ridges
from .mixture import Block, Mixture, log_total
from .pair import Pair, Shape
from .target import Mode
from .transport import Transport, Transported
from .weights import HIGHEST_K, effective_size, normalized, pareto_k

_FREEDOM = 7.0
_USUAL_EFFICIENCY = 0.87
_MANY_DIMENSIONS, _FAIR_EFFICIENCY = 15, 0.3
"""With so many, a proposal this good is kept: the noise of a refit would lose more than it gained."""
_MORE_WALKS = 4
_LEAST_ON_A_RIDGE = 4000
"""Fewer effective draws leave too much unvisited by chance alone for the walks to judge them."""
MOST_UNVISITED = 0.0025
"""Short walks reach only a part of what the draws missed: at this figure, up to 3% of the mass."""
MOST_FOR_TRANSPORT = 12
"""Coordinates. With more, the few basis functions of a transport map would seldom lie along a ridge."""
_PILOT_DRAWS, _LEAST_TO_LEARN_FROM = 6000, 300
_MOST_PILOTS, _GOOD_PILOT = 8, 0.5
"""A map is refitted until its draws are this efficient. The ridges tried took two or three fits."""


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

    def is_sound(self, goal: int) -> bool:
        return self.ess >= goal and self.pareto_k <= HIGHEST_K and self.unvisited <= MOST_UNVISITED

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
_EFFORTS_IN_PAIRS = (_Effort(6, 5, 1000, 0.08, 8), *_EFFORTS[1:])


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


def _adapt(density: Objective, mixture: Shape, effort: _Effort, rng: np.random.Generator) -> Shape:
    """Fit the mixture by weighted EM, on the draws of all its rounds (Cornuet et al., 2012)."""
    size = mixture.size
    points, heights, log_pooled = np.empty((0, size)), np.empty(0), np.empty(0)
    proposals: list[Shape] = []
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


def _checked_by_walks(
    density: Objective,
    blocks: list[Block],
    proposal: Proposal,
    weighted: Weighted,
    is_final: bool,
    rng: np.random.Generator,
) -> tuple[Weighted, Array]:
    """The draws with the mass that they left unvisited, and some points that reach further."""

    def walks() -> ridges.Walks:
        return ridges.explored(density, blocks, proposal.logpdf, weighted.points, weighted.log_weights, rng)

    unvisited, ends = walks()
    if is_final and 0.5 < unvisited / MOST_UNVISITED < 2.5:
        # The verdict rests on it, and a walker or two have decided it.
        unvisited = float(np.mean([unvisited, *(walks().unvisited for _ in range(_MORE_WALKS))]))
    return weighted._replace(unvisited=unvisited), ends


@quietly
def sample(
    density: Objective,
    modes: Sequence[Mode],
    goal: int,
    rng: np.random.Generator,
    advance: Callable[[float], None],
    efforts: int = len(_EFFORTS),
    border: int | None = None,
    stop_on_a_ridge: bool = False,
) -> Weighted:
    """Weighted draws of a density. Only those made after the proposal was frozen are kept.

    With a `border`, the proposal is a `Pair` whose second set of coordinates starts there.
    `stop_on_a_ridge` makes no further effort once the draws are seen to miss the ends of a ridge.
    """
    shape: Shape = around(modes) if border is None else Pair.of(around(modes), border)
    plan = (_EFFORTS if border is None else _EFFORTS_IN_PAIRS)[:efforts]
    for turn, effort in enumerate((*plan, plan[-1]), start=1):
        shape = _adapt(density, shape, effort, rng)
        proposal = shape.defended(effort.defence)
        most = min(effort.most * max(goal, 1000), 5 * goal + 2_000_000)
        weighted = draw_until(density, proposal, goal, most, rng, advance)
        if not weighted.ess:
            continue
        thin = ridges.thin_blocks(shape, weighted.points, weighted.log_weights)
        if isinstance(density, Transported):  # it looks straight as far as the map was learnt
            thin = shape.blocks()
        if thin:
            if goal < _LEAST_ON_A_RIDGE:
                most = effort.most * _LEAST_ON_A_RIDGE
                weighted = draw_until(density, proposal, _LEAST_ON_A_RIDGE, most, rng, advance)
            weighted, ends = _checked_by_walks(density, thin, proposal, weighted, turn >= efforts, rng)
            shape = shape.split(3 * effort.components).refitted(
                ends, np.full(len(ends), 1 / len(ends)), steps=8
            )
        if weighted.is_sound(goal) or (stop_on_a_ridge and weighted.unvisited > MOST_UNVISITED):
            break
        if weighted.ess < goal and turn == efforts:  # only a near miss is worth making the last effort again
            break
    return weighted


def _pilot(density: Objective, modes: Sequence[Mode], rng: np.random.Generator) -> Weighted:
    effort = _EFFORTS[0]
    proposal = _adapt(density, around(modes), effort, rng).defended(3 * effort.defence)
    return draw_until(density, proposal, _PILOT_DRAWS, _PILOT_DRAWS, rng, lambda _: None)


@quietly
def straightened(
    density: Objective, modes: Sequence[Mode], first: int, rng: np.random.Generator
) -> Transported | None:
    """The density under a transport map that starts at the coordinate `first`; None if none can be fitted.

    Each map is fitted to draws made through the last, and so reaches further along a ridge.
    """
    pilot = _pilot(density, modes, rng)
    points, transported = pilot.points, None
    for turn in range(_MOST_PILOTS):
        if np.count_nonzero(pilot.log_weights > -np.inf) < _LEAST_TO_LEARN_FROM:
            break
        weights = _tempered(pilot.log_weights, _LEAST_TO_LEARN_FROM)
        used = weights > 1e-3 / len(weights)
        try:
            transport = Transport.fitted(points[used], weights[used] / weights[used].sum(), first)
        except np.linalg.LinAlgError:
            break
        if not all(np.isfinite(numbers).all() for numbers in transport):
            break
        transported = Transported(density, modes, transport)
        if turn and pilot.ess > _GOOD_PILOT * _PILOT_DRAWS:
            break
        pilot = _pilot(transported, transported.modes, rng)
        points = transport.points(pilot.points)
    return transported


def sample_or_straighten(
    density: Objective,
    modes: Sequence[Mode],
    first: int,
    goal: int,
    rng: np.random.Generator,
    advance: Callable[[float], None],
    stop_on_a_ridge: bool = False,
) -> Weighted:
    """Weighted draws of a density, made again through a transport map if they fail their checks."""
    plain = sample(density, modes, goal, rng, advance, stop_on_a_ridge=stop_on_a_ridge)
    if plain.is_sound(goal) or not (transported := straightened(density, modes, first, rng)):
        return plain
    weighted = sample(transported, transported.modes, goal, rng, advance)
    if not weighted.is_sound(goal) and weighted.ess < min(plain.ess, goal):
        return plain
    return weighted._replace(points=transported.transport.points(weighted.points))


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
