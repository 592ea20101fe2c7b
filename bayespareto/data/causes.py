"""Units that can fail in several ways."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ..errors import InputError, counted, unknown
from ..notices import Notice, issue
from ..numerics.array import Cells, Mask
from .cells import label_of
from .rows import Rows
from .source import Source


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


def _chosen(cause: object, known: list[str]) -> str:
    wanted = label_of(cause)
    alike = [label for label in known if label.casefold() == wanted.casefold()]
    if wanted not in known and len(alike) != 1:
        raise unknown("cause", cause, known[:40] or ["none: no unit failed"])
    return wanted if wanted in known else alike[0]


def censoring_others(
    rows: Rows, source: Source, cause: object, resolution: float | None
) -> tuple[Rows, Source]:
    """The rows with the failures of one cause alone, and their source with any notices."""
    if source.causes is None:
        raise InputError("These data have no causes. Give the column of failure modes as cause.")
    if np.any(rows.truncated_above < np.inf):
        raise InputError(
            "These data are truncated above, so whether a unit was seen depends on all causes together, and "
            "one cannot be fitted alone. Fit them together."
        )
    known = list(failures_by_cause(rows, source))
    chosen, causes = _chosen(cause, known), cause_of_each_row(rows, source.causes)
    others = (rows.upper < np.inf) & (causes != chosen)
    notices = []
    if unexplained := int(rows.count[others & (causes == "")].sum()):
        text = (
            f'{counted(unexplained, "failure")} with no cause counted as censored. If any was by "{chosen}", '
            "its life comes out too long. Fill the causes in."
        )
        notices.append(Notice("doubtful-cause", text))
    if twins := [label for label in known if label != chosen and label.casefold() == chosen.casefold()]:
        text = f'"{twins[0]}" counted as another cause than "{chosen}". If they are one, spell them alike.'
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
        np.array_equal(own.origin, first.origin) and np.array_equal(own.count, first.count) for own in parts
    ):
        return None
    uppers, rows = np.array([own.upper for own in parts]), np.arange(first.upper.size)
    if np.any(np.count_nonzero(uppers < np.inf, axis=0) > 1):
        return None
    failed = uppers.argmin(axis=0)
    return replace(
        first, lower=np.array([own.lower for own in parts])[failed, rows], upper=uppers[failed, rows]
    )
