"""The entry point: results to standard output, and all else to standard error."""

import contextlib
import functools
import gc
import os
import re
import shlex
import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence

from ..errors import InputError
from ..notices import BayesParetoWarning, Notice
from .parser import build


def _say(label: str, message: object) -> None:
    from ..display import printable

    text = re.sub(r"\bbp\.(fit|sensitivity|compare)\b", r"`bayespareto \1`", printable(str(message)))
    print(f"{label}: {text}", file=sys.stderr)


def _show(heard: list[Notice], shown: set[str], warning: object, *_: object, **__: object) -> None:
    """Say each warning once, and keep ours for the JSON."""
    if str(warning) not in shown:
        shown.add(str(warning))
        _say("Warning", warning)
    if isinstance(warning, BayesParetoWarning):
        heard.append(Notice(warning.code, str(warning)))


class _Terminated(KeyboardInterrupt):
    """SIGTERM, which ends a command as Ctrl-C does: its workers stop, and its checkpoint is kept."""


def _terminate(*_: object) -> None:
    raise _Terminated


@contextlib.contextmanager
def _ending_on_sigterm() -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, _terminate)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)


@contextlib.contextmanager
def _loading(whole_process: bool) -> Iterator[None]:
    """Imports leave no garbage, and looking for it among them takes a fifth of a short command's time."""
    if not whole_process:
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command. It returns 0, 2 for bad input, 130 on Ctrl-C, or 143 on SIGTERM."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    try:
        parser = build()
        options, strange = parser.parse_known_args(arguments)
        if strange:
            raise InputError(f"Unknown option {strange[0]}. See bayespareto {options.command or ''} --help.")
        options.line = shlex.join(["bayespareto", *(sys.argv[1:] if arguments is None else arguments)])
        if options.command is None:
            parser.print_help()
            return 0
        with _loading(whole_process=arguments is None):
            from . import commands

        with warnings.catch_warnings(), _ending_on_sigterm():
            warnings.filterwarnings("ignore", module="joblib")  # it counts the tasks of a stopped study
            warnings.simplefilter("default", BayesParetoWarning)
            heard: list[Notice] = []
            warnings.showwarning = functools.partial(_show, heard, set())
            print(commands.run(options, heard), flush=True)
    except InputError as error:
        _say("Error", error)
        return 2
    except KeyboardInterrupt as stop:
        return 143 if isinstance(stop, _Terminated) else 130
    except BrokenPipeError:
        os.dup2(
            os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno()
        )  # or Python complains again as it exits
    return 0
