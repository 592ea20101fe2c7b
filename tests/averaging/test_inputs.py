"""What must change an average, and what must not."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st
from scipy import stats

import bayespareto as bp
from bayespareto.averaging import combine
from bayespareto.likelihood.terms import informative
from bayespareto.posterior.posterior import fit_of
from tests.support.carlo import mean_matches

LOSSES = stats.lomax(2).rvs(200, random_state=1)
NARROW = {"xi": "Normal(mu=1.5, sigma=0.05)"}


def fit(data, **options):
    return bp.fit(data, draws=300, seed=1, **options)


def codes(result):
    return [notice.code for notice in result.notices]


def heard(call):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        call()
    return [warning.message.code for warning in caught]


@pytest.mark.parametrize(
    ("size", "options", "message"),
    [
        (30, {"prior": {"gpd": NARROW}}, "has none, since a tail needs 40"),
        (30, {"fixed": {"gpd": {"xi": 0.5}}}, "has none, since a tail needs 40"),
        (30, {"prior": {"gpd over 2": NARROW}}, "has none"),
        (30, {"prior": {"weibull": {"shape": "Gamma(alpha=0, beta=0)"}}}, "weibull cannot be used.*improper"),
        (30, {"prior": {"lomax": bp.ArnoldPress()}}, "lomax cannot be used"),
        (30, {"prior": {"beta": {}}}, "beta cannot be used"),
        (30, {"fixed": {"weibull": {"shape": 1, "scale": 1}}}, "Every parameter is fixed"),
        (30, {"fixed": {"lomax": {"alpha": 1}, "Lomax": {"alpha": 2}}}, "name the same family"),
        (200, {"fixed": {"gpd": {"loc": 1}}}, "its own threshold"),
        (200, {"fixed": {"gpd over 77": {"xi": 0}}}, "Unknown tail model"),
        (200, {"prior": {"gpd": {"scale": "Gamma(alpha=0, beta=0)"}}}, "improper"),
        (200, {"prior": {"gpd": "Normal(mu=0, sigma=1)"}}, "must name its parameters"),
        (200, {"prior": {"gpd": NARROW}, "fixed": {"gpd": {"xi": 0}}}, "takes no prior"),
    ],
)
def test_an_argument_that_cannot_be_used_is_refused(size, options, message):
    with pytest.raises(bp.InputError, match=message):
        fit(LOSSES[:size], **options)


def test_a_comparison_refuses_two_priors_for_one_family():
    with pytest.raises(bp.InputError, match="name the same family"):
        bp.compare(LOSSES, ["lomax"], prior={"lomax": {}, "Lomax": {"alpha": bp.belief(1, 2)}})


def test_the_arguments_of_all_tails_and_of_one_are_both_used():
    first, second, *_ = fit(LOSSES).models.dropna(subset="threshold").index
    post = fit(LOSSES, prior={"gpd": NARROW, first: {"scale": "LogNormal(mu=0, sigma=1)"}})
    assert 1 / post.candidates[first].tail_index().median == pytest.approx(1.5, abs=4 * 0.05)
    post = fit(LOSSES, fixed={"gpd": {"xi": 0.5}, second: {"xi": 0.25}})
    assert [post.candidates[label].tail_index().median for label in (first, second)] == [2, 4]
    assert fit(LOSSES, fixed=post.fixed).models.equals(post.models)


def test_a_users_candidate_that_the_data_rule_out_gets_a_note():
    assert "candidate-left-out" in codes(fit(LOSSES[:30], fixed={"pareto": {"scale": 1}}))


def test_a_users_candidate_that_cannot_be_sampled_warns(monkeypatch):
    sampled = combine._fitted

    def failing_for_gamma(model, *others):
        fitted = sampled(model, *others)
        is_gamma = model.likelihood.family.name == "gamma"
        return fitted.noting([bp.Notice("heavy-weights", "The weights are heavy.")]) if is_gamma else fitted

    monkeypatch.setattr(combine, "_fitted", failing_for_gamma)
    assert heard(lambda: fit(LOSSES[:30])) == []
    assert heard(lambda: fit(LOSSES[:30], fixed={"gamma": {"shape": 1}})) == ["unused-prior"]


@pytest.mark.parametrize("name", ["wages", "generator_fans"])
def test_a_name_changes_no_number(name):
    rows = bp.datasets.load(name).to_frame()
    first, *others = (fit(bp.Data(**rows, name=label)) for label in ("cycles", "kilocycles", "loss"))
    for other in others:
        pd.testing.assert_frame_equal(other.models, first.models)
        np.testing.assert_array_equal(other.quantile(0.001).values, first.quantile(0.001).values)


def test_a_pareto_counts_only_where_the_data_show_a_floor_or_the_user_chooses_it():
    fans = bp.datasets.load("generator_fans")
    assert fit(bp.datasets.load("wages")).models["weight"]["pareto"] > 0.5
    assert "no floor" in fit(fans).models["note"]["pareto"]
    assert "pareto" in fit(fans, prior={"pareto": {"alpha": bp.belief(0.05, 0.5)}}).candidates


def with_idle_units(values, entry, ages):
    """Failures from `entry` on, and units that were censored at the ages at which they entered."""
    return bp.Data(
        np.append(values, ages),
        event=np.arange(values.size + ages.size) < values.size,
        truncated_below=np.append(np.full(values.size, entry), ages),
    )


@pytest.mark.parametrize(
    ("entry", "ages"), [(0, np.zeros(220)), (0, np.linspace(0, 90, 220)), (0.2, np.zeros(220))]
)
def test_units_that_were_never_at_risk_change_no_candidate_threshold_or_score(entry, ages):
    values = LOSSES[entry < LOSSES]
    plain, padded = bp.Data(values, truncated_below=entry), with_idle_units(values, entry, ages)
    ours, right = fit(padded), fit(plain)
    assert ours.data.n == plain.n + 220
    columns = ["threshold", "n"]
    pd.testing.assert_frame_equal(ours.models[columns].sort_index(), right.models[columns].sort_index())
    survival, right_survival = (post.truncate(entry).sf(5) for post in (ours, right))
    assert mean_matches(survival, right_survival.mean, slack=4 * right_survival.mcse)
    tables = [bp.thresholds(data, [0.5, 1], draws=200, seed=1).table for data in (padded, plain)]
    pd.testing.assert_frame_equal(*tables)


def test_units_that_were_never_at_risk_change_no_comparison_and_may_still_fail():
    padded = with_idle_units(LOSSES, 0, np.zeros(220))
    ours, right = (bp.compare(data, ["lomax", "weibull"], draws=500, seed=1) for data in (padded, LOSSES))
    columns = ["elpd", "se", "diff_se", "weight"]
    pd.testing.assert_frame_equal(ours.table[columns], right.table[columns])
    both = bp.compare({"padded": ours.posteriors["lomax"], "plain": right.posteriors["lomax"]})
    assert both.table["elpd_diff"].tolist() == pytest.approx([0, 0], abs=1e-9)
    assert set(ours.average().predict("failures", horizon=1e30).values) == {220}


@settings(max_examples=20)
@given(ages=st.lists(st.floats(0, 1e3), min_size=1, max_size=5), entry=st.sampled_from([0, LOSSES.min()]))
def test_the_informative_rows_are_the_others(ages, entry):
    assert informative(with_idle_units(LOSSES, entry, np.array(ages))) == bp.Data(
        LOSSES, truncated_below=entry
    )


@pytest.mark.parametrize(
    "data",
    [[100] * 92, [0] * 9, bp.Data([100, 100, 100, 40], event=[1, 1, 1, 0]), bp.Data([100], count=[92])],
)
def test_equal_values_need_a_resolution(data):
    with pytest.raises(bp.InputError, match="as resolution"):
        fit(data)


def test_with_their_resolution_equal_values_have_their_median():
    with pytest.warns(bp.BayesParetoWarning, match="1 distinct value"):
        lower, upper = fit(bp.Data([100] * 92, resolution=1)).median().interval()
    assert 99.5 < lower < 100 < upper < 100.5


@pytest.mark.slow
def test_the_families_that_fit_far_best_are_kept_with_their_warnings():
    data = bp.Data([100] * 40 + [200] * 40, covariates={"arm": ["a"] * 40 + ["b"] * 40})
    with pytest.warns(bp.BayesParetoWarning):
        post = fit(data, formula="arm")
    assert post.median(at={"arm": "b"}).median == pytest.approx(200)
    assert not post.diagnostics.ok


@pytest.fixture(scope="module")
def rain():
    wet = np.ceil(100 * stats.gamma(0.7, scale=0.3).rvs(900, random_state=1)) / 100
    return np.append(np.zeros(3100), wet)


@pytest.fixture(scope="module")
def of_rain(rain):
    return bp.fit(rain, draws=1000, seed=1)


def within_sampling_error(draws, right):
    return abs(draws.median - right) < 4 * draws.sd


def test_mostly_zeros_have_a_median_of_zero(rain, of_rain):
    assert of_rain.median().interval() == (0, 0)
    assert not of_rain.by_model("quantile(0.1)")["median"].any()
    assert set(codes(of_rain)) == {"zeros-censored", "mass-at-zero"}
    assert within_sampling_error(of_rain.cdf(0), 0.775)
    assert of_rain.cdf(-1).median == 0
    assert mean_matches(of_rain.predict() == 0, of_rain.cdf(0).mean)
    assert within_sampling_error(of_rain.mean_residual_life(0), rain[rain > 0].mean())
    assert within_sampling_error(of_rain.truncate(1e-12).mean(), rain[rain > 0].mean())
    assert within_sampling_error(of_rain.tvar(0.5), 2 * rain.mean())


def test_a_pile_of_zeros_just_under_the_lowest_threshold_keeps_its_share():
    share = fit(np.append(np.zeros(30), LOSSES[:100])).cdf(0)
    assert share.median == pytest.approx(30 / 130, abs=share.sd / 2)


def test_a_saved_average_keeps_its_point_mass(of_rain, tmp_path):
    of_rain.save(tmp_path / "rain.nc")
    assert bp.load(tmp_path / "rain.nc").median().median == 0


def test_an_average_and_a_family_are_compared_on_the_probability_of_a_zero():
    values = np.append(np.zeros(3), stats.expon.rvs(size=60, random_state=1))
    average = fit(values)
    one = bp.fit(values, "exponential", prior={"scale": "InverseGamma(alpha=2, beta=3)"}, seed=1)
    # Without a row, the predictive distribution is a Lomax.
    others = stats.lomax(2 + 62, scale=3 + values.sum() - values)
    right = np.where(values > 0, others.logpdf(values), others.logcdf(average.data.upper.min()))
    found = bp.compare({"average": average, "one": one})
    # The sum has a Monte Carlo error of about 1 / sqrt(draws).
    assert found.table["elpd"]["one"] == pytest.approx(right.sum(), abs=4 / np.sqrt(4000))
    assert "zeros-censored" in codes(found)
    with_a_candidate = bp.compare({"candidate": average.candidates["weibull"], "one": one})
    assert with_a_candidate.table["elpd"]["one"] == found.table["elpd"]["one"]


def test_a_lomax_that_collapses_onto_a_pile_of_zeros_loses_to_the_average():
    values = np.append(np.zeros(30), stats.expon.rvs(size=100, random_state=1))
    with pytest.warns(bp.BayesParetoWarning, match="exact zeros|does not fit"):
        lomax = fit(values, family="lomax")
    found = bp.compare({"lomax": lomax, "average": fit(values)})
    assert found.best == "average"
    assert not found.close


def test_an_extrapolation_warns_once():
    post = fit(bp.datasets.load("insulating_fluid"), formula="log(kilovolts)")
    at = {"kilovolts": 20}
    assert heard(lambda: post.median(at=at)) == ["extrapolation"]
    assert heard(lambda: post.by_model("median()", at=at)) == ["extrapolation"]
    assert heard(lambda: bp.earliest({"a": post, "b": post}, at=at)) == ["extrapolation"]


def test_a_stated_measure_rules_out_what_it_cannot_have():
    capped = {"value": LOSSES[:30], "limit": 2.0}
    assert {"pareto", "cure(weibull)"} <= set(fit(bp.Data(**capped, name="loss")).models.index)
    assert "cure(weibull)" not in fit(bp.Data(**capped, measure="losses")).models.index
    assert "pareto" not in fit(bp.Data(**capped, measure="lives")).models.index


@pytest.mark.parametrize("family", ["weibull", "gpd", "lomax"])
@pytest.mark.parametrize(("entry", "ages"), [(0, np.linspace(0, 90, 500)), (0.2, np.zeros(500))])
@pytest.mark.filterwarnings("ignore::bayespareto.BayesParetoWarning")
def test_units_that_were_never_at_risk_change_no_default_prior_draw_or_criterion(family, entry, ages):
    values = LOSSES[entry < LOSSES]
    plain, padded = bp.Data(values, truncated_below=entry), with_idle_units(values, entry, ages)
    ours, right = fit(padded, family=family), fit(plain, family=family)
    assert (ours.priors, ours.fixed, codes(ours)) == (right.priors, right.fixed, codes(right))
    np.testing.assert_allclose(ours.median().values, right.median().values)
    assert bp.estimate(padded, family).bic == pytest.approx(bp.estimate(plain, family).bic)


def test_an_average_with_more_parameters_than_numpy_broadcasts_at_once_has_every_quantity():
    post = fit(1 + np.random.default_rng(1).pareto(1.5, 20_000))
    assert len(fit_of(post).law.values) > 64
    assert within_sampling_error(post.tail_index(), 1.5)
    assert within_sampling_error(post.tvar(0.99), 3 * 100 ** (1 / 1.5))
    assert within_sampling_error(post.mean(), 3)
    assert within_sampling_error(post.gini(), 0.5)
    assert within_sampling_error(bp.earliest({"a": post, "b": post}).tail_index(), 3)
