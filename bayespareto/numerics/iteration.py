"""Iterating a map that raises a height, such as a step of EM, until the height stops rising."""

from collections.abc import Callable, Iterator

import numpy as np

from .array import Array

Map = Callable[[Array], Array]


def plain(step: Map, x: Array) -> Iterator[Array]:
    """The iterates of a map."""
    while True:
        yield (x := step(x))


def accelerated(step: Map, height: Callable[[Array], float], x: Array) -> Iterator[Array]:
    """Iterates by squared extrapolation (Varadhan and Roland, 2008). None is lower than two plain steps."""
    longest = 4.0
    while True:
        once = step(x)
        twice = step(once)
        first, second = once - x, twice - 2 * once + x
        length = min(np.linalg.norm(first) / (np.linalg.norm(second) + 1e-300), longest)
        plain_height = height(twice)
        if length == longest:
            longest *= 4
        while length > 1.2:  # a length of 1 is the two plain steps
            leap = x + 2 * length * first + length**2 * second
            if height(leap) > -np.inf:
                stabilized = step(leap)
                if height(stabilized) >= plain_height:
                    twice = stabilized
                    break
            longest, length = max(length, 4), length / 3
        yield (x := twice)


def settle(
    iterates: Iterator[Array],
    height: Callable[[Array], float],
    start: Array,
    most: int,
    tolerance: float,
    enough: float = np.inf,
) -> Iterator[tuple[Array, bool]]:
    """Each iterate, up to `most`, with whether the height is `enough` or was level three times."""
    last, level = height(start), 0
    for _, x in zip(range(most), iterates):
        now = height(x)
        is_level = abs(now - last) <= tolerance + 1e-15 * abs(now)
        level = level + 1 if is_level else 0
        last, settled = now, level == 3 or now >= enough
        yield x, settled
        if settled:
            return
