import numpy as np
import pytest
from hypothesis import given, strategies as st

import bayespareto as bp
from bayespareto.laws.distribution import law_of
from bayespareto.likelihood.likelihood import likelihood_of
from bayespareto.likelihood.space import space_of
from bayespareto.likelihood.terms import pointwise
from tests.support.laws import CASES, EVERY, law
from tests.support.samples import every_kind, unit_logliks


def loglik(data, family, **params):
    return bp.estimate(data, family, fixed=params).loglik


@pytest.mark.filterwarnings("ignore:With threshold at")
@pytest.mark.parametrize("name", EVERY)
@given(seed=st.integers(0, 1000))
def test_any_mix_of_rows_matches_differences_of_the_cdf(name, seed):
    d = law(name)
    data = every_kind(d.truncate(upper=1e6) if "cured" in d.params else d, 30, seed)
    right = unit_logliks(d, data)
    np.testing.assert_allclose(
        pointwise(law_of(d).family, data, *law_of(d).values)[0], right, rtol=1e-7, atol=1e-10
    )
    assert loglik(data, name, **d.params) == pytest.approx(right.sum(), abs=1e-7)


def test_an_interval_is_cut_to_its_window():
    assert loglik(bp.Data(upper=[3], truncated_below=1), "lomax", alpha=1, scale=1) == pytest.approx(
        np.log(0.5)
    )


def test_truncation_where_the_survival_underflows():
    assert loglik(bp.Data([2e8], truncated_below=1e8), "pareto", alpha=50, scale=1) == pytest.approx(
        -49.85916395
    )


def test_a_count_is_so_many_rows():
    counted, spelt = (
        bp.Data([1, 2], event=[1, 0], count=[3, 2]),
        bp.Data([1, 1, 1, 2, 2], event=[1, 1, 1, 0, 0]),
    )
    assert loglik(counted, "lomax", alpha=2, scale=1) == loglik(spelt, "lomax", alpha=2, scale=1)


@pytest.mark.parametrize("flags", [{"event": [1, 1, 0]}, {"censored": [0, 0, 1]}])
def test_the_polarity_of_a_flag_is_as_stated(flags):
    data = bp.Data(np.exp([1, 2, 3]), **flags)
    assert bp.estimate(data, "pareto", fixed={"scale": 1}).params["alpha"] == pytest.approx(1 / 3)


def test_a_value_censored_below_the_threshold_says_nothing():
    with_it, without = (
        bp.estimate(data, "pareto") for data in (bp.Data([0.5, 2, 3, 7], event=[0, 1, 1, 1]), [2, 3, 7])
    )
    assert with_it.params == pytest.approx(without.params)
    assert with_it.loglik == pytest.approx(without.loglik)


def test_an_exact_zero_is_fine_only_where_the_density_is_finite():
    assert loglik([0, 1], "lomax", alpha=2, scale=1) == pytest.approx(np.log(2 * 2 / 8))
    for family in ("power_lomax", "weibull", "pareto", "lognormal"):
        with pytest.raises(ValueError, match="Row 2.*as an interval"):
            bp.fit([1, 0, 2], family)


@pytest.mark.parametrize(
    ("family", "fixed", "message"),
    [
        ("lomx", None, 'Did you mean "lomax"'),
        ("lomax", {"alhpa": 1}, 'Did you mean "alpha"'),
        ("lomax", {"alpha": -1}, "must be positive"),
        ("pareto", {"scale": 1.5}, "Row 1.*below scale"),
        ("beta", None, "Row 1.*where beta ends"),
    ],
)
def test_arguments_that_clash_with_the_data_are_explained(family, fixed, message):
    with pytest.raises(ValueError, match=message):
        bp.fit([1, 2, 3], family, fixed=fixed)


@pytest.mark.parametrize("name", CASES)
def test_coordinates_invert_and_have_the_right_jacobian(name):
    likelihood = likelihood_of(law(name).rvs(20, seed=1), name)
    space = space_of(likelihood, {likelihood.free[0]: (-0.9, 30.0)})
    u = np.random.default_rng(1).normal(size=len(space.axes)) - 3
    np.testing.assert_allclose(space.coordinates(space.values(u)), u, atol=1e-9)
    up, down = (np.array(list(space.values(u + step * np.eye(u.size)).values())) for step in (1e-5, -1e-5))
    assert space.constrain(u)[1] == pytest.approx(np.linalg.slogdet((up - down) / 2e-5)[1], abs=1e-6)


@pytest.mark.parametrize("name", ["beta_pareto", "generalized_beta_pareto", "gamma", "beta_prime", "beta"])
def test_the_quick_mass_of_narrow_intervals_is_the_difference_of_the_cdf(name):
    from bayespareto.laws import evaluate, narrow

    d = law(name)
    ends = np.concatenate([[0], d.quantile(np.linspace(0.001, 0.999, 300))])
    quick, plain = (
        module.logmass(law_of(d).family, ends[:-1], ends[1:], *law_of(d).values)
        for module in (narrow, evaluate)
    )
    np.testing.assert_allclose(quick, plain, atol=1e-10)
