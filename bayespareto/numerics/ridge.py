"""The profile of a function along one coordinate: the maximum over the others, at each of some nodes."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from .array import Array, quietly
from .ascent import LEAST_CURVATURE, Objective, newton_ascent, promising

_MOST_TRIED = 300
"""Of the points of a grid. Most searches start from a neighbour's maximum, so a rough first one will do."""
_LEAST_GAIN = 1e-3
"""A Newton step that gains less has come within a twentieth of a standard deviation of the maximum."""


class ProfileMaximum(NamedTuple):
    """A maximum over the other coordinates. `cholesky` is the Cholesky factor of its inverse curvature."""

    point: Array
    height: float
    cholesky: Array


class Ridge:
    """`grid` holds whole points from which a search may start, and `reach` how far it may go."""

    def __init__(self, f: Objective, axis: int, grid: Array, reach: Array) -> None:
        self.f, self.axis, self.reach = f, axis, np.delete(reach, axis)
        grid = np.unique(np.delete(grid, axis, axis=1), axis=0)
        self.grid = grid[np.random.default_rng(0).permutation(len(grid))[:_MOST_TRIED]]
        self.maxima: dict[float, ProfileMaximum] = {}

    def whole(self, nodes: Array | float, others: Array) -> Array:
        return np.insert(others, self.axis, nodes, axis=1)

    @quietly
    def _maximum_at(self, node: float) -> ProfileMaximum | None:
        def held(others: Array) -> Array:
            return self.f(self.whole(node, others))

        if not self.reach.size:
            return ProfileMaximum(np.empty(0), float(held(np.empty((1, 0)))[0]), np.empty((0, 0)))
        below, above = [at for at in self.maxima if at < node], [at for at in self.maxima if at > node]
        neighbours = [*sorted(below)[-1:], *sorted(above)[:1]]
        starts = np.array([self.maxima[at].point for at in neighbours])
        optima = (
            newton_ascent(held, starts[[np.argmax(held(starts))]], self.reach, _LEAST_GAIN)
            if neighbours
            else []
        )
        optima = optima or newton_ascent(held, promising(held, self.grid, 4), self.reach, _LEAST_GAIN)
        if not optima:
            return None
        cholesky = np.transpose(np.linalg.qr(optima[0].covariance_factor(LEAST_CURVATURE).T, mode="r"))
        return ProfileMaximum(optima[0].point, optima[0].height, cholesky * np.sign(np.diag(cholesky)))

    def visit(self, nodes: Iterable[float]) -> "Ridge":
        """Find the maximum at some more nodes, from the middle one outward."""
        new = sorted(set(nodes) - self.maxima.keys())
        for node in (*new[len(new) // 2 :], *reversed(new[: len(new) // 2])):
            maximum = self._maximum_at(node)
            if maximum is not None and maximum.height > -np.inf:
                self.maxima[node] = maximum
        return self

    def between(self, positions: Array) -> tuple[Array, Array]:
        """The other coordinates and their Cholesky factors at any positions, by linear interpolation."""
        nodes = sorted(self.maxima)
        places = np.interp(positions, nodes, np.arange(len(nodes)))
        before = places.astype(int)
        after, part = np.minimum(before + 1, len(nodes) - 1), (places - before)[:, None]
        points, _, factors = map(np.array, zip(*(self.maxima[node] for node in nodes)))
        return (
            points[before] + part * (points[after] - points[before]),
            factors[before] + part[..., None] * (factors[after] - factors[before]),
        )

    def peaks(self) -> list[Array]:
        """The whole points at the nodes where the profile is higher than at both neighbours."""
        nodes = sorted(self.maxima)
        heights = [self.maxima[node].height for node in nodes]
        return [
            self.whole(node, self.maxima[node].point[None])[0]
            for node, before, height, after in zip(nodes[1:], heights, heights[1:], heights[2:])
            if height >= max(before, after)
        ]
