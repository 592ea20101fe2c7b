"""The model of one family, with any formulas and fixed values."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..data.data import Data, rows_of
from ..errors import InputError
from ..estimators.maximum import maximize
from ..estimators.recipe import Recipe
from ..estimators.result import Estimate
from ..families.registry import get_family
from ..laws.law import Law
from ..likelihood.likelihood import Likelihood, likelihood_of
from ..notices import Notice
from ..numerics.array import Array
from ..priors.prior import Prior, prior_of
from ..progress import progress
from ..regression.formulas import regressed
from ..samplers import engines
from ..samplers.sample import Sample
from ..samplers.target import Target, target_of
from ..samplers.weights import resample
from .model import Fit, SavedRecord, Settings, Values

_COMPRESSION_ERROR = 0.005
"""This error in the log-likelihood changes no probability by more than half a percent of itself."""
_ROUNDING, _MUCH_CROWDED = 1e-13, 0.005
"""Within this of the smallest value a threshold has no digits left, and this share of draws may lie there."""


def _crowding(likelihood: Likelihood, sample: Sample) -> Iterator[Notice]:
    """The posterior presses closer to the smallest value than floating point can follow."""
    name = likelihood.free_threshold
    if not (name and likelihood.at_edge().any()):
        return
    if sample.weights @ (sample.values[name] > likelihood.smallest * (1 - _ROUNDING)) >= _MUCH_CROWDED:
        yield Notice(
            "crowded-threshold",
            f"{name} lies within rounding error of the smallest value. Give a resolution, or fix {name} "
            "below it.",
        )


def _verified(likelihood: Likelihood, sample: Sample) -> Sample | None:
    """A sample with the error of its compression recorded; None if that error would matter."""
    if not likelihood.whole:
        return sample
    likely = resample(sample.weights, 1000, np.random.default_rng(0))
    extremes = [
        likely[pick(values[likely])] for values in sample.values.values() for pick in (np.argmin, np.argmax)
    ]
    probes = {name: values[np.unique(extremes)] for name, values in sample.values.items()}
    errors = likelihood.in_full()(probes) - likelihood(probes)
    if not np.isfinite(errors).all() or np.ptp(errors) > _COMPRESSION_ERROR:
        return None
    measures = replace(
        sample.measures, compressed_rows=likelihood.nodes, compression_error=float(np.ptp(errors))
    )
    evidence = None if sample.log_evidence is None else sample.log_evidence + float(errors.mean())
    return replace(sample, measures=measures, log_evidence=evidence)


@dataclass(frozen=True)
class FamilyModel:
    """A `Model`, whose documentation says what each part is for."""

    target: Target

    @classmethod
    def of(cls, likelihood: Likelihood, prior: object) -> "FamilyModel":
        return cls(target_of(likelihood, prior))

    @property
    def likelihood(self) -> Likelihood:
        return self.target.likelihood

    @property
    def data(self) -> Data:
        return self.likelihood.data

    @property
    def prior(self) -> Prior:
        return self.target.prior

    @property
    def bounds(self) -> dict[str, tuple[float, float]]:
        return {axis.name: (float(axis.low), float(axis.high)) for axis in self.target.space.axes}

    def law(self, values: Values) -> Law:
        return self.likelihood.law(values)

    def loglik(self, values: Values) -> Array:
        return self.likelihood(values)

    def under(self, prior: object, data: Data | None = None) -> "FamilyModel":
        return FamilyModel.of(self.likelihood if data is None else self.likelihood.on(data), prior)

    def fit(self, settings: Settings, seed: int) -> Fit:
        """Where compression would change the answer, it is made finer, and the posterior is sampled again."""
        likelihood, rng = self.likelihood, np.random.default_rng(seed)
        with progress(f"Sampling {likelihood.family.name}") as advance:
            drawn = engines.run(self.target, settings.engine, settings.draws, rng, advance, settings.proposal)
        sample = _verified(likelihood, drawn)
        if sample is None:
            finer = replace(self.target, likelihood=likelihood.compressed(likelihood.level + 1))
            return FamilyModel(finer).fit(settings, seed)
        return Fit(self, sample.noting(_crowding(likelihood, sample)), settings, seed)

    def estimate(self) -> Estimate | None:
        likelihood = self.likelihood
        if likelihood.offsets:
            return None
        recipe = Recipe(likelihood.family, "mle", dict(likelihood.fixed), level=likelihood.level)
        try:
            return Estimate(recipe, self.data, maximize(likelihood))
        except InputError:
            return None

    def pivotal(self, rows: Data) -> list[int]:
        (lower, upper), ends = rows_of(rows).cut(), []
        if self.likelihood.free_threshold:
            ends.append(upper == self.likelihood.smallest)
        if self.target.space.floored:
            ends.append(lower == self.likelihood.largest)
        return [int(np.argmax(end)) for end in ends if rows.count[end].sum() == 1]

    def record(self) -> dict[str, object]:
        return {
            "family": self.likelihood.family.name,
            "fixed": dict(self.likelihood.fixed),
            "priors": self.prior.texts(),
            "compression_level": self.likelihood.level,
            **self.likelihood.structure.record(),
        }

    @classmethod
    def from_record(cls, record: SavedRecord, data: Data) -> "FamilyModel":
        family = regressed(
            get_family(record["family"]), data, record["formula"], record["formula_version"] == 1
        )
        likelihood = likelihood_of(data, family, record["fixed"], record["compression_level"])
        return cls(Target.of(likelihood, prior_of(likelihood, record["priors"])))
