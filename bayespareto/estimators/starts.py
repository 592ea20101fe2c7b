"""A point near an estimate from which a sampler can start."""

import numpy as np

from ..data.data import Data
from ..likelihood.space import space_of
from ..numerics.array import quietly
from .maximum import Maximum
from .search import in_space, local_maxima, penalized, search_bounds

_SPREAD = 2.0
"""Of a penalty on each coordinate. It stops a diverging parameter a few factors of ten from its unit."""


@quietly
def inner_point(maximum: Maximum, data: Data) -> dict[str, float]:
    """The free parameters; or, if they are on a bound or at a limit, the mode of a penalized likelihood."""
    # A maximum on a threshold may have left out the smallest value, and a sampler will not.
    likelihood = maximum.likelihood if maximum.likelihood.data.n == data.n else maximum.likelihood.on(data)
    space = space_of(likelihood, search_bounds(likelihood))
    point = {name: maximum.params[name] for name in likelihood.free}
    if not point:
        return point
    is_inside = np.all(np.abs(space.coordinates(point)) < space.reach) and np.isfinite(likelihood(point)[0])
    if is_inside and maximum.status in ("interior", "not_converged"):
        return point
    mode = local_maxima(likelihood, space, penalized(in_space(space), _SPREAD))[0]
    return {name: float(value) for name, value in space.values(mode.point).items()}
