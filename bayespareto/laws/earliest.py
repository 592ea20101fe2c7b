"""The first of several independent failures: a series system, or competing causes."""

import functools
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.optimize.elementwise import find_root

from ..errors import unknown
from ..numerics.array import Array, Numeric
from ..numerics.quadrature import integrate
from . import evaluate, integrals
from .combined import Combined
from .family import Family, Random
from .rescaled import Rescaled
from .structure import EffectLookup, structure_of

_Part = tuple[Family, Sequence[Numeric]]
_ALL_SPENT = 750.0
"""The cumulative hazard at which survival underflows."""


class Earliest(Family, Combined):
    """Its parameters are those of each cause in turn. Its formulas take NumPy arrays only.

    `factors` convert the values of some causes to the unit of the whole.
    """

    def __init__(self, causes: Mapping[str, Family], factors: Mapping[str, float] | None = None) -> None:
        Combined.__init__(self, list(causes.values()))
        self.given = dict(causes)
        self.factors = {cause: factor for cause, factor in (factors or {}).items() if factor != 1}
        self.causes = {
            cause: Rescaled(family, self.factors[cause]) if cause in self.factors else family
            for cause, family in causes.items()
        }
        self.row_family = self
        if self._regressions:
            of_one_row = {cause: structure_of(family).row_family for cause, family in causes.items()}
            self.row_family = Earliest(of_one_row, factors)
        self.name = f"earliest({', '.join(causes)})"
        self.parameters = tuple(
            replace(parameter, name=f"{cause}_{parameter.name}")
            for cause, family in causes.items()
            for parameter in family.parameters
        )

    def parts(self, params: Sequence[Numeric]) -> Iterator[_Part]:
        remaining = iter(params)
        return ((family, [next(remaining) for _ in family.names]) for family in self.causes.values())

    def by_row(
        self,
        design_matrix: Numeric | None,
        params: Sequence[Numeric],
        standardized_effects: EffectLookup | None = None,
    ) -> Sequence[Numeric]:
        if design_matrix is None:
            return params
        columns: list[Numeric] = []
        for (structure, of_cause), (_, values) in zip(
            self._design_by_member(design_matrix), self.parts(params)
        ):
            columns += structure.by_row(of_cause, values)
        return columns

    def place_of(self, cause: object) -> int:
        if str(cause) not in self.causes:
            raise unknown("cause", cause, self.causes)
        return list(self.causes).index(str(cause))

    def support(self, *params: Numeric) -> tuple[Numeric, Numeric]:
        bottoms, tops = zip(*(family.support(*of_cause) for family, of_cause in self.parts(params)))
        return functools.reduce(np.minimum, bottoms), functools.reduce(np.minimum, tops)

    def middle(self, params: Sequence[Numeric]) -> Numeric:
        return functools.reduce(
            np.minimum, (evaluate.interior(f, *of_cause) for f, of_cause in self.parts(params))
        )

    def knots(self, params: Sequence[Numeric]) -> list[Numeric]:
        parts = list(self.parts(params))
        starts = [start for family, of_cause in parts if np.any(start := integrals.lowest(family, *of_cause))]
        return [
            *starts,
            *(knot for family, of_cause in parts for knot in structure_of(family).knots(of_cause)),
        ]

    def log_never(self, params: Sequence[Numeric]) -> Numeric:
        return sum(evaluate.log_never(family, *of_cause) for family, of_cause in self.parts(params))

    def logsf(self, x: Numeric, *params: Numeric) -> Numeric:
        return sum(evaluate.logsf(family, x, *of_cause) for family, of_cause in self.parts(params))

    def logcdf(self, x: Numeric, *params: Numeric) -> Numeric:
        # Either the first cause has struck, or it has not and the second has, and so on.
        total: Numeric = -math.inf
        spared: Numeric = 0.0
        for family, of_cause in self.parts(params):
            total = np.logaddexp(total, spared + evaluate.logcdf(family, x, *of_cause))
            spared = spared + evaluate.logsf(family, x, *of_cause)
        logsf = np.minimum(spared, -1.0)
        return np.where(spared < -1, np.log1p(-np.exp(logsf)), total)

    def _others_logsf(self, place: int, x: Numeric, params: Sequence[Numeric]) -> Numeric:
        return sum(
            evaluate.logsf(f, x, *of_cause)
            for i, (f, of_cause) in enumerate(self.parts(params))
            if i != place
        )

    def logpdf(self, x: Numeric, *params: Numeric) -> Numeric:
        by_cause = (
            evaluate.logpdf(family, x, *of_cause) + self._others_logsf(place, x, params)
            for place, (family, of_cause) in enumerate(self.parts(params))
        )
        return functools.reduce(np.logaddexp, by_cause)

    def _bracket(self, logsf: Numeric, params: Sequence[Numeric]) -> tuple[Numeric, Numeric]:
        """No cause has yet spent its even part of the cumulative hazard; and some cause has spent all."""
        parts, size = list(self.parts(params)), len(self.causes)
        low, high = (
            functools.reduce(
                np.minimum, (evaluate.inverse_logsf(f, level, *of_cause) for f, of_cause in parts)
            )
            for level in (logsf / size, logsf)
        )
        # Where no cause can do it alone, each has come near enough to its own limit.
        slack = (logsf - self.log_never(params)) / size
        lasts = (
            evaluate.inverse_logsf(f, np.minimum(evaluate.log_never(f, *of_cause) + slack, 0), *of_cause)
            for f, of_cause in parts
        )
        return low, np.where(high < np.inf, high, functools.reduce(np.maximum, lasts))

    def inverse_logsf(self, logsf: Numeric, *params: Numeric) -> Numeric:
        def gap(t: Array, logsf: Array, unit: Array, *values: Array) -> Array:
            return np.clip(np.log(self.logsf(unit * np.sinh(t), *values) / logsf), -1e3, 1e3)

        low, high = (np.minimum(end, 1e300) for end in self._bracket(logsf, params))
        unit = np.maximum(np.abs(low), 1e-200 * np.abs(high) + 1e-300)
        ends = np.arcsinh(low / unit), np.arcsinh(high / unit)
        found = find_root(gap, ends, args=(logsf, unit, *params), tolerances={"xrtol": 1e-14})
        # Where one cause alone decides, the root is an end of the bracket, and rounding may hide it.
        at_an_end = np.where(np.abs(found.f_bracket[0]) < np.abs(found.f_bracket[1]), low, high)
        x = np.where(found.success, unit * np.sinh(found.x), at_an_end)
        return np.where((logsf <= self.log_never(params)) | (x >= 1e300), np.inf, x)

    def draw(self, random: Random, *params: Numeric) -> Numeric:
        lives = (evaluate.draw(family, random, *of_cause) for family, of_cause in self.parts(params))
        return functools.reduce(np.minimum, lives)

    def tail_index(self, *params: Numeric) -> Numeric:
        return sum(evaluate.tail_index(family, *of_cause) for family, of_cause in self.parts(params))

    def incidence(self, place: int, x: Numeric, *params: Numeric) -> Numeric:
        """The chance that one cause is the first, and strikes by x.

        It is the integral, over that cause's cumulative hazard h, of exp(-h) times the others' survival,
        which is bounded even where the cause's density is not.
        """
        family, of_cause = list(self.parts(params))[place]

        def spent(x: Numeric) -> Numeric:
            return -evaluate.logsf_at_limit(family, x, *of_cause)

        def log_integrand(step: Array, before: Array, *values: Array) -> Array:
            hazard = before + step
            age = evaluate.inverse_logsf(family, -hazard, *list(self.parts(values))[place][1])
            return self._others_logsf(place, np.minimum(age, 1e300), values) - hazard

        # The scale is the hazard at which this cause, or some other, has struck half of those that it will.
        others = (part for i, part in enumerate(self.parts(params)) if i != place)
        halves = [
            spent(evaluate.inverse_logsf(f, np.log1p(np.expm1(evaluate.log_never(f, *v)) / 2), *v))
            for f, v in others
        ]
        typical = np.clip(functools.reduce(np.minimum, halves, np.ones(())), 1e-12, 1)

        def part(before: Numeric, length: Numeric) -> Numeric:
            return integrate(log_integrand, length, typical, 1.0, (before, *params))

        length = np.minimum(spent(np.minimum(x, self.support(*params)[1])), _ALL_SPENT)
        cuts = [spent(knot) for knot in self.knots(params)]
        return np.minimum(sum(itertools.starmap(part, integrals.stretches(cuts, length))), 1)
