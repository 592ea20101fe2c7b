"""A study's arguments, from a TOML file."""

import inspect
import tomllib
from pathlib import Path
from typing import Any

from ..errors import InputError, check_known, listing, plural
from .study import study

_FOR_THE_RUN = ("scheduler", "workers", "checkpoint")


def read_spec(path: Path) -> dict[str, Any]:
    """Its keys are the arguments of `study`, but for those that say where to run."""
    try:
        spec = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise InputError(f"Cannot open {path}: {error.strerror}. Check the path.") from None
    except ValueError as error:
        raise InputError(f"{path} is not TOML in UTF-8: {error}.") from None
    arguments = {
        key: value for key, value in inspect.signature(study).parameters.items() if key not in _FOR_THE_RUN
    }
    check_known("key", spec, arguments, f" in {path}")
    spec = {"seed": 0, **({"methods": []} if "select" in spec else {}), **spec}
    if missing := [
        key for key, argument in arguments.items() if argument.default is argument.empty and key not in spec
    ]:
        raise InputError(f"{path} needs the {plural('key', len(missing))} {listing(missing)}.")
    return spec
