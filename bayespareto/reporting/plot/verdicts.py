"""Pictures of a comparison and of a sensitivity analysis."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from ...analysis.compare import Comparison
from ...analysis.sensitivity import Sensitivity
from ...errors import unknown
from ...numerics.array import Array
from .style import DATA, FIT, GUIDE, SIZE, expect, finish, literal, one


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
    ax.set_yticks(rows, [literal(label) for label in labels])
    ax.set_ylim(len(labels) - 0.5, -0.5)
    return ax


def comparison(result: Comparison, ax: Axes | None = None) -> Axes:
    """Each family's leave-one-out score behind the best, with two standard errors of that difference."""
    expect(result, Comparison, "bp.compare")
    table = result.table.dropna(subset="elpd")
    gap, error = table["elpd_diff"].to_numpy(), 2 * table["diff_se"].to_numpy()
    return finish(
        _forest(ax, list(table.index), gap, gap - error, gap + error), "elpd, less that of the best", ""
    )


def sensitivity(result: Sensitivity, quantity: str | None = None, ax: Axes | None = None) -> Axes:
    """A quantity's median and HPD interval under each prior. The default is the quantity that moves most."""
    expect(result, Sensitivity, "bp.sensitivity")
    table = result.table
    quantity = quantity or table["quantity"][table["shift"].abs().idxmax()]
    if quantity not in result.verdicts:
        raise unknown("quantity", quantity, result.verdicts)
    rows, columns = table[table["quantity"] == quantity], ["median", "hpd_lower", "hpd_upper"]
    ends = np.vstack([result.baseline.loc[quantity, columns], rows[columns]]).astype(float)
    ax = _forest(ax, ["prior used", *rows["prior"]], *ends.T)
    if 0 < 10 * ends.min() < np.max(ends, where=ends < np.inf, initial=0):
        ax.set_xscale("log")
    return finish(ax, quantity, "")
