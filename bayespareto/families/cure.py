"""A share of units never fails, and the rest have the base's life (Boag, 1949; Meeker, 1987)."""

import math
from collections.abc import Callable, Sequence

from ..laws import evaluate, integrals
from ..laws.constraints import Constraints
from ..laws.family import Family, Limit
from ..laws.parameters import Cured
from ..laws.structure import Rule, structure_of
from ..numerics.array import Numeric, equal, expm1, log, log1mexp, log1p, maximum, minimum, where
from ..numerics.stable import log_sum
from .composed import Composed


class Cure(Composed):
    """A share `cured` never fails: a cure fraction, or a limited failure population."""

    word, example = "cure", "cure(weibull)"
    formula = "S = cured + (1 - cured) S_base"

    def __init__(self, base: Family) -> None:
        super().__init__(base)
        if base.find(Cured):
            raise self.meaningless(f"two shares that never fail make one. Use {base.name}.")
        self.base, self.inner = base, structure_of(base)
        self.parameters = self.with_one_more(base.parameters, Cured("cured"))
        self.spellings = base.spellings  # type: ignore[misc]
        if hasattr(base, "edge_power"):
            self.edge_power = lambda *params: base.edge_power(*params[:-1])

    def limits_among(self, family_of: Callable[[Limit], Family]) -> tuple[Limit, ...]:
        return self.carried_over((limit, family_of(limit)) for limit in self.inner.limits_among(family_of))

    def notes(self) -> list[str]:
        return [
            f"A share cured never fails, and the rest follow {self.base.name}. Quantities are of all units, "
            "so the mean, and any quantile past 1 - cured, is infinite.",
            *self.inner.notes(),
        ]

    def rules(self, params: Sequence[Numeric]) -> list[Rule]:
        return [*self.inner.rules(params[:-1]), super().rules(params)[-1]]

    def constraints(self) -> Constraints:
        return self.inner.constraints()

    def support(self, *params: Numeric) -> tuple[Numeric, Numeric]:
        return self.base.support(*params[:-1])[0], math.inf

    def middle(self, params: Sequence[Numeric]) -> Numeric | None:
        return self.inner.middle(params[:-1])

    def knots(self, params: Sequence[Numeric]) -> list[Numeric]:
        return [*self.inner.knots(params[:-1]), self.base.support(*params[:-1])[1]]

    def log_never(self, params: Sequence[Numeric]) -> Numeric:
        return log(params[-1])

    def logpdf(self, x: Numeric, *params: Numeric) -> Numeric:
        return log1p(-params[-1]) + evaluate.logpdf(self.base, x, *params[:-1])

    def logsf(self, x: Numeric, *params: Numeric) -> Numeric:
        *of_base, cured = params
        logsf = evaluate.logsf(self.base, x, *of_base)
        failed = (cured - 1) * expm1(logsf)
        return where(failed < 0.5, log1p(-minimum(failed, 0.5)), log_sum(log(cured), log1p(-cured) + logsf))

    def logcdf(self, x: Numeric, *params: Numeric) -> Numeric:
        *of_base, cured = params
        return log1p(-cured) + evaluate.logcdf(self.base, x, *of_base)

    def log_between(self, lower: Numeric, upper: Numeric, params: Sequence[Numeric]) -> Numeric:
        """Where survival has levelled off, its differences have no digits, and the base's still do."""
        failing = log1p(-params[-1]) + evaluate.logmass(self.base, lower, upper, *params[:-1])
        return where(equal(upper, math.inf), evaluate.logsf(self, lower, *params), failing)

    def inverse_logsf(self, logsf: Numeric, *params: Numeric) -> Numeric:
        *of_base, cured = params
        failed = -expm1(logsf) / (1 - cured)  # of the units that can fail
        late = logsf + log1mexp(minimum(log(cured) - logsf, 0.0)) - log1p(-cured)
        target = where(failed < 0.5, log1p(-minimum(failed, 0.5)), late)
        x = evaluate.inverse_logsf(self.base, maximum(target, -1e300), *of_base)
        return where(logsf <= log(cured), math.inf, x)

    def layer(self, attachment: Numeric, limit: Numeric, params: Sequence[Numeric]) -> Numeric:
        *of_base, cured = params
        return where(cured > 0, cured * limit, 0.0) + (1 - cured) * integrals.layer(
            self.base, attachment, limit, *of_base
        )

    def tail_index(self, *params: Numeric) -> Numeric:
        return where(params[-1] > 0, 0.0, evaluate.tail_index(self.base, *params[:-1]))
