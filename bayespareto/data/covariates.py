"""The covariates that a user gives beside the values, as one table."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError
from ..numerics.array import Array
from ..tables import as_pandas, unmasked
from .cells import plain_number


def covariate_columns(covariates: Any) -> dict[str, Any]:
    """Each covariate by name. None stands for there being none."""
    covariates = as_pandas(covariates)
    if isinstance(covariates, pd.Series):
        covariates = covariates.to_frame()
    if not hasattr(covariates, "items") and covariates is not None:
        raise InputError("covariates must be a DataFrame, or columns of one length by name.")
    return {} if covariates is None else {str(name): as_pandas(column) for name, column in covariates.items()}


def _covariate(column: Any) -> Array | pd.Categorical:
    """A column's cells, as numbers where they are numbers that were held as objects."""
    if isinstance(getattr(column, "dtype", None), pd.CategoricalDtype):
        return pd.Categorical(column)
    cells = np.asarray(unmasked(column))
    if getattr(column, "dtype", cells.dtype) != np.dtype(object) or cells.ndim != 1:
        return cells
    numbers = []
    for cell in cells:
        is_code = isinstance(cell, str) and re.match(r"0\d", cell)
        numbers.append(None if is_code else plain_number(cell))
        if numbers[-1] is None:
            return cells
    return np.array(numbers)


def covariate_table(columns: Mapping[str, object], size: int) -> pd.DataFrame:
    try:
        table = pd.DataFrame({name: _covariate(column) for name, column in columns.items()})
    except ValueError:
        raise InputError("covariates must be a DataFrame, or columns of one length by name.") from None
    if len(table) != size:
        raise InputError(f"covariates has {len(table)} rows, but the data have {size}. Give one a row.")
    return table
