"""A report's findings, in plain sentences."""

from ..analysis.asked import Call
from ..analysis.compare import was_given_posteriors
from ..analysis.sensitivity import CONFLICT, SENSITIVE, SETTLED
from ..errors import listing
from ..laws.parameters import Cured
from ..posterior.law_draws import fit_of
from . import digits
from .answers import Answers

LIGHT_TAIL = 0.99
"""Where the tail index is infinite with this probability, it is not worth a figure."""
_MOST_IN_WORDS = 5
_WORTH_SAYING = 0.005
"""The least probability that rounds to 1%."""


def phrase(label: str, call: Call) -> str:
    """A quantity's name in words."""
    numbers = [f"{x:,.10g}" for x in call.args]
    if call.name == "quantile" and len(numbers) == 1:
        return "median" if call.args[0] == 0.5 else f"{100 * call.args[0]:.8g}% quantile"
    if call.name == "sf" and len(numbers) == 1:
        return f"chance of exceeding {numbers[0]}"
    if call.name == "layer" and len(numbers) == 2:
        return f"expected loss in the layer {numbers[1]} xs {numbers[0]}"
    return "tail index" if call.name == "tail_index" else label.partition(" above ")[0]


def phrases(answers: Answers, labels: list[str]) -> str:
    names = answers.post.parameters
    return listing(
        label if label in names else f"the {phrase(label, answers.calls[label])}" for label in labels
    )


def _choice(answers: Answers) -> str:
    post, comparison = answers.post, answers.comparison
    if comparison is None:
        what = "A PyMC model" if answers.fit.variables else f"The {post.family} family"
        return f"{what} was fitted to {answers.fit.about}."
    are_models = was_given_posteriors(comparison) or any(p.formula for p in comparison.posteriors.values())
    return (
        f"{len(comparison.table)} "
        f"{'models' if are_models else 'families'} were "
        f"tried on {answers.fit.about}. "
        f"{comparison.verdict} The figures below are for {comparison.best}."
    )


def _headline(answers: Answers) -> list[str]:
    """The quantities asked for; or, where the model has no law, its first parameters."""
    return answers.asked or answers.parameters[:_MOST_IN_WORDS]


def _subject(answers: Answers, label: str) -> str:
    return label if label in answers.parameters else f"The {phrase(label, answers.calls[label])}"


def _figures(answers: Answers) -> str:
    sentences: list[str] = []
    for label in _headline(answers):
        draws, kind = answers.draws[label], "" if sentences else f"{100 * answers.prob:g}% HPD interval "
        sentences.append(
            f"{_subject(answers, label)} is {digits.median(draws)} "
            f"({kind}{digits.interval(draws, answers.prob)})."
        )
    above = [call.above for call in answers.calls.values() if call.above is not None]
    return " ".join(
        [*(f"The figures describe values of {u:,g} and more, as the data do." for u in above[:1]), *sentences]
    )


def _tail(answers: Answers) -> str:
    if not answers.fit.has_law:
        return ""
    cured = answers.fit.law.family.find(Cured)
    if cured:
        share = answers.post[cured]
        return (
            f"A share of {digits.median(share)} ({digits.interval(share, answers.prob)}) never fails, so the "
            "mean is infinite, and so is any quantile past the share that can fail."
        )
    index = answers.draws["tail_index"]
    if index.prob_infinite >= LIGHT_TAIL:
        return "In this fit the tail is lighter than any power law, so the mean and the variance exist."
    no_mean, no_variance = (float(index.weights @ (index.values <= order)) for order in (1, 2))
    opening = f"The tail index is {digits.median(index)} ({digits.interval(index, answers.prob)})."
    if no_mean >= _WORTH_SAYING:
        return (
            f"{opening} With probability {digits.percent(no_mean)} it is 1 or less and the mean is infinite, "
            "so rely on quantiles."
        )
    if no_variance >= _WORTH_SAYING:
        return f"{opening} With probability {digits.percent(no_variance)} the variance is infinite."
    return opening


def _prior(answers: Answers) -> str:
    if any(notice.code == "leans-on-prior" for notice in answers.post.notices):
        return "The data are too few to settle any of this without the prior."
    if answers.sensitivity is None:
        return "Other priors were not tried, since that needs a refit, which this posterior cannot make."
    wordings = {
        SETTLED: "The data settle {}: other priors change little.",
        SENSITIVE: "The prior has a real say in {}.",
        CONFLICT: "The prior conflicts with the data, and pulls on {}.",
    }
    verdicts = {
        label: verdict
        for label, verdict in answers.sensitivity.verdicts.items()
        if label in (*_headline(answers), "tail_index")
    }
    groups = {verdict: [label for label in verdicts if verdicts[label] == verdict] for verdict in wordings}
    if len(groups[SETTLED]) == len(verdicts):
        return wordings[SETTLED].format("all of these")
    return " ".join(
        wordings[verdict].format(phrases(answers, labels)) for verdict, labels in groups.items() if labels
    )


def _one_covariate(name: str, cell: object) -> str:
    if cell is None:
        return f"a new {name}"
    return f"{name} = {cell:g}" if isinstance(cell, float) else f"{name} = {cell}"


def _covariates(answers: Answers) -> list[str]:
    if answers.setting is None:
        return []
    structure = fit_of(answers.post).law.structure

    def value(name: str) -> str:
        return f"{digits.median(answers.draws[name])} ({digits.interval(answers.draws[name], answers.prob)})"

    effects = [
        f"The coefficient of {s.coefficient.name} is {value(s.coefficient.name)}."
        for s in structure.slopes[:6]
        if s.coefficient.name in answers.draws
    ]
    effects += [
        f"The effects of {g.label} have a standard deviation of {value(g.spread.name)}."
        for g in structure.groupings
        if g.spread.name in answers.draws
    ]
    where = listing(_one_covariate(name, cell) for name, cell in answers.setting.items())
    return [
        " ".join([*(f"Here {note}" for note in structure.notes()), *effects, f"What follows is for {where}."])
    ]


def findings(answers: Answers) -> list[str]:
    sentences = [_choice(answers), *_covariates(answers), _figures(answers), _tail(answers), _prior(answers)]
    return list(filter(None, sentences))
