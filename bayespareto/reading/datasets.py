"""The real data sets that ship with the package."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from ..data.data import Data, assembled, rows_of, source_of
from ..errors import choose
from .reader import read

__all__ = ["describe", "load", "names", "path"]


class _Set(NamedTuple):
    about: str
    source: str
    roles: dict[str, Any]


_SURVIVAL = "Meeker and Escobar (1998), through R's survival package"
_WINDSHIELD = "as printed in Aryuyuen and Bodhisuwan (2019), with 2.823 for the misprint 2.82,3"
_SETS = {
    "air_conditioning": _Set(
        "Hours between failures of aircraft air conditioners", "Kayid (2021), Table 3", {}
    ),
    "bladder_cancer": _Set(
        "Months of remission from bladder cancer",
        "Lee and Wang (2003), as printed in Kayid (2021), Table 4",
        {},
    ),
    "danish_fire": _Set(
        "Fire losses from 1980 to 1990, in millions of kroner, recorded from one million up",
        "Copenhagen Reinsurance, from Embrechts, Klüppelberg and Mikosch (1997), "
        "through R's fitdistrplus package",
        {"value": "million_dkk", "truncated_below": 1},
    ),
    "fluid_progressive": _Set(
        "Minutes to breakdown of an insulating fluid at 34 kV, in a progressive Type-II test",
        "Viveros and Balakrishnan (1994), drawn from Nelson's data",
        {"removals": "removed"},
    ),
    "generator_fans": _Set(
        "Service hours of generator fans, most still running", _SURVIVAL, {"event": "failed"}
    ),
    "insulating_fluid": _Set(
        "Minutes to breakdown of an insulating fluid, pooled over four voltages",
        f"Nelson's data, from {_SURVIVAL}",
        {"value": "minutes"},
    ),
    "insulation_breakdown": _Set(
        "Minutes to breakdown at a constant voltage",
        "Nelson (1970), as printed in Saadati Nik et al., Table 5",
        {},
    ),
    "turbine_cracks": _Set(
        "Days until turbine parts cracked, known from eight inspections",
        _SURVIVAL,
        {"lower": "after_day", "upper": "by_day", "count": "parts"},
    ),
    "wages": _Set(
        "Annual wages, in hundreds of US dollars",
        "Dyer (1981), as printed in Saadati Nik et al., Table 8",
        {},
    ),
    "windshield": _Set("Failure times of aircraft windshields, in thousands of hours", _WINDSHIELD, {}),
    "windshield_truncated": _Set(
        "Windshield failure times from a window whose bounds are not recorded", _WINDSHIELD, {}
    ),
}


def names() -> list[str]:
    """The names of the shipped data sets."""
    return list(_SETS)


def path(name: str) -> Path:
    """The CSV file of a data set."""
    return Path(__file__).parent / "sets" / f"{choose('data set', name, _SETS)}.csv"


def describe(name: str) -> str:
    """What a data set is, and whom to credit.

    Examples
    --------
    >>> bp.datasets.describe("wages")
    'Annual wages, in hundreds of US dollars. Source: Dyer (1981), ...'
    """
    entry = _SETS[choose("data set", name, _SETS)]
    return f"{entry.about}. Source: {entry.source}."


def load(name: str) -> Data:
    """A shipped data set, with its censoring and truncation.

    Examples
    --------
    >>> bp.datasets.load("generator_fans")
    <Data of hours: 70 units (12 exact and 58 right-censored)>
    """
    return load_with(name, {})


def load_with(name: str, roles: Mapping[str, Any]) -> Data:
    """A data set, with some roles added to its own or put in their place."""
    name = choose("data set", name, _SETS)
    own = {
        role: entry for role, entry in _SETS[name].roles.items() if role != "event" or "censored" not in roles
    }
    data = read(path(name), **own | dict(roles))
    source = dataclasses.replace(source_of(data), file=f"{name}.csv", notes=(describe(name),))
    return assembled(
        rows_of(data),
        data.removals,
        data.resolution,
        source,
        "days" if name == "turbine_cracks" else data.name,
    )
