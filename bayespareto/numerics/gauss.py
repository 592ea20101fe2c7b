"""Gauss's rule for a weighted set of points: a few nodes with the same sum for polynomials of high degree."""

import numpy as np

from .array import Array


def gauss_rule(points: Array, weights: Array, size: int) -> tuple[Array, Array]:
    """Nodes and positive weights that are exact up to degree 2 size - 1 (Golub and Welsch, 1969)."""
    middle, half = (points.max() + points.min()) / 2, np.ptp(points) / 2
    z = np.clip((points - middle) / half, -1, 1)
    chebyshev = np.cos(np.arccos(z)[:, None] * np.arange(size))
    orthonormal = np.linalg.qr(np.sqrt(weights)[:, None] * chebyshev)[0]
    nodes, vectors = np.linalg.eigh(orthonormal.T * z @ orthonormal)
    return middle + half * nodes, weights.sum() * vectors[0] ** 2
