"""Whether the prior decided the answer."""

import functools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from ..data.data import rows_of
from ..display import Shown, Table, figure
from ..errors import InputError, check_level, listing
from ..fitting.alternatives import Sweep, steps_of
from ..fitting.model import Fit, Model
from ..laws.covariate_values import At, covariate_values_of, describe
from ..laws.structure import by_any_spelling
from ..notices import issue, prefaced
from ..numerics.array import Array, quietly
from ..posterior.draws import in_order
from ..posterior.hpd import Ordered
from ..posterior.one_sided import one_sided
from ..posterior.posterior import Posterior, fit_of, population_of, refitted
from ..progress import progress
from ..regression.spelling import Spellings
from ..samplers.weights import HIGHEST_K, effective_size, normalized, pareto_k
from . import power_scaling
from .asked import Asked, QuantityCall, QuantityFunction, both_ways, check_at_is_used, questions, typical

SETTLED = "settled by the data"
SENSITIVE = "sensitive to the prior"
CONFLICT = "in conflict with the prior"
UNBOUNDED = "not bounded by the data"
USUAL_QUANTITIES = ("quantile(0.1)", "quantile(0.99)")
_LARGE_SHIFT, _HUGE_SHIFT = 0.5, 2.0
"""In posterior standard deviations. The first takes a 95% interval's coverage down to 92%."""
_LARGE_PULL, _LARGE_SQUEEZE = 0.3, 0.15
"""How far doubling the prior's power may move a quantity, in its sds, and the logarithm of its sd."""
_LEAST_KEPT = 0.3
"""The share of the effective draws that reweighting must leave."""
_COLUMNS = ["prior", "quantity", "mean", "median", "hpd_lower", "hpd_upper", "shift", "method"]
_SDS_IN_IQR = 1.349
_BOUND_LEVEL = 0.95
"""The level at which a quantity must have two ends, so that a verdict does not change with `prob`."""


def _notes_on_means(table: Table) -> list[str]:
    stray = np.isfinite(table["mean"].astype(float)) & (table["mean"] > table["hpd_upper"])
    note = "A mean beyond its HPD interval rests on extreme draws, and may not exist. Quote the median."
    return [note] if stray.any() else []


class Sensitivity(Shown):
    """What other priors do to each quantity. See `sensitivity`."""

    def __init__(
        self, heading: list[str], table: Table, baseline: Table, priors: dict[str, dict[str, Any]]
    ) -> None:
        self._heading = heading
        self._table = table
        self._baseline = baseline
        self._priors = priors

    @property
    def table(self) -> Table:
        """A row for each other prior and quantity.

        `shift` is how far the median moved, in standard deviations of the original posterior, on a log
        scale for a positive quantity. `method` is "reweighted" or "refitted".
        """
        return Table(self._table.copy()).described((), _notes_on_means(self._table), shift=2)

    @property
    def baseline(self) -> Table:
        """A row for each quantity under the original prior."""
        table = Table(self._baseline[["mean", "median", "hpd_lower", "hpd_upper"]].copy())
        return table.described((), _notes_on_means(table))

    @property
    def power_scaling(self) -> Table:
        """Each quantity's sensitivity to a power on the `prior` and on the `likelihood`, as in ArviZ."""
        return Table(self._baseline[["prior", "likelihood"]].copy()).described(prior=3, likelihood=3)

    @property
    def verdicts(self) -> dict[str, str]:
        """Each quantity's verdict.

        It is "settled by the data", "not bounded by the data", "sensitive to the prior" or "in conflict with
        the prior".
        """
        return self._by_quantity("verdict")

    @property
    def reasons(self) -> dict[str, str]:
        """The reason for each quantity's verdict."""
        return self._by_quantity("reason")

    def _by_quantity(self, column: str) -> dict[str, str]:
        return by_any_spelling(self._baseline[column].to_dict(), Spellings(self._baseline.index, {}))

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
        notes = [
            *(
                f"{listing(alike.index)}: {reason}"
                for reason, alike in self._baseline.groupby("reason", sort=False)
            ),
            f"lowest and highest are medians under the other priors: {', '.join(self._priors)}.",
            "A shift is in posterior standard deviations.",
        ]
        return table.described(self._heading, notes, largest_shift=2)


def _reaches_further(new: Model, old: Model) -> bool:
    """Whether a prior has support where the old one left no draws."""
    ranges = zip(new.bounds.values(), old.bounds.values())
    return any(low < old_low or high > old_high for (low, high), (old_low, old_high) in ranges)


def _reweighted(fit: Fit, other: Model) -> Array | None:
    """The draws' importance weights under another prior, if they can stand for its posterior."""
    log_weights = np.log(fit.weights)
    for (part, places), new in zip(fit.model.components(fit), other.component_models()):
        old = part.model
        if new is old:
            continue
        if not old.has_one_prior or _reaches_further(new, old):
            return None
        log_weights = log_weights + (new.prior(part.sample.values) - old.prior(part.sample.values))[places]
    if not np.isfinite(log_weights.max()):
        return None
    weights = normalized(log_weights)
    enough = effective_size(weights) >= _LEAST_KEPT * effective_size(fit.weights)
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
    points = np.append(quartiles, median)
    low, middle, high, moved = np.log(points) if quartiles[0] > 0 else points
    if moved == middle:
        return 0.0
    if np.isfinite(moved - middle) and 0 < high - low < math.inf:
        return float((moved - middle) / (high - low) * _SDS_IN_IQR)
    # Where the quantity can be infinite, ranks take the place of distances.
    below = base.weights @ ((base.values < median) + (base.values == median) / 2) / base.through[-1]
    return float(ndtri(np.clip(below, 1e-4, 1 - 1e-4)))


def _in_order(values: Array, weights: Array) -> Ordered:
    scaled = weights[weights > 0] / weights.max()
    return Ordered(values[weights > 0], scaled, np.cumsum(scaled))


class _Followed:
    """One quantity's draws under the original prior, sorted once for all the others."""

    def __init__(self, values: Array, weights: Array) -> None:
        self.order = np.argsort(values)
        self.ordered = _in_order(values[self.order], weights[self.order])
        self.quartiles = self.ordered.quantile([0.25, 0.5, 0.75])

    def under(self, weights: Array) -> Ordered:
        return _in_order(self.ordered.values, weights[self.order])


def _under_others(
    post: Posterior,
    others: Mapping[str, Model],
    asked: Mapping[str, QuantityFunction],
    followed: Mapping[str, _Followed],
    prob: float,
) -> Table:
    """A row for each other prior and quantity."""
    fit = fit_of(post)
    rows = []
    with progress("Trying priors") as advance:
        for done, (label, other) in enumerate(others.items()):
            advance(done / len(others))
            weights = _reweighted(fit, other)
            if weights is not None:
                method = "reweighted"
                moved = {name: quantity.under(weights) for name, quantity in followed.items()}
            else:
                method = "refitted"
                again = other.refit(fit)
                issue(prefaced(f'Under the prior "{label}"', again.sample.problems))
                moved = {name: in_order(ask(refitted(post, again))) for name, ask in asked.items()}
            for name, ordered in moved.items():
                row = _row(ordered, prob)
                shift = _shift(followed[name].ordered, followed[name].quartiles, row["median"])
                rows.append({"prior": label, "quantity": name, **row, "shift": shift, "method": method})
    return Table(rows, columns=_COLUMNS)


class _Shift(NamedTuple):
    """A move of the median, in posterior standard deviations, and the label of the prior that makes it."""

    size: float
    prior: str


class _Verdict(NamedTuple):
    verdict: str
    reason: str


def _largest_shift(table: Table, quantity: str) -> _Shift:
    rows = table[table["quantity"] == quantity]
    shifts = map(_Shift, rows["shift"], rows["prior"])
    return max(shifts, key=lambda shift: abs(shift.size), default=_Shift(0.0, ""))


def _open_end(fit: Fit, name: str, ordered: Ordered) -> str:
    """In words, how the data fail to bound a quantity, if they do."""
    least, most = ordered.values[[0, -1]]
    if least < most and fit.has_data and (side := rows_of(fit.model.data).censored_side):
        return f"the data do not bound it, as every row is {side}-censored"
    bound = one_sided(ordered, _BOUND_LEVEL) if least >= 0 else None
    may_be_zero = fit.has_law and any(p.closed and p.name == name for p in fit.law.family.parameters)
    if bound is None or (may_be_zero and bound.open_side == "below"):
        return ""
    return (
        f"the data do not bound it from {bound.open_side}. With probability {_BOUND_LEVEL:.0%} it is "
        f"{bound.side} {figure(bound.bound, 3)}"
    )


def _verdict(
    largest: _Shift, open_end: str, pull: float, squeeze: float, in_conflict: Callable[[], bool]
) -> _Verdict:
    """`pull` and `squeeze` are those of `power_scaling.pull`."""
    is_pulled = abs(pull) > _LARGE_PULL
    if abs(largest.size) > _LARGE_SHIFT:
        cause = f'The prior "{largest.prior}" moves it by {abs(largest.size):.2f} standard deviations'
    elif is_pulled:
        cause = f"Doubling the prior's weight would move it by {abs(pull):.2f} standard deviations"
    elif abs(squeeze) > _LARGE_SQUEEZE:
        cause = f"Doubling the prior's weight would change its spread by {abs(math.expm1(squeeze)):.0%}"
    else:
        unmoved = f"The priors tried do not move it by over {_LARGE_SHIFT:g} standard deviations"
        if open_end:
            return _Verdict(UNBOUNDED, f"{unmoved}, but {open_end}.")
        return _Verdict(SETTLED, f"{unmoved}.")
    if (is_pulled or abs(largest.size) > _HUGE_SHIFT) and in_conflict():
        return _Verdict(CONFLICT, f"{cause}, and no parameters are plausible to both the prior and the data.")
    return _Verdict(SENSITIVE, f"{cause}, and {open_end}." if open_end else f"{cause}.")


def _baseline(fit: Fit, followed: Mapping[str, _Followed], table: Table, prob: float) -> Table:
    """A row for each quantity under the original prior, with its verdict."""
    densities = power_scaling.log_densities(fit)
    in_conflict = functools.cache(lambda: power_scaling.in_conflict(fit))
    rows = []
    for name, quantity in followed.items():
        ordered, order = quantity.ordered, quantity.order
        row: dict[str, object] = {**_row(ordered, prob), "prior": math.nan, "likelihood": math.nan}
        pull = squeeze = 0.0
        if densities:
            pull, squeeze = power_scaling.pull(ordered, densities.of_logarithms[order])
            for part, log_density in (("prior", densities.prior), ("likelihood", densities.likelihood)):
                row[part] = power_scaling.diagnostic(ordered.values, fit.weights[order], log_density[order])
        largest = _largest_shift(table, name)
        verdict = _verdict(largest, _open_end(fit, name, ordered), pull, squeeze, in_conflict)
        rows.append({**row, "largest_shift": largest.size, **verdict._asdict()})
    return Table(rows, index=list(followed))


def _at_covariate_values(post: Posterior, quantities: Asked, at: At) -> dict[str, QuantityFunction]:
    check_at_is_used(questions(quantities), at)
    given = covariate_values_of(at)
    if not isinstance(given, list):
        return both_ways(post, questions(quantities, given or typical(post)))
    return {
        f"{label} at {describe(values)}": question
        for values in given
        for label, question in both_ways(post, questions(quantities, values)).items()
    }


def _alternatives(model: Model, priors: Mapping[str, object] | None, sweep: Sweep | None) -> dict[str, Model]:
    """The model under each prior to be tried, by label."""
    if not isinstance(priors, Mapping | None) or any(
        isinstance(prior, str) and "ArnoldPress" not in prior for prior in (priors or {}).values()
    ):
        raise InputError(
            'priors maps labels to whole priors, as in {"tight": {"alpha": "Gamma(alpha=20, beta=10)"}}.'
        )
    if not isinstance(sweep or {}, Mapping):
        raise InputError(
            'sweep names a parameter and an argument of its prior, as in {"alpha.sigma": [0.5, 1, 2]}.'
        )
    models = {str(label): model.updated(prior) for label, prior in (priors or {}).items()}
    models |= {label: model.swept(key, value) for label, key, value in steps_of(sweep or {})}
    return models or model.usual_alternatives()


@quietly
def sensitivity(
    post: Posterior,
    priors: Mapping[str, object] | None = None,
    *,
    sweep: Mapping[str, Sequence[float]] | None = None,
    quantities: Asked = USUAL_QUANTITIES,
    at: At = None,
    prob: float = 0.95,
) -> Sensitivity:
    """Find what other priors would have made of the same data.

    The draws are reweighted where their support and Pareto k̂ allow, and otherwise the model is refitted.

    Parameters
    ----------
    post
        Any posterior. The priors of `from_pymc` are named by variable, those of an average go by
        candidate, and those of `earliest` by cause. After `truncate`, the quantities are truncated too.
    priors
        Other priors by label, each as in `fit`. A parameter left out keeps its prior. Without `priors` or
        `sweep`, wider, narrower and shifted priors are tried.
    sweep
        Values for an argument of a parameter's prior: ``{"alpha.sigma": [0.5, 1, 2]}``.
    quantities
        What to follow beside the parameters: texts such as "tvar(0.99)", or labels with functions as in
        `Posterior.derive`.
    at
        In a regression: the covariate values for `quantities`, or several sets. By default, typical ones.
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
        raise InputError("sensitivity takes the result of bp.fit or bp.from_pymc first.")
    prob = check_level(prob)
    fit = fit_of(post)
    others = _alternatives(fit.model, priors, sweep)
    if quantities is USUAL_QUANTITIES and not fit.has_law:
        quantities = [*fit.reported]
    asked = questions({name: QuantityCall(name) for name in post.parameters})
    asked |= _at_covariate_values(post, quantities, at)
    if not asked:
        raise InputError('This posterior has no parameters. Name a quantity, such as "quantile(0.99)".')
    followed = {label: _Followed(ask(post).values, fit.weights) for label, ask in asked.items()}
    table = _under_others(post, others, asked, followed, prob)
    heading = [
        f"Prior sensitivity of {post.family} for {fit.model.subject}",
        *population_of(post).sentences(),
    ]
    prior_texts = {label: other.prior.texts() for label, other in others.items()}
    return Sensitivity(heading, table, _baseline(fit, followed, table, prob), prior_texts)
