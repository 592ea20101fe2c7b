"""Default priors where the data show little of their law, and priors on a quantile."""

import numpy as np
import pytest
from scipy import integrate, stats

import bayespareto as bp
from tests.support.carlo import hpd_matches, quantile_matches

TIMES = np.array([0.01, 0.11, 23.67, 175.25, 239.75, 275.6, 406.08, 554, 770.4])
FEW = bp.Data([*TIMES, 1000], event=[1] * 9 + [0], count=[1] * 9 + [49_991])
FANS = bp.datasets.load("generator_fans")


def test_nine_failures_in_fifty_thousand_decide_the_shape_themselves():
    """So few fail that the failures follow a power law up to 1000, and the shape's pivot is a gamma."""
    post, grid = bp.fit(FEW, "weibull", seed=1), np.linspace(1e-3, 0.05, 500)
    pivot = stats.gamma(8, scale=1 / np.log(1000 / TIMES).sum())
    exact = min(zip(pivot.ppf(grid), pivot.ppf(grid + 0.95)), key=np.ptp)
    assert hpd_matches(post["shape"], exact, slack=0.02)  # the prior is near, and not at, the pivot's


@pytest.mark.parametrize(
    ("family", "name", "true", "design", "units"),
    [
        ("weibull", "shape", 0.35, bp.TypeII(9), 50_000),
        ("lognormal", "sigma", 3.0, bp.TypeII(5), 1000),
        ("weibull", "shape", 0.35, bp.Truncation(lower=23), 100),
    ],
)
def test_intervals_cover_at_fixed_true_values(family, name, true, design, units):
    law, sets = bp.distribution(family, scale=1, **{name: true}), 60
    samples = (bp.simulate(law, units, design, seed=i) for i in range(sets))
    ends = np.array([bp.fit(data, family, seed=1, draws=400)[name].hpd() for data in samples])
    assert np.mean((ends[:, 0] < true) & (true < ends[:, 1])) > 0.95 - 4 * np.sqrt(0.95 * 0.05 / sets)


@pytest.mark.parametrize("family", ["weibull", "lomax", "gamma"])
def test_a_belief_about_a_quantile_is_that_quantiles_prior(family):
    prior = {"scale": bp.belief(2000, 8000, quantile=0.1)}
    with pytest.warns(
        bp.BayesParetoWarning, match="leans on its prior"
    ):  # a unit censored at birth says nothing
        post = bp.fit(
            bp.Data([1e-300], event=[0]),
            family,
            prior=prior | {"shape" if family != "lomax" else "alpha": bp.belief(1, 3)},
            seed=1,
        )
    assert quantile_matches(post.quantile(0.1), 0.05, 2000) and quantile_matches(
        post.quantile(0.1), 0.95, 8000
    )
    assert abs(post.log_evidence) < 4 * post.diagnostics.log_evidence_error


@pytest.mark.parametrize("engine", ["importance", pytest.param("nuts", marks=pytest.mark.slow)])
def test_the_posterior_under_such_a_belief_is_that_by_quadrature(engine):
    post = bp.fit(
        FANS, "weibull", prior={"scale": bp.belief(4000, 8000, quantile=0.1)}, seed=1, engine=engine
    )
    log_shape, log_b10 = np.meshgrid(np.linspace(-2, 2, 201), np.linspace(7, 10, 201))
    shape = np.exp(log_shape)[..., None]
    law = stats.weibull_min(shape, scale=np.exp(log_b10)[..., None] / (-np.log(0.9)) ** (1 / shape))
    loglik = np.where(FANS.exact, law.logpdf(FANS.lower), law.logsf(FANS.lower)) @ FANS.count
    belief = stats.norm(np.log(4000 * 8000) / 2, np.log(2) / 2 / stats.norm.ppf(0.95))
    joint = np.exp(loglik) * stats.norm(0, 2).pdf(log_shape) * belief.pdf(log_b10)
    evidence = np.log(integrate.trapezoid(integrate.trapezoid(joint, dx=0.02), dx=0.015))
    assert abs(post.log_evidence - evidence) < 4 * post.diagnostics.log_evidence_error
    assert bp.fit(FANS, "weibull", prior=post.priors, seed=1, engine=engine).log_evidence == post.log_evidence


def test_a_belief_about_a_quantile_belongs_to_the_scale():
    with pytest.raises(bp.InputError, match='prior of "scale"'):
        bp.fit(FANS, "weibull", prior={"shape": bp.belief(2000, 8000, quantile=0.1)})
