"""Ticks that read as plain numbers, and that are chosen when they are drawn so that no two labels meet."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib import ticker
from matplotlib.axis import Axis
from matplotlib.font_manager import FontProperties

from ...numerics.array import Array

_SUFFIXES = {"T": 1e12, "B": 1e9, "M": 1e6}
_DIGIT_WIDTH, _GAP, _LINE = 0.64, 1.0, 1.7
"""In font sizes: a character's width, the room between two labels, and a label's height with that room."""


def plain(value: float, _: object = None) -> str:
    size = abs(value)
    for suffix, unit in _SUFFIXES.items():
        if unit <= size < 1e15:
            return f"{value / unit:,.10g}{suffix}".replace("-", "−")
    if size == 0 or 1e-4 <= size < 1e6:
        return f"{value:z,.10g}".replace("-", "−")
    mantissa, exponent = f"{value:.9e}".split("e")
    return f"{mantissa.rstrip('0').rstrip('.')}e{int(exponent)}".replace("-", "−")


def _even(low: float, high: float) -> Iterator[Array]:
    for most in (5, 4, 3, 2, 1):
        locator = ticker.MaxNLocator(most, steps=[1, 2, 2.5, 5, 10], min_n_ticks=min(most, 2))
        yield np.array(locator.tick_values(low, high))


def _by_decade(low: float, high: float) -> Iterator[Array]:
    first, last = math.floor(math.log10(low)), min(math.ceil(math.log10(high)), 308)
    decades = math.log10(high) - math.log10(low)
    for within, widest in (((1, 2, 5), 2.3), ((1, 3), 3.2)):
        if 0.6 < decades < widest:
            yield np.outer(10.0 ** np.arange(first, last + 1), within).ravel()
    if decades > 1.3:
        for stride in (1, 2, 3, 4, 5, 10, 20, 50, 100, 200):
            if decades / stride < 7.5:
                yield 10.0 ** np.arange(first - first % stride, last + 1, stride, dtype=np.float64)
    yield from _even(low, high)


class Roomy(ticker.Locator):
    """The most ticks, of some round kind, whose labels have room."""

    def __call__(self) -> Sequence[float]:
        axis = self.axis
        assert isinstance(axis, Axis)
        low, high = sorted(axis.get_view_interval())
        ticks = np.empty(0)
        for ticks in (_by_decade if axis.get_scale() == "log" and low > 0 else _even)(low, high):
            ticks = ticks[(ticks >= low - 1e-12 * abs(low)) & (ticks <= high + 1e-12 * abs(high))]
            if ticks.size and self._has_room(axis, ticks):
                return ticks.tolist()
        return ticks[:1].tolist()

    def nonsingular(self, v0: float, v1: float) -> tuple[float, float]:
        assert isinstance(self.axis, Axis)
        usual = ticker.LogLocator() if self.axis.get_scale() == "log" else ticker.AutoLocator()
        usual.set_axis(self.axis)
        return usual.nonsingular(v0, v1)

    @staticmethod
    def _has_room(axis: Axis, ticks: Array) -> bool:
        is_across = axis is axis.axes.xaxis
        font = FontProperties(size=axis.get_tick_params().get("labelsize", "medium")).get_size_in_points()
        box = axis.axes.bbox
        length = (box.width if is_across else box.height) * 72 / axis.axes.figure.dpi / font
        ends = axis.get_transform().transform(np.array(axis.get_view_interval()))
        places = length * axis.get_transform().transform(ticks) / np.ptp(ends)
        sizes = np.array([_DIGIT_WIDTH * len(plain(tick)) + _GAP if is_across else _LINE for tick in ticks])
        return bool(np.all(np.diff(places) >= (sizes[1:] + sizes[:-1]) / 2))
