"""A report as Markdown, as LaTeX tables, and as CSV. In each, text from a file stays text."""

import csv
import io
import re
from collections.abc import Sequence
from typing import Any

from ..display import printable
from .answers import Answers
from .document import Block, Document, Grid, Picture

_ENTITIES = {"&": "&amp;", "<": "&lt;", ">": "&gt;"}
_LATEX = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"}, "\\": r"\textbackslash{}", "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}", "<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}",
    "]": "{]}", "*": "{*}", "∞": r"$\infty$", "−": "$-$", "–": "--", "±": r"$\pm$", "→": r"$\to$",
    "≥": r"$\ge$", "≤": r"$\le$", "Φ": r"$\Phi$",
}  # fmt: skip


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


def _markdown_block(block: Block) -> str:
    if isinstance(block, Picture):
        return ""
    if isinstance(block, Grid):
        rule = ["---:" if side == "r" else "---" for side in block.align]
        rows = [
            map(_markdown, block.header or [""] * len(rule)),
            rule,
            *(map(_markdown, row) for row in block.rows),
        ]
        return f"**{_markdown(block.caption)}**\n\n" * bool(block.caption) + "\n".join(
            f"| {' | '.join(row)} |" for row in rows
        )
    if block.kind == "code":
        fence = "`" * max(3, *(len(run) + 1 for run in re.findall("`*", block.text)))
        return f"{fence}\n{printable(block.text)}\n{fence}"
    return "> **Caution.** " * (block.kind == "caution") + _markdown(block.text)


def as_markdown(document: Document) -> str:
    """The text and the tables. Pictures are for HTML alone."""
    parts = [f"# {_markdown(document.title)}"]
    for heading, blocks in document.sections.items():
        if texts := list(filter(None, map(_markdown_block, blocks))):
            parts += [f"## {heading}", *texts]
    return "\n\n".join(parts) + "\n"


def _latex(text: str) -> str:
    return "".join(_LATEX.get(sign, sign) for sign in _line(text))


def as_latex(document: Document) -> str:
    """The tables of results, for a paper to include. They need the booktabs package."""

    def row(cells: Sequence[str]) -> str:
        return " & ".join(map(_latex, cells)) + r" \\"

    lines = [r"% These tables need \usepackage{booktabs}."]
    for block in (block for blocks in document.sections.values() for block in blocks):
        if isinstance(block, Grid) and "r" in block.align:
            lines += [
                "", r"\begin{table}", r"\centering",
                rf"\caption{{{_latex(f'{document.title}. {block.caption}')}}}",
                rf"\begin{{tabular}}{{{block.align}}}", r"\toprule", row(block.header), r"\midrule",
                *map(row, block.rows), r"\bottomrule", r"\end{tabular}", r"\end{table}",
            ]  # fmt: skip
        elif getattr(block, "kind", "") == "caution":
            lines.append(f"% Caution: {_latex(block[0])}")
    return "\n".join(lines) + "\n"


def _cell(value: Any) -> Any:
    """A spreadsheet would run text that starts with one of these signs, so it gets an apostrophe."""
    if not isinstance(value, str):
        return "" if value != value else value
    return re.sub(r"(^|[;,])(?=[\s\"]*[-=+@])", r"\1'", _line(value))


def as_csv(found: Answers) -> str:
    """A row for each parameter and quantity, with every digit."""
    table, buffer = found.table, io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerow(["variable", "family", "quantity", "prob", *table.columns])
    for label, row in table.iterrows():
        writer.writerow(map(_cell, [found.post.data.name, found.post.family, label, found.prob, *row]))
    return buffer.getvalue()
