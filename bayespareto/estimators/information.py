"""Fisher information at a regular maximum, and the Wald intervals that follow from it."""

from collections.abc import Callable, Mapping

import numpy as np
from scipy.special import expit, ndtri

from ..data.data import Data
from ..data.designs import at_cumulative_hazard
from ..data.replicate import replicator
from ..families.parameters import ExtremeValueIndex
from ..likelihood.terms import pointwise
from ..numerics.array import Array, quietly, softplus
from ..numerics.ascent import derivatives
from .maximum import Maximum

_SIMULATED_UNITS = 400_000


def irregularity(found: Maximum) -> str:
    """Why Wald's theory fails at an estimate, if it does."""
    index = found.likelihood.family.find(ExtremeValueIndex)
    if found.status != "interior":
        return {"limit": "the maximum is at a limit", "boundary": "the maximum is on a boundary"}.get(
            found.status, "the iteration has not converged"
        )
    if index and found.params[index] <= -0.5:
        return f"the information is infinite for {index} of -0.5 or less"
    return "the data do not fix a single maximum" if found.doubts else ""


def _nearby(found: Maximum) -> tuple[Array, Callable[[Array], dict[str, Array]]]:
    """A size for each free parameter, and the parameters at offsets measured in those sizes."""
    family, names = found.likelihood.family, found.likelihood.free
    centre = np.array([found.params[name] for name in names])
    sizes = np.where(
        [family.parameter(name).lower == 0 for name in names],
        centre,
        [family.parameter(name).size for name in names],
    )
    return sizes, lambda offsets: dict(zip(names, (centre + offsets * sizes).T))


def _slopes(found: Maximum, function: Callable[[Mapping[str, Array]], Array]) -> Array:
    """The derivatives of a function in each free parameter, one a row."""
    sizes, values = _nearby(found)
    steps = 1e-6 * np.eye(sizes.size)
    return ((function(values(steps)) - function(values(-steps))).T / (2e-6 * sizes)).T


def observed(found: Maximum) -> Array:
    sizes, values = _nearby(found)
    curvature = derivatives(lambda offsets: found.likelihood(values(offsets)), np.zeros(sizes.size))[1]
    return curvature / np.outer(sizes, sizes)


@quietly
def expected(found: Maximum) -> Array:
    """The variance of the score: by quadrature for complete data, and else over simulated repeats."""
    likelihood, data = found.likelihood, found.likelihood.data

    def scatter(rows: Data, weights: Array) -> Array:
        scores = _slopes(
            found, lambda values: pointwise(likelihood.family, rows, *likelihood.ordered(values))
        )
        scores = np.where(np.isfinite(scores), scores, 0.0)
        return scores * weights @ scores.T

    if data.exact.all() and data._window and not likelihood.formula:
        logits = np.linspace(-36, 36, 361)
        x = at_cumulative_hazard(found.law.truncate(*data._window), softplus(logits))
        nodes = Data(x, truncated_below=data._window[0], truncated_above=data._window[1])
        return scatter(nodes, data.n * 0.2 * expit(logits) * expit(-logits))
    draw, rng = replicator(data), np.random.default_rng(0)
    repeats = [draw(found.law, rng) for _ in range(min(-(-_SIMULATED_UNITS // data.n), 5000))]
    pooled = data._with(type(data._rows)(*map(np.concatenate, zip(*(repeat._rows for repeat in repeats)))))
    return scatter(pooled, pooled.count / len(repeats))


def covariance(information: Array) -> Array:
    """The inverse, taken after scaling so that parameters of very different sizes do no harm."""
    sizes = np.outer(*[np.sqrt(np.diag(information))] * 2)
    return np.linalg.inv(information / sizes) / sizes


@quietly
def standard_error(found: Maximum, quantity: Callable[[Mapping[str, Array]], Array]) -> float:
    """By the delta method, from the observed information."""
    slopes = _slopes(found, quantity)
    return float(np.sqrt(slopes @ covariance(observed(found)) @ slopes))


def wald(value: float, error: float, prob: float) -> tuple[float, float]:
    half = float(ndtri((1 + prob) / 2)) * error
    return value - half, value + half
