"""One candidate of an average, as a posterior of its own."""

import zlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..data.data import Data
from ..errors import InputError
from ..estimators.result import Estimate
from ..fitting.family_model import FamilyModel
from ..fitting.model import Component, Fit, Model, SavedRecord, Settings, Values
from ..fitting.population import Population
from ..laws.law import Law
from ..laws.structure import by_name
from ..notices import Notice
from ..numerics.array import Array
from ..priors.prior import Prior
from ..samplers.sample import Sample
from ..samplers.weights import effective_size, pareto_k
from .members import Member
from .model import AverageModel

_DRAW = "~draw"
"""The key, among the draws, of each one's place in the member."""
_OF_THE_WHOLE = ("candidates-disagree", "candidate-left-out", "unused-prior", "poor-fit")
"""The notices of an average that say nothing of one candidate."""


def _parameters(values: Values) -> dict[str, Array]:
    return {name: draws for name, draws in values.items() if name != _DRAW}


@dataclass(frozen=True)
class CandidateModel(Model):
    """`alone` has its prior and parameters. A tail also has a body, which the `average` drew."""

    average: Fit
    label: str
    alone: FamilyModel

    @classmethod
    def of(cls, average: Fit, label: str) -> "CandidateModel":
        assert isinstance(average.model, AverageModel)
        return cls(average, label, average.model.candidates.every[label])

    @classmethod
    def from_record(cls, record: SavedRecord, sources: list[tuple[Fit, Population]]) -> "CandidateModel":
        return cls.of(sources[0][0], record["label"])

    @property
    def _whole(self) -> AverageModel:
        assert isinstance(self.average.model, AverageModel)
        return self.average.model

    @property
    def _is_a_tail(self) -> bool:
        return self.label in self._whole.candidates.tails

    @property
    def _member(self) -> Member:
        return next(member for member in self._whole.members if member.label == self.label)

    def drawn(self) -> Fit:
        """Its posterior, from the draws that the average holds."""
        law = self._member.law
        weights = self._member.weights
        values = {name: np.array(law.params[name]) for name in self.alone.draw_names}
        measures = replace(self.average.sample.measures, draws=weights.size, ess=effective_size(weights))
        if measures.pareto_k is not None:
            measures = replace(measures, pareto_k=pareto_k(np.log(weights)))
        notices = tuple(notice for notice in self.average.sample.notices if notice.code not in _OF_THE_WHOLE)
        values[_DRAW] = np.arange(weights.size)
        sample = Sample(self.average.sample.engine, values, weights, None, measures, notices=notices)
        return Fit(self, sample, self.average.settings, self.average.seed)

    @property
    def data(self) -> Data:
        return self._whole.data

    @property
    def prior(self) -> Prior:
        return self.alone.prior

    @property
    def bounds(self) -> Mapping[str, tuple[float, float]]:
        return self.alone.bounds

    def law(self, values: Values) -> Law:
        if _DRAW in values:
            return self._member.law.take(values[_DRAW].astype(int))
        if self._is_a_tail:
            raise InputError(
                f'"{self.label}" takes its body from the data, and has no prior for it. Check a family.'
            )
        return self.alone.law(values)

    def loglik(self, values: Values) -> Array:
        """For a tail it is that of the rows over the threshold, on which alone its parameters bear."""
        return self.alone.loglik(_parameters(values))

    def population(self, fit: Fit) -> Population:
        has_no_formula = self.average.law.structure.varies_by_row and not fit.law.structure.varies_by_row
        return replace(self.average.population, ignores_covariates=has_no_formula)

    def under(self, prior: Any, data: Data | None = None) -> "CandidateModel":
        assert data is None
        default = self._whole.candidates.default_prior(self.label)
        return replace(self, alone=self.alone.under(default if prior is None else prior))

    def fit(self, settings: Settings, seed: int) -> Fit:
        """The whole average is fitted again, since a tail's body comes from the other candidates."""
        again = self._whole.under({self.label: self.prior.texts()}).fit(settings, seed)
        assert isinstance(again.model, AverageModel)
        if reason := again.model.candidates.left_out.get(self.label):
            raise InputError(f'Under this prior, the average leaves "{self.label}" out. {reason}')
        return CandidateModel.of(again, self.label).drawn()

    def refit(self, like: Fit) -> Fit:
        return self.fit(like.settings, like.seed)

    def components(self, fit: Fit) -> list[Component]:
        sample = replace(fit.sample, values=_parameters(fit.sample.values))
        return self.alone.components(replace(fit, model=self.alone, sample=sample))

    def component_models(self) -> list[Model]:
        return [self.alone]

    @property
    def can_leave_out(self) -> bool:
        return False

    @property
    def censors_zeros(self) -> bool:
        return True

    def estimate(self) -> Estimate | None:
        return None if self._is_a_tail else self.alone.estimate()

    def rows_bounding_support(self, rows: Data) -> list[int]:
        return [] if self._is_a_tail else self.alone.rows_bounding_support(rows)

    def named(self, fit: Fit) -> dict[str, Array]:
        fixed = {name: np.full(fit.weights.size, value) for name, value in self.prior.fixed.items()}
        return by_name(fit.law.family, {**_parameters(fit.sample.values), **fixed, **fit.reported})

    def token(self, fit: Fit) -> int:
        return zlib.crc32(self.label.encode(), self.average.token)

    def name(self, fit: Fit) -> str:
        return self.label if self._is_a_tail else self.alone.likelihood.family.name

    def description(self, fit: Fit) -> str:
        return f'the candidate "{self.label}" of an average'

    def notes(self, fit: Fit) -> list[str]:
        note = f"It is a candidate of an average, where its weight is {self._member.weight:.2f}."
        tail = "Its parameters are those of the tail. Below the threshold it follows the data."
        return [*super().notes(fit), note, *([tail] if self._is_a_tail else [])]

    def notices(self, fit: Fit) -> tuple[Notice, ...]:
        return self._whole.notices(self.average)

    def code(self, fit: Fit, data: str) -> str:
        return f"{self.average.code(data)}.candidates[{self.label!r}]"

    @property
    def draw_names(self) -> list[str]:
        return [*self.alone.draw_names, _DRAW]

    def record(self) -> dict[str, object]:
        return {"kind": "candidate", "label": self.label}

    def sources(self) -> list[tuple[Fit, Population]]:
        return [(self.average, self.average.population)]
