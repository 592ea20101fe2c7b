"""The parametric bootstrap: the same estimator, on data drawn from the fit under the same design."""

from collections.abc import Callable

import numpy as np

from ..data.data import Data
from ..data.replicate import replicator
from ..errors import InputError, check_seed, check_whole
from ..laws.law import Law
from ..notices import warn
from ..numerics.array import Array
from ..progress import progress
from .maximum import Maximum, check_informative
from .recipe import Recipe


def _with_new_groups(found: Maximum, rng: np.random.Generator) -> Law:
    """The fitted law, with any group effects drawn afresh."""
    fresh = {name: rng.standard_normal() for name in found.likelihood.standardized_effects}
    return Law(found.law.family, (found.law.params | fresh).values()) if fresh else found.law


def bootstrap(
    recipe: Recipe,
    data: Data,
    found: Maximum,
    statistic: Callable[[Data, Maximum], Array | float],
    replicates: int,
    seed: int | None,
) -> Array:
    """A statistic of each replicate and its estimate, one a row."""
    check_informative(found.likelihood)
    count, rng = check_whole(replicates, "replicates", 19, 1_000_000), np.random.default_rng(check_seed(seed))
    draw, results, reason = replicator(data, recipe.family), [], ""
    with progress("Bootstrap") as advance:
        for done in range(count):
            repeat = draw(_with_new_groups(found, rng), rng)
            try:
                again = recipe(repeat)
            except InputError as error:
                reason = str(error)
            else:
                results.append(statistic(repeat, again))
            advance(done / count)
    message = f"{count - len(results)} of {count} bootstrap samples have no estimate. One said: {reason}"
    if len(results) < count / 2:
        raise InputError(message)
    if reason:
        warn("failed-replicates", f"{message} The result describes the others.")
    return np.array(results, dtype=float)
