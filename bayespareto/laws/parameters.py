"""The kinds of parameter. A kind fixes the domain, the default prior and the starting values."""

import math
from dataclasses import dataclass
from typing import ClassVar

from numpy.typing import ArrayLike

from ..arguments import numbers
from ..errors import InputError
from ..numerics.array import Condition, Numeric


@dataclass(frozen=True)
class Parameter:
    """A named parameter. Its default prior is log-normal, with median `centre` and log-sd `spread`."""

    name: str
    centre: float = 1.0
    spread: float = 1.0
    size: float = 1.0
    """The unit of its coordinate, where that is not the data's."""

    lower: ClassVar[float] = 0.0
    upper: ClassVar[float] = math.inf
    closed: ClassVar[bool] = False
    """Whether `lower` itself is allowed."""
    has_units: ClassVar[bool] = False
    """Whether it is in the data's units. Then `centre` and `guesses` multiply a typical value."""
    guesses: ClassVar[tuple[float, ...]] = (0.3, 1.0, 3.0, 12.0)
    rule: ClassVar[str] = "positive and finite"

    def allows(self, value: Numeric) -> Condition:
        """Whether a value lies in the domain."""
        return ((value >= self.lower) if self.closed else (value > self.lower)) & (value < self.upper)

    def default_prior(self, typical: float) -> str:
        """The default prior, for data of which `typical` is a middling value."""
        median = self.centre * typical if self.has_units else self.centre
        return f"LogNormal(mu={math.log(median)!r}, sigma={self.spread!r})"


@dataclass(frozen=True)
class Shape(Parameter):
    """A positive number without units."""


@dataclass(frozen=True)
class TradedShape(Shape):
    """A shape that the data fix mostly through its product with another, so a peak can lie far from 1."""

    guesses = (0.004, 0.06, 1.0, 16.0, 250.0)


@dataclass(frozen=True)
class TailIndex(Parameter):
    """A positive number that sets how heavy the tail is."""

    centre: float = 2.0
    spread: float = 1.5


@dataclass(frozen=True)
class Odds(Parameter):
    """The odds of one mixture component against the other. They may be zero."""

    spread: float = 2.0
    closed = True
    guesses = (0.05, 0.7, 8.0)
    rule = "zero or more, and finite"


@dataclass(frozen=True)
class Scale(Parameter):
    """A positive number in the data's units."""

    spread: float = 2.5
    has_units = True
    guesses = (0.003, 0.05, 0.2, 0.5, 1.0, 2.0, 5.0, 15.0, 100.0)


@dataclass(frozen=True)
class Threshold(Scale):
    """A scale that is also the bottom of the support; or, in a mixture, that of one part's support."""


@dataclass(frozen=True)
class Delay(Threshold):
    """The bottom of the support, which moves the distribution and stretches nothing. It may be zero."""

    closed = True
    rule = "zero or more, and finite"

    def default_prior(self, typical: float) -> str:
        return f"Uniform(lower=0, upper={typical!r})"


@dataclass(frozen=True)
class Knot(Parameter):
    """The point at which a body gives way to a tail. The likelihood jumps wherever it passes a value."""

    has_units = True
    guesses = (1.0,)


@dataclass(frozen=True)
class Share(Parameter):
    """A probability."""

    upper = 1.0
    guesses: ClassVar[tuple[float, ...]] = (0.1, 0.5)
    rule = "above 0 and below 1"

    def default_prior(self, typical: float) -> str:
        return "Beta(alpha=1, beta=1)"


@dataclass(frozen=True)
class Cured(Share):
    """The share of units that never fail. It may be zero."""

    closed = True
    guesses = (0.15, 0.7, 0.99)
    rule = "zero or more, and below 1"


@dataclass(frozen=True)
class ExtremeValueIndex(Parameter):
    """The reciprocal of a tail index, continued through zero to tails that end."""

    lower = -math.inf
    guesses = (-0.6, -0.2, 0.1, 0.5, 1.5)
    rule = "finite"

    def default_prior(self, typical: float) -> str:
        # Below -1 the density is infinite at the end of the support.
        return "TruncatedNormal(mu=0.25, sigma=1, lower=-1)"


@dataclass(frozen=True)
class Location(Parameter):
    """The known bottom of the support. It is never estimated."""

    lower = -math.inf
    has_units = True
    rule = "finite"


@dataclass(frozen=True)
class Centre(Parameter):
    """The middle of a distribution with no set bottom. Only the data's spread says what is near it."""

    lower = -math.inf
    has_units = True
    guesses = (-1.0, -0.3, 0.3)
    rule = "finite"


def checked(parameter: Parameter, value: ArrayLike, place: str = "") -> Numeric:
    """A parameter's value as an array, or an error that names it."""
    array = numbers(value, parameter.name + place)
    if (bad := ~parameter.allows(array)).any():
        raise InputError(f"{parameter.name}{place} is {array[bad].flat[0]:g}, but must be {parameter.rule}.")
    return array
