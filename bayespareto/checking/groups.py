"""The ways in which a regression's rows are grouped for the check: by each covariate, and by fitted risk."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..laws.covariate_values import describe
from ..laws.law import Law
from ..numerics.array import Array, Cells, Ints
from .exposure import WeightedRows, has_failed

_MOST_LEVELS = 8
_MOST_COVARIATES = 8
_THIRDS = ("lowest", "middle", "highest")


class RowGroups(NamedTuple):
    """`of_row` is the place of each row's group among the `labels`. With no `name`, there is one group."""

    name: str
    labels: list[str]
    of_row: Ints

    @property
    def statistic(self) -> str:
        return f"failures by group ({self.name})" if self.name else "failures by age"


def all_together(size: int) -> RowGroups:
    return RowGroups("", [""], np.zeros(size, dtype=int))


def _thirds(numbers: Array, sample: WeightedRows) -> tuple[Array, Ints]:
    """The two cuts that part the failures into thirds, and the third of each row."""
    failed = has_failed(sample.rows)
    cuts = np.quantile(numbers[failed], [1 / 3, 2 / 3], weights=sample.units[failed], method="inverted_cdf")
    return cuts, np.searchsorted(cuts, numbers)


def _by_covariate(name: str, cells: Cells, sample: WeightedRows) -> Iterator[RowGroups]:
    of_row, levels = pd.factorize(cells, sort=True)
    if len(levels) <= _MOST_LEVELS:
        yield RowGroups(name, [describe({name: level}) for level in levels.tolist()], of_row)
    elif pd.api.types.is_numeric_dtype(cells):
        (low, high), of_row = _thirds(cells, sample)
        labels = [
            f"{name} is up to {low:.4g}",
            f"{name} is {low:.4g} to {high:.4g}",
            f"{name} is over {high:.4g}",
        ]
        yield RowGroups(name, labels, of_row)


def _by_risk(law: Law, sample: WeightedRows) -> RowGroups:
    """By the linear predictor, which for any family orders the rows as their survival at one age does."""
    origins = sample.rows.origin
    params = law.structure.by_row(law.structure.design_matrix(origins), law.as_column().values)
    risk = Law(law.structure.row_family, params).cdf(sample.rows.typical).mean(axis=0)
    return RowGroups(
        "fitted risk",
        [f"the fitted risk is in its {third} third" for third in _THIRDS],
        _thirds(risk, sample)[1],
    )


def groupings(law: Law, sample: WeightedRows, by_risk: bool) -> Iterator[RowGroups]:
    """`by_risk` asks for the grouping by fitted risk, which adds nothing where there is one covariate."""
    if not law.structure.varies_by_row:
        return
    table = law.structure.covariates().iloc[:, :_MOST_COVARIATES]
    places = table.index.get_indexer(sample.rows.origin)
    for name, column in table.items():
        yield from _by_covariate(str(name), column.to_numpy()[places], sample)
    if by_risk and table.shape[1] != 1:
        yield _by_risk(law, sample)
