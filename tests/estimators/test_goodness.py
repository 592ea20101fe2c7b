import numpy as np
import pytest
from scipy import stats

import bayespareto as bp

load = bp.datasets.load


@pytest.mark.parametrize(
    ("name", "family", "distance", "column", "p"),
    [
        ("bladder_cancer", "pareto_mixture", 0.036088, "p_asymptotic", 0.99625),
        ("insulation_breakdown", "new_pareto", 0.258083, "p_exact", 0.22756),
        ("air_conditioning", "pareto_mixture", 0.045624, "statistic", 0.045624),
    ],
)
def test_the_papers_kolmogorov_smirnov_values(name, family, distance, column, p):
    row = bp.estimate(load(name), family).goodness_of_fit(replicates=0).loc["kolmogorov_smirnov"]
    assert row["statistic"] == pytest.approx(distance, abs=1e-6)
    assert row[column] == pytest.approx(p, abs=1e-5)


def test_kayids_aic_counts_three_parameters_at_the_limit():
    assert bp.estimate(load("air_conditioning"), "pareto_mixture").aic == pytest.approx(1965.444, abs=1e-3)


def test_statistics_and_bootstrap_p_values_match_scipy():
    x = load("insulation_breakdown").lower
    ours = bp.estimate(x, "exponential").goodness_of_fit(replicates=499)
    for row, short in (("kolmogorov_smirnov", "ks"), ("anderson_darling", "ad")):
        right = stats.goodness_of_fit(stats.expon, x, known_params={"loc": 0}, statistic=short, rng=1)
        error = np.sqrt(right.pvalue * (1 - right.pvalue) * (1 / 499 + 1 / 9999))
        assert ours.loc[row, "statistic"] == pytest.approx(right.statistic, rel=1e-6)
        assert abs(ours.loc[row, "p_value"] - right.pvalue) < 4 * error


def test_censored_data_tell_a_wrong_family_from_the_right_one():
    data = bp.simulate(bp.distribution("lomax", alpha=0.7, scale=1), 200, bp.RandomCensoring(0.3), seed=1)
    wrong, right = (
        bp.estimate(data, family).goodness_of_fit(replicates=99)["p_value"]
        for family in ("exponential", "lomax")
    )
    assert wrong.max() == 0.01 < right.min()
