"""A posterior as the groups of xarray data that ArviZ reads."""

import contextlib
import math
from collections.abc import Mapping

import numpy as np
import xarray as xr

from .._version import __version__
from ..averaging.model import AverageModel
from ..data.data import Data, as_units, rows_of
from ..data.replicate import replicator
from ..data.rows import Rows
from ..errors import InputError
from ..fitting.model import Fit
from ..fitting.pymc_model import PymcModel
from ..fitting.system import SystemModel
from ..laws.effects import exported_name
from ..laws.law import Law
from ..likelihood.terms import pointwise
from ..notices import warn
from ..numerics.array import Array, Cells, Ints
from ..priors.pymc_prior import LOG_PRIOR

_MOST_UNITS = 5000
"""It depends on nothing else, so that all fits to some data keep the same units, and can be compared."""
_MOST_CELLS = 25_000_000
_LIBRARY = {"inference_library": "bayespareto", "inference_library_version": __version__}


def _by_draw(variables: Mapping[str, Cells], **attrs: str) -> xr.Dataset:
    shape = next(iter(variables.values())).shape
    dims = ("chain", "draw", "unit")[: len(shape)]
    coords = {dim: np.arange(size) for dim, size in zip(dims, shape)}
    return xr.Dataset({name: (dims, values) for name, values in variables.items()}, coords, attrs)


def _own_posterior(fit: Fit, chosen: Ints) -> tuple[xr.Dataset, dict[str, Array]]:
    assert isinstance(fit.model, PymcModel)
    posterior = xr.Dataset(
        coords={"chain": np.arange(len(chosen)), "draw": np.arange(chosen.shape[1])}, attrs=_LIBRARY
    )
    for own in (*fit.model.free, *fit.model.derived):
        dims = ("chain", "draw", *map(exported_name, own.dims))
        posterior[exported_name(own.name)] = dims, fit.variables[own.name][chosen]
        for dim, labels in zip(dims[2:], own.dims.values()):
            is_numbered = list(labels) == list(map(str, range(len(labels))))
            posterior.coords[dim] = np.arange(len(labels)) if is_numbered else list(labels)
    return posterior, {
        key: draws[chosen] for key, draws in fit.sample.values.items() if key.startswith(LOG_PRIOR)
    }


def _family_posterior(fit: Fit, chosen: Ints) -> tuple[xr.Dataset, dict[str, Array]]:
    values = {name: fit.named[name][chosen] for name in (*fit.model.bounds, *fit.reported)}
    posterior = _by_draw(
        {exported_name(name): draws for name, draws in values.items()},
        **_LIBRARY,
    )
    for grouping in fit.law.structure.groupings:
        name, dimension = grouping.exported
        standardized_effects = np.stack(
            [fit.named[offset][chosen] for offset in grouping.standardized_effects], axis=-1
        )
        posterior[name] = ("chain", "draw", dimension), standardized_effects
        posterior.coords[dimension] = list(grouping.levels)
    return posterior, values


def groups(fit: Fit, chosen: Ints) -> dict[str, xr.Dataset]:
    """The groups that cost little: the draws, their log-prior, and the statistics of NUTS."""
    if isinstance(fit.model, AverageModel):
        return {
            "posterior": _by_draw(
                {name: draws[chosen] for name, draws in fit.model.exported(fit).items()}, **_LIBRARY
            )
        }
    if isinstance(fit.model, SystemModel):
        named = {name: fit.named[name] for name in fit.model.bounds} | {
            "quantile(0.1)": fit.law.at(fit.law.structure.typical_covariates()).quantile(0.1)
        }
        return {
            "posterior": _by_draw(
                {exported_name(name): draws[chosen] for name, draws in named.items()}, **_LIBRARY
            )
        }
    posterior, values = (
        _own_posterior(fit, chosen) if isinstance(fit.model, PymcModel) else _family_posterior(fit, chosen)
    )
    terms = fit.model.prior.terms(values)
    datasets = {
        "posterior": posterior,
        "log_prior": _by_draw({exported_name("_and_".join(names)): term for names, term in terms.items()}),
    }
    if fit.sample.stats:
        datasets["sample_stats"] = _by_draw(
            {name: stat.ravel()[chosen] for name, stat in fit.sample.stats.items()}
        )
    return datasets


def _replicated(law: Law, units: Data, rng: np.random.Generator) -> Array:
    """What a repeat of the test would record at each draw, censoring included, so that like meets like."""
    draw, recorded = replicator(units, law.family), np.full((*law.shape, units.n), np.nan)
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


def _without_a_family(fit: Fit) -> dict[str, xr.Dataset]:
    """The log-likelihood of each row comes from the model, if that is at hand and has rows."""
    chosen = fit.equal_draws()
    if not isinstance(fit.model, PymcModel):
        return groups(fit, chosen)
    try:
        rows = fit.model.observed_rows()
        chosen = chosen[:, :: math.ceil(chosen.size * rows.count.size / _MOST_CELLS)]
        terms = fit.model.pointwise({name: draws[chosen.ravel()] for name, draws in fit.variables.items()})
    except InputError:
        return groups(fit, chosen)
    return groups(fit, chosen) | {
        "log_likelihood": _by_draw({"value": (terms * rows.count).reshape(*chosen.shape, -1)}),
        **_observed(rows),
    }


def all_groups(fit: Fit) -> dict[str, xr.Dataset]:
    """The same, with the observed units, the log-likelihood of each, and their replicates."""
    if not fit.has_rows:
        return _without_a_family(fit)
    data, chosen = fit.model.data, fit.equal_draws()
    units = as_units(data, _MOST_UNITS)
    if units.n < data.n:
        warn(
            "arviz-subsample",
            f"The pointwise log-likelihood holds a random {units.n:,} of the {data.n:,} units, "
            "to fit in memory. ArviZ's totals cover those alone; bp.compare covers all.",
        )
    chosen = chosen[:, :: math.ceil(chosen.size * units.n / _MOST_CELLS)]
    law = fit.law.take(chosen.ravel())
    loglik, replicates = (
        pointwise(law.family, units, *law.values),
        _replicated(law, units, fit.rng(None, "replicates")),
    )
    return groups(fit, chosen) | {
        "log_likelihood": _by_draw({"value": loglik.reshape(*chosen.shape, -1)}),
        "posterior_predictive": _by_draw({"value": replicates.reshape(*chosen.shape, -1)}),
        **_observed(rows_of(units)),
    }
