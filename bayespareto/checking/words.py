"""The check in sentences: where a fit is poor and by how much, or how far it can be called good."""

import itertools
import math

import numpy as np

from ..data.data import rows_of
from ..errors import counted, listing
from ..notices import Notice
from .cells import CellTest
from .exposure import has_failed
from .goodness import GoodnessOfFit

_WORTH_NAMING = 1.5
"""The residual from which a second cell is named beside the worst."""
_USELESS_FACTOR = 4.0
"""A check that would miss a hazard this many times too large is no comfort."""


def _number(value: float, digits: int = 3) -> str:
    return f"{float(f'{value:.{digits}g}'):,.15g}"


def edges_in_words(test: CellTest) -> list[str]:
    """With six digits, or as many more as tell them apart."""
    for digits in range(6, 16):
        texts = [_number(edge, digits) for edge in test.edges]
        if len(set(texts)) == len(texts):
            break
    return texts


def _bands_in_words(test: CellTest, unit: str | None) -> list[str]:
    ages, suffix = edges_in_words(test), f" {unit}" if unit else ""
    if not ages:
        return ["over the whole range"]
    middle = [f"between {start} and {end}{suffix}" for start, end in itertools.pairwise(ages)]
    return [f"up to {ages[0]}{suffix}", *middle, f"past {ages[-1]}{suffix}"]


def _noun(found: GoodnessOfFit) -> str:
    return "failure" if found.data.measure == "lives" else "observed value"


def _mostly_ends_in_failure(found: GoodnessOfFit, age: float) -> bool:
    """Whether most units that pass an age are seen to fail, so that only their ages can misfit."""
    rows = rows_of(found.data)
    passed = rows.lower >= age
    return bool(2 * rows.count[passed & has_failed(rows)].sum() > rows.count[passed].sum())


def _cell_in_words(found: GoodnessOfFit, test: CellTest, place: int) -> str:
    group, band = divmod(place, test.seen.shape[1])
    seen, expected = test.seen[group, band] / found.share, test.expected[group, band] / found.share
    label = test.grouping.labels[group]
    where = _bands_in_words(test, found.data.unit)[band] + (f" where {label}" if label else "")
    is_counted = not found.is_sampled and math.isclose(seen, round(seen), abs_tol=1e-6)
    count = f"{seen:,.0f}" if is_counted else f"about {_number(round(seen))}"
    is_of_lives = found.data.measure == "lives"
    if 0 < band == test.edges.size and seen >= 1 and _mostly_ends_in_failure(found, test.edges[-1]):
        later, sooner = ("come later", "come sooner") if is_of_lives else ("reach further", "end sooner")
        what = f"{count} {'failures' if is_of_lives else 'values'} {later if seen < expected else sooner}"
        return f"{where}, {what} than the fit expects, at {seen / expected:.2g} times its hazard"
    expects = _number(round(expected, 1 if expected < 10 else 0))
    return f"{where}, {count} {'failed' if is_of_lives else 'were seen'} and the fit expects {expects}"


def misfit_in_words(found: GoodnessOfFit) -> str:
    """The cell that is furthest out, and the furthest on the other side if that is far too."""
    test = found.rejecting[0]
    residuals = test.residuals.ravel()
    worst = int(np.abs(residuals).argmax())
    opposite = int((residuals * np.sign(residuals[worst])).argmin())
    places = [worst, *([opposite] if opposite != worst and abs(residuals[opposite]) > _WORTH_NAMING else [])]
    return "; ".join(_cell_in_words(found, test, place) for place in places)


def poor_fit(found: GoodnessOfFit, subject: str, remedy: str) -> list[Notice]:
    """`subject` says what does not fit."""
    if not found.rejecting:
        return []
    p = "p < 0.001" if found.p < 0.001 else f"p = {found.p:.3f}"
    text = (
        f"{subject} ({p}): {misfit_in_words(found)}. The answers can be wrong by much more than their "
        f"intervals. {remedy}"
    )
    return [Notice("poor-fit", text)]


def has_power(found: GoodnessOfFit) -> bool:
    return found.detectable <= _USELESS_FACTOR


def agreement_in_words(found: GoodnessOfFit) -> str:
    """What may be said for a fit that was not rejected."""
    noun = _noun(found)
    if not has_power(found):
        return (
            f"With {counted(round(found.failures / found.share), noun)} in these data, a check of the fit "
            "has little or no power, so the answers rest on the assumed distribution."
        )
    names = [name for name in dict.fromkeys(test.grouping.name for test in found.informative) if name]
    groups = f", and by group ({listing(names)})" if names else ""
    along = "age" if noun == "failure" else "size"
    end = _number(rows_of(found.data).recorded.max(), 4) + (f" {found.data.unit}" if found.data.unit else "")
    return (
        f"The {noun}s agree with the numbers that the fit expects, by {along}{groups}. "
        "The check would probably have noticed a hazard that was wrong by a factor of "
        f"{found.detectable:.1f} over a wide band. It can miss a smaller error, and says nothing past {end}."
    )
