"""A reparameterization, learnt from draws, in which a posterior on a thin, curved ridge is nearly normal.

It is a triangular transport map. One coordinate comes first, and its new coordinate z is its normal score.
Each of the others in turn is its conditional centre, given those before it, plus its conditional spread times
its own z. All are fitted to weighted draws by regression. The map is one to one and its Jacobian is exact, so
a poor fit costs efficiency and adds no bias.
"""

import functools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import lsq_linear
from scipy.special import ndtr

from ..numerics.array import Array, Numeric, exp, log, quietly, softplus
from ..numerics.ascent import Objective
from ..numerics.stable import log_normal_cdf
from .modes import Mode
from .weights import effective_size

_BASIS_SIZE = 40
"""Twice as many gave no better weights on the five-parameter Beta-Pareto."""
_MEAN_PENALTY, _SPREAD_PENALTY = 1.0, 30.0
"""Prior precisions of the basis's coefficients. Trials with a fifth of each were about as efficient."""
_FREEDOM = 7.0
"""The residuals are taken as Student-t, so that a few heavy draws far from the ridge do not bend it."""
_SCORING_STEPS = 10
_MARGIN_SCORES = np.linspace(-2.5, 2.5, 21)
"""At which the first coordinate's quantiles are matched. These and the steps were set by judgement."""
_LEAST_SLOPE = 0.02
"""Of the first coordinate in its normal score, in standard deviations. It keeps the map one to one."""


def _gumbel(score: Numeric) -> tuple[Numeric, Numeric]:
    """The log of an exponential variable that has this normal score, and its derivative in the score.

    A threshold's coordinate is much like it: a long tail below, and a wall above at which NUTS diverges.
    """
    log_tail = log_normal_cdf(-score)
    value = log(-log_tail)
    return value, exp(-(score**2 + math.log(2 * math.pi)) / 2 - log_tail - value)


def _margin(values: Array, weights: Array) -> Array:
    """The coefficients of 1, the normal score and `_gumbel` that best give the quantiles of some values."""
    quantiles = np.quantile(values, ndtr(_MARGIN_SCORES), weights=weights, method="inverted_cdf")
    design = np.column_stack([np.ones(_MARGIN_SCORES.size), _MARGIN_SCORES, _gumbel(_MARGIN_SCORES)[0]])
    return np.asarray(lsq_linear(design, quantiles, ([-np.inf, _LEAST_SLOPE, 0], np.inf), method="bvls").x)


def _from_score(margin: Numeric, score: Numeric) -> tuple[Numeric, Numeric]:
    """The first coordinate, and the log of its derivative in its normal score."""
    value, slope = _gumbel(score)
    return margin[0] + margin[1] * score + margin[2] * value, log(margin[1] + margin[2] * slope)


def _to_score(margin: Array, values: Array) -> Array:
    """By interpolation, which is good to about 1e-6."""
    scores = np.linspace(-30, 30, 12_001)
    return np.asarray(np.interp(values, _from_score(margin, scores)[0], scores))


@functools.cache
def _basis(inputs: int) -> tuple[Array, Array]:
    """The directions and shifts of some softplus functions. Beyond the draws, their sum goes on straight."""
    directions = np.random.default_rng(0).standard_normal((inputs, _BASIS_SIZE))
    return directions / np.linalg.norm(directions, axis=0), np.linspace(-2, 2, _BASIS_SIZE)


def _curves(earlier: Sequence[Numeric]) -> Numeric:
    """The basis functions of some coordinates, along a new last dimension."""
    directions, shifts = _basis(len(earlier))
    return softplus(sum(column[..., None] * row for column, row in zip(earlier, directions)) + shifts)


def _predicted(coefficients: Numeric, earlier: Sequence[Numeric], curves: Numeric) -> Numeric:
    """The coefficients are those of the curves, the intercept, and then each earlier coordinate."""
    line = sum(coefficients[_BASIS_SIZE + 1 + i] * column for i, column in enumerate(earlier))
    return (curves * coefficients[:_BASIS_SIZE]).sum(axis=-1) + coefficients[_BASIS_SIZE] + line


def _regression(response: Array, earlier: Array, counts: Array) -> tuple[Array, Array]:
    """The coefficients of a response's centre and of its log-spread, by penalized Fisher scoring."""
    design = np.column_stack([_curves(list(earlier)), np.ones(response.size), *earlier])
    penalty = np.diag(np.where(np.arange(design.shape[1]) < _BASIS_SIZE, 1.0, 1e-6))

    def least_squares(weights: Array) -> Array:
        weighted = design.T * weights
        return np.linalg.solve(weighted @ design + _MEAN_PENALTY * penalty, weighted @ response)

    residuals = response - design @ least_squares(counts)
    log_spread = np.zeros(design.shape[1])
    log_spread[_BASIS_SIZE] = np.log(np.average(residuals**2, weights=counts)) / 2
    information = 2 * _FREEDOM / (_FREEDOM + 3) * (design.T * counts) @ design + _SPREAD_PENALTY * penalty
    for _ in range(_SCORING_STEPS):
        variances = np.exp(2 * design @ log_spread)
        precisions = (_FREEDOM + 1) / (_FREEDOM * variances + residuals**2)
        score = design.T @ (counts * (precisions * residuals**2 - 1)) - _SPREAD_PENALTY * penalty @ log_spread
        log_spread = log_spread + np.linalg.solve(information, score)
        mean = least_squares(counts * precisions)
        residuals = response - design @ mean
    return mean, log_spread


class Transport(NamedTuple):
    """The map from z to a density's coordinates. In a graph, its numbers are variables.

    The coordinates are standardized by `centre` and `spread`, and taken in turn from the one numbered
    `first`, whose coefficients are `margin`. Each after that has a row in `means` and in `log_spreads`.
    """

    first: int
    centre: Numeric
    spread: Numeric
    margin: Numeric
    means: Numeric
    log_spreads: Numeric

    @classmethod
    def fitted(cls, points: Array, weights: Array, first: int) -> "Transport":
        """The map of some draws, whose weights sum to 1."""
        size = points.shape[1]
        centre = weights @ points
        spread = np.sqrt(weights @ (points - centre) ** 2)
        columns = ((points - centre) / spread).T[_order(size, first)]
        margin = _margin(columns[0], weights)
        columns[0] = _to_score(margin, columns[0])
        counts = effective_size(weights) * weights
        means, log_spreads = np.zeros((2, size - 1, _BASIS_SIZE + size))
        for turn in range(1, size):
            used = (turn - 1, slice(_BASIS_SIZE + 1 + turn))
            means[used], log_spreads[used] = _regression(columns[turn], columns[:turn], counts)
        return cls(first, centre, spread, margin, means, log_spreads)

    def numbers(self) -> dict[str, Numeric]:
        """All that a compiled graph must hold as data, so that it can serve another fit."""
        return dict(zip(self._fields[1:], self[1:]))

    def with_numbers(self, numbers: Mapping[str, Numeric]) -> "Transport":
        return Transport(self.first, *(numbers[name] for name in self.numbers()))

    def _conditional(self, earlier: Sequence[Numeric]) -> tuple[Numeric, Numeric]:
        """The centre and the log-spread of the next standardized coordinate."""
        row, curves = len(earlier) - 1, _curves(earlier)
        return _predicted(self.means[row], earlier, curves), _predicted(
            self.log_spreads[row], earlier, curves
        )

    def forward(self, z: Sequence[Numeric]) -> tuple[list[Numeric], Numeric]:
        """The density's coordinates and the log-Jacobian, from one array a coordinate."""
        leading, log_slope = _from_score(self.margin, z[self.first])
        standard = {self.first: leading}
        earlier = [z[self.first]]
        log_jacobian = log(self.spread).sum() + log_slope
        for i in _order(len(z), self.first)[1:]:
            mean, log_spread = self._conditional(earlier)
            standard[i] = mean + exp(log_spread) * z[i]
            earlier.append(standard[i])
            log_jacobian = log_jacobian + log_spread
        return [self.centre[i] + self.spread[i] * standard[i] for i in range(len(z))], log_jacobian

    @quietly
    def points(self, z: Array) -> Array:
        """The same for points whose last dimension is the coordinates."""
        return np.stack(self.forward(list(np.moveaxis(z, -1, 0)))[0], axis=-1)

    @quietly
    def inverse(self, points: Array) -> Array:
        standard = ((points - self.centre) / self.spread).T
        standard[self.first] = _to_score(self.margin, standard[self.first])
        order = _order(len(standard), self.first)
        z = standard.copy()
        for turn, i in enumerate(order[1:], start=1):
            mean, log_spread = self._conditional(list(standard[order[:turn]]))
            z[i] = (standard[i] - mean) / np.exp(log_spread)
        return z.T


def _order(size: int, first: int) -> list[int]:
    return [first, *(i for i in range(size) if i != first)]


@dataclass(frozen=True)
class Transported:
    """A log-density as one of z, with the same integral."""

    density: Objective
    density_modes: Sequence[Mode]
    transport: Transport

    @quietly
    def __call__(self, z: Array) -> Array:
        columns, log_jacobian = self.transport.forward(list(z.T))
        heights = self.density(np.column_stack(columns)) + log_jacobian
        return np.where(heights < np.inf, heights, -np.inf)

    @property
    def modes(self) -> list[Mode]:
        """The standard normal, and the lesser modes, of which the map may have learnt nothing."""
        heaviest, *others = self.density_modes
        size, step = heaviest.point.size, 1e-3
        modes = [Mode(np.zeros(size), np.eye(size), heaviest.share)]
        for point, factor, share in others:
            z = self.transport.inverse(np.vstack([point, point + step * factor.T]))
            moved = Mode(z[0], (z[1:] - z[0]).T / step, share)
            if np.isfinite(z).all() and np.linalg.matrix_rank(moved.root) == size:
                modes.append(moved)
        return modes
