"""What a family made of several others answers about their covariates."""

import functools
import itertools
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from ..numerics.array import Array, Ints, Numeric
from .covariate_values import CovariateValues
from .family import Family
from .structure import Structure, structure_of


class Combined(Structure):
    """Its members may be regressions, on any formulas. Their features stand one under another."""

    def __init__(self, members: Sequence[Family]) -> None:
        self._structures = [structure_of(member) for member in members]
        self._regressions = [structure for structure in self._structures if structure.varies_by_row]

    def design_matrix(self, origins: Ints | slice) -> Array | None:
        if not self._regressions:
            return None
        return np.vstack([np.asarray(regression.design_matrix(origins)) for regression in self._regressions])

    def design_matrix_at(self, setting: CovariateValues | None) -> Array | None:
        if not self._regressions:
            return super().design_matrix_at(setting)
        parts = (
            regression.design_matrix_at(self._part(regression, setting)) for regression in self._regressions
        )
        return np.vstack(list(map(np.asarray, parts)))

    def _part(self, structure: Structure, setting: CovariateValues | None) -> CovariateValues | None:
        """A setting without the covariates that only other members use."""
        others = set(self.covariates()) - set(structure.covariates())
        return setting and {name: cell for name, cell in setting.items() if name not in others}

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
        settings = (regression.typical_covariates() or {} for regression in self._regressions)
        return {name: cell for setting in settings for name, cell in setting.items()} or None

    def origins_at(self, setting: CovariateValues) -> Ints:
        places = [each.origins_at(self._part(each, setting) or {}) for each in self._regressions]
        return functools.reduce(np.intersect1d, places)
