"""Whether the exposure of the year asked about is on the scale of the past years'."""

import numpy as np

from ...errors import InputError
from ...notices import Notice
from ...numerics.array import Array

_UNLIKE = 1.5
"""An exposure this many times another is no ordinary year's growth."""
_OTHER_UNIT = 60.0
"""Past this factor, exposures cannot be lengths of time in years: a week is 1/52, and a decade 10."""
_LONGEST_RECORD = 1000.0
"""The exposure of a single count may be the length of the whole record, in years."""


def _factor(exposure: Array | float) -> Array:
    """How many times larger or smaller than 1."""
    return np.maximum(exposure, 1 / exposure)


def check_next_exposure(past: Array | None, next_exposure: float | None) -> list[Notice]:
    """Either is 1 if it was not given, which is right only if the other is near 1 too."""
    if past is None and next_exposure is not None and _factor(next_exposure) > _OTHER_UNIT:
        text = (
            f"next_exposure is {next_exposure:,.6g}, but the past years have no exposure, so each counts "
            "as 1 and the rate is multiplied by that number. Give their exposure, in the same unit."
        )
        return [Notice("unmatched-exposure", text)]
    if past is None or next_exposure is not None:
        return []
    remedy = "Give next_exposure (--next-exposure) in the same unit, or 1 for figures per unit of exposure."
    if _factor(past).min() > (_OTHER_UNIT if past.size > 1 else _LONGEST_RECORD):
        raise InputError(f"The last exposure is {past[-1]:,.6g}, and the year asked about has none. {remedy}")
    if past.size > 1 and min(_factor(past[-1]), _factor(float(np.median(past)))) > _UNLIKE:
        text = (
            f"The last exposure is {past[-1]:,.6g}, and that of the year asked about was taken as 1. {remedy}"
        )
        return [Notice("unmatched-exposure", text)]
    return []
