"""A report as Markdown, as LaTeX tables, and as CSV. In each, text from a file stays text."""

import csv
import io
import math
import re
from collections.abc import Iterable, Sequence

import pandas as pd

from .. import latex
from ..display import Table, printable
from ..posterior.posterior import causes_of
from .document import Document, Element, Grid, Picture, Text
from .figures import Figures

_ENTITIES = {"&": "&amp;", "<": "&lt;", ">": "&gt;"}


def _line(text: str) -> str:
    return " ".join(printable(text).split())


def _markdown(text: str) -> str:
    # An underscore inside a word is no emphasis; a colon, an at sign or "www." would start a link.
    marked = re.sub(
        r"[\\`*\[\]|#~$@!]|(?<![^\W_])_|_(?![^\W_])|:(?=//)|(?<=www)\.|^[-+]|(?<=^\d)[.)](?= )",
        r"\\\g<0>",
        _line(text),
    )
    return re.sub("[&<>]", lambda match: _ENTITIES[match[0]], marked)


def _markdown_block(block: Element) -> str:
    if isinstance(block, Picture):
        return ""
    if isinstance(block, Grid):
        rule = ["---:" if side == "r" else "---" for side in block.align]
        rows = [
            map(_markdown, block.header or [""] * len(rule)),
            rule,
            *(map(_markdown, row) for row in block.rows),
        ]
        caption = f"**{_markdown(block.caption)}**\n\n" if block.caption else ""
        return caption + "\n".join(f"| {' | '.join(row)} |" for row in rows)
    if block.kind == "code":
        fence = "`" * max(3, *(len(run) + 1 for run in re.findall("`*", block.text)))
        return f"{fence}\n{printable(block.text)}\n{fence}"
    opening = "> **Caution.** " if block.kind == "caution" else ""
    return opening + _markdown(block.text)


def as_markdown(document: Document) -> str:
    """The text and the tables. Pictures are for HTML alone."""
    parts = [f"# {_markdown(document.title)}"]
    for heading, blocks in document.sections.items():
        if texts := list(filter(None, map(_markdown_block, blocks))):
            parts += [f"## {heading}", *texts] if heading else texts
    return "\n\n".join(parts) + "\n"


def latex_tables(grids: Iterable[Grid]) -> str:
    return latex.document(
        latex.table(grid.caption, grid.align, [latex.row(grid.header)], map(latex.row, grid.rows))
        for grid in grids
    )


def as_latex(document: Document) -> str:
    """The tables of results, under any cautions as comments."""
    blocks = [block for section in document.sections.values() for block in section]
    cautions = (block.text for block in blocks if isinstance(block, Text) and block.kind == "caution")
    grids = (block for block in blocks if isinstance(block, Grid) and "r" in block.align)
    tables = latex_tables(
        grid._replace(caption=f"{document.title}. {grid.caption}".strip()) for grid in grids
    )
    return "".join(f"% Caution: {latex.escaped(text)}\n" for text in cautions) + tables


def _cell(value: object) -> object:
    """A spreadsheet would run text that starts with one of these signs, so it gets an apostrophe."""
    if not isinstance(value, str):
        return "" if isinstance(value, float) and math.isnan(value) else value
    return re.sub(r"(^|[;,])(?=[\s\"]*[-=+@])", r"\1'", _line(value))


def csv_rows(rows: Iterable[Sequence[object]]) -> str:
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(map(_cell, row) for row in rows)
    return buffer.getvalue()


def as_csv(figures: Figures) -> str:
    """A row for each parameter and quantity, with every digit; and then the report's other answers."""
    answers, is_system = figures.answers, bool(causes_of(figures.answers.post))
    table = figures.table if figures.has_table else Table(columns=["median"])
    families = [
        (figures.single if label in figures.parameters else figures.post).family for label in table.index
    ]
    others = [answer for answer in answers.headline if is_system or answer.question.label not in table.index]
    families += ["earliest" if is_system else answers.post.family] * len(others)
    if others:
        records = [answer.record() for answer in others]
        figures_of = [{key: row[key] for key in ("median", "lower", "upper", "mean")} for row in records]
        table = pd.concat(
            [table, pd.DataFrame(figures_of, index=[answer.question.label for answer in others])]
        )
    rows = (
        [answers.fit.model.subject, name, label, answers.prob, *row]
        for name, (label, row) in zip(families, table.iterrows())
    )
    return csv_rows([["variable", "family", "quantity", "prob", *table.columns], *rows])
