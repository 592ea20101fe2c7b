"""Which family predicts the data best."""

import contextlib
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize

from ..data.data import Data, as_data
from ..display import Shown, Table
from ..errors import InputError, check_seed, check_whole, choose, listing, warn
from ..families.registry import get_family
from ..inference.fit import ENGINES, MOST_DRAWS, cautioned, posterior_of
from ..inference.posterior import Posterior
from ..inference.target import target_of
from ..likelihood.likelihood import checked_fixed, first_level, likelihood_of
from ..numerics.array import Array
from ..priors.prior import given_factors
from ..progress import progress
from ..regression.formulas import regressed
from .loo import MOST_ROWS, leave_one_out

_USUAL = ("lomax", "power_lomax", "pareto_mixture", "new_pareto", "beta_pareto", "weibull", "lognormal")
_OVER_A_THRESHOLD = ("gpd", "pareto")
_COLUMNS = ["elpd", "se", "elpd_diff", "diff_se", "weight", "log_evidence", "aic", "aicc", "bic", "note"]


class _Candidate(NamedTuple):
    post: Posterior
    elpd: Array
    columns: dict[str, Any]
    cautions: list[str]


class Comparison(Shown):
    """Families ranked by how well each predicts a unit that it has not seen. See `compare`."""

    def __init__(self, table: Table, posteriors: Mapping[str, Posterior], remarks: Sequence[str]) -> None:
        self._table, self._posteriors, self._remarks = table, dict(posteriors), tuple(remarks)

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
    def best(self) -> str:
        """The name of the family with the highest `elpd`."""
        return str(self._table.index[0])

    @property
    def close(self) -> list[str]:
        """The other families whose difference from the best is within its error."""
        others = self._table.iloc[1:]
        # Under a difference of 4 its standard error is itself unreliable (Sivula et al., 2020).
        return list(others.index[-others["elpd_diff"] < np.maximum(2 * others["diff_se"], 4)])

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
        lead, error = -others["elpd_diff"].iloc[0], others["diff_se"].iloc[0]
        return (
            f"{self.best} predicts best, and clearly: it leads {others.index[0]} by {lead:.1f} ± {error:.1f}."
        )

    def summary(self) -> Table:
        """`table`, with the verdict and the notes beneath it."""
        data = self._posteriors[self.best].data
        notes = [
            self.verdict,
            *self._remarks,
            *(f"{name}: {note}" for name, note in self._table["note"].items() if note),
        ]
        heading = [f"Comparison for {data.name}: {data._described()}"]
        return Table(self._table.drop(columns="note")).described(heading, notes, **self._table.decimals)


def usual_families(data: Data) -> list[str]:
    return [*_USUAL, *(_OVER_A_THRESHOLD if data._window and data._window[0] else ())]


def _classical(post: Posterior) -> tuple[dict[str, float], str]:
    if (found := post._mle) is None:
        return {}, "No AIC: " + (
            "it has group effects." if post._target.likelihood.offsets else "the likelihood has no maximum."
        )
    if found.n < post.data.n:
        return {}, "No AIC: its maximum leaves out the smallest value, so it covers other rows."
    note = f"The maximum likelihood is at a limit{f', the {found.limit}' if found.limit else ''}." * (
        found.status == "limit"
    )
    return {"aic": found.aic, "aicc": found.aicc, "bic": found.bic}, note


def _candidate(post: Posterior, rows: Data) -> _Candidate:
    post, cautions = cautioned(post)
    left_out, (criteria, note) = leave_one_out(post, rows), _classical(post)
    if not np.isfinite(left_out.elpd).all():
        raise InputError("Without one of the units, it gives that unit no probability.")
    doubts = [
        *post.diagnostics.problems,
        *[f"The elpd of {left_out.doubtful} rows is unreliable."] * bool(left_out.doubtful),
    ]
    for doubt in doubts:
        warn(f"{post.family}: {doubt}")
    refits = f"{left_out.refits} row{'s' * (left_out.refits > 1)} refitted." * bool(left_out.refits)
    note = " ".join(filter(None, (*doubts, *post.diagnostics.notes, note, refits)))
    columns = {"log_evidence": post.log_evidence, **criteria, "note": note}
    return _Candidate(post, left_out.elpd, columns, cautions)


def stacking(elpd: Array, counts: Array) -> Array:
    """The weights at which a blend of the families, one a row, predicts best (Yao et al., 2018)."""
    densities, size = np.exp(elpd - elpd.max(axis=0)), len(elpd)

    def cost(weights: Array) -> tuple[float, Array]:
        blend = weights @ densities + 1e-300
        return -counts @ np.log(blend) + counts.sum() * weights.sum(), counts.sum() - densities @ (
            counts / blend
        )

    # The second term of the cost brings the weights to a sum of 1 without a constraint.
    found = minimize(cost, np.full(size, 1 / size), jac=True, bounds=[(1e-12, 1)] * size, tol=1e-13).x
    return found / found.sum()


def _total(values: Array, counts: Array) -> tuple[float, float]:
    total = float(values @ counts)
    return total, math.sqrt(counts @ (values - total / counts.sum()) ** 2 / (1 - 1 / counts.sum()))


def _by_family(given: Any, what: str, names: Sequence[str]) -> dict[str, Any]:
    example = f'{what} goes by family here, as in {{"{names[0]}": {{...}}}}.'
    if not isinstance(given, Mapping | None):
        raise InputError(example)
    try:
        keyed = {get_family(name).name: value for name, value in (given or {}).items()}
    except InputError as error:
        raise InputError(f"{example} {error}") from None
    if extra := sorted(keyed.keys() - set(names)):
        raise InputError(
            f"{what} names {listing(extra)}, which is not being compared. Add it to the families."
        )
    return keyed


def _entrants(
    data: Data,
    names: Sequence[str],
    formulas: Sequence[Any],
    priors: Mapping[str, Any],
    fixed: Mapping[str, Any],
) -> dict[str, tuple[str, Any, Any]]:
    """Each candidate's family, formula and prior, by label. A mistake in these is an error."""
    for text in (
        text
        for formula in formulas
        if formula
        for text in (formula.values() if isinstance(formula, Mapping) else [formula])
    ):
        regressed(get_family("exponential"), data, text)
    entrants = {}
    for name in names:
        prior, models = priors.get(name), [get_family(name)] * len(formulas)
        for i, formula in enumerate(formulas):
            with contextlib.suppress(InputError):  # this family cannot take the formula, and gets a note
                models[i] = regressed(models[i], data, formula)
        for formula, model in zip(formulas, models):
            # A prior on a coefficient applies under the formulas that have it.
            elsewhere = {key for other in models for key in other.names} - set(model.names)
            own = (
                {key: value for key, value in prior.items() if key not in elsewhere}
                if isinstance(prior, Mapping)
                else prior
            )
            given_factors(model, checked_fixed(model, data, fixed.get(name)), own)
            text = (
                "; ".join(f"{key} ~ {value}" for key, value in formula.items())
                if isinstance(formula, Mapping)
                else formula
            )
            entrants[f"{name}: {text}" if formula and len(formulas) > 1 else name] = name, formula, own
    return entrants


def compare(
    data: Data | ArrayLike,
    families: Sequence[str] | None = None,
    *,
    prior: Mapping[str, Any] | None = None,
    fixed: Mapping[str, Mapping[str, float]] | None = None,
    formula: Any = None,
    engine: str = "auto",
    draws: int = 4000,
    seed: int | None = None,
    compress: bool = True,
) -> Comparison:
    """Fit several families, and rank them by leave-one-out prediction.

    A family that cannot be fitted gets a note, and the others are still ranked.

    Parameters
    ----------
    data
        A `Data`, or plain values.
    families
        Their names. The default is the five principal families, the Weibull and the log-normal; and for
        data over a common threshold, the generalized Pareto and the Pareto too.
    prior, fixed
        As in `fit`, by family: ``fixed={"pareto": {"scale": 1}}``.
    formula
        As in `fit`; or a list of formulas, with None for no covariates, each tried with every family.
    engine, draws, seed, compress
        As in `fit`.

    Examples
    --------
    >>> found = bp.compare(bp.datasets.load("bladder_cancer"), ["lomax", "power_lomax"], seed=1)
    >>> found.best
    'power_lomax'
    """
    observed, engine = as_data(data), choose("engine", engine, ENGINES)
    draws, seed = check_whole(draws, "draws", 100, MOST_DRAWS), check_seed(seed)
    if families is None:
        families = usual_families(observed)
    names = list(
        dict.fromkeys(
            get_family(name).name for name in ([families] if isinstance(families, str) else families)
        )
    )
    if not names or observed.n < 2:
        raise InputError("A comparison needs a family and at least two units. For one unit, use bp.fit.")
    priors, known = _by_family(prior, "prior", names), _by_family(fixed, "fixed", names)
    formulas = list(formula) if isinstance(formula, list | tuple) and formula else [formula]
    entrants = _entrants(observed, names, formulas, priors, known)
    level, rows = first_level(compress), observed._distinct(apart=any(formulas))
    fitted, failed = {}, {}
    with progress("Comparing") as advance:
        for done, (label, (name, own_formula, own_prior)) in enumerate(entrants.items()):
            advance(done / len(entrants))
            try:
                target = target_of(
                    likelihood_of(observed, name, known.get(name), level, own_formula), own_prior
                )
                fitted[label] = _candidate(posterior_of(target, engine, draws, seed), rows)
            except InputError as error:
                failed[label] = {"weight": 0.0, "note": f"Not ranked. {error}"}
    if not fitted:
        raise InputError(
            "No family could be fitted. " + " ".join(f"{name}: {row['note']}" for name, row in failed.items())
        )
    order = sorted(fitted, key=lambda name: -fitted[name].elpd @ rows.count)
    for caution in fitted[order[0]].cautions:  # those of the others are in their notes
        warn(f"{order[0]}: {caution}")
    elpd = np.array([fitted[name].elpd for name in order])
    ranked = {
        name: dict(zip(_COLUMNS, (*_total(own, rows.count), *_total(own - elpd[0], rows.count), weight)))
        | fitted[name].columns
        for name, own, weight in zip(order, elpd, stacking(elpd, rows.count))
    }
    table = Table(list((ranked | failed).values()), index=[*ranked, *failed], columns=_COLUMNS).astype(
        dict.fromkeys(_COLUMNS[:-1], float)
    )
    remarks = [
        f"Leave-one-out was computed for a spread of the {len(rows):,} distinct rows, "
        "and interpolated for the rest."
    ]
    return Comparison(
        Table(table).described((), (), **dict.fromkeys(_COLUMNS[:-1], 1) | {"weight": 2}),
        {name: fitted[name].post for name in order},
        remarks * (len(rows) > MOST_ROWS and not all(formulas)),
    )
