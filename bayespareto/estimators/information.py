"""Fisher information at a regular maximum, and the standard errors that follow from it."""

import math
from collections.abc import Callable, Mapping

import numpy as np
from scipy.linalg import solve_triangular
from scipy.special import expit

from ..data.data import Data, rows_of, with_rows
from ..data.designs import at_cumulative_hazard
from ..data.replicate import replicator
from ..data.rows import Rows
from ..laws.parameters import Centre, Delay, ExtremeValueIndex
from ..likelihood.likelihood import Likelihood
from ..likelihood.space import space_of
from ..likelihood.terms import pointwise
from ..numerics.array import Array, Numeric, quietly, softplus
from ..numerics.ascent import derivatives
from ..regression.links import link_of
from .maximum import Maximum

_SIMULATED_UNITS = 400_000
"""They give an expected information a relative Monte Carlo error of about 0.2%."""
_IRREGULAR = {
    "limit": "the maximum is at a limit",
    "boundary": "the maximum is on a boundary",
    "not_converged": "the iteration has not converged",
}


def irregularity(maximum: Maximum) -> str:
    """Why Wald's theory fails at an estimate, if it does."""
    likelihood = maximum.likelihood
    if likelihood.free_knot:
        return f"the likelihood jumps as {likelihood.free_knot} moves"
    if maximum.status != "interior":
        return _IRREGULAR[maximum.status]
    for parameter in likelihood.family.parameters:
        if isinstance(parameter, ExtremeValueIndex) and maximum.params[parameter.name] <= -0.5:
            return f"the information is infinite for {parameter.name} of -0.5 or less"
    if likelihood.has_spike() and likelihood.family.edge_power(*likelihood.ordered(maximum.params)) <= 2:
        return f"the information on {likelihood.free_threshold} is infinite for a shape of 2 or less"
    return "the data do not fix a single maximum" if maximum.notices else ""


def _natural_step(likelihood: Likelihood, name: str, value: float) -> float:
    """A length over which the likelihood is smooth in a parameter."""
    parameter = likelihood.family.parameter(name)
    if isinstance(parameter, Centre):
        return rows_of(likelihood.data).spread
    if isinstance(parameter, Delay):
        return min(value, likelihood.smallest - value)
    return min(value, parameter.upper - value) if parameter.lower == 0 else parameter.size


def _nearby(maximum: Maximum) -> tuple[Array, Callable[[Array], dict[str, Numeric]]]:
    """A natural step of the free parameters in each column, and the parameters some such steps away."""
    likelihood = maximum.likelihood
    centre = np.array([maximum.params[name] for name in likelihood.free])
    sizes = np.array([_natural_step(likelihood, *pair) for pair in zip(likelihood.free, centre)])
    steps = sizes[:, None] * space_of(likelihood).unmixing()
    return steps, lambda moves: dict(zip(likelihood.free, (centre + moves @ steps.T).T))


def _derivatives(maximum: Maximum, function: Callable[[Mapping[str, Numeric]], Array]) -> Array:
    """The derivatives of a function along each natural step, one a row."""
    steps, values = _nearby(maximum)
    moves = 1e-6 * np.eye(len(steps))
    return (function(values(moves)) - function(values(-moves))) / 2e-6


def _observed_in_steps(maximum: Maximum) -> Array:
    """Minus the Hessian of the log-likelihood, in units of the natural steps."""
    steps, values = _nearby(maximum)
    return derivatives(lambda moves: maximum.likelihood(values(moves)), np.zeros(len(steps)))[1]


def _in_parameters(maximum: Maximum, information: Array) -> Array:
    inverse = solve_triangular(_nearby(maximum)[0], np.eye(len(information)))
    return inverse.T @ information @ inverse


def observed(maximum: Maximum) -> Array:
    return _in_parameters(maximum, _observed_in_steps(maximum))


@quietly
def expected(maximum: Maximum) -> Array:
    """The variance of the score: by quadrature for complete data, and else over simulated repeats."""
    likelihood = maximum.likelihood
    family = likelihood.family
    data = likelihood.data

    def score_variance(rows: Data, weights: Array) -> Array:
        scores = _derivatives(maximum, lambda values: pointwise(family, rows, *likelihood.ordered(values)))
        scores = np.where(np.isfinite(scores), scores, 0.0)
        return _in_parameters(maximum, scores * weights @ scores.T)

    window = rows_of(data).window
    if data.exact.all() and window and not likelihood.structure.varies_by_row:
        logits = np.linspace(-36, 36, 361)  # of the cdf, for the trapezoidal rule in steps of 0.2
        x = at_cumulative_hazard(maximum.law.truncate(*window), softplus(logits))
        nodes = Data(x, truncated_below=window.lower, truncated_above=window.upper)
        return score_variance(nodes, data.n * 0.2 * expit(logits) * expit(-logits))
    draw = replicator(data, family)
    rng = np.random.default_rng(0)
    repeats = [draw(maximum.law, rng) for _ in range(min(math.ceil(_SIMULATED_UNITS / data.n), 5000))]
    pooled = with_rows(data, Rows.joined(map(rows_of, repeats)))
    return score_variance(pooled, pooled.count / len(repeats))


@quietly
def standard_errors(maximum: Maximum, quantities: Callable[[Mapping[str, Numeric]], Array]) -> Array:
    """By the delta method, from the observed information. `quantities` gives one, or a column for each."""
    slopes = _derivatives(maximum, quantities)
    sizes = np.abs(slopes).max(axis=0) + 1e-300  # the squares of huge slopes must not overflow
    scaled = slopes / sizes
    return sizes * np.sqrt((scaled * np.linalg.solve(_observed_in_steps(maximum), scaled)).sum(axis=0))


def normal_draws(maximum: Maximum, size: int, rng: np.random.Generator) -> dict[str, Array]:
    """Of the estimator under Wald's theory, for a positive parameter's log and a share's logit."""
    steps, values = _nearby(maximum)
    moves = rng.multivariate_normal(np.zeros(len(steps)), np.linalg.inv(_observed_in_steps(maximum)), size)
    draws = {}
    for name, linear in values(moves).items():
        centre = maximum.params[name]
        parameter = maximum.likelihood.family.parameter(name)
        slope = centre * (1 - centre / parameter.upper) if parameter.lower == 0 else 1.0
        draws[name] = link_of(parameter).moved(centre, (linear - centre) / slope)
    return draws
