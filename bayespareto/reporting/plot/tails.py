"""The pictures by which people choose a threshold."""

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from ...analysis import hill as hills, mean_excess as excesses
from ...analysis.thresholds import Thresholds
from ...data.data import Data, name_with_unit, rows_of
from ...numerics.array import Array
from .scene import Result, Scene, data_of
from .style import DATA, FIT, GUIDE, OTHER, expect, finish, one

_MOST_POINTS = 3000
_WIDE = 25
"""Values that span this ratio get a log scale."""


def _banded(ax: Axes, x: Array, ends: Array, label: str, prob: float, colour: str) -> float:
    """Draw a middle and its two ends, of which the upper may be infinite. Return the highest finite value."""
    top = float(np.max(ends, where=ends < np.inf, initial=0))
    ax.plot(x, np.where(ends[0] < np.inf, ends[0], np.nan), color=colour, linewidth=1.3, label=label)
    ax.fill_between(
        x,
        *np.minimum(ends[1:], 100 * top),
        color=colour,
        alpha=0.18,
        linewidth=0,
        label=f"{100 * prob:g}% band",
    )
    return top


def thresholds(result: Thresholds, ax: Axes | None = None) -> Axes:
    """The shape over each threshold, with its HPD interval. Where the tail has begun, it stops drifting.

    The area of a dot follows that threshold's weight.
    """
    expect(result, Thresholds, "bp.thresholds")
    table, ax = result.table, one(ax)
    x = table["threshold"].to_numpy()
    ax.plot(x, table["xi"], color=FIT, linewidth=1)
    ax.vlines(
        x, table["hpd_lower"], table["hpd_upper"], color=FIT, alpha=0.5, label=f"{100 * result.prob:g}% HPD"
    )
    ax.scatter(
        x, table["xi"], 8 + 90 * table["weight"] / table["weight"].max(), color=FIT, zorder=3, label="weight"
    )
    ax.axvline(result.best, color=GUIDE, linestyle="--", linewidth=1, label="most weight")
    ax.set_xscale("log" if 0 < 5 * x[0] < x[-1] else "linear")
    return finish(ax, f"threshold, {name_with_unit(result.data)}", "shape, xi", legend=True)


def hill(data: Result | Data | ArrayLike, ax: Axes | None = None, *, prob: float = 0.95) -> Axes:
    """Hill's estimate of xi against the number of largest values used. It is level in a Pareto tail."""
    table, ax = hills.hill(data_of(data), prob), one(ax)
    if len(table) > _MOST_POINTS:
        table = table.iloc[np.unique(np.geomspace(1, len(table), _MOST_POINTS).astype(int) - 1)]
    k, ends = table["k"].to_numpy(), table[["xi", "lower", "upper"]].to_numpy().T
    _banded(ax, k, ends, "Hill's estimate", prob, FIT)
    settled = ends[2, k >= min(10, k.max())]  # the first few bands would dwarf the rest
    ax.set(
        xscale="log" if k.max() > 1000 else "linear",
        ylim=(0, 1.15 * min(settled.max(), 3 * np.median(settled))),
    )
    return finish(ax, "largest values used, k", "xi = 1 / tail index", legend=True)


def mean_excess(data: Result | Data | ArrayLike, ax: Axes | None = None, *, prob: float = 0.95) -> Axes:
    """The data's mean excess over each threshold, and that of a fit if one is given.

    On plain scales a generalized Pareto tail is a straight line, which rises where it is heavy.
    """
    observed, ax = data_of(data), one(ax)
    table = excesses.mean_excess(observed, prob=prob)
    is_wide = table["threshold"].iloc[-1] > _WIDE * rows_of(observed).typical
    table = table[table["threshold"] > 0] if is_wide else table
    x, ends = table["threshold"].to_numpy(), table[["mean_excess", "lower", "upper"]].to_numpy().T
    is_finite = np.isfinite(ends[0]).any()
    _banded(ax, x, ends, "data" if is_finite else "data: probably infinite", prob, DATA)
    shown = ends[:2] if is_finite else ends[1:2]
    if isinstance(data, Result) and not (scene := Scene(data, prob, None, residual=True)).is_of_residuals:
        grid = (np.geomspace if is_wide else np.linspace)(x[0], x[-1], 25)
        middle = scene.thinned().summary(lambda law: law.mean_residual_life(grid))[1]
        ax.plot(
            grid, np.where(middle < np.inf, middle, np.nan), color=OTHER, linestyle="--", label=scene.family
        )
    shown = shown[np.isfinite(shown) & (shown > 0)]
    ax.set(**dict.fromkeys(("xscale", "yscale"), "log" if is_wide else "linear"))
    if shown.size:
        ax.set_ylim((shown.min() / 1.5, 3 * shown.max()) if is_wide else (0, 1.7 * shown.max()))
    return finish(ax, f"threshold, {name_with_unit(observed)}", "mean excess", legend=True)
