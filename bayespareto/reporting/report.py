"""From a result to a report in a file."""

import os
from collections.abc import Sequence
from pathlib import Path

from numpy.typing import ArrayLike

from ..analysis.asked import as_texts
from ..analysis.compare import Comparison, compare
from ..data.data import Data, as_data, source_of
from ..errors import InputError, check_level, listing
from ..files import replacing, writable
from ..laws.settings import Setting, one_setting
from ..notices import held_back, issue
from ..posterior.law_draws import fit_of
from ..posterior.posterior import Posterior
from ..progress import progress
from . import findings, markup, page, records
from .answers import Answers, gather
from .cautions import cautions
from .sections import document

_RENDERERS = {".html": page.as_html, ".htm": page.as_html, ".md": markup.as_markdown, ".tex": markup.as_latex}
_SUFFIXES = (*_RENDERERS, ".csv", ".json")


def _file_of(data: Data | None) -> str:
    return "" if data is None else source_of(data).path


def checked_path(path: str | os.PathLike[str], data: Data | None) -> str:
    """The suffix of a path to which a report may be written."""
    writable(path, _file_of(data))
    if (suffix := Path(path).suffix.lower()) not in _SUFFIXES:
        raise InputError(f"The ending of {path} sets the report's format. Use {listing(_SUFFIXES, 'or')}.")
    return suffix


def write(
    source: Posterior | Comparison,
    path: str | os.PathLike[str],
    asked: Sequence[str],
    setting: Setting | None,
    prob: float,
    command: str = "",
) -> tuple[Answers, list[str]]:
    """Write a report, and return what it found, in figures and in words."""
    post = source if isinstance(source, Posterior) else source.posteriors[source.best]
    data = post.data if fit_of(post).has_data else None
    suffix = checked_path(path, data)
    with progress("Writing the report"), held_back() as doubts:
        found = gather(source, asked, setting, prob, command)
        words = [*findings.findings(found), *(f"Caution: {text}" for text in cautions(found))]
        if suffix in _RENDERERS:
            text = _RENDERERS[suffix](document(found))
        else:
            text = (
                markup.as_csv(found)
                if suffix == ".csv"
                else records.as_json(records.of_report(found, words)) + "\n"
            )
    with replacing(path, _file_of(data)) as draft:
        draft.write_text(text, encoding="utf-8", errors="replace")
    issue(dict.fromkeys(found.doubts + doubts))
    return found, words


def report(
    source: Posterior | Comparison | Data | ArrayLike,
    path: str | os.PathLike[str],
    *,
    quantile: ArrayLike = (),
    at: ArrayLike = (),
    layer: ArrayLike = (),
    quantities: Sequence[str] = (),
    setting: Setting | None = None,
    prob: float = 0.95,
) -> Path:
    """Write the findings, HPD tables, pictures and checks of an analysis to one file, and return its path.

    A file already at the path is replaced only once the new one is whole, and never if it holds the data.

    Parameters
    ----------
    source
        The result of `fit`, `from_pymc` or `compare`; or data, on which the usual families are compared
        with seed 0.
    path
        Its ending sets the format: .html, .md, .tex (the tables alone), .csv or .json.
    quantile, at, layer, quantities
        What to report: quantiles; points at which to give the chance of exceeding; pairs of attachment and
        limit; and any others as texts, such as "tvar(0.99)". Without any, a usual set is given.
    setting
        In a regression: the covariates at which the quantities are given. Any left out get middling values.
    prob
        The probability in each interval.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> post = bp.fit(bp.datasets.load("generator_fans"), "lomax", seed=1)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     text = bp.report(post, pathlib.Path(folder, "fans.md"), quantile=0.1).read_text(encoding="utf-8")
    >>> "The 10% quantile is" in text
    True
    """
    asked, prob = as_texts(quantile, at, layer, quantities), check_level(prob)
    if not isinstance(source, Posterior | Comparison):
        checked_path(path, data := as_data(source))
        source = compare(data, seed=0)
    write(source, path, asked, one_setting(setting), prob)
    return Path(path)
