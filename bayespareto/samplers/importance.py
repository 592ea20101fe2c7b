"""Adaptive importance sampling of any log-density in a few dimensions."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from ..numerics.array import Array, quietly
from ..numerics.ascent import Objective
from . import ridges
from .mixture import Mixture, covariance_factor, log_total
from .modes import Mode
from .transport import Transport, Transported
from .weights import HIGHEST_K, effective_size, normalized, pareto_k

# Where no reason is given, a number here was set by trial, with no record. Those of the proposal change only
# the efficiency, since the weights correct for any proposal and are then checked.
_FREEDOM, _WIDENING, _ADDED_SHARE = 7.0, 1.2, 0.1
"""Of the first Student-t at each mode. The share that is added keeps a light mode from going untried."""
_MANY_DIMENSIONS, _FAIR_EFFICIENCY = 15, 0.3
"""With so many, the first proposal is narrower, and one this good is kept, as a refit would add noise.
Without either, a regression on 24 covariates took 40 to 55% longer."""
_GOOD_EFFICIENCY = 0.72
"""Adaptation stops here. Without that, fits of two or three parameters took over a third longer."""
_TEMPERING_POWERS = 0.6 ** np.arange(40)
_DRAWS_TO_ADAPT = 25
"""For each coordinate: the effective draws that tempering must leave for EM."""
_LEAST_USED = 1e-3
"""Relative to the mean weight. Lighter draws are left out of a fit, and hold less than this share."""
_EM_STEPS, _EM_STEPS_ON_A_RIDGE, _RIDGE_COMPONENTS = 4, 8, 3
"""The last multiplies an effort's components."""
_USUAL_EFFICIENCY, _OVERSHOOT = 0.87, 1.02
"""They size the first batch and the later ones, so that each is likely to be the last."""
_SMALLEST_BATCH, _LARGEST_BATCH = 400, 200_000
_SMALLEST_GOAL = 1000
"""A smaller goal is allowed as many draws as this one."""
MOST_UNVISITED = 0.0025
"""Short chains reach only a part of what the draws missed: at this figure, up to 3% of the mass."""
_ERROR_PER_UNVISITED = 4
"""So the standard error of the log evidence is raised by a multiple of what they found."""
_LEAST_ON_A_RIDGE = 4000
"""Fewer effective draws leave too much unvisited by chance alone for the chains to judge them."""
_NEAR_THE_LIMIT, _MORE_EXPLORATIONS = (0.5, 2.5), 4
"""Between these multiples of `MOST_UNVISITED` a chain or two decide the verdict, so more are run."""
_BRIDGE_COMPONENTS, _BRIDGE_EM_STEPS, _BRIDGE_ITERATIONS = 4, 15, 50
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
        variance = max(1 / self.ess - 1 / size, 0) + (_ERROR_PER_UNVISITED * self.unvisited) ** 2
        return float(log_total(self.log_weights) - math.log(size)), math.sqrt(variance)


class _Effort(NamedTuple):
    components: int
    rounds: int
    batch: int
    defence: float
    """The defensive component's share. It is doubled while adapting, and trebled in a pilot run."""
    most: int
    """The draws allowed for each effective one asked for."""


# A posterior that defeats one effort gets the next, which keeps what was learnt.
_EFFORTS = (_Effort(4, 5, 800, 0.05, 5), _Effort(8, 8, 2500, 0.12, 15), _Effort(14, 10, 6000, 0.25, 50))


def most_draws(goal: int) -> int:
    """The draws that may ever be spent on so many effective ones. It bounds the memory."""
    return _EFFORTS[0].most * goal + 2_000_000


def around(modes: Sequence[Mode]) -> Mixture:
    """A Student-t at each mode."""
    points, factors, shares = map(np.array, zip(*modes))
    shares = shares + _ADDED_SHARE
    size = points.shape[1]
    # What a wide proposal wastes is multiplied over the dimensions.
    widening, freedom = (_WIDENING, _FREEDOM) if size < _MANY_DIMENSIONS else (1 + 1 / size, 2.0 * size)
    return Mixture(shares / shares.sum(), points, widening * factors, np.full(len(modes), freedom))


def _tempered(log_weights: Array, least: float) -> Array:
    """The weights, raised to a power that leaves at least some effective number of them."""
    for power in _TEMPERING_POWERS:
        if effective_size(weights := normalized(power * log_weights)) >= least:
            break
    return weights


def _adapt(density: Objective, mixture: Mixture, effort: _Effort, rng: np.random.Generator) -> Mixture:
    """Fit the mixture by weighted EM, on the draws of all its rounds (Cornuet et al., 2012)."""
    size = mixture.size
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
        log_proposal = proposal.logpdf(points)
        log_pooled = np.logaddexp(np.append(log_pooled, earlier), log_proposal)
        proposals.append(proposal)
        if new_heights.max() == -np.inf:
            continue
        efficiency = effective_size(normalized(new_heights - log_proposal[-len(new) :])) / len(new)
        if size >= _MANY_DIMENSIONS and efficiency > _FAIR_EFFICIENCY:
            break
        weights = _tempered(heights - log_pooled, _DRAWS_TO_ADAPT * size)
        used = weights > _LEAST_USED / len(weights)
        mixture = mixture.split(effort.components).refitted(points[used], weights[used], _EM_STEPS)
        if efficiency > _GOOD_EFFICIENCY and len(proposals) > 1:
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
        wanted = _OVERSHOOT * drawn * (goal / ess - 1) if ess else first
        size = int(min(max(min(wanted, max(drawn, first)), _SMALLEST_BATCH), _LARGEST_BATCH, most - drawn))
        points.append(new := proposal.draw(rng, size))
        ratio = density(new) - proposal.logpdf(new)
        log_weights = np.append(log_weights, np.where(ratio < np.inf, ratio, -np.inf))
        drawn += size
        ess = effective_size(normalized(log_weights)) if log_weights.max() > -np.inf else 0.0
        advance(ess / goal)
    return Weighted(np.concatenate(points), log_weights, ess, pareto_k(log_weights))


def _explored(
    density: Objective,
    mixture: Mixture,
    proposal: Proposal,
    weighted: Weighted,
    is_final: bool,
    rng: np.random.Generator,
) -> tuple[Weighted, Array]:
    """The draws with the mass that they left unvisited, and some points that reach further."""

    def explore() -> ridges.Exploration:
        return ridges.explored(density, mixture, proposal.logpdf, weighted.points, weighted.log_weights, rng)

    unvisited, ends = explore()
    if is_final and _NEAR_THE_LIMIT[0] < unvisited / MOST_UNVISITED < _NEAR_THE_LIMIT[1]:
        unvisited = float(np.mean([unvisited, *(explore().unvisited for _ in range(_MORE_EXPLORATIONS))]))
    return weighted._replace(unvisited=unvisited), ends


@quietly
def sample(
    density: Objective,
    modes: Sequence[Mode],
    goal: int,
    rng: np.random.Generator,
    advance: Callable[[float], None],
    efforts: int = len(_EFFORTS),
    stop_on_a_ridge: bool = False,
) -> Weighted:
    """Weighted draws of a density. Only those made after the proposal was frozen are kept.

    `stop_on_a_ridge` makes no further effort once the draws are seen to miss the ends of a ridge.
    """
    mixture = around(modes)
    plan = _EFFORTS[:efforts]
    for turn, effort in enumerate((*plan, plan[-1]), start=1):
        mixture = _adapt(density, mixture, effort, rng)
        proposal = mixture.defended(effort.defence)
        most = min(effort.most * max(goal, _SMALLEST_GOAL), most_draws(goal))
        weighted = draw_until(density, proposal, goal, most, rng, advance)
        if not weighted.ess:
            continue
        # Through a transport map, a ridge looks straight as far as the map was learnt.
        if isinstance(density, Transported) or ridges.is_thin(mixture, weighted.points, weighted.log_weights):
            if goal < _LEAST_ON_A_RIDGE:
                most = effort.most * _LEAST_ON_A_RIDGE
                weighted = draw_until(density, proposal, _LEAST_ON_A_RIDGE, most, rng, advance)
            weighted, ends = _explored(density, mixture, proposal, weighted, turn >= efforts, rng)
            mixture = mixture.split(_RIDGE_COMPONENTS * effort.components)
            mixture = mixture.refitted(ends, np.full(len(ends), 1 / len(ends)), _EM_STEPS_ON_A_RIDGE)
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
        used = weights > _LEAST_USED / len(weights)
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
    density: Objective, chains: Array, ess: float, rng: np.random.Generator
) -> tuple[float, float]:
    """The log of a density's integral and its standard error, from Markov chains (Meng and Wong, 1996)."""
    early, late = (half.reshape(-1, chains.shape[-1]) for half in np.array_split(chains, 2, axis=1))
    normal = Mode(early.mean(axis=0), covariance_factor(np.atleast_2d(np.cov(early.T))), 1.0)
    proposal = around([normal]).split(_BRIDGE_COMPONENTS)
    proposal = proposal.refitted(early, np.full(len(early), 1 / len(early)), _BRIDGE_EM_STEPS)
    sampled, proposed = (
        density(points) - proposal.logpdf(points) for points in (late, proposal.draw(rng, len(late)))
    )
    estimate = np.median(sampled)
    for _ in range(_BRIDGE_ITERATIONS):
        above, below = 1 / (1 + np.exp(estimate - proposed)), 1 / (1 + np.exp(sampled - estimate))
        estimate += np.log(above.mean() / below.mean())
    variance = above.var() / above.mean() ** 2 / len(above) + below.var() / below.mean() ** 2 / (ess / 2)
    return float(estimate), math.sqrt(variance)
