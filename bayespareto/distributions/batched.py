"""A PyTensor graph as a NumPy function of many draws at once.

Nothing is compiled: on thousands of draws each operation is one NumPy call, and a compiler would cost more
than all of them.
"""

import functools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pytensor
import pytensor.tensor as pt
from pymc.distributions.continuous import FlatRV, HalfFlatRV
from pymc.logprob.utils import CheckParameterValue
from pytensor.compile import Mode, SharedVariable
from pytensor.graph import Apply, Op, clone_replace, rewrite_graph, vectorize_graph
from pytensor.graph.traversal import ancestors, graph_inputs, toposort
from pytensor.tensor import TensorVariable
from pytensor.tensor.elemwise import Elemwise
from scipy.special import xlogy

from ..numerics.array import Array, Cells, log1mexp, quietly, softplus

Batched = Callable[..., list[Array]]
"""Takes an array for each input, and gives one for each output. All have the draws first."""

_CELLS = 200_000
"""The numbers in one temporary, which then stays in the cache."""
_IN_NUMPY: dict[str, Callable[..., Cells]] = {
    "Add": lambda *terms: functools.reduce(np.add, terms),
    "Mul": lambda *factors: functools.reduce(np.multiply, factors),
    "Sub": np.subtract,
    "TrueDiv": np.divide,
    "Switch": np.where,
    "Cast": np.asarray,
    "Identity": np.asarray,
    "Second": lambda like, value: np.broadcast_arrays(like, value)[1],
    "Clip": np.clip,
    "Softplus": softplus,
    "Log1mexp": log1mexp,
    "XlogX": lambda x: xlogy(x, x),
    "XlogY0": xlogy,
}
"""The operations that PyTensor's Python backend would do one number at a time, or would refuse to broadcast
where vectorizing has lost a length of 1."""


class _Whole(Op):
    """One of those operations, on whole arrays."""

    def __init__(self, original: Apply) -> None:
        self.function = _IN_NUMPY[type(original.op.scalar_op).__name__]
        self.result = original.outputs[0].type

    def make_node(self, *inputs: TensorVariable) -> Apply:
        return Apply(self, inputs, [self.result()])

    def perform(self, node: Apply, inputs: Sequence[Cells], outputs: list[list[Cells]]) -> None:
        outputs[0][0] = np.asarray(self.function(*inputs), dtype=self.result.dtype)


def _rebuilt(
    outputs: Sequence[TensorVariable], change: Callable[[Apply, list[Any]], TensorVariable | None]
) -> list[TensorVariable]:
    """The graph with each node replaced by what `change` makes of it and its new inputs, if anything."""
    new: dict[TensorVariable, TensorVariable] = {}
    for node in toposort(outputs):
        inputs = [new.get(variable, variable) for variable in node.inputs]
        changed = change(node, inputs)
        made = node.clone_with_new_inputs(inputs, strict=False).outputs if changed is None else [changed]
        new.update(zip(node.outputs, made))
    return [new.get(output, output) for output in outputs]


def _as_switch(node: Apply, inputs: list[Any]) -> TensorVariable | None:
    """A check of the parameters must rule out the one draw that fails it, and not stop them all."""
    if not isinstance(node.op, CheckParameterValue):
        return None
    value, *conditions = inputs
    return pt.switch(pt.all(conditions), value, -np.inf)


def _without_flat(outputs: Sequence[TensorVariable]) -> list[TensorVariable]:
    """Unoptimized, a graph draws a variable to learn its shape. A flat one has no draws, so it is 0."""
    nodes = (node for node in toposort(outputs) if isinstance(node.op, FlatRV | HalfFlatRV))
    sizes = {node.default_output(): node.inputs[1] for node in nodes}
    zeros = {rv: pt.zeros([size[i] for i in range(rv.ndim)], dtype=rv.dtype) for rv, size in sizes.items()}
    return clone_replace(list(outputs), zeros) if zeros else list(outputs)


def _in_numpy(node: Apply, inputs: list[Any]) -> TensorVariable | None:
    is_slow = isinstance(node.op, Elemwise) and type(node.op.scalar_op).__name__ in _IN_NUMPY
    return _Whole(node)(*inputs) if is_slow else None


def frozen(outputs: Sequence[TensorVariable]) -> list[TensorVariable]:
    """The graph with today's values of its `pm.Data`, so that a later `pm.set_data` does not reach it."""
    shared = (v for v in graph_inputs(outputs) if isinstance(v, SharedVariable) and hasattr(v, "dtype"))
    return clone_replace(list(outputs), {v: pt.as_tensor(v.get_value(), dtype=v.dtype) for v in shared})


def _function(inputs: Sequence[TensorVariable], outputs: Sequence[TensorVariable]) -> Any:
    mode = Mode(linker="py", optimizer=None)
    graphs = _rebuilt(_without_flat(outputs), _in_numpy)
    return pytensor.function(list(inputs), graphs, mode=mode, on_unused_input="ignore")


@quietly
def values_of(outputs: Sequence[TensorVariable]) -> list[Cells]:
    """The values of graphs that have no inputs."""
    return _function([], [pt.as_tensor(output) for output in outputs])()


def fixed_value(variable: TensorVariable) -> Array | None:
    """The value of a graph, unless it is random."""
    if any(str(part.type) == "RandomGeneratorType" for part in ancestors([variable])):
        return None
    return values_of([variable])[0].astype(float)


@quietly
def _simplified(outputs: Sequence[TensorVariable]) -> list[TensorVariable]:
    """With constants folded, and forms such as log(1 + exp(x)) made stable, as PyMC's samplers have them."""
    with pytensor.config.change_flags(cxx=""):
        return rewrite_graph(outputs, include=("canonicalize", "stabilize"), clone=False)


def batched(
    shapes: Mapping[TensorVariable, tuple[int, ...]], outputs: Sequence[TensorVariable], simplify: bool = True
) -> Batched:
    """A function of the inputs that have these `shapes`, in their order."""
    many = [pt.tensor(shape=(None, *shape), dtype=variable.dtype) for variable, shape in shapes.items()]
    checked = _rebuilt(outputs, _as_switch)
    simple = _simplified(checked) if checked and simplify else checked
    vectorized = vectorize_graph(simple, replace=dict(zip(shapes, many)))
    function = _function(many, vectorized)
    constants = (np.size(variable.data) for variable in ancestors(simple) if hasattr(variable, "data"))
    block = max(_CELLS // max(1, *constants, *map(math.prod, shapes.values())), 1)

    def of_block(arrays: Sequence[Cells]) -> list[Array]:
        results = function(
            *(np.asarray(array, dtype=variable.dtype) for array, variable in zip(arrays, many))
        )
        # An output that depends on no input has no dimension for the draws.
        return [
            np.broadcast_to(result, (len(arrays[0]), *result.shape[result.ndim - core.ndim :]))
            for result, core in zip(results, simple)
        ]

    @quietly
    def evaluate(*arrays: Cells) -> list[Array]:
        starts = range(0, len(arrays[0]), block)
        parts = [of_block([array[start : start + block] for array in arrays]) for start in starts]
        return [np.concatenate(results, dtype=float) for results in zip(*parts)]

    return evaluate
