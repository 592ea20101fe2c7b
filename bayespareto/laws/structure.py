"""What a family over families answers for itself, and what a plain family answers in its place.

`Family` is public, and users subclass it, so these questions are not among its methods. Ask them of
`structure_of(family)`, and never ask which kind a family is.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from ..errors import InputError
from ..notices import Notice
from ..numerics.array import Array, Condition, Ints, Numeric
from .constraints import Constraints
from .covariate_values import CovariateValues
from .effects import Grouping, Slope
from .family import Family, Limit

_Value = TypeVar("_Value")

EffectLookup = Callable[[Grouping, Numeric], Numeric]
"""Looks up the standardized effects of a grouping's levels, by their numbers."""
Rule = tuple[Condition, str]
"""A condition that some parameters must meet, and the same in words."""
Partition = tuple[list[str], Ints]
"""The names of some parts of the data, and the part of each row."""


class Structure:
    """The answers of a family with one distribution for all rows. A composed one overrides what differs."""

    row_family: Family
    """The family of a single row's distribution."""
    formulas: Mapping[str, str] = {}
    slopes: Sequence[Slope] = ()
    groupings: Sequence[Grouping] = ()
    respell: Callable[[str], str] | None = None
    """Where parameters have several spellings, it maps each to the one that is shown."""
    notices: Sequence[Notice] = ()

    # How it is shown

    def title(self) -> str:
        return type(self.row_family).__name__

    def notes(self) -> list[str]:
        """What a reader needs in order to interpret the parameters."""
        return []

    def reported(self, values: Mapping[str, Numeric]) -> dict[str, Numeric]:
        """What follows from the parameters, and is shown beside them."""
        return {}

    def rules(self, params: Sequence[Numeric]) -> list[Rule]:
        parameters = self.row_family.parameters
        return [(p.allows(value), f"{p.name} is {p.rule}") for p, value in zip(parameters, params)]

    # What it is made of

    def leaves(self) -> list[Family]:
        """The plain families inside it."""
        return [self.row_family]

    def limits_among(self, family_of: Callable[[Limit], Family]) -> tuple[Limit, ...]:
        """Its limits. `family_of` looks up the family that one names."""
        return self.row_family.limits

    # What the rows demand of its parameters

    def constraints(self) -> Constraints:
        """Those of a single row's family. A family over families gives its base's, or a subclass."""
        structure = structure_of(self.row_family)
        is_plain = structure is self or isinstance(structure, _Plain)
        return Constraints(self.row_family) if is_plain else structure.constraints()

    def can_floor(self, name: str) -> bool:
        """Whether the family's `floor`, if it has one, answers for this parameter."""
        return True

    # Where its distribution is unlike a plain one: smooth, from a bottom, and with all its mass on the line

    def middle(self, params: Sequence[Numeric]) -> Numeric | None:
        """A point well inside the support, where that cannot be measured from the bottom."""
        return None

    def knots(self, params: Sequence[Numeric]) -> list[Numeric]:
        """The points at which the density may jump, so that quadrature must stop and start again."""
        return []

    def log_never(self, params: Sequence[Numeric]) -> Numeric | None:
        """The log of the mass at infinity, if it can have any. An interval that is open above holds it."""
        return None

    def log_between(self, lower: Numeric, upper: Numeric, params: Sequence[Numeric]) -> Numeric | None:
        """The log of an interval's mass, if it knows better than the difference of its tails."""
        return None

    def layer(self, attachment: Numeric, limit: Numeric, params: Sequence[Numeric]) -> Numeric | None:
        """The mean of a layer that starts inside the support, if the families inside it give that sooner."""
        return None

    # How its distribution differs from row to row

    @property
    def varies_by_row(self) -> bool:
        return self.design_matrix(slice(0)) is not None

    def design_matrix(self, origins: Ints | slice) -> Array | None:
        """A column for the row at each of these places in the data; None where there are no covariates."""
        return None

    def design_matrix_at(self, at: CovariateValues | None) -> Array | None:
        """The same for one set of covariate values."""
        if at is not None:
            raise InputError("at holds covariate values, and this fit has no formula. Leave it out.")
        return None

    def by_row(
        self,
        design_matrix: Numeric | None,
        params: Sequence[Numeric],
        standardized_effects: EffectLookup | None = None,
    ) -> Sequence[Numeric]:
        """The parameters of `row_family`, with the rows along the last dimension."""
        return params

    def without_effects(self, design_matrix: Numeric | None, params: Sequence[Numeric]) -> Sequence[Numeric]:
        """The same as `by_row`, were every group's effect 0. `params` need not hold them."""
        return self.by_row(design_matrix, params)

    def memberships(self, design_matrix: Numeric | None) -> list[tuple[Numeric, Numeric]]:
        """For each grouping: the number of each row's group, and the weight of that group's effect on it."""
        return []

    # What its covariates are

    def covariates(self) -> pd.DataFrame:
        """The columns that it uses, as the numbers or labels that it takes them for, by place in the data."""
        return pd.DataFrame()

    def typical_covariates(self) -> dict[str, object] | None:
        return None

    def origins_at(self, at: CovariateValues) -> Ints:
        """The places in the data of the rows with exactly these covariate values."""
        return np.empty(0, dtype=int)

    def levels(self) -> Iterable[Partition]:
        """Each way in which coefficients part the rows."""
        return ()

    def groups(self) -> Iterable[Partition]:
        """The same for random effects."""
        return ()

    def cholesky(self, names: Sequence[str]) -> Array:
        """The upper Cholesky factor of the covariance, over the units, of these slopes' terms, in order."""
        return np.empty((0, 0))

    def record(self) -> dict[str, object]:
        """What a saved file needs, beside the family's name, to build it again."""
        return {"formula": None, "covariates": {}}


class _Plain(Structure):
    def __init__(self, family: Family) -> None:
        self.row_family = family

    def knots(self, params: Sequence[Numeric]) -> list[Numeric]:
        return [params[self.row_family.names.index(name)] for name in self.constraints().knots]


def structure_of(family: Family) -> Structure:
    return family if isinstance(family, Structure) else _Plain(family)


def spelled(family: Family, name: str) -> str:
    """A parameter's name as it is shown. Any other text stays as it is."""
    respell = structure_of(family).respell
    return respell(name) if respell else name


class _AnySpelling(dict[str, _Value]):
    respell: Callable[[str], str]

    def __missing__(self, name: str) -> _Value:
        if name not in self:
            raise KeyError(name)
        return self[self.respell(name)]

    def __contains__(self, name: Any) -> bool:
        return super().__contains__(name) or super().__contains__(self.respell(name))

    def get(self, name: str, default: Any = None) -> Any:
        return self[name] if name in self else default  # noqa: SIM401


def by_any_spelling(values: Mapping[str, _Value], respell: Callable[[str], str]) -> dict[str, _Value]:
    lenient = _AnySpelling(values)
    lenient.respell = respell
    return lenient


def by_name(family: Family, values: Mapping[str, _Value]) -> dict[str, _Value]:
    """A dictionary by parameter, which answers to any spelling of a parameter's name."""
    respell = structure_of(family).respell
    return by_any_spelling(values, respell) if respell else dict(values)
