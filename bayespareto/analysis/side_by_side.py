"""Posteriors and classical estimates in one table."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..display import Table
from ..errors import InputError, check_level
from ..estimators.result import Estimate, maximum_of
from ..laws.covariate_values import At, single_covariate_values
from ..laws.distribution import as_distribution
from ..posterior.posterior import Posterior, population_of
from .asked import QuantityCall, QuantityFunction, as_texts, check_at_is_used, parse_call

Row = tuple[str, float, float, float]


def _of_posterior(post: Posterior, asked: Mapping[str, QuantityFunction], prob: float) -> Iterator[Row]:
    for label, ask in ({name: QuantityCall(name) for name in post.parameters} | dict(asked)).items():
        draws = ask(post)
        lower, upper = draws.hpd(prob)
        yield label, draws.median, lower, upper


def _of_estimate(estimate: Estimate, asked: Mapping[str, QuantityCall], prob: float) -> Iterator[Row]:
    maximum = maximum_of(estimate)
    values = {name: estimate.params[name] for name in maximum.likelihood.free}
    values |= {label: float(call(as_distribution(maximum.law))) for label, call in asked.items()}
    for label, value in values.items():
        ends = estimate.interval(asked.get(label, label), prob) if estimate.converged else (np.nan, np.nan)
        yield label, value, *ends


def side_by_side(
    results: Mapping[str, Posterior | Estimate],
    quantities: Sequence[str] = (),
    *,
    at: At = None,
    prob: float = 0.95,
) -> Table:
    """A row for each `method` and `quantity`, with its `estimate`, `lower` and `upper`.

    A posterior gives its median and HPD interval. Maximum likelihood and EM give a profile interval, and
    the other estimators a bootstrap one. `plot.side_by_side` draws the table.

    Parameters
    ----------
    results
        Posteriors and estimates, by label.
    quantities
        What to show beside the parameters, such as "quantile(0.99)".
    at
        In a regression: the covariate values for those.
    prob
        The probability, or confidence, of each interval.

    Examples
    --------
    >>> fans = bp.datasets.load("generator_fans")
    >>> post, mle = bp.fit(fans, "weibull", seed=1), bp.estimate(fans, "weibull")
    >>> table = bp.side_by_side({"Bayes": post, "MLE": mle})
    >>> table.query("quantity == 'shape'")["estimate"].round().tolist()
    [1.0, 1.0]
    """
    if not (
        isinstance(results, Mapping)
        and results
        and all(isinstance(r, Posterior | Estimate) for r in results.values())
    ):
        raise InputError('side_by_side takes results by label, as in {"Bayes": post, "MLE": estimate}.')
    prob = check_level(prob)
    asked = {
        text: replace(parse_call(text), at=single_covariate_values(at))
        for text in as_texts(quantities=quantities)
    }
    check_at_is_used(asked, at)
    rows = []
    notes = [
        f"Intervals hold {100 * prob:g}%: HPD around a posterior's median, and else by profile or bootstrap."
    ]
    for method, result in results.items():
        if isinstance(result, Estimate):
            rows += [(str(method), *row) for row in _of_estimate(result, asked, prob)]
            continue
        if not (asked or result.parameters):
            raise InputError(f'"{method}" has no parameters. Name a quantity, such as "quantile(0.99)".')
        rows += [(str(method), *row) for row in _of_posterior(result, asked, prob)]
        notes += [f"{method}: {sentence}" for sentence in population_of(result).sentences() if asked]
    order = {quantity: place for place, quantity in enumerate(dict.fromkeys(row[1] for row in rows))}
    rows.sort(key=lambda row: order[row[1]])
    return Table(rows, columns=["method", "quantity", "estimate", "lower", "upper"]).described((), notes)
