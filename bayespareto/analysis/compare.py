"""Which family predicts the data best."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize

from ..averaging.model import of_compared
from ..data.data import Data, as_data, rows_of
from ..display import Shown, Table
from ..errors import InputError, check_seed, check_whole, choose, counted, listing
from ..families.registry import get_family
from ..fitting.family_model import FamilyModel
from ..fitting.model import Fit, Settings
from ..fitting.notices import fit_with_notices
from ..likelihood.groups import is_integrable
from ..likelihood.likelihood import first_level, likelihood_of
from ..likelihood.terms import informative
from ..notices import Notice, held_back, issue, prefaced, texts
from ..numerics.array import Array, Ints
from ..posterior.average import Average
from ..posterior.posterior import Posterior, fit_of, population_of
from ..progress import progress
from ..regression.formulas import Formulas
from ..samplers.engines import ENGINES, MOST_DRAWS
from .entrants import entrants, usual_families
from .group_loo import groups_of, leave_one_group_out
from .loo import MOST_ROWS, LeftOut, leave_one_out
from .same_rows import scored

_COLUMNS = ["elpd", "se", "elpd_diff", "diff_se", "weight", "log_evidence", "aic", "aicc", "bic", "note"]
_NOT_RANKED = "Not ranked. "
_SMALL_LEAD = 4.0
"""Under this difference in elpd its standard error is itself unreliable (Sivula et al., 2020)."""


class _Candidate(NamedTuple):
    """`problems` are those of its draws and of its elpd, which bear on the ranking itself."""

    fit: Fit
    elpd: Array
    columns: Mapping[str, object]
    problems: list[Notice]


class Comparison(Shown):
    """Families ranked by how well each predicts a unit that it has not seen. See `compare`."""

    def __init__(
        self,
        table: Table,
        posteriors: Mapping[str, Posterior],
        notices: Sequence[Notice],
        unranked: Mapping[str, str],
        was_given: bool = False,
        leave_out: str | None = None,
    ) -> None:
        self._table = table
        self._posteriors = dict(posteriors)
        self._notices = tuple(notices)
        self._unranked = dict(unranked)
        self._was_given = was_given
        self._leave_out = leave_out

    @property
    def notices(self) -> tuple[Notice, ...]:
        """The warnings of the comparison and of its data, and the notes on it. Each fit has its own too."""
        fit = fit_of(self._posteriors[self.best])
        return (*(fit.model.data.notices if fit.has_data else ()), *self._notices)

    @property
    def table(self) -> Table:
        """A row for each family, best first.

        `elpd` is the leave-one-out log predictive density and `se` its standard error; `elpd_diff` and
        `diff_se` are the same for the difference from the best. `weight` is from stacking.
        """
        return Table(self._table.copy()).described((), (), **self._table.decimals)

    @property
    def posteriors(self) -> dict[str, Posterior]:
        """The posterior of each family that could be fitted, best first."""
        return dict(self._posteriors)

    @property
    def leave_out(self) -> str | None:
        """The column whose groups were left out in turn; None where single units were."""
        return self._leave_out

    @property
    def best(self) -> str:
        """The name of the family with the highest `elpd`."""
        return str(self._table.index[0])

    @property
    def close(self) -> list[str]:
        """The other families whose difference from the best is within its error."""
        others = self._table.iloc[1:]
        return list(others.index[-others["elpd_diff"] < np.maximum(2 * others["diff_se"], _SMALL_LEAD)])

    @property
    def verdict(self) -> str:
        """Which family won, and whether by more than the error of the comparison."""
        others = self._table.iloc[1:].dropna(subset="elpd")
        if others.empty:
            return f"Only {self.best} could be fitted, so there is nothing to compare it with."
        if close := self.close:
            return (
                f"{self.best} predicts best, but its lead over {listing(close)} is within the error of the "
                "comparison: the data cannot tell them apart."
            )
        lead = -others["elpd_diff"].iloc[0]
        error = others["diff_se"].iloc[0]
        return (
            f"{self.best} predicts best, and clearly: it leads {others.index[0]} by {lead:.1f} ± {error:.1f}."
        )

    def average(self) -> Average:
        """One posterior that averages the ranked families, by how well each predicts.

        Its weights are pseudo-BMA+, and not those of stacking in `table`: these cover better. Unlike
        ``bp.fit(data)``, it has no tail models.

        Examples
        --------
        >>> found = bp.compare(bp.datasets.load("bladder_cancer"), ["lognormal", "weibull"], seed=1)
        >>> sorted(found.average().models.index)
        ['lognormal', 'weibull']
        """
        fits = {label: fit_of(post) for label, post in self._posteriors.items()}
        return Average(of_compared(fits, self._unranked).checked())

    def summary(self) -> Table:
        """`table`, with the verdict and the notes beneath it."""
        notes = [self.verdict, *notes_of_comparison(self)]
        heading = [f"Comparison for {fit_of(self._posteriors[self.best]).about}"]
        return Table(self._table.drop(columns="note")).described(heading, notes, **self._table.decimals)


def notes_of_comparison(comparison: Comparison) -> list[str]:
    """The notes on the comparison as a whole, and then on each family."""
    general = [notice.text for notice in comparison._notices if notice.severity == "note"]
    if comparison.leave_out is not None:
        general.append(
            f"Each group of {comparison.leave_out} was left out in turn, and predicted as a new one."
        )
    return [*general, *(f"{name}: {note}" for name, note in comparison._table["note"].items() if note)]


def was_given_posteriors(comparison: Comparison) -> bool:
    return comparison._was_given


def unranked(comparison: Comparison) -> dict[str, str]:
    """The families that could not be ranked, each with the reason."""
    return dict(comparison._unranked)


def _classical(fit: Fit) -> tuple[dict[str, float], str]:
    """The information criteria, and what there is to say of them."""
    estimate = fit.estimate
    if not fit.model.can_leave_out:
        return {}, ""
    if estimate is None:
        structure = fit.law.structure
        reason = "the likelihood has no maximum"
        if structure.groupings and not is_integrable(structure):
            reason = "its random effects cannot be integrated out"
        return {}, f"No AIC: {reason}."
    if estimate.n < fit.model.data.n:
        return {}, "No AIC: its maximum leaves out the smallest value, so it covers other rows."
    criteria = {"aic": estimate.aic, "aicc": estimate.aicc, "bic": estimate.bic}
    if estimate.status != "limit":
        return criteria, ""
    which = f", the {estimate.limit}" if estimate.limit else ""
    return criteria, f"The maximum likelihood is at a limit{which}."


def _candidate(fit: Fit, left_out: LeftOut, name: str) -> _Candidate:
    criteria, classical_note = _classical(fit)
    if not np.isfinite(left_out.elpd).all():
        what = "unit" if left_out.noun == "row" else left_out.noun
        raise InputError(f"Without one of the {what}s, it gives that {what} no probability.")
    problems = fit.sample.problems
    if left_out.unreliable:
        problems.append(
            Notice(
                "unreliable-elpd", f"The elpd of {counted(left_out.unreliable, left_out.noun)} is unreliable."
            )
        )
    notes = [*texts(problems), *fit.sample.diagnostics.notes, classical_note]
    if left_out.refits:
        notes.append(f"{counted(left_out.refits, left_out.noun)} refitted.")
    columns = {"log_evidence": fit.sample.log_evidence, **criteria, "note": " ".join(filter(None, notes))}
    return _Candidate(fit, left_out.elpd, columns, prefaced(name, problems))


def stacking(elpd: Array, counts: Ints) -> Array:
    """The weights at which a blend of the families, one a row, predicts best (Yao et al., 2018)."""
    densities = np.exp(elpd - elpd.max(axis=0))
    size = len(elpd)

    def cost(weights: Array) -> tuple[float, Array]:
        blend = weights @ densities + 1e-300
        gradient = counts.sum() - densities @ (counts / blend)
        return -counts @ np.log(blend) + counts.sum() * weights.sum(), gradient

    # The second term of the cost brings the weights to a sum of 1 without a constraint.
    found = minimize(cost, np.full(size, 1 / size), jac=True, bounds=[(1e-12, 1)] * size, tol=1e-13).x
    return found / found.sum()


def _total(values: Array, counts: Ints) -> tuple[float, float]:
    total = float(values @ counts)
    return total, math.sqrt(counts @ (values - total / counts.sum()) ** 2 / (1 - 1 / counts.sum()))


def _table(ranked: Mapping[str, _Candidate], failed: Mapping[str, str], counts: Ints) -> Table:
    elpd = np.array([candidate.elpd for candidate in ranked.values()])
    rows = []
    for candidate, weight in zip(ranked.values(), stacking(elpd, counts)):
        figures = (*_total(candidate.elpd, counts), *_total(candidate.elpd - elpd[0], counts), weight)
        rows.append({**dict(zip(_COLUMNS, figures)), **candidate.columns})
    rows += [{"weight": 0.0, "note": _NOT_RANKED + reason} for reason in failed.values()]
    numeric = _COLUMNS[:-1]
    table = Table(rows, index=[*ranked, *failed], columns=_COLUMNS).astype(dict.fromkeys(numeric, float))
    return Table(table).described((), (), **dict.fromkeys(numeric, 1) | {"weight": 2})


def _of_posteriors(posteriors: Mapping[str, Posterior], leave_out: str | None) -> Comparison:
    if not posteriors or not all(isinstance(post, Posterior) for post in posteriors.values()):
        raise InputError('compare takes data, or posteriors by label, as in {"mine": post, "plain": other}.')
    posteriors = {str(label): post for label, post in posteriors.items()}
    for label, post in posteriors.items():
        if window := population_of(post).window:
            raise InputError(
                f'"{label}" describes only the values {window}, but was fitted to all the rows. Compare it '
                "before truncate; or, to rank models of a tail, fit each to data.above(threshold)."
            )
    fits = {label: fit_of(post) for label, post in posteriors.items()}
    scores, counts, notes = scored(fits, leave_out)
    candidates = {label: _candidate(fit, scores[label], label) for label, fit in fits.items()}
    ranked = dict(sorted(candidates.items(), key=lambda item: -item[1].elpd @ counts))
    notices = [problem for candidate in ranked.values() for problem in candidate.problems]
    issue(notices)
    notices += notes
    in_order = {label: posteriors[label] for label in ranked}
    return Comparison(_table(ranked, {}, counts), in_order, notices, {}, was_given=True, leave_out=leave_out)


def compare(
    data: Data | ArrayLike | Mapping[str, Posterior],
    families: Sequence[str] | None = None,
    *,
    prior: Mapping[str, object] | None = None,
    fixed: Mapping[str, Mapping[str, float]] | None = None,
    formula: Formulas | Sequence[Formulas] = None,
    engine: str = "auto",
    draws: int = 4000,
    seed: int | None = None,
    compress: bool = True,
    leave_out: str | None = None,
) -> Comparison:
    """Fit several families, and rank them by leave-one-out prediction.

    A family that cannot be fitted gets a note, and the others are still ranked.

    Parameters
    ----------
    data
        A `Data`, or plain values. Or posteriors of the same rows by label, which are ranked as they are.
    families
        Their names. The default is the five principal families, the Weibull and the log-normal; and for
        data over a common threshold, the generalized Pareto and the Pareto too.
    prior, fixed
        As in `fit`, by family: ``fixed={"pareto": {"scale": 1}}``.
    formula
        As in `fit`; or a list of formulas, with None for no covariates, each tried with every family.
    engine, draws, seed, compress
        As in `fit`.
    leave_out
        A column of groups. Each whole group is then left out in turn, in place of each unit, which asks
        how well a model predicts a new group.

    Examples
    --------
    >>> found = bp.compare(bp.datasets.load("bladder_cancer"), ["lomax", "power_lomax"], seed=1)
    >>> found.best
    'power_lomax'
    """
    if isinstance(data, Mapping):
        if any(argument is not None for argument in (families, prior, fixed, formula)):
            raise InputError(
                "Posteriors are compared as they are. Leave out families, prior, fixed and formula."
            )
        if engine != "auto" or draws != 4000:
            raise InputError("Posteriors are compared as they are. Give engine and draws to bp.fit instead.")
        return _of_posteriors(data, leave_out)
    observed = as_data(data)
    settings = Settings(choose("engine", engine, ENGINES), check_whole(draws, "draws", 100, MOST_DRAWS))
    seed = check_seed(seed)
    level = first_level(compress)
    if families is None:
        families = usual_families(observed)
    given = [families] if isinstance(families, str) else families
    names = list(dict.fromkeys(get_family(name).name for name in given))
    if not names or informative(observed).n < 2:
        raise InputError("A comparison needs a family and at least two units. For one unit, use bp.fit.")
    formulas = list(formula) if isinstance(formula, list | tuple) and formula else [cast(Formulas, formula)]
    entered = entrants(observed, names, formulas, prior, fixed)
    rows = rows_of(informative(observed)).in_order(merge=not any(formulas))
    counts = (
        rows.count if leave_out is None else np.ones(len(groups_of(observed, leave_out).levels), dtype=int)
    )

    fitted, failed = {}, {}
    with progress("Comparing") as advance:
        for done, (label, entrant) in enumerate(entered.items()):
            advance(done / len(entered))
            try:
                with held_back():  # the formula's warnings were heard when it was checked
                    likelihood = likelihood_of(
                        observed, entrant.family, entrant.fixed, level, entrant.formula
                    )
                fit = fit_with_notices(FamilyModel.of(likelihood, entrant.prior), settings, seed)
                scores = (
                    leave_one_out(fit, rows) if leave_out is None else leave_one_group_out(fit, leave_out)
                )
                fitted[label] = _candidate(fit, scores, fit.name)
            except InputError as error:
                failed[label] = str(error)
    if not fitted:
        reasons = " ".join(f"{label}: {_NOT_RANKED}{reason}" for label, reason in failed.items())
        raise InputError(f"No family could be fitted. {reasons}")

    ranked = dict(sorted(fitted.items(), key=lambda item: -item[1].elpd @ counts))
    best_label, best = next(iter(ranked.items()))
    ranked[best_label] = best = best._replace(fit=best.fit.checked())
    notices = [problem for candidate in fitted.values() for problem in candidate.problems]
    # The notices of the other families stand in their notes.
    notices += prefaced(
        best_label, (notice for notice in best.fit.sample.notices if notice.severity == "caution")
    )
    if rows.count.size > MOST_ROWS and not all(formulas) and leave_out is None:
        text = (
            f"Leave-one-out was computed for a spread of the {rows.count.size:,} distinct rows, "
            "and interpolated for the rest."
        )
        notices.append(Notice("interpolated-elpd", text))
    issue(notices)
    posteriors = {label: Posterior(candidate.fit) for label, candidate in ranked.items()}
    return Comparison(_table(ranked, failed, counts), posteriors, notices, failed, leave_out=leave_out)
