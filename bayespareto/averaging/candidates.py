"""The families and the thresholds that suit some data."""

from dataclasses import replace

import numpy as np

from ..data.data import Data, assembled, rows_of, source_of
from ..data.spells import final_counts
from ..errors import counted
from ..notices import Notice
from ..numerics.array import Mask
from ..regression.formulas import Formulas
from .bands import Cuts

_ALWAYS = ("lomax", "power_lomax", "loglogistic", "lognormal", "weibull", "gamma")
TAIL_PRIOR = {"xi": "TruncatedNormal(mu=0.25, sigma=0.75, lower=-1)"}
"""A little tighter than that of gpd alone, since the highest thresholds have few rows over them."""
CURE = "cure(weibull)"
FEWEST_FOR_A_TAIL = 40
_PILE, _PILE_SHARE = 5, 0.02
_LOWEST_SHARE, _FEWEST_OVER = 0.75, 12


def usual_candidates(data: Data, formula: Formulas = None) -> list[str]:
    names, rows = list(_ALWAYS), rows_of(data)
    # Losses may start at a floor that nobody declared. A formula cannot move that floor.
    if data.measure != "lives" and not (formula or data.truncated_below.any()):
        names.append("pareto")
    last_failure = np.max(data.lower, where=data.upper < np.inf, initial=-np.inf)
    if data.measure != "losses" and rows.largest > last_failure > -np.inf:
        names.append(CURE)
    return names


def _is_a_pile(data: Data, zero: Mask) -> bool:
    return data.count[zero].sum() >= max(_PILE, _PILE_SHARE * data.n)


def with_zeros_censored(data: Data) -> tuple[Data, list[Notice]]:
    """Most families give 0 no density, so a zero counts as less than any other value.

    A pile of them is a share of its own, and is put far below the rest. A few may be no more than rounding.
    """
    zero = data.upper == 0
    if not zero.any() or not data.upper[~zero].size:
        return data, []
    ends = np.concatenate([data.lower, data.upper, [2 * rows_of(data).typical]])
    limit = float(ends[ends > 0].min()) / (1000 if _is_a_pile(data, zero) else 2)
    rows = replace(rows_of(data), upper=np.where(zero, limit, data.upper))
    text = (
        f"{counted(int(data.count[zero].sum()), 'zero')} counted as less than {limit:.3g}, and every "
        "quantity allows for that. For the other values alone, fit data.above(0)."
    )
    return assembled(rows, None, data.resolution, source_of(data), data.name), [
        Notice("zeros-censored", text)
    ]


def doubts_of_zeros(data: Data) -> list[Notice]:
    """Where whole families alone must follow a pile of zeros."""
    zero = data.upper == 0
    if zero.all() or not _is_a_pile(data, zero):
        return []
    text = (
        f"The data hold exact zeros ({data.count[zero].sum():,} of {data.n:,}), and no whole family has "
        "such a pile. Fit data.above(0), and allow for their share apart. If they were rounded, give "
        "resolution."
    )
    return [Notice("exact-zeros", text)]


def obstacle_to_tails(data: Data, cuts: Cuts, formula: Formulas) -> str:
    """Why no tail can be fitted over a threshold, if none can."""
    if formula:
        return "a threshold would differ with the covariates"
    if np.any(data.truncated_above < np.inf):
        return "the data are truncated above, so their tail is not the law's"
    if cuts.failures < FEWEST_FOR_A_TAIL:
        return f"a tail needs {FEWEST_FOR_A_TAIL} observed values, and the data have {cuts.failures:,.0f}"
    if cuts.failures < final_counts(data).sum() / 2:
        return "most units are censored, so the data's tail is not the law's"
    if not ladder(cuts, 0.0):
        return "ties or overlapping intervals leave no threshold with enough distinct values over it"
    return ""


def ladder(cuts: Cuts, entry: float, rungs: int | None = None) -> list[float]:
    """Thresholds with three quarters of the failures over them, down to a number that grows as the root.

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
