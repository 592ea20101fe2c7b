"""Units whose time is cut into rows, each of which enters at the age at which the last was censored."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..laws.window import is_open_below
from ..numerics.array import Array
from .data import Data


def final_counts(data: Data, covariates: Sequence[Array] = ()) -> Array:
    """The units of each row that do not go on in another row, so that each unit is counted once.

    A unit can go on only in a row with the same `covariates`, which hold an entry for each row.
    """
    counts = data.count.astype(float)
    is_censored = data.upper == np.inf
    # A row that is censored as it enters adds no time, and would otherwise go on in itself.
    adds_time = ~is_censored | (data.lower > data.truncated_below)
    entering = np.flatnonzero((~is_open_below(data.truncated_below)) & adds_time)
    leaving = np.flatnonzero(is_censored)
    leaving = leaving[np.isin(data.lower[leaving], data.truncated_below[entering])]
    if not leaving.size:
        return counts
    rows = np.concatenate([leaving, entering])
    ages = np.concatenate([data.lower[leaving], data.truncated_below[entering]])
    keys = pd.DataFrame(dict(enumerate([ages, *(column[rows] for column in covariates)])))
    joints = keys.groupby(list(keys), sort=False).ngroup().to_numpy()
    left_at, entered_at = joints[: leaving.size], joints[leaving.size :]
    left = np.bincount(left_at, counts[leaving], joints.max() + 1)
    entered = np.bincount(entered_at, counts[entering], joints.max() + 1)
    counts[leaving] *= 1 - np.minimum(entered[left_at] / left[left_at], 1)
    return counts
