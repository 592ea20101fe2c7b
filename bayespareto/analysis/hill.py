"""Hill's estimate of the tail's shape, from the largest k values, for each k."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaincinv, softmax

from ..averaging.bands import Cuts
from ..data.data import Data, rows_of
from ..display import Table
from ..errors import InputError, check_level
from ..families.pareto import Pareto
from ..likelihood.likelihood import likelihood_of
from ..likelihood.terms import collect
from ..numerics.array import Array, quietly
from ..posterior.posterior import Posterior
from .asked import rows_described

_FEWEST, _MOST_THRESHOLDS = 2, 40
_COLUMNS = ["k", "threshold", "xi", "lower", "upper"]


def _sums_over(points: Array, counts: Array, thresholds: Array) -> Array:
    """The sum of log(x / u) over the points x that exceed each threshold u."""
    order = np.argsort(points)
    first = np.searchsorted(points[order], thresholds, side="right")
    logs = np.log(np.maximum(points[order], thresholds.min()))
    units, totals = (
        np.append(np.cumsum(terms[::-1])[::-1], 0)[first] for terms in (counts[order], counts[order] * logs)
    )
    return totals - units * np.log(thresholds)


def _in_closed_form(data: Data, levels: Array) -> Array:
    """Under a prior of 1 / alpha, alpha is gamma: its rate is the log-time at risk over the threshold."""
    counts = data.count.astype(float)
    values, index = np.unique(data.lower[data.exact], return_inverse=True)
    over = np.cumsum(np.bincount(index, counts[data.exact])[::-1])[::-1][1:]
    kept = (values[:-1] > 0) & (over >= _FEWEST)
    k = over[kept][::-1]
    thresholds = values[:-1][kept][::-1]
    if not k.size:
        return np.empty((0, len(_COLUMNS)))
    ends = rows_of(data).cut()[0]
    at_risk = _sums_over(ends, counts, thresholds) - _sums_over(data.truncated_below, counts, thresholds)
    return np.column_stack(
        [k, thresholds, at_risk / k, at_risk[:, None] / gammaincinv(k[:, None], 1 - levels)]
    )


def _on_a_grid(data: Data, levels: Array) -> Array:
    """The same posterior for any other rows, at some of the points that no interval straddles."""
    cuts = Cuts.of(collect(data, Pareto()), 1e-6 * (data.resolution or 0))
    if not cuts.points.size:
        return np.empty((0, len(_COLUMNS)))
    rows = []
    for place in cuts.nearest(cuts.failures - np.geomspace(_FEWEST, cuts.failures, _MOST_THRESHOLDS))[::-1]:
        threshold = cuts.points[place]
        k = cuts.failures - cuts.before[place]
        likelihood = likelihood_of(data.above(threshold), "pareto", {"scale": threshold})
        xi = np.geomspace(1e-3, 30, 400)
        for _ in range(2):  # the second grid covers only where the first found mass
            loglik = likelihood({"alpha": 1 / xi})
            near = np.flatnonzero(loglik > loglik.max() - 12)
            grid = xi
            xi = np.geomspace(xi[max(near[0] - 1, 0)], xi[min(near[-1] + 1, xi.size - 1)], xi.size)
        if k >= _FEWEST:
            ends = np.interp(levels, np.cumsum(softmax(loglik)) - softmax(loglik) / 2, grid)
            rows.append([k, threshold, grid[np.argmax(loglik)], *ends])
    return np.reshape(rows, (-1, len(_COLUMNS)))


@quietly
def hill(data: Data | ArrayLike | Posterior, prob: float = 0.95) -> Table:
    """Hill's (1975) estimate `xi` of one over the tail index, from the `k` failures over each `threshold`.

    It is the maximum likelihood estimate of a Pareto tail, and so allows for any censoring and truncation.
    `lower` and `upper` are the ends of the equal-tailed credible interval under a prior of 1 / xi. A
    posterior stands for the rows that it describes.

    Examples
    --------
    >>> table = bp.hill(bp.datasets.load("secura")).set_index("k")
    >>> round(float(table.loc[95, "xi"]), 4)
    0.2711
    """
    observed = rows_described(data)
    tail = (1 - check_level(prob)) / 2
    is_plain = np.all((observed.exact | (observed.upper == np.inf)) & (observed.truncated_above == np.inf))
    rows = (_in_closed_form if is_plain else _on_a_grid)(observed, np.array([tail, 1 - tail]))
    if not rows.size:
        raise InputError(
            f"Hill's estimate needs {_FEWEST} failures over a positive threshold that no interval straddles, "
            "and these data have none."
        )
    return Table(Table(rows, columns=_COLUMNS).astype({"k": int}))
