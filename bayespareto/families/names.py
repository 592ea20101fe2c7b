"""The text of a composed family, such as "cure(shift(weibull))". It is parsed, and never evaluated."""

import re
from collections.abc import Callable

from ..errors import InputError, counted, unknown
from ..laws.family import Family
from .composed import Composed
from .cure import Cure
from .shift import Shift
from .splice import Splice

COMPOSERS: dict[str, type[Composed]] = {cls.word: cls for cls in (Cure, Shift, Splice)}
_DEEPEST, _LONGEST = 4, 300


def split_at_commas(text: str) -> list[str]:
    """The parts of a text between the commas that stand outside all brackets."""
    parts, depth = [""], 0
    for character in text:
        depth += {"(": 1, ")": -1}.get(character, 0)
        if character == "," and not depth:
            parts.append("")
        else:
            parts[-1] += character
    return parts


def _check_brackets(text: str) -> None:
    if len(text) > _LONGEST:
        raise InputError(
            f'The family "{text[:40]}…" has {len(text):,} characters, and the limit is {_LONGEST}.'
        )
    depth = 0
    for character in text:
        depth += {"(": 1, ")": -1}.get(character, 0)
        if depth > _DEEPEST:
            raise InputError(f'The family "{text}" is nested more than {_DEEPEST} deep. Use fewer levels.')
        if depth < 0:
            break
    if depth:
        raise InputError(f'The brackets of the family "{text}" do not match. Write it as "cure(weibull)".')


def parsed(text: str, plain: Callable[[str], Family]) -> Family:
    """The family that a text spells. `plain` looks up a name that has no brackets."""
    if "(" not in text and ")" not in text:
        return plain(text)
    _check_brackets(text)
    call = re.fullmatch(r"\s*([\w-]+)\s*\((.*)\)\s*", text, re.DOTALL)
    if not call:
        raise InputError(
            f'The family "{text}" cannot be read. Write a name, or a form such as "cure(weibull)" or '
            '"splice(lognormal, gpd)".'
        )
    word, arguments = call[1].lower(), [part.strip() for part in split_at_commas(call[2])]
    if word not in COMPOSERS:
        error = unknown("composition", call[1], COMPOSERS, f' in "{text}"')
        raise InputError(f"{error} The values of parameters go in fixed, and not in a family's name.")
    composer = COMPOSERS[word]
    wanted = len(split_at_commas(composer.example.partition("(")[2]))
    if len(arguments) != wanted or not all(arguments) or "=" in call[2]:
        names = counted(wanted, "name")
        raise InputError(f'In "{text}", {word} takes {names} and nothing else, as in "{composer.example}".')
    return composer.over(*(parsed(argument, plain) for argument in arguments))
