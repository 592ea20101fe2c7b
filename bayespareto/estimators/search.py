"""The local maxima of a likelihood or a posterior, from many starts, by the cheapest exact way."""

import math
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np

from ..laws.parameters import ExtremeValueIndex
from ..likelihood import expansion, subsample
from ..likelihood.groups import Integrated
from ..likelihood.likelihood import Likelihood
from ..likelihood.space import Space
from ..likelihood.subsample import Subsample
from ..numerics.array import Array
from ..numerics.ascent import LocalMaximum, Objective, newton_ascent, promising

ObjectiveOf: TypeAlias = Callable[[Likelihood], Objective]
"""Builds the function to maximize, from a likelihood or from a surrogate for it."""

_SPIKE = 1e-3
"""A shift stays this far from the smallest value, as a share of the gap to the next."""
_WIDE = 1.5
"""Points at which to match a posterior are spread this many times as widely as it is."""
_PENALTY_SD = 2.0
"""Of each coordinate, in a first search on a cheaper likelihood. Set by judgement."""


def search(
    objective: Objective,
    space: Space,
    starts: Array | None = None,
    also: Mapping[str, float] | None = None,
    **options: Any,
) -> list[LocalMaximum]:
    """The local maxima of an objective. Without `starts`, the family's own guesses suggest some.

    `options` are those of `newton_ascent`.
    """
    if starts is None:
        starts = promising(objective, space.grid(), 3 * len(space.axes))
    if also:
        starts = np.vstack([starts, space.coordinates(also)])
    return newton_ascent(objective, starts, space.reach, **options)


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


def penalized(objective_of: ObjectiveOf, spread: float) -> ObjectiveOf:
    """The objective less a normal penalty on each coordinate."""

    def of(likelihood: Likelihood) -> Objective:
        objective = objective_of(likelihood)
        return lambda points: objective(points) - (points**2).sum(axis=1) / (2 * spread**2)

    return of


def cloud(centre: Array, steps: Array, size: int) -> Array:
    """The centre, and points that are more spread than a normal distribution with these standard `steps`."""
    scores = _WIDE * np.random.default_rng(0).standard_normal((size - 1, centre.size))
    return np.vstack([centre, centre + scores @ steps])


def _points(optima: list[LocalMaximum]) -> Array | None:
    return np.array([optimum.point for optimum in optima]) if optima else None


def _ascended(
    likelihood: Likelihood,
    space: Space,
    objective_of: ObjectiveOf,
    starts: Array | None,
    also: Mapping[str, float] | None,
    **stops: float,
) -> list[LocalMaximum]:
    def near(point: Array) -> Objective:
        return objective_of(expansion.expanded(likelihood, space.values(point)))

    helped = near if expansion.pays(likelihood) else None
    return search(objective_of(likelihood), space, starts, also, near=helped, **stops)


def local_maxima(
    likelihood: Likelihood,
    space: Space,
    objective_of: ObjectiveOf,
    also: Mapping[str, float] | None = None,
    **stops: float,
) -> list[LocalMaximum]:
    """The local maxima of an objective that is built on a likelihood.

    Where that is costly, the starts are tried on a cheaper one, and the search goes on from its maxima.
    A penalty keeps that one from a limit, from which no gradient would bring the true search back.
    """
    starts = None
    if isinstance(likelihood, Integrated):
        # The groups taken as one. Their spread has no effect there, and stays near its guess.
        pooled = penalized(objective_of, _PENALTY_SD)(likelihood.pooled)
        starts = _points(search(pooled, space, least_gain=0.01))
    elif likelihood.structure.varies_by_row and subsample.pays(likelihood):
        rough = Subsample(likelihood).rough()
        worth = likelihood.nodes / rough.nodes  # each of its rows counts this many times over
        objective = penalized(objective_of, _PENALTY_SD / math.sqrt(worth))
        starts = _points(_ascended(rough, space, objective, None, None, least_gain=0.1 * worth))
    return _ascended(likelihood, space, objective_of, starts, also, **stops)


def near_the_maximum(likelihood: Likelihood, space: Space) -> Likelihood:
    """A subsample that matches a large regression over the region of its confidence intervals."""
    optima = local_maxima(likelihood, space, in_space(space))
    if not optima:
        return likelihood
    points = cloud(optima[0].point, optima[0].covariance_factor(1.0).T, subsample.points_needed(likelihood))
    return Subsample(likelihood).matched(space.values(points))
