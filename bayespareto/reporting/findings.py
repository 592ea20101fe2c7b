"""A report's findings, in plain sentences."""

import numpy as np

from ..analysis.asked import Call
from ..analysis.sensitivity import CONFLICT, SENSITIVE, SETTLED
from ..errors import listing
from ..families.regressed import Regressed
from . import digits
from .answers import Answers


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


def phrases(found: Answers, labels: list[str]) -> str:
    names = found.post.parameters
    return listing(
        label if label in names else f"the {phrase(label, found.calls[label])}" for label in labels
    )


def _choice(found: Answers) -> str:
    post, comparison = found.post, found.comparison
    if comparison is None:
        return f"The {post.family} family was fitted to {post.data.name}: {post.data._described()}."
    return (
        f"{len(comparison.table)} "
        f"{'models' if any(p.formula for p in comparison.posteriors.values()) else 'families'} were "
        f"tried on {post.data.name}: {post.data._described()}. "
        f"{comparison.verdict} The figures below are for {comparison.best}."
    )


def _figures(found: Answers) -> str:
    sentences: list[str] = []
    for label in found.asked:
        draws, kind = found.draws[label], "" if sentences else f"{100 * found.prob:g}% HPD interval "
        sentences.append(
            f"The {phrase(label, found.calls[label])} is {digits.median(draws)} "
            f"({kind}{digits.interval(draws, found.prob)})."
        )
    above = [call.above for call in found.calls.values() if call.above is not None]
    return " ".join(
        [*(f"The figures describe values of {u:,g} and more, as the data do." for u in above[:1]), *sentences]
    )


def _tail(found: Answers) -> str:
    index = found.draws["tail_index"]
    if index.prob_infinite > 0.99:
        return "In this fit the tail is lighter than any power law, so the mean and the variance exist."
    no_mean, no_variance = (float(index.weights @ (index.values <= order)) for order in (1, 2))
    opening = f"The tail index is {digits.median(index)} ({digits.interval(index, found.prob)})."
    if no_mean >= 0.005:
        return (
            f"{opening} With probability {digits.percent(no_mean)} it is 1 or less and the mean is infinite, "
            "so rely on quantiles."
        )
    return opening + f" With probability {digits.percent(no_variance)} the variance is infinite." * (
        no_variance >= 0.005
    )


def _prior(found: Answers) -> str:
    if any("leans on its prior" in note for note in found.post.diagnostics.notes):
        return "The data are too few to settle any of this without the prior."
    wordings = {
        SETTLED: "The data settle {}: other priors change little.",
        SENSITIVE: "The prior has a real say in {}.",
        CONFLICT: "The prior conflicts with the data, and pulls on {}.",
    }
    verdicts = {
        label: verdict
        for label, verdict in found.sensitivity.verdicts.items()
        if label in (*found.asked, "tail_index")
    }
    groups = {verdict: [label for label in verdicts if verdicts[label] == verdict] for verdict in wordings}
    if len(groups[SETTLED]) == len(verdicts):
        return wordings[SETTLED].format("all of these")
    return " ".join(
        wordings[verdict].format(phrases(found, labels)) for verdict, labels in groups.items() if labels
    )


def _covariates(found: Answers) -> list[str]:
    if not isinstance(family := found.post._law._family, Regressed):
        return []

    def value(name: str) -> str:
        return f"{digits.median(found.draws[name])} ({digits.interval(found.draws[name], found.prob)})"

    effects = [
        f"The coefficient of {s.coefficient.name} is {value(s.coefficient.name)}."
        for s in family.design.slopes[:6]
        if s.coefficient.name in found.draws
    ]
    effects += [
        f"The effects of {g.label} have a standard deviation of {value(g.spread.name)}."
        for g in family.design.groupings
        if g.spread.name in found.draws
    ]
    where = listing(
        f"a new {name}" if x is None else f"{name} = {x:g}" if isinstance(x, float) else f"{name} = {x}"
        for name, x in (found.setting or {}).items()
    )
    return [
        " ".join([*(f"Here {note}" for note in family.notes()), *effects, f"What follows is for {where}."])
    ]


def findings(found: Answers) -> list[str]:
    return [_choice(found), *_covariates(found), _figures(found), _tail(found), _prior(found)]


def cautions(found: Answers) -> list[str]:
    """The warnings that change how the findings should be read."""
    post, data = found.post, found.post.data
    said = [*post.diagnostics.problems, *post.diagnostics.notes, *found.doubts]
    said += [note for note in data._source.notes if " may tell of " in note]
    if skipped := len(data.skipped):
        said.append(
            f"{skipped:,} bad row{'s were' if skipped > 1 else ' was'} skipped. "
            "The figures assume that nothing is lost by that."
        )
    if (
        found.comparison
        and (out := list(found.comparison.table.index[found.comparison.table["elpd"].isna()]))[1:]
    ):
        reason = found.comparison.table.loc[out[0], "note"].removeprefix("Not ranked. ")
        said.append(f"{listing(out)} could not be ranked. For {out[0]}: {reason}")
    largest = data._recorded.max()

    def reach(label: str) -> float:
        call = found.calls[label]
        return (
            found.draws[label].median
            if call.name in ("quantile", "tvar")
            else sum(call.args)
            if call.name in ("sf", "layer")
            else 0
        )

    if beyond := [label for label in found.asked if reach(label) > 1.2 * largest]:
        said.append(
            f"The data end at {digits.shown(largest, digits=4)}. Beyond that, "
            f"{phrases(found, beyond)} can only follow the shape of the family."
        )

    def disputed(label: str) -> bool:
        lower, upper = found.draws[label].interval(0.8)
        return any(
            not lower <= rival[label].median <= upper for rival in found.rivals.values() if label in rival
        )

    if differing := [label for label in found.asked if disputed(label)]:
        said.append(
            f"Families that predict about as well disagree on {phrases(found, differing)}, "
            "so the intervals understate the doubt there."
        )
    # A value that was rounded onto the truncation bound is no failure of the family.
    on_bound = data._recorded.min() == data.truncated_below.min()
    if missed := [name for name in found.check.missed if not (name == "smallest" and on_bound)]:
        names = listing(
            f"{name} value"
            if name in ("smallest", "median", "largest")
            else f"{name} point"
            if "%" in name
            else f"number {name}"
            for name in missed
        )
        said.append(
            f"Data simulated from the fit differ from the real data in the {names}: "
            "the family fits poorly there."
        )
    if not np.all(data.truncated_above == np.inf):
        said.append("The data are truncated above, and the figures extend the family past that bound.")
    return said
