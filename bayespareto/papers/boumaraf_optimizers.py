"""Newton, quasi-Newton, gradient and conjugate gradient methods: Boumaraf et al. (2020), section 3.1.

Each minimizes by the recurrence V ← V + λd, and they differ in the descent direction d. As in the paper,
s is the last change in V, and y the last change in the gradient g.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..numerics.array import Array, quietly
from .boumaraf_line_search import step_length

_TOLERANCE = 1e-7
"""The paper's ε: the method stops once no component of the gradient is larger."""
_STALLED_TOLERANCE = 3e-5
"""The same, where rounding hides any further decrease of the function."""
_LONGEST_MOVE = 3.0
"""In one coordinate and one step. In a logarithm it is a factor of 20."""


def _bfgs(inverse: Array, s: Array, y: Array) -> Array:
    shear = np.eye(s.size) - np.outer(s, y) / (s @ y)
    return shear @ inverse @ shear.T + np.outer(s, s) / (s @ y)


def _dfp(inverse: Array, s: Array, y: Array) -> Array:
    return inverse + np.outer(s, s) / (s @ y) - np.outer(inverse @ y, inverse @ y) / (y @ inverse @ y)


def _sr1(inverse: Array, s: Array, y: Array) -> Array:
    residual = s - inverse @ y
    is_stable = abs(residual @ y) > 1e-8 * np.linalg.norm(residual) * np.linalg.norm(y)
    return inverse + np.outer(residual, residual) / (residual @ y) if is_stable else inverse


_QUASI_NEWTON = {"bfgs": _bfgs, "dfp": _dfp, "sr1": _sr1}
"""The updates of the inverse Hessian: section 3.1.1."""
_OMEGA: dict[str, Callable[..., float]] = {
    "gradient": lambda g, y, d, m: 0.0,
    "fletcher_reeves": lambda g, y, d, m: g @ m @ g / ((g - y) @ m @ (g - y)),
    "polak_ribiere": lambda g, y, d, m: max(g @ m @ y / ((g - y) @ m @ (g - y)), 0.0),
    "hestenes_stiefel": lambda g, y, d, m: max(g @ m @ y / (d @ y), 0.0),
}
"""The weight ω of the last direction in the next, under the preconditioner m: eq. 5 and section 3.1.3.

Hestenes and Stiefel's denominator takes the last direction, where the paper prints the last gradient.
"""
OPTIMIZERS = ("newton", *_QUASI_NEWTON, *_OMEGA)


class Problem(NamedTuple):
    """A function, which is inf where it is undefined, and its derivatives."""

    function: Callable[[Array], float]
    gradient: Callable[[Array], Array]
    hessian: Callable[[Array], Array]


class Descent(NamedTuple):
    """The points visited, and how often each part of the problem was evaluated."""

    path: Array
    converged: bool
    evaluations: dict[str, int]


class _Counted:
    """A function that counts its evaluations, and does not repeat the last one."""

    def __init__(self, function: Callable[[Array], Any]) -> None:
        self.function = function
        self.count = 0
        self.last_point = b""

    def __call__(self, point: Array) -> Any:
        if point.tobytes() != self.last_point:
            self.count += 1
            self.last_point = point.tobytes()
            self.last_value = self.function(point)
        return self.last_value


def _positive_definite(matrix: Array, power: int) -> Array:
    """A power of a matrix whose eigenvalues are made positive, so that it gives a descent direction."""
    values, vectors = np.linalg.eigh(matrix)
    return vectors * np.maximum(np.abs(values), 1e-10 * np.abs(values).max() + 1e-300) ** power @ vectors.T


@quietly
def minimize(
    problem: Problem,
    start: Array,
    optimizer: str,
    line_search: str,
    max_iterations: int,
    rescale_every: int = 0,
    enough: float = -np.inf,
) -> Descent:
    """Descend until the gradient vanishes or the function is low `enough`.

    On a narrow ridge the paper's first-order methods barely move. With `rescale_every`, they restart that
    often, preconditioned by the Hessian, and give up if at their pace they would not get low enough.
    """
    function, gradient, hessian = counted = [_Counted(part) for part in problem]
    # Conjugate gradients and DFP need a nearly exact line search (Nocedal and Wright, 2006).
    curvature = 0.9 if optimizer in ("newton", "bfgs", "sr1", "gradient") else 0.1

    def search(v: Array, g: Array, d: Array, trial: float) -> float:
        longest = _LONGEST_MOVE / np.abs(d).max()
        return step_length(
            line_search,
            lambda step: float(function(v + step * d)),
            lambda step: float((gradient(v + step * d) if step else g) @ d),
            min(trial, longest),
            longest,
            curvature,
        )

    path = [start]
    g = gradient(start)
    d = -g
    preconditioner = inverse = np.eye(start.size)
    trial = 1.0
    tolerance = _TOLERANCE
    at_last_rescaling = np.inf
    while len(path) <= max_iterations and np.abs(g).max() > tolerance:
        v = path[-1]
        if function(v) <= enough:
            tolerance = np.inf
            break
        rescales = rescale_every and len(path) % rescale_every == 0
        if rescales:
            pace = (at_last_rescaling - function(v)) / rescale_every
            at_last_rescaling = function(v)
            if -np.inf < enough < function(v) - pace * (max_iterations - len(path)):
                break
        if optimizer == "newton" or rescales:
            preconditioner = inverse = _positive_definite(hessian(v), -1)
            d = -preconditioner @ g
            trial = 1.0
        elif optimizer in _QUASI_NEWTON:
            d = -_positive_definite(inverse, 1) @ g
        step = search(v, g, d, trial) if g @ d < 0 else 0.0
        if not step:  # restart with the gradient method
            inverse = preconditioner
            d = -g
            step = search(v, g, d, 1.0)
        if not step:
            tolerance = _STALLED_TOLERANCE
            break
        s = step * d
        path.append(v + s)
        y = gradient(path[-1]) - g
        g = gradient(path[-1])
        if optimizer in _QUASI_NEWTON and (s @ y > 0 or optimizer == "sr1"):
            inverse = _QUASI_NEWTON[optimizer](inverse, s, y)
        elif optimizer in _OMEGA:
            restarts = len(path) % (3 * start.size) == 0
            omega = 0.0 if restarts else np.nan_to_num(_OMEGA[optimizer](g, y, d, preconditioner))
            d = -preconditioner @ g + omega * d
            # The first trial assumes the curvature that the last step met (Barzilai and Borwein, 1988).
            norms = [vector @ np.linalg.solve(preconditioner, vector) for vector in (s, d)]
            trial = float(abs(g @ d) / (s @ y) * norms[0] / norms[1]) if s @ y > 0 else 1.0
    evaluations = {name: part.count for name, part in zip(Problem._fields, counted)}
    return Descent(np.array(path), bool(np.abs(g).max() <= tolerance), evaluations)
