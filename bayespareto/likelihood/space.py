"""Unconstrained coordinates for the free parameters. They do not change with the data's units."""

import functools
import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from ..data.data import rows_of
from ..errors import InputError
from ..laws.constraints import Constraints
from ..laws.effects import GroupSpread
from ..laws.family import Family
from ..laws.parameters import Centre, ExtremeValueIndex, Parameter, Scale, Threshold
from ..laws.reparameterization import Reparameterization, has_closed_quantile
from ..laws.structure import structure_of
from ..numerics.array import Array, Numeric, exp, log, maximum, quietly, softplus, transformed
from ..numerics.stable import inverse_log_normal_cdf, log_normal_cdf
from .likelihood import Likelihood


class Axis(NamedTuple):
    """One parameter's coordinate u. In a graph, its numbers are variables."""

    name: str
    kind: str
    low: Numeric
    high: Numeric
    unit: Numeric
    origin: Numeric = 0.0

    def value(self, u: Numeric) -> tuple[Numeric, Numeric]:
        """The parameter, and the logarithm of its derivative in u."""
        if self.kind == "line":
            return self.origin + self.unit * u, log(self.unit)
        if self.kind == "above":
            return self.low + self.unit * exp(u), log(self.unit) + u
        if self.kind == "spread":
            # A posterior that reaches 0 has a normal tail in u, and a long one in a logarithm.
            log_tail = log_normal_cdf(-u)
            return -self.unit * log_tail, log(self.unit / math.sqrt(2 * math.pi)) - u**2 / 2 - log_tail
        if self.kind == "below":
            return self.high - self.unit * exp(u), log(self.unit) + u
        width = self.high - self.low
        if self.kind == "threshold":
            # u = log(log(smallest value / threshold)), in which the posterior has no hard boundary.
            return self.low + width * exp(-exp(u)), log(width) + u - exp(u)
        return self.low + width * exp(-softplus(-u)), log(width) - softplus(u) - softplus(-u)

    def coordinate(self, value: Numeric) -> Numeric:
        if self.kind == "line":
            return (value - self.origin) / self.unit
        if self.kind == "spread":
            return -inverse_log_normal_cdf(-value / self.unit)
        if self.kind in ("above", "below"):
            return np.log((value - self.low if self.kind == "above" else self.high - value) / self.unit)
        share = (value - self.low) / (self.high - self.low)
        return np.log(-np.log(share)) if self.kind == "threshold" else log(share / (1 - share))


class Mixing(NamedTuple):
    """Coordinates in which the terms of a regression are orthonormal, however they were spelled.

    `matrix` maps the coordinates of the `mixed` slopes, and then the values of the `held` ones, which are
    fixed or have bounds, to the values of both. `log_volume` is the log of its determinant.
    """

    mixed: tuple[str, ...]
    held: tuple[str, ...]
    matrix: Numeric
    log_volume: Numeric


@dataclass(frozen=True)
class Space:
    """The map between coordinates and parameters.

    `floored` names the parameter, if any, whose lower bound depends on the others, because the support
    must reach the `largest` value. With a `reparameterization`, the scale's axis measures that quantity,
    which straightens the ridge along which a scale far from the data trades with a shape.

    With an `entry`, below which the data are truncated, the family's `truncated_share` is measured among the
    values over that point. The data determine that share, however much of the distribution they miss.
    """

    family: Family
    axes: tuple[Axis, ...]
    fixed: Mapping[str, Numeric]
    floored: str | None
    largest: Numeric
    mixing: Mixing | None = None
    reparameterization: Reparameterization | None = None
    entry: Numeric | None = None

    def index(self, name: str) -> int:
        return [axis.name for axis in self.axes].index(name)

    def _raised(self, axis: Axis, values: Mapping[str, Numeric]) -> Axis:
        floor = self.family.floor(axis.name, self.largest, {**self.fixed, **values})
        return axis._replace(low=maximum(axis.low, floor))

    @functools.cached_property
    def _constraints(self) -> Constraints:
        return structure_of(self.family).constraints()

    @property
    def _share(self) -> str | None:
        return None if self.entry is None else self._constraints.truncated_share

    def _turn(self, axis: Axis) -> tuple[bool, bool]:
        """Axes that depend on others come after them."""
        return axis.name == self._share, axis.name == self.floored

    def constrain(self, columns: Iterable[Numeric]) -> tuple[dict[str, Numeric], Numeric]:
        """The free parameters and the log-Jacobian, from one array of coordinates an axis."""
        values: dict[str, Numeric] = dict(self.fixed)
        mixed = self.mixing.mixed if self.mixing else ()
        log_jacobian: Numeric = 0.0
        for axis, u in sorted(zip(self.axes, columns), key=lambda pair: self._turn(pair[0])):
            if axis.name in mixed:
                values[axis.name] = u
                continue
            bounded = self._raised(axis, values) if axis.name == self.floored else axis
            if axis.name == self._share:
                u = u + self._constraints.log_observed_part(self.entry, values)
            values[axis.name], log_slope = bounded.value(u)
            log_jacobian = log_jacobian + log_slope
        if self.mixing:
            given = [values[name] for name in (*mixed, *self.mixing.held)]
            values |= zip(mixed, transformed(self.mixing.matrix, given))
            log_jacobian = log_jacobian + self.mixing.log_volume
        if self.reparameterization:
            scale = str(self.family.find(Scale))
            values[scale] = self.reparameterization.scale(self.family, values[scale], values)
            log_jacobian = log_jacobian - self.reparameterization.measure(self.family, values)[1]
        return {axis.name: values[axis.name] for axis in self.axes}, log_jacobian

    @quietly
    def values(self, points: Array) -> dict[str, Numeric]:
        """The free parameters at points whose last dimension is the coordinates."""
        return self.constrain(points.T if points.ndim < 3 else np.moveaxis(points, -1, 0))[0]

    @quietly
    def coordinates(self, values: Mapping[str, Numeric]) -> Array:
        given = {
            **self.fixed,
            **{axis.name: np.asarray(values[axis.name], dtype=float) for axis in self.axes},
        }
        if self.reparameterization:
            given[str(self.family.find(Scale))] = self.reparameterization.measure(self.family, given)[0]
        axes = [self._raised(axis, given) if axis.name == self.floored else axis for axis in self.axes]
        found = {axis.name: axis.coordinate(given[axis.name]) for axis in axes}
        if self._share:
            found[self._share] = found[self._share] - self._constraints.log_observed_part(self.entry, given)
        if self.mixing:
            slopes = [given[name] for name in (*self.mixing.mixed, *self.mixing.held)]
            found |= zip(self.mixing.mixed, transformed(np.linalg.inv(self.mixing.matrix), slopes))
        return np.stack(list(found.values()), axis=-1)

    def reparameterized(self, reparameterization: Reparameterization, unit: float) -> "Space":
        """The space whose scale is reparameterized, if that costs little and the scale has no bound."""
        scale = self.family.find(Scale)
        if (
            self.floored
            or isinstance(self.family.parameter(str(scale)), Threshold)
            or not has_closed_quantile(self.family)
        ):
            return self
        axes = tuple(axis._replace(unit=unit) if axis.name == scale else axis for axis in self.axes)
        return replace(self, axes=axes, reparameterization=reparameterization)

    def for_sampling(self) -> "Space":
        """The space in which the spread of some groups has a posterior nearer to a normal one."""

        def is_spread(axis: Axis) -> bool:
            is_unbounded = axis.kind == "above" and axis.low == 0
            return is_unbounded and isinstance(self.family.parameter(axis.name), GroupSpread)

        axes = tuple(axis._replace(kind="spread") if is_spread(axis) else axis for axis in self.axes)
        return replace(self, axes=axes)

    def unmixed(self) -> "Space":
        """The space in which each axis belongs to one parameter."""
        return replace(self, mixing=None)

    def unmixing(self) -> Array:
        """The matrix that takes a step in these coordinates to one in those of `unmixed`."""
        matrix = np.eye(len(self.axes))
        if self.mixing:
            places = [i for i, axis in enumerate(self.axes) if axis.name in self.mixing.mixed]
            units = np.array([self.axes[i].unit for i in places])
            matrix[np.ix_(places, places)] = self.mixing.matrix[: len(places), : len(places)] / units[:, None]
        return matrix

    def numbers(self) -> dict[str, Numeric]:
        """All that a compiled graph must hold as data, so that it can serve another fit."""
        numbers = {
            "largest": self.largest,
            **{f"fixed {name}": self.fixed[name] for name in sorted(self.fixed)},
        }
        numbers |= {f"axis {axis.name}": [axis.low, axis.high, axis.unit, axis.origin] for axis in self.axes}
        if self.mixing:
            numbers |= {"mixing": self.mixing.matrix, "log_volume": self.mixing.log_volume}
        if self.reparameterization:
            numbers["reparameterized at"] = self.reparameterization.at
        if self.entry is not None:
            numbers["entry"] = self.entry
        return numbers

    def with_numbers(self, numbers: Mapping[str, Numeric]) -> "Space":
        axes = (Axis(a.name, a.kind, *(numbers[f"axis {a.name}"][i] for i in range(4))) for a in self.axes)
        mixing = self.mixing and self.mixing._replace(
            matrix=numbers["mixing"], log_volume=numbers["log_volume"]
        )
        fixed = {name: numbers[f"fixed {name}"] for name in self.fixed}
        reparameterization = self.reparameterization and self.reparameterization._replace(
            at=numbers["reparameterized at"]
        )
        return Space(
            self.family,
            tuple(axes),
            fixed,
            self.floored,
            numbers["largest"],
            mixing,
            reparameterization,
            numbers.get("entry"),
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
            u = axis.coordinate(axis.origin + np.array(self.family.parameter(axis.name).guesses) * axis.unit)
            general = [-7.0, -4.0, -2.0, -0.5, 1.0] if axis.kind == "threshold" else [-3.0, -1.0, 1.0, 3.0]
            levels.append(u if np.isfinite(u).all() and axis.kind != "threshold" else general)
        return np.array(list(itertools.product(*levels)))


def _mixing(family: Family, axes: Sequence[Axis]) -> Mixing | None:
    structure = structure_of(family)
    unbounded = {axis.name for axis in axes if axis.kind == "line"}
    slopes = [slope.coefficient.name for slope in structure.slopes]
    mixed = tuple(name for name in slopes if name in unbounded)
    held = tuple(name for name in slopes if name not in unbounded)
    if not mixed or len(slopes) == 1:
        return None
    whitening = structure.cholesky([*mixed, *held])
    whitening[len(mixed) :] = np.eye(len(slopes))[len(mixed) :]
    matrix = solve_triangular(whitening, np.eye(len(slopes)))
    return Mixing(mixed, held, matrix, np.log(np.diag(matrix)).sum())


def _kind(has_bottom: bool, has_top: bool) -> str:
    if has_bottom:
        return "between" if has_top else "above"
    return "below" if has_top else "line"


def _floored(likelihood: Likelihood) -> str | None:
    family = likelihood.family
    if not (hasattr(family, "floor") and likelihood.largest > likelihood.start):
        return None
    able = list(filter(likelihood.structure.can_floor, likelihood.free))
    # A floor under the scale would have a kink at xi = 0, and one under xi has none.
    indices = [name for name in able if isinstance(family.parameter(name), ExtremeValueIndex)]
    return next(reversed(indices or able), None)


def _unit(likelihood: Likelihood, parameter: Parameter) -> float:
    if not parameter.has_units:
        return parameter.size
    rows = rows_of(likelihood.informative)
    return rows.spread if likelihood.family.find(Centre) else rows.typical


def _axis(likelihood: Likelihood, name: str, low: float, high: float, is_floored: bool) -> Axis:
    parameter = likelihood.family.parameter(name)
    rows = rows_of(likelihood.informative)
    allowed = likelihood.bounds(name)
    if max(low, allowed.low) >= min(high, allowed.high):
        raise InputError(
            f"The prior keeps {name} between {low:g} and {high:g}, but it {allowed.reason}. Choose a prior "
            f"that reaches between {allowed.low:g} and {allowed.high:g}."
        )
    low = max(low, allowed.low, parameter.lower)
    high = min(high, allowed.high, parameter.upper)
    kind = _kind(low > -math.inf or is_floored, high < math.inf)
    if name == likelihood.free_threshold and likelihood.smallest < math.inf:
        kind = "threshold"
    origin = rows.typical if isinstance(parameter, Centre) else 0.0
    return Axis(name, kind, low, high, _unit(likelihood, parameter), origin)


def space_of(likelihood: Likelihood, bounds: Mapping[str, tuple[float, float]] | None = None) -> Space:
    """The coordinates of a likelihood's free parameters, within `bounds` where a prior sets some."""
    family, floored = likelihood.family, _floored(likelihood)
    has_share = (
        likelihood.constraints.truncated_share in likelihood.free and not likelihood.structure.varies_by_row
    )
    entry = (float(likelihood.informative.truncated_below.min()) or None) if has_share else None
    axes = tuple(
        _axis(likelihood, name, *(bounds or {}).get(name, (-math.inf, math.inf)), name == floored)
        for name in likelihood.free
    )
    return Space(
        family, axes, likelihood.fixed, floored, likelihood.largest, _mixing(family, axes), entry=entry
    )
