"""Timing two pieces of work in turn, and stating their ratio against a target."""

import statistics
import time
from collections.abc import Callable
from typing import Any, NamedTuple

from bayespareto.display import figure


class Row(NamedTuple):
    """`goal` is the least speed-up wanted, or with `at_most` the greatest multiple of the peer's cost."""

    work: str
    against: str
    ours: float
    theirs: float
    goal: float | None = None
    at_most: bool = False
    unit: str = "s"

    def markdown(self) -> str:
        ratio = self.ours / self.theirs if self.at_most or self.unit == "ESS/s" else self.theirs / self.ours
        missed = self.goal is not None and (ratio > self.goal if self.at_most else ratio < self.goal)
        result = f"{figure(ratio, 2)}× {'the cost' if self.at_most else 'as fast'}"
        target = (
            ""
            if self.goal is None
            else f"{'≤' if self.at_most else '≥'} {self.goal:g}" + ", **missed**" * missed
        )
        sizes = (f"{figure(float(size), 2)} {self.unit}" for size in (self.ours, self.theirs))
        return f"| {' | '.join([self.work, self.against, *sizes, result, target])} |"


def in_turn(*works: Callable[[int], Any], rounds: int = 5, rate: bool = False) -> list[float]:
    """The median seconds of each work, after one call to warm it. With `rate`, what it returns a second."""
    figures: list[list[float]] = [[] for _ in works]
    for seed in range(rounds + 1):
        for work, own in zip(works, figures):
            start = time.perf_counter()
            result = work(seed)
            seconds = time.perf_counter() - start
            own.append(result() / seconds if rate else seconds)
    return [statistics.median(own[1:]) for own in figures]
