import subprocess
import sys

import numpy as np
import pytest

from bayespareto import arviz_versions
from bayespareto.samplers import psis

keeps_ties = pytest.mark.skipif(
    not arviz_versions.az.__version__.startswith("0."), reason="ArviZ 1 counts ties with the cutoff as tail."
)


# The length of the tail is whole for these numbers of draws. ArviZ 0.23 rounds it up, and ArviZ 1 down.
@pytest.mark.parametrize("draws", [30, 400, 3600])
@pytest.mark.parametrize("has_ties", [False, pytest.param(True, marks=keeps_ties)])
def test_the_smoothing_is_arvizs(draws, has_ties):
    rng = np.random.default_rng(1)
    log_ratios = rng.standard_t(8, (draws, 60)) * np.geomspace(0.05, 6, 60)
    if has_ties:
        log_ratios = log_ratios[rng.integers(draws, size=draws)]
    ours, k = psis.smoothed(log_ratios)
    theirs, their_k = arviz_versions.smoothed(log_ratios.T)
    np.testing.assert_allclose(k, their_k, atol=1e-9)
    # Tied draws may take their smoothed weights in either order.
    np.testing.assert_allclose(np.sort(ours.T), np.sort(theirs), atol=1e-9)
    assert has_ties or np.allclose(ours.T, theirs, atol=1e-9)


def test_columns_with_no_tail_or_no_probability_leave_the_others_alone():
    sound = np.random.default_rng(1).normal(-3, 0.5, 4000)
    impossible = np.append(-np.inf, sound[1:])
    elpd, k = psis.leave_one_out(np.column_stack([sound, np.full(4000, -2.0), impossible]))
    # The harmonic mean of a log-normal, whose logarithm errs by the coefficient of variation over root n.
    assert elpd[0] == pytest.approx(-3 - 0.5**2 / 2, abs=4 * np.sqrt(np.expm1(0.25) / 4000))
    assert (elpd[1], k[1], k[2]) == (pytest.approx(-2), 0, np.inf)


def test_a_comparison_and_an_average_do_not_import_arviz():
    script = """
import sys, bayespareto as bp
bp.compare(bp.datasets.load("bladder_cancer"), ["lomax", "lognormal"], draws=500, seed=1).average()
sys.exit("arviz" in sys.modules)
"""
    assert subprocess.run([sys.executable, "-c", script], timeout=100).returncode == 0
