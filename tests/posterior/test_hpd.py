import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy import stats

import bayespareto as bp
from bayespareto.arviz_versions import az


def test_an_exponential_interval_starts_at_the_boundary():
    lower, upper = bp.hpd(np.random.default_rng(1).exponential(size=100_000))
    assert lower < 1e-3
    assert abs(upper - 2.996) < 4 * np.sqrt(0.95 * 0.05 / 100_000) / 0.05


@pytest.mark.parametrize("size", [20, 100, 1001, 4000])
@pytest.mark.parametrize("prob", [0.5, 0.9, 0.95])
def test_equal_weights_give_arvizs_interval(size, prob):
    x = np.random.default_rng(size).gamma(3, size=size)
    assert bp.hpd(x, prob) == bp.hpd(x, prob, np.full(size, 0.1)) == tuple(az.hdi(x, prob))


@given(
    st.lists(st.tuples(st.integers(0, 50), st.integers(1, 9)), min_size=1, max_size=25), st.floats(0.05, 0.99)
)
def test_no_shorter_interval_holds_the_probability(pairs, prob):
    x, w = np.array(pairs, dtype=float).T
    lower, upper = bp.hpd(x, prob, w)

    def mass(a, b):
        return w[(x >= a) & (x <= b)].sum() / w.sum()

    assert mass(lower, upper) >= prob - 1e-12
    assert all(b - a >= upper - lower for a in x for b in x if mass(a, b) > prob + 1e-12)


def test_weights_turn_one_law_into_another():
    x = np.linspace(0, 30, 100_001)
    lower, upper = bp.hpd(x, 0.9, stats.gamma.pdf(x, 3))
    start = np.linspace(0, 0.1, 10_001)
    assert upper - lower == pytest.approx(
        np.min(stats.gamma.ppf(start + 0.9, 3) - stats.gamma.ppf(start, 3)), abs=2 * x[1]
    )
    assert stats.gamma.cdf(upper, 3) - stats.gamma.cdf(lower, 3) == pytest.approx(0.9, abs=1e-4)


def test_two_modes_get_one_interval_and_a_word_on_the_gap():
    rng = np.random.default_rng(1)
    with pytest.warns(bp.BayesParetoWarning, match="spans a gap"):
        lower, upper = bp.hpd(np.append(rng.normal(-4, 1, 2000), rng.normal(4, 1, 2000)))
    assert lower < -5 < 5 < upper


@pytest.mark.parametrize(
    "law", [stats.norm(), stats.lognorm(3), stats.uniform(), stats.cauchy(), stats.poisson(30)]
)
def test_one_mode_gets_no_such_word(law):
    for size in (200, 1000, 20_000):
        assert np.diff(bp.hpd(law.rvs(size, random_state=1))) > 0


def test_infinite_draws_count():
    assert bp.hpd([1, 2, 3, np.inf], 0.6) == (1, 3)
    assert bp.hpd([1, 2, 3, np.inf], 0.9) == (1, np.inf)
    assert bp.hpd([1, *[np.inf] * 99], 0.9) == (1, np.inf)
    assert bp.hpd([np.inf] * 5) == (np.inf, np.inf)


@pytest.mark.parametrize(
    "call",
    [([],), ([1, np.nan],), ([1, 2], 95), ([1, 2], 0.9, [1]), ([1, 2], 0.9, [1, -1]), ([1, 2], 0.9, [0, 0])],
)
def test_bad_draws_are_refused(call):
    with pytest.raises(bp.InputError):
        bp.hpd(*call)
