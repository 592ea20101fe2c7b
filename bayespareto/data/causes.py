"""Competing causes of failure, which censor one another; and perils, each of which has its own losses."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ..errors import InputError, counted, unknown
from ..notices import Notice, issue
from ..numerics.array import Cells, Mask
from .cells import label_of
from .rows import Rows
from .source import Source, peril_note


def cause_of_each_row(rows: Rows, causes: Cells) -> Cells:
    return np.where(rows.upper < np.inf, causes[rows.origin], "")


def still_running(rows: Rows, source: Source) -> Mask:
    """The right-censored rows, but for those past their cover, and failures of another cause."""
    is_open = (rows.upper == np.inf) & (rows.lower < source.cover) & ~np.isclose(rows.lower / source.cover, 1)
    return is_open if source.causes is None else is_open & (source.causes[rows.origin] == "")


def failures_by_cause(rows: Rows, source: Source) -> dict[str, int]:
    if source.causes is None:
        return {}
    units = pd.Series(rows.count).groupby(cause_of_each_row(rows, source.causes)).sum()
    return {str(cause): int(number) for cause, number in units.items() if cause}


def _chosen(cause: object, known: list[str]) -> tuple[str, list[Notice]]:
    """The label that is meant, and a notice if another differs from it only in case."""
    wanted = label_of(cause)
    alike = [label for label in known if label.casefold() == wanted.casefold()]
    if wanted not in known and len(alike) != 1:
        raise unknown("cause", cause, known[:40] or ["none: no unit failed"])
    chosen = wanted if wanted in known else alike[0]
    twins = [label for label in alike if label != chosen]
    text = '"{}" counted as another cause than "{}". If they are one, spell them alike.'
    return chosen, [Notice("doubtful-cause", text.format(twin, chosen)) for twin in twins[:1]]


def _causes_of(source: Source) -> Cells:
    if source.causes is None:
        raise InputError("These data have no causes. Give the column of failure modes, or perils, as cause.")
    return source.causes


def selecting_peril(rows: Rows, source: Source, peril: object) -> tuple[Rows, Source]:
    """The losses of one peril, capped ones included, and their source with a note that says so."""
    perils = _causes_of(source)[rows.origin]
    chosen, notices = _chosen(peril, sorted(set(perils) - {""}))
    if unexplained := int(rows.count[perils == ""].sum()):
        text = (
            f'The rows with no peril, {unexplained:,} in all, were left out. If any was by "{chosen}", its '
            "losses come out too few. Fill the perils in, and mark capped losses with limit."
        )
        notices.append(Notice("doubtful-cause", text))
    issue(notices)
    notes = tuple(dict.fromkeys([*source.notes, peril_note(chosen)]))
    return rows.take(perils == chosen), replace(source, cause=chosen, notes=notes).noting(notices)


def is_of_one_peril(source: Source) -> bool:
    """Whether `for_cause` selected the rows. In files of format 3 and before it censored losses too."""
    return source.cause is not None and peril_note(source.cause) in source.notes


def censoring_others(
    rows: Rows, source: Source, cause: object, resolution: float | None
) -> tuple[Rows, Source]:
    """The rows with the failures of one cause alone, and their source with any notices."""
    causes = cause_of_each_row(rows, _causes_of(source))
    if np.any(rows.truncated_above < np.inf):
        raise InputError(
            "These data are truncated above, so whether a unit was seen depends on all causes together, and "
            "one cannot be fitted alone. Fit them together."
        )
    chosen, notices = _chosen(cause, list(failures_by_cause(rows, source)))
    others = (rows.upper < np.inf) & (causes != chosen)
    if unexplained := int(rows.count[others & (causes == "")].sum()):
        text = (
            f'{counted(unexplained, "failure")} with no cause counted as censored. If any was by "{chosen}", '
            "its life comes out too long. Fill the causes in."
        )
        notices.append(Notice("doubtful-cause", text))
    lower, upper = rows.cut()
    if not resolution and np.any(others & (lower < upper)):
        text = (
            "Units that failed of another cause between two inspections were censored halfway between them. "
            "That is close only where few units fail in any one interval."
        )
        notices.append(Notice("censored-midway", text))
    issue(notices)
    censored = replace(
        rows,
        lower=np.where(others, lower / 2 + upper / 2, rows.lower),
        upper=np.where(others, np.inf, rows.upper),
    )
    return censored, source.of_causes([chosen]).noting(notices)


def all_causes(parts: Sequence[Rows]) -> Rows | None:
    """The rows from which `censoring_others` made these; None if they are not of the same units."""
    first = parts[0]
    if not all(
        np.array_equal(part.origin, first.origin) and np.array_equal(part.count, first.count)
        for part in parts
    ):
        return None
    uppers = np.array([part.upper for part in parts])
    rows = np.arange(first.upper.size)
    if np.any(np.count_nonzero(uppers < np.inf, axis=0) > 1):
        return None
    failed = uppers.argmin(axis=0)
    return replace(
        first, lower=np.array([part.lower for part in parts])[failed, rows], upper=uppers[failed, rows]
    )
