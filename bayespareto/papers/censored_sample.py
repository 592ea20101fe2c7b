"""Exact and right-censored rows, in the form in which the papers' likelihood equations sum over them."""

import numpy as np

from ..likelihood.likelihood import Likelihood
from ..numerics.array import Array


def censored_sample(likelihood: Likelihood) -> Array:
    """Three rows: the values, the units that left the test at each, and how many of those failed."""
    return np.hstack(
        [[term.points[0], term.weights, term.weights * (term.kind == "exact")] for term in likelihood.terms]
    )
