"""A generalized Pareto tail over each of some thresholds, and how well each predicts the largest values."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import within
from ..averaging.candidates import ladder, obstacle_to_tails
from ..averaging.combine import fit_each, weigh
from ..averaging.entry import cuts_of, entry_of, whole_families, with_tails
from ..averaging.zeros import with_zeros_censored
from ..data.data import Data, as_data, described
from ..display import Shown, Table
from ..errors import InputError, check_level, check_seed, check_whole
from ..fitting.model import Settings
from ..likelihood.terms import informative
from ..notices import Notice, texts
from ..posterior.draws import in_order
from ..posterior.posterior import Posterior
from ..samplers.engines import MOST_DRAWS

_RUNGS, _MOST_THRESHOLDS = 15, 200
_BODIES = ["power_lomax", "lognormal"]
"""They give only the shape of the hazard between one threshold and the next."""


class Thresholds(Shown):
    """The tail's shape over each of some thresholds. See `thresholds`."""

    def __init__(
        self,
        data: Data,
        table: Table,
        posteriors: Mapping[float, Posterior],
        prob: float,
        notices: Sequence[Notice],
        seed: int,
    ) -> None:
        self._data = data
        self._table = table
        self._posteriors = dict(posteriors)
        self._prob = prob
        self._notices = tuple(notices)
        self._seed = seed

    @property
    def data(self) -> Data:
        """The data that were given."""
        return self._data

    @property
    def prob(self) -> float:
        """The probability in each interval."""
        return self._prob

    @property
    def seed(self) -> int:
        """The seed that repeats this result."""
        return self._seed

    @property
    def table(self) -> Table:
        """A row for each `threshold`, lowest first.

        `n` units lie over it. `xi` is the posterior median of their shape, between `hpd_lower` and
        `hpd_upper`. `weight` sums to 1.
        """
        return Table(self._table.copy()).described(weight=2)

    @property
    def best(self) -> float:
        """The threshold with the most weight."""
        return float(self._table["threshold"][self._table["weight"].idxmax()])

    @property
    def posteriors(self) -> dict[float, Posterior]:
        """The generalized Pareto's posterior for the values over each threshold."""
        return dict(self._posteriors)

    @property
    def notices(self) -> tuple[Notice, ...]:
        """Those of the data, and of any threshold that was left out."""
        return (*self._data.notices, *self._notices)

    def summary(self) -> Table:
        """`table`, with the best threshold named beneath it."""
        notes = [
            f"HPD intervals hold {100 * self._prob:g}%. {self.best:,.6g} has the most weight, "
            f"{self._table['weight'].max():.2f}.",
            "bp.fit(data) averages over thresholds, so that none need be chosen.",
            *texts(self._notices),
        ]
        return self.table.described(
            [f"Thresholds for {self._data.name}: {described(self._data)}"], notes, weight=2
        )


def _given(data: Data, thresholds: ArrayLike) -> list[float]:
    """Each is moved out of the interval of any rounded value, as `Data.above` moves it."""
    given = np.unique(within(thresholds, "thresholds", high=np.inf))
    entry = data.truncated_below.min()
    if not 0 < given.size <= _MOST_THRESHOLDS:
        raise InputError(f"thresholds holds {given.size:,} values. Give from 1 to {_MOST_THRESHOLDS}.")
    if given[0] < entry:
        raise InputError(f"The threshold {given[0]:g} lies below the data's own, {entry:g}. Raise it.")
    return sorted({float(u if u == entry else data.above(u).truncated_below.min()) for u in given})


def thresholds(
    data: Data | ArrayLike,
    thresholds: ArrayLike | None = None,
    *,
    prior: Mapping[str, object] | None = None,
    prob: float = 0.95,
    draws: int = 2000,
    seed: int | None = None,
) -> Thresholds:
    """Fit a generalized Pareto over each of some thresholds, and weigh them as `fit` does with no family.

    Parameters
    ----------
    data
        A `Data`, or plain values.
    thresholds
        By default 15, from the lower quartile up.
    prior
        Of `xi` or `scale`, as in `fit`.
    prob
        The probability in each HPD interval.
    draws, seed
        As in `fit`.

    Examples
    --------
    >>> found = bp.thresholds(bp.datasets.load("danish_fire"), [5, 10, 20], seed=1)
    >>> found.table["n"].tolist(), round(float(found.table["xi"][1]), 1)
    ([254, 109, 36], 0.5)
    """
    given = as_data(data)
    prob = check_level(prob)
    seed = check_seed(seed)
    observed, notices = with_zeros_censored(informative(given))
    bodies = whole_families(observed, _BODIES, {}, {}, None, 0)
    cuts = cuts_of(bodies)
    entry = entry_of(observed)
    tried = ladder(cuts, entry, _RUNGS) if thresholds is None else _given(observed, thresholds)
    if not tried or np.any(observed.truncated_above < np.inf):
        obstacle = obstacle_to_tails(observed, cuts, None)
        raise InputError(f"No thresholds can be weighed, since {obstacle}. Fit gpd to data.above(u) instead.")
    candidates = with_tails(bodies, cuts, tried, {"gpd": prior}, {}, 0)
    fits, reasons = fit_each(
        candidates, Settings("auto", check_whole(draws, "draws", 100, MOST_DRAWS)), seed, draws
    )
    tails = {candidates.threshold(label): label for label in candidates.tails if label in fits}
    reasons = {
        label: why for label, why in {**candidates.left_out, **reasons}.items() if label not in _BODIES
    }
    if not tails:
        raise InputError(f"No tail could be fitted. {next(iter(reasons.values()))}")
    weights = weigh(candidates, fits, tails.values()).weights
    rows = []
    posteriors = {threshold: Posterior(fits[label]) for threshold, label in tails.items()}
    for threshold, post in posteriors.items():
        ends = in_order(post["xi"]).shortest(prob)
        rows.append((threshold, post.data.n, post["xi"].median, *ends, weights[tails[threshold]]))
    notices += [
        Notice("candidate-left-out", f"{label} was left out. {why}") for label, why in reasons.items()
    ]
    table = Table(rows, columns=["threshold", "n", "xi", "hpd_lower", "hpd_upper", "weight"])
    return Thresholds(given, table, posteriors, prob, notices, seed)
