"""Tables that read well in a terminal and in a notebook."""

import html
import math
import re
import textwrap
from collections.abc import Iterable

import pandas as pd

_WIDTH = 100


def figure(value: object, digits: int = 4) -> str:
    """A number to some significant digits, in full where that is no longer than an exponent."""
    if not isinstance(value, float):
        return str(value)
    if math.isnan(value):
        return "-"
    if value == 0 or not 1e-4 <= abs(value) < 1e9:
        return f"{value:.{digits}g}"
    places = digits - 1 - math.floor(math.log10(abs(float(f"{value:.{digits}g}"))))
    return f"{round(value, places):.{max(places, 0)}f}"


def printable(text: str) -> str:
    """Text without the control characters by which a file could command a terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]", "?", text)


def paragraphs(lines: Iterable[str]) -> str:
    return "\n".join(
        textwrap.fill(line, _WIDTH, subsequent_indent="  ", break_on_hyphens=False) for line in lines
    )


class Table(pd.DataFrame):
    """A DataFrame that holds every digit and shows four, between a heading and notes."""

    _metadata = ["heading", "notes", "decimals"]
    heading: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    decimals: dict[str, int] = {}
    """The columns that are shown to fixed decimal places."""

    def described(
        self, heading: Iterable[str] = (), notes: Iterable[str] = (), /, **decimals: int
    ) -> "Table":
        self.heading = tuple(heading)
        self.notes = tuple(notes)
        self.decimals = decimals
        return self

    def _cells(self) -> pd.DataFrame:
        def cell(value: object, column: str) -> str:
            if column in self.decimals and isinstance(value, float) and math.isfinite(value):
                return f"{value:.{self.decimals[column]}f}"
            return "-" if value is None else figure(value)

        cells = {column: [cell(value, column) for value in self[column].tolist()] for column in self.columns}
        return pd.DataFrame(cells, index=self.index, dtype=object)

    def __repr__(self) -> str:
        return self.in_full(max_rows=200)

    def in_full(self, max_rows: int | None = None) -> str:
        """The table as text, however long."""
        body = self._cells().to_string(
            index=not isinstance(self.index, pd.RangeIndex), index_names=False, max_rows=max_rows
        )
        return printable("\n\n".join(filter(None, (paragraphs(self.heading), body, paragraphs(self.notes)))))

    def _repr_html_(self) -> str:
        def block(lines: tuple[str, ...]) -> str:
            return f"<p>{'<br>'.join(map(html.escape, lines))}</p>" if lines else ""

        body = self._cells().to_html(index=not isinstance(self.index, pd.RangeIndex), border=0, max_rows=200)
        return f"<div>{block(self.heading)}{body}{block(self.notes)}</div>"


def cells_of(table: Table) -> pd.DataFrame:
    """Each cell as the text that is shown."""
    return table._cells()


class Shown:
    """A result that displays as its `summary()`."""

    def summary(self) -> Table:
        raise NotImplementedError

    def __repr__(self) -> str:
        return repr(self.summary())

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()
