"""Observations under any censoring and truncation."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..arguments import numbers
from ..display import printable
from ..errors import InputError, counted, listing
from ..notices import Notice, issue
from ..numerics.array import Array, Ints, Mask
from ..tables import as_pandas, paired_by_label
from .causes import censoring_others, failures_by_cause, selecting_peril
from .covariates import covariate_columns, covariate_table
from .dates import check_order
from .meaning import declared, with_meaning
from .roles import build_rows
from .rows import Rows, describe_row
from .source import CENSORED_LEFT_OUT, HIDDEN, REJECTED, Source
from .units import unit_in_name

_LEADING_ROLES = ("value", "paid", "start", "lower", "upper")
_SKIPPED_AS: dict[tuple[str, ...], str] = {(HIDDEN,): "hidden row", (REJECTED,): "rejected row"}


class Data:
    """Lifetimes or losses, with all that is known about how they were observed.

    Parameters
    ----------
    value
        The lifetimes or losses.
    event, censored
        One of the two. `event` is 1 where the value was observed and 0 where it is right-censored;
        `censored` is the opposite. Either may name each row's kind: Left, Right, Interval or Failed.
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
    start, end, as_of
        In place of `value`: dates, or plain times. A unit with an empty `end` is still running at `as_of`.
        With `event` or `censored`, `end` is the last time seen.
    unit
        The unit of the values. Dates and durations are turned into it: "days" unless it is "seconds",
        "minutes", "hours", "weeks", "months" or "years".
    date_order
        "dmy", "mdy" or "ymd", for dates such as "03/04/21" that do not show it.
    limit
        A value at or over it is right-censored there. A number, or one a row.
    deductible
        Losses under it were not seen. A number, or one a row.
    paid
        In place of `value`: the loss is `paid` plus `deductible`, and `limit` is the most that is paid.
    cause
        How each unit failed, or the peril of each loss. Empty means censored, unless `event` or
        `censored` says.
    period
        The year, or a date, of each row.
    measure
        "lives" or "losses", where the roles and the name do not tell.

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
        start: Any = None,
        end: Any = None,
        as_of: Any = None,
        unit: str | None = None,
        date_order: str | None = None,
        limit: ArrayLike | None = None,
        deductible: ArrayLike | None = None,
        paid: ArrayLike | None = None,
        cause: ArrayLike | None = None,
        period: Any = None,
        measure: str | None = None,
    ) -> None:
        roles = {
            "value": value, "event": event, "censored": censored, "lower": lower, "upper": upper,
            "removals": removals, "truncated_below": truncated_below, "truncated_above": truncated_above,
            "count": count, "resolution": resolution, "start": start, "end": end, "as_of": as_of,
            "limit": limit, "deductible": deductible, "paid": paid, "cause": cause, "period": period,
            "date_order": date_order and check_order(date_order),
        }  # fmt: skip
        if isinstance(value, str):
            raise InputError(f'"{value}" is text, and data are numbers. To open a file, use bp.read.')
        given = {role: as_pandas(entry) for role, entry in roles.items() if entry is not None}
        others = covariate_columns(covariates)
        columns = paired_by_label(
            given | {f"The covariate {key}": column for key, column in others.items()},
            first=next((given[role] for role in _LEADING_ROLES if role in given), None),
        )
        label = name or (given["value"].name if isinstance(given.get("value"), pd.Series) else None)
        rows, scheme, step, source = build_rows(
            {role: columns[role] for role in given}, declared(unit, measure)
        )
        if covariates is not None:
            others = {key: columns[f"The covariate {key}"] for key in others}
            source = replace(source, covariates=covariate_table(others, source.size))
        issue(source.notices)
        source, label = with_meaning(source, "" if label is None else str(label), given)
        self._fill(rows, scheme, step, source, label)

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
        return self._source.table().drop(columns=list(self._source.columns.values()), errors="ignore")

    @property
    def unit(self) -> str | None:
        """The unit of the values, such as "hours", if it is known."""
        return self._source.unit

    @property
    def measure(self) -> str | None:
        """Whether the values are "lives" or "losses"; None where nothing tells."""
        return self._source.measure

    @property
    def causes(self) -> dict[str, int]:
        """The number of units that failed in each way."""
        return failures_by_cause(self._rows, self._source)

    @property
    def period(self) -> Ints | None:
        """The year of each row, or None."""
        years = self._source.periods
        return None if years is None else years[self._rows.origin]

    @property
    def skipped(self) -> dict[int, str]:
        """The lines of the file that `skip_bad_rows` left out, each with the reason."""
        return dict(self._source.skipped)

    @property
    def notices(self) -> tuple[Notice, ...]:
        """The warnings and notes from reading the data."""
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

        A unit censored below the threshold is left out, as one that was never at risk above it. With a
        `resolution`, values that were rounded to the threshold are left out too, and the truncation is where
        the next value's interval begins.

        Examples
        --------
        >>> bp.datasets.load("danish_fire").above(10)
        <Data of million_dkk: 109 units (109 exact), truncated below at 10>
        """
        u = numbers(threshold, "above")
        if u.ndim or u < 0:
            raise InputError(f"above is {threshold!r}, but must be one number, 0 or more.")
        u = np.asarray(_between_cells(self, float(u)))
        slack = 1e-6 * (self.resolution or 0)  # neighbouring intervals meet only to within rounding error
        starts_above = np.maximum(self.lower, self.truncated_below) >= u - slack
        refuse(
            self,
            ~starts_above & (u + slack < self.upper) & (self.upper < np.inf),
            f"may lie on either side of {u:g}. Put the threshold at the end of an interval.",
        )
        kept = np.where(self.exact, self.lower > u, starts_above)
        if not kept.any():
            raise InputError(f"No row lies above {u:g}. Choose a threshold below {self.lower.max():g}.")
        rows = self._rows.take(kept)
        rows = replace(rows, truncated_below=np.maximum(rows.truncated_below, u))
        drops_censored = np.any(~kept & (self.upper == np.inf))
        source = self._source.with_note(CENSORED_LEFT_OUT) if drops_censored else self._source
        return assembled(rows, None, self.resolution, source, self.name)

    def for_cause(self, cause: object) -> "Data":
        """Of lives: the same units, with a failure of any other cause censored. Of losses: that peril's rows.

        `measure` tells which they are. Where it is None they are taken to be lives.

        Examples
        --------
        >>> bp.Data([5, 7, 9], cause=["surge", "wear", None]).for_cause("surge")
        <Data of value: 3 units (1 exact and 2 right-censored)>
        >>> bp.Data([5, 7, 9], cause=["fire", "water", "fire"], name="loss").for_cause("fire")
        <Data of loss: 2 units (2 exact)>
        """
        if self.measure == "losses":
            rows, source = selecting_peril(self._rows, self._source, cause)
        else:
            rows, source = censoring_others(self._rows, self._source, cause, self.resolution)
        return assembled(rows, None, self.resolution, source, self.name)

    def to_frame(self) -> pd.DataFrame:
        """The rows as a table. Its columns are arguments of `Data`."""
        return pd.DataFrame(self._rows.columns()).drop(columns="origin")

    def __len__(self) -> int:
        return len(self.lower)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Data):
            return False
        ours = self._rows.columns()
        theirs = other._rows.columns()
        return all(np.array_equal(ours[name], theirs[name]) for name in ours if name != "origin")

    __hash__ = None  # type: ignore[assignment]

    def __repr__(self) -> str:
        return printable(f"<Data of {self.name}: {described(self)}>")


def _between_cells(data: Data, threshold: float) -> float:
    """A threshold that lies inside the interval of a rounded value, moved to one end of it."""
    step = data.resolution
    if not step:
        return threshold
    is_rounded = np.isclose(data.upper - data.lower, step) | np.isclose(data.upper, step / 2)
    inside = np.flatnonzero(is_rounded & (data.lower < threshold) & (threshold < data.upper))
    if not inside.size:
        return threshold
    lower, upper = data.lower[inside[0]], data.upper[inside[0]]
    return float(lower if upper - step / 2 > threshold + 1e-6 * step else upper)


def rows_of(data: Data) -> Rows:
    return data._rows


def source_of(data: Data) -> Source:
    return data._source


def assembled(rows: Rows, removals: Ints | None, resolution: float | None, source: Source, name: str) -> Data:
    """Data from rows that are known to be sound."""
    data = Data.__new__(Data)
    data._fill(rows, removals, resolution, source, name)
    return data


def with_rows(data: Data, rows: Rows) -> Data:
    """Other rows from the same source."""
    return assembled(rows, None, data.resolution, data._source, data.name)


def subset(data: Data, which: Ints | Mask) -> Data:
    return with_rows(data, data._rows.take(which))


def as_units(data: Data, most: float = np.inf) -> Data:
    """The data with one row a unit, and a random choice of those beyond `most`."""
    return with_rows(data, data._rows.one_a_unit(most))


def refuse(data: Data, bad: Mask, reason: str) -> None:
    """Raise an error at the first bad row. `reason` continues a sentence that starts with the row."""
    if bad.any():
        first = int(np.argmax(bad))
        place = data._source.place(data._rows.origin[first])
        raise InputError(f"{place}: {describe_row(data.lower[first], data.upper[first])} {reason}")


def name_with_unit(data: Data) -> str:
    """What the values measure, as an axis is labelled."""
    return f"{data.name} ({data.unit})" if data.unit and not unit_in_name(data.name) else data.name


def described(data: Data) -> str:
    """The data in a line: their units, censoring and truncation."""
    kinds = listing(f"{units:,} {kind}" for kind, units in data.kinds.items())
    text = f"{counted(data.n, 'unit')} ({kinds})"
    if data.unit and not unit_in_name(data.name):
        text += f", in {data.unit}"
    for side, bounds, open_end in (
        ("below", data.truncated_below, 0),
        ("above", data.truncated_above, np.inf),
    ):
        if np.any(bounds != bounds[0]):
            text += f", truncated {side} by row"
        elif bounds[0] != open_end:
            text += f", truncated {side} at {bounds[0]:g}"
    if data.skipped:
        reasons = tuple(set(data.skipped.values()))
        kind = _SKIPPED_AS.get(reasons, "bad row")
        text += f"; {counted(len(data.skipped), kind)} skipped"
    return text


def as_data(data: Data | ArrayLike) -> Data:
    """`Data` as it is, and a plain array or Series as exact values."""
    data = as_pandas(data)
    if isinstance(data, pd.DataFrame) and data.shape[1] > 1:
        raise InputError('A table needs its roles named: bp.read(table, value="hours", event="failed").')
    return data if isinstance(data, Data) else Data(data)
