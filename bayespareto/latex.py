"""Text and tables in LaTeX. A user's text stays text."""

from collections.abc import Iterable, Sequence

from .display import printable

PREAMBLE = r"% These tables need \usepackage{booktabs}."
_SIGNS = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"}, "\\": r"\textbackslash{}", "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}", "<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}",
    "]": "{]}", "*": "{*}", "∞": r"$\infty$", "−": "$-$", "–": "--", "±": r"$\pm$", "→": r"$\to$",
    "≥": r"$\ge$", "≤": r"$\le$", "Φ": r"$\Phi$", "†": r"\dag{}",
}  # fmt: skip


def escaped(text: str) -> str:
    return "".join(_SIGNS.get(sign, sign) for sign in " ".join(printable(text).split()))


def row(cells: Iterable[str]) -> str:
    return " & ".join(map(escaped, cells)) + r" \\"


def table(caption: str, align: str, head: Sequence[str], body: Iterable[str]) -> str:
    """`head` and `body` are lines of LaTeX."""
    opening = [
        r"\begin{table}",
        r"\centering",
        rf"\caption{{{escaped(caption)}}}",
        rf"\begin{{tabular}}{{{align}}}",
    ]
    return "\n".join(
        [*opening, r"\toprule", *head, r"\midrule", *body, r"\bottomrule", r"\end{tabular}", r"\end{table}"]
    )


def document(tables: Iterable[str]) -> str:
    """Tables for a paper to include."""
    return "\n\n".join([PREAMBLE, *tables]) + "\n"
