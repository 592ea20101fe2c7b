"""A report of a result that has no posterior of its own: its table, its notes and any pictures."""

import dataclasses
from collections.abc import Mapping

import numpy as np

from ..analysis.asked import parse_call
from ..analysis.thresholds import Thresholds
from ..display import Shown, Table, cells_of
from ..estimators.result import Estimate
from ..laws.distribution import Distribution, law_of
from ..laws.years.total import Predictive, Total
from ..laws.years.yearly import Yearly
from ..posterior.draws import Draws
from ..posterior.system import EarliestDistribution
from . import repeat
from .brief import USUAL_PROB, Brief
from .document import Document, Element, Grid, Picture, Text
from .estimates import table_of_estimate
from .pictures import PANEL, drawing
from .sections import about_data, to_repeat
from .settings import used_part

Plain = Shown | Table | Distribution | Predictive
_USUAL = ("quantile(0.1)", "quantile(0.5)", "quantile(0.99)", "mean")


def _of_numbers(values: Mapping[str, object], heading: str) -> Table:
    cells = {label: np.asarray(value).tolist() for label, value in values.items()}
    return Table({"value": cells}).described([heading])


def _of_a_distribution(result: Estimate | Distribution, brief: Brief) -> Table:
    law = law_of(result.distribution if isinstance(result, Estimate) else result)
    setting = used_part(brief.setting, law.structure.typical_covariates() or (), brief.is_from_command)
    if isinstance(result, Estimate):
        if not brief.asked:
            brief.refuse(["setting"], "no quantity is asked for at it. Ask for one")
        return table_of_estimate(result, brief.asked, setting, brief.prob, brief.prob != USUAL_PROB)
    calls = {text: dataclasses.replace(parse_call(text), at=setting) for text in brief.asked or _USUAL}
    values = {text: call(result) for text, call in calls.items()}
    if isinstance(result, EarliestDistribution):
        values |= {f"incidence[{cause}]": result.incidence(cause) for cause in result.causes}
    return _of_numbers(values, f"The distribution {result.family}")


def _of_a_table(result: Shown | Table | Predictive, prob: float) -> Table:
    if isinstance(result, Draws | Yearly | Total):
        return result.summary(prob)
    if isinstance(result, Predictive):
        values = {f"quantile({p})": result.quantile(p) for p in (0.1, 0.5, 0.99)}
        return _of_numbers({**values, "mean": result.mean()}, "Next year's total")
    return result if isinstance(result, Table) else result.summary()


def table_of(result: Plain, brief: Brief) -> Table:
    """An argument that the table has no use for is refused."""
    used = ["prob"]
    if isinstance(result, Estimate | Distribution):
        used += ["quantities", "setting"]
    unused = [name for name in brief.given if name not in used]
    brief.refuse(unused, "the report of this result holds only its table. Report on a posterior")
    if isinstance(result, Estimate | Distribution):
        table = _of_a_distribution(result, brief)
    else:
        table = _of_a_table(result, brief.prob)
    takes_prob = isinstance(result, Estimate | Draws | Yearly | Total)
    has_intervals = "lower" in table or "hpd_lower" in table
    is_at_that_level = any(f"intervals hold {100 * brief.prob:g}%" in note.lower() for note in table.notes)
    if not ((takes_prob and has_intervals) or is_at_that_level):
        reason = "this result has no interval whose level is still open. Give it where the result is made"
        brief.refuse(["prob"], reason)
    return table


def document(result: Plain, table: Table, arguments: Mapping[str, object]) -> Document:
    """`arguments` are those that the report was given."""
    cells, is_labelled = cells_of(table), table.index.dtype.kind != "i"
    labels = [[str(label)] if is_labelled else [] for label in table.index]
    rows = [[*label, *row] for label, row in zip(labels, cells.to_numpy().tolist())]
    header = [*([""] if is_labelled else []), *cells.columns]
    first: list[Element] = [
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
        to_repeat(repeat.call_of_report(call, arguments), seeds, repeat.versions([]))
    )
    return Document(" ".join(table.heading) or "Results", sections)
