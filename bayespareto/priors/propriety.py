"""Whether a prior and a likelihood make a proper posterior."""

import math

import numpy as np

from ..data.data import refuse, rows_of
from ..errors import InputError
from ..laws.window import is_open_below
from ..likelihood.likelihood import Likelihood
from ..numerics.array import quietly
from .arnold_press import ArnoldPress
from .prior import PARETOS, Prior


def pareto_update(likelihood: Likelihood, prior: Prior) -> tuple[float, float, float]:
    """The shape and rate of alpha's gamma posterior under a Pareto, and the largest scale.

    The new Pareto's likelihood lies within constant factors of the Pareto's, so the two are integrable
    together.
    """
    data, factor = likelihood.data, prior.factor("alpha")
    top = likelihood.fixed.get("scale") or min(likelihood.smallest, prior.bounds["scale"][1])
    if top == math.inf:
        return 0.0, 0.0, top
    shape, rate = (
        (factor.gamma, factor.rate(top)) if isinstance(factor, ArnoldPress) else factor.hyper.values()
    )
    lower, upper = rows_of(data).cut()
    # As alpha falls, an interval's mass falls with it, unless it starts at 0 and the scale can fall too.
    failed, capped = upper < np.inf, data.truncated_above < np.inf
    if isinstance(factor, ArnoldPress):
        failed &= ~is_open_below(lower)
        capped &= ~is_open_below(data.truncated_below)
    failures = data.count[failed].sum() - data.count[capped].sum()
    exposure = data.count @ np.log(np.maximum(lower, top) / np.maximum(data.truncated_below, top))
    return shape + failures, rate + float(exposure), top


def _check_improper(likelihood: Likelihood, prior: Prior) -> None:
    family, data = likelihood.family.name, likelihood.data
    for names, factor in prior.factors.items():
        if factor.proper:
            continue
        opening = f"The prior {factor.text(6)} is improper, and"
        if family not in PARETOS or names[0] != "alpha" or likelihood.structure.varies_by_row:
            raise InputError(
                f"{opening} on {names[0]} of {family} it can leave the posterior improper too. "
                "Use a wide proper "
                "prior, such as the default. Only alpha of pareto and new_pareto takes an improper one."
            )
        shape, rate, top = pareto_update(likelihood, prior)
        if top == math.inf:
            cause = "no value bounds the scale from above"
        elif shape <= 0:
            cause = "too few failures were seen to keep alpha from 0"
        elif rate <= 0:
            cause = "the values are too close to the threshold to keep alpha from infinity"
        elif (
            isinstance(factor, ArnoldPress)
            and not factor.b
            and not data.lower[is_open_below(data.truncated_below)].any()
        ):
            cause = "truncated and left-censored rows cannot keep the scale from 0"
        else:
            continue
        raise InputError(f"{opening} so is the posterior: {cause}. Use a proper prior, such as the default.")


@quietly
def _check_edge(likelihood: Likelihood, prior: Prior) -> None:
    """Refuse values at which the density can be infinite, where no integral absorbs that."""
    edge, data, name = likelihood.at_edge(), likelihood.data, likelihood.free_threshold
    if not name:
        refuse(
            data,
            edge,
            f"lies on the threshold, where the {likelihood.family.name} density is zero or infinite. "
            "Fix scale a little lower, or give the step to which values were rounded as resolution.",
        )
        return
    ties = int(data.count[edge].sum())
    if ties < 2 or prior.bounds[name][1] < likelihood.smallest:
        return
    least = {key: max(prior.bounds[key][0], 1e-100) for key in likelihood.free}
    # Near the smallest value the likelihood goes as (smallest - scale)^(-ties (1 - power)).
    if ties * (1 - likelihood.family.edge_power(*likelihood.ordered(least))) >= 1:
        raise InputError(
            f"{ties} values are tied at the smallest, {likelihood.smallest:g}. "
            f"The {likelihood.family.name} density "
            "can be infinite at its threshold, so the posterior is improper. Give the step to which values "
            f"were rounded as resolution, or put {name} below {likelihood.smallest:g} in fixed."
        )


def check_posterior(likelihood: Likelihood, prior: Prior) -> None:
    """Raise an error unless the posterior is known to be proper."""
    _check_improper(likelihood, prior)
    _check_edge(likelihood, prior)
