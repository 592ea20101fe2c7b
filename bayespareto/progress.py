"""Progress, shown on a terminal or in a notebook once the work has lasted a moment, and cleared after."""

import contextlib
import sys
import threading
import time
from collections.abc import Callable, Iterator

Advance = Callable[[float], None]
"""Takes the share of the work that is done."""

_PATIENCE = 1.0
"""The seconds before anything is shown, and between the updates of a notebook."""
_showing = threading.Lock()


@contextlib.contextmanager
def _on_a_terminal(label: str) -> Iterator[Advance]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeElapsedColumn

    columns = "{task.description}", BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    bar = Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
    task = bar.add_task(label, total=None)
    timer = threading.Timer(_PATIENCE, bar.start)
    timer.start()
    try:
        yield lambda share: bar.update(task, total=1.0, completed=min(share, 0.999))
    finally:
        timer.cancel()
        timer.join()
        bar.stop()


@contextlib.contextmanager
def _in_a_notebook(label: str) -> Iterator[Advance]:
    """A line of text, since a bar there would need widgets."""
    from IPython.display import DisplayHandle

    shares: list[float] = []
    line = DisplayHandle()
    ended = threading.Event()
    start = time.monotonic()

    def keep_showing() -> None:
        show = line.display
        while not ended.wait(_PATIENCE):
            done = f"{min(shares[-1], 0.99):.0%}, " if shares else ""
            show({"text/plain": f"{label}: {done}{time.monotonic() - start:.0f} s"}, raw=True)
            show = line.update
        if show == line.update:
            show({"text/plain": ""}, raw=True)

    watcher = threading.Thread(target=keep_showing, daemon=True)
    watcher.start()
    try:
        yield shares.append
    finally:
        ended.set()
        watcher.join()


def _is_in_a_notebook() -> bool:
    return "ipykernel" in sys.modules and hasattr(sys.modules["IPython"].get_ipython(), "kernel")


@contextlib.contextmanager
def progress(label: str) -> Iterator[Advance]:
    """Work inside other work shows nothing."""
    is_terminal = bool(sys.stderr and sys.stderr.isatty())
    if not ((is_terminal or _is_in_a_notebook()) and _showing.acquire(blocking=False)):
        yield lambda share: None
        return
    try:
        with (_on_a_terminal if is_terminal else _in_a_notebook)(label) as advance:
            yield advance
    finally:
        _showing.release()
