"""The joint prior of Lwin (1972) and Arnold and Press (1989), as Saadati Nik et al. use it."""

import dataclasses
import math
import numbers
from dataclasses import dataclass

import numpy as np

from ..errors import InputError, unknown
from ..numerics.array import Numeric, log
from .marginal import Marginal, marginal, write_call


@dataclass(frozen=True)
class ArnoldPress:
    """The prior ∝ alpha^gamma scale^(alpha b - 1) c^-alpha, for scale < d, of `pareto` and `new_pareto`.

    It reads as b earlier values whose product is c and whose smallest is d. So when the data are
    multiplied by m, d must be multiplied by m and c by m^b. It is proper where gamma > 0, b > 0 and
    c > d^b. With no arguments it is the noninformative prior, 1 / (alpha scale).

    Examples
    --------
    >>> data = bp.datasets.load("insulation_breakdown")
    >>> post = bp.fit(data, "new_pareto", prior=bp.ArnoldPress(0.001, 2, 5, 2), seed=1)
    >>> round(post["alpha"].mean, 1)
    0.6
    """

    gamma: float = -1.0
    b: float = 0.0
    c: float = 1.0
    d: float = math.inf

    def __post_init__(self) -> None:
        for name, value in self.hyper.items():
            if not isinstance(value, numbers.Real):
                raise InputError(f"{name} of ArnoldPress is {value!r}, but must be a number.")
            object.__setattr__(self, name, float(value))
        if not (
            math.isfinite(self.gamma) and 0 <= self.b < math.inf and 0 < self.c < math.inf and self.d > 0
        ):
            raise InputError(f"{self.text(6)} needs b of 0 or more, positive c and d, and all but d finite.")

    @property
    def hyper(self) -> dict[str, float]:
        return dataclasses.asdict(self)

    @property
    def support(self) -> tuple[float, float]:
        """The range of the scale."""
        return 0.0, self.d

    def rate(self, scale: float) -> float:
        """The rate at which the prior falls in alpha, at a given scale."""
        return math.log(self.c) - (self.b * math.log(scale) if self.b else 0.0)

    @property
    def proper(self) -> bool:
        return self.gamma > 0 and self.b > 0 and self.rate(self.d) > 0

    def kernel(
        self, alpha: Numeric, scale: Numeric, gamma: Numeric, b: Numeric, c: Numeric, d: Numeric
    ) -> Numeric:
        return gamma * log(alpha) + (alpha * b - 1) * log(scale) - alpha * log(c)

    @property
    def constant(self) -> float:
        if not self.proper:
            return 0.0
        return math.log(self.b) + self.gamma * math.log(self.rate(self.d)) - math.lgamma(self.gamma)

    def draw(self, rng: np.random.Generator, size: int) -> tuple[Numeric, ...]:
        alpha = np.maximum(rng.gamma(self.gamma, 1 / self.rate(self.d), size), 1e-300)
        return alpha, np.maximum(self.d * np.exp(-rng.exponential(size=size) / (alpha * self.b)), 1e-300)

    def given(self, scale: float) -> Marginal:
        """The prior of alpha where the scale is known."""
        if scale > self.d or self.gamma < -1 or self.rate(scale) < 0:
            raise InputError(
                f"{self.text(6)} gives alpha no gamma prior at scale = {scale:g}. Give it a Gamma prior."
            )
        return marginal("Gamma", {"alpha": self.gamma + 1, "beta": self.rate(scale)})

    def replace(self, argument: str, value: float) -> "ArnoldPress":
        if argument not in self.hyper:
            raise unknown("argument", argument, self.hyper, " of ArnoldPress")
        return dataclasses.replace(self, **{argument: value})

    def text(self, digits: int | None = None) -> str:
        return write_call("ArnoldPress", self.hyper, digits)
