"""The alternative priors that a sensitivity analysis tries in place of one prior."""

import dataclasses
import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ..arguments import numbers
from ..errors import InputError
from ..priors.marginal import OPEN, Marginal, marginal
from ..priors.parse import Factor

Factors = Mapping[str, Factor]
Sweep = Mapping[str, Sequence[float]]
STRETCHES = {"wider": 2.0, "narrower": 0.7}
"""Multiples of every prior's standard deviation."""
_SHIFTS = {"lower": -1.0, "higher": 1.0}
"""In standard deviations of one parameter's prior."""
_ONE_SD_EITHER_WAY = [0.158655, 0.841345]


def _with(factor: Marginal, **hyper: float) -> Marginal:
    return dataclasses.replace(factor, hyper={**factor.hyper, **hyper})


def _moved(factor: Marginal, shift: float, stretch: float, domain: tuple[float, float]) -> Marginal:
    """A log-normal, or for a real parameter a normal, placed by the centre and spread of a prior."""
    if factor.joint:
        return _with(factor, sigma=stretch * factor.hyper["sigma"])
    if factor.law == "Beta" and domain == (0, 1):
        a, b = factor.hyper["alpha"], factor.hyper["beta"]
        sd_of_log_odds = math.sqrt(1 / a + 1 / b)
        tilt = math.exp(shift * sd_of_log_odds / 2)
        return _with(factor, alpha=round(a * tilt / stretch, 4), beta=round(b / tilt / stretch, 4))
    if factor.law == "Gamma" and factor.reparameterization and factor.reparameterization.kind == "hazard":
        # With no failure only its power near 0 matters. Twice as wide as flat is Jeffreys' prior.
        shape = factor.hyper["alpha"]
        return _with(factor, alpha=float(f"{shape * math.exp(shift / math.sqrt(shape)) / stretch:.4g}"))
    ends = factor.quantile(_ONE_SD_EITHER_WAY)
    is_positive = factor.support[0] >= 0
    low, high = np.log(np.maximum(ends, 1e-30)) if is_positive else ends
    decimals = 6 - min(math.floor(math.log10(high - low)), 0)
    hyper = {
        "mu": round((low + high) / 2 + shift * (high - low) / 2, decimals),
        "sigma": float(f"{stretch * (high - low) / 2:.5g}"),
    }
    if is_positive:
        moved = marginal("LogNormal", hyper, OPEN if domain == (0, math.inf) else domain)
    else:
        moved = marginal("Normal", hyper, (factor.support[0], domain[1]))
    return dataclasses.replace(moved, reparameterization=factor.reparameterization)


def _one_moved(prior: Any, name: str, shift: float) -> dict[str, Marginal]:
    """A prior moved by some of its standard deviations, and any correlated with it by as much as follows."""
    if name not in prior.joint:
        return {name: _moved(prior.movable[name], shift, 1, prior.domain(name))}
    cholesky = np.linalg.inv(prior.whitening)
    row = cholesky[prior.joint.index(name)]
    moves = shift * cholesky @ row / np.linalg.norm(row)
    return {
        slope: _with(prior.marginals[slope], mu=prior.marginals[slope].hyper["mu"] + float(move))
        for slope, move in zip(prior.joint, moves)
    }


def usual_priors(prior: Any, completed: Callable[[Factors | None], Any]) -> dict[str, Factors]:
    """The default prior, all priors wider and narrower, and each parameter's moved either way.

    `completed` makes a whole prior of some factors, or the default one of None.
    """
    default = completed(None)
    # An improper or a joint prior has no centre and spread to move, so the default is moved in its place.
    base = default.movable | prior.movable
    if not base:
        return {}
    whole = completed(base)
    priors: dict[str, Factors] = {} if default == prior else {"default": default.marginals}
    for label, stretch in STRETCHES.items():
        priors[label] = {
            name: _moved(factor, 0, stretch, whole.domain(name)) for name, factor in base.items()
        }
    for name, (label, shift) in itertools.product(base, _SHIFTS.items()):
        priors[f"{name} {label}"] = base | _one_moved(whole, name, shift)
    return priors


def steps_of(sweep: Sweep) -> Iterator[tuple[str, str, float]]:
    """The label, the key and the value of each prior in a sweep."""
    for key, values in sweep.items():
        for value in numbers(values, key).ravel().tolist():
            yield f"{key}={value:.10g}", str(key), value


def swept(prior: Any, key: str, value: float) -> Factors:
    """A prior with the argument that `key` names, as in "alpha.sigma", set to a value."""
    given, _, argument = key.rpartition(".")
    name = prior.names.get(given)
    if not (name and argument):
        raise InputError(
            f'"{key}" is neither. sweep names a parameter and an argument of its prior, '
            f'as in {{"{next(iter(prior.names))}.sigma": [0.5, 1, 2]}}.'
        )
    return prior.updated({name: prior.factor(name).replace(argument, value)})
