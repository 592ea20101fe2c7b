"""The fixed-point iteration for the Lomax under progressive censoring: Al-Zahrani (2012), eqs. 10 and 12.

The paper's β is a rate, 1 / `scale`. Its m is the number of failures, and its 1 + rᵢ is `units`.
"""

from collections.abc import Mapping

import numpy as np

from ..likelihood.likelihood import Likelihood
from ..numerics.array import Numeric
from .censored_sample import censored_sample


def step(likelihood: Likelihood, values: Mapping[str, Numeric]) -> dict[str, Numeric]:
    """From β to g(β), with the estimate of alpha there."""
    x, units, failures = censored_sample(likelihood)
    m = failures.sum()
    _, scale = likelihood.ordered(values)

    def alpha_at(scale: Numeric) -> Numeric:
        return likelihood.fixed.get("alpha") or m / (units @ np.log1p(x / scale))  # eq. 10

    if "scale" in likelihood.free:
        scale = (alpha_at(scale) * units + failures) @ (x / (1 + x / scale)) / m  # eq. 12
    return {"alpha": alpha_at(scale), "scale": scale}
