"""The sections that say how a report's answers were reached: the model, the priors and the diagnostics."""

from collections.abc import Iterator

import numpy as np

from ..analysis.asked import Call
from ..analysis.compare import Comparison, remarks
from ..data.data import rows_of
from ..errors import listing
from ..estimators.result import maximum_of
from ..laws.covariate_values import CovariateValues
from ..laws.years.yearly import frequency_behind
from ..posterior.average import Average
from ..posterior.draws import Draws, quoted
from ..posterior.posterior import Posterior, fit_of
from . import digits
from .answers import Answers
from .cautions import LARGE_MOVE
from .document import Block, Grid, Picture, Text
from .headline import Answer
from .pictures import PANEL, drawing

_MOST_MARGINALS = 8
_LIGHT_TAIL = 0.99
"""Where the tail index is infinite with this probability, it is not worth a figure."""
_WORTH_SAYING = 0.005


def _of(cause: str) -> str:
    return f" for {cause}" if cause else ""


def _widest(answers: Answers, cause: str) -> Answer | None:
    """The answer about one value on which the candidates have most room to differ."""
    own = [
        answer
        for answer in answers.headline
        if isinstance(answer.question.ask, Call)
        and answer.question.form == "value"
        and (answer.question.cause or "") == cause
    ]
    two_sided = [answer for answer in own if not answer.bound and 0 < answer.lower < answer.upper < np.inf]
    return max(two_sided, key=lambda answer: answer.upper / answer.lower, default=None)


def _candidates(answers: Answers, cause: str, post: Average) -> Iterator[Block]:
    models, answer = post.models, _widest(answers, cause)
    used, header = models[models["weight"] > 0], ["Candidate", "Weight"]
    rows = [
        [label, f"{weight:.2f}" if weight >= 0.005 else "under 0.01"]
        for label, weight in used["weight"].items()
    ]
    caption = f"The candidates{_of(cause)}"
    if answer:
        table = post.by_model(answer.question.ask, answers.prob)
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


def _parameters(answers: Answers, cause: str, post: Posterior) -> Iterator[Block]:
    fit, level = fit_of(post), f"{100 * answers.prob:g}%"
    classical, header = _profile(post, answers.prob), ["", "Median", f"{level} HPD"]
    header += ["MLE", f"{level} profile"] if classical else []
    rows = [
        [name, *_figures(post[name], answers.prob), *classical.get(name, ())]
        for name in (*post.parameters, *fit.reported)
    ]
    caption, notes = (
        "Variables of the model",
        [f"{name} is fixed at {value:g}." for name, value in post.fixed.items()],
    )
    if not fit.variables:
        family = fit.law.structure.row_family
        caption = f"Parameters of {family.name}{_of(cause)}" + (
            f", {family.formula}" if family.formula else ""
        )
    yield Grid(caption, header, rows, "lrrrr"[: len(header)])
    notes += fit.model.notes(fit)
    if fit.estimate:
        notes += ["MLE is the maximum likelihood estimate.", *maximum_of(fit.estimate).notes]
    if notes:
        yield Text(" ".join(notes), "note")


def _tail(post: Posterior, setting: CovariateValues | None, prob: float) -> Iterator[Block]:
    index = Call("tail_index", at=setting)(post)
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


def model(answers: Answers) -> Iterator[Block]:
    averaged = [post for post in answers.parts.values() if isinstance(post, Average)]
    if averaged:
        tails = any(post.models["threshold"].notna().any() for post in averaged)
        yield Text(
            "No one family is assumed. Each candidate is weighted by how well it predicts values that it "
            "was not fitted to, so the intervals hold the doubt about the family too. They have equal tails."
            + (
                ' A candidate "gpd over u" follows the data up to u, and is a generalized Pareto beyond.'
                if tails
                else ""
            )
        )
    else:
        yield Text(
            "The intervals are the shortest that hold their probability (HPD). They take the model as true."
        )
    for cause, post in answers.parts.items():
        with answers.attempt(f"The model{_of(cause)}", "method"):
            blocks = list(
                _candidates(answers, cause, post)
                if isinstance(post, Average)
                else _parameters(answers, cause, post)
            )
            if fit_of(post).has_law and not cause and answers.field.name not in ("lives", "patients"):
                blocks += _tail(post, answers.setting, answers.prob)
            yield from blocks
    if answers.setting and (formula := answers.post.formula) and averaged:
        yield Text(
            "In each, " + "; ".join(f"log({name}) follows {text}" for name, text in formula.items()) + ".",
            "note",
        )
    if not answers.system and answers.year:
        yield Text(str(frequency_behind(answers.year)))
    # The table of answers already marks what lies beyond the data.
    notes = [
        own.text for own in answers.notices if own.severity == "note" and own.code not in _SHOWN_ELSEWHERE
    ]
    yield from (Text(note, "note") for note in notes)


_SHOWN_ELSEWHERE = ("unseen-tail", "candidates-disagree")


def comparison(answers: Answers, found: Comparison) -> Iterator[Block]:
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
    for remark in remarks(found):
        for text in shown:
            remark = remark.replace(text, "")
        if not remark.rstrip().endswith(":"):
            yield Text(remark, "note")
    if answers.rivals:
        compared = [
            own for own in answers.headline if own.question.label in next(iter(answers.rivals.values()))
        ]
        rows = [
            [
                own.question.words,
                *(
                    own.figure(x)
                    for x in (
                        own.median,
                        *(rival[own.question.label].median for rival in answers.rivals.values()),
                    )
                ),
            ]
            for own in compared
        ]
        names = [found.best, *answers.rivals]
        yield Grid(
            "Medians under the families that predict about as well",
            ("", *names),
            rows,
            "l" + "r" * len(names),
        )


def _prior_rows(cause: str, post: Posterior) -> Iterator[tuple[str, str]]:
    texts = fit_of(post).model.prior.texts(digits=3)
    if not isinstance(post, Average):
        yield from ((f"{name}{_of(cause)}", text) for name, text in texts.items())
        return
    for label in post.models.index[post.models["weight"] > 0]:
        yield f"{label}{_of(cause)}", "; ".join(f"{name} ~ {text}" for name, text in texts[label].items())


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


def priors(answers: Answers) -> Iterator[Block]:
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
    rows = [list(row) for cause, post in answers.parts.items() for row in _prior_rows(cause, post)]
    yield Grid("The priors", (), rows, "ll", small=True)
    for cause, post in answers.parts.items():
        for name in post.parameters[:_MOST_MARGINALS]:
            caption = f"The posterior of {name}{_of(cause)}."
            if name in fit_of(post).model.prior.marginals:
                caption += " The more it is like its prior, which is dashed, the less the data have said."
            yield Picture(caption, drawing("marginals", post, name, prob=answers.prob), (PANEL[0], 2.4))


def diagnostics(answers: Answers) -> Iterator[Block]:
    rows = []
    for cause, post in answers.parts.items():
        own, evidence = post.diagnostics, fit_of(post).sample.log_evidence
        rows.append(
            (f"Sampling{_of(cause)}", f"{own}. {'All checks passed.' if own.ok else 'A check failed.'}")
        )
        if evidence is not None:
            rows.append((f"Log evidence{_of(cause)}", f"{evidence:.2f} ± {own.log_evidence_error:.2f}"))
    yield Grid("", (), rows, "ll")
