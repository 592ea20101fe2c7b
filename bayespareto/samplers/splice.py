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
from .modes import Mode
from .target import Target
from .weights import normalized

# These were set by trial, with no record. They change the efficiency, and not the posterior.
_NODES = 16
"""Thresholds at which the other parameters are maximized."""
_MOST_CELLS, _EVEN_EDGES, _LIKELY_EDGES = 2500, 100, 30
"""Cells end at the data's values, up to a number; at evenly spaced thresholds; and at some quantiles."""
_DEFENCE, _FLATTENING = 0.04, 3
"""In case Laplace's method errs, this share of the draws follows this root of the threshold's density."""


class ThresholdCells(NamedTuple):
    """Stretches of the threshold, each with its probability and the others' centre there.

    One Cholesky factor serves them all. Where the data hardly bound a parameter, its curvature changes by
    chance from one threshold to the next, and a factor that followed it would make the posterior rougher.
    """

    starts: Numeric
    widths: Numeric
    before: Numeric
    masses: Numeric
    centres: Numeric
    cholesky: Numeric
    log_volume: Numeric

    def place(self, axis: Axis, cell: Ints, level: Numeric, z: Numeric) -> tuple[Numeric, Numeric, Numeric]:
        """The threshold's coordinate, the other coordinates, and the log-Jacobian from `level` and z."""
        stretch = self.widths[cell] / self.masses[cell]
        u = axis.coordinate(self.starts[cell] + (level - self.before[cell]) * stretch)
        others = self.centres[cell] + (self.cholesky * z[..., None, :]).sum(axis=-1)
        return u, others, log(stretch) - axis.value(u)[1] + self.log_volume


def _cells(ridge: Ridge, axis: Axis, edges: Array) -> ThresholdCells:
    widths = np.diff(edges)
    u = axis.coordinate(edges[:-1] + widths / 2)
    centres, factors = ridge.between(u)
    log_volumes = np.log(np.diagonal(factors, axis1=1, axis2=2)).sum(axis=1)
    log_density = ridge.f(ridge.whole(u, centres)) + log_volumes - axis.value(u)[1]
    # Between two nodes a straight line may cross a wall, and the density is then interpolated.
    is_known = np.isfinite(log_density)
    log_density = np.interp(u, u[is_known], log_density[is_known]) if is_known.any() else np.zeros(u.size)
    flatter = normalized(log_density / _FLATTENING + np.log(widths))
    masses = (1 - _DEFENCE) * normalized(log_density + np.log(widths)) + _DEFENCE * flatter + 1e-12
    masses /= masses.sum()
    cholesky = np.linalg.cholesky(np.tensordot(masses, factors @ factors.mT, 1))
    before, log_volume = np.cumsum(masses) - masses, np.log(np.diag(cholesky)).sum()
    return ThresholdCells(edges[:-1], widths, before, masses, centres, cholesky, log_volume)


def _thinned(points: Array) -> Array:
    return points[np.unique(np.linspace(0, points.size - 1, _MOST_CELLS).astype(int))]


def _quantiles(cells: ThresholdCells, number: int) -> Array:
    edges = np.append(cells.starts, cells.starts[-1] + cells.widths[-1])
    return np.interp((np.arange(number) + 0.5) / number, np.append(cells.before, 1), edges)


class SpliceDensity:
    """A target with a free knot, as a `LogDensity` of the new coordinates."""

    @quietly
    def __init__(self, target: Target) -> None:
        space, data = target.space, target.likelihood.data
        self.target, self.index = target, space.index(str(target.likelihood.free_knot))
        self.axis = axis = space.axes[self.index]
        self.has_evidence = target.has_evidence
        self.modes = [Mode(np.zeros(len(space.axes)), np.eye(len(space.axes)), 1.0)]
        self._ridge = ridge = Ridge(target, self.index, space.grid(), space.reach)
        nodes = spread_over(data, axis.low, axis.high, _NODES)
        if not ridge.visit(axis.coordinate(nodes)).maxima:
            raise target.nowhere()
        breaks = breaks_between(data, axis.low, axis.high)
        edges = np.union1d(_thinned(breaks), np.linspace(axis.low, axis.high, _EVEN_EDGES))
        rough = _cells(ridge, axis, edges)
        # The cells are made finer where most of the mass turned out to be.
        low, *_, high = likely = _quantiles(rough, _LIKELY_EDGES)
        finer = breaks[(breaks >= low) & (breaks <= high)]
        self.cells = _cells(
            ridge, axis, np.unique([*edges, *likely, *(_thinned(finer) if finer.size else ())])
        )

    @quietly
    def _placed(self, points: Array) -> tuple[Array, Array]:
        score, level = points[:, 0], ndtr(points[:, 0])
        cell = np.searchsorted(self.cells.before, level, side="right") - 1
        u, others, log_jacobian = self.cells.place(self.axis, cell, level, points[:, 1:])
        return self._ridge.whole(u, others), log_jacobian - (score**2 + math.log(2 * math.pi)) / 2

    @quietly
    def __call__(self, points: Array) -> Array:
        # Neighbouring thresholds are evaluated together, so that few rows need both formulas.
        # Without that, fits took 30 to 55% longer.
        order, heights = np.argsort(points[:, 0]), np.empty(len(points))
        placed, log_jacobian = self._placed(points[order])
        heights[order] = self.target(placed) + log_jacobian
        return np.where(heights < np.inf, heights, -np.inf)

    def values(self, points: Array) -> dict[str, Array]:
        return self.target.values(self._placed(points)[0])
