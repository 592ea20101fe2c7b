"""The other priors that a sensitivity analysis tries."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..errors import InputError
from ..families.quantities import numbers
from ..families.regressed import by_name
from ..inference.posterior import Posterior
from ..priors.arnold_press import ArnoldPress
from ..priors.marginal import Marginal, marginal
from ..priors.parse import Factor
from ..priors.prior import Prior, given_factors, prior_of

Factors = dict[str, Factor]


def over(post: Posterior, prior: Any) -> Factors:
    """A user's prior, with the posterior's own for the parameters that it leaves out."""
    given = given_factors(post._law._family, post.fixed, prior)
    own = {name: post._target.prior.factor(name) for name in post.parameters}
    joint = any(isinstance(factor, ArnoldPress) for factor in (*given.values(), *own.values()))
    return given if joint and given else own | given


def _with(factor: Marginal, **hyper: float) -> Marginal:
    return dataclasses.replace(factor, hyper={**factor.hyper, **hyper})


def _moved(factor: Marginal, shift: float, stretch: float) -> Marginal:
    """A log-normal, or for a real parameter a normal, placed by the centre and spread of a prior."""
    if factor.joint:
        return _with(factor, sigma=stretch * factor.hyper["sigma"])
    ends, positive = factor.quantile([0.158655, 0.841345]), factor.support[0] >= 0
    low, high = np.log(np.maximum(ends, 1e-30)) if positive else ends
    hyper = {
        "mu": round(
            (low + high) / 2 + shift * (high - low) / 2, 6 - min(math.floor(math.log10(high - low)), 0)
        ),
        "sigma": float(f"{stretch * (high - low) / 2:.5g}"),
    }
    law = (
        marginal("LogNormal", hyper) if positive else marginal("Normal", hyper, (factor.support[0], math.inf))
    )
    return dataclasses.replace(law, anchor=factor.anchor)


def _one_moved(prior: Prior, name: str, shift: float) -> dict[str, Marginal]:
    """A prior moved by some of its standard deviations, and any correlated with it by as much as follows."""
    if name not in prior.joint:
        return {name: _moved(prior.marginals[name], shift, 1)}
    root = np.linalg.inv(prior.whitening)
    own = root[prior.joint.index(name)]
    moves = shift * root @ own / np.linalg.norm(own)
    factors = {other: prior.marginals[other] for other in prior.joint}
    return {
        other: _with(f, mu=f.hyper["mu"] + float(move)) for (other, f), move in zip(factors.items(), moves)
    }


def telling(post: Posterior) -> dict[str, Factors]:
    """Priors 2 and 0.7 times as wide, and each parameter's moved by one standard deviation either way."""
    default, own = prior_of(post._target.likelihood, None), post._target.prior
    base = {name: own.marginals.get(name, default.marginals[name]) for name in post.parameters}
    whole = prior_of(post._target.likelihood, base)
    found: dict[str, Any] = (
        {} if default == own else {"default": {name: default.factor(name) for name in base}}
    )
    found |= {
        label: {name: _moved(f, 0, stretch) for name, f in base.items()}
        for label, stretch in (("wider", 2), ("narrower", 0.7))
    }
    for name in base:
        found |= {
            f"{name} {label}": base | _one_moved(whole, name, shift)
            for label, shift in (("lower", -1), ("higher", 1))
        }
    return found


def swept(post: Posterior, sweep: Mapping[str, Sequence[float]]) -> dict[str, Factors]:
    """The posterior's own prior, with one argument set to each of some values."""
    example = (
        "sweep names a parameter and an argument of its prior, "
        f'as in {{"{post.parameters[0]}.sigma": [0.5, 1, 2]}}.'
    )
    if not isinstance(sweep, Mapping):
        raise InputError(example)
    found = {}
    for key, values in sweep.items():
        name, _, argument = str(key).rpartition(".")
        name = by_name(post._law._family, zip(post.parameters, post.parameters)).get(name, "")
        if not (name and argument):
            raise InputError(f'"{key}" is neither. {example}')
        factor = post._target.prior.factor(name)
        for value in numbers(values, key).ravel().tolist():
            found[f"{key}={value:.10g}"] = over(post, {name: factor.replace(argument, value)})
    return found
