"""A study's results as papers lay them out: a row for each setting, and the methods side by side."""

import math
from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from .. import latex
from ..display import figure

_KINDS = {
    "Bias and mean squared error": {"bias": "Bias", "mse": "MSE"},
    "Average length and coverage of the intervals": {"length": "Length", "coverage": "Coverage"},
}
_MOST_SIDE_BY_SIDE = 4
"""More methods than this would run off a page, and go on in another table."""


def _cell(value: float, column: str) -> str:
    if math.isnan(value):
        return "–"
    if math.isinf(value):
        return "∞" if value > 0 else "−∞"
    return (
        f"{value:.3f}"
        if column in ("coverage", "share")
        else figure(float(value), 3).replace("-", "−", int(value < 0))
    )


def _body(wide: pd.DataFrame) -> Iterator[str]:
    """A label stands only where it changes, and a gap sets each setting apart."""
    before: Sequence[object] = ()
    for key, values in zip(wide.index, wide.to_numpy(dtype=float)):
        same = next((i for i, (a, b) in enumerate(zip(key, before)) if a != b), 0)
        if before and same < len(key) - 1:
            yield r"\addlinespace"
        labels = [""] * same + [str(label) for label in key[same:]]
        yield latex.row(
            [*labels, *(_cell(value, column) for value, (_, column) in zip(values, wide.columns))]
        )
        before = key


def _side_by_side(
    rows: pd.DataFrame, down: list[str], across: str, columns: Mapping[str, str], caption: str
) -> Iterator[str]:
    groups = list(dict.fromkeys(rows[across]))
    order = pd.MultiIndex.from_frame(rows[down].drop_duplicates())
    for start in range(0, len(groups), size := _MOST_SIDE_BY_SIDE * 2 // len(columns)):
        shown, width = groups[start : start + size], len(columns)
        parts = {name: rows[rows[across] == name].set_index(down)[list(columns)] for name in shown}
        wide = pd.concat(parts, axis=1).reindex(order).dropna(how="all")
        spans = (rf"\multicolumn{{{width}}}{{c}}{{{latex.escaped(str(name))}}}" for name in shown)
        firsts = range(len(down) + 1, len(down) + 1 + width * len(shown), width)
        head = [
            " & ".join([*[""] * len(down), *spans]) + r" \\",
            " ".join(rf"\cmidrule(lr){{{first}-{first + width - 1}}}" for first in firsts),
            latex.row(
                [*(name if name == "n" else name.title() for name in down), *[*columns.values()] * len(shown)]
            ),
        ]
        yield latex.table(caption, "l" * len(down) + "r" * wide.shape[1], head, _body(wide))


def paper_tables(table: pd.DataFrame, selection: pd.DataFrame, replicates: int, prob: float) -> str:
    """For each truth: a table of the estimates, one of the intervals, and one of any selection."""

    def parts(rows: pd.DataFrame) -> Iterator[tuple[pd.DataFrame, list[str], str]]:
        for truth, own in rows.groupby("truth", sort=False) if len(rows) else ():
            is_one_design = own["design"].nunique() == 1
            design = f", under the design {own['design'].iloc[0]}" if is_one_design else ""
            yield (
                own,
                ["n"] if is_one_design else ["design", "n"],
                f"{truth}{design}, in {replicates:,} replicates",
            )

    tables: list[str] = []
    for rows, down, about in parts(table):
        failed = (
            f" {rows['failed'].max():,} fits at most failed in a cell, and are left out."
            if rows["failed"].any()
            else ""
        )
        for title, columns in _KINDS.items():
            caption = (
                f"{title.replace('the intervals', f'the {100 * prob:g}% intervals')} for {about}.{failed}"
            )
            measured = rows.dropna(subset=list(columns), how="all")
            tables += _side_by_side(measured, [*down, "parameter"], "method", columns, caption)
    for rows, down, about in parts(selection):
        caption = f"How often each criterion chose each family, for {about}."
        tables += _side_by_side(rows, [*down, "criterion"], "family", {"share": "Share"}, caption)
    return latex.document(tables)
