"""Values that are given as exact, but look rounded, or piled up at the bottom of the support.

Neither need matter. Each is judged by reading the values as intervals instead, and asking how far that
would move the answer.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import pdtrc

from ..data import piles
from ..data.data import Data, rows_of, source_of, with_rows
from ..laws import evaluate
from ..laws.law import Law
from ..laws.window import OPEN_BELOW, is_open_below
from ..notices import Notice
from ..numerics.array import Array, Mask, quietly
from .likelihood import Likelihood

Shift = Callable[[Likelihood], float]
"""How far the answer would move under another reading of the data, in standard deviations."""

_LARGE_SHIFT = 0.7
"""A shift of this size takes the coverage of a 95% interval down to 89%."""
_MANY_TIED = 0.1
_RARE = 1e-3


class _Tally(NamedTuple):
    """The distinct exact values, in order, and the units at each."""

    values: Array
    units: Array


def _tally(likelihood: Likelihood) -> _Tally:
    exact = [term for term in likelihood.whole or likelihood.terms if term.kind == "exact"]
    if not exact:
        return _Tally(np.empty(0), np.empty(0))
    if exact[0].design_matrix is None:
        return _Tally(exact[0].points[0], exact[0].weights)
    values, index = np.unique(exact[0].points[0], return_inverse=True)
    return _Tally(values, np.bincount(index, exact[0].weights).astype(float))


def _as_intervals(data: Data, rows: Mask, below: float, above: float) -> Data:
    lower = np.where(rows, np.maximum(data.lower - below, OPEN_BELOW), data.lower)
    return with_rows(
        data, replace(rows_of(data), lower=lower, upper=np.where(rows, data.upper + above, data.upper))
    )


def pile_in_words(likelihood: Likelihood) -> str:
    """The exact values at the bottom of the support, if there are any, and what to do with them."""
    data, bottom = likelihood.informative, likelihood.start
    piled = int(data.count[data.exact & (data.lower == bottom)].sum())
    if not piled:
        return ""
    where = "zeros" if bottom == 0 else f"values of {bottom:g}, where the family starts"
    return (
        f"The data hold exact {where} ({piled:,} of {data.n:,}), which a continuous distribution never "
        "gives. If they were rounded, give resolution. If they were too small to measure, make them "
        "left-censored, with lower and upper. If they are another kind of case, such as claims closed with "
        f"no payment, leave them out with above({bottom:g})."
    )


def _pile(likelihood: Likelihood, tally: _Tally, law: Law, shift: Shift) -> str:
    bottom = likelihood.start
    if tally.values[0] != bottom:
        return ""
    data, piled = likelihood.informative, int(tally.units[0])
    others = np.concatenate([tally.values[1:2], data.lower[data.lower > bottom]])
    gap = (others.min() if others.size else bottom + 1) - bottom
    expected = data.n * np.exp(np.median(evaluate.logcdf(law.family, bottom + gap, *law.values)))
    # Whatever the family, m units too many move the mean by about m / sqrt(n) standard errors.
    too_many = piled - expected > _LARGE_SHIFT * math.sqrt(data.n) and pdtrc(piled - 1, expected) < _RARE
    reread = likelihood.on(_as_intervals(data, data.exact & (data.lower == bottom), 0, gap))
    if not (too_many or shift(reread) > _LARGE_SHIFT):
        return ""
    return f"{pile_in_words(likelihood)} As they stand, they sway the fit."


def _step(values: Array) -> float | None:
    """The spacing of a grid on which all of some ordered values lie, if there is one."""
    smallest_gap = np.diff(values).min()
    for step in smallest_gap / np.arange(1, 11):
        places = (values - values[0]) / step
        # The slack lets in values that were converted to other units and then printed to a few digits.
        if np.all(np.abs(places - np.round(places)) < 0.01 + 1e-4 * places):
            return float(f"{step:.6g}")
    return None


def _is_rounded_up(data: Data, tally: _Tally, step: float, law: Law) -> bool:
    """Whether the values start at one step, though rounding to the nearest would have given many zeros."""
    if rows_of(data).is_truncated or not math.isclose(tally.values[0], step, rel_tol=1e-4):
        return False
    if rows_of(data).smallest < tally.values[0]:  # the zeros are there, as left-censored rows
        return False
    expected_zeros = data.n * np.exp(np.median(evaluate.logcdf(law.family, step / 2, *law.values)))
    return bool(expected_zeros > -math.log(_RARE))


def _ties(likelihood: Likelihood, tally: _Tally, law: Law, shift: Shift) -> str:
    data, units = likelihood.informative, tally.units.sum()
    if not 1 < tally.values.size <= (1 - _MANY_TIED) * units or (step := _step(tally.values)) is None:
        return ""
    # Rounding moves nothing by more than the step does, against a value's own size or the spread of all.
    quartiles = np.quantile(tally.values, [0.25, 0.75], weights=tally.units, method="inverted_cdf")
    sizes = np.minimum(tally.values - data.truncated_below.min(), np.ptp(quartiles)) + step
    if tally.units @ (step / sizes) / math.sqrt(units) < _LARGE_SHIFT / 2:
        return ""
    window, first_cell = rows_of(data).shared_truncation, tally.values[0] - step / 2
    if source_of(data).is_chart:
        reread = _as_intervals(data, data.exact, step, 0)
        remedy = "To let each return lie anywhere in its period, read the chart with resolution=1"
    elif _is_rounded_up(data, tally, step, law):
        reread = _as_intervals(data, data.exact, step, 0)
        remedy = (
            f"No value is 0, so they look rounded up: give each as an interval, with lower = value - "
            f"{step:g} and upper = value, since resolution is for rounding to the nearest"
        )
    else:
        reread = _as_intervals(data, data.exact, step / 2, step / 2)
        remedy = f"If they were rounded, give resolution={step:g}"
    if shift(likelihood.on(reread)) <= _LARGE_SHIFT:
        return ""
    if window and not is_open_below(window.lower) and abs(window.lower - first_cell) < 0.51 * step:
        remedy += (
            f", and truncate at {first_cell:g}, where the values that round to {tally.values[0]:g} begin"
        )
    return (
        f"{units:,.0f} exact values take only {tally.values.size:,} distinct ones, in steps of {step:g}, "
        f"and reading such ties as exact changes the answer. {remedy}."
    )


@quietly
def rounding(likelihood: Likelihood, law: Law, shift: Shift) -> list[Notice]:
    """Notices, if the fit `law` rests on taking as exact some values that can hardly be so."""
    data, tally = likelihood.informative, _tally(likelihood)
    is_as_recorded = not (data.resolution or source_of(data).of_payments)
    limits = piles.piled_up(data, *(tally if is_as_recorded else piles.tally(data)))
    if not tally.values.size:
        return limits
    if text := _pile(likelihood, tally, law, shift):
        return [*limits, Notice("exact-zeros", text)]
    if not limits and (text := _ties(likelihood, tally, law, shift)):
        return [Notice("rounded-ties", text)]
    return limits
