"""Our distributions do all that a PyMC user expects of one."""

import inspect

import cloudpickle
import numpy as np
import pymc as pm
import pytest
from pymc.logprob.utils import ParameterValueError
from scipy import stats

import bayespareto as bp
from tests.support.laws import CASES, law
from tests.support.marks import sweep

pytestmark = pytest.mark.usefixtures("uncompiled")
NAMED = {
    "lomax": "Lomax", "power_lomax": "PowerLomax", "pareto_mixture": "ParetoMixture",
    "new_pareto": "NewPareto", "beta_pareto": "BetaPareto",
    "generalized_beta_pareto": "GeneralizedBetaPareto", "beta_prime": "BetaPrime",
    "gumbel_lomax": "GumbelLomax", "weibull_pareto": "WeibullPareto", "pareto": "Pareto",
    "gpd": "GeneralizedPareto", "quasi_lindley": "QuasiLindley",
}  # fmt: skip


def pair_of(name):
    return getattr(bp, NAMED[name]) if name in NAMED else bp.pymc_distribution(name), law(name)


@pytest.fixture(params=sweep(CASES, quick=["lomax", "gpd"], slow=["new_pareto"]))
def pair(request):
    return pair_of(request.param)


@pytest.mark.parametrize(
    "name",
    sweep(
        CASES, quick=["lomax", "gpd", "new_pareto"], slow=["gamma", "beta_pareto", "splice(lognormal, gpd)"]
    ),
)
def test_pytensor_equals_numpy_inside_and_outside_the_support(name):
    cls, d = pair_of(name)
    rv, p = cls.dist(**d.params), np.array([0, 1e-8, 0.3, 0.99, 1])
    xs = np.array([-1, *d.quantile(p)])
    for ours, right in ((pm.logp, d.logpdf), (pm.logcdf, d.logcdf), (pm.logccdf, d.logsf)):
        np.testing.assert_allclose(ours(rv, xs).eval(), right(xs), rtol=1e-9)
    np.testing.assert_allclose(pm.icdf(rv, p).eval(), d.quantile(p), rtol=1e-9)


def test_draws_follow_the_cdf_and_do_not_repeat(pair):
    cls, d = pair
    draws = pm.draw(cls.dist(**d.params, size=1000), draws=2, random_seed=1)
    assert np.unique(draws).size == 2000
    assert stats.kstest(draws.ravel(), d.cdf).pvalue > 1e-4


def test_a_prior_is_transformed_onto_its_support(pair):
    cls, d = pair
    with pm.Model() as model:
        x = cls("x", **d.params)
    ends = model.rvs_to_transforms[x].backward(np.array([-40.0, 40.0]), *x.owner.inputs).eval()
    bottom, top = d.support()
    assert ends[0] == pytest.approx(bottom, abs=1e-12)
    assert ends[1] == pytest.approx(top) if top < np.inf else ends[1] > 1e17
    assert np.isfinite(model.compile_logp()(model.initial_point()))


def test_dims_and_observed_set_the_shape(pair):
    cls, d = pair
    with pm.Model(coords={"lot": list("abc")}) as model:
        cls("x", **d.params, dims="lot")
        cls("y", **d.params, observed=d.rvs((2, 4), seed=1))
    assert [draw.shape for draw in pm.draw([model["x"], model["y"]])] == [(3,), (2, 4)]


def test_a_bad_parameter_follows_pymcs_convention(pair):
    cls, d = pair
    last = [name for name in d.params if name != "loc"][-1]
    with pytest.raises(ParameterValueError, match=last):
        pm.logp(cls.dist(**d.params | {last: -1.0}), 0.5).eval()
    with pm.Model() as model:
        cls("y", **d.params | {last: pm.Normal("p")}, observed=d.median())
    assert model.compile_logp()({"p": -1.0}) == -np.inf


def test_censored_truncated_and_mixture_take_it(pair):
    cls, d = pair
    low, middle, high = d.quantile([0.2, 0.5, 0.9])
    censored = pm.Censored.dist(cls.dist(**d.params), lower=low, upper=high)
    np.testing.assert_allclose(
        pm.logp(censored, [low, middle, high]).eval(), np.log([0.2, d.pdf(middle), 0.1])
    )
    cut = pm.Truncated.dist(cls.dist(**d.params), lower=low, upper=high, size=500)
    np.testing.assert_allclose(pm.logp(cut, middle).eval(), d.logpdf(middle) - np.log(0.7))
    assert stats.kstest(pm.draw(cut, random_seed=1), d.truncate(low, high).cdf).pvalue > 1e-4
    mixed = pm.Mixture.dist([0.3, 0.7], [cls.dist(**d.params), pm.Exponential.dist(1.0)])
    assert pm.logp(mixed, middle).eval() == pytest.approx(np.log(0.3 * d.pdf(middle) + 0.7 * np.exp(-middle)))
    assert pm.draw(mixed, 3, random_seed=1).shape == (3,)


def test_censoring_far_in_the_tail_stays_finite():
    censored = pm.Censored.dist(bp.Lomax.dist(50, 1), lower=None, upper=1e8)
    assert pm.logp(censored, 1e8).eval() == pytest.approx(-921.0340377)


def test_parameters_broadcast_against_shape():
    rv = bp.Lomax.dist(alpha=[1, 2, 3], scale=[[1], [2]], shape=(4, 2, 3))
    assert pm.draw(rv).shape == pm.logp(rv, 1.0).eval().shape == (4, 2, 3)
    batch = pm.Mixture.dist([0.5, 0.5], bp.Lomax.dist(alpha=[1, 3], scale=1))
    assert pm.logp(batch, 1.0).eval() == pytest.approx(np.log((1 / 4 + 3 / 16) / 2))


def test_the_papers_spellings_are_accepted():
    assert pm.logp(bp.Lomax.dist(alpha=2, rate=4), 1).eval() == pytest.approx(
        law("lomax", (2, 0.25)).logpdf(1)
    )
    d = law("power_lomax", (3, 2, 3))
    assert pm.logp(bp.PowerLomax.dist(alpha=3, power=2, beta=9), 1).eval() == pytest.approx(d.logpdf(1))
    with pytest.raises(ValueError, match="not both"):
        bp.Lomax.dist(alpha=2, scale=1, rate=1)


@pytest.mark.parametrize("window", [{"lower": 0.5}, {"upper": 2}, {"lower": 0.5, "upper": 2}, {}])
def test_the_truncated_power_lomax_takes_either_end(window):
    d = law("power_lomax", (3, 2, 1)).truncate(**window)
    with pm.Model() as model:
        x = bp.TruncatedPowerLomax("x", alpha=3, power=2, scale=1, **window)
    np.testing.assert_allclose(pm.logp(x, [0.1, 1, 3]).eval(), d.logpdf([0.1, 1, 3]))
    np.testing.assert_allclose(pm.icdf(x, [0.1, 0.9]).eval(), d.quantile([0.1, 0.9]))
    assert np.isfinite(model.compile_logp()(model.initial_point()))


def test_each_class_names_its_parameters_in_its_signature():
    for name, title in NAMED.items():
        assert list(inspect.signature(getattr(bp, title).dist).parameters)[: len(CASES[name][0])] == list(
            law(name).params
        )


def test_a_model_survives_pickling():
    with pm.Model() as model:
        bp.TruncatedPowerLomax("y", bp.Lomax("a", 2, 1), 2, 1, lower=1, observed=[1.5, 3])
        bp.observe("z", bp.Lomax.dist(model["a"], 1), bp.Data([1, 2], event=[1, 0]))
    copy = cloudpickle.loads(cloudpickle.dumps(model))
    assert copy.compile_logp()({"a_log__": 0.3}) == model.compile_logp()({"a_log__": 0.3})
