"""The continued fraction behind the incomplete beta and gamma functions."""

import numpy as np

from .array import Numeric

COMPLEX_STEP = 1e-30
"""The relative size of an imaginary perturbation that carries a derivative through the fraction."""


def beta_fraction(a: Numeric, b: Numeric, x: Numeric, y: Numeric) -> Numeric:
    """x^a y^b / (B(a, b) I(x; a, b)), where y = 1 - x and x < (a + 1) / (a + b + 2).

    This is the even contraction of DiDonato and Morris (1992), evaluated by Lentz's method. It takes
    arrays, or complex scalars under Numba. It is NaN if it does not converge.
    """
    drift = a * y - b * x + 1
    value = a * drift / (a + 1)
    upper = value
    lower = 0 * value
    for m in range(1, 20_000):
        middle = a + (2 * m - 1)
        numerator = (a + (m - 1)) / middle * ((a + b + (m - 1)) * x / middle) * m * ((b - m) * x)
        denominator = m + m * (b - m) * x / middle + (a + m) / (middle + 2) * (drift + m * (2 - x))
        lower = 1 / (denominator + numerator * lower)
        upper = denominator + numerator / upper
        change = upper * lower
        value = value * change
        moving = (np.abs(change.real - 1) > 1e-15) | (np.abs(change.imag) > 1e-11 * COMPLEX_STEP)
        if not np.any(moving):
            return value
    return value * np.nan
