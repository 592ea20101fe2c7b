"""Fisher matrix bounds of derived quantities, against the delta method written out."""

from pathlib import Path

import numpy as np
import pytest
from scipy import special, stats

import bayespareto as bp

CAGE = bp.datasets.load("bearingcage")


@pytest.fixture(scope="module")
def cage():
    return bp.estimate(CAGE, "weibull")


def test_b10_of_the_bearing_cages_is_meeker_and_escobars(cage):
    assert cage.interval(lambda law: law.quantile(0.1), method="wald") == pytest.approx((1489, 10235), abs=1)


@pytest.mark.parametrize(
    ("ask", "link", "inverse"),
    [
        (lambda law: law.sf(2000), special.logit, special.expit),
        (lambda law: law.cdf(2000), special.logit, special.expit),
        (lambda law: 100 * law.sf(2000), lambda x: special.logit(x / 100), lambda z: 100 * special.expit(z)),
        (lambda law: law.mean(), np.log, np.exp),
        (lambda law: law.ppf(0.1) / 1e6, np.log, np.exp),
        (lambda law: law.logsf(2000), lambda x: -np.log(-x), lambda z: -np.exp(-z)),
        (lambda law: law.ppf(0.1) - 1000, np.positive, np.positive),
    ],
)
def test_each_quantity_is_normal_on_a_scale_without_ends(cage, ask, link, inverse):
    def linked(point):
        return link(ask(stats.weibull_min(point[0], scale=point[1])))

    point = np.array([cage.params["shape"], cage.params["scale"]])
    slopes = np.array([linked(point + h) - linked(point - h) for h in np.diag(1e-5 * point)]) / (2e-5 * point)
    half = stats.norm.ppf(0.975) * np.sqrt(slopes @ np.linalg.solve(cage.information(), slopes))
    expected = inverse(linked(point) + np.array([-half, half]))
    assert cage.interval(ask, method="wald") == pytest.approx(expected, rel=1e-5)


def test_a_restricted_mean_stays_under_its_limit_and_a_parameter_stays_symmetric(cage):
    assert cage.interval(lambda law: law.limited_expected_value(500), method="wald")[1] < 500
    assert np.mean(cage.interval("shape", method="wald")) == pytest.approx(cage.params["shape"])


def test_a_warning_about_the_data_leaves_the_standard_errors():
    chart = bp.read(Path(__file__).parents[1] / "support/data/nevada.csv", layout="nevada")
    with pytest.warns(bp.BayesParetoWarning, match="ties as exact"):
        found = bp.estimate(chart, "weibull")
    counts = bp.Data([1, 2, 3, 1, 2, 3], event=[1, 1, 1, 0, 0, 0], count=[9, 7, 5, 146, 134, 89])

    def loglik(point):
        law = stats.weibull_min(point[0], scale=point[1])
        return counts.count @ np.where(counts.exact, law.logpdf(counts.lower), law.logsf(counts.lower))

    point, steps = np.array([found.params["shape"], found.params["scale"]]), 1e-3 * np.eye(2)
    hessian = [
        [sum(i * j * loglik(point + i * a + j * b) for i in (-1, 1) for j in (-1, 1)) / 4e-6 for a in steps]
        for b in steps
    ]
    errors = np.sqrt(np.diag(-np.linalg.inv(hessian)))
    assert list(found.standard_errors.values()) == pytest.approx(errors, rel=1e-4)
    assert "Wald's theory fails" not in repr(found)
