"""The posterior of one quantity, or of an array of them."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..display import Shown, Table
from ..errors import InputError, check_level, choose, warn
from ..families.quantities import numbers, within
from ..numerics.array import Array, quietly
from .hpd import Ordered, warn_of_gap
from .mixture import log_total
from .weights import effective_size, normalized


def _plain(array: Array) -> Any:
    return float(array) if np.ndim(array) == 0 else array


class Draws(Shown):
    """Weighted draws of a quantity. Where it was asked for at an array of points, so is each summary.

    Examples
    --------
    >>> post = bp.fit(bp.datasets.load("bladder_cancer"), "power_lomax", seed=1)
    >>> band = post.sf([6, 12, 24])
    >>> band.median.round(1)
    array([0.5, 0.2, 0.1])
    >>> lower, upper = band.hpd(0.9)
    """

    def __init__(self, values: Array, weights: Array, labels: Sequence[str], chains: int = 0) -> None:
        self._values, self._weights, self._labels, self._chains = values, weights, tuple(labels), chains
        values.flags.writeable = False

    @property
    def values(self) -> Array:
        """The draws, along the first dimension. Use them with their `weights`."""
        return self._values

    @property
    def weights(self) -> Array:
        """The weight of each draw. They sum to 1."""
        return self._weights

    def _average(self, values: Array) -> Array:
        return np.tensordot(self._weights, values, 1)

    @functools.cached_property
    def _ordered(self) -> list[Ordered]:
        return [
            Ordered.of(column, self._weights) for column in self._values.reshape(self._weights.size, -1).T
        ]

    def _each(self, statistic: Callable[[Ordered], Any]) -> Array:
        results = np.array([statistic(ordered) for ordered in self._ordered])
        return np.moveaxis(results, 0, -1).reshape(results.shape[1:] + self._values.shape[1:])

    @property
    def prob_infinite(self) -> Any:
        """The probability that the quantity is infinite, as a mean is under a tail index below 1."""
        return _plain(np.minimum(self._average(np.isinf(self._values)), 1))

    @functools.cached_property
    @quietly
    def _mean(self) -> Any:
        return _plain(self._average(self._values))

    @quietly
    def _doubts(self) -> list[str]:
        """A word on any mean that one draw decides."""
        parts = np.abs(self._values - self.median).T * self._weights
        shaky = np.flatnonzero(
            (parts.max(axis=-1) > 0.3 * parts.sum(axis=-1)).T & (self.mcse > 0.3 * np.abs(self._mean))
        )
        # A rare event has a mean, though few draws show it.
        if not shaky.size or np.abs(self._values).max() <= 1:
            return []
        return [
            f"The mean of {self._labels[shaky[0]]} rests on a few extreme draws, and may not exist. "
            "Quote the median."
        ]

    @property
    def mean(self) -> Any:
        """The posterior mean. It is infinite if any draw is, and warns if a few draws decide it."""
        for doubt in self._doubts():
            warn(doubt)
        return self._mean

    @quietly
    def _spread(self, weights: Array) -> Any:
        size = np.abs(self._values).max(axis=0) + 1e-300  # squares of huge draws must not overflow
        spread = size * np.sqrt(np.tensordot(weights, ((self._values - self._mean) / size) ** 2, 1))
        return _plain(np.where(size < np.inf, spread, np.inf))

    @property
    def sd(self) -> Any:
        """The posterior standard deviation."""
        return self._spread(self._weights)

    @property
    def median(self) -> Any:
        """The posterior median."""
        return self.quantile(0.5)

    def _by_chains(self, method: str) -> Any:
        from .arviz_versions import chain_statistic

        columns = np.moveaxis(
            self._values.reshape(self._chains, self._weights.size // self._chains, -1), -1, 0
        )
        return _plain(
            np.reshape([chain_statistic(method, column) for column in columns], self._values.shape[1:])
        )

    @property
    def ess(self) -> Any:
        """The effective sample size: Kish's for importance weights, and the bulk one for NUTS."""
        if self._chains:
            return self._by_chains("bulk")
        return _plain(np.full(self._values.shape[1:], effective_size(self._weights)))

    @property
    def mcse(self) -> Any:
        """The Monte Carlo standard error of `mean`."""
        return (
            _plain(self.sd / np.sqrt(self._by_chains("mean")))
            if self._chains
            else self._spread(self._weights**2)
        )

    def quantile(self, p: ArrayLike) -> Any:
        """The posterior quantile at each p."""
        levels = within(p, "p")
        return _plain(self._each(lambda ordered: ordered.quantile(levels)))

    def hpd(self, prob: float = 0.95) -> tuple[Any, Any]:
        """The ends of the highest-posterior-density interval. See `bayespareto.hpd`."""
        level = check_level(prob)
        lower, upper = self._each(lambda ordered: ordered.shortest(level))
        if not np.ndim(lower):
            warn_of_gap(self._ordered[0], (lower, upper), f" of {self._labels[0]}")
        return _plain(lower), _plain(upper)

    def interval(self, prob: float = 0.95) -> tuple[Any, Any]:
        """The ends of the equal-tailed interval."""
        tail = (1 - check_level(prob)) / 2
        lower, upper = self.quantile([tail, 1 - tail])
        return _plain(lower), _plain(upper)

    @quietly
    def bayes_estimate(self, loss: str = "squared", *, c: float | None = None) -> Any:
        """The value that minimizes the expected loss: "squared", "absolute" or "linex".

        The LINEX loss of an error e, estimate minus truth, is exp(c e) - c e - 1. So a positive `c` makes
        overestimates the more costly.
        """
        loss = choose("loss", loss, ("squared", "absolute", "linex"))
        if (loss == "linex") != (c is not None):
            raise InputError('c is the asymmetry of loss="linex". Give both or neither.')
        if c is None:
            return self.mean if loss == "squared" else self.median
        if numbers(c, "c").ndim or not 0 < abs(c) < np.inf:
            raise InputError(f"c is {c!r}, but must be one number other than 0.")
        centre = np.where(np.isfinite(self.median), self.median, 0.0)
        terms = (np.log(self._weights) - c * (self._values - centre).T).T
        if any(effective_size(normalized(column)) < 100 for column in terms.reshape(len(terms), -1).T):
            warn(
                f"The LINEX estimate at c={c:g} rests on a few extreme draws, and may not exist. "
                "Take c nearer 0."
            )
        return _plain(np.where(np.isfinite(terms.max(axis=0)), centre - log_total(terms) / c, np.inf))

    @quietly
    def _combined(self, other: Any, sign: str, operation: Callable[..., Array]) -> "Draws":
        if not (
            isinstance(other, Draws)
            and other._values.shape == self._values.shape
            and np.array_equal(other._weights, self._weights)
        ):
            raise InputError("A contrast needs two quantities of one shape, from the same posterior.")
        if np.isnan(values := operation(self._values, other._values)).any():
            raise InputError(
                "The contrast is undefined in some draws, where both quantities are infinite or 0. "
                "Contrast quantiles."
            )
        return Draws(
            values,
            self._weights,
            [f"{a} {sign} {b}" for a, b in zip(self._labels, other._labels)],
            self._chains,
        )

    def __sub__(self, other: "Draws") -> "Draws":
        """The contrast of two quantities of one posterior, as their difference."""
        return self._combined(other, "-", np.subtract)

    def __truediv__(self, other: "Draws") -> "Draws":
        """The contrast of two quantities of one posterior, as their ratio."""
        return self._combined(other, "/", np.divide)

    def summary(self, prob: float = 0.95) -> Table:
        """A table with a row for each quantity, and `prob_infinite` where that is not 0."""
        lower, upper = self.hpd(prob)
        columns = {
            "mean": self._mean, "sd": self.sd, "median": self.median, "hpd_lower": lower, "hpd_upper": upper,
            "mcse": self.mcse, "ess": self.ess,
        }  # fmt: skip
        if np.any(self.prob_infinite):
            columns["prob_infinite"] = self.prob_infinite
        table = Table({name: np.ravel(column) for name, column in columns.items()}, index=list(self._labels))
        return table.described((), [f"HPD intervals hold {100 * prob:g}%.", *self._doubts()], ess=0)


class LimitDraws(Draws):
    """Draws of a ratio of moments, which stands at its limit in the draws where those are infinite."""

    def __init__(
        self, values: Array, weights: Array, labels: Sequence[str], chains: int, limit: float
    ) -> None:
        self._lost = np.isnan(values) | np.isinf(values)
        super().__init__(np.where(self._lost, limit, values), weights, labels, chains)

    @property
    def prob_infinite(self) -> Any:
        """The posterior probability that the moment behind the quantity is infinite."""
        return _plain(np.minimum(self._average(self._lost), 1))
