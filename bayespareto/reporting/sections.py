"""What each section of a report holds."""

import functools
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from ..analysis.checks import caveats
from ..analysis.compare import remarks
from ..data.data import source_of
from ..data.overview import Fact, file_facts, named, row_facts
from ..posterior.law_draws import fit_of
from . import digits, findings
from .answers import Answers
from .cautions import cautions
from .document import Block, Document, Grid, Picture, Text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_SKIPPED = 30
_MOST_MARGINALS = 8
_PANEL = (4.6, 3.2)


def _column_facts(answers: Answers) -> Iterator[Fact]:
    used = list(answers.fit.law.structure.covariates()) if answers.fit.has_law else []
    spare = [name for name in answers.post.data.covariates if name not in used]
    for label, names in (("Covariates", used), ("Columns not used", spare)):
        if names:
            yield label, named(names)


def _data(answers: Answers) -> Iterator[Block]:
    data, source = answers.post.data, source_of(answers.post.data)
    yield Grid("", (), [*file_facts(data), *_column_facts(answers), *row_facts(data)], "ll")
    yield from (Text(note, "note") for note in source.notes)
    if skipped := list(data.skipped.items()):
        caption = (
            "The skipped rows"
            if len(skipped) <= _MOST_SKIPPED
            else f"The first {_MOST_SKIPPED} skipped rows; JSON output lists all"
        )
        yield Grid(
            caption, ("Line", "Reason"), [(str(line), why) for line, why in skipped[:_MOST_SKIPPED]], "ll"
        )


def _figures(answers: Answers, label: str) -> list[str]:
    draws = answers.draws[label]
    return [
        digits.median(draws),
        digits.interval(draws, answers.prob),
        digits.mean(draws),
        digits.shown(answers.mle(label)),
    ]


def _profile(answers: Answers, name: str) -> str:
    if "lower" not in answers.classical or np.isnan(answers.classical.loc[name, "lower"]):
        return "–"
    return " to ".join(digits.shown(answers.classical.loc[name, side]) for side in ("lower", "upper"))


def _notes_on_estimates(answers: Answers) -> Iterator[str]:
    yield "Digits follow the Monte Carlo error. An HPD interval is the shortest that holds its probability."
    yield from (f"{name} is fixed at {value:g}." for name, value in answers.post.fixed.items())
    if any(digits.mean(draws) == digits.UNSTABLE for draws in answers.draws.values()):
        yield "A mean is called unstable where a few extreme draws decide it."
    if answers.fit.variables:
        yield from answers.fit.notes()
    else:
        yield "MLE is the maximum likelihood estimate."
        yield from (
            answers.estimate.notes if answers.estimate else ["This model has no maximum likelihood estimate."]
        )


def _rivals(answers: Answers, best: str) -> Grid:
    families = {best: answers.draws, **answers.rivals}
    rows = [
        [
            findings.phrase(label, answers.calls[label]),
            *(digits.median(draws[label]) for draws in families.values()),
        ]
        for label in next(iter(answers.rivals.values()))
    ]
    caption = "Medians under the families that predict about as well"
    return Grid(caption, ("", *families), rows, "l" + "r" * len(families))


def _estimates(answers: Answers) -> Iterator[Block]:
    level, is_own = f"{100 * answers.prob:g}%", bool(answers.fit.variables)
    header = ("", "Median", f"{level} HPD", "Mean", "MLE")[: 4 if is_own else 5]
    quantities = [label for label in answers.calls if label not in answers.parameters]
    is_unasked = "tail_index" in quantities and "tail_index" not in answers.asked
    if is_unasked and answers.draws["tail_index"].prob_infinite >= findings.LIGHT_TAIL:
        quantities.remove("tail_index")
    rows = [[findings.phrase(label, answers.calls[label]), *_figures(answers, label)] for label in quantities]
    if rows:
        yield Grid("Quantities", header, [row[: len(header)] for row in rows], "lrrrr"[: len(header)])
    rows = [[name, *_figures(answers, name), _profile(answers, name)] for name in answers.parameters]
    if is_own:
        yield Grid("Variables of the model", header, [row[: len(header)] for row in rows], "lrrr")
    else:
        family = answers.fit.law.structure.row_family
        yield Grid(
            f"Parameters of {family.name}, {family.formula}", (*header, f"{level} profile"), rows, "lrrrrr"
        )
    yield Text(" ".join(_notes_on_estimates(answers)), "note")
    if answers.comparison and answers.rivals:
        yield _rivals(answers, answers.comparison.best)


def _plot(name: str, *args: object, **options: object) -> Callable[["Axes"], None]:
    """A drawing that imports Matplotlib only if it is made."""

    def draw(axes: "Axes") -> None:
        from . import plot

        getattr(plot, name)(*args, **{"axes" if name == "marginals" else "ax": axes}, **options)

    return draw


def _against_the_data(answers: Answers) -> Iterator[Block]:
    post = answers.post
    banded = functools.partial(_plot, at=answers.setting, prob=answers.prob)
    yield Picture(
        "Survival, with a pointwise equal-tailed band. Any data should mostly keep inside it.",
        banded("survival", post),
        _PANEL,
    )
    yield Picture(
        "The same on log scales, where a Pareto tail is a straight line.",
        banded("survival", post, log=True),
        _PANEL,
    )
    yield Picture(
        "The data's quantiles against the fit's. They agree along the dashed line.",
        banded("qq", post, at=None),
        _PANEL,
    )
    yield Picture(
        "The hazard: the rate of ending among the units that reach each value.",
        banded("hazard", post),
        _PANEL,
    )


def _fit(answers: Answers) -> Iterator[Block]:
    post = answers.post
    if answers.check:
        yield from _against_the_data(answers)
    for name in post.parameters[:_MOST_MARGINALS] if answers.fit.variables else post.parameters:
        caption = f"The posterior of {name}."
        if name in answers.fit.model.prior.marginals:
            caption += " The more it is like its prior, which is dashed, the less the data have said."
        yield Picture(caption, _plot("marginals", post, name, prob=answers.prob), (_PANEL[0], 2.4))
    if answers.check:
        yield from (Text(note, "note") for note in caveats(answers.check))


def _comparison(answers: Answers) -> Iterator[Block]:
    assert answers.comparison is not None
    table = answers.comparison.table

    def fixed(value: float, places: int = 1) -> str:
        return f"{value:z,.{places}f}".replace("-", "−") if abs(value) < float("inf") else "–"

    rows = [
        [
            name,
            fixed(row.elpd),
            f"{fixed(row.elpd_diff)} ± {fixed(row.diff_se)}" if row.diff_se > 0 else "–",
            fixed(row.weight, 2),
            fixed(row.log_evidence),
            fixed(row.aic),
        ]
        for name, row in table.iterrows()
    ]
    yield Grid(
        "Families by leave-one-out prediction (elpd), best first",
        ("", "elpd", "Difference", "Weight", "Log evidence", "AIC"),
        rows,
        "lrrrrr",
    )
    yield from (Text(note, "note") for note in remarks(answers.comparison))
    ranked = table["elpd"].notna().sum()
    yield Picture(
        "Each family's score behind the best, with two standard errors.",
        _plot("comparison", answers.comparison),
        (_PANEL[0], 1 + 0.27 * ranked),
    )


def _sensitivity(answers: Answers) -> Iterator[Block]:
    result = answers.sensitivity
    assert result is not None
    rows = [
        [
            findings.phrase(label, answers.calls[label]),
            " to ".join(
                digits.shown(end, (row.highest - row.lowest) / 10) for end in (row.lowest, row.highest)
            ),
            f"{abs(row.largest_shift):.1f}",
            row.verdict,
        ]
        for label, row in result.summary().iterrows()
    ]
    yield Grid(
        f"What {len(result.priors)} other priors do",
        ("", "Range of medians", "Shift", "Verdict"),
        rows,
        "lrrl",
    )
    yield Text(
        "The other priors are 2 and 0.7 times as wide, or have one parameter moved by a standard "
        "deviation. Shift is the largest move of the median, in posterior standard deviations.",
        "note",
    )
    shifts = result.summary()["largest_shift"].abs()
    candidates = (
        shifts[[label for label in kind if label in shifts]]
        for kind in (answers.asked, answers.post.parameters)
    )
    for label in dict.fromkeys(
        own.idxmax() for own in candidates if len(own)
    ):  # of each kind, what moves most
        caption = f"Median and HPD interval of {findings.phrases(answers, [label])} under each prior."
        yield Picture(
            caption, _plot("sensitivity", result, label), (_PANEL[0], 1 + 0.27 * (1 + len(result.priors)))
        )


def _method(answers: Answers) -> Iterator[Block]:
    post, diagnostics = answers.post, answers.post.diagnostics
    rows = [(f"Prior of {name}", text) for name, text in fit_of(post).model.prior.texts(digits=4).items()]
    rows += [("Sampling", f"{diagnostics}. {'All checks passed.' if diagnostics.ok else 'A check failed.'}")]
    rows += (
        [("Log evidence", f"{answers.fit.sample.log_evidence:.3f} ± {diagnostics.log_evidence_error:.3f}")]
        if answers.fit.sample.log_evidence is not None
        else []
    )
    rows += [
        ("Seed", str(post.seed)),
        ("Versions", ", ".join(f"{name} {version}" for name, version in answers.versions.items())),
    ]
    yield Grid("", (), rows, "ll")
    yield Text("To repeat it:")
    yield Text(answers.command, "code")


def document(answers: Answers) -> Document:
    has_other_priors = answers.sensitivity and answers.sensitivity.priors
    parts = {
        "Findings": [
            *map(Text, findings.findings(answers)),
            *(Text(text, "caution") for text in cautions(answers)),
        ],
        **({"How the data were read": _data(answers)} if answers.fit.has_data else {}),
        "Estimates and HPD intervals": _estimates(answers),
        "The fit": _fit(answers),
        **({"The comparison": _comparison(answers)} if answers.comparison else {}),
        **({"Prior sensitivity": _sensitivity(answers)} if has_other_priors else {}),
        "Priors, diagnostics and versions": _method(answers),
    }
    return Document(
        f"Bayesian analysis of {answers.fit.subject}",
        {title: list(blocks) for title, blocks in parts.items()},
    )
