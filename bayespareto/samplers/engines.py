"""Run either engine on a target, and judge what it gives."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..laws.parameters import Shape
from ..likelihood.groups import MOST_EFFECTS, is_integrable
from ..notices import Notice
from ..numerics.array import Array
from ..progress import Advance
from . import groups, importance
from .diagnostics import Diagnostics
from .gamma_power import gamma_power
from .sample import Sample
from .target import Mode, Target
from .transport import Transported
from .unfolding import Unfolded
from .weights import HIGHEST_K, normalized

ENGINES = ("auto", "importance", "nuts")
MOST_DRAWS = 2_000_000
_FEWEST_EFFECTIVE, _HIGHEST_R_HAT = 400, 1.01
"""What Vehtari et al. (2021) ask of Markov chains."""
_REMEDY = 'Try engine="nuts", a tighter prior, or fixing a parameter.'
_DRAWS_FOR_EVIDENCE = 1000
_THINNING = 3
"""A second run is this many times as long, as chance alone can put a short one's R-hat over 1.01."""
_WEIGHTY_MODE, _NEAR = 0.05, 3.0
"""A mode with this share of the mass must be visited, to within this many of its standard deviations."""


def _importance_problems(weighted: importance.Weighted, goal: int, remedy: str) -> Iterator[Notice]:
    if weighted.pareto_k > HIGHEST_K:
        text = f"The importance weights have too heavy a tail (Pareto k {weighted.pareto_k:.2f})."
        yield Notice("heavy-weights", f"{text} {remedy}")
    if weighted.ess < goal:
        text = f"Importance sampling reached {weighted.ess:,.0f} effective draws of {goal:,}."
        yield Notice("few-effective-draws", f"{text} {remedy}")
    if weighted.unvisited > importance.MOST_UNVISITED:
        text = "The posterior is a thin ridge, and the draws may not reach its ends."
        yield Notice("thin-ridge", f"{text} {remedy}")


def _surface(target: Target) -> Target | Unfolded:
    """The posterior in coordinates in which it is smooth enough to sample."""
    return Unfolded(target) if target.likelihood.free_knot else target


def _first_in_transport(target: Target) -> int | None:
    """The coordinate at which a transport map starts; None for a posterior that cannot have one.

    A threshold comes first. Given the shapes its spread varies a hundredfold, and theirs given it far less.
    """
    likelihood = target.likelihood
    has_few_axes = 1 < len(target.space.axes) <= importance.MOST_FOR_TRANSPORT
    if likelihood.free_knot or likelihood.standardized_effects or not has_few_axes:
        return None
    return target.space.index(likelihood.free_threshold) if likelihood.free_threshold else 0


def _is_curved(target: Target) -> bool:
    """Whether two or more shapes trade with a threshold, which always bends the posterior into a funnel."""
    likelihood = target.likelihood
    shapes = [name for name in likelihood.free if isinstance(likelihood.family.parameter(name), Shape)]
    return bool(likelihood.free_threshold) and len(shapes) > 1


def by_importance(
    target: Target, draws: int, rng: np.random.Generator, advance: Advance, proposal: str = "adaptive"
) -> Sample:
    surface, remedy = _surface(target), _REMEDY
    if proposal != "adaptive":
        weighted = importance.draw_until(
            target, gamma_power(target), draws, 5 * draws + 2_000_000, rng, advance
        )
        remedy = "Leave proposal out, to use the adaptive one."
    elif isinstance(surface, Unfolded):
        weighted = importance.sample(surface, surface.modes, draws, rng, advance, border=surface.border)
        remedy = "Try a simpler body, a tighter prior, or fixing threshold."
    elif (first := _first_in_transport(target)) is not None:
        weighted = importance.sample_or_straighten(
            target, target.modes, first, draws, rng, advance, stop_on_a_ridge=_is_curved(target)
        )
    else:
        weighted = importance.sample(target, target.modes, draws, rng, advance)
    return weighted_sample(weighted, surface.values, target.prior.proper, draws, rng, remedy)


def weighted_sample(
    weighted: importance.Weighted,
    values_at: Callable[[Array], Mapping[str, Array]],
    has_evidence: bool,
    draws: int,
    rng: np.random.Generator,
    remedy: str,
) -> Sample:
    weights = normalized(weighted.log_weights)
    # The proposal's far tail gives draws of no weight, at which quantities overflow, so they are dropped.
    # The rest are shuffled, so that any part of them is a sample too.
    kept = rng.permutation(np.flatnonzero(weights > 1e-6 * weights.mean()))
    evidence, error = weighted.evidence() if has_evidence else (None, None)
    return Sample(
        "importance",
        values_at(weighted.points[kept]),
        normalized(weighted.log_weights[kept]),
        evidence,
        Diagnostics(len(weights), weighted.ess, weighted.pareto_k, log_evidence_error=error),
        notices=tuple(_importance_problems(weighted, draws, remedy)),
    )


def missed(modes: Sequence[Mode], points: Array) -> bool:
    """Whether chains that started at the heaviest mode never came near another of some weight.

    A mode's share is of the mass near the modes. If the chains left even the heaviest for good, the mass lies
    elsewhere, and the shares say nothing. So it is with the joint mode of random effects, in a funnel's neck.
    """
    # In many dimensions, a normal law's own draws lie at about the root of their number from its centre.
    near = max(_NEAR, math.sqrt(points.shape[1]))

    def is_visited(mode: Mode) -> bool:
        distances = np.linalg.norm(np.linalg.solve(mode.root, (points - mode.point).T), axis=0)
        return bool(distances.min() <= near)

    others = [mode for mode in modes[1:] if mode.share > _WEIGHTY_MODE]
    return not all(map(is_visited, others)) and is_visited(modes[0])


def mixing(points: Array) -> tuple[float, float]:
    """The least effective size and the largest R-hat of some coordinates, by chain, draw and coordinate."""
    from ..arviz_versions import chain_statistic

    if len(points) == 1:  # R-hat needs two
        points = np.stack(np.split(points[0, : points.shape[1] // 2 * 2], 2))
    columns = np.moveaxis(points, -1, 0)
    # A discrete variable may be certain, and tell nothing of the chains.
    varying = [column for column in columns if np.ptp(column) or column[0, 0] % 1] or [columns[0]]
    ess, r_hat = ([chain_statistic(method, column) for column in varying] for method in ("bulk", "r_hat"))
    return float(np.min(ess)), float(np.max(r_hat))


def chain_problems(divergences: int, r_hat: float, ess: float, missed_a_mode: bool) -> Iterator[Notice]:
    if divergences:
        yield Notice(
            "divergences",
            f"NUTS diverged {divergences} times, even with small steps. Try a tighter prior, or fixing a "
            "parameter.",
        )
    if not r_hat <= _HIGHEST_R_HAT:
        text = f"The chains disagree (R-hat {r_hat:.3f}). Raise draws, or tighten the prior."
        yield Notice("chains-disagree", text)
    if not ess >= _FEWEST_EFFECTIVE:
        text = f"The chains gave only {ess:.0f} effective draws, and intervals need {_FEWEST_EFFECTIVE}."
        yield Notice("few-effective-draws", f"{text} Raise draws.")
    if missed_a_mode:
        yield Notice("missed-mode", 'The chains missed a second mode. Try engine="importance".')


def _of_chains(
    target: Target,
    transported: Transported | None,
    draws: int,
    rng: np.random.Generator,
    advance: Advance,
    thinning: int = 1,
) -> Sample:
    from . import nuts

    surface = _surface(target)
    if isinstance(surface, Unfolded):
        chains = nuts.sample_unfolded(surface, draws, rng, advance)
    else:
        start = transported.transport if transported else target.modes[0]
        chains = nuts.sample(target, start, draws, rng, advance, thinning)
    points = chains.points.reshape(-1, chains.points.shape[-1])
    standardized_effects = dict(
        zip(target.likelihood.standardized_effects, chains.standardized_effects.reshape(len(points), -1).T)
    )
    ess, r_hat = mixing(np.dstack([chains.points, chains.standardized_effects]))
    divergences = int(chains.stats["diverging"].sum())
    # The target's modes and its integral leave out any group offsets.
    missed_a_mode = not standardized_effects and missed(surface.modes, points)
    evidence, error = None, None
    if target.prior.proper and not standardized_effects:
        density = transported or surface
        sampled = transported.transport.inverse(points) if transported else points
        evidence, error = importance.bridge_evidence(
            density, density.modes, sampled.reshape(chains.points.shape), ess, rng
        )
    return Sample(
        "nuts",
        surface.values(points) | standardized_effects,
        np.full(len(points), 1 / len(points)),
        evidence,
        Diagnostics(len(points), ess, None, r_hat, divergences, error),
        chains.stats,
        tuple(chain_problems(divergences, r_hat, ess, missed_a_mode)),
    )


def by_nuts(target: Target, draws: int, rng: np.random.Generator, advance: Advance) -> Sample:
    """Chains that fail their checks are run again, for longer and through a transport map."""
    first = _first_in_transport(target)
    if first is None:
        return _of_chains(target, None, draws, rng, advance)
    transported = importance.straightened(target, target.modes, first, rng) if _is_curved(target) else None
    sample = _of_chains(target, transported, draws, rng, advance)
    # Very few draws fail the checks in any coordinates.
    if not sample.problems or draws < 2 * _FEWEST_EFFECTIVE:
        return sample
    transported = importance.straightened(target, target.modes, first, rng)
    again = _of_chains(target, transported, draws, rng, advance, _THINNING)
    return again if len(again.problems) < len(sample.problems) else sample


def _with_effects_integrated(
    target: Target, draws: int, rng: np.random.Generator, advance: Advance
) -> Sample | None:
    found = groups.sample(target, draws, rng, advance)
    return weighted_sample(*found, target.prior.proper, draws, rng, _REMEDY) if found else None


def _after_failing(sample: Sample) -> Notice:
    return Notice(
        "nuts-fallback", f"NUTS ran because importance sampling failed its checks. {sample.diagnostics}."
    )


def _of_groups(target: Target, engine: str, draws: int, rng: np.random.Generator, advance: Advance) -> Sample:
    """The effects of one factor can be integrated out, which gives the evidence on either engine."""
    structure = target.likelihood.structure
    if not is_integrable(structure):
        if engine == "importance":
            raise InputError(
                f"Importance sampling takes the groups of one factor, with up to {MOST_EFFECTS} effects "
                'each. Use engine="auto".'
            )
        return by_nuts(target, draws, rng, advance)
    if engine == "nuts" or (engine == "auto" and len(structure.groupings) == MOST_EFFECTS):
        chains = by_nuts(target, draws, rng, advance)
        other = _with_effects_integrated(target, _DRAWS_FOR_EVIDENCE, rng, advance)
        if other is None or other.problems:
            return chains
        measures = replace(chains.measures, log_evidence_error=other.measures.log_evidence_error)
        return replace(chains, log_evidence=other.log_evidence, measures=measures)
    sample = _with_effects_integrated(target, draws, rng, advance)
    if sample and (engine == "importance" or not sample.problems):
        return sample
    cause = "the likelihood is too rough in the group effects for them to be integrated out"
    if engine == "importance":
        raise InputError(f'Importance sampling cannot run, as {cause}. Use engine="auto".')
    notice = _after_failing(sample) if sample else Notice("nuts-fallback", f"NUTS ran because {cause}.")
    return by_nuts(target, draws, rng, advance).noting([notice])


def run(
    target: Target,
    engine: str,
    draws: int,
    rng: np.random.Generator,
    advance: Advance,
    proposal: str = "adaptive",
) -> Sample:
    """Sample by the named engine. "auto" takes importance sampling where that passes, and else NUTS."""
    if target.likelihood.standardized_effects and proposal == "adaptive":
        return _of_groups(target, engine, draws, rng, advance)
    if engine == "nuts":
        return by_nuts(target, draws, rng, advance)
    sample = by_importance(target, draws, rng, advance, proposal)
    # Where a splice's threshold defeats importance sampling, its jumps would defeat NUTS all the more.
    if engine == "importance" or not sample.problems or target.likelihood.free_knot:
        return sample
    return by_nuts(target, draws, rng, advance).noting([_after_failing(sample)])
