"""Many integrals at once, over ranges that may be infinite and integrands that may decay very slowly.

The distance d from the start of the range is written as 1 / (exp(-t) + 1 / length), which is exp(t)
until the end comes near, and t as centre + spread * sinh(u). The trapezoidal rule in u then converges
exponentially: this is double-exponential quadrature. Its step is halved only where that is still needed.
"""

from collections.abc import Callable, Sequence

import numpy as np

from ..notices import warn
from .array import Array, Ints, Numeric, softplus

_PANELS = 44  # of the first and coarsest rule
_HALVINGS = 8
# Each halving about squares the error, so a change this small means an error near 1e-10.
_CONVERGED = 2e-6
_BLOCK = 20_000  # values of the integrand that are computed at once
# Logarithms of distances and of their ratios.
_LOG_POWER_LAW_FROM = 460  # 1e200 typical distances
_LOG_LARGEST = 690  # exp overflows near 709
_LOG_PRECISION = 36  # exp(-36) is the rounding error


def stretch(t: Numeric, log_length: Numeric) -> tuple[Numeric, Numeric]:
    """The logarithms of the distance d in (0, length) that t stands for, and of its derivative in t."""
    saturation = softplus(t - log_length)
    return t - saturation, t - 2 * saturation


def integrate(
    log_integrand: Callable[..., Array],
    length: Numeric,
    typical: Numeric,
    spread: Numeric,
    args: Sequence[Array],
) -> Array:
    """The integral of exp(log_integrand(d, *args)) over 0 < d < length, elementwise.

    `typical` is a distance at which the integrand changes, and `spread` how quickly, in log d. Beyond
    1e200 times `typical` the integrand is continued as the power of d that it has become.
    """
    full = np.broadcast_arrays(length, typical, spread, *args)
    columns = [np.array(array, dtype=float).reshape(-1, 1) for array in full]
    result = np.zeros(full[0].size)
    rows = np.flatnonzero(columns[0] > 0)
    if rows.size:
        result[rows] = _integrate(log_integrand, *(column[rows] for column in columns))
    return result.reshape(full[0].shape)


def _integrate(
    log_integrand: Callable[..., Array], length: Array, typical: Array, spread: Array, *args: Array
) -> Array:
    log_length = np.log(length)
    spread = np.clip(np.nan_to_num(spread, nan=1.0), 1e-6, 2.0)
    # Near the end of the range t runs ahead of log d, so a sharp change lies later in t, and is wider.
    room = np.where(length < np.inf, np.fmax(1 - typical / length, np.minimum(spread, 1)), 1.0)
    centre = np.clip(np.minimum(np.log(typical), log_length), -650, 650) - np.log(room)
    spread = spread / room
    horizon = np.minimum(np.minimum(centre + _LOG_POWER_LAW_FROM, _LOG_LARGEST), log_length + _LOG_PRECISION)

    def log_term(t: Array, rows: Ints) -> Array:
        log_d, log_slope = stretch(t, log_length[rows]) if np.any(length < np.inf) else (t, t)
        return log_integrand(np.exp(log_d), *(arg[rows] for arg in args)) + log_slope

    everything = np.arange(len(length))
    edge = log_term(horizon - np.array([20.0, 0.0]), everything)
    decay = np.where(np.isfinite(edge[:, 1:]), (edge[:, :1] - edge[:, 1:]) / 20, np.inf)
    decay = np.where(length < np.inf, 1.0, decay)
    diverges = (decay <= 0).ravel()
    # The rule runs from 30 below the typical distance, in log d, to where what is left is lost to rounding.
    reach = np.where(length < np.inf, log_length - centre + 34, 60 + 40 / np.where(decay > 0, decay, 1))
    first = -np.arcsinh((30 - np.log(room)) / spread)
    width = np.arcsinh(reach / spread) - first

    def total(shares: Array, rows: Ints) -> Array:
        sums = []
        for block in np.array_split(rows, 1 + rows.size * shares.size // _BLOCK):
            grown = np.exp(first[block] + width[block] * shares)
            t = centre[block] + spread[block] / 2 * (grown - 1 / grown)
            terms = log_term(np.minimum(t, horizon[block]), block)
            if np.any(t[:, -1:] > horizon[block]):
                terms = np.where(t > horizon[block], terms - decay[block] * (t - horizon[block]), terms)
            sums.append((np.exp(terms) * (grown + 1 / grown)).mean(axis=1))
        return np.concatenate(sums) * (spread[rows] * width[rows]).ravel() / 2

    panels = _PANELS
    value = total(np.arange(panels) / panels, everything)
    active = everything[~diverges]
    for _ in range(_HALVINGS):
        if not active.size:
            break
        between = total((np.arange(panels) + 0.5) / panels, active)
        change = np.abs(between - value[active]) / 2
        value[active] = (value[active] + between) / 2
        active = active[change > _CONVERGED * value[active]]
        panels *= 2
    if active.size:
        warn(
            "unsettled-integral",
            f"{active.size} of {len(value)} integrals did not settle to six digits: "
            "the parameters are extreme.",
        )
    return np.where(diverges, np.inf, value)


_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)


def graded_rule(start: Numeric, end: Numeric) -> tuple[Array, Array]:
    """Gauss's points and weights, along a new last dimension, for a bounded function that changes slowly.

    The rule is even in the fourth root of x, which tames a power of x at 0 and a range of several decades.
    """
    low, high = (np.expand_dims(each, -1) ** 0.25 for each in np.broadcast_arrays(start, end))
    roots = low + (high - low) * (_NODES + 1) / 2
    return roots**4, 2 * (high - low) * _WEIGHTS * roots**3
