"""Exact zeros, to which most families give no density. An average takes them as left-censored."""

from dataclasses import replace

import numpy as np

from ..data.data import Data, rows_of, with_rows
from ..data.rows import Rows
from ..errors import counted
from ..likelihood.terms import informative_rows
from ..notices import Notice
from ..numerics.array import Array

_PILE, _PILE_SHARE = 5, 0.02


def _zeros(rows: Rows) -> int:
    return int(rows.count[rows.upper == 0].sum())


def has_pile(rows: Rows) -> bool:
    """Whether the zeros are too many to be small values that were rounded down."""
    zeros = _zeros(rows)
    units = informative_rows(rows).units
    return zeros < units and (zeros >= max(_PILE, _PILE_SHARE * units) or zeros > units / 2)


def censoring_limit(rows: Rows) -> float:
    """The value under which zeros are taken to lie: far below the rest for a pile; 0 if there are none."""
    rows = informative_rows(rows)
    if not 0 < _zeros(rows) < rows.units:
        return 0.0
    ends = np.concatenate([rows.lower, rows.upper, [2 * rows.typical]])
    return float(ends[ends > 0].min()) / (1000 if has_pile(rows) else 2)


def censored_at(rows: Rows, limit: float) -> Rows:
    return replace(rows, upper=np.where(rows.upper == 0, limit, rows.upper))


def with_zeros_censored(data: Data) -> tuple[Data, list[Notice]]:
    rows = rows_of(data)
    limit = censoring_limit(rows)
    if not limit:
        return data, []
    text = (
        f"{counted(_zeros(rows), 'zero')} counted as less than {limit:.3g}, and every "
        "quantity allows for that. For the other values alone, fit data.above(0)."
    )
    return with_rows(data, censored_at(rows, limit)), [Notice("zeros-censored", text)]


def with_zeros(values: Array, limit: float) -> Array:
    """Values of a fitted distribution, with 0 for each that stands for it."""
    return np.where(values <= limit, 0.0, values) if limit else values


def point_mass_note(limit: float) -> Notice:
    return Notice(
        "mass-at-zero",
        f"The probability under {limit:.3g} is a point mass at 0: cdf(0) gives it, and a quantile within it "
        "is 0.",
    )


def pile_warning(data: Data) -> list[Notice]:
    """For an average in which whole families alone must follow a pile of zeros."""
    rows = informative_rows(rows_of(data))
    if not has_pile(rows):
        return []
    text = (
        f"The data hold exact zeros ({_zeros(rows):,} of {rows.units:,}), and no whole family has "
        "such a pile. Fit data.above(0), and allow for their share apart. If they were rounded, give "
        "resolution."
    )
    return [Notice("exact-zeros", text)]
