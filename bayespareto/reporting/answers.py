"""All that a report says, computed once. A part that fails leaves a note, and the rest goes on."""

import contextlib
import dataclasses
import functools
import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..analysis.asked import Call, Direct, typical
from ..analysis.checks import PredictiveCheck, predictive_check
from ..analysis.compare import Comparison
from ..analysis.sensitivity import sensitivity
from ..data.data import Data, source_of
from ..errors import InputError
from ..fitting.model import Fit, NoRefit
from ..laws.covariate_values import CovariateValues
from ..laws.years.total import Total
from ..laws.years.yearly import Yearly, notices_of_counts
from ..notices import Notice, held_back, prefaced
from ..posterior.draws import Draws
from ..posterior.posterior import Posterior, fit_of, population_of
from ..posterior.series import series_of
from ..posterior.system import System, cause_alone, was_converted
from . import digits, questions
from .brief import Brief
from .fields import EXTREMES, LIVES, LOSSES, PATIENTS, Field, are_yearly_maxima, field_of
from .headline import Answer
from .questions import Question

_SAID_IN_ITS_ROW = ("beyond-data", "unstable-mean", "two-modes")
_SDS_IN_AN_INTERVAL = 3.92
_LOG = logging.getLogger("bayespareto.report")


class Move(NamedTuple):
    """An answer's estimates under other priors, and the largest move as a share of its own 95% interval."""

    answer: Answer
    lowest: float
    highest: float
    share: float


def within(post: Posterior, setting: CovariateValues) -> dict[str, object] | None:
    """The part of a setting that a posterior needs, with middling values for the rest."""
    usual = typical(post)
    return usual and {name: setting.get(name, value) for name, value in usual.items()}


def failure_in_words(what: str, error: Exception) -> str:
    """The note that stands for a part of a report. The traceback goes to the log."""
    _LOG.info("%s is left out.", what, exc_info=error)
    reason = (
        str(error) if isinstance(error, InputError) else f"It failed with {type(error).__name__}: {error}"
    )
    return f"{what} is left out. {reason}"


@dataclasses.dataclass
class Answers:
    """With a `system` the answers are that system's, and `post` is one part, unless it `is_pooled`.

    `doubts` are the warnings that were met, and `gaps` say what failed, by section.
    """

    post: Posterior
    data: Data | None
    brief: Brief
    comparison: Comparison | None = None
    system: System | None = None
    given_year: Yearly[Draws] | None = None
    given_total: Total[Draws] | None = None
    is_pooled: bool = True
    compare: Callable[[], Comparison] | None = None
    """Where no family was named: a way to rank the usual ones, for the figures that programs read."""
    doubts: list[Notice] = dataclasses.field(default_factory=list)
    gaps: dict[str, list[str]] = dataclasses.field(default_factory=dict)

    @contextlib.contextmanager
    def attempt(self, what: str, section: str = "") -> Iterator[None]:
        heard: list[Notice] = []
        try:
            with held_back() as heard:
                yield
        except Exception as error:
            self.gaps.setdefault(section, []).append(failure_in_words(what, error))
        self.hear(heard)

    def hear(self, notices: list[Notice]) -> None:
        self.doubts += [own for own in notices if own.code not in _SAID_IN_ITS_ROW and own not in self.doubts]

    @property
    def fit(self) -> Fit:
        return fit_of(self.post)

    @property
    def prob(self) -> float:
        return self.brief.prob

    @property
    def parts(self) -> dict[str, Posterior]:
        """The posteriors behind the answers: that of each cause, or else the one, under no name."""
        if self.system is None:
            return {"": self.post}
        return {cause: part for cause, part in self.system.parts.items() if isinstance(part, Posterior)}

    @functools.cached_property
    def field(self) -> Field:
        if self.system and self.data is None and not self.brief.kind:
            return LIVES
        if self.given_total and not self.brief.kind:
            return LOSSES
        has_year = bool(self.brief.year or self.given_year)
        return field_of(self.brief.kind, self.data, questions.is_of_maxima(self.post), has_year)

    @functools.cached_property
    def unit(self) -> str:
        if self.system and any(was_converted(self.system, cause) for cause in self.system.causes):
            return population_of(self.system).unit or ""
        return digits.unit_of(self.data or (self.post.data if self.fit.has_data else None))

    @functools.cached_property
    def setting(self) -> CovariateValues | None:
        """A comparison may be won by a model that needs only part of the setting."""
        given = self.brief.setting
        return (
            within(self.post, given or {})
            if self.comparison or not given
            else {**(typical(self.post) or {}), **given}
        )

    def year_of(self, post: Posterior) -> Yearly[Draws]:
        if self.given_year:
            return self.given_year
        is_one_a_year = not self.brief.year and are_yearly_maxima(post.data)
        return post.yearly(**({"rate": 1} if is_one_a_year else self.brief.year), at=self.setting)

    @functools.cached_property
    def year(self) -> Yearly[Draws] | None:
        """A mistake in what the user gave for it is an error."""
        if self.given_year or self.brief.year:
            with held_back():
                return self.year_of(self.post)
        is_dated = self.data is not None and self.data.period is not None and self.fit.has_law
        if is_dated and self.field not in (LIVES, PATIENTS) and not questions.is_of_maxima(self.post):
            with self.attempt("The year"):
                return self.year_of(self.post)
        if (self.brief.terms or self.brief.return_levels) and not questions.is_of_maxima(self.post):
            raise InputError(
                "A yearly figure needs the number of events. Give a period, years, counts or a rate."
            )
        return None

    def _total(self, layer: tuple[float, ...] | None, post: Posterior) -> Total[Draws]:
        return self.given_total or self.year_of(post).total(layer, **self.brief.terms)

    def _layers_to_price(self, others: list[Question]) -> Sequence[tuple[float, ...] | None]:
        """None stands for the whole of each loss."""
        if self.given_total:
            return [None]
        layers = [own.ask.args for own in others if isinstance(own.ask, Call) and own.ask.name == "layer"]
        return layers or ([None] if self.field is LOSSES or self.brief.terms else [])

    def _of_the_year(self, year: Yearly[Draws], others: list[Question]) -> Iterator[Question]:
        rate = year.rate
        is_every_row = self.data and len(self.data) == source_of(self.data).size
        is_by_calendar = self.data and is_every_row and not self.brief.year and series_of(self.data)
        if np.ptp(rate.values) and not is_by_calendar:
            noun = "Losses" if self.field is LOSSES else "Events"
            yield Question("rate", f"{noun} a year", lambda _: rate, "plain", judged=False)
        usual = [period for period in (10, 50, 100) if period * rate.quantile(0.01) > 1]
        periods = list(self.brief.return_levels or (usual if self.field is not LOSSES else ()))
        record = self.data.n / rate.median if self.data else np.inf
        yield from questions.of_return_levels(self.year_of, periods, record)
        for layer in self._layers_to_price(others):
            total = functools.partial(self._total, layer)
            with held_back() as heard:
                example = total(self.post)
            self.hear(heard)
            yield from questions.of_total(total, example, self.unit)

    def _questions(self) -> list[Question]:
        post, data, brief, at = self.post, self.data, self.brief, self.setting
        year = None if self.system else self.year
        asked = questions.of_one_value(post, data, brief, self.field, at, year is not None)
        if self.given_total and not brief.asked:
            asked = [own for own in asked if not own.label.startswith("layer")]
        if self.system:
            first = next((own for own in asked if own.form == "value"), None)
            return [
                *asked,
                *(questions.of_causes(list(self.system.causes), first, self.field) if first else ()),
            ]
        if at and asked and not self.fit.variables:
            asked += questions.of_effects(post, asked[0], at)
        if year:
            yearly = self._of_the_year(year, asked)
            asked += [own._replace(judged=False) for own in yearly] if self.given_year else yearly
        elif questions.is_of_maxima(post) and (
            brief.return_levels or (self.field is EXTREMES and not brief.asked)
        ):
            asked += questions.of_blocks(post, brief, data, at)
        if data and self.fit.has_law:
            asked += questions.of_failures_to_come(
                data, brief, self.field is LIVES and not (at or brief.asked)
            )
        return asked

    def _answer(self, question: Question) -> Answer:
        if self.system is None:
            return Answer.of(question, question.ask(self.post), self.data, self.prob)
        ask = question.ask
        subject: Any = cause_alone(self.system, question.cause) if question.cause else self.system
        if isinstance(ask, Call):  # a system has its setting already
            ask = dataclasses.replace(ask, at=None)
        return Answer.of(question, ask(subject), self.data, self.prob)

    @functools.cached_property
    def headline(self) -> list[Answer]:
        """A mistake in a question of the user's own is an error."""
        answers = []
        for question in self._questions():
            if question.is_the_users:
                with held_back() as heard:
                    answers.append(self._answer(question))
                self.hear(heard)
                continue
            with self.attempt(f'"{question.words}"'):
                answers.append(self._answer(question))
        return answers

    def _moves_under(self, post: Posterior, answers: Mapping[str, Answer]) -> Iterator[Move]:
        asked = {label: Direct(answer.question.ask) for label, answer in answers.items()}
        found = sensitivity(post, quantities=asked, prob=self.prob)
        shifts = found.summary()["largest_shift"]
        table = found.table
        for label, answer in answers.items():
            estimates = table.loc[table["quantity"] == label, "mean" if answer.is_expected else "median"]
            if estimates.size:  # a user's own model may have no prior that can be varied
                yield Move(answer, estimates.min(), estimates.max(), abs(shifts[label]) / _SDS_IN_AN_INTERVAL)

    @functools.cached_property
    def moves(self) -> list[Move]:
        """Of the answers that have two ends. A user's own model may need a refit for it, and have none."""
        moves: list[Move] = []
        for cause, post in self.parts.items():
            if self.system and was_converted(self.system, cause):  # its refits would be in another unit
                continue
            judged = {
                own.question.label: own
                for own in self.headline
                if own.question.judged
                and (own.question.cause or "") == cause
                and not own.bound
                and own.lower < own.upper < np.inf
            }
            with self.attempt("The trial of other priors", "priors"), contextlib.suppress(NoRefit):
                moves += self._moves_under(post, judged) if judged else ()
        return moves

    @functools.cached_property
    def checks(self) -> dict[str, PredictiveCheck]:
        checks = {}
        for cause, post in self.parts.items():
            if fit_of(post).has_rows:
                with self.attempt("The check against simulated data", "fit"):
                    checks[cause] = predictive_check(post)
        return checks

    @functools.cached_property
    def rivals(self) -> dict[str, dict[str, Draws]]:
        """The answers about one value, under the nearest families that predict about as well."""
        rivals: dict[str, dict[str, Draws]] = {}
        calls = {
            own.question.label: own.question.ask
            for own in self.headline
            if isinstance(own.question.ask, Call)
        }
        if not self.comparison or self.system:
            return rivals
        for name in self.comparison.close[:3]:
            post = self.comparison.posteriors[name]
            at = within(post, self.setting or {})
            own = {label: call for label, call in calls.items() if label not in self.fit.named}
            if own and fit_of(post).has_law:
                with self.attempt(f"What {name} says", "method"):
                    rivals[name] = {
                        label: dataclasses.replace(call, at=at)(post) for label, call in own.items()
                    }
        return rivals

    @property
    def notices(self) -> list[Notice]:
        """Each once. What several causes say alike is said of none in particular."""
        by_part = {cause: post.notices for cause, post in self.parts.items()}
        notices = []
        for cause, own in by_part.items():
            for notice in own:
                is_shared = all(notice in others for others in by_part.values())
                notices += [notice] if is_shared else prefaced(cause, [notice])
        known = {notice for own in by_part.values() for notice in own}
        later = [*(notices_of_counts(self.year) if not self.system and self.year else ()), *self.doubts]
        return list(dict.fromkeys([*notices, *(notice for notice in later if notice not in known)]))
