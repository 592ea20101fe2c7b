import numpy as np
import pymc as pm
import pytest
from scipy import stats

import bayespareto as bp
from tests.support.laws import CASES, law
from tests.support.samples import every_kind, unit_logliks


def logp_of(dist, data):
    with pm.Model() as model:
        x = bp.observe("x", dist, data)
    return model.compile_logp(x, sum=False)({})[0]


@pytest.mark.usefixtures("uncompiled")
class TestGraphs:
    @pytest.mark.parametrize("name", CASES)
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
        ],
    )
    def test_the_model_has_the_density_that_fit_samples(self, family, options):
        data = bp.datasets.load("insulation_breakdown")
        model, post = bp.model(data, family, **options), bp.fit(data, family, seed=1, **options)
        assert np.isfinite(model.compile_logp()(model.initial_point()))
        logp = pm.model.transform.conditioning.remove_value_transforms(model).compile_logp()
        theirs = [logp({name: post[name].values[i] for name in post.parameters}) for i in range(5)]
        ours = (post._loglik + post._target.prior(post._sample.values))[:5]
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
