import itertools

import numpy as np
import pytest
from scipy import optimize

import bayespareto as bp
from bayespareto.estimators.result import maximum_of
from tests.support.laws import CASES, law
from tests.support.marks import sweep

METHODS = ["percentile", "least_squares", "weighted_least_squares", "spacing"]
NAMES = [name for name in CASES if name != "generalized_beta_pareto"]
ONE_METHOD_EACH = list(zip(NAMES, itertools.cycle(reversed(METHODS))))


@pytest.mark.parametrize(
    ("method", "alpha", "scale"),
    [
        ("moments", 2.279523, 2.090021),
        ("least_squares", 0.934809, 0.681921),
        ("weighted_least_squares", 0.805791, 0.530492),
        ("percentile", 0.915421, 0.606064),
    ],
)
def test_example_1_puts_the_threshold_above_the_smallest_value_and_says_so(method, alpha, scale):
    with pytest.warns(bp.BayesParetoWarning, match="no density"):
        found = bp.estimate(bp.datasets.load("insulation_breakdown"), "new_pareto", method=method)
    assert found.params == pytest.approx({"alpha": alpha, "scale": scale}, abs=1e-6)
    assert found.loglik == -np.inf


def test_example_1_by_spacings():
    found = bp.estimate(bp.datasets.load("insulation_breakdown"), "new_pareto", method="spacing")
    assert found.params == pytest.approx({"alpha": 0.646735, "scale": 0.293694}, abs=1e-6)


@pytest.mark.parametrize(
    ("method", "alpha"),
    [
        ("mle", 8.126102),
        ("fixed_point", 8.126102),
        ("moments", 8.244287),
        ("percentile", 7.745196),
        ("least_squares", 8.32888),
        ("weighted_least_squares", 8.213528),
        ("spacing", 7.80597),
    ],
)
def test_example_2_with_its_known_scale(method, alpha):
    found = bp.estimate(bp.datasets.load("wages"), "new_pareto", method=method, fixed={"scale": 101})
    assert found.params["alpha"] == pytest.approx(alpha, abs=1e-6)


@pytest.mark.filterwarnings("ignore:The data cannot fix")
@pytest.mark.parametrize(("name", "method"), sweep(itertools.product(NAMES, METHODS), quick=ONE_METHOD_EACH))
def test_a_sample_of_exact_quantiles_gives_back_its_distribution(name, method):
    size = 60 if "splice" in name else 30  # each piece needs ten
    d, p = law(name), np.arange(1, size + 1) / (size + 1)
    fixed = {"loc": 1} if name == "gpd" else None
    found = bp.estimate(d.quantile(p), name, method=method, fixed=fixed)
    np.testing.assert_allclose(found.distribution.cdf(d.quantile(p)), p, atol=1e-5)


@pytest.mark.filterwarnings("ignore:The fitted distribution runs")
@pytest.mark.parametrize("name", ["lomax", "power_lomax", "pareto", "weibull", "gamma", "gpd"])
def test_moments_are_matched(name):
    x = bp.datasets.load("bladder_cancer").lower
    found = bp.estimate(x, name, method="moments")
    orders = np.arange(1, len(maximum_of(found).likelihood.free) + 1)
    np.testing.assert_allclose(found.distribution.moment(orders), [np.mean(x**k) for k in orders], rtol=1e-6)


def test_a_common_window_is_respected():
    d = law("lomax").truncate(0.2, 3)
    data = bp.Data(d.quantile(np.arange(1, 31) / 31), truncated_below=0.2, truncated_above=3)
    for method in ("least_squares", "percentile", "spacing"):
        assert bp.estimate(data, "lomax", method=method).params == pytest.approx(
            law("lomax").params, rel=1e-3
        )


def test_spacings_take_ties_and_censoring():
    x, censored = np.array([1, 2, 2, 2, 5, 9.0]), np.array([3, 9, 12.0])

    def cost(scale):
        cdf = np.concatenate([[0], 1 - np.exp(-np.unique(x) / scale), [1]])
        return -(np.log(np.diff(cdf)).sum() + 2 * (-np.log(scale) - 2 / scale) - censored.sum() / scale)

    found = bp.estimate(bp.Data([*x, *censored], event=[1] * 6 + [0] * 3), "exponential", method="spacing")
    assert found.params["scale"] == pytest.approx(optimize.minimize_scalar(cost, (1, 5)).x, rel=1e-6)


def test_spacings_estimate_a_beta_pareto_threshold_even_under_ties():
    x = np.round(bp.distribution("beta_pareto", a=0.8, b=1, k=2, scale=1).rvs(200, seed=1) + 0.005, 2)
    found = bp.estimate(x, "beta_pareto", method="spacing", fixed={"k": 2})
    assert np.count_nonzero(x == x.min()) > 1
    assert 0.95 < found.params["scale"] < x.min()
    assert np.isfinite(found.loglik)
