"""Standard output and standard error, either of which may be full or closed."""

import contextlib
import os
import sys
from typing import TextIO


class OutputError(Exception):
    """The results could not be written."""


def _write(text: str, stream: TextIO) -> None:
    try:
        print(text, file=stream, flush=True)
    except OSError:
        # Python would try to write what is left in the buffer as it exits, and complain again.
        with contextlib.suppress(OSError, ValueError), open(os.devnull, "w") as nowhere:  # noqa: PTH123
            os.dup2(nowhere.fileno(), stream.fileno())
        raise


def show(text: str) -> None:
    """Write results to standard output."""
    remedy = "Send it somewhere else."
    if sys.stdout is None:
        raise OutputError(f"Standard output is closed. {remedy}")
    try:
        _write(text, sys.stdout)
    except BrokenPipeError as error:
        raise OutputError("The pipe was closed before all the output was written.") from error
    except OSError as error:
        raise OutputError(f"Cannot write to standard output: {error.strerror or error}. {remedy}") from error


def say(text: str) -> bool:
    """Write to standard error, unless the user closed it. False where that failed."""
    try:
        if sys.stderr is not None:
            _write(text, sys.stderr)
    except OSError:
        return False
    return True
