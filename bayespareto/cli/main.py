"""The entry point: results to standard output, and all else to standard error."""

import contextlib
import errno
import functools
import gc
import io
import re
import shlex
import signal
import sys
import threading
import warnings
from argparse import Namespace
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from ..errors import InputError
from . import streams
from .parser import build

if TYPE_CHECKING:
    from ..notices import Notice

_NO_MEMORY = re.compile("failed to map segment|cannot allocate memory|can't start new thread|bad_alloc", re.I)
"""How the loader, the system, threads and C++ say that they got no memory."""


def _say(label: str, message: object) -> bool:
    """Whether it could be written."""
    from ..display import printable

    text = re.sub(r"\bbp\.(fit|sensitivity|compare)\b", r"`bayespareto \1`", printable(str(message)))
    return streams.say(f"{label}: {text}")


def _show(heard: list["Notice"], shown: dict[str, bool], warning: object, *_: object, **__: object) -> None:
    """Say each warning once, and keep ours for the JSON. `shown` has whether each could be written."""
    from ..notices import BayesParetoWarning, Notice

    if str(warning) not in shown:
        shown[str(warning)] = _say("Warning", warning)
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


def _options(arguments: Sequence[str] | None) -> Namespace | None:
    """None where there is no command. After the help or the version it exits, as argparse does."""
    parser = build()
    with contextlib.redirect_stdout(io.StringIO()) as printed:  # argparse would hide a failure to write
        try:
            options, strange = parser.parse_known_args(arguments)
        except SystemExit:
            options = None
    if options is None:
        streams.show(printed.getvalue().rstrip("\n"))
        raise SystemExit(0)
    if strange:
        raise InputError(f"Unknown option {strange[0]}. See bayespareto {options.command or ''} --help.")
    if options.command is None:
        streams.show(parser.format_help().rstrip("\n"))
        return None
    options.line = shlex.join(["bayespareto", *(sys.argv[1:] if arguments is None else arguments)])
    return options


def _run(arguments: Sequence[str] | None) -> int:
    options = _options(arguments)
    if options is None:
        return 0
    with _loading(whole_process=arguments is None):
        from ..notices import BayesParetoWarning
        from . import commands

    heard: list[Notice] = []
    shown: dict[str, bool] = {}
    with warnings.catch_warnings(), _ending_on_sigterm():
        warnings.filterwarnings("ignore", module="joblib")  # it counts the tasks of a stopped study
        warnings.simplefilter("default", BayesParetoWarning)
        warnings.showwarning = functools.partial(_show, heard, shown)
        streams.show(commands.run(options, heard))
    commands.finish(options)
    return 0 if all(shown.values()) else 1  # a result must not pass for sound because its warning was lost


def _fault_of_the_machine(error: BaseException) -> str | None:
    """One line, if the machine is at fault and not the program. A library may have wrapped the error."""
    chain = [error]
    while (inner := chain[-1].__cause__ or chain[-1].__context__) and inner not in chain:
        chain.append(inner)
    for link in reversed(chain):
        is_memory = isinstance(link, MemoryError) or getattr(link, "errno", None) == errno.ENOMEM
        if is_memory or _NO_MEMORY.search(str(link)):
            return "Out of memory. Free some, or ask for fewer draws, workers or rows."
    if isinstance(error, OSError):
        place = f" ({error.filename})" if error.filename else ""
        reason = " ".join(str(error.strerror or error).split())
        return f"{reason}{place}. Check the disk's free space, the permissions and the system's limits."
    return None


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command.

    It returns 0, 1 where the machine failed it, 2 for bad input, 130 on Ctrl-C, 141 on a closed pipe, or 143
    on SIGTERM.
    """
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    try:
        return _run(arguments)
    except InputError as error:
        _say("Error", error)
        return 2
    except KeyboardInterrupt as stop:
        return 143 if isinstance(stop, _Terminated) else 130
    except streams.OutputError as error:
        streams.say(f"Error: {error}")
        return 141 if isinstance(error.__cause__, BrokenPipeError) else 1
    except Exception as error:
        fault = _fault_of_the_machine(error)
        if fault is None:
            raise
    # By now the error's frames have let go of their memory.
    streams.say(f"Error: {fault}")
    return 1
