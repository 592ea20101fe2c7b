"""Profile-likelihood intervals, for a parameter or any function of the parameters.

The search maximizes the log-likelihood less a penalty on the quantity's distance from a goal. Wherever
that ends lies exactly on the profile, so moving the goal traces the profile out to the cut-off.
"""

import contextlib
import functools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from ..likelihood import subsample
from ..likelihood.likelihood import Likelihood
from ..likelihood.space import space_of
from ..numerics.array import Array, Numeric, quietly
from ..numerics.ascent import promising
from .maximum import NoMaximum, supremum
from .search import near_the_maximum, search, search_bounds

Quantity = Callable[[Mapping[str, Numeric]], Array]
"""Maps a batch of the parameters to a quantity."""

_PENALTY = 25.0
"""The log-likelihood that it costs to miss the goal by one stride."""
_LARGEST_ERROR = 1e-3
"""In the log-likelihood at an end, which moves it by 0.0005 of a standard error."""
_ENDLESS = 35.0
"""A quantity that can move by a factor of exp(35), about 1e15, has no end that floating point could tell."""


class _Reached(NamedTuple):
    """A point on the profile, its height above the cut-off, and whether only the search's edge holds it."""

    point: Array
    margin: float
    walled: bool


@dataclass
class _Farthest:
    """The most extreme point met inside the region, and how far the quantity's level has moved there."""

    distance: float
    point: Array


class _Open(Exception):
    """The quantity can grow without end inside the confidence region."""


class _Signed(Exception):
    """The quantity was taken to be positive, and has turned out negative somewhere."""


class _Astray(Exception):
    """A subsample that stood in for the rows does not agree with them at an end."""


class _Region:
    """The parameters whose log-likelihood exceeds `cut`, and a quantity over them."""

    def __init__(self, likelihood: Likelihood, quantity: Quantity, cut: float, signed: bool) -> None:
        self.likelihood, self.quantity, self.cut = likelihood, quantity, cut
        self.space = space_of(likelihood, search_bounds(likelihood))
        self.grid = self.space.grid()
        self.optima = [optimum for optimum in search(self.height, self.space) if optimum.height > cut]
        self.peaks = np.reshape([optimum.point for optimum in self.optima], (-1, self.grid.shape[1]))
        # Signs are tried far out along each axis, since a grid holds every slope at 0.
        ways = np.eye(self.grid.shape[1])
        probes = [peak + length * ways for peak in self.peaks[:1] for length in (-10, -1, 1, 10)]
        self.positive = not signed and not np.any(self.value(np.vstack([self.peaks, self.grid, *probes])) < 0)
        self.unit = 1.0
        if self.optima and not self.positive:
            # Near 0 the level is linear, over about as far as a step of 1 along the axes moves the quantity.
            change = np.linalg.norm(
                np.diff([self.value(self.peaks[0] + h * ways) for h in (-1e-3, 1e-3)], axis=0)
            )
            self.unit = float(change / 2e-3) if 0 < change < np.inf else 1.0

    def height(self, points: Array) -> Array:
        return self.likelihood(self.space.values(points))

    def value(self, points: Array) -> Array:
        values = {**self.likelihood.fixed, **self.space.values(points)}
        return np.broadcast_to(self.quantity(values), len(points))

    def level(self, points: Array) -> Array:
        """The quantity on a scale that makes it about normal."""
        values = self.value(points)
        if not self.positive:
            return np.arcsinh(values / self.unit)
        if np.any(values < 0):
            raise _Signed
        return np.log(values)

    def start(self) -> Array | None:
        """A point of the region at which the quantity is finite, as a mean may not be at the maximum."""
        known = self.level(np.vstack([self.peaks[:1], self.grid]))
        if np.isfinite(known[0]):
            return self.peaks[0]
        middle = np.median(known[np.isfinite(known)]) if np.isfinite(known).any() else 0.0
        finite = search(
            lambda u: np.where(abs(self.level(u) - middle) < 8, self.height(u), -np.inf), self.space
        )
        return next((optimum.point for optimum in finite if optimum.height > self.cut), None)

    def stride(self, start: Array) -> float:
        """About how far the level can go, by the curvature at the maximum."""
        bends, axes = np.linalg.eigh(self.optima[0].curvature)
        changes = self.level(start + 1e-3 * (axes / np.sqrt(np.maximum(bends, 1))).T) - self.level(
            start[None]
        )
        two_standard_errors = 2e3 * np.nan_to_num(
            np.linalg.norm(changes), nan=1
        )  # the probes were 1e-3 of one
        shortest = 1e-8 if bends.min() > 1e-3 else 1e-3  # on a level ridge the curvature is no guide
        return float(np.clip(two_standard_errors, shortest, 1))

    def _trace(self, start: Array, side: int, stride: float, farthest: _Farthest) -> _Reached:
        """Follow the profile from a point to the cut-off. `farthest` keeps the extreme point met inside."""
        centre = self.level(start[None])[0]
        reached = {0.0: _Reached(start, self.height(start[None])[0] - self.cut, False)}

        def objective(distance: float, points: Array) -> Array:
            heights, levels = self.height(points), side * (self.level(points) - centre)
            inside = np.where((heights > self.cut) & (levels > -np.inf), levels, -np.inf)
            if inside.max() > _ENDLESS:
                raise _Open
            if inside.max() > farthest.distance:
                farthest.distance, farthest.point = inside.max(), points[inside.argmax()]
            return np.nan_to_num(
                heights - _PENALTY * ((levels - distance) / stride) ** 2, nan=-np.inf, neginf=-np.inf
            )

        def reach(distance: float) -> _Reached:
            if distance not in reached:
                nearest = reached[min(reached, key=lambda other: abs(other - distance))].point
                goal = functools.partial(objective, distance)
                if distance > max(reached):
                    starts = np.vstack([nearest, farthest.point, self.peaks, promising(goal, self.grid, 3)])
                else:  # between two points that came from searches far and wide
                    before = max(other for other in reached if other < distance)
                    after = min(other for other in reached if other > distance)
                    starts = np.array([reached[before].point, reached[after].point])
                reached[distance] = _Reached(nearest, -1.0, False)
                for point, _, gradient, *_ in search(goal, self.space, starts)[:1]:
                    pressing = (np.abs(point) >= self.space.reach) & (gradient * np.sign(point) > 0.01)
                    reached[distance] = _Reached(
                        point, self.height(point[None])[0] - self.cut, bool(pressing.any())
                    )
            return reached[distance]

        near, far = 0.0, stride
        while (last := reach(far)).margin > 0 and not last.walled and far < 100:
            if near and np.ptp(self.level(np.array([last.point, reach(near).point]))) < 1e-7 * stride:
                break  # the quantity has a bound of its own
            near, far = far, 2 * far
        if last.margin > 0:
            return last
        return reach(brentq(lambda distance: reach(distance).margin, near, far, xtol=1e-6 * stride))

    @property
    def _is_subsample(self) -> bool:
        return bool(self.likelihood.whole) and self.likelihood.structure.varies_by_row

    def _value_at_end(self, point: Array) -> float:
        if self._is_subsample:
            error = self.likelihood.in_full()(self.space.values(point[None])) - self.height(point[None])
            if not abs(error[0]) < _LARGEST_ERROR:
                raise _Astray
        return float(self.value(point[None])[0])

    def end(self, start: Array, side: int, stride: float) -> float:
        with contextlib.suppress(_Open):
            # The profile can have several branches. If a farther one was met on the way, go on from there.
            for _ in range(4):
                farthest = _Farthest(0.0, start)
                last = self._trace(start, side, stride, farthest)
                start = farthest.point
                traced, extreme = side * self.level(np.array([last.point, start]))
                settled = traced >= extreme - 1e-3 * stride and last.margin > -1e-2
                if settled:
                    break
            if not (settled and last.walled):
                return self._value_at_end(last.point if settled else start)
        if self._is_subsample:
            raise _Astray
        least = 0.0 if self.positive else -math.inf
        return math.inf if side > 0 else least


def _ends(region: _Region) -> tuple[float, float]:
    if not region.optima:
        return math.nan, math.nan
    if (start := region.start()) is None:
        return (float(region.value(region.peaks)[0]),) * 2
    stride = region.stride(start)
    return region.end(start, -1, stride), region.end(start, 1, stride)


@quietly
def profile_interval(likelihood: Likelihood, quantity: Quantity, cut: float) -> tuple[float, float]:
    """The range of a quantity where the log-likelihood exceeds `cut`; NaN if no such place is found."""
    if likelihood.structure.varies_by_row and subsample.pays(likelihood):
        with contextlib.suppress(_Astray):
            near = near_the_maximum(likelihood, space_of(likelihood, search_bounds(likelihood)))
            if not math.isnan((ends := _range(near, quantity, cut))[0]):
                return ends
    return _range(likelihood, quantity, cut)


def _range(likelihood: Likelihood, quantity: Quantity, cut: float) -> tuple[float, float]:
    try:
        return _ends(_Region(likelihood, quantity, cut, signed=False))
    except _Signed:
        return _ends(_Region(likelihood, quantity, cut, signed=True))


def profile_heights(likelihood: Likelihood, name: str, values: Array) -> Array:
    """The highest log-likelihood at each value of one parameter."""

    def at(value: float) -> float:
        if name == likelihood.free_threshold and value > likelihood.smallest:
            return -math.inf
        held = likelihood.fixing({name: value})
        try:
            return supremum(held).loglik
        except NoMaximum:
            if held.has_spike():  # there is no peak short of it
                return math.nan
            raise

    return np.array([at(float(value)) for value in values.flat]).reshape(values.shape)


def extended(likelihood: Likelihood, name: str, end: float, side: int, cut: float) -> float:
    """The end of a positive parameter's interval, moved outward while a global refit there still passes."""

    @functools.cache
    def margin(step: float) -> float:
        return max(
            float(profile_heights(likelihood, name, np.array(end * math.exp(side * step)))) - cut, -1e3
        )

    near, far = 0.0, 0.02
    with contextlib.suppress(NoMaximum):
        if not 0 < end < math.inf or margin(near) < 5e-5:
            return end
        while far < 100 and margin(far) > 0:
            near, far = far, 3 * far
        if far < 100:
            return end * math.exp(side * brentq(margin, near, far, xtol=1e-9))
    return math.inf if side > 0 else 0.0
