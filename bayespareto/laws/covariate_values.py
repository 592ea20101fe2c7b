"""The forms in which users give `at`: one set of covariate values, or several."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ..errors import InputError
from ..tables import as_pandas

CovariateValues = Mapping[str, Any]
At: TypeAlias = CovariateValues | Sequence[CovariateValues] | pd.DataFrame | pd.Series | None
"""One set of covariate values or several, as a user may give them."""
_EXAMPLE = 'at={"kilovolts": 30}'


def _cells(row: object) -> CovariateValues:
    if not isinstance(row, Mapping | pd.Series):
        raise InputError(f"at holds {row!r}, but must name its covariates, as in {_EXAMPLE}.")
    return {str(name): cell for name, cell in row.items()}


def covariate_values_of(at: At) -> CovariateValues | list[CovariateValues] | None:
    """One set of values from a mapping or a row; several from a table, a list, or a mapping of lists."""
    at = as_pandas(at)
    if at is None:
        return None
    if isinstance(at, Mapping) and any(np.ndim(cell) for cell in at.values()):
        try:
            at = pd.DataFrame(at, dtype=object)
        except ValueError:
            raise InputError(
                "The lists in at must be plain and of one length: one entry for each answer."
            ) from None
    if isinstance(at, pd.DataFrame):
        at = at.astype(object).where(at.notna(), None).to_dict("records")
    if not isinstance(at, list | tuple):
        return _cells(at)
    if not at:
        raise InputError(f"at holds no covariate values. Give some, as in {_EXAMPLE}.")
    return [_cells(row) for row in at]


def single_covariate_values(at: At) -> CovariateValues | None:
    """The covariate values of a call that cannot answer for several."""
    rows = covariate_values_of(at)
    if not isinstance(rows, list):
        return rows
    if len(rows) > 1:
        raise InputError(
            f"at holds {len(rows)} sets of covariate values, but this takes one. Call it once for each."
        )
    return rows[0]


def describe(covariates: CovariateValues) -> str:
    def shown(cell: object) -> str:
        if cell is None:
            return "new"
        return f"{cell:.10g}" if isinstance(cell, float) else str(cell)

    return ", ".join(f"{name}={shown(cell)}" for name, cell in covariates.items())
