"""Coordinates in which a splice's posterior is nearly normal, though it jumps at every value.

Given the threshold, the other parameters are smooth, and Laplace's method gives their centre, their spread
and the threshold's own rough density. The first new coordinate is the normal score of the threshold under
that density, and the rest are the others, standardized. Either engine then samples the exact posterior there.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from ..likelihood.knots import breaks_between, spread_over
from ..likelihood.space import Axis
from ..numerics.array import Array, Ints, Numeric, log, quietly
from ..numerics.ridge import Ridge
from .target import Mode, Target
from .weights import normalized

_NODES, _FINER_NODES = 16, 7
_MOST_CELLS = 2500
_DEFENCE = 0.04
"""The share of the draws that is spread more evenly over the thresholds, in case Laplace's method errs."""


class Cells(NamedTuple):
    """Stretches of the threshold, each with its probability and the others' centre there.

    One `root` serves them all. Where the data hardly bound a parameter, its curvature changes by chance from
    one threshold to the next, and a root that followed it would make the posterior rougher.
    """

    starts: Numeric
    widths: Numeric
    before: Numeric
    masses: Numeric
    centres: Numeric
    root: Numeric
    log_volume: Numeric

    def place(self, axis: Axis, cell: Ints, level: Numeric, z: Numeric) -> tuple[Numeric, Numeric, Numeric]:
        """The threshold's coordinate, the other coordinates, and the log-Jacobian from `level` and z."""
        stretch = self.widths[cell] / self.masses[cell]
        u = axis.coordinate(self.starts[cell] + (level - self.before[cell]) * stretch)
        others = self.centres[cell] + (self.root * z[..., None, :]).sum(axis=-1)
        return u, others, log(stretch) - axis.value(u)[1] + self.log_volume


def _cells(ridge: Ridge, axis: Axis, edges: Array) -> Cells:
    widths = np.diff(edges)
    u = axis.coordinate(edges[:-1] + widths / 2)
    centres, roots = ridge.between(u)
    log_volumes = np.log(np.diagonal(roots, axis1=1, axis2=2)).sum(axis=1)
    log_density = ridge.f(ridge.whole(u, centres)) + log_volumes - axis.value(u)[1]
    # Between two nodes a straight line may cross a wall, and the crest itself then stands in.
    is_known = np.isfinite(log_density)
    log_density = np.interp(u, u[is_known], log_density[is_known]) if is_known.any() else np.zeros(u.size)
    flatter = normalized(log_density / 3 + np.log(widths))
    masses = (1 - _DEFENCE) * normalized(log_density + np.log(widths)) + _DEFENCE * flatter + 1e-12
    masses /= masses.sum()
    root = np.linalg.cholesky(np.tensordot(masses, roots @ roots.mT, 1))
    before, log_volume = np.cumsum(masses) - masses, np.log(np.diag(root)).sum()
    return Cells(edges[:-1], widths, before, masses, centres, root, log_volume)


def _thinned(points: Array) -> Array:
    return points[np.unique(np.linspace(0, points.size - 1, _MOST_CELLS).astype(int))]


def _quantiles(cells: Cells, number: int) -> Array:
    edges = np.append(cells.starts, cells.starts[-1] + cells.widths[-1])
    return np.interp((np.arange(number) + 0.5) / number, np.append(cells.before, 1), edges)


class Unfolded:
    """A target with a free knot, as a density of the new coordinates."""

    @quietly
    def __init__(self, target: Target) -> None:
        space, data = target.space, target.likelihood.data
        self.target, self.index = target, space.index(str(target.likelihood.free_knot))
        self.axis = axis = space.axes[self.index]
        self.modes = [Mode(np.zeros(len(space.axes)), np.eye(len(space.axes)), 1.0)]
        self._ridge = ridge = Ridge(target, self.index, space.grid(), space.reach)
        nodes = spread_over(data, axis.low, axis.high, _NODES)
        if not ridge.visit(axis.coordinate(nodes)).crests:
            raise target.nowhere()
        breaks = breaks_between(data, axis.low, axis.high)
        edges = np.union1d(_thinned(breaks), np.linspace(axis.low, axis.high, 100))
        rough = _cells(ridge, axis, edges)
        # Look again where most of the mass turned out to be.
        ridge.visit(axis.coordinate(_quantiles(rough, _FINER_NODES)))
        low, *_, high = likely = _quantiles(rough, 30)
        finer = breaks[(breaks >= low) & (breaks <= high)]
        self.cells = _cells(
            ridge, axis, np.unique([*edges, *likely, *(_thinned(finer) if finer.size else ())])
        )

    @property
    def border(self) -> int | None:
        """Where the coordinates of the share and the tail start, if the body has some and they do too."""
        return self.index + 1 if 0 < self.index < len(self.target.space.axes) - 1 else None

    @quietly
    def _placed(self, points: Array) -> tuple[Array, Array]:
        score, level = points[:, 0], ndtr(points[:, 0])
        cell = np.searchsorted(self.cells.before, level, side="right") - 1
        u, others, log_jacobian = self.cells.place(self.axis, cell, level, points[:, 1:])
        return self._ridge.whole(u, others), log_jacobian - (score**2 + math.log(2 * math.pi)) / 2

    @quietly
    def __call__(self, points: Array) -> Array:
        # Neighbouring thresholds are evaluated together, so that few rows need both formulas.
        order, heights = np.argsort(points[:, 0]), np.empty(len(points))
        placed, log_jacobian = self._placed(points[order])
        heights[order] = self.target(placed) + log_jacobian
        return np.where(heights < np.inf, heights, -np.inf)

    def values(self, points: Array) -> dict[str, Array]:
        return self.target.values(self._placed(points)[0])
