"""A prior as PyMC variables, one for each parameter."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions import transforms
from pymc.distributions.shape_utils import change_dist_size, rv_size_is_none
from pymc.logprob.transforms import Transform
from pytensor.tensor import TensorVariable

from ..laws.effects import exported_name
from ..laws.family import Family
from ..laws.reparameterization import Reparameterization, has_closed_quantile
from ..laws.structure import structure_of
from ..likelihood.space import Axis
from ..priors.marginal import Marginal
from ..priors.parse import Factor
from ..priors.prior import Prior
from .variable import Size, tensor


def _hyper(factor: Factor) -> dict[str, TensorVariable]:
    return {key: tensor(value) for key, value in factor.hyper.items()}


def _cut(factor: Marginal, low: float, high: float) -> dict[str, TensorVariable | None]:
    """The ends for `pm.Truncated`, or nothing where they are the distribution's own."""
    if (low, high) == Marginal(factor.law, factor.hyper).support:
        return {}
    # PyMC's transform looks at the cut alone, so the distribution's own ends are given too.
    return {
        key: tensor(end) if math.isfinite(end) else None for key, end in (("lower", low), ("upper", high))
    }


def _bounded(factor: Marginal, axis: Axis) -> TensorVariable:
    """A parameter under PyMC's distribution, cut where the prior's window or the smallest value cuts it."""
    law, name = getattr(pm, factor.law), exported_name(axis.name)
    if ends := _cut(factor, float(axis.low), float(axis.high)):
        return pm.Truncated(name, law.dist(**_hyper(factor)), **ends)
    return law(name, **_hyper(factor))


def unnamed(factor: Marginal) -> TensorVariable:
    """One draw of a prior, outside the model."""
    whole, ends = getattr(pm, factor.law).dist(**_hyper(factor)), _cut(factor, *factor.support)
    return pm.Truncated.dist(whole, **ends) if ends else whole


def _by_potential(factor: Factor, axes: list[Axis]) -> list[TensorVariable]:
    flat = [
        pm.HalfFlat(axis.name) if axis.high == math.inf else pm.Uniform(axis.name, 0, axis.high)
        for axis in axes
    ]
    pm.Potential("prior", factor.kernel(*flat, **_hyper(factor)))
    return flat


def _joint_slope(prior: Prior, name: str, values: Mapping[str, TensorVariable]) -> TensorVariable:
    """A slope, given the joint ones before it."""
    place = prior.joint.index(name)
    row, means = prior.whitening[place], [prior.marginals[other].hyper["mu"] for other in prior.joint]
    explained = sum(tensor(row[i]) * (values[prior.joint[i]] - tensor(means[i])) for i in range(place))
    mu = tensor(means[place]) - explained / tensor(row[place])
    return pm.Normal(exported_name(name), mu, tensor(1 / row[place]))


@dataclass(eq=False)
class _Reparameterized(Transform):
    """The sampler moves along the log of a quantile or cumulative hazard, in place of the scale.

    That quantity is much less correlated with the shapes.
    """

    family: Family
    reparameterization: Reparameterization
    named: Callable[..., dict[str, TensorVariable]]
    scale: str

    name = "anchor"  # PyMC puts it in the names of a trace's variables, so it cannot change
    ndim_supp = 0

    def _measure(
        self, scale: TensorVariable, inputs: tuple[TensorVariable, ...]
    ) -> tuple[TensorVariable, TensorVariable]:
        return self.reparameterization.measure(self.family, {**self.named(*inputs[1:]), self.scale: scale})

    def forward(self, value: TensorVariable, *inputs: TensorVariable) -> TensorVariable:
        return pt.log(self._measure(value, inputs)[0])

    def backward(self, value: TensorVariable, *inputs: TensorVariable) -> TensorVariable:
        return self.reparameterization.scale(self.family, pt.exp(value), self.named(*inputs[1:]))

    def log_jac_det(self, value: TensorVariable, *inputs: TensorVariable) -> TensorVariable:
        return value - self._measure(self.backward(value, *inputs), inputs)[1]


def _reparameterized_scale(prior: Prior, name: str, values: Mapping[str, TensorVariable]) -> TensorVariable:
    """The scale, given the shapes, where its prior is on a quantile or on a cumulative hazard."""
    factor, family = prior.marginals[name], prior.family
    law = structure_of(family).row_family
    assert factor.reparameterization is not None
    reparameterization, others = factor.reparameterization, [other for other in law.names if other != name]
    in_graph = reparameterization._replace(at=tensor(reparameterization.at))

    def named(*params: TensorVariable) -> dict[str, TensorVariable]:
        """PyMC may put its generators after the parameters."""
        return dict(zip(others, params))

    def logp(scale: TensorVariable, *params: TensorVariable) -> TensorVariable:
        quantity, log_slope = in_graph.measure(law, {**named(*params), name: scale})
        density = factor.kernel(quantity, **_hyper(factor)) + tensor(factor.constant) + log_slope
        return pt.switch(scale > 0, density, -np.inf)

    def draw(*params_and_size: TensorVariable) -> TensorVariable:
        *params, size = params_and_size
        quantity = unnamed(factor) if rv_size_is_none(size) else change_dist_size(unnamed(factor), size)
        return pt.clip(in_graph.scale(law, quantity, named(*params)), tensor(1e-300), tensor(1e300))

    def support_point(variable: TensorVariable, size: Size, *params: TensorVariable) -> TensorVariable:
        return in_graph.scale(law, tensor(factor.median), named(*params))

    is_straight = has_closed_quantile(law) and factor.support[0] == 0
    return pm.CustomDist(
        name,
        *(tensor(values[other]) for other in others),
        logp=logp,
        dist=draw,
        support_point=support_point,
        default_transform=_Reparameterized(law, in_graph, named, name) if is_straight else transforms.log,
    )


def variables(prior: Prior, axes: Mapping[str, Axis]) -> dict[str, TensorVariable]:
    """Add the free parameters to the model being built."""
    values: dict[str, TensorVariable] = {}
    # A reparameterized scale needs the shapes, so it comes after them.
    for names, factor in sorted(prior.factors.items(), key=lambda item: item[0][0] == prior.reparameterized):
        name = names[0]
        if name == prior.reparameterized:
            values[name] = _reparameterized_scale(prior, name, {**prior.fixed, **values})
        elif name in prior.joint:
            values[name] = _joint_slope(prior, name, values)
        elif name in prior.marginals:
            values[name] = _bounded(prior.marginals[name], axes[name])
        else:
            values |= zip(names, _by_potential(factor, [axes[each] for each in names]))
    return values
