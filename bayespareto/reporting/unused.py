"""An argument that a report has no use for is refused.

Whether it had a use is judged from the answers that came out, and not from the kind of source.
"""

import dataclasses
import functools
import math
from collections.abc import Iterable

from ..analysis.asked import typical
from ..data.causes import still_running
from ..data.data import Data, rows_of, source_of
from ..laws.covariate_values import CovariateValues
from ..posterior.posterior import Posterior
from .answers import Answers
from .brief import Brief
from .settings import used_part

FAILURES = "failures"
RETURN_LEVEL = "return_level("
YEARLY_TOTAL = "yearly "
"""How the labels of those answers begin."""


def with_used_setting(
    brief: Brief, posteriors: Iterable[Posterior], known: CovariateValues | None = None
) -> Brief:
    """The brief, with its setting checked against some models and any setting that they have already."""
    if not brief.setting:
        return dataclasses.replace(brief, setting=known)
    covariates = [*(known or ()), *(name for post in posteriors for name in typical(post) or ())]
    setting = used_part(brief.setting, covariates, brief.is_from_command)
    return dataclasses.replace(brief, setting={**(known or {}), **(setting or {})})


def _is_past_cover(data: Data | None) -> bool:
    if data is None or source_of(data).cover == math.inf:
        return False
    return not still_running(rows_of(data), source_of(data)).any()


def _why_no_failures(answers: Answers) -> str:
    if not answers.is_pooled:
        return "a system's report has no failures to come. Report on one fit to all its causes"
    if answers.data is None or not answers.fit.has_law:
        return "the failures to come need a fit of one of our families to data. Report on such a fit"
    return "the failures to come are those of units still running. Give data that have some"


def _why_no_year(answers: Answers) -> str:
    if answers.given_year:
        return "this year has its rate already. Give that to yearly"
    return "a system's report has no yearly figures. Report on the result of yearly"


def refuse_unused(answers: Answers) -> None:
    """Raise an error if the answers hold nothing for some argument."""
    brief = answers.brief
    labels = [answer.question.label for answer in answers.headline]
    refuse = functools.partial(brief.refuse, more=answers.gaps.get("", ()))

    def lacks(start: str) -> bool:
        return not any(label.startswith(start) for label in labels)

    if lacks(FAILURES) and (brief.horizon or brief.until):
        if _is_past_cover(answers.data):
            answers.gaps.setdefault("", []).append("No unit is still under cover, so no returns are to come.")
        else:
            refuse(["horizon", "until"], _why_no_failures(answers))
    if answers.given_year or not answers.is_pooled:
        refuse(brief.year, _why_no_year(answers))
    if lacks(YEARLY_TOTAL):
        refuse(brief.terms, "there is no yearly total. Give the number of events a year, as --rate does")
    if lacks(RETURN_LEVEL):
        refuse(["return_level"], "there is no return level. Give --rate, or --kind extremes for maxima")
