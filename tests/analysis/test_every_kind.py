"""The analyses of a truncation, a candidate and a system, against closed forms where there are some."""

import numpy as np
import pytest
from scipy import stats

import bayespareto as bp
from bayespareto.exchange.arviz_groups import all_groups
from bayespareto.posterior.posterior import fit_of, population_of
from tests.support.carlo import quantile_matches

RNG = np.random.default_rng(1)
LIVES = RNG.exponential([[10.0], [20.0]], (2, 40))
UNITS = bp.Data(LIVES.min(axis=0), cause=np.array(["surge", "wear"])[LIVES.argmin(axis=0)])
EXPOSURE = UNITS.lower.sum()
FAILURES = UNITS.causes


def prior(alpha, beta):
    return {"scale": f"InverseGamma(alpha={alpha}, beta={beta})"}


@pytest.fixture(scope="module")
def parts():
    return {c: bp.fit(UNITS.for_cause(c), "exponential", prior=prior(2, 20), seed=1) for c in FAILURES}


@pytest.fixture(scope="module")
def system(parts):
    return bp.earliest(parts)


@pytest.fixture(scope="module")
def average():
    return bp.fit(bp.datasets.load("bladder_cancer"), draws=1000, seed=1)


def is_the_median(right, value, draws=1000):
    """A reweighted result keeps at least 1,000 effective draws, and a refit has as many."""
    return abs(right.cdf(value) - 0.5) < 4 * 0.5 / np.sqrt(draws)


@pytest.mark.parametrize(("alpha", "method"), [(4, "reweighted"), (60, "refitted")])
def test_a_system_is_tried_under_priors_by_cause(system, alpha, method):
    found = bp.sensitivity(system, {"new": {"wear": prior(alpha, 20)}}, quantities=["hazard(1)"])
    table = found.table.set_index("quantity")
    assert set(table["method"]) == {method}
    assert found.priors["new"] == {"surge": prior(2, 20), "wear": prior(alpha, 20)}
    # The two rates are gamma with one rate parameter, so their sum is gamma too.
    total = stats.gamma(2 + alpha + UNITS.n, scale=1 / (20 + EXPOSURE))
    assert is_the_median(total, table["median"]["hazard(1)"])
    surge = stats.invgamma(2 + FAILURES["surge"], scale=20 + EXPOSURE)
    assert is_the_median(surge, table["median"]["surge_scale"])


def test_a_system_has_usual_alternatives_a_sweep_and_power_scaling(system, parts):
    found = bp.sensitivity(system)
    assert {"wider", "narrower", "surge: default", "wear: scale higher"} <= set(found.priors)
    assert found.verdicts["quantile(0.1)"] == "settled by the data"
    assert np.isfinite(found.power_scaling).all(axis=None)
    swept = bp.sensitivity(system, sweep={"wear_scale.alpha": [3], "surge.scale.beta": [30]}).priors
    assert swept["wear_scale.alpha=3"]["wear"] == prior(3, 20)
    assert swept["surge.scale.beta=30"]["surge"] == prior(2, 30)
    with pytest.warns(bp.BayesParetoWarning, match="does not fit"):
        clash = bp.fit(UNITS.for_cause("wear"), "exponential", prior=prior(200, 600), seed=1, draws=500)
    verdicts = bp.sensitivity(bp.earliest(parts | {"wear": clash}), quantities=[]).verdicts
    assert verdicts["wear_scale"] == "in conflict with the prior"


@pytest.mark.parametrize("alpha", [5, 60])
def test_a_posterior_given_for_two_causes_takes_a_new_prior_once(parts, alpha):
    twice = bp.earliest({"left": parts["wear"], "right": parts["wear"]})
    table = bp.sensitivity(twice, {"new": {"right": prior(alpha, 20)}}, quantities=["hazard(1)"]).table
    right = stats.gamma(alpha + FAILURES["wear"], scale=2 / (20 + EXPOSURE))
    assert is_the_median(right, table["median"].iloc[-1])
    with pytest.raises(bp.InputError, match="shares its posterior"):
        bp.sensitivity(twice, {"new": {"left": prior(3, 20), "right": prior(4, 20)}})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"priors": {"new": prior(3, 20)}}, "Unknown cause"),
        ({"priors": {"new": bp.ArnoldPress()}}, "go by cause"),
        ({"sweep": {"scale.alpha": [3]}}, "_scale.sigma"),
    ],
)
def test_a_prior_for_no_cause_is_refused(system, options, message):
    with pytest.raises(bp.InputError, match=message):
        bp.sensitivity(system, **options)


def test_only_the_average_in_a_system_needs_a_refit(parts, average):
    mixed = bp.earliest({"a": parts["wear"], "b": average, "c": bp.distribution("exponential", scale=50)})
    priors = {"one": {"a": prior(3, 20)}, "many": {"b": {"weibull": {"shape": bp.belief(1, 2)}}}}
    table = bp.sensitivity(mixed, priors, quantities=["median"]).table
    assert dict(zip(table["prior"], table["method"])) == {"one": "reweighted", "many": "refitted"}


@pytest.mark.parametrize(("alpha", "method"), [(4, "reweighted"), (60, "refitted")])
def test_a_truncation_keeps_its_window_under_other_priors(parts, alpha, method):
    found = bp.sensitivity(parts["wear"].truncate(100), {"new": prior(alpha, 20)}, quantities=["mean"])
    row = found.table.iloc[-1]
    assert (row["quantity"], row["method"]) == ("mean", method)
    assert is_the_median(stats.invgamma(alpha + FAILURES["wear"], 100, 20 + EXPOSURE), row["median"])
    assert "values over 100" in repr(found)


def test_a_truncation_keeps_its_covariate_values():
    post = bp.fit(
        bp.datasets.load("insulating_fluid"), "weibull", formula="log(kilovolts)", draws=500, seed=1
    )
    narrowed = post.truncate(5, at={"kilovolts": 28})
    baseline = bp.sensitivity(narrowed, sweep={"shape.sigma": [0.9]}, quantities=["median"]).baseline
    assert baseline["median"]["median"] == narrowed.median().median


@pytest.mark.parametrize(("mu", "method"), [(0.4, "reweighted"), (0.9, "refitted")])
def test_a_tail_under_another_prior_is_the_gpd_over_its_threshold(average, mu, method):
    label, threshold = min(average.models["threshold"].dropna().items(), key=lambda item: item[1])
    other = {"xi": f"TruncatedNormal(mu={mu}, sigma={1 - mu:.1f}, lower=-1)"}
    row = bp.sensitivity(average.candidates[label], {"new": other}).table.set_index("quantity").loc["xi"]
    alone = bp.fit(average.data.above(threshold), "gpd", prior=other, draws=300, seed=2)
    assert row["method"] == method
    assert quantile_matches(alone["xi"], 0.5, row["median"])


def test_a_candidate_has_the_verdicts_of_its_family(average):
    ours = bp.sensitivity(average.candidates["weibull"])
    alone = bp.sensitivity(bp.fit(average.data, "weibull", seed=1))
    assert (ours.verdicts, ours.priors) == (alone.verdicts, alone.priors)


def test_a_system_predicts_a_time_without_that_units_time_or_cause(system):
    # The total rate is gamma, so without a unit its predictive distribution is a Lomax.
    times = UNITS.lower
    right = stats.lomax(2 + 2 + UNITS.n - 1, scale=20 + EXPOSURE - times).logpdf(times)
    pooled = bp.fit(UNITS, "exponential", prior=prior(4, 20), seed=1)
    table = bp.compare({"system": system, "pooled": pooled}).table
    # A total has a Monte Carlo error of about the square root of the parameters over the draws.
    assert table["elpd"].tolist() == pytest.approx([right.sum()] * 2, abs=4 * np.sqrt(2 / 2000))


def test_a_system_gives_arviz_the_likelihood_of_times_and_causes(system):
    trace = system.to_arviz()
    rates = {cause: 1 / trace.posterior[f"{cause}_scale"].values for cause in FAILURES}
    right = sum(FAILURES[cause] * np.log(rate) - rate * EXPOSURE for cause, rate in rates.items())
    np.testing.assert_allclose(trace.log_likelihood["value"].sum("unit"), right)
    log_prior = stats.invgamma(2, scale=20).logpdf(1 / rates["wear"])
    np.testing.assert_allclose(trace.log_prior["wear_scale"], log_prior)


def test_a_truncation_is_not_scored_as_if_it_were_whole(parts):
    post = parts["wear"]
    with pytest.raises(bp.InputError, match=r'"tail" describes only the values over 5.*data\.above'):
        bp.compare({"whole": post, "tail": post.truncate(5)})
    groups = all_groups(fit_of(post), population_of(post.truncate(5)))
    assert "log_likelihood" not in groups
    assert groups["observed_data"]["value"].size == np.count_nonzero(UNITS.lower > 5)
    assert groups["posterior_predictive"]["value"].min() >= 5


def test_a_candidate_is_compared_as_its_family_is(average):
    posteriors = {"candidate": average.candidates["gamma"], "alone": bp.fit(average.data, "gamma", seed=2)}
    found = bp.compare(posteriors)
    assert found.table["elpd_diff"].min() > -4 * np.sqrt(2 / 1000 + 2 / 4000)
    assert found.posteriors["candidate"] is posteriors["candidate"]


@pytest.mark.parametrize("window", [(3, np.inf), (2, 12)])
@pytest.mark.parametrize("kind", ["family", "system", "average"])
def test_a_truncation_is_checked_on_the_rows_in_its_window(system, average, kind, window):
    given = {"system": system, "average": average}
    post = given.get(kind) or bp.fit(UNITS, "exponential", draws=500, seed=1)
    check = bp.predictive_check(post.truncate(*window), replicates=50)
    inside = np.count_nonzero((post.data.lower > window[0]) & (post.data.lower <= window[1]))
    for replicate in check.replicates:
        assert replicate.n == inside
        assert window[0] <= replicate.lower.min() and replicate.lower.max() <= window[1]
    assert check.cells["seen"].sum() == pytest.approx(inside)
    assert f"the {inside} units with values" in repr(check)


def test_the_tail_tables_of_a_posterior_are_those_of_its_rows(average):
    for table in (bp.hill, bp.mean_excess):
        assert table(average.truncate(5)).equals(table(average.data.above(5)))
    apart = bp.earliest({"a": average, "b": bp.distribution("exponential", scale=50)})
    for analysis in (bp.hill, bp.mean_excess, bp.predictive_check, lambda post: bp.compare({"a": post})):
        with pytest.raises(bp.InputError, match="needs the system's units"):
            analysis(apart)


def test_every_kind_stands_side_by_side(system, average):
    results = {
        "system": system,
        "all": average,
        "one": average.candidates["gamma"],
        "top": average.truncate(9),
    }
    table = bp.side_by_side(results, ["median"])
    medians = table.query("quantity == 'median'")["estimate"].tolist()
    assert medians == [post.median().median for post in results.values()]
    assert "top: The quantities are of values over 9." in table.notes
    with pytest.raises(bp.InputError, match='"all" has no parameters'):
        bp.side_by_side(results)
