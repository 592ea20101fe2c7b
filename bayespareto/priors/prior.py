"""The prior of all the free parameters: the user's where given, and the defaults elsewhere."""

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ..errors import InputError
from ..laws.effects import Coefficient, StandardizedEffect
from ..laws.family import Family
from ..laws.parameters import Delay, Knot, Scale, Share
from ..laws.reparameterization import Reparameterization, has_true_scale
from ..laws.structure import by_name, structure_of
from ..likelihood.likelihood import Likelihood
from ..numerics.array import Array, Numeric, quietly, transformed
from .arnold_press import ArnoldPress
from .defaults import default_priors
from .marginal import OPEN, Marginal
from .parse import Factor, as_factor

PARETOS = ("pareto", "new_pareto")
"""The families for which it is known when an improper prior gives a proper posterior."""


@dataclass(frozen=True)
class Prior:
    """Factors, each under the names of the parameters that it covers, of a family with some `fixed`.

    They are independent, but for a reparameterized scale, and for joint slopes.
    """

    factors: Mapping[tuple[str, ...], Factor]
    family: Family = field(compare=False)
    fixed: Mapping[str, float] = field(compare=False)

    @property
    def proper(self) -> bool:
        return all(factor.proper for factor in self.factors.values())

    @functools.cached_property
    def marginals(self) -> dict[str, Marginal]:
        """The proper priors that are each of one parameter."""
        return {
            names[0]: factor
            for names, factor in self.factors.items()
            if isinstance(factor, Marginal) and factor.proper
        }

    @functools.cached_property
    def reparameterized(self) -> str | None:
        """The name of the scale, if its prior is on a quantile or a cumulative hazard."""
        return next((name for name, factor in self.marginals.items() if factor.reparameterization), None)

    @property
    def reparameterization(self) -> Reparameterization | None:
        return self.marginals[self.reparameterized].reparameterization if self.reparameterized else None

    @functools.cached_property
    def joint(self) -> list[str]:
        return [name for name, factor in self.marginals.items() if factor.joint]

    @functools.cached_property
    def whitening(self) -> Array:
        """The lower-triangular matrix that makes the joint slopes, less their means, standard normal.

        Their correlations are those of Zellner's (1986) prior: the inverse of their terms' covariance.
        """
        structure = structure_of(self.family)
        slopes = [slope.coefficient for slope in structure.slopes]
        others = [slope.name for slope in slopes if slope.name not in self.joint]
        # With them last and reversed, their block is their Cholesky factor given the others, upside down.
        block = structure.cholesky([*others, *reversed(self.joint)])[len(others) :, len(others) :]
        cholesky = block[::-1, ::-1]
        sds = {slope.name: slope.size * slope.inflation for slope in slopes}
        return cholesky * [sds[name] / self.marginals[name].hyper["sigma"] for name in self.joint]

    @property
    def bounds(self) -> dict[str, tuple[float, float]]:
        bounds = {names[-1]: factor.support for names, factor in self.factors.items()}
        return bounds | ({self.reparameterized: (0.0, math.inf)} if self.reparameterized else {})

    @property
    def names(self) -> dict[str, str]:
        """The parameters, under their old names too."""
        return by_name(self.family, {name: name for names in self.factors for name in names})

    @property
    def movable(self) -> dict[str, Marginal]:
        """The priors that a sensitivity analysis can move."""
        return self.marginals

    def domain(self, name: str) -> tuple[float, float]:
        """Where a moved prior must stay. The family itself cuts each at its parameter's lower end."""
        parameter = self.family.parameter(name)
        if isinstance(parameter, Knot):
            return self.marginals[name].support
        return (parameter.lower, parameter.upper) if parameter.upper < math.inf else OPEN

    def scaled(self, values: Mapping[str, Numeric]) -> Array:
        """The log-density on which power scaling acts."""
        return self(values)

    def factor(self, name: str) -> Factor:
        return next(factor for names, factor in self.factors.items() if name in names)

    def updated(self, prior: object) -> dict[str, Factor]:
        """A user's prior, with these factors for the parameters that it leaves out."""
        given = given_factors(self.family, self.fixed, prior)
        present = {name: factor for names, factor in self.factors.items() for name in names}
        is_joint = any(isinstance(factor, ArnoldPress) for factor in (*given.values(), *present.values()))
        return given if is_joint and given else present | given

    def texts(self, digits: int | None = None) -> dict[str, str]:
        return {name: factor.text(digits) for names, factor in self.factors.items() for name in names}

    def numbers(self) -> dict[str, Numeric]:
        """All that a compiled graph must hold as data, so that it can serve another fit."""
        numbers: dict[str, Numeric] = {
            f"{key} of {names[0]}": number
            for names, factor in self.factors.items()
            for key, number in factor.hyper.items()
        }
        if self.reparameterization:
            numbers["reparameterized at"] = self.reparameterization.at
        if self.joint:
            numbers["whitening"] = self.whitening
        return numbers

    @quietly
    def stated(self, values: Mapping[str, Numeric]) -> dict[str, Numeric]:
        """What each factor is stated for: its parameter, or for a reparameterized scale that quantity."""
        if not self.reparameterization:
            return dict(values)
        quantity, _ = self.reparameterization.measure(self.family, {**self.fixed, **values})
        return {**values, str(self.reparameterized): quantity}

    def kernels(
        self, values: Mapping[str, Numeric], numbers: Mapping[str, Numeric]
    ) -> dict[tuple[str, ...], Array]:
        """Each factor's log-density up to a constant, on numbers or in a graph. `values` holds the fixed too.

        That of a reparameterized scale is given the shapes, and that of a joint slope those before it.
        """
        kernels = {}
        for names, factor in self.factors.items():
            hyper = {key: numbers[f"{key} of {names[0]}"] for key in factor.hyper}
            if self.reparameterization and names[0] == self.reparameterized:
                quantity, log_slope = self.reparameterization._replace(
                    at=numbers["reparameterized at"]
                ).measure(self.family, values)
                kernels[names] = factor.kernel(quantity, **hyper) + log_slope
            elif names[0] not in self.joint:
                kernels[names] = factor.kernel(*(values[name] for name in names), **hyper)
        if self.joint:
            gaps = [values[name] - numbers[f"mu of {name}"] for name in self.joint]
            scores = transformed(numbers["whitening"], gaps)
            kernels |= {(name,): -(score**2) / 2 for name, score in zip(self.joint, scores)}
        return kernels

    @functools.cached_property
    def _constants(self) -> dict[tuple[str, ...], float]:
        constants = {names: factor.constant for names, factor in self.factors.items()}
        for i, name in enumerate(self.joint):
            constants[name,] = math.log(self.whitening[i, i] / math.sqrt(2 * math.pi))
        return constants

    @quietly
    def terms(self, values: Mapping[str, Numeric]) -> dict[tuple[str, ...], Array]:
        """Each factor's log-density."""
        kernels, terms = self.kernels({**self.fixed, **values}, self.numbers()), {}
        for names, (low, high) in zip(self.factors, self.bounds.values()):
            density, last = kernels[names] + self._constants[names], values[names[-1]]
            terms[names] = np.where((last >= low) & (last <= high) & (density < np.inf), density, -np.inf)
        return terms

    def __call__(self, values: Mapping[str, Numeric]) -> Array:
        """The log-density."""
        return np.asarray(sum(self.terms(values).values()))

    def of_logarithms(self, values: Mapping[str, Numeric]) -> Array:
        """The log-density of the parameters' logarithms, which is level where a prior is vague."""
        density = self(values)
        for name, x in self.stated(values).items():
            parameter = self.family.parameter(name)
            if parameter.lower == 0 and not isinstance(parameter, Share | Delay):
                density = density + np.log(x)
        if self.reparameterization:
            return density - self.reparameterization.measure(self.family, {**self.fixed, **values})[1]
        return density

    @quietly
    def scores(self, values: Mapping[str, Numeric]) -> dict[str, Numeric]:
        """Each of the `marginals`' values as a score that is standard normal, and independent, a priori."""
        stated = self.stated(values)
        scores = {name: factor.score(stated[name]) for name, factor in self.marginals.items()}
        if self.joint:
            gaps = [values[name] - self.marginals[name].hyper["mu"] for name in self.joint]
            scores |= zip(self.joint, transformed(self.whitening, gaps))
        return scores

    @quietly
    def draw(self, rng: np.random.Generator, size: int) -> dict[str, Numeric]:
        if not self.proper:
            raise InputError("An improper prior cannot be drawn from. Give a proper one.")
        values = {
            name: column
            for names, factor in self.factors.items()
            for name, column in zip(names, factor.draw(rng, size))
        }
        if self.joint:
            gaps = np.linalg.solve(self.whitening, rng.standard_normal((len(self.joint), size)))
            values |= {name: self.marginals[name].hyper["mu"] + gap for name, gap in zip(self.joint, gaps)}
        if self.reparameterization:
            name = str(self.reparameterized)
            scales = self.reparameterization.scale(self.family, values[name], {**self.fixed, **values})
            values[name] = np.clip(scales, 1e-300, 1e300)
        return values


def given_factors(family: Family, fixed: Mapping[str, float], prior: object) -> dict[str, Factor]:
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
            if isinstance(family.parameter(name, " in prior"), StandardizedEffect):
                raise InputError(f"{name} is standard normal. Give a prior to the spread of its groups.")
            if family.parameter(name).name in fixed:
                raise InputError(f"{name} is fixed, so it takes no prior. Drop one of the two.")
        meant = [family.parameter(name).name for name in prior]
        if twice := [name for name in meant if meant.count(name) > 1]:
            raise InputError(f"{twice[0]} has two priors, under different spellings. Drop one of them.")
        return {
            family.parameter(name).name: as_factor(given, f"The prior of {name}")
            for name, given in prior.items()
        }
    if isinstance(prior, ArnoldPress) or (isinstance(prior, str) and "ArnoldPress" in prior):
        return dict.fromkeys(
            (name for name in family.names if name not in fixed), as_factor(prior, "The prior")
        )
    raise InputError('prior must name the parameters, as in {"alpha": "Gamma(alpha=2, beta=0.5)"}.')


def _joint(likelihood: Likelihood, joint: ArnoldPress, given: Mapping[str, Factor]) -> Prior:
    if likelihood.structure.varies_by_row:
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
    family, fixed = likelihood.family, likelihood.fixed
    if "scale" in fixed:
        return Prior({("alpha",): joint.given(fixed["scale"])}, family, fixed)
    return Prior({("alpha", "scale"): joint}, family, fixed)


def _checked_reparameterized(
    likelihood: Likelihood, name: str, factor: Marginal, reparameterization: Reparameterization
) -> Marginal:
    """That of a quantile is cut at the location, if the family has one."""
    family = likelihood.family

    def refusal(rest: str) -> InputError:
        return InputError(f"The prior of {name}, {factor.text(6)}, is on a {reparameterization.kind}, {rest}")

    if not has_true_scale(family):
        raise refusal(
            f"from which only a scale can follow. {family.name} has none: put the prior on a parameter."
        )
    if name != family.find(Scale):
        raise refusal(f'from which only a scale can follow. Give it as the prior of "{family.find(Scale)}".')
    start = likelihood.start
    least = start if reparameterization.kind == "quantile" else 0.0
    low, high = factor.support
    if not (factor.proper and 0 <= low <= least and high == math.inf):
        raise refusal("so it must be proper and reach every positive value. Use a LogNormal, or bp.belief.")
    is_before_start = reparameterization.kind == "hazard" and reparameterization.at <= start
    if is_before_start or (least > 0 and factor.cdf(least) > 0.999):
        raise refusal(f"and lies below {start:g}, where {family.name} starts. Move it above that.")
    return replace(factor, window=(least, math.inf)) if least else factor


def _checked(likelihood: Likelihood, name: str, factor: Marginal) -> Marginal:
    parameter = likelihood.family.parameter(name)
    if factor.reparameterization:
        return _checked_reparameterized(likelihood, name, factor, factor.reparameterization)
    if factor.joint and not isinstance(parameter, Coefficient):
        raise InputError(
            f"JointNormal is a prior for the slopes of a formula, and {name} is none. Use Normal."
        )
    if isinstance(parameter, Share) and not 0 <= factor.support[0] < factor.support[1] <= 1:
        raise InputError(
            f"The prior of {name}, {factor.text(6)}, reaches outside 0 to 1, but {name} is a share. "
            "Use a Beta, such as Beta(alpha=2, beta=5)."
        )
    if factor.support[0] < parameter.lower:
        raise InputError(
            f"The prior of {name}, {factor.text(6)}, reaches below {parameter.lower:g}, but {name} must be "
            f"{parameter.rule}. Use LogNormal or Gamma, or TruncatedNormal with lower={parameter.lower:g}."
        )
    return factor


def prior_of(likelihood: Likelihood, prior: object) -> Prior:
    """Check a user's prior against the family, and fill in the defaults."""
    given = given_factors(likelihood.family, likelihood.fixed, prior)
    marginals = {}
    for name, factor in given.items():
        if isinstance(factor, ArnoldPress):
            return _joint(likelihood, factor, given)
        marginals[name] = factor
    if marginals.keys() < set(likelihood.free):
        marginals = default_priors(likelihood) | marginals
    checked = {name: _checked(likelihood, name, marginals[name]) for name in likelihood.free}
    return Prior({(name,): factor for name, factor in checked.items()}, likelihood.family, likelihood.fixed)
