"""Iterating a map that raises an objective, as a step of EM does the log-likelihood, to convergence."""

from collections.abc import Callable, Iterator

import numpy as np

from .array import Array

Map = Callable[[Array], Array]


def plain(step: Map, x: Array) -> Iterator[Array]:
    """The iterates of a map."""
    while True:
        yield (x := step(x))


def accelerated(step: Map, objective: Callable[[Array], float], x: Array) -> Iterator[Array]:
    """The iterates of SQUAREM (Varadhan and Roland, 2008). None is worse than two plain steps."""
    longest = 4.0
    while True:
        once = step(x)
        twice = step(once)
        first = once - x
        second = twice - 2 * once + x
        length = min(np.linalg.norm(first) / (np.linalg.norm(second) + 1e-300), longest)
        after_two = objective(twice)
        if length == longest:
            longest *= 4
        while length > 1.2:  # a length of 1 is the two plain steps
            extrapolated = x + 2 * length * first + length**2 * second
            if objective(extrapolated) > -np.inf:
                stabilized = step(extrapolated)
                if objective(stabilized) >= after_two:
                    twice = stabilized
                    break
            longest = max(length, 4)
            length /= 3
        yield (x := twice)


def settle(
    iterates: Iterator[Array],
    objective: Callable[[Array], float],
    start: Array,
    most: int,
    tolerance: float,
    enough: float = np.inf,
) -> Iterator[tuple[Array, bool]]:
    """Up to `most` iterates, each with whether the objective is `enough` or was unchanged three times."""
    last = objective(start)
    unchanged = 0
    for _, x in zip(range(most), iterates):
        now = objective(x)
        unchanged = unchanged + 1 if abs(now - last) <= tolerance + 1e-15 * abs(now) else 0
        last = now
        converged = unchanged == 3 or now >= enough
        yield x, converged
        if converged:
            return
