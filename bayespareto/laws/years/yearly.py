"""A year's events: their rate, their return levels and their total."""

from collections.abc import Sequence
from typing import Generic

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...arguments import as_code, numbers, within
from ...display import Shown, Table
from ...errors import InputError, check_level
from ...notices import Notice, issue, texts, warn
from ...numerics.array import Array, quietly
from ..law import Law
from ..window import Window
from .compound import Compound
from .counts import Counts
from .rates import Frequency
from .total import Answering, Result, Terms, Total

_OF_KNOWN_LAWS, _OF_DRAWS = 1e-5, 1e-3
"""The default tolerances. The second is far under the Monte Carlo error of a few thousand draws."""
_OFTEN_BELOW = 0.025


class Numbers:
    """Answers at known parameters, which may be arrays of some `shape`."""

    weights = None
    notices: tuple[Notice, ...] = ()

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.shape = shape

    def sentences(self) -> list[str]:
        return []

    def warn_if_beyond(self, what: str, reach: float) -> None:
        """Known parameters hold everywhere."""

    def answer(self, name: str, values: Array, *args: Array) -> Array:
        return values.reshape(self.shape + values.shape[1:])[()]

    def row(self, answer: object, label: str, prob: float) -> pd.DataFrame:
        return pd.DataFrame({"value": [np.asarray(answer).tolist()]}, index=[label])


def of_events(law: Law, window: Window | None) -> Law:
    """The distribution of the values that some data stand for, with its parameters flat."""
    if window:
        law = law.truncate(window.lower or None, window.upper)
    return Law(
        law.family,
        (np.broadcast_to(value, law.shape).ravel() if value.ndim else value for value in law.values),
    )


class Yearly(Shown, Generic[Result]):
    """The events of a year. From a posterior each quantity comes as `Draws`. See `Posterior.yearly`."""

    def __init__(
        self,
        law: Law,
        window: Window | None,
        frequency: Frequency,
        counts: Counts,
        source: Answering[Result],
        notices: Sequence[Notice] = (),
    ) -> None:
        self._law, self._window = of_events(law, window), window
        self._frequency, self._counts, self._source = frequency, counts, source
        self._notices = (*frequency.notices, *notices)
        issue(self._notices)

    @property
    def rate(self) -> Result:
        """The number of events that the year asked about expects."""
        return self._source.answer("rate", self._counts.mean.copy())

    @property
    def variance(self) -> Result:
        """The variance of that number. It equals the rate for a Poisson count."""
        mean, dispersion = self._counts
        return self._source.answer("variance", mean + dispersion * mean**2)

    @property
    def count_model(self) -> str:
        """ "poisson" or "negative_binomial"."""
        return self._frequency.model

    @property
    def notices(self) -> tuple[Notice, ...]:
        """Those of the posterior, and those of the counts and of the order of the events."""
        return (*self._source.notices, *self._notices)

    @property
    def _threshold(self) -> float:
        return self._window.lower if self._window else 0.0

    def _by_draw(self, points: Array) -> tuple[Law, Array]:
        """The distribution and the rate, with the draws down the first dimension and room for the points."""
        shape = (-1, *[1] * points.ndim)
        law = Law(self._law.family, (value.reshape(shape) for value in self._law.values))
        return law, self._counts.mean.reshape(shape)

    @quietly
    def return_level(self, years: ArrayLike) -> Result:
        """The level that is exceeded once in so many years on average."""
        periods = within(years, "years", high=np.inf)
        law, rate = self._by_draw(periods)
        chances = 1 / (rate * periods)
        too_short = np.average((chances > 1).reshape(len(chances), -1), axis=0, weights=self._source.weights)
        if np.any(too_short > _OFTEN_BELOW):
            text = (
                f"Fewer than one event may come in {periods.flat[np.argmax(too_short)]:g} years, so that "
                "level lies below all the events. Ask for a longer period, or fit over a lower threshold."
            )
            if np.any(too_short > 0.5):
                raise InputError(text)
            warn("below-threshold", text)
        levels = law.isf(np.minimum(chances, 1))
        self._source.warn_if_beyond("the return level", np.median(levels, axis=0).max(initial=0))
        return self._source.answer("return_level", levels, periods)

    @quietly
    def return_period(self, level: ArrayLike) -> Result:
        """The years in which a level is exceeded once on average. It is inf past the end of the support."""
        levels = numbers(level, "level")
        if np.any(levels < self._threshold):
            raise InputError(
                f"The level {levels.min():g} lies below the data's threshold, {self._threshold:g}, and the "
                "events between them were not counted. Ask at or over the threshold."
            )
        self._source.warn_if_beyond("the return period", levels.max(initial=0))
        law, rate = self._by_draw(levels)
        return self._source.answer("return_period", 1 / (rate * law.sf(levels)), levels)

    def total(
        self,
        layer: ArrayLike | None = None,
        *,
        deductible: float = 0.0,
        limit: float | None = None,
        reinstatements: int | None = None,
        tolerance: float | None = None,
    ) -> Total[Result]:
        """The year's total, with `mean`, `quantile`, `tvar`, `sf` and `predictive`.

        Parameters
        ----------
        layer
            The attachment and the limit on each loss. Without it, each is paid in full.
        deductible, limit
            On the year's sum of those payments: what is kept, and then the most that is paid.
        reinstatements
            In place of `limit`: how many times the layer's limit is restored, free of charge.
        tolerance
            The relative error of each answer: by default 1e-5 at known parameters, and 1e-3 in each draw.

        Examples
        --------
        >>> years = bp.distribution("lomax", alpha=2.5, scale=100).yearly(rate=5)
        >>> round(float(years.total(layer=(100, 400)).quantile(0.99)))
        616
        """
        terms, notes = Terms.of(layer, deductible, limit, reinstatements), self._scope()
        if layer is not None and terms.attachment < self._threshold:
            notes.append(
                f"The layer starts at {terms.attachment:,.10g}, below the data's threshold, "
                f"{self._threshold:,.10g}. Losses between the two were not counted, so the total is too low. "
                "Raise the attachment, or fit over a lower threshold."
            )
            warn("below-threshold", notes[-1])
        self._source.warn_if_beyond("the yearly total", terms.attachment + terms.each)
        default = _OF_KNOWN_LAWS if self._source.weights is None else _OF_DRAWS
        compound = Compound(self._law, self._counts, terms.attachment, terms.each)
        call = as_code(
            "total",
            layer=layer,
            deductible=deductible or None,
            limit=limit,
            reinstatements=reinstatements,
            tolerance=tolerance,
        )
        stated = check_level(default if tolerance is None else tolerance, "tolerance")
        return Total(compound, terms, stated, self._source, notes, (self, call))

    def _scope(self) -> list[str]:
        events = [f"The events are values {self._window}."] if self._window else []
        inherited = [notice for notice in self._source.notices if notice.severity != "note"]
        return [
            *events,
            *self._source.sentences(),
            str(self._frequency),
            *texts([*inherited, *self._notices]),
        ]

    def summary(self, prob: float = 0.95) -> Table:
        """A table of the rate, and of the 10- and 100-year levels."""
        asked = {"rate": self.rate}
        for period in (10, 100):
            if np.quantile(self._counts.mean, _OFTEN_BELOW / 2) * period > 1:
                asked[f"return_level({period})"] = self.return_level(period)
        table = pd.concat([self._source.row(answer, label, prob) for label, answer in asked.items()])
        held = [] if self._source.weights is None else [f"Intervals hold {100 * prob:g}%."]
        notes = [*held, "A return level is exceeded once in so many years on average.", *self._scope()]
        return Table(table.fillna({"prob_infinite": 0.0})).described(["A year's events"], notes, ess=0)


def source_of_year(yearly: Yearly[Result]) -> Answering[Result]:
    return yearly._source


def notices_of_counts(yearly: Yearly[Result]) -> tuple[Notice, ...]:
    """Those that it does not inherit."""
    return yearly._notices


def frequency_behind(yearly: Yearly[Result]) -> Frequency:
    return yearly._frequency
