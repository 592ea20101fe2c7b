"""The end of a warranty's cover, after which a chart records no returns."""

from typing import NamedTuple

import numpy as np

from ..arguments import one_number
from ..errors import InputError, counted
from ..notices import Notice
from ..numerics.array import Array, Ints

_LEVEL = 0.001
"""Returns have stopped dead where the chance of seeing none is under this: one false alarm in 1,000."""
_ROUNDING = 0.02
"""A cover this near a whole number of periods is that number, as 365 days are 11.99 months."""


class Shipments(NamedTuple):
    """`returns`, NaN where empty, and their `ages` have a row a shipment and a column a period of return."""

    shipped: Array
    returns: Array
    ages: Array
    reached: Array
    """The age up to which each shipment was followed. Ages are in periods."""

    def take(self, rows: Ints) -> "Shipments":
        return Shipments(*(part[rows] for part in self))

    @property
    def survivors(self) -> Array:
        return self.shipped - np.nansum(self.returns, axis=1)

    def between(self, first: float, last: float) -> tuple[float, float]:
        """The returns at ages in (first, last], and the exposure there, in units times periods."""
        returns = np.nan_to_num(self.returns)
        inside = (first < self.ages) & (self.ages <= last)
        of_returned = np.sum(returns * (np.clip(self.ages, first, last) - first))
        of_survivors = self.survivors @ (np.clip(self.reached, first, last) - first)
        return float(returns[inside].sum()), float(of_returned + of_survivors)


def periods_covered(cover: float, length: float, unit: str) -> float:
    """The whole periods, each of some `length`, that lie inside the cover."""
    periods = np.floor(one_number(cover, "cover", may_be_infinite=True) / length + _ROUNDING)
    if periods < 1:
        raise InputError(
            f"cover is {cover!r}, but must be at least one period of the chart. Give it in {unit}, in which "
            f"a period is {length:g}."
        )
    return float(periods)


def censored_at(chart: Shipments, periods: float) -> Shipments:
    """A unit that came back after its cover is known to have outlived the cover."""
    return chart._replace(
        returns=np.where(chart.ages > periods, np.nan, chart.returns),
        reached=np.minimum(chart.reached, periods),
    )


def late_returns(title: str, chart: Shipments, periods: float, length: float) -> list[Notice]:
    late = int(np.nansum(chart.returns[chart.ages > periods]))
    if not late:
        return []
    text = (
        f"In {title}, {counted(late, 'return')} came after an age of {periods * length:g}, where the last "
        "whole period of cover ends. Each was censored at that age. If all later failures are recorded too, "
        "leave cover out."
    )
    return [Notice("doubtful-chart", text)]


def _last_written_age(chart: Shipments) -> float | None:
    """The age after which all cells are empty, in a chart that otherwise writes 0 for no returns."""
    is_followed = (chart.ages > 0) & (chart.ages <= chart.reached[:, None])
    is_written = is_followed & ~np.isnan(chart.returns)
    if not np.any(chart.returns[is_written] == 0):
        return None
    last = chart.ages[is_written].max()
    empty = chart.ages[is_followed & ~is_written]
    return float(last) if empty.size and empty.min() > last else None


def _last_age_of_returns(chart: Shipments) -> float | None:
    """The age of the oldest return, if it is no chance that the units beyond it had none.

    The last third of the ages with returns is set against as long a span after it. Given their total, the
    two Poisson counts are binomial. A hazard that was falling is taken to go on falling by the same ratio.
    """
    last = float(chart.ages[chart.returns > 0].max(initial=0))
    if not last:
        return None
    span = np.ceil(last / 3)
    earlier, earlier_exposure = chart.between(max(last - 2 * span, 0), max(last - span, 0))
    recent, exposure = chart.between(max(last - span, 0), last)
    _, later_exposure = chart.between(last, last + span)
    ratio = min(recent / exposure * earlier_exposure / earlier, 1) if earlier else 1
    chance = (exposure / (exposure + ratio * later_exposure)) ** recent
    return last if chance < _LEVEL else None


def dead_stop(title: str, chart: Shipments, length: float, unit: str) -> list[Notice]:
    """A notice, if the returns stop at one age as they do where the cover ends."""
    last = _last_written_age(chart) or _last_age_of_returns(chart)
    if last is None:
        return []
    age = f"{last * length:.6g}"
    text = (
        f"In {title}, the returns stop at an age of {age} {unit}, and older units were taken not to have "
        f"failed. If the warranty ends there, lives come out too long. Give cover={age} (--cover {age})."
    )
    return [Notice("doubtful-chart", text)]
