"""When chains are said to have missed a mode."""

import numpy as np
import pytest

import bayespareto as bp
from bayespareto.notices import held_back
from bayespareto.samplers.modes import Mode, missed


def modes(size, shares):
    return [Mode(np.full(size, centre), np.eye(size), share) for centre, share in zip((0.0, 20.0), shares)]


@pytest.mark.parametrize("size", [1, 4, 15, 40])
def test_a_second_mode_counts_if_it_has_weight_and_no_draw_is_near_it(size):
    draws = np.random.default_rng(1).standard_normal((1000, size))
    assert missed(modes(size, (0.7, 0.3)), draws)
    assert not missed(modes(size, (0.99, 0.01)), draws)
    assert not missed(modes(size, (0.7, 0.3)), np.vstack([draws, draws[:400] + 20]))


@pytest.mark.parametrize("shares", [(1.0,), (0.7, 0.3)])
def test_modes_that_the_chains_left_for_good_hold_no_mass(shares):
    assert not missed(modes(4, shares), np.random.default_rng(1).normal(-20, 1, (1000, 4)))


@pytest.mark.slow
def test_the_joint_mode_of_random_intercepts_is_no_second_mode():
    """It has a spread of about 12 and effects near 0, far from all the mass."""
    import pymc as pm

    rng = np.random.default_rng(1)
    group = np.repeat(np.arange(8), 10)
    lives = 100 * rng.lognormal(0, 0.3, 8)[group] * rng.weibull(2, group.size)
    with pm.Model() as model:
        effects = pm.HalfNormal("spread", 5) * pm.Normal("z", shape=8)
        scale = pm.math.exp(pm.Normal("intercept", 4, 2) + effects[group])
        pm.Weibull("life", alpha=pm.LogNormal("shape", 0, 1), beta=scale, observed=lives)
    with held_back() as heard:
        post = bp.from_pymc(model, engine="nuts", seed=1)
    assert post["spread"].quantile(0.99) < 2
    assert "missed-mode" not in [notice.code for notice in heard]
