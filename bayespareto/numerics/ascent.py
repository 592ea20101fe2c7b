"""The maxima of a function of a few variables, by Newton's method from many starts at once.

The function takes a batch of points, so a whole stencil of differences costs one call. The stencil
follows the eigenvectors of the last Hessian, which keeps it accurate on a narrow ridge.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .array import Array, Ints, Mask, quietly

Objective = Callable[[Array], Array]
"""Maps points, one a row, to their heights; -inf where there is none."""

_WIDEST = 3e-3
_MOST_STEPS = 300
_SHORT_STEP, _MOST_SURPRISE, _LAST_GAIN = 1.5, 5.0, 1e-3
# Each trial step is Newton's, stretched along the flattest direction, capped, and then shrunk.
_STRETCH, _CAP, _SHRINK = np.array(
    [
        (1, 1, 1),
        (1, 3, 1),
        (3, 8, 1),
        (1, 0.25, 1),
        (1, 0.04, 1),
        (1, 1, 0.3),
        (1, 0.2, 0.05),
        (1, 0.04, 0.003),
    ]
).T[:, :, None]


class LocalMaximum(NamedTuple):
    """Where a climb ended. `curvature` is minus the Hessian."""

    point: Array
    height: float
    gradient: Array
    curvature: Array
    settled: bool


@functools.cache
def _pairs(size: int) -> tuple[Ints, ...]:
    return np.triu_indices(size, 1)


@functools.cache
def stencil(size: int) -> Array:
    """Unit steps along each axis and each pair of axes, and then the same steps backward."""
    first, second = _pairs(size)
    half = np.vstack([np.eye(size), np.eye(size)[first] + np.eye(size)[second]])
    return np.vstack([half, -half])


def slopes_and_bends(up: Array, down: Array, size: int) -> tuple[Array, Array]:
    """Gradients and minus the Hessians, from the rises over each half of the `stencil`."""
    (first, second), bend = _pairs(size), -(up + down)
    matrix = np.empty((*bend.shape[:-1], size, size))
    matrix[..., range(size), range(size)] = bend[..., :size]
    matrix[..., first, second] = matrix[..., second, first] = (
        bend[..., size:] - bend[..., first] - bend[..., second]
    ) / 2
    return (up - down)[..., :size] / 2, matrix


def _within(values: Array, reach: Array | float) -> Array:
    """np.clip takes several times as long on a small array."""
    return np.minimum(np.maximum(values, -reach), reach)


def _differentiate(f: Objective, x: Array, height: Array, axes: Array, widths: Array) -> tuple[Array, Array]:
    """Gradients and minus the Hessians, from differences along the columns of `axes`."""
    starts, size = x.shape
    points = x[:, None] + stencil(size) @ (axes * widths[:, None]).mT
    rises = f(points.reshape(-1, size)).reshape(starts, 2, -1) - height[:, None, None]
    if not np.isfinite(rises).all():
        # Beside a wall, the side that exists gives the slope.
        rises = np.where(rises > -np.inf, rises, -rises[:, ::-1])
        rises = np.where(np.isfinite(rises).all(axis=1, keepdims=True), rises, 0.0)
    slope, bend = slopes_and_bends(rises[:, 0], rises[:, 1], size)
    dual = axes / widths[:, None]
    return (dual @ slope[..., None])[..., 0], _within(dual @ bend @ dual.mT, 1e200)


def _differentiate_each(
    near: Callable[[Array], Objective], x: Array, axes: Array, widths: Array
) -> tuple[Array, Array]:
    found = []
    for own in (slice(i, i + 1) for i in range(len(x))):
        f = near(x[own][0])
        found.append(_differentiate(f, x[own], f(x[own]), axes[own], widths[own]))
    gradients, curvatures = zip(*found)
    return np.concatenate(gradients), np.concatenate(curvatures)


def _widths(bends: Array, height: Array) -> Array:
    """Steps that change the height by far more than its rounding error, and no more than that needs."""
    change = 1e-3 * np.sqrt(np.maximum(np.abs(height)[:, None] / 1e3, 1))
    return np.minimum(np.maximum(change / np.sqrt(np.abs(bends)), 1e-11), _WIDEST)


@quietly
def derivatives(f: Objective, point: Array) -> tuple[Array, Array]:
    """The gradient and minus the Hessian at one point."""
    x, height = point[None], f(point[None])
    curvature = _differentiate(f, x, height, np.eye(point.size)[None], np.full(x.shape, 1e-4))[1]
    bends, axes = np.linalg.eigh(curvature)
    gradient, curvature = _differentiate(f, x, height, axes, _widths(bends, height))
    return gradient[0], curvature[0]


def promising(f: Objective, grid: Array, most: int) -> Array:
    """Varied starts: the best point of a grid at each level of each coordinate, best first."""
    heights = f(grid)
    order = np.argsort(-heights, kind="stable")[: np.count_nonzero(heights > -np.inf)]
    ranks = np.unique(np.concatenate([np.unique(column, return_index=True)[1] for column in grid[order].T]))
    return grid[order[ranks[:most]]]


@quietly
def newton_ascent(
    f: Objective,
    starts: Array,
    reach: Array,
    least_gain: float = 1e-10,
    to_beat: float = -np.inf,
    near: Callable[[Array], Objective] | None = None,
) -> list[LocalMaximum]:
    """The distinct summits reached from `starts` within |x| <= reach, highest first.

    A climb is dropped once it is near a summit that lies well below `to_beat`. Where `f` is costly, `near`
    gives a cheap function with the same derivatives at a point, and no more steps are tried than need be.
    """
    x = np.clip(starts[np.isfinite(starts).all(axis=1)], -reach, reach)
    height = f(x) if len(x) else np.zeros(0)
    x, height = x[height > -np.inf], height[height > -np.inf]
    size = x.shape[1]
    axes, widths = np.tile(np.eye(size), (len(x), 1, 1)), np.full(x.shape, 1e-4)
    optima: list[LocalMaximum] = []
    for step in range(_MOST_STEPS):
        if not len(x):
            break
        if near:
            gradient, curvature = _differentiate_each(near, x, axes, widths)
        else:
            gradient, curvature = _differentiate(f, x, height, axes, widths)
        # A coordinate that presses on its bound is held there.
        loose, held = ~((np.abs(x) >= reach) & (gradient * x > 0)), curvature
        if not loose.all():
            held = curvature * (loose[:, None] & loose[:, :, None]) + ~loose[:, None] * np.eye(size)
        bends, axes = np.linalg.eigh(held)
        firmness = np.abs(bends)[:, None]
        newton = ((gradient * loose)[:, None] @ axes) / np.maximum(firmness, 1e-12)
        flattest = firmness == firmness.min(axis=2, keepdims=True)
        moves = _within(newton * np.where(flattest, _STRETCH, 1), _CAP) * _SHRINK
        trials = _within(x[:, None] + moves @ axes.mT, reach)
        promise = (firmness * newton**2).sum(axis=(1, 2)) / 2
        heights = f(trials[:, 0])[:, None] if near else np.empty((len(x), 0))
        as_promised = bool(near) and np.all(np.abs(heights[:, 0] - height - promise) < promise / 3 + 1e-8)
        if not as_promised:
            rest = trials[:, heights.shape[1] :]
            heights = np.hstack([heights, f(rest.reshape(-1, size)).reshape(len(x), -1)])
        best = np.arange(len(x)), heights.argmax(axis=1)
        gain = heights[best] - height
        x, height = np.where(gain[:, None] > 0, trials[best], x), np.maximum(heights[best], height)
        widths, before = _widths(bends, height), widths
        # A stencil that was far too wide may have misled this step, so it does not count as the last.
        settled = (gain < least_gain + 1e-14 * np.abs(height)) & (
            widths.min(axis=1) > before.min(axis=1) / 30
        )
        if as_promised:  # on a firm summit, such a step leaves the square of the distance that it went
            settled |= (gain < _LAST_GAIN) & (bends[:, 0] > 1)
        ended = settled | (step == _MOST_STEPS - 1)
        optima += [
            LocalMaximum(x[i], height[i], gradient[i], curvature[i], settled[i]) for i in ended.nonzero()[0]
        ]
        if to_beat > -np.inf:
            # Newton's short step on a true hill gains most of what there is left to gain.
            is_near = (bends[:, 0] > 0) & (np.abs(newton[:, 0]).max(axis=1) < _SHORT_STEP)
            ended |= is_near & (height + _MOST_SURPRISE * np.maximum(promise, gain) + 1 < to_beat)
        if ended.all():
            break
        # Once a climb has found its pace, it can hope to keep that up for the steps that are left.
        hope = np.maximum(gain, 0) * (_MOST_STEPS - step) if step > 20 else np.inf
        going = ~ended & ~_outdone(x, height, hope, optima)
        x, height, axes, widths = x[going], height[going], axes[going], widths[going]
    optima.sort(key=lambda optimum: -optimum.height)
    return [
        a for i, a in enumerate(optima) if all(np.abs(a.point - b.point).max() > 0.05 for b in optima[:i])
    ]


def _outdone(x: Array, height: Array, hope: Array | float, optima: list[LocalMaximum]) -> Mask:
    """The climbs that have joined a higher one, or creep too slowly ever to catch up."""
    others, heights = x, height
    if optima:
        others = np.vstack([x, *(optimum.point for optimum in optima)])
        heights = np.append(height, [optimum.height for optimum in optima])
    near = np.abs(x[:, None] - others).max(axis=2) < 0.05
    return (near & (heights > height[:, None])).any(axis=1) | (height + hope < heights.max())
