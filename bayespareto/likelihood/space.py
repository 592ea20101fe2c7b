"""Unconstrained coordinates for the free parameters. They do not change with the data's units."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..families.base import Family
from ..families.parameters import Location
from ..numerics.array import Array, exp, log, maximum, quietly, softplus
from .likelihood import Likelihood


class Axis(NamedTuple):
    """One parameter's coordinate u. In a graph, the three numbers are variables."""

    name: str
    kind: str
    low: Array
    high: Array
    unit: Array

    def value(self, u: Array) -> tuple[Array, Array]:
        """The parameter, and the logarithm of its derivative in u."""
        if self.kind == "line":
            return self.unit * u, log(self.unit)
        if self.kind == "above":
            return self.low + self.unit * exp(u), log(self.unit) + u
        if self.kind == "below":
            return self.high - self.unit * exp(u), log(self.unit) + u
        width = self.high - self.low
        if self.kind == "threshold":
            # u = log(log(smallest value / threshold)), in which the posterior has no wall.
            return self.low + width * exp(-exp(u)), log(width) + u - exp(u)
        return self.low + width * exp(-softplus(-u)), log(width) - softplus(u) - softplus(-u)

    def coordinate(self, value: Array) -> Array:
        if self.kind == "line":
            return value / self.unit
        if self.kind in ("above", "below"):
            return np.log((value - self.low if self.kind == "above" else self.high - value) / self.unit)
        share = (value - self.low) / (self.high - self.low)
        return np.log(-np.log(share)) if self.kind == "threshold" else np.log(share / (1 - share))


@dataclass(frozen=True)
class Space:
    """The map between coordinates and parameters.

    `floored` names the parameter, if any, whose lower bound depends on the others, because the support
    must reach the `largest` value.
    """

    family: Family
    axes: tuple[Axis, ...]
    fixed: Mapping[str, Array]
    floored: str | None
    largest: Array

    def _raised(self, axis: Axis, values: Mapping[str, Array]) -> Axis:
        floor = self.family.floor(axis.name, self.largest, {**self.fixed, **values})
        return axis._replace(low=maximum(axis.low, floor))

    def constrain(self, columns: Sequence[Array]) -> tuple[dict[str, Array], Array]:
        """The free parameters and the log-Jacobian, from one array of coordinates an axis."""
        values: dict[str, Array] = {}
        log_jacobian = 0.0
        for axis, u in sorted(zip(self.axes, columns), key=lambda pair: pair[0].name == self.floored):
            values[axis.name], log_slope = (
                self._raised(axis, values) if axis.name == self.floored else axis
            ).value(u)
            log_jacobian = log_jacobian + log_slope
        return {axis.name: values[axis.name] for axis in self.axes}, log_jacobian

    @quietly
    def values(self, points: Array) -> dict[str, Array]:
        """The free parameters at points whose last dimension is the coordinates."""
        return self.constrain(np.moveaxis(points, -1, 0))[0]

    @quietly
    def coordinates(self, values: Mapping[str, Array]) -> Array:
        axes = [self._raised(axis, values) if axis.name == self.floored else axis for axis in self.axes]
        return np.stack(
            [axis.coordinate(np.asarray(values[axis.name], dtype=float)) for axis in axes], axis=-1
        )

    @property
    def reach(self) -> Array:
        """How far a search may go along each axis. Past this, a shape's digits cancel."""
        return np.array([400.0 if self.family.parameter(axis.name).has_units else 23.0 for axis in self.axes])

    @quietly
    def grid(self) -> Array:
        """Points from which to start a search."""
        levels = []
        for axis in self.axes:
            u = axis.coordinate(np.array(self.family.parameter(axis.name).guesses) * axis.unit)
            general = [-7.0, -4.0, -2.0, -0.5, 1.0] if axis.kind == "threshold" else [-3.0, -1.0, 1.0, 3.0]
            levels.append(u if np.isfinite(u).all() and axis.kind != "threshold" else general)
        return np.array(list(itertools.product(*levels)))


def space_of(likelihood: Likelihood, bounds: Mapping[str, tuple[float, float]] | None = None) -> Space:
    """The coordinates of a likelihood's free parameters, within `bounds` where a prior sets some."""
    family, axes = likelihood.family, []
    start = likelihood.fixed.get(family.find(Location) or "", 0.0)
    has_floor = hasattr(family, "floor") and likelihood.free and likelihood.largest > start
    floored = likelihood.free[-1] if has_floor else None
    for name in likelihood.free:
        parameter = family.parameter(name)
        low, high = (bounds or {}).get(name, (-math.inf, math.inf))
        low = max(low, parameter.lower)
        kinds = {
            (True, True): "between",
            (True, False): "above",
            (False, True): "below",
            (False, False): "line",
        }
        kind = kinds[low > -math.inf or name == floored, high < math.inf]
        if name == likelihood.free_threshold and likelihood.smallest < math.inf:
            kind, high = "threshold", min(high, likelihood.smallest)
            if low >= high:
                raise InputError(
                    f"The prior keeps {name} above {low:g}, but it cannot exceed the smallest value, "
                    f"{high:g}. "
                    "Choose a prior that reaches below that."
                )
        axes.append(
            Axis(name, kind, low, high, likelihood.data._typical if parameter.has_units else parameter.size)
        )
    return Space(family, tuple(axes), likelihood.fixed, floored, likelihood.largest)
