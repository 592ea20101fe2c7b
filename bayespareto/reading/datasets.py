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
_FIRES = "Fire losses from 1980 to 1990, in millions of kroner, recorded from one million up"
_COPENHAGEN = (
    "Copenhagen Reinsurance, from Embrechts, Klüppelberg and Mikosch (1997), through R's fitdistrplus package"
)
_COUNTED = {"value": "hours", "event": "failed", "count": "count"}
_SETS = {
    "air_conditioning": _Set(
        "Hours between failures of aircraft air conditioners", "Kayid (2021), Table 3", {}
    ),
    "bearingcage": _Set(
        "Service hours of 1,703 bearing cages in jet engines, of which 6 failed",
        "Abernethy, Breneman, Medlin and Reinman (1983)",
        _COUNTED,
    ),
    "blackouts": _Set("Customers affected by blackouts in the US", "Newman (2005)", {}),
    "bladder_cancer": _Set(
        "Months of remission from bladder cancer",
        "Lee and Wang (2003), as printed in Kayid (2021), Table 4",
        {},
    ),
    "bmt": _Set(
        "Days free of disease after a bone marrow transplant",
        "Copelan et al. (1991), from Klein and Moeschberger (1997)",
        {"value": "days", "event": "event"},
    ),
    "danish_fire": _Set(
        _FIRES, _COPENHAGEN, {"value": "million_dkk", "truncated_below": 1, "measure": "losses"}
    ),
    "danish_fire_dated": _Set(
        f"{_FIRES}, with their dates",
        _COPENHAGEN,
        {"value": "loss", "truncated_below": 1, "period": "date", "unit": "million DKK"},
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
    "lfp1370": _Set(
        "Hours on test of 4,156 integrated circuits, of which only a few can fail", "Meeker (1987)", _COUNTED
    ),
    "lzbearing": _Set(
        "Fatigue lives of ball bearings, in millions of revolutions",
        "Lieblein and Zelen (1956)",
        {"measure": "lives"},
    ),
    "portpirie": _Set(
        "The highest sea level of each year at Port Pirie, in metres",
        "Coles (2001)",
        {"value": "sea_level_m", "period": "year"},
    ),
    "rain": _Set(
        "Daily rainfall in south-west England, in millimetres and in time order, dry days included",
        "Coles and Tawn (1996)",
        {},
    ),
    "secura": _Set(
        "Motor claims over 1.2 million euros, by year. The last year looks incomplete",
        "Secura Re, from Beirlant, Goegebeur, Segers and Teugels (2004)",
        {"value": "size", "truncated_below": 1_200_000, "period": "year", "unit": "EUR"},
    ),
    "shockabsorber": _Set(
        "Kilometres to failure of shock absorbers, which fail in two modes",
        "O'Connor (1985), from Meeker and Escobar (1998)",
        {"value": "km", "event": "failed", "cause": "mode"},
    ),
    "tantalum": _Set(
        "Hours on test of tantalum capacitors, under raised voltage and heat",
        "Singpurwalla, Castellino and Goldschen (1975)",
        _COUNTED,
    ),
    "turbine_cracks": _Set(
        "Days until turbine parts cracked, known from eight inspections",
        _SURVIVAL,
        {"lower": "after_day", "upper": "by_day", "count": "parts", "unit": "days"},
    ),
    "wages": _Set(
        "Annual wages, in hundreds of US dollars",
        "Dyer (1981), as printed in Saadati Nik et al., Table 8",
        {},
    ),
    "windshield": _Set(
        "Failure times of aircraft windshields, in thousands of hours", _WINDSHIELD, {"measure": "lives"}
    ),
    "windshield_truncated": _Set(
        "Windshield failure times from a window whose bounds are not recorded",
        _WINDSHIELD,
        {"measure": "lives"},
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
    shipped = dict(_SETS[name].roles)
    if "censored" in roles:
        shipped.pop("event", None)
    data = read(path(name), **shipped | dict(roles))
    source = dataclasses.replace(source_of(data), file=f"{name}.csv", notes=(describe(name),))
    label = "days" if name == "turbine_cracks" else data.name
    return assembled(rows_of(data), data.removals, data.resolution, source, label)
