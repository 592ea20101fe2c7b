"""A user's PyMC model taken apart into graphs of its free variables, so that any one prior can be swapped."""

import functools
import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.shape_utils import change_dist_size
from pymc.distributions.transforms import Interval
from pymc.initial_point import make_initial_point_expression
from pymc.logprob import conditional_logp
from pymc.logprob.utils import replace_rvs_by_values
from pytensor.graph import graph_replace
from pytensor.graph.traversal import ancestors
from pytensor.tensor import TensorVariable

from ..errors import InputError, listing
from ..numerics.array import Array, Cells
from ..priors.marginal import OPEN, Marginal
from ..priors.parse import as_factor
from ..priors.pymc_prior import Variable
from . import pymc_private
from .batched import Batched, batched, frozen, values_of
from .cdf_check import check_cdfs
from .hierarchy import standardized_effects
from .normalization import is_improper, is_narrowing, why_unnormalized
from .observed import Observed, observed_of
from .priors import unnamed
from .variable import refuse_dims, transform_of_missing

Values = Mapping[str, Array]
_REJECTION_EXCESS = (1, 10, 200)
"""Draws made for each one wanted, at each try. An ordering of five elements keeps one in 120."""


class _Free(NamedTuple):
    """A free variable. `value` stands for it in every graph, and `coordinate` for it unconstrained."""

    about: Variable
    value: TensorVariable
    log_prior: TensorVariable
    start: Cells
    coordinate: TensorVariable
    coordinate_shape: tuple[int, ...]
    backward: TensorVariable
    forward: TensorVariable
    log_jacobian: TensorVariable
    has_added_transform: bool = False
    """Whether PyMC's samplers move on the value itself, where ours move on a coordinate."""


def _is_prior(potential: str) -> bool:
    return "prior" in potential.rpartition("::")[2].lower()


def _shape(variable: TensorVariable, shapes: Mapping[TensorVariable, Cells]) -> tuple[int, ...]:
    known = {given: pt.as_tensor(value, dtype=given.dtype) for given, value in shapes.items()}
    return values_of(graph_replace([variable], known, strict=False))[0].shape


def _transform(model: pm.Model, rv: TensorVariable) -> Any:
    """The model's transform of a variable, or ours where a sampler would do badly with that."""
    return model.rvs_to_transforms.get(rv) or transform_of_missing(rv)


def _is_circular(transform: Any) -> bool:
    return getattr(transform, "name", "") == "circular"


def _transformed(rv: TensorVariable, value: TensorVariable, transform: Any) -> list[TensorVariable]:
    """A coordinate; the value that it gives, the coordinate that a value gives, and the log-Jacobian."""
    if _is_circular(transform):  # it repeats the circle for ever
        transform = Interval(-math.pi, math.pi)
    if transform is None:
        coordinate = value.type()
        return [coordinate, coordinate, value, pt.zeros(())]
    forward = transform.forward(value, *rv.owner.inputs)
    coordinate = pt.tensor(shape=(None,) * forward.ndim, dtype="float64")
    log_jacobian = transform.log_jac_det(coordinate, *rv.owner.inputs).sum()
    return [coordinate, transform.backward(coordinate, *rv.owner.inputs), forward, log_jacobian]


def _marginal(rv: TensorVariable) -> Marginal | None:
    """A variable's prior as one of ours, if it is the same for each element and has plain numbers."""
    try:
        factor = as_factor(rv, "")
    except (InputError, AttributeError, TypeError, ValueError):
        return None
    return factor if isinstance(factor, Marginal) and factor.proper else None


def _support(marginal: Marginal | None, transform: Any) -> tuple[float, float]:
    """NaN where the ends are not known."""
    if marginal:
        return marginal.support
    return {"": OPEN, "log": (0.0, math.inf), "logodds": (0.0, 1.0)}.get(
        getattr(transform, "name", ""), (math.nan, math.nan)
    )


def _labels(
    dims_by_name: Mapping[str, Any], coords: Mapping[str, Any], name: str, shape: tuple[int, ...]
) -> dict[str, tuple[str, ...]]:
    """The name of each dimension of a variable, with the labels along it."""
    dims = dims_by_name.get(name) or (None,) * len(shape)
    labels = {}
    for i, (dim, size) in enumerate(itertools.zip_longest(dims[: len(shape)], shape)):
        levels = coords.get(dim) if dim else None
        is_usable = levels is not None and len(set(map(str, levels))) == len(levels) == size
        label = str(dim) if dim and dim not in labels else f"{name}_dim_{i}"
        labels[label] = tuple(map(str, levels if is_usable and levels is not None else range(size)))
    return labels


def _has_parents(model: pm.Model, rv: TensorVariable) -> bool:
    return not set(model.free_RVs).isdisjoint(ancestors(rv.owner.inputs))


def _is_imputed(model: pm.Model, rv: TensorVariable) -> bool:
    """Whether it holds the missing values of an observed variable."""
    whole, _, part = str(rv.name).rpartition("_")
    return part == "unobserved" and f"{whole}_observed" in model.named_vars


def _is_standard(model: pm.Model, rv: TensorVariable, start: Cells) -> bool:
    """Whether its prior is centred on 0, with a unit scale if it has a plain one."""
    if not rv.dtype.startswith("float") or _is_imputed(model, rv):
        return False
    marginal = _marginal(rv)
    if marginal is None:
        is_whole_line = getattr(model.rvs_to_transforms.get(rv), "name", "zerosum") == "zerosum"
        has_given_start = model.rvs_to_initial_values.get(rv) is not None
        return is_whole_line and (has_given_start or not start.any())
    numbers = sorted(value for key, value in marginal.hyper.items() if key != "nu")
    return marginal.support == OPEN and numbers == [0, 1]


def _about(model: pm.Model, rv: TensorVariable, shape: tuple[int, ...], is_top: bool) -> Variable:
    transform, name = model.rvs_to_transforms.get(rv), str(rv.name)
    is_discrete = not rv.dtype.startswith("float")
    usual = None if is_discrete else pymc_private.default_transform(rv.owner.op, rv)
    plain = _marginal(rv)
    is_cut = is_narrowing(transform, usual, rv, plain.support if plain else OPEN)
    marginal = None if is_cut else plain
    text = marginal.text() if marginal else pm.printing.str_for_dist(rv).partition(" ~ ")[2]
    return Variable(
        name,
        _labels(model.named_vars_to_dims, model.coords, name, shape),
        text,
        _support(marginal, _transform(model, rv) or usual),
        is_plain=marginal is not None,
        is_top=is_top,
        is_discrete=is_discrete,
        is_improper=is_improper(rv, model.basic_RVs),
        is_cut=is_cut,
    )


@dataclass(frozen=True, eq=False)
class ModelGraph:
    """Every graph is of the free variables' `value`s. A potential with "prior" in its name is a prior."""

    free: Mapping[str, _Free]
    observed: Sequence[Observed]
    pointwise: Sequence[TensorVariable]
    potentials: Mapping[str, TensorVariable]
    deterministics: Mapping[str, TensorVariable]
    labels: Callable[[str, tuple[int, ...]], dict[str, tuple[str, ...]]]
    random: Sequence[TensorVariable]
    """The model's free free variables, from which the prior can be drawn."""
    centred: Sequence[str]
    """The variables whose priors depend on others, as in the centred form of a hierarchy."""
    unnormalized: Sequence[str]
    """A reason for each variable whose density does not integrate to 1."""

    @property
    def variables(self) -> list[Variable]:
        return [free.about for free in self.free.values()]

    def function(self, outputs: Sequence[TensorVariable]) -> Callable[[Values], list[Array]]:
        """Some graphs as a function of draws of the free variables."""
        evaluate = batched({free.value: free.start.shape for free in self.free.values()}, outputs)
        return lambda values: evaluate(*(values[name] for name in self.free))

    def shape(self, output: TensorVariable) -> tuple[int, ...]:
        return _shape(output, {free.value: free.start for free in self.free.values()})

    @property
    def log_priors(self) -> dict[str, TensorVariable]:
        added = {name: term.sum() for name, term in self.potentials.items() if _is_prior(name)}
        return {name: free.log_prior for name, free in self.free.items()} | added

    @property
    def loglik(self) -> TensorVariable:
        added = [term for name, term in self.potentials.items() if name not in self.log_priors]
        return sum((term.sum() for term in (*self.pointwise, *added)), pt.zeros(()))

    def _in_coordinates(self, outputs: Sequence[TensorVariable]) -> list[TensorVariable]:
        """A variable's bounds may depend on those before it, so they are replaced from the last."""
        graphs = list(outputs)
        for free in reversed(list(self.free.values())):
            value = free.backward.astype(free.value.dtype)
            graphs = graph_replace(graphs, {free.value: free.value.type.filter_variable(value)}, strict=False)
        return graphs

    @functools.cached_property
    def _log_density(self) -> TensorVariable:
        jacobians = (free.log_jacobian for free in self.free.values())
        return self._in_coordinates([sum((*self.log_priors.values(), *jacobians), self.loglik)])[0]

    @property
    def sizes(self) -> list[int]:
        """The coordinates of each free variable."""
        return [math.prod(free.coordinate_shape) for free in self.free.values()]

    def _split(self, points: Any) -> list[Any]:
        """Each variable's coordinates, from the last dimension of an array or of a graph."""
        ends = list(itertools.accumulate(self.sizes))
        leading = (-1,) * (points.ndim - 1)
        return [
            points[..., end - size : end].reshape((*leading, *free.coordinate_shape))
            for free, size, end in zip(self.free.values(), self.sizes, ends)
        ]

    def _of_coordinates(self, outputs: Sequence[TensorVariable]) -> Batched:
        return batched({free.coordinate: free.coordinate_shape for free in self.free.values()}, outputs)

    @functools.cached_property
    def _density(self) -> Batched:
        return self._of_coordinates([self._log_density])

    def __call__(self, points: Array) -> Array:
        """The log of likelihood times prior at points in unconstrained coordinates; -inf where none."""
        height = self._density(*self._split(points))[0]
        return np.where(height < np.inf, height, -np.inf)

    @functools.cached_property
    def _added_jacobians(self) -> Batched:
        added = (free.log_jacobian for free in self.free.values() if free.has_added_transform)
        return self._of_coordinates(self._in_coordinates([sum(added, pt.zeros(()))]))

    def as_pymc_records(self, points: Array) -> Array:
        """The same, with the Jacobians of the model's free transforms alone, as PyMC's samplers have it."""
        return self(points) - self._added_jacobians(*self._split(points))[0]

    def log_density(self, point: TensorVariable) -> TensorVariable:
        """The log of likelihood times prior, as a graph."""
        parts = zip((free.coordinate for free in self.free.values()), self._split(point))
        given = {coordinate: coordinate.type.filter_variable(part) for coordinate, part in parts}
        return graph_replace(self._log_density, given, strict=False)

    def values(self, points: Array) -> dict[str, Array]:
        backward = self._of_coordinates(self._in_coordinates([free.value for free in self.free.values()]))
        return dict(zip(self.free, backward(*self._split(points))))

    @functools.cached_property
    def _forward(self) -> Callable[[Values], list[Array]]:
        return self.function([free.forward for free in self.free.values()])

    def coordinates(self, values: Values) -> Array:
        parts = self._forward(values)
        return np.hstack([part.reshape(len(part), -1) for part in parts])

    def start(self) -> Array:
        return self.coordinates({name: free.start[None] for name, free in self.free.items()})[0]

    def scattered(self, rng: np.random.Generator, size: int) -> Array:
        """Points at which each variable follows its prior if that is plain, and else stays at its start."""
        values = {}
        for name, free in self.free.items():
            shape, plain = (size, *free.start.shape), free.about.marginal()
            values[name] = plain.quantile(rng.random(shape)) if plain else np.broadcast_to(free.start, shape)
        return self.coordinates(values)

    def draw(self, rng: np.random.Generator, size: int) -> dict[str, Array]:
        """Draws of the model's free prior. PyMC's ignore a transform, so those it cuts off are rejected."""
        cut = [name for name, free in self.free.items() if free.about.is_cut]
        for excess in _REJECTION_EXCESS:
            columns = pm.draw(list(self.random), draws=max(excess * size, 2), random_seed=rng)
            drawn = {name: np.asarray(column, dtype=float) for name, column in zip(self.free, columns)}
            is_inside = np.full(len(columns[0]), True)
            for coordinates in self.function([self.free[name].forward for name in cut])(drawn) if cut else ():
                is_inside &= ~np.isnan(coordinates).reshape(is_inside.size, -1).any(axis=1)
            if is_inside.sum() >= size:
                return {name: values[is_inside][:size] for name, values in drawn.items()}
        raise InputError(
            f"The transform of {listing(cut)} leaves too little of the prior to draw from. Write the prior "
            "so that it needs no such transform: an ordering as a sum of positive steps, for example."
        )

    def with_prior(self, name: str, prior: Marginal | TensorVariable) -> "ModelGraph":
        """The model with another prior for one variable. A `.dist()` serves for each of its elements."""
        old = self.free[name]
        dist = unnamed(prior) if isinstance(prior, Marginal) else prior
        if not dist.ndim:
            dist = change_dist_size(dist, old.start.shape)
        start = values_of([pm.distributions.distribution.support_point(dist)])[0]
        if start.shape != old.start.shape or not dist.dtype.startswith("float"):
            raise InputError(
                f"The prior of {name} must be continuous, and be one number or have the shape "
                f"{old.start.shape}."
            )
        transform = pymc_private.default_transform(dist.owner.op, dist)
        marginal = prior if isinstance(prior, Marginal) else None
        about = old.about._replace(
            text=marginal.text() if marginal else pm.printing.str_for_dist(dist),
            support=_support(marginal, transform),
            is_plain=marginal is not None,
            is_top=True,
            is_improper=not marginal.proper if marginal else is_improper(dist),
        )
        low, high = about.support
        if np.all((low < old.start) & (old.start < high)):
            start = old.start
        coordinate, *maps = _transformed(dist, old.value, transform)
        shape = _shape(maps[1], {old.value: start})
        new = _Free(about, old.value, pm.logp(dist, old.value).sum(), start, coordinate, shape, *maps)
        return replace(self, free={**self.free, name: new})


def _check(model: Any) -> None:
    if not isinstance(model, pm.Model):
        raise InputError(f"from_pymc takes a pm.Model, not {type(model).__name__}.")
    if not model.free_RVs:
        raise InputError("The model has no free variable, so there is nothing to infer. Give it a prior.")
    if not (model.observed_RVs or not all(_is_prior(potential.name) for potential in model.potentials)):
        raise InputError(
            "The model observes nothing, so the posterior of "
            f"{listing(rv.name for rv in model.free_RVs[:8])} would be the prior. Add the data, with "
            "observed= or bp.observe."
        )
    for variable in model.named_vars.values():
        refuse_dims(variable)
    for term in (*model.observed_RVs, *model.potentials):
        graph = ancestors([term, model.rvs_to_values.get(term, term)])
        if any(part.owner and "Minibatch" in type(part.owner.op).__name__ for part in graph):
            raise InputError(
                f"{term.name} uses pm.Minibatch, which is for variational fits. Give all the data."
            )


def graph_of(model: Any) -> ModelGraph:
    _check(model)
    unnormalized = check_cdfs(model)
    unnormalized += [reason for rv in model.basic_RVs if (reason := why_unnormalized(rv, model))]
    rvs = list(model.free_RVs)
    starts = values_of(
        make_initial_point_expression(
            free_rvs=rvs,
            rvs_to_transforms=model.rvs_to_transforms,
            initval_strategies=model.rvs_to_initial_values,
        )
    )
    values = {rv: rv.type(name=rv.name) for rv in rvs}
    every = values | {rv: model.rvs_to_values[rv] for rv in model.observed_RVs}
    logps = conditional_logp(every)

    def of_values(graphs: Sequence[TensorVariable]) -> list[TensorVariable]:
        return frozen(replace_rvs_by_values(graphs, rvs_to_values=every)) if graphs else []

    effects = standardized_effects(
        {rv: start.size for rv, start in zip(rvs, starts) if not _is_imputed(model, rv)},
        {rv for rv, start in zip(rvs, starts) if _is_standard(model, rv, start)},
        [*model.observed_RVs, *model.potentials, *(part for rv in rvs for part in rv.owner.inputs)],
    )
    written_plainly = [rv for rv in rvs if rv not in effects and not _is_imputed(model, rv)]
    top = [rv for rv in written_plainly if not _has_parents(model, rv)]
    free, at_start = {}, dict(zip(values.values(), starts))
    for rv, start in zip(rvs, starts):
        transform = _transform(model, rv)
        is_added = _is_circular(transform) or transform is not model.rvs_to_transforms.get(rv)
        coordinate, *maps = _transformed(rv, values[rv], transform)
        log_prior, *maps = of_values([logps[values[rv]].sum(), *maps])
        about, shape = _about(model, rv, start.shape, rv in top), _shape(maps[1], at_start)
        free[about.name] = _Free(about, values[rv], log_prior, start, coordinate, shape, *maps)._replace(
            has_added_transform=is_added
        )
    observed = [observed_of(rv, every[rv]) for rv in model.observed_RVs]
    return ModelGraph(
        free,
        [variable._replace(params=of_values(variable.params)) for variable in observed],
        of_values([logps[every[rv]] for rv in model.observed_RVs]),
        dict(zip((term.name for term in model.potentials), of_values(model.potentials))),
        dict(zip((term.name for term in model.deterministics), of_values(model.deterministics))),
        functools.partial(_labels, dict(model.named_vars_to_dims), dict(model.coords)),
        frozen(rvs),
        [rv.name for rv in written_plainly if rv not in top],
        unnormalized,
    )
