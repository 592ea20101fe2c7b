"""The crest of a function along one coordinate: the maximum over the others, at each of some nodes."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from .array import Array, quietly
from .ascent import Objective, newton_ascent, promising

_MOST_TRIED = 300
"""Of the points of a grid. Most searches start from a neighbour's summit, so a rough first one will do."""
_LEAST_BEND = 0.04


class Crest(NamedTuple):
    """A summit over the other coordinates. `root` is the triangular root of its inverse curvature."""

    point: Array
    height: float
    root: Array


class Ridge:
    """`grid` holds whole points from which a search may start, and `reach` how far it may go."""

    def __init__(self, f: Objective, axis: int, grid: Array, reach: Array) -> None:
        self.f, self.axis, self.reach = f, axis, np.delete(reach, axis)
        grid = np.unique(np.delete(grid, axis, axis=1), axis=0)
        self.grid = grid[np.random.default_rng(0).permutation(len(grid))[:_MOST_TRIED]]
        self.crests: dict[float, Crest] = {}

    def whole(self, nodes: Array | float, others: Array) -> Array:
        return np.insert(others, self.axis, nodes, axis=1)

    @quietly
    def _crest(self, node: float) -> Crest | None:
        def held(others: Array) -> Array:
            return self.f(self.whole(node, others))

        if not self.reach.size:
            return Crest(np.empty(0), float(held(np.empty((1, 0)))[0]), np.empty((0, 0)))
        below, above = [at for at in self.crests if at < node], [at for at in self.crests if at > node]
        neighbours = [*sorted(below)[-1:], *sorted(above)[:1]]
        starts = np.array([self.crests[at].point for at in neighbours])
        optima = (
            newton_ascent(held, starts[[np.argmax(held(starts))]], self.reach, 1e-3) if neighbours else []
        )
        optima = optima or newton_ascent(held, promising(held, self.grid, 4), self.reach, 1e-3)
        if not optima:
            return None
        bends, axes = np.linalg.eigh(optima[0].curvature)
        root = np.transpose(np.linalg.qr((axes / np.sqrt(np.maximum(bends, _LEAST_BEND))).T, mode="r"))
        return Crest(optima[0].point, optima[0].height, root * np.sign(np.diag(root)))

    def visit(self, nodes: Iterable[float]) -> "Ridge":
        """Find the crest at some more nodes, from the middle one outward."""
        new = sorted(set(nodes) - self.crests.keys())
        for node in (*new[len(new) // 2 :], *reversed(new[: len(new) // 2])):
            crest = self._crest(node)
            if crest is not None and crest.height > -np.inf:
                self.crests[node] = crest
        return self

    def between(self, positions: Array) -> tuple[Array, Array]:
        """The other coordinates and their roots at any positions, along straight lines between the nodes."""
        nodes = sorted(self.crests)
        places = np.interp(positions, nodes, np.arange(len(nodes)))
        before = places.astype(int)
        after, part = np.minimum(before + 1, len(nodes) - 1), (places - before)[:, None]
        points, _, roots = map(np.array, zip(*(self.crests[node] for node in nodes)))
        return (
            points[before] + part * (points[after] - points[before]),
            roots[before] + part[..., None] * (roots[after] - roots[before]),
        )

    def peaks(self) -> list[Array]:
        """The whole points at the nodes where the crest is higher than at both neighbours."""
        nodes = sorted(self.crests)
        heights = [self.crests[node].height for node in nodes]
        return [
            self.whole(node, self.crests[node].point[None])[0]
            for node, before, height, after in zip(nodes[1:], heights, heights[1:], heights[2:])
            if height >= max(before, after)
        ]
