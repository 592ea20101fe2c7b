"""The EM algorithm for the generalized Pareto mixture: Kayid (2021), eqs. 25 to 31.

A latent variable says which of the two components each unit came from. The paper's β is `scale`. Its
eqs. 20 to 24 are the case without censoring.
"""

import dataclasses
from collections.abc import Mapping

import numpy as np
from scipy.special import expit

from ..data.data import Data
from ..families.lomax import Lomax
from ..families.pareto_mixture import ParetoMixture
from ..likelihood.likelihood import Likelihood
from ..likelihood.space import space_of
from ..likelihood.terms import LikelihoodTerm, pointwise
from ..numerics.array import Array, Numeric, quietly
from ..numerics.ascent import newton_ascent

_FIRST = Lomax()
_SECOND = ParetoMixture()  # at gamma = 0


@quietly
def membership(data: Data, alpha: Numeric, gamma: Numeric, scale: Numeric) -> Array:
    """The membership probability of each row in the first component: eq. 26."""
    first = pointwise(_FIRST, data, alpha, scale)
    second = pointwise(_SECOND, data, alpha, 0.0, scale)
    return expit(np.log(gamma) + first - second)[0]


def _weighted(terms: tuple[LikelihoodTerm, ...], log_odds: list[Array]) -> tuple[LikelihoodTerm, ...]:
    """The rows, each weighted by its membership probability."""
    weights = [term.weights * expit(odds) for term, odds in zip(terms, log_odds)]
    return tuple(
        LikelihoodTerm(term.kind, w[w > 0], (term.points[0][w > 0],))
        for term, w in zip(terms, weights)
        if w.any()
    )


def _e_step(likelihood: Likelihood, values: Mapping[str, Numeric]) -> tuple[Likelihood, Likelihood]:
    """The weighted log-likelihoods of the two components, whose sum is Q₁: eqs. 26 and 28."""
    alpha, gamma, scale = likelihood.ordered(values)
    log_odds = [
        np.log(gamma) + term.values(_FIRST, alpha, scale) - term.values(_SECOND, alpha, 0.0, scale)
        for term in likelihood.terms
    ]
    in_first = _weighted(likelihood.terms, log_odds)
    in_second = _weighted(likelihood.terms, [-odds for odds in log_odds])
    return (
        dataclasses.replace(likelihood, family=_FIRST, terms=in_first),
        dataclasses.replace(likelihood.fixing({"gamma": 0.0}), terms=in_second),
    )


def step(likelihood: Likelihood, values: Mapping[str, Numeric]) -> dict[str, Numeric]:
    """An E step, and then the M step: gamma in closed form (eq. 31), and the others numerically (eq. 30)."""
    first, second = _e_step(likelihood, values)
    members = [np.sum([term.weights.sum() for term in part.terms]) for part in (first, second)]
    gamma = members[0] / members[1]
    if not first.free:
        return {"gamma": gamma}
    space = space_of(first)

    def q1(points: Array) -> Array:
        return first(space.values(points)) + second(space.values(points))

    optimum = newton_ascent(q1, space.coordinates(values)[None], space.reach)[0]
    return {**space.values(optimum.point), "gamma": gamma}
