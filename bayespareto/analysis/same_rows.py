"""Leave-one-out scores of posteriors that were fitted apart, unit by unit in one order."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ..averaging.zeros import censored_at, censoring_limit
from ..data.data import rows_of
from ..data.rows import Rows
from ..errors import InputError, counted
from ..fitting.model import Fit
from ..likelihood.terms import informative_rows
from ..notices import Notice
from ..numerics.array import Array, Ints, quietly
from ..samplers.mixture import log_total
from .group_loo import check_same_groups, groups_of, leave_one_group_out
from .loo import LeftOut, leave_one_out

_MOST_CELLS = 5_000_000
"""Draws times zeros."""
_MOST_UNITS = 1_000_000


def _limit_of_zeros(fits: Mapping[str, Fit], given: Mapping[str, Rows]) -> float:
    """Where an average censored the zeros that another fit took as exact, the limit; and otherwise 0."""
    if not any(fit.model.censors_zeros and given[label].smallest > 0 for label, fit in fits.items()):
        return 0.0
    return max(map(censoring_limit, given.values()))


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


@quietly
def _log_ratios_at_zero(fit: Fit, zeros: Rows, limit: float) -> Array:
    """For each draw (rows) and zero: the log of its probability under `limit`, over its density.

    The posterior mean of that ratio turns a leave-one-out density into a leave-one-out probability.
    """
    if not fit.has_rows:  # it has no cdf, so its density is taken to be level
        return np.full((1, zeros.count.size), np.log(limit))
    score = fit.model.pointwise(fit, fit.equal_draws().ravel()[: max(_MOST_CELLS // zeros.count.size, 400)])
    return score(censored_at(zeros, limit)).of_value - score(zeros).of_value


def _log_mean(logs: Array) -> Array:
    return log_total(logs) - np.log(len(logs))


def _score(fit: Fit, rows: Rows, limit: float) -> LeftOut:
    """With a `limit`, an exact zero is scored by its probability, as it is in an average."""
    found = leave_one_out(fit, rows)
    is_zero = rows.upper == 0
    if not (limit and is_zero.any()):
        return found
    elpd = found.elpd.copy()
    elpd[is_zero] += _log_mean(_log_ratios_at_zero(fit, rows.take(is_zero), limit))
    return found._replace(elpd=elpd)


def _group_scores(fit: Fit, column: str, limit: float) -> LeftOut:
    found = leave_one_group_out(fit, column)
    rows = rows_of(fit.model.data)
    is_zero = rows.upper == 0
    if not (limit and is_zero.any()):
        return found
    ratios = _log_ratios_at_zero(fit, rows.take(is_zero), limit) * rows.count[is_zero]
    by_group = np.zeros((found.elpd.size, len(ratios)))
    np.add.at(by_group, groups_of(fit.model.data, column).places[is_zero], ratios.T)
    return found._replace(elpd=found.elpd + _log_mean(by_group.T))


def _in_order(rows: Rows, merge: bool, limit: float) -> Rows:
    """The rows in the order that they would have with their zeros censored."""
    if not (limit and rows.smallest == 0):
        return rows.in_order(merge)
    ordered = censored_at(rows, limit).in_order(merge)
    return replace(ordered, upper=np.where(ordered.upper == limit, 0.0, ordered.upper))


def scored(fits: Mapping[str, Fit], leave_out: str | None) -> tuple[dict[str, LeftOut], Ints, list[Notice]]:
    """The scores of each fit, the units or groups for which each score stands, and any note on them."""
    given = {label: informative_rows(fit.model.observed_rows()) for label, fit in fits.items()}
    limit = _limit_of_zeros(fits, given)
    alike = {label: censored_at(rows, limit).in_order() for label, rows in given.items()}
    first = next(iter(given))
    for label, rows in alike.items():
        _check_same(first, alike[first], label, rows)
    text = f"Every model was scored on the probability that it gives a zero of being less than {limit:.3g}."
    notes = [Notice("zeros-censored", text)] if limit else []
    discrete = {label: fit.model.is_discrete for label, fit in fits.items()}
    if len(set(discrete.values())) > 1:
        raise InputError(
            f'"{max(discrete, key=discrete.__getitem__)}" gives probabilities of counts, and another model '
            "densities, so their scores cannot be compared."
        )
    if given[first].units < 2:
        raise InputError("A comparison needs at least two units.")
    if leave_out is not None:
        check_same_groups(fits, leave_out)
        by_group = {label: _group_scores(fit, leave_out, limit) for label, fit in fits.items()}
        return by_group, np.ones(by_group[first].elpd.size, dtype=int), notes
    merge = all(fit.model.scores_by_value(fit) for fit in fits.values())
    ordered = {label: _in_order(rows, merge, limit) for label, rows in given.items()}
    scores = {label: _score(fit, ordered[label], limit) for label, fit in fits.items()}
    if all(np.array_equal(rows.count, ordered[first].count) for rows in ordered.values()):
        return scores, ordered[first].count, notes
    if given[first].units > _MOST_UNITS:
        raise InputError(
            "The fits group their many units into rows in different ways. Give all the same Data."
        )
    by_unit = {
        label: found._replace(elpd=np.repeat(found.elpd, ordered[label].count))
        for label, found in scores.items()
    }
    return by_unit, np.ones(given[first].units, dtype=int), notes
