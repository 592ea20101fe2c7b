"""What a reader of an average should know: where the data end, and where the candidates disagree."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ..data.data import rows_of
from ..errors import listing
from ..fitting.model import Fit
from ..laws import evaluate
from ..laws.law import Law
from ..likelihood.terms import informative
from ..notices import Notice
from ..numerics.array import Array, quietly
from .members import Member

LEVELS = (0.1, 0.5, 0.9, 0.99, 0.999)
"""The quantiles by which an average is summed up."""
_MUCH_UNSEEN = 0.05
_MUCH_WIDER = 2.0
"""Candidates disagree where the average's interval is this many times their own, on a log scale."""


def _as_observed(fit: Fit) -> Law:
    """The distribution at typical covariate values, and over any threshold that all the rows share."""
    law = fit.law.at(fit.law.structure.typical_covariates())
    window = rows_of(informative(fit.model.data)).shared_truncation
    return law.truncate(window.lower) if window and window.lower else law


@quietly
def unseen(fit: Fit) -> tuple[float, float]:
    """The end of the data, and the probability past it; or infinity where they show their whole tail."""
    data = informative(fit.model.data)
    if fit.law.structure.varies_by_row or not np.any(
        (data.upper == np.inf) | (data.truncated_above < np.inf)
    ):
        return math.inf, 0.0
    end = float(rows_of(data).recorded.max())
    law = fit.law
    logsf = [
        evaluate.logsf(law.family, x, *law.values) for x in (np.float64(end), data.truncated_below.min())
    ]
    share = float(fit.weights @ np.exp(logsf[0] - logsf[1]))
    return (end, share) if share > max(_MUCH_UNSEEN, 5 / (data.n + 10)) else (math.inf, 0.0)


def unseen_tail(fit: Fit) -> Iterator[Notice]:
    end, share = unseen(fit)
    if share:
        yield Notice(
            "unseen-tail",
            f"The data end at {end:,.6g}, and about {share:.0%} of the distribution lies past that. There "
            "the average follows the shapes of its candidates, and the truth need not.",
        )


def _width(values: Array, weights: Array) -> float:
    low, high = np.quantile(values, [0.05, 0.95], weights=weights, method="inverted_cdf")
    return float(np.log(high / low))


@quietly
def disagreement(fit: Fit, members: Sequence[Member]) -> list[Notice]:
    law = _as_observed(fit)
    which = fit.sample.values["member"]
    disputed = []
    for level in LEVELS:
        values = law.quantile(level)
        if np.any(values <= fit.population.zero_limit):  # a ratio to 0 measures nothing
            continue
        widths = [
            (member.weight, _width(values[which == place], fit.weights[which == place]))
            for place, member in enumerate(members)
            if member.weight > 0.01
        ]
        mean_width = sum(weight * width for weight, width in widths) / sum(weight for weight, _ in widths)
        if _width(values, fit.weights) > _MUCH_WIDER * mean_width:
            disputed.append(level)
    if not disputed:
        return []
    text = (
        f"The candidates disagree on the {listing(f'{100 * level:g}%' for level in disputed)} quantile "
        "by much more than their own intervals. The average's interval spans them; see "
        f'by_model("quantile({disputed[-1]:g})").'
    )
    return [Notice("candidates-disagree", text)]
