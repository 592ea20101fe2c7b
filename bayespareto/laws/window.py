"""Quantities that lean on the part of a distribution that truncation hid from the data."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..notices import warn
from ..numerics.array import Array, Mask, quietly
from . import evaluate
from .law import Law

_MUCH = 0.05
"""With less than this share hidden, a quantity is nearly that of the values recorded."""
_GIVEN_SURVIVAL = ("hazard", "mean_residual_life", "residual_quantile")
"""These describe the units that reach their first argument, so truncation below it changes nothing."""
OPEN_BELOW = 0.0
"""The lower end of an interval, or of a window, that has none. It holds all that a family puts below 0."""


def is_open_below(lower: ArrayLike) -> Mask:
    """Whether an interval is left-censored, or a window is free of left truncation."""
    return np.less_equal(lower, OPEN_BELOW)


class Window(NamedTuple):
    """The bounds inside which every row was recorded."""

    lower: float
    upper: float

    def __str__(self) -> str:
        if self.upper == np.inf:
            return f"over {self.lower:,.10g}"
        if is_open_below(self.lower):
            return f"up to {self.upper:,.10g}"
        return f"from {self.lower:,.10g} to {self.upper:,.10g}"

    @property
    def call(self) -> str:
        ends = [f"{side}={end:.10g}" for side, end in self._asdict().items() if OPEN_BELOW < end < np.inf]
        return f"truncate({', '.join(ends)})"

    @quietly
    def hidden(self, law: Law, weights: Array | None = None) -> float:
        """The share of a distribution outside the window; for draws, its posterior median."""
        lower = np.where(is_open_below(self.lower), -np.inf, self.lower)
        inside = np.exp(law.evaluate("mass", evaluate.logmass, lower, np.asarray(self.upper, dtype=float)))
        shares = np.nan_to_num(1 - inside)
        if weights is None or not shares.ndim:
            return float(np.max(shares))
        return float(np.quantile(shares, 0.5, weights=weights, method="inverted_cdf"))

    def scope(self, law: Law, weights: Array | None = None) -> str:
        """A sentence that says of which values a distribution's quantities are."""
        if self.hidden(law, weights) > 0:
            return (
                f"Quantities are of the distribution before truncation. For values {self}, ask {self.call}."
            )
        ends = {**self._asdict(), **{end: law.params[end] for end in self._fields if end in law.params}}
        inside = Window(max(self.lower, np.min(ends["lower"])), min(self.upper, np.max(ends["upper"])))
        return f"Quantities are of values {inside}."

    def check(self, name: str, args: tuple[Array, ...], law: Law, weights: Array | None = None) -> None:
        """Warn if a quantity is far from what it would be for the values recorded."""
        past_the_bound = name == "tail_index" or (name in _GIVEN_SURVIVAL and np.all(args[0] >= self.lower))
        if past_the_bound and self.upper == np.inf:
            return
        hidden = self.hidden(law, weights)
        if hidden > _MUCH:
            share = "99% of which or more" if hidden > 0.99 else f"{hidden:.0%} of which"
            warn(
                "before-truncation",
                f"The data hold only values {self}, but {name} is of the distribution before truncation, "
                f"{share} lies where none was seen. That part rests on the family alone. For the values "
                f"recorded, ask {self.call} first.",
            )


def asks_for_all(lower: ArrayLike | None) -> bool:
    """`truncate(lower=0)` is how a user says that the distribution before truncation is meant."""
    return lower is not None and bool(np.all(np.equal(lower, OPEN_BELOW)))
