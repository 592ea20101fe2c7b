"""The summits of a likelihood or of a posterior, from many starts, by the cheapest way that is exact."""

import math
from collections.abc import Callable, Mapping
from typing import TypeAlias

import numpy as np

from ..laws.parameters import ExtremeValueIndex
from ..likelihood import subsample
from ..likelihood.groups import Integrated
from ..likelihood.likelihood import Likelihood
from ..likelihood.space import Space
from ..likelihood.subsample import Subsample
from ..numerics.array import Array
from ..numerics.ascent import Objective, Summit, climb, promising

ObjectiveOf: TypeAlias = Callable[[Likelihood], Objective]
"""Builds the function to climb, from a likelihood or from anything that stands in for it."""

_SPIKE = 1e-3
"""A shift stays this far from the smallest value, as a share of the gap to the next."""
_MOST_MATCHES, _MOST_SUMMITS = 10, 3
_OUT_OF_SIGHT = 200.0
"""A summit this far below the best, on a subsample that is matched at both, is given up."""
_TETHER = 10.0
"""The standard deviation, along each axis, of a penalty that keeps a search from running off."""
_WIDE = 1.5
"""Points at which to match a posterior are spread this many times as widely as it is."""


def search(
    objective: Objective,
    space: Space,
    starts: Array | None = None,
    also: Mapping[str, float] | None = None,
    **stops: float,
) -> list[Summit]:
    """The summits of an objective. Without `starts`, the family's own guesses suggest some.

    `stops` are the arguments of `climb` that end it sooner.
    """
    if starts is None:
        starts = promising(objective, space.grid(), 3 * len(space.axes))
    if also:
        starts = np.vstack([starts, space.coordinates(also)])
    return climb(objective, starts, space.reach, **stops)


def search_bounds(likelihood: Likelihood) -> dict[str, tuple[float, float]]:
    """A search keeps away from where the density is infinite at a value.

    That is at the end of the support for xi below -1, and at its start as a shift nears the smallest value.
    """
    indices = (p.name for p in likelihood.family.parameters if isinstance(p, ExtremeValueIndex))
    bounds = dict.fromkeys(indices, (-1.0, math.inf))
    if likelihood.has_spike():
        smallest, values = likelihood.smallest, likelihood.data.lower
        gap = np.min(values, where=values > smallest, initial=2 * smallest) - smallest
        bounds[str(likelihood.free_threshold)] = (0.0, smallest - max(_SPIKE * gap, 1e-13 * smallest))
    return bounds


def in_space(space: Space) -> ObjectiveOf:
    return lambda likelihood: lambda points: likelihood(space.values(points))


def tethered(objective_of: ObjectiveOf, spread: float = _TETHER) -> ObjectiveOf:
    """The objective less a normal penalty on each coordinate."""

    def of(likelihood: Likelihood) -> Objective:
        objective = objective_of(likelihood)
        return lambda points: objective(points) - (points**2).sum(axis=1) / (2 * spread**2)

    return of


def _steps(summit: Summit) -> Array:
    """A standard error along each axis of a summit, one a row. None is longer than 1."""
    bends, axes = np.linalg.eigh(summit.curvature)
    return (axes / np.sqrt(np.maximum(bends, 1))).T


def cloud(centre: Array, steps: Array, size: int) -> Array:
    """The centre, and points that are spread about it more widely than a normal law with these `steps`."""
    scores = _WIDE * np.random.default_rng(0).standard_normal((size - 1, centre.size))
    return np.vstack([centre, centre + scores @ steps])


def _homed(
    rows: Subsample, space: Space, objective_of: ObjectiveOf, summits: list[Summit], enough: float
) -> tuple[list[Summit], bool]:
    """The summits after each has been matched and climbed again in turn, and whether they settled.

    A match about a summit gives the subsample the full gradient there. So a summit that no longer moves is
    one of the full likelihood.
    """
    for _ in range(_MOST_MATCHES):
        if not summits:
            break
        summits = summits[:_MOST_SUMMITS]
        starts = np.array([summit.point for summit in summits])
        around = [summit.point + side * _steps(summit) / 4 for summit in summits for side in (1, -1)]
        objective = objective_of(rows.matched(space.values(np.vstack([starts, *around]))))
        before, summits = objective(starts).max(), search(objective, space, starts)
        summits = [summit for summit in summits if summit.height > summits[0].height - _OUT_OF_SIGHT]
        if summits and summits[0].height - before < enough:
            return summits, True
    return summits, False


def _points(summits: list[Summit]) -> Array | None:
    return np.array([summit.point for summit in summits]) if summits else None


def on_subsamples(
    likelihood: Likelihood, space: Space, objective_of: ObjectiveOf, also: Mapping[str, float] | None = None
) -> tuple[Subsample, list[Summit]]:
    """A subsample that is matched near the summits of an objective that cannot run off; and those."""
    rows = Subsample(likelihood)
    first = search(objective_of(rows.rough()), space, also=also, least_gain=1e-2)
    return rows, _homed(rows, space, objective_of, first, 1.0)[0]


def near_the_maximum(likelihood: Likelihood, space: Space) -> Likelihood:
    """A subsample that stands in for a large regression over the region of its confidence intervals."""
    rows, summits = on_subsamples(likelihood, space, tethered(in_space(space)))
    if not summits:
        return likelihood
    points = cloud(summits[0].point, _steps(summits[0]), subsample.points_needed(likelihood))
    return rows.matched(space.values(points))


def summits_of(
    likelihood: Likelihood,
    space: Space,
    objective_of: ObjectiveOf,
    also: Mapping[str, float] | None = None,
    **stops: float,
) -> list[Summit]:
    """The summits of an objective that is built on a likelihood, which may be costly."""
    starts = None
    if isinstance(likelihood, Integrated):
        # The groups taken as one give starts. Their spread has no effect there, and stays at its guess.
        pooled = search(tethered(objective_of, 2.0)(likelihood.pooled), space, least_gain=1e-2)
        starts = _points(pooled)
    elif likelihood.structure.varies_by_row and subsample.pays(likelihood):
        # A subsample may run off to a limit where the data do not, and no gradient would bring it back.
        rows, summits = on_subsamples(likelihood, space, tethered(objective_of), also)
        summits, has_settled = _homed(rows, space, objective_of, summits, 1e-6)
        if has_settled:
            return summits
        starts = _points(summits)
    return search(objective_of(likelihood), space, starts, also, **stops)
