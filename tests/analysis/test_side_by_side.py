"""Estimates as starting points, in ArviZ, and beside posteriors."""

import numpy as np
import pytest
from matplotlib import pyplot
from scipy import stats

import bayespareto as bp
from bayespareto.arviz_versions import az
from bayespareto.notices import held_back
from tests.support.marks import wrong_family

load = bp.datasets.load
LIVES = bp.simulate(bp.distribution("exponential", scale=10), 12, seed=1)


def test_the_bootstrap_of_an_exponential_mean_is_gamma_and_walds_is_lognormal():
    found = bp.estimate(LIVES, "exponential")
    scale = found.params["scale"]
    laws = {"bootstrap": stats.gamma(12, scale=scale / 12), "wald": stats.lognorm(12**-0.5, scale=scale)}
    for method, law in laws.items():
        group = found.to_arviz(400, method=method, seed=1).posterior
        assert stats.kstest(group["scale"].values.ravel(), law.cdf).pvalue > 1e-4
        assert (group["scale"].size, group.attrs["description"][:15]) == (400, "Not a posterior")


def test_a_regression_has_the_posteriors_variables_and_its_standard_errors():
    arguments = {"data": load("insulating_fluid"), "family": "weibull", "formula": "log(kilovolts)"}
    found = bp.estimate(**arguments)
    group = found.to_arviz(4000, method="wald", seed=1).posterior
    assert set(group.data_vars) == set(bp.fit(**arguments, seed=1).to_arviz().posterior.data_vars)
    right = found.standard_errors["log(kilovolts)"]
    assert float(group["log(kilovolts)"].std()) == pytest.approx(right, rel=4 / np.sqrt(2 * 4000))


def test_replicates_at_a_limit_are_said_and_wald_is_refused_there():
    with pytest.warns(bp.BayesParetoWarning, match="is infinite"):
        group = bp.estimate(load("generator_fans"), "lomax").to_arviz(40, seed=1).posterior
    assert np.isfinite(group["alpha"].values).all() and group.attrs["share_infinite"] > 0
    with pytest.raises(bp.InputError, match="at a limit"):
        bp.estimate(load("windshield"), "lomax").to_arviz(method="wald")


@wrong_family
@pytest.mark.parametrize(
    ("name", "family", "method", "status"),
    [
        ("bladder_cancer", "power_lomax", "mle", "interior"), ("windshield", "lomax", "mle", "limit"),
        ("wages", "pareto", "mle", "boundary"), ("wages", "new_pareto", "percentile", None),
        ("bladder_cancer", "pareto_mixture", "em", None),
        ("insulation_breakdown", "beta_pareto", "mle", None),
    ],
)  # fmt: skip
def test_any_estimate_gives_a_usable_start(name, family, method, status):
    data = load(name)
    with held_back():
        found = bp.estimate(data, family, method=method)
    start = found.initvals
    assert status in (None, found.status) and all(0 < value < np.inf for value in start.values())
    law = bp.distribution(family, **start)
    assert law.support()[0] < data.lower.min() and law.logpdf(data.lower).sum() > found.loglik - 5
    assert status != "interior" or start == found.params
    posts = [bp.fit(data, family, start=given, seed=1, draws=1000) for given in (found, None)]
    error = np.hypot(*(post.diagnostics.log_evidence_error for post in posts))
    assert posts[0].log_evidence == pytest.approx(posts[1].log_evidence, abs=4 * error)


@pytest.mark.parametrize(("start", "message"), [({"shape": 1}, "no value for scale"), (3, "start must be")])
def test_a_start_that_does_not_suit_is_refused(start, message):
    with pytest.raises(bp.InputError, match=message):
        bp.fit(LIVES, "weibull", start=start)


def test_the_table_holds_each_results_own_figures():
    post, found = bp.fit(LIVES, "exponential", seed=1), bp.estimate(LIVES, "exponential")
    table = bp.side_by_side({"Bayes": post, "MLE": found}, ["median"], prob=0.9)
    rows = table.set_index(["method", "quantity"])
    assert rows.loc["Bayes", "scale"].tolist() == [post["scale"].median, *post["scale"].hpd(0.9)]
    right = np.log(2) * np.array([LIVES.lower.mean(), *found.interval("scale", 0.9)])
    np.testing.assert_allclose(rows.loc["MLE", "median"], right, rtol=1e-4)
    assert [ax.get_xlabel() for ax in bp.plot.side_by_side(table)] == ["scale", "median"]


@pytest.mark.slow
def test_arviz_draws_the_posterior_the_mle_and_em_in_one_forest():
    data = load("bladder_cancer")
    results = {"Bayes": bp.fit(data, "pareto_mixture", seed=1).to_arviz()}
    with held_back():
        for method in ("mle", "em"):
            results[method] = bp.estimate(data, "pareto_mixture", method=method).to_arviz(100, seed=1)
    if az.__version__.startswith("0."):
        az.plot_forest(list(results.values()), model_names=list(results), combined=True)
    else:
        az.plot_forest(results, combined=True)
    labels = [text.get_text() for ax in pyplot.gcf().axes for text in (*ax.texts, *ax.get_yticklabels())]
    assert all(name in " ".join(labels) for name in ("alpha", "gamma", "scale"))
