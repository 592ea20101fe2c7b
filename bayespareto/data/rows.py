"""The numbers of a data set, and the facts that follow from them alone."""

import dataclasses
import functools
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from ..laws.window import Window, is_open_below
from ..numerics.array import Array, Cells, Ints, Mask

KINDS = ("exact", "right-censored", "left-censored", "interval-censored")


@dataclass(frozen=True, eq=False)
class Rows:
    """Every row is an interval, a window and a count. `origin` is its position in what the user gave."""

    lower: Array
    upper: Array
    count: Ints
    truncated_below: Array
    truncated_above: Array
    origin: Ints

    def columns(self) -> dict[str, Cells]:
        return {column.name: getattr(self, column.name) for column in dataclasses.fields(self)}

    def take(self, which: Ints | Mask) -> "Rows":
        return Rows(*(column[which] for column in self.columns().values()))

    @staticmethod
    def joined(parts: Iterable["Rows"]) -> "Rows":
        return Rows(*map(np.concatenate, zip(*(part.columns().values() for part in parts))))

    @functools.cached_property
    def units(self) -> int:
        return int(self.count.sum())

    @property
    def kind(self) -> Ints:
        """Each row's place in `KINDS`."""
        conditions = [self.lower == self.upper, self.upper == np.inf, is_open_below(self.lower)]
        return np.select(conditions, [0, 1, 2], 3)

    @functools.cached_property
    def units_by_kind(self) -> dict[str, int]:
        return {name: int(units) for name, units in zip(KINDS, np.bincount(self.kind, self.count)) if units}

    @property
    def recorded(self) -> Array:
        """One number a row: the value, the time of censoring, or the upper end of an interval."""
        return np.where(self.upper < np.inf, self.upper, self.lower)

    @functools.cached_property
    def _shared_bounds(self) -> tuple[float | None, float | None]:
        below, above = (
            float(bounds[0]) if np.all(bounds == bounds[0]) else None
            for bounds in (self.truncated_below, self.truncated_above)
        )
        return below, above

    @property
    def window(self) -> Window | None:
        """The truncation window, if every row has the same one. Without truncation it is 0 to inf."""
        below, above = self._shared_bounds
        return None if below is None or above is None else Window(below, above)

    @property
    def is_truncated(self) -> bool:
        return self.window != (0, np.inf)

    @property
    def shared_truncation(self) -> Window | None:
        """The truncation bounds that all rows share, if there are any."""
        below, above = self._shared_bounds
        window = Window(below or 0.0, above or np.inf)
        return None if window == (0, np.inf) else window

    def cut(self) -> tuple[Array, Array]:
        """Each row's interval, cut to its window."""
        if not self.is_truncated:
            return self.lower, self.upper
        return np.maximum(self.lower, self.truncated_below), np.minimum(self.upper, self.truncated_above)

    @functools.cached_property
    def smallest(self) -> float:
        """A value that a support must reach down to. A right-censored row asks for none."""
        return float(min(self.upper.min(), self.truncated_above.min()))

    @functools.cached_property
    def largest(self) -> float:
        """A value that a support must reach up to."""
        return float(max(self.lower.max(), self.truncated_below.max()))

    @functools.cached_property
    def censored_side(self) -> str | None:
        """The side on which every row is censored, "right" or "left", if there is one."""
        (lower, upper), exact = self.cut(), self.lower == self.upper
        bounded = {"right": upper < self.truncated_above, "left": lower > self.truncated_below}
        return next((side for side, rows in bounded.items() if not (rows | exact).any()), None)

    @functools.cached_property
    def typical(self) -> float:
        """The median of the positive values, with an interval at its middle: the unit of searches."""
        between = (self.lower < self.upper) & (self.upper < np.inf)
        middle = (
            np.where(between, self.lower / 2 + self.upper / 2, self.lower) if between.any() else self.lower
        )
        positive = middle > 0
        if not positive.any():
            return 1.0
        weights = self.count[positive] if self.count.max() > 1 else None
        return float(
            np.quantile(middle[positive], 0.5, weights=weights, method="inverted_cdf", overwrite_input=True)
        )

    @functools.cached_property
    def spread(self) -> float:
        """The range of the middle half of the failures; or of them all, where that half is tied."""
        failed = self.upper < np.inf
        if not failed.any():
            return self.typical
        levels = np.quantile(
            self.upper[failed], [0, 0.25, 0.75, 1], weights=self.count[failed], method="inverted_cdf"
        )
        return float(levels[2] - levels[1] or levels[3] - levels[0] or self.typical)

    def one_a_unit(self, most: float = np.inf) -> "Rows":
        """A row for each unit. Beyond `most` units it is a random choice, the same every time."""
        if self.units <= most:
            rows = self.take(np.repeat(np.arange(self.count.size), self.count))
        else:
            chosen = np.sort(np.random.default_rng(0).choice(self.units, int(most), replace=False))
            rows = self.take(np.searchsorted(np.cumsum(self.count), chosen, side="right"))
        return replace(rows, count=np.ones_like(rows.count))

    def in_order(self, merge: bool = True) -> "Rows":
        """The rows by kind and then by value. With `merge`, equal rows become one."""
        every_key: list[Cells] = [
            self.truncated_above,
            self.truncated_below,
            self.upper,
            self.lower,
            self.kind,
        ]
        keys = [key for key in every_key if np.any(key != key[0])]
        order = np.lexsort(keys or [self.lower])
        is_new = np.full(order.size, not merge)
        is_new[0] = True
        for key in keys:
            is_new[1:] |= key[order[1:]] != key[order[:-1]]
        firsts = np.flatnonzero(is_new)
        return replace(self.take(order[firsts]), count=np.add.reduceat(self.count[order], firsts))


def describe_row(lower: float, upper: float) -> str:
    if lower == upper:
        return f"the value {lower:g}"
    return f"the value censored at {lower:g}" if upper == np.inf else f"the interval {lower:g} to {upper:g}"
