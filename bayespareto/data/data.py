"""Observations under any censoring and truncation."""

import functools
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..display import printable
from ..errors import InputError, listing
from ..families.quantities import numbers
from ..families.unseen import Window
from ..numerics.array import Array
from ..tables import as_pandas, paired_by_label, unmasked
from .cells import plain_number
from .roles import Rows, build_rows, describe_row
from .source import Source


def _covariate_columns(covariates: Any) -> dict[str, Any]:
    """Each covariate by name. None stands for there being none."""
    covariates = as_pandas(covariates)
    if isinstance(covariates, pd.Series):
        covariates = covariates.to_frame()
    if not hasattr(covariates, "items") and covariates is not None:
        raise InputError("covariates must be a DataFrame, or columns of one length by name.")
    return {} if covariates is None else {str(name): as_pandas(column) for name, column in covariates.items()}


def _covariate(column: Any) -> Array:
    """A column's cells, as numbers where they are numbers that were held as objects."""
    cells = np.asarray(unmasked(column))
    if getattr(column, "dtype", cells.dtype) != np.dtype(object) or cells.ndim != 1:
        return cells
    numbers = []
    for cell in cells:
        is_code = isinstance(cell, str) and re.match(r"0\d", cell)
        numbers.append(None if is_code else plain_number(cell))
        if numbers[-1] is None:
            return cells
    return np.array(numbers)


def _covariate_table(columns: Mapping[str, Any], size: int) -> pd.DataFrame:
    try:
        table = pd.DataFrame({name: _covariate(column) for name, column in columns.items()})
    except ValueError:
        raise InputError("covariates must be a DataFrame, or columns of one length by name.") from None
    if len(table) != size:
        raise InputError(f"covariates has {len(table)} rows, but the data have {size}. Give one a row.")
    return table


class Data:
    """Lifetimes or losses, with all that is known about how they were observed.

    Parameters
    ----------
    value
        The lifetimes or losses.
    event, censored
        One of the two. `event` is 1 where the value was observed and 0 where it is right-censored;
        `censored` is the opposite.
    lower, upper
        In place of `value`: each lies in (lower, upper]. Equal ends mean exact, and NaN an open end.
    removals
        The units withdrawn at each failure of a progressive test: a list, or text such as "4, 0*3".
        They become right-censored rows, after the others.
    truncated_below, truncated_above
        The bounds, ends included, inside which a row could have been seen. A number, or one a row.
    count
        How many units each row stands for.
    resolution
        The step to which exact values were rounded. They then count as intervals.
    covariates
        A table with a row for each row, whose columns a formula can name.
    name
        What the values measure, such as "hours".

    Notes
    -----
    Series with the same labels are paired by label. A masked entry is missing.

    Examples
    --------
    >>> bp.Data([450, 460, 1150], event=[1, 0, 1], name="hours")
    <Data of hours: 3 units (2 exact and 1 right-censored)>
    """

    def __init__(
        self,
        value: ArrayLike | None = None,
        *,
        event: ArrayLike | None = None,
        censored: ArrayLike | None = None,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        removals: ArrayLike | str | None = None,
        truncated_below: ArrayLike | None = None,
        truncated_above: ArrayLike | None = None,
        count: ArrayLike | None = None,
        resolution: float | None = None,
        covariates: pd.DataFrame | Mapping[str, ArrayLike] | None = None,
        name: str | None = None,
    ) -> None:
        roles = {
            "value": value, "event": event, "censored": censored, "lower": lower, "upper": upper,
            "removals": removals, "truncated_below": truncated_below, "truncated_above": truncated_above,
            "count": count, "resolution": resolution,
        }  # fmt: skip
        if isinstance(value, str):
            raise InputError(f'"{value}" is text, and data are numbers. To open a file, use bp.read.')
        given = {role: as_pandas(entry) for role, entry in roles.items() if entry is not None}
        others = _covariate_columns(covariates)
        columns = paired_by_label(
            given | {f"The covariate {key}": column for key, column in others.items()},
            first=next((given[role] for role in ("value", "lower", "upper") if role in given), None),
        )
        label = name or (given["value"].name if isinstance(given.get("value"), pd.Series) else None)
        rows, scheme, step, source = build_rows({role: columns[role] for role in given}, Source())
        if covariates is not None:
            others = {key: columns[f"The covariate {key}"] for key in others}
            source = replace(source, covariates=_covariate_table(others, source.size))
        self._fill(rows, scheme, step, source, "value" if label in (None, "") else str(label))

    def _fill(self, rows: Rows, removals: Array, resolution: float | None, source: Source, name: str) -> None:
        for column in (*rows, *([] if removals is None else [removals])):
            column.flags.writeable = False
        self._rows, self._removals, self._resolution = rows, removals, resolution
        self._source, self._name = source, name

    @classmethod
    def _of(cls, rows: Rows, removals: Array, resolution: float | None, source: Source, name: str) -> "Data":
        """Data from rows that are known to be sound."""
        data = cls.__new__(cls)
        data._fill(rows, removals, resolution, source, name)
        return data

    def _with(self, rows: Rows, removals: Array = None) -> "Data":
        return Data._of(rows, removals, self._resolution, self._source, self._name)

    def _units(self, most: float = np.inf) -> "Data":
        """The data with one row a unit. Beyond `most` units it is a random choice, the same every time."""
        if self.n <= most:
            rows = self._rows.take(np.repeat(np.arange(len(self)), self.count))
        else:
            units = np.sort(np.random.default_rng(0).choice(self.n, int(most), replace=False))
            rows = self._rows.take(np.searchsorted(np.cumsum(self.count), units, side="right"))
        return self._with(rows._replace(count=np.ones_like(rows.count)))

    @property
    def _recorded(self) -> Array:
        """One number a row: the value, the time of censoring, or the upper end of an interval."""
        return np.where(self.upper < np.inf, self.upper, self.lower)

    def _refuse(self, bad: Array, fault: str) -> None:
        """Raise an error at the first bad row. `fault` continues a sentence that starts with the row."""
        if bad.any():
            i = int(np.argmax(bad))
            place = self._source.place(self._rows.origin[i])
            raise InputError(f"{place}: {describe_row(self.lower[i], self.upper[i])} {fault}")

    @property
    def lower(self) -> Array:
        """The lower end of each row: the value where it is exact or right-censored, and 0 where open."""
        return self._rows.lower

    @property
    def upper(self) -> Array:
        """The upper end of each row: the value where it is exact, and inf where right-censored."""
        return self._rows.upper

    @property
    def count(self) -> Array:
        """The units in each row."""
        return self._rows.count

    @property
    def truncated_below(self) -> Array:
        """The bottom of each row's window; 0 where there is none."""
        return self._rows.truncated_below

    @property
    def truncated_above(self) -> Array:
        """The top of each row's window; inf where there is none."""
        return self._rows.truncated_above

    @property
    def removals(self) -> Array | None:
        """The scheme of a progressive test, or None."""
        return self._removals

    @property
    def resolution(self) -> float | None:
        """The step to which the values were rounded, or None."""
        return self._resolution

    @property
    def name(self) -> str:
        """What the values measure."""
        return self._name

    @property
    def covariates(self) -> pd.DataFrame:
        """The other columns, with a row for each row that was given."""
        table = self._source.covariates
        return pd.DataFrame(index=range(self._source.size)) if table is None else table.copy()

    @property
    def skipped(self) -> dict[int, str]:
        """The lines of the file that `skip_bad_rows` left out, each with the reason."""
        return dict(self._source.skipped)

    @functools.cached_property
    def n(self) -> int:
        """The number of units, with counts and withdrawn units included."""
        return int(self.count.sum())

    @property
    def exact(self) -> Array:
        """Whether each row was observed exactly."""
        return self.lower == self.upper

    @property
    def kinds(self) -> dict[str, int]:
        """The number of units of each kind that occurs."""
        return dict(self._kinds)

    @functools.cached_property
    def _kinds(self) -> dict[str, int]:
        names = ("exact", "right-censored", "left-censored", "interval-censored")
        return {name: int(units) for name, units in zip(names, np.bincount(self._kind, self.count)) if units}

    @property
    def _kind(self) -> Array:
        return np.select([self.exact, self.upper == np.inf, self.lower == 0], [0, 1, 2], 3)

    def _distinct(self, apart: bool = False) -> "Data":
        """The data in order of kind and then of value, with equal rows merged unless kept `apart`."""
        rows = self._rows
        keys = [
            key
            for key in (rows.truncated_above, rows.truncated_below, rows.upper, rows.lower, self._kind)
            if np.any(key != key[0])
        ]
        order = np.lexsort(keys or [rows.lower])
        new = (np.arange(len(self)) == 0) | apart
        for key in keys:
            new[1:] |= key[order[1:]] != key[order[:-1]]
        firsts = np.flatnonzero(new)
        return self._with(rows.take(order[firsts])._replace(count=np.add.reduceat(rows.count[order], firsts)))

    @property
    def _truncated(self) -> Array:
        return (self.truncated_below > 0) | (self.truncated_above < np.inf)

    @functools.cached_property
    def _window(self) -> tuple[float, float] | None:
        """The truncation window, if every row has the same one."""
        below, above = self.truncated_below, self.truncated_above
        return (
            (float(below[0]), float(above[0]))
            if np.all(below == below[0]) and np.all(above == above[0])
            else None
        )

    @property
    def _common_window(self) -> Window | None:
        """The truncation bounds that all rows share, if there are any."""
        below, above = self.truncated_below, self.truncated_above
        window = Window(
            float(below[0]) if np.all(below == below[0]) else 0.0,
            float(above[0]) if np.all(above == above[0]) else np.inf,
        )
        return None if window == (0, np.inf) else window

    @functools.cached_property
    def _extremes(self) -> tuple[float, float]:
        """The least upper end and the greatest lower end, within the windows."""
        least, greatest = (
            min(self.upper.min(), self.truncated_above.min()),
            max(self.lower.max(), self.truncated_below.max()),
        )
        return float(least), float(greatest)

    @functools.cached_property
    def _typical(self) -> float:
        """The median of the recorded values, which sets the units of searches and default priors."""
        between = (self.lower < self.upper) & (self.upper < np.inf)
        middle = (
            np.where(between, self.lower / 2 + self.upper / 2, self.lower) if between.any() else self.lower
        )
        if not (used := middle > 0).any():
            return 1.0
        weights = self.count[used] if self.count.max() > 1 else None
        return float(
            np.quantile(middle[used], 0.5, weights=weights, method="inverted_cdf", overwrite_input=True)
        )

    def above(self, threshold: float) -> "Data":
        """The rows above a threshold, marked as truncated there.

        A unit censored below the threshold is left out, as one that was never at risk above it.

        Examples
        --------
        >>> bp.datasets.load("danish_fire").above(10)
        <Data of million_dkk: 109 units (109 exact), truncated below at 10>
        """
        u = numbers(threshold, "above")
        if u.ndim or u < 0:
            raise InputError(f"above is {threshold!r}, but must be one number, 0 or more.")
        self._refuse(
            (np.maximum(self.lower, self.truncated_below) < u) & (u < self.upper) & (self.upper < np.inf),
            f"may lie on either side of {u:g}. Put the threshold at the end of an interval.",
        )
        kept = np.where(self.exact, self.lower > u, np.maximum(self.lower, self.truncated_below) >= u)
        if not kept.any():
            raise InputError(f"No row lies above {u:g}. Choose a threshold below {self.lower.max():g}.")
        rows = self._rows.take(kept)
        return self._with(rows._replace(truncated_below=np.maximum(rows.truncated_below, u)))

    def to_frame(self) -> pd.DataFrame:
        """The rows as a table. Its columns are arguments of `Data`."""
        return pd.DataFrame(self._rows._asdict()).drop(columns="origin")

    def _described(self) -> str:
        kinds = listing(f"{units:,} {kind}" for kind, units in self.kinds.items())
        text = f"{self.n:,} unit{'s' * (self.n > 1)} ({kinds})"
        for side, bounds, none in (
            ("below", self.truncated_below, 0),
            ("above", self.truncated_above, np.inf),
        ):
            if np.any(bounds != none):
                text += f", truncated {side} " + (
                    f"at {bounds[0]:g}" if np.all(bounds == bounds[0]) else "by row"
                )
        bad = len(self._source.skipped)
        return text + f"; {bad:,} bad row{'s' * (bad > 1)} skipped" * bool(bad)

    def __len__(self) -> int:
        return len(self.lower)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Data) and all(map(np.array_equal, self._rows[:-1], other._rows[:-1]))

    __hash__ = None  # type: ignore[assignment]

    def __repr__(self) -> str:
        return printable(f"<Data of {self.name}: {self._described()}>")


def as_data(data: Any) -> Data:
    """`Data` as it is, and a plain array or Series as exact values."""
    data = as_pandas(data)
    if isinstance(data, pd.DataFrame) and data.shape[1] > 1:
        raise InputError('A table needs its roles named: bp.read(table, value="hours", event="failed").')
    return data if isinstance(data, Data) else Data(data)
