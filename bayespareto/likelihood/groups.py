"""The likelihood of a model with one grouping factor, with its random effects (frailties) integrated out.

Given the other parameters the groups are independent, so each needs an integral over its own few effects.
As in adaptive Gauss-Hermite quadrature, the nodes are centred and scaled on each integrand's peak. But they
are evenly spaced before a stretch. That is as accurate, and such a rule may be shifted at random, which
makes it unbiased however few its nodes.

Arrays of standardized effects have the dimensions: group, node, point of the parameters, and kind of effect.
"""

import functools
import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..laws.structure import Structure
from ..numerics.array import Array, Ints, Numeric, quietly
from ..numerics.ascent import gradients_and_hessians, stencil
from ..regression.links import link_of
from .likelihood import BLOCK, MOST_CANCELLED, Likelihood
from .terms import FORMULAS, LikelihoodTerm

MOST_EFFECTS = 3
"""For each group. The nodes are a power of this number."""
_RULES = {1: (13, 27, 61, 161), 2: (11, 19, 35), 3: (9, 13, 19)}
"""The nodes along each effect of ever finer rules, by the number of effects."""
_ROWS = 96
"""The rows evaluated at a time."""
_MOST_CELLS = 1_000_000
_NONE = -1e200
"""The log-likelihood of a row that has no probability. Unlike -inf, it can be multiplied by 0."""
_MOST_STEPS, _LONGEST_STEP = 60, 3.0
"""Of Newton's method. The length is in prior standard deviations."""
_LEAST_EIGENVALUE = 0.5
"""A floor under the eigenvalues of minus the Hessian. The prior alone gives 1."""
_ELSEWHERE = np.array([0.0, 1, -1, 2.5, -2.5, 6, -6])
"""The standardized effects to try, where a group has no probability at the first guess."""


def is_integrable(structure: Structure) -> bool:
    """Whether it has a few random effects, all of one factor."""
    factors = {grouping.factor for grouping in structure.groupings}
    return len(factors) == 1 and len(structure.groupings) <= MOST_EFFECTS


class Peaks(NamedTuple):
    """Where each group's integrand is highest, and minus its Hessian there, by group and point."""

    centres: Array
    hessians: Array

    def roots(self) -> Array:
        """The symmetric square roots of the covariance matrices of Laplace's approximation."""
        if self.centres.shape[-1] == 1:  # many times faster than a decomposition
            return np.fmax(self.hessians, _LEAST_EIGENVALUE) ** -0.5
        sizes, axes = np.linalg.eigh(self.hessians)
        return axes * np.maximum(sizes, _LEAST_EIGENVALUE)[..., None, :] ** -0.5 @ axes.mT


def _times(matrices: Array, vectors: Array) -> Array:
    return np.einsum("...ij,...j->...i", matrices, vectors)


class _Chunk(NamedTuple):
    """Some rows of one term, in order of their groups. `sums` adds them, with their weights, by group."""

    term: LikelihoodTerm
    groups: slice
    places: Ints
    """Of each row's group, among the `groups`."""
    sums: Array


def _chunks(term: LikelihoodTerm, structure: Structure) -> Iterator[_Chunk]:
    numbers = structure.memberships(term.design_matrix)[0][0]
    for part in term.take(np.argsort(numbers, kind="stable")).parts(_ROWS):
        groups = structure.memberships(part.design_matrix)[0][0]
        places = groups - groups[0]
        sums = (places == np.arange(places[-1] + 1)[:, None]) * part.weights
        yield _Chunk(part, slice(groups[0], groups[-1] + 1), places, sums)


def _stretched(t: Array, nodes: int) -> tuple[Array, Array]:
    """Places from -nodes/2 to nodes/2 as standard deviations on the whole line; and the slope of that map.

    The step balances the two errors of the trapezoid rule on a normal curve: of its spacing, and its ends.
    """
    step, room = 0.82 * math.sqrt(4 * math.pi / nodes), np.maximum(1 - (2 * t / nodes) ** 2, 1e-12)
    stretch = step / np.sqrt(np.sqrt(room))
    return t * stretch, stretch * (1 + room) / (2 * room)


@dataclass(frozen=True, eq=False)
class Integrated(Likelihood):
    """A `Likelihood` that takes no random effects. Build it with `integrated`."""

    fineness: int = 0
    """Which of the ever finer rules it uses."""

    @property
    def groups(self) -> int:
        return len(self.structure.groupings[0].levels)

    @property
    def effects(self) -> int:
        return len(self.structure.groupings)

    def finer(self) -> "Integrated | None":
        is_finest = self.fineness + 1 == len(_RULES[self.effects])
        return None if is_finest else replace(self, fineness=self.fineness + 1)

    @functools.cached_property
    def _chunks(self) -> list[_Chunk]:
        return [chunk for term in self.terms for chunk in _chunks(term, self.structure)]

    def table(self, values: Mapping[str, Numeric]) -> Array:
        """The parameters other than the random effects (rows), at each of some points (columns)."""
        known, names = {**values, **self.fixed}, self.family.names[: -len(self.standardized_effects)]
        return np.array(np.broadcast_arrays(*(np.atleast_1d(known[name]) for name in names)), dtype=float)

    def spreads(self, table: Array) -> Array:
        """The standard deviation of each kind of effect, by point and kind."""
        return table[
            [self.family.names.index(grouping.spread.name) for grouping in self.structure.groupings]
        ].T

    def _of_rows(self, chunk: _Chunk, table: Array, effects: Array) -> Array:
        """The log-likelihood of each row, by row, node and point."""
        structure, term = self.structure, chunk.term
        common = structure.without_effects(term.design_matrix, list(table[:, :, None]))
        params = {
            name: np.ascontiguousarray(value.T)[:, None]
            for name, value in zip(structure.row_family.names, common)
        }
        weights = (weight for _, weight in structure.memberships(term.design_matrix))
        for grouping, weight, effect in zip(structure.groupings, weights, np.moveaxis(effects, -1, 0)):
            link = link_of(self.family.parameter(grouping.parameter))
            shift = effect[chunk.places] * weight[:, None, None]
            params[grouping.parameter] = link.moved(params[grouping.parameter], shift)
        points = (column[:, None, None] for column in term.points)
        return FORMULAS[term.kind](structure.row_family, *points, *params.values())

    def heights(self, table: Array, standardized_effects: Array) -> Array:
        """The log of each group's integrand, by group, node and point."""
        total = -(standardized_effects**2).sum(axis=-1) / 2 - self.effects * math.log(2 * math.pi) / 2
        effects = standardized_effects * self.spreads(table)
        step = max(1, BLOCK // (_ROWS * standardized_effects.shape[1]))
        for chunk, start in itertools.product(self._chunks, range(0, table.shape[1], step)):
            block = slice(start, start + step)
            values = self._of_rows(chunk, table[:, block], effects[chunk.groups, :, block])
            values = values.reshape(len(values), -1)
            is_window = chunk.term.weights[0] < 0
            sums = chunk.sums @ values
            if is_window or not np.isfinite(sums).all():
                is_usable = np.isfinite(values) & (values > -MOST_CANCELLED if is_window else True)
                sums = chunk.sums @ np.where(is_usable, values, -_NONE if is_window else _NONE)
            total[chunk.groups, :, block] += sums.reshape(len(sums), standardized_effects.shape[1], -1)
        return np.where(total > _NONE / 1e100, total, -np.inf)

    def _possible(self, table: Array, standardized_effects: Array) -> Array:
        """Standardized effects, moved where need be to where their group has a probability."""
        tried = standardized_effects[:, None] + _ELSEWHERE[:, None, None]
        first = np.argmax(self.heights(table, tried) > -np.inf, axis=1)
        return standardized_effects + _ELSEWHERE[first][..., None]

    def peaks(self, table: Array, start: Array | None = None, within: float = 1e-4) -> Peaks:
        """By Newton's method, until no step is longer than `within` standard deviations."""
        shape, size = (self.groups, table.shape[1], self.effects), self.effects
        tried = np.zeros(shape) if start is None else start
        found = Peaks(tried.copy(), np.tile(np.eye(size), (*shape[:2], 1, 1)))
        best, highest, going = tried, np.full(shape[:2], -np.inf), np.arange(shape[1])
        probes = np.vstack([np.zeros(size), stencil(size)])[:, None]
        for turn in range(_MOST_STEPS):
            hessians = found.hessians[:, going]
            width = 1e-3 / np.sqrt(np.maximum(np.einsum("...ii", hessians), 1))[..., None]
            heights = self.heights(table[:, going], tried[:, None] + width[:, None] * probes)
            if turn == 0 and not np.isfinite(heights[:, 0]).all():
                tried = best = self._possible(table, tried)
                continue
            up, down = np.split(np.moveaxis(heights[:, 1:] - heights[:, :1], 1, -1), 2, axis=-1)
            gradients, new_hessians = gradients_and_hessians(up, down, size)
            has_risen = (heights[:, 0] > highest - 1e-9) & np.isfinite(up + down).all(axis=-1)
            hessians = np.where(has_risen[..., None, None], new_hessians / width[..., None] ** 2, hessians)
            roots = Peaks(tried, hessians).roots()
            standard = _times(roots, gradients / width)
            newton = np.clip(_times(roots, standard), -_LONGEST_STEP, _LONGEST_STEP)
            # After a step that fell, a third of it is tried.
            step = np.where(has_risen[..., None], newton, (tried - best) / 3)
            length = np.abs(np.where(has_risen[..., None], standard, 1e-3 * step / width)).max(axis=(0, 2))
            best = np.where(has_risen[..., None], tried, best)
            highest = np.where(has_risen, heights[:, 0], highest)
            tried = best + step
            found.centres[:, going], found.hessians[:, going] = tried, hessians
            unsettled = length > within
            if not unsettled.any():
                break
            going, tried, best, highest = going[unsettled], *(a[:, unsettled] for a in (tried, best, highest))
        return found

    def rule(
        self, table: Array, peaks: Peaks, nodes: int, shifts: Array | float = 0.5
    ) -> tuple[Array, Array]:
        """Each node's standardized effects, and the log of its part of the integral. `shifts` are 0 to 1."""
        grid = np.array(list(itertools.product(range(nodes), repeat=self.effects)))[:, None]
        standard, slopes = _stretched(grid + shifts - nodes / 2, nodes)
        roots = peaks.roots()[:, None]
        standardized_effects = peaks.centres[:, None] + _times(roots, standard)
        volumes = roots[..., 0, 0] if self.effects == 1 else np.linalg.det(roots)
        log_weights = np.log(volumes * slopes.prod(axis=-1))
        return standardized_effects, self.heights(table, standardized_effects) + log_weights

    def blocks(self, points: int, nodes: int) -> Iterator[slice]:
        """Runs of points that are few enough for all their nodes to be held at once."""
        step = max(8, _MOST_CELLS // (self.groups * nodes**self.effects))
        return (slice(start, start + step) for start in range(0, points, step))

    @quietly
    def by_group(self, values: Mapping[str, Numeric]) -> Array:
        """The log-likelihood of each group (rows) at each point (columns)."""
        table, nodes = self.table(values), _RULES[self.effects][self.fineness]
        result = np.empty((self.groups, table.shape[1]))
        for block in self.blocks(table.shape[1], nodes):
            parts = self.rule(table[:, block], self.peaks(table[:, block]), nodes)[1]
            top = np.maximum(parts.max(axis=1), _NONE)
            result[:, block] = top + np.log(np.exp(parts - top[:, None]).sum(axis=1))
        return np.where(result < np.inf, result, -np.inf)

    def __call__(self, values: Mapping[str, Numeric]) -> Array:
        if all(self.fixed.get(grouping.spread.name) == 0 for grouping in self.structure.groupings):
            return self.pooled(values)
        return self.by_group(values).sum(axis=0)

    @functools.cached_property
    def pooled(self) -> Likelihood:
        """The likelihood given the random effects, which are 0 where they are left out."""
        return Likelihood(**self.parts())

    def named(self, standardized_effects: Array) -> dict[str, Array]:
        """Standardized effects by group, point and kind, under their parameters' names."""
        names = self.standardized_effects
        return dict(zip(names, np.moveaxis(standardized_effects, -1, 0).reshape(len(names), -1)))


def integrated(likelihood: Likelihood, fineness: int = 0) -> Integrated:
    return Integrated(**likelihood.parts(), fineness=fineness)
