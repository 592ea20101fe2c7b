"""Whether the prior decided the answer."""

import functools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy.special import ndtri

from ..display import Shown, Table
from ..errors import InputError, check_level, warn
from ..families.settings import describe, settings_of
from ..inference.fit import posterior_of
from ..inference.hpd import Ordered
from ..inference.posterior import Posterior
from ..inference.target import Target, target_of
from ..inference.weights import HIGHEST_K, effective_size, normalized, pareto_k
from ..numerics.array import Array, quietly
from ..progress import progress
from . import alternatives, power_scaling
from .asked import Asked, Call, Question, both_ways, questions, typical

SETTLED, SENSITIVE, CONFLICT = "settled by the data", "sensitive to the prior", "in conflict with the prior"
USUAL_QUANTITIES = ("quantile(0.1)", "quantile(0.99)")
_LARGE_SHIFT = 0.5
_LARGE_PULL = (0.3, 0.15)


def _doubts(table: Table) -> list[str]:
    stray = np.isfinite(table["mean"]) & (table["mean"] > table["hpd_upper"])
    note = "A mean beyond its HPD interval rests on extreme draws, and may not exist. Quote the median."
    return [note] if stray.any() else []


class Sensitivity(Shown):
    """What other priors do to each quantity. See `sensitivity`."""

    def __init__(
        self, post: Posterior, table: Table, baseline: Table, priors: dict[str, dict[str, str]], prob: float
    ) -> None:
        self._post, self._table, self._baseline = post, table, baseline
        self._priors, self._prob = priors, prob

    @property
    def table(self) -> Table:
        """A row for each other prior and quantity.

        `shift` is how far the median moved, in standard deviations of the original posterior, on a log
        scale for a positive quantity. `method` is "reweighted" or "refitted".
        """
        return Table(self._table.copy()).described((), _doubts(self._table), shift=2)

    @property
    def baseline(self) -> Table:
        """A row for each quantity under the posterior's own prior."""
        table = Table(self._baseline[["mean", "median", "hpd_lower", "hpd_upper"]].copy())
        return table.described((), _doubts(table))

    @property
    def power_scaling(self) -> Table:
        """Each quantity's sensitivity to a power on the `prior` and on the `likelihood`, as in ArviZ."""
        return Table(self._baseline[["prior", "likelihood"]].copy()).described(prior=3, likelihood=3)

    @property
    def verdicts(self) -> dict[str, str]:
        """By quantity: "settled by the data", "sensitive to the prior" or "in conflict with the prior"."""
        return self._baseline["verdict"].to_dict()

    @property
    def priors(self) -> dict[str, dict[str, str]]:
        """The priors that were tried, by label, as `fit` accepts them."""
        return {label: dict(texts) for label, texts in self._priors.items()}

    def summary(self) -> Table:
        """A row for each quantity: its median, the range of that over the priors, and the verdict."""
        groups = self._table.groupby("quantity", sort=False)
        table = Table({
            "median": self._baseline["median"], "lowest": groups["median"].min(),
            "highest": groups["median"].max(), "largest_shift": self._baseline["largest_shift"],
            "verdict": self._baseline["verdict"],
        })  # fmt: skip
        heading = f"Prior sensitivity of {self._post.family} for {self._post.data.name}"
        notes = [
            f"lowest and highest are medians under the other priors: {', '.join(self._priors)}.",
            "A shift is in posterior standard deviations.",
        ]
        return table.described([heading], notes, largest_shift=2)


def _reweighted(post: Posterior, target: Target, log_base: Array) -> Array | None:
    """The draws' weights under another prior, if they can stand for its posterior."""
    if not all(
        new.low >= old.low and new.high <= old.high
        for new, old in zip(target.space.axes, post._target.space.axes)
    ):
        return None
    log_weights = log_base + target.prior(post._sample.values)
    if not np.isfinite(log_weights.max()):
        return None
    weights = normalized(log_weights)
    enough = effective_size(weights) >= 0.3 * effective_size(post._weights)
    return weights if enough and pareto_k(log_weights) <= HIGHEST_K else None


def _row(ordered: Ordered, prob: float) -> dict[str, float]:
    lower, upper = ordered.shortest(prob)
    mean = ordered.weights @ ordered.values / ordered.through[-1]
    return {
        "mean": float(mean),
        "median": float(ordered.quantile(0.5)),
        "hpd_lower": lower,
        "hpd_upper": upper,
    }


def _shift(base: Ordered, quartiles: Array, median: float) -> float:
    low, middle, high, moved = (np.log if quartiles[0] > 0 else np.asarray)([*quartiles, median])
    if moved == middle:
        return 0.0
    if np.isfinite(moved - middle) and 0 < high - low < math.inf:
        return float((moved - middle) / (high - low) * 1.349)
    # Where the quantity can be infinite, ranks stand in for distances.
    below = base.weights @ ((base.values < median) + (base.values == median) / 2) / base.through[-1]
    return float(ndtri(np.clip(below, 1e-4, 1 - 1e-4)))


def _in_order(values: Array, weights: Array) -> Ordered:
    scaled = weights[weights > 0] / weights.max()
    return Ordered(values[weights > 0], scaled, np.cumsum(scaled))


def _at_settings(post: Posterior, quantities: Asked, at: Any) -> dict[str, Question]:
    settings = settings_of(at)
    if not isinstance(settings, list):
        return both_ways(post, questions(quantities, settings or typical(post)))
    return {
        f"{label} at {describe(setting)}": question
        for setting in settings
        for label, question in both_ways(post, questions(quantities, setting)).items()
    }


@quietly
def sensitivity(
    post: Posterior,
    priors: Mapping[str, Any] | None = None,
    *,
    sweep: Mapping[str, Sequence[float]] | None = None,
    quantities: Asked = USUAL_QUANTITIES,
    at: Any = None,
    prob: float = 0.95,
) -> Sensitivity:
    """Find what other priors would have made of the same data.

    The draws are reweighted where their support and Pareto k̂ allow, and otherwise the model is refitted.

    Parameters
    ----------
    post
        The result of `fit`.
    priors
        Other priors by label, each as in `fit`. A parameter left out keeps its prior. Without `priors` or
        `sweep`, wider, narrower and shifted priors are tried.
    sweep
        Values for an argument of a parameter's prior: ``{"alpha.sigma": [0.5, 1, 2]}``.
    quantities
        What to follow beside the parameters: texts such as "tvar(0.99)", or labels with functions as in
        `Posterior.derive`.
    at
        In a regression: a setting of the covariates for `quantities`, or several. By default, a middling one.
    prob
        The probability in each HPD interval.

    Examples
    --------
    >>> post = bp.fit(bp.datasets.load("generator_fans"), "lomax", seed=1)
    >>> verdicts = bp.sensitivity(post).verdicts
    >>> verdicts["alpha"], verdicts["quantile(0.1)"]
    ('sensitive to the prior', 'settled by the data')
    """
    if not isinstance(post, Posterior):
        raise InputError("sensitivity takes the result of bp.fit first.")
    if not isinstance(priors, Mapping | None) or any(
        isinstance(p, str) and "ArnoldPress" not in p for p in (priors or {}).values()
    ):
        raise InputError(
            'priors maps labels to whole priors, as in {"tight": {"alpha": "Gamma(alpha=20, beta=10)"}}.'
        )
    prob = check_level(prob)
    asked = questions({name: Call(name) for name in post.parameters}) | _at_settings(post, quantities, at)
    others = {str(label): alternatives.over(post, prior) for label, prior in (priors or {}).items()}
    others = (others | alternatives.swept(post, sweep or {})) or alternatives.telling(post)
    targets = {label: target_of(post._target.likelihood, factors) for label, factors in others.items()}

    values = {label: question(post).values for label, question in asked.items()}
    orders = {label: np.argsort(column) for label, column in values.items()}
    base = {label: _in_order(values[label][order], post._weights[order]) for label, order in orders.items()}
    quartiles = {label: ordered.quantile([0.25, 0.5, 0.75]) for label, ordered in base.items()}
    log_prior = post._target.prior(post._sample.values)
    log_base = np.log(post._weights) - log_prior
    rows: list[dict[str, Any]] = []
    with progress("Trying priors") as advance:
        for done, (label, target) in enumerate(targets.items()):
            advance(done / len(targets))
            if (weights := _reweighted(post, target, log_base)) is not None:
                found = {name: _in_order(base[name].values, weights[order]) for name, order in orders.items()}
            else:
                again = posterior_of(target, "auto", max(int(post.diagnostics.ess), 1000), post.seed)
                found = {name: question(again)._ordered[0] for name, question in asked.items()}
                for problem in again.diagnostics.problems:
                    warn(f'Under the prior "{label}": {problem}')
            for name, ordered in found.items():
                row = _row(ordered, prob)
                shift, method = (
                    _shift(base[name], quartiles[name], row["median"]),
                    "refitted" if weights is None else "reweighted",
                )
                rows.append({"prior": label, "quantity": name, **row, "shift": shift, "method": method})

    level_prior, conflict = (
        power_scaling.log_scale_prior(post),
        functools.cache(lambda: power_scaling.in_conflict(post)),
    )
    baseline = {}
    for name, order in orders.items():
        largest = max((row["shift"] for row in rows if row["quantity"] == name), key=abs)
        pulled = np.abs(power_scaling.pull(base[name], level_prior[order])) > _LARGE_PULL
        verdict = (
            CONFLICT
            if (pulled[0] or abs(largest) > 4 * _LARGE_SHIFT) and conflict()
            else SENSITIVE
            if pulled.any() or abs(largest) > _LARGE_SHIFT
            else SETTLED
        )
        scaling = {
            part: power_scaling.diagnostic(base[name].values, post._weights[order], component[order])
            for part, component in (("prior", log_prior), ("likelihood", post._loglik))
        }
        baseline[name] = _row(base[name], prob) | scaling | {"largest_shift": largest, "verdict": verdict}
    texts = {label: target.prior.texts() for label, target in targets.items()}
    return Sensitivity(post, Table(rows), Table(list(baseline.values()), index=list(baseline)), texts, prob)
