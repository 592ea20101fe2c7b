"""The rows and the values that a posterior's population holds, as a report or a plot shows them."""

from dataclasses import replace
from typing import TypeVar, cast

import numpy as np

from ..data.data import Data, rows_of, with_rows
from ..errors import InputError
from ..laws.covariate_values import CovariateValues
from ..laws.window import Window
from ..posterior.posterior import Posterior, causes_of, fit_of, law_of_population, parts_of, population_of
from ..posterior.system import System

_AnyPosterior = TypeVar("_AnyPosterior", bound=Posterior)


def with_exact_zeros(data: Data, zero_limit: float) -> Data:
    """An average holds its zeros as left-censored at a limit. A reader knows them as zeros."""
    if not zero_limit:
        return data
    return with_rows(data, replace(rows_of(data), upper=np.where(data.upper <= zero_limit, 0.0, data.upper)))


def rows_as_given(post: Posterior) -> Data | None:
    """All that were fitted, if they are one set."""
    return with_exact_zeros(post.data, population_of(post).zero_limit) if fit_of(post).has_data else None


def shown_window(post: Posterior) -> Window:
    """The ends that were given to `truncate`, or else those of the data's common truncation."""
    population = population_of(post)
    lower, upper = population.observed or (0.0, np.inf)
    chosen = population.window or Window(-np.inf, np.inf)
    return Window(chosen.lower if chosen.lower >= 0 else lower, min(chosen.upper, upper))


def rows_in_window(post: Posterior) -> Data | None:
    """None where no rows are a sample of it, as when it reaches below their truncation."""
    data, population = rows_as_given(post), population_of(post)
    if data is None or population.window is None:
        return data
    if 0 <= population.window.lower < data.truncated_below.min():
        return None
    try:
        return population.rows_inside(data)
    except InputError:
        return None


def unseen_below(post: Posterior) -> float | None:
    """The data's common threshold, if the distribution reaches below it and `truncate` set no lower end."""
    population, threshold = population_of(post), shown_window(post).lower
    if not threshold or (population.window and population.window.lower >= 0):
        return None
    return threshold if np.any(law_of_population(post).support()[0] < threshold) else None


def at_covariates(post: _AnyPosterior, setting: CovariateValues | None) -> _AnyPosterior:
    return type(post)(fit_of(post), population_of(post).at(setting)) if setting else post


def within(post: Posterior, setting: CovariateValues | None) -> dict[str, object] | None:
    """A value of each covariate of its model: that given, or else its population's, or else a typical one."""
    fit = fit_of(post)
    typical = fit.law.structure.typical_covariates() if fit.has_law else None
    chosen = {**(population_of(post).covariates or {}), **(setting or {})}
    return typical and {name: chosen.get(name, value) for name, value in typical.items()}


def covariates_of(post: Posterior) -> CovariateValues | None:
    """The covariate values at which it was made. Those of a system may lie in its causes."""
    return cast(System, post).setting if causes_of(post) else population_of(post).covariates


def owner_of(post: Posterior, parameter: str) -> tuple[Posterior, str]:
    """The posterior in which a parameter was fitted, and its name there. In a system it is a cause's."""
    for cause, part in parts_of(post).items():
        for name in part.parameters:
            if part is not post and parameter == f"{cause}_{name}":
                return owner_of(part, name)
    return post, parameter


def has_marginal_prior(post: Posterior, parameter: str) -> bool:
    owner, name = owner_of(post, parameter)
    return name in fit_of(owner).model.prior.marginals
