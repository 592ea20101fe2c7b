"""The posterior of one quantity, or of an array of them."""

import functools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import ArrayLike

from ..arguments import numbers, within
from ..display import Shown, Table, figure
from ..errors import InputError, check_level, choose
from ..notices import Notice, issue, texts, warn
from ..numerics.array import Array, Mask, quietly
from ..samplers.mixture import log_total
from ..samplers.weights import effective_size, normalized
from .arithmetic import Operand, applied, check_cells
from .hpd import Ordered, check_positive, warn_of_gap
from .one_sided import OneSided, one_sided

_MOST_IN_WORDS = 8
_ONE_DRAW = 0.3
"""A mean is unstable where one draw holds this share of the spread, and its error is this share of itself."""

Summary = Any
"""A number for one quantity, and an array for a quantity at several points. Users know which they have."""


def _plain(array: Array) -> Summary:
    return float(array) if np.ndim(array) == 0 else array


def call_labels(name: str, *args: Array) -> list[str]:
    """A label such as "quantile(0.1)" for each point that the arguments broadcast to."""
    points = zip(*(array.ravel() for array in np.broadcast_arrays(*args)))
    return [f"{name}({', '.join(f'{x:.10g}' for x in point)})" for point in points] if args else [name]


class Origin(NamedTuple):
    """A number that tells one posterior from another, and what a printed result must say of its scope."""

    token: int = 0
    notes: tuple[str, ...] = ()
    has_bounds: bool = False
    """Whether the nearer end of a lopsided interval is the data's own, and not the prior's."""
    equal_tails: bool = False


class Draws(Shown, NDArrayOperatorsMixin):
    """Weighted draws of a quantity. Where it was asked for at an array of points, so is each summary.

    Arithmetic, comparisons and NumPy's ufuncs act draw by draw, with numbers and with other draws of the
    same posterior. A comparison gives an event, whose `mean` is its probability; join events with & and |.

    Examples
    --------
    >>> post = bp.fit(bp.datasets.load("bladder_cancer"), "power_lomax", seed=1)
    >>> band = post.sf([6, 12, 24])
    >>> band.median.round(1)
    array([0.5, 0.2, 0.1])
    >>> lower, upper = band.hpd(0.9)
    >>> round((post.median() / 12 > 0.4).mean, 1)  # the probability that the median is over 0.4 years
    1.0
    """

    def __init__(
        self,
        values: Array,
        weights: Array,
        labels: Sequence[str],
        chains: int = 0,
        origin: Origin = Origin(),  # noqa: B008
    ) -> None:
        self._values, self._weights, self._labels, self._chains = values, weights, tuple(labels), chains
        self._origin = origin
        values.flags.writeable = False

    @property
    def values(self) -> Array:
        """The draws, along the first dimension. Use them with their `weights`."""
        return self._values

    @property
    def weights(self) -> Array:
        """The weight of each draw. They sum to 1."""
        return self._weights

    def _average(self, values: Array | Mask) -> Array:
        return np.tensordot(self._weights, values, 1)

    @functools.cached_property
    def _ordered(self) -> list[Ordered]:
        return [
            Ordered.of(column, self._weights) for column in self._values.reshape(self._weights.size, -1).T
        ]

    def _each(self, statistic: Callable[[Ordered], object]) -> Array:
        results = np.array([statistic(ordered) for ordered in self._ordered])
        return np.moveaxis(results, 0, -1).reshape(results.shape[1:] + self._values.shape[1:])

    @property
    def prob_infinite(self) -> Summary:
        """The probability that the quantity is infinite, as a mean is under a tail index below 1."""
        return _plain(np.minimum(self._average(np.isinf(self._values)), 1))

    @functools.cached_property
    @quietly
    def _mean(self) -> Summary:
        return _plain(self._average(self._values))

    @property
    def mean(self) -> Summary:
        """The posterior mean. It is infinite if any draw is, and warns if a few draws decide it."""
        issue(notices_of_mean(self))
        return self._mean

    @quietly
    def _spread(self, weights: Array) -> Summary:
        size = np.abs(self._values).max(axis=0) + 1e-300  # squares of huge draws must not overflow
        spread = size * np.sqrt(np.tensordot(weights, ((self._values - self._mean) / size) ** 2, 1))
        return _plain(np.where(size < np.inf, spread, np.inf))

    @property
    def sd(self) -> Summary:
        """The posterior standard deviation."""
        return self._spread(self._weights)

    @property
    def median(self) -> Summary:
        """The posterior median."""
        return self.quantile(0.5)

    def _by_chains(self, method: str) -> Summary:
        from ..arviz_versions import chain_statistic

        columns = np.moveaxis(
            self._values.reshape(self._chains, self._weights.size // self._chains, -1), -1, 0
        )
        return _plain(
            np.reshape([chain_statistic(method, column) for column in columns], self._values.shape[1:])
        )

    @property
    def ess(self) -> Summary:
        """The effective sample size: Kish's for importance weights, and the bulk one for NUTS."""
        if self._chains:
            return self._by_chains("bulk")
        return _plain(np.full(self._values.shape[1:], effective_size(self._weights)))

    @property
    def mcse(self) -> Summary:
        """The Monte Carlo standard error of `mean`."""
        return (
            _plain(self.sd / np.sqrt(self._by_chains("mean")))
            if self._chains
            else self._spread(self._weights**2)
        )

    def quantile(self, p: ArrayLike) -> Summary:
        """The posterior quantile at each p."""
        levels = within(p, "p")
        return _plain(self._each(lambda ordered: ordered.quantile(levels)))

    def hpd(self, prob: float = 0.95, log: bool = False) -> tuple[Summary, Summary]:
        """The ends of the highest-posterior-density interval. See `bayespareto.hpd`.

        With `log` it is the shortest on the log scale, so that of 1 / x is the reciprocal of that of x.
        """
        level = check_level(prob)
        if log:
            check_positive(self._values, self._labels[0])
        lower, upper = self._each(lambda ordered: ordered.shortest(level, log))
        # The draws that stand at a limit are a mode of their own, which `prob_infinite` tells of.
        if not (np.ndim(lower) or self.prob_infinite):
            warn_of_gap(self._ordered[0], (lower, upper), f" of {self._labels[0]}", log)
        return _plain(lower), _plain(upper)

    def interval(self, prob: float = 0.95) -> tuple[Summary, Summary]:
        """The ends of the equal-tailed interval."""
        tail = (1 - check_level(prob)) / 2
        lower, upper = self.quantile([tail, 1 - tail])
        return _plain(lower), _plain(upper)

    @quietly
    def bayes_estimate(self, loss: str = "squared", *, c: float | None = None) -> Summary:
        """The value that minimizes the expected loss: "squared", "absolute", "linex" or "entropy".

        The LINEX loss of an error e, estimate minus truth, is exp(c e) - c e - 1. The general entropy loss
        (Calabria and Pulcini, 1996) is the same with e = log(estimate / truth). In both, a positive `c` makes
        overestimates the more costly.
        """
        loss = choose("loss", loss, ("squared", "absolute", "linex", "entropy"))
        if (loss in ("linex", "entropy")) != (c is not None):
            raise InputError('c is the asymmetry of loss="linex" or "entropy". Give both or neither.')
        if c is None:
            return self.mean if loss == "squared" else self.median
        if numbers(c, "c").ndim or not 0 < abs(c) < np.inf:
            raise InputError(f"c is {c!r}, but must be one number other than 0.")
        if loss == "linex":
            return _plain(self._linex(self._values, c, "LINEX"))
        check_positive(self._values, self._labels[0], "the entropy loss")
        return _plain(np.exp(self._linex(np.log(self._values), c, "entropy")))

    def _linex(self, values: Array, c: float, name: str) -> Array:
        """-log E exp(-c x) / c"""
        middle = np.median(values, axis=0)
        centre = np.where(np.isfinite(middle), middle, 0.0)
        terms = (np.log(self._weights) - c * (values - centre).T).T
        if any(effective_size(normalized(column)) < 100 for column in terms.reshape(len(terms), -1).T):
            warn(
                "unstable-estimate",
                f"The {name} estimate at c={c:g} rests on a few extreme draws, and may not exist. "
                "Take c nearer 0.",
            )
        largest = terms.max(axis=0)
        return centre - np.where(np.isfinite(largest), log_total(terms), largest) / c

    def _shares_posterior(self, other: "Draws") -> bool:
        return other._origin.token == self._origin.token and np.array_equal(other._weights, self._weights)

    def _operand(self, given: "Draws | ArrayLike") -> Operand:
        if not isinstance(given, Draws):
            return Operand.constant(numbers(given, "What is combined with draws"), self._weights.size)
        if not self._shares_posterior(given):
            raise InputError(
                f"{self._labels[0]} and {given._labels[0]} are not from the same posterior, so their draws "
                "cannot be paired. Fit both groups in one model, with a formula."
            )
        return Operand(given._values, np.reshape(given._labels, given._values.shape[1:]))

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> "Draws":
        # Draws never change, so x += 1 gives new ones, as it does for a number.
        in_place = options.keys() == {"out"} and options["out"][0] is self is inputs[0]
        if method != "__call__" or (options and not in_place) or ufunc.nout > 1 or ufunc.signature:
            raise InputError(
                f"np.{ufunc.__name__} acts on draws one by one, and takes no options. "
                "For anything else, use derive."
            )
        values, labels, is_event = applied(ufunc, [self._operand(given) for given in inputs])
        drawn = [given for given in inputs if isinstance(given, Draws)]
        if ufunc is not np.equal:
            _warn_of_repeat(drawn)
        notes = tuple(dict.fromkeys(note for given in drawn for note in given._origin.notes))
        kind = Event if is_event else Draws
        return kind(values, self._weights, labels, self._chains, self._origin._replace(notes=notes))

    def _can_meet(self, other: object) -> bool:
        if isinstance(other, Draws):
            return self._shares_posterior(other)
        return isinstance(other, int | float | np.number | np.ndarray | list)

    def __eq__(self, other: object) -> Any:
        return np.equal(self, other) if self._can_meet(other) else NotImplemented  # type: ignore[call-overload]

    def __ne__(self, other: object) -> Any:
        return np.not_equal(self, other) if self._can_meet(other) else NotImplemented  # type: ignore[call-overload]

    __hash__ = object.__hash__
    __pandas_priority__ = 5000  # so that a Series leaves the operation to us

    def summary(self, prob: float = 0.95) -> Table:
        """A table with a row for each quantity, and `prob_infinite` where that is not 0.

        An average adds `lower` and `upper`, the ends of the equal-tailed interval, which is the one to quote.
        Where the data bound a quantity on one side only, a note gives that bound.
        """
        equal_tails = self._origin.equal_tails
        lower, upper = (
            self._each(lambda ordered: ordered.shortest(check_level(prob))) if equal_tails else self.hpd(prob)
        )
        columns = {
            "mean": self._mean, "sd": self.sd, "median": self.median, "hpd_lower": lower, "hpd_upper": upper,
            "mcse": self.mcse, "ess": self.ess,
        }  # fmt: skip
        held = f"HPD intervals hold {100 * prob:g}%."
        if equal_tails:
            columns = {"median": self.median, **dict(zip(("lower", "upper"), self.interval(prob))), **columns}
            held = f"Intervals hold {100 * prob:g}%. Quote lower to upper, which has equal tails."
        if np.any(self.prob_infinite):
            columns["prob_infinite"] = self.prob_infinite
        table = Table({name: np.ravel(column) for name, column in columns.items()}, index=list(self._labels))
        notes = [held, *self._origin.notes, *bounds_in_words(self, prob), *texts(notices_of_mean(self))]
        return table.described((), notes, ess=0)


class Event(Draws):
    """Draws that are 1 where something holds, and 0 where it does not."""

    def __bool__(self) -> bool:
        if self._values.min() != self._values.max():
            raise InputError(
                f"{self._labels[0]} holds in some draws and not in others. Its probability is its mean. "
                "Join events with & and |, as in (x > 1) & (x < 2)."
            )
        return bool(self._values.flat[0])


class Prediction(Draws):
    """Posterior predictive draws, which include the uncertainty in the parameters."""


def _warn_of_repeat(operands: Sequence[Draws]) -> None:
    if len(operands) != 2 or not all(isinstance(operand, Prediction) for operand in operands):
        return
    first, second = operands
    if first is not second and np.ptp(first.values) and np.array_equal(first.values, second.values):
        warn(
            "repeated-prediction",
            "These are one prediction twice, as the same call gives the same draws. "
            "For a second unit, give predict another seed.",
        )


class LimitDraws(Draws):
    """Draws of a ratio of moments, which stands at its limit in the draws where those are infinite."""

    def __init__(
        self, values: Array, weights: Array, labels: Sequence[str], chains: int, origin: Origin, limit: float
    ) -> None:
        self._lost = np.isnan(values) | np.isinf(values)
        super().__init__(np.where(self._lost, limit, values), weights, labels, chains, origin)
        self._limit = limit

    @property
    def prob_infinite(self) -> Summary:
        """The posterior probability that the moment behind the quantity is infinite."""
        return _plain(np.minimum(self._average(self._lost), 1))


@quietly
def notices_of_mean(draws: Draws) -> list[Notice]:
    """A notice of the first mean that one draw decides, if there is one."""
    pulls = np.abs(draws.values - draws.median).T * draws.weights
    has_outlier = (pulls.max(axis=-1) > _ONE_DRAW * pulls.sum(axis=-1)).T
    unstable = np.flatnonzero(has_outlier & (draws.mcse > _ONE_DRAW * np.abs(draws._mean)))
    # A rare event has a mean, though few draws show it.
    if not unstable.size or np.abs(draws.values).max() <= 1:
        return []
    label = draws._labels[unstable[0]]
    text = f"The mean of {label} rests on a few extreme draws, and may not exist. Quote the median."
    return [Notice("unstable-mean", text)]


def bounds_in_words(draws: Draws, prob: float) -> list[str]:
    """A sentence for each of a few quantities that the data bound on one side only."""
    if not draws._origin.has_bounds or len(draws._labels) > _MOST_IN_WORDS:
        return []
    sentences = []
    for label, ordered in zip(draws._labels, draws._ordered):
        if not (bound := one_sided(ordered, prob)):
            continue
        text = (
            f"The data cannot bound {label} from {bound.open_side}. With probability {100 * prob:g}% it is "
            f"{bound.side} {figure(bound.bound, 3)}."
        )
        other = OneSided.of(ordered, "at most" if bound.side == "at least" else "at least", prob)
        if 0 < other.bound < np.inf:
            text += f" Its bound from {bound.open_side}, {figure(other.bound, 3)}, rests on the prior."
        sentences.append(text)
    return sentences


def quoted(draws: Draws, prob: float) -> tuple[float, float]:
    """The interval of one quantity that a report gives: the shortest, or for an average the equal-tailed."""
    return draws.interval(prob) if draws._origin.equal_tails else in_order(draws).shortest(prob)


def quiet_mean(draws: Draws) -> float:
    """The mean with no warning, for a caller that judges it in its own way."""
    return draws._mean


def in_order(draws: Draws) -> Ordered:
    """The draws of one quantity, sorted. Its intervals come with no warning."""
    return draws._ordered[0]


def from_chains(draws: Draws) -> bool:
    return draws._chains > 0


def stacked(parts: Sequence[Draws], places: Sequence[str]) -> Draws:
    """Draws of one kind and shape, along a new second dimension. Each of `places` ends its part's labels."""
    first = parts[0]
    check_cells(first.weights.size, len(parts) * len(first._labels), "Ask at fewer covariate values.")
    labels = [f"{label} at {place}" for part, place in zip(parts, places) for label in part._labels]
    if isinstance(first, LimitDraws):
        marked = [np.where(part._lost, np.nan, part.values) for part in parts if isinstance(part, LimitDraws)]
        return LimitDraws(
            np.stack(marked, axis=1), first.weights, labels, first._chains, first._origin, first._limit
        )
    values = np.stack([part.values for part in parts], axis=1)
    return type(first)(values, first.weights, labels, first._chains, first._origin)
