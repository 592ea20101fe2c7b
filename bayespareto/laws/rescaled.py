"""A distribution in another unit: that of a constant times X."""

import math
from collections.abc import Sequence

from ..numerics.array import Numeric
from . import evaluate
from .family import Family, Random
from .structure import Structure, structure_of


class Rescaled(Family, Structure):
    """Its parameters are those of X, in the unit of X. Its formulas take NumPy arrays only."""

    def __init__(self, base: Family, factor: float) -> None:
        self.base = base
        self.factor = factor
        self.row_family = self
        self.name = base.name
        self.parameters = base.parameters

    def support(self, *params: Numeric) -> tuple[Numeric, Numeric]:
        bottom, top = self.base.support(*params)
        return self.factor * bottom, self.factor * top

    def unit(self, *params: Numeric) -> Numeric:
        return self.factor * self.base.unit(*params)

    def middle(self, params: Sequence[Numeric]) -> Numeric:
        return self.factor * evaluate.interior(self.base, *params)

    def knots(self, params: Sequence[Numeric]) -> list[Numeric]:
        return [self.factor * knot for knot in structure_of(self.base).knots(params)]

    def log_never(self, params: Sequence[Numeric]) -> Numeric | None:
        return structure_of(self.base).log_never(params)

    def leaves(self) -> list[Family]:
        return structure_of(self.base).leaves()

    def logpdf(self, x: Numeric, *params: Numeric) -> Numeric:
        return evaluate.logpdf(self.base, x / self.factor, *params) - math.log(self.factor)

    def logsf(self, x: Numeric, *params: Numeric) -> Numeric:
        return evaluate.logsf_at_limit(self.base, x / self.factor, *params)  # the quotient may overflow

    def logcdf(self, x: Numeric, *params: Numeric) -> Numeric:
        return evaluate.logcdf_at_limit(self.base, x / self.factor, *params)

    def inverse_logsf(self, logsf: Numeric, *params: Numeric) -> Numeric:
        return self.factor * evaluate.inverse_logsf(self.base, logsf, *params)

    def draw(self, random: Random, *params: Numeric) -> Numeric:
        return self.factor * evaluate.draw(self.base, random, *params)

    def tail_index(self, *params: Numeric) -> Numeric:
        return evaluate.tail_index(self.base, *params)
