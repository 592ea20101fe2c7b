"""What the observed rows demand of a family's parameters.

A family states its support, and the rest follows. A `Threshold` at which the support starts cannot exceed
the smallest value. One that has probability below it, as in a mixture with a Pareto part, can lie among the
values, and the likelihood jumps as it passes each. A family that needs more gives a subclass of `Constraints`
from its `Structure`, as the splice does.
"""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple, Protocol

import numpy as np

from ..errors import InputError, counted
from ..notices import Notice
from ..numerics.array import Array, Ints, Numeric, quietly
from .family import Family
from .parameters import Knot, Parameter, Threshold

FEWEST_A_SIDE = 5
"""The failures that an estimated knot leaves to a piece. Fewer can be fitted so closely that the likelihood
has no bound."""
_FEW_IN_A_PIECE = 10
"""With fewer failures than this, a piece's shape is mostly its prior."""


class Observations(Protocol):
    """The rows of a data set, as far as a family needs to see them."""

    @property
    def lower(self) -> Array: ...

    @property
    def upper(self) -> Array: ...

    @property
    def count(self) -> Ints: ...

    @property
    def recorded(self) -> Array: ...

    @property
    def smallest(self) -> float: ...

    @property
    def largest(self) -> float: ...

    @property
    def typical(self) -> float: ...


class Bounds(NamedTuple):
    """The range that the rows leave to a parameter. `reason` completes "It ...", in an error."""

    low: float = -math.inf
    high: float = math.inf
    reason: str = ""


def failures_by_side(rows: Observations, knot: float) -> tuple[int, int]:
    """The failures that may lie at or below a knot, and those that may lie over it."""
    failed = rows.upper < np.inf
    below = failed & np.where(rows.lower == rows.upper, rows.lower <= knot, rows.lower < knot)
    return int(rows.count[below].sum()), int(rows.count[failed & (rows.upper > knot)].sum())


def knot_range(rows: Observations, name: str, below: float, above: float) -> tuple[float, float]:
    """The knots that leave so many failures on each side, and at least two distinct values."""
    failed = rows.upper < np.inf
    values, index = np.unique(rows.upper[failed], return_inverse=True)
    cumulative = np.cumsum(np.bincount(index, rows.count[failed]))
    total = cumulative[-1] if values.size else 0
    first = max(int(np.searchsorted(cumulative, below)), 1)
    last = min(int(np.searchsorted(cumulative, total - above, side="right")), values.size - 2)
    if first >= last:
        raise InputError(
            f"To estimate {name} needs {FEWEST_A_SIDE} failures {'on either side' if below else 'above it'}, "
            f"and these data have {total:,.0f} in all, at {values.size:,} distinct values. Fit a simpler "
            f"family, or give {name} in fixed."
        )
    # At the value itself, that value would pass below the knot.
    return float(values[first]), float(values[last] - 1e-6 * (values[last] - values[last - 1]))


def thin_piece(name: str, knot: float, piece: str, failures: int) -> Iterator[Notice]:
    if failures < _FEW_IN_A_PIECE:
        yield Notice(
            "thin-piece",
            f"With {name} at {knot:,.6g}, the {piece} rests on {counted(failures, 'failure')}, too "
            f"few to tell its shape. Fix {name} further in among the data, or fit one family.",
        )


@quietly
def _has_mass_below(family: Family, name: str) -> bool:
    """Tried at one point: the others at 0.5, which suits every kind of parameter, and this one well above."""
    threshold = np.float64(4)
    params = [threshold if other == name else np.float64(0.5) for other in family.names]
    return bool(family.support(*params)[0] < threshold and family.logsf(threshold, *params) < -1e-9)


class Constraints:
    """Those that follow from a family's support. Get them from `Structure.constraints`."""

    truncated_share: str | None = None
    """A share whose part of the distribution is cut by left truncation. See `log_observed_part`."""

    def __init__(self, family: Family) -> None:
        self.family = family
        thresholds = [p.name for p in family.parameters if isinstance(p, Threshold)]
        self.inner_thresholds = [name for name in thresholds if _has_mass_below(family, name)]
        """The thresholds at which only a part of a mixture starts."""
        self.threshold = next((name for name in thresholds if name not in self.inner_thresholds), None)
        """The parameter, if any, at which the support starts."""
        self.knots = [*(p.name for p in family.parameters if isinstance(p, Knot)), *self.inner_thresholds]
        """The parameters that are points inside the support, at which the density may jump."""

    def bounds(self, name: str, rows: Observations) -> Bounds:
        """Where a free parameter can lie, whatever the others are."""
        if name == self.threshold:
            return Bounds(0.0, rows.smallest, "cannot exceed the smallest value")
        if name in self.inner_thresholds:
            highest = knot_range(rows, name, 0, FEWEST_A_SIDE)[1]
            return Bounds(0.0, highest, f"needs {FEWEST_A_SIDE} failures above it")
        return Bounds()

    def check(self, rows: Observations, fixed: Mapping[str, float]) -> None:
        """Raise an error if the rows cannot determine the parameters that are not fixed."""

    def default_prior(
        self, parameter: Parameter, rows: Observations, fixed: Mapping[str, float]
    ) -> str | None:
        """The default prior of a parameter that concerns only some of the rows; None for its usual one."""
        return None

    def notices(self, rows: Observations, params: Mapping[str, Numeric]) -> Iterator[Notice]:
        """Where fitted parameters, or draws of them, come near to what the rows allow."""
        for name in self.inner_thresholds:
            knot = float(np.median(params[name]))
            yield from thin_piece(name, knot, "tail", failures_by_side(rows, knot)[1])

    def log_observed_part(self, entry: Numeric, values: Mapping[str, Numeric]) -> Numeric:
        """What truncation at `entry` takes from the log-odds of `truncated_share`, given the others."""
        return 0.0
