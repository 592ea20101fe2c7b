"""A check of a foreign log-cdf against its density. PyMC 5's is wrong for the Wald, and a user's may be."""

import contextlib

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.distributions.censored import CensoredRV
from pymc.distributions.distribution import support_point
from pymc.distributions.truncated import TruncatedRV
from pymc.initial_point import make_initial_point_expression
from pymc.logprob.utils import replace_rvs_by_values
from pymc.pytensorf import find_rng_nodes, replace_rng_nodes, reseed_rngs
from pytensor.graph.traversal import ancestors
from pytensor.tensor import TensorVariable

from ..errors import InputError
from ..numerics.array import Array, Cells, quietly
from .batched import Batched, batched, values_of
from .graph_laws import is_foreign, taken_apart

_STARTS = 4
"""Jittered starting values of the parameters. The plain start will not do: the Wald's is right at lam = 1."""
_PLACES = np.array([0.03, 0.4, 0.97, 1.6, 30])
"""Multiples of a typical value. One is near 1, for a distribution that is narrow."""
_WIDTHS = np.array([1e-3, 1e-6])
"""Of the intervals, relative to their place. The second is for a density that is steep across the first."""
_LEAST_MASS = 1e-7
"""A difference of two cdfs that are good to 1e-10 then has three digits."""
_TOLERANCE = 0.01
"""Of the mass. Only intervals over which the density changes by less than this are judged."""


def _jittered_starts(rvs: list[TensorVariable], model: pm.Model) -> list[list[Cells]]:
    """Some starts, each with a value for every variable. They are the same every time."""
    expressions = make_initial_point_expression(
        free_rvs=rvs,
        rvs_to_transforms=model.rvs_to_transforms,
        initval_strategies=model.rvs_to_initial_values,
        jitter_rvs={rv for rv in rvs if rv.dtype.startswith("float")},
    )
    expressions = replace_rng_nodes(expressions)
    starts = []
    for seed in range(_STARTS):
        reseed_rngs(find_rng_nodes(expressions), seed)
        starts.append(values_of(expressions))
    return starts


def _formulas(dist: TensorVariable, shape: tuple[int, ...]) -> Batched:
    """The log density, cdf and survival. Where they are judged they need no stabilizing, which is slow."""
    x = pt.tensor(shape=shape, dtype="float64")
    law = taken_apart(dist)
    return batched({x: shape}, [law.term(kind, x) for kind in ("exact", "below", "above")], simplify=False)


def _centres(dist: TensorVariable, shape: tuple[int, ...], typical: float) -> Array:
    """The data may lie far in the tail of a start, where no cdf has digits. So its centre is tried too."""
    centres = [np.full(shape, typical)]
    with contextlib.suppress(NotImplementedError):
        centres.append(np.broadcast_to(values_of([support_point(dist)])[0], shape))
    return np.stack(centres)


@quietly
def _disagreement(dist: TensorVariable, model: pm.Model, typical: float) -> tuple[float, float] | None:
    """A point at which the cdf's slope is not the density, if there is one, and their ratio there."""
    parents = set(ancestors(dist.owner.inputs))
    rvs = [rv for rv in model.free_RVs if rv in parents]
    starts = _jittered_starts(rvs, model) if rvs else [[]]
    values = {rv: pytensor.shared(value, shape=rv.type.shape) for rv, value in zip(rvs, starts[0])}
    observed = {rv: model.rvs_to_values[rv] for rv in model.observed_RVs if rv in parents}
    dist = replace_rvs_by_values([dist], rvs_to_values=values | observed)[0]
    shape = tuple(map(int, dist.shape.eval(mode="FAST_COMPILE"))) if dist.ndim else ()
    try:
        formulas = _formulas(dist, shape)
    except NotImplementedError:  # it has no cdf, which PyMC says when the likelihood is asked for
        return None
    for start in starts:
        for variable, value in zip(values.values(), start):
            variable.set_value(value)
        places = np.multiply.outer(_PLACES, _centres(dist, shape, typical))
        x = np.multiply.outer(1 + np.outer([0, 0.5, 1], _WIDTHS), places)
        terms = (np.exp(term).reshape(3, -1) for term in formulas(x.reshape(-1, *shape)))
        if found := _worst_interval(x.reshape(3, -1), *terms):
            return found
    return None


def _worst_interval(x: Array, density: Array, cdf: Array, survival: Array) -> tuple[float, float] | None:
    """Each argument has three rows: the start, the middle and the end of some short intervals."""
    by_density = (x[2] - x[0]) * (density[0] + 4 * density[1] + density[2]) / 6  # Simpson's rule
    is_level = np.ptp(density, axis=0) < _TOLERANCE * density[1]
    for by_cdf in (cdf[2] - cdf[0], survival[0] - survival[2]):
        has_digits = np.maximum(abs(by_density), abs(by_cdf)) > _LEAST_MASS
        ratio = by_cdf / by_density
        error = np.where(is_level & has_digits & ~np.isnan(ratio), abs(ratio - 1), 0)
        if error.max(initial=0) > _TOLERANCE:
            return float(x[1, error.argmax()]), float(ratio[error.argmax()])
    return None


def check_cdf(name: str, dist: TensorVariable, model: pm.Model, typical: float = 1.0) -> None:
    """Refuse a distribution whose log-cdf contradicts its density. `typical` is a value like the data's."""
    if not (dist.dtype.startswith("float") and is_foreign(taken_apart(dist))):
        return
    if found := _disagreement(dist, model, typical):
        place, ratio = found
        title = getattr(dist.owner.op, "_print_name", [dist.owner.op])[0]
        raise InputError(
            f"The log-cdf of {title}, in {name}, contradicts its density: at {place:.3g} the cdf's slope is "
            f"{ratio:.3g} times the density. Censoring and truncation would get the wrong likelihood. Give "
            "pm.CustomDist a logp and a logcdf that agree, or use one of our families. PyMC's Wald is wrong "
            "before PyMC 6."
        )


def check_cdfs(model: pm.Model) -> None:
    """The same, wherever a model has `pm.Censored` or `pm.Truncated`."""
    for rv in model.basic_RVs:
        others = set(model.basic_RVs) - {rv}
        for part in ancestors([rv], blockers=others):
            op = part.owner.op if part.owner and part not in others else None
            if isinstance(op, CensoredRV | TruncatedRV):
                check_cdf(str(rv.name), part.owner.inputs[0] if isinstance(op, CensoredRV) else part, model)
