"""Running batches on local cores through joblib, or on a Dask cluster."""

import contextlib
import itertools
from collections.abc import Callable, Generator, Iterator, Sequence
from typing import Any

from ..errors import InputError

_PATIENCE = 5
"""Seconds to wait for a scheduler to answer; and three times that for its first worker."""


def _locally(work: Callable[[Any], Any], items: Sequence[Any], workers: int | None) -> Iterator[Any]:
    from joblib import Parallel, cpu_count, delayed

    pool = Parallel(min(workers or cpu_count(), len(items)), return_as="generator_unordered", batch_size=1)
    yield from pool(map(delayed(work), items))


def _on_cluster(work: Callable[[Any], Any], items: Sequence[Any], scheduler: Any) -> Iterator[Any]:
    try:
        import distributed
    except ImportError:
        raise InputError(
            'A scheduler needs Dask. Install it with: pip install "bayespareto[dask]".'
        ) from None
    if not isinstance(scheduler, str | distributed.Client):
        raise InputError(
            f'scheduler is {scheduler!r}, but must be a Dask client or an address such as "tcp://127.0.0.1:8786".'
        )
    with contextlib.ExitStack() as stack:
        try:
            client: Any = scheduler
            if isinstance(scheduler, str):
                client = stack.enter_context(
                    distributed.Client(scheduler, timeout=_PATIENCE, set_as_default=False)
                )
        except (OSError, ValueError, TimeoutError):
            raise InputError(
                f"No Dask scheduler answers at {scheduler}. Start `dask scheduler`, or check the address."
            ) from None
        try:
            client.wait_for_workers(1, timeout=3 * _PATIENCE)
        except TimeoutError:
            raise InputError(
                "The Dask scheduler has no workers. Start some with `dask worker ADDRESS`."
            ) from None
        # Only so many are in flight, so that neither the scheduler nor the workers hold the whole study.
        futures = (client.submit(work, item, pure=False) for item in items)
        running = distributed.as_completed(
            list(itertools.islice(futures, 50 + 4 * sum(client.nthreads().values()))), loop=client.loop
        )
        for future in running:
            running.update(list(itertools.islice(futures, 1)))
            yield future.result()


def results(
    work: Callable[[Any], Any], items: Sequence[Any], workers: int | None, scheduler: Any
) -> Generator[Any, None, None]:
    """The result of each item, as it is finished."""
    if items:
        yield from (
            _locally(work, items, workers) if scheduler is None else _on_cluster(work, items, scheduler)
        )
