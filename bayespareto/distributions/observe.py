"""The censored and truncated likelihood of `Data`, inside a user's own PyMC model."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.typing import ArrayLike
from pymc.distributions.distribution import SymbolicRandomVariable, _support_point
from pymc.distributions.shape_utils import _change_dist_size, change_dist_size
from pymc.logprob.abstract import _logprob
from pytensor.tensor.random.op import RandomVariable

from ..data.data import Data, as_data
from ..errors import InputError, warn
from ..families.truncated import truncated
from ..likelihood.terms import FORMULAS, Piece, pieces
from ..numerics.array import Array, symbolic
from .variable import FamilyRV, require, tensor, variable_type

_MOST_REPEATS = 100_000


def _foreign_mass(dist: Array, lower: Array, upper: Array) -> Array:
    large = pm.logccdf(dist, lower)
    return large + pt.log1mexp(pm.logccdf(dist, upper) - large)


_FOREIGN: dict[str, Callable[..., Array]] = {
    "exact": pm.logp, "above": pm.logccdf, "below": pm.logcdf, "between": _foreign_mass
}  # fmt: skip


def _params(dist: Array, origins: Array) -> list[Array]:
    """The parameters of one of our distributions, for the rows that stood at these places in the data."""
    params = dist.owner.inputs[2:]
    return [param.squeeze() if all(param.type.broadcastable) else param[origins] for param in params]


def _piece(dist: Array, data: Data, piece: Piece, value: Array) -> Array:
    points = [value[piece.rows]] if piece.kind == "exact" else [tensor(end) for end in piece.points]
    if isinstance(op := dist.owner.op, FamilyRV):
        params = _params(dist, data._rows.origin[piece.rows])
        return require(op.family, FORMULAS[piece.kind](op.family, *points, *params), params)
    if not dist.ndim:
        return _FOREIGN[piece.kind](dist, *points)
    # Such a distribution cannot be taken apart, so it meets every row, and the others get a harmless point.
    place = np.zeros(len(data), dtype=int)
    place[piece.rows] = np.arange(piece.rows.size)
    return _FOREIGN[piece.kind](dist, *(point[place] for point in points))[piece.rows]


class ObservedRV(SymbolicRandomVariable):
    """Its inputs are values drawn inside each row's window, which it passes on, and the law of the data."""

    ndim_supp = 0
    _print_name = ("Observed", "\\operatorname{Observed}")

    def __init__(self, *args: Any, data: Data, **kwargs: Any) -> None:
        self.data = data
        super().__init__(*args, **kwargs)


@_logprob.register(ObservedRV)
def _(op: ObservedRV, values: list[Array], draws: Array, dist: Array, **kwargs: Any) -> Array:
    total = pt.zeros(len(op.data), dtype="float64")
    for piece in pieces(op.data):
        total = total[piece.rows].inc(piece.sign * _piece(dist, op.data, piece, values[0]))
    return total * op.data.count


@_support_point.register(ObservedRV)
def _(op: ObservedRV, rv: Array, *inputs: Array) -> Array:
    return tensor(op.data._recorded)


@_change_dist_size.register(ObservedRV)
def _(op: ObservedRV, dist: Array, new_size: Any, expand: bool) -> Array:
    return dist


def _draws(dist: Array, data: Data) -> Array:
    window = (data.truncated_below, data.truncated_above) if data._truncated.any() else ()
    if isinstance(op := dist.owner.op, FamilyRV):
        family = truncated(op.family) if window else op.family
        return variable_type(family).rv_op(*_params(dist, data._rows.origin), *window, size=len(data))
    sized = change_dist_size(dist, len(data))
    return pm.Truncated.dist(sized, *window) if window else sized


def observe(name: str, dist: Array, data: Data | ArrayLike, *, dims: str | None = None) -> Array:
    """Add the likelihood of censored, truncated or counted data to the PyMC model being built.

    The result is an observed variable with one entry a unit, so the pointwise log-likelihood holds every
    unit as what it is. Its predictive draws are uncensored values inside each unit's truncation window.

    Parameters
    ----------
    name
        The variable's name.
    dist
        A ``.dist()``: one of ours, or any of PyMC's that has a log-cdf. Its parameters are scalars, or hold
        one entry for each row that the data were given.
    data
        A `Data`, or plain values.
    dims
        The name of the units' dimension.

    Examples
    --------
    >>> import pymc as pm
    >>> with pm.Model() as model:
    ...     alpha = pm.LogNormal("alpha", 0.7, 1.5)
    ...     scale = pm.LogNormal("scale", 9, 2.5)
    ...     hours = bp.observe("hours", bp.Lomax.dist(alpha, scale), bp.datasets.load("generator_fans"))
    >>> model.observed_RVs
    [hours]
    """
    model, given = pm.modelcontext(None), as_data(data)
    op = dist.owner.op if symbolic(dist) and dist.owner else None
    if not isinstance(op, RandomVariable | SymbolicRandomVariable) or dist in model.basic_RVs:
        raise InputError("observe takes an unnamed distribution, such as bp.Lomax.dist(alpha=a, scale=s).")
    length = given._source.size
    if (shape := tuple(map(int, dist.shape.eval(mode="FAST_COMPILE"))) if dist.ndim else ()) not in (
        (),
        (length,),
    ):
        raise InputError(
            f"The distribution has shape {shape}, but the data were given {length} rows. "
            "Each parameter must be a scalar, or have one entry a row."
        )
    if given.n - len(given) > _MOST_REPEATS:
        warn(
            f"{name} has one entry a row, not a unit, as the counts are large. "
            "So az.loo would leave out whole rows."
        )
    else:
        given = given._units()
    if (
        dist.ndim
        and not isinstance(op, FamilyRV)
        and not np.array_equal(given._rows.origin, np.arange(length))
    ):
        raise InputError(
            "With counts, removals or `above`, parameters that vary by row need one of our distributions. "
            "bp.pymc_distribution(name) gives one for any family."
        )
    draws = _draws(dist, given)
    inner = [draws.type(), dist.type()]
    variable = ObservedRV(inputs=inner, outputs=[inner[0].copy()], data=given)(draws, dist)
    return model.register_rv(variable, name, observed=given._recorded, dims=dims)
