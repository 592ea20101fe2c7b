"""What a user asked of a report."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from ..arguments import one_number
from ..data.data import Data, assembled, rows_of, source_of
from ..errors import InputError, choose, listing
from ..laws.covariate_values import CovariateValues
from .fields import FIELDS

USUAL_PROB = 0.95
_MEASURES = {"lives": "lives", "patients": "lives", "losses": "losses"}
_FLAGS = {"deductible": "--yearly-deductible", "limit": "--yearly-limit"}
"""Those that differ from the names in Python."""


@dataclass(frozen=True)
class Brief:
    """`year` holds the arguments of `yearly`, and `terms` those of `total` but for the layer.

    `command` makes the report again.
    """

    asked: Sequence[str] = ()
    setting: CovariateValues | None = None
    prob: float = USUAL_PROB
    kind: str | None = None
    horizon: float | None = None
    until: float | None = None
    year: Mapping[str, Any] = field(default_factory=dict)
    terms: Mapping[str, Any] = field(default_factory=dict)
    return_levels: Sequence[float] = ()
    command: str = ""
    is_from_command: bool = False

    def __post_init__(self) -> None:
        if self.kind is not None:
            choose("kind", self.kind, FIELDS)
        for name, value in (("horizon", self.horizon), ("until", self.until)):
            if value is not None and not one_number(value, name):
                raise InputError(f"{name} is 0, so no failure could count. Give a positive time.")
        if any(not 0 < period < math.inf for period in self.return_levels):
            raise InputError(
                "A return level is named by its period: a positive number of years, such as 100."
            )

    @property
    def given(self) -> list[str]:
        """The arguments that differ from their defaults."""
        single = {
            "quantities": self.asked,
            "setting": self.setting,
            "prob": self.prob != USUAL_PROB,
            "kind": self.kind,
            "horizon": self.horizon,
            "until": self.until,
            "return_level": self.return_levels,
        }
        return [*(name for name, value in single.items() if value), *self.year, *self.terms]

    def measure_of(self, data: Data) -> str | None:
        """Whether some values are "lives" or "losses", by what was said of them and what is asked."""
        if stated := source_of(data).stated_measure:
            return stated
        if self.kind in _MEASURES:
            return _MEASURES[self.kind]
        is_priced = self.terms or any(text.startswith("layer(") for text in self.asked)
        return data.measure or ("losses" if is_priced else None)

    def _as_typed(self, name: str) -> str:
        if self.is_from_command:
            return _FLAGS.get(name, f"--{name.replace('_', '-')}")
        return "quantile, at, layer or quantities" if name == "quantities" else name

    def refuse(self, names: Iterable[str], reason: str, more: Iterable[str] = ()) -> None:
        """Raise an error if any of these arguments was given. `reason` ends in a remedy."""
        if given := [self._as_typed(name) for name in names if name in self.given]:
            them = "them" if len(given) > 1 else "it"
            raise InputError(
                " ".join([f"{listing(given)} cannot be used: {reason}, or leave {them} out.", *more])
            )


def with_measure(data: Data, brief: Brief) -> Data:
    """Data with causes must know their measure: a cause censors lives, and a peril selects losses."""
    measure = brief.measure_of(data)
    if not data.causes or measure == data.measure:
        return data
    source = replace(source_of(data), measure=measure, stated_measure=measure)
    return assembled(rows_of(data), data.removals, data.resolution, source, data.name)
