"""A large regression on a subsample: against the full sum, and against NUTS on every row."""

import numpy as np
import pytest
from scipy import optimize, stats

import bayespareto as bp
from bayespareto.estimators.search import in_space
from bayespareto.likelihood.expansion import expanded
from bayespareto.likelihood.likelihood import likelihood_of
from bayespareto.likelihood.space import space_of
from bayespareto.likelihood.subsample import Subsample
from bayespareto.numerics.ascent import derivatives, promising
from bayespareto.posterior.posterior import fit_of
from tests.support.carlo import mean_matches, quantiles_apart
from tests.support.marks import sweep

pytestmark = pytest.mark.filterwarnings("ignore:.*(default prior|no failures)")


def fleet(family="weibull", rows=8000, rare=2000, farthest=0.0, censored=0.3, late=False, **shape):
    rng = np.random.default_rng(1)
    x, arm = rng.standard_normal(rows), np.where(np.arange(rows) < rare, "rare", "common")
    x[-1] += farthest
    scale = 10 * np.exp(0.1 * x - 0.5 * (arm == "rare"))
    law = bp.distribution(family, scale=scale, **(shape or {"shape": 1.5}))
    entry = law.quantile(rng.uniform(0, 0.3, rows)) * late
    life = law.truncate(lower=entry).rvs(seed=rng)
    end = entry + np.quantile(life - entry, 1 - censored) * rng.uniform(0.8, 1.2, rows)
    end[:2] = 1e9  # so the rare level has failures
    covariates = {"x": x, "arm": arm}
    return family, bp.Data(
        np.minimum(life, end), event=life <= end, truncated_below=entry, covariates=covariates
    )


HARD = {
    "rare level": fleet(rare=3),
    "high leverage": fleet(farthest=60),
    "95% censored": fleet("lomax", censored=0.95, alpha=2),
    "late entry": fleet("lomax", late=True, alpha=2),
    "bounded": fleet("gpd", xi=-0.2),
}


@pytest.mark.parametrize("case", HARD)
def test_the_subsample_gives_the_full_log_likelihood_all_over_the_posterior(case):
    family, data = HARD[case]
    post = bp.fit(data, family, formula="x + arm", draws=1000, seed=1)
    assert post.diagnostics.ok
    assert post.diagnostics.compressed_rows < len(data) / 3
    fit = fit_of(post)
    some = {name: values[:300] for name, values in fit.sample.values.items()}
    weights = fit.weights[:300] / fit.weights[:300].sum()
    assert weights @ np.abs(fit.loglik[:300] - fit.model.likelihood(some)) < 0.005


@pytest.mark.parametrize("case", HARD)
def test_the_estimate_is_that_of_every_row(case):
    family, data = HARD[case]
    quick, full = (bp.estimate(data, family, formula="x + arm", compress=flag) for flag in (True, False))
    assert (quick.status, quick.loglik) == (full.status, pytest.approx(full.loglik, abs=1e-5))


def test_an_estimate_and_its_profile_match_scipy():
    _, data = fleet(rare=20)
    found = bp.estimate(data, "weibull", formula="x + arm")
    x, rare = data.covariates["x"].to_numpy(), (data.covariates["arm"] == "rare").to_numpy()

    def cost(point, effect):
        shape, scale = np.exp(point[0]), np.exp(point[1] + point[2] * x + effect * rare)
        law = stats.weibull_min(shape, scale=scale)
        return -np.where(data.exact, law.logpdf(data.lower), law.logsf(data.lower)).sum()

    effects = [found.params["arm[rare]"], *found.interval("arm[rare]")]
    heights = [-optimize.minimize(cost, [0.4, 2.3, 0.1], (effect,)).fun for effect in effects]
    np.testing.assert_allclose(heights, found.loglik - np.array([0, 1.92073, 1.92073]), atol=2e-3)


@pytest.mark.parametrize("seed", range(4))
def test_a_maximum_beside_a_limit_is_on_the_right_side_of_it(seed):
    rng = np.random.default_rng(seed)
    x = rng.standard_normal(5000)
    data = bp.Data(rng.pareto(80, x.size) * np.exp(x), covariates={"x": x})
    quick, full = (bp.estimate(data, "lomax", formula="x", compress=flag) for flag in (True, False))
    assert (quick.status, quick.loglik) == (full.status, pytest.approx(full.loglik, abs=1e-5))


@pytest.mark.parametrize(
    ("family", "formula"),
    [
        ("weibull", {"scale": "x + arm", "shape": "x"}),
        ("gev", {"loc": "x + arm", "xi": "arm"}),
        ("cure(lognormal)", {"cured": "arm", "scale": "x"}),
    ],
)
def test_an_expansion_has_the_derivatives_of_the_full_sum(family, formula):
    likelihood = likelihood_of(fleet(rows=300, rare=50, late=True)[1], family, formula=formula)
    space = space_of(likelihood)
    point = promising(in_space(space)(likelihood), space.grid(), 1)[0] + 0.002
    quadratic = expanded(likelihood, space.values(point))
    assert quadratic is not likelihood
    for ours, right in zip(*(derivatives(in_space(space)(each), point) for each in (quadratic, likelihood))):
        np.testing.assert_allclose(ours, right, atol=1e-4 * np.abs(right).max())


def test_a_factor_of_many_levels_has_its_conjugate_answers():
    rng = np.random.default_rng(1)
    level = np.repeat(np.arange(25), 60)
    life = rng.exponential(np.exp(level / 25))
    post = bp.fit(
        bp.Data(life, covariates={"level": level.astype(str)}), "exponential", formula="level", seed=1
    )
    assert post.diagnostics.ess > post.diagnostics.draws / 2
    # Under a flat prior, the log of a level's scale is that of an inverse gamma variable.
    right = np.log(life[level == 24].sum() / life[level == 0].sum())
    assert mean_matches(post["level[24]"], right, slack=0.002)  # the pull of the default prior


def test_a_large_level_without_failures_warns_and_costs_no_likelihood():
    _, data = fleet(rare=500)
    running = bp.Data(
        data.lower, event=data.exact & (data.covariates["arm"] == "common"), covariates=data.covariates
    )
    with pytest.warns(bp.BayesParetoWarning) as heard:
        found = bp.estimate(running, "weibull", formula="x + arm")
    said = " ".join(str(warning.message) for warning in heard)
    assert "no failures where arm = rare" in said
    # The likelihood rises ever more slowly with the rare arm's life, and rounding decides
    # whether the search reaches the limit. No finite value may pass as an estimate.
    assert found.params["arm[rare]"] == np.inf or "cannot fix scale and arm" in said
    others = bp.Data(data.lower[500:], event=data.exact[500:], covariates=data.covariates[500:])
    assert found.loglik == pytest.approx(bp.estimate(others, "weibull", formula="x").loglik, abs=1e-4)


def test_a_subsample_that_fails_its_check_gives_way_to_every_row(monkeypatch):
    family, data = fleet(rows=4000)
    right = bp.fit(data, family, formula="x", draws=500, seed=1, compress=False)
    monkeypatch.setattr(Subsample, "matched", lambda self, *_: self.rough())
    post = bp.fit(data, family, formula="x", draws=500, seed=1)
    assert post.diagnostics.compressed_rows is None
    assert quantiles_apart(post, right, ["shape", "scale", "x"], levels=(0.1, 0.9)) == []


@pytest.mark.parametrize("case", sweep(["rare level", "high leverage", "95% censored"], slow=["rare level"]))
def test_it_agrees_with_nuts_on_every_row_into_the_tails(case):
    family, data = HARD[case]
    ours = bp.fit(data, family, formula="x + arm", draws=20_000, seed=1)
    nuts = bp.fit(data, family, formula="x + arm", engine="nuts", compress=False, seed=1)
    assert ours.diagnostics.compressed_rows
    assert quantiles_apart(ours, nuts, ours.summary().index) == []
    errors = [post.diagnostics.log_evidence_error for post in (ours, nuts)]
    assert abs(ours.log_evidence - nuts.log_evidence) < 4 * np.hypot(*errors)
