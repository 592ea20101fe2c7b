"""One model gives one answer, however its terms are spelled, centred or counted."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayespareto as bp
from bayespareto.posterior.posterior import fit_of
from tests.support.carlo import quantile_matches

ROW = np.arange(100)
YEAR = 2005 + ROW // 5
LOGS = 3 + 0.02 * (YEAR - 2014.5) ** 2 + 0.4 * stats.norm.ppf((37 * ROW % 100 + 0.5) / 100)
YEARS = bp.Data(np.exp(LOGS), covariates={"year": YEAR})
QUADRATICS = ["year + I(year**2)", "poly(year, 2)", "center(year) + I((year - 1900)**2 / 7)"]
FLUID = bp.datasets.load("insulating_fluid")


@pytest.fixture(scope="module")
def fluid():
    return bp.fit(FLUID, "weibull", formula="log(kilovolts)", seed=1)


@pytest.mark.parametrize("formula", QUADRATICS)
def test_every_spelling_of_a_quadratic_is_least_squares(formula):
    fitted = np.polynomial.Polynomial.fit(YEAR, LOGS, 2)
    sigma = np.std(LOGS - fitted(YEAR))
    found, post = (
        bp.estimate(YEARS, "lognormal", formula=formula),
        bp.fit(YEARS, "lognormal", formula=formula, seed=1),
    )
    assert found.status == "interior"
    assert found.loglik == pytest.approx(
        stats.lognorm(sigma, scale=np.exp(fitted(YEAR))).logpdf(YEARS.lower).sum()
    )
    assert found.loglik == pytest.approx(-415.912, abs=1e-3)
    assert quantile_matches(post.median(at={"year": 2015}), 0.5, np.exp(fitted(2015)), slack=0.05)


def test_spellings_have_one_evidence():
    posts = [bp.fit(YEARS, "weibull", formula=formula, seed=i) for i, formula in enumerate(QUADRATICS)]
    error = max(post.diagnostics.log_evidence_error for post in posts)
    assert np.ptp([post.log_evidence for post in posts]) < 4 * np.sqrt(2) * error


@pytest.mark.parametrize("formula", ["load", "center(load)", "scale(load)", "poly(load, 1)"])
def test_counts_weigh_as_their_rows_written_out(formula):
    values, loads, counts = [5, 7, 9, 1, 2, 3], [1, 1, 1, 3, 3, 3], [1, 1, 400, 2, 2, 1]
    counted = bp.Data(values, event=[1, 1, 0, 1, 1, 0], count=counts, covariates={"load": loads})
    rows = np.repeat(np.arange(6), counts)
    written = bp.Data(
        counted.lower[rows], event=counted.exact[rows], covariates={"load": np.take(loads, rows)}
    )
    first, second = (bp.fit(data, "weibull", formula=formula, seed=1) for data in (counted, written))
    assert fit_of(first).model.prior.texts(8) == fit_of(second).model.prior.texts(8)
    assert all(quantile_matches(first[name], 0.5, second[name].median) for name in first.parameters)


def test_the_profile_of_a_coefficient_passes_through_zero():
    """The tantalum capacitors are from Singpurwalla, Castellino and Goldschen (1975)."""
    data = bp.datasets.load("tantalum")
    found = bp.estimate(data, "weibull", formula="log(volts) + I(11605 / (celsius + 273.15))")
    name, right = "I(11605 / (celsius + 273.15))", pytest.approx((-0.0568, 0.7115), abs=1e-4)
    assert found.interval(name) == right
    assert found.interval(lambda **params: params[name]) == right
    assert found.interval(name, method="wald")[0] < 0


def test_two_predictions_are_independent_given_the_parameters(fluid):
    settings = [{"kilovolts": 33}, {"kilovolts": 34}]
    first, second = (fluid.predict(at=setting) for setting in settings)
    odds = (fluid.median(at=settings[0]) / fluid.median(at=settings[1])) ** fluid["shape"]
    outlives = first > second
    assert abs(outlives.mean - (odds / (1 + odds)).mean) < 4 * outlives.mcse
    np.testing.assert_array_equal(first.values, fluid.predict(at=settings[0]).values)
    twins = fluid.predict(at=[settings[0]] * 2).values
    assert abs(np.mean(twins[:, 0] > twins[:, 1]) - 0.5) < 4 * 0.5 / np.sqrt(len(twins))
    with pytest.warns(bp.BayesParetoWarning, match="another seed"):
        _ = first > fluid.predict(at=settings[0])


@pytest.mark.parametrize(
    "at",
    [
        pd.DataFrame({"kilovolts": [28, 32], "spare": ["a", "b"]}),
        [{"kilovolts": 28}, pd.Series({"kilovolts": 32, "spare": "b"})],
        {"kilovolts": [28, 32]},
    ],
)
def test_several_settings_give_an_answer_for_each(fluid, at):
    each = [fluid.quantile([0.1, 0.5], at={"kilovolts": volts}).median for volts in (28, 32)]
    both = fluid.quantile([0.1, 0.5], at=at)
    np.testing.assert_allclose(both.median, each)
    assert both.summary().index[1] == "quantile(0.5) at kilovolts=28" + ", spare=a" * hasattr(at, "columns")
    assert (
        fluid.gini(at=at).prob_infinite.shape == fluid.derive(lambda scale: scale, at=at).median.shape == (2,)
    )
    assert fit_of(fluid).estimate.distribution.median(at=at).shape == (2,)
    assert len(bp.sensitivity(fluid, quantities=["median"], at=at).verdicts) == 5
    with pytest.raises(bp.InputError, match="once for each"):
        bp.plot.survival(fluid, at=at)


@pytest.mark.parametrize("name", ["chain", "draw", "value"])
def test_a_covariate_may_have_a_name_that_arviz_keeps(name, tmp_path):
    data = bp.Data(FLUID.lower, covariates={name: FLUID.covariates["kilovolts"]})
    post = bp.fit(data, "weibull", formula=name, seed=1, draws=100)
    post.save(tmp_path / "fit.nc")
    assert bp.load(tmp_path / "fit.nc")[name].median == post[name].median
    free = {variable.name for variable in bp.model(data, "weibull", formula=name).free_RVs}
    assert free == {"shape", "scale", f"{name}_"} < set(post.to_arviz().posterior.data_vars)


def test_a_level_with_no_failures_warns():
    data = bp.Data([3, 5, 4, 9, 9, 9], event=[1, 1, 1, 0, 0, 0], covariates={"arm": list("aaabbb")})
    with pytest.warns(bp.BayesParetoWarning, match="no failures where arm = b"):
        bp.fit(data, "exponential", formula="arm", seed=1)
