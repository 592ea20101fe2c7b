"""An estimator's sampling distribution, in the form in which ArviZ holds a posterior."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._version import __version__
from ..errors import InputError, listing
from ..laws.effects import exported_name
from ..notices import warn
from ..numerics.array import Array

_CHAINS = 4


def _finite(draws: Mapping[str, Array]) -> tuple[dict[str, Array], float]:
    """ArviZ cannot hold infinity, so it becomes the furthest finite draw. The number is the share of such."""
    ran_off = {name: ~np.isfinite(values) for name, values in draws.items() if not np.isfinite(values).all()}
    if never := [name for name, off in ran_off.items() if off.all()]:
        raise InputError(
            f"{listing(never)} ran off to a limit in every bootstrap sample. Estimate the limit's family "
            "instead."
        )
    share = float(np.mean(np.any(list(ran_off.values()), axis=0))) if ran_off else 0.0
    if share:
        warn(
            "replicates-at-limit",
            f"In {share:.1%} of the bootstrap samples {listing(ran_off, 'or')} is infinite, and was set to "
            "its furthest finite value. An interval that reaches that value has no end.",
        )
    finite = {name: values[np.isfinite(values)] for name, values in draws.items()}
    return {name: np.clip(draws[name], finite[name].min(), finite[name].max()) for name in draws}, share


def as_arviz(draws: Mapping[str, Array], estimator: str, method: str) -> Any:
    import xarray

    from ..arviz_versions import container

    finite, share = _finite(draws)
    size = len(next(iter(finite.values())))
    chains = 1 if size % _CHAINS else _CHAINS
    attrs = {
        "description": f"Not a posterior: the sampling distribution of {estimator}, by {method}.",
        "is_posterior": 0,
        "estimator": estimator,
        "method": method,
        "share_infinite": share,
        "inference_library": "bayespareto",
        "inference_library_version": __version__,
    }
    variables = {
        exported_name(name): (("chain", "draw"), finite[name].reshape(chains, -1)) for name in finite
    }
    coords = {"chain": np.arange(chains), "draw": np.arange(size // chains)}
    whole = container({"posterior": xarray.Dataset(variables, coords, attrs)})
    whole.attrs.update(attrs)
    return whole
