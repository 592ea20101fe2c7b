"""A simulation study on one worker and on two."""

import time
from collections.abc import Iterator

import bayespareto as bp

from .measure import Row


def _seconds(replicates: int, workers: int) -> float:
    start, truth = time.perf_counter(), {"alpha": 1.5, "power": 1.5, "scale": 1}
    bp.study(
        "power_lomax",
        truth,
        n=50,
        methods=["bayes", "spacing"],
        replicates=replicates,
        seed=1,
        workers=workers,
    )
    return time.perf_counter() - start


def rows() -> Iterator[Row]:
    _seconds(5, 1)
    replicates = round(60 / _seconds(40, 1) * 40)
    yield Row(
        "`study` of about a minute, two workers",
        "one worker",
        _seconds(replicates, 2),
        _seconds(replicates, 1),
        1.7,
    )
