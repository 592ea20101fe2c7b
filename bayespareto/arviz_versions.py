"""All that differs between ArviZ 0.23 (Python 3.11) and ArviZ 1. Importing this module imports ArviZ."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from .numerics.array import Array, quietly

warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing", FutureWarning)  # 0.23 announces version 1

import arviz as az  # noqa: E402

_OLD = az.__version__.startswith("0.")


def container(groups: Mapping[str, Any]) -> Any:
    """xarray datasets as the installed ArviZ's own container."""
    import xarray

    return az.InferenceData(**groups) if _OLD else xarray.DataTree.from_dict(dict(groups))


@quietly
def chain_statistic(method: str, chains: Array) -> float:
    """R-hat ("r_hat"), or an effective sample size ("bulk" or "mean"), of one chain a row."""
    finite = np.nan_to_num(chains, posinf=1e150, neginf=-1e150)
    return float(az.rhat(finite) if method == "r_hat" else az.ess(finite, method=method))


@quietly
def smoothed(log_weights: Array) -> tuple[Array, Array]:
    """Pareto-smoothed log-weights, normalized along the last dimension, and their k̂."""
    if _OLD:
        return az.psislw(log_weights.copy())
    from arviz_stats.base import array_stats

    return array_stats.psislw(-log_weights, axis=-1)
