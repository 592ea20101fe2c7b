"""Run either engine on a target, and judge what it gives."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ..errors import InputError
from ..numerics.array import Array
from . import importance
from .diagnostics import Diagnostics
from .gamma_power import gamma_power
from .target import Mode, Target
from .weights import HIGHEST_K, normalized

Advance = Callable[[float], None]
_FEWEST_EFFECTIVE = 400


@dataclass(frozen=True)
class Sample:
    """The draws of a posterior. Those of NUTS stand chain after chain, and have its statistics."""

    engine: str
    values: Mapping[str, Array]
    weights: Array
    log_evidence: float | None
    diagnostics: Diagnostics
    stats: Mapping[str, Array] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for array in (self.weights, *self.values.values()):
            array.flags.writeable = False

    @property
    def chains(self) -> int:
        return len(self.stats["diverging"]) if self.stats else 0

    def remarked(self, problems: Sequence[str] = (), notes: Sequence[str] = ()) -> "Sample":
        old = self.diagnostics
        new = dataclasses.replace(old, problems=(*old.problems, *problems), notes=(*old.notes, *notes))
        return dataclasses.replace(self, diagnostics=new)


def by_importance(
    target: Target, draws: int, rng: np.random.Generator, advance: Advance, proposal: str = "adaptive"
) -> Sample:
    if proposal == "adaptive":
        found = importance.sample(target, target.modes, draws, rng, advance)
        remedy = 'Try engine="nuts", a tighter prior, or fixing a parameter.'
    else:
        found = importance.draw_until(target, gamma_power(target), draws, 5 * draws + 2_000_000, rng, advance)
        remedy = "Leave proposal out, to use the adaptive one."
    problems = []
    if found.pareto_k > HIGHEST_K:
        problems.append(
            f"The importance weights have too heavy a tail (Pareto k {found.pareto_k:.2f}). {remedy}"
        )
    if found.ess < draws:
        problems.append(
            f"Importance sampling reached {found.ess:,.0f} effective draws of {draws:,}. {remedy}"
        )
    if found.unvisited > importance.MOST_UNVISITED:
        problems.append(f"The posterior is a thin ridge, and the draws may not reach its ends. {remedy}")
    weights = normalized(found.log_weights)
    # The proposal's far tail gives draws of no weight, at which quantities overflow, so they are dropped.
    # The rest are shuffled, so that any part of them is a sample too.
    kept = rng.permutation(np.flatnonzero(weights > 1e-6 * weights.mean()))
    evidence, error = found.evidence() if target.prior.proper else (None, None)
    diagnostics = Diagnostics(
        len(weights), found.ess, found.pareto_k, log_evidence_error=error, problems=tuple(problems)
    )
    return Sample(
        "importance",
        target.space.values(found.points[kept]),
        normalized(found.log_weights[kept]),
        evidence,
        diagnostics,
    )


def _missed(modes: Sequence[Mode], points: Array) -> bool:
    """Whether a mode of some weight was never come near."""
    distances = (
        np.linalg.norm(np.linalg.solve(mode.root, (points - mode.point).T), axis=0) for mode in modes
    )
    return any(mode.share > 0.05 and distance.min() > 3 for mode, distance in zip(modes, distances))


def by_nuts(target: Target, draws: int, rng: np.random.Generator, advance: Advance) -> Sample:
    from . import nuts
    from .arviz_versions import chain_statistic

    chains = nuts.sample(target, target.modes[0], draws, rng, advance)
    columns, points = (
        np.moveaxis(np.dstack([chains.points, chains.offsets]), -1, 0),
        chains.points.reshape(-1, chains.points.shape[-1]),
    )
    offsets = dict(zip(target.likelihood.offsets, chains.offsets.reshape(len(points), -1).T))
    ess = float(np.min([chain_statistic("bulk", column) for column in columns]))
    r_hat = float(np.max([chain_statistic("r_hat", column) for column in columns]))
    divergences = int(chains.stats["diverging"].sum())
    checks = {
        f"NUTS diverged {divergences} times, even with small steps. Try a tighter prior, "
        "or fixing a parameter.": divergences,
        f"The chains disagree (R-hat {r_hat:.3f}). Raise draws, or tighten the prior.": not r_hat <= 1.01,
        f"NUTS gave only {ess:.0f} effective draws, and intervals need {_FEWEST_EFFECTIVE}. "
        "Raise draws.": not ess >= _FEWEST_EFFECTIVE,
        'The chains missed a second mode. Try engine="importance".': not offsets
        and _missed(target.modes, points),
    }
    evidence, error = None, None
    if target.prior.proper and not offsets:
        evidence, error = importance.bridge_evidence(target, target.modes, chains.points, ess, rng)
    problems = tuple(problem for problem, failed in checks.items() if failed)
    diagnostics = Diagnostics(len(points), ess, None, r_hat, divergences, error, problems=problems)
    weights = np.full(len(points), 1 / len(points))
    return Sample("nuts", target.space.values(points) | offsets, weights, evidence, diagnostics, chains.stats)


def run(
    target: Target,
    engine: str,
    draws: int,
    rng: np.random.Generator,
    advance: Advance,
    proposal: str = "adaptive",
) -> Sample:
    """Sample by the named engine. "auto" takes importance sampling where that passes, and else NUTS."""
    if engine == "importance" and target.likelihood.offsets:
        raise InputError('Group effects have too many dimensions for importance sampling. Use engine="auto".')
    if engine == "nuts" or target.likelihood.offsets:
        return by_nuts(target, draws, rng, advance)
    sample = by_importance(target, draws, rng, advance, proposal)
    if engine == "importance" or sample.diagnostics.ok:
        return sample
    return by_nuts(target, draws, rng, advance).remarked(
        notes=[f"NUTS ran because importance sampling failed its checks. {sample.diagnostics}."]
    )
