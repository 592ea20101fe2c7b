"""What the values are: their name, their unit, and whether they are lives or losses."""

import re
from collections.abc import Collection
from dataclasses import replace

from ..errors import InputError, choose
from .cells import key
from .source import Source
from .units import CURRENCIES, SECONDS, USAGE, check_unit, unit_in_name

_LOSS = re.compile(
    r"\b(loss(es)?|claims?|paid|payments?|incurred|costs?|damages?|severity|schaden|usd|eur)\b"
)
_LIFE = re.compile(r"\b(life|lives|(life|run|up)?time|duration|survival|age|ttf|lebensdauer)\b")


def declared(unit: object, measure: object) -> Source:
    """A source that holds only what the user said of the values."""
    return Source(
        unit=None if unit is None else check_unit(unit),
        measure=None if measure is None else choose("measure", measure, ("lives", "losses")),
    )


def measure_in_name(name: str) -> str | None:
    if unit_in_name(name) in (*SECONDS, *USAGE) or _LIFE.search(key(name)):
        return "lives"
    return "losses" if _LOSS.search(key(name)) else None


def _measure_of_roles(roles: Collection[str]) -> str | None:
    if "paid" in roles or "deductible" in roles:
        return "losses"
    return "lives" if "start" in roles or "removals" in roles else None


def _guessed_measure(name: str, unit: str | None) -> str | None:
    if (unit or "").endswith(CURRENCIES):
        return "losses"
    return "lives" if unit in (*SECONDS, *USAGE) else measure_in_name(name)


def with_meaning(source: Source, name: str, roles: Collection[str]) -> tuple[Source, str]:
    """The source with its unit and measure, and the values' name. `name` is empty if they have none yet."""
    named_unit = unit_in_name(name)
    if named_unit and source.unit and named_unit != source.unit:
        raise InputError(
            f'The values are called "{name}", but unit is "{source.unit}", and plain numbers are not '
            "converted. Leave unit out, or rename them."
        )
    if not name and "start" in roles:
        name = source.unit or "age"
    elif not name:
        name = "loss" if "paid" in roles else source.unit or "value"
    unit = source.unit or named_unit
    stated = source.measure or _measure_of_roles(roles)
    measure = stated or _guessed_measure(name, unit)
    return replace(source, unit=unit, measure=measure, stated_measure=stated), name
