"""Confidence intervals for a parameter or a function of the parameters, by any of four methods."""

import math
from collections.abc import Callable, Mapping

import numpy as np
from scipy.special import chdtri

from ..data.data import Data, rows_of
from ..errors import InputError, listing, unknown
from ..laws.distribution import as_distribution, call_with
from ..laws.law import Law
from ..laws.parameters import Delay, Share
from ..laws.truncated import truncated
from ..laws.window import Window
from ..notices import held_back, warn
from ..numerics.array import Array, Numeric, quietly
from ..papers.saadati_nik_pivot import exact_interval
from . import information, no_failures, wald
from .bootstrap import bootstrap
from .maximum import Maximum
from .profile import Quantity, profile_interval, widened
from .recipe import MAXIMIZERS, Recipe
from .search import search_bounds

INTERVALS = ("profile", "wald", "bootstrap", "exact")
Asked = str | Callable[..., object]
"""A parameter's name, or a function of the parameters or of the distribution."""


@quietly
def _value(found: Maximum, asked: Asked, window: Window | None = None) -> float:
    """The estimate of a quantity. Given the data's `window`, it warns of an extrapolation beyond that."""
    if isinstance(asked, str):
        return found.params[asked]
    params = {name: found.params[name] for name in found.likelihood.family.names}
    value = call_with(asked, params, as_distribution(found.law, window))
    if np.ndim(value):
        raise InputError("The function must return one number. Ask for one point at a time.")
    return float(value)


def _batched(found: Maximum, asked: Asked, bounds: tuple[str, ...]) -> Quantity:
    """A quantity as a function of a batch of the parameters, with any estimated `bounds` held."""
    likelihood = found.likelihood
    window = found.params.get("lower", -math.inf), found.params.get("upper", math.inf)

    def quantity(values: Mapping[str, Numeric]) -> Array:
        if isinstance(asked, str):
            return values[asked]
        law = likelihood.law(values)
        whole = Law(truncated(law.family), (*law.values, *window)) if bounds else law
        return call_with(asked, law.params, as_distribution(whole))

    return quantity


def _threshold_at_minimum(found: Maximum) -> str | None:
    """The threshold, if it follows the smallest value. A shift may instead have an interior maximum."""
    name = found.likelihood.free_threshold
    is_shift = name == found.likelihood.family.find(Delay)
    return None if is_shift and not found.on_bound.get(name or "") else name


def _by_profile(recipe: Recipe, found: Maximum, asked: Asked, prob: float) -> tuple[float, float]:
    if recipe.method not in MAXIMIZERS or found.status == "not_converged":
        raise InputError('A profile interval needs the maximum likelihood estimate. Use method="bootstrap".')
    likelihood = found.likelihood
    value = _value(found, asked)
    if likelihood.free_knot:
        raise InputError(
            f"The likelihood jumps as {likelihood.free_knot} moves, so its profile has no known cut-off. "
            f'Use bp.fit or method="bootstrap", or give {likelihood.free_knot} in fixed.'
        )
    name = _threshold_at_minimum(found) or ""
    degrees = 1
    profiled = likelihood.fixing({name: found.on_bound[name]}) if name in found.on_bound else likelihood
    if name in found.on_bound and hasattr(recipe.family, "edge_power"):
        if asked == name or not profiled.free:
            raise InputError(
                f'{name} was set to the smallest value, and has no profile. Use bp.fit, or method="spacing".'
            )
        if callable(asked):
            warn(
                "threshold-interval",
                f"The interval takes {name} as known, so it is too narrow for values near it. Use bp.fit.",
            )
        likelihood = profiled
    elif name in found.on_bound and (asked == name or callable(asked)):
        # Where the density jumps at a threshold, twice the fall in log-likelihood has two degrees of freedom.
        degrees = 2
        profiled = likelihood
    cutoff = found.loglik - chdtri(degrees, 1 - prob) / 2
    if asked == name and degrees == 2:
        return widened(likelihood, name, value, -1, cutoff), value
    with held_back():  # the search tries extreme parameters, of which the interval says nothing
        ends = profile_interval(profiled, _batched(found, asked, recipe.bounds), cutoff)
    if math.isnan(ends[0]):
        raise InputError(
            f'The maximum lies too far out at its limit for a profile. Estimate "{found.limit}" itself.'
        )
    least = search_bounds(likelihood).get(str(asked), (-math.inf,))[0]
    lower = float(max(np.fmin(ends[0], value), least))
    upper = float(np.fmax(ends[1], value))
    if not isinstance(asked, str):
        return lower, upper
    parameter = recipe.family.parameter(asked)
    if isinstance(parameter, Share | Delay) or likelihood.has_spike():
        largest = likelihood.smallest if asked == likelihood.free_threshold else parameter.upper
        return lower, min(upper, largest)
    if parameter.lower == 0:
        return widened(likelihood, asked, lower, -1, cutoff), widened(likelihood, asked, upper, 1, cutoff)
    return lower, upper


def _by_wald(recipe: Recipe, found: Maximum, asked: Asked, prob: float) -> tuple[float, float]:
    quantity = _batched(found, asked, recipe.bounds)
    with held_back():  # the function's warnings were issued at the estimate
        error = float(information.standard_errors(found, quantity))
        value = _value(found, asked)
    if not math.isfinite(error):
        raise InputError('The quantity is not finite and smooth at the estimate. Use method="profile".')
    if not isinstance(asked, str):
        return wald.derived(found, quantity, value, error, prob)
    lower, upper = wald.plain(value, error, prob)
    parameter = recipe.family.parameter(asked)
    if lower < parameter.lower or upper > parameter.upper:
        warn(
            "wald-below-zero",
            f"The Wald interval of {asked} reaches {'below 0' if lower < parameter.lower else 'above 1'}, so "
            'the likelihood is far from normal. Use method="profile".',
        )
    return lower, upper


@quietly
def _without_failures(found: Maximum, asked: Asked, prob: float) -> tuple[float, float]:
    """The range of a quantity over the scales that are not ruled out. It is exact, with equal tails."""
    likelihood = found.likelihood
    scales = no_failures.scales_from(no_failures.least_scale(likelihood, (1 + prob) / 2))
    with held_back():
        values = _batched(found, asked, ())({**likelihood.fixed, likelihood.free[0]: scales})
        values = np.append(values, _value(found, asked))
    return float(np.nanmin(values)), float(np.nanmax(values))


@quietly
def _by_bootstrap(
    recipe: Recipe, data: Data, found: Maximum, asked: Asked, prob: float, replicates: int, seed: int | None
) -> tuple[float, float]:
    values = bootstrap(recipe, data, found, lambda _, refit: _value(refit, asked), replicates, seed)
    if np.isnan(values).any():
        raise InputError(
            f"The function is undefined for {np.isnan(values).sum()} bootstrap estimates, such as those at a "
            "limit. Write it as a function of the distribution: lambda d: ..."
        )
    rank = max(math.floor((len(values) + 1) * (1 - prob) / 2 + 1e-9), 1)
    lower, upper = np.sort(values)[[rank - 1, -rank]]
    if asked in (*recipe.bounds, _threshold_at_minimum(found)):
        # An extreme errs to one side only, so its percentiles are reflected about it.
        value = _value(found, asked)
        lower, upper = value * (value / upper), value * (value / lower)
    elif callable(asked) and _threshold_at_minimum(found) in found.on_bound:
        warn(
            "threshold-interval",
            "An estimated threshold errs upward, so the interval is biased for values near it. "
            'Use method="profile".',
        )
    return float(lower), float(upper)


def _check_free_of_random_effects(found: Maximum, asked: Asked) -> None:
    """A random effect is no parameter of the likelihood, so no confidence interval allows for it."""
    moved = {name: found.params[name] + 1 for name in found.likelihood.standardized_effects}
    if not moved:
        return
    with held_back():
        values = [_value(fit, asked) for fit in (found, found.with_effects(moved))]
    if not np.isclose(values[0], values[1], rtol=1e-12, atol=0, equal_nan=True):
        raise InputError(
            "A confidence interval would leave out the uncertainty in that group's own effect. Use bp.fit, "
            "or give None as the group, for one whose random effect is 0."
        )


def interval_of(
    recipe: Recipe,
    data: Data,
    found: Maximum,
    asked: Asked,
    prob: float,
    method: str,
    replicates: int,
    seed: int | None,
) -> tuple[float, float]:
    estimated = (*found.likelihood.free, *recipe.bounds)
    if not estimated or asked in tuple(found.likelihood.fixed):
        raise InputError("A fixed parameter has no interval. Ask for one that was estimated.")
    if not (isinstance(asked, str) or callable(asked)):
        raise InputError(
            f"The first argument of interval takes {listing(estimated, 'or')}, or a function such as "
            "lambda d: d.sf(100)."
        )
    if isinstance(asked, str) and asked not in estimated:
        raise unknown("parameter", asked, estimated)
    _value(found, asked, rows_of(data).shared_truncation)
    _check_free_of_random_effects(found, asked)
    if no_failures.has_only_a_scale(found.likelihood) and method != "bootstrap":
        return _without_failures(found, asked, prob)
    if method == "bootstrap":
        return _by_bootstrap(recipe, data, found, asked, prob, replicates, seed)
    if asked in recipe.bounds:
        raise InputError(
            f'{asked} is an extreme of the sample, and has no {method} interval. Use method="bootstrap".'
        )
    if method == "exact":
        return exact_interval(found.likelihood, asked, prob)
    return (_by_wald if method == "wald" else _by_profile)(recipe, found, asked, prob)
