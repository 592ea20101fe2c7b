"""The modes of a log-density, each with Laplace's approximation."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from ..numerics.array import Array, quietly
from ..numerics.ascent import LEAST_CURVATURE, LocalMaximum, Objective, newton_ascent, promising

# These were set by judgement, and not measured.
_LEAST_SHARE = 1e-6
"""Of the mass. A lighter mode is dropped."""
_WEIGHTY_SHARE, _NEAR = 0.05, 3.0
"""Chains must visit a mode with this share of the mass, to within this many of its standard deviations."""
_BANDS = 8
"""Of each coordinate of the scattered points. Twice as many of those are starts."""
_START_SPREADS = np.linspace(0.5, 3, 8)
"""The standard deviations of the random starts about a first mode."""
_REACH = 60.0
"""How far past its furthest start the search may go. A maximum at that edge is no mode."""
_MOST_BFGS_STEPS = 200
_WORST_CONDITION = 1e14
"""Of a Hessian. Beyond it, double precision leaves the least eigenvalue no digits."""


class Mode(NamedTuple):
    """Laplace's approximation at one mode. `root` times its transpose is the covariance."""

    point: Array
    root: Array
    share: float

    def standardized(self, points: Array) -> Array:
        return np.asarray(np.linalg.solve(self.root, (points - self.point).T).T)


def modes_at(optima: Sequence[LocalMaximum]) -> list[Mode]:
    """Those that hold any weight, heaviest first."""
    factors = [optimum.covariance_factor(LEAST_CURVATURE) for optimum in optima]
    log_masses = np.array([optimum.height for optimum in optima]) + np.linalg.slogdet(factors)[1]
    masses = np.exp(log_masses - log_masses.max())
    modes = map(Mode, (optimum.point for optimum in optima), factors, masses / masses.sum())
    return sorted((mode for mode in modes if mode.share > _LEAST_SHARE), key=lambda mode: -mode.share)


def _near_a_mode(density: Objective, start: Array) -> tuple[Array, Array]:
    """A point near a mode, however far that is, and a unit for each coordinate there."""

    def cost(point: Array) -> tuple[float, Array]:
        steps = np.diag(1e-6 * np.maximum(np.abs(point), 1))
        heights = density(np.vstack([point, point + steps, point - steps]))
        up, down = np.split(heights[1:], 2)
        return min(-heights[0], 1e300), np.nan_to_num((down - up) / (2 * np.diag(steps)), posinf=0, neginf=0)

    found = minimize(
        cost, start, jac=True, method="BFGS", options={"maxiter": _MOST_BFGS_STEPS, "gtol": 1e-7}
    )
    return found.x, np.clip(np.nan_to_num(np.sqrt(np.diag(found.hess_inv))), 1, 1 + np.abs(found.x))


@quietly
def modes_of(
    density: Objective, start: Array, scatter: Callable[[], Array], rng: np.random.Generator
) -> list[Mode]:
    """The modes of a density whose coordinates may have any units, by the ascent that a family's take.

    `scatter` gives points from across the prior, for modes that lie far apart. There are no modes where the
    density rises without a peak, as it does into the neck of a funnel.
    """
    centre, units = _near_a_mode(density, start)
    around = rng.standard_normal((_START_SPREADS.size, start.size)) * _START_SPREADS[:, None]
    scattered = scatter()
    bands = np.argsort(np.argsort(scattered, axis=0), axis=0) * _BANDS // len(scattered)
    far_apart = promising(density, scattered, 2 * _BANDS, bands)
    starts = np.vstack([np.zeros(start.size), (start - centre) / units, around, (far_apart - centre) / units])
    reach = _REACH + np.abs(starts).max(axis=0)
    optima = newton_ascent(lambda points: density(centre + points * units), starts, reach)
    peaks = [
        optimum
        for optimum in optima
        if np.all(np.abs(optimum.point) < reach) and 0 < np.linalg.eigvalsh(optimum.curvature)[0] < np.inf
    ]
    if not peaks or peaks[0] is not optima[0] or np.linalg.cond(peaks[0].curvature) > _WORST_CONDITION:
        return []
    return [
        Mode(centre + mode.point * units, units[:, None] * mode.root, mode.share) for mode in modes_at(peaks)
    ]


def missed(modes: Sequence[Mode], points: Array) -> bool:
    """Whether chains that started at the heaviest mode never came near another of some weight.

    A mode's share is of the mass near the modes. If the chains left even the heaviest for good, the mass lies
    elsewhere, and the shares say nothing. So it is with the joint mode of random effects, in a funnel's neck.
    """
    # In d dimensions, normal draws lie at about the square root of d from their centre.
    near = max(_NEAR, math.sqrt(points.shape[1]))

    def is_visited(mode: Mode) -> bool:
        return bool(np.linalg.norm(mode.standardized(points), axis=1).min() <= near)

    others = [mode for mode in modes[1:] if mode.share > _WEIGHTY_SHARE]
    return not all(map(is_visited, others)) and is_visited(modes[0])
