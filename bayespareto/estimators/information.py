"""Fisher information at a regular maximum, and the Wald intervals that follow from it."""

import math
from collections.abc import Callable, Mapping

import numpy as np
from scipy.linalg import solve_triangular
from scipy.special import expit, ndtri

from ..data.data import Data, rows_of, with_rows
from ..data.designs import at_cumulative_hazard
from ..data.replicate import replicator
from ..data.rows import Rows
from ..laws.parameters import ExtremeValueIndex
from ..likelihood.space import space_of
from ..likelihood.terms import pointwise
from ..numerics.array import Array, Numeric, quietly, softplus
from ..numerics.ascent import derivatives
from .maximum import Maximum

_SIMULATED_UNITS = 400_000


def irregularity(maximum: Maximum) -> str:
    """Why Wald's theory fails at an estimate, if it does."""
    index = maximum.likelihood.family.find(ExtremeValueIndex)
    if maximum.status != "interior":
        return {"limit": "the maximum is at a limit", "boundary": "the maximum is on a boundary"}.get(
            maximum.status, "the iteration has not converged"
        )
    if index and maximum.params[index] <= -0.5:
        return f"the information is infinite for {index} of -0.5 or less"
    return "the data do not fix a single maximum" if maximum.doubts else ""


def _nearby(maximum: Maximum) -> tuple[Array, Callable[[Array], dict[str, Numeric]]]:
    """A natural step of the free parameters in each column, and the parameters at offsets in such steps."""
    likelihood = maximum.likelihood
    parameters = [likelihood.family.parameter(name) for name in likelihood.free]
    centre = np.array([maximum.params[name] for name in likelihood.free])
    sizes = np.array([value if p.lower == 0 else p.size for p, value in zip(parameters, centre)])
    steps = sizes[:, None] * space_of(likelihood).unmixing()
    return steps, lambda offsets: dict(zip(likelihood.free, (centre + offsets @ steps.T).T))


def _slopes(maximum: Maximum, function: Callable[[Mapping[str, Numeric]], Array]) -> Array:
    """The derivatives of a function along each natural step, one a row."""
    steps, values = _nearby(maximum)
    offsets = 1e-6 * np.eye(len(steps))
    return (function(values(offsets)) - function(values(-offsets))) / 2e-6


def _curvature(maximum: Maximum) -> Array:
    """The observed information about the natural steps."""
    steps, values = _nearby(maximum)
    return derivatives(lambda offsets: maximum.likelihood(values(offsets)), np.zeros(len(steps)))[1]


def _in_parameters(maximum: Maximum, information: Array) -> Array:
    inverse = solve_triangular(_nearby(maximum)[0], np.eye(len(information)))
    return inverse.T @ information @ inverse


def observed(maximum: Maximum) -> Array:
    return _in_parameters(maximum, _curvature(maximum))


@quietly
def expected(maximum: Maximum) -> Array:
    """The variance of the score: by quadrature for complete data, and else over simulated repeats."""
    likelihood, data = maximum.likelihood, maximum.likelihood.data

    def scatter(rows: Data, weights: Array) -> Array:
        scores = _slopes(
            maximum, lambda values: pointwise(likelihood.family, rows, *likelihood.ordered(values))
        )
        scores = np.where(np.isfinite(scores), scores, 0.0)
        return _in_parameters(maximum, scores * weights @ scores.T)

    window = rows_of(data).window
    if data.exact.all() and window and not likelihood.structure.varies_by_row:
        logits = np.linspace(-36, 36, 361)
        x = at_cumulative_hazard(maximum.law.truncate(*window), softplus(logits))
        nodes = Data(x, truncated_below=window.lower, truncated_above=window.upper)
        return scatter(nodes, data.n * 0.2 * expit(logits) * expit(-logits))
    draw, rng = replicator(data, maximum.likelihood.family), np.random.default_rng(0)
    repeats = [draw(maximum.law, rng) for _ in range(min(math.ceil(_SIMULATED_UNITS / data.n), 5000))]
    pooled = with_rows(data, Rows.joined(map(rows_of, repeats)))
    return scatter(pooled, pooled.count / len(repeats))


@quietly
def standard_errors(maximum: Maximum, quantities: Callable[[Mapping[str, Numeric]], Array]) -> Array:
    """By the delta method, from the observed information. `quantities` gives one, or a column for each."""
    slopes = _slopes(maximum, quantities)
    sizes = np.abs(slopes).max(axis=0) + 1e-300  # the squares of huge slopes must not overflow
    return sizes * np.sqrt(
        (slopes / sizes * np.linalg.solve(_curvature(maximum), slopes / sizes)).sum(axis=0)
    )


def normal_draws(maximum: Maximum, size: int, rng: np.random.Generator) -> dict[str, Array]:
    """Of the estimator under Wald's theory, for the logarithm of a positive parameter."""
    likelihood, (steps, values) = maximum.likelihood, _nearby(maximum)
    offsets = rng.multivariate_normal(np.zeros(len(steps)), np.linalg.inv(_curvature(maximum)), size)
    draws = {}
    for name, linear in values(offsets).items():
        centre = maximum.params[name]
        is_positive = likelihood.family.parameter(name).lower == 0
        draws[name] = centre * np.exp(linear / centre - 1) if is_positive else linear
    return draws


def wald(value: float, error: float, prob: float) -> tuple[float, float]:
    half = float(ndtri((1 + prob) / 2)) * error
    return value - half, value + half
