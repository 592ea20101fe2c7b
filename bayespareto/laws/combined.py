"""What a family made of several others answers about their covariates."""

import functools
import itertools
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from ..notices import held_back, issue
from ..numerics.array import Array, Ints, Numeric
from .covariate_values import CovariateValues
from .family import Family
from .structure import Structure, structure_of


class Combined(Structure):
    """Its members may be regressions, on any formulas. Their design matrices are stacked."""

    def __init__(self, members: Sequence[Family]) -> None:
        self._structures = [structure_of(member) for member in members]
        self._regressions = [structure for structure in self._structures if structure.varies_by_row]

    def leaves(self) -> list[Family]:
        return [leaf for structure in self._structures for leaf in structure.leaves()]

    def design_matrix(self, origins: Ints | slice) -> Array | None:
        if not self._regressions:
            return None
        return np.vstack([np.asarray(regression.design_matrix(origins)) for regression in self._regressions])

    def design_matrix_at(self, at: CovariateValues | None) -> Array | None:
        if not self._regressions:
            return super().design_matrix_at(at)
        with held_back() as notices:  # members with the same covariates would give the same warnings
            parts = [member.design_matrix_at(self._part(member, at)) for member in self._regressions]
        issue(notices)
        return np.vstack(list(map(np.asarray, parts)))

    def _part(self, structure: Structure, at: CovariateValues | None) -> CovariateValues | None:
        """Covariate values, without those that only other members use."""
        others = set(self.covariates()) - set(structure.covariates())
        return at and {name: cell for name, cell in at.items() if name not in others}

    def _design_by_member(self, design_matrix: Numeric) -> Iterator[tuple[Structure, Numeric | None]]:
        heights = [
            len(np.asarray(structure.design_matrix(slice(0)))) if structure.varies_by_row else 0
            for structure in self._structures
        ]
        for structure, (start, end) in zip(self._structures, itertools.pairwise(np.cumsum([0, *heights]))):
            yield structure, design_matrix[start:end] if end > start else None

    def covariates(self) -> pd.DataFrame:
        if not self._regressions:
            return super().covariates()
        table = pd.concat([regression.covariates() for regression in self._regressions], axis=1)
        return table.loc[:, ~table.columns.duplicated()]

    def typical_covariates(self) -> dict[str, object] | None:
        typical = (regression.typical_covariates() or {} for regression in self._regressions)
        return {name: cell for at in typical for name, cell in at.items()} or None

    def origins_at(self, at: CovariateValues) -> Ints:
        places = [each.origins_at(self._part(each, at) or {}) for each in self._regressions]
        return functools.reduce(np.intersect1d, places)
