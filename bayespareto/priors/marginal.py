"""The prior of one parameter."""

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from ..errors import InputError, check_known, check_level, listing, unknown
from ..laws.reparameterization import Reparameterization
from ..numerics.array import Array, Numeric, quietly
from .laws import LAWS, SHORTHANDS

OPEN = (-math.inf, math.inf)
REPARAMETERIZATIONS = {"quantile": ("OnQuantile", "p"), "hazard": ("OnCumulativeHazard", "at")}
"""Each reparameterization's name in a prior's text, and that of its argument."""


def write_call(name: str, arguments: Mapping[str, float], digits: int | None = None, first: str = "") -> str:
    """A call as text. Without `digits`, reading it back gives the same numbers."""
    shown = (
        f"{key}={value:.{digits}g}" if digits else f"{key}={value!r}".removesuffix(".0")
        for key, value in arguments.items()
    )
    return f"{name}({', '.join(filter(None, (first, *shown)))})"


@dataclass(frozen=True)
class Marginal:
    """A distribution from the table, with numbers for its arguments, confined to a window.

    With a `reparameterization` it is the prior of that quantity, from which the scale follows. A `joint` one
    is the normal prior of a slope, correlated with the other joint ones as their terms require.
    """

    law: str
    hyper: Mapping[str, float]
    window: tuple[float, float] = OPEN
    reparameterization: Reparameterization | None = None
    joint: bool = False

    @property
    def proper(self) -> bool:
        return not (self.law == "Gamma" and min(self.hyper.values()) == 0 and self.window == OPEN)

    def kernel(self, x: Numeric, **hyper: Numeric) -> Numeric:
        return LAWS[self.law].kernel(x, **hyper)

    def _scipy(self, method: str, *at: ArrayLike) -> Array:
        from scipy import stats

        name, *arguments = LAWS[self.law].scipy(**self.hyper)
        return getattr(getattr(stats, name), method)(*at, *arguments)

    @functools.cached_property
    def support(self) -> tuple[float, float]:
        low, high = LAWS[self.law].bottom if self.proper else 0.0, math.inf
        if low is None:
            low, high = self._scipy("support")
        return float(np.maximum(low, self.window[0])), float(np.minimum(high, self.window[1]))

    @functools.cached_property
    def _ends(self) -> tuple[str, float, float]:
        """The probabilities at the window's ends, in the tail that holds their digits, and its inverse."""
        if self.window == OPEN:
            return "ppf", 0.0, 1.0
        tail, inverse = ("sf", "isf") if self._scipy("cdf", self.window[0]) > 0.5 else ("cdf", "ppf")
        first, last = self._scipy(tail, self.window)
        return inverse, first, last

    @property
    def _is_normal(self) -> bool:
        """Whether it, or its logarithm, is normal. Then it needs none of SciPy's slow machinery."""
        return self.window == OPEN and self.law in ("Normal", "LogNormal")

    @quietly
    def quantile(self, p: ArrayLike) -> Array:
        if self._is_normal:
            value = self.hyper["mu"] + self.hyper["sigma"] * ndtri(np.asarray(p))
            return np.exp(value) if self.law == "LogNormal" else value
        inverse, first, last = self._ends
        return np.clip(self._scipy(inverse, first + (last - first) * np.asarray(p)), *self.support)

    @property
    def median(self) -> float:
        return float(self.quantile(0.5))

    def cdf(self, x: ArrayLike) -> Array:
        inverse, first, last = self._ends
        return (self._scipy("cdf" if inverse == "ppf" else "sf", x) - first) / (last - first)

    def score(self, x: Array) -> Array:
        """The standard normal value at the same rank."""
        if self._is_normal:
            return ((np.log(x) if self.law == "LogNormal" else x) - self.hyper["mu"]) / self.hyper["sigma"]
        return ndtri(np.clip(self.cdf(x), 1e-300, 1 - 1e-16))

    @property
    def constant(self) -> float:
        """What the kernel lacks of the log-density; NaN where the arguments make no distribution."""
        return _constant(self.law, tuple(self.hyper.items()), self.window)

    @quietly
    def _measured_constant(self) -> float:
        if not self.proper:
            return 0.0
        stated = LAWS[self.law].constant
        if stated and self.window == OPEN:
            return float(stated(**self.hyper))
        x = self.quantile([0.5, 0.01, 1 - 1e-9])
        gaps = (
            self._scipy("logpdf", x)
            - self.kernel(x, **self.hyper)
            - np.log(abs(self._ends[2] - self._ends[1]))
        )
        return float(next(iter(gaps[np.isfinite(gaps)]), math.nan))

    def draw(self, rng: np.random.Generator, size: int) -> tuple[Array, ...]:
        return (np.maximum(self.quantile(rng.random(size)), 1e-300 if self.support[0] == 0 else -np.inf),)

    def on(self, kind: Any, at: float) -> "Marginal":
        """The same distribution as the prior of a quantile, or of a cumulative hazard."""
        if kind == "quantile":
            check_level(at, "p")
        elif not 0 < at < math.inf:
            raise InputError(f"at is {at:g}, but must be a positive value, in the data's units.")
        return replace(self, reparameterization=Reparameterization(kind, at))

    def replace(self, argument: str, value: float) -> "Marginal":
        """The prior with one argument changed. A slope's then stands apart from the others."""
        if self.reparameterization and argument == REPARAMETERIZATIONS[self.reparameterization.kind][1]:
            return self.on(self.reparameterization.kind, value)
        return replace(
            marginal(self.law, {**self.hyper, argument: value}, self.window),
            reparameterization=self.reparameterization,
        )

    def text(self, digits: int | None = None) -> str:
        ends = {name: end for name, end in zip(("lower", "upper"), self.window) if math.isfinite(end)}
        call = write_call("JointNormal" if self.joint else self.law, self.hyper, digits)
        if ends and self.law == "Normal":
            call = write_call("TruncatedNormal", {**self.hyper, **ends}, digits)
        elif ends:
            call = write_call("Truncated", ends, digits, call)
        if not self.reparameterization:
            return call
        name, argument = REPARAMETERIZATIONS[self.reparameterization.kind]
        return write_call(name, {argument: float(self.reparameterization.at)}, digits, call)


@functools.lru_cache(maxsize=256)
def _constant(law: str, hyper: tuple[tuple[str, float], ...], window: tuple[float, float]) -> float:
    """SciPy takes half a millisecond over it, and reparameterized copies of a prior share it."""
    return Marginal(law, dict(hyper), window)._measured_constant()


def marginal(name: str, arguments: Mapping[str, Any], window: tuple[float, float] = OPEN) -> Marginal:
    """A prior from PyMC's name and arguments for it, checked."""
    if name == "Flat":
        raise InputError(
            "a flat prior on the whole line may leave the posterior improper. Use a wide Normal."
        )
    if name == "JointNormal" and window == OPEN:
        return replace(marginal("Normal", arguments), joint=True)
    known = {law.lower(): law for law in (*LAWS, *SHORTHANDS)}
    if name.lower() not in known:
        raise unknown("prior", name, known.values())
    name, given = known[name.lower()], dict(arguments)
    law_name, settled, (low, high) = SHORTHANDS.get(name, (name, {}, OPEN))
    if name == "TruncatedNormal":
        low, high = given.pop("lower", low), given.pop("upper", high)
    law = LAWS[law_name]
    wanted = [key for key in law.arguments if key not in settled]
    try:
        for keys, convert in law.other.items():
            if given.keys() >= set(keys):
                converted = convert(*(given.pop(key) for key in keys))
                if twice := converted.keys() & given.keys():
                    raise InputError(f"{name} takes {listing(keys)} or {listing(sorted(twice))}, not both.")
                given |= converted
        check_known("argument", given, wanted, f" of {name}")
        hyper = {**law.arguments, **settled, **given}
        if missing := [key for key, value in hyper.items() if value is None]:
            raise InputError(f"{name} needs a value for {listing(missing)}.")
        ends = float(max(low, window[0])), float(min(high, window[1]))
        prior = Marginal(law_name, {key: float(value) for key, value in hyper.items()}, ends)
        if all(map(math.isfinite, prior.hyper.values())) and math.isfinite(prior.constant):
            return prior
    except InputError:
        raise
    except (ArithmeticError, ValueError):
        pass
    if law_name == "LogNormal" and abs(given.get("mu", 0)) > 700:
        raise InputError(f"mu of a LogNormal is the logarithm of its median. Write mu=log({given['mu']:g}).")
    raise InputError(
        f"{write_call(name, arguments, 6)} is not a distribution. Shapes, scales and rates must be positive, "
        "and lower below upper, with some probability between them."
    )
