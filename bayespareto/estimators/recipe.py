"""A way to estimate, which can be applied to the data and to any replicate of them."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..data.data import Data, rows_of, with_rows
from ..errors import InputError, listing, plural
from ..laws.family import Family
from ..laws.structure import structure_of
from ..likelihood.likelihood import Likelihood, likelihood_of
from .distance import CRITERIA, by_distance, by_moments, by_spacings
from .fixed_point import MAPS
from .maximum import Maximum, check_informative, maximize

METHODS = ("mle", "em", "fixed_point", "moments", *CRITERIA, "spacing")
MAXIMIZERS = METHODS[:3]
"""The methods that find the maximum likelihood estimate."""


def _obstacle(method: str, family: Family, data: Data) -> str:
    """Why a method has no meaning for a family and data, if it has none."""
    if method == "mle":
        return ""
    if structure_of(family).varies_by_row:
        return "has no meaning with a formula"
    families = {"em": ["pareto_mixture"], "fixed_point": list(MAPS)}.get(method, [family.name])
    if family.name not in families:
        return f"is for {listing(families)}, not {family.name}"
    allowed = {"exact", "right-censored"} if method in (*MAXIMIZERS, "spacing") else {"exact"}
    if others := [kind for kind in data.kinds if kind not in allowed]:
        return f"has no meaning for {listing(others)} rows"
    if method in MAXIMIZERS and rows_of(data).is_truncated:
        return "has no meaning for truncated rows"
    return "" if rows_of(data).window else "needs one truncation window for all rows"


def check_method(method: str, likelihood: Likelihood) -> None:
    if obstacle := _obstacle(method, likelihood.family, likelihood.data):
        others = [other for other in METHODS if not _obstacle(other, likelihood.family, likelihood.data)]
        raise InputError(f'The method "{method}" {obstacle}. Here you can use {listing(others, "or")}.')


@dataclass(frozen=True)
class Recipe:
    """`bounds` names the truncation bounds, "lower" and "upper", that are set to the sample's extremes."""

    family: Family
    method: str
    fixed: Mapping[str, float] | None
    bounds: tuple[str, ...] = ()
    level: int = 0

    def window(self, data: Data) -> dict[str, float]:
        extremes = {"lower": float(data.lower.min()), "upper": float(data.upper.max())}
        return {end: extremes[end] for end in self.bounds}

    def likelihood(self, data: Data) -> Likelihood:
        if window := self.window(data):
            at_extreme = (data.exact & (getattr(data, end) == value) for end, value in window.items())
            if (
                rows_of(data).is_truncated
                or not all(map(np.any, at_extreme))
                or data.lower.min() == data.upper.max()
            ):
                raise InputError(
                    "estimate_bounds needs untruncated data whose extremes are exact and differ. "
                    "Give known bounds as truncated_below and truncated_above."
                )
            below = np.full(len(data), window.get("lower", 0.0))
            above = np.full(len(data), window.get("upper", np.inf))
            data = with_rows(
                data, dataclasses.replace(rows_of(data), truncated_below=below, truncated_above=above)
            )
        return likelihood_of(data, self.family, self.fixed, self.level)

    def completed(self, found: Maximum, data: Data) -> Maximum:
        """An estimate with the estimated bounds among its parameters."""
        if not (window := self.window(data)):
            return found
        note = (
            f"The truncation {plural('bound', len(window))}, {listing(window)}, "
            "came from the sample's extremes."
        )
        return dataclasses.replace(
            found, params=found.params | window, law=found.law.truncate(**window), notes=(*found.notes, note)
        )

    def __call__(self, data: Data) -> Maximum:
        likelihood = self.likelihood(data)
        check_informative(likelihood)
        if self.method in MAXIMIZERS or not likelihood.free:
            found = maximize(likelihood)
        elif self.method in CRITERIA:
            found = by_distance(likelihood, self.method)
        else:
            found = by_moments(likelihood) if self.method == "moments" else by_spacings(likelihood)
        return self.completed(found, data)
