"""Truncation bounds that are estimated by the sample's extremes: Aryuyuen and Bodhisuwan (2019).

The log-likelihood, their eq. 32, rises as the bounds a and b close in on the data. So these are the
smallest and the largest value, and the other parameters are estimated given them.
"""

import dataclasses
from collections.abc import Sequence

import numpy as np

from ..data.data import Data, rows_of, with_rows
from ..errors import InputError


def estimated_bounds(data: Data, ends: Sequence[str]) -> dict[str, float]:
    """`ends` names the bounds to estimate: "lower", "upper" or both."""
    extremes = {"lower": float(data.lower.min()), "upper": float(data.upper.max())}
    return {end: extremes[end] for end in ends}


def truncated_at_extremes(data: Data, ends: Sequence[str]) -> Data:
    bounds = estimated_bounds(data, ends)
    rows = rows_of(data)
    are_exact = all(np.any(data.exact & (getattr(data, end) == value)) for end, value in bounds.items())
    if rows.is_truncated or not are_exact or data.lower.min() == data.upper.max():
        raise InputError(
            "estimate_bounds needs untruncated data whose extremes are exact and differ. "
            "Give known bounds as truncated_below and truncated_above."
        )
    below = np.full(len(data), bounds.get("lower", 0.0))
    above = np.full(len(data), bounds.get("upper", np.inf))
    return with_rows(data, dataclasses.replace(rows, truncated_below=below, truncated_above=above))
