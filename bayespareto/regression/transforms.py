"""The functions of a formula that learn from the fitted rows, such as their mean or a spline's knots.

Each takes a column and the units in each row, so that counts and rows written out give the same result.
It returns the function to apply, to those rows and to any others.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError, check_whole
from ..numerics.array import Array
from .covariates import as_times, is_text
from .terms import MOST_COEFFICIENTS

Transform = Callable[[Array], Array]


def center(x: Array, weights: Array, /) -> Transform:
    mean = np.average(x, weights=weights)
    return lambda new: new - mean


def standardize(x: Array, weights: Array, /) -> Transform:
    centred = center(x, weights)
    sd = np.sqrt(np.average(centred(x) ** 2, weights=weights))
    return lambda new: centred(new) / sd


def _size(number: object, name: str, least: int, x: Array) -> int:
    """A degree or a number of columns, which the distinct values must be able to tell apart."""
    whole = int(number) if isinstance(number, float) and number.is_integer() else number
    size = check_whole(whole, name, least, MOST_COEFFICIENTS)
    distinct = np.unique(x).size
    if size >= distinct:
        raise InputError(f"{name} is {size}, but the column has only {distinct} distinct values. Lower it.")
    return size


def polynomials(x: Array, weights: Array, /, degree: object = 1, raw: object = False) -> Transform:
    """Powers, or polynomials that are orthonormal over the units, by Forsythe's (1957) recurrence."""
    top = _size(degree, "degree", 1, x)
    if raw:
        return lambda new: new[:, None] ** np.arange(1, top + 1)
    centres: list[float] = []
    norms = [float(weights.sum())]

    def unscaled(new: Array) -> list[Array]:
        columns = [np.ones_like(new)]
        for k, centre in enumerate(centres):
            earlier = norms[k] / norms[k - 1] * columns[k - 1] if k else 0.0
            columns.append((new - centre) * columns[k] - earlier)
        return columns

    last = np.ones_like(x)
    for _ in range(top):
        centres.append(float(weights @ (x * last**2)) / norms[-1])
        last = unscaled(x)[-1]
        norms.append(float(weights @ last**2))
    return lambda new: np.column_stack(unscaled(new)[1:]) / np.sqrt(norms[1:])


def _quantiles(x: Array, weights: Array, levels: Array) -> Array:
    """NumPy's usual quantiles of the column with its rows written out."""
    order = np.argsort(x)
    through, ranks = np.cumsum(weights[order]), levels * (weights.sum() - 1)
    below, above = (x[order][np.searchsorted(through, end(ranks), "right")] for end in (np.floor, np.ceil))
    return below + (above - below) * (ranks % 1)


def splines(
    x: Array,
    weights: Array,
    /,
    df: Any = None,
    knots: Any = None,
    degree: Any = 3,
    intercept: Any = None,
    lower_bound: Any = None,
    upper_bound: Any = None,
    center: Any = True,
) -> Transform:
    """`df` B-splines with knots at evenly spaced quantiles, combined so that each has a mean of 0."""
    from scipy.interpolate import BSpline

    if df is None or knots is not None or intercept or not center:
        raise InputError("give the number of columns, as in bs(x, df=4), and leave out knots and intercept.")
    order = _size(degree, "degree", 0, x) + 1
    size = _size(df, "df", max(order - 1, 1), x) + 1
    inner = _quantiles(x, weights, np.linspace(0, 1, size - order + 2)[1:-1])
    low, high = (
        x.min() if lower_bound is None else lower_bound,
        x.max() if upper_bound is None else upper_bound,
    )
    if (
        is_text(low)
        or is_text(high)
        or not -np.inf < low < high < np.inf
        or np.any((inner < low) | (inner > high))
    ):
        raise InputError("lower_bound and upper_bound must be numbers on either side of the knots.")
    basis = BSpline(np.sort([*[low, high] * order, *inner]), np.eye(size), order - 1)
    # The splines sum to 1, as the intercept does. Householder's reflection takes that direction out.
    means = np.average(basis(x), axis=0, weights=weights)
    mirror = means / np.linalg.norm(means) + np.eye(size)[0]
    reflection = np.eye(size) - 2 * np.outer(mirror, mirror) / (mirror @ mirror)
    return lambda new: basis(new) @ reflection[:, 1:]


def clock(cells: Array, days_in_unit: float, /) -> tuple[Transform, str]:
    """Durations as numbers; or dates as the time since the earliest, which is returned too."""
    times = as_times(cells)
    is_date = isinstance(times, pd.DatetimeIndex)
    origin = times.min() if is_date else pd.Timedelta(0)

    def elapsed(new: Array) -> Array:
        moments = as_times(new)
        if isinstance(moments, pd.DatetimeIndex) != is_date:
            raise InputError(f'"{new[0]}" must be like the data, such as "{cells[0]}".')
        return np.asarray((moments - origin) / pd.Timedelta(days=days_in_unit), dtype=float)

    return elapsed, str(origin).removesuffix(" 00:00:00+00:00") if is_date else ""
