"""Thresholds, Hill's estimate and the mean excess."""

import numpy as np
import pytest
from scipy import stats

import bayespareto as bp
from tests.support.laws import law
from tests.support.samples import FIELD

load = bp.datasets.load


def test_hills_estimates_match_the_reference_and_are_what_is_drawn():
    table = bp.hill(load("secura")).set_index("k")
    k, xi = bp.plot.hill(load("secura")).lines[0].get_data()
    for size in (50, 95, 150, 200):
        assert (
            table.loc[size, "xi"]
            == xi[k == size]
            == pytest.approx(FIELD["secura_hill"][f"xi_k{size}"], rel=1e-7)
        )
    row = table.loc[50]
    assert [row["lower"], row["upper"]] == pytest.approx(
        stats.invgamma(50, scale=50 * row["xi"]).interval(0.95)
    )


def test_the_mean_excesses_match_the_reference():
    table, right = bp.mean_excess(load("rain"), [10, 20, 30, 40]), FIELD["rain_mean_excess"]
    for row in table.itertuples():
        wanted = [right[f"{key}_{row.threshold:.0f}"] for key in ("mean_excess", "n_above")]
        assert [row.mean_excess, row.n] == pytest.approx(wanted, rel=1e-7)


@pytest.mark.parametrize("size", [400, 20_000])
def test_the_band_of_a_mean_excess_is_the_bayesian_bootstraps(size):
    x = law("gamma").rvs(size, seed=1)
    row, over = bp.mean_excess(x, [3]).iloc[0], x[x > 3] - 3
    error = over.std() / np.sqrt(over.size + 1)
    assert row["mean_excess"] == pytest.approx(over.mean())
    # The width of 95% of 1,000 draws errs by about 3%.
    assert row["upper"] - row["lower"] == pytest.approx(2 * 1.96 * error, rel=0.12)


@pytest.mark.parametrize(
    ("key", "name", "threshold"),
    [
        ("rain_gpd_30", "rain", 30),
        ("secura_gpd_1200000", "secura", 1.2e6),
        ("danish_gpd_10", "danish_fire", 10),
        ("danish_gpd_20", "danish_fire", 20),
    ],
)
def test_the_tails_match_the_reference(key, name, threshold):
    right, found = FIELD[key], bp.estimate(load(name).above(threshold), "gpd")
    ours = [found.params["xi"], found.params["scale"], found.loglik]
    assert ours == pytest.approx([right[part] for part in ("xi", "scale", "loglik")], rel=1e-4)
    row = bp.thresholds(load(name), [threshold], seed=1).table.iloc[0]
    assert (row["n"], row["weight"]) == (right["n_exceed"], 1)
    assert abs(row["xi"] - right["xi"]) < (row["hpd_upper"] - row["hpd_lower"]) / 8


def test_the_tail_index_of_the_blackouts_covers_the_published_one():
    right, data = FIELD["blackouts_power_law"], load("blackouts")
    lower, upper = bp.fit(data, seed=1).tail_index().interval()
    assert lower < right["alpha"] - 1 < upper
    row = bp.hill(data).set_index("threshold").loc[right["xmin"]]
    assert row["lower"] < 1 / (right["alpha"] - 1) < row["upper"]


def test_thresholds_below_the_tail_get_no_weight():
    x = law("splice(weibull, gpd)", (4, 2, 2.2, 0.25, 0.3, 3)).rvs(2000, seed=1)
    found = bp.thresholds(x, seed=1)
    table = found.table
    assert list(table.columns) == ["threshold", "n", "xi", "hpd_lower", "hpd_upper", "weight"]
    assert table["weight"][table["threshold"] > 2.1].sum() == pytest.approx(1)
    assert found.posteriors[found.best].data.n == np.count_nonzero(x > found.best)
    assert bp.plot.thresholds(found).has_data()


def designs():
    rng, x = np.random.default_rng(1), law("pareto", (3, 1)).rvs(20_000, seed=1)
    entry, upper = rng.choice([0, 1.5, 2.5], x.size), np.ceil(4 * x) / 4
    return {
        "limits": bp.Data(x, limit=rng.choice([3, 6], x.size)),
        "late entry": bp.Data(x[x > entry], truncated_below=entry[x > entry]),
        "intervals": bp.Data(lower=upper - 0.25, upper=upper),
        "truncated above": bp.Data(x[x < 5], truncated_above=5),
    }


@pytest.mark.parametrize("design", designs())
def test_both_are_right_under_censoring_and_truncation(design):
    data, truth = designs()[design], law("pareto", (3, 1))
    table = bp.hill(data, 0.9999)
    row = table.loc[(table["threshold"] - 1.5).abs().idxmin()]
    assert row["lower"] < 1 / 3 < row["upper"] < row["lower"] + 0.08
    row = bp.mean_excess(data, [2], 0.998).iloc[0]
    right = truth.truncate(upper=data.truncated_above[0]).mean_residual_life(2)
    assert row["lower"] < right < row["upper"] < 1.6 * row["lower"]
    assert bp.plot.hill(data).has_data()
    assert bp.plot.mean_excess(data).has_data()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: bp.thresholds([1, 2, 3, 4, 5]), "a tail needs 40"),
        (lambda: bp.thresholds(load("secura"), [1e6]), "below the data's own"),
        (lambda: bp.thresholds(load("secura"), [1e9]), "No row lies above"),
        (lambda: bp.hill([3, 3, 3]), "needs 2 failures"),
        (lambda: bp.mean_excess([1, 2, 3], [3]), "below the last failure"),
        (lambda: bp.mean_excess(bp.Data([1, 2], event=[0, 0])), "Every row is right-censored"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(bp.InputError, match=message):
        call()


def test_a_weibull_is_straight_on_its_paper():
    ax = bp.plot.probability(bp.estimate(load("bearingcage"), "weibull"))
    x, y = ax.transScale.transform(np.column_stack(ax.lines[0].get_data())).T
    np.testing.assert_allclose(
        np.diff(y) / np.diff(x) / np.log(10), FIELD["bearingcage_weibull"]["shape"], rtol=1e-5
    )
    assert ax.lines[1].get_xdata().size == 6
