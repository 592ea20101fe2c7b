"""A progress bar that appears on a terminal once the work has lasted a second."""

import contextlib
import sys
import threading
from collections.abc import Callable, Iterator

_showing = threading.Lock()


@contextlib.contextmanager
def progress(label: str) -> Iterator[Callable[[float], None]]:
    """Yields a function that takes the share of the work done. Work inside other work shows no bar."""
    if not (sys.stderr and sys.stderr.isatty() and _showing.acquire(blocking=False)):
        yield lambda share: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeElapsedColumn

    columns = "{task.description}", BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    bar = Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
    task, timer = bar.add_task(label, total=None), threading.Timer(1.0, bar.start)
    timer.start()
    try:
        yield lambda share: bar.update(task, total=1.0, completed=min(share, 0.999))
    finally:
        timer.cancel()
        timer.join()
        bar.stop()
        _showing.release()
