"""The quantities of a compound sum, each on a lattice that is halved until the answer stops changing."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from ...numerics.array import Array, Ints
from .compound import USABLE, Compound, Lattice

_FIRST_NODES, _MOST_NODES = 128, 2**21
_BLOCK, _MOST_CELLS = 2**17, 2**26
"""The nodes, over all draws, that are held at a time, and that are computed in one halving."""
_ROUNDING = 1e-9
"""Of a probability, or of a limited mean as a share of itself."""
_HUGE = 1e280
_GROWTH = 3.0
_MOST_MOVES = 150
"""A lattice that is far too long shrinks about 100 times at a move, so these reach down from `_HUGE`."""

_Solve = Callable[[Ints, int], Array]
"""Answers for some draws, on so many nodes."""


class Found(NamedTuple):
    """`error` is the relative change at the last halving. On a fine lattice the true one is a third of it."""

    values: Array
    error: Array


def _blocks(rows: Ints, nodes: int) -> list[Ints]:
    return np.array_split(rows, min(1 + rows.size * nodes // _BLOCK, rows.size))


def _refined(compute: _Solve, floors: Array, tolerance: float, cost: int = 1) -> Found:
    """A change under a draw's floor is rounding error."""
    active = np.arange(floors.size)
    nodes = _FIRST_NODES * (8 if floors.size * cost == 1 else 1)  # a single lattice costs little either way
    values, error = np.full(floors.size, np.nan), np.full(floors.size, np.inf)
    while active.size and nodes <= _MOST_NODES and (active.size * nodes * cost <= _MOST_CELLS or nodes < 512):
        finer = np.concatenate([compute(block, nodes) for block in _blocks(active, nodes)])
        change = np.where(finer == values[active], 0, np.abs(finer - values[active]))
        error[active] = np.nan_to_num(
            change / (np.abs(finer) + floors[active] / tolerance + 1e-300), nan=np.inf
        )
        values[active] = finer
        active, nodes = active[error[active] > tolerance], 2 * nodes
    return Found(values, error)


def _on_lattices(compound: Compound, x: Array) -> Callable[[Ints, int], tuple[Compound, Lattice]]:
    """A way to get some draws, and their lattices that reach x."""
    top = np.where(x > 0, x, 1.0) / USABLE
    paid = compound.paid_up_to(top)

    def build(rows: Ints, nodes: int) -> tuple[Compound, Lattice]:
        chosen = compound if rows.size == compound.size else compound.take(rows)
        return chosen, chosen.lattice(top[rows], paid[rows], nodes)

    return build


def sf(compound: Compound, x: float, tolerance: float) -> Found:
    points = compound.each(min(x, _HUGE))
    build = _on_lattices(compound, points)

    def compute(rows: Ints, nodes: int) -> Array:
        chosen, lattice = build(rows, nodes)
        return np.clip(lattice.sf(points[rows]) + chosen.atoms_sf(points[rows]), 0, 1)

    # Rounding error is in proportion to the chance of any payment on the scale of the lattice.
    scale = np.minimum(compound.counts.mean * compound.paid_up_to(x or 1) * 1e3 / (x or 1), 1)
    values, error = _refined(compute, _ROUNDING * scale, tolerance)
    # Where that is all there is, one payment over x is a bound from below, to which a heavy tail tends.
    alone = compound.law.sf(compound.attachment + x) if x < compound.limit else 0.0
    by_one = -np.expm1(compound.counts.log_generating(-compound.each(alone)))
    return Found(np.where(values < _ROUNDING * scale, by_one, values), error)


def band(compound: Compound, start: Array, end: Array, tolerance: float) -> Found:
    """The mean of the part of the sum that lies between two points. All the ends are infinite, or none."""
    is_open, is_lost = bool(np.all(end == np.inf)), start >= _HUGE
    ends = [np.where(is_lost, 0, x) for x in ([start] if is_open else [start, np.minimum(end, _HUGE)])]
    builds = [_on_lattices(compound, x) if x.any() else None for x in ends]

    def compute(rows: Ints, nodes: int) -> Array:
        limited = []
        for build, x in zip(builds, ends):
            if build is None:
                limited.append(np.zeros(rows.size))
            else:
                chosen, lattice = build(rows, nodes)
                limited.append(lattice.limited_mean(x[rows]) + chosen.atoms_limited_mean(x[rows]))
        whole = compound.mean[rows] if is_open else limited[1]
        return np.where(is_lost[rows], np.inf if is_open else 0, np.maximum(whole - limited[0], 0))

    return _refined(compute, _ROUNDING * np.minimum(ends[-1], compound.mean), tolerance)


def _first_guess(compound: Compound, tail: Array | float) -> Array:
    """One large payment, on top of a high sum of the smaller ones. It is usually a little too high.

    `tail` is the chance that the sum is finite and lies past the quantile.
    """
    mean, dispersion = compound.counts
    endless = compound.endless
    chance = endless + np.minimum(tail / mean, (compound.paying - endless) / 2)
    large = compound.law.isf(chance) - compound.attachment
    large = np.clip(compound.each(large), 1e-300, min(compound.limit, _HUGE))
    points = large[:, None] * np.geomspace(1e-9, 1, 31)
    survival = np.maximum(compound.law.as_column().sf(compound.attachment + points) - endless[:, None], 0)
    weighted = survival * points * np.log(2)
    first, second = weighted.sum(axis=1), 2 * (weighted * (points / large[:, None])).sum(axis=1)
    score = np.maximum(ndtri(1 - tail), 0.5)
    spread = np.sqrt(mean * second * large + dispersion * (mean * first) ** 2)
    return np.fmin(large + mean * first * (1 + dispersion * score**2 / 3) + score * spread, _HUGE)


def _crossing(survival: Callable[[Array], Array], end: Array, tail: float, limit: float) -> Array:
    """The least x up to `end` whose survival is at most `tail`. At an atom it is exactly that atom."""
    low, high = np.zeros(end.size), end
    for _ in range(36):
        middle = (low + high) / 2
        is_past = survival(middle) <= tail
        low, high = np.where(is_past, low, middle), np.where(is_past, middle, high)
    atom = np.floor(high / limit * (1 + 1e-11)) * limit if limit < np.inf else np.zeros(end.size)
    return np.where(atom >= low, atom, high)


def _quantile(solver: Callable[[Array], _Solve], end: Array, tolerance: float, cost: int) -> Found:
    """`solver` is given the ends of the lattices, which are moved to lie a little past each quantile."""
    solve, blocks = solver(end), _blocks(np.arange(end.size), _FIRST_NODES)
    for _ in range(_MOST_MOVES):
        rough = np.concatenate([solve(block, _FIRST_NODES) for block in blocks])
        is_short, is_long = (rough > 0.97 * end) & (end < _HUGE), (rough < end / 4) & (rough > 0)
        if not (is_short | is_long).any():
            break
        end = np.minimum(
            np.where(is_short, _GROWTH * end, np.where(is_long, 1.5 * rough + end / 200, end)), _HUGE
        )
        solve = solver(end)
    values, error = _refined(solve, np.zeros(end.size), tolerance, cost)
    is_past_the_end = values >= end * (1 - 1e-9)
    return Found(
        np.where(is_past_the_end & (end == _HUGE), np.inf, values),
        np.where(is_past_the_end & (end < _HUGE), np.inf, error),
    )


def quantile(compound: Compound, p: float, tolerance: float) -> Found:
    found = Found(np.full(compound.size, np.inf), np.zeros(compound.size))
    finite = np.flatnonzero(compound.prob_infinite < 1 - p)
    if finite.size:
        found.values[finite], found.error[finite] = _finite_quantile(compound.take(finite), p, tolerance)
    return found


def _finite_quantile(compound: Compound, p: float, tolerance: float) -> Found:
    def solver(end: Array) -> _Solve:
        build = _on_lattices(compound, end)

        def solve(rows: Ints, nodes: int) -> Array:
            chosen, lattice = build(rows, nodes)
            return _crossing(lambda x: lattice.sf(x) + chosen.atoms_sf(x), end[rows], 1 - p, compound.limit)

        return solve

    return _quantile(solver, _first_guess(compound, 1 - p - compound.prob_infinite), tolerance, 1)


def pooled_quantile(compound: Compound, weights: Array, p: float, tolerance: float) -> Found:
    """The quantile of the mixture of all the draws, which share one lattice."""
    finite_tail = 1 - p - weights @ compound.prob_infinite
    if finite_tail <= 0:
        return Found(np.array([np.inf]), np.zeros(1))

    def solver(end: Array) -> _Solve:
        build = _on_lattices(compound, compound.each(end))

        def solve(_: Ints, nodes: int) -> Array:
            blocks = _blocks(np.arange(compound.size), nodes)
            tails = sum(weights[block] @ build(block, nodes)[1].tails for block in blocks)
            lattice = Lattice(end / USABLE / nodes, np.atleast_2d(tails))
            return _crossing(
                lambda x: lattice.sf(x) + weights @ compound.atoms_sf(x), end, 1 - p, compound.limit
            )

        return solve

    guess = np.quantile(_first_guess(compound, finite_tail), [0.8], weights=weights, method="inverted_cdf")
    return _quantile(solver, guess, tolerance, compound.size)
