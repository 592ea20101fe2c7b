"""What each section of a report holds."""

import functools
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..families.registry import get_family
from . import digits, findings
from .answers import Answers
from .document import Block, Document, Grid, Picture, Text

_MOST_SKIPPED = 30
_PANEL = (4.6, 3.2)


def _data(found: Answers) -> Iterator[Block]:
    data, source = found.post.data, found.post.data._source
    rows = [("File", Path(source.file).name)] * bool(source.file)
    rows += [("Rows read", f"{source.size:,}")]
    rows += [
        (f"Column for {role.replace('_', ' ')}", name)
        for role, name in sorted(source.columns.items(), key=lambda item: item[0] != "value")
    ]
    spare = [] if source.covariates is None else list(source.covariates.columns)
    used = getattr(getattr(found.post._law._family, "design", None), "table", ())
    for label, names in (
        ("Covariates", list(used)),
        ("Columns not used", [name for name in spare if name not in used]),
    ):
        rows += [(label, ", ".join(names[:20]))] * bool(names)
    rows += [(f"Units {kind}", f"{units:,}") for kind, units in data.kinds.items()]
    for side, bounds, none in (
        ("below", data.truncated_below, 0),
        ("above", data.truncated_above, float("inf")),
    ):
        if (given := bounds[bounds != none]).size:
            rows.append(
                (
                    f"Truncated {side}",
                    f"at {bounds[0]:,g}"
                    if (bounds == bounds[0]).all()
                    else f"{given.size:,} rows, from {given.min():,g} to {given.max():,g}",
                )
            )
    rows += [("Rounded to", f"{data.resolution:g}")] if data.resolution else []
    rows += (
        [("Withdrawn at failures", f"{data.removals.sum():,} of the censored units")]
        if data.removals is not None
        else []
    )
    unused = source.size - int(np.count_nonzero(np.bincount(data._rows.origin)))
    rows += [("Rows under the threshold, or of no units", f"{unused:,}")] * (unused > 0)
    yield Grid(
        "", (), [*rows, ("Bad rows skipped", f"{len(data.skipped):,}" if data.skipped else "none")], "ll"
    )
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


def _estimates(found: Answers) -> Iterator[Block]:
    post, level = found.post, f"{100 * found.prob:g}%"

    def cells(label: str) -> list[str]:
        draws = found.draws[label]
        return [
            digits.median(draws),
            digits.interval(draws, found.prob),
            digits.mean(draws),
            digits.shown(found.mle(label)),
        ]

    def profile(name: str) -> str:
        ends = (
            [digits.shown(found.classical.loc[name, side]) for side in ("lower", "upper")]
            if found.estimate
            else "––"
        )
        return "–" if ends[0] == "–" else " to ".join(ends)

    names = (*post.parameters, *post._reported)
    header = ("Median", f"{level} HPD", "Mean", "MLE")
    shown = [
        label
        for label in found.calls
        if label not in names
        and (label in found.asked or label != "tail_index" or found.draws[label].prob_infinite < 0.99)
    ]
    yield Grid(
        "Quantities",
        ("", *header),
        [[findings.phrase(label, found.calls[label]), *cells(label)] for label in shown],
        "lrrrr",
    )
    yield Grid(
        f"Parameters of {post.family}, {get_family(post.family).formula}",
        ("", *header, f"{level} profile"),
        [[name, *cells(name), profile(name)] for name in names],
        "lrrrrr",
    )
    notes = [
        "Digits follow the Monte Carlo error. An HPD interval is the shortest that holds its "
        "probability. MLE is the maximum likelihood estimate."
    ]
    notes += [f"{name} is fixed at {value:g}." for name, value in post.fixed.items()]
    notes += ["A mean is called unstable where a few extreme draws decide it."] * any(
        cells(label)[2] == "unstable" for label in found.calls
    )
    notes += found.estimate.notes if found.estimate else ["This model has no maximum likelihood estimate."]
    yield Text(" ".join(notes), "note")
    if found.rivals:
        labels = list(next(iter(found.rivals.values())))
        each = {found.comparison.best if found.comparison else "": found.draws, **found.rivals}
        rows = [
            [
                findings.phrase(label, found.calls[label]),
                *(digits.median(draws[label]) for draws in each.values()),
            ]
            for label in labels
        ]
        yield Grid(
            "Medians under the families that predict about as well", ("", *each), rows, "l" + "r" * len(each)
        )


def _plot(name: str, *args: Any, **options: Any) -> Any:
    """A drawing that imports Matplotlib only if it is made."""

    def draw(axes: Any) -> None:
        from . import plot

        getattr(plot, name)(*args, **{"axes" if name == "marginals" else "ax": axes}, **options)

    return draw


def _fit(found: Answers) -> Iterator[Block]:
    post = found.post
    banded = functools.partial(_plot, at=found.setting, prob=found.prob)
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
    for name in post.parameters:
        caption = (
            f"The posterior and the prior of {name}. The more alike they are, the less the data have said."
        )
        yield Picture(caption, _plot("marginals", post, name, prob=found.prob), (_PANEL[0], 2.4))
    yield from (Text(note, "note") for note in found.check._notes)


def _comparison(found: Answers) -> Iterator[Block]:
    assert found.comparison is not None
    table = found.comparison.table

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
    notes = [*found.comparison._remarks, *(f"{name}: {note}" for name, note in table["note"].items() if note)]
    yield from (Text(note, "note") for note in notes)
    ranked = table["elpd"].notna().sum()
    yield Picture(
        "Each family's score behind the best, with two standard errors.",
        _plot("comparison", found.comparison),
        (_PANEL[0], 1 + 0.27 * ranked),
    )


def _sensitivity(found: Answers) -> Iterator[Block]:
    result = found.sensitivity
    rows = [
        [
            findings.phrase(label, found.calls[label]),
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
    for label in dict.fromkeys(
        shifts[[label for label in labels if label in shifts]].idxmax()
        for labels in (found.asked, found.post.parameters)
        if set(labels) & set(shifts.index)
    ):
        caption = f"Median and HPD interval of {findings.phrases(found, [label])} under each prior."
        yield Picture(
            caption, _plot("sensitivity", result, label), (_PANEL[0], 1 + 0.27 * (1 + len(result.priors)))
        )


def _method(found: Answers) -> Iterator[Block]:
    post, diagnostics = found.post, found.post.diagnostics
    rows = [(f"Prior of {name}", text) for name, text in post._target.prior.texts(digits=4).items()]
    rows += [("Sampling", f"{diagnostics}. {'All checks passed.' if diagnostics.ok else 'A check failed.'}")]
    rows += (
        [("Log evidence", f"{post.log_evidence:.3f} ± {diagnostics.log_evidence_error:.3f}")]
        if post.log_evidence is not None
        else []
    )
    rows += [
        ("Seed", str(post.seed)),
        ("Versions", ", ".join(f"{name} {version}" for name, version in found.versions.items())),
    ]
    yield Grid("", (), rows, "ll")
    yield Text("To repeat it:")
    yield Text(found.command, "code")


def document(found: Answers) -> Document:
    parts = {
        "Findings": [
            *map(Text, findings.findings(found)),
            *(Text(text, "caution") for text in findings.cautions(found)),
        ],
        "How the data were read": _data(found),
        "Estimates and HPD intervals": _estimates(found),
        "The fit": _fit(found),
        **({"The comparison": _comparison(found)} if found.comparison else {}),
        "Prior sensitivity": _sensitivity(found),
        "Priors, diagnostics and versions": _method(found),
    }
    return Document(
        f"Bayesian analysis of {found.post.data.name}",
        {title: list(blocks) for title, blocks in parts.items()},
    )
