"""The look that all the pictures share."""

import textwrap
from collections.abc import Sequence
from types import UnionType

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from ...display import printable
from ...errors import InputError
from ...numerics.array import Cells
from .ticks import Roomy, plain

# From Okabe and Ito's palette, which colour-blind readers can tell apart.
FIT, DATA, OTHER, GUIDE = "#0072B2", "#222222", "#D55E00", "#888888"
COLOURS = (FIT, OTHER, "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
DASHES = ("-", "--", "-.", ":")
SIZE = (5.0, 3.5)


def literal(text: str, most: int = 60) -> str:
    """Text that Matplotlib shows as it stands, and never reads as mathematics."""
    shown = " ".join(printable(text).split())
    return (shown if len(shown) <= most else shown[: most - 1] + "…").replace("$", r"\$")


def expect(result: object, kinds: type | UnionType, maker: str) -> None:
    if not isinstance(result, kinds):
        raise InputError(f"This picture takes the result of {maker}, not {type(result).__name__}.")


def grid_of(
    axes: Axes | Sequence[Axes] | Cells | None, rows: int, columns: int, size: tuple[float, float]
) -> Cells:
    """The user's axes in the shape needed, or new ones."""
    if axes is None:
        from matplotlib import pyplot

        return pyplot.subplots(rows, columns, figsize=size, layout="constrained", squeeze=False)[1]
    given = np.asarray(axes, dtype=object)
    if given.size != rows * columns or not all(isinstance(ax, Axes) for ax in given.flat):
        raise InputError(f"This picture needs {rows} by {columns} Matplotlib axes. Give those, or none.")
    return given.reshape(rows, columns)


def one(ax: Axes | None, size: tuple[float, float] = SIZE) -> Axes:
    return grid_of(ax, 1, 1, size)[0, 0]


def wrapped(text: str, width: int) -> str:
    lines = textwrap.wrap(" ".join(printable(text).split()), width, max_lines=2, placeholder="…")
    return "\n".join(literal(line, width) for line in lines)


def finish(ax: Axes, x: str, y: str, legend: bool = False) -> Axes:
    """Label the axes, and give them ticks that read as plain numbers."""
    # A label is wrapped to the room that its axes will have: about ten characters an inch.
    width, height = (ax.bbox.width / ax.figure.dpi, ax.bbox.height / ax.figure.dpi)
    ax.set(xlabel=wrapped(x, max(int(11 * width), 16)), ylabel=wrapped(y, max(int(11 * height), 16)))
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color="#e6e6e6", linewidth=0.6)
    ax.set_axisbelow(True)
    for axis in (ax.xaxis, ax.yaxis):
        if axis.get_scale() == "log" or isinstance(axis.get_major_locator(), ticker.AutoLocator):
            axis.set_major_locator(Roomy())
            axis.set_minor_locator(ticker.NullLocator())
            axis.set_major_formatter(ticker.FuncFormatter(plain))
    if legend and ax.get_legend_handles_labels()[0]:
        ax.legend(fontsize="small", framealpha=0.8, edgecolor="none")
    return ax
