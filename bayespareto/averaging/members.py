"""The candidates of an average, before and after they are fitted."""

import functools
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from ..data.data import Data
from ..fitting.family_model import FamilyModel
from ..fitting.model import SavedRecord
from ..laws.family import Family
from ..laws.law import Law
from ..laws.model_mixture import ModelMixture
from ..laws.truncated import truncated
from ..likelihood.terms import informative
from ..numerics.array import Array
from .body_with_tail import BodyWithTail
from .candidates import tail_prior


class Member(NamedTuple):
    """A candidate that was fitted: weighted draws of its whole distribution, and its place in the average."""

    label: str
    law: Law
    weights: Array
    weight: float
    score: float


@dataclass(frozen=True)
class Candidates:
    """Whole `families`, and generalized Pareto `tails` over thresholds, each by its label.

    `edges` divide the body of the tails into bands. `left_out` has the reason for each that is not fitted.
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
    def body(self) -> ModelMixture:
        return ModelMixture([model.likelihood.family for model in self.families.values()])

    @functools.cached_property
    def joined(self) -> BodyWithTail:
        return BodyWithTail(self.body, np.array(self.edges))

    @functools.cached_property
    def mixture(self) -> ModelMixture:
        """The family of the average. All the tails are of its last member."""
        whole = [truncated(family) if self.cut else family for family in self.body.members]
        return ModelMixture([*whole, self.joined] if self.tails else whole)

    def place(self, label: str) -> int:
        return list(self.families).index(label) if label in self.families else len(self.families)

    def family(self, label: str) -> Family:
        return self.mixture.members[self.place(label)]

    def priors(self, digits: int | None = None) -> dict[str, Any]:
        return {label: model.prior.texts(digits) for label, model in self.every.items()}

    def default_prior(self, label: str) -> dict[str, str] | None:
        return tail_prior(self.tails[label].prior.fixed) if label in self.tails else None

    def replacing(self, models: Mapping[str, Any]) -> "Candidates":
        """The same candidates, with other models for some labels."""
        families = {label: models.get(label, model) for label, model in self.families.items()}
        tails = {label: models.get(label, model) for label, model in self.tails.items()}
        return replace(self, families=families, tails=tails)

    def record(self) -> dict[str, object]:
        families, tails = (
            {label: model.record() for label, model in kind.items()} for kind in (self.families, self.tails)
        )
        return {
            "families": families, "tails": tails, "edges": list(self.edges), "left_out": dict(self.left_out),
            "cut": self.cut, "was_compared": self.was_compared, "zero_limit": self.zero_limit,
        }  # fmt: skip

    @classmethod
    def from_record(cls, record: SavedRecord, data: Data) -> "Candidates":
        families = {
            label: FamilyModel.from_record(saved, data) for label, saved in record["families"].items()
        }
        tails = {
            label: FamilyModel.from_record(saved, rows_over(data, saved["fixed"]["loc"]))
            for label, saved in record["tails"].items()
        }
        plain = {name: record[name] for name in ("edges", "left_out", "cut", "was_compared", "zero_limit")}
        return cls(data, families, tails, **plain)


def rows_over(data: Data, threshold: float) -> Data:
    """Values that were rounded onto the data's own threshold count as over it."""
    data = informative(data)
    return data if threshold <= data.truncated_below.min() else data.above(threshold)
