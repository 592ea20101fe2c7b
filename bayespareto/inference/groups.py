"""A posterior as the groups of xarray data that ArviZ reads."""

from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from .._version import __version__
from ..errors import warn
from ..likelihood.terms import pointwise
from ..numerics.array import Array
from .weights import effective_size, resample

if TYPE_CHECKING:
    from .posterior import Posterior

_MOST_CELLS = 25_000_000


def equal_draws(post: "Posterior") -> Array:
    """Which draws stand for the posterior with equal weights, by chain and draw."""
    if post._chains:
        return np.arange(post._weights.size).reshape(post._chains, -1)
    size = 4 * max(int(effective_size(post._weights) / 4), 1)
    return resample(post._weights, size, post._rng()).reshape(4, -1)


def stored_name(name: str) -> str:
    """A slash, as in the term I(1 / kelvin), would start a group in a netCDF file."""
    return name.replace("/", "÷")


def _by_draw(variables: dict[str, Array], **attrs: Any) -> Any:
    shape = next(iter(variables.values())).shape
    dims = ("chain", "draw", "unit")[: len(shape)]
    coords = {dim: np.arange(size) for dim, size in zip(dims, shape)}
    return xr.Dataset(
        {stored_name(name): (dims, values) for name, values in variables.items()}, coords, attrs
    )


def groups(post: "Posterior") -> dict[str, Any]:
    """The groups that cost little: the draws, their log-prior, and the statistics of NUTS."""
    chosen = equal_draws(post)
    values = {name: post[name].values[chosen] for name in (*post.parameters, *post._reported)}
    terms = post._target.prior.terms(values)
    found = {
        "posterior": _by_draw(values, inference_library="bayespareto", inference_library_version=__version__),
        "log_prior": _by_draw({"_and_".join(names): term for names, term in terms.items()}),
    }
    return found | ({"sample_stats": _by_draw(dict(post._sample.stats))} if post._sample.stats else {})


def log_likelihood(post: "Posterior") -> dict[str, Any]:
    """The observed units and the log-likelihood of each, censored or not."""
    chosen = equal_draws(post)
    units = post.data._units(max(_MOST_CELLS // max(chosen.size, 5000), 1))
    if units.n < post.data.n:
        warn(
            f"The pointwise log-likelihood holds a random {units.n:,} of the {post.data.n:,} units, "
            "to fit in memory. "
            "ArviZ's totals cover those alone; bp.compare covers all."
        )
    matrix = pointwise(post._law._family, units, *(value[chosen.ravel()] for value in post._law._values))
    coords = {"unit": np.arange(units.n)}
    ends = {
        name: ("unit", column.to_numpy()) for name, column in units.to_frame().drop(columns="count").items()
    }
    return {
        "log_likelihood": _by_draw({"value": matrix.reshape(*chosen.shape, -1)}),
        "observed_data": xr.Dataset({"value": ("unit", units._recorded)}, coords),
        "constant_data": xr.Dataset(ends, coords),
    }
