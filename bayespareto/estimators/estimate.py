"""From data and a family to a classical estimate."""

import math
from collections.abc import Mapping

from numpy.typing import ArrayLike

from ..data.data import Data, as_data, rows_of
from ..errors import InputError, check_whole, choose
from ..families.registry import get_family
from ..laws.family import Family
from ..laws.structure import structure_of
from ..likelihood.groups import MOST_EFFECTS, is_integrable
from ..likelihood.likelihood import Likelihood, first_level
from ..likelihood.notices import notes, of_any_result, of_the_fit
from ..likelihood.rounding import rounding
from ..notices import Notice, issue
from ..progress import progress
from ..regression.formulas import regressed
from .iterations import STEPS, by_optimizer, by_steps, check_options
from .maximum import Maximum, at_infinite_scale, maximize
from .no_failures import has_only_a_scale
from .recipe import MAXIMIZERS, METHODS, Recipe, check_method
from .result import Estimate

_BOUNDS = {"lower": ("lower",), "upper": ("upper",), "both": ("lower", "upper")}


def _notices(found: Maximum, method: str) -> list[Notice]:
    """What a user should know of an estimate's data."""
    likelihood = found.likelihood

    def shift(reread: Likelihood) -> float:
        """About how many standard errors a refit moves the estimate: √(2 times the gain in loglik)."""
        try:
            mle = found if method in MAXIMIZERS and found.status != "not_converged" else maximize(likelihood)
            # A threshold follows the smallest value, and is as coarse as that whether or not there are ties.
            thresholds = filter(None, (likelihood.free_threshold, likelihood.free_knot))
            refit = maximize(reread.fixing({name: mle.params[name] for name in thresholds}))
            gain = refit.loglik - reread.in_full().at(mle.law)
        except InputError:
            return math.inf
        return math.sqrt(2 * max(gain, 0))

    return [
        *notes(likelihood),
        *of_any_result(likelihood),
        *rounding(likelihood, found.law, shift),
        *of_the_fit(likelihood, found.law),
    ]


def estimate(
    data: Data | ArrayLike,
    family: str | Family,
    *,
    method: str = "mle",
    fixed: Mapping[str, float] | None = None,
    formula: str | Mapping[str, str] | None = None,
    optimizer: str | None = None,
    line_search: str | None = None,
    start: Mapping[str, float] | None = None,
    max_iterations: int | None = None,
    estimate_bounds: str | None = None,
    compress: bool = True,
) -> Estimate:
    """Estimate a family's parameters, and say what kind of answer the data give.

    Parameters
    ----------
    data
        A `Data`, or plain values.
    family
        Its name, such as ``"lomax"``.
    method
        "mle", "em", "fixed_point", "moments", "percentile", "least_squares", "weighted_least_squares" or
        "spacing".
    fixed
        Parameters whose values are known.
    formula
        As in `fit`, for "mle". The random effects of one grouping factor are integrated out.
    optimizer
        For "mle": "newton", "bfgs", "dfp", "sr1", "gradient", "fletcher_reeves", "polak_ribiere" or
        "hestenes_stiefel". Without one, the search is global.
    line_search
        For an optimizer: "exact", "armijo", "goldstein", "wolfe", or the default, "strong_wolfe".
    start, max_iterations
        For EM, a fixed point or an optimizer. Under a cap, each takes the papers' plain steps. Without one,
        it is accelerated so that it converges.
    estimate_bounds
        "lower", "upper" or "both": truncate the family at the sample's extremes, which count as parameters.
    compress
        As in `fit`.

    Examples
    --------
    >>> found = bp.estimate([1, 2, 3, 4, 5], "lomax")
    >>> found.status, found.limit, found.distribution
    ('limit', 'exponential', exponential(scale=3))
    """
    method = choose("method", method, METHODS)
    observed = as_data(data)
    bounds = () if estimate_bounds is None else _BOUNDS[choose("estimate_bounds", estimate_bounds, _BOUNDS)]
    declared = regressed(get_family(family), observed, formula)
    structure = structure_of(declared)
    if structure.varies_by_row and bounds:
        raise InputError("estimate_bounds needs a model without a formula. Leave one of them out.")
    if structure.groupings and not is_integrable(structure):
        raise InputError(
            f"Maximum likelihood takes the groups of one factor, with up to {MOST_EFFECTS} effects each. "
            "For more, use bp.fit."
        )
    if structure.groupings and optimizer is not None:
        raise InputError("With random effects the search is always global. Leave optimizer out.")
    held = dict(fixed) if isinstance(fixed, Mapping) else fixed
    recipe = Recipe(declared, method, held, bounds, first_level(compress))
    check_options(method, optimizer, line_search, start is not None or max_iterations is not None)
    if max_iterations is not None:
        max_iterations = check_whole(max_iterations, "max_iterations", 1, 10_000_000)
    is_all_censored = bool(rows_of(observed).censored_side)
    with progress(f"Estimating {declared.name}"):
        run = None
        if method != "mle":
            check_method(method, recipe.likelihood(observed))
        if optimizer is not None:
            found, run = by_optimizer(
                recipe.likelihood(observed), optimizer, line_search, start, max_iterations
            )
            found = recipe.with_bounds(found, observed)
        elif method in STEPS:
            found, run = by_steps(recipe.likelihood(observed), method, start, max_iterations)
        elif method == "mle" and is_all_censored and has_only_a_scale(recipe.likelihood(observed)):
            found = at_infinite_scale(recipe.likelihood(observed))
        else:
            found = recipe(observed)
        notices = _notices(found, method)
    issue([*notices, *found.notices])
    return Estimate(recipe, observed, found, run, notices)
