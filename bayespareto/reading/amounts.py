"""A column's cells as numbers: with their decimal mark, currency, unit and marks of censoring."""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from ..data.cells import Written, decimal_mark, marks, plain_number, tidy, written
from ..data.entries import distinct
from ..data.meaning import measure_in_name
from ..data.source import Source
from ..data.units import MULTIPLES, SECONDS, Duration, Suffixed, duration, suffixed, unit_in_name, unit_of
from ..errors import InputError
from ..notices import Notice
from ..numerics.array import Array, Ints
from .sheet import Sheet

_NO_LIMIT = re.compile(r"unlimited|no limit|unbegrenzt", re.IGNORECASE)
_GROUPS = re.compile(r"\d{1,3}( [1-9]\d\d)+")

_Form = Suffixed | Duration | None
"""What was made of a cell before the rest of its column was known."""


class ColumnNumbers(NamedTuple):
    """A column's numbers, the side on which each is censored, and what is wrong with any, by row."""

    values: Array
    sides: Ints | None
    bad_rows: dict[int, str]
    unit: str | None = None
    currency: str = ""
    notes: tuple[str, ...] = ()
    notices: tuple[Notice, ...] = ()


class _Style(NamedTuple):
    """What holds for a whole column. Its bare numbers are in `bare_unit`, and all are wanted in `unit`."""

    mark: str
    currency: str
    unit: str | None
    bare_unit: str | None
    has_multiples: bool


def _form(cell: object, with_units: bool) -> _Form:
    number = written(cell) if isinstance(cell, str) else None
    if number:
        return Suffixed(number, "")
    if not with_units:
        return None
    return duration(cell) or (suffixed(cell) if isinstance(cell, str) else None)


def _unit_in_cell(form: _Form) -> str | None:
    return form.unit if isinstance(form, Duration) else form and unit_of(form.suffix)


def _side(form: _Form) -> int:
    if form is None:
        return 0
    return form.side if isinstance(form, Duration) else form.number.side


def _two_readings(sheet: Sheet, i: int, forms: list[_Form], index: Ints) -> InputError:
    k, number = next(
        (k, form.number)
        for k, form in enumerate(forms)
        if isinstance(form, Suffixed) and marks([form.number]).either
    )
    row = int(np.argmax(index == k))
    return InputError(
        f'{sheet.place(row)}: {sheet.names[i]} is "{tidy(sheet.column(i)[row])}", which '
        f"could be {number.value('.'):.10g} or {number.value(','):.10g}. Give the decimal mark: "
        "--decimal '.' or --decimal ',' (decimal= in Python)."
    )


def _converted(size: float, stated: str | None, unit: str | None) -> float | str:
    if stated == unit or stated is None:
        return size
    if stated in SECONDS and unit in SECONDS:
        return size * SECONDS[stated] / SECONDS[unit]
    return f"but the column is in {unit}. Convert it"


def _of_suffixed(form: Suffixed, style: _Style) -> float | str:
    size = form.number.value(style.mark)
    if size is None:
        return f"which is not a number with the decimal mark {style.mark!r}. Correct it"
    if form.number.currency not in ("", style.currency):
        return f"but other rows are in {style.currency}. Convert it"
    if form.suffix in MULTIPLES:
        # Alone, "m" may be minutes, months or metres.
        is_clear = form.suffix != "m" or style.has_multiples or style.currency
        return size * MULTIPLES[form.suffix] if is_clear else 'and "m" has several meanings. Write it out'
    if form.suffix and (form.number.currency or not unit_of(form.suffix)):
        return "which is not a number, or has a unit that is not known. Give a plain number"
    if not form.suffix and style.unit and not style.bare_unit:
        return "with no unit, and other rows have several. Add it"
    return _converted(size, unit_of(form.suffix) or style.bare_unit, style.unit)


def _reading(cell: object, form: _Form, style: _Style) -> float | str:
    """A cell's number, or else what is wrong with it."""
    if isinstance(form, Suffixed):
        return _of_suffixed(form, style)
    if isinstance(form, Duration):
        if form.is_short_clock and SECONDS.get(style.bare_unit or "", 0) < SECONDS["hours"]:
            return (
                'which may be hours and minutes, or minutes and seconds. Write h:mm:ss, or give unit="hours"'
            )
        return _converted(form.seconds, "seconds", style.unit)
    if isinstance(cell, str) and _NO_LIMIT.fullmatch(cell.strip()):
        return np.inf
    size = None if isinstance(cell, bool) else plain_number(cell)
    if size is None:
        return "which is not a number. Correct it"
    return _converted(size, style.bare_unit, style.unit)


def _check_spaces(sheet: Sheet, numbers: list[Written]) -> None:
    """In a lone column, "74 157 200" may be one number or three, unless some line shows which."""
    if len(sheet.names) > 1 or not numbers:
        return
    cells = [str(row[0]).strip() for row in sheet.top]
    if not all(map(_GROUPS.fullmatch, cells[:-1] or cells)):
        return
    if re.fullmatch(r"\d{1,3}( [1-9]\d\d)*", cells[-1]):
        raise InputError(
            f'{sheet.place(0)}: "{cells[0]}" could be one number or several. '
            "For several use --delimiter space; for one, give the decimal mark with --decimal."
        )


def _decimal_notices(name: str, numbers: list[Written], mark: str) -> tuple[list[str], list[Notice]]:
    """A note of a decimal mark that the column did not prove, and a notice if it may be wrong."""
    seen = marks(numbers)
    was_guessed = bool(seen.either) and not (seen.point or seen.comma)
    note = f"In {name}, the decimal mark was taken to be {mark!r}."
    as_decimals = [number.digits for number in seen.either if mark in number.digits]
    if was_guessed and len(as_decimals) > 2 and all(digits.endswith("0") for digits in as_decimals):
        text = f"{note} If {as_decimals[0]} is in thousands, give the other mark as decimal (--decimal)."
        return [], [Notice("guessed-decimal", text)]
    return [note] if was_guessed or mark == "," else [], []


def _style(forms: list[_Form], mark: str, unit: str | None, stated: str | None) -> _Style:
    worded = [form for form in forms if isinstance(form, Suffixed)]
    currencies = Counter(form.number.currency for form in worded if form.number.currency)
    units = Counter(filter(None, map(_unit_in_cell, forms)))
    commonest = max(units, key=units.__getitem__, default=None)
    is_short_clock = any(isinstance(form, Duration) and form.is_short_clock for form in forms)
    return _Style(
        mark,
        currency=max(currencies, key=currencies.__getitem__, default=""),
        unit=unit or stated or commonest,
        bare_unit=stated or unit or (commonest if len(units) == 1 and not is_short_clock else None),
        has_multiples=any(form.suffix in MULTIPLES and form.suffix != "m" for form in worded),
    )


def _unit_of_column(
    sheet: Sheet, i: int, forms: list[_Form], index: Ints, values: Array, unit: str | None
) -> tuple[str | None, list[Notice]]:
    """The column's unit, where only its cells state one; and a notice, if not all of them do."""
    has_unit = np.array([bool(_unit_in_cell(form)) for form in forms])[index]
    bare = np.count_nonzero(~has_unit & np.isfinite(values[index]))
    if not (has_unit.any() and bare):
        return unit, []
    row = int(np.argmax(has_unit))
    cell = f'{sheet.place(row)}: {sheet.names[i]} is "{tidy(sheet.column(i)[row])}"'
    if has_unit.sum() < bare:
        text = (
            f"{cell}, but most rows have no unit. It was read as {values[index[row]]:g}, and the column was "
            "given no unit. Correct the cell, or give the unit of the others as unit (--unit)."
        )
        return None, [Notice("guessed-unit", text)]
    text = (
        f"{cell}, and the numbers with no unit were taken to be in the same. Give their unit as unit "
        "(--unit)."
    )
    return unit, [Notice("guessed-unit", text)]


def _of_cells(
    sheet: Sheet, i: int, decimal: str | None, unit: str | None, stated: str | None, with_units: bool
) -> ColumnNumbers:
    """A column of text or of mixed cells. Each distinct cell is read once."""
    column, name = sheet.column(i), sheet.names[i]
    index, cells = distinct(column, name)
    forms = [_form(cell, with_units) for cell in cells]
    numbers = [form.number for form in forms if isinstance(form, Suffixed)]
    mark = decimal or decimal_mark(numbers, lambda: sheet.marks_at_top, sheet.delimiter)
    if mark is None:
        raise _two_readings(sheet, i, forms, index)
    if not decimal:
        _check_spaces(sheet, numbers)
    style = _style(forms, mark, unit, stated)
    style = style._replace(has_multiples=style.has_multiples or measure_in_name(name) == "losses")
    readings = [_reading(cell, form, style) for cell, form in zip(cells, forms)]
    is_wrong = np.array([isinstance(reading, str) for reading in readings])
    values = np.array(
        [np.nan if wrong else reading for reading, wrong in zip(readings, is_wrong)], dtype=float
    )
    sides = np.array([_side(form) for form in forms])
    bad_rows = {
        int(row): f'{name} is "{tidy(column[row])[:60]}", {readings[index[row]]}.'
        for row in np.flatnonzero(is_wrong[index])
    }
    notes, notices = ([], []) if decimal else _decimal_notices(name, numbers, mark)
    found_unit = style.unit
    if not (stated or unit):
        found_unit, on_unit = _unit_of_column(sheet, i, forms, index, values, style.unit)
        notices += on_unit
    if any(isinstance(form, Suffixed) and form.suffix in MULTIPLES for form in forms):
        notes.append(f"In {name}, k was taken for thousands, m for millions and bn for billions.")
    return ColumnNumbers(
        values[index], sides[index] if sides.any() else None, bad_rows, found_unit, style.currency,
        tuple(notes), tuple(notices),
    )  # fmt: skip


def plain_numbers(sheet: Sheet, i: int, decimal: str | None) -> ColumnNumbers:
    """A column in which a word after a number makes a bad row."""
    column = sheet.column(i)
    if column.dtype.kind != "O":
        return ColumnNumbers(column, None, {})
    return _of_cells(sheet, i, decimal, None, None, with_units=False)


def amounts_in(sheet: Sheet, i: int, decimal: str | None, unit: str | None) -> ColumnNumbers:
    """A column of lifetimes, losses or bounds: in `unit`, or else in the one that it states."""
    column, name = sheet.column(i), sheet.names[i]
    stated = sheet.units.get(i) or unit_in_name(name)
    factor = _converted(1.0, stated, unit or stated)
    if isinstance(factor, str):
        raise InputError(f"{name} is in {stated}, which cannot be turned into {unit}. Give all in one unit.")
    if column.dtype.kind == "m":
        unit = Source(unit=unit or stated).time_unit("days")
        return ColumnNumbers(column / np.timedelta64(1, "s") / SECONDS[unit], None, {}, unit)
    if column.dtype.kind == "O":
        numbers = _of_cells(sheet, i, decimal, unit, stated, with_units=True)
    else:
        numbers = ColumnNumbers(
            column if factor == 1 or column.dtype.kind != "f" else column * factor, None, {}, unit or stated
        )
    if factor == 1:
        return numbers
    return numbers._replace(
        notes=(*numbers.notes, f"The column {name} was turned from {stated} into {unit}.")
    )
