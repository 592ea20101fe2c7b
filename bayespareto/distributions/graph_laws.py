"""A PyMC ``.dist()`` taken apart, so that its formulas hold in the tails and apply to any choice of rows."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.continuous import TruncatedNormalRV
from pymc.distributions.custom import CustomDistRV
from pymc.distributions.mixture import MixtureRV
from pymc.distributions.shape_utils import change_dist_size
from pymc.distributions.truncated import TruncatedRV
from pytensor.scalar.basic import Reciprocal
from pytensor.tensor import TensorVariable
from pytensor.tensor.random.basic import normal
from pytensor.tensor.random.op import RandomVariable

from ..errors import InputError
from ..families.registry import get_family
from ..laws.family import Family
from ..laws.truncated import Truncated, confined
from ..likelihood.terms import FORMULAS
from ..numerics.array import maximum, minimum
from . import pymc_private
from .variable import FamilyRV, Size, require, tensor, variable_type

Pick = Callable[[TensorVariable], TensorVariable]
"""Takes from a parameter the entries that are wanted."""
Ends = tuple[TensorVariable, TensorVariable]
_FAR = 1e100
"""Beyond any data, and small enough to be cubed."""


class GraphLaw(Protocol):
    def picked(self, pick: Pick) -> "GraphLaw": ...

    def term(self, kind: str, *points: TensorVariable) -> TensorVariable:
        """One of the likelihood's `FORMULAS`."""

    def draws(self, size: Size, window: Ends | None) -> TensorVariable: ...


@dataclass(frozen=True)
class _OfFamily:
    family: Family
    params: Sequence[TensorVariable]

    def picked(self, pick: Pick) -> "_OfFamily":
        return replace(self, params=[pick(param) for param in self.params])

    def term(self, kind: str, *points: TensorVariable) -> TensorVariable:
        return require(self.family, FORMULAS[kind](self.family, *points, *self.params), self.params)

    def draws(self, size: Size, window: Ends | None) -> TensorVariable:
        law = _OfFamily(*confined(self.family, self.params, *window)) if window else self
        return variable_type(law.family).rv_op(*law.params, size=size)


def _foreign_term(dist: TensorVariable, kind: str, *points: TensorVariable) -> TensorVariable:
    if kind == "between":
        large, small = (_foreign_term(dist, "above", end) for end in points)
        return large + pt.log1mexp(small - large)
    if kind != "exact" and isinstance(dist.owner.op, CustomDistRV):
        # PyMC 5's pm.logcdf would hand the user's function a `name`, which it does not expect.
        logcdf = pymc_private.logcdf(dist.owner.op, *points, *dist.owner.inputs)
        return logcdf if kind == "below" else pt.log1mexp(logcdf)
    return {"exact": pm.logp, "above": pm.logccdf, "below": pm.logcdf}[kind](dist, *points)


def _in_window(dist: TensorVariable, window: Ends | None) -> TensorVariable:
    """PyMC truncates by the cdf at each end, and some cdfs, such as Student's t, are NaN at infinity."""
    if not window:
        return dist
    return pm.Truncated.dist(dist, *(pt.clip(end, tensor(-_FAR), tensor(_FAR)) for end in window))


@dataclass(frozen=True)
class _Foreign:
    """One of PyMC's own, of which `build` makes the distribution from `params`."""

    build: Callable[..., TensorVariable]
    params: Sequence[TensorVariable]

    def picked(self, pick: Pick) -> "_Foreign":
        return replace(self, params=[pick(param) for param in self.params])

    def term(self, kind: str, *points: TensorVariable) -> TensorVariable:
        return _foreign_term(self.build(*self.params), kind, *points)

    def draws(self, size: Size, window: Ends | None) -> TensorVariable:
        return _in_window(change_dist_size(self.build(*self.params), size), window)


@dataclass(frozen=True)
class _TruncatedLaw:
    """What `pm.Truncated` makes of a distribution."""

    base: GraphLaw
    ends: Sequence[TensorVariable | None]
    """An open end is None, since a formula's gradient at infinity would be NaN."""

    def picked(self, pick: Pick) -> "_TruncatedLaw":
        return _TruncatedLaw(
            self.base.picked(pick), [None if end is None else pick(end) for end in self.ends]
        )

    def _inside(
        self, lower: TensorVariable | None, upper: TensorVariable | None
    ) -> list[TensorVariable | None]:
        ends = []
        for end, cut, tighter in zip((lower, upper), self.ends, (maximum, minimum)):
            given = [bound for bound in (end, cut) if bound is not None]
            ends.append(functools.reduce(tighter, given) if given else None)
        return ends

    def _mass(self, lower: TensorVariable | None, upper: TensorVariable | None) -> TensorVariable:
        lower, upper = self._inside(lower, upper)
        if lower is None:
            return 0.0 if upper is None else self.base.term("below", upper)
        if upper is None:
            return self.base.term("above", lower)
        return pt.switch(lower < upper, self.base.term("between", lower, upper), -np.inf)

    def term(self, kind: str, *points: TensorVariable) -> TensorVariable:
        x = points[0]
        if kind == "exact":
            lower, upper = self._inside(x, x)
            part = pt.switch(pt.eq(lower, upper), self.base.term(kind, x), -np.inf)
        else:
            part = self._mass(*{"above": (x, None), "below": (None, x), "between": points}[kind])
        return part - self._mass(None, None)

    def draws(self, size: Size, window: Ends | None) -> TensorVariable:
        lower, upper = self._inside(*(window or (tensor(-np.inf), tensor(np.inf))))
        return self.base.draws(size, (lower, upper))


@dataclass(frozen=True)
class _Mixed:
    weights: Sequence[TensorVariable]
    components: Sequence[GraphLaw]

    def picked(self, pick: Pick) -> "_Mixed":
        return _Mixed(
            [pick(weight) for weight in self.weights], [law.picked(pick) for law in self.components]
        )

    def _weighted(self, terms: Sequence[TensorVariable]) -> TensorVariable:
        return pt.stack(pt.broadcast_arrays(*(pt.log(w) + term for w, term in zip(self.weights, terms))))

    def term(self, kind: str, *points: TensorVariable) -> TensorVariable:
        return pt.logsumexp(self._weighted([law.term(kind, *points) for law in self.components]), axis=0)

    def draws(self, size: Size, window: Ends | None) -> TensorVariable:
        masses = [law.term("between", *window) if window else 0.0 for law in self.components]
        noise = [pm.Gumbel.dist(0, 1, size=size) for _ in self.components]
        chosen = self._weighted([mass + each for mass, each in zip(masses, noise)]).argmax(axis=0)
        # A component with no mass in some window is never chosen there, but must be able to draw.
        windows = [
            window
            and tuple(pt.switch(pt.isinf(mass), far, end) for far, end in zip((-np.inf, np.inf), window))
            for mass in masses
        ]
        options = pt.stack([law.draws(size, ends) for law, ends in zip(self.components, windows)])
        return options[chosen, pt.arange(chosen.size)]


@dataclass(frozen=True)
class _Opaque:
    """A distribution that cannot be taken apart. `places` says which of its entries are wanted."""

    dist: TensorVariable
    places: TensorVariable = None

    def picked(self, pick: Pick) -> "_Opaque":
        return replace(self, places=pick(pt.arange(self.dist.size))) if self.dist.ndim else self

    def term(self, kind: str, *points: TensorVariable) -> TensorVariable:
        if self.places is None:
            return _foreign_term(self.dist, kind, *points)
        # It meets every row, and those that are not wanted get a harmless point.
        spread = [pt.full(self.dist.shape, point[0])[self.places].set(point) for point in points]
        return _foreign_term(self.dist, kind, *spread)[self.places]

    def draws(self, size: Size, window: Ends | None) -> TensorVariable:
        sized = change_dist_size(self.dist, size)
        try:
            return _in_window(sized, window)
        except NotImplementedError:
            raise InputError(
                f"PyMC cannot truncate {self.dist.owner.op.name or self.dist.owner.op}, and the data are "
                "truncated. Write it as a family, or with pm.Mixture or pm.Truncated of plain distributions."
            ) from None


def _doubled(param: TensorVariable) -> TensorVariable:
    """A parameter in double precision. PyMC takes the reciprocal of a plain 3 in single."""
    if param.owner and isinstance(getattr(param.owner.op, "scalar_op", None), Reciprocal):
        return 1 / tensor(param.owner.inputs[0])
    return tensor(param)


def _plain(op: RandomVariable, params: Sequence[TensorVariable]) -> GraphLaw:
    doubles = [_doubled(param) for param in params]
    if isinstance(op, FamilyRV):
        return _OfFamily(op.family, doubles)
    is_theirs = type(op).__module__.startswith(("pymc.distributions.continuous", "pytensor."))
    if is_theirs and op.name == "lognormal":
        return _OfFamily(get_family(op.name), [doubles[1], pt.exp(doubles[0])])
    if is_theirs and op.name in ("beta", "exponential", "gamma", "pareto", "weibull"):
        return _OfFamily(get_family(op.name), doubles)
    return _Foreign(op if isinstance(op, RandomVariable) else op.rv_op, doubles)


def _is_plain(op: object) -> bool:
    """Whether its inputs are a generator, a size, and parameters with one entry a value."""
    signature = op.signature if isinstance(op, RandomVariable) else getattr(op, "extended_signature", None)
    inputs = (signature or "?").partition("->")[0].removeprefix("[rng],[size],")
    return set(inputs.split(",")) == {"()"} and (isinstance(op, RandomVariable) or hasattr(op, "rv_op"))


def _mixed(dist: TensorVariable) -> GraphLaw:
    _, weights, *parts = dist.owner.inputs
    number = len(parts) if len(parts) > 1 else int(weights.shape[-1].eval(mode="FAST_COMPILE"))

    def column(k: int) -> Pick:
        return lambda param: param[..., 0 if param.type.broadcastable[-1] else k] if param.ndim else param

    laws = [taken_apart(part) for part in parts]
    if any(isinstance(law, _Opaque) for law in laws):
        return _Opaque(dist)
    components = laws if len(laws) > 1 else [laws[0].picked(column(k)) for k in range(number)]
    return _Mixed([column(k)(tensor(weights)) for k in range(number)], components)


def taken_apart(dist: TensorVariable) -> GraphLaw:
    op, inputs = dist.owner.op, dist.owner.inputs
    if isinstance(op, MixtureRV):
        return _mixed(dist)
    base_op = normal if isinstance(op, TruncatedNormalRV) else getattr(op, "base_rv_op", None)
    if isinstance(op, TruncatedRV | TruncatedNormalRV) and _is_plain(base_op):
        base, ends = _plain(base_op, inputs[2:-2]), [tensor(end) for end in inputs[-2:]]
        is_open = [np.all(np.isinf(getattr(end, "data", 0))) for end in inputs[-2:]]
        return _TruncatedLaw(base, [None if left_out else end for end, left_out in zip(ends, is_open)])
    return _plain(op, inputs[2:]) if _is_plain(op) else _Opaque(dist)


def family_of(dist: TensorVariable) -> tuple[Family | None, list[TensorVariable], list[TensorVariable]]:
    """The family of a distribution, if it has one of ours; its parameters; and the ends of any truncation."""
    law, ends = taken_apart(dist), []
    if isinstance(law, _TruncatedLaw):
        ends = [tensor(far if end is None else end) for end, far in zip(law.ends, (-np.inf, np.inf))]
        law = law.base
    if not isinstance(law, _OfFamily):
        return None, [], ends
    if isinstance(law.family, Truncated):
        return law.family.base, list(law.params[:-2]), list(law.params[-2:])
    return law.family, list(law.params), ends


def is_foreign(law: GraphLaw) -> bool:
    """Whether any of its formulas is PyMC's or the user's."""
    if isinstance(law, _TruncatedLaw):
        return is_foreign(law.base)
    if isinstance(law, _Mixed):
        return any(map(is_foreign, law.components))
    return not isinstance(law, _OfFamily)


def can_repeat_rows(law: GraphLaw) -> bool:
    return not (isinstance(law, _Opaque) and law.dist.ndim)


def as_family(dist: TensorVariable) -> TensorVariable:
    """One of PyMC's distributions as ours, if it is a family here, before PyMC folds its constants."""
    law = taken_apart(dist)
    if not isinstance(law, _OfFamily) or isinstance(dist.owner.op, FamilyRV):
        return dist
    return law.draws(None, None)
