import pickle

import numpy as np
import pytest
from scipy import special, stats

import bayespareto as bp
from tests.support.laws import CASES, law


def test_kayids_mixture_has_the_corrected_properties():
    d = bp.distribution("gpm", alpha=3, beta=2, gamma=0.5)
    ours = [
        d.mean_residual_life(1.5),
        d.mean(),
        d.moment(2),
        d.median(),
        d.gini(),
        d.quantile(0.99),
        d.tvar(0.99),
        d.layer(5, 5),
    ]
    right = [2.108974, 5 / 3, 28 / 3, 0.983077, 0.554286, 10.910925, 17.614203, 0.136639]
    np.testing.assert_allclose(ours, right, atol=6e-7)


def test_new_pareto_means_match_table_1_of_saadati_nik():
    means = bp.distribution("new_pareto", alpha=np.arange(1.5, 4.1, 0.5), scale=1).mean()
    np.testing.assert_allclose(means, [4.3426, 2.5708, 2.0150, 1.7471, 1.5902, 1.4875], atol=6e-5)


def test_truncated_power_lomax_moments_integrate_over_the_window():
    d = bp.distribution("power_lomax", alpha=3, beta=1, power=2).truncate(0.5, 2)
    np.testing.assert_allclose(d.moment([1, 2]), [0.835938, 0.785714], atol=6e-7)


def test_every_moment_of_a_right_truncated_law_is_finite():
    d = bp.distribution("pareto", alpha=0.5, scale=1).truncate(upper=1e12)
    assert d.moment(4) == pytest.approx(0.5 / 3.5 * (1e42 - 1) / (1 - 1e-6), rel=1e-9)
    assert d.tail_index() == np.inf


@pytest.mark.parametrize("index", [1.5, 1.01, 1.0001])
def test_quadrature_holds_where_the_mean_barely_exists(index):
    general = bp.distribution("generalized_beta_pareto", a=2, b=index / 0.7, c=1, k=0.7, scale=3)
    closed = bp.distribution("beta_pareto", a=2, b=index / 0.7, k=0.7, scale=3)
    np.testing.assert_allclose(
        [general.mean(), general.tvar(0.99)], [closed.mean(), closed.tvar(0.99)], rtol=1e-8
    )


def test_what_does_not_exist_is_infinite_and_what_is_undefined_is_nan():
    d = bp.distribution("lomax", alpha=[0.5, 1, 1.5, 2.5, 3.5], scale=1)
    np.testing.assert_allclose(d.mean(), [np.inf, np.inf, 2, 2 / 3, 0.4])
    np.testing.assert_array_equal(d.var()[:3], np.inf)
    np.testing.assert_array_equal(d.skewness()[:4], [np.nan, np.nan, np.nan, np.inf])
    np.testing.assert_array_equal(d.kurtosis(), [np.nan, np.nan, np.nan, np.inf, np.inf])
    np.testing.assert_array_equal([d.gini()[:2], d.lorenz(0.5)[:2]], np.nan)
    np.testing.assert_array_equal(
        [d.tvar(0.9)[:2], d.mean_residual_life(3)[:2], d.layer(1, np.inf)[:2]], np.inf
    )
    np.testing.assert_allclose(d.layer(0, 3)[:2], [2, np.log(4)], rtol=1e-10)


def test_the_shape_of_a_concentrated_law_survives_cancellation():
    d = bp.distribution("gamma", shape=1e6, scale=2)
    np.testing.assert_allclose([d.var(), d.skewness(), d.kurtosis()], [4e6, 2e-3, 3 + 6e-6], rtol=1e-5)


def test_quantile_measures_follow_their_definitions():
    d, q = bp.distribution("lomax", alpha=0.8, scale=2), stats.lomax(0.8, scale=2).ppf
    assert d.bowley_skewness() == pytest.approx((q(0.75) + q(0.25) - 2 * q(0.5)) / (q(0.75) - q(0.25)))
    assert d.macgillivray_skewness(0.1) == pytest.approx((q(0.9) + q(0.1) - 2 * q(0.5)) / (q(0.9) - q(0.1)))
    assert d.moors_kurtosis() == pytest.approx(
        (q(7 / 8) - q(5 / 8) + q(3 / 8) - q(1 / 8)) / (q(0.75) - q(0.25))
    )
    curves = [0.4 * q(0.2) / q(0.5), 0.4 * q(0.2) / q(0.8), 0.8 * q(0.2) / (q(0.2) + q(0.8))]
    assert [d.quantile_lorenz(0.4, kind) for kind in (1, 2, 3)] == pytest.approx(curves)


@pytest.mark.parametrize(("xi", "loc"), [(-0.4, 0), (0, 0), (0.2, 3), (0.1, -5)])
def test_gpd_moments_match_scipy(xi, loc):
    d, theirs = bp.distribution("gpd", xi=xi, scale=2, loc=loc), stats.genpareto(xi, loc, 2)
    np.testing.assert_allclose(
        [d.mean(), d.var(), d.skewness(), d.kurtosis() - 3], theirs.stats("mvsk"), rtol=1e-7
    )


def test_the_papers_spellings_are_accepted():
    assert bp.distribution("Lomax", alpha=2, rate=4).params == {"alpha": 2, "scale": 0.25}
    assert bp.distribution("BURR", alpha=2, power=2, beta=9).params["scale"] == pytest.approx(3)
    assert bp.distribution("beta-pareto", alpha=1, beta=2, k=3, theta=4).params == {
        "a": 1,
        "b": 2,
        "k": 3,
        "scale": 4,
    }


@pytest.mark.parametrize("name", CASES)
def test_a_parameter_outside_its_domain_is_named(name):
    params = law(name).params
    for key in params:
        for bad in (np.nan, np.inf, *([] if key.endswith(("xi", "loc")) else [-1.0])):
            with pytest.raises(ValueError, match=key):
                bp.distribution(name, **{**params, key: bad})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: bp.distribution("lomx", alpha=1), 'Did you mean "lomax"'),
        (lambda: bp.distribution("lomax", alfa=1, scale=1), 'Did you mean "alpha"'),
        (lambda: bp.distribution("lomax", alpha=1), "needs a value for scale"),
        (lambda: bp.distribution("lomax", alpha=1, scale=1, rate=1), "not both"),
        (lambda: bp.distribution("lomax", alpha=1, rate=-1), "rate is -1"),
        (lambda: bp.distribution("lomax", alpha=[1, 2], scale=[1, 2, 3]), "do not broadcast"),
        (lambda: law("lomax").quantile(95), "between 0 and 1"),
        (lambda: law("lomax").truncate(3, 2), "no probability"),
        (lambda: law("pareto").truncate(upper=1), "no probability"),
    ],
)
def test_bad_arguments_say_what_to_do(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_truncating_twice_intersects_the_windows_and_pickles():
    d = pickle.loads(pickle.dumps(law("lomax").truncate(1, 9).truncate(0.5, 4)))
    assert d.support() == (1, 4)


def test_a_restricted_mean_settles_where_survival_falls_sharply_near_the_limit():
    shape, scale = np.meshgrid(np.geomspace(30, 1e4, 12), 7 * np.exp(np.linspace(-1, 0.01, 25)))
    found = bp.distribution("loglogistic", shape=shape, scale=scale).limited_expected_value(7)
    # It is the mean times an incomplete beta function of F(7), taken from the side that holds the digits.
    z, a = shape * np.log(7 / scale), 1 / shape
    share = np.where(
        z < 0, special.betainc(a, 1 - a, special.expit(z)), special.betaincc(1 - a, a, special.expit(-z))
    )
    assert found == pytest.approx(scale / np.sinc(a) * share, rel=1e-8)
