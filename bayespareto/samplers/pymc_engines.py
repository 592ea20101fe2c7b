"""The posterior of a user's variable model through the pipeline."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ..errors import InputError
from ..notices import Notice
from ..numerics.array import Array
from ..progress import Advance
from . import importance, pipeline
from .modes import Mode, modes_of
from .sample import Sample

if TYPE_CHECKING:
    from ..distributions.model_graph import ModelGraph

# These were set by judgement, and not measured.
_MOST_FOR_IMPORTANCE, _MOST_ON_REQUEST = 15, 45
"""In more dimensions its weights seldom pass their checks, and the attempt is slow."""
_MOST_FOR_EVIDENCE = 300
_SCATTERED = 1000
"""Draws of the prior, among which starts are sought."""
_JITTERS = np.repeat([1, 3, 10], 200)
"""The standard deviation of each point that is tried about a start with no probability."""


def no_evidence(graph: "ModelGraph") -> str:
    """Why a model has no evidence, if it has none."""
    for variable in graph.variables:
        if variable.is_improper:
            return f"the prior of {variable.name} is improper. Give it a proper one"
        if variable.is_discrete:
            return f"{variable.name} is discrete. Sum it out of the model"
        if variable.is_cut:
            return f"the transform of {variable.name} cuts its prior by an unknown share. Use pm.Truncated"
    if graph.unnormalized:
        return graph.unnormalized[0]
    for name in graph.log_priors.keys() - graph.free.keys():
        return f"the potential {name} leaves the prior's total unknown. Write it as a distribution"
    if sum(graph.sizes) > _MOST_FOR_EVIDENCE:
        return f"bridge sampling does not hold in over {_MOST_FOR_EVIDENCE} dimensions. Use bp.compare"
    return ""


@dataclass(frozen=True)
class ModelDensity:
    """A user's model as a `LogDensity`."""

    graph: "ModelGraph"
    modes: Sequence[Mode] = ()

    def __call__(self, points: Array) -> Array:
        return self.graph(points)

    def values(self, points: Array) -> dict[str, Array]:
        return self.graph.values(points)

    @property
    def has_evidence(self) -> bool:
        return not no_evidence(self.graph)


def _feasible(graph: "ModelGraph", rng: np.random.Generator) -> Array:
    """The model's variable starting point, or else the best of some around it."""
    start = graph.start()
    if graph(start[None])[0] > -np.inf:
        return start
    points = start + rng.standard_normal((_JITTERS.size, start.size)) * _JITTERS[:, None]
    heights = graph(points)
    if heights.max() == -np.inf:
        raise InputError(
            "The model has no probability at or near its starting values of "
            f"{', '.join(list(graph.free)[:8])}. See model.debug(), and end a threshold's prior at the "
            "smallest value."
        )
    return points[heights.argmax()]


def of_chains(
    density: ModelDensity, chains: pipeline.Chains, rng: np.random.Generator, engine: str
) -> Sample:
    """A centred hierarchy is the usual cause of trouble in a user's chains, so its remedy is added."""
    sample = pipeline.of_chains(density, chains, rng, engine)
    if not (sample.notices and density.graph.centred):
        return sample
    first, *others = sample.notices
    advice = (
        f"The prior of {density.graph.centred[0]} depends on other variables, which can make a funnel: write "
        "it as a centre plus a spread times standardized effects (non-centred)."
    )
    return replace(sample, notices=(Notice(first.code, f"{first.text} {advice}"), *others))


def run(graph: "ModelGraph", engine: str, draws: int, rng: np.random.Generator, advance: Advance) -> Sample:
    for variable in graph.variables:
        if variable.is_discrete:
            raise InputError(
                f"{variable.name} is discrete, and our engines need continuous variables. Sample with "
                "pm.sample and give its trace, or sum the variable out of the model."
            )
    start = _feasible(graph, rng)
    is_small = start.size <= (_MOST_ON_REQUEST if engine == "importance" else _MOST_FOR_IMPORTANCE)
    modes = modes_of(graph, start, lambda: graph.scattered(rng, _SCATTERED), rng) if is_small else []
    density = ModelDensity(graph, modes)

    def by_importance() -> Sample:
        if not is_small:
            raise pipeline.Unsuitable(f"{start.size:,} dimensions are too many for importance weights")
        if not modes:
            raise pipeline.Unsuitable("the posterior has no peak to start from, as in a centred hierarchy")
        weighted = importance.sample(density, modes, draws, rng, advance)
        return pipeline.of_weights(density, weighted, draws, rng, 'Try engine="nuts".')

    def by_nuts() -> Sample:
        from . import nuts

        centre = modes[0].point if modes else start
        factor = modes[0].root if modes else None
        chains = nuts.sample_graph(graph.log_density, centre, factor, draws, rng, advance)
        return of_chains(density, chains, rng, "nuts")

    return pipeline.with_fallback(engine, by_importance, by_nuts)
