"""Link functions: the scale on which the linear predictor is added to a parameter."""

import operator
from collections.abc import Callable
from typing import NamedTuple

from ..laws.parameters import Parameter, Share
from ..numerics.array import Numeric, exp, log, log1p, softplus


class Link(NamedTuple):
    """A shift on the link's scale is made into a `step`, and `stepped` gives a parameter after that step."""

    text: str
    of: Callable[[Numeric], Numeric]
    step: Callable[[Numeric], Numeric]
    stepped: Callable[[Numeric, Numeric], Numeric]

    def moved(self, value: Numeric, shift: Numeric) -> Numeric:
        return self.stepped(value, self.step(shift))


def _same(value: Numeric) -> Numeric:
    return value


def _logit(share: Numeric) -> Numeric:
    return log(share) - log1p(-share)


_IDENTITY = Link("{}", _same, _same, operator.add)
_LOG = Link("log({})", log, exp, operator.mul)
_LOGIT = Link("logit({})", _logit, _same, lambda share, shift: exp(-softplus(-_logit(share) - shift)))


def link_of(parameter: Parameter) -> Link:
    if isinstance(parameter, Share):
        return _LOGIT
    return _LOG if parameter.lower == 0 else _IDENTITY
