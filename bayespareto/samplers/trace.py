"""The draws of any of PyMC's samplers, checked to be those of a model."""

import itertools
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import InputError
from ..notices import Notice
from ..numerics.array import Array, Cells, quietly
from .pipeline import Chains
from .pymc_engines import ModelDensity, of_chains
from .sample import Sample

if TYPE_CHECKING:
    from ..distributions.model_graph import ModelGraph

_STATS = ("diverging", "energy", "tree_depth", "n_steps", "step_size")
# Where no reason is given, these were set by judgement.
_FEWEST_DRAWS, _SHORTEST_CHAIN = 20, 8
_PROBES, _MOST_PROBED = 1000, 30
"""The draws and the coordinates at which the gradient is taken."""
_STRETCH = 1.5
"""Draws that leave the support when spread this much wider lie beside a wall."""
_ODD, _FOREIGN = 5.0, 12.0
"""The standard errors by which a mean gradient, which is 0 under the posterior, may be off and is off."""
_RECORD_PROBES = 100
_RECORD_TOLERANCE = 0.01
"""In the log-density, apart from a constant. So small a change moves a mean by about as many of its sds."""
_MOST_SPLITS = 256
"""Every split of eight variables between two step methods."""
_OTHER_STEPS = {"accept", "accepted", "nstep_in", "p_jump"}
"""Statistics of Metropolis and slice steps; and of plain HMC, which records the point that it proposed."""
_REMEDY = "Give the model that made the trace, or leave trace out."


def _group(trace: Any, name: str) -> dict[str, Cells]:
    group = getattr(trace, name, None)
    variables = {} if group is None else group.data_vars
    return {
        str(key): variable.values[None]
        if "draw" in variable.dims and "chain" not in variable.dims
        else np.asarray(variable.values)
        for key, variable in variables.items()
    }


def _posterior(trace: Any) -> dict[str, Cells]:
    """Each variable by chain and draw."""
    if hasattr(trace, "get_values"):  # a MultiTrace
        return {
            name: np.stack(trace.get_values(name, combine=False, squeeze=False)) for name in trace.varnames
        }
    found = _group(trace, "posterior")
    if not found:
        raise InputError("trace has no posterior. Give what pm.sample returned.")
    return found


def _draws(graph: "ModelGraph", trace: Any) -> dict[str, Cells]:
    posterior = _posterior(trace)
    for name, free in graph.free.items():
        if name not in posterior:
            raise InputError(f"The trace has no draws of {name}. {_REMEDY}")
        if posterior[name].ndim < 2 or posterior[name].shape[2:] != free.start.shape:
            shapes = (
                f"the shape {posterior[name].shape[2:]} in the trace, and {free.start.shape} in the model"
            )
            raise InputError(f"{name} has {shapes}. {_REMEDY}")
    seen = _group(trace, "observed_data")
    for observed in graph.observed:
        ours = observed.rows.recorded
        theirs = seen.get(observed.name, ours).ravel()
        if theirs.shape != ours.shape or not np.allclose(theirs, ours):
            raise InputError(f"The trace was made with other data for {observed.name}. {_REMEDY}")
    draws = {name: posterior[name] for name in graph.free}
    chains, length = next(iter(draws.values())).shape[:2]
    if chains * length < _FEWEST_DRAWS or length < _SHORTEST_CHAIN:
        raise InputError(f"The trace has only {length} draws a chain. Sample more.")
    return draws


def _matches_its_record(graph: "ModelGraph", trace: Any, points: Array) -> bool | None:
    """Whether NUTS's array log-densities are the model's; None if they cannot tell.

    `points` are by chain, draw and coordinate. Where another step method follows NUTS, the record was made
    while that method's variables still had their previous values. The trace does not say which those are.
    """
    stats = _group(trace, "sample_stats")
    recorded = stats.get("lp", stats.get("logp"))
    if recorded is None or recorded.shape != points.shape[:2] or "diverging" not in stats:
        return None
    probes = slice(None, None, max(recorded.size // _RECORD_PROBES, 1))
    record = recorded[:, 1:].ravel()[probes]
    current, previous = (
        part.reshape(-1, points.shape[-1])[probes] for part in (points[:, 1:], points[:, :-1])
    )
    # A sampler that ran in single precision keeps about six digits.
    is_single = any(draws.dtype == np.float32 for draws in _posterior(trace).values())
    tolerance = _RECORD_TOLERANCE + (1e-6 * np.abs(record).max() if is_single else 0)
    names = np.repeat(list(graph.free), graph.sizes)
    splits = (later for size in range(len(graph.free)) for later in itertools.combinations(graph.free, size))
    for later in itertools.islice(splits, _MOST_SPLITS):
        heights = graph.as_pymc_records(np.where(np.isin(names, later), previous, current))
        for sign in (1, -1):  # some samplers keep the potential energy
            gaps = heights - sign * record
            # A few draws may have lost their digits at a bound. For normal gaps this quantile is 1.6 sds.
            if np.quantile(np.abs(gaps - np.median(gaps)), 0.9) < 1.6 * tolerance:
                return True
    has_other_steps = _OTHER_STEPS & stats.keys() or any(variable.is_discrete for variable in graph.variables)
    return None if has_other_steps else False


def _worst_gradient(graph: "ModelGraph", points: Array, ess: float) -> tuple[str, float]:
    """The continuous variable along which the mean gradient is furthest from 0, in standard errors."""
    probes = points[:: max(len(points) // _PROBES, 1)]
    names = np.repeat(list(graph.free), graph.sizes)
    is_continuous = np.repeat([not variable.is_discrete for variable in graph.variables], graph.sizes)
    centre, spread = probes.mean(axis=0), probes.std(axis=0)
    stretched = np.where(is_continuous, centre + _STRETCH * (probes - centre), probes)
    if not is_continuous.any() or np.any(graph(stretched) == -np.inf):  # at a wall the mean is not 0
        return str(names[0]), 0.0
    scores, continuous = {}, np.flatnonzero(is_continuous)
    for i in continuous[np.unique(np.linspace(0, continuous.size - 1, _MOST_PROBED).astype(int))]:
        step = 1e-4 * spread[i] * np.eye(1, len(names), i)
        slopes = graph(probes + step) - graph(probes - step)
        scores[i] = np.nan_to_num(abs(slopes.mean()) / slopes.std() * np.sqrt(min(len(probes), ess)))
    worst = max(scores, key=scores.__getitem__)
    return str(names[worst]), float(scores[worst])


def _check_density(graph: "ModelGraph", values: Mapping[str, Array], points: Array) -> None:
    if np.all(graph(points) > -np.inf):
        return
    terms = zip(graph.log_priors, graph.function(list(graph.log_priors.values()))(values))
    names = [name for name, term in terms if not np.isfinite(term).all()]
    name = (names or [observed.name for observed in graph.observed] or list(graph.potentials))[0]
    raise InputError(f"Some draws of the trace give {name} no probability under this model. {_REMEDY}")


@quietly
def of_trace(graph: "ModelGraph", trace: Any, rng: np.random.Generator) -> Sample:
    draws = _draws(graph, trace)
    by_chain = next(iter(draws.values())).shape[:2]
    values = {name: array.reshape(-1, *array.shape[2:]).astype(float) for name, array in draws.items()}
    points = graph.coordinates(values)
    _check_density(graph, values, points)
    chains = points.reshape(*by_chain, -1)
    stats = {
        name: array
        for name, array in _group(trace, "sample_stats").items()
        if name in _STATS and array.shape == by_chain
    }
    sample = replace(of_chains(ModelDensity(graph), Chains(chains, stats), rng, "trace"), values=values)
    matches = _matches_its_record(graph, trace, chains)
    if matches:
        return sample
    name, score = _worst_gradient(graph, points, sample.measures.ess)
    text = f"The draws of {name} do not follow this model's posterior."
    if score > _FOREIGN:
        raise InputError(f"{text} The trace is of another model, or only approximates this one. {_REMEDY}")
    if matches is not None:
        raise InputError(
            "The log-densities that the sampler recorded in the trace are not this model's, so a prior, a "
            f"transform or the data differ. The draws of {name} agree least with it. {_REMEDY}"
        )
    if score > _ODD:
        return sample.noting([Notice("foreign-trace", f"{text} The chains may not have mixed. {_REMEDY}")])
    return sample
