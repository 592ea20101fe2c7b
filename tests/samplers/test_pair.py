"""Margins and conditionals of t mixtures, and the proposal that joins two of them."""

import numpy as np
import pytest
from scipy import integrate, stats

from bayespareto.samplers.mixture import Mixture
from bayespareto.samplers.pair import Pair

SIZE = 40_000


def mixture(size, seed):
    rng = np.random.default_rng(seed)
    roots = rng.normal(size=(2, size, size)) + 2 * np.eye(size)
    return Mixture(np.array([0.3, 0.7]), rng.normal(size=(2, size)), roots, np.array([5.0, 9.0]))


def components(whole, columns):
    for share, centre, root, nu in zip(whole.shares, whole.centres, whole.roots, whole.freedom):
        yield share, stats.multivariate_t(centre[columns], (root @ root.T)[columns][:, columns], df=nu)


def density(whole, columns, points):
    return sum(share * one.pdf(points) for share, one in components(whole, columns))


@pytest.mark.parametrize("columns", [[0], [0, 2], [3, 1, 0]])
def test_a_margin_is_scipys(columns):
    whole, points = mixture(4, seed=1), np.random.default_rng(2).normal(size=(20, len(columns)))
    found = whole.margin(np.array(columns)).logpdf(points)
    np.testing.assert_allclose(found, np.log(density(whole, columns, points)), rtol=1e-10)


@pytest.mark.parametrize("first", [-12, 0, 3])
def test_draws_given_the_first_coordinate_follow_the_joint_density(first):
    whole = mixture(2, seed=3)
    drawn = whole.draw_given(np.random.default_rng(4), np.full(SIZE, float(first)))[:, 0]
    for p in (0.01, 0.3, 0.8, 0.99):
        end = np.quantile(drawn, p)
        below, _ = integrate.quad(lambda y: density(whole, [0, 1], [first, y]), -np.inf, end)
        assert below / density(whole, [0], first) == pytest.approx(p, abs=4 * np.sqrt(p * (1 - p) / SIZE))


def test_a_pairs_density_is_that_of_its_draws():
    pair = Pair(mixture(2, seed=5), mixture(3, seed=6))
    points = pair.draw(np.random.default_rng(7), SIZE)
    assert points.shape == (SIZE, pair.size) == (SIZE, 4)
    # Any density, over the one that made the draws, averages 1.
    narrow = stats.multivariate_normal(np.median(points, axis=0), np.cov(points.T) / 4)
    ratios = np.exp(narrow.logpdf(points) - pair.logpdf(points))
    assert ratios.mean() == pytest.approx(1, abs=4 * stats.sem(ratios))
    assert stats.sem(ratios) < 0.02
