"""The sections of a report, in order: the answers first, and then all that stands behind them."""

from collections.abc import Callable, Iterable, Iterator

from ..analysis.checks import notes_of_check
from ..checking.goodness import GoodnessOfFit
from ..checking.words import agreement_in_words, misfit_in_words
from ..data.data import Data, source_of
from ..data.overview import MOST_SKIPPED, Fact, file_facts, named, row_facts
from ..errors import listing
from ..posterior.posterior import fit_of
from . import digits, findings, method, pictures, repeat
from .answers import Answers
from .cautions import cautions, misses
from .document import Document, Element, Grid, Picture, Text
from .headline import BEYOND
from .questions import usual_horizon

_PERIODS = 6


def _first_screen(answers: Answers, picture: list[Picture]) -> Iterator[Element]:
    yield Text(findings.opening(answers))
    rows = [[answer.words, *answer.cells(answers.unit)] for answer in answers.headline]
    if rows:
        yield Grid("", ("", "Estimate", f"{100 * answers.prob:g}% interval"), rows, "lrr", is_headline=True)
    notes = []
    if any(answer.beyond for answer in answers.headline):
        notes.append(f"{BEYOND} This extrapolates beyond the data, and depends on the assumed distribution.")
    if any(answer.bound for answer in answers.headline):
        notes.append(f"A one-sided bound holds with probability {100 * answers.prob:g}%.")
    if notes:
        yield Text(" ".join(notes), "note")
    yield from (Text(text, "caution") for text in cautions(answers))
    yield from picture


def _forecast(answers: Answers, data: Data) -> Iterator[Element]:
    step, until, unit = usual_horizon(data, answers.brief), answers.brief.until, answers.unit
    table = answers.post.forecast(_PERIODS, step=step, until=until, prob=answers.prob)

    def cells(expected: float, lower: float, upper: float) -> list[str]:
        return [
            digits.amount(expected, (upper - lower) / 10 or None),
            digits.span(f"{lower:,.0f}", f"{upper:,.0f}"),
        ]

    rows = [
        [
            digits.span(digits.exact(row.end - step), digits.exact(row.end)),
            *cells(row.expected, row.lower, row.upper),
            *cells(row.total_expected, row.total_lower, row.total_upper),
        ]
        for row in table.itertuples()
    ]
    level = f"{100 * answers.prob:g}% interval"
    yield Grid(
        "", (f"{(unit or 'time').capitalize()} from now", "Expected", level, "In all", level), rows, "lrrrr"
    )
    cover = f" up to an age of {digits.exact(until, unit)}" if until else ""
    yield Text(
        f"These are the failures{cover} of the units now running, if each runs on. The prediction "
        "intervals cover both the uncertainty in the fit and the randomness of which units fail.",
        "note",
    )


def _verdict(answers: Answers, cause: str, found: GoodnessOfFit) -> str:
    if found.rejecting:
        return f"The fit is poor: {misfit_in_words(found)}."
    if cause in answers.checks and (missed := misses(answers, cause)):
        return f"Data simulated from the fit differ from the real ones in the {listing(missed)}."
    return agreement_in_words(found)


def _fit(answers: Answers, others: list[Picture]) -> Iterator[Element]:
    for cause, post in answers.parts.items():
        fit = fit_of(post)
        if fit.has_rows:
            yield Text((f"{cause}: " if cause else "") + _verdict(answers, cause, fit.goodness))
    notes = (note for check in answers.checks.values() for note in notes_of_check(check))
    yield from (Text(note, "note") for note in dict.fromkeys(notes))
    yield from others


def _column_facts(answers: Answers, data: Data) -> Iterator[Fact]:
    used = list(answers.fit.law.structure.covariates()) if answers.fit.has_law else []
    spare = [name for name in data.covariates if name not in used]
    for label, names in (("Covariates", used), ("Columns not used", spare)):
        if names:
            yield label, named(names)


def about_data(data: Data, columns: Iterable[Fact] = ()) -> Iterator[Element]:
    yield Grid("", (), [*file_facts(data), *columns, *row_facts(data)], "ll")
    yield from (Text(note, "note") for note in source_of(data).notes)
    if skipped := list(data.skipped.items()):
        caption = "The skipped rows"
        if len(skipped) > MOST_SKIPPED:
            caption = f"The first {MOST_SKIPPED} skipped rows; JSON output lists all"
        yield Grid(
            caption, ("Line", "Reason"), [(str(line), why) for line, why in skipped[:MOST_SKIPPED]], "ll"
        )


def to_repeat(command: str, seeds: Iterable[int], versions: dict[str, str]) -> Iterator[Element]:
    yield Text(command, "code")
    listed = ", ".join(map(str, dict.fromkeys(seeds)))
    rows = [("Seed", listed)] if listed else []
    rows.append(("Versions", ", ".join(f"{name} {number}" for name, number in versions.items())))
    yield Grid("", (), rows, "ll")


def document(answers: Answers) -> Document:
    data, found, shown = answers.data, answers.comparison, list[Picture]()
    posteriors = list(answers.parts.values())
    is_counted = any(answer.question.form == "count" for answer in answers.headline)
    with answers.attempt("The pictures", "fit"):
        shown += pictures.of_the_fit(answers)
    parts: list[tuple[str, str, Callable[[], Iterable[Element]]]] = [
        ("Failures to come", "forecast", lambda: _forecast(answers, data) if data and is_counted else ()),
        ("How well it fits", "fit", lambda: _fit(answers, shown[1:])),
        (
            "How the data were read",
            "data",
            lambda: about_data(data, _column_facts(answers, data)) if data else (),
        ),
        ("The method", "method", lambda: method.model(answers)),
        ("The comparison", "comparison", lambda: method.comparison(answers, found) if found else ()),
        ("The priors", "priors", lambda: method.priors(answers)),
        ("Diagnostics", "diagnostics", lambda: method.diagnostics(answers)),
    ]
    sections: dict[str, list[Element]] = {}
    for heading, key, blocks in parts:
        sections[heading] = []
        with answers.attempt("The rest of this section", key):
            sections[heading].extend(blocks())
        sections[heading] += (Text(gap, "note") for gap in answers.gaps.get(key, ()))
    # The first screen is written last, so that it has every caution that the rest met.
    first = [*_first_screen(answers, shown[:1]), *(Text(gap, "note") for gap in answers.gaps.get("", ()))]
    versions = repeat.versions(posteriors, found is not None)
    sections["To make this report again"] = list(
        to_repeat(answers.brief.command, (post.seed for post in posteriors), versions)
    )
    return Document(
        findings.title(answers),
        {"": first} | {heading: blocks for heading, blocks in sections.items() if blocks},
    )
