"""Where rows came from, so that a message can point at one."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from ..errors import InputError
from ..notices import Notice
from ..numerics.array import Cells, Ints, Mask
from .units import SECONDS

HIDDEN = "it is hidden."
REJECTED = "the archive rejects it, or has no reading."
"""The reasons for skipping a row that was not bad."""
_COVER = "Units were followed to the end of their cover, at an age of "


class BadRows(InputError):
    """Some rows have a fault, which `fault` describes for any one of them."""

    rows: Ints
    fault: Callable[[int], str]

    def __reduce__(self) -> tuple[object, ...]:
        return InputError, self.args


@dataclass(frozen=True)
class Source:
    """`size` rows were given, on these `lines` of a file. `path` is where that file is, if on a disk.

    A `typed` table has its own mark for a missing cell, so its text is never in doubt as a text file's is.
    `covariates`, `causes` and `periods` have an entry for each row that was given.
    """

    file: str = ""
    lines: Ints | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    size: int = 0
    path: str = ""
    notes: tuple[str, ...] = ()
    skipped: Mapping[int, str] = field(default_factory=dict)
    covariates: pd.DataFrame | None = None
    typed: bool = True
    notices: tuple[Notice, ...] = ()
    is_chart: bool = False
    of_payments: bool = False
    unit: str | None = None
    measure: str | None = None
    stated_measure: str | None = None
    """The measure where the user or the roles gave it. One that a name suggests must change no number."""
    causes: Cells | None = None
    periods: Ints | None = None
    design: tuple[object, int] | None = None
    """That of the test, and its units, where the rows were simulated and do not show it."""

    def table(self) -> pd.DataFrame:
        """The columns that a formula can name. Some, such as the age at entry, have a role as well."""
        return pd.DataFrame(index=range(self.size)) if self.covariates is None else self.covariates

    def noting(self, notices: Iterable[Notice]) -> "Source":
        return replace(self, notices=(*self.notices, *notices))

    def with_cover(self, age: float) -> "Source":
        """The cover is kept in a note, since a saved file holds the notes and has no other place for it."""
        return replace(self, notes=(*self.notes, f"{_COVER}{age:.12g}."))

    @property
    def cover(self) -> float:
        """The age at which a warranty ends, after which no failure is recorded; inf if there is none."""
        ages = (note.removeprefix(_COVER) for note in self.notes if note.startswith(_COVER))
        return min((float(age.removesuffix(".")) for age in ages), default=np.inf)

    def time_unit(self, default: str) -> str:
        if self.unit and self.unit not in SECONDS:
            raise InputError(
                f'unit is "{self.unit}", but dates and durations need one of time, such as "days".'
            )
        return self.unit or default

    def place(self, index: int) -> str:
        line = index + 1 if self.lines is None else self.lines[index]
        return (
            f"{self.file}, line {line}"
            if self.file and self.lines is not None
            else f"Row {line} (index {line - 1})"
        )

    def label(self, role: str) -> str:
        return self.columns.get(role, role)

    def refuse(self, bad: Mask | list[bool], fault: Callable[[int], str]) -> None:
        """Raise an error at the first bad row, if there is one."""
        if np.any(bad):
            rows = np.flatnonzero(bad)
            others = f" {rows.size:,} rows have this fault." if rows.size > 1 else ""
            error = BadRows(f"{self.place(rows[0])}: {fault(rows[0])}{others}")
            error.rows, error.fault = rows, fault
            raise error
