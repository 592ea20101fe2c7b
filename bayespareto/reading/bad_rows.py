"""Finding every bad row, and then refusing them all or leaving them out."""

import dataclasses
from collections.abc import Callable, Mapping

import numpy as np

from ..data.roles import Built, build_rows
from ..data.source import BadRows, Source
from ..errors import InputError, lines_in_words
from ..notices import Notice
from ..numerics.array import Cells, Mask

_MOST_LISTED = 10


def _lost_survivors(source: Source, bad_rows: Mapping[int, str], survivors: Mask) -> str:
    """A sentence, if the bad rows are mostly the censored units, which no fit can do without."""
    is_bad = np.isin(np.arange(survivors.size), list(bad_rows))
    lost = np.flatnonzero(is_bad & survivors)
    if not lost.size or source.lines is None:
        return ""
    share, of_failures = lost.size / survivors.sum(), (is_bad & ~survivors).sum() / max((~survivors).sum(), 1)
    if share < 0.1 or share <= 2 * of_failures or (lost.size == 1 and share < 1):
        return ""
    return (
        f"The bad rows on {lines_in_words(source.lines[lost].tolist())} are censored units, {lost.size:,} of "
        f"the {survivors.sum():,}. Without them every life or loss comes out too small. Give each the value "
        "that it had reached."
    )


def refusal(source: Source, bad_rows: Mapping[int, str], survivors: Mask) -> InputError:
    lines = [f"{source.place(row)}: {bad_rows[row]}" for row in sorted(bad_rows)[:_MOST_LISTED]]
    if len(bad_rows) > _MOST_LISTED:
        lines.append(f"And {len(bad_rows) - _MOST_LISTED:,} more bad rows.")
    if lost := _lost_survivors(source, bad_rows, survivors):
        lines.append(lost)
    elif len(bad_rows) < survivors.size:
        them = "them" if len(bad_rows) > 1 else "it"
        lines.append(f"To leave {them} out, use --skip-bad-rows (skip_bad_rows=True).")
    return InputError("\n".join(lines))


def sound_rows(
    by_row: Mapping[str, Cells],
    whole: Mapping[str, object],
    source: Source,
    bad_rows: dict[int, str],
    survivors: Callable[[], Mask],
    skip: bool,
) -> Built:
    """The rows that are not bad. `whole` are the roles that are not columns.

    `survivors` finds the censored rows, which matter only where some are bad.
    """
    assert source.lines is not None
    lines, size = source.lines, len(source.lines)
    while True:
        kept = np.delete(np.arange(size), list(bad_rows)) if bad_rows else slice(None)
        rest = dataclasses.replace(
            source,
            lines=lines[kept],
            covariates=source.table().iloc[kept].reset_index(drop=True),
            skipped={**source.skipped, **{int(lines[row]): bad_rows[row] for row in sorted(bad_rows)}},
        )
        try:
            built = build_rows({role: column[kept] for role, column in by_row.items()} | dict(whole), rest)
        except BadRows as error:
            bad_rows |= {
                int(row): error.reason(i) for i, row in zip(error.rows, np.arange(size)[kept][error.rows])
            }
            continue
        except InputError:
            if not bad_rows or (skip and len(bad_rows) < size):
                raise
            raise refusal(source, bad_rows, survivors()) from None
        if bad_rows and not skip:
            raise refusal(source, bad_rows, survivors())
        if bad_rows and (lost := _lost_survivors(source, bad_rows, survivors())):
            return built._replace(source=built.source.noting([Notice("skipped-survivors", lost)]))
        return built
