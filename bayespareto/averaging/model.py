"""The model that weighted candidates make."""

import zlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..checking.goodness import GoodnessOfFit, deciding
from ..checking.words import poor_fit
from ..data.data import Data, rows_of
from ..errors import InputError, check_known
from ..fitting.family_model import FamilyModel
from ..fitting.model import Exported, Fit, Model, SavedRecord, Settings, Values, exported_quantiles
from ..fitting.population import Population
from ..laws.law import Law
from ..likelihood.terms import collect, informative
from ..notices import Notice
from ..numerics.array import Array
from .candidates import check_spread
from .combine import Pooled, fitted_and_pooled, pooled
from .entry import by_candidate
from .members import Candidates, Member
from .notices import disagreement, unseen, unseen_tail

_USUAL_ALTERNATIVES = {
    "wider": ("wider",),
    "narrower": ("narrower",),
    "lighter tail": ("xi lower", "alpha higher"),
    "heavier tail": ("xi higher", "alpha lower"),
}
"""Under each label, a candidate takes the first of these alternatives that it has."""
_MOST_IN_A_REFIT = 2000
"""Up to this many draws, few candidates have to be sampled twice."""


class _Priors(NamedTuple):
    """The candidates' priors, where a posterior's readers expect one."""

    candidates: Candidates

    @property
    def fixed(self) -> dict[str, Any]:
        fixed = {label: dict(model.prior.fixed) for label, model in self.candidates.every.items()}
        for label in self.candidates.tails:
            del fixed[label]["loc"]  # it is the threshold, which the label gives
        return {label: values for label, values in fixed.items() if values}

    def texts(self, digits: int | None = None) -> dict[str, Any]:
        return self.candidates.priors(digits)

    def draw(self, rng: np.random.Generator, size: int) -> Values:
        raise InputError("An average has no one prior, since the data set its weights. Check one family's.")


@dataclass(frozen=True)
class AverageModel(Model):
    """Fitted candidates. A draw of it is the place of a `member`, and that of one of the member's draws."""

    candidates: Candidates
    members: Sequence[Member]

    @property
    def data(self) -> Data:
        return self.candidates.data

    @property
    def prior(self) -> Any:
        return _Priors(self.candidates)

    @property
    def bounds(self) -> dict[str, tuple[float, float]]:
        return {}

    def law(self, values: Values) -> Law:
        which = values["member"].astype(int)
        draw = values["draw"].astype(int)
        parts = [
            (self.candidates.place(member.label), member.law.take(draw[which == place]))
            for place, member in enumerate(self.members)
        ]
        return self.candidates.mixture.law(parts).take(np.argsort(np.argsort(which, kind="stable")))

    def loglik(self, values: Values) -> Array:
        law = self.law(values)
        likelihood = next(iter(self.candidates.families.values())).likelihood
        terms = collect(self.data, law.family) if law.structure.varies_by_row else likelihood.in_full().terms
        return replace(likelihood, family=law.family, fixed={}, terms=terms)(law.params)

    def population(self, fit: Fit) -> Population:
        return replace(
            super().population(fit), end_of_data=unseen(fit)[0], zero_limit=self.candidates.zero_limit
        )

    def _replacing(self, models: Mapping[str, Model]) -> "AverageModel":
        return AverageModel(self.candidates.replacing(models), members=())

    def under(self, prior: Any, data: Data | None = None) -> "AverageModel":
        """`prior` goes by the candidates' labels, and one that is left out keeps its own."""
        assert data is None
        every = self.candidates.every
        priors = {label: self.candidates.default_prior(label) for label in every} if prior is None else prior
        return self._replacing({label: every[label].under(given) for label, given in priors.items()})

    def fit(self, settings: Settings, seed: int) -> Fit:
        return averaged(self.candidates, settings, seed)

    def refit(self, like: Fit) -> Fit:
        return self.fit(like.settings._replace(draws=min(like.settings.draws, _MOST_IN_A_REFIT)), like.seed)

    def usual_alternatives(self) -> dict[str, Model]:
        priors: dict[str, dict[str, object]] = {alternative: {} for alternative in _USUAL_ALTERNATIVES}
        for label, model in self.candidates.every.items():
            usual = model.usual_priors()
            for alternative, choices in _USUAL_ALTERNATIVES.items():
                if choice := next((choice for choice in choices if choice in usual), None):
                    priors[alternative][label] = usual[choice]
        return {alternative: self.under(prior) for alternative, prior in priors.items()}

    def updated(self, prior: object) -> "AverageModel":
        """`prior` goes by family, or by the label of one candidate."""
        given = by_candidate(prior, "prior", "bp.belief(1, 3)")
        every = self.candidates.every
        families = {label: model.likelihood.family.name for label, model in every.items()}
        check_known("candidate", given, dict.fromkeys([*families.values(), *self.candidates.tails]))
        priors = {label: given.get(label, given.get(families[label])) for label in every}
        return self._replacing({label: model.updated(priors[label]) for label, model in every.items()})

    def swept(self, key: str, value: float) -> "AverageModel":
        """NAME.ARGUMENT changes every candidate with that parameter, and FAMILY.NAME.ARGUMENT one family."""
        models = {}
        for label, model in self.candidates.every.items():
            short_key = key.removeprefix(f"{model.likelihood.family.name}.")
            if short_key.rpartition(".")[0] in model.prior.names:
                models[label] = model.swept(short_key, value)
        if not models:
            raise InputError(
                f'No candidate has a prior for "{key}". Write it as "xi.sigma" or "lomax.alpha.mu".'
            )
        return self._replacing(models)

    @property
    def has_one_prior(self) -> bool:
        """The priors also move the candidates' scores, and so their weights."""
        return False

    @property
    def can_leave_out(self) -> bool:
        return False

    @property
    def censors_zeros(self) -> bool:
        return True

    @property
    def equal_tails(self) -> bool:
        return True

    def named(self, fit: Fit) -> dict[str, Array]:
        return {}

    def token(self, fit: Fit) -> int:
        return zlib.crc32(np.array([values[:16] for values in fit.law.values]).tobytes())

    def exported(self, fit: Fit, population: Population) -> dict[str, Exported]:
        candidate = Exported(fit.sample.values["member"].astype(int))
        return {"candidate": candidate, **exported_quantiles(fit, population, (0.1, 0.5, 0.99))}

    def log_priors(self, fit: Fit) -> dict[str, Array]:
        return {}

    def description(self, fit: Fit) -> str:
        has_tails = any(member.label in self.candidates.tails for member in self.members)
        return f"an average over {'families and tail thresholds' if has_tails else 'families'}"

    def prior_lines(self, digits: int) -> dict[str, str]:
        priors = self.prior.texts(digits)
        used = sorted((member for member in self.members if member.weight), key=lambda member: -member.weight)
        return {
            member.label: "; ".join(f"{name} ~ {text}" for name, text in priors[member.label].items())
            for member in used
        }

    def notes(self, fit: Fit) -> list[str]:
        return []

    def code(self, fit: Fit, data: str) -> str:
        candidates = self.candidates
        families = candidates.families.values()
        formulas = list(
            {str(model.likelihood.formula): model.likelihood.formula for model in families}.values()
        )
        named = {"prior": _users_priors(candidates), "fixed": self.prior.fixed}
        if not candidates.was_compared:
            return f"bp.fit({data}{fit.settings.code(fit.seed, named | {'formula': formulas[0] or {}})})"
        named["formula"] = formulas if any(formulas) else {}
        names = list(dict.fromkeys(model.likelihood.family.name for model in families))
        return f"bp.compare({data}, {names}{fit.settings.code(fit.seed, named)}).average()"

    def goodness(self, fit: Fit, population: Population) -> GoodnessOfFit:
        members = sorted(self.members, key=lambda member: -member.weight)
        return deciding((m.weight, self.goodness_of(m.label, m.law, m.weights, population)) for m in members)

    def misfit(self, fit: Fit) -> list[Notice]:
        subject = f"The average does not fit the data, as its leading candidate, {fit.goodness.name}, shows"
        return poor_fit(fit.goodness, subject, "See bp.plot.check. Inside the data, trust bp.survival_curve.")

    def record(self) -> dict[str, object]:
        members = [(member.label, member.weight, member.score) for member in self.members]
        average: dict[str, Any] = self.candidates.record() | {"members": members}
        covariates: dict[str, object] = {}
        for family in average["families"].values():
            covariates |= family.pop("covariates")
        return {"kind": "average", "family": None, "covariates": covariates, "average": average}

    @property
    def draw_names(self) -> list[str]:
        return ["member", "draw"]

    def arrays(self) -> dict[str, Array]:
        """For a saved file: each member's weights, and under them its distribution's parameters."""
        return {
            f"member_{place}": np.array(np.broadcast_arrays(member.weights, *member.law.values))
            for place, member in enumerate(self.members)
        }

    @classmethod
    def from_record(cls, record: SavedRecord, arrays: Mapping[str, Array], data: Data) -> "AverageModel":
        candidates = Candidates.from_record(record["average"], data)
        members = []
        for place, (label, weight, score) in enumerate(record["average"]["members"]):
            weights, *values = arrays[f"member_{place}"]
            members.append(Member(label, Law(candidates.family(label), values), weights, weight, score))
        return cls(candidates, members)


def _users_priors(candidates: Candidates) -> dict[str, dict[str, str]]:
    """The priors that are not the defaults, by family; or by label for a tail."""
    priors = {}
    for label, model in candidates.every.items():
        default = model.under(candidates.default_prior(label)).prior.texts()
        given = {name: text for name, text in model.prior.texts().items() if text != default[name]}
        if given:
            priors[label if label in candidates.tails else model.likelihood.family.name] = given
    return priors


def _fit_of(found: Pooled, settings: Settings, seed: int) -> Fit:
    fit = Fit(AverageModel(found.candidates, found.members), found.sample, settings, seed)
    return fit.noting([*unseen_tail(fit), *disagreement(fit, found.members)])


def averaged(candidates: Candidates, settings: Settings, seed: int, notices: Iterable[Notice] = ()) -> Fit:
    return _fit_of(fitted_and_pooled(candidates, settings, seed, notices), settings, seed)


def of_compared(fits: Mapping[str, Fit], left_out: Mapping[str, str]) -> Fit:
    """The average of whole families that were fitted to the same rows."""
    models = {label: fit.model for label, fit in fits.items() if isinstance(fit.model, FamilyModel)}
    if len(models) < len(fits):
        raise InputError(
            f'"{min(fits.keys() - models.keys())}" is no single family\'s fit, so it cannot join an average. '
            "Compare the others without it."
        )
    first = next(iter(fits.values()))
    data = first.model.data
    check_spread(data)
    entry = float(informative(data).truncated_below.min())
    varies = any(fit.law.structure.varies_by_row for fit in fits.values())
    if varies and not all(
        np.array_equal(rows_of(model.data).origin, rows_of(data).origin) and model.data == data
        for model in models.values()
    ):
        raise InputError("The fits hold their rows in different orders. Give all the same Data.")
    starts_lower = {bool(np.any(fit.law.support()[0] < entry)) for fit in fits.values()}
    if varies and len(starts_lower) > 1:
        raise InputError(
            f"Some of these families start at {entry:g} and some reach below it, so their quantities are of "
            "different values. Compare those of one kind."
        )
    cut = entry if len(starts_lower) > 1 else None
    candidates = Candidates(data, models, left_out=left_out, cut=cut, was_compared=True)
    return _fit_of(pooled(candidates, fits, first.settings, first.seed), first.settings, first.seed)
