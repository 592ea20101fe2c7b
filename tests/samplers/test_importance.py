"""The importance sampler alone, on a density whose integral and quantiles are known."""

import numpy as np
import pytest
from scipy import stats

from bayespareto.samplers import importance
from bayespareto.samplers.target import Mode
from bayespareto.samplers.weights import HIGHEST_K, normalized


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("size", "border", "width"), [*((2, None, width) for width in (0.1, 0.03, 0.01, 0.003)), (3, 2, 0.1)]
)
def test_on_a_thin_curved_ridge_it_is_right_or_fails_its_checks(size, border, width, seed):
    def parabola(points):
        x, y, *rest = points.T
        return stats.norm.logpdf(x) + stats.norm.logpdf(y, x**2, width) + stats.norm.logpdf(rest).sum(axis=0)

    start = Mode(np.zeros(size), np.diag([1, width, 1][:size]), 1.0)
    rng = np.random.default_rng(seed)
    found = importance.sample(parabola, [start], 400, rng, lambda _: None, border=border)
    log_evidence, error = found.evidence()
    beyond = normalized(found.log_weights) @ (np.abs(found.points[:, 0]) > stats.norm.isf(0.05))
    right = abs(log_evidence) < 4 * error and abs(beyond - 0.1) < 4 * np.sqrt(0.1 * 0.9 / found.ess)
    assert (
        right or found.ess < 400 or found.pareto_k > HIGHEST_K or found.unvisited > importance.MOST_UNVISITED
    )
