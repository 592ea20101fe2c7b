"""From counts of events to the distribution of next year's number: at its estimate, or in each draw."""

import functools
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtrc, softmax

from ...arguments import numbers, one_number
from ...errors import InputError, choose, counted
from ...notices import Notice
from ...numerics.array import Array, Ints, quietly
from ...numerics.stable import log_rising
from .assumptions import notices_of_counts
from .counts import Counts
from .exposure import check_next_exposure

POISSON, NEGATIVE_BINOMIAL = "poisson", "negative_binomial"
_OVERDISPERSED = 0.1
"""The level of the test. To miss real overdispersion costs more than to allow for some that is not there."""
_JEFFREYS = 0.5
_GRID = 160
_RATE_CUTOFF = 10
"""The multiple of the rate seen at which a negative binomial's prior falls away. Without one, a few years
leave the rate no posterior mean, since a huge variation can explain any counts."""


@dataclass(frozen=True)
class History:
    """The events in each of some periods, which start in these `years`. As an array it is its counts.

    `sizes` are the exposures that the user gave, if any, and `observed` is the time watched in each period,
    in years. Where only the events over a threshold were counted, `chances` holds the chance of passing it,
    by draw and period. `note` and `notices` tell how the counts were taken from the data.
    """

    counts: Array
    years: Ints
    observed: Array
    sizes: Array | None = None
    chances: Array | None = None
    note: str = ""
    notices: tuple[Notice, ...] = ()

    def __array__(self) -> Array:
        return self.counts

    @classmethod
    def of(cls, counts: ArrayLike, exposure: ArrayLike | None) -> "History":
        given = np.atleast_1d(
            numbers(list(counts.values()) if isinstance(counts, dict) else counts, "counts")
        )
        if given.ndim > 1 or not given.size:
            raise InputError(
                "counts must be a list with the number of events in each year, such as [13, 15, 20]."
            )
        if (bad := ~((given >= 0) & (given < 1e15) & (given == np.floor(given)))).any():
            place = int(np.argmax(bad))
            raise InputError(
                f"counts[{place}] is {given[place]:g}, but a count is a whole number, and not negative."
            )
        history = cls(given, np.arange(given.size), np.ones(given.size))
        if exposure is None:
            return history
        sizes = np.atleast_1d(numbers(exposure, "exposure"))
        if sizes.shape != given.shape:
            raise InputError(
                f"There are {counted(given.size, 'count')} and {counted(sizes.size, 'exposure')}, so their "
                "lengths differ. Give one exposure for each year's count."
            )
        if (bad := ~((sizes > 0) & (sizes < np.inf))).any():
            place = int(np.argmax(bad))
            raise InputError(
                f"exposure[{place}] is {sizes[place]:g}, but must be positive. Leave that year out."
            )
        return replace(history, sizes=sizes)

    @property
    def at_risk(self) -> Array:
        return self.observed if self.sizes is None else self.observed * self.sizes

    @functools.cached_property
    def exposure(self) -> Array:
        """The count that each period expects at a rate of 1, and at the median of any `chances`."""
        return self.at_risk if self.chances is None else self.at_risk * np.median(self.chances, axis=0)

    def at_each_draws_chances(self, rates: Array, dispersions: Array) -> Array:
        """Draws of the rate, moved from the median chances to those of each draw.

        It is exact for Poisson counts. For a negative binomial it is a step of iteratively reweighted least
        squares, in which a period weighs its mean over its variance.
        """
        if self.chances is None:
            return rates
        weights = 1 / (1 + np.outer(rates * dispersions, self.exposure))
        return rates * (weights @ self.exposure) / ((weights * self.chances) @ self.at_risk)

    @property
    def rate(self) -> float:
        return float(self.counts.sum() / self.exposure.sum())

    @property
    def pearson(self) -> float:
        """Pearson's statistic against one Poisson rate."""
        expected = self.rate * self.exposure
        return float(np.sum((self.counts - expected) ** 2 / expected)) if self.rate else 0.0

    @property
    def is_overdispersed(self) -> bool:
        return self.counts.size > 1 and bool(chdtrc(self.counts.size - 1, self.pearson) < _OVERDISPERSED)

    @property
    def dispersion(self) -> float:
        """By the method of moments."""
        freedom, expected = self.counts.size - 1, self.rate * self.exposure
        if not (freedom and self.rate):
            return 0.0
        return max(self.pearson - freedom, 0) / (expected.sum() - expected @ expected / expected.sum())

    def _log_posterior(self, rates: Array, variations: Array) -> Array:
        """On a grid of the logs of the rate, and of its coefficient of variation from year to year.

        The rate has Jeffreys' prior under Poisson counts, made proper by an exponential cutoff. The
        variation has an exponential prior with mean 1.
        """
        pairs, repeats = np.unique([self.counts, self.exposure], axis=1, return_counts=True)
        shapes, total = variations**-2.0, _JEFFREYS * np.log(rates) + np.log(variations) - variations
        total = total - rates * self.exposure.sum() / (_RATE_CUTOFF * (self.counts.sum() + _JEFFREYS))
        for (count, size), number in zip(pairs.T, repeats):
            odds = rates * size / shapes
            total = total + number * (
                log_rising(shapes, count) + count * np.log(odds) - (count + shapes) * np.log1p(odds)
            )
        return total

    @quietly
    def negative_binomial(self, rng: np.random.Generator, size: int) -> tuple[Array, Array]:
        """Draws of the rate and of the dispersion. Given the variation, the rate's grid follows its width."""
        log_variation, scores = (
            np.linspace(np.log(1e-4), np.log(15), 4 * _GRID)[:, None],
            np.linspace(-3, 3, _GRID),
        )
        events = self.counts.sum() + _JEFFREYS
        widths = np.sqrt(1 / events + np.exp(2 * log_variation) / self.counts.size)

        def log_rate(widths: Array, scores: Array) -> Array:
            return np.log(events / self.exposure.sum()) + widths * np.sinh(scores)

        heights = self._log_posterior(np.exp(log_rate(widths, scores)), np.exp(log_variation))
        masses = softmax(
            np.nan_to_num(heights + np.log(widths * np.cosh(scores)), nan=-np.inf, neginf=-np.inf)
        )
        row, column = np.unravel_index(rng.choice(masses.size, size, p=masses.ravel()), masses.shape)
        within_cell = (rng.random(size) - 0.5) * (scores[1] - scores[0])
        return np.exp(log_rate(widths[row, 0], scores[column] + within_cell)), np.exp(
            2 * log_variation[row, 0]
        )


@dataclass(frozen=True)
class Frequency:
    """What is known of the number of events: a `history`, or else a `rate` and its `dispersion`."""

    model: str
    next_exposure: float
    history: History | None = None
    rate: float = 0.0
    dispersion: float = 0.0
    notices: tuple[Notice, ...] = ()

    @classmethod
    def known(cls, rate: float, variance: float | None, next_exposure: float) -> "Frequency":
        mean = one_number(rate, "rate")
        if not mean:
            raise InputError("rate is 0, so there are no events. Give the number expected in a year.")
        spread = mean if variance is None else one_number(variance, "variance")
        if spread < mean:
            raise InputError(
                f"variance is {spread:g}, under the rate, {mean:g}. A negative binomial count has a variance "
                "above its mean. Leave variance out, for a Poisson count."
            )
        model = NEGATIVE_BINOMIAL if spread > mean else POISSON
        return cls(model, next_exposure, None, mean, (spread - mean) / mean**2)

    @classmethod
    def seen(cls, history: History, model: str | None, next_exposure: float) -> "Frequency":
        if model is None:
            model = NEGATIVE_BINOMIAL if history.is_overdispersed else POISSON
        model = choose("count model", model, (POISSON, NEGATIVE_BINOMIAL))
        if model == NEGATIVE_BINOMIAL and history.counts.size < 2:
            raise InputError(
                "A negative binomial needs the counts of two years or more. Give them as counts."
            )
        return cls(model, next_exposure, history)

    def at_estimate(self, size: int) -> Counts:
        rate, dispersion = self.rate, self.dispersion
        if self.history and not self.history.rate:
            raise InputError("The counts hold no event, so their estimate of the rate is 0. Give a rate.")
        if self.history:
            rate, dispersion = self.history.rate, self.history.dispersion if self.model != POISSON else 0.0
        return Counts(np.full(size, rate * self.next_exposure), np.full(size, dispersion))

    def drawn(self, rng: np.random.Generator, size: int) -> Counts:
        if not self.history:
            return self.at_estimate(size)
        if self.model == POISSON:
            rates = rng.gamma(self.history.counts.sum() + _JEFFREYS, 1 / self.history.exposure.sum(), size)
            dispersions = np.zeros(size)
        else:
            rates, dispersions = self.history.negative_binomial(rng, size)
        return Counts(
            self.history.at_each_draws_chances(rates, dispersions) * self.next_exposure, dispersions
        )

    def __str__(self) -> str:
        name = "Poisson" if self.model == POISSON else "negative binomial"
        if not self.history:
            return f"The number of events is {name}, at a known rate."
        history = self.history
        is_explained = self.model != POISSON and history.is_overdispersed
        reason = ", since the counts are overdispersed" if is_explained else ""
        time = history.at_risk.sum() if history.counts.size == 1 else history.observed.sum()
        span = "1 year" if time == 1 else f"{time:,.6g} years"
        sentences = [
            f"The number of events is {name}{reason}.",
            f"Its rate is from {history.counts.sum():,.0f} events in {span}.",
            history.note,
        ]
        if self.next_exposure != 1 or (history.counts.size > 1 and history.sizes is not None):
            sentences.append(f"The year asked about has an exposure of {self.next_exposure:,.10g}.")
        return " ".join(filter(None, sentences))


def frequency_of(
    counts: ArrayLike | None,
    rate: float | None,
    variance: float | None,
    exposure: ArrayLike | None,
    next_exposure: float | None,
    model: str | None,
) -> Frequency:
    """A user's arguments, checked. One of `counts` and `rate` is given."""
    size = 1.0 if next_exposure is None else one_number(next_exposure, "next_exposure")
    if not size:
        raise InputError("next_exposure is 0, so there are no events. Give the size of the year asked about.")
    if (counts is None) == (rate is None):
        raise InputError("yearly needs one source for its rate: counts=[13, 15, 20], or rate=5.")
    if rate is not None:
        if exposure is not None or model is not None:
            raise InputError("exposure and count_model go with counts. A known rate takes a variance.")
        return Frequency.known(rate, variance, size)
    if variance is not None:
        raise InputError("variance goes with a known rate. From counts it is estimated, so leave it out.")
    assert counts is not None
    history = counts if isinstance(counts, History) else History.of(counts, exposure)
    notices = (
        *history.notices,
        *check_next_exposure(history.sizes, None if next_exposure is None else size),
        *notices_of_counts(history.counts, history.exposure, history.years, history.sizes is not None),
    )
    return replace(Frequency.seen(history, model, size), notices=notices)
