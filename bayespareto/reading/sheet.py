"""A file or a DataFrame as named columns, with the line of each row."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ..data.cells import Marks, marks, written
from ..data.precision import as_written
from ..data.source import Source
from ..notices import Notice
from ..numerics.array import Array, Cells, Ints

HEAD = 200
"""The rows from which a file's layout is judged."""

Record = tuple[int, Sequence[object]]
"""The line on which a row starts, and its cells."""


def marks_in(rows: Sequence[Sequence[object]]) -> Marks:
    texts = {cell for row in rows for cell in row if isinstance(cell, str)}
    return marks(filter(None, (written(text) for text in texts if "." in text or "," in text)))


@dataclass(frozen=True)
class Layout:
    """What the user has said of a file's form. A `chart` has dates or numbers among its column names."""

    sheet: str | None = None
    header_line: int | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    hidden_rows: str | None = None
    chart: bool = False


@dataclass
class Sheet:
    """`column(i)` gives a column's cells; `top` and `bottom` the end rows, and `bad_rows` the reasons."""

    file: str
    names: list[str]
    column: Callable[[int], Cells]
    lines: Ints
    top: Sequence[Sequence[object]]
    bottom: Sequence[Sequence[object]]
    delimiter: str = ""
    notes: list[str] = field(default_factory=list)
    bad_rows: dict[int, str] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)
    units: dict[int, str] = field(default_factory=dict)
    """The units that a row under the header states, by column."""
    steps: dict[int, float] = field(default_factory=dict)
    """By column, the seconds that 1 stands for, where the file declares that its numbers count time."""
    years: dict[int, Array] = field(default_factory=dict)
    """By column, the year of each row, where the file declares that its numbers count calendar periods."""
    value_column: int | None = None
    """The column of the values, in a format that has one."""
    frame: pd.DataFrame | None = None
    """The table, if its columns have types of their own."""
    index_columns: range = range(0)
    hidden: dict[int, str] = field(default_factory=dict)
    """The lines that were left out for being hidden or rejected, each with the reason."""
    broken: dict[int, dict[int, str]] = field(default_factory=dict)
    """By column and row, what the cells hold that only seem empty."""
    merged: dict[int, list[int]] = field(default_factory=dict)
    """By column, the rows that took their cell from a merged one above."""

    @property
    def title(self) -> str:
        return self.file or "The table"

    def place(self, row: int) -> str:
        return Source(self.file, self.lines).place(row)

    @functools.cached_property
    def marks_at_top(self) -> Marks:
        """What the first rows show of the decimal mark."""
        return marks_in(self.top)


def from_frame(frame: pd.DataFrame, file: str = "") -> Sheet:
    """The levels of the index that have names are columns too, after the others."""
    width = frame.shape[1]
    names = list(frame.index.names)
    levels = [
        name for name in names if name is not None and name not in frame.columns and names.count(name) == 1
    ]
    if levels:
        index = pd.DataFrame({name: frame.index.get_level_values(name) for name in levels})
        frame = pd.concat([frame.reset_index(drop=True), index], axis=1)

    def column(i: int) -> Cells:
        cells = frame.iloc[:, i]
        if cells.dtype.kind not in "fiu":
            return cells.to_numpy()
        if cells.dtype.kind == "f" and cells.dtype.itemsize == 4:
            return as_written(cells.to_numpy(dtype=np.float32, na_value=np.nan))
        return cells.to_numpy(dtype=float, na_value=np.nan)

    top, bottom = (part.to_numpy(dtype=object).tolist() for part in (frame.iloc[:HEAD], frame.iloc[-HEAD:]))
    return Sheet(
        file,
        [" ".join(map(str, c)) if isinstance(c, tuple) else str(c) for c in frame.columns],
        column,
        np.arange(1, len(frame) + 1),
        top,
        bottom,
        frame=frame,
        index_columns=range(width, frame.shape[1]),
    )
