"""From a file or a DataFrame, and the names of its columns, to `Data`."""

import os
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd

from ..data.cells import key
from ..data.data import Data, assembled
from ..data.dates import check_order
from ..data.meaning import declared, measure_in_name, with_meaning
from ..data.roles import Built
from ..data.source import Source
from ..data.units import typed_amount, unit_in_name
from ..errors import InputError, check_whole, choose
from ..notices import issue
from ..tables import as_pandas, paired_by_label, unmasked
from . import columns
from .bad_rows import sound_rows
from .formats import check_no_sheet, open_sheet
from .gather import FLAG_ROLES, OUTCOME_ROLES, Gathered
from .nevada import from_chart
from .sheet import Layout, Sheet, from_frame
from .totals import totals
from .unused import tells_if_open, unused

_MAY_BE_NUMBERS = ("truncated_below", "truncated_above", "limit", "deductible")
_MONEY = re.compile(r"amount|ultimate|reserve")


def _is_literal(role: str, entry: object) -> bool:
    """Whether a role was given its numbers or its date, and not the name of a column."""
    if role not in (*_MAY_BE_NUMBERS, "removals", "as_of"):
        return role == "resolution"
    if not isinstance(entry, str):
        return True
    if role == "removals":
        return entry.strip(" ([")[:1].isdigit()
    if role == "as_of":
        return len(re.findall(r"\d", entry)) > 1 or entry.strip().isdigit()
    return bool(re.search(r"\d|^inf|^$", entry)) and typed_amount(entry, role, ".") is not None


def _literal(role: str, entry: object, decimal: str | None) -> object:
    """A role that is the same for all rows. An error in it belongs to no row."""
    if role not in _MAY_BE_NUMBERS or np.ndim(entry):  # type: ignore[arg-type]
        return entry
    number = typed_amount(str(entry), role, decimal)
    if number is None or number < 0 or (role == "limit" and number == 0):
        least = "over 0" if role == "limit" else "of 0 or more"
        raise InputError(f"{role} is {entry!r}, but must be a column's name, or a number {least}.")
    return number


def _name(names: Mapping[str, str], unit: str | None, has_deductible: bool) -> str:
    """What the values measure: their column's name, or the words that those of the two ends share."""
    if "start" in names or ("paid" in names and has_deductible):
        return ""
    if names.keys() >= {"lower", "upper"}:
        lower, upper = (key(names[role]).split() for role in ("lower", "upper"))
        name = " ".join(part for part in lower if part in upper)
    else:
        name = next(names[role] for role in OUTCOME_ROLES if role in names)
    was_converted = unit_in_name(name) not in (None, unit)
    return "" if was_converted else name


def _checked(layout: Layout) -> Layout:
    delimiter = {"tab": "\t", "\\t": "\t", "space": " "}.get(str(layout.delimiter), layout.delimiter)
    if delimiter is not None and (
        not isinstance(delimiter, str) or len(delimiter) != 1 or delimiter in '"\r\n'
    ):
        raise InputError(f'delimiter is {delimiter!r}, but must be one character, or "tab".')
    if layout.decimal not in (None, ".", ","):
        raise InputError(f'decimal is {layout.decimal!r}, but must be "." or ",".')
    line, hidden = layout.header_line, layout.hidden_rows
    return replace(
        layout,
        delimiter=delimiter,
        header_line=None if line is None else check_whole(line, "header_line", 0),
        hidden_rows=None if hidden is None else choose("hidden_rows", hidden, ("keep", "skip")),
    )


def _opened(path: Any, roles: Mapping[str, object], layout: Layout) -> tuple[Sheet, str]:
    """The table, and where its file is on a disk."""
    if isinstance(path, pd.DataFrame):
        return from_frame(path), ""
    if isinstance(path, pd.Series | list | tuple | np.ndarray) and getattr(path, "ndim", 1) in (1, 2):
        return from_frame(pd.DataFrame(path).rename(columns={0: "value"})), ""
    if not (isinstance(path, str | os.PathLike) or hasattr(path, "read")):
        raise InputError(f"read takes a path, an open file or a DataFrame, not {type(path).__name__}.")
    names = [str(entry) for role, entry in roles.items() if not _is_literal(role, entry)]
    sheet = open_sheet(path, [name.partition("=")[0].strip() for name in names], layout)
    return sheet, str(Path(sheet.file).expanduser().resolve())


def _is_named(name: str, covariates: str | Sequence[str]) -> bool:
    text = covariates if isinstance(covariates, str) else ",".join(map(str, covariates))
    return bool(text and re.search(rf"(?<!\w){re.escape(name)}(?!\w)", text, re.IGNORECASE))


def _are_estimates(found: Gathered, source: Source, roles: Collection[str]) -> bool:
    """Whether the values are incurred losses. That of an open claim is an estimate, and no lower bound."""
    name = key(found.names.get("value", ""))
    if not name or re.search(r"paid|payment", name):
        return False
    measure = source.measure or measure_in_name(name)
    return measure == "losses" or (
        not measure and bool(found.currency or _MONEY.search(name) or "deductible" in roles)
    )


def _from_table(
    found: Gathered,
    roles: Mapping[str, object],
    source: Source,
    covariates: str | Sequence[str],
    skip_bad_rows: bool,
    keep_totals: bool,
) -> tuple[Built, str]:
    """The rows of a table that has one for each unit or group of units, and the values' name."""
    sheet = found.sheet
    whole = {
        role: _literal(role, entry, found.decimal)
        for role, entry in roles.items()
        if _is_literal(role, entry) and not (isinstance(entry, str) and entry in sheet.names)
    }
    found.gather({role: entry for role, entry in roles.items() if role not in whole})
    found.take_kinds(
        {name for name in sheet.names if not _is_named(name, covariates)} - {*found.names.values()}
    )
    if not keep_totals:
        bad_rows, notices = totals(sheet, found.values)
        sheet.bad_rows |= bad_rows
        sheet.notices += notices
    spare = columns.others(sheet, set(found.places.values()), found.decimal)
    unexplained = {name: column for name, column in spare.items() if not _is_named(name, covariates)}
    if _are_estimates(found, source, roles):
        unexplained = {name: column for name, column in unexplained.items() if not tells_if_open(sheet, name)}
    given = {*roles, *found.places}
    of_unused = unused(sheet, unexplained, given, found.values, found.failed(whole.get("limit")))
    labels = {place for role, place in found.places.items() if role in ("cause", "period")}
    also_covariates = columns.others(sheet, set(range(len(sheet.names))) - labels, found.decimal) | {
        name: found.by_row[role]
        for role, name in found.names.items()
        if role not in (*OUTCOME_ROLES, *FLAG_ROLES, "cause", "period")
    }
    source = replace(
        source,
        columns=found.names,
        notes=tuple(sheet.notes),
        notices=(*sheet.notices, *of_unused),
        covariates=pd.DataFrame(spare | also_covariates, index=range(len(sheet.lines))),
        unit=found.unit,
        measure=source.measure or ("losses" if found.currency else None),
    )
    whole["date_order"] = found.date_order
    if found.places.get("start") in sheet.steps:
        whole["step"] = sheet.steps[found.places["start"]]
    built = sound_rows(found.by_row, whole, source, sheet.bad_rows, found.survivors, skip_bad_rows)
    return built, _name(found.names, built.source.unit, "deductible" in roles)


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
    start: str | None = None,
    end: str | None = None,
    as_of: Any = None,
    unit: str | None = None,
    date_order: str | None = None,
    limit: str | float | None = None,
    deductible: str | float | None = None,
    paid: str | None = None,
    cause: str | None = None,
    period: str | None = None,
    measure: str | None = None,
    layout: str | None = None,
    hidden_rows: str | None = None,
    covariates: str | Sequence[str] = (),
    cover: float | None = None,
) -> Data:
    """Read text, a workbook, Parquet, a file of Stata, SPSS or SAS, or a DataFrame.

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
    start, end, as_of, limit, deductible, paid, cause, period
        More roles of `Data`. `as_of` may be a date, and `limit` and `deductible` numbers.
    unit, date_order, measure
        As in `Data`. A column whose name or cells state another unit of time is converted.
    layout
        "nevada" for a warranty chart: a row for each period of shipment, with the number shipped and a column
        for each period of return.
    hidden_rows
        "keep" or "skip", for the hidden or filtered rows of a workbook. Without it they are kept, and warn.
    covariates
        The columns that are known to be covariates, or a formula in them. They then draw no warning that
        they may tell of censoring.
    cover
        For a warranty chart, the age at which the warranty ends, in the data's unit. Units are censored
        there, and no longer count as running.

    Examples
    --------
    >>> import io
    >>> bp.read(io.StringIO("Fan test\\n\\nhours;site\\n450,5;A\\n1.150+;B\\n"))
    <Data of hours: 2 units (1 exact and 1 right-censored)>
    """
    roles = {
        "value": value, "event": event, "censored": censored, "lower": lower, "upper": upper,
        "removals": removals, "truncated_below": truncated_below, "truncated_above": truncated_above,
        "count": count, "resolution": resolution, "start": start, "end": end, "as_of": as_of,
        "limit": limit, "deductible": deductible, "paid": paid, "cause": cause, "period": period,
    }  # fmt: skip
    named = {role: entry for role, entry in roles.items() if entry is not None}
    is_chart = layout is not None and choose("layout", layout, ("nevada", "table")) == "nevada"
    if cover is not None and not is_chart:
        raise InputError(
            'cover goes with a warranty chart, layout="nevada". To censor other lives at some age, give that '
            "age as limit."
        )
    form = _checked(Layout(sheet, header_line, delimiter, decimal, encoding, hidden_rows, is_chart))
    said, order = declared(unit, measure), date_order and check_order(date_order)
    path = unmasked(as_pandas(path))
    if isinstance(path, pd.DataFrame | pd.Series):
        named = paired_by_label({"the table": path, **named}, first=path)
        del named["the table"]
    table, on_disk = _opened(path, named, form)
    if table.frame is not None:
        check_no_sheet(table.file or "the table", form)
        if form.header_line not in (None, 1):
            raise InputError(
                f"{table.title} names its own columns, so header_line cannot be used. Leave it out."
            )
    if not len(table.lines):
        raise InputError(f"{table.title} has no rows, so it holds no observations. Check that it is whole.")
    source = replace(
        said,
        file=table.file,
        lines=table.lines,
        path=on_disk,
        typed=table.frame is not None,
        skipped=table.hidden,
    )
    found = Gathered(table, decimal, said.unit, order)
    if is_chart:
        built, name = from_chart(found, named, source, skip_bad_rows, cover)
    else:
        built, name = _from_table(found, named, source, covariates, skip_bad_rows, keep_totals)
    source, name = with_meaning(built.source, name, named)
    issue(source.notices)
    return assembled(built.rows, built.removals, built.resolution, source, name)
