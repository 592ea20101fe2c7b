"""What a user's PyMC model observes: its rows, and its distribution where that is one of our families."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from pymc.distributions.censored import CensoredRV
from pymc.distributions.distribution import PartialObservedRV
from pytensor.tensor import TensorVariable

from ..data.data import Data, assembled, rows_of
from ..data.meaning import with_meaning
from ..data.rows import Rows
from ..data.source import Source
from ..laws.family import Family
from ..numerics.array import Array
from .batched import fixed_value, values_of
from .graph_laws import family_of
from .observe import ObservedRV


class Observed(NamedTuple):
    """`params` are those of the `family`, before any truncation, which belongs to the rows.

    The `rows` may hold negative values. Then, or if they are of a discrete variable, there are no `data`.
    """

    name: str
    rows: Rows
    data: Data | None
    is_discrete: bool
    family: Family | None
    params: list[TensorVariable]


def _known(variable: TensorVariable, shape: tuple[int, ...]) -> Array | None:
    """A bound for each row, unless it is random."""
    bound = fixed_value(variable)
    return None if bound is None else np.broadcast_to(bound, shape).ravel()


def _rows(dist: TensorVariable, values: Array) -> tuple[Rows, TensorVariable]:
    """The rows of some values, censored as `pm.Censored` says; and the distribution inside that."""
    flat, zeros = values.astype(float).ravel(), np.zeros(values.size)
    lower, upper = flat, flat
    if isinstance(dist.owner.op, CensoredRV):
        inner, *limits = dist.owner.inputs
        low, high = (_known(limit, values.shape) for limit in limits)
        if low is not None and high is not None:
            bottom = np.where(flat > 0, 0.0, -np.inf)
            lower = np.where(flat <= low, bottom, flat)
            upper = np.where(flat >= high, np.inf, flat)
            dist = inner
    counts = np.ones(flat.size, dtype=int)
    return Rows(lower, upper, counts, zeros, zeros + np.inf, np.arange(flat.size)), dist


def _in_window(rows: Rows, ends: list[TensorVariable], shape: tuple[int, ...]) -> Rows | None:
    below, above = (_known(end, shape) for end in ends)
    if below is None or above is None:
        return None
    below, above = np.maximum(rows.truncated_below, below), np.minimum(rows.truncated_above, above)
    return Rows(rows.lower, rows.upper, rows.count, below, above, rows.origin)


def observed_of(variable: TensorVariable, value: TensorVariable) -> Observed:
    """`value` is what the model holds of the observed `variable`."""
    name, is_discrete = str(variable.name), not variable.dtype.startswith("float")
    values = values_of([value])[0]
    if isinstance(variable.owner.op, ObservedRV):
        data = variable.owner.op.data
        family, params, ends = family_of(variable.owner.inputs[1])
        return Observed(name, rows_of(data), data, False, None if ends else family, params)
    dist, is_seen = variable, None
    if isinstance(variable.owner.op, PartialObservedRV) and variable.owner.inputs[0].ndim == 1:
        # The distribution's parameters and bounds have entries for the missing values too.
        dist, is_missing = variable.owner.inputs
        is_seen = ~values_of([is_missing])[0]
        seen, values = values, np.zeros(is_seen.shape)
        values[is_seen] = seen
    rows, dist = _rows(dist, values)
    family, params, ends = family_of(dist)
    if ends:
        windowed = _in_window(rows, ends, values.shape)
        rows, family = (windowed, family) if windowed else (rows, None)
    if is_seen is not None:
        rows = replace(rows.take(is_seen), origin=np.arange(is_seen.sum()))
        params = [param if all(param.type.broadcastable) else param[is_seen.nonzero()] for param in params]
    if is_discrete or np.any(rows.lower < 0) or not rows.count.size:
        return Observed(name, rows, None, is_discrete, None, [])
    source, _ = with_meaning(Source(size=rows.count.size), name, ())
    data = assembled(rows, None, None, source, name)
    return Observed(name, rows, data, False, family if values.ndim <= 1 else None, params)
