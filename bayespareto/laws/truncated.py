"""Any family, confined to a window. The result is a family too, with the window's ends as parameters."""

import functools
import math
from collections.abc import Sequence

import numpy as np

from ..numerics.array import (
    Condition,
    Numeric,
    exp,
    expm1,
    log,
    log1mexp,
    log1p,
    maximum,
    minimum,
    symbolic,
    where,
)
from . import evaluate, integrals
from .family import Family
from .parameters import Parameter
from .structure import Rule, Structure, structure_of


class Bound(Parameter):
    """An end of a truncation window. An infinite one leaves that side open."""

    lower = -math.inf
    has_units = True
    rule = "a number"

    def allows(self, value: Numeric) -> Condition:
        return value >= -math.inf


class Truncated(Family, Structure):
    """X given lower <= X <= upper. Its parameters are those of X, then lower and upper."""

    def __init__(self, base: Family) -> None:
        self.base, self.row_family = base, self
        self.name = f"truncated_{base.name}"
        self.parameters = (*base.parameters, Bound("lower"), Bound("upper"))
        self.spellings = base.spellings  # type: ignore[misc]

    def title(self) -> str:
        return f"Truncated{structure_of(self.base).title()}"

    def rules(self, params: Sequence[Numeric]) -> list[Rule]:
        return [*structure_of(self.base).rules(params[:-2]), (params[-2] < params[-1], "lower < upper")]

    def tail_index(self, *params: Numeric) -> Numeric:
        return np.where(params[-1] < np.inf, np.inf, evaluate.tail_index(self.base, *params[:-2]))

    def support(self, *params: Numeric) -> tuple[Numeric, Numeric]:
        bottom, top = self.base.support(*params[:-2])
        return maximum(params[-2], bottom), minimum(params[-1], top)

    def middle(self, params: Sequence[Numeric]) -> Numeric | None:
        middle = structure_of(self.base).middle(params[:-2])
        if middle is None:
            return None
        bottom, top = self.support(*params)
        step = minimum(self.base.unit(*params[:-2]), (top - bottom) / 2)
        return where(middle <= bottom, bottom + step, where(middle >= top, top - step, middle))

    def knots(self, params: Sequence[Numeric]) -> list[Numeric]:
        return structure_of(self.base).knots(params[:-2])

    def log_never(self, params: Sequence[Numeric]) -> Numeric | None:
        never = structure_of(self.base).log_never(params[:-2])
        if never is None:
            return None
        return where(params[-1] < math.inf, -math.inf, never - self.log_window(*params))

    def leaves(self) -> list[Family]:
        return structure_of(self.base).leaves()

    def edge_power(self, *params: Numeric) -> Numeric:
        if not hasattr(self.base, "edge_power"):
            return 1.0
        return where(params[-2] > self.base.support(*params[:-2])[0], 1.0, self.base.edge_power(*params[:-2]))

    def log_window(self, *params: Numeric) -> Numeric:
        """The log-probability of the window under the untruncated distribution."""
        return evaluate.logmass(self.base, params[-2], params[-1], *params[:-2])

    def logpdf(self, x: Numeric, *params: Numeric) -> Numeric:
        return self.base.logpdf(x, *params[:-2]) - self.log_window(*params)

    def _tails(self, x: Numeric, *params: Numeric) -> tuple[Numeric, Numeric]:
        *inner, lower, upper = params
        window = self.log_window(*params)
        below = evaluate.logmass(self.base, lower, x, *inner) - window
        above = evaluate.logmass(self.base, x, upper, *inner) - window
        # The smaller tail is the accurate one, and the other is its complement.
        low = below < above
        complement = log1mexp(where(low, below, above))
        return where(low, below, complement), where(low, complement, above)

    def logcdf(self, x: Numeric, *params: Numeric) -> Numeric:
        return self._tails(x, *params)[0]

    def logsf(self, x: Numeric, *params: Numeric) -> Numeric:
        if symbolic(x, *params) or np.any(params[-1] < math.inf):
            return self._tails(x, *params)[1]
        # With no upper end it is a plain difference, except so near the lower end that that cancels.
        passed = evaluate.logsf(self.base, params[-2], *params[:-2])
        logsf = np.asarray(evaluate.logsf(self.base, x, *params[:-2]) - passed)
        near = ~(logsf < 1e-4 * passed)
        if near.any():
            logsf = np.array(np.broadcast_to(logsf, np.broadcast_shapes(logsf.shape, np.shape(params[-1]))))
            near = np.broadcast_to(near, logsf.shape)
            logsf[near] = self._tails(*(np.broadcast_to(each, near.shape)[near] for each in (x, *params)))[1]
        return logsf

    def inverse_logsf(self, logsf: Numeric, *params: Numeric) -> Numeric:
        *inner, lower, upper = params
        at_lower = evaluate.logsf(self.base, lower, *inner)
        at_upper = evaluate.logsf(self.base, upper, *inner)
        # S(x) / S(lower) = 1 - (1 - s) * inside = outside + s * inside; take the form without cancellation.
        log_outside = maximum(at_upper - at_lower, -1e300)
        passed = expm1(logsf) * expm1(log_outside)
        log_inside = logsf + log1mexp(log_outside)
        larger = maximum(log_outside, log_inside)
        remaining = larger + log(exp(log_outside - larger) + exp(log_inside - larger))
        target = at_lower + where(passed < 0.5, log1p(-minimum(passed, 0.5)), remaining)
        x = evaluate.inverse_logsf(self.base, target, *inner)
        # The window's ends may differ too little in survival: before any mass, or where it has levelled off.
        faint = (at_upper > -1e-200) | (at_lower - evaluate.log_never(self.base, *inner) < 1e-4) & (
            upper < math.inf
        )
        if not symbolic(x) and np.any(faint):
            x = np.where(faint, evaluate.solve_logsf(self, logsf, *params), x)
        return minimum(maximum(x, lower), upper)

    def layer(self, attachment: Numeric, limit: Numeric, params: Sequence[Numeric]) -> Numeric | None:
        """With no upper end it is the base's, given the lower end. The layer starts inside the support."""
        reached = np.exp(evaluate.logsf(self.base, params[-2], *params[:-2]))
        if np.any(params[-1] < math.inf) or np.any(reached < 1e-200):
            return None
        return integrals.layer(self.base, attachment, limit, *params[:-2]) / reached

    def mean_residual_life(self, x: Numeric, *params: Numeric) -> Numeric:
        """With no upper end it is the base's, whose closed form holds however little of it is left."""
        if not hasattr(self.base, "mean_residual_life"):
            return math.nan
        return where(params[-1] == math.inf, self.base.mean_residual_life(x, *params[:-2]), math.nan)

    def moment(self, k: Numeric, *params: Numeric) -> Numeric:
        bottom = self.support(*params)[0]
        is_cut = (k == 1) & (bottom > self.base.support(*params[:-2])[0])
        return where(is_cut, bottom + self.mean_residual_life(bottom, *params), math.nan)

    def __reduce__(self) -> tuple[object, tuple[Family]]:
        return truncated, (self.base,)


@functools.cache
def truncated(base: Family) -> Truncated:
    """The truncated counterpart of a family."""
    return Truncated(base)


def confined(
    family: Family, params: Sequence[Numeric], lower: Numeric, upper: Numeric
) -> tuple[Truncated, tuple[Numeric, ...]]:
    """A distribution inside a window, as a family and its parameters. Two windows make one."""
    if isinstance(family, Truncated):
        return family, (*params[:-2], maximum(lower, params[-2]), minimum(upper, params[-1]))
    return truncated(family), (*params, lower, upper)
