"""Arithmetic on draws, and summaries on the log scale."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import bayespareto as bp
from tests.support.carlo import hpd_matches, mean_matches

VALUES = np.exp(np.linspace(0.1, 1, 10))
RIGHT = stats.gamma(12, scale=1 / (1 + np.log(VALUES).sum()))


def fitted(seed=1):
    prior = {"alpha": "Gamma(alpha=2, beta=1)"}
    return bp.fit(VALUES, "pareto", fixed={"scale": 1}, prior=prior, seed=seed, draws=20_000)


@pytest.fixture(scope="module")
def post():
    return fitted()


@pytest.mark.parametrize(
    "function",
    [
        lambda x, y: 2 * x + y - 1,
        lambda x, y: 1 / x - y / 3,
        lambda x, y: (-x) ** 2 * 2**y,
        lambda x, y: np.log(x) + np.maximum(y, 1.4) + abs(1 - x),
        lambda x, y: np.float64(3) - x,
        lambda x, y: (x > 2) | ~(y <= 1.5) & (x != y),
        lambda x, y: special.expit(x),
    ],
)
def test_operations_act_draw_by_draw(post, function):
    x, y = post["alpha"], post.median()
    np.testing.assert_allclose(function(x, y).values, function(x.values, y.values), rtol=1e-14)


def test_the_mean_of_an_event_is_its_probability(post):
    event = post["alpha"] > 2
    assert mean_matches(event, RIGHT.sf(2))
    assert list(((post["alpha"] + 1) * 2 > 3).summary().index) == ["((alpha + 1) * 2) > 3"]
    with pytest.raises(bp.InputError, match="Join events"):
        _ = 1 < post["alpha"] < 2


def test_points_broadcast_and_draws_do_not(post):
    band = post.sf([2, 3]) / post.sf(2) * [1, 10]
    np.testing.assert_allclose(band.values[:, 1], 10 * 1.5 ** -post["alpha"].values)
    assert list(band.summary().index) == ["(sf(2) / sf(2)) * 1", "(sf(3) / sf(2)) * 10"]
    total = before = post["alpha"]
    total += 1
    assert total.median == pytest.approx(before.median + 1)


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda post: post["alpha"] - fitted(2)["alpha"], "same posterior"),
        (lambda post: post["alpha"] * post["alpha"].values, "not their values"),
        (lambda post: np.log(post["alpha"] - 2), "undefined in some draws"),
        (lambda post: post.sf([1, 2]) + post.sf([1, 2, 3]), "do not broadcast"),
        (lambda post: post["alpha"] + "a", "must be a number"),
        (lambda post: (post["alpha"] - 2).hpd(log=True), "positive quantity"),
        (lambda post: (post["alpha"] - 2).bayes_estimate("entropy", c=1), "positive quantity"),
        (lambda post: post.var(0.995), r"quantile\(0.995\)"),
        (lambda post: post.derive(lambda alpha: np.ma.masked_greater(alpha, 2)), "NaN"),
    ],
)
def test_misuse_is_explained(post, misuse, message):
    with pytest.raises(bp.InputError, match=message):
        misuse(post)


def test_the_interval_on_the_log_scale_is_shortest_there(post):
    tails = np.linspace(1e-4, 0.0499, 2000)
    right = min(zip(RIGHT.ppf(tails), RIGHT.ppf(tails + 0.95)), key=lambda ends: ends[1] / ends[0])
    assert hpd_matches(np.log(post["alpha"]), np.log(right), slack=0)
    lower, upper = post["alpha"].hpd(0.95, log=True)
    assert np.log([lower, upper]) == pytest.approx(np.log(post["alpha"]).hpd())
    assert bp.hpd(post["alpha"].values, 0.95, post["alpha"].weights, log=True) == (lower, upper)


@pytest.mark.parametrize("c", [-1, 1, 2.5])
def test_the_entropy_estimate_has_its_closed_form(post, c):
    powers = post["alpha"] ** -c
    estimate = post["alpha"].bayes_estimate("entropy", c=c)
    assert abs(estimate**-c - RIGHT.expect(lambda x: x**-c)) < 4 * powers.mcse


def test_a_table_of_quantities_is_never_pooled():
    table = np.random.default_rng(0).normal([0, 5], 1, (2000, 2))
    lower, upper = bp.hpd(pd.DataFrame(table, columns=["a", "b"]))
    assert (lower["b"], upper["b"]) == bp.hpd(table[:, 1])
    for stacked in (table, table.reshape(4, 500, 2)):
        with pytest.raises(bp.InputError, match=r"shape \("):
            bp.hpd(stacked)
    assert bp.hpd(table[:, 0].reshape(4, 500)) == bp.hpd(table[:, 0])
