"""A regression's log-likelihood to second order about a point, from a few passes however many slopes it has.

A row depends on the slopes only through its own few parameters. So those are differenced, row by row, and
the chain rule does the rest.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ..data.data import rows_of
from ..laws.parameters import Parameter
from ..numerics.array import Array, Numeric, quietly
from ..numerics.ascent import gradients_and_hessians, stencil
from ..regression.links import link_of
from .likelihood import BLOCK, Likelihood
from .terms import FORMULAS, LikelihoodTerm

_STEP = 1e-4
"""Of second differences: about the fourth root of the machine epsilon."""
_LEAST_WORK = 200_000
"""The rows times the square of the parameters, beyond which plain differences cost more."""


def pays(likelihood: Likelihood) -> bool:
    """Whether it would save time. Beside a threshold, or a knot, a fixed step could not be trusted."""
    return (
        bool(likelihood.structure.slopes)
        and likelihood.may_approximate
        and not (likelihood.standardized_effects or likelihood.free_threshold or likelihood.free_knot)
        and likelihood.nodes * len(likelihood.free) ** 2 > _LEAST_WORK
    )


def _moving(likelihood: Likelihood) -> list[Parameter]:
    return [
        parameter
        for parameter in likelihood.structure.row_family.parameters
        if parameter.name in likelihood.free
    ]


def _linked(likelihood: Likelihood, values: Mapping[str, Numeric]) -> Array:
    """Coordinates in which each row's links are linear: the links at the average row, and then the slopes."""
    known = {**values, **likelihood.fixed}
    links = [link_of(parameter).of(known[parameter.name]) for parameter in _moving(likelihood)]
    slopes = [known[slope.coefficient.name] for slope in likelihood.structure.slopes]
    return np.column_stack(np.broadcast_arrays(*links, *slopes))


def _of_rows(
    likelihood: Likelihood, term: LikelihoodTerm, values: Mapping[str, Numeric]
) -> tuple[Array, Array, Array]:
    """Each row's log-likelihood, with its gradient and minus its Hessian in its own parameters' links."""
    structure, moving = likelihood.structure, _moving(likelihood)
    params = dict(
        zip(structure.row_family.names, structure.by_row(term.design_matrix, likelihood.ordered(values)))
    )
    spread = (
        rows_of(likelihood.data).spread
        if any(parameter.has_units and parameter.lower for parameter in moving)
        else 1.0
    )
    steps = _STEP * np.array(
        [spread if parameter.has_units and parameter.lower else 1.0 for parameter in moving]
    )
    shifts = np.vstack([np.zeros(len(moving)), stencil(len(moving))]) * steps
    for parameter, shift in zip(moving, shifts.T):
        params[parameter.name] = link_of(parameter).moved(params[parameter.name], shift[:, None])
    logliks = FORMULAS[term.kind](structure.row_family, *term.points, *params.values())
    up, down = np.split((logliks[1:] - logliks[0]).T, 2, axis=1)
    gradients, hessians = gradients_and_hessians(up, down, len(moving))
    return logliks[0], gradients / steps, hessians / np.outer(steps, steps)


@dataclass(frozen=True, eq=False)
class Expansion(Likelihood):
    """A quadratic, good only for the derivatives at its `centre`."""

    centre: Array = field(kw_only=True)
    loglik: float = field(kw_only=True)
    gradient: Array = field(kw_only=True)
    curvature: Array = field(kw_only=True)

    @quietly
    def __call__(self, values: Mapping[str, Numeric]) -> Array:
        gaps = _linked(self, values) - self.centre
        return self.loglik + ((self.gradient - gaps @ self.curvature / 2) * gaps).sum(axis=1)


@quietly
def expanded(likelihood: Likelihood, values: Mapping[str, Numeric]) -> Likelihood:
    """The expansion about one point; or the likelihood itself, if a row is at an end of its support."""
    names = [parameter.name for parameter in _moving(likelihood)]
    owners = np.array([*range(len(names)), *(names.index(s.parameter) for s in likelihood.structure.slopes)])
    loglik, gradient, curvature = 0.0, np.zeros(owners.size), np.zeros((owners.size, owners.size))
    for term in (part for whole in likelihood.terms for part in whole.parts(BLOCK // 6)):
        assert term.design_matrix is not None
        logliks, gradients, hessians = _of_rows(likelihood, term, values)
        design = np.vstack([np.ones((len(names), logliks.size)), term.design_matrix])
        weighted = design * term.weights
        loglik += float(logliks @ term.weights)
        gradient += np.einsum("ji,ji->j", weighted, gradients.T[owners])
        for owner in range(len(names)):
            is_owned = owners == owner
            curvature[is_owned] += design[is_owned] @ (weighted * hessians[:, owner].T[owners]).T
    if not np.isfinite(curvature).all():
        return likelihood
    centre = _linked(likelihood, values)[0]
    return Expansion(
        **likelihood.parts(), centre=centre, loglik=loglik, gradient=gradient, curvature=curvature
    )
