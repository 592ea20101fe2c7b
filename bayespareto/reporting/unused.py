"""An argument that a report has no use for is refused.

Whether it had a use is judged from the answers that came out, and not from the kind of source.
"""

import dataclasses
import functools
import math
from collections.abc import Sequence

from ..data.causes import still_running
from ..data.data import Data, rows_of, source_of
from ..posterior.posterior import Posterior, population_of
from .answers import Answers
from .brief import Brief
from .scope import covariates_of, within
from .settings import used_part


def with_used_setting(brief: Brief, posteriors: Sequence[Posterior]) -> Brief:
    """The brief, with its covariate values checked against those that some models have."""
    covariates = [name for post in posteriors for name in within(post, None) or ()]
    made_at = covariates_of(posteriors[0])
    if made_at and not covariates:
        if brief.setting != made_at:
            brief.refuse(["setting"], "the causes were joined at other covariate values. Join them at these")
        return brief
    return dataclasses.replace(brief, setting=used_part(brief.setting, covariates, brief.is_from_command))


def _is_past_cover(data: Data | None) -> bool:
    if data is None or source_of(data).cover == math.inf:
        return False
    return not still_running(rows_of(data), source_of(data)).any()


def _why_no_failures(answers: Answers) -> str:
    if not answers.fit.has_rows:
        return "the failures to come need one set of units, and a family for them. Report on such a fit"
    if population_of(answers.post).window:
        return "the units still running were never truncated. Report on the posterior before truncate"
    return "the failures to come are those of units still running. Give data that have some"


def refuse_unused(answers: Answers) -> None:
    """Raise an error if the answers hold nothing for some argument."""
    brief = answers.brief
    labels = [answer.question.label for answer in answers.headline]
    refuse = functools.partial(brief.refuse, more=answers.gaps.get("", ()))

    def lacks(start: str) -> bool:
        return not any(label.startswith(start) for label in labels)

    if lacks("failures") and (brief.horizon or brief.until):
        if _is_past_cover(answers.data):
            answers.gaps.setdefault("", []).append("No unit is still under cover, so no returns are to come.")
        else:
            refuse(["horizon", "until"], _why_no_failures(answers))
    if answers.given_year:
        refuse(brief.year, "this year has its rate already. Give that to yearly")
    if lacks("yearly "):
        refuse(brief.terms, "there is no yearly total. Give the number of events a year, as --rate does")
    if lacks("return_level("):
        refuse(["return_level"], "there is no return level. Give --rate, or --kind extremes for maxima")
