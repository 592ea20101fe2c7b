"""Estimation by moments, percentiles, least squares and the maximum product of spacings.

These are the estimators that Saadati Nik et al. compare in their sections 3 to 6, here for any family. Each
criterion takes the place of the log-likelihood, so that the same search finds its bounds and its limits.
"""

import dataclasses
import math
from collections.abc import Callable, Mapping

import numpy as np

from ..data.data import Data, rows_of
from ..laws import evaluate, integrals
from ..laws.constraints import Bounds
from ..laws.family import Family
from ..laws.truncated import truncated
from ..likelihood.likelihood import Likelihood
from ..likelihood.space import space_of
from ..numerics.array import Array, Numeric, quietly
from .maximum import Maximum, NoMaximum, at_point, supremum, without_edge
from .search import in_space, search, search_bounds

_BLOCK = 50_000
"""Values of a criterion's terms to compute at once, which bounds the memory."""


def _plotting_positions(x: Array) -> Array:
    return np.arange(1, x.size + 1) / (x.size + 1)


def _least_squares(family: Family, x: Array, *params: Array) -> Array:
    return -10 * ((np.exp(evaluate.logcdf(family, x, *params)) - _plotting_positions(x)) ** 2).sum(axis=-1)


def _weighted_least_squares(family: Family, x: Array, *params: Array) -> Array:
    p = _plotting_positions(x)
    return -((np.exp(evaluate.logcdf(family, x, *params)) - p) ** 2 / (p * (1 - p))).sum(axis=-1)


def _percentile(family: Family, x: Array, *params: Array) -> Array:
    gaps = (evaluate.inverse_logsf(family, np.log1p(-_plotting_positions(x)), *params) - x) / x[-1]
    return -x.size / 2 * np.log((gaps**2).sum(axis=-1) + 1e-14)


def _moments(family: Family, log_moments: Array, *params: Array) -> Array:
    errors = np.log(integrals.moment(family, np.arange(1.0, log_moments.size + 1), *params)) - log_moments
    # Differences between orders separate the scale from the shapes.
    return -1e4 * (np.diff(np.diff(errors, prepend=0), prepend=0) ** 2).sum(axis=-1)


CRITERIA = {
    "percentile": _percentile,
    "least_squares": _least_squares,
    "weighted_least_squares": _weighted_least_squares,
}
"""Each is scaled to vary about as a log-likelihood does, which is what the search expects."""


@dataclasses.dataclass(frozen=True, eq=False)
class Closeness(Likelihood):
    """A criterion on an ordered sample, or on its moments. The support need not hold the data."""

    criterion: Callable[..., Array] = _least_squares
    sample: Array = dataclasses.field(default_factory=lambda: np.empty(0))

    smallest = math.inf
    largest = 0.0

    def bounds(self, name: str) -> Bounds:
        return Bounds() if name == self.free_threshold else super().bounds(name)

    @quietly
    def __call__(self, values: Mapping[str, Numeric]) -> Array:
        family = self.family
        params = np.broadcast_arrays(*map(np.atleast_2d, self.columns(values)))
        window: tuple[Array, ...] = ()
        if rows_of(self.data).is_truncated:
            family = truncated(family)
            window = (self.data.truncated_below[0], self.data.truncated_above[0])
        pieces = 1 + params[0].size * self.sample.size // _BLOCK
        blocks = np.array_split(np.array(params), min(len(params[0]), pieces), axis=1)
        criteria = np.concatenate([self.criterion(family, self.sample, *block, *window) for block in blocks])
        return np.where(criteria < np.inf, criteria, -np.inf)


def _closeness(likelihood: Likelihood, criterion: Callable[..., Array]) -> Closeness:
    data = likelihood.data
    sample = np.sort(np.repeat(data.lower, data.count))
    if likelihood.distinct < len(likelihood.free):
        raise NoMaximum(
            f"Too few distinct values ({likelihood.distinct}) to fix {len(likelihood.free)} parameters. "
            "Fix one, or use bp.fit."
        )
    parts = likelihood.family, data, likelihood.fixed, likelihood.terms
    return Closeness(*parts, "closeness of fit", criterion=criterion, sample=sample)


def _with_loglik(likelihood: Likelihood, found: Maximum) -> Maximum:
    """The same estimate, with the log-likelihood of the data in place of the criterion."""
    used, note = without_edge(likelihood) if not likelihood.free_threshold else (likelihood, "")
    found = dataclasses.replace(found, likelihood=used, loglik=used.in_full().at(found.law)).with_note(note)
    bottom, top = found.law.support()
    text = (
        f"The fitted distribution runs from {bottom:.6g} to {top:.6g}, and gives some of the data no "
        'density. Use method="spacing" or "mle" if the support matters.'
    )
    return found.with_notice("outside-support", text) if found.loglik == -np.inf else found


def by_distance(likelihood: Likelihood, method: str) -> Maximum:
    closeness = _closeness(likelihood, CRITERIA[method])
    found = supremum(closeness)
    name = likelihood.free_threshold
    if name and method != "percentile" and found.status == "interior":
        # The criterion has a kink wherever the threshold passes a value, and may peak between any two.
        space = space_of(closeness)
        edges = np.unique(closeness.sample)
        nearest = np.argsort(np.abs(np.log(edges / found.params[name])))[:12]
        starts: dict[str, Numeric] = {**found.params, name: edges[nearest] * 0.999}
        starts = {key: np.broadcast_to(starts[key], nearest.shape) for key in closeness.free}
        for optimum in search(in_space(space)(closeness), space, space.coordinates(starts))[:1]:
            if optimum.height > found.loglik + 1e-9:
                found = at_point(closeness, space.values(optimum.point))
    return _with_loglik(likelihood, found)


def by_moments(likelihood: Likelihood) -> Maximum:
    """The distribution whose first moments, one for each free parameter, are the sample's."""
    closeness = _closeness(likelihood, _moments)
    x = closeness.sample
    orders = range(1, len(likelihood.free) + 1)
    log_moments = np.array([np.log(np.mean((x / x[-1]) ** k)) + k * np.log(x[-1]) for k in orders])
    closeness = dataclasses.replace(closeness, sample=log_moments)
    space = space_of(closeness, search_bounds(likelihood))
    for optimum in search(in_space(space)(closeness), space)[:1]:
        if optimum.height > -1e-9 and np.all(np.abs(optimum.point) < np.minimum(space.reach, 100) - 8):
            return _with_loglik(likelihood, at_point(closeness, space.values(optimum.point)))
    raise NoMaximum(
        f"No {likelihood.family.name} was found with the sample's first {len(likelihood.free)} moments. "
        'Use method="mle" or "spacing", which need no moments.'
    )


def _spacings(likelihood: Likelihood) -> Data:
    """The spacings as rows. A spacing of zero, at a tie or on a bound, gives way to the density."""
    data = likelihood.data
    x, index = np.unique(data.lower[data.exact], return_inverse=True)
    ties = np.bincount(index, data.count[data.exact]).astype(int) - 1
    in_first = 1
    below = data.truncated_below[0]
    above = data.truncated_above[0]
    if likelihood.free_threshold and likelihood.at_edge().any():
        # The density can be infinite there, so the tied smallest values share the first spacing.
        in_first += ties[0]
        ties[0] = 0
    bottom: Numeric = 0.0
    if not likelihood.free_threshold:
        bottom = likelihood.family.support(*likelihood.ordered(dict.fromkeys(likelihood.free, 1.0)))[0]
    ends = np.concatenate([[max(bottom, below)], x, [above]])
    return Data(
        lower=np.concatenate([ends[:-1], x, data.lower[~data.exact]]),
        upper=np.concatenate([ends[1:], x, data.upper[~data.exact]]),
        count=np.concatenate([[in_first], np.ones(x.size), ties, data.count[~data.exact]]),
        truncated_below=below,
        truncated_above=above,
    )


def by_spacings(likelihood: Likelihood) -> Maximum:
    """Cheng and Amin's (1983) estimate. A right-censored unit adds its survival, as in the likelihood."""
    used = likelihood if likelihood.free_threshold else without_edge(likelihood)[0]
    product = dataclasses.replace(used.on(_spacings(used)), noun="product of spacings")
    return _with_loglik(likelihood, supremum(product))
