"""How a posterior moves when its prior or its likelihood is raised to a power near 1."""

import contextlib
import math
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri, ndtri, rel_entr

from ..data.data import rows_of
from ..errors import InputError
from ..fitting.model import Fit, Settings
from ..numerics.array import Array, quietly
from ..posterior.hpd import Ordered
from ..samplers.weights import normalized

_DELTA = 0.01
"""The powers are 1 + this and its inverse, as in ArviZ."""
_CONFLICT_LEVEL = 0.01


class LogDensities(NamedTuple):
    """What is raised to a power, in each draw. `of_logarithms` is the prior of the parameters' logarithms."""

    prior: Array
    likelihood: Array
    of_logarithms: Array


def log_densities(fit: Fit) -> LogDensities | None:
    """None where the posterior is not one prior times one likelihood."""
    total = np.zeros((3, fit.weights.size))
    for part, places in fit.model.components(fit):
        if not part.model.has_one_prior:
            return None
        prior = part.model.prior
        values = part.sample.values
        for row, terms in zip(total, (prior.scaled(values), part.loglik, prior.of_logarithms(values))):
            row += np.broadcast_to(terms, part.weights.shape)[places]
    return LogDensities(*total)


def _jensen_shannon(widths: Array, before: Array, after: Array) -> float:
    """The cumulative Jensen-Shannon distance of Nguyen and Vreeken (2015) between two step cdfs."""
    middle = (before + after) / 2
    gap = widths @ (rel_entr(before, middle) + rel_entr(after, middle)) / math.log(2)
    return math.sqrt(max(gap, 0) / (widths @ (before + after)))


@quietly
def diagnostic(values: Array, weights: Array, component: Array) -> float:
    """Kallioinen et al.'s (2024) sensitivity to a log-prior or log-likelihood: ArviZ's, on weighted draws.

    The draws are in increasing order. It is NaN for a quantity that can be infinite.
    """
    widths = np.diff(values)
    total = 0.0
    if not np.isfinite(widths.sum()):
        return math.nan
    for power in (1 / (1 + _DELTA), 1 + _DELTA) if widths.any() else ():
        moved = normalized(np.log(weights) + (power - 1) * component)
        sides = (slice(None), slice(None, None, -1))
        total += max(
            _jensen_shannon(widths[side], *np.cumsum([weights[side], moved[side]], axis=1)[:, :-1])
            for side in sides
        )
    return total / (2 * math.log2(1 + _DELTA))


def pull(ordered: Ordered, log_prior: Array) -> tuple[float, float]:
    """How a quantity changes as the prior's power grows by 1: its shift in sds, and the log of its sd."""
    weights = ordered.weights / ordered.through[-1]
    first, last = (np.searchsorted(ordered.values, ordered.values, side) for side in ("left", "right"))
    through = np.append(0, np.cumsum(weights))
    scores = ndtri(np.clip((through[first] + through[last]) / 2, 1e-9, 1 - 1e-9))
    centred = weights * (log_prior - weights @ log_prior)
    return float(centred @ scores), float(centred @ scores**2 / 2)


@quietly
def _in_conflict(fit: Fit) -> bool:
    model = fit.model
    has_no_failure = fit.has_data and rows_of(model.data).censored_side == "right"
    if has_no_failure and model.has_default_prior:
        return False  # that default is pessimistic by design, and states no belief to contradict
    best = fit.loglik.max()
    distance = sum(score**2 for score in model.prior.scores(fit.sample.values).values())
    # Under a tight prior the draws never come near the likelihood's peak, so the default prior finds that.
    with contextlib.suppress(InputError):
        weak = model.under(None)
        if weak.prior != model.prior:
            engine = "auto" if fit.law.structure.groupings else "importance"
            best = max(best, weak.fit(Settings(engine, 500), fit.seed).loglik.max())
    return bool(np.min(distance + 2 * (best - fit.loglik)) > chdtri(len(model.bounds), _CONFLICT_LEVEL))


def in_conflict(fit: Fit) -> bool:
    """Whether no parameters are plausible to both the prior and the likelihood: a prior-data conflict."""
    return any(_in_conflict(part) for part, _ in fit.model.components(fit) if part.model.has_one_prior)
