"""The parametric bootstrap: the same estimator, on data drawn from the fit under the same design."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ..data.data import Data
from ..data.replicate import replicator
from ..errors import InputError, check_seed, check_whole
from ..notices import warn
from ..numerics.array import Array
from ..progress import progress
from .maximum import Maximum, check_informative
from .recipe import Recipe

Statistic = Callable[[Data, Maximum], ArrayLike]


def bootstrap(
    recipe: Recipe, data: Data, found: Maximum, statistic: Statistic, replicates: int, seed: int | None
) -> Array:
    """A statistic of each replicate and its estimate, one a row. Random effects are drawn afresh."""
    check_informative(found.likelihood)
    count = check_whole(replicates, "replicates", 19, 1_000_000)
    rng = np.random.default_rng(check_seed(seed))
    draw = replicator(data, recipe.family)
    results = []
    reason = ""
    with progress("Bootstrap") as advance:
        for done in range(count):
            effects = {name: rng.standard_normal() for name in found.likelihood.standardized_effects}
            sample = draw(found.with_effects(effects).law, rng)
            try:
                refit = recipe(sample)
            except InputError as error:
                reason = str(error)
            else:
                results.append(statistic(sample, refit))
            advance(done / count)
    message = f"{count - len(results)} of {count} bootstrap samples have no estimate. One said: {reason}"
    if len(results) < count / 2:
        raise InputError(message)
    if reason:
        warn("failed-replicates", f"{message} The result describes the others.")
    return np.array(results, dtype=float)
