import numpy as np
import pytest
from scipy import stats

import bayespareto as bp

load = bp.datasets.load
CUT = stats.chi2.ppf(0.95, 1) / 2


def test_the_intervals_of_example_2():
    found = bp.estimate(load("wages"), "new_pareto", fixed={"scale": 101})
    assert found.interval("alpha", method="exact") == pytest.approx((5.887327, 10.773727), abs=1e-6)
    assert found.interval("alpha", method="wald") == pytest.approx((5.679432, 10.572773), abs=1e-6)


def test_the_exact_interval_of_left_truncated_data_has_its_closed_form():
    x = bp.distribution("lomax", alpha=2, scale=1).truncate(0.5).rvs(30, seed=1)
    found = bp.estimate(bp.Data(x, truncated_below=0.5), "lomax", fixed={"scale": 1})
    right = stats.chi2.ppf([0.025, 0.975], 60) / (2 * np.log((1 + x) / 1.5).sum())
    assert found.interval("alpha", method="exact") == pytest.approx(right)


def test_observed_information_is_al_zahranis():
    data = bp.simulate(
        bp.distribution("lomax", alpha=1, scale=1), 80, bp.Progressive(failures=60, probability=0.1), seed=1
    )
    found = bp.estimate(data, "lomax")
    alpha, beta, x, r = found.params["alpha"], 1 / found.params["scale"], data.lower[:60], data.removals
    cross = ((1 + r) * x / (1 + beta * x)).sum()
    right = np.array(
        [
            [60 / alpha**2, cross],
            [cross, 60 / beta**2 - ((alpha * (1 + r) + 1) * (x / (1 + beta * x)) ** 2).sum()],
        ]
    )
    to_scale = np.diag([1, -(beta**2)])
    np.testing.assert_allclose(found.information(), to_scale @ right @ to_scale, rtol=1e-5)


def test_expected_information_matches_closed_forms():
    found = bp.estimate(load("air_conditioning"), "lomax")
    a, s = found.params.values()
    right = 179 * np.array([[1 / a**2, -1 / (s * (a + 1))], [-1 / (s * (a + 1)), a / (s**2 * (a + 2))]])
    np.testing.assert_allclose(found.information("expected"), right, rtol=1e-6)
    timed = bp.estimate(
        bp.simulate(bp.distribution("exponential", scale=2), 100, bp.TypeI(1), seed=1), "exponential"
    )
    s = timed.params["scale"]
    # A unit's squared score has a coefficient of variation near 1, and 400,000 units are simulated.
    assert timed.information("expected").iloc[0, 0] == pytest.approx(
        100 * -np.expm1(-1 / s) / s**2, rel=4 / np.sqrt(400_000)
    )


@pytest.mark.parametrize(
    ("name", "family"),
    [
        ("bladder_cancer", "power_lomax"),
        ("generator_fans", "lomax"),
        ("windshield", "power_lomax"),
        ("air_conditioning", "pareto_mixture"),
        ("turbine_cracks", "weibull"),
        ("bladder_cancer", "gpd"),
    ],
)
def test_profile_ends_are_where_a_refit_falls_by_the_cut_off(name, family):
    found = bp.estimate(load(name), family)
    for parameter, row in found.summary().iterrows():
        for end, far in ((row["lower"], 1e-7), (row["upper"], 1e3 * row["lower"] + 1e3)):
            if end in (0, np.inf):
                assert found.profile(parameter, far) > found.loglik - CUT
            else:
                assert found.profile(parameter, end) == pytest.approx(found.loglik - CUT, abs=1e-4)


def test_a_derived_quantity_has_the_range_it_takes_over_the_confidence_region():
    data = load("generator_fans")
    found = bp.estimate(data, "lomax")
    alpha, ratio = np.meshgrid(np.geomspace(0.05, 1e5, 300), np.geomspace(5e3, 1e5, 300))
    grid = bp.distribution("lomax", alpha=alpha[..., None], scale=(alpha * ratio)[..., None])
    inside = (
        np.where(data.exact, grid.logpdf(data.lower), grid.logsf(data.lower)).sum(axis=-1)
        > found.loglik - CUT
    )
    for quantity in (lambda d: d.sf(5000), lambda d: d.hazard(1000), lambda d: d.mean()):
        values = quantity(grid)[inside]
        assert found.interval(quantity) == pytest.approx(
            (values.min(), values.max()), rel=0.011
        )  # one step of the grid


def test_the_delta_method_and_the_bootstrap_match_the_exponentials_closed_forms():
    x = load("air_conditioning").lower
    found, mean, n = bp.estimate(x, "exponential"), x.mean(), x.size
    factor = np.exp(stats.norm.ppf(0.975) / np.sqrt(n))
    assert found.interval(lambda d: d.hazard(10), method="wald") == pytest.approx(
        (1 / mean / factor, factor / mean)
    )
    ends = found.interval("scale", 0.8, method="bootstrap", replicates=399)
    assert np.abs(stats.gamma.cdf(ends, n, scale=mean / n) - [0.1, 0.9]).max() < 4 * np.sqrt(0.09 / 399)


def test_a_pareto_threshold_has_the_closed_form_profile():
    x = np.array([1.5, 2, 3.1, 1.8, 2.5])
    lower, upper = bp.estimate(x, "pareto").interval("scale")
    assert upper == 1.5
    assert 5 * np.log(np.log(x / lower).sum() / np.log(x / 1.5).sum()) == pytest.approx(-np.log(0.05))


@pytest.mark.parametrize(
    ("name", "family", "why"), [("windshield", "lomax", "limit"), ("wages", "new_pareto", "boundary")]
)
def test_no_wald_interval_is_printed_where_its_theory_fails(name, family, why):
    found = bp.estimate(load(name), family)
    with pytest.raises(ValueError, match=f"Wald's theory fails.*{why}"):
        found.interval("alpha", method="wald")
    assert found.standard_errors is None
    assert "se" not in found.summary()


TABLE_1 = {
    "6, 4, 2": 0.5556, "5, 4, 0, 1, 0": 0.5882, "4, 2*2, 0*4": 0.5714, "4, 1*2, 0*6": 0.6667,
    "1, 3, 0*9": 0.5714, "0, 2, 0*11": 0.5, "5, 3, 2, 0, 1, 0*4": 0.5, "5, 0, 3, 0, 1, 0*6": 0.4737,
    "5, 0*3, 2, 0*8": 0.4667, "3, 1, 0, 1, 0*11": 0.5556, "2, 1, 0*15": 0.75, "0, 1, 0*17": 0.5,
    "6, 2, 1, 2, 0*15": 0.5238, "4, 3, 1*2, 0*17": 0.5294, "3*2, 0*4, 1, 0*16": 0.4375, "3, 2, 0*23": 0.7143,
    "2, 1, 0*25": 0.75, "0, 1, 0*27": 0.5,
}  # fmt: skip


@pytest.mark.parametrize(("scheme", "p"), TABLE_1.items())
def test_the_removal_probabilities_of_al_zahranis_table_1(scheme, p):
    assert bp.removal_probability(scheme).estimate == pytest.approx(p, abs=5e-5)


def test_the_removal_probability_has_its_intervals():
    found = bp.removal_probability([6, 4, 2])

    def loglik(p):
        return stats.binom.logpmf([6, 4], [12, 6], p).sum()

    assert [loglik(10 / 18) - loglik(end) for end in found.interval()] == pytest.approx([CUT, CUT])
    assert found.standard_error**-2 == pytest.approx(10 / found.estimate**2 + 8 / (1 - found.estimate) ** 2)
    with pytest.raises(ValueError, match="on its bound"):
        bp.removal_probability("0*3, 5").interval(method="wald")


def test_a_threshold_is_not_taken_as_known():
    found = bp.estimate([1.5, 2, 3.1, 1.8, 2.5], "pareto")
    assert found.interval(lambda scale: scale) == pytest.approx(found.interval("scale"))
    assert found.interval(lambda law: law.sf(1.45))[0] < 0.7
    x = bp.distribution("new_pareto", alpha=2, scale=1).truncate(2).rvs(40, seed=4)
    found = bp.estimate(bp.Data(x, truncated_below=2), "new_pareto")
    assert found.profile("alpha", found.interval("alpha")) == pytest.approx(
        [found.loglik - CUT] * 2, abs=1e-3
    )


@pytest.mark.slow
def test_the_interval_of_a_quantile_near_the_threshold_covers():
    options = {"n": 30, "methods": ["mle"], "replicates": 60, "quantities": ["quantile(0.01)"], "workers": 1}
    row = bp.study("pareto", {"alpha": 2, "scale": 1}, seed=1, **options).table.iloc[-1]
    assert row["coverage"] > 0.95 - 4 * np.sqrt(0.95 * 0.05 / 60)


@pytest.mark.parametrize("x", [[1.1, 1.3, 1.4, 1.9, 2.2, 2.6, 3.5, 4.4, 7, 15], [1, 1.5, 2, 3, 8]])
def test_the_profile_holds_at_a_pareto_limit(x):
    found = bp.estimate(x, "power_lomax")
    lower, upper = found.summary().loc["alpha", ["lower", "upper"]]
    assert (found.limit, lower) == ("pareto", 0)
    assert found.profile("alpha", min(upper, 1e4)) >= found.loglik - CUT - 1e-3
    assert upper == np.inf or found.profile("alpha", 1.01 * upper) < found.loglik - CUT
