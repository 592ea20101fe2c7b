"""A user's own PyMC model, against closed forms, published values and `bp.fit`."""

import itertools
import json

import numpy as np
import pytensor.tensor as pt
import pytest
from scipy import special, stats

import bayespareto as bp
from bayespareto.arviz_versions import az, container
from bayespareto.distributions import pymc as pm
from bayespareto.notices import held_back
from tests.support.carlo import mean_matches
from tests.support.marks import sweep

FANS = bp.datasets.load("generator_fans")
PRIOR = {"alpha": "LogNormal(mu=0.7, sigma=1)", "scale": "LogNormal(mu=10, sigma=1.5)"}
COUNTS = np.array([3, 1, 4, 2, 6, 2])
HEIGHTS = np.array([[-1.2, 0.4, 0.3, -0.8], [2.1, 3.3, 2.4, 2.9]])
SHARES = np.array([12, 5, 3])
EFFECTS, ERRORS = [28, 8, -3, 7, -1, 1, 18, 12], [15, 10, 16, 11, 9, 11, 10, 18]


def lomax_logp(x, alpha, scale, failed):
    return failed * pt.log(alpha / (scale + x)) - alpha * pt.log1p(x / scale)


WAYS = {
    "observe": lambda a, s: bp.observe("hours", bp.Lomax.dist(a, s), FANS),
    "censored": lambda a, s: pm.Censored(
        "hours", bp.Lomax.dist(a, s), None, np.where(FANS.exact, np.inf, FANS.lower), observed=FANS.lower
    ),
    "custom": lambda a, s: pm.CustomDist(
        "hours", a, s, FANS.exact * 1.0, logp=lomax_logp, observed=FANS.lower
    ),
    "potential": lambda a, s: (
        bp.Lomax("hours", a, s, observed=FANS.lower[FANS.exact]),
        pm.Potential("running", -a * pt.log1p(FANS.lower[~FANS.exact] / s)),
    ),
}


def fans(way="observe"):
    with pm.Model() as model:
        alpha, scale = pm.LogNormal("alpha", 0.7, 1), pm.LogNormal("scale", 10, 1.5)
        pm.Deterministic("first_hazard", alpha / scale)
        WAYS[way](alpha, scale)
    return model


def poisson(counts=COUNTS, alpha=2):
    with pm.Model() as model:
        pm.Poisson("storms", pm.Gamma("rate", alpha=alpha, beta=1), observed=counts)
    return model


def normals(centre=0.0, spread=2.0):
    with pm.Model(coords={"side": ["north", "south"]}) as model:
        theta = pm.Normal("theta", centre, spread, dims="side")
        pm.Deterministic("gap", theta[1] - theta[0])
        pm.Normal("height", theta[:, None], 1, observed=HEIGHTS + centre)
    return model


def shares():
    with pm.Model() as model:
        pm.Multinomial("seen", 20, pm.Dirichlet("p", np.ones(3)), observed=SHARES)
    return model


def schools(centred):
    with pm.Model() as model:
        mu, tau = pm.Normal("mu", 0, 5), pm.HalfCauchy("tau", 5)
        if centred:
            theta = pm.Normal("theta", mu, tau, shape=8)
        else:
            theta = pm.Deterministic("theta", mu + tau * pm.Normal("z", shape=8))
        pm.Normal("y", theta, ERRORS, observed=EFFECTS)
    return model


def trace_of(**draws):
    import xarray

    def variable(name, values):
        return ("chain", "draw", *(f"{name}{i}" for i in range(values.ndim - 2))), values

    return container(
        {"posterior": xarray.Dataset({name: variable(name, values) for name, values in draws.items()})}
    )


def agree(ours, theirs):
    return abs(ours.mean - theirs.mean) < 4 * np.hypot(ours.mcse, theirs.mcse)


POISSON = special.gammaln(20) - 20 * np.log(7) - special.gammaln(COUNTS + 1).sum()
NORMALS = stats.multivariate_normal(np.zeros(4), np.eye(4) + 4).logpdf(HEIGHTS).sum()


@pytest.fixture(scope="module")
def plain():
    return bp.fit(FANS, "lomax", prior=PRIOR, seed=1)


@pytest.fixture(scope="module")
def with_family():
    return bp.from_pymc(fans(), seed=2)


@pytest.fixture(scope="module")
def without_family():
    return bp.from_pymc(normals(), seed=1)


@pytest.mark.parametrize("way", WAYS)
def test_a_hand_written_lomax_gives_the_posterior_and_evidence_of_fit(way, plain):
    post = bp.from_pymc(fans(way), seed=2)
    assert (post.engine, post.parameters) == ("importance", ("alpha", "scale"))
    assert all(agree(np.log(post[name]), np.log(plain[name])) for name in post.parameters)
    error = np.hypot(post.diagnostics.log_evidence_error, plain.diagnostics.log_evidence_error)
    assert post.log_evidence == pytest.approx(plain.log_evidence, abs=4 * error)
    assert way == "custom" or agree(post.quantile(0.1), plain.quantile(0.1))
    assert way not in ("observe", "censored") or post.data == FANS


CONJUGATE = {
    "poisson": (poisson, POISSON, "rate", 20 / 7),
    "normals": (normals, NORMALS, "theta[south]", HEIGHTS[1].sum() / 4.25),
    "far normals": (lambda: normals(centre=1e6), NORMALS, "theta[south]", 1e6 + HEIGHTS[1].sum() / 4.25),
    "shares": (shares, -np.log(special.comb(22, 2)), "p[0]", 13 / 23),
}


@pytest.mark.parametrize(
    ("case", "engine"),
    sweep(
        itertools.product(CONJUGATE, ("importance", "nuts")),
        quick=[(case, "importance") for case in CONJUGATE],
        slow=[("far normals", "nuts"), ("shares", "nuts")],
    ),
)
def test_conjugate_models_give_their_closed_forms(case, engine):
    build, evidence, name, mean = CONJUGATE[case]
    post = bp.from_pymc(build(), engine=engine, seed=1)
    assert post.log_evidence == pytest.approx(evidence, abs=0.05)
    assert mean_matches(post[name], mean)


def test_a_mode_far_from_the_start_is_found():
    with pm.Model() as model:
        pm.Normal("y", pm.Normal("mu", 0, 1e7), 1e3, observed=[5e6, 5e6 + 500])
    assert mean_matches(bp.from_pymc(model, engine="importance", seed=1)["mu"], 5e6 + 250)


def test_a_changed_prior_gives_its_closed_form_by_reweighting_or_by_a_refit():
    post = bp.from_pymc(poisson(), seed=1)
    priors = {
        "near": {"rate": "Gamma(alpha=4, beta=1.5)"},
        "far": {"rate": pm.Gamma.dist(alpha=300, beta=30)},
    }
    table = bp.sensitivity(post, priors, sweep={"rate.beta": [2]}).table
    assert table["method"].tolist() == ["reweighted", "refitted", "reweighted"]
    shapes, rates = np.array([22, 318, 20]), np.array([7.5, 36, 8])
    # Reweighting keeps at least 1,200 effective draws.
    assert np.all(np.abs(table["mean"] - shapes / rates) < 4 * np.sqrt(shapes / 1200) / rates)


def test_a_vector_takes_a_prior_for_each_element_or_any_distribution(without_family):
    priors = {
        "tight": {"theta": "Normal(mu=0, sigma=0.2)"},
        "with_family": {"theta": pm.Normal.dist([1, 2], 2)},
    }
    table = bp.sensitivity(without_family, priors).table.query("quantity == 'theta[south]'")
    right = HEIGHTS[1].sum() / 29, (HEIGHTS[1].sum() + 0.5) / 4.25
    np.testing.assert_allclose(table["mean"], right, atol=4 * 0.5 / np.sqrt(1200))
    assert bp.sensitivity(without_family).verdicts.keys() == {"theta[north]", "theta[south]", "gap"}


def test_a_bounded_variable_keeps_its_bounds_under_the_default_alternatives():
    with pm.Model() as model:
        pm.Binomial("k", 10, pm.Beta("p", 2, 2), observed=9)
    assert bp.sensitivity(bp.from_pymc(model, seed=1)).table["hpd_upper"].max() <= 1


def test_variables_are_draws_and_what_needs_a_family_says_so(without_family):
    assert without_family.parameters == ("theta[north]", "theta[south]")
    np.testing.assert_allclose(without_family["theta"].values @ [-1, 1], without_family["gap"].values)
    assert without_family.derive(lambda theta: theta.sum(axis=1)).values.ndim == 1
    assert list(without_family.summary().index) == [*without_family.parameters, "gap"]
    assert list(without_family.to_arviz().posterior["side"].values) == ["north", "south"]
    for call in (lambda: without_family.quantile(0.5), without_family.predict):
        with pytest.raises(bp.InputError, match="the distribution of height is none of our families"):
            call()
    for call in (bp.predictive_check, bp.plot.survival):
        with pytest.raises(bp.InputError, match="height (holds no lifetimes|is none of our families)"):
            call(without_family)


def test_with_a_family_it_has_predictions_checks_and_plots(with_family, plain):
    assert agree(with_family.predict("failures", horizon=2000), plain.predict("failures", horizon=2000))
    assert bp.predictive_check(with_family).missed == []
    assert bp.plot.survival(with_family).lines and bp.plot.pairs(with_family).size and bp.plot.qq(with_family)
    assert with_family.to_arviz().log_likelihood["value"].shape[-1] == 70


def test_one_of_pymcs_classes_has_its_family_and_truncation_belongs_to_the_rows():
    losses = bp.datasets.load("danish_fire").above(20)
    with pm.Model() as model:
        law = pm.LogNormal.dist(mu=pm.Normal("mu", 3, 1), sigma=pm.LogNormal("sigma", 0, 0.5))
        pm.Truncated("loss", law, lower=20, observed=losses.lower)
    post = bp.from_pymc(model, seed=1)
    assert (post.family, post.data == losses) == ("lognormal", True)
    np.testing.assert_allclose(post.truncate(lower=0).median().values, np.exp(post["mu"].values))


@pytest.fixture(scope="module")
def by_row():
    data = bp.datasets.load("insulating_fluid")
    stress = np.log(data.covariates["kilovolts"].to_numpy() / 32)
    with pm.Model() as model:
        scale = pt.exp(pm.Normal("a", 4, 3) + pm.Normal("b", 0, 30) * pm.Data("stress", stress))
        pm.Weibull("minutes", alpha=pm.LogNormal("k", 0, 1), beta=scale, observed=data.lower)
    return bp.from_pymc(model, seed=1), stress, model


def test_where_parameters_differ_by_row_the_user_says_which(by_row):
    post, stress, model = by_row
    pm.set_data({"stress": 0 * stress}, model=model)
    right = np.exp(post["a"] + post["b"] * stress[40]) * np.log(2) ** (1 / post["k"])
    np.testing.assert_allclose(post.median(at={"row": 40}).values, right.values)
    with pytest.raises(bp.InputError, match="differ by row.*0 to 40"):
        post.median()
    assert bp.predictive_check(post).missed == []
    assert bp.plot.qq(post) and bp.plot.survival(post, at={"row": 40})


def test_posteriors_of_the_same_rows_are_ranked(with_family, plain, by_row):
    table = bp.compare({"mine": with_family, "plain": plain}).table
    # Each sum has an error of about the sd of the log-likelihood over the root of the draws.
    assert abs(table["elpd_diff"]).max() < 4 * np.sqrt(2 * 2 / 4000)
    pooled = bp.fit(bp.datasets.load("insulating_fluid"), "weibull", seed=1)
    with held_back():
        assert bp.compare({"pooled": pooled, "by stress": by_row[0]}).best == "by stress"
    with pytest.raises(bp.InputError, match='"mine" and "other" were fitted to different rows'):
        bp.compare({"mine": with_family, "other": bp.fit(FANS.lower, "weibull", seed=1)})
    with pytest.raises(bp.InputError, match="the potential running"):
        bp.compare({"mine": bp.from_pymc(fans("potential"), seed=1), "plain": plain})


def test_a_model_with_no_family_gets_its_leave_one_out_score():
    right = stats.nbinom(20 - COUNTS, 6 / 7).logpmf(COUNTS).sum()
    posts = {alpha: bp.from_pymc(poisson(alpha=alpha), seed=1) for alpha in (2, 30)}
    assert bp.compare(posts).table.loc["2", "elpd"] == pytest.approx(right, abs=4 * np.sqrt(2 / 4000))


@pytest.mark.parametrize(
    "which",
    sweep(
        ["with_family", "without_family", "by_row"], quick=["without_family"], slow=["with_family", "by_row"]
    ),
)
def test_it_is_saved_loaded_and_reported(which, request, tmp_path):
    post = request.getfixturevalue(which)
    post = post[0] if which == "by_row" else post
    post.save(tmp_path / "fit.nc")
    loaded = bp.load(tmp_path / "fit.nc")
    assert repr(loaded) == repr(post)
    assert post.parameters[0].partition("[")[0] in az.from_netcdf(tmp_path / "fit.nc").posterior
    assert bp.plot.marginals(loaded)[0].lines
    with held_back():
        for result, suffix in ((post, "html"), (loaded, "md"), (loaded, "csv"), (loaded, "json")):
            text = bp.report(result, tmp_path / f"report.{suffix}").read_text(encoding="utf-8")
            assert post.parameters[0].partition("[")[0] in text
    assert json.loads(text)["log_evidence"] == post.log_evidence
    far = {post.parameters[0].partition("[")[0]: "Normal(mu=90, sigma=0.01)"}
    with pytest.raises(bp.InputError, match="needs the PyMC model"):
        bp.sensitivity(loaded, {"far": far})


def test_given_draws_are_used_and_bridged():
    rates = stats.gamma(20, scale=1 / 7).rvs((2, 2000), random_state=1)
    post = bp.from_pymc(poisson(), trace_of(rate=rates), seed=1)
    assert (post.engine, post["rate"].values.tolist()) == ("trace", rates.ravel().tolist())
    assert post.log_evidence == pytest.approx(POISSON, abs=4 * post.diagnostics.log_evidence_error + 1e-3)


@pytest.mark.parametrize(
    ("draws", "message"),
    [
        (lambda rates: {"mean": rates}, "no draws of rate"),
        (lambda rates: {"rate": rates[..., None]}, "rate has the shape"),
        (lambda rates: {"rate": rates - 3}, "give rate no probability"),
        (lambda rates: {"rate": 1.3 * rates}, "draws of rate do not follow"),
    ],
)
def test_a_trace_of_another_model_is_refused(draws, message):
    rates = stats.gamma(20, scale=1 / 7).rvs((2, 2000), random_state=1)
    with pytest.raises(bp.InputError, match=message):
        bp.from_pymc(poisson(), trace_of(**draws(rates)))


def switch():
    with pm.Model() as model:
        pm.Normal("y", pm.Bernoulli("on", 0.5), 1, observed=1.0)
    return model


def test_what_cannot_be_done_names_the_variable(tmp_path):
    with pytest.raises(bp.InputError, match="on is discrete"):
        bp.from_pymc(switch())
    post = bp.from_pymc(
        switch(), trace_of(on=stats.bernoulli(special.expit(0.5)).rvs((2, 2000), random_state=1))
    )
    assert mean_matches(post["on"], special.expit(0.5))
    with pm.Model() as blind:
        pm.Normal("mu")
    with pytest.raises(bp.InputError, match="observes nothing, so the posterior of mu"):
        bp.from_pymc(blind)
    with pm.Model() as flat:
        pm.Normal("y", pm.Flat("mu"), 1, observed=[1.0, 2.0])
    post = bp.from_pymc(flat, seed=1)
    assert mean_matches(post["mu"], 1.5) and "mu is" in bp.report(post, tmp_path / "r.md").read_text("utf-8")
    with pytest.raises(bp.InputError, match="the prior of mu is improper"):
        _ = post.log_evidence


@pytest.mark.slow
@pytest.mark.parametrize("sampler", ["pymc", "nutpie", "slice"])
def test_the_trace_of_any_sampler_is_taken_and_that_of_another_prior_is_not(sampler):
    with poisson() as model:
        options = {"step": pm.Slice()} if sampler == "slice" else {"nuts_sampler": sampler}
        trace = pm.sample(2000, chains=2, cores=1, random_seed=1, progressbar=False, **options)
    assert bp.from_pymc(model, trace, seed=1).log_evidence == pytest.approx(POISSON, abs=0.05)
    with pytest.raises(bp.InputError, match="other data for storms"):
        bp.from_pymc(poisson(COUNTS + 1), trace)
    with pytest.raises(bp.InputError, match="draws of rate"):
        bp.from_pymc(poisson(alpha=9), trace)


@pytest.mark.slow
def test_the_eight_schools_give_their_known_posterior_or_say_why_not():
    """With the effects integrated out, the posterior of mu and tau follows by quadrature."""
    post = bp.from_pymc(schools(centred=False), seed=1)
    mu, tau = np.linspace(-20, 30, 201)[:, None], np.linspace(0.025, 100, 2000)
    spreads = np.hypot(tau[:, None], ERRORS)
    mass = (
        stats.norm.pdf(mu, 0, 5)
        / (25 + tau**2)
        * stats.norm.pdf(EFFECTS, mu[..., None], spreads).prod(axis=-1)
    )
    means = [(mass * grid).sum() / mass.sum() for grid in (mu, tau)]
    assert np.round(means, 1).tolist() == [4.4, 3.6]
    assert mean_matches(post["mu"], means[0]) and mean_matches(post["tau"], means[1])
    with held_back() as notices:
        assert not bp.from_pymc(schools(centred=True), seed=1).diagnostics.ok
    assert any("non-centred" in notice.text for notice in notices)


@pytest.mark.slow
def test_its_prior_can_be_checked(with_family):
    assert bp.predictive_check(with_family, "prior", replicates=50).replicates[0].n == 70


@pytest.mark.parametrize("seed", sweep(range(3), quick=[0]))
def test_modes_that_lie_far_apart_are_both_found(seed):
    values, grid = np.array([-20, -20.3, 5, 5.3]), np.linspace(-100, 100, 40_001)
    with pm.Model() as model:
        pm.Cauchy("y", pm.Normal("t", 0, 20), 0.5, observed=values)
    mass = stats.norm.pdf(grid, 0, 20) * stats.cauchy.pdf(values, grid[:, None], 0.5).prod(axis=1)
    post = bp.from_pymc(model, seed=seed)
    assert mean_matches(post["t"], mass @ grid / mass.sum())
    assert post.log_evidence == pytest.approx(np.log(np.trapezoid(mass, grid)), abs=0.05)


def test_a_circular_variable_is_counted_once():
    values, grid = np.array([0.5, 2, -1]), np.linspace(-np.pi, np.pi, 2001)
    with pm.Model() as model:
        pm.VonMises("y", pm.VonMises("t", 0, 0.5), 1, observed=values)
    mass = stats.vonmises.pdf(grid, 0.5) * stats.vonmises.pdf(values, 1, grid[:, None]).prod(axis=1)
    assert bp.from_pymc(model, seed=1).log_evidence == pytest.approx(
        np.log(np.trapezoid(mass, grid)), abs=0.05
    )


def test_the_censoring_and_truncation_of_other_laws_belong_to_their_rows():
    values = np.array([1.5, 2.25, 4, 3.5, 2, 2.75, 3, 1.25])

    def fitted(wrap, observed):
        with pm.Model() as model:
            wrap(
                "y",
                pm.Normal.dist(pm.Normal("mu", 0, 5), 2),
                lower=1 if wrap is pm.Truncated else 0,
                upper=None,
                observed=observed,
            )
        return bp.from_pymc(model, seed=1)

    assert fitted(pm.Truncated, values).data == bp.Data(values, truncated_below=1)
    with_zero = np.append(values, 0)
    with held_back(), pytest.raises(bp.InputError, match="different rows"):
        bp.compare(
            {"Tobit": fitted(pm.Censored, with_zero), "exact": bp.fit(with_zero, "exponential", seed=1)}
        )


def test_our_own_model_has_the_evidence_of_fit_or_says_why_not():
    post, plain = bp.from_pymc(bp.model(FANS, "weibull"), seed=1), bp.fit(FANS, "weibull", seed=1)
    error = np.hypot(post.diagnostics.log_evidence_error, plain.diagnostics.log_evidence_error)
    assert post.log_evidence == pytest.approx(plain.log_evidence, abs=4 * error)
    post = bp.from_pymc(bp.model(bp.datasets.load("wages"), "pareto"), seed=1)
    with pytest.warns(bp.BayesParetoWarning, match="scale ends at the smallest value"):
        assert post.log_evidence is not None


def test_a_minibatch_is_refused_and_one_chain_is_taken():
    with pm.Model() as model:
        pm.Exponential(
            "y", pm.Gamma("t", 2, 1), observed=pm.Minibatch(FANS.lower, batch_size=5), total_size=70
        )
    with pytest.raises(bp.InputError, match="y uses pm.Minibatch"):
        bp.from_pymc(model)
    trace = trace_of(rate=stats.gamma(20, scale=1 / 7).rvs((2, 2000), random_state=1)).isel(chain=0)
    assert bp.from_pymc(poisson(), trace, seed=1)["rate"].values.size == 2000
