"""A report as sections of plain blocks, before any format. All text in it is unescaped."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Text(NamedTuple):
    """A paragraph. `kind` is "plain", "note", "caution" or "code"."""

    text: str
    kind: str = "plain"


class Grid(NamedTuple):
    """A table. `align` has an l or an r for each column."""

    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    align: str
    is_headline: bool = False
    small: bool = False


class Picture(NamedTuple):
    """`draw` is given the axes of a figure of this `size`."""

    caption: str
    draw: Callable[["Axes"], None]
    size: tuple[float, float]


Element = Text | Grid | Picture


class Document(NamedTuple):
    """The first section has no heading."""

    title: str
    sections: dict[str, list[Element]]
