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
from ..likelihood.notices import cautions, notes, of_the_fit
from ..likelihood.rounding import rounding
from ..notices import Notice, issue
from ..numerics.descent import LINE_SEARCHES, OPTIMIZERS
from ..progress import progress
from ..regression.formulas import regressed
from .em import by_em
from .fixed_point import by_fixed_point
from .maximum import Maximum, at_infinite_scale, maximize
from .no_failures import has_only_a_scale
from .recipe import MAXIMIZERS, METHODS, Recipe, check_method
from .result import Estimate
from .runs import Run, by_optimizer

_ITERATIONS = {"em": by_em, "fixed_point": by_fixed_point}
_BOUNDS = {"lower": ("lower",), "upper": ("upper",), "both": ("lower", "upper")}


def _notices(found: Maximum, method: str) -> list[Notice]:
    """What a user should know of an estimate's data."""
    likelihood = found.likelihood

    def shift(reread: Likelihood) -> float:
        """The root of twice the log-likelihood that a refit gains: about the standard errors it moves."""
        try:
            own = found if method in MAXIMIZERS and found.status != "not_converged" else maximize(likelihood)
            # A threshold follows the smallest value, and is as coarse as that whether or not there are ties.
            held = {
                name: own.params[name] for name in (likelihood.free_threshold, likelihood.free_knot) if name
            }
            gain = maximize(reread.fixing(held)).loglik - reread.in_full().at(own.law)
        except InputError:
            return math.inf
        return math.sqrt(2 * max(gain, 0))

    return [
        *notes(likelihood),
        *cautions(likelihood),
        *rounding(likelihood, found.law, shift),
        *of_the_fit(likelihood, found.law),
    ]


def _check_options(method: str, optimizer: str | None, line_search: str | None, steers: bool) -> None:
    """`steers` says whether a start or a cap on the iterations was given."""
    if optimizer is not None and method != "mle":
        raise InputError(f'optimizer goes with method="mle", not "{method}". Leave one of them out.')
    if optimizer is None and line_search is not None:
        raise InputError('line_search belongs to an optimizer. Name one, such as optimizer="bfgs".')
    if steers and optimizer is None and method not in _ITERATIONS:
        raise InputError(
            'start and max_iterations are for "em", "fixed_point" or a named optimizer. The others need none.'
        )


def _solved(
    recipe: Recipe,
    data: Data,
    optimizer: str | None,
    line_search: str | None,
    start: Mapping[str, float] | None,
    most: int | None,
) -> tuple[Maximum, Run | None]:
    if optimizer is None and recipe.method == "mle":
        is_weibayes = rows_of(data).censored_side and has_only_a_scale(recipe.likelihood(data))
        return (at_infinite_scale(recipe.likelihood(data)) if is_weibayes else recipe(data)), None
    likelihood = recipe.likelihood(data)
    check_method(recipe.method, likelihood)
    if optimizer is not None:
        optimizer = choose("optimizer", optimizer, OPTIMIZERS)
        line_search = choose("line search", line_search or "strong_wolfe", LINE_SEARCHES)
        found, run = by_optimizer(likelihood, optimizer, line_search, start, most)
        return recipe.completed(found, data), run
    if recipe.method in _ITERATIONS:
        return _ITERATIONS[recipe.method](likelihood, start, most)
    return recipe(data), None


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
        As in `fit`, for "mle". The effects of one grouping factor are integrated out.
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
    method, observed = choose("method", method, METHODS), as_data(data)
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
        raise InputError("With group effects the search is always global. Leave optimizer out.")
    held = dict(fixed) if isinstance(fixed, Mapping) else fixed
    recipe = Recipe(declared, method, held, bounds, first_level(compress))
    _check_options(method, optimizer, line_search, steers=start is not None or max_iterations is not None)
    most = None if max_iterations is None else check_whole(max_iterations, "max_iterations", 1, 10_000_000)
    with progress(f"Estimating {declared.name}"):
        found, run = _solved(recipe, observed, optimizer, line_search, start, most)
        notices = _notices(found, method)
    issue([*notices, *found.doubts])
    return Estimate(recipe, observed, found, run, notices)
