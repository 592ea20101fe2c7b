"""A posterior as the groups of xarray data that ArviZ reads."""

import contextlib
import math
from collections.abc import Mapping

import numpy as np
import xarray as xr

from .._version import __version__
from ..data.data import Data, as_units, rows_of
from ..data.replicate import replicator
from ..data.rows import Rows
from ..errors import InputError
from ..fitting.model import Fit
from ..fitting.population import Population
from ..laws.effects import exported_name
from ..laws.law import Law
from ..notices import held_back, warn
from ..numerics.array import Array, Cells, Ints

_MOST_UNITS = 5000
"""It depends on nothing else, so that all fits to some data keep the same units, and can be compared."""
_MOST_CELLS = 25_000_000
_LIBRARY = {"inference_library": "bayespareto", "inference_library_version": __version__}


def _by_draw(variables: Mapping[str, Cells]) -> xr.Dataset:
    shape = next(iter(variables.values())).shape
    dims = ("chain", "draw", "unit")[: len(shape)]
    coords = {dim: np.arange(size) for dim, size in zip(dims, shape)}
    return xr.Dataset({name: (dims, values) for name, values in variables.items()}, coords)


def _posterior(fit: Fit, population: Population, chosen: Ints) -> xr.Dataset:
    coords = {"chain": np.arange(len(chosen)), "draw": np.arange(chosen.shape[1])}
    described = {"population": " ".join(sentences)} if (sentences := population.sentences()) else {}
    posterior = xr.Dataset(coords=coords, attrs=_LIBRARY | described)
    with held_back():  # whatever the population warns of was heard when it was chosen
        variables = fit.model.exported(fit, population)
    for name, (draws, dims) in variables.items():
        posterior[exported_name(name)] = ("chain", "draw", *map(exported_name, dims)), draws[chosen]
        for dimension, labels in dims.items():
            posterior.coords[exported_name(dimension)] = labels
    return posterior


def groups(fit: Fit, population: Population, chosen: Ints) -> dict[str, xr.Dataset]:
    """The groups that cost little: the draws, their log-prior, and the statistics of NUTS."""
    datasets = {"posterior": _posterior(fit, population, chosen)}
    if terms := fit.model.log_priors(fit):
        datasets["log_prior"] = _by_draw({exported_name(name): term[chosen] for name, term in terms.items()})
    if fit.sample.stats:
        datasets["sample_stats"] = _by_draw(
            {name: stat.ravel()[chosen] for name, stat in fit.sample.stats.items()}
        )
    return datasets


def _replicated(law: Law, units: Data, rng: np.random.Generator) -> Array:
    """What a repeat of the test would record at each draw, censoring included, so that like meets like."""
    draw = replicator(units, law.family)
    recorded = np.full((*law.shape, units.n), np.nan)
    for i, row in enumerate(recorded):
        with contextlib.suppress(InputError):  # a draw with no probability in some window leaves NaN
            replicate = draw(law.take(i), rng)
            row[:] = np.repeat(rows_of(replicate).recorded, replicate.count)
    return recorded


def _observed(rows: Rows) -> dict[str, xr.Dataset]:
    """ArviZ's Kaplan-Meier curve looks for the event indicator in `constant_data`, under the data's name."""
    coords = {"unit": np.arange(rows.count.size)}
    columns = {name: column for name, column in rows.columns().items() if name not in ("count", "origin")}
    columns["value"] = (rows.upper < np.inf).astype(int)
    return {
        "observed_data": xr.Dataset({"value": ("unit", rows.recorded)}, coords),
        "constant_data": xr.Dataset({name: ("unit", column) for name, column in columns.items()}, coords),
    }


def _thinned(chosen: Ints, columns: int) -> Ints:
    return chosen[:, :: math.ceil(chosen.size * columns / _MOST_CELLS)]


def _by_unit(values: Array, chosen: Ints) -> xr.Dataset:
    return _by_draw({"value": values.reshape(*chosen.shape, -1)})


def _without_replicates(fit: Fit, population: Population) -> dict[str, xr.Dataset]:
    """For a posterior that lacks a family or rows. A PyMC model at hand still scores what it observed."""
    try:
        rows = fit.model.observed_rows()
        chosen = _thinned(fit.equal_draws(), rows.count.size)
        loglik = fit.model.pointwise(fit, chosen.ravel())(rows).loglik * rows.count
    except InputError:
        return groups(fit, population, fit.equal_draws())
    scores = {} if population.window else {"log_likelihood": _by_unit(loglik, chosen), **_observed(rows)}
    return groups(fit, population, chosen) | scores


def all_groups(fit: Fit, population: Population) -> dict[str, xr.Dataset]:
    """The same, with the population's observed units, their replicates, and the log-likelihood of each.

    Where a window leaves rows out there is no log-likelihood: the draws were fitted to all the rows, so
    ArviZ's leave-one-out would be wrong for those that remain.
    """
    if not fit.has_rows:
        return _without_replicates(fit, population)
    try:
        data = population.rows_inside(fit.model.data)
    except InputError:  # no rows are a sample of the window, so the draws go alone
        return groups(fit, population, fit.equal_draws())
    units = as_units(data, _MOST_UNITS)
    if units.n < data.n:
        warn(
            "arviz-subsample",
            f"The pointwise log-likelihood holds a random {units.n:,} of the {data.n:,} units, "
            "to fit in memory. ArviZ's totals cover those alone; bp.compare covers all.",
        )
    chosen = _thinned(fit.equal_draws(), units.n)
    datasets = groups(fit, population, chosen)
    if data is fit.model.data:
        loglik = fit.model.pointwise(fit, chosen.ravel())(rows_of(units)).loglik
        datasets["log_likelihood"] = _by_unit(loglik, chosen)
    replicates = _replicated(fit.law.take(chosen.ravel()), units, fit.rng(None, "replicates"))
    return datasets | {"posterior_predictive": _by_unit(replicates, chosen), **_observed(rows_of(units))}
