"""The candidates of an average, and the posterior that their weights make of them."""

import functools
import zlib
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from ..checking.goodness import GoodnessOfFit, deciding
from ..checking.words import poor_fit
from ..data.data import Data
from ..errors import InputError
from ..fitting.family_model import FamilyModel
from ..fitting.model import Fit, SavedRecord, Values
from ..laws.either import Either
from ..laws.family import Family
from ..laws.law import Law
from ..laws.truncated import truncated
from ..likelihood.terms import collect, informative
from ..notices import Notice
from ..numerics.array import Array
from .candidates import TAIL_PRIOR
from .joined import Joined
from .zeros import with_zeros


class Member(NamedTuple):
    """A candidate that was fitted: weighted draws of its whole law, and its place in the average."""

    label: str
    law: Law
    weights: Array
    weight: float
    score: float


@dataclass(frozen=True)
class Candidates:
    """Whole `families`, and generalized Pareto `tails` over thresholds, each by its label.

    `edges` part the body of the tails into bands. `left_out` has the reason for each that is not fitted.
    Where only some of the families reach below the data's truncation, all are `cut` there.
    """

    data: Data
    families: Mapping[str, FamilyModel]
    tails: Mapping[str, FamilyModel] = field(default_factory=dict)
    edges: Sequence[float] = ()
    left_out: Mapping[str, str] = field(default_factory=dict)
    cut: float | None = None
    was_compared: bool = False
    """Whether they come from a comparison."""
    zero_limit: float = 0.0
    """A pile of zeros was censored here, so any value up to this stands for 0."""
    named: Collection[str] = ()
    """The labels of those that the user gave a prior or a fixed value."""

    @property
    def every(self) -> dict[str, FamilyModel]:
        return {**self.families, **self.tails}

    def threshold(self, label: str) -> float:
        return self.tails[label].likelihood.start if label in self.tails else np.nan

    @functools.cached_property
    def body(self) -> Either:
        return Either([model.likelihood.family for model in self.families.values()])

    @functools.cached_property
    def joined(self) -> Joined:
        return Joined(self.body, np.array(self.edges))

    @functools.cached_property
    def either(self) -> Either:
        """The family of the average. All the tails are of its last member."""
        whole = [truncated(family) if self.cut else family for family in self.body.members]
        return Either([*whole, self.joined] if self.tails else whole)

    def place(self, label: str) -> int:
        return list(self.families).index(label) if label in self.families else len(self.families)

    def family(self, label: str) -> Family:
        return self.either.members[self.place(label)]

    def priors(self, digits: int | None = None) -> dict[str, Any]:
        return {label: model.prior.texts(digits) for label, model in self.every.items()}

    def under(self, prior_of: Callable[[str, FamilyModel], object]) -> "Candidates":
        """The same candidates, each under the prior that a function gives it."""
        families, tails = (
            {label: model.under(prior_of(label, model)) for label, model in kind.items()}
            for kind in (self.families, self.tails)
        )
        return replace(self, families=families, tails=tails)

    def record(self) -> dict[str, object]:
        families, tails = (
            {label: model.record() for label, model in kind.items()} for kind in (self.families, self.tails)
        )
        return {
            "families": families, "tails": tails, "edges": list(self.edges), "left_out": dict(self.left_out),
            "cut": self.cut, "was_compared": self.was_compared,
        }  # fmt: skip

    @classmethod
    def from_record(cls, record: SavedRecord, data: Data) -> "Candidates":
        families = {label: FamilyModel.from_record(own, data) for label, own in record["families"].items()}
        tails = {
            label: FamilyModel.from_record(own, rows_over(data, own["fixed"]["loc"]))
            for label, own in record["tails"].items()
        }
        return cls(
            data, families, tails, record["edges"], record["left_out"], record["cut"], record["was_compared"]
        )


def rows_over(data: Data, threshold: float) -> Data:
    """Values that were rounded onto the data's own threshold count as over it."""
    data = informative(data)
    return data if threshold <= data.truncated_below.min() else data.above(threshold)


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
class AverageModel:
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
        which, draw = values["member"].astype(int), values["draw"].astype(int)
        parts = [
            (self.candidates.place(member.label), member.law.take(draw[which == place]))
            for place, member in enumerate(self.members)
        ]
        return self.candidates.either.law(parts).take(np.argsort(np.argsort(which, kind="stable")))

    def loglik(self, values: Values) -> Array:
        law, likelihood = self.law(values), next(iter(self.candidates.families.values())).likelihood
        terms = collect(self.data, law.family) if law.structure.varies_by_row else likelihood.in_full().terms
        return replace(likelihood, family=law.family, fixed={}, terms=terms)(law.params)

    def estimate(self) -> None:
        return None

    def pivotal(self, rows: Data) -> list[int]:
        return []

    def record(self) -> dict[str, object]:
        members = [(member.label, member.weight, member.score) for member in self.members]
        average: dict[str, Any] = self.candidates.record() | {"members": members}
        covariates: dict[str, object] = {}
        for own in average["families"].values():
            covariates |= own.pop("covariates")
        return {"family": None, "covariates": covariates, "average": average}

    def arrays(self) -> dict[str, Array]:
        """For a saved file: each member's weights, and under them its law's parameters."""
        return {
            f"member_{place}": np.array(np.broadcast_arrays(member.weights, *member.law.values))
            for place, member in enumerate(self.members)
        }

    @classmethod
    def from_record(cls, record: SavedRecord, arrays: Mapping[str, Array], data: Data) -> "AverageModel":
        candidates, members = Candidates.from_record(record["average"], data), []
        if any(code == "mass-at-zero" for code, _ in record["notices"]):
            candidates = replace(candidates, zero_limit=float(data.upper.min()))
        for place, (label, weight, score) in enumerate(record["average"]["members"]):
            weights, *values = arrays[f"member_{place}"]
            members.append(Member(label, Law(candidates.family(label), values), weights, weight, score))
        return cls(candidates, members)


@dataclass(frozen=True, eq=False)
class AverageFit(Fit):
    model: AverageModel  # type: ignore[assignment]  # it is refitted through its candidates

    @property
    def can_leave_out(self) -> bool:
        return False

    @property
    def is_average(self) -> bool:
        return True

    @property
    def zero_limit(self) -> float:
        return self.model.candidates.zero_limit

    @functools.cached_property
    def goodness(self) -> GoodnessOfFit:
        members = sorted(self.model.members, key=lambda member: -member.weight)
        return deciding((m.weight, self._goodness_of(m.label, m.law, m.weights)) for m in members)

    def misfit(self) -> list[Notice]:
        subject = f"The average does not fit the data, as its leading candidate, {self.goodness.name}, shows"
        return poor_fit(
            self.goodness, subject, "See bp.plot.check. Inside the data, trust bp.survival_curve."
        )

    @functools.cached_property
    def named(self) -> dict[str, Array]:
        return {}

    @functools.cached_property
    def token(self) -> int:
        return zlib.crc32(np.array([values[:16] for values in self.law.values]).tobytes())

    @property
    def exported(self) -> dict[str, Array]:
        """What ArviZ gets in place of parameters."""
        law = self.law.at(self.law.structure.typical_setting())
        quantiles = {f"quantile({level:g})": law.quantile(level) for level in (0.1, 0.5, 0.99)}
        quantiles = {name: with_zeros(values, self.zero_limit) for name, values in quantiles.items()}
        return {"candidate": self.sample.values["member"].astype(int), **quantiles}

    def notes(self) -> list[str]:
        return []

    def call(self) -> str:
        candidates = self.model.candidates
        formulas = {
            str(own): own for model in candidates.families.values() for own in [model.likelihood.formula]
        }
        named = {"prior": _own_priors(candidates), "fixed": self.model.prior.fixed}
        if candidates.was_compared:
            named["formula"] = list(formulas.values()) if any(formulas.values()) else {}
            names = list(
                dict.fromkeys(model.likelihood.family.name for model in candidates.families.values())
            )
            return f"bp.compare(data, {names}{self.arguments(named)}).average()"
        return f"bp.fit(data{self.arguments(named | {'formula': next(iter(formulas.values())) or {}})})"


def _own_priors(candidates: Candidates) -> dict[str, dict[str, str]]:
    """The priors that are not the defaults, by family; or by label for a tail."""
    priors = {}
    for label, model in candidates.every.items():
        default = model.under(None).prior.texts() | (TAIL_PRIOR if label in candidates.tails else {})
        own = {name: text for name, text in model.prior.texts().items() if text != default[name]}
        if own:
            priors[label if label in candidates.tails else model.likelihood.family.name] = own
    return priors
