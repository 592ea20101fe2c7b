"""NUTS, through PyMC and nutpie. Importing this module imports both.

The model holds every number as data, so it is compiled once for a family and a kind of data, and
serves any later fit of that kind. Its one variable is the position, whitened by Laplace's approximation
or by a transport map, and followed by any standardized random effects.
"""

import dataclasses
import functools
import inspect
import math
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from ..distributions import pymc as pm
from ..laws.effects import Grouping
from ..laws.family import Family
from ..laws.structure import structure_of
from ..likelihood.terms import FORMULAS
from ..numerics.array import Array, Numeric, quietly
from .modes import Mode
from .pipeline import Chains
from .splice import SpliceDensity, ThresholdCells
from .target import Target
from .transport import Transport

# PyTensor says this once, of its C backend. These models are compiled by Numba.
warnings.filterwarnings("ignore", "PyTensor could not link to a BLAS", UserWarning, r"pytensor\.")

CHAINS = 4
"""As Vehtari et al. (2021) advise."""
_MOST_COMPILED = 32
"""Models kept for later fits. This and the settings below were set by judgement."""
# Each setting is tried where the one before it left divergences.
_ATTEMPTS: list[dict[str, object]] = [
    {"target_accept": rate, "tune": tune} for rate, tune in ((0.85, 400), (0.95, 600), (0.995, 1000))
]
# Where the density jumps, no step is small enough for a high rate of acceptance, so the step is not tuned.
_ROUGH_ATTEMPTS: list[dict[str, object]] = [
    {"step_size_adapt_method": step, "tune": 400, "maxdepth": 6} for step in ("0.2", "0.07")
]
_STATS = {
    "diverging": "diverging",
    "energy": "energy",
    "depth": "tree_depth",
    "n_steps": "n_steps",
    "step_size": "step_size",
}


@dataclasses.dataclass(frozen=True)
class _Form:
    """What a compiled model depends on. `example` and `whitening` give its shape, and no numbers."""

    family: Family
    key: tuple[object, ...]
    example: Target = dataclasses.field(compare=False)
    whitening: Mode | Transport = dataclasses.field(compare=False)


def _numbers(target: Target, whitening: Mode | Transport) -> dict[str, Array]:
    if isinstance(whitening, Transport):
        numbers = whitening.numbers()
    else:
        numbers = {"centre": whitening.point, "factor": whitening.root}
    numbers |= {**target.space.numbers(), **target.prior.numbers()}
    return {name: np.asarray(value, dtype=float) for name, value in numbers.items()}


def _form(target: Target, whitening: Mode | Transport) -> _Form:
    family, space = target.likelihood.family, target.space
    key = (
        family.names,
        tuple((axis.name, axis.kind) for axis in space.axes),
        space.floored,
        space.mixing and (space.mixing.mixed, space.mixing.held),
        space.reparameterization is None,
        target.prior.reparameterization and target.prior.reparameterization.kind,
        tuple(term.kind for term in target.likelihood.terms),
        tuple((names, getattr(factor, "law", "joint")) for names, factor in target.prior.factors.items()),
        tuple(target.prior.joint),
        tuple((name, value.shape) for name, value in _numbers(target, whitening).items()),
        whitening.first if isinstance(whitening, Transport) else None,
    )
    return _Form(structure_of(family).row_family, key, target, whitening)


def _inputs(target: Target, whitening: Mode | Transport) -> dict[str, Array]:
    """The model's data: its numbers end to end, and the rows of each term."""
    terms = {
        f"term{i}": np.array(
            [term.weights, *term.points, *(() if term.design_matrix is None else term.design_matrix)]
        )
        for i, term in enumerate(target.likelihood.terms)
    }
    packed = np.concatenate([value.ravel() for value in _numbers(target, whitening).values()])
    return {"numbers": packed, **terms}


def _unpacked(packed: Array, like: Mapping[str, Array]) -> dict[str, Array]:
    """The parts of a vector, each with the shape of its counterpart."""
    numbers, start = {}, 0
    for name, value in like.items():
        numbers[name] = (
            packed[start : start + value.size].reshape(value.shape) if value.ndim else packed[start]
        )
        start += value.size
    return numbers


def _log_density(
    target: Target,
    position: TensorVariable | list[TensorVariable],
    z: TensorVariable,
    numbers: Mapping[str, Numeric],
    terms: list[Numeric],
) -> Numeric:
    """`z` ends in any standardized random effects."""
    size, structure = len(target.space.axes), target.likelihood.structure
    space = target.space.with_numbers(numbers)
    values, total = space.constrain([position[i] for i in range(size)])
    values, names = {**space.fixed, **values}, target.likelihood.standardized_effects
    total += sum(target.prior.kernels(values, numbers).values())

    def standardized_effects(grouping: Grouping, places: TensorVariable) -> Numeric:
        return z[size + names.index(grouping.standardized_effects[0]) + places]

    for term, rows in zip(target.likelihood.terms, terms):
        points = [rows[1 + i] for i in range(len(term.points))]
        design_matrix = None if term.design_matrix is None else rows[1 + len(points) :]
        params = structure.by_row(
            design_matrix, [values.get(name) for name in target.likelihood.family.names], standardized_effects
        )
        total += pt.sum(rows[0] * FORMULAS[term.kind](structure.row_family, *points, *params))
    return pt.as_tensor(total - pt.sum(z[size:] ** 2) / 2 if names else total)


@quietly
def _compile(size: int, log_density: Callable[[TensorVariable], TensorVariable]) -> Any:
    """Quietly, since PyTensor tries each constant in single precision, where a large one overflows."""
    import nutpie  # after PyMC, which is imported quietly

    with pm.Model(model=None) as model:
        pm.Potential("posterior", log_density(pm.Flat("z", shape=size)))
        return nutpie.compile_pymc_model(model)


@functools.lru_cache(maxsize=_MOST_COMPILED)
def _compiled(form: _Form) -> Any:
    target = form.example
    size = len(target.space.axes)

    def log_density(z: TensorVariable) -> TensorVariable:
        packed, *terms = (pm.Data(name, value) for name, value in _inputs(target, form.whitening).items())
        numbers = _unpacked(packed, _numbers(target, form.whitening))
        if isinstance(form.whitening, Transport):
            position, log_jacobian = form.whitening.with_numbers(numbers).forward([z[i] for i in range(size)])
            return log_jacobian + _log_density(target, position, z, numbers, terms)
        whitened = numbers["centre"] + (numbers["factor"] * z[:size]).sum(axis=1)
        return _log_density(target, whitened, z, numbers, terms)

    return _compile(size + len(target.likelihood.standardized_effects), log_density)


def _run(model: Any, draws: int, seed: int, settings: Mapping[str, object]) -> Any:
    import nutpie

    by_name = "adaptation" in inspect.signature(nutpie.sample).parameters
    low_rank = {"adaptation": "low_rank"} if by_name else {"low_rank_modified_mass_matrix": True}
    # A blocking run would answer Ctrl-C by returning a short trace as if it were whole.
    running = nutpie.sample(
        model, draws=draws, chains=CHAINS, seed=seed, save_warmup=False, progress_bar=False, blocking=False,
        **settings, **low_rank,
    )  # fmt: skip
    try:
        return running.wait()
    except KeyboardInterrupt:
        running.cancel()
        raise


def _attempts(
    model: Any, draws: int, rng: np.random.Generator, advance: Callable[[float], None], is_rough: bool = False
) -> tuple[Array, dict[str, Array]]:
    """The positions and the sampler's statistics, by chain and draw."""
    attempts = _ROUGH_ATTEMPTS if is_rough else _ATTEMPTS
    for attempt, settings in enumerate(attempts):
        advance((attempt + 1) / (len(attempts) + 1))
        trace = _run(model, math.ceil(draws / CHAINS), int(rng.integers(2**31)), settings)
        if not trace.sample_stats["diverging"].values.any():
            break
    stats = {ours: np.asarray(trace.sample_stats[theirs].values) for theirs, ours in _STATS.items()}
    return trace.posterior["z"].values, stats


def sample_graph(
    log_density: Callable[[TensorVariable], TensorVariable],
    centre: Array,
    factor: Array | None,
    draws: int,
    rng: np.random.Generator,
    advance: Callable[[float], None],
    is_rough: bool = False,
) -> Chains:
    """Chains of any density, which start around a `centre`; whitened by any covariance `factor`."""
    compiled = _compile(
        centre.size, lambda z: log_density(centre + (z if factor is None else (factor * z).sum(axis=1)))
    )
    positions, stats = _attempts(compiled, draws, rng, advance, is_rough)
    return Chains(centre + (positions if factor is None else positions @ factor.T), stats)


def sample(
    target: Target,
    whitening: Mode | Transport,
    draws: int,
    rng: np.random.Generator,
    advance: Callable[[float], None],
    thinning: int = 1,
) -> Chains:
    """Chains that start around a mode, or the centre of a map, and keep at least `draws` between them."""
    model = _compiled(_form(target, whitening)).with_data(**_inputs(target, whitening))
    positions, stats = _attempts(model, thinning * CHAINS * math.ceil(draws / CHAINS), rng, advance)
    # A draw that is kept answers for any divergence among those dropped after it.
    diverging: Any = stats["diverging"].reshape(CHAINS, -1, thinning).any(axis=-1)
    stats = {name: values[:, ::thinning] for name, values in stats.items()} | {"diverging": diverging}
    positions = positions[:, ::thinning]
    whitened, standardized_effects = np.split(positions, [len(target.space.axes)], axis=-1)
    effects = dict(zip(target.likelihood.standardized_effects, np.moveaxis(standardized_effects, -1, 0)))
    if isinstance(whitening, Transport):
        return Chains(whitening.points(whitened), stats, effects)
    return Chains(whitening.point + whitened @ whitening.root.T, stats, effects)


def sample_splice(
    splice: SpliceDensity, draws: int, rng: np.random.Generator, advance: Callable[[float], None]
) -> Chains:
    """Chains of a splice with a free threshold, in the coordinates of its `SpliceDensity`.

    The threshold's score moves by the gradient of its standard normal density, since the true one knows
    nothing of the jumps. Each move is still judged by the exact density, so the chains are exact.
    """
    target, mode = splice.target, splice.modes[0]
    packed, *terms = map(pt.as_tensor, _inputs(target, mode).values())
    numbers, cells = (
        _unpacked(packed, _numbers(target, mode)),
        ThresholdCells(*map(pt.as_tensor, splice.cells)),
    )
    axis = target.space.with_numbers(numbers).axes[splice.index]

    def log_density(z: TensorVariable) -> TensorVariable:
        # Rounding cuts the gradient off, and unlike disconnected_grad it outlives PyMC's rewrites.
        level = pt.clip(pt.floor(pt.erfc(-z[0] / np.sqrt(2)) * 2.0**44) / 2.0**45, 1e-12, 1 - 1e-12)
        cell = pt.sum(cells.before <= level) - 1
        u, others, log_jacobian = cells.place(axis, cell, level, z[1:])
        position = pt.concatenate([others[: splice.index], u[None], others[splice.index :]])
        return _log_density(target, position, z, numbers, terms) + log_jacobian - z[0] ** 2 / 2

    return sample_graph(log_density, mode.point, None, draws, rng, advance, is_rough=True)
