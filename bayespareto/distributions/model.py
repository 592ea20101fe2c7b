"""The whole PyMC model of a family, for users who want to sample or extend it themselves."""

from collections.abc import Mapping

import pymc as pm
from numpy.typing import ArrayLike
from pytensor.tensor import TensorVariable

from ..data.data import Data
from ..laws.effects import Grouping
from ..likelihood.compression import LEVELS
from ..likelihood.likelihood import Likelihood, likelihood_of
from ..likelihood.space import space_of
from ..priors.prior import prior_of
from ..priors.propriety import check_posterior
from .observe import observe
from .priors import variables
from .variable import variable_type


def _law(likelihood: Likelihood, values: Mapping[str, TensorVariable]) -> TensorVariable:
    structure = likelihood.structure

    def standardized_effects(grouping: Grouping, places: TensorVariable) -> TensorVariable:
        name, dimension = grouping.exported
        pm.modelcontext(None).add_coord(dimension, grouping.levels)
        return pm.Normal(name, dims=dimension)[places]

    params = structure.by_row(
        structure.design_matrix(slice(None)), likelihood.ordered(values), standardized_effects
    )
    return variable_type(structure.row_family).rv_op(*params)


def model(
    data: Data | ArrayLike,
    family: str,
    *,
    prior: object = None,
    fixed: Mapping[str, float] | None = None,
    formula: str | Mapping[str, str] | None = None,
) -> pm.Model:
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
        observe("value", _law(likelihood, variables(full, axes)), likelihood.data)
    return built
