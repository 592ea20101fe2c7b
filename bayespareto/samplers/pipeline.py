"""From any log-density to checked draws: by importance sampling, by NUTS, or by one and then the other."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from ..errors import InputError
from ..notices import Notice
from ..numerics.array import Array, Cells, quietly
from . import importance
from .diagnostics import Diagnostics
from .modes import Mode, missed
from .sample import Sample
from .transport import Transport, Transported
from .weights import HIGHEST_K, normalized

FEWEST_EFFECTIVE, _HIGHEST_R_HAT = 400, 1.01
"""What Vehtari et al. (2021) ask of Markov chains."""
_LEAST_WEIGHT = 1e-6
"""Relative to the mean weight. All the lighter draws together hold less than this share of the mass."""
_DRAWS_TO_BRIDGE = 4
"""For each coordinate, so that half of the draws have a covariance of full rank. Set by judgement."""


class LogDensity(Protocol):
    """An unnormalized posterior in unconstrained coordinates."""

    def __call__(self, points: Array) -> Array:
        """Its logarithm at each point, one a row; -inf where there is none."""

    def values(self, points: Array) -> dict[str, Array]:
        """The model's variables at each point."""

    @property
    def modes(self) -> Sequence[Mode]:
        """Heaviest first."""

    @property
    def has_evidence(self) -> bool:
        """Whether its integral is the model's evidence."""


class Chains(NamedTuple):
    """By chain and draw. `effects` are any standardized random effects, which the log-density leaves out."""

    points: Array
    stats: Mapping[str, Cells]
    effects: Mapping[str, Array] = {}


class Unsuitable(Exception):
    """Importance sampling cannot run. The message is a clause that says why."""


def with_fallback(engine: str, by_importance: Callable[[], Sample], by_nuts: Callable[[], Sample]) -> Sample:
    """Sample by the named engine. "auto" takes importance sampling where that passes, and else NUTS."""
    if engine == "nuts":
        return by_nuts()
    try:
        sample = by_importance()
    except Unsuitable as error:
        if engine == "importance":
            raise InputError(f'Importance sampling cannot run, as {error}. Use engine="auto".') from None
        reason = str(error)
    else:
        if engine == "importance" or not sample.problems:
            return sample
        reason = f"importance sampling failed its checks. {sample.diagnostics}"
    return by_nuts().noting([Notice("nuts-fallback", f"NUTS ran because {reason}.")])


def _weight_problems(weighted: importance.Weighted, goal: int, remedy: str) -> Iterator[Notice]:
    if weighted.pareto_k > HIGHEST_K:
        text = f"The importance weights have too heavy a tail (Pareto k {weighted.pareto_k:.2f})."
        yield Notice("heavy-weights", f"{text} {remedy}")
    if weighted.ess < goal:
        text = f"Importance sampling reached {weighted.ess:,.0f} effective draws of {goal:,}."
        yield Notice("few-effective-draws", f"{text} {remedy}")
    if weighted.unvisited > importance.MOST_UNVISITED:
        text = "The posterior is a thin ridge, and the draws may not reach its ends."
        yield Notice("thin-ridge", f"{text} {remedy}")


def of_weights(
    density: LogDensity, weighted: importance.Weighted, draws: int, rng: np.random.Generator, remedy: str
) -> Sample:
    """The sample that some importance draws give, with their checks and the evidence."""
    weights = normalized(weighted.log_weights)
    # The proposal's far tail gives draws of no weight, at which quantities overflow, so they are dropped.
    # The rest are shuffled, so that any part of them is a sample too.
    kept = rng.permutation(np.flatnonzero(weights > _LEAST_WEIGHT * weights.mean()))
    evidence, error = weighted.evidence() if density.has_evidence else (None, None)
    return Sample(
        "importance",
        density.values(weighted.points[kept]),
        normalized(weighted.log_weights[kept]),
        evidence,
        Diagnostics(len(weights), weighted.ess, weighted.pareto_k, log_evidence_error=error),
        notices=tuple(_weight_problems(weighted, draws, remedy)),
    )


def _mixing(points: Array) -> tuple[float, float]:
    """The least effective size and the largest R-hat of some coordinates, by chain, draw and coordinate."""
    from ..arviz_versions import chain_statistic

    if len(points) == 1:  # R-hat needs two
        points = np.stack(np.split(points[0, : points.shape[1] // 2 * 2], 2))
    columns = np.moveaxis(points, -1, 0)
    # A discrete variable may be certain, and tell nothing of the chains.
    varying = [column for column in columns if np.ptp(column) or column[0, 0] % 1] or [columns[0]]
    ess, r_hat = ([chain_statistic(method, column) for column in varying] for method in ("bulk", "r_hat"))
    return float(np.min(ess)), float(np.max(r_hat))


def _chain_problems(measures: Diagnostics, missed_a_mode: bool) -> Iterator[Notice]:
    if measures.divergences:
        text = f"NUTS diverged {measures.divergences} times, even with small steps."
        yield Notice("divergences", f"{text} Try a tighter prior, or fixing a parameter.")
    if measures.r_hat is not None and not measures.r_hat <= _HIGHEST_R_HAT:
        text = f"The chains disagree (R-hat {measures.r_hat:.3f})."
        yield Notice("chains-disagree", f"{text} Raise draws, or tighten the prior.")
    if not measures.ess >= FEWEST_EFFECTIVE:
        text = (
            f"The chains gave only {measures.ess:.0f} effective draws, and intervals need {FEWEST_EFFECTIVE}."
        )
        yield Notice("few-effective-draws", f"{text} Raise draws.")
    if missed_a_mode:
        yield Notice("missed-mode", 'The chains missed a second mode. Try engine="importance".')


@quietly
def of_chains(
    density: LogDensity,
    chains: Chains,
    rng: np.random.Generator,
    engine: str = "nuts",
    transport: Transport | None = None,
) -> Sample:
    """The sample that some Markov chains give. The evidence is bridged through any `transport` map."""
    points = chains.points.reshape(-1, chains.points.shape[-1])
    ess, r_hat = _mixing(np.dstack([chains.points, *chains.effects.values()]))
    divergences = int(chains.stats["diverging"].sum()) if "diverging" in chains.stats else None
    evidence, error = None, None
    if density.has_evidence and np.isfinite(r_hat) and len(points) > _DRAWS_TO_BRIDGE * points.shape[1]:
        bridged = Transported(density, density.modes, transport) if transport else density
        sampled = transport.inverse(points) if transport else points
        evidence, error = importance.bridge_evidence(bridged, sampled.reshape(chains.points.shape), ess, rng)
    measures = Diagnostics(len(points), ess, None, r_hat, divergences, error)
    return Sample(
        engine,
        density.values(points) | {name: effects.ravel() for name, effects in chains.effects.items()},
        np.full(len(points), 1 / len(points)),
        evidence,
        measures,
        {"diverging": np.zeros(chains.points.shape[:2], dtype=bool), **chains.stats},
        tuple(_chain_problems(measures, not chains.effects and missed(density.modes, points))),
    )
