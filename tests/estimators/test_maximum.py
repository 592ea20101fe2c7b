import pickle

import numpy as np
import pytest
from scipy import stats

import bayespareto as bp
from bayespareto.estimators.recipe import METHODS
from bayespareto.estimators.result import maximum_of
from tests.support.laws import CASES, law
from tests.support.samples import REFERENCE, every_kind, label, reference_data, unit_logliks


@pytest.mark.parametrize("entry", REFERENCE["maximum_likelihood"], ids=label)
def test_the_reference_maxima(entry):
    found = bp.estimate(reference_data(entry), entry["family"], fixed=entry.get("fixed"))
    assert (found.status, found.limit) == (entry["status"], entry.get("limit"))
    assert found.loglik == pytest.approx(entry["loglik"], abs=1e-4)
    right = entry.get("limit_params") or entry["params"] | (
        {"scale": entry["scale"]} if "scale" in entry else {}
    )
    assert {name: (found.limit_params or found.params)[name] for name in right} == pytest.approx(
        right, rel=1e-4
    )
    assert found.n == entry.get("rows_used", found.data.n)


def test_a_lomax_on_light_data_is_the_exponential():
    found = bp.estimate([1, 2, 3, 4, 5], "lomax")
    assert (found.status, found.limit, found.params) == (
        "limit",
        "exponential",
        {"alpha": np.inf, "scale": np.inf},
    )
    assert (found.loglik, found.limit_params["scale"]) == pytest.approx((-10.493061, 3))
    assert pickle.loads(pickle.dumps(found)).distribution.mean() == pytest.approx(3)


def test_a_threshold_sits_on_the_smallest_value():
    found = bp.estimate([1.5, 2, 3.1, 1.8, 2.5], "pareto")
    assert found.status == "boundary"
    assert found.params == pytest.approx({"alpha": 2.929517, "scale": 1.5})


def test_a_beta_pareto_runs_to_the_limit_whose_logarithm_is_gamma():
    x = np.sort(bp.datasets.load("insulation_breakdown").lower)
    found, logs = bp.estimate(x, "beta_pareto"), np.log(x[1:] / x[0])
    shape, _, scale = stats.gamma.fit(logs, floc=0)
    assert (found.status, found.limit, found.n) == ("limit", None, 14)
    assert found.params == pytest.approx({"a": shape, "b": np.inf, "k": 0, "scale": 0.35})
    assert found.loglik == pytest.approx((stats.gamma.logpdf(logs, shape, scale=scale) - np.log(x[1:])).sum())
    assert "left out" in repr(found)


def test_a_short_tailed_gpd_stops_at_the_uniform():
    found = bp.estimate([1, 2, 3, 4, 5], "gpd")
    assert (found.status, found.params["xi"], found.params["scale"]) == ("boundary", -1, 5)
    assert found.loglik == pytest.approx(-5 * np.log(5))


@pytest.mark.parametrize(
    ("name", "weibull", "exponential"),
    [("windshield", 131.2884, 164.9877), ("windshield_truncated", 75.0876, 127.0833)],
)
def test_the_suprema_on_the_windshield_lists_as_printed(name, weibull, exponential):
    data = reference_data({"data": f"{name}_as_printed"})
    assert [-bp.estimate(data, f).loglik for f in ("power_lomax", "lomax")] == pytest.approx(
        [weibull, exponential], abs=1e-4
    )


def test_bounds_from_the_extremes_count_as_parameters():
    found = bp.estimate(
        reference_data({"data": "windshield_as_printed"}), "power_lomax", estimate_bounds="both"
    )
    assert (found.params["lower"], found.params["upper"]) == found.distribution.support() == (0.04, 4.663)
    assert found.aic == pytest.approx(2 * 124.89 + 10, abs=2e-4)
    assert (found.aicc - found.aic, found.bic - found.aic) == pytest.approx((60 / 79, 5 * np.log(85) - 10))


@pytest.mark.filterwarnings("ignore:It was still rising", "ignore:The data cannot fix")
@pytest.mark.parametrize("name", CASES)
def test_every_family_beats_the_truth_on_every_kind_of_row(name):
    d = law(name)
    data = every_kind(d, 100, seed=1)
    found = bp.estimate(data, name, fixed={"loc": 1} if name == "gpd" else None)
    used = maximum_of(found).likelihood.data
    assert found.loglik == pytest.approx(unit_logliks(found.distribution, used).sum(), abs=1e-5)
    # Where the threshold is set to the smallest value, the truth is not among the candidates.
    if used.n == data.n:
        assert 0 < found.loglik - unit_logliks(d, data).sum() < stats.chi2.isf(1e-4, len(d.params) + 1) / 2


@pytest.mark.filterwarnings("ignore:The fitted distribution runs")
@pytest.mark.parametrize("factor", [1e-9, 1e9])
@pytest.mark.parametrize("method", METHODS)
def test_units_change_only_the_scale(method, factor):
    x = bp.datasets.load("bladder_cancer").lower
    for family in {"em": ["pareto_mixture"]}.get(method, ["lomax", "new_pareto"]):
        one, two = bp.estimate(x, family, method=method), bp.estimate(x * factor, family, method=method)
        assert two.params | {"scale": two.params["scale"] / factor} == pytest.approx(one.params, rel=1e-4)


@pytest.mark.parametrize(
    ("data", "family", "options", "message"),
    [
        (
            bp.Data([2, 3, 5], event=[0, 0, 0]),
            "pareto",
            {"fixed": {"scale": 1}},
            "Every row is right-censored",
        ),
        ([3.0], "weibull", {}, "without bound"),
        ([3.0] * 5, "pareto", {}, "without bound"),
        ([3.0] * 5, "power_lomax", {}, "without bound"),
        ([3.0] * 5, "beta_pareto", {}, "no maximum"),
        ([3.0] * 5, "lomax", {"method": "least_squares"}, "Too few distinct"),
        ([1, 2, 3], "lomax", {"method": "em"}, "pareto_mixture.*you can use mle, fixed_point, moments"),
        (
            bp.Data([1, 2, 3], event=[1, 1, 0]),
            "weibull",
            {"method": "moments"},
            "right-censored.*you can use mle or spacing",
        ),
        ([1, 2, 3, 4, 5], "lomax", {"method": "moments"}, "first 2 moments"),
        ([1, 2, 3], "lomax", {"method": "spacing", "optimizer": "bfgs"}, 'goes with method="mle"'),
        ([1, 2, 3], "lomax", {"optimizer": "bgfs"}, 'Did you mean "bfgs"'),
        ([1, 2, 3], "lomax", {"start": {"alpha": 1}}, "need none"),
    ],
)
def test_what_has_no_answer_is_refused_with_the_reason(data, family, options, message):
    with pytest.raises(ValueError, match=message):
        bp.estimate(data, family, **options)


def test_rounding_noise_does_not_pass_for_a_maximum():
    assert bp.distribution("gamma", shape=1e-12, scale=25).logsf(10) == pytest.approx(
        stats.gamma.logsf(0.4, 1e-12), rel=1e-12
    )
    assert bp.distribution("beta", a=1e-12, b=3).logsf(0.1) == pytest.approx(
        stats.beta.logsf(0.1, 1e-12, 3), rel=1e-12
    )
    found = bp.estimate(bp.datasets.load("danish_fire").above(10), "gamma")
    assert (found.status, found.params["shape"]) == ("limit", 0)
