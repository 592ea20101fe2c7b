"""The failures that each coming period will bring, among the units still running."""

import numpy as np
import pandas as pd

from ..arguments import one_number
from ..data.causes import still_running
from ..data.data import Data, rows_of, source_of
from ..display import Table
from ..errors import InputError, check_level, check_whole
from ..laws.law import Law
from ..numerics.array import Array, quietly
from .prediction import coming_failures

_MOST_PERIODS = 1000


@quietly
def forecast(
    law: Law,
    weights: Array,
    data: Data,
    periods: int,
    step: float,
    until: float | None,
    prob: float,
    rng: np.random.Generator,
) -> Table:
    number, tail = check_whole(periods, "periods", 1, _MOST_PERIODS), (1 - check_level(prob)) / 2
    if not one_number(step, "step"):
        raise InputError("step is 0, but is the length of a period, in the data's units.")
    ends = step * np.arange(1.0, number + 1)
    drawn, expected = coming_failures(law, data, ends, until, rng)
    columns: dict[str, Array] = {"end": ends}
    in_each = (np.diff(totals, axis=1, prepend=0) for totals in (drawn, expected))
    for prefix, (counts, means) in (("", in_each), ("total_", (drawn, expected))):
        lower, upper = np.quantile(counts, [tail, 1 - tail], axis=0, weights=weights, method="inverted_cdf")
        columns |= {f"{prefix}expected": weights @ means, f"{prefix}lower": lower, f"{prefix}upper": upper}
    running = int(data.count[still_running(rows_of(data), source_of(data))].sum())
    cover = "" if until is None else f", up to an age of {until:,.10g}"
    whole = dict.fromkeys(("lower", "upper", "total_lower", "total_upper"), 0)
    return Table(columns, index=pd.Index(list(range(1, number + 1)), name="period")).described(
        [f"Failures to come among the {running:,} units still running{cover}"],
        [
            f"Prediction intervals hold {100 * prob:g}%, with equal tails. The totals run from now to each "
            "end."
        ],
        **whole,
    )
