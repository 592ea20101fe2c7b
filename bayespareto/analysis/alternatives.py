"""The other priors that a sensitivity analysis tries."""

import dataclasses
import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..arguments import numbers
from ..errors import InputError
from ..fitting.model import Model
from ..priors.marginal import OPEN, Marginal, marginal
from ..priors.parse import Factor

Factors = Mapping[str, Factor]
_STRETCHES = {"wider": 2.0, "narrower": 0.7}
_SHIFTS = {"lower": -1.0, "higher": 1.0}
"""In standard deviations of the prior."""


def _with(factor: Marginal, **hyper: float) -> Marginal:
    return dataclasses.replace(factor, hyper={**factor.hyper, **hyper})


def _moved(factor: Marginal, shift: float, stretch: float, domain: tuple[float, float]) -> Marginal:
    """A log-normal, or for a real parameter a normal, placed by the centre and spread of a prior."""
    if factor.joint:
        return _with(factor, sigma=stretch * factor.hyper["sigma"])
    if factor.law == "Beta" and domain == (0, 1):
        a, b = factor.hyper["alpha"], factor.hyper["beta"]
        tilt = math.exp(shift * math.sqrt(1 / a + 1 / b) / 2)  # that root is the sd of the log-odds
        return _with(factor, alpha=round(a * tilt / stretch, 4), beta=round(b / tilt / stretch, 4))
    if factor.law == "Gamma" and factor.reparameterization and factor.reparameterization.kind == "hazard":
        # With no failure only its power near 0 matters. Twice as wide as flat is Jeffreys' prior.
        shape = factor.hyper["alpha"]
        return _with(factor, alpha=float(f"{shape * math.exp(shift / math.sqrt(shape)) / stretch:.4g}"))
    ends, positive = factor.quantile([0.158655, 0.841345]), factor.support[0] >= 0
    low, high = np.log(np.maximum(ends, 1e-30)) if positive else ends
    hyper = {
        "mu": round(
            (low + high) / 2 + shift * (high - low) / 2, 6 - min(math.floor(math.log10(high - low)), 0)
        ),
        "sigma": float(f"{stretch * (high - low) / 2:.5g}"),
    }
    if positive:
        law = marginal("LogNormal", hyper, OPEN if domain == (0, math.inf) else domain)
    else:
        law = marginal("Normal", hyper, (factor.support[0], domain[1]))
    return dataclasses.replace(law, reparameterization=factor.reparameterization)


def _one_moved(prior: Any, name: str, shift: float) -> dict[str, Marginal]:
    """A prior moved by some of its standard deviations, and any correlated with it by as much as follows."""
    if name not in prior.joint:
        return {name: _moved(prior.movable[name], shift, 1, prior.domain(name))}
    root = np.linalg.inv(prior.whitening)
    own = root[prior.joint.index(name)]
    moves = shift * root @ own / np.linalg.norm(own)
    factors = {other: prior.marginals[other] for other in prior.joint}
    return {
        other: _with(f, mu=f.hyper["mu"] + float(move)) for (other, f), move in zip(factors.items(), moves)
    }


def alternative_priors(model: Model) -> dict[str, Factors]:
    """The default prior, all priors wider and narrower, and each parameter's moved either way."""
    default = model.under(None).prior
    # An improper or a joint prior has no centre and spread to move, so the default stands in for it.
    base = default.movable | model.prior.movable
    if not base:
        return {}
    whole = model.under(base).prior
    priors: dict[str, Factors] = {} if default == model.prior else {"default": default.marginals}
    for label, stretch in _STRETCHES.items():
        priors[label] = {
            name: _moved(factor, 0, stretch, whole.domain(name)) for name, factor in base.items()
        }
    for name, (label, shift) in itertools.product(base, _SHIFTS.items()):
        priors[f"{name} {label}"] = base | _one_moved(whole, name, shift)
    return priors


def swept(model: Model, sweep: Mapping[str, Sequence[float]]) -> dict[str, Factors]:
    """The model's own prior, with one argument set to each of some values."""
    names = model.prior.names
    example = (
        "sweep names a parameter and an argument of its prior, "
        f'as in {{"{next(iter(names))}.sigma": [0.5, 1, 2]}}.'
    )
    if not isinstance(sweep, Mapping):
        raise InputError(example)
    priors: dict[str, Factors] = {}
    for key, values in sweep.items():
        given, _, argument = str(key).rpartition(".")
        name = names.get(given)
        if not (name and argument):
            raise InputError(f'"{key}" is neither. {example}')
        for value in numbers(values, key).ravel().tolist():
            changed = model.prior.factor(name).replace(argument, value)
            priors[f"{key}={value:.10g}"] = model.prior.updated({name: changed})
    return priors
