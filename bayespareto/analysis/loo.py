"""Leave-one-out prediction of each unit, by ArviZ's smoothed importance sampling and by refits."""

from typing import NamedTuple

import numpy as np

from ..data.data import Data
from ..data.roles import describe_row
from ..errors import InputError
from ..inference.fit import posterior_of
from ..inference.groups import equal_draws
from ..inference.mixture import log_total
from ..inference.posterior import Posterior
from ..inference.target import target_of
from ..inference.weights import HIGHEST_K
from ..likelihood.terms import cut, pointwise
from ..numerics.array import Array, quietly

MOST_ROWS = 3000
_MOST_REFITS = 40
_BLOCK = 250


class LeftOut(NamedTuple):
    """The log predictive density of one unit of each distinct row, given all the other units."""

    elpd: Array
    refits: int
    doubtful: int


def _chosen(rows: Data, every: bool) -> Array:
    """The rows to work on: all, or else the extremes of each kind and an even spread of the rest."""
    if len(rows) <= MOST_ROWS or every:
        return np.arange(len(rows))
    starts = np.append(np.flatnonzero(np.diff(rows._kind, prepend=-1)), len(rows))
    # Influence falls off from an extreme, so the spacing grows from there.
    offsets = np.append(np.arange(50), np.geomspace(50, len(rows), 100)).astype(int)
    picks = [
        (starts[:, None] + offsets).ravel(),
        (starts[:, None] - 1 - offsets).ravel(),
        np.linspace(0, len(rows) - 1, 1000).astype(int),
    ]
    return np.unique(np.clip(np.concatenate(picks), 0, len(rows) - 1))


def _by_weights(loglik: Array) -> tuple[Array, Array]:
    """The elpd and k̂ of each column."""
    log_weights, k = -loglik - log_total(-loglik), np.zeros(loglik.shape[1])
    # Ratios within a factor of e have no tail to smooth.
    rough = ~(np.ptp(loglik, axis=0) < 1)
    if rough.any():
        from ..inference.arviz_versions import smoothed

        smooth, k[rough] = smoothed(-loglik[:, rough].T)
        log_weights[:, rough] = smooth.T
    return log_total(log_weights + loglik), k


def _bounding(post: Posterior, rows: Data) -> list[int]:
    """The units that alone hold an end of the support in place. No reweighting can move it past them."""
    likelihood, (lower, upper) = post._target.likelihood, cut(rows)
    ends = [upper == likelihood.smallest] * bool(likelihood.free_threshold)
    ends += [lower == likelihood.largest] * bool(post._target.space.floored)
    return [int(np.argmax(end)) for end in ends if rows.count[end].sum() == 1]


def _by_refit(post: Posterior, rows: Data, index: int) -> tuple[float, bool]:
    fewer = rows._rows._replace(count=rows.count - (np.arange(len(rows)) == index))
    try:
        target = target_of(post._target.likelihood.on(rows._with(fewer.take(fewer.count > 0))), post.priors)
    except InputError as error:
        raise InputError(
            f"It cannot be fitted without {describe_row(rows.lower[index], rows.upper[index])}: {error}"
        ) from None
    again = posterior_of(target, "auto", 4000, post.seed + 1 + index)
    if post.log_evidence is not None and again.log_evidence is not None:
        # The ratio of evidences stays accurate for an outlier, which few draws of the refit would explain.
        return post.log_evidence - again.log_evidence, again.diagnostics.ok
    unit = pointwise(post._law._family, rows._with(rows._rows.take([index])), *again._law._values)[:, 0]
    return float(log_total(np.log(again._weights) + unit)), again.diagnostics.ok


@quietly
def leave_one_out(post: Posterior, rows: Data) -> LeftOut:
    """`rows` are the distinct rows of the posterior's data."""
    family, chosen, bounding = (
        post._law._family,
        _chosen(rows, every=bool(post.formula)),
        _bounding(post, rows),
    )
    chosen = np.union1d(chosen, bounding).astype(int)
    draws = [value[equal_draws(post).ravel()[:20_000]] for value in post._law._values]
    blocks = np.array_split(chosen, 1 + chosen.size // _BLOCK)
    found = [_by_weights(pointwise(family, rows._with(rows._rows.take(block)), *draws)) for block in blocks]
    elpd, k = map(np.concatenate, zip(*found))
    k[np.isin(chosen, bounding) | ~np.isfinite(elpd + k)] = np.inf
    bad = np.argsort(-k)[: np.count_nonzero(k > HIGHEST_K)]
    doubtful = len(bad[_MOST_REFITS:])
    for position in bad[:_MOST_REFITS]:
        elpd[position], ok = _by_refit(post, rows, int(chosen[position]))
        doubtful += not ok
    if chosen.size < len(rows):
        # Every row has its log-likelihood at one good draw, and takes the small correction of its neighbours.
        best = np.argmax(post._loglik)
        near = pointwise(family, rows, *(value[best] for value in post._law._values))[0]
        elpd = near + np.interp(np.arange(len(rows)), chosen, elpd - near[chosen])
    return LeftOut(elpd, len(bad[:_MOST_REFITS]), doubtful)
