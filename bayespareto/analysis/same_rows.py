"""Leave-one-out scores of posteriors that were fitted apart, unit by unit in one order."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ..data.data import rows_of, with_rows
from ..data.rows import Rows
from ..errors import InputError, counted
from ..fitting.model import Fit
from ..fitting.own_model import OwnFit
from ..numerics.array import Ints
from .group_loo import check_same_groups, leave_one_group_out
from .loo import LeftOut, leave_one_out, of_terms

_MOST_CELLS = 50_000_000
_MOST_UNITS = 1_000_000


def _by_graph(fit: Fit) -> bool:
    """Whether its terms must come from the user's model, and not from a family."""
    return not (fit.has_law and fit.has_data)


def _rows(fit: Fit) -> Rows:
    """Where the terms come from a graph, each row's origin is its place among them."""
    if isinstance(fit, OwnFit) and _by_graph(fit):
        rows = fit.model.observed_rows()
        return replace(rows, origin=np.arange(rows.count.size))
    return rows_of(fit.model.data)


def _check_same(first: str, ours: Rows, second: str, theirs: Rows) -> None:
    names = ("lower", "upper", "truncated_below", "truncated_above", "count")
    if ours.count.size == theirs.count.size and all(
        np.allclose(getattr(ours, name), getattr(theirs, name), rtol=1e-9, atol=0) for name in names
    ):
        return
    if ours.units != theirs.units:
        how = f"{counted(ours.units, 'unit')} against {theirs.units:,}"
    else:
        how = "their values, censoring or truncation differ"
    raise InputError(
        f'"{first}" and "{second}" were fitted to different rows ({how}), so their scores cannot be '
        "compared. Fit both to the same data. In a PyMC model, bp.observe keeps their censoring and "
        "truncation."
    )


def _score(fit: Fit, rows: Rows) -> LeftOut:
    if not (isinstance(fit, OwnFit) and _by_graph(fit)):
        return leave_one_out(fit, with_rows(fit.model.data, rows))
    chosen = fit.equal_draws().ravel()[: max(min(_MOST_CELLS // rows.count.size, 20_000), 400)]
    found = of_terms(fit.model.pointwise({name: values[chosen] for name, values in fit.variables.items()}))
    return found._replace(elpd=found.elpd[rows.origin])


def scored(fits: Mapping[str, Fit], leave_out: str | None) -> tuple[dict[str, LeftOut], Ints]:
    """The scores of each fit, and the units or groups for which each score stands."""
    given = {label: _rows(fit) for label, fit in fits.items()}
    first = next(iter(given))
    for label, rows in given.items():
        _check_same(first, given[first].in_order(), label, rows.in_order())
    discrete = {label: isinstance(fit, OwnFit) and fit.model.is_discrete for label, fit in fits.items()}
    if len(set(discrete.values())) > 1:
        raise InputError(
            f'"{max(discrete, key=discrete.__getitem__)}" gives probabilities of counts, and another model '
            "densities, so their scores cannot be compared."
        )
    if given[first].units < 2:
        raise InputError("A comparison needs at least two units.")
    if leave_out is not None:
        check_same_groups(fits, leave_out)
        by_group = {label: leave_one_group_out(fit, leave_out) for label, fit in fits.items()}
        return by_group, np.ones(by_group[first].elpd.size, dtype=int)
    # Equal rows have one score only where all rows have one law.
    merge = not any(_by_graph(fit) or fit.law.structure.varies_by_row for fit in fits.values())
    ordered = {label: rows.in_order(merge) for label, rows in given.items()}
    scores = {label: _score(fit, ordered[label]) for label, fit in fits.items()}
    if all(np.array_equal(rows.count, ordered[first].count) for rows in ordered.values()):
        return scores, ordered[first].count
    if given[first].units > _MOST_UNITS:
        raise InputError(
            "The fits group their many units into rows in different ways. Give all the same Data."
        )
    by_unit = {
        label: own._replace(elpd=np.repeat(own.elpd, ordered[label].count)) for label, own in scores.items()
    }
    return by_unit, np.ones(given[first].units, dtype=int)
