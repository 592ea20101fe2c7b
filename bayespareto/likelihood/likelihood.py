"""A family set against data, with some of its parameters fixed."""

import functools
import operator
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..data.data import Data, as_data, refuse, rows_of
from ..errors import InputError
from ..families.registry import get_family
from ..laws.constraints import Bounds, Constraints
from ..laws.effects import StandardizedEffect
from ..laws.family import Family
from ..laws.law import Law
from ..laws.parameters import Centre, Delay, Location, Threshold, checked
from ..laws.structure import Structure, structure_of
from ..numerics.array import Array, Mask, Numeric, quietly
from ..regression.formulas import Formulas, regressed
from .compression import LEVELS, compress
from .terms import LikelihoodTerm, collect, informative

BLOCK = 24_000  # values evaluated at a time, so that temporaries stay in the cache
MOST_CANCELLED = 1e7
"""The log-probability of a window, for each unit, beyond which its rounding error reaches the 8th digit."""


class OutsideSupport(InputError):
    """Some row has no probability under a family, whatever its free parameters are."""


def _as_columns(params: Iterable[Numeric]) -> list[Numeric]:
    arrays = (np.asarray(value, dtype=float) for value in params)
    return [array.reshape(-1, 1) if array.ndim else array[()] for array in arrays]


@dataclass(frozen=True, eq=False)
class Likelihood:
    """The log-likelihood as a function of the parameters. Build it with `likelihood_of`."""

    family: Family
    data: Data
    fixed: Mapping[str, float]
    terms: tuple[LikelihoodTerm, ...]
    noun: str = "likelihood"
    """What a message calls it."""
    whole: tuple[LikelihoodTerm, ...] = ()
    """The terms before compression, if `terms` are compressed."""
    level: int = LEVELS

    @functools.cached_property
    def free(self) -> tuple[str, ...]:
        """The parameters that take a prior."""
        return tuple(
            p.name
            for p in self.family.parameters
            if p.name not in self.fixed and not isinstance(p, StandardizedEffect)
        )

    @functools.cached_property
    def standardized_effects(self) -> tuple[str, ...]:
        return tuple(p.name for p in self.family.parameters if isinstance(p, StandardizedEffect))

    @functools.cached_property
    def informative(self) -> Data:
        """The rows that enter it. `data` keeps the others too, since their units may yet fail."""
        return informative(self.data)

    @property
    def structure(self) -> Structure:
        return structure_of(self.family)

    @functools.cached_property
    def constraints(self) -> Constraints:
        return self.structure.constraints()

    @property
    def formula(self) -> dict[str, str] | None:
        return dict(self.structure.formulas) or None

    @property
    def smallest(self) -> float:
        """A value that the support must reach down to. A right-censored row asks for none."""
        return rows_of(self.informative).smallest

    @property
    def largest(self) -> float:
        """A value that the support must reach up to."""
        return rows_of(self.informative).largest

    @property
    def distinct(self) -> int:
        """The number of different rows, windows aside."""
        return sum(term.weights.size for term in self.terms if term.weights.sum() > 0)

    @property
    def free_threshold(self) -> str | None:
        """The parameter at which the support starts, if it is estimated."""
        name = self.constraints.threshold
        return name if name in self.free else None

    @property
    def free_knot(self) -> str | None:
        """An estimated point inside the support. The likelihood jumps wherever it passes a value."""
        return next((name for name in self.constraints.knots if name in self.free), None)

    @property
    def start(self) -> float:
        """The known point from which the family's values are measured."""
        return self.fixed.get(self.family.find(Location) or self.family.find(Delay) or "", 0.0)

    def bounds(self, name: str) -> Bounds:
        """The range that the rows leave to a free parameter."""
        return self.constraints.bounds(name, rows_of(self.informative))

    def has_spike(self) -> bool:
        """Whether the likelihood can grow without bound as a free shift nears the smallest value."""
        return self.family.find(Delay) in self.free and bool(self.at_edge().any())

    def parts(self) -> dict[str, Any]:
        """What it is built from, for another kind of likelihood of the same model."""
        return {field.name: getattr(self, field.name) for field in fields(Likelihood)}

    def fixing(self, values: Mapping[str, float]) -> "Likelihood":
        return replace(self, fixed={**self.fixed, **values})

    def on(self, data: Data) -> "Likelihood":
        return replace(self, data=data, terms=collect(data, self.family), whole=()).compressed(self.level)

    @property
    def nodes(self) -> int:
        return sum(term.weights.size for term in self.terms)

    @property
    def edges(self) -> list[float]:
        """The points at which the distribution may start or break."""
        bottom = self.constraints.threshold or self.family.find(Location) or ""
        return [self.smallest, *(self.fixed.get(name, 0.0) for name in (bottom, *self.constraints.knots))]

    def compressed(self, level: int) -> "Likelihood":
        """The same likelihood at a level of compression. At `LEVELS` it is the full sum.

        Rows cannot be compressed where a knot may fall between any two.
        """
        terms = compress(self.whole or self.terms, self.edges, LEVELS if self.free_knot else level)
        return replace(self.with_surrogate_terms(terms), level=level)

    @property
    def may_approximate(self) -> bool:
        """Whether a surrogate likelihood is allowed."""
        return self.level < LEVELS

    def with_surrogate_terms(self, terms: Iterable[LikelihoodTerm]) -> "Likelihood":
        """The likelihood of some other terms, which remembers the full ones."""
        whole, fewer = self.whole or self.terms, tuple(terms)
        return replace(self, terms=fewer, whole=whole if any(map(operator.is_not, fewer, whole)) else ())

    def in_full(self) -> "Likelihood":
        return self.compressed(LEVELS)

    def ordered(self, values: Mapping[str, Numeric]) -> tuple[Numeric, ...]:
        """All the family's parameters, in order, from the free ones. Random effects default to 0."""
        known = {**dict.fromkeys(self.standardized_effects, 0.0), **values, **self.fixed}
        return tuple(known[name] for name in self.family.names)

    def law(self, values: Mapping[str, Numeric]) -> Law:
        return Law(self.family, self.ordered(values))

    def at(self, law: Law) -> float:
        """The log-likelihood of the same rows under any one distribution."""
        return float(replace(self, family=law.family, fixed=law.params)({})[0])

    def columns(self, values: Mapping[str, Numeric]) -> list[Numeric]:
        """All the parameters, with a batch of points down the first dimension."""
        return _as_columns(self.ordered(values))

    @functools.cached_property
    def _blocks(self) -> list[tuple[LikelihoodTerm, int]]:
        """The terms in parts that suit the cache, each with the number of points to take at a time."""
        parts = (part for term in self.terms for part in term.parts(BLOCK))
        return [(part, max(1, BLOCK // part.weights.size)) for part in parts]

    @quietly
    def __call__(self, values: Mapping[str, Numeric]) -> Array:
        """The log-likelihood at each of a batch of points; -inf where it cannot be computed."""
        params = self.columns(values)
        size = max(value.size for value in params)
        total, cancelled = np.zeros(size), np.zeros(size)
        for term, step in self._blocks:
            weights = np.ascontiguousarray(term.weights)
            for start in range(0, size, step):
                block = slice(start, start + step)
                part = term.values(self.family, *(v[block] if v.ndim else v for v in params)) @ weights
                total[block] += part
                if term.weights[0] < 0:
                    cancelled[block] += part
        # A window so improbable that rounding in its logarithm would pass for a gain in likelihood.
        return np.where((total < np.inf) & (cancelled < MOST_CANCELLED * self.data.n), total, -np.inf)

    @quietly
    def at_edge(self) -> Mask:
        """The exact rows on the bottom of the support, where the density can be 0 or infinite."""
        if not hasattr(self.family, "edge_power"):
            return np.zeros(len(self.data), dtype=bool)
        trial = self.ordered(dict.fromkeys(self.free, np.pi))
        regular = self.family.edge_power(*trial) == 1
        bottom = self.smallest if self.free_threshold else self.family.support(*trial)[0]
        if regular or bottom < self.smallest:
            return np.zeros(len(self.data), dtype=bool)
        return self.data.exact & (self.data.lower == bottom)


def checked_fixed(family: Family, data: Data, fixed: Mapping[str, ArrayLike] | None) -> dict[str, float]:
    if not isinstance(fixed, Mapping | None):
        raise InputError(f'fixed is {fixed!r}, but must map names to numbers, such as {{"scale": 101}}.')
    values = {}
    for name, given in (fixed or {}).items():
        parameter = family.parameter(name, " in fixed")
        value = checked(parameter, given, " in fixed")
        if value.ndim:
            raise InputError(f"{name} in fixed must be one number, not {given!r}.")
        values[parameter.name] = float(value)
    if location := family.find(Location):
        below = informative(data).truncated_below
        values.setdefault(location, float(below[0]) if np.all(below == below[0]) else 0.0)
        if values[location] < 0:
            raise InputError(
                f"{location} in fixed is {values[location]:g}, but lifetimes and losses start at 0."
            )
    return values


@quietly
def _check_support(likelihood: Likelihood) -> None:
    family, data = likelihood.family, likelihood.informative
    threshold = likelihood.constraints.threshold
    if family.find(Centre) in likelihood.free:  # it can move to wherever the data are
        return
    lower, upper = rows_of(data).cut()
    # The widest support that the free parameters allow.
    widest = {
        name: 1e-300 if isinstance(family.parameter(name), Threshold) else 1e100 for name in likelihood.free
    }
    bottom, top = family.support(*likelihood.ordered(widest))
    if bottom < likelihood.smallest and likelihood.largest < top:
        return
    zero = data.exact & (lower == 0)
    if threshold or (bottom == 0 and likelihood.at_edge().any()):
        refuse(
            data,
            zero,
            f"has no finite density under {family.name}. "
            "If such zeros were rounded, give a resolution. If they were too small to measure, make them "
            "left-censored, each as an interval from 0 to the smallest value that could be told from 0. If "
            "they are claims closed with no payment, leave them out with above(0).",
        )
    edge = threshold or family.find(Location) or family.find(Centre)
    refuse(
        data,
        np.where(data.exact, upper < bottom, upper <= bottom),
        f"lies below {edge} = {bottom:g}, where {family.name} starts. "
        f"Fix {edge} lower, or keep only the rows above it with `above`.",
    )
    refuse(
        data,
        lower >= top,
        f"is not below {top:g}, where {family.name} ends. Choose a family whose support holds it.",
    )


def likelihood_of(
    data: Data | ArrayLike,
    family: str | Family,
    fixed: Mapping[str, float] | None = None,
    level: int = 0,
    formula: Formulas = None,
) -> Likelihood:
    """Check a user's arguments against each other, and build their likelihood."""
    observed = as_data(data)
    declared = regressed(get_family(family), observed, formula)
    likelihood = Likelihood(
        declared, observed, checked_fixed(declared, observed, fixed), collect(observed, declared)
    )
    clashes = likelihood.fixed.keys() & {*likelihood.structure.formulas, *likelihood.standardized_effects}
    if clashes:
        raise InputError(f"{min(clashes)} follows a formula, so it cannot be fixed. Drop one of the two.")
    try:
        _check_support(likelihood)
    except InputError as error:
        raise OutsideSupport(str(error)) from None
    likelihood.constraints.check(rows_of(observed), likelihood.fixed)
    if likelihood.free_knot and likelihood.standardized_effects:
        raise InputError(f"With random effects, {likelihood.free_knot} must be known. Give it in fixed.")
    return likelihood.compressed(level)


def first_level(compress: object) -> int:
    """The level of compression that a user's flag asks for."""
    if not isinstance(compress, bool | np.bool_):
        raise InputError(f"compress is {compress!r}, but must be True or False.")
    return 0 if compress else LEVELS
