"""A check of a foreign log-cdf against its density. PyMC 5's is wrong for the Wald, and a user's may be.

The cdf's slope must be the density. A density that lacks a factor is allowed, if the factor does not depend
on the parameters: the posterior is then right, and only the evidence is not.
"""

import contextlib
import math
from typing import NamedTuple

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
from . import pymc_private
from .batched import Batched, batched, fixed_value, values_of
from .graph_laws import family_of, is_foreign, taken_apart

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
_FAR = 1e100
"""A value at which any cdf has reached its limit."""


class _Masses(NamedTuple):
    """The probabilities of some short intervals, by start of the parameters, interval and row.

    `by_cdf` has one more dimension in front, for the cdf and the survival function.
    """

    places: Array
    by_density: Array
    by_cdf: Array
    totals: Array
    """The cdf's limit, by start and row."""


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


def _masses(dist: TensorVariable, model: pm.Model, typical: float) -> _Masses | None:
    """None if it has no cdf, which PyMC says when the likelihood is asked for."""
    parents = set(ancestors(dist.owner.inputs))
    rvs = [rv for rv in model.free_RVs if rv in parents]
    starts = _jittered_starts(rvs, model) if rvs else [[]]
    values = {rv: pytensor.shared(value, shape=rv.type.shape) for rv, value in zip(rvs, starts[0])}
    observed = {rv: model.rvs_to_values[rv] for rv in model.observed_RVs if rv in parents}
    dist = replace_rvs_by_values([dist], rvs_to_values=values | observed)[0]
    shape = tuple(map(int, dist.shape.eval(mode="FAST_COMPILE"))) if dist.ndim else ()
    try:
        formulas = _formulas(dist, shape)
    except NotImplementedError:
        return None

    def move_to(start: list[Cells]) -> None:
        for variable, value in zip(values.values(), start):
            variable.set_value(value)

    # The data may lie far in the tail of a start, where no cdf has digits. So its centre is tried too.
    centres = [np.full(shape, typical)]
    with contextlib.suppress(NotImplementedError):
        for start in starts:
            move_to(start)
            centres.append(np.broadcast_to(values_of([support_point(dist)])[0], shape))
    # The start, the middle and the end of each interval.
    x = np.multiply.outer(1 + np.outer([0, 0.5, 1], _WIDTHS), np.multiply.outer(_PLACES, np.stack(centres)))
    points = np.concatenate([x.reshape(-1, *shape), np.full((1, *shape), _FAR)])
    x = x.reshape(3, -1, math.prod(shape))
    by_start = []
    for start in starts:
        move_to(start)
        terms = np.exp(formulas(points)).reshape(3, len(points), -1)
        density, cdf, survival = terms[:, :-1].reshape(3, *x.shape)
        by_simpson = (x[2] - x[0]) * (density[0] + 4 * density[1] + density[2]) / 6
        is_level = np.ptp(density, axis=0) < _TOLERANCE * density[1]
        by_density = np.where(is_level, by_simpson, np.nan)
        by_start.append((by_density, [cdf[2] - cdf[0], survival[0] - survival[2]], terms[1, -1]))
    by_density, by_cdf, totals = map(np.array, zip(*by_start))
    return _Masses(x[1], by_density, by_cdf.swapaxes(0, 1), totals)


def _errors(masses: _Masses, factor: Array | float) -> Array:
    """The relative errors of the cdf's masses, if the density lacks a factor. They are 0 where not judged."""
    expected = factor * masses.by_density
    errors = abs(masses.by_cdf / expected - 1)
    has_digits = np.maximum(abs(expected), abs(masses.by_cdf)) > _LEAST_MASS
    return np.where(has_digits & ~np.isnan(errors), errors, 0)


def _lacks_a_factor(masses: _Masses, may_depend_on_value: bool) -> bool:
    """Whether one factor for each row, the same at every start, makes the density the cdf's slope."""
    ratios = np.where(masses.by_cdf[0] > _LEAST_MASS, masses.by_cdf[0] / masses.by_density, np.nan)
    constant = np.fmax.reduce(ratios, axis=(0, 1))
    # Where the cdf ends at that factor and not at 1, it is the density that is right.
    if np.any((abs(masses.totals / constant - 1) < _TOLERANCE) & (abs(constant - 1) > _TOLERANCE)):
        return False
    factors = [constant]
    if may_depend_on_value:  # as the 1 / x of a lognormal does. That takes two starts to judge.
        is_compared = np.isfinite(ratios).sum(axis=0) > 1
        factors.append(np.where(is_compared, np.fmax.reduce(ratios, axis=0), np.nan))
    return any(
        np.isfinite(factor).any() and _errors(masses, factor).max() <= _TOLERANCE for factor in factors
    )


@quietly
def check_cdf(
    name: str, dist: TensorVariable, model: pm.Model, typical: float = 1.0, is_observed: bool = True
) -> str | None:
    """Refuse a distribution whose log-cdf contradicts its density. `typical` is a value like the data's.

    If the density only lacks a constant, the result says why the model has no evidence.
    """
    if not (dist.dtype.startswith("float") and is_foreign(taken_apart(dist))):
        return None
    masses = _masses(dist, model, typical)
    if masses is None:
        return None
    errors = _errors(masses, 1.0)
    if errors.max() <= _TOLERANCE:
        return None
    title = getattr(dist.owner.op, pymc_private.PRINT_NAME, [dist.owner.op])[0]
    # A free variable's value is a parameter, and so is a point of truncation that is not known.
    has_known_ends = all(fixed_value(end) is not None for end in family_of(dist)[2])
    if _lacks_a_factor(masses, may_depend_on_value=is_observed and has_known_ends):
        return f"the logp of {title}, in {name}, lacks a normalizing constant. Add the constant"
    worst = np.unravel_index(errors.argmax(), errors.shape)
    ratio = masses.by_cdf[worst] / masses.by_density[worst[1:]]
    raise InputError(
        f"The log-cdf of {title}, in {name}, contradicts its density: at {masses.places[worst[2:]]:.3g} the "
        f"cdf's slope is {ratio:.3g} times the density. Censoring and truncation would get the wrong "
        "likelihood. Give pm.CustomDist a logp and a logcdf that agree, or use one of our families. PyMC's "
        "Wald is wrong before PyMC 6."
    )


def check_cdfs(model: pm.Model) -> list[str]:
    """The same, wherever a model has `pm.Censored` or `pm.Truncated`."""
    reasons = []
    for rv in model.basic_RVs:
        others = set(model.basic_RVs) - {rv}
        for part in ancestors([rv], blockers=others):
            op = part.owner.op if part.owner and part not in others else None
            if isinstance(op, CensoredRV | TruncatedRV):
                dist = part.owner.inputs[0] if isinstance(op, CensoredRV) else part
                reasons.append(check_cdf(str(rv.name), dist, model, is_observed=rv in model.observed_RVs))
    return [reason for reason in reasons if reason]
