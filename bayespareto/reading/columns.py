"""Which column a name means, which holds the values, and what the others hold."""

import contextlib
import re
from collections import Counter
from collections.abc import Collection

import pandas as pd

from ..data.cells import MISSING, is_number, key, word
from ..data.meaning import measure_in_name
from ..data.units import is_amount, suffixed
from ..errors import InputError, listing, unknown
from ..notices import Notice
from .amounts import plain_numbers
from .sheet import Sheet

_NO_VALUE = re.compile(r"(.* )?(id|no|nr|year|jahr|qty|quantity|index|serial)\.?")


def find(sheet: Sheet, name: object, role: str) -> int:
    """The column that a name means. Where the file has no header, a number from 1 means one too."""
    found = [i for i, heading in enumerate(sheet.names) if heading == str(name)]
    found = found or [
        i for i, heading in enumerate(sheet.names) if key(heading) in (key(name), f"column {name}")
    ]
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


def _holds_amounts(sheet: Sheet, i: int) -> bool:
    """Whether a column has numbers, or has mostly numbers with some word after them."""
    cells = [row[i] for row in sheet.top]
    if i in sheet.broken or any(is_number(cell) or is_amount(cell) for cell in cells):
        return not _is_index(sheet, i)
    worded = [form for cell in cells if isinstance(cell, str) and (form := suffixed(cell))]
    return 2 * len(worded) > len(cells) and len({form.suffix for form in worded}) == 1


def _is_flag(sheet: Sheet, i: int) -> bool:
    return {word(row[i]) for row in sheet.top} <= {"0", "1"}


def _choice_notices(sheet: Sheet, chosen: int, spare: list[int]) -> list[Notice]:
    """Reasons to think that the only numeric column is not the one that was meant."""
    name = sheet.names[chosen]
    if len(spare) > 1 and (_NO_VALUE.fullmatch(key(name)) or _is_flag(sheet, chosen)):
        others = listing([sheet.names[i] for i in spare if i != chosen][:8], "or")
        text = (
            f'"{name}" was taken to hold the lifetimes or losses, as the only numeric column. If they are in '
            f"{others}, say so: value=NAME, or --value NAME."
        )
        return [Notice("doubtful-column", text)]
    if re.match(r"\W{0,2}\d", name) and sheet.frame is None:
        text = (
            f'{sheet.file}, line {sheet.lines[0] - 1}: "{name}" was taken to be the header. If it is a '
            "value, correct it. If it is the header, give it as value."
        )
        return [Notice("doubtful-column", text)]
    return []


def _is_category(sheet: Sheet, i: int) -> bool:
    return sheet.frame is not None and isinstance(sheet.frame.iloc[:, i].dtype, pd.CategoricalDtype)


def _without_labels(sheet: Sheet, found: list[int]) -> list[int]:
    """An index, a category, or labels such as 12V yield to the one plain column, unless named as values."""
    are_labels = {i for i in found if i in sheet.index_columns or _is_category(sheet, i)}
    plain = [i for i in found if i not in are_labels and any(is_number(row[i]) for row in sheet.top)]
    rivals = set(found) - set(plain)
    if len(plain) != 1 or _is_flag(sheet, plain[0]) or any(measure_in_name(sheet.names[i]) for i in rivals):
        return found
    return plain if rivals == are_labels or measure_in_name(sheet.names[plain[0]]) else found


def only_numeric(sheet: Sheet, taken: Collection[int]) -> int:
    if sheet.value_column is not None and sheet.value_column not in taken:
        return sheet.value_column
    spare = [i for i in range(len(sheet.names)) if i not in taken]
    found = _without_labels(sheet, [i for i in spare if _holds_amounts(sheet, i)])
    if len(found) == 1 or len(spare) == 1:
        chosen = (found or spare)[0]
        sheet.notices += _choice_notices(sheet, chosen, [i for i in spare if i not in sheet.index_columns])
        return chosen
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


def others(sheet: Sheet, taken: Collection[int], decimal: str | None) -> dict[str, object]:
    """The other columns by name: as numbers where all their cells are, and otherwise as they stand."""
    found: dict[str, object] = {}
    uses = Counter(sheet.names)
    for i, name in enumerate(sheet.names):
        if i in taken or uses[name] > 1:
            continue
        if sheet.frame is not None and _is_category(sheet, i):
            found[name] = sheet.frame.iloc[:, i].array
            continue
        found[name] = sheet.column(i)
        if all(is_number(row[i]) or word(row[i]) in MISSING for row in sheet.top[:20]):
            with contextlib.suppress(InputError):
                numbers = plain_numbers(sheet, i, decimal)
                if numbers.sides is None and numbers.bad_rows.keys() <= sheet.bad_rows.keys():
                    found[name] = numbers.values
    return found
