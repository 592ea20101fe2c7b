"""The first of several independent failures, from the posterior or the distribution of each."""

import functools
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, overload

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..arguments import numbers
from ..averaging.model import AverageModel
from ..data.conversion import conversion_factor
from ..display import Table
from ..errors import InputError, listing
from ..estimators.result import Estimate
from ..fitting.model import Fit
from ..fitting.population import Population
from ..fitting.system import Cause, SystemModel
from ..laws.covariate_values import At, CovariateValues, single_covariate_values
from ..laws.distribution import Distribution, as_distribution, law_of, window_of
from ..laws.earliest import Earliest
from ..laws.family import Family
from ..laws.law import Law
from ..laws.truncated import Truncated
from ..notices import held_back, issue, texts
from ..numerics.array import Array
from .average import Average
from .draws import Draws
from .posterior import Posterior, fit_of, population_of, without_range_warnings


def incidence_of(cause: str, family: Family, x: Array, *params: Array) -> Array:
    """For a system in a window, it is the chance among the units whose first failure lies there."""
    if isinstance(family, Truncated):
        *inner, lower, upper = params
        start = np.maximum(lower, 0)
        reached = incidence_of(cause, family.base, np.clip(x, start, upper), *inner)
        passed = incidence_of(cause, family.base, start, *inner)
        return np.clip((reached - passed) / np.exp(family.log_window(*params)), 0, 1)
    assert isinstance(family, Earliest)
    return family.incidence(family.place_of(cause), x, *params)


class EarliestDistribution(Distribution):
    """The distribution of the first of some failures, each of a known distribution. See `earliest`."""

    def __init__(self, series: Earliest, values: list[Array], unit: str | None = None) -> None:
        super().__init__(series, values)
        self._series = series
        self._unit = unit

    @property
    def causes(self) -> tuple[str, ...]:
        """The names of the causes."""
        return tuple(self._series.causes)

    def incidence(self, cause: str, x: ArrayLike = np.inf) -> Any:
        """The chance of failing by x, and by this cause. Without x, it is the chance that it comes first."""
        return self._quantity(f"incidence[{cause}]", functools.partial(incidence_of, cause), numbers(x, "x"))

    def __repr__(self) -> str:
        return f"{super().__repr__()}, in {self._unit}" if self._series.factors else super().__repr__()


class System(Posterior):
    """The posterior of the first of some failures. Its parameters are named CAUSE_NAME. See `earliest`."""

    _given: Mapping[str, object] = {}

    @property
    def _model(self) -> SystemModel:
        assert isinstance(self._fit.model, SystemModel)
        return self._fit.model

    @property
    def causes(self) -> tuple[str, ...]:
        """The names of the causes."""
        return tuple(self._model.causes)

    @property
    def setting(self) -> CovariateValues | None:
        """The covariates at which the causes were joined."""
        of_causes = (cause.population.covariates for cause in self._model.causes.values())
        return next(filter(None, (self._population.covariates, *of_causes)), None)

    @property
    def parts(self) -> dict[str, Any]:
        """What was given for each cause. In a loaded system, an estimate has become its `Distribution`."""
        return dict(self._given) or {
            name: posterior_of(cause.fit, cause.population)
            if cause.fit
            else as_distribution(cause.law, cause.population.observed)
            for name, cause in self._model.causes.items()
        }

    def _parts(self) -> dict[str, Posterior]:
        return {name: part for name, part in self.parts.items() if name in self._model.fits}

    def _causes(self) -> tuple[str, ...]:
        return self.causes

    def incidence(self, cause: str, x: ArrayLike = np.inf, *, at: At = None) -> Draws:
        """The chance of failing by x, and by this cause. Without x, it is the chance that it comes first."""
        formula = functools.partial(incidence_of, cause)
        return self._at(single_covariate_values(at))._quantity(
            f"incidence[{cause}]", formula, numbers(x, "x")
        )

    def summary(self, prob: float = 0.95) -> Table:
        """A table of the 10% quantile and the median, and of each cause's chance of coming first.

        Under a common truncation they are of the units that pass it, and in a regression at typical values.
        """
        observed = self._population.observed
        system = without_range_warnings(self)._at(self._law.structure.typical_covariates())
        if observed and observed.lower:
            system = system.truncate(observed.lower)
        asked = [system.quantile([0.1, 0.5]), *map(system.incidence, self.causes)]
        table = Table(pd.concat([draws.summary(prob) for draws in asked]).fillna({"prob_infinite": 0.0}))
        kinds = listing(f"{cause} ({family.name})" for cause, family in self._model.family.causes.items())
        notes = [
            f"HPD intervals hold {100 * prob:g}%. The causes are taken to be independent.",
            *system._population.sentences(),
            *texts(self.notices),
        ]
        return table.described([f"Posterior of the earliest of {kinds}"], notes, ess=0)


def posterior_of(fit: Fit, population: Population | None = None) -> Posterior:
    """An average and a system each add a few methods to those that every posterior has."""
    classes: dict[type, type[Posterior]] = {AverageModel: Average, SystemModel: System}
    return classes.get(type(fit.model), Posterior)(fit, population)


def was_converted(system: System, cause: str) -> bool:
    return system._model.causes[cause].factor != 1


def cause_alone(system: System, cause: str) -> Posterior | Distribution:
    """The same units, in the same unit of measure, were one cause the only one.

    It keeps the system's draws, so that one set of weights moves both to another prior.
    """
    chosen, population = system._model.causes[cause], system._population
    if not chosen.law.structure.varies_by_row:
        population = replace(population, covariates=None, ignores_covariates=True)
    model = SystemModel({cause: chosen}, system._model.unit)
    if chosen.fit is None:
        return as_distribution(population.law(Law(model.family, chosen.law.values)))
    whole = system._fit
    values = dict.fromkeys(model.draw_names, system._model.places(whole.sample.values)[cause].astype(float))
    return System(replace(whole, model=model, sample=replace(whole.sample, values=values)), population)


def _as_cause(name: str, part: object) -> Cause:
    if isinstance(part, Posterior):
        return Cause.of(fit_of(part), population_of(part))
    if isinstance(part, Estimate):
        return Cause(law_of(part.distribution), Population.of_data(part.data))
    if not isinstance(part, Distribution):
        raise InputError(
            f'The cause "{name}" is {type(part).__name__}, but must be the result of bp.fit, bp.estimate or '
            "bp.distribution."
        )
    unit = part._unit if isinstance(part, EarliestDistribution) else None
    return Cause(law_of(part), Population(observed=window_of(part), unit=unit))


def _taken_at(cause: Cause, covariates: CovariateValues | None) -> Cause:
    """A cause at some covariate values for good. A regression refuses where there are none."""
    if not cause.law.structure.varies_by_row:
        return cause
    return cause._replace(law=cause.law.at(covariates), population=cause.population.at(covariates))


def _common_unit(parts: Mapping[str, Cause]) -> tuple[str | None, dict[str, float]]:
    """The unit of the first cause that has one; and the factor into it, for each cause in another."""
    units = {cause: unit for cause, part in parts.items() if (unit := part.population.unit)}
    if not units:
        return None, {}
    first, target = next(iter(units.items()))
    factors = {}
    for cause, unit in units.items():
        factor = conversion_factor(unit, target)
        if factor is None:
            raise InputError(
                f'The cause "{first}" is in {target} and "{cause}" is in {unit}, and one cannot be converted '
                "to the other. Put the data of both in one unit, and fit them again."
            )
        if factor != 1:
            factors[cause] = factor
    unknown = [cause for cause in parts if cause not in units]
    if factors and unknown:
        others = listing(dict.fromkeys(units.values()))
        raise InputError(
            f'The cause "{unknown[0]}" has no unit, and the others are in {others}. Give its data a unit. Or '
            "join it first with the causes that are in its unit, and then join that result with the rest."
        )
    return target, factors


def _of_known_causes(model: SystemModel) -> EarliestDistribution:
    laws = [cause.law for cause in model.causes.values()]
    try:
        np.broadcast_shapes(*(law.shape for law in laws))
    except ValueError:
        raise InputError("The shapes of the causes' parameters do not broadcast.") from None
    system = EarliestDistribution(model.family, [value for law in laws for value in law.values], model.unit)
    system._window = model.observed
    return system


def _of_posteriors(
    model: SystemModel, covariates: CovariateValues | None, given: Mapping[str, object]
) -> System:
    for name, cause in model.causes.items():
        if cause.fit is None and cause.law.shape:
            raise InputError(f'Beside a posterior, the parameters of "{name}" must each be one number.')
    system = System(model.paired())
    system = system._at(covariates) if covariates else system
    system._given = given
    return system


@overload
def earliest(
    causes: Mapping[str, Distribution | Estimate], *, at: CovariateValues | None = None
) -> EarliestDistribution: ...


@overload
def earliest(causes: Mapping[str, object], *, at: CovariateValues | None = None) -> Any: ...


def earliest(causes: Mapping[str, object], *, at: CovariateValues | None = None) -> Any:
    """The distribution of the first of some independent failures: competing causes, or a series system.

    It has every quantity, and `incidence(cause, x)`. It is a `Posterior` if any cause is one, and otherwise a
    `Distribution`. Its answers are in the unit of the first cause that has one. Causes in other units of time
    or of length are converted to it, and units that cannot be converted are an error.

    Parameters
    ----------
    causes
        By name, the result of `fit`, `estimate` or `distribution`. Fit each to ``data.for_cause(name)``.
    at
        The covariates, for any cause that has a formula. Posteriors can leave them to each quantity.

    Examples
    --------
    >>> fast, slow = (bp.distribution("exponential", scale=scale) for scale in (1, 3))
    >>> system = bp.earliest({"surge": fast, "wear": slow})
    >>> round(float(system.mean()), 4), round(float(system.incidence("surge")), 4)
    (0.75, 0.75)
    """
    given = {str(cause): part for cause, part in causes.items()} if isinstance(causes, Mapping) else {}
    if not given or len(given) < len(causes):
        raise InputError('earliest takes causes under distinct names, as in {"surge": a, "wear": b}.')
    covariates = single_covariate_values(at)
    parts = {name: _as_cause(name, part) for name, part in given.items()}
    if perils := [cause.population.cause for cause in parts.values() if cause.population.is_peril]:
        raise InputError(
            f'The fit for "{perils[0]}" is of that peril\'s losses alone. Perils do not compete, so their '
            "earliest has no meaning. For the losses of all perils, fit the data whole, with the peril as a "
            'covariate in formula, and ask its yearly(). If the values are lives, give measure="lives".'
        )
    regressions = [cause for cause in parts.values() if cause.law.structure.varies_by_row]
    if covariates and not regressions:
        raise InputError("at gives covariate values, and no cause has a formula. Leave it out.")
    unit, factors = _common_unit(parts)
    parts = {name: cause._replace(factor=factors.get(name, 1.0)) for name, cause in parts.items()}
    with held_back() as notices:  # causes with the same covariates would give the same warnings
        if any(cause.fit is None for cause in regressions):  # an estimate's formula cannot be saved
            parts, covariates = {name: _taken_at(cause, covariates) for name, cause in parts.items()}, None
        model = SystemModel(parts, unit)
        system = _of_posteriors(model, covariates, given) if model.fits else _of_known_causes(model)
    issue(notices)
    return system
