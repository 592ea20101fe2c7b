"""The total of a year's losses, under a layer on each and terms on their sum."""

from collections.abc import Callable
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...arguments import numbers, one_number, within
from ...display import Shown, Table, figure
from ...errors import InputError, check_level, check_whole
from ...notices import Notice, warn
from ...numerics.array import Array, quietly
from . import refine
from .compound import Compound
from .refine import Found

Result = TypeVar("Result")
_Shown = TypeVar("_Shown", covariant=True)
_MOST_POINTS = 1000


class Answering(Protocol[_Shown]):
    """How a number for each draw is handed to the user: as `Draws`, or as plain numbers."""

    @property
    def weights(self) -> Array | None:
        """None where the parameters are known."""

    @property
    def notices(self) -> tuple[Notice, ...]:
        """Those that the year inherits."""

    def sentences(self) -> list[str]:
        """Which events are meant, apart from their window."""

    def warn_if_beyond(self, what: str, reach: float) -> None:
        """Warn where an answer looks further along the values than the data can speak for."""

    def answer(self, name: str, values: Array, *args: Array) -> _Shown:
        """`values` has a row for each draw, and then the shape of the arguments."""

    def row(self, answer: object, label: str, prob: float) -> pd.DataFrame:
        """One answer, as a row of a summary."""


class Terms(NamedTuple):
    """The layer on each loss, and the deductible and the limit on the year's sum of what that pays."""

    attachment: float = 0.0
    each: float = np.inf
    deductible: float = 0.0
    limit: float = np.inf

    @classmethod
    def of(
        cls, layer: ArrayLike | None, deductible: float, limit: float | None, reinstatements: int | None
    ) -> "Terms":
        ends = within((0, np.inf) if layer is None else layer, "layer", high=np.inf)
        if ends.shape != (2,) or ends[0] == np.inf or ends[1] == 0:
            raise InputError(
                f"layer is {layer!r}, but must be an attachment and a positive limit, such as (100, 400)."
            )
        if reinstatements is not None:
            if limit is not None or ends[1] == np.inf:
                raise InputError(
                    "reinstatements sets the yearly limit from the layer's. Give a layer, and no limit."
                )
            limit = (check_whole(reinstatements, "reinstatements", 0) + 1) * ends[1]
        most = np.inf if limit is None else one_number(limit, "limit", may_be_infinite=True)
        if not most:
            raise InputError("limit is 0, so nothing would be paid. Leave it out for no limit.")
        return cls(float(ends[0]), float(ends[1]), one_number(deductible, "deductible"), most)

    def __str__(self) -> str:
        parts = []
        if self.attachment or self.each < np.inf:
            width = f"{self.each:,.10g}" if self.each < np.inf else "unlimited"
            parts.append(f"the layer {width} xs {self.attachment:,.10g} on each loss")
        if self.deductible:
            parts.append(f"a yearly deductible of {self.deductible:,.10g}")
        if self.limit < np.inf:
            parts.append(f"a yearly limit of {self.limit:,.10g}")
        return ", ".join(parts)


class _Sum:
    """The arithmetic of a total, with one answer for each draw."""

    def __init__(self, compound: Compound, terms: Terms, tolerance: float, weights: Array | None) -> None:
        self.compound, self.terms, self.tolerance, self.weights = compound, terms, tolerance, weights

    def checked(self, found: Found) -> Array:
        """A few draws of no weight may miss the tolerance unremarked."""
        missed = found.error > self.tolerance
        share = missed.any() if self.weights is None or missed.size == 1 else self.weights @ missed
        if share > self.tolerance:
            where = "" if missed.size == 1 else f" in {missed.sum():,} of {missed.size:,} draws"
            warn(
                "coarse-grid",
                f"The finest grid that fits in memory left a relative error of up to {found.error.max():.1g}"
                f"{where}, and the tolerance is {self.tolerance:g}. Accept that with a larger tolerance.",
            )
        return found.values

    def after_terms(self, gross: Array) -> Array:
        return np.clip(gross - self.terms.deductible, 0, self.terms.limit)

    def over(self, point: Array | float) -> Array:
        """The mean excess of the total over a point, with the years below it counted as 0."""
        start, end = (
            self.compound.each(self.terms.deductible + np.asarray(x)) for x in (point, self.terms.limit)
        )
        if not start.any() and self.terms.limit == np.inf:
            return self.compound.mean
        return self.checked(refine.band(self.compound, start, end, self.tolerance))

    def sf(self, x: float) -> Array:
        if x == self.terms.limit == np.inf:  # the limit as x grows, as for a distribution
            return self.compound.prob_infinite
        if not 0 <= x < self.terms.limit:
            return self.compound.each(x < 0)
        return self.checked(refine.sf(self.compound, x + self.terms.deductible, self.tolerance))

    def quantile(self, p: float) -> Array:
        return self.after_terms(self.checked(refine.quantile(self.compound, p, self.tolerance)))

    def tvar(self, p: float) -> Array:
        quantile = self.quantile(p)
        return quantile + self.over(quantile) / (1 - p)


def _levels(p: ArrayLike) -> Array:
    levels = numbers(p, "p")
    for level in levels.flat:
        if check_level(float(level), "p") > 1 - 1e-7:
            raise InputError(f"p is {level:.12g}, and past 1 - 1e-7 the grid's rounding error would decide.")
    return levels


@quietly
def _at_each(compute: Callable[[float], Array], points: Array) -> Array:
    if not 0 < points.size <= _MOST_POINTS:
        raise InputError(f"Ask at 1 to {_MOST_POINTS:,} points at a time, and not {points.size:,}.")
    columns = np.column_stack([compute(float(point)) for point in points.flat])
    return columns.reshape(-1, *points.shape)


class Predictive:
    """Next year's total, averaged over the uncertainty in the parameters. Each quantity is a plain number."""

    def __init__(self, by_draw: _Sum) -> None:
        self._sum, size = by_draw, by_draw.compound.size
        self._weights = np.full(size, 1 / size) if by_draw.weights is None else by_draw.weights

    @quietly
    def mean(self) -> float:
        """It is infinite if the mean is in any draw."""
        return float(self._weights @ self._sum.over(0.0))

    def sf(self, x: ArrayLike) -> Array:
        """The chance that the total exceeds x."""
        return np.tensordot(self._weights, _at_each(self._sum.sf, numbers(x, "x")), 1)[()]

    def _quantile(self, p: float) -> Array:
        found = refine.pooled_quantile(self._sum.compound, self._weights, p, self._sum.tolerance)
        return self._sum.after_terms(self._sum.checked(found))

    def quantile(self, p: ArrayLike) -> Array:
        """The total that is exceeded with probability 1 - p."""
        return _at_each(self._quantile, _levels(p))[0]

    def tvar(self, p: ArrayLike) -> Array:
        """The mean of the worst 1 - p of the years."""

        def tvar(level: float) -> Array:
            quantile = self._quantile(level)
            return quantile + self._weights @ self._sum.over(quantile) / (1 - level)

        return _at_each(tvar, _levels(p))[0]

    def __repr__(self) -> str:
        return "<predictive total: ask mean(), quantile(p), tvar(p) or sf(x)>"


class Total(Shown, Generic[Result]):
    """A year's total. From a posterior each quantity comes as `Draws`. See `Yearly.total`."""

    def __init__(
        self,
        compound: Compound,
        terms: Terms,
        tolerance: float,
        source: Answering[Result],
        notes: list[str],
        origin: tuple[Any, str],
    ) -> None:
        self._sum, self._source, self._notes = _Sum(compound, terms, tolerance, source.weights), source, notes
        self._origin = origin

    @property
    def tolerance(self) -> float:
        """The relative error that each answer is within, unless it warns.

        That of a quantile is relative to the total before the yearly deductible. A probability may err by
        1e-9 besides.
        """
        return self._sum.tolerance

    @property
    def predictive(self) -> Predictive:
        """The predictive distribution of next year's total, which includes the parameters' uncertainty."""
        return Predictive(self._sum)

    @quietly
    def mean(self) -> Result:
        """The expected total. Without a limit it is infinite for a tail index of 1 or less."""
        return self._source.answer("mean", np.array(self._sum.over(0.0)))

    def quantile(self, p: ArrayLike) -> Result:
        """The total that is exceeded with probability 1 - p: the value at risk."""
        levels = _levels(p)
        return self._source.answer("quantile", _at_each(self._sum.quantile, levels), levels)

    def tvar(self, p: ArrayLike) -> Result:
        """The mean of the worst 1 - p of the years."""
        levels = _levels(p)
        return self._source.answer("tvar", _at_each(self._sum.tvar, levels), levels)

    def sf(self, x: ArrayLike) -> Result:
        """The chance that the total exceeds x. At 0, it is the chance that anything is paid."""
        points = numbers(x, "x")
        return self._source.answer("sf", _at_each(self._sum.sf, points), points)

    def summary(self, prob: float = 0.95) -> Table:
        """A table of the mean, the 99.5% quantile, and the chance that anything is paid."""
        asked = {"mean": self.mean(), "quantile(0.995)": self.quantile(0.995), "sf(0)": self.sf(0)}
        table = pd.concat([self._source.row(answer, label, prob) for label, answer in asked.items()])
        terms = str(self._sum.terms)
        notes = [*self._notes, f"Each figure is computed to a relative error of {self.tolerance:g}."]
        if self._source.weights is not None:
            quantile = figure(float(self.predictive.quantile(0.995)))
            notes.insert(
                0,
                f"Intervals hold {100 * prob:g}%. The predictive 99.5% quantile, which includes that "
                f"uncertainty, is {quantile}.",
            )
        heading = f"A year's total, under {terms}" if terms else "A year's total"
        return Table(table.fillna({"prob_infinite": 0.0})).described([heading], notes, ess=0)


def terms_of(total: Total[Result]) -> Terms:
    return total._sum.terms


def year_behind(total: Total[Result]) -> tuple[Any, str]:
    """Its `Yearly`, and the code that asked that for it."""
    return total._origin
