"""The default priors where no unit has failed, under which bounds are no bolder than the classical ones.

The likelihood is then exp(-L), where L is the cumulative hazard summed over the units, and the classical
bound at confidence c is L ≤ -log(1 - c). A prior that is flat in L gives the same bound, and one that rises
with L a safer one.
"""

import dataclasses
import math
from collections.abc import Mapping

import numpy as np

from ..data.spells import final_counts
from ..laws.parameters import Centre, Cured, Delay, Scale, TailIndex
from ..laws.reparameterization import Reparameterization, has_true_scale
from ..likelihood.likelihood import Likelihood
from ..numerics.array import quietly
from .marginal import Marginal, marginal

_TAILS = np.array([0.5, 0.2, 0.1, 0.05, 0.01])
"""One less the confidence of each bound that is matched."""
_BOUNDS = -np.log(_TAILS)
_RISE, _RATE = 1.02, 0.002
"""The prior of L is about Gamma(1.02, 0.002). The rate makes it proper, and the shape's excess over 1 makes
up for that rate at every confidence up to 99.99%."""
_LOG_HAZARDS = np.linspace(-30, 10, 801)
"""A unit's cumulative hazards at which L is tabulated. They serve up to 1e12 units."""
_POINTS, _MARGIN = 40_000, 1.1
"""So many points give a posterior tail probability to about 5%, and it must pass by twice that."""
_WIDENING, _RANGE = 2.0, 5.0
"""A prior that is moved is twice as wide, and is integrated over five such sds either side of its origin."""
_MOVES = sorted(np.arange(-20, 20.1, 0.2), key=abs)
"""In the widened prior's standard deviations."""


def _test_age(likelihood: Likelihood) -> float:
    """The median age of the units, each weighted by its time on test.

    A threshold must lie below this age, so with one it is the largest.
    """
    if likelihood.free_threshold not in (None, likelihood.family.find(Delay)):
        return likelihood.largest
    ages = likelihood.informative.lower
    exposures = final_counts(likelihood.informative) * np.maximum(ages - likelihood.start, 0)
    return float(np.quantile(ages, 0.5, weights=exposures, method="inverted_cdf"))


def _on_hazard(likelihood: Likelihood, scale: str, usual: Mapping[str, Marginal]) -> Marginal:
    """A gamma prior on the cumulative hazard H at one age, to which L is about proportional.

    Where ages differ, L may rise as a higher power of H, and the prior's shape is then that power.
    """
    medians = {name: prior.median for name, prior in usual.items()}
    reparameterization = Reparameterization("hazard", _test_age(likelihood))
    scales = reparameterization.scale(
        likelihood.family, np.exp(_LOG_HAZARDS), {**medians, **likelihood.fixed}
    )
    totals = -likelihood({**medians, scale: scales})
    is_usable = (totals > 0) & (totals < np.inf)
    log_totals = np.log(np.maximum.accumulate(totals[is_usable]))
    units = float(likelihood.informative.n)
    power = 1.0
    if is_usable.any() and log_totals[0] < math.log(_BOUNDS[0]) and log_totals[-1] > math.log(_BOUNDS[-1]):
        log_hazards = np.interp(np.log(_BOUNDS), log_totals, _LOG_HAZARDS[is_usable])
        units = float(_BOUNDS[-1] / math.exp(log_hazards[-1]))
        power = max(power, *(np.diff(np.log(_BOUNDS)) / np.diff(log_hazards)))
    hyper = {"alpha": float(f"{_RISE * power:.4g}"), "beta": float(f"{_RATE * units:.4g}")}
    return dataclasses.replace(marginal("Gamma", hyper), reparameterization=reparameterization)


def _moved(likelihood: Likelihood, name: str, usual: Mapping[str, Marginal]) -> Marginal | None:
    """A normal or log-normal prior, widened, and moved just enough for safe bounds, if it can be."""
    prior = usual[name]
    centre = prior.hyper["mu"]
    spread = _WIDENING * prior.hyper["sigma"]
    rng = np.random.default_rng(0)
    values = {other: factor.draw(rng, _POINTS)[0] for other, factor in usual.items()}
    scores = np.linspace(-_RANGE, _RANGE, _POINTS)
    values[name] = np.exp(centre + spread * scores) if prior.law == "LogNormal" else centre + spread * scores
    totals = np.where(values[name] > prior.support[0], -likelihood(values), np.inf)
    exceeds = (totals > _BOUNDS[:, None]).astype(float)
    for move in _MOVES:
        log_weights = -totals - (scores - move) ** 2 / 2
        weights = np.exp(log_weights - log_weights.max())
        if np.all(exceeds @ weights > _MARGIN * _TAILS * weights.sum()):
            return prior.replace("sigma", spread).replace("mu", float(centre + move * spread))
    return None


@quietly
def without_failures(likelihood: Likelihood, usual: Mapping[str, Marginal]) -> dict[str, Marginal]:
    """The priors that take the place of some of the `usual` ones."""
    family = likelihood.family
    scale = family.find(Scale)
    if scale and scale in usual and has_true_scale(family):
        return {scale: _on_hazard(likelihood, scale, usual)}
    changed = {}
    cured = family.find(Cured)
    if cured and cured in usual:
        # A unit survives by being cured or by lasting, and each way gets a prior that is safe alone.
        # For the first, H is -log(cured), in which this prior rises slightly.
        changed[cured] = marginal("Beta", {"alpha": 0.02, "beta": 1.05})
        likelihood = likelihood.fixing({cured: 0.0})
    names = likelihood.structure.row_family.names
    first = [family.find(kind) for kind in (Centre, Scale, TailIndex)]
    for name in dict.fromkeys([*filter(None, first), *names]):
        is_movable = name in usual and usual[name].law in ("Normal", "LogNormal")
        if is_movable and (prior := _moved(likelihood, name, usual)):
            return changed | {name: prior}
    return changed
