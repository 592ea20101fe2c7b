"""The model of the first of several independent failures, each with a posterior or a known distribution."""

import functools
import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from ..checking.goodness import GoodnessOfFit
from ..data.causes import all_causes
from ..data.data import Data, assembled, rows_of, source_of
from ..data.rows import Rows
from ..errors import InputError, check_known, counted, listing
from ..laws.earliest import Earliest
from ..laws.law import Law
from ..laws.window import Window
from ..notices import Notice, held_back, prefaced
from ..numerics.array import Array, Ints
from ..samplers.sample import Sample
from ..samplers.weights import effective_size, normalized
from .alternatives import STRETCHES
from .known_laws import code_of_law, law_from_record, record_of_law
from .model import (
    Component,
    Exported,
    Fit,
    Model,
    Pointwise,
    SavedRecord,
    Settings,
    Values,
    exported_quantiles,
    joint_diagnostics,
)
from .population import Population

_DRAW = "~draw of "
"""With a cause's number, the key of the place of each of the system's draws among that cause's."""


class Cause(NamedTuple):
    """A posterior, which has a `fit`, or else a known `law`. `factor` converts it to the system's unit."""

    law: Law
    population: Population
    fit: Fit | None = None
    factor: float = 1.0

    @classmethod
    def of(cls, fit: Fit, population: Population, factor: float = 1.0) -> "Cause":
        with held_back():  # whatever the population warns of was heard when it was chosen
            return cls(population.law(fit.law), population, fit, factor)


def _independent_draws(fit: Fit) -> tuple[Ints, Array]:
    """Some draws in random order, none of them twice, with nearly equal weights.

    A light draw is dropped, or else given more weight (Liu, Chen and Wong, 1998). Those of Markov chains are
    thinned to their effective number. Products of such weights then give an honest Monte Carlo error.
    """
    rng = np.random.default_rng(fit.token)
    least = 1 / min(effective_size(fit.weights), fit.sample.measures.ess)
    kept = rng.permutation(np.flatnonzero(rng.random(fit.weights.size) * least < fit.weights))
    return kept, np.maximum(fit.weights[kept], least)


def _as_fitted(rows: Rows, of_cause: Rows) -> Rows:
    """Some of a system's rows as one cause saw them, with the failures of the others censored."""
    is_another = (rows.upper < np.inf) & ~np.isin(rows.origin, of_cause.origin[of_cause.upper < np.inf])
    lower, upper = rows.cut()
    return replace(
        rows,
        lower=np.where(is_another, lower / 2 + upper / 2, rows.lower),
        upper=np.where(is_another, np.inf, rows.upper),
    )


class _Priors(NamedTuple):
    """The causes' priors, where a posterior's readers expect one."""

    models: Mapping[str, Model]

    @property
    def fixed(self) -> dict[str, Any]:
        return _flat({cause: model.prior.fixed for cause, model in self.models.items()})

    def texts(self, digits: int | None = None) -> dict[str, Any]:
        return {cause: model.prior.texts(digits) for cause, model in self.models.items()}

    def draw(self, rng: np.random.Generator, size: int) -> Values:
        raise InputError("A system has a prior for each cause. Check those one by one, from its parts.")


def _flat(by_cause: Mapping[str, Mapping[str, Any]]) -> dict[str, Any]:
    return {f"{cause}_{name}": entry for cause, named in by_cause.items() for name, entry in named.items()}


@dataclass(frozen=True)
class SystemModel(Model):
    """`replacements` are models that some causes take when it is fitted again."""

    causes: Mapping[str, Cause]
    unit: str | None
    replacements: Mapping[str, Model] = field(default_factory=dict)

    @functools.cached_property
    def fits(self) -> dict[str, Fit]:
        """Those of the causes that have a posterior."""
        return {name: cause.fit for name, cause in self.causes.items() if cause.fit}

    @functools.cached_property
    def _distinct(self) -> dict[str, Fit]:
        """The same, with a posterior that was given for several causes under the first of them alone."""
        first = {fit.token: name for name, fit in reversed(self.fits.items())}
        return {name: fit for name, fit in self.fits.items() if first[fit.token] == name}

    @property
    def _models(self) -> dict[str, Model]:
        return {name: self.replacements.get(name, fit.model) for name, fit in self.fits.items()}

    @functools.cached_property
    def family(self) -> Earliest:
        families = {name: cause.law.family for name, cause in self.causes.items()}
        return Earliest(families, {name: cause.factor for name, cause in self.causes.items()})

    def paired(self) -> Fit:
        """Its posterior. One that is given for two causes keeps its draws together."""
        by_token = {fit.token: _independent_draws(fit) for fit in self.fits.values()}
        size = min(draws.size for draws, _ in by_token.values())
        weights = normalized(np.log([weights[:size] for _, weights in by_token.values()]).sum(axis=0))
        places = (by_token[fit.token][0][:size].astype(float) for fit in self.fits.values())
        values = dict(zip(self.draw_names, places))
        notices = [notice for name, fit in self.fits.items() for notice in prefaced(name, fit.sample.notices)]
        measures = joint_diagnostics(weights, [fit.sample for fit in self.fits.values()])
        first = next(iter(self.fits.values()))
        sample = Sample(first.sample.engine, values, weights, None, measures, notices=tuple(notices))
        return Fit(self, sample, first.settings, first.seed)

    def _by_cause(self, values: Values, part: Callable[[Fit], Mapping[str, Array]]) -> dict[str, Array]:
        """Some named draws of each cause, in the order in which the system pairs them."""
        chosen = self.places(values)
        return _flat({
            cause: {name: draws[chosen[cause]] for name, draws in part(fit).items()}
            for cause, fit in self.fits.items()
        })  # fmt: skip

    def places(self, values: Values) -> dict[str, Ints]:
        return {cause: values[key].astype(int) for cause, key in zip(self.fits, self.draw_names)}

    @functools.cached_property
    def _pooled_data(self) -> Data | None:
        """The units with all their failures, if each cause was fitted to those same units."""
        causes = self.causes.values()
        if not all(cause.fit and cause.fit.has_rows and not cause.population.window for cause in causes):
            return None
        given = [fit.model.data for fit in self.fits.values()]
        source = source_of(given[0])
        rows = all_causes([rows_of(data) for data in given])
        if rows is None or any(cause.factor != 1 for cause in causes):
            return None
        if len(given) > 1 and (
            source.causes is None or len({c.population.cause for c in causes}) < len(given)
        ):
            return None
        fitted = [cause.population.cause for cause in causes]
        return assembled(rows, None, given[0].resolution, source.of_causes(fitted), given[0].name)

    @property
    def has_data(self) -> bool:
        return self._pooled_data is not None

    @property
    def data(self) -> Data:
        if self._pooled_data is None:
            raise InputError(
                "This needs the system's units, and its causes were not all fitted to the same ones. Fit "
                "each to data.for_cause(name), or ask this of one of its parts."
            )
        return self._pooled_data

    @property
    def prior(self) -> _Priors:
        return _Priors(self._models)

    @property
    def bounds(self) -> dict[str, tuple[float, float]]:
        return _flat({cause: fit.model.bounds for cause, fit in self.fits.items()})

    def law(self, values: Values) -> Law:
        chosen = self.places(values)
        laws = (
            cause.law.take(chosen[name]) if cause.fit else cause.law for name, cause in self.causes.items()
        )
        return Law(self.family, [value for law in laws for value in law.values])

    def loglik(self, values: Values) -> Array:
        chosen = self.places(values)
        return np.sum([fit.loglik[chosen[name]] for name, fit in self._distinct.items()], axis=0)

    def pointwise(self, fit: Fit, draws: Ints) -> Callable[[Rows], Pointwise]:
        """A unit's term in the likelihood is that of its time and its cause, so each cause adds its own."""
        of_system = super().pointwise(fit, draws)
        chosen = self.places(fit.sample.values)
        of_causes = [
            (part.model.observed_rows(), part.model.pointwise(part, chosen[name][draws]))
            for name, part in self.fits.items()
        ]

        def score(rows: Rows) -> Pointwise:
            terms = [of_cause(_as_fitted(rows, fitted)).loglik for fitted, of_cause in of_causes]
            return Pointwise(np.sum(terms, axis=0), of_system(rows).of_value)

        return score

    def scores_by_value(self, fit: Fit) -> bool:
        return False

    @property
    def censors_zeros(self) -> bool:
        return any(fit.model.censors_zeros for fit in self.fits.values())

    @property
    def observed(self) -> Window | None:
        """The data speak for the system only where they speak for every cause."""
        windows = [
            np.multiply(cause.factor, cause.population.observed)
            for cause in self.causes.values()
            if cause.population.observed
        ]
        if not windows:
            return None
        return Window(float(np.max(windows, axis=0)[0]), float(np.min(windows, axis=0)[1]))

    def population(self, fit: Fit) -> Population:
        causes = self.causes.values()
        return Population(
            observed=self.observed,
            unit=self.unit,
            end_of_data=min(cause.factor * cause.population.end_of_data for cause in causes),
            zero_limit=max(cause.factor * cause.population.zero_limit for cause in causes),
        )

    def _replacing(self, models: Mapping[str, Model]) -> "SystemModel":
        """Causes that share a posterior share their parameters, and so any new prior."""
        by_token: dict[int, Model] = {}
        for name, model in models.items():
            if by_token.setdefault(self.fits[name].token, model).prior.texts() != model.prior.texts():
                raise InputError(f'"{name}" shares its posterior with another cause. Give both one prior.')
        shared = {name: by_token[fit.token] for name, fit in self.fits.items() if fit.token in by_token}
        return replace(self, replacements=shared)

    def _by_name(self, prior: object) -> Mapping[str, Any]:
        if not isinstance(prior, Mapping):
            raise InputError(f'The priors of a system go by cause, as in {{"{min(self.fits)}": {{...}}}}.')
        check_known("cause with a posterior", prior, self.fits)
        return prior

    def under(self, prior: Any, data: Data | None = None) -> "SystemModel":
        """`prior` goes by cause, and one that is left out keeps its own."""
        assert data is None
        priors = dict.fromkeys(self.fits) if prior is None else self._by_name(prior)
        return self._replacing({name: self._models[name].under(given) for name, given in priors.items()})

    def _refitted(self, fit_anew: Callable[[Model, Fit], Fit]) -> Fit:
        replaced = (name for name in self._distinct if name in self.replacements)
        new = {self.fits[name].token: fit_anew(self.replacements[name], self.fits[name]) for name in replaced}
        causes = dict(self.causes)
        for name in self.replacements:
            causes[name] = Cause.of(new[self.fits[name].token], causes[name].population, causes[name].factor)
        return SystemModel(causes, self.unit).paired()

    def fit(self, settings: Settings, seed: int) -> Fit:
        return self._refitted(lambda model, old: model.fit(settings, old.seed))

    def refit(self, like: Fit) -> Fit:
        return self._refitted(lambda model, old: model.refit(old))

    def usual_alternatives(self) -> dict[str, Model]:
        """All the causes' priors wider or narrower together, and then each cause's other alternatives."""
        by_label: dict[str, dict[str, Model]] = {label: {} for label in STRETCHES}
        for name, fit in self._distinct.items():
            for label, model in fit.model.usual_alternatives().items():
                by_label.setdefault(label if label in STRETCHES else f"{name}: {label}", {})[name] = model
        return {label: self._replacing(models) for label, models in by_label.items() if models}

    def updated(self, prior: object) -> "SystemModel":
        priors = self._by_name(prior)
        return self._replacing({name: self._models[name].updated(given) for name, given in priors.items()})

    def swept(self, key: str, value: float) -> "SystemModel":
        """The key is CAUSE_NAME.ARGUMENT, as the parameters are named, or CAUSE.NAME.ARGUMENT."""
        named = [name for name in self.fits if key.startswith((f"{name}_", f"{name}."))]
        if not named:
            example = next(iter(self.bounds), f"{min(self.fits)}_xi")
            raise InputError(f'"{key}" names no cause with a posterior. Write it as "{example}.sigma".')
        name = max(named, key=len)
        return self._replacing({name: self._models[name].swept(key[len(name) + 1 :], value)})

    def components(self, fit: Fit) -> list[Component]:
        chosen = self.places(fit.sample.values)
        return [
            Component(inner, places[chosen[name]])
            for name, part in self._distinct.items()
            for inner, places in part.model.components(part)
        ]

    def component_models(self) -> list[Model]:
        return [model for name in self._distinct for model in self._models[name].component_models()]

    @property
    def can_leave_out(self) -> bool:
        return False

    def reported(self, fit: Fit) -> dict[str, Array]:
        return self._by_cause(fit.sample.values, lambda part: part.reported)

    def named(self, fit: Fit) -> dict[str, Array]:
        return self._by_cause(fit.sample.values, lambda part: part.named)

    def exported(self, fit: Fit, population: Population) -> dict[str, Exported]:
        parameters = {name: Exported(fit.named[name]) for name in (*self.bounds, *fit.reported)}
        return parameters | exported_quantiles(fit, population, [0.1])

    def log_priors(self, fit: Fit) -> dict[str, Array]:
        if not all(model.has_one_prior for model in self.component_models()):
            return {}
        chosen = self.places(fit.sample.values)
        return {
            f"{cause}_{name}": term[chosen[cause]]
            for cause, part in self._distinct.items()
            for name, term in part.model.log_priors(part).items()
        }

    def token(self, fit: Fit) -> int:
        return zlib.crc32(repr([part.token for part in self.fits.values()]).encode())

    @property
    def equal_tails(self) -> bool:
        return any(fit.model.equal_tails for fit in self.fits.values())

    @property
    def subject(self) -> str:
        return next(iter(self.fits.values())).model.subject

    def description(self, fit: Fit) -> str:
        models = listing(dict.fromkeys(part.model.description(part) for part in self.fits.values()))
        return f"{models}, for each of {counted(len(self.causes), 'independent cause')}"

    def prior_lines(self, digits: int) -> dict[str, str]:
        by_cause = {cause: part.model.prior_lines(digits) for cause, part in self.fits.items()}
        return {f"{name} for {cause}": text for cause in by_cause for name, text in by_cause[cause].items()}

    @property
    def libraries(self) -> tuple[str, ...]:
        return tuple(name for part in self.fits.values() for name in part.model.libraries)

    def notes(self, fit: Fit) -> list[str]:
        return ["The causes are taken to be independent."]

    def notices(self, fit: Fit) -> tuple[Notice, ...]:
        notices = []
        for name, cause in self.causes.items():
            if cause.fit:
                notices += prefaced(name, cause.fit.model.notices(cause.fit))
            if cause.factor != 1:
                unit = cause.population.unit
                text = f"{name} was fitted in {unit}, and converted: the answers are in {self.unit}."
                notices.append(Notice("converted-unit", text))
        return tuple(notices)

    def code(self, fit: Fit, data: str) -> str:
        def of_cause(name: str, cause: Cause) -> str:
            if cause.fit is None:
                return code_of_law(cause.law) or f"parts[{name!r}]"
            reduced_to = cause.population.cause
            rows = (
                f"{data}.for_cause({reduced_to!r})" if self.has_data and reduced_to else f"{data}[{name!r}]"
            )
            return cause.fit.code(rows) + cause.population.code()

        parts = ", ".join(f"{name!r}: {of_cause(name, cause)}" for name, cause in self.causes.items())
        at = next((c.population.covariates for c in self.causes.values() if not c.population.window), None)
        return f"bp.earliest({{{parts}}}{f', at={at!r}' if at else ''})"

    def goodness(self, fit: Fit, population: Population) -> GoodnessOfFit:
        """That of the cause that fits worst, since errors in two causes can cancel in their sum."""
        if population.window:  # which units it holds may depend on all the causes together
            return super().goodness(fit, population)
        checked = {name: part.goodness for name, part in self.fits.items() if part.has_rows}
        if not checked:
            raise InputError("No cause of this system has rows and a family, so there is nothing to check.")
        name = min(checked, key=lambda cause: checked[cause].p)
        return replace(checked[name], name=f"{checked[name].name} for {name}", cause=name)

    def misfit(self, fit: Fit) -> list[Notice]:
        return [notice for name, part in self.fits.items() for notice in prefaced(name, part.misfit())]

    @property
    def draw_names(self) -> list[str]:
        return [f"{_DRAW}{number}" for number in range(len(self.fits))]

    def record(self) -> dict[str, object]:
        causes = {
            name: {
                "factor": cause.factor,
                "known": None if cause.fit else record_of_law(cause.law),
                "unit": cause.population.unit,
                "observed": cause.population.observed,
            }
            for name, cause in self.causes.items()
        }
        return {"kind": "system", "causes": causes, "unit": self.unit}

    def sources(self) -> list[tuple[Fit, Population]]:
        return [(cause.fit, cause.population) for cause in self.causes.values() if cause.fit]

    @classmethod
    def from_record(cls, record: SavedRecord, sources: list[tuple[Fit, Population]]) -> "SystemModel":
        posteriors = iter(sources)
        causes = {}
        for name, entry in record["causes"].items():
            if entry["known"] is None:
                causes[name] = Cause.of(*next(posteriors), entry["factor"])
                continue
            population = Population(
                observed=entry["observed"] and Window(*entry["observed"]), unit=entry["unit"]
            )
            causes[name] = Cause(law_from_record(entry["known"]), population, None, entry["factor"])
        return cls(causes, record["unit"])
