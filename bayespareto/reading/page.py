"""One sheet of a workbook: the cells that hold something, and what a screen shows beside their values."""

from collections.abc import Callable
from dataclasses import dataclass, field

NOT_CALCULATED = "a formula that was never calculated"
ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
"""By their codes in Excel's binary formats."""

Corner = tuple[int, int]
"""A cell's row and column, which count from 0."""


def holds_something(cell: object) -> bool:
    return not isinstance(cell, str) or bool(cell.strip())


@dataclass
class Page:
    """`cells` go by row and then by column. `broken` holds what each cell shows in place of a value."""

    cells: dict[int, dict[int, object]] = field(default_factory=dict)
    hidden: set[int] = field(default_factory=set)
    broken: dict[Corner, str] = field(default_factory=dict)
    merged: list[tuple[Corner, Corner]] = field(default_factory=list)
    is_visible: bool = True

    def put(self, corner: Corner, cell: object) -> None:
        if holds_something(cell):
            self.cells.setdefault(corner[0], {})[corner[1]] = cell


Book = dict[str, Callable[[], Page]]
"""By its title, a way to read each sheet."""
