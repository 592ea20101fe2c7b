"""Pictures of a fit beside its data.

A posterior gives a median and a band, and an estimate a line.

A regression is drawn `at` some covariate values, beside any rows that have just those values.
"""

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from ...data import nonparametric
from ...data.data import Data, name_with_unit, rows_of
from ...laws import evaluate
from ...laws.covariate_values import At
from ...numerics.array import Array
from .scene import Result, Scene, data_of, positions, some
from .style import DATA, FIT, GUIDE, finish, one

_FARTHEST = 100
"""A fitted quantile this many times outside the data's range would squeeze the rest, and is not shown."""


def _limits(ax: Axes, values: Array, log: bool) -> None:
    shown = values[np.isfinite(values) & (values > 0)]
    if shown.size:
        ax.set_ylim((shown.min() / 1.5, shown.max() * 1.5) if log else (0, shown.max() * 1.1))


def survival(
    result: Result, ax: Axes | None = None, *, log: bool = False, at: At = None, prob: float = 0.95
) -> Axes:
    """The survival curve over the nonparametric one. With `log`, a Pareto tail is a straight line.

    Values that span too wide a range to be read get a log scale in any case.
    """
    scene, ax = Scene(result, prob, at), one(ax)
    x, (steps, label) = scene.grid(log or scene.heavy, reach=2 if log else 1.03), scene.steps
    ends = scene.band(ax, x, lambda law: law.sf(x))
    marks = some(steps.upper.size)
    marks = marks[steps.upper[marks] > 0]
    points, levels = steps.upper[marks], steps.survival[marks]
    top = np.min(steps.survival, where=steps.upper == 0, initial=1)  # the share that is not 0
    if np.any(steps.lower < steps.upper):
        ax.plot(
            points,
            np.where(levels > 0, levels, np.nan) if log else levels,
            "o",
            color=DATA,
            markersize=4,
            label=label,
        )
    elif scene.seen:
        path = np.concatenate([[top], levels, np.append(top, levels)[-1:]])
        ax.step(
            [x[0], *points, scene.high],
            np.maximum(path, 1e-300),
            where="post",
            color=DATA,
            linewidth=1,
            label=label,
        )
    if log:
        ax.set(xscale="log", yscale="log")
        least = min(np.min(levels, where=levels > 0, initial=1), max(ends[1, -1], 0.1 / scene.data.n))
        ax.set_ylim(least / 2, 1.15)
    else:
        ax.set_xscale("log" if scene.heavy else "linear")
        least = min(ends[0].min(), np.min(levels, initial=1), 1 - 1e-6)
        top = max(top, ends[2].max())
        ax.set_ylim(max(least - 0.15 * (1 - least), 0), top + 0.02 * (1 - least))
    return finish(
        ax,
        name_with_unit(scene.data),
        "share surviving" if scene.data.measure == "lives" else "share exceeding",
        legend=True,
    )


def density(
    result: Result, ax: Axes | None = None, *, log: bool | None = None, at: At = None, prob: float = 0.95
) -> Axes:
    """The density over a histogram that allows for censoring. `log` defaults to what the tail needs."""
    scene, ax = Scene(result, prob, at), one(ax)
    log, (steps, _) = scene.heavy if log is None else log, scene.steps
    failures = scene.data.count[scene.data.upper < np.inf].sum()
    bins = int(np.clip(2 * np.cbrt(failures) * (1.0 if log else 1.3), 4, 40))  # after Rice's rule
    edges = (
        np.geomspace(scene.low, scene.high, bins + 1)
        if log
        else np.linspace(scene.start, scene.high, bins + 1)
    )
    masses = -np.diff(np.append(1, steps.survival))
    heights = np.histogram(steps.upper, edges, weights=masses)[0]
    if np.any(steps.lower < steps.upper):
        edges = np.unique([*steps.lower, *steps.upper]) if steps.upper.size < 2 * bins and not log else edges
        knots = np.column_stack([steps.lower, steps.upper]).ravel()
        heights = np.diff(
            np.interp(
                edges, knots, np.column_stack([1 - steps.survival - masses, 1 - steps.survival]).ravel()
            )
        )
    heights = heights / np.diff(edges)
    ax.stairs(heights, edges, fill=True, color="#d0d0d0", label="data" if scene.seen else "")
    x = scene.grid(log)
    middle = scene.band(ax, x, lambda law: law.pdf(x))[1]
    ax.set(**dict.fromkeys(("xscale", "yscale"), "log" if log else "linear"))
    _limits(
        ax,
        np.append(
            heights, np.clip(middle[5:], np.min(heights, where=heights > 0, initial=middle.max()) / 10, None)
        ),
        log,
    )
    return finish(ax, name_with_unit(scene.data), "density", legend=True)


def hazard(
    result: Result, ax: Axes | None = None, *, log: bool | None = None, at: At = None, prob: float = 0.95
) -> Axes:
    """The failure rate among the units that reach each value."""
    scene, ax = Scene(result, prob, at), one(ax)
    log = scene.heavy if log is None else log
    x = scene.grid(log)[:-1]
    ends = scene.band(ax, x, lambda law: law.hazard(x))
    ax.set(**dict.fromkeys(("xscale", "yscale"), "log" if log else "linear"))
    _limits(ax, ends[1:, 5:], log)
    return finish(ax, name_with_unit(scene.data), "hazard", legend=True)


def mean_residual_life(result: Result, ax: Axes | None = None, *, at: At = None, prob: float = 0.95) -> Axes:
    """The mean excess over each value, with the data's own where they show the whole tail."""
    scene, ax = Scene(result, prob, at), one(ax)
    x, (steps, _) = scene.grid(scene.heavy)[:-1:2], scene.steps
    shown = scene.for_integrals().band(ax, x, lambda law: law.mean_residual_life(x))[1]
    if steps.survival.size > 3 and steps.survival[-1] == 0:
        excess = np.cumsum((np.diff(steps.upper) * steps.survival[:-1])[::-1])[::-1] / steps.survival[:-1]
        marks = some(excess.size)
        ax.plot(steps.upper[marks], excess[marks], ".", color=DATA, markersize=4, label="data")
        shown = np.append(shown, excess)
    if infinite := np.mean(evaluate.tail_index(scene.law.family, *scene.law.values) <= 1):
        ax.text(
            0.98,
            0.04,
            f"infinite with probability {infinite:.2g}" if scene.has_draws else "infinite",
            transform=ax.transAxes,
            ha="right",
            fontsize="small",
        )
    ax.set(
        **dict.fromkeys(("xscale", "yscale"), "log" if scene.heavy and np.isfinite(shown).any() else "linear")
    )
    _limits(ax, np.append(shown, 1.5 * shown), scene.heavy)
    return finish(ax, name_with_unit(scene.data), "mean residual life", legend=True)


def qq(result: Result, ax: Axes | None = None, *, at: At = None, prob: float = 0.95) -> Axes:
    """The data's quantiles against the fit's, on log scales. Points near the line agree with the fit.

    For a regression without `at`, it shows all rows as Cox-Snell residuals.
    """
    scene = Scene(result, prob, at, residual=True)
    ax = one(ax)
    values, levels = positions(scene.steps[0])
    low, middle, high = scene.summary(lambda law: law.isf(levels))
    if scene.has_draws:
        ax.hlines(
            values,
            low,
            np.minimum(high, 1e300),
            color=FIT,
            alpha=0.3,
            linewidth=1.5,
            label=f"{100 * prob:g}% interval",
        )
    ax.plot(middle, values, "o", color=DATA, markersize=3, label="data")
    is_near = (middle > scene.low / _FARTHEST) & (middle < scene.high * _FARTHEST)
    both = np.append(middle[is_near], values) if values.size else np.array([scene.low, scene.high])
    ends = (
        both.min() * (both.min() / both.max()) ** 0.06 / 1.01,
        both.max() * (both.max() / both.min()) ** 0.06 * 1.01,
    )
    ax.plot(ends, ends, color=GUIDE, linewidth=1, linestyle="--")
    ax.set(xscale="log", yscale="log", xlim=ends, ylim=ends)
    return finish(ax, f"{scene.family} quantile", name_with_unit(scene.data), legend=True)


def lorenz(result: Result, ax: Axes | None = None, *, at: At = None, prob: float = 0.95) -> Axes:
    """The share of the total held by the smallest values. A draw with an infinite mean lies along 0."""
    scene, ax = Scene(result, prob, at), one(ax)
    p = 1 - np.linspace(1, 0, 25) ** 2
    ax.plot([0, 1], [0, 1], color=GUIDE, linewidth=1, linestyle="--")
    scene.for_integrals().band(ax, p, lambda law: np.where(p < 1, np.nan_to_num(law.lorenz(p)), 1))
    if scene.seen and scene.data.exact.all() and rows_of(scene.data).window:
        rows = rows_of(scene.data).in_order()
        units, totals = (np.cumsum([0, *weights]) for weights in (rows.count, rows.count * rows.lower))
        marks = some(units.size)
        ax.plot(units[marks] / units[-1], totals[marks] / totals[-1], color=DATA, linewidth=1, label="data")
    return finish(ax, "share of units, smallest first", f"share of total {scene.data.name}", legend=True)


def ttt(data: Result | Data | ArrayLike, ax: Axes | None = None) -> Axes:
    """The scaled total time on test. Above the diagonal the hazard rises, and below it the hazard falls."""
    observed = data_of(data)
    p, total = nonparametric.ttt(observed).to_numpy().T
    ax, marks = one(ax), some(p.size)
    ax.plot([0, p[-1]], [0, 1], color=GUIDE, linewidth=1, linestyle="--", label="constant hazard")
    ax.plot([0, *p[marks]], [0, *total[marks]], ".-", color=DATA, linewidth=1, markersize=4, label="data")
    return finish(ax, "share of units failed", f"share of total {observed.name} on test", legend=True)
