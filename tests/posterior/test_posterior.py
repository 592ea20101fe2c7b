import inspect

import numpy as np
import pytest
from scipy import integrate, stats

import bayespareto as bp
from bayespareto.arviz_versions import az
from bayespareto.laws.quantities import QUANTITY_NAMES
from tests.support.carlo import mean_matches, quantile_matches

FANS = bp.datasets.load("generator_fans")
# A Pareto whose posterior is known: alpha is Gamma(SHAPE, RATE).
DATA = bp.Data([1.5, 2, 3.1, 1.8, 2.5, 4], event=[1, 1, 1, 1, 0, 0], count=[1, 1, 1, 1, 3, 1])
SHAPE, RATE = 2 + 4, 1 + DATA.count @ np.log(DATA.lower)


@pytest.fixture(scope="module")
def known():
    return bp.fit(
        DATA, "pareto", prior={"alpha": "Gamma(alpha=2, beta=1)"}, fixed={"scale": 1}, draws=20_000, seed=1
    )


@pytest.fixture(scope="module", params=["importance", pytest.param("nuts", marks=pytest.mark.slow)])
def fans(request):
    return bp.fit(FANS, "lomax", engine=request.param, seed=1)


def power_mean(ratio):
    """E ratio^-alpha"""
    return (1 + np.log(ratio) / RATE) ** -SHAPE


def test_the_summary_has_its_columns_and_shows_the_priors(fans):
    table = fans.summary(prob=0.9)
    assert list(table.columns) == ["mean", "sd", "median", "hpd_lower", "hpd_upper", "mcse", "ess"]
    assert tuple(table.loc["scale", ["hpd_lower", "hpd_upper"]]) == fans["scale"].hpd(0.9)
    assert "Prior of scale: OnQuantile(LogNormal" in repr(fans)
    assert "<table" in fans._repr_html_()


@pytest.mark.parametrize("name", QUANTITY_NAMES)
def test_every_quantity_is_the_distributions_own_at_each_draw(fans, name):
    arguments = [
        0.3 for p in inspect.signature(getattr(fans, name)).parameters.values() if p.default is p.empty
    ]
    draws, i = getattr(fans, name)(*arguments), int(np.argmax(fans["alpha"].values > 5))
    d = bp.distribution("lomax", alpha=fans["alpha"].values[i], scale=fans["scale"].values[i])
    assert draws.values[i] == pytest.approx(getattr(d, name)(*arguments))
    assert draws.weights.sum() == pytest.approx(1)
    assert not draws.summary().isna().to_numpy().any()


def test_a_band_has_the_exact_mean_at_each_point(known):
    band = known.sf([[2, 5], [10, 20]])
    assert mean_matches(band, power_mean(np.array([[2, 5], [10, 20]])))
    assert band.hpd()[1][0, 1] == known.sf(5).hpd()[1]
    assert list(band.summary().index) == ["sf(2)", "sf(5)", "sf(10)", "sf(20)"]


def test_a_moment_that_may_not_exist_says_so(known):
    mean, p = known.mean(), stats.gamma.cdf(RATE, SHAPE)
    assert abs(mean.prob_infinite - p) < 4 * np.sqrt(p * (1 - p) / mean.ess)
    assert mean.mean == mean.sd == mean.hpd()[1] == mean.interval()[1] == np.inf
    assert known.gini().prob_infinite == mean.prob_infinite
    assert known.truncate(upper=100).mean().prob_infinite == 0


def test_bayes_estimates_match_their_closed_forms(known):
    alpha = known["alpha"]
    assert alpha.bayes_estimate() == alpha.mean
    assert quantile_matches(alpha, 0.5, stats.gamma.median(SHAPE) / RATE)
    assert alpha.bayes_estimate("absolute") == alpha.median
    for c in (-1, 2):
        terms = known.derive(lambda alpha, c=c: np.exp(-c * alpha))
        assert abs(
            alpha.bayes_estimate("linex", c=c) - SHAPE / c * np.log1p(c / RATE)
        ) < 4 * terms.mcse / terms.mean / abs(c)
    with pytest.warns(bp.BayesParetoWarning, match="few extreme draws"):
        alpha.bayes_estimate("linex", c=-50)


def test_derive_refuses_what_would_mislead(known):
    for function, message in [
        (lambda alpha: 1.0, "one value for each"),
        (lambda alpha, b: b, '"b"'),
        (lambda alpha: np.where(alpha > 1, 1, np.nan), "NaN"),
    ]:
        with pytest.raises(ValueError, match=message):
            known.derive(function)


def test_predictions_match_their_closed_forms(known):
    def share(condition):
        return known._draws(condition.astype(float), [""])

    assert mean_matches(share(known.predict().values > 6), power_mean(6))
    assert mean_matches(
        share(known.predict("remaining").values > 2), power_mean(np.array([4.5 / 2.5, 6 / 4]))
    )
    assert mean_matches(share(known.predict("remaining", age=10).values > 10), power_mean(2))
    failures = known.predict("failures", horizon=[5, 2, np.inf])
    assert mean_matches(
        failures, [4 - 3 * power_mean(1 + h / 2.5) - power_mean(1 + h / 4) for h in (5, 2)] + [4], 1e-9
    )
    assert mean_matches(share(failures.values[:, 1] == 0), power_mean((4.5 / 2.5) ** 3 * 1.5))
    assert np.all(failures.values[:, 1] <= failures.values[:, 0])
    np.testing.assert_array_equal(known.predict().values, known.predict().values)


def test_the_removal_probability_has_the_posterior_of_its_binomials():
    scheme, spare = [4, 2, 2, 0, 0, 0, 0], [8, 4, 2]
    post = bp.fit(bp.Data(np.arange(1, 8), removals=scheme), "lomax", seed=1)

    def moment(k):
        return integrate.quad(
            lambda p: p**k * stats.beta.pdf(p, 2, 3) * stats.binom.pmf(scheme[:3], spare, p).prod(), 0, 1
        )[0]

    assert mean_matches(post.removal_probability("Beta(alpha=2, beta=3)"), moment(1) / moment(0))


@pytest.mark.filterwarnings("ignore:Estimated shape parameter")
def test_arviz_works_on_the_result(fans):
    trace, other = fans.to_arviz(), bp.fit(FANS, "weibull", seed=1).to_arviz()
    assert trace.posterior["alpha"].size <= (4000 if fans.engine == "nuts" else fans.diagnostics.ess)
    assert list(az.summary(trace).index) == ["alpha", "scale"]
    assert az.plot_trace(trace) is not None
    assert az.loo(trace, pointwise=True).pareto_k.size == 70
    assert set(az.compare({"lomax": trace, "weibull": other}).index) == {"lomax", "weibull"}
    d = bp.distribution("lomax", **{name: float(trace.posterior[name][1, 7]) for name in ("alpha", "scale")})
    np.testing.assert_allclose(
        trace.log_likelihood["value"][1, 7], np.where(FANS.exact, d.logpdf(FANS.lower), d.logsf(FANS.lower))
    )


def test_a_count_of_five_is_five_units_in_arviz(known):
    assert known.to_arviz().log_likelihood["value"].shape[-1] == 8


def test_a_mean_that_one_draw_decides_warns(known):
    with pytest.warns(bp.BayesParetoWarning, match="few extreme draws"):
        assert known.quantile(0.99).mean > 0
    assert "Quote the median" in repr(known.quantile(0.99))


def test_fits_to_large_data_keep_the_same_units_whatever_their_draws():
    data = bp.simulate(bp.distribution("exponential", scale=1), 7000, seed=1)
    with pytest.warns(bp.BayesParetoWarning, match="5,000 of the 7,000"):
        few, many = (bp.fit(data, "exponential", seed=1, draws=n).to_arviz() for n in (100, 6000))
    np.testing.assert_array_equal(few.observed_data["value"], many.observed_data["value"])
    assert many.log_likelihood.sizes["draw"] == many.posterior.sizes["draw"]


def test_arviz_gets_replicates_that_are_censored_as_the_data_were():
    data = bp.simulate(bp.distribution("exponential", scale=1), 50, bp.TypeI(1), seed=1)
    post = bp.fit(data, "exponential", seed=1, draws=400)
    replicates = post.to_arviz().posterior_predictive["value"].values.reshape(-1, 50)
    shares = (replicates == 1).mean(axis=1)
    assert replicates.max() == 1
    assert abs(shares.mean() - post.sf(1).mean) < 4 * shares.std() / np.sqrt(len(shares))
