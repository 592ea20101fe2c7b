import itertools
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, strategies as st

import bayespareto as bp
from bayespareto.likelihood import compression
from bayespareto.likelihood.likelihood import likelihood_of
from bayespareto.numerics.condense import condense
from bayespareto.posterior.posterior import fit_of
from tests.support.carlo import mean_matches
from tests.support.laws import CASES, law
from tests.support.marks import sweep, wrong_family
from tests.support.samples import every_kind

N = 1500


def spread(name, rng):
    """Values over twelve orders of magnitude."""
    bottom, top = law(name).support()
    return bp.Data(bottom + min(top, 1e6) * 10 ** rng.uniform(-12, -0.001, N))


def tied(name, rng):
    x = np.sort(law(name).rvs(N, seed=rng))
    return bp.Data(x, count=np.append(1, rng.geometric(0.3, N - 1) ** 3))


def outlier(name, rng):
    x = law(name).rvs(N, seed=rng)
    return bp.Data(np.append(x, 1 - 1e-12 if name == "beta" else 1e6 * x.max()))


def truncated(name, rng):
    below = law(name).quantile(rng.uniform(0, 0.5, N)) * (rng.random(N) < 0.7)
    return bp.Data(law(name).truncate(below).rvs(seed=rng), truncated_below=below)


KINDS = {
    "censored": lambda name, rng: bp.simulate(law(name), N + 500, bp.RandomCensoring(0.3), seed=rng),
    "truncated": truncated, "spread": spread, "tied": tied, "outlier": outlier,
}  # fmt: skip


QUICK = [
    ("lomax", "censored"), ("power_lomax", "truncated"), ("power_lomax", "spread"), ("new_pareto", "tied"),
    ("gpd", "outlier"),
]  # fmt: skip
SLOW = [
    ("pareto_mixture", "outlier"), ("beta", "spread"), ("gamma", "tied"), ("gev", "censored"),
    ("shift(weibull)", "truncated"), ("splice(lognormal, gpd)", "censored"), ("weibull_pareto", "censored"),
]  # fmt: skip


@pytest.mark.parametrize(("name", "kind"), sweep(itertools.product(CASES, KINDS), QUICK, SLOW))
@pytest.mark.filterwarnings("ignore::bayespareto.BayesParetoWarning")
def test_compressed_and_full_posteriors_agree(name, kind):
    """The warnings are of gross misfit, which both fits share."""
    data = KINDS[kind](name, np.random.default_rng(1))
    fixed = {"loc": 1} if name == "gpd" else {}
    if name.startswith("splice"):  # only a known threshold lets the rows be compressed
        fixed = {"threshold": float(np.median(data.lower))}
    options = {"fixed": fixed, "engine": "importance", "draws": 400}
    if name == "generalized_beta_pareto":  # under the default priors its ridge takes minutes on every row
        shapes = {key: value for key, value in law(name).params.items() if key != "scale"}
        options["prior"] = {key: bp.belief(value / 2, 2 * value) for key, value in shapes.items()}
    if (name, kind) == ("gev", "spread"):
        # Its lower end must lie within rounding of the smallest value, where no sampler can work.
        assert not bp.fit(data, name, seed=1, **options).diagnostics.ok
        return
    short = bp.fit(data, name, seed=1, **options)
    assert short.diagnostics.compressed_rows < len(data) / 2
    # Far sharper than any comparison of samples: the weights that the full sum gives the same draws.
    fit = fit_of(short)
    some = {key: values[:200] for key, values in fit.sample.values.items()}
    gaps = fit.model.likelihood.in_full()(some) - fit.model.likelihood(some)
    assert np.ptp(gaps[fit.weights[:200] > 0.1 * fit.weights.mean()]) < 0.005
    full = bp.fit(data, name, seed=2, compress=False, **options)
    assert full.diagnostics.compressed_rows is None
    for parameter in short.parameters:
        one, two = (
            post._draws(np.arcsinh(post[parameter].values / full[parameter].median), [""])
            for post in (short, full)
        )
        assert abs(one.mean - two.mean) <= 4 * np.hypot(one.mcse, two.mcse)
    errors = [post.diagnostics.log_evidence_error for post in (short, full)]
    assert abs(short.log_evidence - full.log_evidence) < 4 * np.hypot(*errors)


@given(st.integers(0, 10**6), st.sampled_from([1, 2]), st.floats(0.1, 3))
def test_a_smooth_sum_survives_condensing(seed, dimensions, width):
    rng = np.random.default_rng(seed)
    points, weights = width * rng.standard_t(5, (dimensions, 5000)), rng.integers(1, 9, 5000).astype(float)
    points = points[:, np.argsort(points[0])]
    places, new = condense(points, weights, 0)
    values = np.logaddexp(0, points.sum(axis=0) / dimensions)
    assert new.min() > 0
    assert {0, 4999} <= set(places)
    assert new @ values[places] == pytest.approx(weights @ values, rel=1e-6)


def test_rows_that_all_differ_compress_in_every_kind():
    data = every_kind(law("power_lomax"), 100_000, seed=1)
    post = bp.fit(data, "power_lomax", draws=500, seed=1)
    some = {
        name: values[np.argsort(fit_of(post).weights)[-20:]]
        for name, values in fit_of(post).sample.values.items()
    }
    assert post.diagnostics.compressed_rows < 3000
    assert (
        np.ptp(fit_of(post).model.likelihood(some) - likelihood_of(data, "power_lomax").in_full()(some))
        < 0.005
    )


@pytest.mark.parametrize(
    "options", [{}, {"method": "spacing"}, {"method": "fixed_point"}, {"optimizer": "bfgs"}]
)
def test_classical_estimates_do_not_change(options):
    data = bp.simulate(law("lomax"), 6000, bp.RandomCensoring(0.3), seed=1)
    short, full = (bp.estimate(data, "lomax", compress=flag, **options) for flag in (True, False))
    assert short.params == pytest.approx(full.params, rel=1e-4)
    assert short.loglik == pytest.approx(full.loglik, abs=1e-5)


@pytest.mark.parametrize(("spoilt", "compressed"), [({0}, True), ({0, 1, 2}, False)])
def test_a_poor_compression_is_refined_or_abandoned(monkeypatch, spoilt, compressed):
    def crude(points, weights, level):
        places, new = condense(points, weights, level)
        return places, new * (1 + 0.05 * (level in spoilt) * (points[0, places] > np.median(points[0])))

    x = law("lomax").rvs(5000, seed=1)
    right, best = bp.fit(x, "lomax", seed=1)["alpha"], bp.estimate(x, "lomax")
    monkeypatch.setattr(compression, "condense", crude)
    post = bp.fit(x, "lomax", draws=500, seed=1)
    assert bool(post.diagnostics.compressed_rows) == compressed
    assert mean_matches(post["alpha"], right.mean, 4 * right.mcse)
    assert bp.estimate(x, "lomax").params == pytest.approx(best.params, rel=1e-4)


@pytest.mark.slow
def test_every_answer_works_on_a_million_rows_without_rows_times_draws(tmp_path):
    d = law("power_lomax")
    data = bp.simulate(d, 10**6, bp.RandomCensoring(0.3), seed=1)
    tracemalloc.start()
    found = bp.compare(data, ["power_lomax", "lomax", "new_pareto"], seed=1)
    post = found.posteriors[found.best]
    with pytest.warns(bp.BayesParetoWarning, match="random 5,000 of the 1,000,000 units"):
        post.to_arviz()
    post.save(tmp_path / "fit.nc")
    page = bp.report(found, tmp_path / "report.html").read_text()
    failures, ages = post.predict("failures", horizon=0.5), data.lower[~data.exact]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found.best == "power_lomax"
    assert bp.load(tmp_path / "fit.nc").summary().equals(post.summary())
    assert "interpolated" in page
    assert "random 20,000" in page
    assert len(page) < 2e6
    assert abs(failures.mean - (1 - d.sf(ages + 0.5) / d.sf(ages)).sum()) < 4 * failures.sd
    assert peak < 1e9  # rows times draws would be 32e9


@wrong_family
@pytest.mark.parametrize("family", ["power_lomax", "pareto_mixture", "new_pareto", "gamma", "gpd"])
def test_gausss_rule_gives_small_data_the_posterior_of_the_full_sum(family):
    data = bp.datasets.load("bladder_cancer")
    quick, full = (bp.fit(data, family, seed=1, compress=flag) for flag in (True, False))
    assert quick.diagnostics.compressed_rows is None
    assert quick.log_evidence == pytest.approx(full.log_evidence, abs=1e-4)
    assert quick.quantile(0.99).mean == pytest.approx(full.quantile(0.99).mean, rel=1e-3)
