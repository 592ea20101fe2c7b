"""Pictures of a simulation study."""

import itertools
from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from scipy import stats

from ...errors import InputError, choose, listing, unknown
from ...studies.result import Study, plan_behind
from .style import COLOURS, DATA, FIT, GUIDE, expect, finish, literal, one

_MEASURES = ("bias", "abs_bias", "mse", "coverage", "length")


def _rows(table: pd.DataFrame, parameter: str, where: Mapping[str, object]) -> pd.DataFrame:
    for column, value in {"parameter": parameter, **where}.items():
        if column not in table:
            raise unknown("column", column, ("truth", "design", "n", "method"))
        if not (table[column] == value).any():
            raise unknown(column, value, map(str, table[column].unique()))
        table = table[table[column] == value]
    return table


def errors(
    study: Study, parameter: str, measure: str = "mse", ax: Axes | None = None, **where: object
) -> Axes:
    """A measure against the sample size, with two Monte Carlo errors. `where` picks rows of the table."""
    expect(study, Study, "bp.study")
    rows, measure, ax = _rows(study.table, parameter, where), choose("measure", measure, _MEASURES), one(ax)
    varying = [key for key in ("method", "design", "truth") if key == "method" or rows[key].nunique() > 1]
    for (key, line), colour, marker in zip(
        rows.groupby(varying, sort=False), itertools.cycle(COLOURS), itertools.cycle("os^Dv<>")
    ):
        line = line.sort_values("n").replace(np.inf, np.nan)
        label = ", ".join(key)
        if line[measure].isna().any() and line["limit"].any():
            label += " (infinite at a limit)"
        ax.errorbar(
            line["n"],
            line[measure],
            2 * line[f"{measure}_mcse"],
            color=colour,
            marker=marker,
            markersize=4,
            label=literal(label, 36),
        )
    ax.set_xscale("log")
    if (
        measure in ("abs_bias", "mse", "length")
        and rows[measure].between(0, np.inf, inclusive="neither").any()
    ):
        ax.set_yscale("log")
    ax.legend(frameon=False, fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))
    return finish(ax, "sample size", f"{measure} of {parameter}")


def contours(
    study: Study, parameter: str, measure: str = "mse", ax: Axes | None = None, **where: object
) -> Axes:
    """The percentage by which a measure changes as two true parameters leave their `assumed` values."""
    expect(study, Study, "bp.study")
    rows, measure = _rows(study.table, parameter, where), choose("measure", measure, _MEASURES)
    truths = {cell.truth.label: cell.truth.params for cell in plan_behind(study).cells}
    names = [
        name
        for name in plan_behind(study).assumed
        if len({str(params.get(name)) for params in truths.values()}) > 1
    ]
    if loose := [key for key in ("design", "n", "method") if rows[key].nunique() > 1]:
        raise InputError(f"Choose one {listing(loose)}, as in {loose[0]}={rows[loose[0]].tolist()[0]!r}.")
    grid = rows.assign(**{f"_{name}": [truths[label][name] for label in rows["truth"]] for name in names})
    centre = [plan_behind(study).assumed[name] for name in names]
    if len(names) != 2 or not (grid[[f"_{name}" for name in names]] == centre).all(axis=1).any():
        raise InputError("Contours need a grid over two true parameters that holds their assumed values.")
    surface = grid.pivot(index=f"_{names[1]}", columns=f"_{names[0]}", values=measure)
    change = 100 * (surface / surface.loc[centre[1], centre[0]] - 1)
    ax, levels = one(ax), np.array(MaxNLocator(7).tick_values(change.min().min(), change.max().max()))
    ax.clabel(
        ax.contour(surface.columns, surface.index, change, levels[levels != 0], colors=FIT, linewidths=1),
        fmt=lambda level: f"{level:+,.0f}%",
        fontsize="small",
    )
    ax.plot(*centre, "+", color=DATA)
    ax.set_title(literal(f"Change in the {measure} of {parameter}"), fontsize="medium")
    return finish(ax, f"true {names[0]}", f"true {names[1]}")


def ranks(study: Study, parameter: str, ax: Axes | None = None, **where: object) -> Axes:
    """The posterior ranks of the truth. Under calibration, 99% of the bars end inside the band."""
    expect(study, Study, "bp.study")
    values, ax = _rows(study.estimates.dropna(subset="rank"), parameter, where)["rank"], one(ax)
    bins = int(np.clip(len(values) // 25, 2, 20))
    ax.axhspan(*stats.binom.interval(0.99, len(values), 1 / bins), color=GUIDE, alpha=0.25, linewidth=0)
    ax.hist(values.clip(0, 1), bins, range=(0, 1), color=FIT, alpha=0.7, rwidth=0.92)
    return finish(ax, f"posterior probability below the true {parameter}", "replicates")
