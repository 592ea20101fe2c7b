"""Which units an answer describes, and how far the data can speak for them."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..arguments import as_code
from ..data.causes import is_of_one_peril
from ..data.conversion import full_unit
from ..data.data import Data, rows_of, source_of, with_rows
from ..errors import InputError
from ..laws.covariate_values import CovariateValues, describe
from ..laws.law import Law
from ..laws.window import Window, is_open_below
from ..likelihood.terms import informative
from ..notices import warn

_WELL_PAST = 1.5
"""The multiple of the data's last value from which an answer is called an extrapolation."""


def _overlap(first: Window | None, second: Window | None) -> Window | None:
    if not (first and second):
        return first or second
    return Window(max(first.lower, second.lower), min(first.upper, second.upper))


@dataclass(frozen=True)
class Population:
    """A posterior's quantities, counts, rates and sentences all follow from this one record.

    Attributes
    ----------
    window
        The values that `truncate` kept. An end that was left out is infinite.
    covariates
        The covariate values at which a regression is taken.
    observed
        The truncation that all the rows share. A quantity that leans on what lies outside it warns.
    cause
        The one cause of failure, or peril, that the data were reduced to.
    is_peril
        Whether that selected the rows, as a peril does, and did not censor the others.
    unit
        That of the values, with any multiple.
    end_of_data
        Where the data end, if much of the distribution lies further on and no one family is assumed there.
    zero_limit
        Values up to this stand for a point mass at 0.
    ignores_covariates
        Whether covariate values are accepted and have no effect, as in a candidate with no formula.
    """

    window: Window | None = None
    covariates: CovariateValues | None = None
    observed: Window | None = None
    cause: str | None = None
    is_peril: bool = False
    unit: str | None = None
    end_of_data: float = math.inf
    zero_limit: float = 0.0
    ignores_covariates: bool = False

    @classmethod
    def of_data(cls, data: Data) -> "Population":
        observed = rows_of(informative(data)).shared_truncation
        source = source_of(data)
        return cls(
            observed=observed, cause=source.cause, is_peril=is_of_one_peril(source), unit=full_unit(data)
        )

    def at(self, covariates: CovariateValues | None) -> "Population":
        """Values that are left out stay as they were."""
        if covariates is None or self.ignores_covariates:
            return self
        return replace(self, covariates={**(self.covariates or {}), **covariates})

    def inside(self, window: Window) -> "Population":
        """A lower end of 0 says that the distribution before the data's truncation is meant."""
        if 0 < window.lower < self.zero_limit:
            window = window._replace(lower=self.zero_limit)
        return replace(
            self,
            window=_overlap(self.window, window),
            observed=None if is_open_below(window.lower) else self.observed,
            end_of_data=math.inf if window.upper <= self.end_of_data else self.end_of_data,
        )

    def law(self, of_rows: Law) -> Law:
        """Its distribution, from that of the data's rows."""
        law = of_rows if self.covariates is None else of_rows.at(self.covariates)
        return law.truncate(*self.window) if self.window else law

    @property
    def events(self) -> Window | None:
        """The values that count as events: those that were both observed and kept."""
        window = _overlap(self.observed, self.window)
        if window is None or (is_open_below(window.lower) and window.upper == math.inf):
            return None
        return window._replace(lower=max(window.lower, 0.0))

    def rows_inside(self, data: Data) -> Data:
        """The rows in the `window`, marked as truncated to it. One that straddles an end is an error."""
        if self.window is None:
            return data
        lower, upper = self.window
        if lower > data.truncated_below.min():
            data = data.above(lower)
        if upper >= data.truncated_above.max():
            return data
        rows = rows_of(data)
        kept = rows.cut()[1] <= upper
        if np.any(~kept & (rows.lower < upper)) or not kept.any():
            raise InputError(
                f"The rows do not show how many values lie up to {upper:g}: there are none, or some are "
                "censored on both sides of it. Truncate at another value."
            )
        rows = rows.take(kept)
        return with_rows(data, replace(rows, truncated_above=np.minimum(rows.truncated_above, upper)))

    def warn_if_beyond(self, what: str, reach: float) -> None:
        """`reach` is how far along the values an answer looks."""
        if min(reach, self.window.upper if self.window else math.inf) > _WELL_PAST * self.end_of_data:
            warn(
                "beyond-data",
                f"The data end at {self.end_of_data:,.6g} with much of the distribution still to come, and "
                f"{what} looks past that. Its interval holds only if the distribution goes on as one of the "
                "candidates does.",
            )

    def sentences(self) -> list[str]:
        """What sets it apart from all the units of the data, for a reader of its answers."""
        sentences = [f"The quantities are of values {self.window}."] if self.window and self.events else []
        if self.covariates:
            sentences.append(f"The quantities are at {describe(self.covariates)}.")
        if self.is_peril:
            sentences.append(f'The quantities are of the losses by "{self.cause}" alone.')
        return sentences

    def code(self) -> str:
        """The call that makes it from the posterior of the data's rows."""
        if self.window is None:
            return ""
        ends = {side: end for side, end in self.window._asdict().items() if math.isfinite(end)}
        return as_code("truncate", **ends, at=self.covariates)
