"""Pictures of the parameters."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from scipy.ndimage import gaussian_filter
from scipy.special import chdtri

from ...data.data import rows_of
from ...errors import InputError, check_known, check_level
from ...estimators.result import Estimate, maximum_of
from ...estimators.search import search_bounds
from ...numerics.array import Array, Cells, quietly
from ...posterior.draws import in_order
from ...posterior.posterior import Posterior, fit_of
from ...regression.spelling import Spellings
from ..scope import has_marginal_prior, owner_of
from .style import FIT, GUIDE, OTHER, expect, finish, grid_of, one

_BINS = 120


class _Range(NamedTuple):
    """The bins of a parameter, even in its logarithm where it is positive, and a smoothing width in bins."""

    edges: Array
    log: bool
    width: float

    @property
    def centres(self) -> Array:
        return (
            np.sqrt(self.edges[1:]) * np.sqrt(self.edges[:-1])
            if self.log
            else (self.edges[1:] + self.edges[:-1]) / 2
        )


def _expect_parameters(post: Posterior) -> None:
    expect(post, Posterior, "bp.fit")
    if not post.parameters:
        raise InputError("An average has no parameters of its own. Use bp.plot.models, or fit one family.")


def _range(post: Posterior, name: str) -> _Range:
    draws, known = post[name], fit_of(post).model.bounds[name]
    bounds = (-np.inf, np.inf) if np.isnan(known[0]) else known
    log = bounds[0] >= 0
    forward, back = (np.log, np.exp) if log else (np.asarray, np.asarray)
    low, first, third, high = forward(draws.quantile([0.002, 0.25, 0.75, 0.998]))
    room = 0.15 * (high - low) + 1e-12
    ends = np.clip(back([low - room, high + room]), *bounds)
    edges = back(np.linspace(forward(ends[0]), forward(ends[1]), _BINS + 1))
    return _Range(
        edges, log, 0.8 * (third - first) * post.diagnostics.ess**-0.2 * _BINS / np.diff(forward(ends))[0]
    )


def _prior_masses(post: Posterior, name: str, bins: _Range) -> Array:
    """The prior probability of each bin. That of a reparameterized scale is by simulation."""
    owner, name = owner_of(post, name)
    prior = fit_of(owner).model.prior
    if name != prior.reparameterized:
        return np.diff(prior.marginals[name].cdf(bins.edges))
    draws = prior.draw(np.random.default_rng(0), 20_000)[name] if prior.proper else np.zeros(1)
    return gaussian_filter(np.histogram(draws, bins.edges)[0] / draws.size, 3 * bins.width, mode="nearest")


@quietly
def marginals(
    post: Posterior,
    parameters: str | Sequence[str] | None = None,
    axes: Axes | Sequence[Axes] | Cells | None = None,
    *,
    prob: float = 0.95,
) -> Cells:
    """Each parameter's posterior, with its HPD interval shaded and its prior dashed, on one axes each.

    A positive parameter is drawn as the density of its logarithm.
    """
    _expect_parameters(post)
    names = [parameters] if isinstance(parameters, str) else list(parameters or post.parameters)
    names = list(map(Spellings(post.parameters, {}), names))
    check_known("free parameter", names, post.parameters)
    row = grid_of(axes, 1, len(names), (3.0 * len(names) + 0.6, 2.8))[0]
    for ax, name in zip(row, names):
        bins, (lower, upper) = _range(post, name), in_order(post[name]).shortest(check_level(prob))
        x, heights = (
            bins.centres,
            gaussian_filter(
                np.histogram(post[name].values, bins.edges, weights=fit_of(post).weights)[0], bins.width
            ),
        )
        ax.plot(x, heights, color=FIT, label="posterior")
        ax.fill_between(
            x,
            heights,
            where=(x >= lower) & (x <= upper),
            color=FIT,
            alpha=0.25,
            linewidth=0,
            label=f"{100 * prob:g}% HPD",
        )
        if has_marginal_prior(post, name):
            ax.plot(x, _prior_masses(post, name, bins), color=OTHER, linestyle="--", label="prior")
        ax.set(xscale="log" if bins.log else "linear", yticks=[], ylim=(0, heights.max() * 1.45))
        finish(ax, name, "density" if ax is row[0] else "")
    row[0].legend(
        frameon=False, fontsize="small", loc="upper left", ncols=3, columnspacing=0.8, handlelength=1.4
    )
    return row


def pairs(post: Posterior, axes: Cells | None = None) -> Cells:
    """The regions that hold 50%, 80% and 95% of each pair of parameters, on a triangle of axes."""
    _expect_parameters(post)
    names, size = post.parameters, len(post.parameters) - 1
    if not size:
        raise InputError("A picture of pairs needs two free parameters. Use bp.plot.marginals.")
    grid, bins = (
        grid_of(axes, size, size, (2.4 * size + 2, 2.2 * size + 1.2)),
        {name: _range(post, name) for name in names},
    )
    for row, column in itertools.product(range(size), repeat=2):
        ax, x, y = grid[row, column], names[column], names[row + 1]
        if column > row:
            ax.set_visible(False)
            continue
        mass = np.histogram2d(
            post[y].values, post[x].values, (bins[y].edges, bins[x].edges), weights=fit_of(post).weights
        )[0]
        mass = gaussian_filter(mass, (1.2 * bins[y].width, 1.2 * bins[x].width))
        ordered = np.sort(mass.ravel())[::-1]
        levels = np.unique(
            [*ordered[np.searchsorted(np.cumsum(ordered) / mass.sum(), [0.95, 0.8, 0.5])], 2 * ordered[0]]
        )
        ax.contourf(bins[x].centres, bins[y].centres, mass, levels, colors=["#cce3f0", "#73b1d5", FIT])
        ax.set(xscale="log" if bins[x].log else "linear", yscale="log" if bins[y].log else "linear")
        finish(ax, x if row == size - 1 else "", "" if column else y)
    return grid


def _positive_grid(lower: float, value: float, upper: float, usual: float, ends_at_value: bool) -> Array:
    """Points around an interval, even in their logarithm. An open end is shown for two decades."""
    known = [end for end in (lower, value, upper) if 0 < end < np.inf] or [usual]
    is_closed = lower > 0 and upper < np.inf
    room = (max(known) / min(known)) ** 0.2 * (1.02 if is_closed else 1.5)
    above = room if upper < np.inf else 100
    return np.geomspace(
        min(known) / (room if lower else 100), max(known) * (1 if ends_at_value else above), 30
    )


def _signed_grid(lower: float, value: float, upper: float, size: float, least: float) -> Array:
    known = [end for end in (lower, value, upper) if np.isfinite(end)] or [0.0]
    room = 0.2 * np.ptp(known) if np.isfinite(upper - lower) else np.ptp(known) + 3 * size
    return np.linspace(max(min(known) - room, least), max(known) + room, 30)


def profile(estimate: Estimate, name: str, ax: Axes | None = None, *, prob: float = 0.95) -> Axes:
    """The profile log-likelihood of a parameter. Values above the dashed line form its interval."""
    expect(estimate, Estimate, "bp.estimate")
    (lower, upper), value = estimate.interval(name, prob, method="profile"), estimate.params[name]
    likelihood, ax = maximum_of(estimate).likelihood, one(ax)
    parameter = likelihood.family.parameter(name)
    log, threshold = parameter.lower == 0, name == likelihood.free_threshold and upper == value
    if log:
        usual = rows_of(estimate.data).typical if parameter.has_units else 1.0
        x = _positive_grid(lower, value, upper, usual, ends_at_value=threshold)
    else:
        least = search_bounds(likelihood).get(name, (-np.inf,))[0]
        x = _signed_grid(lower, value, upper, parameter.size, least)
    cut = chdtri(1 + threshold, 1 - prob) / 2
    ax.plot(x, estimate.profile(name, x) - estimate.loglik, color=FIT)
    ax.axhline(-cut, color=GUIDE, linestyle="--", linewidth=1, label=f"{100 * prob:g}% cut-off")
    ax.set(xscale="log" if log else "linear", ylim=(-2 * cut, 0.1 * cut))
    return finish(ax, name, "relative log-likelihood", legend=True)
