"""A posterior as the groups of xarray data that ArviZ reads."""

import contextlib
import math
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from .._version import __version__
from ..data.data import Data
from ..data.replicate import replicator
from ..errors import InputError, warn
from ..families.distribution import Distribution
from ..families.regressed import Regressed, exported_name
from ..likelihood.terms import pointwise
from ..numerics.array import Array
from .weights import effective_size, resample

if TYPE_CHECKING:
    from .posterior import Posterior

_MOST_UNITS = 5000
"""It depends on nothing else, so that all fits to some data keep the same units, and can be compared."""
_MOST_CELLS = 25_000_000


def equal_draws(post: "Posterior") -> Array:
    """Which draws stand for the posterior with equal weights, by chain and draw."""
    if post._chains:
        return np.arange(post._weights.size).reshape(post._chains, -1)
    size = 4 * max(int(effective_size(post._weights) / 4), 1)
    return resample(post._weights, size, post._rng()).reshape(4, -1)


def _by_draw(variables: dict[str, Array], **attrs: Any) -> Any:
    shape = next(iter(variables.values())).shape
    dims = ("chain", "draw", "unit")[: len(shape)]
    coords = {dim: np.arange(size) for dim, size in zip(dims, shape)}
    return xr.Dataset({name: (dims, values) for name, values in variables.items()}, coords, attrs)


def groups(post: "Posterior", chosen: Array) -> dict[str, Any]:
    """The groups that cost little: the draws, their log-prior, and the statistics of NUTS."""
    values = {name: post[name].values[chosen] for name in (*post.parameters, *post._reported)}
    posterior = _by_draw(
        {exported_name(name): draws for name, draws in values.items()},
        inference_library="bayespareto",
        inference_library_version=__version__,
    )
    family = post._law._family
    for grouping in family.design.groupings if isinstance(family, Regressed) else ():
        name, dimension = grouping.exported
        offsets = np.stack([post[offset].values[chosen] for offset in grouping.offsets], axis=-1)
        posterior[name] = ("chain", "draw", dimension), offsets
        posterior.coords[dimension] = list(grouping.levels)
    terms = post._target.prior.terms(values)
    log_prior = _by_draw({exported_name("_and_".join(names)): term for names, term in terms.items()})
    stats = {name: column.ravel()[chosen] for name, column in post._sample.stats.items()}
    return {
        "posterior": posterior,
        "log_prior": log_prior,
        **({"sample_stats": _by_draw(stats)} if stats else {}),
    }


def _replicated(post: "Posterior", units: Data, params: list[Array]) -> Array:
    """What a repeat of the test would record at each draw, censoring included, so that like meets like."""
    family, rng = post._law._family, post._rng(None, "replicates")
    draw, recorded = replicator(units, family), np.full((len(params[0]), units.n), np.nan)
    for row, point in zip(recorded, zip(*params)):
        with contextlib.suppress(InputError):  # a draw with no probability in some window leaves NaN
            replicate = draw(Distribution(family, point), rng)
            row[:] = np.repeat(replicate._recorded, replicate.count)
    return recorded


def all_groups(post: "Posterior") -> dict[str, Any]:
    """The same, with the observed units, the log-likelihood of each, and their replicates."""
    units, chosen = post.data._units(_MOST_UNITS), equal_draws(post)
    if units.n < post.data.n:
        warn(
            f"The pointwise log-likelihood holds a random {units.n:,} of the {post.data.n:,} units, "
            "to fit in memory. ArviZ's totals cover those alone; bp.compare covers all."
        )
    chosen = chosen[:, :: math.ceil(chosen.size * units.n / _MOST_CELLS)]
    params = [value[chosen.ravel()] for value in post._law._values]
    loglik = pointwise(post._law._family, units, *params)
    coords = {"unit": np.arange(units.n)}
    ends = {
        name: ("unit", column.to_numpy()) for name, column in units.to_frame().drop(columns="count").items()
    }
    return groups(post, chosen) | {
        "log_likelihood": _by_draw({"value": loglik.reshape(*chosen.shape, -1)}),
        "posterior_predictive": _by_draw(
            {"value": _replicated(post, units, params).reshape(*chosen.shape, -1)}
        ),
        "observed_data": xr.Dataset({"value": ("unit", units._recorded)}, coords),
        "constant_data": xr.Dataset(ends, coords),
    }
