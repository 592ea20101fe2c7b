"""Every private name of PyMC's that we use. A release of PyMC may change any of them.

The functions are PyMC's dispatchers, by the type of a distribution's operation.
"""

from pymc.distributions.distribution import _support_point as support_point
from pymc.distributions.shape_utils import _change_dist_size as change_dist_size
from pymc.distributions.transforms import _default_transform as default_transform
from pymc.distributions.truncated import _truncated as truncated
from pymc.logprob.abstract import _icdf as icdf, _logccdf as logccdf, _logcdf as logcdf, _logprob as logprob

__all__ = [
    "change_dist_size", "default_transform", "icdf", "logccdf", "logcdf", "logprob", "support_point",
    "truncated",
]  # fmt: skip

PRINT_NAME = "_print_name"
"""The attribute of an operation that holds its title, as text and as LaTeX."""
HURDLE = "_HurdleRV"
LKJ_CHOLESKY = "_LKJCholeskyCovRV"
"""The names of two operations' classes."""
