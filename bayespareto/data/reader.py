"""From a file or a DataFrame, and the names of its columns, to `Data`."""

import csv
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError, listing, unknown
from .data import Data
from .roles import Source, build_rows, parse_number


def _open_table(path: Path) -> tuple[pd.DataFrame, Any]:
    """A CSV file's cells as text, and the line on which each row starts."""
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            reader = csv.reader(file, strict=True)
            records, start = [], 1
            for cells in reader:
                if any(cell.strip() for cell in cells):
                    records.append((start, cells))
                start = reader.line_num + 1
    except OSError as error:
        raise InputError(f"Cannot open {path}: {error.strerror}. Check the path.") from None
    except (UnicodeDecodeError, csv.Error):
        raise InputError(f"{path} is not a CSV file in UTF-8. Save it as one.") from None
    if not records:
        raise InputError(f"{path} is empty. It needs a header and at least one row.")
    header = [cell.strip() for cell in records[0][1]]
    if len(header) == 1 and parse_number(header[0]) is not None:
        header = ["value"]
    elif all(parse_number(cell) is not None for cell in header):
        raise InputError(f"{path} starts with numbers. Add a first line that names its columns.")
    else:
        records = records[1:]
    for line, cells in records:
        if len(cells) != len(header):
            raise InputError(
                f"{path}, line {line}: there are {len(cells)} cells, but the header has {len(header)}. "
                "Separate cells with commas, and write decimals with a point."
            )
    table = pd.DataFrame([cells for _, cells in records], columns=header, dtype=object)
    return table, np.array([line for line, _ in records])


def _find(table: pd.DataFrame, name: Any, role: str) -> Any:
    """The column that a name means, ignoring letter case unless that is ambiguous."""
    found = [column for column in table.columns if str(column) == str(name)]
    found = found or [c for c in table.columns if str(c).strip().lower() == str(name).strip().lower()]
    if len(found) > 1:
        raise InputError(f'{len(found)} columns are called "{name}". Rename all but the one for {role}.')
    if not found:
        raise unknown("column", name, map(str, table.columns), f" for {role}")
    return found[0]


def _coded(cells: pd.Series, code: str, role: str, source: Source) -> Any:
    """Where a flag column holds the code that means yes."""

    def key(cell: Any) -> Any:
        number = None if isinstance(cell, bool) else parse_number(cell)
        return str(cell).strip().lower() if number is None else number

    keys = cells.astype(object).map(key)
    source.refuse(keys.isna(), lambda i: f"{cells.name} is missing. Fill it in or remove the row.")
    if not (found := keys == key(code)).any():
        raise unknown("code", code, sorted(map(str, cells.unique()))[:12], f" in {cells.name}, for {role}")
    return found.to_numpy()


def _only_numeric(table: pd.DataFrame, taken: Sequence[Any]) -> Any:
    def numeric(cells: pd.Series) -> bool:
        if cells.dtype.kind != "O":
            return cells.dtype.kind in "fiu"
        return any(not np.isnan(x) for x in map(parse_number, cells.iloc[:1000]) if x is not None)

    spare = [i for i, column in enumerate(table.columns) if column not in taken]
    found = [table.columns[i] for i in spare if len(spare) == 1 or numeric(table.iloc[:, i])]
    if len(found) != 1:
        cause = f"{listing(found)} are all numeric" if found else "No column is numeric"
        raise InputError(f"{cause}. Say which holds the lifetimes or losses: value=NAME, or --value NAME.")
    return found[0]


def read(
    path: str | os.PathLike[str] | pd.DataFrame,
    *,
    value: str | None = None,
    event: str | None = None,
    censored: str | None = None,
    lower: str | None = None,
    upper: str | None = None,
    removals: str | Sequence[int] | None = None,
    truncated_below: str | float | None = None,
    truncated_above: str | float | None = None,
    count: str | None = None,
    resolution: float | None = None,
) -> Data:
    """Read a CSV file or a DataFrame. The roles are those of `Data`, given as column names.

    `value` may be left out where only one numeric column has no other role. A flag coded another way
    comes with the code that means yes, as in ``event="status=2"``. A truncation bound may be a number,
    and `removals` a scheme such as ``"4, 0*3"``.

    Examples
    --------
    >>> import pandas as pd
    >>> table = pd.DataFrame({"hours": [450, 460, 1150], "status": [2, 1, 2]})
    >>> bp.read(table, value="hours", event="status=2")
    <Data of hours: 3 units (2 exact and 1 right-censored)>
    """
    if isinstance(path, pd.DataFrame):
        table, file, lines = path, "", None
    elif isinstance(path, str | os.PathLike):
        file = os.fspath(path)
        table, lines = _open_table(Path(file).expanduser())
    else:
        raise InputError(f"read takes a path or a DataFrame, not {type(path).__name__}. For arrays, use bp.Data.")
    roles = {
        "value": value, "event": event, "censored": censored, "lower": lower, "upper": upper,
        "removals": removals, "truncated_below": truncated_below, "truncated_above": truncated_above,
        "count": count,
    }  # fmt: skip
    given: dict[str, Any] = {} if resolution is None else {"resolution": resolution}
    columns: dict[str, Any] = {}
    for role, entry in roles.items():
        if entry is None:
            continue
        is_column = isinstance(entry, str) and entry in map(str, table.columns)
        if not is_column and _is_literal(role, entry):
            given[role] = entry
        elif not is_column and role in ("event", "censored") and "=" in str(entry):
            name, _, code = str(entry).partition("=")
            columns[role] = _find(table, name, role)
            given[role] = _coded(table[columns[role]], code, role, Source(file, lines))
        else:
            columns[role] = _find(table, entry, role)
    if not columns.keys() & {"value", "lower", "upper"}:
        columns["value"] = _find(table, _only_numeric(table, list(columns.values())), "value")
    given = {role: table[column].to_numpy() for role, column in columns.items()} | given
    source = Source(file, lines, {role: str(column) for role, column in columns.items()})
    name = next(source.columns[role] for role in ("value", "upper", "lower") if role in columns)
    return Data._of(*build_rows(given, source), name)


def _is_literal(role: str, entry: Any) -> bool:
    """Whether a role was given its numbers, and not the name of a column."""
    if role == "removals":
        return not isinstance(entry, str) or entry.strip(" ([")[:1].isdigit()
    return role.startswith("truncated") and (not isinstance(entry, str) or parse_number(entry) is not None)
