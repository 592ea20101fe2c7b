"""Kayid's (2021) EM algorithm for the Pareto mixture, eqs. 20 to 31."""

import dataclasses
from collections.abc import Mapping

import numpy as np
from scipy.special import expit

from ..data.data import Data, rows_of
from ..families.lomax import Lomax
from ..families.pareto_mixture import ParetoMixture
from ..likelihood.likelihood import Likelihood
from ..likelihood.space import space_of
from ..likelihood.terms import Term, pointwise
from ..numerics.array import Array, Numeric, quietly
from .maximum import Maximum
from .runs import Run, by_map, course_of
from .search import search

# The first component is a Lomax, and the second is the mixture at gamma = 0.
_FIRST, _SECOND = Lomax(), ParetoMixture()


def _log_odds(term: Term, alpha: Numeric, gamma: Numeric, scale: Numeric) -> Array:
    """The odds that a unit belongs to the first component: eq. 26."""
    return np.log(gamma) + term.values(_FIRST, alpha, scale) - term.values(_SECOND, alpha, 0.0, scale)


@quietly
def membership(data: Data, alpha: Numeric, gamma: Numeric, scale: Numeric) -> Array:
    """The probability that each row belongs to the first component."""
    return expit(
        np.log(gamma) + pointwise(_FIRST, data, alpha, scale) - pointwise(_SECOND, data, alpha, 0.0, scale)
    )[0]


def _shared_out(terms: tuple[Term, ...], log_odds: list[Array]) -> tuple[Term, ...]:
    shares = [term.weights * expit(odds) for term, odds in zip(terms, log_odds)]
    return tuple(
        Term(term.kind, w[w > 0], (term.points[0][w > 0],)) for term, w in zip(terms, shares) if w.any()
    )


def _step(likelihood: Likelihood, values: Mapping[str, Numeric]) -> dict[str, Numeric]:
    alpha, gamma, scale = likelihood.ordered(values)
    odds = [_log_odds(term, alpha, gamma, scale) for term in likelihood.terms]
    first = dataclasses.replace(likelihood, family=_FIRST, terms=_shared_out(likelihood.terms, odds))
    second = dataclasses.replace(
        likelihood.fixing({"gamma": 0.0}), terms=_shared_out(likelihood.terms, [-o for o in odds])
    )
    units = [np.sum([term.weights.sum() for term in part.terms]) for part in (first, second)]
    if not first.free:
        return {"gamma": units[0] / units[1]}
    space = space_of(first)
    optimum = search(
        lambda u: first(space.values(u)) + second(space.values(u)), space, space.coordinates(values)[None]
    )[0]
    return {**space.values(optimum.point), "gamma": units[0] / units[1]}


def by_em(likelihood: Likelihood, start: Mapping[str, float] | None, most: int | None) -> tuple[Maximum, Run]:
    course, typical = course_of(likelihood), rows_of(likelihood.data).typical
    usual = [
        {"alpha": alpha, "gamma": gamma, "scale": scale * typical}
        for alpha, gamma, scale in ((2, 1, 1), (2, 0.02, 1), (3, 50, 3), (1, 0.3, 0.02), (50, 0.5, 30))
    ]
    space = course.space
    return by_map(
        course,
        lambda u: space.coordinates(_step(course.likelihood, space.values(u))),
        usual,
        start,
        most,
        "EM",
    )
