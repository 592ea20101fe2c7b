"""The PyMC random variable of any family, and its place in PyMC's dispatch tables."""

import functools
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pytensor.tensor as pt
from pymc.distributions import transforms
from pymc.distributions.censored import CensoredRV
from pymc.distributions.dist_math import check_icdf_parameters, check_icdf_value, check_parameters
from pymc.distributions.distribution import PartialObservedRV, SymbolicRandomVariable
from pymc.distributions.shape_utils import implicit_size_from_params, rv_size_is_none
from pymc.distributions.truncated import TruncatedRV
from pymc.logprob.transforms import IntervalTransform, Transform
from pymc.pytensorf import normalize_rng_param
from pytensor.graph.traversal import ancestors
from pytensor.tensor import TensorVariable
from pytensor.tensor.random.utils import normalize_size_param

from ..errors import InputError
from ..laws import evaluate
from ..laws.family import Family
from ..laws.structure import structure_of
from ..laws.truncated import confined
from ..numerics.array import symbolic
from . import pymc_private

Size: TypeAlias = TensorVariable | tuple[int | TensorVariable, ...] | None


def refuse_dims(value: object) -> None:
    """`pymc.dims` has tensors of its own kind, which plain graphs cannot take."""
    if type(getattr(value, "type", None)).__name__ == "XTensorType":
        raise InputError(
            f"{getattr(value, 'name', None) or 'An argument'} is made with pymc.dims, which is not "
            "supported. Use PyMC's plain distributions and pm.Data, which take dims= too."
        )


def tensor(value: TensorVariable) -> TensorVariable:
    """A value as a tensor of doubles. PyTensor would give a plain 2 or 0.5 a narrower type."""
    refuse_dims(value)
    return value.astype("float64") if symbolic(value) else pt.as_tensor(np.asarray(value, dtype=float))


@dataclass
class TensorRandom:
    rng: TensorVariable
    size: TensorVariable

    def _next(self, sampler: Callable[..., TensorVariable], *params: TensorVariable) -> TensorVariable:
        # PyTensor 3 returns the next generator on request, and PyTensor 2 leaves it on the node.
        if hasattr(pt.random, "shared_rng"):
            self.rng, variates = sampler(*params, size=self.size, rng=self.rng, return_next_rng=True)
        else:
            self.rng, variates = sampler(*params, size=self.size, rng=self.rng).owner.outputs
        return variates

    def exponential(self) -> TensorVariable:
        return self._next(pt.random.exponential, 1.0)

    def normal(self) -> TensorVariable:
        return self._next(pt.random.normal, 0.0, 1.0)

    def gamma(self, shape: TensorVariable) -> TensorVariable:
        return self._next(functools.partial(pt.random.gamma, scale=1.0), shape)


class FamilyRV(SymbolicRandomVariable):
    """The base of the random variable types. Its inputs are the generator, the size and the parameters."""

    family: Family

    @classmethod
    def rv_op(cls, *params: TensorVariable, size: Size = None, rng: object = None) -> TensorVariable:
        rng, size = normalize_rng_param(rng), normalize_size_param(size)
        params = tuple(tensor(param) for param in params)
        if rv_size_is_none(size):
            size = implicit_size_from_params(*params, ndims_params=cls.ndims_params)
        # Fresh inputs, so that one variable may be passed for two parameters.
        inner = [param.type() for param in params]
        random = TensorRandom(rng, size)
        draws = require(cls.family, evaluate.draw(cls.family, random, *inner), inner)
        return cls(inputs=[rng, size, *inner], outputs=[random.rng, draws])(rng, size, *params)

    def __reduce__(self) -> tuple[object, ...]:
        return _blank, (self.family,), self.__getstate__()


def _blank(family: Family) -> FamilyRV:
    return object.__new__(variable_type(family))


@functools.cache
def variable_type(family: Family) -> type[FamilyRV]:
    """The random variable type of a family."""
    title = structure_of(family).title()
    attributes = {
        "family": family,
        "name": family.name,
        "extended_signature": f"[rng],[size],{','.join('()' for _ in family.names)}->[rng],()",
        pymc_private.PRINT_NAME: (title, f"\\operatorname{{{title}}}"),
    }
    return type(f"{title}RV", (FamilyRV,), attributes)


def require(
    family: Family,
    result: TensorVariable,
    params: Sequence[TensorVariable],
    check: Callable[..., TensorVariable] = check_parameters,
) -> TensorVariable:
    """Attach the parameters' domains to a result, in PyMC's way."""
    conditions, rules = zip(*structure_of(family).rules(params))
    return check(result, functools.reduce(operator.and_, map(pt.all, conditions)), msg="; ".join(rules))


def _sized(result: TensorVariable, size: TensorVariable) -> TensorVariable:
    return result if rv_size_is_none(size) else pt.broadcast_arrays(result, pt.empty(size))[0]


def _evaluated(
    formula: Callable[..., TensorVariable],
    op: FamilyRV,
    x: TensorVariable,
    rng: TensorVariable,
    size: TensorVariable,
    *params: TensorVariable,
) -> TensorVariable:
    return _sized(require(op.family, formula(op.family, tensor(x), *params), params), size)


@pymc_private.logprob.register(FamilyRV)
def _(
    op: FamilyRV, values: list[TensorVariable], *inputs: TensorVariable, **kwargs: object
) -> TensorVariable:
    return _evaluated(evaluate.logpdf, op, values[0], *inputs)


@pymc_private.logcdf.register(FamilyRV)
def _(op: FamilyRV, value: TensorVariable, *inputs: TensorVariable, **kwargs: object) -> TensorVariable:
    return _evaluated(evaluate.logcdf, op, value, *inputs)


@pymc_private.logccdf.register(FamilyRV)
def _(op: FamilyRV, value: TensorVariable, *inputs: TensorVariable, **kwargs: object) -> TensorVariable:
    return _evaluated(evaluate.logsf, op, value, *inputs)


@pymc_private.icdf.register(FamilyRV)
def _(
    op: FamilyRV,
    value: TensorVariable,
    rng: TensorVariable,
    size: TensorVariable,
    *params: TensorVariable,
    **kwargs: object,
) -> TensorVariable:
    p = tensor(value)
    x = check_icdf_value(evaluate.inverse_logsf(op.family, pt.log1p(-p), *params), p)
    return _sized(require(op.family, x, params, check_icdf_parameters), size)


@pymc_private.support_point.register(FamilyRV)
def _(
    op: FamilyRV, rv: TensorVariable, rng: TensorVariable, size: TensorVariable, *params: TensorVariable
) -> TensorVariable:
    # The mean may be infinite, and the median may need a root.
    return pt.full(size, evaluate.interior(op.family, *params))


@pymc_private.default_transform.register(FamilyRV)
def _(op: FamilyRV, rv: TensorVariable) -> Transform:
    bottom, top = op.family.support(*rv.owner.inputs[2:])
    if not symbolic(bottom, top) and (bottom, top) == (0.0, np.inf):
        return transforms.log
    return transforms.Interval(bounds_fn=functools.partial(_ends, op.family))


def _ends(
    family: Family, rng: TensorVariable, size: TensorVariable, *params: TensorVariable
) -> tuple[TensorVariable, TensorVariable | None]:
    bottom, top = map(tensor, family.support(*params))
    fixed = not any(node.owner is None and not hasattr(node, "data") for node in ancestors([top]))
    return bottom, None if fixed and np.all(top.eval(mode="FAST_COMPILE") == np.inf) else top


_transform_of_others = pymc_private.default_transform.dispatch(PartialObservedRV)


@pymc_private.default_transform.register(PartialObservedRV)
def _(op: PartialObservedRV, rv: TensorVariable) -> Transform | None:
    """PyMC gives the missing entries of a distribution like ours no transform, so a sampler meets a wall."""
    if not isinstance(rv.owner.inputs[0].owner.op, FamilyRV):
        return _transform_of_others(op, rv)
    return transform_of_missing(rv)


def support_ends(dist: TensorVariable) -> list[TensorVariable | None]:
    """The ends of any univariate distribution, as its default transform has them. An open one is None."""
    op, inputs = dist.owner.op, dist.owner.inputs
    if isinstance(op, CensoredRV):
        return support_ends(inputs[0])
    transform = pymc_private.default_transform(op, dist)
    if isinstance(transform, IntervalTransform):
        ends = list(transform.args_fn(*inputs))
    else:
        name = getattr(transform, "name", "")
        ends = [0.0 if name in ("log", "logodds") else None, 1.0 if name == "logodds" else None]
    if isinstance(op, TruncatedRV):  # its transform looks at the cut alone
        uncut = support_ends(op.base_rv_op.make_node(*inputs[:-2]).default_output())
        for side, tighter in enumerate((pt.maximum, pt.minimum)):
            given = [end for end in (ends[side], uncut[side]) if end is not None]
            ends[side] = functools.reduce(tighter, given) if given else None
    return ends


def _ends_of_missing(dist: TensorVariable, mask: TensorVariable) -> list[TensorVariable | None]:
    ends = support_ends(dist)
    return [None if end is None else pt.broadcast_to(tensor(end), mask.shape)[mask] for end in ends]


def transform_of_missing(rv: TensorVariable) -> Transform | None:
    """What keeps the missing entries of an observed variable inside its support, if that is what `rv` is."""
    op = rv.owner.op
    if not isinstance(op, PartialObservedRV) or op.ndim_supp or not rv.dtype.startswith("float"):
        return None
    is_bounded = any(end is not None for end in support_ends(rv.owner.inputs[0]))
    return transforms.Interval(bounds_fn=_ends_of_missing) if is_bounded else None


@pymc_private.truncated.register(FamilyRV)
def _(
    op: FamilyRV,
    lower: TensorVariable,
    upper: TensorVariable,
    size: Size,
    rng: TensorVariable,
    base_size: TensorVariable,
    *params: TensorVariable,
) -> TensorVariable:
    """`pm.Truncated` gets our truncation, which holds far out in the tail, unlike PyMC's general one."""
    lower, upper = tensor(-np.inf if lower is None else lower), tensor(np.inf if upper is None else upper)
    family, params = confined(op.family, params, lower, upper)
    if rv_size_is_none(normalize_size_param(size)):
        size = tuple(pt.broadcast_shape(pt.empty(base_size), *params[-2:]))
    return variable_type(family).rv_op(*params, size=size)
