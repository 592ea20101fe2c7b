"""What a posterior is made of, and all that anything downstream may ask of where it came from."""

import functools
import zlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol, Self

import numpy as np

from ..checking.goodness import GoodnessOfFit, goodness_of_fit
from ..checking.words import poor_fit
from ..data.data import Data, described
from ..errors import InputError, check_seed
from ..estimators.result import Estimate
from ..laws.law import Law
from ..laws.structure import by_name
from ..notices import Notice
from ..numerics.array import Array, Ints
from ..priors.own import OwnPrior
from ..priors.prior import Prior
from ..samplers.sample import Sample
from ..samplers.weights import effective_size, resample

Values = Mapping[str, Array]
"""Draws of each parameter, by name."""
SavedRecord = Mapping[str, Any]
"""The JSON of a saved file, as it was read."""
_MOST_PARAMETERS_FOR_RISK = 8
"""With more, they may be random effects. Rows that are grouped by shrunken effects would seem to misfit."""


class NoRefit(InputError):
    """A model would have to be fitted again, and cannot be."""


class Settings(NamedTuple):
    """How a posterior was asked to be sampled."""

    engine: str = "auto"
    draws: int = 4000
    proposal: str = "adaptive"


class Model(Protocol):
    """A prior and a likelihood for some data. `FamilyModel` is one family's, and `OwnModel` a user's."""

    @property
    def data(self) -> Data: ...

    @property
    def prior(self) -> Prior | OwnPrior: ...

    @property
    def bounds(self) -> Mapping[str, tuple[float, float]]:
        """The free parameters, in order, each with the range that the prior and the data leave it."""

    def law(self, values: Values) -> Law:
        """The law of the data in each draw."""

    def loglik(self, values: Values) -> Array:
        """The log-likelihood of all the data in each draw."""

    def under(self, prior: object, data: Data | None = None) -> "Model":
        """The same model under another prior, and perhaps on other rows. None asks for the default prior."""

    def fit(self, settings: Settings, seed: int) -> "Fit": ...

    def estimate(self) -> Estimate | None:
        """The maximum likelihood estimate, if there is one."""

    def pivotal(self, rows: Data) -> list[int]:
        """The rows that alone hold an end of the support in place, so that no reweighting can remove them."""

    def record(self) -> dict[str, object]:
        """Plain values, for a saved file, from which it can be built again."""


class Drawn(Protocol):
    """Weighted draws of a law: all that its quantities need. `Fit` says what each part is for."""

    @property
    def weights(self) -> Array: ...

    @property
    def chains(self) -> int: ...

    @property
    def token(self) -> int: ...

    @property
    def has_law(self) -> bool: ...

    @property
    def law(self) -> Law: ...

    @property
    def variables(self) -> Values: ...

    @property
    def is_average(self) -> bool: ...


@dataclass(frozen=True)
class DrawnLaw:
    """The least that is `Drawn`."""

    law: Law
    weights: Array
    token: int
    is_average: bool = False
    chains = 0
    has_law = True

    @property
    def variables(self) -> Values:
        return {}


@dataclass(frozen=True, eq=False)
class Fit:
    """A posterior: weighted draws, a law for each, and the record of how they were made."""

    model: Model
    sample: Sample
    settings: Settings
    seed: int

    @property
    def weights(self) -> Array:
        return self.sample.weights

    @property
    def chains(self) -> int:
        return self.sample.chains

    @property
    def is_average(self) -> bool:
        """Whether its draws are of several kinds of law."""
        return False

    # A user's own model may lack what a family always has.

    @property
    def has_law(self) -> bool:
        return True

    @property
    def has_data(self) -> bool:
        return True

    @property
    def can_leave_out(self) -> bool:
        """Whether it can be fitted again without a row."""
        return True

    @property
    def name(self) -> str:
        return self.law.family.name

    @property
    def subject(self) -> str:
        """What was observed."""
        return self.model.data.name

    @property
    def about(self) -> str:
        """The same, with the data in a line."""
        return f"{self.subject}: {described(self.model.data)}"

    @property
    def variables(self) -> Values:
        """Draws that are no parameters of the law, and may be arrays."""
        return {}

    def labels(self, name: str) -> list[str]:
        """The name of each element of some `named` draws."""
        return [name]

    def evidence(self) -> float | None:
        return self.sample.log_evidence

    def notes(self) -> list[str]:
        return self.law.structure.notes()

    def call(self) -> str:
        """The call that repeats it."""
        prior, formulas = self.model.prior, dict(self.law.structure.formulas)
        named = {"prior": prior.texts(), "fixed": dict(prior.fixed), "formula": formulas}
        return f"bp.fit(data, {self.name!r}{self.arguments(named)})"

    def arguments(self, named: Mapping[str, object]) -> str:
        """Some arguments of a call as text, followed by the settings and the seed."""
        settings = {key: value for key, value in self.settings._asdict().items() if value != "adaptive"}
        every = {**named, **settings, "seed": self.seed}
        return "".join(f", {key}={value!r}" for key, value in every.items() if value != {})

    @functools.cached_property
    def law(self) -> Law:
        """Every parameter holds a value for each draw, the fixed ones too."""
        law = self.model.law(self.sample.values)
        return Law(law.family, (np.broadcast_to(value, self.weights.shape) for value in law.values))

    @functools.cached_property
    def reported(self) -> dict[str, Array]:
        """What is shown beside the parameters, such as a regression's intercept."""
        return self.law.structure.reported(self.law.params)

    @functools.cached_property
    def named(self) -> dict[str, Array]:
        """All the draws that have a name."""
        return by_name(self.law.family, {**self.sample.values, **self.law.params, **self.reported})

    @functools.cached_property
    def loglik(self) -> Array:
        return self.model.loglik(self.sample.values)

    @functools.cached_property
    def estimate(self) -> Estimate | None:
        return self.model.estimate()

    def _goodness_of(self, name: str, law: Law, weights: Array) -> GoodnessOfFit:
        has_random_effects = None in (law.structure.typical_setting() or {}).values()
        by_risk = not has_random_effects and len(self.model.bounds) <= _MOST_PARAMETERS_FOR_RISK
        return goodness_of_fit(self.model.data, name, law, weights, by_risk)

    @functools.cached_property
    def goodness(self) -> GoodnessOfFit:
        """The failures seen against those that the posterior expects."""
        return self._goodness_of(self.name, self.law, self.weights)

    def misfit(self) -> list[Notice]:
        """`poor-fit`, if the data reject it."""
        if not (self.has_law and self.has_data):
            return []
        remedy = "See bp.plot.check, and try another family or none."
        return poor_fit(self.goodness, f"The {self.name} model does not fit the data", remedy)

    def checked(self) -> Self:
        """The same, with `poor-fit` among its notices if that is due."""
        notices = self.misfit()
        is_noted = any(notice.code == "poor-fit" for notice in self.sample.notices)
        return self.noting(notices) if notices and not is_noted else self

    @functools.cached_property
    def token(self) -> int:
        """A number that tells this posterior from any other, and is the same once it is saved and loaded."""
        return zlib.crc32(self.named[next(iter(self.model.bounds))][:16].tobytes())

    @property
    def notices(self) -> tuple[Notice, ...]:
        return (*self.model.data.notices, *self.law.structure.notices, *self.sample.notices)

    def noting(self, notices: Iterable[Notice]) -> Self:
        return replace(self, sample=self.sample.noting(notices))

    def rng(self, seed: int | None = None, *purpose: object) -> np.random.Generator:
        """A stream apart from the one that made the draws, and from that of any other purpose."""
        key = [zlib.crc32(repr(purpose).encode())] if purpose else []
        return np.random.default_rng([self.seed if seed is None else check_seed(seed), 1, *key])

    def equal_draws(self) -> Ints:
        """Which draws stand for the posterior with equal weights, by chain and draw."""
        if self.sample.chains:
            return np.arange(self.weights.size).reshape(self.sample.chains, -1)
        size = 4 * max(int(effective_size(self.weights) / 4), 1)
        return resample(self.weights, size, self.rng()).reshape(4, -1)
