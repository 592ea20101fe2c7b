"""Where the data bound a quantity on one side only."""

from typing import Literal, NamedTuple

from ..numerics.array import quietly
from .hpd import Ordered

_FAR = 20.0
"""An end of an interval that lies this many times from the median is the prior's, and of use to nobody."""


Side = Literal["at least", "at most"]


class OneSided(NamedTuple):
    side: Side
    bound: float

    @classmethod
    def of(cls, ordered: Ordered, side: Side, prob: float) -> "OneSided":
        """The bound on this side that holds with a probability."""
        return cls(side, float(ordered.quantile(1 - prob if side == "at least" else prob)))

    @property
    def open_side(self) -> str:
        return "above" if self.side == "at least" else "below"


@quietly
def one_sided(ordered: Ordered, prob: float) -> OneSided | None:
    """The bound that holds with a probability, if the interval of a positive quantity is open on one side.

    A quantity that is infinite at that bound too has none.
    """
    tail = 1 - prob
    lower, least, median, most, upper = ordered.quantile([tail / 2, tail, 0.5, prob, 1 - tail / 2])
    if lower < 0 or upper <= 0 or least == float("inf"):
        return None
    if least > 0 and not upper / median <= _FAR and not upper / median < median / lower:
        return OneSided("at least", float(least))
    if not median / lower <= _FAR:
        return OneSided("at most", float(most))
    return None
