"""Families that state their support, or their own constraints, with no change to the package."""

import numpy as np
import pytest
from scipy import stats

import bayespareto as bp
from bayespareto.laws.constraints import Bounds, Constraints
from bayespareto.laws.structure import Structure, structure_of
from bayespareto.math import exp, log, where
from tests.support.carlo import mean_matches, quantile_matches


class WithParetoPart(bp.Family):
    """An exponential and a Pareto, mixed at `odds` to 1."""

    name = "with_pareto_part"
    parameters = (bp.Shape("odds"), bp.Scale("mean"), bp.TailIndex("alpha"), bp.Threshold("scale"))

    def support(self, *params):
        return 0.0, np.inf

    def logpdf(self, x, odds, mean, alpha, scale):
        pareto = where(x < scale, 0.0, alpha / x * (scale / x) ** alpha)
        return log((odds * exp(-x / mean) / mean + pareto) / (1 + odds))

    def logsf(self, x, odds, mean, alpha, scale):
        pareto = where(x < scale, 1.0, (scale / x) ** alpha)
        return log((odds * exp(-x / mean) + pareto) / (1 + odds))


TRUE = {"odds": 2.0, "mean": 2.0, "alpha": 2.5, "scale": 5.0}


def mixed(size):
    rng = np.random.default_rng(1)
    paretos = stats.pareto(2.5, scale=5).rvs(size, random_state=rng)
    return np.where(rng.random(size) < 2 / 3, rng.exponential(2, size), paretos)


def test_a_mixture_recovers_the_threshold_of_its_pareto_part():
    values = mixed(600)
    post = bp.fit(values, WithParetoPart(), draws=1000, seed=1)
    assert post.diagnostics.ok
    assert post["scale"].sd < 0.1
    for name, true in TRUE.items():
        assert abs(post[name].mean - true) < 4 * post[name].sd


def test_its_maximum_likelihood_estimate_is_flagged_unless_the_threshold_is_known():
    values = mixed(120)
    with pytest.warns(bp.BayesParetoWarning, match="many local maxima"):
        bp.estimate(values, WithParetoPart())
    found = bp.estimate(values, WithParetoPart(), fixed={"scale": 5})
    assert abs(found.params["alpha"] - 2.5) < 4 * found.standard_errors["alpha"]


@pytest.mark.filterwarnings("ignore:The HPD interval")
def test_the_posterior_of_that_threshold_is_that_on_a_dense_grid():
    values = mixed(120)
    known = {name: TRUE[name] for name in ("odds", "mean", "alpha")}
    prior = {"scale": "Uniform(lower=0, upper=9)"}
    post = bp.fit(values, WithParetoPart(), fixed=known, prior=prior, seed=1)
    grid = np.linspace(0, 9, 18_001)[1:]
    densities = 2 / 3 * stats.expon.pdf(values, scale=2) + stats.pareto.pdf(values, 2.5, 0, grid[:, None]) / 3
    likelihood = densities.prod(axis=1)
    cumulative = np.cumsum(likelihood) / likelihood.sum()
    for p in (0.05, 0.5, 0.95):
        assert quantile_matches(post["scale"], p, grid[np.searchsorted(cumulative, p)], slack=1e-3)


def test_quadrature_stops_at_that_threshold():
    mixture = bp.distribution(WithParetoPart(), **TRUE)
    assert mixture.mean() == pytest.approx(2 / 3 * 2 + stats.pareto(2.5, scale=5).mean() / 3, rel=1e-8)


def test_a_mixture_that_leaves_its_support_unstated_is_told_so():
    class Unstated(WithParetoPart):
        support = bp.Family.support

    with pytest.warns(bp.BayesParetoWarning) as heard:
        bp.fit(mixed(100), Unstated(), fixed={"odds": 2, "mean": 2}, engine="importance", draws=400, seed=1)
    assert any("Define its support" in str(warning.message) for warning in heard)


@pytest.mark.parametrize("states_no_bottom", [False, True])
def test_a_threshold_with_nothing_below_it_stays_under_the_smallest_value(states_no_bottom):
    class Pareto(bp.Family):
        name = "users_pareto"
        parameters = (bp.TailIndex("alpha"), bp.Threshold("scale"))

        def support(self, alpha, scale):
            return 0.0 if states_no_bottom else scale, np.inf

        def logpdf(self, x, alpha, scale):
            return where(x < scale, -np.inf, log(alpha / x) + alpha * log(scale / x))

        def logsf(self, x, alpha, scale):
            return where(x < scale, 0.0, alpha * log(scale / x))

    constraints = structure_of(Pareto()).constraints()
    assert (constraints.threshold, constraints.knots) == ("scale", [])
    values = stats.pareto(2, scale=3).rvs(30, random_state=1)
    assert bp.estimate(values, Pareto()).params["scale"] == values.min()


def test_a_family_can_bound_a_parameter_by_the_rows():
    class OverTheLargest(Constraints):
        def bounds(self, name, rows):
            return Bounds(rows.largest, np.inf, "must reach the largest value")

    class Uniform(bp.Family, Structure):
        name = "uniform"
        parameters = (bp.Scale("top"),)

        def __init__(self):
            self.row_family = self

        def constraints(self):
            return OverTheLargest(self)

        def support(self, top):
            return 0.0, top

        def logpdf(self, x, top):
            return 0 * x - log(top)

        def logsf(self, x, top):
            return log(1 - x / top)

    values = np.arange(1.0, 11)
    post = bp.fit(values, Uniform(), prior={"top": "Pareto(alpha=2, m=1)"}, seed=1)
    assert mean_matches(post["top"], stats.pareto(12, scale=10).mean())  # the conjugate posterior
    with pytest.raises(bp.InputError, match="must reach the largest value.*between 10 and inf"):
        bp.fit(values, Uniform(), prior={"top": "Uniform(lower=1, upper=5)"})


def test_a_splice_keeps_its_constraints_inside_a_cure():
    with pytest.raises(bp.InputError, match="infinite density where it starts"):
        bp.fit(np.arange(1.0, 50), "cure(splice(gamma, weibull_pareto))")
