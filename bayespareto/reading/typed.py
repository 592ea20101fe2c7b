"""Files whose columns have types: Parquet, and those of Stata, SPSS and SAS."""

import functools
import io
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..data.precision import as_written
from ..data.units import SECONDS, unit_in_name
from ..errors import InputError
from .limits import check_cells, check_expansion, check_size
from .package_formats import clock_of, periods_of
from .sheet import Sheet, from_frame

_SMALL_BATCH = 64
_FREE_PARQUET_BYTES = 400_000_000
"""Parquet packs a column of one number into almost nothing, so numbers may take this much in any file."""


class Package(NamedTuple):
    name: str
    reader: str


_PACKAGES = {
    rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01\x00": Package("Stata", "read_dta"),
    rb"\$FL[23]@": Package("SPSS", "read_sav"),
    rb"HEADER RECORD\*{7}LIB": Package("SAS", "read_xport"),
    rb"\x00{12}\xc2\xea\x81\x60": Package("SAS", "read_sas7bdat"),
}


def _chunks(stored: Any) -> list[Any]:
    groups = map(stored.metadata.row_group, range(stored.num_row_groups))
    return [group.column(i) for group in groups for i in range(group.num_columns)]


def _check_parquet(file: str, packed: int, stored: Any, as_codes: list[str]) -> None:
    """Refuse a file by what its columns would take, but for the text that is read `as_codes`."""
    chunks = _chunks(stored)
    check_size(file, rows=stored.metadata.num_rows)
    check_expansion(file, packed, sum(chunk.total_uncompressed_size for chunk in chunks))
    check_expansion(file, packed, 8 * sum(chunk.num_values for chunk in chunks) - _FREE_PARQUET_BYTES)
    plain = {"PLAIN", "RLE", "BIT_PACKED"}
    may_repeat = {
        chunk.path_in_schema
        for chunk in chunks
        if chunk.physical_type == "BYTE_ARRAY" and not set(chunk.encodings) <= plain
    }
    size = 0
    for path in may_repeat - set(as_codes):
        for batch in stored.iter_batches(_SMALL_BATCH, columns=[path]):
            size += batch.nbytes
            check_expansion(file, packed, size)


def _text_size(column: Any) -> int:
    from pyarrow import compute

    lengths = (compute.binary_length(chunk.dictionary).take(chunk.indices) for chunk in column.chunks)
    return sum(compute.sum(of_chunk).as_py() or 0 for of_chunk in lengths)


def from_parquet(file: str, raw: bytes) -> Sheet:
    import pyarrow as pa
    from pyarrow import parquet

    # In nanoseconds, the dates that Spark and Hive write would wrap round outside the years 1677 to 2262.
    opened = functools.partial(parquet.ParquetFile, pa.py_buffer(raw), coerce_int96_timestamp_unit="us")
    try:
        stored = opened()
        schema = stored.schema_arrow
        # Text that repeats is read as codes, so that its full size is known before it takes any memory.
        deltas = {chunk.path_in_schema for chunk in _chunks(stored) if "DELTA" in " ".join(chunk.encodings)}
        kinds = (pa.string(), pa.large_string(), pa.binary(), pa.large_binary())
        as_codes = [field.name for field in schema if field.type in kinds and field.name not in deltas]
        _check_parquet(file, len(raw), stored, as_codes)
        table = opened(read_dictionary=as_codes).read()
        texts = [column for name, column in zip(table.column_names, table.columns) if name in as_codes]
        check_expansion(file, len(raw), sum(map(_text_size, texts)) - _FREE_PARQUET_BYTES)
        return from_frame(table.cast(schema).to_pandas(), file)
    except InputError:
        raise
    except (pa.ArrowException, OSError, LookupError, ValueError):
        raise InputError(f"{file} is a damaged Parquet file. Write it again.") from None


def package_of(raw: bytes) -> Package | None:
    return next((package for signature, package in _PACKAGES.items() if re.match(signature, raw)), None)


def _labelled(frame: pd.DataFrame, labels: Mapping[str, Mapping[object, str]]) -> pd.DataFrame:
    """Codes as their labels, so that they are not taken for amounts. A flag of 0 and 1 stays as it is."""
    for name, by_code in labels.items():
        if name in frame and not set(frame[name].dropna()) <= {0, 1}:
            frame[name] = frame[name].astype(object).replace(dict(by_code))
    return frame


def _as_declared(file: str, frame: pd.DataFrame, about: Any, package: Package) -> Sheet:
    """The table, with its numbers turned into what their types and formats declare."""
    units, steps, years = {}, {}, {}
    for i, name in enumerate(frame.columns):
        if about.readstat_variable_types[name] == "string":
            continue
        if about.readstat_variable_types[name] == "float":
            frame[name] = as_written(frame[name].to_numpy(dtype=np.float32, na_value=np.nan))
        shown = about.original_variable_types.get(name) or ""
        clock = clock_of(package.name, shown)
        if clock and clock.epoch:
            frame[name] = clock.moments(frame[name].to_numpy(dtype=float, na_value=np.nan))
        elif clock:
            named = unit_in_name(name) or ""
            units[i] = named if named in SECONDS else "hours"
            steps[i] = SECONDS[units[i]]
            frame[name] = frame[name].astype(float) * clock.seconds / steps[i]
        elif periods := periods_of(shown):
            steps[i] = SECONDS["years"] / periods.in_year
            counts = frame[name].to_numpy(dtype=float, na_value=np.nan)
            years[i] = periods.first_year + counts // periods.in_year
    sheet = from_frame(_labelled(frame, about.variable_value_labels), file)
    return replace(sheet, units=units, steps=steps, years=years)


def from_package(file: str, raw: bytes, package: Package, encoding: str | None) -> Sheet:
    import pyreadstat

    read = getattr(pyreadstat, package.reader)
    try:
        _, about = read(io.BytesIO(raw), metadataonly=True, encoding=encoding)
        check_cells(file, len(raw), (about.number_rows or 0) * about.number_columns)
        # The library knows only some formats of dates, and makes a time of day of every duration.
        frame, about = read(io.BytesIO(raw), encoding=encoding, disable_datetime_conversion=True)
    except InputError:
        raise
    except Exception:  # the library fails on a damaged file in many ways
        raise InputError(
            f"{file} is a damaged {package.name} file, or its text needs an encoding. Save it again, or as "
            "CSV."
        ) from None
    return _as_declared(file, frame, about, package)
