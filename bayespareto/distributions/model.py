"""The whole PyMC model of a family, for users who want to sample or extend it themselves."""

import math
from collections.abc import Mapping
from typing import Any

import pymc as pm
from numpy.typing import ArrayLike

from ..data.data import Data
from ..families.regressed import Grouping, Regressed
from ..likelihood.compression import LEVELS
from ..likelihood.likelihood import Likelihood, likelihood_of
from ..likelihood.space import Axis, space_of
from ..numerics.array import Array
from ..priors.marginal import Marginal
from ..priors.parse import Factor
from ..priors.prior import prior_of
from ..priors.propriety import check_posterior
from .observe import observe
from .variable import tensor, variable_type


def _bounded(factor: Marginal, axis: Axis) -> Array:
    """A parameter under PyMC's own law, cut where the prior's window or the smallest value cuts it."""
    law, hyper = getattr(pm, factor.law), {key: tensor(value) for key, value in factor.hyper.items()}
    whole = Marginal(factor.law, factor.hyper).support
    lower, upper = (None if end == own else tensor(end) for end, own in zip((axis.low, axis.high), whole))
    if lower is None and upper is None:
        return law(axis.name.replace("/", "÷"), **hyper)
    # PyMC's transform looks at the cut alone, so the law's own ends are given too.
    lower, upper = (tensor(end) if math.isfinite(end) else None for end in (axis.low, axis.high))
    return pm.Truncated(axis.name, law.dist(**hyper), lower=lower, upper=upper)


def _parameters(factor: Factor, axes: list[Axis]) -> list[Array]:
    if isinstance(factor, Marginal) and factor.proper:
        return [_bounded(factor, axes[0])]
    flat = [
        pm.HalfFlat(axis.name) if axis.high == math.inf else pm.Uniform(axis.name, 0, axis.high)
        for axis in axes
    ]
    pm.Potential("prior", factor.kernel(*flat, **{key: tensor(value) for key, value in factor.hyper.items()}))
    return flat


def _law(likelihood: Likelihood, values: Mapping[str, Array]) -> Array:
    family = likelihood.family
    if not isinstance(family, Regressed):
        return variable_type(family).rv_op(*likelihood.ordered(values))

    def offsets(grouping: Grouping, places: Array) -> Array:
        pm.modelcontext(None).add_coord(f"{grouping.label}_level", grouping.levels)
        return pm.Normal(f"{grouping.label}_offset", dims=f"{grouping.label}_level")[places]

    return variable_type(family.base).rv_op(
        *family.shifted(family.design.features, {**values, **likelihood.fixed}, offsets)
    )


def model(
    data: Data | ArrayLike,
    family: str,
    *,
    prior: Any = None,
    fixed: Mapping[str, float] | None = None,
    formula: str | Mapping[str, str] | None = None,
) -> Any:
    """The `pm.Model` whose posterior `fit` samples. The arguments are those of `fit`.

    Its variables are the free parameters, and the observed "value". A threshold's prior is cut at the
    smallest value, so that a sampler meets no wall.

    Examples
    --------
    >>> bp.model(bp.datasets.load("generator_fans"), "lomax").free_RVs
    [alpha, scale]
    """
    likelihood = likelihood_of(data, family, fixed, LEVELS, formula)
    full = prior_of(likelihood, prior)
    check_posterior(likelihood, full)
    axes = {axis.name: axis for axis in space_of(likelihood, full.bounds).axes}
    with pm.Model(model=None) as built:
        values: dict[str, Array] = {}
        for names, factor in full.factors.items():
            values |= zip(names, _parameters(factor, [axes[name] for name in names]))
        observe("value", _law(likelihood, values), likelihood.data)
    return built
