"""Profile-likelihood intervals, for a parameter or any function of the parameters.

The search maximizes the log-likelihood less a penalty on the quantity's distance from a goal. Wherever
that ends lies exactly on the profile, so moving the goal traces the profile out to the cut-off.
"""

import math
from collections.abc import Callable, Mapping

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


class _Open(Exception):
    """The quantity can grow without end inside the confidence region."""


@quietly
def profile_interval(found: Maximum, quantity: Quantity, prob: float) -> tuple[float, float]:
    """The range of a quantity over the parameters that a likelihood-ratio test does not reject."""
    name = found.likelihood.free_threshold
    # A threshold on its bound is known far better than the rest, and is held there.
    likelihood = found.likelihood.fixing({name: found.on_bound[name]} if name and name in found.on_bound else {})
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

    spread = np.vstack([peaks, np.clip(peaks[:1], -6, 6), grid])
    usable = spread[np.isfinite(level(spread))]
    if not len(usable):
        return (float(value(peaks)[0]),) * 2
    centre = level(usable[:1])[0]
    bends, axes = np.linalg.eigh(summits[0].curvature)
    nudges = 1e-3 * (axes / np.sqrt(np.maximum(bends, 1))).T
    first = float(np.clip(2e3 * np.nan_to_num(np.linalg.norm(level(usable[0] + nudges) - centre), nan=1), 1e-8, 1))

    def end(side: int) -> float:
        reached: dict[float, tuple[Array, float]] = {0.0: (usable[0], found.loglik - cut)}

        def margin(distance: float) -> float:
            def objective(points: Array) -> Array:
                heights, levels = height(points), side * (level(points) - centre)
                if np.any((heights >= cut) & (levels > _ENDLESS)):
                    raise _Open
                return np.nan_to_num(heights - 25 * ((levels - distance) / first) ** 2, nan=-np.inf, neginf=-np.inf)

            if distance not in reached:
                nearest = reached[min(reached, key=lambda other: abs(other - distance))][0]
                summit = search(objective, space, np.vstack([nearest, peaks, promising(objective, grid, 2)]))[0]
                above = height(summit.point[None])[0] - cut
                # Only the edge of the search holds the quantity back.
                if np.any((np.abs(summit.point) >= space.reach) & (summit.gradient * np.sign(summit.point) > 0.01)):
                    if above > 0 or distance == min(d for d in (*reached, distance) if reached.get(d, (0, -1))[1] < 0):
                        raise _Open
                reached[distance] = summit.point, above
            return reached[distance][1]

        try:
            near, far = 0.0, first
            while margin(far) > 0 and far < 100:
                near, far = far, 2 * far
            goal = brentq(margin, near, far, xtol=1e-7 * first) if margin(far) <= 0 else far
            margin(goal)
            return float(value(reached[goal][0][None])[0])
        except _Open:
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
