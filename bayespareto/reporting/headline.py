"""An answer as a person would write it."""

from typing import NamedTuple

import numpy as np

from ..data.data import Data, rows_of
from ..posterior.draws import Draws, in_order, notices_of_mean, quiet_mean, quoted
from ..posterior.one_sided import OneSided, Side, one_sided
from . import digits
from .questions import ReportQuestion

BEYOND = "†"
_PAST_THE_END, _VAST = 1.02, 1000
"""Both are multiples of the largest value."""
_NEGLIGIBLE = 1e-4
"""A cost or a chance under this share of its interval's upper end is 0 to the digits that are shown."""


def _bound_of_data(question: ReportQuestion, draws: Draws, data: Data | None, prob: float) -> OneSided | None:
    """The bound that the data give, where they give only one."""
    censored = rows_of(data).censored_side if data else None
    if censored:  # the other end is the prior's, however near it lies
        side: Side = "at least" if censored == "right" else "at most"
        name = question.call.name if question.call else ""
        if question.form == "value" or name == "sf":
            return OneSided.of(in_order(draws), side, prob)
        if name == "cdf":
            return OneSided.of(in_order(draws), "at most" if side == "at least" else "at least", prob)
        return None
    if question.cost and draws.median < np.inf:  # a price is needed, however wide its interval
        return None
    bound = one_sided(in_order(draws), prob)
    if bound and draws.median == np.inf and data and bound.bound > _VAST * rows_of(data).recorded.max():
        return None  # "infinite" says it better
    return bound


def _bound_to_quote(question: ReportQuestion, draws: Draws, of_data: OneSided, prob: float) -> OneSided:
    """The bound on the side that the reader needs, unless it is infinite."""
    needed = OneSided.of(in_order(draws), question.needs or of_data.side, prob)
    return needed if needed.bound < np.inf else of_data


def _has_expected_value(question: ReportQuestion, draws: Draws) -> bool:
    if question.cost == "unlimited":
        return quiet_mean(draws) < np.inf and not notices_of_mean(draws)
    return question.cost == "limited"


class Answer(NamedTuple):
    """`lower` and `upper` are NaN for a single number. `beyond` says whether it looks past the data.

    Where the data give a bound on one side only, that is `bound_of_data`, and `bound` is the one quoted.
    An answer `is_expected` if its estimate is the posterior mean. Figures under `least_shown` are given as 0.
    """

    question: ReportQuestion
    draws: Draws | None
    median: float
    lower: float
    upper: float
    bound: OneSided | None
    beyond: bool
    bound_of_data: OneSided | None = None
    is_expected: bool = False
    least_shown: float = 0.0

    @classmethod
    def of(cls, question: ReportQuestion, found: Draws | float, data: Data | None, prob: float) -> "Answer":
        end = rows_of(data).recorded.max() if data else np.inf
        median = found.median if isinstance(found, Draws) else found
        beyond = (median if question.reach is None else question.reach) > _PAST_THE_END * end
        if not isinstance(found, Draws):
            return cls(question, None, median, np.nan, np.nan, None, beyond)
        if question.form == "count":  # a prediction is wide by chance, and a count can well be 0
            lower, upper = found.interval(prob)
            return cls(question, found, median, lower, upper, None, beyond, is_expected=True)
        lower, upper = quoted(found, prob)
        of_data = _bound_of_data(question, found, data, prob)
        bound = _bound_to_quote(question, found, of_data, prob) if of_data else None
        is_expected = not bound and _has_expected_value(question, found)
        least_shown = 0.0
        if is_expected:
            least_shown = _NEGLIGIBLE * min(upper, quiet_mean(found))
        elif question.form == "share":
            least_shown = _NEGLIGIBLE * upper
        return cls(question, found, median, lower, upper, bound, beyond, of_data, is_expected, least_shown)

    @property
    def words(self) -> str:
        note = f" ({self.note})" if self.note else ""
        return self.question.words + note + (f"\N{NO-BREAK SPACE}{BEYOND}" if self.beyond else "")

    @property
    def note(self) -> str:
        """What the estimate would otherwise hide."""
        if self.bound_of_data and self.bound != self.bound_of_data:
            return f"the data alone say only {self._bound_in_words(self.bound_of_data, '')}"
        if self.draws is None or not self.question.cost or self.bound or self.median == np.inf:
            return ""
        if self.is_expected:
            return "a few draws decide it, so take more" if notices_of_mean(self.draws) else ""
        if chance := self.draws.prob_infinite:
            return f"posterior median, as it is infinite with probability {digits.percent(chance)}"
        return "posterior median, as its mean rests on a few extreme draws"

    @property
    def estimate(self) -> float:
        return quiet_mean(self.draws) if self.draws is not None and self.is_expected else self.median

    def figure(self, value: float, unit: str = "") -> str:
        """To the digits that both its distance from the estimate and its Monte Carlo error support."""
        form, centre = self.question.form, self.estimate
        if form == "count":
            return f"{value:,.0f}"
        unit = unit if form == "value" else ""
        if self.draws is None:
            return digits.amount(value, value / 20, unit)
        gaps = [gap for gap in (centre - self.lower, self.upper - centre) if 0 < gap < np.inf]
        gap = min(gaps, default=0.0) if value == centre else abs(value - centre)
        is_mean = self.is_expected and value == centre
        monte_carlo = self.draws.mcse if is_mean else digits.error_at(self.draws, value)
        error = max(monte_carlo, gap / 5 if gap < np.inf else value / 5)
        shown = 0.0 if 0 < value < self.least_shown else value
        return digits.share(shown, error) if form == "share" else digits.amount(shown, error, unit)

    def _bound_in_words(self, bound: OneSided, unit: str) -> str:
        return f"{bound.side} {self.figure(bound.bound, unit)}"

    def _basis_of_bound(self, of_data: OneSided) -> str:
        if self.bound == of_data:
            return f"the data give no {'upper' if of_data.open_side == 'above' else 'lower'} bound"
        return "rests on the prior and the family"

    def cells(self, unit: str) -> tuple[str, str]:
        """The estimate, and its interval."""
        if self.draws is None:
            return self.figure(self.median, unit), "known" if self.question.cause else "uncertainty included"
        if self.bound and self.bound_of_data:
            return self._bound_in_words(self.bound, unit), self._basis_of_bound(self.bound_of_data)
        if self.median == np.inf:
            return "infinite", f"with probability {digits.percent(self.draws.prob_infinite)}"
        interval = digits.span(self.figure(self.lower), self.figure(self.upper))
        if self.question.form == "count":  # as in the table of failures to come
            return digits.amount(self.estimate, (self.upper - self.lower) / 10 or None), interval
        return self.figure(self.estimate, unit), interval

    def sentence(self, unit: str, prob: float) -> str:
        estimate, interval = self.cells(unit)
        is_plain = self.draws is not None and not self.bound and self.median < np.inf
        notes = [f"{100 * prob:g}% interval {interval}" if is_plain else interval]
        notes += [self.note] if self.note else []
        notes += ["beyond the data"] if self.beyond else []
        return f"{self.question.words}: {estimate} ({'; '.join(notes)})."

    def record(self) -> dict[str, object]:
        return {
            "words": self.question.words,
            "estimate": self.estimate,
            "mean": np.nan if self.draws is None else quiet_mean(self.draws),
            "median": self.median,
            "lower": self.lower,
            "upper": self.upper,
            "one_sided": self.bound._asdict() if self.bound else None,
            "one_sided_from_data": self.bound_of_data._asdict() if self.bound_of_data else None,
            "beyond_data": bool(self.beyond),
        }
