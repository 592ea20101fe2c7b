"""The project's error, and the argument checks that every layer shares."""

import difflib
import numbers
import secrets
from collections.abc import Collection, Iterable, Sequence
from typing import Any


class InputError(ValueError):
    """The data or an argument cannot be used. The message gives the place, the cause and the remedy."""


def listing(items: Iterable[object], last: str = "and") -> str:
    """Join items as a sentence does: "a, b and c"."""
    words = [str(item) for item in items]
    return f"{', '.join(words[:-1])} {last} {words[-1]}" if len(words) > 1 else "".join(words)


def counted(number: int, noun: str) -> str:
    """A number with its noun: "1 row", "2,000 rows"."""
    return f"{number:,} {plural(noun, number)}"


def lines_in_words(lines: Sequence[int]) -> str:
    """Some lines of a file: "line 4", or "lines 4, 5 and 9"."""
    shown = lines if len(lines) <= 10 else [*lines[:10], f"{len(lines) - 10:,} more"]
    return f"{plural('line', len(lines))} {listing(shown)}"


def plural(noun: str, number: int) -> str:
    return f"{noun}s" if number > 1 else noun


def unknown(what: str, name: object, known: Iterable[str], place: str = "") -> InputError:
    """The error for a name that does not exist, with the nearest one that does."""
    by_lower = {str(option).lower(): option for option in known}
    nearest = difflib.get_close_matches(str(name).lower(), by_lower, n=1, cutoff=0.5)
    hint = f' Did you mean "{by_lower[nearest[0]]}"?' if nearest else ""
    return InputError(
        f'Unknown {what} "{name}"{place}.{hint} Choose from {listing(by_lower.values(), "or")}.'
    )


def check_known(what: str, names: Iterable[object], known: Collection[str], place: str = "") -> None:
    """Raise the error for the first of some names that does not exist."""
    for name in names:
        if name not in known:
            raise unknown(what, name, known or ["none"], place)


def choose(what: str, name: object, known: Iterable[str]) -> str:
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
