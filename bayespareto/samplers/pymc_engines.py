"""Either engine on a user's own model, or the draws that the user already has."""

from typing import TYPE_CHECKING

import numpy as np
from scipy.optimize import minimize

from ..errors import InputError
from ..notices import Notice
from ..numerics.array import Array, Cells, quietly
from ..numerics.ascent import Objective, newton_ascent
from ..progress import Advance
from . import engines, importance
from .diagnostics import Diagnostics
from .sample import Sample
from .target import Mode, modes_at

if TYPE_CHECKING:
    from ..distributions.model_graph import ModelGraph

_MOST_FOR_IMPORTANCE = 15
"""In more dimensions its weights seldom pass their checks, and the attempt is slow."""
_MOST_FOR_EVIDENCE = 300
_STARTS, _REACH = 8, 60.0


def no_evidence(graph: "ModelGraph") -> str:
    """Why a model has no evidence, if it has none."""
    for own in graph.variables:
        if own.is_improper:
            return f"the prior of {own.name} is improper. Give it a proper one"
        if own.is_discrete:
            return f"{own.name} is discrete. Sum it out of the model"
        if own.is_cut:
            return (
                f"the transform of {own.name} cuts its prior, by a share that is not known. Use pm.Truncated"
            )
    if graph.unnormalized:
        return graph.unnormalized[0]
    for name in graph.log_priors.keys() - graph.free.keys():
        return f"the potential {name} leaves the prior's total unknown. Write it as a distribution"
    if sum(graph.sizes) > _MOST_FOR_EVIDENCE:
        return f"bridge sampling does not hold in over {_MOST_FOR_EVIDENCE} dimensions. Use bp.compare"
    return ""


def _feasible(graph: "ModelGraph", rng: np.random.Generator) -> Array:
    """The model's own starting point, or else the best of some around it."""
    start = graph.start()
    if graph(start[None])[0] > -np.inf:
        return start
    points = start + rng.standard_normal((600, start.size)) * np.repeat([1, 3, 10], 200)[:, None]
    heights = graph(points)
    if heights.max() == -np.inf:
        raise InputError(
            "The model has no probability at or near its starting values of "
            f"{', '.join(list(graph.free)[:8])}. See model.debug(), and end a threshold's prior at the "
            "smallest value."
        )
    return points[heights.argmax()]


def _roughly_up(density: Objective, start: Array) -> tuple[Array, Array]:
    """A point near a mode, however far that is, and a unit for each coordinate there."""

    def cost(point: Array) -> tuple[float, Array]:
        steps = np.diag(1e-6 * np.maximum(np.abs(point), 1))
        heights = density(np.vstack([point, point + steps, point - steps]))
        up, down = np.split(heights[1:], 2)
        return min(-heights[0], 1e300), np.nan_to_num((down - up) / (2 * np.diag(steps)), posinf=0, neginf=0)

    found = minimize(cost, start, jac=True, method="BFGS", options={"maxiter": 200, "gtol": 1e-7})
    return found.x, np.clip(np.nan_to_num(np.sqrt(np.diag(found.hess_inv))), 1, 1 + np.abs(found.x))


def _across_the_prior(graph: "ModelGraph", rng: np.random.Generator) -> Array:
    """Starts for modes that lie far apart: the best draw of the prior in each band of each coordinate."""
    points = graph.scattered(rng, 1000)
    heights = graph(points)
    order = np.argsort(-heights)[: np.count_nonzero(heights > -np.inf)]
    bands = np.argsort(np.argsort(points, axis=0), axis=0) * _STARTS // len(points)
    ranks = np.unique(np.concatenate([np.unique(own, return_index=True)[1] for own in bands[order].T]))
    return points[order[ranks[: 2 * _STARTS]]]


@quietly
def _modes(density: "ModelGraph", start: Array, rng: np.random.Generator) -> list[Mode]:
    """None at all where the density rises without a peak, as it does into the neck of a funnel."""
    centre, units = _roughly_up(density, start)
    spread = rng.standard_normal((_STARTS, start.size)) * np.linspace(0.5, 3, _STARTS)[:, None]
    starts = np.vstack([np.zeros(start.size), (start - centre) / units, spread])
    starts = np.vstack([starts, (_across_the_prior(density, rng) - centre) / units])
    reach = _REACH + np.abs(starts).max(axis=0)
    optima = newton_ascent(lambda points: density(centre + points * units), starts, reach)
    peaks = [
        optimum
        for optimum in optima
        if np.all(np.abs(optimum.point) < reach) and 0 < np.linalg.eigvalsh(optimum.curvature)[0] < np.inf
    ]
    if not peaks or peaks[0] is not optima[0] or np.linalg.cond(peaks[0].curvature) > 1e14:
        return []
    return [
        Mode(centre + mode.point * units, units[:, None] * mode.root, mode.share) for mode in modes_at(peaks)
    ]


def _by_importance(
    graph: "ModelGraph", modes: list[Mode], draws: int, rng: np.random.Generator, advance: Advance
) -> Sample:
    weighted = importance.sample(graph, modes, draws, rng, advance)
    return engines.weighted_sample(
        weighted, graph.values, not no_evidence(graph), draws, rng, 'Try engine="nuts".'
    )


def _with_advice(graph: "ModelGraph", problems: list[Notice]) -> tuple[Notice, ...]:
    """A centred hierarchy is the usual cause of trouble in a model of one's own, and has a remedy."""
    if not (problems and graph.centred):
        return tuple(problems)
    advice = (
        f"The prior of {graph.centred[0]} depends on other variables, which can make a funnel: write it as a "
        "centre plus a spread times standardized effects (non-centred)."
    )
    return Notice(problems[0].code, f"{problems[0].text} {advice}"), *problems[1:]


@quietly
def of_chains(
    graph: "ModelGraph",
    engine: str,
    points: Array,
    stats: dict[str, Cells],
    rng: np.random.Generator,
    modes: list[Mode] | None = None,
) -> Sample:
    """`points` are by chain, draw and coordinate."""
    flat = points.reshape(-1, points.shape[-1])
    ess, r_hat = engines.mixing(points)
    divergences = int(stats["diverging"].sum()) if "diverging" in stats else None
    evidence, error = None, None
    if not no_evidence(graph) and np.isfinite(r_hat) and len(flat) > 4 * flat.shape[1]:
        spreads, axes = np.linalg.eigh(np.atleast_2d(np.cov(flat.T)))
        whole = Mode(flat.mean(axis=0), axes * np.sqrt(np.maximum(spreads, 1e-15 * spreads[-1])), 1.0)
        evidence, error = importance.bridge_evidence(graph, [whole], points, ess, rng)
    return Sample(
        engine,
        graph.values(flat),
        np.full(len(flat), 1 / len(flat)),
        evidence,
        Diagnostics(len(flat), ess, None, r_hat, divergences, error),
        {"diverging": np.zeros(points.shape[:2], dtype=bool), **stats},
        _with_advice(
            graph, [*engines.chain_problems(divergences or 0, r_hat, ess, engines.missed(modes or [], flat))]
        ),
    )


def _by_nuts(
    graph: "ModelGraph",
    start: Array,
    modes: list[Mode],
    draws: int,
    rng: np.random.Generator,
    advance: Advance,
) -> Sample:
    from . import nuts

    centre, root = (modes[0].point, modes[0].root) if modes else (start, None)
    points, stats = nuts.sample_graph(graph.log_density, centre, root, draws, rng, advance)
    return of_chains(graph, "nuts", points, stats, rng, modes)


def run(graph: "ModelGraph", engine: str, draws: int, rng: np.random.Generator, advance: Advance) -> Sample:
    """Sample by the named engine. "auto" takes importance sampling where that passes, and else NUTS."""
    for own in graph.variables:
        if own.is_discrete:
            raise InputError(
                f"{own.name} is discrete, and our engines need continuous variables. Sample with pm.sample "
                "and give its trace, or sum the variable out of the model."
            )
    start, size = _feasible(graph, rng), sum(graph.sizes)
    is_small = size <= _MOST_FOR_IMPORTANCE * (3 if engine == "importance" else 1)
    modes = _modes(graph, start, rng) if is_small else []
    if engine == "nuts":
        return _by_nuts(graph, start, modes, draws, rng, advance)
    if modes:
        sample = _by_importance(graph, modes, draws, rng, advance)
        if engine == "importance" or not sample.problems:
            return sample
        reason = f"importance sampling failed its checks. {sample.diagnostics}"
    elif is_small:
        reason = "the posterior has no peak to start importance sampling from, as in a centred hierarchy"
    else:
        reason = f"{size:,} dimensions are too many for importance sampling"
    if engine == "importance":
        raise InputError(f'{reason[0].upper()}{reason[1:]}. Use engine="auto".')
    notice = Notice("nuts-fallback", f"NUTS ran because {reason}.")
    return _by_nuts(graph, start, modes, draws, rng, advance).noting([notice])
