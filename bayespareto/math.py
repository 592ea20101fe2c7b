"""Functions for writing a family's formulas. Each takes NumPy arrays and PyTensor variables alike."""

from .numerics.array import Numeric, exp, expm1, gammaln, log, log1mexp, log1p, softplus, where
from .numerics.incomplete import log_betainc, log_gammainc
from .numerics.stable import log_beta, log_expm1, log_normal_cdf, log_ratio

Array = Numeric
"""For annotating a formula's arguments and its result."""

__all__ = [
    "Array", "exp", "expm1", "gammaln", "log", "log1mexp", "log1p", "log_beta", "log_betainc", "log_expm1",
    "log_gammainc", "log_normal_cdf", "log_ratio", "softplus", "where",
]  # fmt: skip
