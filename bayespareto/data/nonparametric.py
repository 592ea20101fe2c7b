"""What the data say with no family: the survival curve, and the total time on test."""

import collections
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..display import Table
from ..errors import InputError
from ..notices import warn
from ..numerics.array import Array, Ints, Mask, quietly
from ..numerics.iteration import accelerated, settle
from .data import Data, as_data, as_units, rows_of, with_rows

_MOST_SKETCHED = 3000
_MOST_ROUNDS = 3000


class Steps(NamedTuple):
    """A curve that falls to `survival` somewhere in (lower, upper], or at the point if they are equal."""

    lower: Array
    upper: Array
    survival: Array
    has_converged: bool = True
    hazard: Array = np.empty(0)
    """The share of those at risk who fail at each fall."""
    at_risk: Array = np.empty(0)
    """Their number. Turnbull's curve has no risk sets, and counts as that of as many plain units."""


def _at_risk_on_entry(times: Array, ended: Mask, entries: Array) -> Mask:
    """A unit is at risk only after its entry, unless it fails right there.

    The first to enter are the exception: no one else could be set against a failure at that bound.
    """
    return (ended & (times == entries)) | (entries == entries.min())


def product_limit(times: Array, ended: Mask, counts: Ints, entries: Array) -> Steps:
    """Kaplan and Meier's curve, with late entry."""
    distinct, index = np.unique(times, return_inverse=True)
    ends, leaving = np.bincount(index, counts * ended), np.bincount(index, counts)
    # A unit censored as it enters was never at risk.
    on_entry = _at_risk_on_entry(times, ended, entries) & (ended | (times > entries) | (entries == 0))
    first = np.searchsorted(distinct, np.where(on_entry, entries, np.nextafter(entries, np.inf)))
    entered = np.cumsum(np.bincount(first, counts, distinct.size + 1))[:-1]
    at_risk = entered - (np.cumsum(leaving) - leaving)
    at, hazard = distinct[ends > 0], ends[ends > 0] / at_risk[ends > 0]
    return Steps(at, at, np.cumprod(1 - hazard, dtype=float), hazard=hazard, at_risk=at_risk[ends > 0])


class _InnermostIntervals(NamedTuple):
    """Turnbull's innermost intervals, and the run of them inside each distinct row and inside its window."""

    lower: Array
    upper: Array
    counts: Ints
    row: tuple[Ints, Ints]
    window: tuple[Ints, Ints]


def _innermost_intervals(data: Data) -> _InnermostIntervals:
    """With Frydman's (1994) correction for truncation."""
    lower, upper = rows_of(data).cut()
    points, rank = np.unique([lower, upper, data.truncated_below, data.truncated_above], return_inverse=True)
    # Place 2k is the k-th point, and place 2k + 1 the stretch after it.
    first, last, window_first, window_last = 2 * rank.reshape(4, -1)
    first = first + ~data.exact  # an interval is open at its lower end
    window_first = window_first + ~_at_risk_on_entry(lower, data.exact, data.truncated_below)
    places = np.array([first, last, window_first, window_last])
    places, index = np.unique(places, axis=1, return_inverse=True)
    counts = np.bincount(index.ravel(), data.count)
    opens, closes = np.union1d(places[0], places[3] + 1), np.union1d(places[1], places[2] - 1)
    opens = opens[opens <= closes[-1]]
    ends = closes[np.searchsorted(closes, opens)]
    innermost = np.append(np.diff(ends) > 0, True)
    opens, ends = opens[innermost], ends[innermost]
    row, window = (
        (np.searchsorted(opens, places[i]), np.searchsorted(ends, places[i + 1], "right")) for i in (0, 2)
    )
    return _InnermostIntervals(points[opens // 2], points[(ends + 1) // 2], counts, row, window)


@quietly
def _turnbull(data: Data) -> Steps:
    """Turnbull's (1976) nonparametric maximum-likelihood estimate, by self-consistency iteration."""
    bottom, top, counts, row, window = _innermost_intervals(data)

    def mass_in(mass: Array, span: tuple[Ints, Ints]) -> Array:
        total = np.append(0, np.cumsum(mass))
        return total[span[1]] - total[span[0]]

    def shared_out(mass: Array, span: tuple[Ints, Ints]) -> Array:
        each = counts / mass_in(mass, span)
        return np.cumsum(
            np.bincount(span[0], each, mass.size + 1) - np.bincount(span[1], each, mass.size + 1)
        )[:-1]

    # The iteration is on the square roots of the masses, which no extrapolation can make negative.
    def step(sqrt_mass: Array) -> Array:
        mass = np.nan_to_num(
            sqrt_mass**2 * np.maximum(shared_out(sqrt_mass**2, row), 0) / shared_out(sqrt_mass**2, window),
            posinf=0,
            neginf=0,
        )
        return np.sqrt(np.abs(mass) / np.abs(mass).sum())

    def loglik(sqrt_mass: Array) -> float:
        total = counts @ np.log(mass_in(sqrt_mass**2, row) / mass_in(sqrt_mass**2, window))
        return float(np.nan_to_num(total, nan=-np.inf, neginf=-np.inf))

    start = np.full(top.size, top.size**-0.5)
    iterates = settle(accelerated(step, loglik, start), loglik, start, _MOST_ROUNDS, 1e-11 * data.n)
    sqrt_mass, converged = collections.deque(iterates, maxlen=1).pop()
    survival = np.append(np.cumsum(sqrt_mass[:0:-1] ** 2)[::-1], 0)
    kept = (sqrt_mass**2 > 1e-9 / data.n) & (top < np.inf)
    before = np.append(1, survival[kept][:-1])
    return Steps(
        bottom[kept], top[kept], survival[kept], converged, 1 - survival[kept] / before, data.n * before
    )


def _by_product_limit(data: Data) -> bool:
    # Under one window for all, exact values are a plain sample of the distribution inside it.
    whole = rows_of(data).window is not None and data.exact.all()
    return bool(whole or np.all((data.exact | (data.upper == np.inf)) & (data.truncated_above == np.inf)))


def steps_of(data: Data) -> Steps:
    if _by_product_limit(data):
        return product_limit(
            np.maximum(data.lower, data.truncated_below), data.exact, data.count, data.truncated_below
        )
    return _turnbull(data)


def survival_curve(data: Data | ArrayLike) -> Table:
    """The nonparametric survival curve: Kaplan and Meier's where that applies, and otherwise Turnbull's.

    It has a row for each fall. The curve falls to `survival` at a point, where `lower` equals `upper`, or
    somewhere in (lower, upper]. Under truncation it is the survival within the widest window.

    Examples
    --------
    >>> bp.survival_curve(bp.Data([1, 2, 3, 4], event=[1, 0, 1, 0]))["survival"].tolist()
    [0.75, 0.375]
    """
    steps = steps_of(observed := as_data(data))
    if not steps.has_converged:
        warn(
            "unsettled-curve",
            f"Turnbull's iteration had not settled after {_MOST_ROUNDS:,} rounds, so the curve is "
            "approximate.",
        )
    if np.any((steps.survival < 1e-3 / observed.n) & (steps.upper <= observed.truncated_below.max())):
        warn(
            "empty-risk-set",
            "Every unit at risk failed before others entered, so the curve reaches 0 too soon. "
            "Use data.above(u).",
        )
    return Table({"lower": steps.lower, "upper": steps.upper, "survival": steps.survival})


def ttt(data: Data | ArrayLike) -> Table:
    """The scaled total time on test, `ttt`, against the share of units failed, `p` (Aarset, 1987).

    A curve above the diagonal tells of a rising hazard, and one below it of a falling hazard. With
    censoring it is scaled at the last failure, and `p` stops short of 1.

    Examples
    --------
    >>> bp.ttt([1, 2, 5])["ttt"].round(3).tolist()
    [0.375, 0.625, 1.0]
    """
    observed = as_data(data)
    curve = survival_curve(observed)
    at, survival = curve["upper"].to_numpy(), curve["survival"].to_numpy()
    total = np.cumsum(np.diff(at, prepend=observed.truncated_below.min()) * np.append(1, survival)[:-1])
    if not total.any() or np.any(curve["lower"] < at):
        raise InputError("The TTT transform needs exact failure times. For intervals, use bp.survival_curve.")
    return Table({"p": 1 - survival, "ttt": total / total[-1]})


def sketch(data: Data) -> tuple[Steps, str]:
    """The curve for a picture, and its name. Turnbull's is slow, so a large sample is thinned for it."""
    if _by_product_limit(data):
        return steps_of(data), "data" if data.exact.all() else "Kaplan-Meier"
    rows = with_rows(data, rows_of(data).in_order())
    if len(rows) <= _MOST_SKETCHED:
        return _turnbull(rows), "Turnbull"
    return _turnbull(as_units(data, _MOST_SKETCHED)), f"Turnbull, on {_MOST_SKETCHED:,} units"
