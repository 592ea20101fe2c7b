"""What the data say of each cause of failure, with no family."""

import numpy as np
import pandas as pd

from ..display import Table
from ..errors import InputError
from ..notices import warn
from .causes import cause_of_each_row
from .data import Data, rows_of, source_of
from .nonparametric import product_limit

NO_CAUSE = "(no cause)"


def cumulative_incidence(data: Data) -> Table:
    """The share of units that have failed by each cause, at each time of failure (Aalen and Johansen, 1978).

    It has a column for each cause, and the times as its index. It allows for right censoring and late entry,
    and needs no independence between the causes. Its columns sum to one minus Kaplan and Meier's curve.

    Examples
    --------
    >>> data = bp.Data([1, 2, 3, 4], cause=["surge", None, "wear", "surge"])
    >>> bp.cumulative_incidence(data)["surge"].tolist()
    [0.25, 0.25, 0.625]
    """
    causes = source_of(data).causes if isinstance(data, Data) else None
    if causes is None:
        raise InputError("These data have no causes. Give the column of failure modes as cause.")
    if np.any(data.truncated_above < np.inf):
        raise InputError("These data are truncated above, so they do not show how many units were at risk.")
    (lower, upper), failed = rows_of(data).cut(), data.upper < np.inf
    if not data.resolution and np.any(failed & ~data.exact):
        warn("censored-midway", "Failures between two inspections were placed halfway between them.")
    times = np.where(failed, lower / 2 + upper / 2, lower)
    curve = product_limit(times, failed, data.count, data.truncated_below)
    labels = cause_of_each_row(rows_of(data), causes)[failed]
    units = pd.crosstab(
        times[failed], np.where(labels == "", NO_CAUSE, labels), data.count[failed], aggfunc="sum"
    )
    shares = units.fillna(0).div(units.sum(axis=1), axis=0)
    falls = -np.diff(curve.survival, prepend=1)
    return Table(shares.mul(falls, axis=0).cumsum().rename_axis(index=data.name, columns=None))
