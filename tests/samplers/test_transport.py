"""The transport map alone, and the curved posteriors that need it."""

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from scipy import stats

import bayespareto as bp
from bayespareto.samplers import importance
from bayespareto.samplers.modes import Mode
from bayespareto.samplers.transport import Transport
from bayespareto.samplers.weights import normalized
from tests.support.carlo import mean_matches, quantiles_apart
from tests.support.marks import sweep


@settings(max_examples=10)
@given(seed=st.integers(0, 1000), size=st.integers(2, 5), first=st.integers(0, 1))
def test_the_map_has_the_jacobian_and_the_inverse_that_it_claims(seed, size, first):
    rng = np.random.default_rng(seed)
    draws = np.log(rng.exponential(size=(500, size)).cumsum(axis=1))
    transport = Transport.fitted(draws, np.full(500, 1 / 500), first)
    z, steps = rng.standard_normal(size), 1e-6 * np.eye(size)
    slopes = (transport.points(z + steps) - transport.points(z - steps)) / 2e-6
    assert transport.forward(list(z))[1] == pytest.approx(np.linalg.slogdet(slopes)[1], abs=1e-6)
    np.testing.assert_allclose(transport.inverse(transport.points(z[None])), z[None], atol=1e-4)


def on_a_ridge(curve, width, seed):
    """Draws of a standard normal x, with y close to a curve of it; and whether they are right."""

    def density(points):
        x, y = points.T
        return stats.norm.logpdf(x) + stats.norm.logpdf(y, curve(x), width)

    start = Mode(np.zeros(2), np.diag([1, width]), 1.0)
    rng = np.random.default_rng(seed)
    found = importance.sample_or_straighten(
        density, [start], 0, 400, rng, lambda _: None, stop_on_a_ridge=True
    )
    log_evidence, error = found.evidence()
    beyond = normalized(found.log_weights) @ (np.abs(found.points[:, 0]) > stats.norm.isf(0.05))
    return found, abs(log_evidence) < 4 * error and abs(beyond - 0.1) < 4 * np.sqrt(0.1 * 0.9 / found.ess)


@pytest.mark.parametrize("width", sweep([0.1, 0.01], quick=[0.01]))
def test_a_thin_parabola_is_sampled_to_its_ends(width):
    found, is_right = on_a_ridge(np.square, width, seed=1)
    assert is_right
    assert found.is_sound(400)


@pytest.mark.slow
def test_a_ridge_that_no_map_can_follow_fails_the_checks():
    found, _ = on_a_ridge(lambda x: np.cos(12 * x) - 1, 0.002, seed=1)
    assert not found.is_sound(400)


@pytest.mark.slow
def test_a_ridge_that_is_left_unexplored_warns(monkeypatch):
    monkeypatch.setattr(importance, "straightened", lambda *given: None)
    with pytest.warns(bp.BayesParetoWarning) as caught:
        bp.fit(bp.datasets.load("secura"), "generalized_beta_pareto", engine="importance", draws=1000, seed=1)
    assert any("thin ridge" in str(warning.message) for warning in caught)


@pytest.mark.slow
def test_nuts_gives_the_weibull_pareto_posterior_of_quadrature():
    x = bp.datasets.load("wages").lower
    prior = {
        "shape": "LogNormal(mu=0, sigma=1)",
        "rate": "LogNormal(mu=1, sigma=1)",
        "scale": "LogNormal(mu=4, sigma=1)",
    }
    # The grid is even in log shape, log rate and log log(smallest value / scale).
    shape, rate, gap = map(np.exp, np.ogrid[-1.5:2:70j, -0.5:3.5:120j, -24:0.5:100j])
    scale = x.min() * np.exp(-gap)
    log_density = stats.norm.logpdf(np.log(shape)) + stats.norm.logpdf(np.log(rate), 1)
    log_density = log_density + stats.norm.logpdf(np.log(scale), 4) + np.log(gap)
    for value in x:
        log_density += stats.weibull_min.logpdf(
            np.log(value / x.min()) + gap, shape, scale=1 / rate
        ) - np.log(value)
    mass = np.exp(log_density) * (3.5 / 69) * (4 / 119) * (24.5 / 99)
    post = bp.fit(x, "weibull_pareto", prior=prior, engine="nuts", seed=1)
    assert abs(post.log_evidence - np.log(mass.sum())) < 4 * post.diagnostics.log_evidence_error
    for name, values in {"shape": shape, "rate": rate, "scale": scale}.items():
        assert mean_matches(post[name], (mass * values).sum() / mass.sum())


@pytest.mark.parametrize(
    "family", sweep(["beta_pareto", "generalized_beta_pareto"], slow=["generalized_beta_pareto"])
)
def test_the_engines_agree_without_a_warning_on_the_papers_data(family):
    for name in ("wages", "insulation_breakdown"):
        data = bp.datasets.load(name)
        chains = bp.fit(data, family, engine="nuts", seed=1)
        weighted = bp.fit(data, family, engine="importance", draws=20_000, seed=1)
        assert quantiles_apart(weighted, chains, chains.parameters) == []
