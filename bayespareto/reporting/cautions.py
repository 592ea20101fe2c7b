"""The warnings that change how a report's findings should be read."""

from collections.abc import Iterator

import numpy as np

from ..analysis.compare import unranked
from ..data.data import rows_of
from ..data.rows import KINDS
from ..errors import counted, listing
from ..notices import texts
from . import digits
from .answers import Answers
from .findings import phrases

_BEYOND = 1.2
"""An answer this many times the largest value lies outside the data."""
_USUAL_DOUBT = 0.8
"""A rival disagrees where its median is outside the interval that holds this much."""


def _of_the_fit(answers: Answers) -> Iterator[str]:
    yield from answers.post.diagnostics.problems
    yield from answers.post.diagnostics.notes
    yield from texts([*answers.doubts, *(answers.post.data.notices if answers.fit.has_data else ())])


def _skipped_rows(answers: Answers) -> Iterator[str]:
    if skipped := len(answers.post.data.skipped):
        yield (
            f"{counted(skipped, 'row')} {'were' if skipped > 1 else 'was'} skipped. "
            "The figures assume that nothing is lost by that."
        )


def _unranked_families(answers: Answers) -> Iterator[str]:
    reasons = unranked(answers.comparison) if answers.comparison else {}
    if len(reasons) > 1:
        first = next(iter(reasons))
        yield f"{listing(reasons)} could not be ranked. For {first}: {reasons[first]}"


def _reach(answers: Answers, label: str) -> float:
    """How far along the values a quantity looks."""
    call = answers.calls[label]
    if call.name in ("quantile", "tvar"):
        return answers.draws[label].median
    return sum(call.args) if call.name in ("sf", "layer") else 0.0


def _beyond_the_data(answers: Answers) -> Iterator[str]:
    largest = rows_of(answers.post.data).recorded.max()
    beyond = [label for label in answers.asked if _reach(answers, label) > _BEYOND * largest]
    if beyond:
        yield (
            f"The data end at {digits.shown(largest, digits=4)}. Beyond that, "
            f"{phrases(answers, beyond)} can only follow the shape of the family."
        )


def _is_disputed(answers: Answers, label: str) -> bool:
    lower, upper = answers.draws[label].interval(_USUAL_DOUBT)
    medians = [rival[label].median for rival in answers.rivals.values() if label in rival]
    return any(not lower <= median <= upper for median in medians)


def _rivals_disagree(answers: Answers) -> Iterator[str]:
    disputed = [label for label in answers.asked if _is_disputed(answers, label)]
    if disputed:
        yield (
            f"Families that predict about as well disagree on {phrases(answers, disputed)}, "
            "so the intervals understate the doubt there."
        )


def _statistic_in_words(name: str) -> str:
    if name in ("smallest", "median", "largest"):
        return f"{name} value"
    return f"number {name}" if name in KINDS else f"{name} point"


def _poor_fit(answers: Answers) -> Iterator[str]:
    data = answers.post.data
    # A value that was rounded onto the truncation bound is no failure of the family.
    on_bound = rows_of(data).recorded.min() == data.truncated_below.min()
    missed = answers.check.missed if answers.check else []
    missed = [name for name in missed if not (name == "smallest" and on_bound)]
    if missed:
        yield (
            f"Data simulated from the fit differ from the real data in the "
            f"{listing(map(_statistic_in_words, missed))}: the family fits poorly there."
        )


def _truncated_above(answers: Answers) -> Iterator[str]:
    if np.any(answers.post.data.truncated_above < np.inf):
        yield "The data are truncated above, and the figures extend the family past that bound."


_CHECKS = (
    _of_the_fit,
    _skipped_rows,
    _unranked_families,
    _beyond_the_data,
    _rivals_disagree,
    _poor_fit,
    _truncated_above,
)


def cautions(answers: Answers) -> list[str]:
    checks = _CHECKS if answers.fit.has_data else (_of_the_fit, _rivals_disagree)
    return [text for check in checks for text in check(answers)]
