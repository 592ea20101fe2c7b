"""The ways a life test can be run, and samples from each."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..arguments import one_number, within
from ..errors import InputError, check_level, check_seed, check_whole, choose
from ..laws import evaluate
from ..laws.distribution import Distribution, law_of
from ..laws.law import Law
from ..notices import warn
from ..numerics.array import Array, Ints, quietly
from .data import Data, assembled, rows_of, source_of, with_rows
from .roles import as_scheme

MOST_UNITS = 100_000_000
SMALLEST, LARGEST = 1e-300, 1e300


@quietly
def at_cumulative_hazard(law: Law, hazard: Array) -> Array:
    """The values at which the cumulative hazard reaches some levels, kept within floating point."""
    return np.clip(evaluate.inverse_logsf(law.family, -hazard, *law.values), SMALLEST, LARGEST)


def _failure_times(law: Law, removals: Ints, spacings: Array) -> Array:
    """Balakrishnan and Sandhu's (1995) method, in logarithms. The spacings are standard exponential."""
    at_risk = np.cumsum(removals[::-1] + 1)[::-1]
    return at_cumulative_hazard(law, np.cumsum(spacings / at_risk))


def progressive_failures(law: Law, removals: Ints, rng: np.random.Generator) -> Array:
    return _failure_times(law, removals, rng.standard_exponential(removals.size))


def _lives(law: Law, n: int, rng: np.random.Generator) -> Array:
    return np.clip(law.draw(rng, (n,)), SMALLEST, LARGEST)


def _censored_at(lives: Array, ends: Array) -> Data:
    return Data(np.minimum(lives, ends), event=lives <= ends)


def _time(time: float) -> float:
    if not one_number(time, "time"):
        raise InputError("time is 0, so nothing would be seen. Give the time at which the test stops.")
    return time


@dataclass(frozen=True)
class Design:
    """A test in which every value is seen."""

    def _sample(self, law: Law, n: int, rng: np.random.Generator) -> Data:
        return Data(_lives(law, n, rng))


@dataclass(frozen=True)
class TypeI(Design):
    """The test stops at a set `time`; or at the time by which all but a `share` are expected to fail."""

    time: float | None = None
    share: float | None = None

    def _sample(self, law: Law, n: int, rng: np.random.Generator) -> Data:
        if (self.time is None) == (self.share is None) or np.ndim(self.time or 0):
            raise InputError("TypeI takes one time, or a share such as 0.2, and not both.")
        end = law.isf(check_level(self.share, "share")) if self.time is None else self.time
        return _censored_at(_lives(law, n, rng), within(end, "time", high=np.inf))


@dataclass(frozen=True)
class TypeII(Design):
    """The test stops at a set number of failures."""

    failures: int

    def _sample(self, law: Law, n: int, rng: np.random.Generator) -> Data:
        m = check_whole(self.failures, "failures", 1, n)
        return Progressive([0] * (m - 1) + [n - m])._sample(law, n, rng)


@dataclass(frozen=True)
class Hybrid(Design):
    """The test stops at a number of `failures` or at a `time`, `whichever` comes "first" or "last".

    These are Epstein's (1954) Type-I hybrid censoring, and Childs et al.'s (2003) Type-II.
    """

    failures: int
    time: float
    whichever: str = "first"

    def _sample(self, law: Law, n: int, rng: np.random.Generator) -> Data:
        m, time = check_whole(self.failures, "failures", 1, n), _time(self.time)
        stop = min if choose("whichever", self.whichever, ("first", "last")) == "first" else max
        lives = _lives(law, n, rng)
        return _censored_at(lives, np.asarray(stop(np.partition(lives, m - 1)[m - 1], time)))


@dataclass(frozen=True)
class RandomCensoring(Design):
    """Each unit leaves at a time of its own.

    Give `share`, the expected share of units censored, and the times get a hazard in proportion to that of
    failure. Or give `times`, their distribution.
    """

    share: float | None = None
    times: Distribution | None = None

    def _sample(self, law: Law, n: int, rng: np.random.Generator) -> Data:
        if (self.share is None) != isinstance(self.times, Distribution):
            raise InputError(
                "RandomCensoring takes share, such as 0.2, or times=bp.distribution(...), and not both."
            )
        if self.times is not None:
            return _censored_at(_lives(law, n, rng), _lives(law_of(self.times), n, rng))
        odds = 1 / check_level(self.share, "share") - 1
        return _censored_at(
            _lives(law, n, rng), at_cumulative_hazard(law, odds * rng.standard_exponential(n))
        )


@dataclass(frozen=True)
class Progressive(Design):
    """Progressive Type-II censoring: some survivors are withdrawn at each failure.

    Give `removals`, a list or text such as "4, 0*3". Or give `failures` and `probability`, and each unit
    that can be spared is withdrawn with that probability at each failure, as in Al-Zahrani (2012).

    With a `time` the test stops then, if it has not ended (Kundu and Joarder, 2006). If it is `adaptive`, it
    withdraws no more units after that time, and runs on to its last failure (Ng, Kundu and Chan, 2009).
    """

    removals: Any = None
    failures: int | None = None
    probability: float | None = None
    time: float | None = None
    adaptive: bool = False

    def _scheme(self, n: int, rng: np.random.Generator) -> Ints:
        binomial = [part for part in (self.failures, self.probability) if part is not None]
        if len(binomial) != (2 if self.removals is None else 0):
            raise InputError("Progressive takes removals, or else both failures and probability.")
        if self.removals is not None:
            return as_scheme(self.removals)
        m, p = (
            check_whole(self.failures, "failures", 1, n),
            float(within(self.probability or 0, "probability")),
        )
        # The failure at which a spare unit leaves is geometric, and the last failure takes all who remain.
        leaves = np.minimum(rng.geometric(p, n - m), m) if p else np.full(n - m, m)
        return np.bincount(leaves - 1, minlength=m)

    def _sample(self, law: Law, n: int, rng: np.random.Generator) -> Data:
        scheme = self._scheme(n, rng)
        if (units := scheme.size + scheme.sum()) != n:
            raise InputError(
                f"The scheme has {scheme.size} failures and {scheme.sum()} removals, "
                f"so n must be {units}, not {n}."
            )
        if self.time is None and self.adaptive:
            raise InputError("An adaptive test needs the time after which no unit is withdrawn. Give time.")
        spacings = rng.standard_exponential(scheme.size)
        failures = _failure_times(law, scheme, spacings)
        before = scheme.size if self.time is None else np.count_nonzero(failures <= _time(self.time))
        if before == scheme.size:
            return Data(failures, removals=scheme)
        left = n - before - scheme[:before].sum()
        if self.adaptive:
            scheme = np.concatenate([scheme[:before], np.zeros(scheme.size - before, dtype=int)])
            scheme[-1] = left - (scheme.size - before)
            return Data(_failure_times(law, scheme, spacings), removals=scheme)
        counts = np.concatenate([np.ones(before), scheme[:before], [left]])
        times, event = (
            np.append(np.tile(failures[:before], 2), self.time or 0),
            np.arange(counts.size) < before,
        )
        return Data(times[counts > 0], event=event[counts > 0], count=counts[counts > 0])


@dataclass(frozen=True)
class Truncation(Design):
    """Only values between the bounds are ever seen. Either may be left out."""

    lower: float | None = None
    upper: float | None = None

    def _sample(self, law: Law, n: int, rng: np.random.Generator) -> Data:
        values = _lives(law.truncate(self.lower, self.upper), n, rng)
        return Data(values, truncated_below=self.lower, truncated_above=self.upper)


@quietly
def can_last_for_ever(law: Law) -> bool:
    return bool(np.any(evaluate.log_never(law.family, *law.values) > -np.inf))


def can_be_negative(law: Law) -> bool:
    return bool(np.any(law.support()[0] < 0))


def as_recordable(data: Data, law: Law) -> Data:
    """A sample whose values were kept within floating point, checked for those that truly lay outside it."""
    if can_last_for_ever(law) and data.lower.max() >= LARGEST:
        raise InputError(
            f"Some units of {law.family.name} never fail, and this test would wait for them for ever. Stop "
            "it at a set time, with bp.TypeI(time=...) or bp.RandomCensoring(times=...)."
        )
    negative = data.exact & (data.lower <= SMALLEST)
    if not (can_be_negative(law) and negative.any()):
        return data
    warn(
        "below-zero",
        f"Values below 0 ({negative.sum():,} of {data.n:,}) are recorded as left-censored there, since data "
        "cannot be negative. To keep them, raise loc.",
    )
    return with_rows(data, replace(rows_of(data), lower=np.where(negative, 0.0, data.lower)))


def not_a_design(given: object) -> InputError:
    return InputError(
        f"design is {given!r}. Give bp.TypeI, TypeII, RandomCensoring, Progressive, Hybrid or Truncation."
    )


def sample_of(law: Law, n: int, design: Design, rng: np.random.Generator) -> Data:
    """Its rows cannot show a rule that has two ways to stop, so the data remember such a design."""
    data = as_recordable(design._sample(law, n, rng), law)
    if not (isinstance(design, Hybrid) or (isinstance(design, Progressive) and design.time is not None)):
        return data
    source = replace(source_of(data), design=(design, n))
    return assembled(rows_of(data), data.removals, None, source, data.name)


def simulate(
    distribution: Distribution, n: int, design: Design | None = None, *, seed: int | None = None
) -> Data:
    """A sample of `n` units, as a test of some design would record it.

    Parameters
    ----------
    distribution
        From `bayespareto.distribution`.
    n
        The units on test.
    design
        `TypeI`, `TypeII`, `RandomCensoring`, `Progressive`, `Hybrid` or `Truncation`. Without one, every
        value is seen.
    seed
        The same seed gives the same sample.

    Examples
    --------
    >>> life = bp.distribution("lomax", alpha=1, scale=1)
    >>> bp.simulate(life, 15, bp.Progressive("4, 2*2, 0*4"), seed=1)
    <Data of value: 15 units (7 exact and 8 right-censored)>
    """
    if not isinstance(distribution, Distribution) or law_of(distribution).shape:
        raise InputError(
            'simulate takes one distribution, such as bp.distribution("lomax", alpha=2, scale=1).'
        )
    if not isinstance(design, Design | None):
        raise not_a_design(design)
    size, rng = check_whole(n, "n", 1, MOST_UNITS), np.random.default_rng(check_seed(seed))
    return sample_of(law_of(distribution), size, design or Design(), rng)
