"""Pictures that set results beside each other."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ...analysis.compare import Comparison
from ...analysis.sensitivity import Sensitivity
from ...errors import InputError, unknown
from ...laws.covariate_values import At
from ...numerics.array import Array, Cells
from ...posterior.average import Average
from ...posterior.posterior import Posterior, models_of
from ...regression.spelling import Spellings
from .style import DATA, FIT, GUIDE, SIZE, expect, finish, grid_of, literal, one


def forest_size(rows: int) -> tuple[float, float]:
    return SIZE[0], 1.0 + 0.27 * rows


def _forest(ax: Axes | None, labels: Sequence[str], middle: Array, lower: Array, upper: Array) -> Axes:
    """Intervals, one a row, against a line through the first. An arrow marks one that leaves the picture."""
    ax, rows = one(ax, forest_size(len(labels))), np.arange(len(labels))
    ends = np.concatenate([middle, lower, upper])
    roof = np.max(ends, where=ends < np.inf, initial=0)
    colours = [DATA, *[FIT] * (len(labels) - 1)]
    ax.axvline(min(middle[0], roof), color=GUIDE, linestyle="--", linewidth=1)
    ax.hlines(rows, np.minimum(lower, roof), np.minimum(upper, roof), colors=colours)
    ax.scatter(np.where(middle < np.inf, middle, np.nan), rows, color=colours, s=22, zorder=3)
    ax.plot(np.full(np.count_nonzero(upper == np.inf), roof), rows[upper == np.inf], ">", color=GUIDE)
    ax.set_yticks(rows, [literal(label, 28) for label in labels])
    ax.set_ylim(len(labels) - 0.5, -0.5)
    return ax


def _log_if_wide(ax: Axes, ends: Array) -> None:
    if 0 < 10 * ends.min() < np.max(ends, where=ends < np.inf, initial=0):
        ax.set_xscale("log")


def comparison(result: Comparison, ax: Axes | None = None) -> Axes:
    """Each family's leave-one-out score behind the best, with two standard errors of that difference."""
    expect(result, Comparison, "bp.compare")
    table = result.table.dropna(subset="elpd")
    gap, error = table["elpd_diff"].to_numpy(), 2 * table["diff_se"].to_numpy()
    return finish(
        _forest(ax, list(table.index), gap, gap - error, gap + error), "elpd, less that of the best", ""
    )


def models(
    post: Average,
    quantity: str = "quantile(0.99)",
    ax: Axes | None = None,
    *,
    at: At = None,
    prob: float = 0.95,
) -> Axes:
    """What each candidate that has any weight says of a quantity, beneath the average."""
    expect(post, Posterior, "bp.fit with no family")
    if models_of(post) is None:
        raise InputError(
            "This picture takes the result of bp.fit with no family, and this posterior has no candidates. "
            "For a system, give one of its parts."
        )
    table = post.by_model(quantity, prob, at=at)
    table = table[table["weight"] > 0]
    labels = ["average", *(f"{label}, {weight:.2f}" for label, weight in table["weight"].iloc[1:].items())]
    ends = table[["median", "lower", "upper"]].to_numpy(dtype=float)
    ax = _forest(ax, labels, *ends.T)
    _log_if_wide(ax, ends)
    return finish(ax, quantity if isinstance(quantity, str) else "", "")


def side_by_side(table: pd.DataFrame, axes: Axes | Sequence[Axes] | Cells | None = None) -> Cells:
    """A forest plot of the table of `bp.side_by_side`, with one axes for each quantity."""
    expect(table, pd.DataFrame, "bp.side_by_side")
    if not {"method", "quantity", "estimate", "lower", "upper"} <= set(table.columns):
        raise InputError("This picture takes the result of bp.side_by_side, with all its columns.")
    groups = table.groupby("quantity", sort=False)
    column = grid_of(axes, len(groups), 1, (SIZE[0], 0.75 * len(groups) + 0.27 * len(table)))[:, 0]
    for ax, (quantity, rows) in zip(column, groups):
        ends = rows[["estimate", "lower", "upper"]].to_numpy(dtype=float)
        _forest(ax, list(rows["method"]), *ends.T)
        _log_if_wide(ax, ends)
        finish(ax, str(quantity), "")
    return column


def sensitivity(result: Sensitivity, quantity: str | None = None, ax: Axes | None = None) -> Axes:
    """A quantity's median and HPD interval under each prior. The default is the quantity that moves most."""
    expect(result, Sensitivity, "bp.sensitivity")
    table = result.table
    quantity = quantity or table["quantity"][table["shift"].abs().idxmax()]
    quantity = Spellings(result.verdicts, {})(quantity)
    if quantity not in result.verdicts:
        raise unknown("quantity", quantity, result.verdicts)
    rows, columns = table[table["quantity"] == quantity], ["median", "hpd_lower", "hpd_upper"]
    ends = np.vstack([result.baseline.loc[quantity, columns], rows[columns]]).astype(float)
    ax = _forest(ax, ["prior used", *rows["prior"]], *ends.T)
    _log_if_wide(ax, ends)
    return finish(ax, quantity, "")
