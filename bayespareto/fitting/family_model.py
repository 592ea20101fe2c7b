"""The model of one family, with any formulas and fixed values."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..data.data import Data, rows_of
from ..errors import InputError
from ..estimators.maximum import maximize
from ..estimators.recipe import Recipe
from ..estimators.result import Estimate
from ..families.registry import get_family
from ..laws.law import Law
from ..likelihood.groups import is_integrable
from ..likelihood.likelihood import Likelihood, likelihood_of
from ..notices import Notice
from ..numerics.array import Array
from ..priors.prior import Prior, prior_of
from ..progress import Advance, progress
from ..regression.formulas import regressed
from ..samplers import engines
from ..samplers.sample import Sample
from ..samplers.target import Target, target_of
from . import surrogates
from .model import Fit, Model, SavedRecord, Settings, Values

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


@dataclass(frozen=True)
class FamilyModel(Model):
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
        return surrogates.at_draws(self.likelihood, values)

    def under(self, prior: object, data: Data | None = None) -> "FamilyModel":
        return FamilyModel.of(self.likelihood if data is None else self.likelihood.on(data), prior)

    def _sampled(self, settings: Settings, seed: int, advance: Advance) -> Sample | None:
        """On the cheapest likelihood that passes its check; None if the model's own compression fails."""

        def run(target: Target) -> Sample:
            rng = np.random.default_rng(seed)
            return engines.run(target, settings.engine, settings.draws, rng, advance, settings.proposal)

        is_adaptive = settings.engine != "nuts" and settings.proposal == "adaptive"
        if is_adaptive and (quick := surrogates.of_small_data(self.target)):
            sample = run(quick)
            if surrogates.is_exact(quick.likelihood, sample):
                return sample
        subsamples = surrogates.Subsampled(self.target)
        for target in subsamples:
            subsamples.drawn = run(target)
            if checked := surrogates.verified(target.likelihood, subsamples.drawn):
                return checked
        return surrogates.verified(self.likelihood, run(self.target))

    def fit(self, settings: Settings, seed: int) -> Fit:
        """Where compression would change the answer, it is made finer, and the posterior is sampled again."""
        likelihood = self.likelihood
        with progress(f"Sampling {likelihood.family.name}") as advance:
            sample = self._sampled(settings, seed, advance)
        if sample is None:
            finer = self.target.with_likelihood(likelihood.compressed(likelihood.level + 1))
            return FamilyModel(finer).fit(settings, seed)
        return Fit(self, sample.noting(_crowding(likelihood, sample)), settings, seed)

    def estimate(self) -> Estimate | None:
        likelihood = self.likelihood
        if likelihood.standardized_effects and not is_integrable(likelihood.structure):
            return None
        recipe = Recipe(likelihood.family, "mle", dict(likelihood.fixed), level=likelihood.level)
        try:
            return Estimate(recipe, self.data, maximize(likelihood))
        except InputError:
            return None

    def rows_bounding_support(self, rows: Data) -> list[int]:
        (lower, upper), ends = rows_of(rows).cut(), []
        if self.likelihood.free_threshold:
            ends.append(upper == self.likelihood.smallest)
        if self.target.space.floored:
            ends.append(lower == self.likelihood.largest)
        return [int(np.argmax(end)) for end in ends if rows.count[end].sum() == 1]

    @property
    def draw_names(self) -> list[str]:
        return [*self.bounds, *self.likelihood.standardized_effects]

    def record(self) -> dict[str, object]:
        return {
            "kind": "family",
            "family": self.likelihood.family.name,
            "fixed": dict(self.likelihood.fixed),
            "priors": self.prior.texts(),
            "compression_level": self.likelihood.level,
            **self.likelihood.structure.record(),
        }

    @classmethod
    def from_record(cls, record: SavedRecord, data: Data) -> "FamilyModel":
        family = regressed(get_family(record["family"]), data, record["formula"])
        likelihood = likelihood_of(data, family, record["fixed"], record["compression_level"])
        return cls(Target.of(likelihood, prior_of(likelihood, record["priors"])))
