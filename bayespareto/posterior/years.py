"""A year's events under a posterior: where their counts come from, and their answers as draws."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..arguments import one_number
from ..data.data import Data, rows_of, source_of
from ..errors import InputError
from ..fitting.model import Drawn
from ..laws.settings import Setting
from ..laws.years.assumptions import doubts_of_order
from ..notices import Notice, held_back
from ..numerics.array import Array
from .draws import Draws, Origin, call_labels


@dataclass(frozen=True)
class AsDraws:
    """`data` are those of the fit, if the events are the ones that they stand for.

    `call` is the code, after that of the posterior, which asked for the year.
    """

    source: Drawn
    data: Data | None
    setting: Setting | None
    call: str

    @property
    def weights(self) -> Array:
        return self.source.weights

    def answer(self, name: str, values: Array, *args: Array) -> Draws:
        origin = Origin(self.source.token, has_bounds=True, is_average=self.source.is_average)
        every_draw = np.broadcast_to(values, self.weights.shape + values.shape[1:]).copy()
        return Draws(every_draw, self.weights, call_labels(name, *args), self.source.chains, origin)

    def row(self, answer: object, label: str, prob: float) -> pd.DataFrame:
        assert isinstance(answer, Draws)
        with held_back():
            return answer.summary(prob)


def counts_by_period(data: Data) -> Array:
    """The events in each year from the first to the last of all the rows given, those with none included."""
    every, own = source_of(data).periods, data.period
    assert every is not None and own is not None
    return np.bincount(own - every.min(), data.count, np.ptp(every) + 1).astype(float)


def counted_in(
    data: Data | None, years: float | None, exposure: ArrayLike | None
) -> tuple[Array, ArrayLike | None]:
    """The counts and their exposures, where the events are the rows of the data."""
    if data is None or (years is None and data.period is None):
        raise InputError(
            "yearly needs the number of events a year. Give counts=[13, 15, 20], rate=5, or the years that "
            "the data span; or read the data with a period."
        )
    if rows_of(data).window is None:
        raise InputError(
            "The rows have different truncation bounds, so their number is of no one kind of event. Fit "
            f"data.above({data.truncated_below.max():.10g}), or give counts or a rate from the ground up."
        )
    if years is None:
        return counts_by_period(data), exposure
    if exposure is not None or not one_number(years, "years"):
        raise InputError("years is the whole span of the data. Give a positive number, and no exposure.")
    return np.array([data.n]), [years]


def doubts_of_rows(data: Data | None) -> list[Notice]:
    if data is None or len(data) == source_of(data).size or data.n > len(data):
        return []
    return doubts_of_order(rows_of(data).origin, rows_of(data).recorded, source_of(data).size)
