"""NUTS, through PyMC and nutpie. Importing this module imports both.

The model holds every number as data, so it is compiled once for a family and a kind of data, and
serves any later fit of that kind. Its one variable is the position, whitened by Laplace's approximation,
and followed by any group offsets.
"""

import dataclasses
import functools
import inspect
import warnings
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from .. import distributions  # noqa: F401  (imports PyMC quietly)
from ..families.base import Family
from ..families.regressed import Grouping, Regressed
from ..likelihood.space import Axis, Space
from ..likelihood.terms import FORMULAS
from ..numerics.array import Array
from .target import Mode, Target

CHAINS = 4
# Target acceptance rates, each tried where the one before it left divergences, and their warm-ups.
_ATTEMPTS = ((0.85, 400), (0.95, 600), (0.995, 1000))
_STATS = {
    "diverging": "diverging",
    "energy": "energy",
    "depth": "tree_depth",
    "n_steps": "n_steps",
    "step_size": "step_size",
}


class Chains(NamedTuple):
    """Points, group offsets and the sampler's statistics, by chain and draw."""

    points: Array
    offsets: Array
    stats: dict[str, Array]


@dataclasses.dataclass(frozen=True)
class _Form:
    """What a compiled model depends on. `example` gives the graph its formulas, and none of its numbers."""

    family: Family
    key: tuple[Any, ...]
    example: Target = dataclasses.field(compare=False)


def _form(target: Target) -> _Form:
    family = target.likelihood.family
    key = (
        family.names,
        tuple((axis.name, axis.kind) for axis in target.space.axes),
        target.space.floored,
        tuple(term.kind for term in target.likelihood.terms),
        tuple((names, getattr(factor, "law", "joint")) for names, factor in target.prior.factors.items()),
    )
    return _Form(getattr(family, "base", family), key, target)


def _inputs(target: Target, mode: Mode) -> dict[str, Array]:
    """The model's data. `_log_density` reads the numbers back in this order."""
    space = target.space
    numbers = [
        *mode.point,
        *mode.root.ravel(),
        space.largest,
        *(space.fixed[name] for name in sorted(space.fixed)),
    ]
    numbers += [number for axis in space.axes for number in axis[2:]]
    numbers += [number for factor in target.prior.factors.values() for number in factor.hyper.values()]
    terms = {
        f"term{i}": np.array([term.weights, *term.points, *(() if term.features is None else term.features)])
        for i, term in enumerate(target.likelihood.terms)
    }
    return {"numbers": np.array(numbers, dtype=float), **terms}


def _log_density(target: Target, z: Array, numbers: Iterator[Array], terms: list[Array]) -> Array:
    import pytensor.tensor as pt

    size = len(target.space.axes)
    centre = [next(numbers) for _ in range(size)]
    position = [middle + sum(next(numbers) * z[j] for j in range(size)) for middle in centre]
    largest, fixed = next(numbers), {name: next(numbers) for name in sorted(target.space.fixed)}
    axes = tuple(
        Axis(axis.name, axis.kind, next(numbers), next(numbers), next(numbers)) for axis in target.space.axes
    )
    family = target.likelihood.family
    values, total = Space(family, axes, fixed, target.space.floored, largest).constrain(position)
    for names, factor in target.prior.factors.items():
        total += factor.kernel(
            *(values[name] for name in names), **{key: next(numbers) for key in factor.hyper}
        )
    values, names = {**fixed, **values}, target.likelihood.offsets

    def offsets(grouping: Grouping, places: Array) -> Array:
        return z[size + names.index(grouping.offsets[0]) + places]

    for term, rows in zip(target.likelihood.terms, terms):
        points = [rows[1 + i] for i in range(len(term.points))]
        if isinstance(family, Regressed):
            law, params = family.base, family.shifted(rows[1 + len(points) :], values, offsets)
        else:
            law, params = family, [values[name] for name in family.names]
        total += pt.sum(rows[0] * FORMULAS[term.kind](law, *points, *params))
    return pt.as_tensor(total - pt.sum(z[size:] ** 2) / 2 if names else total)


@functools.lru_cache(maxsize=32)
def _compiled(form: _Form) -> Any:
    import nutpie
    import pymc as pm

    size = len(form.example.space.axes)
    inputs = _inputs(form.example, Mode(np.zeros(size), np.eye(size), 1.0))
    with pm.Model(model=None) as model, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # notes on BLAS and caching, neither of which bears on this model
        numbers, *terms = (pm.Data(name, value) for name, value in inputs.items())
        each = (numbers[i] for i in range(len(inputs["numbers"])))
        pm.Potential(
            "posterior",
            _log_density(
                form.example, pm.Flat("z", shape=size + len(form.example.likelihood.offsets)), each, terms
            ),
        )
        return nutpie.compile_pymc_model(model)


def _run(model: Any, draws: int, tune: int, acceptance: float, seed: int) -> Any:
    import nutpie

    by_name = "adaptation" in inspect.signature(nutpie.sample).parameters
    low_rank = {"adaptation": "low_rank"} if by_name else {"low_rank_modified_mass_matrix": True}
    # A blocking run would answer Ctrl-C by returning a short trace as if it were whole.
    running = nutpie.sample(
        model, draws=draws, tune=tune, chains=CHAINS, seed=seed, target_accept=acceptance, save_warmup=False,
        progress_bar=False, blocking=False, **low_rank,
    )  # fmt: skip
    try:
        return running.wait()
    except KeyboardInterrupt:
        running.cancel()
        raise


def sample(
    target: Target, mode: Mode, draws: int, rng: np.random.Generator, advance: Callable[[float], None]
) -> Chains:
    """Chains that start around a mode, and keep at least `draws` between them."""
    model = _compiled(_form(target)).with_data(**_inputs(target, mode))
    for attempt, (acceptance, tune) in enumerate(_ATTEMPTS):
        advance((attempt + 1) / (len(_ATTEMPTS) + 1))
        trace = _run(model, -(-draws // CHAINS), tune, acceptance, int(rng.integers(2**31)))
        if not trace.sample_stats["diverging"].values.any():
            break
    stats = {ours: np.asarray(trace.sample_stats[theirs].values) for theirs, ours in _STATS.items()}
    whitened, offsets = np.split(trace.posterior["z"].values, [mode.point.size], axis=-1)
    return Chains(mode.point + whitened @ mode.root.T, offsets, stats)
