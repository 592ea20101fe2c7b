"""The log-posterior of a family in unconstrained coordinates, which is a `LogDensity`."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..errors import InputError
from ..estimators.search import local_maxima
from ..likelihood.likelihood import Likelihood
from ..likelihood.space import Space, space_of
from ..numerics.array import Array, quietly
from ..priors.prior import Prior, prior_of
from ..priors.propriety import check_posterior
from .modes import Mode, modes_at

_NEAR_ENOUGH = 1e-3
"""A step that gains less has come within a small share of a standard deviation of the mode."""


@dataclass(frozen=True)
class Target:
    """`start` is a point of the user's own, from which to search for a mode too."""

    likelihood: Likelihood
    prior: Prior
    space: Space
    start: Mapping[str, float] | None = None
    known_modes: Sequence[Mode] = ()

    @classmethod
    def of(cls, likelihood: Likelihood, prior: Prior) -> "Target":
        space = space_of(likelihood, prior.bounds).for_sampling()
        if prior.reparameterization:
            space = space.reparameterized(
                prior.reparameterization, prior.marginals[str(prior.reparameterized)].median
            )
        return cls(likelihood, prior, space)

    @quietly
    def __call__(self, points: Array) -> Array:
        """The log of likelihood times prior at each point; -inf where there is none."""
        values, log_jacobian = self.space.constrain(points.T)
        height = self.likelihood(values) + self.prior(values) + log_jacobian
        return np.where(height < np.inf, height, -np.inf)

    @functools.cached_property
    def modes(self) -> list[Mode]:
        """The search is that of maximum likelihood."""
        if self.known_modes:
            return list(self.known_modes)
        optima = local_maxima(
            self.likelihood, self.space, self.with_likelihood, self.start, least_gain=_NEAR_ENOUGH
        )
        if not optima:
            raise self.nowhere()
        return modes_at(optima)

    def with_likelihood(self, likelihood: Likelihood, modes: Sequence[Mode] = ()) -> "Target":
        """The same posterior on a surrogate likelihood, with any modes that are known."""
        return replace(self, likelihood=likelihood, known_modes=modes)

    def values(self, points: Array) -> dict[str, Array]:
        return self.space.values(points)

    @property
    def has_evidence(self) -> bool:
        """Random effects are not among its coordinates."""
        return self.prior.proper and not self.likelihood.standardized_effects

    def nowhere(self) -> InputError:
        return InputError(
            f"No {self.likelihood.family.name} that the prior and the fixed values allow gives the data any "
            "probability. Widen the prior, or free a parameter."
        )


def target_of(likelihood: Likelihood, prior: object) -> Target:
    """The posterior of a likelihood under a user's prior, checked to be proper."""
    if not likelihood.free:
        raise InputError(
            "Every parameter is fixed, so there is nothing to infer. Free one, or use bp.distribution."
        )
    full = prior_of(likelihood, prior)
    check_posterior(likelihood, full)
    return Target.of(likelihood, full)
