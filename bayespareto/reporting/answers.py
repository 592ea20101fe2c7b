"""All that a report says, computed once. A part that fails leaves a note, and the rest goes on."""

import contextlib
import dataclasses
import functools
import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..analysis.asked import Direct
from ..analysis.checks import PredictiveCheck, predictive_check
from ..analysis.compare import Comparison
from ..analysis.sensitivity import sensitivity
from ..data.conversion import conversion_factor
from ..data.data import Data, rows_of, source_of
from ..errors import InputError
from ..fitting.model import Fit, NoRefit
from ..laws.covariate_values import CovariateValues
from ..laws.years.total import Total
from ..laws.years.yearly import Yearly, notices_of_counts, source_of_year
from ..notices import Notice, held_back, prefaced
from ..posterior.draws import Draws
from ..posterior.posterior import Posterior, causes_of, fit_of, parts_of, population_of
from ..posterior.series import series_of
from ..posterior.system import posterior_of
from ..posterior.years import AsDraws
from . import digits, questions
from .brief import Brief
from .fields import EXTREMES, LIVES, LOSSES, PATIENTS, Field, are_yearly_maxima, field_of
from .headline import Answer
from .questions import ReportQuestion
from .scope import rows_in_window, within

_SAID_IN_ITS_ROW = ("beyond-data", "unstable-mean", "two-modes")
_SDS_IN_AN_INTERVAL = 3.92
_MOST_RIVALS = 3
_LOG = logging.getLogger("bayespareto.report")


class Move(NamedTuple):
    """An answer's estimates under other priors, and the largest move as a share of its own 95% interval."""

    answer: Answer
    lowest: float
    highest: float
    share: float


def failure_in_words(what: str, error: Exception) -> str:
    """The note that stands for a part of a report. The traceback goes to the log."""
    _LOG.info("%s is left out.", what, exc_info=error)
    reason = (
        str(error) if isinstance(error, InputError) else f"It failed with {type(error).__name__}: {error}"
    )
    return f"{what} is left out. {reason}"


@dataclasses.dataclass
class Answers:
    """`data` are as the user gave them. `heard` are the notices met on the way, and `gaps` say what is left
    out, by section.
    """

    post: Posterior
    data: Data | None
    brief: Brief
    comparison: Comparison | None = None
    given_year: Yearly[Draws] | None = None
    given_total: Total[Draws] | None = None
    compare: Callable[[], Comparison] | None = None
    """Where no family was named: a way to rank the usual ones, for the figures that programs read."""
    fit_together: Callable[[], Posterior] | None = None
    """Where data were fitted by cause: a way to fit all causes as one, for those same figures."""
    heard: list[Notice] = dataclasses.field(default_factory=list)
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
        self.heard += [new for new in notices if new.code not in _SAID_IN_ITS_ROW and new not in self.heard]

    @property
    def fit(self) -> Fit:
        return fit_of(self.post)

    @property
    def prob(self) -> float:
        return self.brief.prob

    @functools.cached_property
    def parts(self) -> dict[str, Posterior]:
        return parts_of(self.post)

    @functools.cached_property
    def field(self) -> Field:
        if self.given_total and not self.brief.kind:
            return LOSSES
        if causes_of(self.post) and self.data is None and not self.brief.kind:
            return LIVES
        has_year = bool(self.brief.year or self.given_year)
        return field_of(self.brief.kind, self.data, questions.is_of_maxima(self.post), has_year)

    @functools.cached_property
    def unit(self) -> str:
        return digits.unit_of(self.data) if self.data else population_of(self.post).unit or ""

    @functools.cached_property
    def setting(self) -> CovariateValues | None:
        """A value of each covariate. The winner of a comparison may need only some of those given."""
        return within(self.post, self.brief.setting)

    @property
    def chosen_setting(self) -> CovariateValues | None:
        """Those of the values that the user chose, for the report or for its source."""
        chosen = {*(population_of(self.post).covariates or ()), *(self.brief.setting or ())}
        return {name: cell for name, cell in (self.setting or {}).items() if name in chosen} or None

    def factor_of(self, part: Posterior) -> float:
        """What converts the values of one of the `parts` to the unit of the answers."""
        units = population_of(part).unit, population_of(self.post).unit
        return (conversion_factor(units[0], units[1]) if units[0] and units[1] else None) or 1.0

    def narrowed(self, part: Posterior) -> Posterior:
        """One of the `parts`, in the window of the answers."""
        window = population_of(self.post).window
        if window is None or part is self.post:
            return part
        lower, upper = np.divide(window, self.factor_of(part))
        return part.truncate(lower, upper, at=within(part, self.setting))

    def year_of(self, post: Posterior) -> Yearly[Draws]:
        """Where no covariate values were chosen, it is the year of all the rows."""
        if self.given_year:
            return self.given_year
        is_one_a_year = not self.brief.year and are_yearly_maxima(post.data)
        rate = {"rate": 1} if is_one_a_year else self.brief.year
        return post.yearly(**rate, at=self.chosen_setting and self.setting)

    @functools.cached_property
    def year(self) -> Yearly[Draws] | None:
        """A mistake in what the user gave for it is an error."""
        if self.given_year or self.brief.year:
            with held_back():
                return self.year_of(self.post)
        if questions.is_of_maxima(self.post):
            return None
        if self.data and self.data.period is not None and self.fit.has_law:
            # Causes alone give the values the words of lives, but do not rule out a year.
            are_lives = self.field in (LIVES, PATIENTS) and (self.brief.kind or self.data.measure)
            if not are_lives:
                with self.attempt("The year"):
                    return self.year_of(self.post)
        if self.brief.terms or self.brief.return_levels:
            raise InputError(
                "A yearly figure needs the number of events. Give a period, years, counts or a rate."
            )
        return None

    def _total(self, layer: tuple[float, ...] | None, post: Posterior) -> Total[Draws]:
        return self.given_total or self.year_of(post).total(layer, **self.brief.terms)

    def _layers_to_price(self, others: list[ReportQuestion]) -> Sequence[tuple[float, ...] | None]:
        """None stands for the whole of each loss."""
        if self.given_total:
            return [None]
        calls = [question.call for question in others if question.call]
        layers = [call.args for call in calls if call.name == "layer"]
        return layers or ([None] if self.field is LOSSES or self.brief.terms else [])

    def _of_the_year(self, year: Yearly[Draws], others: list[ReportQuestion]) -> Iterator[ReportQuestion]:
        rate = year.rate
        is_every_row = self.data and len(self.data) == source_of(self.data).size
        is_by_calendar = self.data and is_every_row and not self.brief.year and series_of(self.data)
        if np.ptp(rate.values) and not is_by_calendar:
            noun = "Losses" if self.field is LOSSES else "Events"
            yield ReportQuestion("rate", f"{noun} a year", lambda _: rate, "plain", judged=False)
        usual = [period for period in (10, 50, 100) if period * rate.quantile(0.01) > 1]
        periods = list(self.brief.return_levels or (usual if self.field is not LOSSES else ()))
        source = source_of_year(year)
        events = (source.data if isinstance(source, AsDraws) else None) or self.data
        record = events.n / rate.median if events else np.inf
        yield from questions.of_return_levels(self.year_of, periods, record)
        for layer in self._layers_to_price(others):
            total = functools.partial(self._total, layer)
            with held_back() as heard:
                example = total(self.post)
            self.hear(heard)
            yield from questions.of_total(total, example, self.unit)

    def _questions(self) -> list[ReportQuestion]:
        post, data, brief, at, year = self.post, self.data, self.brief, self.setting, self.year
        rows = rows_in_window(post)
        asked = questions.of_one_value(post, rows, brief, self.field, at, year is not None, self.unit)
        if self.given_total and not brief.asked:
            asked = [question for question in asked if not question.label.startswith("layer")]
        derived = list(questions.of_causes(post, asked, self.field, at))
        if at and asked:
            derived += questions.of_effects(post, asked, at)
        if year:
            yearly = self._of_the_year(year, asked)
            derived += [question._replace(judged=False) for question in yearly] if self.given_year else yearly
        elif questions.is_of_maxima(post) and (
            brief.return_levels or (self.field is EXTREMES and not brief.asked)
        ):
            derived += questions.of_blocks(post, brief, data, at)
        if data and self.fit.has_rows and population_of(post).window is None:
            # With several causes they take as long as all the other answers, and so must be asked for.
            is_usual = self.field is LIVES and not (at or brief.asked) and len(self.parts) == 1
            derived += questions.of_failures_to_come(data, brief, is_usual)
        return asked + derived

    @property
    def _shortest_data(self) -> Data | None:
        """A system with no rows of its own is seen only as far as the data of all its causes reach."""
        parts = [part for part in parts_of(self.post).values() if part is not self.post]
        given = [
            part.data
            for part in parts
            if fit_of(part).has_data and population_of(part).unit == population_of(self.post).unit
        ]
        return min(given, key=lambda data: rows_of(data).recorded.max(), default=None)

    def _answer(self, question: ReportQuestion) -> Answer:
        return Answer.of(question, question.ask(self.post), self.data or self._shortest_data, self.prob)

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

    def _moves_of(self, answers: Mapping[str, Answer]) -> Iterator[Move]:
        asked = {label: Direct(answer.question.ask) for label, answer in answers.items()}
        found = sensitivity(self.post, quantities=asked, prob=self.prob)
        shifts = found.summary()["largest_shift"]
        table = found.table
        for label, answer in answers.items():
            estimates = table.loc[table["quantity"] == label, "mean" if answer.is_expected else "median"]
            if estimates.size:  # a user's own model may have no prior that can be varied
                yield Move(answer, estimates.min(), estimates.max(), abs(shifts[label]) / _SDS_IN_AN_INTERVAL)

    @functools.cached_property
    def moves(self) -> list[Move]:
        """Of the answers that have two ends. A user's own model may need a refit for it, and have none."""
        judged = {
            answer.question.label: answer
            for answer in self.headline
            if answer.question.judged and not answer.bound and answer.lower < answer.upper < np.inf
        }
        with self.attempt("The trial of other priors", "priors"), contextlib.suppress(NoRefit):
            return list(self._moves_of(judged)) if judged else []
        return []

    @functools.cached_property
    def checks(self) -> dict[str, PredictiveCheck]:
        """Of each fit on all its rows, since they all bear on the answers in any window."""
        checks = {}
        for cause, post in self.parts.items():
            if fit_of(post).has_rows:
                with self.attempt("The check against simulated data", "fit"):
                    checks[cause] = predictive_check(posterior_of(fit_of(post)))
        return checks

    @functools.cached_property
    def rivals(self) -> dict[str, dict[str, Draws]]:
        """The answers about one value, under the nearest families that predict about as well."""
        rivals: dict[str, dict[str, Draws]] = {}
        if not self.comparison:
            return rivals
        calls = {
            question.label: question.call
            for question in (answer.question for answer in self.headline)
            if question.call and question.label not in self.fit.named
        }
        for name in self.comparison.close[:_MOST_RIVALS]:
            post = self.comparison.posteriors[name]
            at = within(post, self.setting)
            if calls and fit_of(post).has_law:
                with self.attempt(f"What {name} says", "method"):
                    rivals[name] = {
                        label: dataclasses.replace(call, at=at)(post) for label, call in calls.items()
                    }
        return rivals

    @property
    def notices(self) -> list[Notice]:
        """Each once. What all causes say alike is said of none in particular."""
        without_cause = {
            prefaced(cause, [notice])[0]: notice
            for cause, part in self.parts.items()
            for notice in part.notices
        }
        shared = set.intersection(*(set(part.notices) for part in self.parts.values()))
        notices = [
            without_cause[notice] if without_cause.get(notice) in shared else notice
            for notice in self.post.notices
        ]
        later = [*(notices_of_counts(self.year) if self.year else ()), *self.heard]
        notices += [notice for notice in later if notice not in (*without_cause, *without_cause.values())]
        return list(dict.fromkeys(notices))
