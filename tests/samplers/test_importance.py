"""The importance sampler alone, on a density whose integral and quantiles are known."""

import itertools

import numpy as np
import pytest
from scipy import stats

from bayespareto.samplers import importance
from bayespareto.samplers.modes import Mode
from bayespareto.samplers.weights import HIGHEST_K, normalized
from tests.support.marks import sweep

RIDGES = itertools.product((0.1, 0.03, 0.01, 0.003), range(4))


@pytest.mark.parametrize(("width", "seed"), sweep(RIDGES, quick=[(0.1, 0)], slow=[(0.03, 1), (0.003, 2)]))
def test_on_a_thin_curved_ridge_it_is_right_or_fails_its_checks(width, seed):
    def parabola(points):
        x, y = points.T
        return stats.norm.logpdf(x) + stats.norm.logpdf(y, x**2, width)

    start = Mode(np.zeros(2), np.diag([1, width]), 1.0)
    rng = np.random.default_rng(seed)
    found = importance.sample(parabola, [start], 400, rng, lambda _: None)
    log_evidence, error = found.evidence()
    beyond = normalized(found.log_weights) @ (np.abs(found.points[:, 0]) > stats.norm.isf(0.05))
    right = abs(log_evidence) < 4 * error and abs(beyond - 0.1) < 4 * np.sqrt(0.1 * 0.9 / found.ess)
    assert (
        right or found.ess < 400 or found.pareto_k > HIGHEST_K or found.unvisited > importance.MOST_UNVISITED
    )
