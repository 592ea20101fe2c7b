"""Where PyMC and ArviZ do otherwise than one would assume. The graphs are evaluated, and not compiled."""

import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest
import xarray
from scipy import special, stats

import bayespareto as bp
from bayespareto.arviz_versions import az, container
from bayespareto.distributions import pymc as pm
from bayespareto.distributions.model_graph import graph_of
from bayespareto.notices import held_back
from bayespareto.posterior.posterior import fit_of
from bayespareto.samplers.pymc_engines import no_evidence
from tests.support.carlo import mean_matches
from tests.support.marks import sweep

IS_PYMC_5 = pm.__version__.startswith("5.")
Interval = pm.distributions.transforms.Interval
VALUES = np.array([1.9, 2.6, 2.2, 1.4, 2.9, 2.1, 1.7, 2.4])
GROUPS = np.arange(8) % 4
NEIGHBOURS = np.array([[0, 1, 0], [1, 0, 1], [0, 1, 0]])


@pytest.fixture(autouse=True)
def uncompiled(request):
    is_compiled = any(map(request.node.get_closest_marker, ("slow", "exhaustive")))
    flags = {} if is_compiled else {"mode": "FAST_COMPILE", "cxx": ""}
    with pytensor.config.change_flags(**flags), np.errstate(all="ignore"):
        yield


def two_means(mu=2.0):
    with pm.Model() as model:
        pm.Normal("y", pm.Normal("a", mu, 1), 1, observed=VALUES)
        pm.Normal("z", pm.Normal("b", 0, 1), 1, observed=VALUES)
    return model


def recorded_trace(lag=0, **other_stats):
    """Exact draws of `two_means`, with the log-density as NUTS records it if b moves `lag` steps later."""
    rng = np.random.default_rng(1)
    a, b = (rng.normal((VALUES.sum() + mu) / 9, 1 / 3, (2, 2000)) for mu in (2, 0))
    lp = -9 / 2 * ((a - (VALUES.sum() + 2) / 9) ** 2 + (np.roll(b, lag, axis=1) - VALUES.sum() / 9) ** 2)
    record = {"lp": lp, "diverging": np.zeros(lp.shape, dtype=bool)}
    record |= {name: np.full(lp.shape, value) for name, value in other_stats.items()}
    groups = {"posterior": {"a": a, "b": b}, "sample_stats": record}
    return container(
        {
            group: xarray.Dataset({name: (("chain", "draw"), values) for name, values in variables.items()})
            for group, variables in groups.items()
        }
    )


@pytest.mark.parametrize("lag", [0, 1])
def test_the_samplers_record_tells_a_slightly_different_prior(lag):
    assert bp.from_pymc(two_means(), recorded_trace(lag), seed=1).engine == "trace"
    with pytest.raises(bp.InputError, match="recorded in the trace are not this model's"):
        bp.from_pymc(two_means(2.4), recorded_trace(lag))


def test_a_record_made_before_a_slice_step_is_not_held_against_the_trace():
    assert bp.from_pymc(two_means(), recorded_trace(lag=2, nstep_in=1), seed=1).engine == "trace"


@pytest.mark.filterwarnings("ignore::pymc.exceptions.ImputationWarning")
@pytest.mark.parametrize("sampler", sweep(["pymc", "nutpie", "compound"], slow=["nutpie", "compound"]))
def test_real_records_match_where_our_transforms_are_not_pymcs(sampler):
    def build(mu):
        with pm.Model() as model:
            pm.VonMises("y", pm.VonMises("turn", 0, 2), 3, observed=VALUES - 2)
            pm.Weibull("life", 9, pm.LogNormal("scale", np.log(mu), 0.3), observed=[2.2, 1.9, np.nan])
        return model

    with build(2.0) as model:
        options = {"nuts_sampler": sampler}
        if sampler == "compound":
            options = {
                "step": [pm.NUTS([model["scale"], model["life_unobserved"]]), pm.Slice([model["turn"]])]
            }
        trace = pm.sample(600, tune=500, chains=2, cores=1, random_seed=1, progressbar=False, **options)
    with held_back() as notices:  # with no transform of the missing value, PyMC's sampler may diverge
        assert bp.from_pymc(model, trace, seed=1).engine == "trace"
    assert "foreign-trace" not in [notice.code for notice in notices]
    if sampler != "compound":
        with pytest.raises(bp.InputError, match="not this model's"):
            bp.from_pymc(build(2.2), trace)


def slopes():
    return np.c_[VALUES, GROUPS] @ pm.Normal("z", shape=2)


def spread():
    return pm.HalfNormal("tau")


def with_shape_twice():
    shape = spread()
    return pt.exp(-slopes() / shape) + shape


STANDARDIZED = {
    "scaled, then indexed": lambda: pm.Deterministic("u", spread() * pm.Normal("z", shape=4))[GROUPS],
    "indexed, then scaled": lambda: pm.Normal("z", shape=4)[GROUPS] * VALUES * spread(),
    "by a precision": lambda: pm.Normal("z", shape=8) / pt.sqrt(spread()),
    "by a log sd": lambda: pm.Normal("z", shape=8) * pt.exp(pm.Normal("tau")),
    "a random walk": lambda: spread() * pm.Normal("z", shape=8).cumsum(),
    "Student's t": lambda: spread() * pm.StudentT("z", nu=4, shape=8),
    "with a zero sum": lambda: spread() * pm.ZeroSumNormal("z", shape=8),
    "one number": lambda: spread() * pm.Normal("z"),
    "by a Cholesky factor": lambda: ((spread() * np.tri(2)) @ pm.Normal("z", shape=(2, 4))).ravel(),
}
TOP_LEVEL = {
    "slopes": lambda: spread() * pt.exp(slopes()),
    "slopes over a shape": with_shape_twice,
    "the height of a curve": lambda: pm.Normal("z") * pt.exp(-spread() * VALUES),
    "a stated scale": lambda: spread() * pm.Normal("z", 0, 10, shape=8),
}


@pytest.mark.parametrize("form", STANDARDIZED | TOP_LEVEL)
def test_standardized_effects_are_told_from_top_level_priors(form):
    with pm.Model() as model:
        pm.Normal("y", (STANDARDIZED | TOP_LEVEL)[form](), 1, observed=VALUES)
    graph = graph_of(model)
    top = {variable.name for variable in graph.variables if variable.is_top}
    assert (top, graph.centred) == ({"tau", "z"} if form in TOP_LEVEL else {"tau"}, [])


def test_sensitivity_scales_and_moves_only_the_top_level_priors():
    with pm.Model() as model:
        pm.Normal(
            "y", pm.Normal("mu", 0, 5) + spread() * pm.Normal("z", shape=2)[GROUPS % 2], 1, observed=VALUES
        )
    fit = fit_of(post := bp.from_pymc(model, engine="importance", seed=1))
    right = stats.norm.logpdf(post["mu"].values, 0, 5) + stats.halfnorm.logpdf(post["tau"].values)
    np.testing.assert_allclose(fit.model.prior.scaled(fit.sample.values), right, atol=1e-6)
    assert fit.model.prior.movable.keys() == {"mu", "tau"}
    assert list(bp.sensitivity(post, sweep={"z.sigma": [0.95]}).priors) == ["z.sigma=0.95"]


def with_prior(build):
    with pm.Model() as model:
        build()
        pm.Normal("y", pm.Normal("mu"), 1, observed=0.0)
    return model


def lkj(sd_dist):
    return pm.LKJCholeskyCov("x", n=2, eta=2, sd_dist=sd_dist, compute_corr=False)


@pytest.mark.parametrize(
    ("build", "reason"),
    [
        (lambda: pm.CAR("x", np.zeros(3), NEIGHBOURS, 0.5, 1.0), "CAR, in x, lacks"),
        (lambda: pm.CAR("x", np.zeros(3), NEIGHBOURS, 0.5, 1.0, observed=VALUES[:3]), "CAR, in x, lacks"),
        (lambda: pm.ICAR("x", NEIGHBOURS), "ICAR, in x, lacks"),
        (lambda: lkj(pm.Normal.dist(1, 1)), "LKJCholeskyCov" if IS_PYMC_5 else "sd_dist of x is cut"),
        (lambda: pm.GaussianRandomWalk("x", init_dist=pm.Flat.dist(), steps=2), "x is improper"),
        (lambda: pm.AR("x", [0.5], init_dist=pm.Flat.dist(), steps=2), "x is improper"),
        (lambda: pm.Uniform("x", 0, 10, default_transform=Interval(0, 1)), "transform of x cuts"),
        (lambda: pm.Uniform("x", 0, spread(), default_transform=Interval(0, 1)), "transform of x cuts"),
        (lambda: pm.Censored("x", pm.Normal.dist(), -1, 2), "point mass"),
        (lambda: pm.HurdleGamma("x", psi=0.6, alpha=3, beta=1), "point mass"),
    ],
)
def test_a_density_that_does_not_integrate_to_1_gives_no_evidence(build, reason):
    assert reason in no_evidence(graph_of(with_prior(build)))


@pytest.mark.parametrize(
    "build",
    [
        lambda: pm.Uniform("x", 0, 10, default_transform=Interval(0, 10)),
        lambda: pm.Uniform("x", 0, pm.Gamma("top", 5, 1)),
        lambda: pm.Truncated("x", pm.Gamma.dist(3, 1), upper=5, default_transform=Interval(0, 5)),
    ],
)
def test_a_prior_that_the_data_do_not_touch_leaves_the_evidence_alone(build):
    post = bp.from_pymc(with_prior(build), seed=1)
    error = post.diagnostics.log_evidence_error
    assert post.log_evidence == pytest.approx(stats.norm.logpdf(0, 0, np.sqrt(2)), abs=4 * error)


@pytest.mark.parametrize(
    "build", [lambda: pm.LKJCorr("x", n=2, eta=2), lambda: lkj(pm.Gamma.dist(9, 1))], ids=["corr", "cov"]
)
def test_the_evidence_under_an_lkj_prior_is_right_or_refused(build):
    if IS_PYMC_5:
        assert "lacks its normalizing constant" in no_evidence(graph_of(with_prior(build)))
    else:
        test_a_prior_that_the_data_do_not_touch_leaves_the_evidence_alone(build)


def test_prior_draws_respect_a_transform_that_cuts_the_prior():
    ordered = pm.distributions.transforms.ordered
    model = with_prior(lambda: pm.Normal("x", shape=2, transform=ordered, initval=[-1, 1]))
    larger = graph_of(model).draw(np.random.default_rng(1), 400)["x"][:, 1]
    assert stats.kstest(larger, lambda x: special.ndtr(x) ** 2).pvalue > 1e-4


CENSORED = bp.Data(VALUES, event=GROUPS > 0)
CENSORINGS = {
    "observe": lambda dist: bp.observe("y", dist, CENSORED),
    "censored": lambda dist: pm.Censored("y", dist, None, np.where(GROUPS, np.inf, VALUES), observed=VALUES),
}


@pytest.mark.parametrize("way", CENSORINGS)
def test_a_censored_wald_is_right_or_refused(way):
    def graph():
        with pm.Model() as model:  # it starts at lam = 1, where PyMC 5 is right
            CENSORINGS[way](pm.Wald.dist(2.0, pm.Exponential("lam", 1)))
        return graph_of(model)

    if IS_PYMC_5:
        with pytest.raises(bp.InputError, match="log-cdf of Wald, in y, contradicts its density"):
            graph()
    else:
        wald, built = stats.invgauss(2 / 5, scale=5), graph()
        right = np.where(GROUPS, wald.logpdf(VALUES), wald.logsf(VALUES)).sum()
        assert built.function([built.loglik])({"lam": np.array([5.0])})[0] == pytest.approx(right)


def test_a_cdf_of_the_users_own_is_checked_where_the_rows_need_it():
    def observe(logcdf, data):
        with pm.Model() as model:
            rate = pm.Exponential("rate", 1)
            dist = pm.CustomDist.dist(rate, logp=lambda x, rate: pt.log(rate) - rate * x, logcdf=logcdf)
            bp.observe("y", dist, data)
        return model.compile_logp(model["y"])({"rate_log__": np.log(2)})

    right = 6 * np.log(2) - 2 * VALUES.sum()
    assert observe(lambda x, rate: pt.log1mexp(-rate * x), CENSORED) == pytest.approx(right)
    assert observe(lambda x, rate: pt.log1mexp(-x / rate), VALUES) == pytest.approx(right + 2 * np.log(2))
    with pytest.raises(bp.InputError, match="contradicts its density"):
        observe(lambda x, rate: pt.log1mexp(-x / rate), CENSORED)


def rayleigh(logp, logcdf=lambda x, rate: pt.log1mexp(-rate * x**2), way="observe"):
    """The density is 2 rate x exp(-rate x²), and the prior of the rate is conjugate."""
    with pm.Model() as model:
        dist = pm.CustomDist.dist(pm.Gamma("rate", 2, 1), logp=logp, logcdf=logcdf)
        CENSORINGS[way](dist)
    return model


def without_the_2(x, rate):
    return pt.log(rate * x) - rate * x**2


def without_the_2x(x, rate):
    return pt.log(rate) - rate * x**2


@pytest.mark.parametrize("logp", [without_the_2, without_the_2x, lambda x, rate: without_the_2(x, rate) + 30])
def test_a_logp_that_lacks_a_constant_gives_the_posterior_and_no_evidence(logp):
    post = bp.from_pymc(rayleigh(logp), seed=1)
    assert mean_matches(post["rate"], (2 + 6) / (1 + VALUES @ VALUES))
    with pytest.raises(bp.InputError, match="in y, lacks a normalizing constant"):
        _ = post.log_evidence


def test_a_missing_constant_is_found_inside_pymcs_censoring_too():
    def logcdf(x, rate, **ignored):
        return pt.log1mexp(-rate * x**2)

    assert "lacks a normalizing constant" in no_evidence(
        graph_of(rayleigh(without_the_2, logcdf, "censored"))
    )


@pytest.mark.parametrize(
    "formulas",
    [
        [lambda x, rate: pt.log(2 * x) - rate * x**2],
        [lambda x, rate: without_the_2(x, rate) + np.log(2), lambda x, rate: pt.log1mexp(-rate * x**2) - 1],
    ],
    ids=["the logp lacks a parameter", "the cdf lacks a constant"],
)
def test_a_missing_term_that_changes_the_posterior_is_refused(formulas):
    with pytest.raises(bp.InputError, match="contradicts its density"):
        rayleigh(*formulas)


def test_set_data_does_not_reach_a_finished_posterior():
    with pm.Model(coords={"side": ["north", "south"]}) as model:
        centre = pm.Data("centre", [0.0, 1.0], dims="side")
        pm.Normal("y", pm.Normal("theta", centre, 1, dims="side").sum(), 1, observed=VALUES)
    fitted = fit_of(bp.from_pymc(model, seed=1)).model
    before = fitted.prior.draw(np.random.default_rng(1), 20)["theta"]
    pm.set_data({"centre": [50.0, 60.0, 70.0]}, coords={"side": list("abc")}, model=model)
    np.testing.assert_array_equal(fitted.prior.draw(np.random.default_rng(1), 20)["theta"], before)
    assert fitted.graph.labels("theta", (2,)) == {"side": ("north", "south")}


@pytest.mark.parametrize(
    ("build", "right"),
    [
        (lambda: pm.TruncatedNormal.dist(3, 2, lower=0), stats.norm(3, 2)),
        (lambda: pm.Truncated.dist(pm.Normal.dist(3, 2), lower=1, upper=40), stats.norm(3, 2)),
        (lambda: pm.StudentT.dist(4, mu=3, sigma=2), stats.t(4, 3, 2)),
    ],
)
def test_predictions_of_truncated_rows_follow_their_distribution(build, right):
    with pm.Model() as model:
        x = bp.observe("x", build(), bp.Data([5.0] * 300, truncated_below=4))
    assert stats.kstest(pm.draw(x, random_seed=1), lambda x: 1 - right.sf(x) / right.sf(4)).pvalue > 1e-4
    assert model.compile_logp()({}) == pytest.approx(300 * (right.logpdf(5) - right.logsf(4)), rel=1e-6)


@pytest.mark.filterwarnings("ignore::pymc.exceptions.ImputationWarning")
class TestMissingValues:
    def test_a_weibull_samples_and_has_the_posterior_of_the_values_seen(self):
        with pm.Model() as model:
            rate = pm.Gamma("rate", 2, 1)
            pm.Weibull("y", 0.75, rate ** (-4 / 3), observed=np.insert(VALUES, [2, 5], np.nan))
        post = bp.from_pymc(model, seed=1)
        exposure = 1 + np.sum(VALUES**0.75)
        assert (post.engine, post.family, post.data) == ("importance", "weibull", bp.Data(VALUES))
        assert mean_matches(post["rate"], 10 / exposure)
        assert mean_matches(post["y_unobserved[0]"] ** 0.75, exposure / 9)
        assert not fit_of(post).model.graph.centred

    @pytest.mark.parametrize(
        "build",
        [
            lambda s, **given: pm.HalfStudentT("y", 4, s, **given),
            lambda s, **given: pm.Kumaraswamy("y", 2, s, **given),
            lambda s, **given: pm.Truncated("y", pm.Weibull.dist(2, s), upper=3, **given),
            lambda s, **given: pm.Mixture("y", [0.5, 0.5], pm.Gamma.dist([2, 3], s), **given),
        ],
    )
    def test_they_cannot_leave_the_support(self, build):
        with pm.Model() as model:
            build(spread(), observed=[0.3, np.nan, 0.6])
        assert np.isfinite(graph_of(model)(np.array([[0.0, -9.0], [0.0, 4.0]]))).all()


def test_a_pymc_dims_model_is_refused_by_name():
    import pymc.dims as pmd

    with pm.Model(coords={"unit": range(8)}) as model:
        pmd.Normal("y", pmd.Normal("mu"), 1, observed=pmd.as_xtensor(VALUES, dims=("unit",)))
    with pytest.raises(bp.InputError, match="mu is made with pymc.dims"):
        bp.from_pymc(model)
    with pytest.raises(bp.InputError, match="mu is made with pymc.dims"):
        bp.Lomax.dist(model["mu"], 1)
    with model, pytest.raises(bp.InputError, match="pymc.dims"):
        bp.observe("x", pmd.HalfNormal.dist(1), VALUES)


def test_arviz_is_told_which_units_failed():
    fans = bp.datasets.load("generator_fans")
    exported = bp.fit(fans, "weibull", draws=1000, seed=1).to_arviz()
    times, failed = exported.observed_data["value"].values, exported.constant_data["value"].values
    assert (failed.sum(), sorted(times[failed == 1])) == (
        12,
        sorted(np.repeat(fans.lower, fans.count * fans.exact)),
    )
    if hasattr(az, "plot_ppc_censored"):
        plot = az.plot_ppc_censored(exported, num_samples=5, backend="none")
        right = stats.ecdf(stats.CensoredData.right_censored(times, failed == 0)).sf.probabilities[-1]
        assert plot.viz["observed_km"]["value"].item()["y"][-1] == pytest.approx(right)
