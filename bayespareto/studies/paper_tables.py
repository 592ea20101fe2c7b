"""A study's results as papers lay them out: a row for each setting, and the methods side by side."""

import math
from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from .. import latex
from ..display import figure

_KINDS = {
    "Bias and mean squared error": {"bias": "Bias", "mse": "MSE"},
    "Average length and coverage of the {percent:g}% intervals": {"length": "Length", "coverage": "Coverage"},
}
_MOST_SIDE_BY_SIDE = 4
"""More methods than this would run off a page, and go on in another table."""


def _cell(value: float, column: str) -> str:
    if math.isnan(value):
        return "–"
    if math.isinf(value):
        return "∞" if value > 0 else "−∞"
    if column in ("coverage", "share"):
        return f"{value:.3f}"
    return figure(float(value), 3).replace("-", "−", int(value < 0))


def _body(wide: pd.DataFrame) -> Iterator[str]:
    """A label stands only where it changes, and a gap sets each setting apart."""
    before: Sequence[object] = ()
    for key, values in zip(wide.index, wide.to_numpy(dtype=float)):
        same = next((i for i, (a, b) in enumerate(zip(key, before)) if a != b), 0)
        if before and same < len(key) - 1:
            yield r"\addlinespace"
        labels = [""] * same + [str(label) for label in key[same:]]
        cells = [_cell(value, column) for value, (_, column) in zip(values, wide.columns)]
        yield latex.row([*labels, *cells])
        before = key


def _side_by_side(
    rows: pd.DataFrame, down: list[str], across: str, columns: Mapping[str, str], caption: str
) -> Iterator[str]:
    groups = list(dict.fromkeys(rows[across]))
    order = pd.MultiIndex.from_frame(rows[down].drop_duplicates())
    width = len(columns)
    size = _MOST_SIDE_BY_SIDE * 2 // width
    titles = [name if name == "n" else name.title() for name in down]
    for start in range(0, len(groups), size):
        shown = groups[start : start + size]
        parts = {name: rows[rows[across] == name].set_index(down)[list(columns)] for name in shown}
        wide = pd.concat(parts, axis=1).reindex(order).dropna(how="all")
        spans = (rf"\multicolumn{{{width}}}{{c}}{{{latex.escaped(str(name))}}}" for name in shown)
        firsts = range(len(down) + 1, len(down) + 1 + width * len(shown), width)
        head = [
            " & ".join([*[""] * len(down), *spans]) + r" \\",
            " ".join(rf"\cmidrule(lr){{{first}-{first + width - 1}}}" for first in firsts),
            latex.row([*titles, *[*columns.values()] * len(shown)]),
        ]
        yield latex.table(caption, "l" * len(down) + "r" * wide.shape[1], head, _body(wide))


def paper_tables(table: pd.DataFrame, selection: pd.DataFrame, replicates: int, prob: float) -> str:
    """For each truth: a table of the estimates, one of the intervals, and one of any selection."""

    def parts(rows: pd.DataFrame) -> Iterator[tuple[pd.DataFrame, list[str], str]]:
        for truth, part in rows.groupby("truth", sort=False) if len(rows) else ():
            is_one_design = part["design"].nunique() == 1
            design = f", under the design {part['design'].iloc[0]}" if is_one_design else ""
            about = f"{truth}{design}, in {replicates:,} replicates"
            yield part, ["n"] if is_one_design else ["design", "n"], about

    tables: list[str] = []
    for rows, down, about in parts(table):
        most_failed = rows["failed"].max()
        failed = f" {most_failed:,} fits at most failed in a cell, and are left out." if most_failed else ""
        for title, columns in _KINDS.items():
            caption = f"{title.format(percent=100 * prob)} for {about}.{failed}"
            measured = rows.dropna(subset=list(columns), how="all")
            tables += _side_by_side(measured, [*down, "parameter"], "method", columns, caption)
    for rows, down, about in parts(selection):
        caption = f"How often each criterion chose each family, for {about}."
        tables += _side_by_side(rows, [*down, "criterion"], "family", {"share": "Share"}, caption)
    return latex.document(tables)
