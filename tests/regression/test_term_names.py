"""A term answers to its name however that is spaced, and a setting at the data's edge is no extrapolation."""

import pickle

import numpy as np
import pandas as pd
import pytest

import bayespareto as bp

TYPED, SHOWN = "I(11605/(t+273.15))", "I(11605 / (t + 273.15))"


@pytest.fixture(scope="module")
def data():
    rng = np.random.default_rng(0)
    celsius = np.linspace(80, 180, 40)
    lives = rng.weibull(2, 40) * np.exp(0.5 * 11605 / (celsius + 273.15) - 10)
    columns = {"t": celsius, "x": np.linspace(-0.999979, 1, 40), "load": np.geomspace(1, 1000, 40)}
    return bp.Data(lives, covariates=pd.DataFrame(columns))


@pytest.mark.parametrize("name", [TYPED, "I( 11605.0 / ((`t` + 273.150)) )"])
def test_a_posterior_takes_any_spelling(data, name):
    post = bp.fit(
        data, "weibull", formula=TYPED, prior={name: "Normal(mu=0.5, sigma=0.1)"}, draws=500, seed=1
    )
    assert post.priors[SHOWN] == pickle.loads(pickle.dumps(post.priors))[name] == "Normal(mu=0.5, sigma=0.1)"
    assert post[name].median == post[SHOWN].median
    found = bp.sensitivity(post, sweep={f"{name}.mu": [0.45]}, quantities={"slope": name})
    assert found.verdicts[name] == found.verdicts[SHOWN] == found.verdicts["slope"]


def test_a_fixed_value_and_a_plot_take_any_spelling(data):
    assert bp.fit(data, "weibull", formula=TYPED, fixed={TYPED: 0.5}, draws=500, seed=1).fixed[TYPED] == 0.5
    post = bp.fit(data, "weibull", formula=TYPED, draws=500, seed=1)
    assert bp.plot.marginals(post, TYPED)[0].get_xlabel() == SHOWN


def test_an_estimate_takes_any_spelling(data):
    assert bp.estimate(data, "weibull", formula=TYPED, fixed={TYPED: 0.5}).params[SHOWN] == 0.5
    found = bp.estimate(data, "weibull", formula=TYPED, optimizer="bfgs", start={TYPED: 0.4})
    assert found.trace[SHOWN].iloc[0] == pytest.approx(0.4)
    assert found.standard_errors[TYPED] == found.standard_errors[SHOWN]
    assert found.interval(TYPED, method="wald") == found.interval(SHOWN, method="wald")


def test_another_term_and_a_second_prior_are_refused(data):
    law = "Normal(mu=0, sigma=1)"
    with pytest.raises(bp.InputError, match="Unknown"):
        bp.fit(data, "weibull", formula=TYPED, prior={"I(11605/(t+273))": law})
    with pytest.raises(bp.InputError, match="two priors"):
        bp.fit(data, "weibull", formula=TYPED, prior={TYPED: law, SHOWN: law})


def test_only_a_real_step_outside_the_data_is_an_extrapolation(data):
    law = bp.estimate(data, "weibull", formula="x").distribution
    assert law.median(at={"x": -1}) == pytest.approx(law.median(at={"x": -0.999979}), rel=1e-3)
    with pytest.warns(bp.BayesParetoWarning, match="x = -1.1 lies outside"):
        law.median(at={"x": -1.1})
    with pytest.warns(bp.BayesParetoWarning, match="load = 0.1 lies outside"):
        bp.estimate(data, "weibull", formula="log(load)").distribution.median(at={"load": 0.1})
