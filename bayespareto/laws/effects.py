"""The parameters that covariates add to a family: slopes, and random effects."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from .parameters import Parameter


@dataclass(frozen=True)
class Coefficient(Parameter):
    """A slope. `size` is the slope at which one standard deviation of its covariate has an effect of 1.

    `inflation` is the square root of its variance inflation factor: how much the other terms can undo.
    """

    inflation: float = 1.0

    lower = -math.inf
    guesses = (0.0,)
    rule = "finite"

    def default_prior(self, typical: float) -> str:
        name = "JointNormal" if self.inflation > 1 + 1e-12 else "Normal"
        return f"{name}(mu=0, sigma={self.spread * self.size * self.inflation!r})"


@dataclass(frozen=True)
class GroupSpread(Parameter):
    """The standard deviation of some random effects."""

    closed = True
    guesses = (0.5,)
    rule = "zero or more, and finite"

    def default_prior(self, typical: float) -> str:
        return f"HalfNormal(sigma={self.size!r})"


class StandardizedEffect(Coefficient):
    """A group's effect in standard deviations. It is standard normal, and has no prior of its own."""


class Slope(NamedTuple):
    parameter: str
    coefficient: Coefficient
    mean: float


class Grouping(NamedTuple):
    parameter: str
    label: str
    spread: GroupSpread
    levels: tuple[str, ...]
    factor: str
    """The column that names the groups."""

    @property
    def exported(self) -> tuple[str, str]:
        """The names, in PyMC and ArviZ, of the vector of standardized effects and of its dimension."""
        return exported_name(f"{self.label}_offset"), exported_name(f"{self.label}_level")

    @property
    def effects(self) -> list[str]:
        return [f"{self.label}[{level}]" for level in self.levels]

    @property
    def standardized_effects(self) -> list[str]:
        return [f"{self.label}_offset[{level}]" for level in self.levels]


def prefixed(parameter: str, name: str) -> str:
    return name if parameter == "scale" else f"{parameter}_{name}"


def exported_name(name: str) -> str:
    """A parameter's name in PyMC and ArviZ, which keep some for themselves. A slash would start a group."""
    return f"{name}_" if name in ("chain", "draw", "value") else name.replace("/", "÷")
