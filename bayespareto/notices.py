"""What a user should know of a result, each under a stable code. docs/notices.md says what to do of each."""

import contextlib
import inspect
import warnings
from collections.abc import Iterable, Iterator
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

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
        trend-in-counts incomplete-period clustered-events below-threshold coarse-grid poor-fit
        doubtful-flag unmatched-exposure unused-prior repeated-option unmatched-threshold uncounted-rows
    """,
    "note": """
        nuts-fallback free-threshold group-without-failures prior-holds-edge interpolated-elpd saved-note
        families-alone zeros-censored unseen-tail candidates-disagree candidate-left-out rate-of-all-rows
        mass-at-zero converted-unit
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


_held: ContextVar[list[Notice] | None] = ContextVar("held", default=None)
"""Where this thread's notices go in place of warnings. Python's own filters are shared by all threads."""


def warn(code: str, text: str) -> None:
    """Issue a `BayesParetoWarning` that points at the user's own line."""
    held, notice = _held.get(), Notice(code, text)
    if held is not None:
        if notice not in held:
            held.append(notice)
        return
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
    """Collect the notices of a block, each once, and warn of none, nor of floating-point errors."""
    notices: list[Notice] = []
    token = _held.set(notices)
    try:
        with np.errstate(all="ignore"):
            yield notices
    finally:
        _held.reset(token)
