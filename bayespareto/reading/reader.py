"""From a file or a DataFrame, and the names of its columns, to `Data`."""

import dataclasses
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd

from ..data.cells import key, plain_number
from ..data.data import Data, assembled
from ..data.roles import build_rows
from ..data.source import BadRows, Source
from ..errors import InputError, check_whole
from ..notices import issue, texts
from ..numerics.array import Array
from ..tables import as_pandas, paired_by_label, unmasked
from . import columns
from .sheet import Layout, Sheet, from_frame, open_sheet

_FLAG_ROLES = ("event", "censored")
_MOST_LISTED = 10


def _is_literal(role: str, entry: object) -> bool:
    """Whether a role was given its numbers, and not the name of a column."""
    if role == "removals":
        return not isinstance(entry, str) or entry.strip(" ([")[:1].isdigit()
    return role.startswith("truncated") and (not isinstance(entry, str) or plain_number(entry) is not None)


def _gather(
    sheet: Sheet, roles: Mapping[str, object], decimal: str | None, keep_totals: bool
) -> tuple[dict[str, Array], dict[str, str]]:
    """Each role's column, and its name. What is wrong with any row goes into the sheet's faults."""
    places, given = {}, {}
    for role, entry in roles.items():
        name, equals, code = str(entry).partition("=")
        if role in _FLAG_ROLES and equals and entry not in sheet.names:
            places[role] = columns.find(sheet, name, role)
            given[role] = columns.coded(sheet, places[role], code, role)
        else:
            places[role] = columns.find(sheet, entry, role)
    if not places.keys() & {"value", "lower", "upper"}:
        places["value"] = columns.only_numeric(sheet, places.values())
    for role, place in places.items():
        if role in _FLAG_ROLES:
            given.setdefault(role, sheet.column(place))
            continue
        numbers = columns.numbers_in(sheet, place, decimal, censorable=role == "value")
        given |= {role: numbers.values} | ({} if numbers.sides is None else {"sides": numbers.sides})
        sheet.faults = numbers.faults | sheet.faults
        if numbers.note:
            sheet.notes.append(numbers.note)
    if not keep_totals:
        sheet.faults |= columns.totals(sheet, [given[role] for role in ("value",) if role in given])
    doubts = columns.forgotten(
        sheet, places, flagged=bool(given.keys() & {*_FLAG_ROLES, "sides", "lower", "upper"})
    )
    issue(doubts)
    sheet.notes += texts(doubts)
    sheet.notices += doubts
    return given, {role: sheet.names[place] for role, place in places.items()}


def _name(columns: Mapping[str, str]) -> str:
    """What the values measure: their column's name, or the words that those of the two ends share."""
    if "value" in columns or not columns.keys() >= {"lower", "upper"}:
        return next(columns[role] for role in ("value", "upper", "lower") if role in columns)
    lower, upper = (key(columns[role]).split() for role in ("lower", "upper"))
    return " ".join(part for part in lower if part in upper) or "value"


def _listed(source: Source, faults: Mapping[int, str], rows: int) -> InputError:
    lines = [f"{source.place(row)}: {faults[row]}" for row in sorted(faults)[:_MOST_LISTED]]
    if len(faults) > _MOST_LISTED:
        lines.append(f"And {len(faults) - _MOST_LISTED:,} more bad rows.")
    if len(faults) < rows:
        them = "them" if len(faults) > 1 else "it"
        lines.append(f"To leave {them} out, use --skip-bad-rows (skip_bad_rows=True).")
    return InputError("\n".join(lines))


def _sound_rows(
    sheet: Sheet, by_row: Mapping[str, Array], whole: Mapping[str, object], source: Source, skip: bool
) -> Data:
    """The data, after every bad row has been found. `whole` are the roles that are not columns."""
    faults, covariates = sheet.faults, pd.DataFrame(source.covariates)
    while True:
        kept = np.delete(np.arange(len(sheet.lines)), list(faults)) if faults else slice(None)
        rest = dataclasses.replace(
            source,
            lines=sheet.lines[kept],
            covariates=covariates.iloc[kept].reset_index(drop=True),
            skipped={int(sheet.lines[row]): faults[row] for row in sorted(faults)},
        )
        try:
            built = build_rows({role: column[kept] for role, column in by_row.items()} | dict(whole), rest)
        except BadRows as error:
            faults |= {
                int(row): error.fault(i)
                for i, row in zip(error.rows, np.arange(len(sheet.lines))[kept][error.rows])
            }
            continue
        except InputError:
            if not faults or (skip and len(faults) < len(sheet.lines)):
                raise
            raise _listed(source, faults, len(sheet.lines)) from None
        if faults and not skip:
            raise _listed(source, faults, len(sheet.lines))
        return assembled(*built, _name(source.columns))


def _layout(
    sheet: str | None,
    header_line: int | None,
    delimiter: str | None,
    decimal: str | None,
    encoding: str | None,
) -> Layout:
    delimiter = {"tab": "\t", "\\t": "\t", "space": " "}.get(str(delimiter), delimiter)
    if delimiter is not None and (
        not isinstance(delimiter, str) or len(delimiter) != 1 or delimiter in '"\r\n'
    ):
        raise InputError(f'delimiter is {delimiter!r}, but must be one character, or "tab".')
    if decimal not in (None, ".", ","):
        raise InputError(f'decimal is {decimal!r}, but must be "." or ",".')
    return Layout(
        sheet,
        None if header_line is None else check_whole(header_line, "header_line", 0),
        delimiter,
        decimal,
        encoding,
    )


def read(
    path: str | os.PathLike[str] | IO[Any] | pd.DataFrame,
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
    sheet: str | None = None,
    header_line: int | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    skip_bad_rows: bool = False,
    keep_totals: bool = False,
) -> Data:
    """Read CSV, TSV, a workbook, Parquet, a bare list of numbers, or a DataFrame.

    In the values, "450+" and ">450" are right-censored, and "<0.04" is left-censored. Where a file could
    be read in two ways, the error names the argument that settles it. Columns without a role are kept as
    covariates.

    Parameters
    ----------
    path
        A path, an open file, "-" for standard input, or a table of pandas, Polars or Arrow.
    value, event, censored, lower, upper, removals, truncated_below, truncated_above, count, resolution
        The roles of `Data`, as column names. `value` may be left out where only one numeric column has no
        other role. A flag coded another way comes with the code that means yes: ``event="status=2"``. A
        truncation bound may be a number, and `removals` a scheme such as ``"4, 0*3"``.
    sheet, header_line, delimiter, decimal, encoding
        The file's form, where it cannot be told from the file. A `header_line` of 0 means that it has none.
    skip_bad_rows
        Leave out the rows that cannot be read, and list them in `Data.skipped`.
    keep_totals
        Take a row that looks like a total as an observation.

    Examples
    --------
    >>> import io
    >>> bp.read(io.StringIO("Fan test\\n\\nhours;site\\n450,5;A\\n1.150+;B\\n"))
    <Data of hours: 2 units (1 exact and 1 right-censored)>
    """
    roles = {
        "value": value, "event": event, "censored": censored, "lower": lower, "upper": upper,
        "removals": removals, "truncated_below": truncated_below, "truncated_above": truncated_above,
        "count": count,
    }  # fmt: skip
    named = {role: entry for role, entry in roles.items() if entry is not None}
    layout, on_disk = _layout(sheet, header_line, delimiter, decimal, encoding), ""
    path = unmasked(as_pandas(path))
    if isinstance(path, pd.DataFrame | pd.Series):
        named = paired_by_label({"the table": path, **named}, first=path)
        del named["the table"]
    if isinstance(path, pd.DataFrame | pd.Series | list | tuple | np.ndarray):
        table = from_frame(
            path if isinstance(path, pd.DataFrame) else pd.DataFrame(path).rename(columns={0: "value"})
        )
    elif isinstance(path, str | os.PathLike) or hasattr(path, "read"):
        wanted = [
            str(entry).partition("=")[0].strip()
            for role, entry in named.items()
            if not _is_literal(role, entry)
        ]
        table = open_sheet(path, wanted, layout)
        on_disk = str(Path(table.file).expanduser().resolve())
    else:
        raise InputError(f"read takes a path, an open file or a DataFrame, not {type(path).__name__}.")
    if not len(table.lines):
        raise InputError(
            f"{table.file or 'The table'} has no rows, so it holds no observations. Check that it is whole."
        )
    whole = {
        role: entry
        for role, entry in named.items()
        if _is_literal(role, entry) and not (isinstance(entry, str) and entry in table.names)
    }
    by_row, names = _gather(
        table, {role: entry for role, entry in named.items() if role not in whole}, decimal, keep_totals
    )
    for role, entry in whole.items():  # a fault in one of these is not the fault of any row
        if role != "removals" and not np.ndim(entry) and not (plain_number(entry) or 0) >= 0:
            raise InputError(f"{role} is {entry!r}, but must be a column's name, or a number of 0 or more.")
    whole |= {} if resolution is None else {"resolution": resolution}
    source = Source(
        table.file,
        table.lines,
        names,
        path=on_disk,
        notes=tuple(table.notes),
        covariates=columns.others(table, names.values(), decimal),
        typed=table.typed,
        notices=tuple(table.notices),
    )
    return _sound_rows(table, by_row, whole, source, skip_bad_rows)
