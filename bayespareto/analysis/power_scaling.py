"""How a posterior moves when its prior or its likelihood is raised to a power near 1."""

import math

import numpy as np
from scipy.special import chdtri, ndtri, rel_entr

from ..inference.fit import posterior_of
from ..inference.hpd import Ordered
from ..inference.posterior import Posterior
from ..inference.target import target_of
from ..inference.weights import normalized
from ..numerics.array import Array, quietly

_DELTA = 0.01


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
    widths, total = np.diff(values), 0.0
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


def log_scale_prior(post: Posterior) -> Array:
    """The log-prior of the parameters' logarithms. Unlike their own, it is level where a prior is vague."""
    prior, values = post._target.prior, post._sample.values
    stated = prior.stated(values)
    density = prior(values) + sum(
        np.log(x) for name, x in stated.items() if prior.family.parameter(name).lower == 0
    )
    if prior.anchor:
        return density - prior.anchor.measure(prior.family, {**prior.fixed, **values})[1]
    return density


def pull(ordered: Ordered, log_prior: Array) -> tuple[float, float]:
    """How a quantity changes as the prior's power grows by 1: its shift in sds, and the log of its sd."""
    weights = ordered.weights / ordered.through[-1]
    first, last = (np.searchsorted(ordered.values, ordered.values, side) for side in ("left", "right"))
    through = np.append(0, np.cumsum(weights))
    scores = ndtri(np.clip((through[first] + through[last]) / 2, 1e-9, 1 - 1e-9))
    centred = weights * (log_prior - weights @ log_prior)
    return float(centred @ scores), float(centred @ scores**2 / 2)


@quietly
def in_conflict(post: Posterior) -> bool:
    """Whether no parameters are plausible to both the prior and the likelihood, at the 1% level."""
    distance = sum(score**2 for score in post._target.prior.scores(post._sample.values).values())
    best = post._loglik.max()
    try:
        weak = target_of(post._target.likelihood, None)
    except ValueError:
        weak = post._target
    if weak.prior != post._target.prior:
        best = max(best, posterior_of(weak, "importance", 500, post.seed)._loglik.max())
    return bool(np.min(distance + 2 * (best - post._loglik)) > chdtri(len(post.parameters), 0.01))
