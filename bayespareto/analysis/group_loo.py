"""Leave-one-group-out: how well a model predicts all the units of a group that it has not seen."""

from collections.abc import Mapping

import numpy as np

from ..data.cells import label_of
from ..data.data import Data, rows_of, source_of, subset
from ..errors import InputError, unknown
from ..fitting.family_model import FamilyModel
from ..fitting.model import Fit
from ..likelihood.groups import integrated, is_integrable
from ..likelihood.terms import pointwise
from ..numerics.array import Array, Ints, Mask, quietly
from ..regression.covariates import Categories, covariate
from .loo import LeftOut, by_refit, by_weights, mended

_MOST_DRAWS, _FEWEST_DRAWS, _MOST_CELLS = 4000, 1000, 20_000_000
_BLOCK = 250


def groups_of(data: Data, column: object) -> Categories:
    """The group of each row, by the column that a user names."""
    source, origins = source_of(data), rows_of(data).origin
    if not (isinstance(column, str) and column in source.table()):
        if source.table().columns.empty:
            raise InputError("leave_out names a column of groups, and these data have no covariates.")
        raise unknown("column", column, map(str, source.table().columns), " in leave_out")

    def refuse(bad: Mask, fault: str) -> None:
        if np.any(bad):
            raise InputError(f"{source.place(origins[np.argmax(bad)])}: {fault}")

    groups = Categories.of(
        column, covariate(column, source.table()[column].iloc[origins], source.typed, refuse)
    )
    if len(groups.levels) < 2:
        raise InputError(f"{column} has one level, so no group would be left to fit. Name another column.")
    return groups


def _summed(fit: Fit, groups: Categories, draws: Ints) -> Array:
    """The log-likelihood of each group (columns) in some draws, given all of each draw."""
    law, data = fit.law.take(draws), fit.model.data
    totals = np.zeros((len(groups.levels), draws.size))
    for rows in np.array_split(np.arange(len(data)), 1 + len(data) // _BLOCK):
        own = pointwise(law.family, subset(data, rows), *law.values) * data.count[rows]
        np.add.at(totals, groups.places[rows], own.T)
    return totals.T


def _logliks(fit: Fit, groups: Categories) -> Array:
    """A new group brings effects of its own, so where the model has them they are integrated out."""
    size = int(np.clip(_MOST_CELLS // len(fit.model.data), _FEWEST_DRAWS, _MOST_DRAWS))
    draws, structure = fit.equal_draws().ravel()[:size], fit.law.structure
    has_effects = is_integrable(structure) and structure.groupings[0].factor == groups.name
    if not (has_effects and isinstance(fit.model, FamilyModel)):
        return _summed(fit, groups, draws)
    likelihood = integrated(fit.model.likelihood)
    by_group = (likelihood.finer() or likelihood).by_group(
        {name: fit.sample.values[name][draws] for name in likelihood.free}
    )
    numbers = {level: number for number, level in enumerate(structure.groupings[0].levels)}
    return by_group[[numbers[label_of(level)] for level in groups.levels]].T


@quietly
def leave_one_group_out(fit: Fit, column: object) -> LeftOut:
    """The log predictive density of each whole group, given the other groups."""
    data = fit.model.data
    groups = groups_of(data, column)
    elpd, k = by_weights(_logliks(fit, groups))
    k[groups.places[fit.model.rows_bounding_support(data)]] = np.inf

    def without(group: int) -> tuple[float, bool]:
        what = f"{groups.name} = {label_of(groups.levels[group])}"
        return by_refit(fit, data, data.count * (groups.places == group), what)

    return mended(fit, elpd, k, without)._replace(noun="group")


def check_same_groups(fits: Mapping[str, Fit], column: object) -> None:
    """Posteriors that were fitted apart must put the same units in each group."""
    contents = []
    for label, fit in fits.items():
        if not (fit.has_rows):
            raise InputError(f'"{label}" has no rows with covariates, so no group can be left out of it.')
        data = fit.model.data
        groups = groups_of(data, column)
        totals = [np.bincount(groups.places, own) for own in (data.count, data.count * data.lower)]
        contents.append((list(map(label_of, groups.levels)), np.array(totals)))
    (levels, sums), *others = contents
    if not all(own == levels and np.allclose(own_sums, sums, rtol=1e-9) for own, own_sums in others):
        raise InputError(f"The posteriors have different groups of {column}. Fit them all to the same data.")
