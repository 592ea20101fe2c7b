"""From a sheet's columns to the numbers and flags of each role."""

import contextlib
import difflib
import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..data.cells import (
    FLAGS,
    MISSING,
    Written,
    decimal_mark,
    is_number,
    key,
    marks,
    plain_number,
    tidy,
    word,
    written,
)
from ..errors import InputError, listing, unknown
from ..notices import Notice
from ..numerics.array import Array
from .sheet import Sheet

_SUMS = r"(grand|sub)?[ -]?(totals?|sum|summe|gesamt|ergebnis|totaal|totale|average|mean|mittelwert)"
_TOTAL = re.compile(rf"{_SUMS}\b[\w :.()]{{0,20}}|.{{1,40}} {_SUMS}:?")
_STATISTIC = re.compile(r"(max|min|maximum|minimum|median|count|anzahl|sd|std|stdev|n):?")
_FLAG_NAME = re.compile(
    r"event|stat|censor|fail|suspen|observed|dead|death|delta|broke|outcome|capped|ausgef|f/s"
)
_COUNT_NAME = re.compile(r"count|counts|n|units|freq|frequency|number|parts|anzahl|qty|quantity")


def find(sheet: Sheet, name: object, role: str) -> int:
    """The column that a name means. Where the file has no header, a number from 1 means one too."""
    found = [i for i, own in enumerate(sheet.names) if own == str(name)]
    found = found or [i for i, own in enumerate(sheet.names) if key(own) in (key(name), f"column {name}")]
    if len(found) > 1:
        raise InputError(f'{len(found)} columns are called "{name}". Rename all but the one for {role}.')
    if not found:
        raise unknown("column", name, sheet.names[:60], f" for {role}")
    return found[0]


def _is_index(sheet: Sheet, i: int) -> bool:
    """Whether a column is the unnamed count of rows that pandas and R write."""
    cells = [word(row[i]) for row in sheet.top]
    unnamed = sheet.names[i] in ("column 1", "Unnamed: 0") and not sheet.names[-1].startswith("column ")
    return unnamed and any(cells == [str(start + k) for k in range(len(cells))] for start in (0, 1))


def only_numeric(sheet: Sheet, taken: Collection[int]) -> int:
    spare = [i for i in range(len(sheet.names)) if i not in taken]
    found = [i for i in spare if any(is_number(row[i]) for row in sheet.top) and not _is_index(sheet, i)]
    if len(found) == 1 or len(spare) == 1 or not sheet.top:
        return (found or spare or [0])[0]
    names = [sheet.names[i] for i in found[:12]]
    cause = (
        f"{listing(names)} are {'both' if len(found) == 2 else 'all'} numeric"
        if found
        else "no column is numeric"
    )
    comma = ""
    if names == ["column 1", "column 2"] and sheet.delimiter == ",":
        comma = " If a comma is the decimal mark, say so: decimal=',', or --decimal ','."
    raise InputError(
        f"In {sheet.file or 'the table'}, {cause}. Say which holds the lifetimes or losses: value=NAME, "
        f"or --value NAME.{comma}"
    )


def forgotten(sheet: Sheet, places: Mapping[str, int], flagged: bool) -> list[Notice]:
    """Notices of columns that have no role, but seem to tell of censoring or of counts."""
    notices = []
    for i, name in enumerate(sheet.names):
        if i in places.values():
            continue
        codes = {word(row[i]) for row in (*sheet.top, *sheet.bottom)} - MISSING
        if not flagged and len(codes) == 2 and _FLAG_NAME.search(key(name)):
            text = (
                f'The column "{name}" may tell of censoring, but every value was taken as exact. '
                "If it does, give it as event or censored."
            )
            notices.append(Notice("unused-censoring", text))
        holds_counts = all(map(str.isdigit, codes)) and codes != {"1"}
        if "count" not in places and holds_counts and _COUNT_NAME.fullmatch(key(name)):
            text = (
                f'The column "{name}" may tell of counts, but each row was taken as one unit. '
                "If it does, give it as count."
            )
            notices.append(Notice("unused-counts", text))
    return notices


def coded(sheet: Sheet, i: int, code: str, role: str) -> Array:
    """A flag column as 1 where it holds the code that means yes, 0 elsewhere, and NaN where it is empty."""
    index, cells = pd.factorize(sheet.column(i), use_na_sentinel=False)
    words = [word(cell) for cell in cells]
    wanted = word(code)
    spellings = {wanted, *(text for text, flag in FLAGS.items() if flag == FLAGS.get(wanted))}
    same = [text in spellings for text in words]
    if not any(same):
        raise unknown("code", code, sorted(words)[:12], f" in {sheet.names[i]}, for {role}")
    for k, text in enumerate(words):
        # With only two codes, the other is the opposite, however alike the two look.
        could_be_slip = len(words) > 2 and not same[k] and not text[-1:].isdigit()
        if could_be_slip and difflib.SequenceMatcher(None, text, wanted).ratio() > 0.9:
            fault = f'{sheet.names[i]} is "{text}", which looks like a slip for "{code}". Correct it.'
            sheet.faults |= dict.fromkeys(np.flatnonzero(index == k).tolist(), fault)
    return np.where([text in MISSING for text in words], np.nan, same)[index]


class Numbers(NamedTuple):
    """A column's numbers, the side on which each is censored, and what is wrong with any, by row."""

    values: Array
    sides: Array | None
    faults: dict[int, str]
    note: str = ""


def _mark(sheet: Sheet, i: int, numbers: list[Written]) -> str | None:
    """The decimal mark of a column, judged with the help of the other columns' first cells."""
    cells = (cell for row in sheet.top for j, cell in enumerate(row) if j != i and isinstance(cell, str))
    return decimal_mark(numbers, marks(filter(None, map(written, cells))), sheet.delimiter)


def _two_readings(sheet: Sheet, i: int) -> InputError:
    for line, cell in zip(sheet.lines, sheet.column(i)):
        form = written(cell) if isinstance(cell, str) else None
        if form and marks([form]).either:
            return InputError(
                f'{sheet.file or "The table"}, line {line}: {sheet.names[i]} is "{tidy(cell)}", which could '
                f"be {form.value('.'):.10g} or {form.value(','):.10g}. Give the decimal mark: "
                "--decimal '.' or --decimal ',' (decimal= in Python)."
            )
    raise AssertionError("a mark is in doubt only where some number has two readings")


def _reading(cell: object, form: Written | None, mark: str, currency: str, censorable: bool) -> float | str:
    """A cell's number, or else what is wrong with it."""
    if form is None:
        value = None if isinstance(cell, bool) else plain_number(cell)
        return "which is not a number. Correct it" if value is None else value
    value = form.value(mark)
    if value is None:
        return f"which is not a number with the decimal mark {mark!r}. Correct it"
    if form.currency not in ("", currency):
        return f"but other rows are in {currency}. Convert it"
    if form.side and not censorable:
        return "but only value can be marked as censored. Give a plain number"
    return value


def numbers_in(sheet: Sheet, i: int, decimal: str | None, censorable: bool) -> Numbers:
    column, name = sheet.column(i), sheet.names[i]
    if column.dtype.kind != "O":
        return Numbers(column, None, {})
    index, cells = pd.factorize(column, use_na_sentinel=False)
    forms = [written(cell) if isinstance(cell, str) else None for cell in cells]
    numbers = [form for form in forms if form]
    mark = decimal or _mark(sheet, i, numbers)
    if mark is None:
        raise _two_readings(sheet, i)
    in_threes = numbers and all(re.fullmatch(r"\d{3}( \d{3})+", number.digits) for number in numbers)
    if in_threes and len(sheet.names) == 1 and not decimal:
        raise InputError(
            f'{sheet.file}, line {sheet.lines[0]}: "{tidy(column[0])}" could be one number or several. '
            "For several use --delimiter space; for one, give the decimal mark with --decimal."
        )
    currencies = Counter(number.currency for number in numbers if number.currency)
    currency = max(currencies, key=currencies.__getitem__, default="")
    values, sides, wrong = np.full(len(cells), np.nan), np.zeros(len(cells), dtype=int), {}
    for k, (cell, form) in enumerate(zip(cells, forms)):
        reading = _reading(cell, form, mark, currency, censorable)
        if isinstance(reading, str):
            wrong[k] = reading
        else:
            values[k], sides[k] = reading, form.side if form else 0
    faults = {
        int(row): f'{name} is "{tidy(column[row])[:60]}", {wrong[index[row]]}.'
        for row in np.flatnonzero(np.isin(index, list(wrong)))
    }
    own = marks(numbers)
    was_guessed = not decimal and own.either and not (own.point or own.comma)
    note = f"In {name}, the decimal mark was taken to be {mark!r}." if was_guessed or mark == "," else ""
    return Numbers(values[index], sides[index] if sides.any() else None, faults, note)


def totals(sheet: Sheet, amounts: list[Array]) -> dict[int, str]:
    """The rows that seem to sum up the others: by their label, or the last by its value."""
    size, found = len(sheet.lines), {}

    def labelled(pattern: re.Pattern[str], rows: Iterable[tuple[int, Iterable[object]]]) -> dict[int, str]:
        texts = (
            (row, cell.strip().casefold()) for row, cells in rows for cell in cells if isinstance(cell, str)
        )
        return {row: text for row, text in texts if pattern.fullmatch(text)}

    bottom = list(enumerate(sheet.bottom, size - len(sheet.bottom)))
    if labels := labelled(_TOTAL, [*enumerate(sheet.top), *bottom]):
        # A sheet with one total may have subtotals anywhere, and other statistics beneath.
        labels = labelled(_TOTAL, enumerate(zip(*map(sheet.column, range(len(sheet.names))))))
        labels |= labelled(_STATISTIC, (pair for pair in bottom[-8:] if pair[0] > max(labels, default=size)))
    uses = Counter(labels.values())
    for row, text in labels.items():
        # A label that recurs is a category, as "total" is for a total loss.
        if uses[text] == 1 or text.startswith("sub"):
            found[row] = f'it is labelled "{text}"'
    for values in (values for values in amounts if values.dtype.kind == "f" and size > 5):
        rest = np.nansum(values[:-1])
        if 0 < np.nanmax(values[:-1], initial=0) < 0.999 * rest and abs(values[-1] - rest) <= 1e-6 * rest:
            found[size - 1] = "it is the sum of the rows above"
    return {
        row: f"this looks like a totals row, as {why}. If it is a real observation, "
        "use --keep-totals (keep_totals=True)."
        for row, why in found.items()
    }


def others(sheet: Sheet, taken: Collection[str], decimal: str | None) -> pd.DataFrame:
    """The columns that have no role: as numbers where all their cells are, and otherwise as they stand."""
    found = {}
    for i, name in enumerate(sheet.names):
        if name not in taken and sheet.names.count(name) == 1:
            found[name] = sheet.column(i)
            if all(is_number(row[i]) or word(row[i]) in MISSING for row in sheet.top[:20]):
                with contextlib.suppress(InputError):
                    numbers = numbers_in(sheet, i, decimal, censorable=False)
                    found[name] = (
                        found[name] if numbers.faults.keys() - sheet.faults.keys() else numbers.values
                    )
    return pd.DataFrame(found, index=range(len(sheet.lines)))
