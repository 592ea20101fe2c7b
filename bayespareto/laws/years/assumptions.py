"""Tests of what a yearly figure assumes: a steady rate, whole years, and events that come one at a time."""

from collections.abc import Iterator

import numpy as np
from scipy.special import pdtrc, stdtr

from ...notices import Notice
from ...numerics.array import Array, Ints, quietly
from .counts import Counts

_LEVEL = 0.01
_FEWEST_YEARS = 4
_SHORT = 0.7
"""A last count matters only under this share of what the others lead one to expect."""
_MUCH_CLUSTERED = 0.1


def _fitted_trend(counts: Array, exposure: Array, years: Ints) -> tuple[float, Array]:
    """The yearly slope of the log of a Poisson rate, and the counts that it expects."""
    time = years - (years[0] + years[-1]) / 2
    slope = 0.0
    for _ in range(25):
        expected = exposure * np.exp(slope * time)
        expected *= counts.sum() / expected.sum()
        centred = time - expected @ time / expected.sum()
        slope += np.clip((counts - expected) @ time / (expected @ centred**2), -1 / time[-1], 1 / time[-1])
    return float(slope), expected


def _incomplete(counts: Array, exposure: Array) -> Iterator[Notice]:
    earlier, sizes = counts[:-1], exposure[:-1]
    if not earlier.any():
        return
    fitted = earlier.sum() / sizes.sum() * sizes
    expected = earlier.sum() / sizes.sum() * exposure[-1]
    inflation = max(np.sum((earlier - fitted) ** 2 / fitted) / (earlier.size - 1), 1) * (
        1 + exposure[-1] / sizes.sum()
    )
    law = Counts(np.array([expected]), np.array([(inflation - 1) / expected]))
    if counts[-1] < _SHORT * expected and 1 - law.sf(counts[-1:])[0] < _LEVEL:
        yield Notice(
            "incomplete-period",
            f"The last year has {counts[-1]:,.0f} events where the others suggest about {expected:,.0f}. If "
            "it is incomplete, or events are reported late, the rate comes out too low. Give counts without "
            "that year, or its true exposure.",
        )


def _trend(counts: Array, exposure: Array, years: Ints, has_exposure: bool) -> Iterator[Notice]:
    """The score test of a quasi-Poisson regression, with the dispersion about the trend."""
    if counts.size < _FEWEST_YEARS or counts.sum() < 2:
        return
    slope, expected = _fitted_trend(counts, exposure, years)
    level = counts.sum() / exposure.sum() * exposure
    time = years - years[0]
    inflation = max(np.nansum((counts - expected) ** 2 / expected) / (counts.size - 2), 1)
    score = (counts - level) @ time / np.sqrt(inflation * level @ (time - level @ time / level.sum()) ** 2)
    if not 2 * stdtr(counts.size - 2, -abs(score)) < _LEVEL:
        return
    if has_exposure:
        subject = "The counts per unit of exposure"
        remedy = "Give only the recent counts, or adjust the exposures for the trend."
    else:
        subject = "The counts"
        remedy = "Give each year's exposure and next_exposure, or only the recent counts."
    yield Notice(
        "trend-in-counts",
        f"{subject} {'rise' if slope > 0 else 'fall'} by about {abs(np.expm1(slope)):.1%} a year, and the "
        f"rate is their average, so next year's may be far off. {remedy}",
    )


@quietly
def notices_of_counts(counts: Array, exposure: Array, years: Ints, has_exposure: bool) -> list[Notice]:
    """A short last year is kept out of the test of a trend, which it could make or hide."""
    if counts.size < _FEWEST_YEARS:
        return []
    incomplete = list(_incomplete(counts, exposure))
    whole = slice(counts.size - len(incomplete))
    return [*incomplete, *_trend(counts[whole], exposure[whole], years[whole], has_exposure)]


def notices_of_order(places: Ints, values: Array, size: int) -> list[Notice]:
    """Whether the events among `size` rows in time order follow one another too often.

    Rows that were sorted by size would seem to, and are told by their steady direction.
    """
    order = np.argsort(places)
    is_next = np.diff(places[order]) == 1
    pairs, expected = np.count_nonzero(is_next), places.size * (places.size - 1) / size
    directions = np.sign(np.diff(values[order]))[is_next]
    is_sorted = min(np.count_nonzero(directions > 0), np.count_nonzero(directions < 0)) < 0.1 * pairs
    if is_sorted or pairs - expected <= _MUCH_CLUSTERED * places.size or pdtrc(pairs - 1, expected) > _LEVEL:
        return []
    text = (
        f"{pairs:,} of the {places.size:,} events come in the row after another, where chance would give "
        f"about {expected:,.0f}. If the rows are in time order the events are clustered, so return periods "
        "are too short and intervals too narrow. Keep only the peak of each cluster."
    )
    return [Notice("clustered-events", text)]
