"""The sections that say how a report's answers were reached: the model, the priors and the diagnostics."""

from collections.abc import Iterator
from dataclasses import replace
from typing import cast

import numpy as np

from ..analysis.asked import QuantityCall
from ..analysis.compare import Comparison, notes_of_comparison
from ..data.data import rows_of
from ..display import Table
from ..errors import listing
from ..estimators.result import maximum_of
from ..laws.covariate_values import CovariateValues
from ..laws.years.yearly import frequency_behind
from ..posterior.average import Average
from ..posterior.draws import Draws, quoted
from ..posterior.posterior import Posterior, fit_of, models_of
from . import digits
from .answers import Answers
from .cautions import LARGE_MOVE
from .document import Element, Grid, Picture, Text
from .headline import Answer
from .pictures import PANEL, drawing
from .scope import has_marginal_prior, within

_MOST_MARGINALS = 8
_LIGHT_TAIL = 0.99
"""Where the tail index is infinite with this probability, it is not worth a figure."""
_WORTH_SAYING = 0.005
_SHOWN_ELSEWHERE = ("unseen-tail", "candidates-disagree")
"""The tables of answers and of candidates show what these notices say."""


def _of(cause: str) -> str:
    return f" for {cause}" if cause else ""


def _widest(answers: Answers, cause: str) -> Answer | None:
    """The answer about one value on which the candidates have most room to differ."""
    two_sided = [
        answer
        for answer in answers.headline
        if answer.question.call
        and answer.question.form == "value"
        and (answer.question.cause or "") == cause
        and not answer.bound
        and 0 < answer.lower < answer.upper < np.inf
    ]
    return max(two_sided, key=lambda answer: answer.upper / answer.lower, default=None)


def _candidates(answers: Answers, cause: str, post: Posterior, models: Table) -> Iterator[Element]:
    answer = _widest(answers, cause) if answers.factor_of(post) == 1 else None
    used, header = models[models["weight"] > 0], ["Candidate", "Weight"]
    rows = [
        [label, f"{weight:.2f}" if weight >= 0.005 else "under 0.01"]
        for label, weight in used["weight"].items()
    ]
    caption = f"The candidates{_of(cause)}"
    if answer and (call := answer.question.call):
        call = replace(call, at=within(post, call.at))
        table = cast(Average, answers.narrowed(post)).by_model(call, answers.prob)
        for row in rows:
            median, lower, upper = table.loc[row[0], ["median", "lower", "upper"]]
            row += [digits.amount(median, (median - lower) / 5), digits.between(lower, median, upper)]
        header += ["Its answer", f"{100 * answers.prob:g}% interval"]
        caption += f', and what each says of "{answer.question.words}"' + (
            f", in {answers.unit}" if answers.unit else ""
        )
    yield Grid(caption, header, rows, "lrrr"[: len(header)])
    if others := list(models.index.drop(used.index)):
        yield Text(f"Also tried{_of(cause)}, and given no weight: {', '.join(others)}.", "note")


def _profile(post: Posterior, prob: float) -> dict[str, list[str]]:
    estimate = fit_of(post).estimate
    if estimate is None:
        return {}
    table = estimate.summary(prob).reindex(columns=["estimate", "lower", "upper"])
    return {
        name: [digits.shown(value), "–" if np.isnan(lower) else digits.between(lower, value, upper)]
        for name, (value, lower, upper) in table.iterrows()
    }


def _figures(draws: Draws, prob: float) -> list[str]:
    lower, upper = quoted(draws, prob)
    error = max(digits.error_at(draws, draws.median), min(draws.median - lower, upper - draws.median) / 20)
    return [digits.amount(draws.median, error), digits.between(lower, draws.median, upper)]


def _parameters(answers: Answers, cause: str, post: Posterior) -> Iterator[Element]:
    fit, level = fit_of(post), f"{100 * answers.prob:g}%"
    classical, header = _profile(post, answers.prob), ["", "Median", f"{level} HPD"]
    header += ["MLE", f"{level} profile"] if classical else []
    rows = [
        [name, *_figures(post[name], answers.prob), *classical.get(name, ())]
        for name in (*post.parameters, *fit.reported)
    ]
    caption = f"Parameters of {fit.model.description(fit)}{_of(cause)}"
    if fit.has_law and fit.law.structure.row_family.formula:
        caption += f", {fit.law.structure.row_family.formula}"
    if rows:
        yield Grid(caption, header, rows, "lrrrr"[: len(header)])
    notes = [f"{name} is fixed at {value:g}." for name, value in post.fixed.items()]
    notes += fit.model.notes(fit)
    if fit.estimate:
        notes += ["MLE is the maximum likelihood estimate.", *maximum_of(fit.estimate).notes]
    if notes:
        yield Text(" ".join(notes), "note")


def _tail(post: Posterior, setting: CovariateValues | None, prob: float) -> Iterator[Element]:
    index = QuantityCall("tail_index", at=setting)(post)
    no_mean, no_variance = (float(index.weights @ (index.values <= order)) for order in (1, 2))
    if index.prob_infinite >= _LIGHT_TAIL or no_mean > _LIGHT_TAIL:
        return
    median, interval = _figures(index, prob)
    text = f"The tail index, the order from which moments are infinite, is {median} ({interval})."
    if no_mean >= _WORTH_SAYING:
        text += f" With probability {digits.percent(no_mean)} the mean is infinite, so rely on quantiles."
    elif no_variance >= _WORTH_SAYING:
        text += f" With probability {digits.percent(no_variance)} the variance is infinite."
    yield Text(text)


def _kind_of_intervals(answers: Answers) -> str:
    averaged = [models for post in answers.parts.values() if (models := models_of(post)) is not None]
    if not averaged:
        return (
            "The intervals are the shortest that hold their probability (HPD). They take the model as true."
        )
    text = (
        "No one family is assumed. Each candidate is weighted by how well it predicts values that it was "
        "not fitted to, so the intervals hold the uncertainty about the family too. They have equal tails."
    )
    if any(models["threshold"].notna().any() for models in averaged):
        text += ' A candidate "gpd over u" follows the data up to u, and is a generalized Pareto beyond.'
    return text


def _of_one_part(answers: Answers, cause: str, post: Posterior) -> Iterator[Element]:
    models = models_of(post)
    if models is None:
        yield from _parameters(answers, cause, post)
    else:
        yield from _candidates(answers, cause, post, models)
    if fit_of(post).has_law and not cause and answers.field.name not in ("lives", "patients"):
        yield from _tail(post, answers.setting, answers.prob)
    if models is not None and post.formula:
        terms = "; ".join(f"log({name}) follows {text}" for name, text in post.formula.items())
        yield Text(f"In each, {terms}.", "note")


def model(answers: Answers) -> Iterator[Element]:
    yield Text(_kind_of_intervals(answers))
    for cause, post in answers.parts.items():
        with answers.attempt(f"The model{_of(cause)}", "method"):
            yield from list(_of_one_part(answers, cause, post))
    if answers.year:
        yield Text(str(frequency_behind(answers.year)))
    for notice in answers.notices:
        if notice.severity == "note" and notice.code not in _SHOWN_ELSEWHERE:
            yield Text(notice.text, "note")


def comparison(answers: Answers, found: Comparison) -> Iterator[Element]:
    def fixed(value: float) -> str:
        return f"{value:z,.1f}".replace("-", "−") if abs(value) < np.inf else "–"

    rows = [
        [
            name,
            fixed(row.elpd),
            f"{fixed(row.elpd_diff)} ± {fixed(row.diff_se)}" if row.diff_se > 0 else "–",
            fixed(row.aic),
        ]
        for name, row in found.table.iterrows()
    ]
    yield Text(found.verdict)
    method = "Leave-one-out" if found.leave_out is None else "Leave-one-group-out"
    yield Grid(f"{method} prediction (elpd), best first", ("", "elpd", "Difference", "AIC"), rows, "lrrr")
    shown = {notice.text for notice in answers.notices}
    for note in notes_of_comparison(found):
        for text in shown:
            note = note.replace(text, "")
        if not note.rstrip().endswith(":"):
            yield Text(note, "note")
    if answers.rivals:
        rows = []
        for answer in answers.headline:
            label = answer.question.label
            if medians := [rival[label].median for rival in answers.rivals.values() if label in rival]:
                rows.append([answer.question.words, *map(answer.figure, [answer.median, *medians])])
        names = [found.best, *answers.rivals]
        yield Grid(
            "Medians under the families that predict about as well",
            ("", *names),
            rows,
            "l" + "r" * len(names),
        )


def _leaning(cause: str, post: Posterior) -> str:
    """What the prior decides where every row is censored on one side, however little nearby priors differ."""
    side = rows_of(post.data).censored_side if fit_of(post).has_data else None
    if side is None:
        return ""
    return (
        f"Every row{_of(cause)} is {side}-censored, so the data bound the life only from "
        f"{'below' if side == 'right' else 'above'}. Every estimate rests on the prior, and a prior unlike "
        "those tried here can move it, and its bounds, much further."
    )


def priors(answers: Answers) -> Iterator[Element]:
    leaning = [text for cause, post in answers.parts.items() if (text := _leaning(cause, post))]
    yield from map(Text, leaning)
    if answers.moves:
        rows = [
            [
                move.answer.question.words,
                digits.span(move.answer.figure(move.lowest), move.answer.figure(move.highest)),
                digits.percent(move.share) if move.share else "0%",
            ]
            for move in answers.moves
        ]
        is_unmoved = all(move.share <= LARGE_MOVE for move in answers.moves) and not leaning
        verdict = " None moves these answers by over a fifth of their own intervals." if is_unmoved else ""
        yield Text(
            f"The fit was repeated under priors that are wider, narrower, and moved either way.{verdict}"
        )
        yield Grid(
            "What other priors do", ("", "Range of estimates", "Largest move, of the interval"), rows, "lrr"
        )
    if not leaning and (open_ended := [answer for answer in answers.headline if answer.bound]):
        named = listing(f'"{answer.question.words}"' for answer in open_ended)
        yield Text(f"The data bound {named} on one side only. The other side rests on the prior.")
    yield Grid("The priors", (), list(answers.fit.model.prior_lines(digits=3).items()), "ll", small=True)
    for cause, post in answers.parts.items():
        for name in post.parameters[:_MOST_MARGINALS]:
            caption = f"The posterior of {name}{_of(cause)}."
            if has_marginal_prior(post, name):
                caption += " The more it is like its prior, which is dashed, the less the data have said."
            yield Picture(caption, drawing("marginals", post, name, prob=answers.prob), (PANEL[0], 2.4))


def diagnostics(answers: Answers) -> Iterator[Element]:
    rows = []
    for cause, post in answers.parts.items():
        checked, evidence = post.diagnostics, fit_of(post).sample.log_evidence
        rows.append(
            (
                f"Sampling{_of(cause)}",
                f"{checked}. {'All checks passed.' if checked.ok else 'A check failed.'}",
            )
        )
        if evidence is not None:
            rows.append((f"Log evidence{_of(cause)}", f"{evidence:.2f} ± {checked.log_evidence_error:.2f}"))
    yield Grid("", (), rows, "ll")
