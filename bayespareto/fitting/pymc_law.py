"""The family and the rows of a user's observed model, or why it has none."""

from typing import TYPE_CHECKING

import numpy as np

from ..data.data import source_of
from ..errors import listing
from ..numerics.array import Array, Ints
from .model import Values

if TYPE_CHECKING:
    from ..distributions.model_graph import ModelGraph


def missing_data(graph: "ModelGraph") -> str:
    added = [name for name in graph.potentials if name not in graph.log_priors]
    if added:
        return f"the potential {added[0]} holds a part of the likelihood, whose rows are not known"
    if len(graph.observed) > 1:
        return (
            f"it observes {listing(observed.name for observed in graph.observed[:6])}, and not one variable"
        )
    return "" if graph.observed[0].data else f"{graph.observed[0].name} holds no lifetimes or losses"


def missing_law(graph: "ModelGraph") -> str:
    if len(graph.observed) != 1:
        return missing_data(graph)
    observed = graph.observed[0]
    if observed.family:
        return ""
    if observed.params:
        return f"{observed.name} is a matrix, or has a truncation that is not known"
    return f"the distribution of {observed.name} is none of our families"


def _parameters(graph: "ModelGraph", values: Values, rows: Ints | slice) -> Array:
    """The distribution's parameters by draw, row and parameter."""
    observed = graph.observed[0]
    picked = [param if all(param.type.broadcastable) else param[rows] for param in observed.params]
    columns = [column.reshape(len(column), -1) for column in graph.function(picked)(values)]
    return np.stack(np.broadcast_arrays(*columns), axis=-1)


def kinds_of(graph: "ModelGraph", values: Values) -> Ints:
    """A number for each row, shared by those whose distributions agree in draws from across the sample."""
    data = graph.observed[0].data
    assert data is not None
    some = {name: values[name][:: len(values[name]) // 8 + 1] for name in graph.free}
    table = _parameters(graph, some, slice(None))
    kinds = np.unique(np.moveaxis(table, 1, 0).reshape(table.shape[1], -1), axis=0, return_inverse=True)[1]
    return np.broadcast_to(kinds.ravel(), source_of(data).size)


def law_table(graph: "ModelGraph", kinds: Ints, values: Values) -> Array:
    """The distribution's parameters by draw, kind of row and parameter."""
    return _parameters(graph, values, np.unique(kinds, return_index=True)[1])
