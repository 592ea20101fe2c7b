"""The tables of a finished study."""

import math
from collections import Counter
from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from ..display import Shown, Table
from ..numerics.array import Array, quietly
from .checkpoint import Finished
from .paper_tables import paper_tables
from .plan import Cell, Plan

_SETTING = ["truth", "design", "n"]
_KEYS = [*_SETTING, "method", "parameter"]
_COUNTED = ("failed", "limit", "not_converged", "fallback")


def _setting(cell: Cell) -> list[object]:
    return [cell.truth.label, cell.design_label, cell.n]


def _average(name: str, values: Array) -> dict[str, float]:
    """A mean and its Monte Carlo error. One infinite value makes both infinite."""
    mean = float(values.mean()) if values.size else math.nan
    error = math.nan
    if math.isinf(mean):
        error = math.inf
    elif values.size > 1:
        error = float(values.std(ddof=1) / math.sqrt(values.size))
    return {name: mean, f"{name}_mcse": error}


@quietly
def _measures(rows: pd.DataFrame) -> dict[str, object]:
    fitted = rows[rows["estimate"].notna()]
    bounded = rows[rows["lower"].notna()]
    errors = np.where(fitted["estimate"] == fitted["true"], 0, fitted["estimate"] - fitted["true"])
    covered = (bounded["lower"] <= bounded["true"]) & (bounded["true"] <= bounded["upper"])
    counts = {status: int((rows["status"] == status).sum()) for status in _COUNTED}
    counts["failed"] = len(rows) - len(fitted)
    return {
        **_average("bias", errors), **_average("abs_bias", np.abs(errors)), **_average("mse", errors**2),
        "median_bias": float(np.median(errors)) if errors.size else math.nan,
        **_average("coverage", covered.to_numpy(float)),
        **_average("length", (bounded["upper"] - bounded["lower"]).to_numpy()),
        "replicates": len(rows), "intervals": len(bounded), **counts,
        "failed_mcse": math.sqrt(counts["failed"] * (1 - counts["failed"] / len(rows))),
        "warned": int(((rows["message"] != "") & (rows["status"] != "failed")).sum()),
    }  # fmt: skip


class Study(Shown):
    """How each method did over many simulated samples. See `study`."""

    def __init__(self, plan: Plan, finished: Finished, seed: int) -> None:
        self._plan = plan
        self._seed = seed
        self._replicates = [
            (plan.cells[batch.cell], batch.first + i, row)
            for batch in sorted(finished)
            for i, row in enumerate(finished[batch])
        ]
        self._estimates = pd.DataFrame(
            self._rows(),
            columns=[*_KEYS, "replicate", "true", "estimate", "lower", "upper", "rank", "status", "message"],
        )
        self._table = self._by_group(_measures, self._estimates)

    def _rows(self) -> Iterator[list[object]]:
        for cell, replicate, row in self._replicates:
            setting = _setting(cell)
            for method, targets in cell.targets.items():
                status, message, figures = row["methods"][method]
                for label in targets:
                    found = figures.get(label, [math.nan] * 4)
                    yield [*setting, method, label, replicate, row["truths"][label], *found, status, message]

    @staticmethod
    def _by_group(measure: Callable[[pd.DataFrame], dict[str, object]], rows: pd.DataFrame) -> Table:
        return Table(
            [dict(zip(_KEYS, key)) | measure(group) for key, group in rows.groupby(_KEYS, sort=False)]
        )

    @property
    def seed(self) -> int:
        """The seed that repeats this study."""
        return self._seed

    @property
    def table(self) -> Table:
        """A row for each truth, design, `n`, `method` and `parameter`.

        `bias`, `abs_bias`, `mse`, and the intervals' `coverage` and `length` each have a Monte Carlo error,
        as in `bias_mcse`. They are over the fits that did not fail, so an estimate that ran off to infinity
        makes them infinite; `median_bias` survives that. The rest count replicates: those that gave
        `intervals`, `failed`, ended at a `limit`, were `not_converged`, were a `fallback` to NUTS, or
        `warned`.
        """
        return Table(self._table.copy())

    @property
    def estimates(self) -> Table:
        """A row for each single estimate, with its interval, its status, and any error or warning."""
        return Table(self._estimates.copy())

    @property
    def selection(self) -> Table:
        """The `share` of samples in which each criterion chose each family of `select`."""
        chosen = Counter(
            (id(cell), *pair) for cell, _, row in self._replicates for pair in row["selected"].items()
        )
        size = self._plan.replicates
        names = [family.name for family in self._plan.select]
        rows = []
        for cell in self._plan.cells if names else ():
            for criterion in ("aic", "aicc", "bic"):
                shares = {name: chosen[id(cell), criterion, name] / size for name in names}
                shares |= {"none": rest} if (rest := 1 - sum(shares.values())) > 1e-9 else {}
                rows += [
                    [*_setting(cell), criterion, name, p, math.sqrt(p * (1 - p) / size)]
                    for name, p in shares.items()
                ]
        return Table(rows, columns=[*_SETTING, "criterion", "family", "share", "share_mcse"])

    @property
    def calibration(self) -> Table:
        """For a truth drawn from a prior: a Kolmogorov-Smirnov test that its ranks are uniform."""
        from scipy import stats

        drawn = [cell.truth.label for cell in self._plan.cells if cell.truth.priors]
        ranked = self._estimates[self._estimates["truth"].isin(drawn) & self._estimates["rank"].notna()]
        return self._by_group(
            lambda rows: {"ranks": len(rows), "p_value": stats.kstest(rows["rank"], "uniform").pvalue}, ranked
        )

    def to_latex(self) -> str:
        """Tables as the papers lay them out, with a row for each setting and the methods side by side.

        Each truth has one of bias and mean squared error, one of the intervals' length and coverage, and one
        of any selection. They need the booktabs package.
        """
        return paper_tables(self._table, self.selection, self._plan.replicates, self._plan.prob)

    def _brief(self, table: Table, columns: list[str]) -> tuple[Table, list[str]]:
        """Some columns of a table, with the settings that never vary moved to a heading."""
        same = [key for key in _SETTING if table[key].nunique() == 1]
        parts = [f"{key} {table[key].iloc[0]}" for key in same]
        parts += [f"{self._plan.replicates:,} replicates", f"seed {self.seed}"]
        varying = [column for column in columns if column not in same]
        return Table(table[varying].reset_index(drop=True)), [f"Study: {'; '.join(parts)}"]

    def _selection_summary(self) -> Table:
        keys = [*_SETTING, "criterion"]
        wide = self.selection.pivot_table("share", keys, "family", sort=False, fill_value=0)
        wide = wide.rename_axis(columns=None).reset_index()
        table, heading = self._brief(Table(wide), list(wide.columns))
        note = "The share of samples in which each criterion chose each family."
        return table.described(heading, [note], **dict.fromkeys(wide.columns[4:], 2))

    def summary(self) -> Table:
        """The main columns of `table`; or of `selection`, in a study without methods."""
        if self._table.empty:
            return self._selection_summary()
        counted = [name for name in (*_COUNTED, "warned") if name == "failed" or self._table[name].any()]
        median = ["median_bias"] if "limit" in counted else []
        table, heading = self._brief(
            self._table, [*_KEYS, "bias", "bias_mcse", *median, "mse", "mse_mcse", "coverage", *counted]
        )
        reasons = self._estimates.loc[self._estimates["status"] == "failed", "message"]
        notes = [f"The commonest failure: {reasons.mode().iloc[0]}"] if len(reasons) else []
        fits = self._table["replicates"] - self._table["failed"]
        if self._table["intervals"].between(1, fits - 1).any():
            notes.append(
                "Some fits gave no interval, and coverage is over the rest: see the column intervals."
            )
        return table.described(heading, notes, coverage=3)


def plan_behind(study: Study) -> Plan:
    return study._plan


def every_summary(study: Study) -> list[Table]:
    """The summary, and then those of any selection and any test of calibration."""
    tables = [study.summary()]
    if study._plan.select and not study._table.empty:
        tables.append(study._selection_summary())
    calibration = study.calibration
    if not calibration.empty:
        table, _ = study._brief(calibration, list(calibration.columns))
        tables.append(table.described(["Uniformity of ranks"]))
    return tables
