"""The fixed-point iteration for alpha of the new Pareto: Saadati Nik et al., eqs. 6 and 8.

The paper's β is `scale`, which is known or is the smallest value. The square in its eq. 8 is a misprint.
It has complete data only; a right-censored unit here adds the derivative of its log survival.
"""

from collections.abc import Mapping

import numpy as np
from scipy.special import expit

from ..likelihood.likelihood import Likelihood
from ..numerics.array import Numeric
from .censored_sample import censored_sample


def step(likelihood: Likelihood, values: Mapping[str, Numeric]) -> dict[str, Numeric]:
    """From alpha to H(alpha): the likelihood equation, solved for the alpha of its term n / alpha."""
    x, units, failures = censored_sample(likelihood)
    alpha, scale = likelihood.ordered(values)
    t = np.log(np.maximum(x / scale, 1))
    terms = t * np.where(failures, np.tanh(alpha * t / 2), expit(alpha * t))
    return {"alpha": failures.sum() / (units @ terms)}
