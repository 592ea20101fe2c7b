"""Running batches on local cores through joblib, or on a Dask cluster."""

import contextlib
import functools
import itertools
import os
import sys
import threading
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError
from typing import Any

from ..errors import InputError

_PATIENCE = 5
"""Seconds to wait for a scheduler to answer; and three times that for a worker."""
_RESUME = "With a checkpoint, the same call then resumes from the work that is finished."


@functools.cache
def _end_with(parent: int) -> None:
    """Make this worker end when its parent does, even if that is killed outright."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.getppid() == parent:
        threading.Thread(target=watch, daemon=True).start()


def _watched(work: Callable[[object], object], parent: int, item: object) -> object:
    _end_with(parent)
    return work(item)


def _locally(
    work: Callable[[object], object], items: Sequence[object], workers: int | None
) -> Iterator[object]:
    from joblib import Parallel, cpu_count, delayed

    pool = Parallel(min(workers or cpu_count(), len(items)), return_as="generator_unordered", batch_size=1)
    try:
        yield from pool(delayed(_watched)(work, os.getpid(), item) for item in items)
    except BrokenExecutor:
        raise InputError(
            f"A worker was ended by the system, perhaps for lack of memory. Use fewer workers. {_RESUME}"
        ) from None


def _await_workers(client: Any) -> int:
    """The threads of the cluster, once it has any."""
    for second in range(3 * _PATIENCE):
        threads = client.sync(client.scheduler.ncores, callback_timeout=3 * _PATIENCE)
        if threads:
            return sum(threads.values())
        if second == 3:
            address = client.scheduler.address
            print(f"Waiting for a worker to join the Dask scheduler at {address}.", file=sys.stderr)
        time.sleep(1)
    raise InputError(f"The Dask scheduler has no workers. Start some with `dask worker ADDRESS`. {_RESUME}")


def _gathered(client: Any, work: Callable[[Any], Any], items: Sequence[Any]) -> Iterator[Any]:
    import distributed

    # Only so many are in flight, so that neither the scheduler nor the workers hold the whole study.
    futures = (client.submit(work, item, pure=False) for item in items)
    running = set(itertools.islice(futures, 50 + 4 * _await_workers(client)))
    while running:
        try:
            done, running = distributed.wait(running, timeout=_PATIENCE, return_when="FIRST_COMPLETED")
        except TimeoutError:
            _await_workers(client)
            continue
        for future in done:
            try:
                result = future.result(timeout=_PATIENCE)
            except TimeoutError:  # its worker has gone, and the scheduler will run it again
                running.add(future)
            else:
                yield result
                running.update(itertools.islice(futures, 1))


def _on_cluster(work: Callable[[Any], Any], items: Sequence[Any], scheduler: Any) -> Iterator[Any]:
    try:
        import distributed
    except ImportError:
        raise InputError(
            'A scheduler needs Dask. Install it with: pip install "bayespareto[dask]".'
        ) from None
    if not isinstance(scheduler, str | distributed.Client):
        raise InputError(
            f"scheduler is {scheduler!r}, but must be a Dask client or an address such as "
            '"tcp://127.0.0.1:8786".'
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
            with client.as_current():
                yield from _gathered(client, work, items)
        except distributed.KilledWorker:
            raise InputError(
                f"The same batch ended several Dask workers, which may lack memory. Give them more. {_RESUME}"
            ) from None
        except Exception as error:
            if client.status == "running" and not isinstance(error, OSError | CancelledError):
                raise
            raise InputError(f"The Dask scheduler has gone away. Start it again. {_RESUME}") from None


def results(
    work: Callable[[object], object], items: Sequence[object], workers: int | None, scheduler: object
) -> Generator[Any, None, None]:
    """The result of each item, as it is finished."""
    if scheduler is not None and items:
        yield from _on_cluster(work, items, scheduler)
    elif items:
        yield from _locally(work, items, workers)
