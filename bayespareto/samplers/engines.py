"""The posterior of a family through the pipeline: in which coordinates, and from which proposal."""

from dataclasses import replace

import numpy as np

from ..laws.parameters import Shape
from ..likelihood.groups import MOST_EFFECTS, is_integrable
from ..papers.saadati_nik_gamma_power import gamma_power
from ..progress import Advance
from . import groups, importance, pipeline
from .sample import Sample
from .splice import SpliceDensity
from .target import Target
from .transport import Transport

ENGINES = ("auto", "importance", "nuts")
MOST_DRAWS = 2_000_000
"""A limit on memory, set by judgement."""
_REMEDY = 'Try engine="nuts", a tighter prior, or fixing a parameter.'
_DRAWS_FOR_EVIDENCE = 1000
"""Effective ones, which bound the standard error of the log evidence by about 0.03."""
_THINNING = 3
"""A second run is this many times as long, as chance alone can put a short one's R-hat over 1.01."""


def _first_in_transport(target: Target) -> int | None:
    """The coordinate at which a transport map starts; None for a posterior that cannot have one.

    A threshold comes first. Given the shapes its spread varies a hundredfold, and theirs given it far less.
    """
    likelihood = target.likelihood
    has_few_axes = 1 < len(target.space.axes) <= importance.MOST_FOR_TRANSPORT
    if likelihood.standardized_effects or not has_few_axes:
        return None
    return target.space.index(likelihood.free_threshold) if likelihood.free_threshold else 0


def _is_curved(target: Target) -> bool:
    """Whether two or more shapes trade with a threshold, which always bends the posterior into a funnel."""
    likelihood = target.likelihood
    shapes = [name for name in likelihood.free if isinstance(likelihood.family.parameter(name), Shape)]
    return bool(likelihood.free_threshold) and len(shapes) > 1


def _by_gamma_power(target: Target, draws: int, rng: np.random.Generator, advance: Advance) -> Sample:
    proposal = gamma_power(target.likelihood, target.prior, target.space)
    weighted = importance.draw_until(target, proposal, draws, importance.most_draws(draws), rng, advance)
    return pipeline.of_weights(target, weighted, draws, rng, "Leave proposal out, to use the adaptive one.")


def _by_importance(target: Target, draws: int, rng: np.random.Generator, advance: Advance) -> Sample:
    density: pipeline.LogDensity = target
    remedy = _REMEDY
    if target.likelihood.standardized_effects:
        density, weighted = groups.sample(target, draws, rng, advance)
    elif target.likelihood.free_knot:
        density = SpliceDensity(target)
        weighted = importance.sample(density, density.modes, draws, rng, advance)
        remedy = "Try a simpler body, a tighter prior, or fixing threshold."
    elif (first := _first_in_transport(target)) is not None:
        weighted = importance.sample_or_straighten(
            target, target.modes, first, draws, rng, advance, stop_on_a_ridge=_is_curved(target)
        )
    else:
        weighted = importance.sample(target, target.modes, draws, rng, advance)
    return pipeline.of_weights(density, weighted, draws, rng, remedy)


def _chains(target: Target, draws: int, rng: np.random.Generator, advance: Advance) -> Sample:
    """Chains that fail their checks are run again, for longer and through a transport map."""
    from . import nuts

    if target.likelihood.free_knot:
        density = SpliceDensity(target)
        return pipeline.of_chains(density, nuts.sample_splice(density, draws, rng, advance), rng)
    first = _first_in_transport(target)

    def fitted_transport() -> Transport | None:
        transported = None if first is None else importance.straightened(target, target.modes, first, rng)
        return transported.transport if transported else None

    def sampled(transport: Transport | None, thinning: int) -> Sample:
        chains = nuts.sample(target, transport or target.modes[0], draws, rng, advance, thinning)
        return pipeline.of_chains(target, chains, rng, transport=transport)

    sample = sampled(fitted_transport() if _is_curved(target) else None, 1)
    # Very few draws fail the checks in any coordinates.
    if first is None or not sample.problems or draws < 2 * pipeline.FEWEST_EFFECTIVE:
        return sample
    again = sampled(fitted_transport(), _THINNING)
    return again if len(again.problems) < len(sample.problems) else sample


def _by_nuts(
    target: Target, draws: int, rng: np.random.Generator, advance: Advance, add_evidence: bool
) -> Sample:
    """Chains over random effects give no evidence. To add it, a short run integrates the effects out."""
    sample = _chains(target, draws, rng, advance)
    if not add_evidence:
        return sample
    try:
        short = _by_importance(target, _DRAWS_FOR_EVIDENCE, rng, advance)
    except pipeline.Unsuitable:
        return sample
    if short.problems:
        return sample
    measures = replace(sample.measures, log_evidence_error=short.measures.log_evidence_error)
    return replace(sample, log_evidence=short.log_evidence, measures=measures)


def _chosen_engine(target: Target) -> str:
    """What "auto" means for a target: itself, or the one engine that is worth trying."""
    likelihood = target.likelihood
    if likelihood.standardized_effects:
        structure = likelihood.structure
        return "auto" if is_integrable(structure) and len(structure.groupings) < MOST_EFFECTS else "nuts"
    # Where a splice's threshold defeats importance sampling, its jumps would defeat NUTS all the more.
    return "importance" if likelihood.free_knot else "auto"


def may_need_nuts(target: Target, engine: str) -> bool:
    """Whether a caller that would skip the fallback must allow NUTS all the same."""
    return engine == "nuts" or bool(target.likelihood.standardized_effects)


def run(
    target: Target,
    engine: str,
    draws: int,
    rng: np.random.Generator,
    advance: Advance,
    proposal: str = "adaptive",
) -> Sample:
    if engine == "auto" and proposal == "adaptive":
        engine = _chosen_engine(target)
    by_importance = _by_importance if proposal == "adaptive" else _by_gamma_power
    # After a fallback, importance sampling has failed already.
    add_evidence = engine == "nuts" and bool(target.likelihood.standardized_effects)
    return pipeline.with_fallback(
        engine,
        lambda: by_importance(target, draws, rng, advance),
        lambda: _by_nuts(target, draws, rng, advance, add_evidence),
    )
