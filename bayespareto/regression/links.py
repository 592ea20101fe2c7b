"""Link functions: the scale on which the linear predictor is added to a parameter."""

import operator
from collections.abc import Callable
from typing import NamedTuple

from ..laws.parameters import Parameter, Share
from ..numerics.array import Numeric, exp, log, log1p, softplus


class Link(NamedTuple):
    """`of` is the link function, and `moved` gives a parameter after a shift on the link's scale."""

    text: str
    of: Callable[[Numeric], Numeric]
    moved: Callable[[Numeric, Numeric], Numeric]


def _logit(share: Numeric) -> Numeric:
    return log(share) - log1p(-share)


_IDENTITY = Link("{}", lambda value: value, operator.add)
_LOG = Link("log({})", log, lambda value, shift: value * exp(shift))
_LOGIT = Link("logit({})", _logit, lambda share, shift: exp(-softplus(-_logit(share) - shift)))


def link_of(parameter: Parameter) -> Link:
    if isinstance(parameter, Share):
        return _LOGIT
    return _LOG if parameter.lower == 0 else _IDENTITY
