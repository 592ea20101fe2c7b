"""What was read from a file, for a user to check before anything is fitted."""

import numpy as np

from ..data.data import Data, described, rows_of, source_of
from ..data.overview import MOST_SKIPPED, file_facts, named, row_facts, rows_left_out
from ..display import Table, paragraphs, printable
from .records import of_data, of_notices

_FIRST_ROWS = 5


def _first_rows(data: Data) -> Table:
    """The first rows as the likelihood will see them, each with its line."""
    rows, lines = rows_of(data).take(np.arange(min(len(data), _FIRST_ROWS))), source_of(data).lines
    columns = {"line": rows.origin + 1 if lines is None else lines[rows.origin]}
    cells = {"lower": rows.lower, "upper": rows.upper, "count": rows.count}
    if rows.is_truncated:
        cells |= {"truncated_below": rows.truncated_below, "truncated_above": rows.truncated_above}
    shown = {name: [f"{number:.10g}" for number in column] for name, column in cells.items()}
    return Table(columns | shown).described(["The first rows, each of which lies between lower and upper:"])


def as_text(data: Data) -> str:
    recorded, spare = rows_of(data).recorded, list(data.covariates)
    facts = [
        *file_facts(data),
        ("Columns with no role", named(spare) or "none"),
        *row_facts(data),
        ("Smallest and largest", f"{recorded.min():,.10g} and {recorded.max():,.10g}"),
    ]
    width = max(len(label) for label, _ in facts)
    skipped = [f"Line {line} was left out: {why}" for line, why in sorted(data.skipped.items())]
    if len(skipped) > MOST_SKIPPED:
        skipped[MOST_SKIPPED:] = [f"And {len(skipped) - MOST_SKIPPED:,} more, which --json lists."]
    parts = [
        paragraphs([f"Data of {data.name}: {described(data)}"]),
        "\n".join(f"{label:{width}}  {' '.join(fact.splitlines())}" for label, fact in facts),
        repr(_first_rows(data)),
        paragraphs([*source_of(data).notes, *skipped]),
    ]
    return printable("\n\n".join(filter(None, parts)))


def as_record(data: Data) -> dict[str, object]:
    source, recorded = source_of(data), rows_of(data).recorded
    return of_data(data) | {
        "roles": source.columns,
        "unused_columns": list(data.covariates),
        "rows": len(data),
        "rows_left_out": rows_left_out(data),
        "smallest": recorded.min(),
        "largest": recorded.max(),
        "notes": source.notes,
        "notices": of_notices(data.notices),
    }
