"""The project's errors and warnings, and the argument checks that every layer shares."""

import contextlib
import difflib
import inspect
import numbers
import secrets
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

_PACKAGE = str(Path(__file__).parent)


class InputError(ValueError):
    """The data or an argument cannot be used. The message gives the place, the cause and the remedy."""


class BayesParetoWarning(UserWarning):
    """A result was returned, but there is reason to doubt it."""


def warn(message: str) -> None:
    """Issue a `BayesParetoWarning` that points at the user's own line."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, BayesParetoWarning, stacklevel=level)


@contextlib.contextmanager
def held_back() -> Iterator[list[str]]:
    """Silence the warnings of a block. When it ends, the list has the text of each of ours, once."""
    texts: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", BayesParetoWarning)
        yield texts
    texts += dict.fromkeys(str(w.message) for w in caught if w.category is BayesParetoWarning)


def listing(items: Iterable[Any], last: str = "and") -> str:
    """Join items as a sentence does: "a, b and c"."""
    words = [str(item) for item in items]
    return f"{', '.join(words[:-1])} {last} {words[-1]}" if len(words) > 1 else "".join(words)


def unknown(what: str, name: Any, known: Iterable[str], place: str = "") -> InputError:
    """The error for a name that does not exist, with the nearest one that does."""
    by_lower = {str(option).lower(): option for option in known}
    nearest = difflib.get_close_matches(str(name).lower(), by_lower, n=1, cutoff=0.5)
    hint = f' Did you mean "{by_lower[nearest[0]]}"?' if nearest else ""
    return InputError(
        f'Unknown {what} "{name}"{place}.{hint} Choose from {listing(by_lower.values(), "or")}.'
    )


def choose(what: str, name: Any, known: Iterable[str]) -> str:
    """The known name that `name` spells, ignoring letter case and reading "-" as "_"."""
    options = list(known)
    key = str(name).strip().lower().replace("-", "_")
    if key not in options:
        raise unknown(what, name, options)
    return key


def check_level(prob: Any, name: str = "prob") -> float:
    """A probability strictly between 0 and 1."""
    if not isinstance(prob, numbers.Real) or not 0 < float(prob) < 1:
        raise InputError(f"{name} is {prob!r}, but must lie strictly between 0 and 1, such as 0.95.")
    return float(prob)


def check_whole(number: Any, name: str, least: int, most: float = float("inf")) -> int:
    """A whole number within bounds."""
    whole = isinstance(number, numbers.Real) and not isinstance(number, bool) and number % 1 == 0
    if not (whole and least <= number <= most):
        bounds = f"from {least:,} to {most:,}" if most < float("inf") else f"of {least:,} or more"
        raise InputError(f"{name} is {number!r}, but must be a whole number {bounds}.")
    return int(number)


def check_seed(seed: Any) -> int:
    """A seed that can be recorded. Without one, a fresh one is drawn."""
    if seed is None:
        return secrets.randbits(32)
    if hasattr(seed, "bit_generator"):
        return int(seed.integers(2**32))
    return check_whole(seed, "seed", 0)
