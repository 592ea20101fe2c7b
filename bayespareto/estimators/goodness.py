"""The distances of Kolmogorov and Smirnov, and of Anderson and Darling, between data and a distribution."""

import dataclasses

import numpy as np
from scipy.special import xlogy

from ..data.data import Data, assembled, rows_of, source_of, subset
from ..data.nonparametric import steps_of
from ..data.rows import Rows
from ..laws import evaluate
from ..laws.law import Law
from ..laws.truncated import truncated
from ..numerics.array import Array, quietly

_FAR = 1e300
"""In place of an infinite cumulative hazard, at or beyond the end of the support."""


@quietly
def residuals(data: Data, law: Law) -> Data:
    """Cox-Snell residuals: cumulative hazards within the rows' windows, which are standard exponential."""
    rows = rows_of(data)
    by_row = law.of_rows(rows.origin)
    family = by_row.family
    values = by_row.values
    if rows.is_truncated:
        family = truncated(family)
        values = (*values, data.truncated_below, data.truncated_above)
    lower, upper = (np.minimum(0.0 - evaluate.logsf(family, end, *values), _FAR) for end in rows.cut())
    upper = np.where(data.upper < np.inf, upper, np.inf)
    zeros = np.zeros(len(data))
    hazards = Rows(lower, upper, data.count, zeros, zeros + np.inf, rows.origin)
    source = dataclasses.replace(source_of(data), unit=None)
    return assembled(hazards, None, data.resolution, source, "Cox-Snell residual")


def _kolmogorov_smirnov(hazards: Data) -> float:
    steps = steps_of(hazards)
    before = np.append(1, steps.survival)
    last = abs(before[-1] - np.exp(-rows_of(hazards).recorded.max()))
    gaps = np.abs([before[:-1] - np.exp(-steps.lower), steps.survival - np.exp(-steps.upper)])
    return float(gaps.max(initial=last))


def _anderson_darling(hazards: Data) -> float:
    # A value on an estimated bound would make the distance infinite, whatever the fit.
    kept = (hazards.upper > 0) & (hazards.lower < _FAR)
    if not kept.any():
        return 0.0
    inside = subset(hazards, kept)
    steps = steps_of(inside)
    survival = np.append(1, steps.survival)
    ends = np.concatenate([[0], steps.upper, [rows_of(inside).recorded.max() if survival[-1] else np.inf]])
    cdf = -np.expm1(-ends)
    # The integral of (c - u)² / (u (1 - u)) over each stretch on which the empirical cdf is c.
    integrals = xlogy((1 - survival) ** 2, cdf[1:] / cdf[:-1])
    integrals += np.where(survival > 0, survival**2 * np.diff(ends), 0)
    return float(inside.n * (integrals.sum() - cdf[-1]))


@quietly
def distances(data: Data, law: Law) -> Array:
    """The two statistics. With censoring they measure from the nonparametric curve, as far as it goes."""
    hazards = residuals(data, law)
    return np.array([_kolmogorov_smirnov(hazards), _anderson_darling(hazards)])
