"""Writing a file so that a failure leaves what was there before."""

import contextlib
import os
import secrets
import shutil
from collections.abc import Iterator
from pathlib import Path

from .errors import InputError


def writable(path: str | os.PathLike[str], data_file: str) -> Path:
    """The file that a path means, checked to be one that may be written."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"The path must be text or a Path, not {path!r}.")
    try:
        target = Path(path).expanduser().resolve()
        is_other = target.exists() and not target.is_file()
    except (OSError, RuntimeError, ValueError) as error:
        raise InputError(
            f"Cannot write {str(path)[:200]!r}: {getattr(error, 'strerror', error)}. Give another path."
        ) from None
    if is_other:
        raise InputError(f"{path} is a folder or a device. Give the name of a file.")
    if not target.parent.is_dir():
        raise InputError(f"Cannot write {path}: there is no such folder. Make it first.")
    if data_file and target.exists() and Path(data_file).exists() and target.samefile(data_file):
        raise InputError(f"{path} is the data file. Write to another path.")
    return target


@contextlib.contextmanager
def replacing(path: str | os.PathLike[str], data_file: str) -> Iterator[Path]:
    """Yields a path beside the target to write to. It takes the target's place once it is whole."""
    target = writable(path, data_file)
    draft = target.with_name(f".{secrets.token_hex(8)}.partial")
    try:
        draft.touch(exist_ok=False)
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. Check the folder and its free space."
        ) from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()
