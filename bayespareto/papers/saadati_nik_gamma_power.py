"""The importance proposal of Saadati Nik, Asgharzadeh and Nadarajah, for the new Pareto-type distribution.

It draws alpha from a gamma distribution, and then the scale from a power function.
The paper's rate, Σ log x, changes with the units. Here x is measured against the largest possible
scale, which makes the proposal the posterior of a plain Pareto, in any units.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from ..likelihood.likelihood import Likelihood
from ..likelihood.space import Space
from ..numerics.array import Array
from ..priors.arnold_press import ArnoldPress
from ..priors.marginal import Marginal
from ..priors.prior import PARETOS, Prior
from ..priors.propriety import pareto_update


@dataclass(frozen=True)
class GammaPower:
    """alpha ~ Gamma(shape, rate), and then P(scale ≤ s) = (s / top)^(alpha units)."""

    space: Space
    shape: float
    rate: float
    top: float
    units: float

    def draw(self, rng: np.random.Generator, size: int) -> Array:
        alpha = rng.gamma(self.shape, 1 / self.rate, size)
        scale = self.top * np.exp(-rng.exponential(size=size) / (alpha * self.units))
        return self.space.coordinates({"alpha": alpha, "scale": scale})

    def logpdf(self, points: Array) -> Array:
        values, log_jacobian = self.space.constrain(points.T)
        alpha = values["alpha"]
        density = (
            self.shape * np.log(self.rate * alpha)
            - self.rate * alpha
            - np.log(alpha)
            - math.lgamma(self.shape)
        )
        if "scale" in values:
            power = alpha * self.units
            density += np.log(power / values["scale"]) + power * np.log(values["scale"] / self.top)
        return density + log_jacobian


def gamma_power(likelihood: Likelihood, prior: Prior, space: Space) -> GammaPower:
    data = likelihood.data
    has_alpha = (
        likelihood.family.name in PARETOS
        and "alpha" in likelihood.free
        and not likelihood.structure.varies_by_row
    )
    factor = prior.factor("alpha") if has_alpha else None
    joint = isinstance(factor, ArnoldPress)
    is_conjugate = likelihood.free == ("alpha",) and isinstance(factor, Marginal) and factor.law == "Gamma"
    if not (joint or is_conjugate):
        raise InputError(
            'proposal="gamma_power" is for pareto and new_pareto, under ArnoldPress or with scale fixed '
            "and a Gamma prior on alpha. Give such a prior, or leave proposal out."
        )
    shape, rate, top = pareto_update(likelihood, prior)
    units = data.count[(data.truncated_below == 0) & (data.lower >= top)].sum() + getattr(factor, "b", 0.0)
    if joint and not units:
        raise InputError(
            'proposal="gamma_power" needs an untruncated value to bound the scale. Leave proposal out.'
        )
    return GammaPower(space, shape, rate, top, max(units, 1e-300))
