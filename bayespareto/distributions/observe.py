"""The censored and truncated likelihood of `Data`, inside a user's picked PyMC model."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.typing import ArrayLike
from pymc.distributions.distribution import SymbolicRandomVariable
from pytensor.raise_op import CheckAndRaise
from pytensor.tensor import TensorVariable
from pytensor.tensor.random.op import RandomVariable

from ..data.data import Data, as_data, as_units, rows_of, source_of
from ..errors import InputError
from ..likelihood.terms import pieces
from ..notices import warn
from ..numerics.array import symbolic
from . import pymc_private
from .cdf_check import check_cdf
from .graph_laws import Pick, as_family, can_repeat_rows, taken_apart
from .variable import Size, refuse_dims, tensor

_MOST_REPEATS = 100_000


def _of_rows(data: Data, origins: TensorVariable) -> Pick:
    """Takes a parameter's entries for the rows that stood at these places in the data."""
    length = source_of(data).size
    checked = CheckAndRaise(
        InputError,
        f"A parameter no longer has one entry for each of the {length} rows given to bp.observe, as after "
        "pm.set_data. Their censoring, windows and counts cannot follow it. Build the model on the new rows.",
    )

    def pick(param: TensorVariable) -> TensorVariable:
        if all(param.type.broadcastable):
            return param.squeeze()
        is_sure = param.type.shape == (length,)
        return (param if is_sure else checked(param, pt.eq(param.shape[0], length)))[origins]

    return pick


class ObservedRV(SymbolicRandomVariable):
    """Its inputs are values drawn inside each row's window, which it passes on, and the data's distribution.

    `unnormalized` says why its density does not integrate to 1, where that was found.
    """

    ndim_supp = 0

    def __init__(self, *args: object, data: Data, unnormalized: str | None, **kwargs: object) -> None:
        self.data = data
        self.unnormalized = unnormalized
        super().__init__(*args, **kwargs)


setattr(ObservedRV, pymc_private.PRINT_NAME, ("Observed", "\\operatorname{Observed}"))


@pymc_private.logprob.register(ObservedRV)
def _(
    op: ObservedRV,
    values: list[TensorVariable],
    draws: TensorVariable,
    dist: TensorVariable,
    **kwargs: object,
) -> TensorVariable:
    total = pt.zeros(len(op.data), dtype="float64")
    law = taken_apart(dist)
    for piece in pieces(op.data):
        points = [values[0][piece.rows]] if piece.kind == "exact" else [tensor(end) for end in piece.points]
        picked = law.picked(_of_rows(op.data, rows_of(op.data).origin[piece.rows]))
        total = total[piece.rows].inc(piece.sign * picked.term(piece.kind, *points))
    return total * op.data.count


@pymc_private.support_point.register(ObservedRV)
def _(op: ObservedRV, rv: TensorVariable, *inputs: TensorVariable) -> TensorVariable:
    return tensor(rows_of(op.data).recorded)


@pymc_private.change_dist_size.register(ObservedRV)
def _(op: ObservedRV, dist: TensorVariable, new_size: Size, expand: bool) -> TensorVariable:
    return dist


def _draws(dist: TensorVariable, data: Data) -> TensorVariable:
    ends = rows_of(data).window or (data.truncated_below, data.truncated_above)
    window = (tensor(ends[0]), tensor(ends[1])) if rows_of(data).is_truncated else None
    law, rows = taken_apart(dist), rows_of(data).origin
    is_row_for_row = np.array_equal(rows, np.arange(source_of(data).size))
    if dist.ndim and is_row_for_row and rows_of(data).window:
        # Nothing here belongs to a row, so the draws can follow the parameters to any size.
        return law.draws((dist.shape[0],), window)
    if not (is_row_for_row or can_repeat_rows(law)):
        raise InputError(
            "With counts, removals or `above`, parameters that vary by row need a plain distribution, or "
            "pm.Mixture or pm.Truncated of such. bp.pymc_distribution(name) gives one for any family."
        )
    return law.picked(_of_rows(data, rows)).draws((len(data),), window)


def observe(
    name: str, dist: TensorVariable, data: Data | ArrayLike, *, dims: str | None = None
) -> TensorVariable:
    """Add the likelihood of censored, truncated or counted data to the PyMC model being built.

    The result is an observed variable with one entry a unit, so the pointwise log-likelihood holds every
    unit as what it is. Its predictive draws are uncensored values inside each unit's truncation window.

    Parameters
    ----------
    name
        The variable's name.
    dist
        A ``.dist()``: one of ours, any of PyMC's that has a log-cdf, or a mixture or truncation of these.
        Its parameters are scalars, or hold one entry for each row that the data were given.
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
    refuse_dims(dist)
    op = dist.owner.op if symbolic(dist) and dist.owner else None
    if not isinstance(op, RandomVariable | SymbolicRandomVariable) or dist in model.basic_RVs:
        raise InputError("observe takes an unnamed distribution, such as bp.Lomax.dist(alpha=a, scale=s).")
    length = source_of(given).size
    shape = tuple(map(int, dist.shape.eval(mode="FAST_COMPILE"))) if dist.ndim else ()
    if shape not in ((), (length,)):
        raise InputError(
            f"The distribution has shape {shape}, but the data were given {length} rows. "
            "Each parameter must be a scalar, or have one entry a row."
        )
    if given.n - len(given) > _MOST_REPEATS:
        warn(
            "counted-rows",
            f"{name} has one entry a row, not a unit, as the counts are large. "
            "So az.loo would leave out whole rows.",
        )
    else:
        given = as_units(given)
    dist = as_family(dist)
    needs_cdf = any(piece.kind != "exact" for piece in pieces(given))
    unnormalized = check_cdf(name, dist, model, rows_of(given).typical) if needs_cdf else None
    draws = _draws(dist, given)
    inner = [draws.type(), dist.type()]
    observed = ObservedRV(inputs=inner, outputs=[inner[0].copy()], data=given, unnormalized=unnormalized)
    variable = observed(draws, dist)
    return model.register_rv(variable, name, observed=rows_of(given).recorded, dims=dims)
