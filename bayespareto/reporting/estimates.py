"""The table of a classical estimate, with the quantities that were asked for."""

import dataclasses
from collections.abc import Sequence

from ..analysis.asked import parse_call
from ..display import Table
from ..estimators.result import Estimate
from ..laws.covariate_values import CovariateValues


def table_of_estimate(
    found: Estimate,
    asked: Sequence[str],
    setting: CovariateValues | None,
    prob: float,
    needs_intervals: bool,
    seed: int = 0,
) -> Table:
    """Intervals that take seconds, which `summary` leaves out, are added only if it `needs_intervals`."""
    table = found.summary(prob)
    has_intervals = "lower" in table
    if needs_intervals and found.converged and not has_intervals and not table.empty:
        for name in table.index:
            table.loc[name, ["lower", "upper"]] = found.interval(name, prob, seed=seed)
        how = "Those of maximum likelihood are by profile, and the others by parametric bootstrap."
        table.notes = (*table.notes, f"Intervals hold {100 * prob:g}%. {how}")
        has_intervals = True
    for text in asked:
        call = dataclasses.replace(parse_call(text), at=setting)
        table.loc[text, "estimate"] = float(call(found.distribution))
        if has_intervals:
            table.loc[text, ["lower", "upper"]] = found.interval(call, prob, seed=seed)
    return table
