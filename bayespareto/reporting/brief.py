"""What a user asked of a report."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ..arguments import one_number
from ..errors import InputError, choose
from ..laws.settings import Setting
from .fields import FIELDS


@dataclass(frozen=True)
class Brief:
    """`year` holds the arguments of `yearly`, and `terms` those of `total` but for the layer.

    `command` makes the report again.
    """

    asked: Sequence[str] = ()
    setting: Setting | None = None
    prob: float = 0.95
    kind: str | None = None
    horizon: float | None = None
    until: float | None = None
    year: Mapping[str, Any] = field(default_factory=dict)
    terms: Mapping[str, Any] = field(default_factory=dict)
    return_levels: Sequence[float] = ()
    command: str = ""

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
