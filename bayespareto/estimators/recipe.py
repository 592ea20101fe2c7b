"""An estimator with its options, which can be applied to the data and to any replicate of them."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass

from ..data.data import Data, rows_of
from ..errors import InputError, listing, plural
from ..laws.family import Family
from ..laws.structure import structure_of
from ..likelihood.likelihood import Likelihood, likelihood_of
from ..papers.aryuyuen_bounds import estimated_bounds, truncated_at_extremes
from .distance import CRITERIA, by_distance, by_moments, by_spacings
from .iterations import STEPS
from .maximum import Maximum, check_informative, maximize

MAXIMIZERS = ("mle", *STEPS)
"""The methods that find the maximum likelihood estimate."""
METHODS = (*MAXIMIZERS, "moments", *CRITERIA, "spacing")


def _obstacle(method: str, family: Family, data: Data) -> str:
    """Why a method has no meaning for a family and data, if it has none."""
    if method == "mle":
        return ""
    if structure_of(family).varies_by_row:
        return "has no meaning with a formula"
    if method in STEPS and family.name not in STEPS[method]:
        return f"is for {listing(STEPS[method])}, not {family.name}"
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
    """`bounds` names the truncation bounds to estimate, and `level` is that of the rows' compression."""

    family: Family
    method: str
    fixed: Mapping[str, float] | None
    bounds: tuple[str, ...] = ()
    level: int = 0

    def likelihood(self, data: Data) -> Likelihood:
        rows = truncated_at_extremes(data, self.bounds) if self.bounds else data
        return likelihood_of(rows, self.family, self.fixed, self.level)

    def with_bounds(self, found: Maximum, data: Data) -> Maximum:
        """An estimate with any estimated bounds among its parameters."""
        if not self.bounds:
            return found
        bounds = estimated_bounds(data, self.bounds)
        found = dataclasses.replace(found, params=found.params | bounds, law=found.law.truncate(**bounds))
        noun = plural("bound", len(bounds))
        return found.with_note(f"The truncation {noun}, {listing(bounds)}, came from the sample's extremes.")

    def __call__(self, data: Data) -> Maximum:
        likelihood = self.likelihood(data)
        check_informative(likelihood)
        if self.method in MAXIMIZERS or not likelihood.free:
            found = maximize(likelihood)
        elif self.method in CRITERIA:
            found = by_distance(likelihood, self.method)
        else:
            found = by_moments(likelihood) if self.method == "moments" else by_spacings(likelihood)
        return self.with_bounds(found, data)
