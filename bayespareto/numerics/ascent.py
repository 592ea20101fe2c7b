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
LEAST_CURVATURE = 0.04
"""The least eigenvalue of a curvature that is used for sampling: a standard deviation of 5."""

# The numbers here were set by trial on the families' likelihoods, in coordinates that are mostly logarithms.
# The trials were not recorded.
_FIRST_WIDTH, _WIDEST = 1e-4, 3e-3
"""Of the finite differences: before any Hessian is known, and at most."""
_MOST_STEPS, _STEPS_TO_PACE = 300, 20
"""After the second number of steps, an ascent is dropped if at its pace it cannot catch up."""
_SAME_POINT = 0.05
"""Ascents that are this close in every coordinate have met."""
_SHORT_STEP, _MOST_SURPRISE = 1.5, 5.0
"""After a Newton step this short, the height left to gain is taken as at most this many predicted gains."""
_LAST_GAIN = 1e-3
"""A Newton step that gains less, and as predicted, leaves an error of about the square of its length."""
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
    """Where an ascent ended. `curvature` is minus the Hessian."""

    point: Array
    height: float
    gradient: Array
    curvature: Array
    settled: bool

    def covariance_factor(self, least_eigenvalue: float) -> Array:
        """A standard deviation along each axis of Laplace's approximation, one a column.

        The floor on the curvature's eigenvalues keeps a flat direction finite.
        """
        eigenvalues, axes = np.linalg.eigh(self.curvature)
        return axes * np.maximum(eigenvalues, least_eigenvalue) ** -0.5


@functools.cache
def _pairs(size: int) -> tuple[Ints, ...]:
    return np.triu_indices(size, 1)


@functools.cache
def stencil(size: int) -> Array:
    """Unit steps along each axis and each pair of axes, and then the same steps backward."""
    first, second = _pairs(size)
    half = np.vstack([np.eye(size), np.eye(size)[first] + np.eye(size)[second]])
    return np.vstack([half, -half])


def gradients_and_hessians(up: Array, down: Array, size: int) -> tuple[Array, Array]:
    """Gradients and minus the Hessians, from the rises over each half of the `stencil`."""
    first, second = _pairs(size)
    falls = -(up + down)
    matrix = np.empty((*falls.shape[:-1], size, size))
    matrix[..., range(size), range(size)] = falls[..., :size]
    matrix[..., first, second] = matrix[..., second, first] = (
        falls[..., size:] - falls[..., first] - falls[..., second]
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
    slope, curvature = gradients_and_hessians(rises[:, 0], rises[:, 1], size)
    dual = axes / widths[:, None]
    return (dual @ slope[..., None])[..., 0], _within(dual @ curvature @ dual.mT, 1e200)


def _differentiate_each(
    near: Callable[[Array], Objective], x: Array, axes: Array, widths: Array
) -> tuple[Array, Array]:
    found = []
    for row in (slice(i, i + 1) for i in range(len(x))):
        f = near(x[row][0])
        found.append(_differentiate(f, x[row], f(x[row]), axes[row], widths[row]))
    gradients, curvatures = zip(*found)
    return np.concatenate(gradients), np.concatenate(curvatures)


def _widths(eigenvalues: Array, height: Array) -> Array:
    """Steps that change the height by far more than its rounding error, and no more than that needs."""
    change = 1e-3 * np.sqrt(np.maximum(np.abs(height)[:, None] / 1e3, 1))
    return np.minimum(np.maximum(change / np.sqrt(np.abs(eigenvalues)), 1e-11), _WIDEST)


@quietly
def derivatives(f: Objective, point: Array) -> tuple[Array, Array]:
    """The gradient and minus the Hessian at one point."""
    x, height = point[None], f(point[None])
    curvature = _differentiate(f, x, height, np.eye(point.size)[None], np.full(x.shape, _FIRST_WIDTH))[1]
    eigenvalues, axes = np.linalg.eigh(curvature)
    gradient, curvature = _differentiate(f, x, height, axes, _widths(eigenvalues, height))
    return gradient[0], curvature[0]


def promising(f: Objective, grid: Array, most: int, levels: Ints | None = None) -> Array:
    """Varied starts: the best point of a grid at each level of each coordinate, best first.

    For scattered points, `levels` says in which band each of their coordinates lies.
    """
    heights = f(grid)
    order = np.argsort(-heights, kind="stable")[: np.count_nonzero(heights > -np.inf)]
    columns = (grid if levels is None else levels)[order].T
    ranks = np.unique(np.concatenate([np.unique(column, return_index=True)[1] for column in columns]))
    return grid[order[ranks[:most]]]


class _Steps(NamedTuple):
    """For each ascent: the Hessian's eigensystem, Newton's step along its axes, and the points to try."""

    eigenvalues: Array
    axes: Array
    newton: Array
    predicted_gain: Array
    trials: Array


def _newton_steps(x: Array, gradient: Array, curvature: Array, reach: Array) -> _Steps:
    # A coordinate that presses on its bound is held there.
    is_free = ~((np.abs(x) >= reach) & (gradient * x > 0))
    if not is_free.all():
        curvature = curvature * (is_free[:, None] & is_free[:, :, None]) + ~is_free[:, None] * np.eye(
            x.shape[1]
        )
    eigenvalues, axes = np.linalg.eigh(curvature)
    sizes = np.abs(eigenvalues)[:, None]
    newton = ((gradient * is_free)[:, None] @ axes) / np.maximum(sizes, 1e-12)
    is_flattest = sizes == sizes.min(axis=2, keepdims=True)
    moves = _within(newton * np.where(is_flattest, _STRETCH, 1), _CAP) * _SHRINK
    trials = _within(x[:, None] + moves @ axes.mT, reach)
    return _Steps(eigenvalues, axes, newton[:, 0], (sizes * newton**2).sum(axis=(1, 2)) / 2, trials)


def _line_search(f: Objective, steps: _Steps, height: Array, is_costly: bool) -> tuple[Array, bool]:
    """The heights of the trial points, and whether the first gained as predicted, so that it was enough."""
    starts, _, size = steps.trials.shape
    heights = np.empty((starts, 0))
    if is_costly:
        heights = f(steps.trials[:, 0])[:, None]
        if np.all(np.abs(heights[:, 0] - height - steps.predicted_gain) < steps.predicted_gain / 3 + 1e-8):
            return heights, True
    rest = steps.trials[:, heights.shape[1] :]
    return np.hstack([heights, f(rest.reshape(-1, size)).reshape(starts, -1)]), False


def _cannot_beat(to_beat: float, steps: _Steps, height: Array, gain: Array) -> Mask:
    """Where the function is concave, a short Newton step gains most of what there is left to gain."""
    is_near = (steps.eigenvalues[:, 0] > 0) & (np.abs(steps.newton).max(axis=1) < _SHORT_STEP)
    return is_near & (height + _MOST_SURPRISE * np.maximum(steps.predicted_gain, gain) + 1 < to_beat)


def _distinct(optima: list[LocalMaximum]) -> list[LocalMaximum]:
    ranked = sorted(optima, key=lambda optimum: -optimum.height)
    return [
        optimum
        for i, optimum in enumerate(ranked)
        if all(np.abs(optimum.point - higher.point).max() > _SAME_POINT for higher in ranked[:i])
    ]


@quietly
def newton_ascent(
    f: Objective,
    starts: Array,
    reach: Array,
    least_gain: float = 1e-10,
    to_beat: float = -np.inf,
    near: Callable[[Array], Objective] | None = None,
) -> list[LocalMaximum]:
    """The distinct local maxima reached from `starts` within |x| <= reach, highest first.

    An ascent is dropped once it is near a maximum that lies well below `to_beat`. Where `f` is costly, `near`
    gives a cheap function with the same derivatives at a point, and no more steps are tried than need be.
    """
    x = np.clip(starts[np.isfinite(starts).all(axis=1)], -reach, reach)
    height = f(x) if len(x) else np.zeros(0)
    x, height = x[height > -np.inf], height[height > -np.inf]
    axes = np.tile(np.eye(x.shape[1]), (len(x), 1, 1))
    widths = np.full(x.shape, _FIRST_WIDTH)
    optima: list[LocalMaximum] = []
    for step in range(_MOST_STEPS):
        if not len(x):
            break
        if near:
            gradient, curvature = _differentiate_each(near, x, axes, widths)
        else:
            gradient, curvature = _differentiate(f, x, height, axes, widths)
        steps = _newton_steps(x, gradient, curvature, reach)
        heights, is_as_predicted = _line_search(f, steps, height, is_costly=bool(near))
        best = np.arange(len(x)), heights.argmax(axis=1)
        gain = heights[best] - height
        x = np.where(gain[:, None] > 0, steps.trials[best], x)
        height = np.maximum(heights[best], height)
        # A stencil that was far too wide may have misled this step, so it does not count as the last.
        narrowest = widths.min(axis=1)
        widths = _widths(steps.eigenvalues, height)
        settled = (gain < least_gain + 1e-14 * np.abs(height)) & (widths.min(axis=1) > narrowest / 30)
        if is_as_predicted:
            settled |= (gain < _LAST_GAIN) & (steps.eigenvalues[:, 0] > 1)
        ended = settled | (step == _MOST_STEPS - 1)
        optima += [
            LocalMaximum(x[i], height[i], gradient[i], curvature[i], settled[i]) for i in ended.nonzero()[0]
        ]
        if to_beat > -np.inf:
            ended |= _cannot_beat(to_beat, steps, height, gain)
        if ended.all():
            break
        hope = np.maximum(gain, 0) * (_MOST_STEPS - step) if step > _STEPS_TO_PACE else np.inf
        going = ~ended & ~_outdone(x, height, hope, optima)
        x, height, axes, widths = x[going], height[going], steps.axes[going], widths[going]
    return _distinct(optima)


def _outdone(x: Array, height: Array, hope: Array | float, optima: list[LocalMaximum]) -> Mask:
    """The ascents that have joined a higher one, or creep too slowly ever to catch up."""
    others, heights = x, height
    if optima:
        others = np.vstack([x, *(optimum.point for optimum in optima)])
        heights = np.append(height, [optimum.height for optimum in optima])
    near = np.abs(x[:, None] - others).max(axis=2) < _SAME_POINT
    return (near & (heights > height[:, None])).any(axis=1) | (height + hope < heights.max())
