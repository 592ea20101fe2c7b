"""The standardized random effects of a user's model: the z of a non-centred hierarchy, mu + tau * z.

Their N(0, 1) says how the model is written, and is no belief. In the centred form of the same model they
would lie below tau, so they are not among the top-level priors.
"""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from pytensor.graph import Apply
from pytensor.graph.traversal import toposort
from pytensor.tensor import TensorVariable

_PRODUCTS = {"Mul", "TrueDiv", "Dot", "BatchedDot", "Einsum"}
_LINEAR = {
    "AdvancedIncSubtensor", "AdvancedIncSubtensor1", "AdvancedSubtensor", "AdvancedSubtensor1", "Alloc",
    "Cast", "CumOp", "DimShuffle", "Identity", "IncSubtensor", "Join", "MakeVector", "Neg", "Reshape",
    "SpecifyShape", "Subtensor", "Sum", "ViewOp",
}  # fmt: skip
_SHAPES = {"Shape", "Shape_i"}


class _Reach(NamedTuple):
    """The free variables that an expression depends on."""

    every: frozenset[TensorVariable] = frozenset()
    linear: frozenset[TensorVariable] = frozenset()
    """The candidates to which it is proportional."""
    direct: frozenset[TensorVariable] = frozenset()
    """Those that reach it otherwise than as the multiplier of a candidate."""


def _union(reaches: Sequence[_Reach]) -> _Reach:
    return _Reach(*(frozenset().union(*parts) for parts in zip(*reaches)))


def _operation(node: Apply) -> str:
    op = getattr(node.op, "core_op", node.op)
    return type(op.scalar_op if type(op).__name__ == "Elemwise" else op).__name__


def standardized_effects(
    sizes: Mapping[TensorVariable, int],
    candidates: Collection[TensorVariable],
    likelihood: Sequence[TensorVariable],
) -> set[TensorVariable]:
    """The `candidates` that are multiplied by a variable which reaches the `likelihood` in no other way.

    That variable is their standard deviation. The last condition leaves out the slopes of
    exp(-x @ slopes / shape), where the shape has a part of its own. `sizes` lists all the free variables.
    """
    reach = {}
    for rv in sizes:
        itself = frozenset([rv])
        reach[rv] = _Reach(itself, itself.intersection(candidates), itself)
    multipliers: dict[TensorVariable, set[TensorVariable]] = {rv: set() for rv in candidates}

    def scales(effect: TensorVariable, node: Apply, factor: _Reach) -> set[TensorVariable]:
        if sizes[effect] == 1 and not all(node.outputs[0].type.broadcastable):
            return set()  # one number times a curve is the curve's height
        return {rv for rv in factor.every if sizes[rv] + (rv in factor.linear) <= sizes[effect]}

    for node in toposort(likelihood, blockers=sizes):
        operation = _operation(node)
        inputs = [reach.get(variable, _Reach()) for variable in node.inputs]
        joined = _Reach() if operation in _SHAPES else _union(inputs)
        if operation in _PRODUCTS:
            scaling: set[TensorVariable] = set()
            for i, part in enumerate(inputs[:1] if operation == "TrueDiv" else inputs):
                others = _union([*inputs[:i], *inputs[i + 1 :]])
                for effect in part.linear:
                    found = scales(effect, node, others)
                    multipliers[effect] |= found
                    scaling |= found
            joined = joined._replace(direct=joined.direct - scaling)
        if operation not in _PRODUCTS | _LINEAR:
            joined = joined._replace(linear=frozenset())
        reach.update({output: joined for output in node.outputs if output not in sizes})

    direct = _union([reach.get(output, _Reach()) for output in likelihood]).direct
    return {effect for effect, found in multipliers.items() if found - direct}
