"""Leave-one-group-out: how well a model predicts all the units of a group that it has not seen."""

from collections.abc import Mapping

import numpy as np

from ..data.cells import label_of
from ..data.data import Data, rows_of, source_of
from ..errors import InputError, unknown
from ..fitting.family_model import FamilyModel
from ..fitting.model import Fit, Pointwise
from ..likelihood.groups import integrated, is_integrable
from ..numerics.array import Ints, Mask, quietly
from ..regression.covariates import Categories, covariate
from ..samplers import psis
from .loo import LeftOut, by_refit, with_refits

_FEWEST_DRAWS, _MOST_DRAWS = 1000, 4000
_MOST_CELLS = 20_000_000
"""Draws times rows."""
_BLOCK = 250


def groups_of(data: Data, column: object) -> Categories:
    """The group of each row, by the column that a user names."""
    source = source_of(data)
    origins = rows_of(data).origin
    if not (isinstance(column, str) and column in source.table()):
        if source.table().columns.empty:
            raise InputError("leave_out names a column of groups, and these data have no covariates.")
        raise unknown("column", column, map(str, source.table().columns), " in leave_out")

    def refuse(bad: Mask, reason: str) -> None:
        if np.any(bad):
            raise InputError(f"{source.place(origins[np.argmax(bad)])}: {reason}")

    groups = Categories.of(
        column, covariate(column, source.table()[column].iloc[origins], source.typed, refuse)
    )
    if len(groups.levels) < 2:
        raise InputError(f"{column} has one level, so no group would be left to fit. Name another column.")
    return groups


def _summed(fit: Fit, groups: Categories, draws: Ints) -> Pointwise:
    """The log-likelihood of each group (columns) in some draws, given all of each draw."""
    rows = rows_of(fit.model.data)
    score = fit.model.pointwise(fit, draws)
    totals = np.zeros((len(groups.levels), len(Pointwise._fields), draws.size))
    for block in np.array_split(np.arange(rows.count.size), 1 + rows.count.size // _BLOCK):
        terms = np.array(score(rows.take(block))) * rows.count[block]
        np.add.at(totals, groups.places[block], np.moveaxis(terms, -1, 0))
    return Pointwise(*np.moveaxis(totals, 0, -1))


def _logliks(fit: Fit, groups: Categories) -> Pointwise:
    """A new group brings a random effect of its own, so where the model has them they are integrated out."""
    size = int(np.clip(_MOST_CELLS // len(fit.model.data), _FEWEST_DRAWS, _MOST_DRAWS))
    draws = fit.equal_draws().ravel()[:size]
    structure = fit.law.structure
    has_effects = is_integrable(structure) and structure.groupings[0].factor == groups.name
    model, *others = fit.model.component_models()
    if others or not (has_effects and isinstance(model, FamilyModel)):
        return _summed(fit, groups, draws)
    part, places = fit.model.components(fit)[0]
    likelihood = integrated(model.likelihood)
    by_group = (likelihood.finer() or likelihood).by_group(
        {name: part.sample.values[name][places[draws]] for name in likelihood.free}
    )
    numbers = {level: number for number, level in enumerate(structure.groupings[0].levels)}
    loglik = by_group[[numbers[label_of(level)] for level in groups.levels]].T
    return Pointwise(loglik, loglik)


@quietly
def leave_one_group_out(fit: Fit, column: object) -> LeftOut:
    """The log predictive density of each whole group, given the other groups."""
    data = fit.model.data
    groups = groups_of(data, column)
    elpd, k = psis.leave_one_out(*_logliks(fit, groups))
    k[groups.places[fit.model.rows_bounding_support(data)]] = np.inf

    def without(group: int) -> tuple[float, bool]:
        what = f"{groups.name} = {label_of(groups.levels[group])}"
        return by_refit(fit, rows_of(data), data.count * (groups.places == group), what)

    return with_refits(fit, elpd, k, without)._replace(noun="group")


def check_same_groups(fits: Mapping[str, Fit], column: object) -> None:
    """Posteriors that were fitted apart must put the same units in each group."""
    contents = []
    for label, fit in fits.items():
        if not fit.has_rows:
            raise InputError(f'"{label}" has no rows with covariates, so no group can be left out of it.')
        data = fit.model.data
        groups = groups_of(data, column)
        totals = [np.bincount(groups.places, terms) for terms in (data.count, data.count * data.lower)]
        contents.append((list(map(label_of, groups.levels)), np.array(totals)))
    (levels, sums), *others = contents
    if not all(names == levels and np.allclose(totals, sums, rtol=1e-9) for names, totals in others):
        raise InputError(f"The posteriors have different groups of {column}. Fit them all to the same data.")
