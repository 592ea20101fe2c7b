"""Where rows came from, so that a message can point at one."""

from collections.abc import Callable, Collection, Iterable, Mapping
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
CENSORED_LEFT_OUT = "Rows that were censored below the threshold were left out."


def cause_note(cause: str) -> str:
    return f'Only failures by "{cause}" count as such, and those of other causes as censored.'


def peril_note(peril: str) -> str:
    return (
        f'Only the losses by "{peril}" were kept. If the values are lives, which other causes censor, give '
        'measure="lives".'
    )


class BadRows(InputError):
    """Some rows cannot be used, and `reason` says why, for any one of them."""

    rows: Ints
    reason: Callable[[int], str]

    def __reduce__(self) -> tuple[object, ...]:
        return InputError, self.args


@dataclass(frozen=True)
class Source:
    """`size` rows were given, on these `lines` of a file. `path` is where that file is, if on a disk.

    A `typed` table has its own mark for a missing cell, so its text is never ambiguous as a text file's is.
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
    """The measure where the user or the roles gave it. One that a name suggests changes no number,
    except in `for_cause`, which says so."""
    causes: Cells | None = None
    periods: Ints | None = None
    cause: str | None = None
    """The one cause whose failures count, or the one peril, once `for_cause` has chosen it."""
    cover: float = np.inf
    """The age at which a warranty ends, after which no failure is recorded."""
    design: tuple[object, int] | None = None
    """That of the test, and its units, where the rows were simulated and do not show it."""

    def table(self) -> pd.DataFrame:
        """The columns that a formula can name. Some, such as the age at entry, have a role as well."""
        return pd.DataFrame(index=range(self.size)) if self.covariates is None else self.covariates

    def noting(self, notices: Iterable[Notice]) -> "Source":
        return replace(self, notices=(*self.notices, *notices))

    def with_note(self, note: str) -> "Source":
        return self if note in self.notes else replace(self, notes=(*self.notes, note))

    def of_causes(self, causes: Collection[str | None]) -> "Source":
        """That of rows in which the failures of only some causes count. None stands for all of them."""
        only = next(iter(causes)) if len(causes) == 1 else None
        notes = [note for note in self.notes if self.cause is None or note != cause_note(self.cause)]
        return replace(self, cause=only, notes=(*notes, *([] if only is None else [cause_note(only)])))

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

    def refuse(self, bad: Mask | list[bool], reason: Callable[[int], str]) -> None:
        """Raise an error at the first bad row, if there is one."""
        if np.any(bad):
            rows = np.flatnonzero(bad)
            others = f" {rows.size:,} rows have this fault." if rows.size > 1 else ""
            error = BadRows(f"{self.place(rows[0])}: {reason(rows[0])}{others}")
            error.rows, error.reason = rows, reason
            raise error
