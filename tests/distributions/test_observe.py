import mpmath
import numpy as np
import pymc as pm
import pytest
from scipy import stats

import bayespareto as bp
from bayespareto.posterior.posterior import fit_of
from tests.support.laws import CASES, law
from tests.support.marks import sweep
from tests.support.samples import every_kind, unit_logliks


def logp_of(dist, data):
    with pm.Model() as model:
        x = bp.observe("x", dist, data)
    return model.compile_logp(x, sum=False)({})[0]


@pytest.mark.usefixtures("uncompiled")
class TestGraphs:
    @pytest.mark.parametrize(
        "name", sweep(CASES, quick=["lomax", "gpd"], slow=["beta_pareto", "shift(weibull)"])
    )
    def test_every_kind_of_row_gets_its_own_likelihood(self, name):
        d = law(name)
        data = every_kind(d, 60, seed=1)
        np.testing.assert_allclose(
            logp_of(bp.pymc_distribution(name).dist(**d.params), data), unit_logliks(d, data), rtol=1e-8
        )

    def test_pymcs_own_distributions_work_too(self):
        sigma = np.linspace(0.5, 1, 60)
        data = every_kind(law("lognormal", (1, 1)), 60, seed=1)
        for value in (1.0, sigma):
            right = unit_logliks(law("lognormal", (value, 1)), data)
            np.testing.assert_allclose(logp_of(pm.LogNormal.dist(0, value), data), right, rtol=1e-6)

    def test_parameters_follow_their_rows_through_counts_and_removals(self):
        data = bp.Data([1, 2], count=[2, 1], removals=[0, 2])
        right = [*np.log([1 / 4, 1 / 4, 3 / 81]), *np.log([1 / 27] * 2)]
        np.testing.assert_allclose(logp_of(bp.Lomax.dist(alpha=[1, 3], scale=1), data), right)

    def test_an_open_interval_has_a_finite_gradient(self):
        with pm.Model() as model:
            bp.observe(
                "x", bp.Lomax.dist(pm.Flat("alpha"), pm.Flat("scale")), bp.Data(lower=[1], upper=[np.inf])
            )
        point = {"alpha": 2.0, "scale": 1.0}
        assert model.compile_logp()(point) == pytest.approx(-1.386294, abs=1e-6)
        np.testing.assert_allclose(model.compile_dlogp()(point), [-np.log(2), 1])

    def test_predictions_stay_inside_each_window(self):
        data = bp.Data([2, 30], event=[1, 0], truncated_below=[1, 20], truncated_above=[3, np.inf])
        with pm.Model():
            x = bp.observe("x", bp.Lomax.dist(2, 1), data)
        draws = pm.draw(x, 300, random_seed=1)
        for column, window in zip(draws.T, [(1, 3), (20, None)]):
            assert stats.kstest(column, law("lomax", (2, 1)).truncate(*window).cdf).pvalue > 1e-4

    def test_misuse_is_explained(self):
        with pm.Model():
            with pytest.raises(ValueError, match="unnamed distribution"):
                bp.observe("x", bp.Lomax("y", 1, 1), [1, 2])
            with pytest.raises(ValueError, match="one entry a row"):
                bp.observe("x", bp.Lomax.dist([1, 2, 3], 1), [1, 2])

    @pytest.mark.parametrize(
        ("family", "options"),
        [
            ("power_lomax", {"prior": {"alpha": "Truncated(Gamma(alpha=2, beta=1), lower=1)"}}),
            ("beta_pareto", {"fixed": {"k": 1}}),
            ("new_pareto", {"prior": bp.ArnoldPress()}),
            ("new_pareto", {"prior": bp.ArnoldPress(0.001, 2, 5, 2)}),
            ("gpd", {}),
            ("weibull", {"prior": {"scale": bp.belief(0.5, 2, quantile=0.1)}}),
            ("gamma", {"prior": {"scale": "OnCumulativeHazard(LogNormal(mu=-1, sigma=2), at=3)"}}),
        ],
    )
    def test_the_model_has_the_density_that_fit_samples(self, family, options):
        data = bp.datasets.load("insulation_breakdown")
        model, post = bp.model(data, family, **options), bp.fit(data, family, seed=1, **options)
        assert np.isfinite(model.compile_logp()(model.initial_point()))
        logp = pm.model.transform.conditioning.remove_value_transforms(model).compile_logp()
        theirs = [logp({name: post[name].values[i] for name in post.parameters}) for i in range(5)]
        ours = (fit_of(post).loglik + fit_of(post).model.prior(fit_of(post).sample.values))[:5]
        np.testing.assert_allclose(np.diff(theirs), np.diff(ours), atol=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize(
    "options", [{"nuts_sampler": "nutpie"}, {"nuts_sampler": "pymc", "mp_ctx": "spawn", "cores": 2}]
)
def test_the_whole_pymc_workflow_runs_on_a_model(options):
    import arviz as az

    data = bp.datasets.load("generator_fans")
    with bp.model(data, "lomax"):
        prior = pm.sample_prior_predictive(20, random_seed=1)
        trace = pm.sample(500, chains=2, random_seed=1, progressbar=False, **options)
        pm.compute_log_likelihood(trace, progressbar=False)
        predicted = pm.sample_posterior_predictive(trace, progressbar=False)
    assert prior.prior_predictive["value"].shape == (1, 20, 70)
    assert (
        trace.log_likelihood["value"].shape == predicted.posterior_predictive["value"].shape == (2, 500, 70)
    )
    logs, right = (
        np.log(trace.posterior["alpha"].values),
        bp.fit(data, "lomax", seed=1).derive(lambda alpha: np.log(alpha)),
    )
    assert abs(logs.mean() - right.mean) < 4 * np.hypot(right.sd / np.sqrt(az.ess(logs)), right.mcse)


WINDOWED = bp.Data(
    lower=[2, 3, 4, 0, 6],
    upper=[2, np.inf, 5, 2.5, 6],
    truncated_below=[1, 1, 2, 1.5, 0],
    truncated_above=[np.inf, np.inf, 9, np.inf, 20],
    count=[2, 1, 1, 1, 1],
)


def by_hand(pdf, cdf, data=WINDOWED):
    lower, upper = np.maximum(data.lower, data.truncated_below), np.minimum(data.upper, data.truncated_above)
    seen = np.where(data.exact, pdf(lower), cdf(upper) - cdf(lower))
    return data.count @ np.log(seen / (cdf(data.truncated_above) - cdf(data.truncated_below)))


def blend(weights, parts):
    return [
        lambda x, name=name: sum(w * getattr(part, name)(x) for w, part in zip(weights, parts))
        for name in ("pdf", "cdf")
    ]


def cut(base, lower, upper):
    mass = base.cdf(upper) - base.cdf(lower)
    return (
        lambda x: base.pdf(x) / mass,
        lambda x: (base.cdf(np.clip(x, lower, upper)) - base.cdf(lower)) / mass,
    )


COMPOSED = {
    "a mixture of a list": (
        lambda a: pm.Mixture.dist([0.3, 0.7], [pm.Gamma.dist(a, 3), bp.Lomax.dist(a, 4)]),
        blend([0.3, 0.7], [stats.gamma(2, scale=1 / 3), stats.lomax(2, scale=4)]),
    ),
    "a mixture along a dimension": (
        lambda a: pm.Mixture.dist([0.25, 0.75], pm.Weibull.dist(a, [1, 5])),
        blend([0.25, 0.75], [stats.weibull_min(2), stats.weibull_min(2, scale=5)]),
    ),
    "a mixture of distributions that are no family": (
        lambda a: pm.Mixture.dist([0.5, 0.5], [pm.HalfCauchy.dist(a), pm.HalfNormal.dist(4)]),
        blend([0.5, 0.5], [stats.halfcauchy(scale=2), stats.halfnorm(scale=4)]),
    ),
    "a truncated family": (
        lambda a: pm.Truncated.dist(pm.LogNormal.dist(1, a), lower=0.5, upper=12),
        cut(stats.lognorm(2, scale=np.e), 0.5, 12),
    ),
    "another truncated distribution": (
        lambda a: pm.Truncated.dist(pm.Logistic.dist(3.25, a), lower=1.25),
        cut(stats.logistic(3.25, 2), 1.25, np.inf),
    ),
}


@pytest.mark.usefixtures("uncompiled")
class TestPymcsOwnDistributions:
    @pytest.mark.parametrize("kind", sweep(COMPOSED, quick=["a truncated family"], slow=COMPOSED))
    def test_mixtures_and_truncations_get_the_likelihood_written_by_hand(self, kind):
        build, (pdf, cdf) = COMPOSED[kind]
        with pm.Model() as model:
            bp.observe("x", build(pm.Flat("a")), WINDOWED)
        # PyMC holds some constants of its own distributions in single precision.
        assert model.compile_logp()({"a": 2.0}) == pytest.approx(by_hand(pdf, cdf), abs=1e-7)

    @pytest.mark.parametrize(
        ("dist", "right"),
        [
            (lambda: pm.Gamma.dist(2, 3), np.log(1 + 3000) - 3000),
            (lambda: pm.Weibull.dist(2, 4), -62_500),
            (lambda: pm.LogNormal.dist(1, 0.125), stats.norm.logsf((np.log(1000) - 1) * 8)),
            (lambda: pm.Exponential.dist(3), -3000),
            (lambda: pm.Pareto.dist(500, 2), -500 * np.log(500)),
        ],
    )
    def test_the_classes_that_are_families_hold_far_in_the_tail(self, dist, right):
        with pm.Model() as model:
            bp.observe("x", dist(), bp.Data([1000], event=[0]))
        assert model.compile_logp()({}) == pytest.approx(right, rel=1e-12)

    def test_predictions_follow_set_data_or_refuse(self):
        def predicted(data):
            with pm.Model():
                x = bp.observe("x", bp.Lomax.dist(2, pm.Data("scale", [1.0, 2.0, 3.0])), data)
                pm.set_data({"scale": [1.0, 2.0, 3.0, 4.0, 5.0]})
            return pm.draw(x, random_seed=1)

        assert predicted(bp.Data([2, 3, 4], event=[1, 0, 1], truncated_below=1)).shape == (5,)
        with pytest.raises(bp.InputError, match="set_data"):
            predicted(bp.Data([2, 3, 4], count=[1, 2, 1]))

    @pytest.mark.parametrize(
        "build",
        [
            lambda s, **given: bp.Pareto("y", 2, s, **given),
            lambda s, **given: bp.NewPareto("y", 2, s, **given),
            lambda s, **given: bp.GeneralizedPareto("y", -0.25, 4 * s, **given),
        ],
    )
    def test_an_imputed_value_cannot_leave_the_support(self, build):
        with pm.Model() as model, pytest.warns(pm.exceptions.ImputationWarning):
            build(pm.Uniform("s", 1, 2), observed=[3, 4, np.nan])
        logp, start = model.compile_logp(), model.initial_point()
        name = next(name for name in start if name.startswith("y_unobserved"))
        assert all(np.isfinite(logp(start | {name: np.array([u])})) for u in (-20.0, 0.0, 20.0))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Numba will use object mode to run tri_gamma")  # PyTensor's own function
def test_the_hessian_of_a_censored_beta_pareto_agrees_with_mpmath():
    with pm.Model() as model:
        dist = bp.BetaPareto.dist(a=pm.Flat("a"), b=pm.Flat("b"), k=pm.Flat("k"), scale=1)
        bp.observe("x", dist, bp.Data([1.2, 3, 9], event=[0, 1, 0]))

    def loglik(a, b, k):
        density = k * (1 - 3**-k) ** (a - 1) * 3 ** (-k * b - 1) / mpmath.beta(a, b)
        tails = [mpmath.betainc(b, a, 0, mpmath.mpf(x) ** -k, regularized=True) for x in (1.2, 9)]
        return mpmath.log(density * tails[0] * tails[1])

    point, ways = {"a": 2.0, "b": 1.5, "k": 0.8}, np.eye(3, dtype=int)
    right = [[float(mpmath.diff(loglik, list(point.values()), (i + j).tolist())) for i in ways] for j in ways]
    np.testing.assert_allclose(model.compile_d2logp(negate_output=False)(point), right, rtol=1e-6)


@pytest.mark.parametrize(
    "kind",
    sweep(
        ["a mixture along a dimension", "another truncated distribution"],
        slow=["another truncated distribution"],
    ),
)
def test_mixtures_and_truncations_have_gradients_and_predict_inside_the_window(kind):
    build, (_, cdf) = COMPOSED[kind]
    with pm.Model() as model:
        bp.observe("x", build(pm.Flat("a")), WINDOWED)
    both = model.compile_fn([model.logp(), model.dlogp()], mode="NUMBA")
    slope = (both({"a": 2.0001})[0] - both({"a": 1.9999})[0]) / 2e-4
    assert both({"a": 2.0})[1][0] == pytest.approx(slope, rel=1e-5)
    with pm.Model():
        x = bp.observe("x", build(2.0), bp.Data([3] * 400, truncated_below=2, truncated_above=9))
    draws = pm.draw(x, random_seed=1, mode="FAST_COMPILE")
    assert stats.kstest(draws, lambda x: (cdf(x) - cdf(2)) / (cdf(9) - cdf(2))).pvalue > 1e-4
