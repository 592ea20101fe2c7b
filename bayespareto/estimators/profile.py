"""Profile-likelihood intervals, for a parameter or any function of the parameters.

The interval is the range of the quantity over the confidence region, where the log-likelihood exceeds a
cut-off. A function cannot be held fixed as a parameter can, so this uses a quadratic penalty: it maximizes
the log-likelihood less a penalty on the quantity's distance from a target. Any such maximum lies exactly on
the profile, and the target is moved outward until the profile crosses the cut-off.
"""

import contextlib
import functools
import math
from collections.abc import Callable, Mapping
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
"""The log-likelihood that it costs to miss the target by one step, which is about two standard errors."""
_LARGEST_ERROR = 1e-3
"""In the log-likelihood at an end, which moves it by 0.0005 of a standard error."""
_UNBOUNDED = 35.0
"""A quantity that can move by a factor of exp(35), about 1e15, has no end that floating point could tell."""
_MOST_BRANCHES = 4


class _Unbounded(Exception):
    """The quantity can grow without end inside the confidence region."""


class _Negative(Exception):
    """The quantity was taken to be positive, and has turned out negative somewhere."""


class _PoorSubsample(Exception):
    """A subsample's likelihood does not agree with that of all the rows at an end."""


class _Region:
    """A confidence region, in unconstrained coordinates, and a quantity over it."""

    def __init__(self, likelihood: Likelihood, quantity: Quantity, cutoff: float, signed: bool) -> None:
        self.likelihood = likelihood
        self.quantity = quantity
        self.cutoff = cutoff
        self.space = space_of(likelihood, search_bounds(likelihood))
        self.grid = self.space.grid()
        self.optima = [optimum for optimum in search(self.loglik, self.space) if optimum.height > cutoff]
        self.modes = np.reshape([optimum.point for optimum in self.optima], (-1, self.grid.shape[1]))
        # The sign is also tried far out along each axis, since the grid holds every slope at 0.
        axes = np.eye(self.grid.shape[1])
        probes = [mode + length * axes for mode in self.modes[:1] for length in (-10, -1, 1, 10)]
        self.positive = not signed and not np.any(self.value(np.vstack([self.modes, self.grid, *probes])) < 0)
        self.unit = 1.0
        if self.optima and not self.positive:
            below, above = (self.value(self.modes[0] + h * axes) for h in (-1e-3, 1e-3))
            slope = float(np.linalg.norm(above - below) / 2e-3)
            self.unit = slope if 0 < slope < np.inf else 1.0

    def loglik(self, points: Array) -> Array:
        return self.likelihood(self.space.values(points))

    def value(self, points: Array) -> Array:
        values = {**self.likelihood.fixed, **self.space.values(points)}
        return np.broadcast_to(self.quantity(values), len(points))

    def transformed(self, points: Array) -> Array:
        """The quantity's logarithm; or, if it can be negative, its arcsinh in units of its slope."""
        values = self.value(points)
        if not self.positive:
            return np.arcsinh(values / self.unit)
        if np.any(values < 0):
            raise _Negative
        return np.log(values)

    def start(self) -> Array | None:
        """A point of the region at which the quantity is finite, as a mean may not be at the maximum."""
        known = self.transformed(np.vstack([self.modes[:1], self.grid]))
        if np.isfinite(known[0]):
            return self.modes[0]
        middle = np.median(known[np.isfinite(known)]) if np.isfinite(known).any() else 0.0

        def where_moderate(points: Array) -> Array:
            return np.where(abs(self.transformed(points) - middle) < 8, self.loglik(points), -np.inf)

        optima = search(where_moderate, self.space)
        return next((optimum.point for optimum in optima if optimum.height > self.cutoff), None)

    def step(self, start: Array) -> float:
        """About two standard errors of the transformed quantity, by the delta method, and at most 1."""
        eigenvalues, eigenvectors = np.linalg.eigh(self.optima[0].curvature)
        nudges = 1e-3 * (eigenvectors / np.sqrt(np.maximum(eigenvalues, 1))).T
        changes = self.transformed(start + nudges) - self.transformed(start[None])
        shortest = 1e-8 if eigenvalues.min() > 1e-3 else 1e-3  # on a flat ridge the Hessian is no guide
        return float(np.clip(2e3 * np.nan_to_num(np.linalg.norm(changes), nan=1), shortest, 1))


class _ProfilePoint(NamedTuple):
    """`margin` is its log-likelihood above the cut-off. `at_edge` says that the search's range held it."""

    point: Array
    margin: float
    at_edge: bool = False


class _Branch:
    """A branch of the profile, followed from a point to one `side`: -1 is down, and 1 is up.

    A distance is that of the transformed quantity from its value at the start. `farthest` is the most
    distant point of the region that any search has met.
    """

    def __init__(self, region: _Region, start: Array, side: int, step: float) -> None:
        self.region = region
        self.side = side
        self.step = step
        self.origin = region.transformed(start[None])[0]
        self.solved = {0.0: _ProfilePoint(start, region.loglik(start[None])[0] - region.cutoff)}
        self.farthest = start
        self.farthest_distance = 0.0

    def _penalized(self, target: float, points: Array) -> Array:
        loglik = self.region.loglik(points)
        distances = self.side * (self.region.transformed(points) - self.origin)
        inside = np.where((loglik > self.region.cutoff) & (distances > -np.inf), distances, -np.inf)
        if inside.max() > _UNBOUNDED:
            raise _Unbounded
        if inside.max() > self.farthest_distance:
            self.farthest = points[inside.argmax()]
            self.farthest_distance = inside.max()
        penalty = _PENALTY * ((distances - target) / self.step) ** 2
        return np.nan_to_num(loglik - penalty, nan=-np.inf, neginf=-np.inf)

    def at(self, target: float) -> _ProfilePoint:
        """The maximum of the penalized log-likelihood, for a target distance."""
        region = self.region
        solved = self.solved
        if target in solved:
            return solved[target]
        objective = functools.partial(self._penalized, target)
        before = solved[max(other for other in solved if other < target)].point
        if target > max(solved):
            starts = np.vstack([before, self.farthest, region.modes, promising(objective, region.grid, 3)])
        else:  # both neighbours came from wide searches, so this needs none
            starts = np.array([before, solved[min(other for other in solved if other > target)].point])
        solved[target] = _ProfilePoint(solved[min(solved, key=lambda other: abs(other - target))].point, -1.0)
        for point, _, gradient, *_ in search(objective, region.space, starts)[:1]:
            at_edge = np.any((np.abs(point) >= region.space.reach) & (gradient * np.sign(point) > 0.01))
            margin = region.loglik(point[None])[0] - region.cutoff
            solved[target] = _ProfilePoint(point, margin, bool(at_edge))
        return solved[target]

    def crossing(self) -> _ProfilePoint:
        """Where the branch crosses the cut-off; or its last point, if it never does."""
        near, far = 0.0, self.step
        while (last := self.at(far)).margin > 0 and not last.at_edge and far < 100:
            pair = np.array([last.point, self.at(near).point])
            if near and np.ptp(self.region.transformed(pair)) < 1e-7 * self.step:
                break  # the quantity itself is bounded
            near, far = far, 2 * far
        if last.margin > 0:
            return last
        return self.at(brentq(lambda target: self.at(target).margin, near, far, xtol=1e-6 * self.step))


def _extreme_point(region: _Region, start: Array, side: int, step: float) -> Array:
    """Where the quantity is least or greatest. If a branch met a farther one, that is followed in turn."""
    for _ in range(_MOST_BRANCHES):
        branch = _Branch(region, start, side, step)
        last = branch.crossing()
        start = branch.farthest
        reached, farthest = side * region.transformed(np.array([last.point, start]))
        if reached >= farthest - 1e-3 * step and last.margin > -1e-2:
            if last.at_edge:
                raise _Unbounded
            return last.point
    return start


def _end(region: _Region, start: Array, side: int, step: float) -> float:
    likelihood = region.likelihood
    is_subsample = bool(likelihood.whole) and likelihood.structure.varies_by_row
    try:
        point = _extreme_point(region, start, side, step)[None]
    except _Unbounded:
        if is_subsample:
            raise _PoorSubsample from None
        return 0.0 if side < 0 and region.positive else side * math.inf
    if is_subsample:
        error = likelihood.in_full()(region.space.values(point)) - region.loglik(point)
        if not abs(error[0]) < _LARGEST_ERROR:
            raise _PoorSubsample
    return float(region.value(point)[0])


def _ends(
    likelihood: Likelihood, quantity: Quantity, cutoff: float, signed: bool = False
) -> tuple[float, float]:
    region = _Region(likelihood, quantity, cutoff, signed)
    if not region.optima:
        return math.nan, math.nan
    try:
        if (start := region.start()) is None:
            return (float(region.value(region.modes)[0]),) * 2
        step = region.step(start)
        return _end(region, start, -1, step), _end(region, start, 1, step)
    except _Negative:
        return _ends(likelihood, quantity, cutoff, signed=True)


@quietly
def profile_interval(likelihood: Likelihood, quantity: Quantity, cutoff: float) -> tuple[float, float]:
    """The range of a quantity where the log-likelihood exceeds `cutoff`; NaN if no such place is found."""
    if likelihood.structure.varies_by_row and subsample.pays(likelihood):
        with contextlib.suppress(_PoorSubsample):
            surrogate = near_the_maximum(likelihood, space_of(likelihood, search_bounds(likelihood)))
            ends = _ends(surrogate, quantity, cutoff)
            if not math.isnan(ends[0]):
                return ends
    return _ends(likelihood, quantity, cutoff)


def profile_loglik(likelihood: Likelihood, name: str, value: float) -> float:
    """The profile log-likelihood of one parameter, by a global fit of the others."""
    if name == likelihood.free_threshold and value > likelihood.smallest:
        return -math.inf
    held = likelihood.fixing({name: value})
    try:
        return supremum(held).loglik
    except NoMaximum:
        if held.has_spike():  # it is unbounded, and has no local maximum
            return math.nan
        raise


def widened(likelihood: Likelihood, name: str, end: float, side: int, cutoff: float) -> float:
    """The end of a positive parameter's interval, moved outward while a global fit there is above `cutoff`.

    Such a fit also tries the family's bounds and limits, which a branch of the profile can miss.
    """

    @functools.cache
    def margin(distance: float) -> float:
        return max(profile_loglik(likelihood, name, end * math.exp(side * distance)) - cutoff, -1e3)

    near, far = 0.0, 0.02
    with contextlib.suppress(NoMaximum):
        if not 0 < end < math.inf or margin(near) < 5e-5:
            return end
        while far < 100 and margin(far) > 0:
            near, far = far, 3 * far
        if far < 100:
            return end * math.exp(side * brentq(margin, near, far, xtol=1e-9))
    return math.inf if side > 0 else 0.0
