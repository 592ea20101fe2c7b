"""Profile-likelihood intervals, for a parameter or any function of the parameters.

The search maximizes the log-likelihood less a penalty on the quantity's distance from a goal. Wherever
that ends lies exactly on the profile, so moving the goal traces the profile out to the cut-off.
"""

import contextlib
import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import chdtri

from ..likelihood.likelihood import Likelihood
from ..likelihood.space import space_of
from ..numerics.array import Array, quietly
from ..numerics.ascent import promising
from .maximum import Maximum, search, search_bounds, supremum

Quantity = Callable[[Mapping[str, Array]], Array]
"""Maps a batch of the free parameters to a quantity."""

_ENDLESS = 35.0


class _Reached(NamedTuple):
    """A point on the profile, its height above the cut-off, and whether only the search's edge holds it."""

    point: Array
    margin: float
    walled: bool


class _Open(Exception):
    """The quantity can grow without end inside the confidence region."""


@quietly
def profile_interval(found: Maximum, quantity: Quantity, prob: float) -> tuple[float, float]:
    """The range of a quantity over the parameters that a likelihood-ratio test does not reject."""
    name = found.likelihood.free_threshold
    # A threshold on its bound is known far better than the rest, and is held there.
    likelihood = found.likelihood.fixing(
        {name: found.on_bound[name]} if name and name in found.on_bound else {}
    )
    space, cut = space_of(likelihood, search_bounds(likelihood)), found.loglik - chdtri(1, 1 - prob) / 2

    def height(points: Array) -> Array:
        return likelihood(space.values(points))

    def value(points: Array) -> Array:
        return np.broadcast_to(quantity({**likelihood.fixed, **space.values(points)}), len(points))

    summits = [summit for summit in search(height, space) if summit.height > cut]
    if not summits:
        return math.nan, math.nan
    peaks, grid = np.array([summit.point for summit in summits]), space.grid()
    logged = not np.any(value(np.vstack([peaks, grid])) < 0)
    size = 1.0 if logged else max(abs(value(peaks)[0]), 0.1)

    def level(points: Array) -> Array:
        return np.log(value(points)) if logged else np.arcsinh(value(points) / size)

    known = level(np.vstack([peaks[:1], grid]))
    middle = np.median(known[np.isfinite(known)]) if np.isfinite(known).any() else 0.0
    inside = peaks[:1]
    if not np.isfinite(known[0]):
        # The quantity is infinite at the maximum, as a mean can be. Start from where it is not.
        finite = search(
            lambda points: np.where(abs(level(points) - middle) < 8, height(points), -np.inf), space
        )
        inside = np.array([summit.point for summit in finite if summit.height > cut])[:1]
        if not len(inside):
            return (float(value(peaks)[0]),) * 2
    centre = level(inside)[0]
    bends, axes = np.linalg.eigh(summits[0].curvature)
    nudges = 1e-3 * (axes / np.sqrt(np.maximum(bends, 1))).T
    first = float(
        np.clip(2e3 * np.nan_to_num(np.linalg.norm(level(inside + nudges) - centre), nan=1), 1e-8, 1)
    )

    def end(side: int) -> float:
        reached = {0.0: _Reached(inside[0], height(inside)[0] - cut, False)}

        def reach(distance: float) -> _Reached:
            def objective(points: Array) -> Array:
                heights, levels = height(points), side * (level(points) - centre)
                if np.any((heights >= cut) & (levels > _ENDLESS)):
                    raise _Open
                return np.nan_to_num(
                    heights - 25 * ((levels - distance) / first) ** 2, nan=-np.inf, neginf=-np.inf
                )

            if distance not in reached:
                nearest = reached[min(reached, key=lambda other: abs(other - distance))].point
                summit = search(objective, space, np.vstack([nearest, peaks, promising(objective, grid, 2)]))[
                    0
                ]
                pressing = (np.abs(summit.point) >= space.reach) & (
                    summit.gradient * np.sign(summit.point) > 0.01
                )
                reached[distance] = _Reached(
                    summit.point, height(summit.point[None])[0] - cut, pressing.any()
                )
            return reached[distance]

        with contextlib.suppress(_Open):
            near, far = 0.0, first
            while (last := reach(far)).margin > 0 and not last.walled and far < 100:
                near, far = far, 2 * far
            if last.margin <= 0:
                last = reach(brentq(lambda distance: reach(distance).margin, near, far, xtol=1e-7 * first))
            if not last.walled:
                return float(value(last.point[None])[0])
        return math.inf if side > 0 else 0.0 if logged else -math.inf

    return end(-1), end(1)


def profile_heights(likelihood: Likelihood, name: str, values: Array) -> Array:
    """The highest log-likelihood at each value of one parameter."""

    def at(value: float) -> float:
        held = likelihood.fixing({name: value})
        if name == likelihood.free_threshold and value > likelihood.smallest:
            return -math.inf
        return supremum(held).loglik

    return np.array([at(float(value)) for value in values.flat]).reshape(values.shape)


def threshold_interval(found: Maximum, name: str, prob: float) -> tuple[float, float]:
    """Where the density jumps at a threshold, twice the fall in log-likelihood has two degrees of freedom."""
    top, cut = found.params[name], found.loglik + math.log1p(-prob)

    def margin(depth: float) -> float:
        return float(profile_heights(found.likelihood, name, np.array(top * math.exp(-depth)))) - cut

    depth = 0.1
    while margin(depth) > 0:
        if (depth := 4 * depth) > 500:
            return 0.0, top
    return top * math.exp(-brentq(margin, 0, depth, xtol=1e-12)), top
