"""Where the density of a variable in a user's model does not integrate to 1, which the evidence needs."""

from collections.abc import Collection, Iterator
from typing import Any

import numpy as np
import pymc as pm
from pymc.logprob.transforms import IntervalTransform
from pytensor.graph import Op
from pytensor.graph.basic import equal_computations
from pytensor.graph.traversal import ancestors
from pytensor.tensor import TensorVariable

from . import pymc_private
from .batched import fixed_value
from .observe import ObservedRV
from .variable import support_ends, tensor

_WITHOUT_CONSTANT = {"CARRV": "CAR", "ICARRV": "ICAR"}
if pm.__version__.startswith("5."):  # it multiplies by the LKJ constant, where it should divide
    _WITHOUT_CONSTANT |= {"LKJCorrRV": "LKJCorr", pymc_private.LKJ_CHOLESKY: "LKJCholeskyCov"}
_WITH_ATOMS = {"CensoredRV", pymc_private.HURDLE, "DiracDeltaRV"}


def _parts(variable: TensorVariable, named: Collection[TensorVariable] = ()) -> Iterator[Op]:
    """The operations of which a distribution is made, such as a random walk's first step.

    The model's other variables are `named`, and are no part of it.
    """
    others = {rv for rv in named if rv.owner is not variable.owner}
    for part in ancestors([variable], blockers=others):
        if part.owner and part not in others:
            op = part.owner.op
            yield getattr(op, "base_rv_op", op)
            for inner in getattr(op, "inner_outputs", ()):
                yield from _parts(inner)


def is_improper(rv: TensorVariable, named: Collection[TensorVariable] = ()) -> bool:
    return any(getattr(op, "name", "") in ("flat", "half_flat") for op in _parts(rv, named))


def _is_positive(dist: TensorVariable) -> bool:
    lower = support_ends(dist)[0]
    bound = None if lower is None else fixed_value(tensor(lower))
    return bound is not None and bool(np.all(bound >= 0))


def why_unnormalized(rv: TensorVariable, model: pm.Model) -> str | None:
    """Why a variable's density, though proper, does not integrate to 1; with a remedy."""
    if isinstance(rv.owner.op, ObservedRV) and rv.owner.op.unnormalized:
        return rv.owner.op.unnormalized
    for op in _parts(rv, model.basic_RVs):
        kind = type(op).__name__
        if kind in _WITHOUT_CONSTANT:
            title = _WITHOUT_CONSTANT[kind]
            return f"PyMC's {title}, in {rv.name}, lacks its normalizing constant. Use bp.compare"
        if kind in _WITH_ATOMS and rv in model.free_RVs and rv.dtype.startswith("float"):
            return (
                f"the prior of {rv.name} has a point mass, which no sampler visits. Give it a continuous one"
            )
    if type(rv.owner.op).__name__ == pymc_private.LKJ_CHOLESKY and not _is_positive(rv.owner.inputs[-1]):
        return f"the sd_dist of {rv.name} is cut at 0, by a share that is not known. Give it a positive one"
    return None


def _bounds(transform: IntervalTransform, rv: TensorVariable) -> list[TensorVariable]:
    ends = transform.args_fn(*rv.owner.inputs)
    return [tensor(far if end is None else end) for end, far in zip(ends, (-np.inf, np.inf))]


def is_narrowing(transform: Any, usual: Any, rv: TensorVariable, support: tuple[float, float]) -> bool:
    """Whether a transform may leave out a part of the prior. The `usual` one covers all of the `support`."""
    if transform is None or type(transform).__module__.startswith("bayespareto."):
        return False
    if type(transform) is not type(usual):
        return True
    if not isinstance(transform, IntervalTransform):
        return False
    for given, whole, end, outward in zip(_bounds(transform, rv), _bounds(usual, rv), support, (-1, 1)):
        if equal_computations([given], [whole]):
            continue
        bound, needed = fixed_value(given), fixed_value(whole)
        reach = outward * end if needed is None else np.minimum(outward * needed, outward * end)
        if bound is None or np.any(outward * bound < reach):
            return True
    return False
