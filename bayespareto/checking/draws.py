"""A few draws that stand for a posterior, with control variates that give them its mean and covariance."""

from typing import NamedTuple

import numpy as np

from ..laws.law import Law
from ..numerics.array import Array
from ..samplers.weights import resample

_DRAWS_A_CONTROL = 4
_ERROR_OF_NORMAL_THEORY = 0.15
"""With few failures, a posterior's variance differs by about this share from the inverse information."""


class FewDraws(NamedTuple):
    """`correction` multiplies a table with a row a draw, whose variances then have this relative `error`."""

    law: Law
    correction: Array
    error: float


def few_draws(law: Law, weights: Array, size: int) -> FewDraws:
    """The correction is exact for whatever is linear in the parameters, or in the logs of positive ones."""
    chosen = resample(weights, size, np.random.default_rng(0))
    varying = [
        values for values in law.values if np.ndim(values) and np.isfinite(values).all() and np.ptp(values)
    ]
    if not varying:
        return FewDraws(law.take(chosen), np.eye(size), 1.0)
    table = np.column_stack([np.log(values) if values.min() > 0 else values for values in varying])
    table -= weights @ table
    table /= np.abs(table).max(axis=0)
    _, lengths, axes = np.linalg.svd(table[chosen] - table[chosen].mean(axis=0), full_matrices=False)
    rank = np.count_nonzero(lengths > 1e-6 * lengths[0])
    most = size // _DRAWS_A_CONTROL
    if not 0 < rank <= most:
        return FewDraws(law.take(chosen), np.eye(size), min(2 * np.sqrt(2 / size), 1.0))
    controls = table @ (axes[:rank].T / lengths[:rank])
    drawn = controls[chosen]
    orthonormal = drawn - drawn.mean(axis=0)
    variances, directions = np.linalg.eigh((controls.T * weights) @ controls)
    matched = orthonormal @ (directions * np.sqrt(size * np.maximum(variances, 0))) @ directions.T
    return FewDraws(
        law.take(chosen), np.eye(size) + (matched - drawn) @ orthonormal.T, _ERROR_OF_NORMAL_THEORY
    )
