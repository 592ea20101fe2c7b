"""The mixture of the rows' distributions, and the few rows that stand for many."""

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import bayespareto as bp
from bayespareto.laws.distribution import law_of
from bayespareto.laws.row_mixture import MOST_COMPONENTS, mixture_of, representatives
from tests.support.laws import law

WEIGHTS = np.array([0.2, 0.5, 0.3])
SCALES = np.array([1.0, 4.0, 30.0])


@pytest.mark.parametrize(
    ("name", "shape", "theirs"),
    [("lomax", 3.5, stats.lomax), ("pareto", 2.5, stats.pareto), ("weibull", 0.7, stats.weibull_min)],
)
def test_the_quantities_of_a_mixture_are_scipys(name, shape, theirs):
    mixture = mixture_of([law_of(law(name, (shape, scale))) for scale in SCALES], np.log(7 * WEIGHTS))
    parts = theirs(shape, scale=SCALES)

    def sf(x):
        return parts.sf(x) @ WEIGHTS

    def area(start, end):
        return integrate.quad(sf, start, end, points=SCALES, epsabs=0)[0]

    assert [mixture.sf(5), mixture.pdf(5), mixture.mean()] == pytest.approx(
        [sf(5), parts.pdf(5) @ WEIGHTS, parts.mean() @ WEIGHTS]
    )
    assert mixture.sf(mixture.isf([0.9, 0.4, 1e-9])) == pytest.approx([0.9, 0.4, 1e-9], rel=1e-8)
    assert mixture.median() == pytest.approx(optimize.brentq(lambda x: sf(x) - 0.5, 0, 100))
    assert mixture.layer(2, 50) == pytest.approx(area(2, 52))
    assert mixture.truncate(3).mean() == pytest.approx(3 + (parts.mean() @ WEIGHTS - area(0, 3)) / sf(3))
    assert mixture.truncate(2, 40).mean() == pytest.approx(2 + (area(2, 40) - 38 * sf(40)) / (sf(2) - sf(40)))


def test_a_mixture_keeps_its_digits_at_the_bottom_and_its_cured_share():
    plain = mixture_of([law_of(law("exponential", (scale,))) for scale in SCALES], np.log(WEIGHTS))
    assert plain.quantile(1e-20) == pytest.approx(1e-20 / (WEIGHTS @ (1 / SCALES)), rel=1e-8, abs=0)
    parts = [law_of(bp.distribution("cure(exponential)", scale=1, cured=cured)) for cured in (0.1, 0.5)]
    cured = mixture_of(parts, np.zeros(2))
    assert [cured.sf(np.inf), cured.quantile(0.35), cured.quantile(0.8)] == pytest.approx(
        [0.3, np.log(2), np.inf]
    )


def test_few_distinct_rows_are_kept_exactly():
    coordinates = np.random.default_rng(1).choice([0.1, 0.3, 0.7], (500, 2))
    chosen, places = representatives(coordinates, np.ones(500), MOST_COMPONENTS)
    assert chosen.size == 9
    np.testing.assert_array_equal(coordinates[chosen][places], coordinates)
