import pickle
import subprocess
import sys
from math import lgamma

import numpy as np
import pytest
from scipy import stats

import bayespareto as bp
from bayespareto.samplers import importance
from bayespareto.samplers.modes import Mode
from bayespareto.samplers.weights import pareto_k
from tests.support.carlo import mean_matches, quantile_matches
from tests.support.laws import CASES, law
from tests.support.marks import sweep
from tests.support.samples import every_kind

FANS = bp.datasets.load("generator_fans")
X = np.array([1.5, 2, 3.1, 1.8, 2.5, 9])


def evidence_matches(post, right):
    return abs(post.log_evidence - right) < 4 * post.diagnostics.log_evidence_error + 1e-9


@pytest.mark.parametrize("proposal", ["adaptive", "gamma_power"])
def test_the_conjugate_pareto_with_a_known_scale(proposal):
    post = bp.fit(
        X, "pareto", prior={"alpha": "Gamma(alpha=2, beta=3)"}, fixed={"scale": 1}, proposal=proposal, seed=1
    )
    shape, rate = 2 + X.size, 3 + np.log(X).sum()
    assert mean_matches(post["alpha"], shape / rate)
    assert quantile_matches(post["alpha"], 0.05, stats.gamma.ppf(0.05, shape) / rate)
    assert evidence_matches(
        post, 2 * np.log(3) - lgamma(2) + lgamma(shape) - shape * np.log(rate) - np.log(X).sum()
    )


@pytest.mark.parametrize("proposal", ["adaptive", "gamma_power"])
def test_the_conjugate_pareto_under_arnold_press(proposal):
    gamma, b, c, d = 2, 3, 30, 2
    post = bp.fit(X, "pareto", prior=bp.ArnoldPress(gamma, b, c, d), proposal=proposal, seed=1)
    n, before = X.size, np.log(c / d**b)
    after = np.log(c * X.prod() / X.min() ** (n + b))
    assert mean_matches(post["alpha"], (gamma + n) / after)
    assert mean_matches(post.derive(lambda alpha, scale: alpha * np.log(X.min() / scale)), 1 / (n + b))
    right = (
        np.log(b / (n + b))
        + gamma * np.log(before)
        - lgamma(gamma)
        + lgamma(gamma + n)
        - (gamma + n) * np.log(after)
    )
    assert evidence_matches(post, right - np.log(X).sum())


def test_data_that_are_all_censored_give_a_posterior_and_say_it_leans_on_the_prior():
    with pytest.warns(bp.BayesParetoWarning, match="leans on its prior"):
        post = bp.fit(
            bp.Data([2, 3, 5], event=[0, 0, 0]),
            "pareto",
            prior={"alpha": "Gamma(alpha=2, beta=1)"},
            fixed={"scale": 1},
            seed=1,
        )
    assert mean_matches(post["alpha"], 2 / 4.401197)


@pytest.mark.parametrize("values", [[3.0], [3.0] * 8])
@pytest.mark.parametrize("family", ["lomax", "power_lomax", "pareto_mixture", "new_pareto"])
def test_one_distinct_value_leans_on_the_prior_and_says_so(values, family):
    with pytest.warns(bp.BayesParetoWarning) as caught:
        post = bp.fit(values, family, engine="importance", seed=1)
    assert "leans on its prior" in str(caught[-1].message)
    assert np.isfinite(post["scale"].median)


@pytest.mark.parametrize(
    "name", sweep(CASES, quick=["lomax", "gpd", "weibull", "new_pareto", "gamma"], slow=CASES)
)
def test_every_family_recovers_its_distribution_from_every_kind_of_row(name):
    d = law(name)
    post = bp.fit(
        every_kind(d, 150, seed=1), name, fixed={"loc": 1} if name == "gpd" else None, draws=1000, seed=1
    )
    assert post.engine == "importance"
    lower, upper = post.sf(d.quantile([0.2, 0.5, 0.9])).interval(0.9995)
    assert np.all((lower < [0.8, 0.5, 0.1]) & (upper > [0.8, 0.5, 0.1]))


@pytest.mark.parametrize("name", sweep(["gpd", "beta_prime", "weibull_pareto"], slow=["gpd"]))
def test_the_engines_agree_on_every_kind_of_row(name):
    data, fixed = every_kind(law(name), 80, seed=1), {"loc": 1} if name == "gpd" else None
    posts = [bp.fit(data, name, fixed=fixed, engine=engine, seed=1) for engine in ("importance", "nuts")]
    assert all(post.diagnostics.ok for post in posts)
    one, two = (post.sf(law(name).quantile([0.3, 0.9])) for post in posts)
    assert mean_matches(one, two.mean, slack=4 * two.mcse)


@pytest.mark.parametrize(
    "name",
    sweep(
        ["lomax", "power_lomax", "pareto_mixture", "new_pareto", "beta_pareto", "gpd"],
        quick=["lomax", "new_pareto", "gpd"],
        slow=["beta_pareto"],
    ),
)
@pytest.mark.parametrize("factor", [1e-9, 1e9])
def test_units_change_only_the_scale_of_the_default_posterior(name, factor):
    x = bp.datasets.load("insulation_breakdown").lower
    one, two = bp.fit(x, name, seed=1), bp.fit(x * factor, name, seed=1)
    for parameter in one.parameters:
        assert quantile_matches(
            one[parameter], 0.5, two[parameter].median / (factor if parameter == "scale" else 1)
        )


@pytest.mark.parametrize("engine", ["importance", "nuts"])
def test_the_same_seed_gives_the_same_result(engine):
    first = (
        bp.fit(FANS, "lomax", engine=engine)
        if engine == "importance"
        else bp.fit(FANS, "lomax", engine=engine, seed=5)
    )
    again = bp.fit(FANS, "lomax", engine=engine, seed=first.seed, prior=first.priors)
    assert first.summary().equals(again.summary())
    assert not first.summary().equals(bp.fit(FANS, "lomax", engine=engine, seed=2).summary())
    assert pickle.loads(pickle.dumps(first)).summary().equals(first.summary())


@pytest.mark.slow
def test_nuts_starts_unaided_on_large_values_and_reuses_its_model():
    from bayespareto.samplers.nuts import _compiled

    bp.fit(bp.Data([1, 2, 3, 9], event=[1, 0, 1, 1]), "lomax", engine="nuts", seed=1)
    data, before = bp.Data([5e4, 2e5, 3e6, 4e4], event=[1, 1, 1, 0]), _compiled.cache_info().misses
    post = bp.fit(data, "lomax", engine="nuts", seed=1)
    assert _compiled.cache_info().misses == before
    assert post["alpha"].values.size == 4000
    assert quantile_matches(post["scale"], 0.5, bp.fit(data, "lomax", draws=100_000, seed=1)["scale"].median)


def test_auto_falls_back_to_nuts_and_says_so(monkeypatch):
    monkeypatch.setattr(importance, "pareto_k", lambda log_weights: 0.9)
    post = bp.fit(FANS, "lomax", seed=1)
    assert (post.engine, post.diagnostics.ok) == ("nuts", True)
    assert "importance sampling failed" in repr(post)
    with pytest.warns(bp.BayesParetoWarning, match='Pareto k 0.90.*engine="nuts"'):
        assert not bp.fit(FANS, "lomax", engine="importance", seed=1).diagnostics.ok


def test_too_few_nuts_draws_warn():
    with pytest.warns(bp.BayesParetoWarning, match="Raise draws"):
        assert not bp.fit(FANS, "lomax", engine="nuts", draws=100, seed=1).diagnostics.ok


def test_the_sampler_weighs_two_distant_modes():
    def density(points):
        return np.logaddexp(
            np.log(0.8) + stats.norm.logpdf(points, -9).sum(axis=1),
            np.log(0.2) + stats.norm.logpdf(points, 9, 0.1).sum(axis=1),
        )

    modes = [Mode(np.full(2, -9.0), np.eye(2), 0.5), Mode(np.full(2, 9.0), np.eye(2), 0.5)]
    found = importance.sample(density, modes, 4000, np.random.default_rng(1), lambda share: None)
    evidence, error = found.evidence()
    assert abs(evidence) < 4 * error
    assert abs(
        np.average(found.points[:, 0] > 0, weights=np.exp(found.log_weights)) - 0.2
    ) < 4 * 0.4 / np.sqrt(found.ess)


@pytest.mark.parametrize("spread", [0.3, 1, 3])
def test_pareto_k_is_arvizs(spread):
    from bayespareto.arviz_versions import smoothed

    log_weights = spread * np.random.default_rng(1).standard_t(8, 3600)
    assert pareto_k(log_weights) == pytest.approx(float(smoothed(log_weights)[1]), abs=1e-9)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"engine": "nut"}, '"nuts"'),
        ({"draws": 0}, "draws"),
        ({"draws": 1e12}, "draws"),
        ({"seed": -1}, "seed"),
        ({"proposal": "gamma_power"}, "ArnoldPress"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        bp.fit(FANS, "lomax", **options)


def test_a_default_fit_imports_neither_pymc_nor_arviz():
    script = (
        "import sys, bayespareto as bp; print(bp.fit([1, 2, 5], 'lomax')); sys.exit(bool({'pymc', "
        "'arviz'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True).returncode == 0
