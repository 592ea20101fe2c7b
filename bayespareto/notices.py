"""What a user should know of a result, each under a stable code. docs/notices.md says what to do of each."""

import contextlib
import inspect
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

Severity = Literal["problem", "caution", "note"]

_PACKAGE = str(Path(__file__).parent)
_CODES: dict[Severity, str] = {
    "problem": """
        heavy-weights few-effective-draws thin-ridge divergences chains-disagree missed-mode crowded-threshold
        foreign-trace saved-problem
    """,
    "caution": """
        unused-censoring unused-counts unused-truncation failed-formulas hidden-rows skipped-rows
        skipped-survivors guessed-dates guessed-decimal guessed-encoding guessed-unit doubtful-column
        doubtful-cause doubtful-chart doubtful-total censored-midway likely-limit exact-zeros rounded-ties
        inconsistent-family formula-operator level-without-failures two-groups leans-on-prior prior-conflict
        before-truncation extrapolation unstable-mean unstable-estimate two-modes unlike-chains
        repeated-prediction unsettled-integral unsettled-curve empty-risk-set unreliable-elpd arviz-subsample
        counted-rows not-identified not-converged local-maximum still-rising outside-support
        threshold-interval wald-below-zero failed-replicates replicates-at-limit
        evidence-of-cut-prior short-follow-up thin-piece no-interior-maximum below-zero beyond-data
        trend-in-counts incomplete-period clustered-events below-threshold coarse-grid
    """,
    "note": """
        nuts-fallback free-threshold group-without-failures prior-holds-edge interpolated-elpd saved-note
        families-alone zeros-censored unseen-tail candidates-disagree candidate-left-out rate-of-all-rows
    """,
}
SEVERITIES = {code: severity for severity, codes in _CODES.items() for code in codes.split()}


class BayesParetoWarning(UserWarning):
    """A result was returned, but there is reason to doubt it. `code` is that of its `Notice`."""

    code: str = ""


@dataclass(frozen=True)
class Notice:
    """Something to know of a result. Its `code` stays the same in every release, and its `text` may not.

    Examples
    --------
    >>> post = bp.fit(bp.datasets.load("danish_fire").above(10), "pareto", seed=1)
    >>> [notice.code for notice in post.notices]
    ['free-threshold']
    """

    code: str
    text: str

    @property
    def severity(self) -> Severity:
        """A "problem" is with the draws, and a "caution" with what they mean. A "note" never warns."""
        return SEVERITIES.get(self.code, "caution")

    def __str__(self) -> str:
        return self.text


def warn(code: str, text: str) -> None:
    """Issue a `BayesParetoWarning` that points at the user's own line."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warning = BayesParetoWarning(text)
    warning.code = code
    warnings.warn(warning, stacklevel=level)


def issue(notices: Iterable[Notice]) -> None:
    """Warn of each notice that is more than a note."""
    for notice in notices:
        if notice.severity != "note":
            warn(notice.code, notice.text)


def prefaced(preface: str, notices: Iterable[Notice]) -> list[Notice]:
    """Notices that say which of several fits they are of."""
    return [Notice(notice.code, f"{preface}: {notice.text}") for notice in notices]


def texts(notices: Iterable[Notice]) -> tuple[str, ...]:
    return tuple(notice.text for notice in notices)


@contextlib.contextmanager
def held_back() -> Iterator[list[Notice]]:
    """Silence the warnings of a block. When it ends, the list has each of ours, once."""
    notices: list[Notice] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", BayesParetoWarning)
        yield notices
    ours = (record.message for record in caught if isinstance(record.message, BayesParetoWarning))
    notices += dict.fromkeys(Notice(warning.code, str(warning)) for warning in ours)
