"""From a result to a report in a file."""

import dataclasses
import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from ..analysis.asked import as_texts
from ..analysis.compare import Comparison, compare
from ..data.data import Data, as_data, source_of
from ..errors import InputError, check_level, listing
from ..files import replacing, writable
from ..laws.covariate_values import CovariateValues, single_covariate_values
from ..laws.years.total import Total, year_behind
from ..laws.years.yearly import Yearly, notices_of_counts, source_of_year
from ..notices import held_back, issue
from ..posterior.fit import fit
from ..posterior.posterior import Posterior, code_of
from ..posterior.system import earliest, posterior_of
from ..posterior.years import AsDraws
from ..progress import progress
from . import findings, markup, page, plain, records, repeat
from .answers import Answers, failure_in_words
from .brief import Brief, with_measure
from .cautions import cautions
from .document import Document
from .figures import Figures
from .scope import rows_as_given
from .sections import document
from .unused import refuse_unused, with_used_setting

_RENDERERS = {".html": page.as_html, ".htm": page.as_html, ".md": markup.as_markdown, ".tex": markup.as_latex}
_SUFFIXES = (*_RENDERERS, ".csv", ".json")
_MOST_CAUSES = 8


def _file_of(data: Data | None) -> str:
    return "" if data is None else source_of(data).path


def checked_path(path: str | os.PathLike[str], data: Data | None) -> str:
    """The suffix of a path to which a report may be written."""
    writable(path, _file_of(data))
    if (suffix := Path(path).suffix.lower()) not in _SUFFIXES:
        raise InputError(f"The ending of {path} sets the report's format. Use {listing(_SUFFIXES, 'or')}.")
    return suffix


def _save(text: str, path: str | os.PathLike[str], data: Data | None) -> None:
    with replacing(path, _file_of(data)) as draft:
        draft.write_text(text, encoding="utf-8", errors="replace")


def of_posterior(post: Posterior, brief: Brief) -> Answers:
    return Answers(post, rows_as_given(post), with_used_setting(brief, [post]))


def of_comparison(found: Comparison, brief: Brief) -> Answers:
    best = found.posteriors[found.best]
    return Answers(best, rows_as_given(best), with_used_setting(brief, [*found.posteriors.values()]), found)


def _by_cause(data: Data, fitter: Callable[[Data], Posterior]) -> Posterior:
    if len(data.causes) > _MOST_CAUSES:
        raise InputError(f"There are {len(data.causes):,} causes. Merge them into {_MOST_CAUSES} or fewer.")
    return earliest({cause: fitter(data.for_cause(cause)) for cause in data.causes})


def of_data(data: Data, fitter: Callable[[Data], Posterior], brief: Brief) -> Answers:
    """The answers of a fit to some data; or, for lives with causes, of the system of a fit to each."""
    if len(data.causes) < 2:
        return of_posterior(fitter(data), brief)
    if data.measure == "losses":
        answers = of_posterior(fitter(data), brief)
        answers.gaps[""] = ["All perils are taken together. For one of them, use for_cause (--for-cause)."]
        return answers
    try:
        with held_back() as heard:
            system = _by_cause(data, fitter)
    except Exception as error:
        answers = of_posterior(fitter(data), brief)
        answers.gaps[""] = [failure_in_words("The analysis by cause", error)]
        return answers
    answers = Answers(system, data, with_used_setting(brief, [system]), fit_together=lambda: fitter(data))
    answers.hear(heard)
    return answers


def write(
    answers: Answers, paths: Sequence[str | os.PathLike[str]]
) -> tuple[list[str], Callable[[], dict[str, Any]]]:
    """Write a report to each path, and return what it found: in words, and a way to get it in figures."""
    suffixes = [checked_path(path, answers.data) for path in paths]
    figures = Figures(answers)

    def in_words() -> list[str]:
        return [*findings.findings(answers), *(f"Caution: {text}" for text in cautions(answers))]

    def record() -> dict[str, Any]:
        with held_back():
            return records.of_report(figures, in_words())

    def rendered(suffix: str, laid_out: Document | None) -> str:
        if laid_out and suffix in _RENDERERS:
            return _RENDERERS[suffix](laid_out)
        return markup.as_csv(figures) if suffix == ".csv" else records.as_json(record()) + "\n"

    with progress("Writing the report"), held_back():
        refuse_unused(answers)
        laid_out = document(answers) if _RENDERERS.keys() & suffixes else None
        texts = [rendered(suffix, laid_out) for suffix in suffixes]
        words = in_words()
    for text, path in zip(texts, paths):
        _save(text, path, answers.data)
    year = None if answers.given_year else answers.year
    issue(dict.fromkeys([*(notices_of_counts(year) if year else ()), *answers.heard]))
    return words, record


def _of_year(source: Yearly[Any] | Total[Any], brief: Brief) -> tuple[Answers, str] | None:
    """None where the parameters are known."""
    year, call = year_behind(source) if isinstance(source, Total) else (source, "")
    draws = source_of_year(year)
    if not isinstance(draws, AsDraws):
        return None
    answers = of_posterior(posterior_of(draws.fit, draws.population), brief)
    if answers.chosen_setting != (draws.population.covariates or None):
        brief.refuse(["setting"], "this year was made at other covariate values. Give these to yearly, as at")
    answers.given_year, answers.given_total = year, source if isinstance(source, Total) else None
    return answers, draws.call + call


def _answers_of(source: Any, path: str | os.PathLike[str], brief: Brief) -> tuple[Answers, str] | None:
    """The answers, and the code that gives their source."""
    if isinstance(source, Posterior):
        return of_posterior(source, brief), code_of(source)
    if isinstance(source, Comparison):
        return of_comparison(source, brief), repeat.call_of_comparison(source)
    if isinstance(source, Yearly | Total):
        return _of_year(source, brief)
    if isinstance(source, plain.Plain):
        return None
    checked_path(path, data := with_measure(as_data(source), brief))
    answers = of_data(data, lambda rows: fit(rows, seed=0), brief)
    answers.compare = lambda: compare(data, seed=0)
    return answers, "data"


def _write_plain(
    result: plain.Plain, path: str | os.PathLike[str], brief: Brief, arguments: Mapping[str, object]
) -> None:
    data = getattr(result, "data", None)
    suffix = checked_path(path, data)
    table = plain.table_of(result, brief)
    if suffix in _RENDERERS:
        text = _RENDERERS[suffix](plain.document(result, table, arguments))
    elif suffix == ".csv":
        text = markup.csv_rows([["", *table.columns], *table.itertuples()])
    else:
        notices = records.of_notices(getattr(result, "notices", ()))
        text = (
            records.as_json({"table": records.by_row(table), "notes": table.notes, "notices": notices}) + "\n"
        )
    _save(text, path, data)


def report(
    source: Any,
    path: str | os.PathLike[str],
    *,
    quantile: ArrayLike = (),
    at: ArrayLike = (),
    layer: ArrayLike = (),
    quantities: Sequence[str] = (),
    setting: CovariateValues | None = None,
    prob: float = 0.95,
    kind: str | None = None,
    years: float | None = None,
    horizon: float | None = None,
    until: float | None = None,
) -> Path:
    """Write the answers of an analysis to one file, with all that stands behind them, and return its path.

    A file already at the path is replaced only once the new one is whole, and never if it holds the data.
    An argument that the source has no use for is refused.

    Parameters
    ----------
    source
        The result of `fit`, `from_pymc`, `compare`, `earliest`, `yearly`, `total`, `thresholds` or
        `estimate`. Or data, which are fitted with no family and with seed 0, cause by cause if they are
        lives with causes.
    path
        Its ending sets the format: .html, .md, .tex (the tables alone), .csv or .json.
    quantile, at, layer, quantities
        What to report: quantiles; points at which to give the chance of exceeding; pairs of attachment and
        limit; and any others as texts, such as "tvar(0.99)". Without any, it gives those of the field.
    setting
        In a regression: the covariate values of the answers. Any left out get typical values; but with
        none at all, the yearly figures are of all the rows.
    prob
        The probability in each interval.
    kind
        The reader's field, where the data's roles do not tell it: "lives", "patients", "losses", "extremes"
        or "neutral".
    years
        The time in which the data's events came, where they have no `period`.
    horizon, until
        For the failures to come: the length of a period, and the age at which cover ends.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> post = bp.fit(bp.datasets.load("generator_fans"), "lomax", seed=1)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     text = bp.report(post, pathlib.Path(folder, "fans.md"), quantile=0.1).read_text(encoding="utf-8")
    >>> "B10 life" in text
    True
    """
    if isinstance(quantities, Mapping) and any(label != entry for label, entry in quantities.items()):
        raise InputError(
            'quantities must be texts here, without labels. Give a list, such as ["tvar(0.99)"].'
        )
    asked = as_texts(quantile, at, layer, quantities)
    year = {} if years is None else {"years": years}
    brief = Brief(asked, single_covariate_values(setting), check_level(prob), kind, horizon, until, year)
    every = {
        "quantities": asked, "setting": brief.setting, "prob": prob, "kind": kind, "years": years,
        "horizon": horizon, "until": until,
    }  # fmt: skip
    arguments = {name: every[name] for name in every if name in brief.given}
    found = _answers_of(source, path, brief)
    if found is None:
        _write_plain(source, path, brief, arguments)
        return Path(path)
    answers, call = found
    answers.brief = dataclasses.replace(answers.brief, command=repeat.call_of_report(call, arguments))
    write(answers, [path])
    return Path(path)
