"""Quantities that lean on the part of a law that truncation hid from the data."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..errors import warn
from ..numerics.array import Array, quietly
from . import evaluate
from .distribution import Distribution
from .quantities import Formula, settable

_MUCH = 0.05
"""With less than this share of the law hidden, a quantity is nearly that of the values recorded."""
_GIVEN_SURVIVAL = ("hazard", "mean_residual_life", "residual_quantile")
"""These describe the units that reach their first argument, so truncation below it changes nothing."""


class Window(NamedTuple):
    """The bounds inside which every row was recorded."""

    lower: float
    upper: float

    def __str__(self) -> str:
        if self.upper == np.inf:
            return f"over {self.lower:,.10g}"
        if self.lower <= 0:
            return f"up to {self.upper:,.10g}"
        return f"from {self.lower:,.10g} to {self.upper:,.10g}"

    @property
    def call(self) -> str:
        ends = [f"{side}={end:.10g}" for side, end in self._asdict().items() if 0 < end < np.inf]
        return f"truncate({', '.join(ends)})"

    @quietly
    def hidden(self, law: Distribution, weights: Array = None) -> float:
        """The share of a law outside the window; for draws of a law, its posterior median."""
        inside = np.exp(Distribution._quantity(law, "mass", evaluate.logmass, *map(np.asarray, self)))
        shares = np.nan_to_num(1 - inside)
        if weights is None or not shares.ndim:
            return float(np.max(shares))
        return float(np.quantile(shares, 0.5, weights=weights, method="inverted_cdf"))

    def scope(self, law: Distribution, weights: Array = None) -> str:
        """A sentence that says of which values a law's quantities are."""
        if self.hidden(law, weights) > 0:
            return f"Quantities are of the law before truncation. For values {self}, ask {self.call}."
        ends = {**self._asdict(), **{end: law.params[end] for end in self._fields if end in law.params}}
        inside = Window(max(self.lower, np.min(ends["lower"])), min(self.upper, np.max(ends["upper"])))
        return f"Quantities are of values {inside}."

    def check(self, name: str, args: tuple[Array, ...], law: Distribution, weights: Array = None) -> None:
        """Warn if a quantity is far from what it would be for the values recorded."""
        past_the_bound = name == "tail_index" or (name in _GIVEN_SURVIVAL and np.all(args[0] >= self.lower))
        if past_the_bound and self.upper == np.inf:
            return
        hidden = self.hidden(law, weights)
        if hidden > _MUCH:
            warn(
                f"The data hold only values {self}, but {name} is of the law before truncation, "
                f"{min(hidden, 0.99):.0%} of which{' or more' if hidden > 0.99 else ''} lies where none was "
                f"seen. That part rests on the family alone. For the values recorded, ask {self.call} first."
            )


class FittedLaw(Distribution):
    """A law that was fitted to truncated data, and warns where it is asked about what they could not show."""

    def __init__(self, law: Distribution, window: Window, weights: Array = None) -> None:
        super().__init__(law._family, law._values)
        self._window, self._weights = window, weights

    def _quantity(self, name: str, formula: Formula, *args: Array, limit: float | None = None) -> Array:
        answer = super()._quantity(name, formula, *args, limit=limit)
        self._window.check(name, args, self, self._weights)
        return answer

    def _at(self, setting: Any) -> "FittedLaw":
        return FittedLaw(super()._at(setting), self._window, self._weights)

    @settable
    def truncate(self, lower: ArrayLike | None = None, upper: ArrayLike | None = None) -> Distribution:
        """The law of X given lower ≤ X ≤ upper."""
        law = Distribution(self._family, self._values).truncate(lower, upper)
        return (
            law
            if lower is not None and np.all(np.equal(lower, 0))
            else FittedLaw(law, self._window, self._weights)
        )
