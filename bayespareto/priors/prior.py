"""The prior of all the free parameters: the user's where given, and the defaults elsewhere."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import InputError
from ..families.base import Family
from ..families.regressed import Offset
from ..likelihood.likelihood import Likelihood
from ..numerics.array import Array, quietly
from .arnold_press import ArnoldPress
from .parse import Factor, as_factor

PARETOS = ("pareto", "new_pareto")
"""The families for which it is known when an improper prior gives a proper posterior."""


@dataclass(frozen=True)
class Prior:
    """Independent factors, each under the names of the parameters that it covers."""

    factors: Mapping[tuple[str, ...], Factor]

    @property
    def proper(self) -> bool:
        return all(factor.proper for factor in self.factors.values())

    @property
    def bounds(self) -> dict[str, tuple[float, float]]:
        return {names[-1]: factor.support for names, factor in self.factors.items()}

    def factor(self, name: str) -> Factor:
        return next(factor for names, factor in self.factors.items() if name in names)

    def texts(self, digits: int | None = None) -> dict[str, str]:
        return {name: factor.text(digits) for names, factor in self.factors.items() for name in names}

    @quietly
    def terms(self, values: Mapping[str, Array]) -> dict[tuple[str, ...], Array]:
        """Each factor's log-density."""
        terms = {}
        for names, factor in self.factors.items():
            low, high = factor.support
            density = factor.kernel(*(values[name] for name in names), **factor.hyper) + factor.constant
            last = values[names[-1]]
            terms[names] = np.where((last >= low) & (last <= high) & (density < np.inf), density, -np.inf)
        return terms

    def __call__(self, values: Mapping[str, Array]) -> Array:
        """The log-density."""
        return sum(self.terms(values).values())

    def draw(self, rng: np.random.Generator, size: int) -> dict[str, Array]:
        if not self.proper:
            raise InputError("An improper prior cannot be drawn from. Give a proper one.")
        return {
            name: values
            for names, factor in self.factors.items()
            for name, values in zip(names, factor.draw(rng, size))
        }


def given_factors(family: Family, fixed: Mapping[str, float], prior: Any) -> dict[str, Factor]:
    """The priors that the user gave, by parameter. A joint one stands under each of its parameters."""
    if prior is None:
        return {}
    if isinstance(prior, Mapping):
        for name in prior:
            if str(name).endswith("Intercept") and name not in family.names:
                raise InputError(
                    "An intercept has no prior of its own. Give one to its parameter, such as scale, "
                    "which is its value at the average covariates."
                )
            if isinstance(family.parameter(name, " in prior"), Offset):
                raise InputError(f"{name} is standard normal. Give a prior to the spread of its groups.")
            if name in fixed:
                raise InputError(
                    f"{name} is fixed at {fixed[name]:g}, so it takes no prior. Drop one of the two."
                )
        return {name: as_factor(given, f"The prior of {name}") for name, given in prior.items()}
    if isinstance(prior, ArnoldPress) or (isinstance(prior, str) and "ArnoldPress" in prior):
        return dict.fromkeys(
            (name for name in family.names if name not in fixed), as_factor(prior, "The prior")
        )
    raise InputError('prior must name the parameters, as in {"alpha": "Gamma(alpha=2, beta=0.5)"}.')


def _joint(likelihood: Likelihood, joint: ArnoldPress, given: Mapping[str, Factor]) -> Prior:
    if likelihood.formula:
        raise InputError("ArnoldPress is for a model without a formula. Give each parameter its own prior.")
    if likelihood.family.name not in PARETOS:
        raise InputError(
            f"ArnoldPress is a prior for pareto and new_pareto, not {likelihood.family.name}. "
            "Give each parameter its own prior, or leave prior out."
        )
    if "alpha" in likelihood.fixed or any(factor != joint for factor in given.values()):
        raise InputError(
            "ArnoldPress is the prior of alpha and scale together. Give it alone, and leave alpha free."
        )
    if "scale" in likelihood.fixed:
        return Prior({("alpha",): joint.given(likelihood.fixed["scale"])})
    return Prior({("alpha", "scale"): joint})


def prior_of(likelihood: Likelihood, prior: Any) -> Prior:
    """Check a user's prior against the family, and fill in the defaults."""
    given = given_factors(likelihood.family, likelihood.fixed, prior)
    for factor in given.values():
        if isinstance(factor, ArnoldPress):
            return _joint(likelihood, factor, given)
    factors: dict[tuple[str, ...], Factor] = {}
    for name in likelihood.free:
        parameter = likelihood.family.parameter(name)
        factor = given.get(name) or as_factor(parameter.default_prior(likelihood.data._typical), name)
        if factor.support[0] < parameter.lower:
            raise InputError(
                f"The prior of {name}, {factor.text(6)}, reaches below {parameter.lower:g}, "
                f"but {name} must be "
                f"{parameter.rule}. Use LogNormal or Gamma, "
                f"or TruncatedNormal with lower={parameter.lower:g}."
            )
        factors[name,] = factor
    return Prior(factors)
