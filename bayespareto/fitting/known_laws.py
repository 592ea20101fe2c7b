"""A distribution with known parameters, as plain values for a saved file and as the code that makes it."""

from collections.abc import Iterator
from typing import Any

from ..families.registry import get_family
from ..laws.earliest import Earliest
from ..laws.family import Family
from ..laws.law import Law
from ..laws.truncated import Truncated, truncated


def _record_of_family(family: Family) -> Any:
    if isinstance(family, Truncated):
        return {"truncated": _record_of_family(family.base)}
    if isinstance(family, Earliest):
        causes = {name: _record_of_family(cause) for name, cause in family.given.items()}
        return {"earliest": causes, "factors": family.factors}
    return family.name


def _family(record: Any) -> Family:
    if isinstance(record, str):
        return get_family(record)
    if "truncated" in record:
        return truncated(_family(record["truncated"]))
    return Earliest({name: _family(cause) for name, cause in record["earliest"].items()}, record["factors"])


def _names(record: Any) -> Iterator[str]:
    if isinstance(record, str):
        yield record
        return
    for inner in [record["truncated"]] if "truncated" in record else record["earliest"].values():
        yield from _names(inner)


def families_in(record: Any) -> list[str]:
    """The names of the families in the record of a distribution, if there is one."""
    return [] if record is None else list(_names(record["family"]))


def record_of_law(law: Law) -> dict[str, object]:
    return {"family": _record_of_family(law.family), "values": list(map(float, law.values))}


def law_from_record(record: Any) -> Law:
    family = _family(record["family"])
    if len(record["values"]) != len(family.names):
        raise ValueError("A saved distribution has one value for each parameter.")
    return Law(family, record["values"])


def code_of_law(law: Law) -> str:
    """It is empty where one call cannot make the distribution."""
    if not isinstance(_record_of_family(law.family), str):
        return ""
    arguments = ", ".join(f"{name}={value!r}" for name, value in law.params.items())
    return f"bp.distribution({law.family.name!r}, {arguments})"
