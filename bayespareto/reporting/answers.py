"""All that a report says, computed once: the quantities, the classical estimates and the checks."""

import dataclasses
import functools
import platform
from collections.abc import Sequence
from importlib import metadata

import numpy as np

from .._version import __version__
from ..analysis.asked import Call, answers, as_texts, over_threshold, parse_call, typical
from ..analysis.checks import PredictiveCheck, predictive_check
from ..analysis.compare import Comparison, was_given_posteriors
from ..analysis.sensitivity import Sensitivity, sensitivity
from ..data.data import rows_of
from ..display import Table
from ..estimators.result import Estimate, maximum_of
from ..fitting.model import Fit, NoRefit
from ..laws.distribution import as_distribution
from ..laws.settings import Setting
from ..notices import Notice, held_back
from ..numerics.array import quietly
from ..posterior.draws import Draws
from ..posterior.law_draws import fit_of
from ..posterior.posterior import Posterior


def _round(value: float, digits: int = 1) -> float:
    return float(f"{value:.{digits}g}")


def _usual(post: Posterior) -> list[str]:
    """Quantities for a reader who asked for none: a layer too, where the data look like losses."""
    if not fit_of(post).has_data:
        return as_texts([0.1, 0.5, 0.99])
    data = post.data
    high, top = np.quantile(rows_of(data).recorded, [0.9, 1], weights=data.count, method="inverted_cdf")
    digits = 1 if top > 3 * rows_of(data).typical else 2
    losses = data.exact.all() and top > 5 * high
    layer = [(_round(high), _round(top - high))] if losses else []
    return as_texts([0.1, 0.5, 0.99], [_round(high, digits)], layer)


def _within(post: Posterior, setting: Setting) -> dict[str, object] | None:
    """The part of a setting that a posterior needs, with middling values for the rest."""
    usual = typical(post)
    return usual and {name: setting.get(name, value) for name, value in usual.items()}


@dataclasses.dataclass
class Answers:
    """`calls` holds the parameters and then the quantities, by label. `doubts` are the warnings met."""

    post: Posterior
    comparison: Comparison | None
    calls: dict[str, Call]
    asked: list[str]
    setting: Setting | None
    prob: float
    command: str
    doubts: list[Notice] = dataclasses.field(default_factory=list)

    @functools.cached_property
    def draws(self) -> dict[str, Draws]:
        return {label: call(self.post) for label, call in self.calls.items()}

    @property
    def fit(self) -> Fit:
        return fit_of(self.post)

    @property
    def parameters(self) -> list[str]:
        """The free parameters, and what is reported beside them."""
        return [*self.post.parameters, *fit_of(self.post).reported]

    @property
    def estimate(self) -> Estimate | None:
        return fit_of(self.post).estimate

    @functools.cached_property
    def classical(self) -> Table:
        return self.estimate.summary(self.prob) if self.estimate else Table()

    @quietly
    def mle(self, label: str) -> float:
        if self.estimate is None:
            return np.nan
        if label in self.estimate.params:
            return self.estimate.params[label]
        return float(self.calls[label](as_distribution(maximum_of(self.estimate).law)))

    @functools.cached_property
    def sensitivity(self) -> Sensitivity | None:
        """None for a user's own model that the other priors would have to refit, and cannot."""
        varying = {
            label: call
            for label, call in self.calls.items()
            if self.draws[label].prob_infinite < 0.999 and label not in fit_of(self.post).reported
        }
        try:
            return sensitivity(self.post, quantities=varying, prob=self.prob)
        except NoRefit:
            return None

    @functools.cached_property
    def check(self) -> PredictiveCheck | None:
        return predictive_check(self.post) if self.fit.has_law and self.fit.has_data else None

    @functools.cached_property
    def rivals(self) -> dict[str, dict[str, Draws]]:
        """The quantities asked for, under the nearest families that predict about as well."""
        if self.comparison is None:
            return {}
        others = {name: self.comparison.posteriors[name] for name in self.comparison.close[:3]}
        labels = [label for label in self.asked if label not in fit_of(self.post).named]
        return {
            name: {
                label: dataclasses.replace(self.calls[label], at=_within(post, self.setting or {}))(post)
                for label in labels
            }
            for name, post in others.items()
            if labels and fit_of(post).has_law
        }

    @property
    def versions(self) -> dict[str, str]:
        used = ["numpy", "scipy"]
        if self.comparison:
            used.append("arviz")
        if self.post.engine == "nuts":
            used += ["pymc", "nutpie"]
        elif self.fit.variables:
            used.append("pymc")
        return {
            "bayespareto": __version__,
            "Python": platform.python_version(),
            **{name: metadata.version(name) for name in used},
        }

    @functools.cached_property
    def table(self) -> Table:
        """A row for each parameter and quantity, with its maximum likelihood estimate and its verdict."""
        table = answers(self.draws, self.prob)
        table["mle"] = [self.mle(label) for label in self.calls]
        verdicts = self.sensitivity.verdicts if self.sensitivity else {}
        table["sensitivity"] = [verdicts.get(label, "") for label in self.calls]
        return table


def _python(post: Posterior, comparison: Comparison | None) -> str:
    """The call that repeats a result which was not made on the command line."""
    if comparison is None:
        return fit_of(post).call()
    if was_given_posteriors(comparison):
        calls = (f"{label!r}: {fit_of(own).call()}" for label, own in comparison.posteriors.items())
        return f"bp.compare({{{', '.join(calls)}}})"
    posts = {p.family: p for p in reversed(comparison.posteriors.values())}
    formulas = list({str(p.formula): p.formula for p in comparison.posteriors.values()}.values())
    prior, fixed = (
        {name: getattr(p, part) for name, p in posts.items() if getattr(p, part)}
        for part in ("priors", "fixed")
    )
    named = {"prior": prior, "fixed": fixed, "formula": formulas if any(formulas) else {}}
    return f"bp.compare(data, {list(posts)}{fit_of(post).arguments(named)})"


def gather(
    source: Posterior | Comparison,
    texts: Sequence[str],
    setting: Setting | None,
    prob: float,
    command: str,
) -> Answers:
    comparison = source if isinstance(source, Comparison) else None
    post = source.posteriors[source.best] if isinstance(source, Comparison) else source
    # A comparison may be won by a model that needs only part of the setting.
    at = _within(post, setting or {}) if comparison or not setting else {**(typical(post) or {}), **setting}
    calls = {name: Call(name) for name in post.parameters}
    labels = []
    has_law = fit_of(post).has_law
    always = ["mean", "tail_index"] if has_law else []
    for text in (*(texts or (_usual(post) if has_law else ())), *always):
        # Data over a threshold say little of what lies below it, so the answers are about what lies above.
        label, call = over_threshold(post, text, dataclasses.replace(parse_call(text), at=at))
        labels.append(label)
        calls[label] = call
    asked = list(dict.fromkeys(labels[: len(labels) - len(always)]))
    calls |= {name: Call(name) for name in fit_of(post).reported}
    found = Answers(post, comparison, calls, asked, at, prob, command or _python(post, comparison))
    with held_back() as found.doubts:
        _ = found.table, found.rivals, found.check, found.classical
    return found
