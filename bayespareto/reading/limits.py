"""How large a file may be, and how far it may expand. Each limit is checked before the memory is taken."""

from ..errors import InputError

MOST_BYTES = 2_000_000_000
MOST_ROWS = 50_000_000
MOST_CELLS = 50_000_000

_FREE_BYTES, _BYTES_A_BYTE = 100_000_000, 100
_FREE_CELLS, _CELLS_A_BYTE = 8_000_000, 10
"""Any file may expand to the first of each pair. Beyond it, the second is more than real records reach."""


def check_size(name: str, size: int = 0, rows: int = 0) -> None:
    if size > MOST_BYTES or rows > MOST_ROWS:
        raise InputError(
            f"{name} is over the limit of {MOST_BYTES // 10**9} GB or {MOST_ROWS:,} rows. "
            "Keep only the columns you need, or merge equal rows and give their count."
        )


def check_expansion(name: str, packed: int, size: int) -> None:
    """Refuse a file of `packed` bytes that unpacks to a `size` out of all proportion."""
    check_size(name, size)
    most = max(_FREE_BYTES, _BYTES_A_BYTE * packed)
    if size > most:
        raise InputError(
            f"{name} expands past the limit of {most // 10**6:,} MB for a file of its size. Keep only the "
            "columns you need, or merge equal rows and give their count."
        )


def check_cells(name: str, packed: int, cells: int) -> None:
    """Refuse a file of `packed` bytes whose table has a number of `cells` out of all proportion."""
    most = min(max(_FREE_CELLS, _CELLS_A_BYTE * packed), MOST_CELLS)
    if cells > most:
        raise InputError(
            f"{name} has a table of at least {cells:,} cells, over the limit of {most:,} cells for a file of "
            "its size. Keep only the columns you need, or save it as CSV."
        )
