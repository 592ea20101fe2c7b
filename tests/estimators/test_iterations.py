import numpy as np
import pytest
from scipy import optimize

import bayespareto as bp
from bayespareto.estimators.result import maximum_of
from bayespareto.papers import boumaraf_line_search, boumaraf_optimizers

BLADDER = bp.datasets.load("bladder_cancer")
MIXTURE = bp.distribution("pareto_mixture", alpha=1.2, gamma=0.3, scale=0.2)


def same_maximum(found):
    best = bp.estimate(found.data, found.family, fixed=maximum_of(found).likelihood.fixed)
    assert (found.status, found.limit) == (best.status, best.limit)
    assert found.trace["loglik"].iloc[-1] == pytest.approx(
        best.loglik, abs=1e-4 if best.status == "limit" else 1e-5
    )


@pytest.mark.parametrize(
    "data",
    [
        *map(
            bp.datasets.load,
            ["bladder_cancer", "air_conditioning", "windshield", "generator_fans", "fluid_progressive"],
        ),
        *(
            bp.simulate(MIXTURE, 100, design, seed=seed)
            for design in (None, bp.RandomCensoring(0.2))
            for seed in range(3)
        ),
    ],
)
def test_converged_em_is_the_mle_and_never_falls(data):
    found = bp.estimate(data, "pareto_mixture", method="em")
    same_maximum(found)
    assert np.diff(found.trace["loglik"]).min() > -1e-9


def test_one_em_step_is_kayids():
    data, (alpha, gamma, beta) = bp.simulate(MIXTURE, 60, bp.RandomCensoring(0.2), seed=1), (1.0, 0.2, 0.1)
    t, d = data.lower, data.exact
    p1 = np.where(
        d,
        gamma * (beta + t) / (gamma * (beta + t) + (alpha + 1) * t),
        gamma / (gamma + alpha + 1 - alpha * beta / (beta + t)),
    )

    def minus_q1(u):
        a, b = np.exp(u)
        failed = np.log(a / b) - (a + 1) * np.log1p(t / b) + (1 - p1) * np.log((a + 1) * t / (t + b))
        return -np.where(d, failed, -a * np.log1p(t / b) + (1 - p1) * np.log(a + 1 - a * b / (t + b))).sum()

    right = np.exp(optimize.minimize(minus_q1, [0, 0], method="Nelder-Mead", tol=1e-10).x)
    with pytest.warns(bp.BayesParetoWarning, match="EM has not converged after 1 iteration"):
        found = bp.estimate(
            data,
            "pareto_mixture",
            method="em",
            start={"alpha": alpha, "gamma": gamma, "scale": beta},
            max_iterations=1,
        )
    assert (found.status, found.converged, len(found.trace)) == ("not_converged", False, 2)
    assert list(found.params.values()) == pytest.approx(
        [right[0], p1.sum() / (1 - p1).sum(), right[1]], rel=1e-5
    )


def test_memberships_average_to_the_mixing_weight():
    found = bp.estimate(BLADDER, "pareto_mixture", method="em")
    assert found.membership.mean() == pytest.approx(
        found.params["gamma"] / (1 + found.params["gamma"]), rel=1e-5
    )


def test_a_start_that_leads_to_a_lower_maximum_is_reported():
    x = [0.001, 1, 2, 3, 4]
    with pytest.warns(bp.BayesParetoWarning, match="local maximum.*higher"):
        found = bp.estimate(x, "lomax", method="fixed_point", start={"scale": 0.001})
    profile = bp.estimate(x, "lomax").profile("scale", found.params["scale"] * np.array([0.9, 1, 1.1, 1e6]))
    assert max(profile[0], profile[2]) < profile[1] < profile[3]


@pytest.mark.parametrize(
    ("name", "gammas", "level"),
    [("air_conditioning", [0, 0.001, 0.1, 1, 10], -981.986), ("bladder_cancer", [1e4, 100, 10, 1], -413.833)],
)
def test_the_mixtures_other_end_is_no_second_maximum(name, gammas, level):
    """It is level in log(gamma), so a search can stall there, but the likelihood rises away from it."""
    profile = bp.estimate(bp.datasets.load(name), "pareto_mixture").profile("gamma", gammas)
    assert profile[0] == pytest.approx(level, abs=1e-3)
    assert np.all(np.diff(profile) > 0)


@pytest.mark.parametrize("fixed", [{"gamma": 0.5}, {"alpha": 3}, {"alpha": 3, "scale": 10}])
def test_em_respects_fixed_parameters(fixed):
    same_maximum(bp.estimate(BLADDER, "pareto_mixture", method="em", fixed=fixed))


@pytest.mark.parametrize(
    "name", ["bladder_cancer", "generator_fans", "fluid_progressive", "insulation_breakdown"]
)
@pytest.mark.parametrize("family", ["lomax", "new_pareto"])
def test_the_fixed_points_are_the_mle(name, family):
    same_maximum(bp.estimate(bp.datasets.load(name), family, method="fixed_point"))


@pytest.mark.parametrize("design", [None, bp.RandomCensoring(0.2)])
@pytest.mark.parametrize("optimizer", boumaraf_optimizers.OPTIMIZERS)
def test_the_optimizers_agree_on_beta_pareto_samples(optimizer, design):
    data = bp.simulate(bp.distribution("beta_pareto", a=6, b=0.5, k=3, scale=1), 300, design, seed=1)
    found = bp.estimate(data, "beta_pareto", optimizer=optimizer)
    same_maximum(found)
    assert np.diff(found.trace["loglik"]).min() >= -1e-9
    assert found.counts["function"] > found.counts["iterations"] == len(found.trace) - 1


@pytest.mark.parametrize("line_search", boumaraf_line_search.LINE_SEARCHES)
@pytest.mark.parametrize("optimizer", boumaraf_optimizers.OPTIMIZERS)
def test_each_optimizer_finds_the_bottom_of_rosenbrocks_valley(optimizer, line_search):
    problem = boumaraf_optimizers.Problem(optimize.rosen, optimize.rosen_der, optimize.rosen_hess)
    found = boumaraf_optimizers.minimize(
        problem, np.array([-1.2, 1]), optimizer, line_search, 5000, rescale_every=100
    )
    assert found.converged
    np.testing.assert_allclose(found.path[-1], 1, atol=1e-5)


@pytest.mark.parametrize("optimizer", [name for name in boumaraf_optimizers.OPTIMIZERS if name != "gradient"])
def test_with_exact_steps_a_quadratic_takes_one_step_a_dimension(optimizer):
    matrix = np.array([[4.0, 1, 0], [1, 3, 1], [0, 1, 1]])
    problem = boumaraf_optimizers.Problem(
        lambda x: x @ matrix @ x / 2, lambda x: matrix @ x, lambda x: matrix
    )
    np.testing.assert_allclose(
        boumaraf_optimizers.minimize(problem, np.ones(3), optimizer, "exact", 3).path[-1], 0, atol=1e-5
    )


@pytest.mark.parametrize("first", [1e-4, 9.0])
@pytest.mark.parametrize("rule", boumaraf_line_search.LINE_SEARCHES)
def test_a_step_meets_its_rule(rule, first):
    def slope(t):
        return np.exp(t) - 3

    t = boumaraf_line_search.step_length(rule, lambda t: np.exp(t) - 3 * t, slope, first, 10.0, 0.1)
    share = (np.exp(t) - 3 * t - 1) / (-2 * t)
    rules = {
        "exact": abs(t - np.log(3)) < 1e-6,
        "armijo": True,
        "goldstein": 0.25 <= share <= 0.75,
        "wolfe": slope(t) >= -0.2,
        "strong_wolfe": abs(slope(t)) <= 0.2,
    }
    assert share >= 1e-4
    assert rules[rule]


def test_a_stopped_optimizer_says_so_and_prints_no_interval():
    with pytest.warns(bp.BayesParetoWarning, match="not converged"):
        found = bp.estimate(BLADDER, "power_lomax", optimizer="gradient", max_iterations=5)
    assert list(found.summary().columns) == ["estimate"]
