"""The look that all the pictures share."""

from collections.abc import Sequence
from types import UnionType

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from ...display import printable
from ...errors import InputError
from ...numerics.array import Cells

# From Okabe and Ito's palette, which colour-blind readers can tell apart.
FIT, DATA, OTHER, GUIDE = "#0072B2", "#222222", "#D55E00", "#888888"
COLOURS = (FIT, OTHER, "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
DASHES = ("-", "--", "-.", ":")
SIZE = (5.0, 3.5)


def literal(text: str) -> str:
    """Text that Matplotlib shows as it stands, and never reads as mathematics."""
    shown = " ".join(printable(text).split())
    return (shown if len(shown) <= 60 else shown[:59] + "…").replace("$", r"\$")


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


def _plain(value: float, _: object = None) -> str:
    return (
        f"{value:,.10g}"
        if value == 0 or 1e-4 <= abs(value) < 1e6
        else f"{value:.6g}".replace("e+0", "e").replace("e+", "e").replace("e-0", "e-")
    )


def finish(ax: Axes, x: str, y: str, legend: bool = False) -> Axes:
    """Label the axes, and give them ticks that read as plain numbers."""
    ax.set(xlabel=literal(x), ylabel=literal(y))
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color="#e6e6e6", linewidth=0.6)
    ax.set_axisbelow(True)
    for axis in (ax.xaxis, ax.yaxis):
        if axis.get_scale() == "log":
            decades = abs(np.diff(np.log10(axis.get_view_interval()))[0])
            many = ticker.LogLocator(subs=(1, 2, 5) if decades < 2.2 else (1,), numticks=6)
            axis.set_major_locator(ticker.MaxNLocator(4) if decades < 0.7 else many)
            axis.set_minor_locator(ticker.NullLocator())
        elif isinstance(axis.get_major_locator(), ticker.AutoLocator):
            axis.set_major_locator(ticker.MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))
        else:
            continue
        axis.set_major_formatter(ticker.FuncFormatter(_plain))
    if legend:
        ax.legend(frameon=False, fontsize="small")
    return ax
