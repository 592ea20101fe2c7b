"""A report of a result that has no posterior of its own: its table, its notes and any pictures."""

from ..analysis.thresholds import Thresholds
from ..display import Shown, Table, cells_of
from ..posterior.earliest import EarliestDistribution
from . import repeat
from .document import Block, Document, Grid, Picture, Text
from .pictures import PANEL, drawing
from .sections import about_data, to_repeat


def table_of(result: Shown | EarliestDistribution) -> Table:
    if isinstance(result, Shown):
        return result.summary()
    values = {f"quantile({p})": result.quantile(p) for p in (0.1, 0.5)}
    values |= {f"incidence[{cause}]": result.incidence(cause) for cause in result.causes}
    return Table({"value": {label: value.tolist() for label, value in values.items()}}).described(
        [f"The {result.family}"]
    )


def document(result: Shown | EarliestDistribution) -> Document:
    table = table_of(result)
    cells, is_labelled = cells_of(table), table.index.dtype.kind != "i"
    labels = [[str(label)] if is_labelled else [] for label in table.index]
    rows = [[*label, *row] for label, row in zip(labels, cells.to_numpy().tolist())]
    header = [*([""] if is_labelled else []), *cells.columns]
    first: list[Block] = [
        Grid("", header, rows, "l" + "r" * (len(header) - 1)),
        *(Text(note, "note") for note in table.notes),
    ]
    sections, seeds, call = {"": first}, [], "result"
    if isinstance(result, Thresholds):
        first += [
            Picture(
                "The tail's shape over each threshold. It stops drifting where the tail has begun.",
                drawing("thresholds", result),
                PANEL,
            ),
            Picture("Hill's estimate, which is level in a Pareto tail.", drawing("hill", result.data), PANEL),
            Picture(
                "The mean excess, which is straight in a generalized Pareto tail.",
                drawing("mean_excess", result.data),
                PANEL,
            ),
        ]
        sections["How the data were read"] = list(about_data(result.data))
        seeds, call = (
            [result.seed],
            f"bp.thresholds(data, {result.table['threshold'].tolist()}, seed={result.seed})",
        )
    sections["To make this report again"] = list(
        to_repeat(repeat.call_of_report(call, {}), seeds, repeat.versions([]))
    )
    return Document(" ".join(table.heading), sections)
