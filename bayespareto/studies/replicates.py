"""The work of a study, in batches whose results do not depend on where or when they are run."""

import functools
from collections.abc import Iterator
from typing import NamedTuple, TypedDict

import numpy as np
from threadpoolctl import ThreadpoolController

from ..data.designs import simulate
from ..errors import InputError
from .methods import Outcome, Trial, selected
from .plan import Plan

_BATCH = 5
"""Replicates in a batch. A checkpoint's lines are batches, so this cannot change."""
_threads = functools.cache(ThreadpoolController)


class Batch(NamedTuple):
    cell: int
    first: int


class Replicate(TypedDict):
    """What is kept of one sample. From a checkpoint, each `Outcome` comes back as a plain list."""

    truths: dict[str, float]
    methods: dict[str, Outcome]
    selected: dict[str, str]


def batches(plan: Plan) -> Iterator[Batch]:
    return (
        Batch(cell, first) for first in range(0, plan.replicates, _BATCH) for cell in range(len(plan.cells))
    )


def _replicate(plan: Plan, index: int, replicate: int, seed: int) -> Replicate:
    cell = plan.cells[index]

    def stream(part: int) -> np.random.Generator:
        # Cells of one sample size share their random numbers, which sharpens the differences between them.
        return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(cell.n, replicate, part)))

    law = cell.truth.law(stream(0))
    truths = plan.true_values(cell, law)
    try:
        data = simulate(law, cell.n, cell.design, seed=int(stream(1).integers(2**63)))
    except InputError as error:
        failed = Outcome("failed", str(error), {})
        return {"truths": truths, "methods": dict.fromkeys(cell.methods, failed), "selected": {}}
    outcomes = {}
    for label, method in cell.methods.items():
        trial = Trial(method.family or cell.truth.family, data, truths, cell.targets[label], plan.prob)
        outcomes[label] = method.apply(trial, stream(2))
    chosen = selected(data, plan.select) if plan.select else {}
    return {"truths": truths, "methods": outcomes, "selected": chosen}


def run_batch(plan: Plan, batch: Batch, seed: int) -> tuple[Batch, list[Replicate]]:
    """The figures of a few replicates. Their draws are not kept."""
    # Threads would change the order of sums, and so the last digits.
    with _threads().limit(limits=1):
        numbers = range(batch.first, min(batch.first + _BATCH, plan.replicates))
        return batch, [_replicate(plan, batch.cell, replicate, seed) for replicate in numbers]
