"""Minimization along descent directions: Newton, quasi-Newton, steepest descent and conjugate gradients.

The line searches are those of Nocedal and Wright (2006), chapter 3.
"""

from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .array import Array, quietly

# The weight of the last direction d, from the gradient g, its change y, and the metric m.
_CONJUGATE: dict[str, Callable[..., float]] = {
    "gradient": lambda g, y, d, m: 0.0,
    "fletcher_reeves": lambda g, y, d, m: g @ m @ g / ((g - y) @ m @ (g - y)),
    "polak_ribiere": lambda g, y, d, m: max(g @ m @ y / ((g - y) @ m @ (g - y)), 0.0),
    "hestenes_stiefel": lambda g, y, d, m: max(g @ m @ y / (d @ y), 0.0),
}


def _bfgs(inverse: Array, s: Array, y: Array) -> Array:
    shear = np.eye(s.size) - np.outer(s, y) / (s @ y)
    return shear @ inverse @ shear.T + np.outer(s, s) / (s @ y)


def _dfp(inverse: Array, s: Array, y: Array) -> Array:
    return inverse + np.outer(s, s) / (s @ y) - np.outer(inverse @ y, inverse @ y) / (y @ inverse @ y)


def _sr1(inverse: Array, s: Array, y: Array) -> Array:
    miss = s - inverse @ y
    sound = abs(miss @ y) > 1e-8 * np.linalg.norm(miss) * np.linalg.norm(y)
    return inverse + np.outer(miss, miss) / (miss @ y) if sound else inverse


_UPDATES = {"bfgs": _bfgs, "dfp": _dfp, "sr1": _sr1}
OPTIMIZERS = ("newton", *_UPDATES, *_CONJUGATE)
LINE_SEARCHES = ("exact", "armijo", "goldstein", "wolfe", "strong_wolfe")


class Problem(NamedTuple):
    """A function, which is inf where it is undefined, and its derivatives."""

    function: Callable[[Array], float]
    gradient: Callable[[Array], Array]
    hessian: Callable[[Array], Array]


_ARMIJO, _GOLDSTEIN = 1e-4, 0.25
"""The share of the fall promised by the slope that each rule asks of a step."""


class Descent(NamedTuple):
    """The points visited, and how often each part of the problem was evaluated."""

    path: Array
    converged: bool
    evaluations: dict[str, int]


def line_step(
    rule: str, along: Callable[[float], float], slope_at: Callable[[float], float], value: float,
    slope: float, step: float, longest: float, flatness: float,
) -> float:  # fmt: skip
    """A step length that meets a rule, or 0 if none lowers the function. `slope` is negative."""
    flatness = 1e-7 if rule == "exact" else flatness
    low, high, low_slope, high_slope = 0.0, np.inf, slope, np.nan
    for _ in range(60):
        change, new_slope = along(step) - value, np.nan
        too_long = not change <= (_GOLDSTEIN if rule == "goldstein" else _ARMIJO) * step * slope
        too_short = rule == "goldstein" and change < (1 - _GOLDSTEIN) * step * slope
        if not too_long and rule not in ("armijo", "goldstein"):
            new_slope = slope_at(step)
            too_short = new_slope < flatness * slope  # Wolfe's curvature condition
            # The stronger rules bound the slope on both sides.
            too_long = rule != "wolfe" and new_slope > -flatness * slope
        if not too_long and (not too_short or step >= longest):
            return step
        if too_long:
            high, high_slope = step, new_slope
        else:
            low, low_slope = step, new_slope
        if high - low < 1e-9 * low:
            break
        # Aim for the zero of the slope where both ends have one.
        share = np.clip(np.nan_to_num(low_slope / (low_slope - high_slope), nan=0.4), 0.01, 0.99)
        step = min(3 * step, longest) if high == np.inf else low + share * (high - low)
    return low


def _upright(matrix: Array, power: int) -> Array:
    """A power of a matrix with each eigenvalue made positive, so that it turns a gradient downhill."""
    values, axes = np.linalg.eigh(matrix)
    return axes * np.maximum(np.abs(values), 1e-10 * np.abs(values).max() + 1e-300) ** power @ axes.T


@quietly
def minimize(
    problem: Problem,
    start: Array,
    optimizer: str,
    line_search: str,
    most: int,
    rescale_every: int = 0,
    enough: float = -np.inf,
) -> Descent:
    """Descend until the gradient vanishes or the function is low `enough`, for at most `most` iterations.

    On a narrow ridge the first-order methods barely move. With `rescale_every`, they restart
    that often in variables scaled by the Hessian. They give up if they are too slow to get low enough.
    """
    counts: Counter[str] = Counter(dict.fromkeys(Problem._fields, 0))
    latest: dict[str, tuple[bytes, Array]] = {}

    def call(part: str, point: Array) -> Array:
        if part not in latest or latest[part][0] != point.tobytes():
            counts[part] += 1
            latest[part] = point.tobytes(), getattr(problem, part)(point)
        return latest[part][1]

    def search(x: Array, g: Array, d: Array, step: float) -> float:
        longest = 3 / np.abs(d).max()
        # Conjugate gradients and DFP need a nearly exact search (Nocedal and Wright, 2006).
        flatness = 0.9 if optimizer in ("newton", "bfgs", "sr1", "gradient") else 0.1

        def height(t: float) -> float:
            return float(call("function", x + t * d))

        def slope(t: float) -> float:
            return float(call("gradient", x + t * d) @ d)

        start = float(call("function", x)), float(g @ d)
        return line_step(line_search, height, slope, *start, min(step, longest), longest, flatness)

    path, g, tolerance = [start], call("gradient", start), 1e-7
    metric = inverse = np.eye(start.size)
    d, trial, level = -g, 1.0, np.inf
    while len(path) <= most and np.abs(g).max() > tolerance:
        if call("function", x := path[-1]) <= enough:
            return Descent(np.array(path), True, dict(counts))
        if rescale_every and len(path) % rescale_every == 0:
            level, before = float(call("function", x)), level
            if -np.inf < enough < level - (before - level) * (most - len(path)) / rescale_every:
                break
        if optimizer == "newton" or (rescale_every and len(path) % rescale_every == 0):
            metric = inverse = _upright(call("hessian", x), -1)
            d, trial = -metric @ g, 1.0
        elif optimizer in _UPDATES:
            d = -_upright(inverse, 1) @ g
        if not (g @ d < 0 and (step := search(x, g, d, trial))):
            inverse, d = metric, -g
            if not (step := search(x, g, d, 1.0)):
                tolerance *= 300  # rounding hides any further gain
                break
        path.append(x + step * d)
        last, g = g, call("gradient", path[-1])
        s, y = step * d, g - last
        if optimizer in _UPDATES and (s @ y > 0 or optimizer == "sr1"):
            inverse = _UPDATES[optimizer](inverse, s, y)
        elif optimizer in _CONJUGATE:
            restart = len(path) % (3 * start.size) == 0
            d = -metric @ g + (0.0 if restart else np.nan_to_num(_CONJUGATE[optimizer](g, y, d, metric))) * d
            # The first trial assumes the curvature that the last step met (Barzilai and Borwein, 1988).
            lengths = [v @ np.linalg.solve(metric, v) for v in (s, d)]
            trial = float(abs(g @ d) / (s @ y) * lengths[0] / lengths[1]) if s @ y > 0 else 1.0
    return Descent(np.array(path), bool(np.abs(g).max() <= tolerance), dict(counts))
