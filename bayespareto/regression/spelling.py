"""The ways in which a user may write the name of a coefficient."""

import contextlib
import re
from collections.abc import Iterable, Mapping

from ..errors import InputError
from . import syntax

_LEVEL = re.compile(r"(\[[^\]]*\])")
_WHOLE_NUMBER = re.compile(r"(?<=\d)\.0(?!\d)")
_SPACE_BY_A_SIGN = re.compile(r"\s+(?!\w)|(?<!\w)\s+")


def _plain_factors(text: str) -> str:
    text = text.strip().strip(":")
    with contextlib.suppress(InputError):  # a column's name need not parse
        text = syntax.label(syntax.parse(text))
    return _SPACE_BY_A_SIGN.sub("", _WHOLE_NUMBER.sub("", text)).replace('"', "'")


def _plain(name: str) -> tuple[str, ...]:
    """A name without its spacing, needless parentheses and style of numbers. Levels stay as they are."""
    return tuple(part if _LEVEL.fullmatch(part) else _plain_factors(part) for part in _LEVEL.split(name))


class Spellings:
    """Maps any spelling of one of some `names` to that name, and other text to itself.

    `aliases` are further names, each with the name that it stands for.
    """

    def __init__(self, names: Iterable[str], aliases: Mapping[str, str]) -> None:
        self._names = {**aliases, **{name: name for name in names}}

    def __call__(self, given: str) -> str:
        if not isinstance(given, str) or given in self._names:
            return self._names.get(given, given)
        plain = _plain(given)
        meant = {name for spelling, name in self._names.items() if _plain(spelling) == plain}
        return meant.pop() if len(meant) == 1 else given
