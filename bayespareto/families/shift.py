"""A family moved to the right, as in the three-parameter Weibull."""

import math
from collections.abc import Callable, Mapping, Sequence

from ..laws import evaluate, integrals
from ..laws.family import Family, Limit, Random
from ..laws.parameters import Centre, Delay, Knot, Location, Threshold
from ..laws.structure import structure_of
from ..numerics.array import Numeric, equal, where
from .composed import Composed


class Shift(Composed):
    """Nothing fails before `loc`: a failure-free time. It takes the place of a base's own known location."""

    word, example = "shift", "shift(weibull)"
    formula = "S = S_base(x - loc), x ≥ loc"

    def __init__(self, base: Family) -> None:
        super().__init__(base)
        if base.find(Knot):
            raise self.meaningless("a splice's threshold would move too. Shift its body instead.")
        if placed := base.find(Threshold) or base.find(Centre):
            raise self.meaningless(f"{placed} already moves {base.name} along the line. Use {base.name}.")
        self.base, self.inner = base, structure_of(base)
        kept = [parameter for parameter in base.parameters if not isinstance(parameter, Location)]
        self.parameters = self.with_one_more(kept, Delay("loc"))
        self.spellings = base.spellings  # type: ignore[misc]
        if hasattr(base, "edge_power"):
            self.edge_power = lambda *params: base.edge_power(*self._unmoved(params))
        if hasattr(base, "inverse_logsf"):
            self.inverse_logsf = lambda logsf, *v: v[-1] + base.inverse_logsf(logsf, *self._unmoved(v))
        if hasattr(base, "floor"):
            self.floor = self._floor

    def _unmoved(self, params: Sequence[Numeric]) -> list[Numeric]:
        """The base's parameters."""
        remaining = iter(params)
        return [
            0.0 if isinstance(parameter, Location) else next(remaining) for parameter in self.base.parameters
        ]

    def limits_among(self, family_of: Callable[[Limit], Family]) -> tuple[Limit, ...]:
        limits = ((limit, family_of(limit)) for limit in self.inner.limits_among(family_of))
        return self.carried_over((limit, target) for limit, target in limits if not target.find(Threshold))

    def notes(self) -> list[str]:
        return [f"No value lies below loc, and the excess over it follows {self.base.name}."]

    def support(self, *params: Numeric) -> tuple[Numeric, Numeric]:
        bottom, top = self.base.support(*self._unmoved(params))
        return bottom + params[-1], top if isinstance(top, float) and top == math.inf else top + params[-1]

    def middle(self, params: Sequence[Numeric]) -> Numeric:
        return params[-1] + evaluate.interior(self.base, *self._unmoved(params))

    def knots(self, params: Sequence[Numeric]) -> list[Numeric]:
        return [knot + params[-1] for knot in self.inner.knots(self._unmoved(params))]

    def log_never(self, params: Sequence[Numeric]) -> Numeric | None:
        return self.inner.log_never(self._unmoved(params))

    def can_floor(self, name: str) -> bool:
        return name != "loc"

    def _floor(self, name: str, largest: Numeric, others: Mapping[str, Numeric]) -> Numeric:
        return self.base.floor(name, largest - others["loc"], {**others, str(self.base.find(Location)): 0.0})

    def logpdf(self, x: Numeric, *params: Numeric) -> Numeric:
        return self.base.logpdf(x - params[-1], *self._unmoved(params))

    def logsf(self, x: Numeric, *params: Numeric) -> Numeric:
        return self.base.logsf(x - params[-1], *self._unmoved(params))

    def logcdf(self, x: Numeric, *params: Numeric) -> Numeric:
        return self.base.logcdf(x - params[-1], *self._unmoved(params))

    def draw(self, random: Random, *params: Numeric) -> Numeric:
        return params[-1] + evaluate.draw(self.base, random, *self._unmoved(params))

    def tail_index(self, *params: Numeric) -> Numeric:
        return evaluate.tail_index(self.base, *self._unmoved(params))

    def moment(self, k: Numeric, *params: Numeric) -> Numeric:
        mean = params[-1] + integrals.closed_form(self.base, "moment", 1.0, *self._unmoved(params))
        return where(equal(k, 1), mean, math.nan)

    def mean_residual_life(self, x: Numeric, *params: Numeric) -> Numeric:
        return integrals.closed_form(self.base, "mean_residual_life", x - params[-1], *self._unmoved(params))
