"""The mass of narrow intervals, such as those of rounded values, by a few evaluations of the density.

An incomplete beta or gamma function costs as much as fifty of those.
"""

import numpy as np

from ..numerics.array import Numeric, quietly, symbolic
from . import evaluate
from .family import Family

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)
# Within these limits the rule errs by under 1e-12, so that a search cannot feel where it takes over.
_MOST_WIDTH = 0.1
"""Of the distance from either end of the support, where a density can be singular."""
_MOST_CHANGE = 0.3
"""In the log-density, over the nodes."""
_FEW = 200
"""With fewer values than this, choosing between the two ways costs more than it saves."""


@quietly
def logmass(family: Family, lower: Numeric, upper: Numeric, *params: Numeric) -> Numeric:
    """The same as `evaluate.logmass`, and faster for a family whose cdf has no closed form."""
    is_cheap = hasattr(family, "inverse_logsf")
    if is_cheap or symbolic(lower, upper, *params) or np.broadcast_arrays(lower, *params)[0].size < _FEW:
        return evaluate.logmass(family, lower, upper, *params)
    width, (bottom, top) = upper - lower, family.support(*params)
    heights = [family.logpdf(lower + width * (node + 1) / 2, *params) for node in _NODES]
    rises = [height - heights[0] for height in heights[1:]]
    smooth = width < _MOST_WIDTH * np.minimum(lower - bottom, top - upper)
    for rise in rises:
        smooth = smooth & (np.abs(rise) < _MOST_CHANGE)
    total = _WEIGHTS[0] + sum(weight * np.exp(rise) for weight, rise in zip(_WEIGHTS[1:], rises))
    mass, rough = heights[0] + np.log(total * width / 2), ~smooth
    if rough.any():
        arguments = (np.broadcast_to(argument, rough.shape)[rough] for argument in (lower, upper, *params))
        mass[rough] = evaluate.logmass(family, *arguments)
    return mass
