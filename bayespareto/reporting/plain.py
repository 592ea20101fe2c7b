"""A report of a result that has no posterior of its own: its table, its notes and any pictures."""

import numpy as np

from ..analysis.thresholds import Thresholds
from ..display import Shown, Table, cells_of
from ..laws.distribution import Distribution
from ..laws.years.total import Predictive
from ..posterior.earliest import EarliestDistribution
from ..posterior.law_draws import LawDraws
from . import repeat
from .document import Block, Document, Grid, Picture, Text
from .pictures import PANEL, drawing
from .sections import about_data, to_repeat

Plain = Shown | Table | Distribution | LawDraws | Predictive


def _of_a_law(law: Distribution | Predictive) -> Table:
    values = {f"quantile({p})": law.quantile(p) for p in (0.1, 0.5, 0.99)} | {"mean": law.mean()}
    if isinstance(law, EarliestDistribution):
        values |= {f"incidence[{cause}]": law.incidence(cause) for cause in law.causes}
    heading = "Next year's total" if isinstance(law, Predictive) else f"The law {law.family}"
    return Table({"value": {label: np.asarray(x).tolist() for label, x in values.items()}}).described(
        [heading]
    )


def table_of(result: Plain) -> Table:
    if isinstance(result, Shown):
        return result.summary()
    if isinstance(result, LawDraws):
        return result.quantile([0.1, 0.5, 0.99]).summary()
    return result if isinstance(result, Table) else _of_a_law(result)


def document(result: Plain) -> Document:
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
    return Document(" ".join(table.heading) or "Results", sections)
