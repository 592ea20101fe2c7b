"""What a posterior is made of, and all that anything downstream may ask of where it came from."""

import functools
import zlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..checking.goodness import GoodnessOfFit, goodness_of_fit
from ..checking.words import poor_fit
from ..data.data import Data, described, rows_of, with_rows
from ..data.rows import Rows
from ..errors import InputError, check_seed
from ..estimators.result import Estimate
from ..laws.law import Law
from ..laws.structure import by_name
from ..likelihood.terms import informative, pointwise
from ..notices import Notice
from ..numerics.array import Array, Cells, Ints
from ..samplers.diagnostics import Diagnostics
from ..samplers.sample import Sample
from ..samplers.weights import effective_size, resample
from . import alternatives
from .population import Population

Values = Mapping[str, Array]
"""Draws of each parameter, by name."""
SavedRecord = Mapping[str, Any]
"""The JSON of a saved file, as it was read."""
_MOST_PARAMETERS_FOR_RISK = 8
"""With more, they may be random effects. Rows that are grouped by shrunken effects would seem to misfit."""
_FEWEST_IN_A_REFIT = 1000
"""With this many draws, a median's Monte Carlo error is 0.04 posterior standard deviations."""


class NoRefit(InputError):
    """A model would have to be fitted again, and cannot be."""


class Settings(NamedTuple):
    """How a posterior was asked to be sampled."""

    engine: str = "auto"
    draws: int = 4000
    proposal: str = "adaptive"

    def code(self, seed: int, named: Mapping[str, object]) -> str:
        """The end of a call as text: some arguments, then these settings and the seed."""
        settings = {key: value for key, value in self._asdict().items() if value != "adaptive"}
        every = {**named, **settings, "seed": seed}
        return "".join(f", {key}={value!r}" for key, value in every.items() if value != {})


class Component(NamedTuple):
    """A posterior that is independent of the others in a whole, and the place in it of the whole's draws."""

    fit: "Fit"
    places: Ints


class Pointwise(NamedTuple):
    """For one unit of each row (columns) in each draw: its term in the likelihood, and that of its value.

    They differ where more than the value was fitted, as a system's cause of failure is.
    """

    loglik: Array
    of_value: Array


class Exported(NamedTuple):
    """The draws of a variable for ArviZ, with the labels along each further dimension."""

    draws: Cells
    dims: Mapping[str, Sequence[object]] = {}


class Model:
    """A prior and a likelihood for some data. All that differs between kinds of posterior is a method here.

    The answers given here are those of one family. A subclass must supply what has none.
    """

    # What it is

    @property
    def data(self) -> Data:
        raise NotImplementedError

    @property
    def prior(self) -> Any:
        """A `Prior`; or, where there are several, something with their `texts` and `fixed` values."""
        raise NotImplementedError

    @property
    def bounds(self) -> Mapping[str, tuple[float, float]]:
        """The free parameters, in order, each with the range that the prior and the data leave it."""
        raise NotImplementedError

    @property
    def has_law(self) -> bool:
        """Whether a family gives the distribution of the data. A user's own model may have none."""
        return True

    @property
    def has_data(self) -> bool:
        """Whether its observations are one set of rows."""
        return True

    def law(self, values: Values) -> Law:
        """The distribution of the data in each draw."""
        raise NotImplementedError

    def loglik(self, values: Values) -> Array:
        """The log-likelihood of all the data in each draw."""
        raise NotImplementedError

    def population(self, fit: "Fit") -> Population:
        """The units that a fit describes, until the user narrows them."""
        return Population.of_data(self.data) if self.has_law and self.has_data else Population()

    # How each row is scored

    def observed_rows(self) -> Rows:
        return rows_of(self.data)

    def pointwise(self, fit: "Fit", draws: Ints) -> Callable[[Rows], Pointwise]:
        """A function that scores any of those rows, in some draws."""
        law = fit.law.take(draws)

        def score(rows: Rows) -> Pointwise:
            loglik = pointwise(law.family, with_rows(self.data, rows), *law.values)
            return Pointwise(loglik, loglik)

        return score

    def scores_by_value(self, fit: "Fit") -> bool:
        """Whether rows with equal values have equal scores."""
        return not fit.law.structure.varies_by_row

    @property
    def is_discrete(self) -> bool:
        """Whether its scores are probabilities of counts, and not densities."""
        return False

    @property
    def censors_zeros(self) -> bool:
        """Whether it takes exact zeros as left-censored."""
        return False

    # How it is fitted again

    def under(self, prior: Any, data: Data | None = None) -> "Model":
        """The same model under another prior, and perhaps on other rows. None asks for the default prior."""
        raise NotImplementedError

    def fit(self, settings: Settings, seed: int) -> "Fit":
        raise NotImplementedError

    def refit(self, like: "Fit") -> "Fit":
        """Its posterior, about as precise as one under another prior."""
        return self.fit(Settings(draws=max(int(like.sample.measures.ess), _FEWEST_IN_A_REFIT)), like.seed)

    @property
    def can_leave_out(self) -> bool:
        """Whether `under` takes other rows."""
        return True

    def estimate(self) -> Estimate | None:
        """The maximum likelihood estimate, if there is one."""
        return None

    def rows_bounding_support(self, rows: Data) -> list[int]:
        """The rows that alone hold an end of the support in place, so that no reweighting can remove them."""
        return []

    # Its alternative priors

    def usual_priors(self) -> dict[str, alternatives.Factors]:
        return alternatives.usual_priors(self.prior, lambda factors: self.under(factors).prior)

    def usual_alternatives(self) -> dict[str, "Model"]:
        """Itself under the priors that a sensitivity analysis tries unasked, by label."""
        return {label: self.under(prior) for label, prior in self.usual_priors().items()}

    def updated(self, prior: object) -> "Model":
        """Itself under a user's prior. What that leaves out keeps the prior that it has."""
        return self.under(self.prior.updated(prior))

    def swept(self, key: str, value: float) -> "Model":
        """Itself with one argument of a prior, such as "alpha.sigma", set to a value."""
        return self.under(alternatives.swept(self.prior, key, value))

    @property
    def has_one_prior(self) -> bool:
        """Whether its posterior is one prior times one likelihood, so that its draws can be reweighted."""
        return True

    @property
    def has_default_prior(self) -> bool:
        return bool(self.prior == self.under(None).prior)

    def components(self, fit: "Fit") -> list[Component]:
        """The independent posteriors that its parameters come from."""
        return [Component(fit, np.arange(fit.weights.size))]

    def component_models(self) -> list["Model"]:
        """Their models, in the same order."""
        return [self]

    # What its draws are called

    def variables(self, values: Values) -> Values:
        """Draws that are no parameters of the distribution, and may be arrays."""
        return {}

    def labels(self, name: str) -> list[str]:
        """The name of each element of some `named` draws."""
        return [name]

    def reported(self, fit: "Fit") -> dict[str, Array]:
        """What is shown beside the parameters, such as a regression's intercept."""
        return fit.law.structure.reported(fit.law.params)

    def named(self, fit: "Fit") -> dict[str, Array]:
        """All the draws that have a name."""
        return by_name(fit.law.family, {**fit.sample.values, **fit.law.params, **fit.reported})

    def exported(self, fit: "Fit", population: Population) -> dict[str, Exported]:
        """The variables of ArviZ's posterior group."""
        variables = {name: Exported(fit.named[name]) for name in (*self.bounds, *fit.reported)}
        for grouping in fit.law.structure.groupings:
            name, dimension = grouping.exported
            effects = np.stack([fit.named[effect] for effect in grouping.standardized_effects], axis=-1)
            variables[name] = Exported(effects, {dimension: list(grouping.levels)})
        return variables

    def log_priors(self, fit: "Fit") -> dict[str, Array]:
        """The log-density of each factor of the prior, in each draw."""
        return {"_and_".join(names): term for names, term in self.prior.terms(fit.sample.values).items()}

    def token(self, fit: "Fit") -> int:
        """A number that tells a posterior from any other, and is the same once it is saved and loaded."""
        return zlib.crc32(fit.named[next(iter(self.bounds))][:16].tobytes())

    # What is said of it

    @property
    def equal_tails(self) -> bool:
        """Whether to quote equal-tailed intervals, as where draws of several families make several modes."""
        return False

    def name(self, fit: "Fit") -> str:
        return fit.law.family.name

    def description(self, fit: "Fit") -> str:
        """The end of the sentence "The answers come from ..."."""
        return f"the {fit.name} family"

    def prior_lines(self, digits: int) -> dict[str, str]:
        """Its priors for a reader, each under the name of what it is for."""
        return self.prior.texts(digits)

    @property
    def libraries(self) -> tuple[str, ...]:
        """Those that it needs to be made again, beyond the engine's."""
        return ()

    @property
    def subject(self) -> str:
        """What was observed."""
        return self.data.name

    def evidence(self, fit: "Fit") -> float | None:
        return fit.sample.log_evidence

    def notes(self, fit: "Fit") -> list[str]:
        """What a reader needs in order to interpret the parameters."""
        return fit.law.structure.notes()

    def notices(self, fit: "Fit") -> tuple[Notice, ...]:
        """Those that a fit inherits, from its data or from the fits that it is made of."""
        return (*self.data.notices, *fit.law.structure.notices)

    def code(self, fit: "Fit", data: str) -> str:
        """The call that repeats a fit, where `data` is the code that gives its data."""
        formulas = dict(fit.law.structure.formulas)
        named = {"prior": self.prior.texts(), "fixed": dict(self.prior.fixed), "formula": formulas}
        return f"bp.fit({data}, {fit.name!r}{fit.settings.code(fit.seed, named)})"

    # Whether it fits

    def goodness_of(self, name: str, law: Law, weights: Array, population: Population) -> GoodnessOfFit:
        """The failures seen among a population's rows, against those that some weighted draws expect."""
        by_risk = not law.structure.groupings and len(self.bounds) <= _MOST_PARAMETERS_FOR_RISK
        rows = informative(population.rows_inside(self.data))
        return goodness_of_fit(rows, name, law, weights, by_risk)

    def goodness(self, fit: "Fit", population: Population) -> GoodnessOfFit:
        return self.goodness_of(fit.name, fit.law, fit.weights, population)

    def misfit(self, fit: "Fit") -> list[Notice]:
        """`poor-fit`, if the data reject a fit."""
        remedy = "See bp.plot.check, and try another family or none."
        if fit.goodness.rejecting and not self.has_default_prior:
            remedy += " A prior that the data contradict does this too: see bp.sensitivity."
        return poor_fit(fit.goodness, f"The {fit.name} model does not fit the data", remedy)

    # How it is saved

    def record(self) -> dict[str, object]:
        """Plain values from which it can be built again, with the `kind` under which storage knows it."""
        raise NotImplementedError

    @property
    def draw_names(self) -> list[str]:
        """The keys of its draws."""
        raise NotImplementedError

    def arrays(self) -> Mapping[str, Cells]:
        """What it needs beside those, its data and the draws."""
        return {}

    def sources(self) -> list[tuple["Fit", Population]]:
        """The posteriors that it was derived from. They hold its data."""
        return []


def joint_diagnostics(weights: Array, samples: Sequence[Sample]) -> Diagnostics:
    """Those of draws that were taken from several samples: their own number, and the worst of the rest."""

    def worst(name: str) -> Any:
        measures = (getattr(sample.measures, name) for sample in samples)
        return max((measure for measure in measures if measure is not None), default=None)

    return Diagnostics(
        weights.size, effective_size(weights), *map(worst, ("pareto_k", "r_hat", "divergences"))
    )


def exported_quantiles(fit: "Fit", population: Population, levels: Iterable[float]) -> dict[str, Exported]:
    """For a posterior whose parameters alone say little. A regression is taken at typical covariates."""
    law = population.law(fit.law)
    law = law.at(law.structure.typical_covariates())
    quantiles = {f"quantile({level:g})": law.quantile(level) for level in levels}
    zero = population.zero_limit or -np.inf
    return {name: Exported(np.where(draws <= zero, 0.0, draws)) for name, draws in quantiles.items()}


@dataclass(frozen=True, eq=False)
class Fit:
    """A posterior: a model, weighted draws of it, and the record of how they were made.

    It keeps what its model works out. `Model` says what each of those things is.
    """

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
    def has_law(self) -> bool:
        return self.model.has_law

    @property
    def has_data(self) -> bool:
        return self.model.has_data

    @property
    def has_rows(self) -> bool:
        """Whether it has rows and a distribution for each, as a check, a picture or a forecast needs."""
        return self.has_law and self.has_data

    @property
    def name(self) -> str:
        return self.model.name(self)

    @property
    def about(self) -> str:
        """What was observed, with the data in a line."""
        subject = self.model.subject
        return f"{subject}: {described(self.model.data)}" if self.has_data else subject

    def code(self, data: str = "data") -> str:
        return self.model.code(self, data)

    @functools.cached_property
    def law(self) -> Law:
        """Every parameter holds a value for each draw, the fixed ones too."""
        law = self.model.law(self.sample.values)
        return Law(law.family, (np.broadcast_to(value, self.weights.shape) for value in law.values))

    @functools.cached_property
    def population(self) -> Population:
        return self.model.population(self)

    @functools.cached_property
    def variables(self) -> Values:
        return self.model.variables(self.sample.values)

    @functools.cached_property
    def reported(self) -> dict[str, Array]:
        return self.model.reported(self)

    @functools.cached_property
    def named(self) -> dict[str, Array]:
        return self.model.named(self)

    @functools.cached_property
    def loglik(self) -> Array:
        return self.model.loglik(self.sample.values)

    @functools.cached_property
    def estimate(self) -> Estimate | None:
        return self.model.estimate()

    @functools.cached_property
    def token(self) -> int:
        return self.model.token(self)

    @functools.cached_property
    def goodness(self) -> GoodnessOfFit:
        return self.model.goodness(self, Population())

    def misfit(self) -> list[Notice]:
        return self.model.misfit(self) if self.has_rows else []

    def checked(self) -> "Fit":
        """The same, with `poor-fit` among its notices if that is due."""
        notices = self.misfit()
        is_noted = any(notice.code == "poor-fit" for notice in self.sample.notices)
        return self.noting(notices) if notices and not is_noted else self

    @property
    def notices(self) -> tuple[Notice, ...]:
        return (*self.model.notices(self), *self.sample.notices)

    def noting(self, notices: Iterable[Notice]) -> "Fit":
        return replace(self, sample=self.sample.noting(notices))

    def __reduce__(self) -> tuple[object, ...]:
        """A pickle leaves out what can be worked out again."""
        return Fit, (self.model, self.sample, self.settings, self.seed)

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
