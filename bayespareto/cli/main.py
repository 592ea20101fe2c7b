"""The entry point: results to standard output, and all else to standard error."""

import functools
import os
import re
import shlex
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from ..errors import BayesParetoWarning, InputError
from .parser import build


def _say(label: str, message: Any) -> None:
    from ..display import printable

    text = re.sub(r"\bbp\.(fit|sensitivity|compare)\b", r"`bayespareto \1`", printable(str(message)))
    print(f"{label}: {text}", file=sys.stderr)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command. It returns 0, or 2 for bad input, or 130 on Ctrl-C."""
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
        from . import commands

        with warnings.catch_warnings():
            warnings.simplefilter("default", BayesParetoWarning)
            once = functools.cache(functools.partial(_say, "Warning"))
            warnings.showwarning = lambda message, *_, **__: once(str(message))
            print(commands.run(options), flush=True)
    except InputError as error:
        _say("Error", error)
        return 2
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        os.dup2(
            os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno()
        )  # or Python complains again as it exits
    return 0
