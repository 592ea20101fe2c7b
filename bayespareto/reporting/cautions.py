"""The warnings that could change a decision. Each is given once."""

from collections.abc import Iterator

import numpy as np

from ..data.data import rows_of
from ..data.rows import KINDS
from ..errors import counted, listing
from ..notices import prefaced, texts
from ..posterior.posterior import fit_of, population_of
from .answers import Answers
from .headline import Answer

LARGE_MOVE = 0.2
"""The share of its own interval by which another prior must move an answer, to matter."""
_CENTRAL_SHARE = 0.8
"""A rival disagrees where its median is outside the interval that holds this much."""
_SURE_MISS = 0.005
"""With five statistics or more, the check's own level of 2% would reject one sound fit in ten."""


def _named(answers: list[Answer]) -> str:
    return listing(f'"{answer.question.words}"' for answer in answers)


def _notices(answers: Answers) -> Iterator[str]:
    # The rows skipped have a caution of their own, and the table says what lies beyond the data.
    for notice in sorted(answers.notices, key=lambda notice: notice.code != "poor-fit"):
        if notice.severity != "note" and notice.code not in ("skipped-rows", "beyond-data"):
            yield notice.text


def _skipped_rows(answers: Answers) -> Iterator[str]:
    if skipped := len(answers.data.skipped) if answers.data else 0:
        yield (
            f"{counted(skipped, 'row')} {'were' if skipped > 1 else 'was'} skipped. "
            "The figures assume that nothing is lost by that."
        )


def _is_disputed(answers: Answers, answer: Answer) -> bool:
    medians = [
        rival[answer.question.label].median
        for rival in answers.rivals.values()
        if answer.question.label in rival
    ]
    if not (medians and answer.draws is not None):
        return False
    lower, upper = answer.draws.interval(_CENTRAL_SHARE)
    return any(not lower <= median <= upper for median in medians)


def _rivals_disagree(answers: Answers) -> Iterator[str]:
    if disputed := [answer for answer in answers.headline if _is_disputed(answers, answer)]:
        yield (
            f"Families that predict about as well disagree on {_named(disputed)}, so the intervals "
            "understate the uncertainty there. With no family named, they allow for that."
        )


def _prior_matters(answers: Answers) -> Iterator[str]:
    if any(notice.code == "leans-on-prior" for notice in answers.notices):
        return
    if moved := [move.answer for move in answers.moves if move.share > LARGE_MOVE]:
        yield f"Other reasonable priors move {_named(moved)} by over a fifth of the interval."


def _statistic_in_words(name: str) -> str:
    if name in ("smallest", "median", "largest"):
        return f"{name} value"
    return f"number {name}" if name in KINDS else f"{name} point"


def misses(answers: Answers, cause: str) -> list[str]:
    """The statistics of the data that simulations from a fit do not show, in words."""
    data, p = answers.parts[cause].data, answers.checks[cause].table["p"]
    p = p[~p.index.str.startswith("failures by")]
    # A value that was rounded onto the truncation bound is no failure of the family.
    on_bound = rows_of(data).recorded.min() == data.truncated_below.min()
    missed = p.index[(p - 0.5).abs() > 0.5 - _SURE_MISS]
    return [_statistic_in_words(name) for name in missed if not (name == "smallest" and on_bound)]


def _poor_fit(answers: Answers) -> Iterator[str]:
    """A posterior from an old file has no `poor-fit` among its notices, so the check is made again."""
    for cause, post in answers.parts.items():
        if misfit := fit_of(post).misfit():
            if not any(notice.code == "poor-fit" for notice in post.notices):
                yield from texts(prefaced(cause, misfit) if cause else misfit)
        elif cause in answers.checks and (missed := misses(answers, cause)):
            which = f"The fit of {cause}" if cause else "The fit"
            yield f"{which} is poor: simulated data differ from the real ones in the {listing(missed)}."


def _truncated_above(answers: Answers) -> Iterator[str]:
    window = population_of(answers.post).window
    if answers.data and np.any(answers.data.truncated_above < (window.upper if window else np.inf)):
        yield "The data are truncated above, and the figures extend the distribution past that bound."


_CHECKS = (_skipped_rows, _rivals_disagree, _prior_matters, _poor_fit, _truncated_above)


def cautions(answers: Answers) -> list[str]:
    others = [text for check in _CHECKS for text in check(answers)]  # they may meet notices of their own
    return list(dict.fromkeys([*_notices(answers), *others]))
