"""Observations under any censoring and truncation."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..arguments import numbers
from ..display import printable
from ..errors import InputError, counted, listing
from ..notices import Notice
from ..numerics.array import Array, Ints, Mask
from ..tables import as_pandas, paired_by_label
from .covariates import covariate_columns, covariate_table
from .roles import build_rows
from .rows import Rows, describe_row
from .source import Source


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
        others = covariate_columns(covariates)
        columns = paired_by_label(
            given | {f"The covariate {key}": column for key, column in others.items()},
            first=next((given[role] for role in ("value", "lower", "upper") if role in given), None),
        )
        label = name or (given["value"].name if isinstance(given.get("value"), pd.Series) else None)
        rows, scheme, step, source = build_rows({role: columns[role] for role in given}, Source())
        if covariates is not None:
            others = {key: columns[f"The covariate {key}"] for key in others}
            source = replace(source, covariates=covariate_table(others, source.size))
        self._fill(rows, scheme, step, source, "value" if label in (None, "") else str(label))

    def _fill(
        self, rows: Rows, removals: Ints | None, resolution: float | None, source: Source, name: str
    ) -> None:
        for column in (*rows.columns().values(), removals):
            if column is not None:
                column.flags.writeable = False
        self._rows, self._removals, self._resolution = rows, removals, resolution
        self._source, self._name = source, name

    @property
    def lower(self) -> Array:
        """The lower end of each row: the value where it is exact or right-censored, and 0 where open."""
        return self._rows.lower

    @property
    def upper(self) -> Array:
        """The upper end of each row: the value where it is exact, and inf where right-censored."""
        return self._rows.upper

    @property
    def count(self) -> Ints:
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
    def removals(self) -> Ints | None:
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

    @property
    def notices(self) -> tuple[Notice, ...]:
        """What was in doubt when the data were read."""
        return self._source.notices

    @property
    def n(self) -> int:
        """The number of units, with counts and withdrawn units included."""
        return self._rows.units

    @property
    def exact(self) -> Mask:
        """Whether each row was observed exactly."""
        return self.lower == self.upper

    @property
    def kinds(self) -> dict[str, int]:
        """The number of units of each kind that occurs."""
        return dict(self._rows.units_by_kind)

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
        refuse(
            self,
            (np.maximum(self.lower, self.truncated_below) < u) & (u < self.upper) & (self.upper < np.inf),
            f"may lie on either side of {u:g}. Put the threshold at the end of an interval.",
        )
        kept = np.where(self.exact, self.lower > u, np.maximum(self.lower, self.truncated_below) >= u)
        if not kept.any():
            raise InputError(f"No row lies above {u:g}. Choose a threshold below {self.lower.max():g}.")
        rows = self._rows.take(kept)
        return with_rows(self, replace(rows, truncated_below=np.maximum(rows.truncated_below, u)))

    def to_frame(self) -> pd.DataFrame:
        """The rows as a table. Its columns are arguments of `Data`."""
        return pd.DataFrame(self._rows.columns()).drop(columns="origin")

    def __len__(self) -> int:
        return len(self.lower)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Data):
            return False
        own, theirs = self._rows.columns(), other._rows.columns()
        return all(np.array_equal(own[name], theirs[name]) for name in own if name != "origin")

    __hash__ = None  # type: ignore[assignment]

    def __repr__(self) -> str:
        return printable(f"<Data of {self.name}: {described(self)}>")


def rows_of(data: Data) -> Rows:
    return data._rows


def source_of(data: Data) -> Source:
    return data._source


def assembled(rows: Rows, removals: Ints | None, resolution: float | None, source: Source, name: str) -> Data:
    """Data from rows that are known to be sound."""
    data = Data.__new__(Data)
    data._fill(rows, removals, resolution, source, name)
    return data


def with_rows(data: Data, rows: Rows, name: str = "") -> Data:
    """Other rows from the same source."""
    return assembled(rows, None, data.resolution, data._source, name or data.name)


def subset(data: Data, which: Ints | Mask) -> Data:
    return with_rows(data, data._rows.take(which))


def as_units(data: Data, most: float = np.inf) -> Data:
    """The data with one row a unit, and a random choice of those beyond `most`."""
    return with_rows(data, data._rows.one_a_unit(most))


def refuse(data: Data, bad: Mask, fault: str) -> None:
    """Raise an error at the first bad row. `fault` continues a sentence that starts with the row."""
    if bad.any():
        first = int(np.argmax(bad))
        place = data._source.place(data._rows.origin[first])
        raise InputError(f"{place}: {describe_row(data.lower[first], data.upper[first])} {fault}")


def described(data: Data) -> str:
    """The data in a line: their units, censoring and truncation."""
    kinds = listing(f"{units:,} {kind}" for kind, units in data.kinds.items())
    text = f"{counted(data.n, 'unit')} ({kinds})"
    for side, bounds, open_end in (
        ("below", data.truncated_below, 0),
        ("above", data.truncated_above, np.inf),
    ):
        if np.any(bounds != bounds[0]):
            text += f", truncated {side} by row"
        elif bounds[0] != open_end:
            text += f", truncated {side} at {bounds[0]:g}"
    if data.skipped:
        text += f"; {counted(len(data.skipped), 'bad row')} skipped"
    return text


def as_data(data: Data | ArrayLike) -> Data:
    """`Data` as it is, and a plain array or Series as exact values."""
    data = as_pandas(data)
    if isinstance(data, pd.DataFrame) and data.shape[1] > 1:
        raise InputError('A table needs its roles named: bp.read(table, value="hours", event="failed").')
    return data if isinstance(data, Data) else Data(data)
