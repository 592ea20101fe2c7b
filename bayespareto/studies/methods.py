"""The methods that a study compares, and what each makes of one sample."""

import contextlib
import inspect
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..analysis.asked import QuantityCall
from ..data.data import Data, rows_of
from ..errors import InputError, check_known, check_whole, choose, listing
from ..estimators.estimate import estimate
from ..estimators.intervals import INTERVALS
from ..estimators.iterations import check_options
from ..estimators.recipe import MAXIMIZERS, METHODS, Recipe, check_method
from ..estimators.result import criteria, maximum_of
from ..families.registry import get_family
from ..laws.distribution import as_distribution
from ..laws.family import Family
from ..laws.parameters import Threshold
from ..likelihood.likelihood import Likelihood, checked_fixed, likelihood_of
from ..notices import held_back
from ..numerics.array import quietly
from ..papers.al_zahrani_removals import removal_probability
from ..papers.boumaraf_line_search import LINE_SEARCHES
from ..papers.boumaraf_optimizers import OPTIMIZERS
from ..posterior.draws import in_order
from ..posterior.fit import fit
from ..priors.defaults import first_release_priors
from ..priors.prior import given_factors, prior_of
from ..samplers.engines import ENGINES, MOST_DRAWS

REMOVAL = "removal_probability"
_NAMES = ("bayes", *METHODS, *OPTIMIZERS)
_CHOICES = {
    "optimizer": OPTIMIZERS, "line_search": LINE_SEARCHES, "engine": ENGINES,
    "interval": (*INTERVALS, "none"), "proposal": ("adaptive", "gamma_power"),
    "loss": ("squared", "absolute"), "estimate_bounds": ("lower", "upper", "both"),
}  # fmt: skip


class Trial(NamedTuple):
    """One sample to fit by a family, the targets with their true values, and the level of the intervals."""

    family: Family
    data: Data
    truths: Mapping[str, float]
    calls: Mapping[str, QuantityCall]
    prob: float


class Outcome(NamedTuple):
    """For each target: the estimate, the interval's two ends, and the posterior rank of the truth."""

    status: str
    message: str
    figures: dict[str, list[float]]


@dataclass(frozen=True)
class Method:
    """`name` is "bayes" or a method of `estimate`, and `options` are the other arguments."""

    name: str
    family: Family | None
    options: Mapping[str, Any]
    first_release: bool = False
    """Whether its default priors are those of the first release, which began the study."""

    def fixed(self, truth: Mapping[str, float]) -> dict[str, float]:
        given = self.options.get("fixed") or {}
        return dict(given) if isinstance(given, Mapping) else {name: truth[name] for name in given}

    @property
    def interval(self) -> str:
        """The kind of its intervals, or "none"."""
        if self.name == "bayes":
            return "hpd"
        has_profile = self.name in MAXIMIZERS and "max_iterations" not in self.options
        return str(self.options.get("interval", "profile" if has_profile else "none"))

    def check(self, family: Family, data: Data, truth: Mapping[str, float]) -> tuple[str, ...]:
        """Refuse what could work on no sample like this one. It returns the free parameters."""
        given = self.options.get("fixed") or {}
        if not isinstance(given, Mapping):
            check_known("parameter", given, truth, " in fixed")
        likelihood = Likelihood(family, data, checked_fixed(family, data, self.fixed(truth)), ())
        if self.name == "bayes":
            prior_of(likelihood, self.options.get("prior"))
        else:
            check_method(self.name, likelihood)
        start = self.options.get("start")
        if isinstance(start, Mapping):
            for name in start:
                family.parameter(name, " in start")
        return likelihood.free

    def _bayes(self, trial: Trial, options: dict[str, Any], rng: np.random.Generator) -> Outcome:
        family, data, truths, calls, prob = trial
        loss = options.pop("loss", "squared")
        if self.first_release:
            likelihood = likelihood_of(data, family, options["fixed"])
            given = given_factors(family, likelihood.fixed, options.get("prior"))
            options["prior"] = first_release_priors(likelihood) | given
        post = fit(data, family, seed=int(rng.integers(2**32)), **{"draws": 1000, **options})
        figures = {}
        for label, call in calls.items():
            draws = post.removal_probability() if label == REMOVAL else call(post)
            rank = float(draws.weights @ (draws.values < truths[label]))
            figures[label] = [draws.bayes_estimate(loss), *in_order(draws).shortest(prob), rank]
        fell_back = post.engine == "nuts" and options.get("engine") != "nuts"
        return Outcome("fallback" if fell_back else "ok", "", figures)

    def _classical(self, trial: Trial, options: dict[str, Any], rng: np.random.Generator) -> Outcome:
        family, data, truths, calls, prob = trial
        kind = options.pop("interval", self.interval)
        if options.get("start") == "below_truth":  # as in Kayid's (2021) simulations
            options["start"] = {name: rng.uniform(0, truths[name]) for name in family.names if name in truths}
        found = estimate(data, family, method=self.name, **options)
        figures = {}
        for label, call in calls.items():
            if label == REMOVAL:
                removal = removal_probability(data)
                figures[label] = [removal.estimate, *removal.interval(prob), math.nan]
                continue
            asked = label if label in found.params else call
            ends = math.nan, math.nan
            if kind != "none":
                seed = int(rng.integers(2**32))
                with contextlib.suppress(InputError):  # it counts as a replicate without an interval
                    ends = found.interval(asked, prob, method=kind, replicates=199, seed=seed)
            value = found.params[label] if asked == label else call(as_distribution(maximum_of(found).law))
            figures[label] = [float(value), *ends, math.nan]
        return Outcome(found.status if found.status in ("limit", "not_converged") else "ok", "", figures)

    @quietly
    def apply(self, trial: Trial, rng: np.random.Generator) -> Outcome:
        options = {**self.options, "fixed": self.fixed(trial.truths)}
        run = self._bayes if self.name == "bayes" else self._classical
        with held_back() as notices:
            try:
                outcome = run(trial, options, rng)
            except InputError as error:
                return Outcome("failed", str(error), {})
        return outcome._replace(message=notices[0].text if notices else "")


def _implied(label: str, options: Mapping[str, object]) -> str:
    """The method of a table that names none. It is never one that the label belies."""
    words = "_".join(re.findall("[a-z0-9]+", label.lower()))
    if words in _NAMES and "optimizer" not in options:
        return words
    usual = "bayes" if "prior" in options else "mle"
    named = {name for name in _NAMES if f"_{name}_" in f"_{words}_"}
    if re.search("bayes|posterior|nuts|mcmc", words):
        named.add("bayes")
    if named and not named & {usual, options.get("optimizer")}:
        raise InputError(
            f"The label suggests {listing(sorted(named), 'or')}, but with no method it would run {usual}. "
            f'Say which is meant, as in method = "{min(named)}".'
        )
    return usual


def method_of(label: str, given: object, fixed: object) -> Method:
    """A method from its name, or from a table of its arguments."""
    if not isinstance(given, str | Mapping):
        raise InputError(f'{given!r} is no method. Give a name such as "mle", or a table of arguments.')
    options = {"method": given} if isinstance(given, str) else dict(given)
    name = options.pop("method") if "method" in options else _implied(label, options)
    name = choose("method", name, _NAMES)
    if name in OPTIMIZERS:
        if choose("optimizer", options.get("optimizer", name), OPTIMIZERS) != name:
            raise InputError(
                f"method is {name}, but optimizer is {options['optimizer']}. Leave one of them out."
            )
        options["optimizer"] = name
        name = "mle"
    arguments = inspect.signature(fit if name == "bayes" else estimate).parameters.keys()
    known = (arguments - {"data", "seed", "method"}) | {"loss" if name == "bayes" else "interval"}
    check_known("key", options, sorted(known), f" for {name}")
    options |= {
        key: choose(key, options[key], choices) for key, choices in _CHOICES.items() if key in options
    }
    check_whole(options.get("draws", 1000), "draws", 20, MOST_DRAWS)
    check_whole(options.get("max_iterations", 1), "max_iterations", 1)
    if not (isinstance(options.get("start", {}), Mapping) or options["start"] == "below_truth"):
        raise InputError('start must map names to numbers, or be "below_truth".')
    has_start_or_cap = "start" in options or "max_iterations" in options
    check_options(name, options.get("optimizer"), options.get("line_search"), has_start_or_cap)
    known_fixed = options.setdefault("fixed", fixed)
    if not isinstance(known_fixed, Mapping | list | tuple | None):
        raise InputError(
            f"fixed is {known_fixed!r}. Give values by name, or a list of names that are held at the truth."
        )
    return Method(name, get_family(options.pop("family")) if "family" in options else None, options)


@quietly
def selected(data: Data, families: tuple[Family, ...]) -> dict[str, str]:
    """The family that each criterion chooses; "none" if no family has a maximum.

    Where a candidate's density is singular at its threshold, every candidate is fitted to the rows above the
    smallest value, given that value. Criteria can be compared only on the same rows.
    """
    least = rows_of(data).smallest
    conditional = any(family.find(Threshold) and hasattr(family, "edge_power") for family in families)
    scores: dict[str, dict[str, float]] = {"aic": {}, "aicc": {}, "bic": {}}
    for family in families:
        held = {name: least for name in [family.find(Threshold)] if name and conditional}
        try:
            rows = data.above(least) if conditional else data
            found = Recipe(family, "mle", held)(rows)
        except InputError:
            continue
        estimated = len(found.likelihood.free) + len(held)
        for criterion, value in criteria(found.loglik, estimated, rows.n).items():
            scores[criterion][family.name] = value
    return {name: min(values, key=values.__getitem__, default="none") for name, values in scores.items()}
