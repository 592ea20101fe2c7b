"""The distances of Kolmogorov and Smirnov, and of Anderson and Darling, between data and a law."""

import numpy as np
from scipy.special import xlogy

from ..data.data import Data
from ..data.nonparametric import steps_of
from ..data.roles import Rows
from ..families import evaluate
from ..families.distribution import Distribution
from ..families.truncated import truncated
from ..likelihood.terms import cut
from ..numerics.array import Array, quietly

_FAR = 1e300


@quietly
def residuals(data: Data, law: Distribution) -> Data:
    """The rows as cumulative hazards within their windows. Under the law they are standard exponential."""
    law = law._by_origin(data._rows.origin)
    family, values = law._family, law._values
    if data._truncated.any():
        family, values = truncated(family), (*values, data.truncated_below, data.truncated_above)
    lower, upper = (np.minimum(0.0 - evaluate.logsf(family, end, *values), _FAR) for end in cut(data))
    zeros = np.zeros(len(data))
    return data._with(
        Rows(
            lower,
            np.where(data.upper < np.inf, upper, np.inf),
            data.count,
            zeros,
            zeros + np.inf,
            data._rows.origin,
        )
    )


def _kolmogorov_smirnov(hazards: Data) -> float:
    steps = steps_of(hazards)
    before = np.append(1, steps.survival)
    last = abs(before[-1] - np.exp(-hazards._recorded.max()))
    return float(
        np.abs([before[:-1] - np.exp(-steps.lower), steps.survival - np.exp(-steps.upper)]).max(initial=last)
    )


def _anderson_darling(hazards: Data) -> float:
    # A value on an estimated bound would make the distance infinite, whatever the fit.
    kept = (hazards.upper > 0) & (hazards.lower < _FAR)
    if not kept.any():
        return 0.0
    inside = hazards._with(hazards._rows.take(kept))
    steps = steps_of(inside)
    survival = np.append(1, steps.survival)
    ends = np.concatenate([[0], steps.upper, [inside._recorded.max() if survival[-1] else np.inf]])
    cdf = -np.expm1(-ends)
    # The integral of (c - u)² / (u (1 - u)) over each stretch on which the empirical cdf is c.
    rises = xlogy((1 - survival) ** 2, cdf[1:] / cdf[:-1]) + np.where(
        survival > 0, survival**2 * np.diff(ends), 0
    )
    return float(inside.n * (rises.sum() - cdf[-1]))


@quietly
def distances(data: Data, law: Distribution) -> Array:
    """The two statistics. With censoring they measure from the nonparametric curve, as far as it goes."""
    hazards = residuals(data, law)
    return np.array([_kolmogorov_smirnov(hazards), _anderson_darling(hazards)])
