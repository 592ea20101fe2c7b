"""The default priors. docs/priors.md gives their reasons, and docs/validation.md their coverage.

Where the data show most of their distribution, the scale lies near them. Where few units fail, or truncation
hides much, it can lie many orders of magnitude away, and a prior that holds it near the data distorts the
shape instead. The prior is then on something that the data do show, from which the scale follows: the
quantile at the median failure, or the cumulative hazard there.
"""

import dataclasses
import math

import numpy as np

from ..data.data import rows_of
from ..data.glimpse import Glimpse, glimpse
from ..laws.parameters import Centre, Delay, Parameter, Scale, Shape, TailIndex, Threshold
from ..laws.reparameterization import Reparameterization, has_closed_quantile, has_true_scale
from ..likelihood.likelihood import Likelihood
from .marginal import Marginal, marginal
from .no_failures import without_failures
from .parse import as_factor


def _parsed(text: str, parameter: Parameter) -> Marginal:
    factor = as_factor(text, parameter.name)
    assert isinstance(factor, Marginal)
    return factor


def _usual_prior(parameter: Parameter, typical: float) -> Marginal:
    return _parsed(parameter.default_prior(typical), parameter)


def _near_the_data(likelihood: Likelihood, middle: float) -> dict[str, Marginal]:
    """Each parameter's own default, with a scale placed by the lengths that it stretches."""
    family, rows = likelihood.family, rows_of(likelihood.informative)
    length = middle - likelihood.start
    if family.find(Centre):
        length = rows.spread
    elif family.find(Delay) in likelihood.free and middle > likelihood.smallest:
        length = middle - likelihood.smallest

    def default(parameter: Parameter) -> Marginal:
        if isinstance(parameter, Centre):
            return marginal("Normal", {"mu": middle, "sigma": 10 * length})
        if isinstance(parameter, Delay):
            return _usual_prior(parameter, middle)
        stated = likelihood.constraints.default_prior(parameter, rows, likelihood.fixed)
        return _parsed(stated, parameter) if stated else _usual_prior(parameter, length)

    return {name: default(family.parameter(name)) for name in likelihood.free}


def _on_quantile(seen: Glimpse) -> Marginal:
    """Wide and apart from the shape, it is near the prior whose intervals have exact coverage.

    Five failures of a heavy shape leave the quantile's logarithm uncertain by 2 or 3, so it is far wider.
    """
    assert seen.hazard is not None
    prior = marginal("LogNormal", {"mu": math.log(seen.middle), "sigma": 6.0})
    return dataclasses.replace(
        prior, reparameterization=Reparameterization("quantile", -math.expm1(-seen.hazard))
    )


def _on_hazard(seen: Glimpse, has_covariates: bool) -> Marginal:
    """A late start hides hazard that came before, and an early end hides units that were at risk."""
    assert seen.hazard is not None
    shift, spread = 0.0, 2.0  # of the log of the cumulative hazard
    if seen.starts_late and not seen.ends_early:
        shift = 1.0
        spread = 2.0 if seen.few_fail else 1.5
    elif seen.ends_early and not seen.starts_late:
        shift, spread = -1.0, 3.0
    if has_covariates and seen.few_fail:
        spread = 4.0  # the failures may all come from covariate values far from the average
    prior = marginal("LogNormal", {"mu": math.log(seen.hazard) + shift, "sigma": spread})
    return dataclasses.replace(prior, reparameterization=Reparameterization("hazard", seen.middle))


def default_priors(likelihood: Likelihood) -> dict[str, Marginal]:
    """The default prior of each free parameter."""
    family = likelihood.family
    start, shift = likelihood.start, family.find(Delay)
    seen, scale = glimpse(likelihood.informative, start), family.find(Scale)
    priors = _near_the_data(likelihood, seen.middle)
    data = likelihood.informative
    if np.all(data.upper == np.inf) and np.any(data.lower > np.maximum(data.truncated_below, start)):
        return priors | without_failures(likelihood, priors)
    if (
        seen.hazard is None
        or scale not in priors
        or family.find(Threshold) != shift
        or not has_true_scale(family)
    ):
        return priors
    # Truncation and covariates leave it uncertain which quantile the median failure is.
    is_known_rank = seen.few_fail and not (
        seen.starts_late or seen.ends_early or likelihood.structure.varies_by_row or start or shift
    )
    if is_known_rank and has_closed_quantile(family):
        priors[scale] = _on_quantile(seen)
    else:
        priors[scale] = _on_hazard(seen, likelihood.structure.varies_by_row)
    # So few data say little of the shape. Shapes that trade off need a tighter prior than a lone one.
    shapes = [parameter for parameter in family.parameters if isinstance(parameter, Shape | TailIndex)]
    for shape in (shape for shape in shapes if shape.name in priors):
        # A lone shape that sets how the cdf starts is the Weibull's, as far as the first failures can tell.
        if len(shapes) == 1 and (
            isinstance(shape, Shape) or (hasattr(family, "edge_power") and seen.few_fail)
        ):
            centre = math.log(shape.centre) if isinstance(shape, Shape) else 0.0
            priors[shape.name] = marginal("LogNormal", {"mu": centre, "sigma": max(shape.spread, 2.0)})
        elif isinstance(shape, Shape):
            priors[shape.name] = priors[shape.name].replace("sigma", max(shape.spread, 1.5))
    return priors


def first_release_priors(likelihood: Likelihood) -> dict[str, Marginal]:
    """The defaults of the first release, under which a study that it began is finished."""
    family, typical = likelihood.family, rows_of(likelihood.data).typical
    return {name: _usual_prior(family.parameter(name), typical) for name in likelihood.free}
