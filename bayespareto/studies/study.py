"""From a description of a simulation study to its tables."""

import contextlib
import functools
import os
from collections.abc import Mapping, Sequence

from ..errors import check_seed, check_whole
from ..progress import progress
from . import backends, checkpoint as saved
from .plan import plan_of
from .replicates import batches, run_batch
from .result import Study


def study(
    family: str,
    params: Mapping[str, object] | Sequence[Mapping[str, object]],
    *,
    n: int | Sequence[int],
    methods: Sequence[str] | Mapping[str, object],
    replicates: int,
    design: object = None,
    seed: int | None = None,
    scheduler: object = None,
    fixed: Mapping[str, float] | Sequence[str] | None = None,
    quantities: Sequence[str] = (),
    select: Sequence[str] = (),
    assumed: Mapping[str, float] | None = None,
    prob: float = 0.95,
    workers: int | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
) -> Study:
    """Simulate many samples, apply some methods to each, and measure their errors.

    The result is the same for any number of workers, locally or on a cluster.

    Parameters
    ----------
    family, params
        The true distribution. Lists of values make a grid, and a list of mappings gives its cells one by one.
        A prior in place of a value is drawn from for each replicate: simulation-based calibration.
    n
        The sample sizes.
    methods
        Names: "bayes", or any method or optimizer of `estimate`. Or labels, each with arguments of `fit` or
        `estimate`, such as ``{"vague": {"prior": ...}, "rival": {"family": "weibull", "interval": "wald"}}``.
        Without a "method" among those, it is the one that the label names; or else "bayes" where there is a
        prior, and "mle" where there is none.
    replicates
        The samples at each setting.
    design
        One design or a list, as in `simulate`.
    seed
        The same seed gives the same study.
    scheduler
        A Dask scheduler's address, or a client. Without one, local cores do the work.
    fixed
        Parameters that the methods know: values by name, or names that are held at the truth.
    quantities
        What to estimate beside the parameters, as texts such as "quantile(0.1)".
    select
        Families among which AIC, AICc and BIC choose on each sample.
    assumed
        Parameters to measure errors against, where they are not those simulated from.
    prob
        The level of the intervals.
    workers
        The local processes. The default is one a core. With a scheduler, its cluster sets their number.
    checkpoint
        A file that keeps finished work, so that the same call resumes after an interruption.

    Examples
    --------
    >>> found = bp.study("pareto", {"alpha": 2, "scale": 1}, n=20, methods=["mle"], replicates=10, workers=1)
    >>> found.table["parameter"].tolist()
    ['alpha', 'scale']
    """
    plan = plan_of(family, params, n, methods, replicates, design, fixed, quantities, select, assumed, prob)
    workers = None if workers is None else check_whole(workers, "workers", 1, 1024)
    seed = None if seed is None else check_seed(seed)
    if checkpoint is None:
        path, plan, seed, finished = saved.Checkpoint(None, plan, check_seed(seed), {})
    else:
        path, plan, seed, finished = saved.resume(checkpoint, plan, seed)
    every = list(batches(plan))
    waiting = [batch for batch in every if batch not in finished]
    work = backends.results(functools.partial(run_batch, plan, seed=seed), waiting, workers, scheduler)
    with progress("Simulating") as advance, contextlib.closing(work):
        for batch, rows in work:
            finished[batch] = rows
            if path:
                saved.append(path, batch, rows)
            advance(len(finished) / len(every))
    return Study(plan, finished, seed)
