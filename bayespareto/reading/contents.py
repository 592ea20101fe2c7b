"""The bytes of a path, an open file or standard input, unpacked if they are compressed."""

import bz2
import gzip
import io
import lzma
import os
import re
import sys
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path, PurePosixPath
from typing import Any

from ..errors import InputError, listing
from .limits import check_expansion, check_size

_CHUNK = 1 << 24
_STREAMS: dict[bytes, Callable[[io.BytesIO], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh[1-9]1AY&SY": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_FOREIGN = {
    b"%PDF": "a PDF. Save its table as CSV",
    b"\x89HDF": "netCDF. If it is a saved posterior, use bp.load",
    b"(RD[XA][23]\n|X\n\x00\x00)": "in R's own format. Save the table with write.csv",
    b"(\\(\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a|(?s:.{257})ustar[ \x00])": "an archive. Unpack it",
}
_OF_WORKBOOKS = {"[Content_Types].xml", "mimetype", "content.xml"}


def _raw(source: Any) -> tuple[str, bytes]:
    """The name and the bytes of a path, an open file, or "-" for standard input."""
    stream = getattr(sys.stdin, "buffer", sys.stdin) if source == "-" else source
    if source == "-":
        name = "standard input"
    elif hasattr(source, "read"):
        name = str(getattr(source, "name", "the file"))
    else:
        name = os.fspath(source)
    try:
        if hasattr(stream, "read"):
            raw = _limited(stream, name)
        else:
            with Path(name).expanduser().open("rb") as file:
                size = os.fstat(file.fileno()).st_size
                check_size(name, size)
                raw = file.read() if size else _limited(file, name)
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot open {name}: {getattr(error, 'strerror', error)}. Check the path."
        ) from None
    return name, raw


def _limited(stream: Any, name: str) -> bytes:
    whole = bytearray()
    while chunk := stream.read(_CHUNK):
        whole += chunk.encode() if isinstance(chunk, str) else chunk
        check_size(name, len(whole))
    return bytes(whole)


def _unpacked(name: str, packed: int, opened: Callable[[], Any]) -> bytes:
    """A stream's bytes. They are counted first, so that too many are refused without being kept."""
    try:
        size = 0
        with opened() as stream:
            while chunk := stream.read(_CHUNK):
                size += len(chunk)
                check_expansion(name, packed, size)
        with opened() as stream:
            return stream.read()
    except (OSError, EOFError, RuntimeError, lzma.LZMAError, zipfile.BadZipFile, zlib.error):
        raise InputError(
            f"{name} is compressed, and damaged or locked. Unpack it, or get it again."
        ) from None


def _from_archive(name: str, raw: bytes) -> bytes:
    """The one file in a zip archive. A workbook, which is a zip archive too, stays as it is."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(raw))
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        return raw
    if any(part in _OF_WORKBOOKS or part.startswith("xl/") for part in archive.namelist()):
        return raw
    parts = [
        part.filename
        for part in archive.infolist()
        if not (part.is_dir() or PurePosixPath(part.filename).name.startswith("."))
    ]
    if len(parts) != 1:
        held = f"{len(parts)} files ({listing(parts[:6])})" if parts else "no file"
        raise InputError(f"{name} is an archive of {held}. Unpack it, and give the one to read.")
    return _unpacked(name, len(raw), lambda: archive.open(parts[0]))


def contents(source: Any) -> tuple[str, bytes]:
    """The name and the bytes of a path, an open file, or "-" for standard input."""
    name, raw = _raw(source)
    stream = next((opener for signature, opener in _STREAMS.items() if re.match(signature, raw)), None)
    if stream:
        packed = raw
        raw = _unpacked(name, len(packed), lambda: stream(io.BytesIO(packed)))
    elif raw.startswith(b"PK\x03\x04"):
        raw = _from_archive(name, raw)
    for signature, what in _FOREIGN.items():
        if re.match(signature, raw):
            raise InputError(f"{name} is {what}.")
    return name, raw
