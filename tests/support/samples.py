"""Data sets for the tests, and the reference values computed on them without this project's code."""

import json
from pathlib import Path

import numpy as np

import bayespareto as bp

FOLDER = Path(__file__).parent / "data"
REFERENCE = json.loads((FOLDER / "reference.json").read_text())
FIELD = json.loads((FOLDER / "field_reference.json").read_text())


def label(entry):
    return f"{entry['data']}-{entry['family']}"


def reference_data(entry):
    name = entry["data"]
    if name.endswith("rows above 10"):
        return bp.datasets.load("danish_fire").above(10)
    data = bp.read(FOLDER / f"{name}.csv") if name.endswith("as_printed") else bp.datasets.load(name)
    window = {role: entry[role] for role in ("truncated_below", "truncated_above") if role in entry}
    return bp.Data(data.lower, **window) if window else data


def every_kind(d, n, seed):
    """A sample of `d` with exact, right-, left- and interval-censored rows, some truncated on either side."""
    rng = np.random.default_rng(seed)
    below = np.where(rng.random(n) < 0.25, d.quantile(rng.uniform(0.01, 0.2, n)), 0)
    above = np.where(rng.random(n) < 0.25, d.quantile(rng.uniform(0.9, 0.99, n)), np.inf)
    x = d.truncate(below, above).rvs(seed=rng)
    first, second = d.quantile(np.sort(rng.uniform(0.25, 0.85, (2, n)), axis=0))
    inspected = rng.random(n) < 0.4
    lower = np.where(inspected, np.select([x <= first, x <= second], [np.nan, first], second), x)
    upper = np.where(inspected, np.select([x <= first, x <= second], [first, second], np.nan), x)
    return bp.Data(lower=lower, upper=upper, truncated_below=below, truncated_above=above)


def unit_logliks(d, data):
    """Each row's log-likelihood, from differences of the cdf."""
    lower, upper = np.maximum(data.lower, data.truncated_below), np.minimum(data.upper, data.truncated_above)

    def between(low, high):
        """An open end holds any units that never fail."""
        return np.where(high < np.inf, d.cdf(high), 1) - d.cdf(low)

    mass = np.where(data.exact, d.pdf(lower), between(lower, upper))
    return np.log(mass / between(data.truncated_below, data.truncated_above))
