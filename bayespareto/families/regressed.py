"""A family whose parameters follow covariates. It is a family too, with the coefficients as more parameters.

Each of the base's parameters keeps its meaning, as the value at the average covariates, so its default
prior, its coordinates and its limits all carry over.
"""

import functools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..numerics.array import Array, exp, weighted_rows
from .base import Family, Limit
from .parameters import Parameter, Threshold
from .registry import get_family


@dataclass(frozen=True)
class Coefficient(Parameter):
    """A slope. `size` is the slope at which one standard deviation of its covariate has an effect of 1.

    `inflation` is the root of its variance inflation factor: how much of that the other terms can undo.
    """

    inflation: float = 1.0

    lower = -math.inf
    guesses = (0.0,)
    rule = "finite"

    def default_prior(self, typical: float) -> str:
        law = "JointNormal" if self.inflation > 1 + 1e-12 else "Normal"
        return f"{law}(mu=0, sigma={self.spread * self.size * self.inflation!r})"


@dataclass(frozen=True)
class GroupSpread(Parameter):
    """The standard deviation of some group effects."""

    guesses = (0.5,)

    def default_prior(self, typical: float) -> str:
        return f"HalfNormal(sigma={self.size!r})"


class Offset(Coefficient):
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

    @property
    def exported(self) -> tuple[str, str]:
        """The names, in PyMC and ArviZ, of the vector of offsets and of its dimension."""
        return exported_name(f"{self.label}_offset"), exported_name(f"{self.label}_level")

    @property
    def offsets(self) -> list[str]:
        return [f"{self.label}_offset[{level}]" for level in self.levels]


class Design(Protocol):
    """What a regression needs of its formulas and covariates. See `regression.design`."""

    formulas: Mapping[str, str]
    first_release: bool
    slopes: list[Slope]
    groupings: list[Grouping]
    aliases: dict[str, str]
    features: Array
    root: Array
    table: Any

    def notes(self) -> list[str]: ...

    def cells(self) -> Iterator[tuple[list[str], Array]]: ...

    def group_cells(self) -> Iterator[tuple[list[str], Array]]: ...

    def typical(self) -> dict[str, Any]: ...

    def rows_at(self, setting: Mapping[str, Any]) -> Array: ...

    def at(self, setting: Any) -> Array: ...


def prefixed(parameter: str, name: str) -> str:
    return name if parameter == "scale" else f"{parameter}_{name}"


def exported_name(name: str) -> str:
    """A parameter's name in PyMC and ArviZ, which keep some for themselves. A slash would start a group."""
    return f"{name}_" if name in ("chain", "draw", "value") else name.replace("/", "÷")


class Regressed(Family):
    """As a family, it is the law at the average covariates. `shifted` gives the law anywhere else."""

    def __init__(self, base: Family, design: Design) -> None:
        self.base, self.design, self.name = base, design, base.name
        self.parameters = (
            *base.parameters,
            *(slope.coefficient for slope in design.slopes),
            *(grouping.spread for grouping in design.groupings),
            *(Offset(name) for grouping in design.groupings for name in grouping.offsets),
        )

    def __getattr__(self, name: str) -> Callable[..., Array]:
        if name not in ("logpdf", "logsf", "edge_power"):
            raise AttributeError(name)
        formula, size = getattr(self.base, name), len(self.base.names) + (name != "edge_power")
        return lambda *arguments: formula(*arguments[:size])

    def parameter(self, name: str, place: str = "") -> Parameter:
        return super().parameter(self.design.aliases.get(name, name), place)

    def support(self, *params: Array) -> tuple[Array, Array]:
        return self.base.support(*params[: len(self.base.names)])

    @functools.cached_property
    def limits(self) -> tuple[Limit, ...]:  # type: ignore[override]
        """Slopes on the scale pass to any limit that has a scale and no threshold."""
        own = self.names[len(self.base.names) :]

        def lifted(limit: Limit) -> Limit:
            def path(t: float, **params: float) -> tuple[float, ...]:
                slopes = [params.pop(name) for name in own]
                return *limit.path(t, **params), *slopes

            return Limit(
                Regressed(get_family(limit.family), self.design),
                path,
                {**limit.carries, **{name: name for name in own}},
            )

        on_scale = self.design.formulas.keys() == {"scale"}
        return tuple(
            lifted(limit)
            for limit in self.base.limits
            if on_scale and not get_family(limit.family).find(Threshold)
        )

    def shifted(
        self, features: Array, values: Mapping[str, Array], offsets: Callable[[Grouping, Array], Array]
    ) -> list[Array]:
        """The base's parameters at some features. `offsets` looks up the groups' by their numbers."""
        shifts: dict[str, Array] = dict.fromkeys(self.design.formulas, 0.0)
        first = 0
        for name in shifts:
            slopes = [values[s.coefficient.name] for s in self.design.slopes if s.parameter == name]
            if slopes:
                shifts[name] = weighted_rows(slopes, features[first : first + len(slopes)])
            first += len(slopes)
        rows = (features[i] for i in range(first, len(self.design.features)))
        for grouping in self.design.groupings:
            effects = (
                values[grouping.spread.name] * offsets(grouping, next(rows).astype("int64")) * next(rows)
            )
            shifts[grouping.parameter] = shifts[grouping.parameter] + effects
        return [
            values[p.name]
            if p.name not in shifts
            else values[p.name] * exp(shifts[p.name])
            if p.lower == 0
            else values[p.name] + shifts[p.name]
            for p in self.base.parameters
        ]

    def by_row(self, features: Array, *params: Array) -> list[Array]:
        """The base's parameters along the last dimension. Each of `params` is a number or a column."""
        values = dict(zip(self.names, params))

        def offsets(grouping: Grouping, numbers: Array) -> Array:
            table = np.hstack(
                np.broadcast_arrays(*(np.atleast_1d(values[name]) for name in grouping.offsets))
            )
            # A new group has an effect of its own in each draw, and the same one every time it is asked for.
            fresh = np.random.default_rng(self.design.groupings.index(grouping)).standard_normal(
                (*table.shape[:-1], 1)
            )
            return np.concatenate([table, fresh], axis=-1)[..., numbers]

        return self.shifted(features, values, offsets)

    def reported(self, values: Mapping[str, Array]) -> dict[str, Array]:
        """What follows from the parameters for a reader: each formula's intercept, and the group effects."""
        found = {}
        for name in self.design.formulas:
            link = np.log(values[name]) if self.parameter(name).lower == 0 else values[name]
            own = (slope for slope in self.design.slopes if slope.parameter == name)
            found[prefixed(name, "Intercept")] = link - sum(values[s.coefficient.name] * s.mean for s in own)
        for grouping in self.design.groupings:
            for level, offset in zip(grouping.levels, grouping.offsets):
                found[f"{grouping.label}[{level}]"] = values[grouping.spread.name] * values[offset]
        return found

    def root(self, names: Sequence[str]) -> Array:
        """The triangular root of the covariance, over the units, of some slopes' terms in a given order."""
        order = [slope.coefficient.name for slope in self.design.slopes]
        root = np.linalg.qr(self.design.root[:, [order.index(name) for name in names]], mode="r")
        return root * np.sign(np.diag(root))[:, None]

    def notes(self) -> list[str]:
        links = [
            f"{f'log({name})' if self.parameter(name).lower == 0 else name} follows {text}; "
            f"{name} itself is its value at the average covariates."
            for name, text in self.design.formulas.items()
        ]
        return [*links, *self.design.notes()]


class _WithAliases(dict[str, Any]):
    aliases: Mapping[str, str]

    def __missing__(self, name: str) -> Any:
        if name not in self.aliases:
            raise KeyError(name)
        return self[self.aliases[name]]

    def get(self, name: str, default: Any = None) -> Any:
        return super().get(self.aliases.get(name, name), default)


def by_name(family: Family, values: Any) -> dict[str, Any]:
    """A dictionary by parameter, which also answers to the first release's names for coefficients."""
    if not (isinstance(family, Regressed) and family.design.aliases):
        return dict(values)
    found = _WithAliases(values)
    found.aliases = family.design.aliases
    return found
