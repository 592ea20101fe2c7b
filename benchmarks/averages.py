"""A fit with no family, against one of a single family on the same rows."""

from collections.abc import Iterator

import bayespareto as bp

from .measure import Row, in_turn


def rows() -> Iterator[Row]:
    law = bp.distribution("power_lomax", alpha=1.5, power=1.5, scale=1)
    for size, label, goal, rounds in ((300, "300", 30, 7), (10**6, "1e6", 10, 3)):
        values = law.rvs(size, seed=1)
        times = in_turn(
            lambda seed, values=values: bp.fit(values, seed=seed),
            lambda seed, values=values: bp.fit(values, "power_lomax", seed=seed),
            rounds=rounds,
        )
        yield Row(f"`fit` with no family, {label} rows", "`fit`, power_lomax", *times, goal, at_most=True)
