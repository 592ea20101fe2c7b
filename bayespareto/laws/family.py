"""What a family declares. Everything else in the package follows from it."""

import functools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, Protocol

from ..errors import InputError, listing, unknown
from ..numerics.array import Numeric, log, log1mexp, possibly
from .parameters import Centre, Location, Parameter, Scale, Threshold


class Random(Protocol):
    """Independent standard variates, each an array of the size being drawn."""

    def exponential(self) -> Numeric: ...

    def normal(self) -> Numeric: ...

    def gamma(self, shape: Numeric) -> Numeric: ...


def log_gamma_variate(random: Random, shape: Numeric) -> Numeric:
    """The logarithm of a gamma variate. The variate itself would underflow for a small shape."""
    if not possibly(shape < 0.1):
        return log(random.gamma(shape))
    return log(random.gamma(shape + 1)) - random.exponential() / shape


@dataclass(frozen=True)
class Limit:
    """A family that this one tends to as some parameters run off.

    `path(t, **limit_params)` gives this family's parameters, in order, on the way there as t grows.
    `carries` maps each parameter that stays put to its name in the limit. A `truncated` limit is reached
    only above a truncation point, which is then the limit's `scale`. A `rising` limit can have its
    threshold anywhere above this family's.
    """

    family: "str | Family"
    path: Callable[..., tuple[float, ...]]
    carries: Mapping[str, str] = field(default_factory=dict)
    truncated: bool = False
    rising: bool = False


@dataclass(frozen=True)
class Spelling:
    """A paper's name for a parameter. `convert(value, others)` applies where it is more than a name."""

    parameter: str
    convert: Callable[[Numeric, Mapping[str, Numeric]], Numeric] = lambda value, others: value


class Family:
    """A family of continuous distributions on the non-negative numbers.

    A subclass sets `name` and `parameters`, and defines `logpdf` and `logsf`. Formulas take the
    parameters by position, in the declared order. They see only values inside the support, and are
    written with `bayespareto.math`, so that they serve NumPy and PyTensor alike.

    These methods are optional. Without one, a general numerical method does its work.

    `logcdf(x, ...)`
        Needed only where the cdf can underflow.
    `inverse_logsf(logsf, ...)`
        The value that has this log-survival.
    `draw(random, ...)`
        Random values, from the variates of `Random`.
    `tail_index(...)`
        The order from which moments are infinite. Without it the slope of the tail is measured.
    `moment(k, ...)`, `mean_residual_life(x, ...)`, `gini(...)`
        Closed forms, on NumPy arrays. They are used only where the moment exists, and may return NaN
        to hand a value to quadrature.
    `support(...)`
        Its two ends. By default it runs from the threshold or location, or else from 0, to infinity.
        Define it where only one part of a mixture starts at the `Threshold`.
    `edge_power(...)`
        The p for which the cdf starts as (x - bottom)^p, where that is not always 1.
    `floor(name, largest, others)`
        How far down a parameter can go before the support ends short of `largest`.
    """

    name: str
    parameters: tuple[Parameter, ...]
    aliases: ClassVar[tuple[str, ...]] = ()
    listed: ClassVar[bool] = True
    """Whether users can ask for it by name."""
    formula: ClassVar[str] = ""
    spellings: ClassVar[Mapping[str, Spelling]] = {}
    limits: ClassVar[tuple[Limit, ...]] = ()

    logpdf: Callable[..., Numeric]
    logsf: Callable[..., Numeric]
    inverse_logsf: Callable[..., Numeric]
    draw: Callable[..., Numeric]
    tail_index: Callable[..., Numeric]
    moment: Callable[..., Numeric]
    mean_residual_life: Callable[..., Numeric]
    gini: Callable[..., Numeric]
    edge_power: Callable[..., Numeric]
    floor: Callable[..., Numeric]

    def logcdf(self, x: Numeric, *params: Any, **kwargs: Any) -> Numeric:
        return log1mexp(self.logsf(x, *params))

    def support(self, *params: Any, **kwargs: Any) -> tuple[Numeric, Numeric]:
        bottom = self.find(Threshold) or self.find(Location)
        return (params[self.names.index(bottom)] if bottom else 0.0), math.inf

    @functools.cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in self.parameters)

    def find(self, kind: type[Parameter]) -> str | None:
        """The name of the parameter of this kind, if there is one."""
        if kind not in self._found:
            self._found[kind] = next((p.name for p in self.parameters if isinstance(p, kind)), None)
        return self._found[kind]

    @functools.cached_property
    def _found(self) -> dict[type[Parameter], str | None]:
        """A search asks thousands of times, and a model of groups has thousands of parameters."""
        return {}

    def parameter(self, name: str, place: str = "") -> Parameter:
        """The parameter of this name."""
        if name in self.spellings:
            raise InputError(
                f"\"{name}\"{place} is a paper's spelling. Use {self.name}'s own: "
                f"{self.spellings[name].parameter}."
            )
        if name not in self.names:
            raise unknown(f"{self.name} parameter", name, self.names, place)
        return self.parameters[self.names.index(name)]

    def unit(self, *params: Numeric) -> Numeric:
        """A length on the scale of the distribution."""
        scale = self.find(Scale)
        return params[self.names.index(scale)] if scale else 1.0

    def arrange(self, given: Mapping[str, Numeric]) -> tuple[Numeric, ...]:
        """Put parameters in order, whether they come under our names or a paper's."""
        for name in given.keys() - self.spellings.keys():
            self.parameter(name)
        meant = {self.spellings[name].parameter: name for name in given if name in self.spellings}
        given_twice = meant.keys() & given.keys()
        if given_twice:
            name = min(given_twice)
            raise InputError(f"{self.name} takes {name} or {meant[name]}, not both.")
        location = self.find(Location) or self.find(Centre)
        values = ({location: 0.0} if location else {}) | dict(given)
        if missing := [name for name in self.names if name not in values and name not in meant]:
            raise InputError(f"{self.name} needs a value for {listing(missing)}.")
        values |= {
            name: self.spellings[other].convert(values[other], values) for name, other in meant.items()
        }
        return tuple(values[name] for name in self.names)

    def __repr__(self) -> str:
        return f"<family {self.name}({', '.join(self.names)})>"


def is_built_in(family: Family) -> bool:
    """Whether its formulas are the package's, and so are known to agree and to keep their digits."""
    return type(family).__module__.startswith(__name__.partition(".")[0] + ".")
