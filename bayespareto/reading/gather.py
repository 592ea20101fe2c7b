"""Each role's column of a sheet, as the numbers, flags or dates that it stands for."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ..data.cells import FLAGS, MISSING, word
from ..data.codes import SURVIVED
from ..data.dates import holds_dates, read_dates
from ..data.entries import distinct
from ..data.kinds import EXACT, INTERVAL, LEFT, RIGHT, kinds_named, names_every_kind
from ..data.spans import SPAN_ROLES
from ..errors import InputError, lines_in_words
from ..notices import Notice
from ..numerics.array import Array, Cells, Ints, Mask
from . import columns
from .amounts import ColumnNumbers, amounts_in, plain_numbers
from .coded import coded
from .page import NOT_CALCULATED
from .sheet import Sheet

FLAG_ROLES = ("event", "censored")
OUTCOME_ROLES = ("value", "paid", "lower", "upper", "end")
_AMOUNT_ROLES = (
    "value",
    "paid",
    "upper",
    "lower",
    "truncated_below",
    "truncated_above",
    "limit",
    "deductible",
)
_MARKED = re.compile(r"^[>≥]|[+*]$|\d ?[sc]$|^(ok|d?nf|s)$")
"""Other marks of a survivor."""
_ONE_A_ROW = ("value", "paid", "count", "removals")
"""A merged cell in one of these may be for each of its rows, or for all together."""


@dataclass
class Gathered:
    """`places` are the roles' columns in the sheet. A bad row goes into the sheet's `bad_rows`."""

    sheet: Sheet
    decimal: str | None
    unit: str | None
    date_order: str | None
    places: dict[str, int] = field(default_factory=dict)
    by_row: dict[str, Cells] = field(default_factory=dict)
    currency: str = ""

    @property
    def names(self) -> dict[str, str]:
        return {role: self.sheet.names[place] for role, place in self.places.items()}

    @property
    def values(self) -> Array | None:
        values = self.by_row.get("value", self.by_row.get("paid"))
        return values if values is not None and values.dtype.kind == "f" else None

    def _refuse(self, rows: Mask | list[int], role: str, reason: str) -> None:
        found = np.flatnonzero(rows).tolist() if isinstance(rows, np.ndarray) else rows
        self.sheet.bad_rows = dict.fromkeys(found, f"{self.names[role]} {reason}") | self.sheet.bad_rows

    def _take(self, role: str, numbers: ColumnNumbers) -> None:
        self.by_row[role] = numbers.values
        self.sheet.bad_rows = numbers.bad_rows | self.sheet.bad_rows
        self.sheet.notes += numbers.notes
        self.sheet.notices += numbers.notices

    def _amounts(self) -> None:
        """The first column that states a unit sets it for the others."""
        sides: dict[str, Ints] = {}
        for role in (role for role in _AMOUNT_ROLES if role in self.places):
            numbers = amounts_in(self.sheet, self.places[role], self.decimal, self.unit)
            self._take(role, numbers)
            if role in OUTCOME_ROLES:
                self.unit, self.currency = numbers.unit or self.unit, self.currency or numbers.currency
            if numbers.sides is not None:
                sides[role] = numbers.sides
        if sides.keys() & {"lower", "upper"}:
            self._open_ends(sides.pop("lower", None), sides.pop("upper", None))
        for role, by_row in sides.items():
            if role in ("value", "paid"):
                self.by_row["sides"] = by_row
            else:
                self._refuse(by_row != 0, role, "is marked as censored, but is a bound. Give a plain number.")

    def _open_ends(self, of_lower: Ints | None, of_upper: Ints | None) -> None:
        """Read "500+" and "<10" in the ends of intervals."""
        nothing = np.full(len(self.sheet.lines), np.nan)
        lower, upper = (self.by_row.get(role, nothing) for role in ("lower", "upper"))
        beyond = np.zeros(lower.size, dtype=bool) if of_upper is None else of_upper > 0
        under = np.zeros(lower.size, dtype=bool) if of_lower is None else of_lower < 0
        if of_lower is not None:
            contradicts = under & (beyond | (upper < lower) | (upper > lower))
            self._refuse(
                contradicts, "lower", "is marked as an upper end, but the row has another. Correct one."
            )
        self.by_row["lower"] = np.select([beyond, under], [np.fmax(lower, upper), np.nan], lower)
        self.by_row["upper"] = np.select([beyond, under], [np.nan, lower], upper)

    def _spans(self) -> None:
        cells = {role: self.sheet.column(self.places[role]) for role in SPAN_ROLES if role in self.places}
        if not (cells and (self.date_order or holds_dates(cells.values()))):
            for role in cells:
                self._plain(role)
                self._check_step(role)
            return
        dates = read_dates(
            {self.names[role]: column for role, column in cells.items()}, self.date_order, self.sheet.place
        )
        self.by_row |= {role: dates.columns[self.names[role]] for role in cells}
        self.sheet.bad_rows |= dates.bad_rows
        self.sheet.notices += dates.notices
        if dates.order and not self.date_order:
            self.sheet.notes.append(f"The dates were read in the order {dates.order}.")
        self.date_order = dates.order

    def _check_step(self, role: str) -> None:
        """A file may declare that the start counts months, say, and the end quarters."""
        step, of_start = (self.sheet.steps.get(self.places.get(name, -1)) for name in (role, "start"))
        if step and of_start and step != of_start:
            raise InputError(
                f"{self.names['start']} and {self.names[role]} count time in different steps, by their "
                "display formats. Save them in one format."
            )

    def _plain(self, role: str) -> None:
        numbers = plain_numbers(self.sheet, self.places[role], self.decimal)
        self._take(role, numbers)
        if numbers.sides is not None:
            self._refuse(numbers.sides != 0, role, "is marked as censored, but needs a plain number.")

    def _check_cells(self, role: str) -> None:
        """In a workbook, a cell that seems empty may not be."""
        broken = self.sheet.broken.get(self.places[role], {})
        for shown in set(broken.values()) - {"#N/A"}:
            remedy = "Open the workbook and save it again." if shown == NOT_CALCULATED else "Correct it."
            self._refuse(
                [row for row, cell in broken.items() if cell == shown], role, f"is {shown}. {remedy}"
            )
        if gaps := sorted(int(self.sheet.lines[row]) for row, shown in broken.items() if shown == "#N/A"):
            text = (
                f"{self.sheet.file}, {lines_in_words(gaps)}: {self.names[role]} is #N/A, which was read as "
                "empty. Check that no value was meant."
            )
            self.sheet.notices.append(Notice("failed-formulas", text))
        if role in _ONE_A_ROW:
            merged = self.sheet.merged.get(self.places[role], [])
            self._refuse(merged, role, "is merged with the cell above. Give each row its own.")

    def gather(self, roles: Mapping[str, object]) -> None:
        codes = {}
        for role, entry in roles.items():
            name, equals, code = str(entry).partition("=")
            if role in FLAG_ROLES and equals and entry not in self.sheet.names:
                codes[role] = code
            self.places[role] = columns.find(self.sheet, name if role in codes else entry, role)
        for role, place in self.places.items():
            if role in codes:
                self.by_row[role] = coded(
                    self.sheet, place, codes[role], role, self.places.get("cause") == place
                )
            elif role == "period" and place in self.sheet.years:
                self.by_row[role] = self.sheet.years[place]
            elif role in (*FLAG_ROLES, "cause", "period"):
                self.by_row[role] = self.sheet.column(place)
        if not self.places.keys() & {*OUTCOME_ROLES, "start"}:
            self.places["value"] = columns.only_numeric(self.sheet, set(self.places.values()))
        self._amounts()
        self._spans()
        for role in self.places:
            if role in ("count", "removals"):
                self._plain(role)
            self._check_cells(role)

    def take_kinds(self, spare: Collection[str]) -> None:
        """Beside bounds, take for the flag a `spare` column that says Interval or Right on every row.

        Such a table gives a survivor two equal bounds, which alone would make it a failure.
        """
        if not self.places.keys() >= {"lower", "upper"} or self.places.keys() & set(FLAG_ROLES):
            return
        is_one_time = self.by_row["lower"] == self.by_row["upper"]
        for i, name in enumerate(self.sheet.names):
            if name not in spare or not all(isinstance(row[i], str) for row in self.sheet.top):
                continue
            index, seen = distinct(self.sheet.column(i), name)
            codes = [word(cell) for cell in seen]
            named = kinds_named(codes)
            is_censored = np.array([named.get(code) in (LEFT, RIGHT) for code in codes])[index]
            names_a_side = INTERVAL in named.values() or (EXACT in named.values() and "right" in named)
            if names_every_kind(codes) and names_a_side and np.any(is_censored & is_one_time):
                self.places["event"] = i
                self.by_row["event"] = self.sheet.column(i)
                self.sheet.notes.append(f"The column {name} was taken to give each row's kind of censoring.")
                return

    def _where(self, role: str, words: set[str] | None = None) -> Mask:
        """The rows in which a role's cell is one of some words; by default, those for a survivor."""
        cells = self.sheet.column(self.places[role]) if words is None else self.by_row[role]
        index, seen = distinct(cells, self.names[role])
        texts = map(word, seen)
        if words is None:
            return np.array([bool(SURVIVED.search(text) or _MARKED.search(text)) for text in texts])[index]
        return np.array([text in words for text in texts])[index]

    def survivors(self) -> Mask:
        """The rows that are censored by any sign, whether or not they can be read."""
        found = np.zeros(len(self.sheet.lines), dtype=bool)
        for role in self.places:
            if role in FLAG_ROLES:
                codes = {text for text, flag in FLAGS.items() if flag == (role == "censored")}
                found |= self._where(role, codes | {"right", RIGHT})
            elif role in ("upper", "end", "cause"):
                found |= self._where(role, set(MISSING)) & ~self._unread(role)
            if role in OUTCOME_ROLES and role != "lower":
                found |= self._where(role)
        return found

    def _unread(self, role: str) -> Mask:
        """The rows in which a role is empty only because its cell could not be read."""
        index, seen = distinct(self.sheet.column(self.places[role]), self.names[role])
        unread = np.array([word(cell) not in MISSING for cell in seen])[index]
        unread[list(self.sheet.broken.get(self.places[role], ()))] = True
        return unread

    def failed(self, limit: Any) -> Mask | None:
        """The rows that were taken as failures though no flag says so; None where that is all of them."""
        signs = []
        if "sides" in self.by_row:
            signs.append(self.by_row["sides"] == 0)
        if self.by_row.keys() >= {"lower", "upper"}:
            signs.append(self.by_row["lower"] == self.by_row["upper"])
        if "end" in self.by_row:
            signs.append(~pd.isna(self.by_row["end"]))
        if "cause" in self.by_row:
            signs.append(~self._where("cause", set(MISSING)))
        limit = self.by_row.get("limit", limit)
        if self.values is not None and limit is not None and np.size(limit) in (1, self.values.size):
            signs.append(~(self.values >= limit))
        return np.logical_and.reduce(signs) if signs else None
