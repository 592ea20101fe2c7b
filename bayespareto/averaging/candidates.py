"""The families and the thresholds that suit some data."""

from collections.abc import Collection

import numpy as np

from ..data.data import Data, rows_of, source_of
from ..data.spells import final_counts
from ..errors import InputError
from ..likelihood.terms import informative
from ..regression.formulas import Formulas
from .bands import Cuts

_ALWAYS = ("lomax", "power_lomax", "loglogistic", "lognormal", "weibull", "gamma")
_TAIL_PRIOR = {"xi": "TruncatedNormal(mu=0.25, sigma=0.75, lower=-1)"}
"""A little tighter than that of gpd alone, since the highest thresholds have few rows over them."""
CURE = "cure(weibull)"
PARETO = "pareto"
FEWEST_FOR_A_TAIL = 40
_LOWEST_SHARE, _FEWEST_OVER = 0.75, 12


def tail_prior(fixed: Collection[str]) -> dict[str, str]:
    """The default prior of a tail model, where it differs from that of gpd alone."""
    return {name: text for name, text in _TAIL_PRIOR.items() if name not in fixed}


def usual_candidates(data: Data, formula: Formulas = None) -> list[str]:
    """They follow from the numbers and any stated measure, and never from what the values are called."""
    names = list(_ALWAYS)
    measure = source_of(data).stated_measure
    data = informative(data)
    # Values may start at a floor that nobody declared. A formula cannot move that floor.
    if measure != "lives" and not (formula or data.truncated_below.any()):
        names.append(PARETO)
    last_failure = np.max(data.lower, where=data.upper < np.inf, initial=-np.inf)
    if measure != "losses" and rows_of(data).largest > last_failure > -np.inf:
        names.append(CURE)
    return names


def check_spread(data: Data) -> None:
    """Refuse tied values that every other row agrees with.

    The likelihood then grows without bound as a fit closes in on that value, and only priors set the weights.
    """
    exact = data.exact
    units = int(data.count[exact].sum())
    if units < 2:
        return
    value = data.lower[exact][0]
    data = informative(data)
    if np.all((data.lower <= value) & (value <= data.upper)):
        raise InputError(
            f"All {units:,} observed values are exactly {value:,.10g}, which a continuous distribution never "
            "gives, so no family can be weighed against another. Give the step to which they were rounded as "
            "resolution (--resolution). If that is where a test ended, mark them as censored."
        )


def obstacle_to_tails(data: Data, cuts: Cuts, formula: Formulas) -> str:
    """Why no tail can be fitted over a threshold, if none can."""
    data = informative(data)
    if formula:
        return "a threshold would differ with the covariates"
    if np.any(data.truncated_above < np.inf):
        return "the data are truncated above, so they hide the distribution's tail"
    if cuts.failures < FEWEST_FOR_A_TAIL:
        return f"a tail needs {FEWEST_FOR_A_TAIL} observed values, and the data have {cuts.failures:,.0f}"
    if cuts.failures < final_counts(data).sum() / 2:
        return "most units are censored, so the data hide the distribution's tail"
    if not ladder(cuts, 0.0):
        return "ties or overlapping intervals leave no threshold with enough distinct values over it"
    return ""


def ladder(cuts: Cuts, entry: float, rungs: int | None = None) -> list[float]:
    """Thresholds with three quarters of the failures over them, down to a number that grows as √n.

    Data that start at a threshold of their own have that one too.
    """
    if cuts.points.size < 3:
        return []
    fewest = max(1.2 * np.sqrt(cuts.failures), _FEWEST_OVER)
    rungs = rungs or int(np.clip(np.log2(cuts.failures), 5, 7))
    over = np.geomspace(max(_LOWEST_SHARE * cuts.failures, fewest), fewest, rungs)
    places = cuts.nearest(cuts.failures - over)
    # Two parameters need three distinct values.
    places = places[
        (places < cuts.points.size - 2) & (cuts.failures - cuts.before[places] >= _FEWEST_OVER * 2 / 3)
    ]
    return [*([entry] if entry and places.size else []), *cuts.points[places].tolist()]


def tail_label(threshold: float, others: list[float]) -> str:
    """The name of a tail model, with as many digits as tell its threshold from the others."""
    digits = next(d for d in range(4, 18) if len({f"{u:.{d}g}" for u in others}) == len(others))
    return f"gpd over {float(f'{threshold:.{digits}g}'):,.{17 if digits > 15 else 15}g}"
