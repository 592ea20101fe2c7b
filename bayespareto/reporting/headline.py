"""An answer as a person would write it."""

from typing import NamedTuple

import numpy as np

from ..data.data import Data, rows_of
from ..posterior.draws import Draws, in_order, quoted
from ..posterior.one_sided import OneSided, one_sided
from . import digits
from .questions import Question

BEYOND = "†"
_PAST_THE_END, _VAST = 1.02, 1000
"""Both are multiples of the largest value."""


def _bound(question: Question, draws: Draws, data: Data | None, prob: float) -> OneSided | None:
    side = rows_of(data).censored_side if data else None
    if side and question.form == "value":  # the other end is the prior's, however near it lies
        level = 1 - prob if side == "right" else prob
        return OneSided("at least" if side == "right" else "at most", float(draws.quantile(level)))
    bound = None if side else one_sided(in_order(draws), prob)
    is_vast = bound and data and bound.bound > _VAST * rows_of(data).recorded.max()
    return None if is_vast and draws.median == np.inf else bound  # "infinite" says it better


class Answer(NamedTuple):
    """`lower` and `upper` are NaN for a single number. `beyond` says whether it looks past the data."""

    question: Question
    draws: Draws | None
    median: float
    lower: float
    upper: float
    bound: OneSided | None
    beyond: bool

    @classmethod
    def of(cls, question: Question, found: Draws | float, data: Data | None, prob: float) -> "Answer":
        end = rows_of(data).recorded.max() if data else np.inf
        draws = found if isinstance(found, Draws) else None
        median = found.median if isinstance(found, Draws) else found
        beyond = (median if question.reach is None else question.reach) > _PAST_THE_END * end
        if draws is None:
            return cls(question, None, median, np.nan, np.nan, None, beyond)
        # A prediction is wide by chance, and a count can well be 0.
        is_count = question.form == "count"
        lower, upper = draws.interval(prob) if is_count else quoted(draws, prob)
        bound = None if is_count else _bound(question, draws, data, prob)
        return cls(question, draws, median, lower, upper, bound, beyond)

    @property
    def words(self) -> str:
        return self.question.words + (f"\N{NO-BREAK SPACE}{BEYOND}" if self.beyond else "")

    def figure(self, value: float, unit: str = "") -> str:
        """To the digits that both its distance from the median and its Monte Carlo error support."""
        form = self.question.form
        if form == "count":
            return f"{value:,.0f}"
        unit = unit if form == "value" else ""
        if self.draws is None:
            return digits.amount(value, value / 20, unit)
        gaps = [gap for gap in (self.median - self.lower, self.upper - self.median) if 0 < gap < np.inf]
        gap = min(gaps, default=0.0) if value == self.median else abs(value - self.median)
        error = max(digits.error_at(self.draws, value), gap / 5 if gap < np.inf else value / 5)
        return digits.share(value, error) if form == "share" else digits.amount(value, error, unit)

    def cells(self, unit: str) -> tuple[str, str]:
        """The estimate, and its interval."""
        if self.draws is None:
            return self.figure(self.median, unit), "doubt included"
        if self.bound:
            which = "upper" if self.bound.open_side == "above" else "lower"
            return (
                f"{self.bound.side} {self.figure(self.bound.bound, unit)}",
                f"the data give no {which} bound",
            )
        if self.question.form == "count":  # what to expect, as in the table of failures to come
            expected = digits.amount(self.draws.mean, (self.upper - self.lower) / 10 or None)
            return expected, digits.span(self.figure(self.lower), self.figure(self.upper))
        if self.median == np.inf:
            return "infinite", f"with probability {digits.percent(self.draws.prob_infinite)}"
        return self.figure(self.median, unit), digits.span(self.figure(self.lower), self.figure(self.upper))

    def sentence(self, unit: str, prob: float) -> str:
        estimate, interval = self.cells(unit)
        is_plain = self.draws is not None and not self.bound and self.median < np.inf
        remarks = [f"{100 * prob:g}% interval {interval}" if is_plain else interval]
        remarks += ["beyond the data"] if self.beyond else []
        return f"{self.question.words}: {estimate} ({'; '.join(remarks)})."

    def record(self) -> dict[str, object]:
        bound = self.bound and {"side": self.bound.side, "bound": self.bound.bound}
        figures = {"median": self.median, "lower": self.lower, "upper": self.upper}
        return {"words": self.question.words, **figures, "one_sided": bound, "beyond_data": bool(self.beyond)}
