"""A file's table, in whichever format its first bytes show."""

from collections.abc import Sequence

from ..errors import InputError
from .contents import contents
from .peak_flows import from_peak_flows, is_peak_flows
from .sheet import Layout, Sheet
from .text import from_text
from .typed import from_package, from_parquet, package_of
from .workbooks import from_workbook


def check_no_sheet(title: str, layout: Layout) -> None:
    if layout.sheet is not None:
        raise InputError(f"sheet cannot be used: {title} is no workbook. Give the workbook, or leave it out.")


def open_sheet(source: object, wanted: Sequence[str], layout: Layout) -> Sheet:
    """A file's table, whatever its name ends in. `wanted` are the column names that the user gave."""
    file, raw = contents(source)
    is_workbook = raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))
    if not is_workbook:
        check_no_sheet(file, layout)
    if raw.startswith(b"PAR1") and b"\x00" in raw[:1000]:
        return from_parquet(file, raw)
    if is_workbook:
        return from_workbook(file, raw, wanted, layout)
    if package := package_of(raw):
        return from_package(file, raw, package, layout.encoding)
    if is_peak_flows(raw):
        return from_peak_flows(file, raw)
    return from_text(file, raw, wanted, layout)
