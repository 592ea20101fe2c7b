"""A year's events, and the failures to come, under a posterior."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import bayespareto as bp
from bayespareto.laws.distribution import as_distribution
from bayespareto.notices import held_back
from bayespareto.posterior.posterior import fit_of
from bayespareto.posterior.series import series_of
from tests.support.carlo import mean_matches, quantile_matches
from tests.support.laws import law
from tests.support.marks import wrong_family
from tests.support.samples import FIELD, FOLDER

load = bp.datasets.load


def codes(result):
    return [notice.code for notice in result.notices]


@pytest.fixture(scope="module")
def post():
    prior = {"scale": "InverseGamma(alpha=3, beta=6)"}
    return bp.fit(law("exponential").rvs(25, seed=1), "exponential", prior=prior, seed=1)


def test_a_poisson_rate_has_its_gamma_posterior(post):
    years = post.yearly([13, 15, 20], exposure=[100, 110, 140], next_exposure=200)
    right = stats.gamma(48.5, scale=200 / 350)
    assert years.count_model == "poisson"
    assert all(quantile_matches(years.rate, p, right.ppf(p)) for p in (0.025, 0.5, 0.975))
    assert mean_matches(years.total().mean(), right.mean() * post["scale"].mean)
    assert mean_matches(post.yearly(years=5).rate, 25.5 / 5)
    assert (years.return_period(years.return_level(50).median).median) == pytest.approx(50, rel=0.01)


def test_a_negative_binomials_posterior_matches_quadrature(post):
    counts, exposure = np.array([3, 30, 12, 19, 5, 25]), np.array([1, 2, 1, 1, 1, 1.5])
    rate, variation = np.meshgrid(np.geomspace(1, 400, 500), np.linspace(0.005, 6, 500))
    density = 0.5 * np.log(rate) - rate / (10 * 94.5 / 7.5) - variation
    for count, size in zip(counts, exposure):
        density += stats.nbinom.logpmf(count, variation**-2, 1 / (1 + rate * size * variation**2))
    weights = special.softmax(density)
    years = post.yearly(counts, exposure=exposure)
    assert years.count_model == "negative_binomial"
    assert mean_matches(np.log(years.rate), (weights * np.log(rate)).sum())
    assert mean_matches(np.sqrt(years.variance - years.rate) / years.rate, (weights * variation).sum(), 0.002)


@wrong_family
@pytest.mark.parametrize("name", ["secura", "danish_fire_dated"])
def test_the_counts_of_a_period_are_overdispersed_and_their_faults_are_named(name):
    key, code = {
        "secura": ("secura", "incomplete-period"),
        "danish_fire_dated": ("danish", "trend-in-counts"),
    }[name]
    fitted = bp.fit(load(name), "gpd", draws=500, seed=1)
    with pytest.warns(bp.BayesParetoWarning):
        years = fitted.yearly()
    right = FIELD[f"{key}_claims_per_year"]
    with held_back():
        given = fitted.yearly([count for year, count in right.items() if year.isdigit()])
    np.testing.assert_array_equal(years.rate.values, given.rate.values)
    assert (years.count_model, codes(years)) == ("negative_binomial", ["poor-fit", code])
    assert "negative binomial" in repr(years)


def test_years_with_no_event_count_as_zeros_at_either_end_too():
    data = bp.Data([1, 20, 30, 25, 1], period=[2000, 2003, 2003, 2006, 2009]).above(10)
    years = bp.fit(data, "exponential", seed=1).yearly(count_model="poisson")
    assert mean_matches(years.rate, 3.5 / 10)


def test_steady_counts_seldom_get_a_notice():
    rng, d, size = np.random.default_rng(1), law("lomax"), 1000
    with held_back():
        noticed = [bool(d.yearly(rng.negative_binomial(10, 1 / 3, 12)).notices) for _ in range(size)]
    # Two tests at the 1% level, each a little liberal with an estimated dispersion.
    assert np.mean(noticed) < 0.03 + 4 * np.sqrt(0.03 / size)


def test_clustered_events_get_a_notice_and_sorted_or_scattered_ones_none():
    rng = np.random.default_rng(1)
    storms = np.repeat(rng.exponential(1, 1500), 3) * rng.uniform(0.8, 1.2, 4500)

    def noticed(values):
        with held_back():
            return codes(bp.fit(bp.Data(values).above(3), "gpd", draws=300, seed=1).yearly(years=12))

    assert [noticed(x) for x in (storms, np.sort(storms), rng.permutation(storms))] == [
        ["clustered-events"],
        [],
        [],
    ]


@pytest.mark.slow
def test_the_predictive_total_is_that_of_simulated_years(post):
    total, rng, size = (
        post.yearly([13, 15, 20]).total((1, 6), deductible=10),
        np.random.default_rng(1),
        200_000,
    )
    scales, counts = (
        (6 + post.data.lower.sum()) / rng.gamma(28, size=size),
        rng.poisson(rng.gamma(48.5, 1 / 3, size)),
    )
    year = np.repeat(np.arange(size), counts)
    sums = np.maximum(np.bincount(year, np.clip(rng.exponential(scales[year]) - 1, 0, 6), size) - 10, 0)
    quantile = total.predictive.quantile(0.95)
    chance = total.sf(quantile)
    assert total.predictive.sf(quantile) == pytest.approx(0.05, rel=0.01)
    assert abs(np.mean(sums > quantile) - 0.05) < 4 * np.hypot(chance.mcse, np.sqrt(0.05 / size))
    assert mean_matches(total.mean(), sums.mean(), 4 * sums.std() / np.sqrt(size))
    assert total.predictive.tvar(0.95) == pytest.approx(sums[sums > quantile].mean(), rel=0.02)
    assert quantile > total.quantile(0.95).median


def test_each_draw_is_the_total_at_its_own_parameters():
    fitted = bp.fit(load("danish_fire").above(10), draws=100, seed=1)
    quantiles = fitted.yearly(rate=10).total((20, 80)).quantile(0.9)
    for i in range(3):
        own = as_distribution(fit_of(fitted).law.take(i)).truncate(10)
        assert quantiles.values[i] == pytest.approx(
            own.yearly(rate=10).total((20, 80)).quantile(0.9), rel=1e-3
        )


def test_the_events_are_those_over_the_datas_threshold():
    fitted = bp.fit(load("danish_fire").above(10), "lomax", draws=300, seed=1)
    years = fitted.yearly(rate=10)
    np.testing.assert_allclose(
        years.total((20, 30)).mean().values, 10 * fitted.truncate(10).layer(20, 30).values
    )
    assert years.total().mean().prob_infinite == fitted.truncate(10).mean().prob_infinite
    with pytest.warns(bp.BayesParetoWarning, match="below the data's threshold"):
        years.total((5, 30))
    with pytest.raises(bp.InputError, match="below the data's threshold"):
        years.return_period(5)
    assert bp.plot.return_levels(years).lines[1].get_ydata().max() == fitted.data.lower.max()


def test_a_regression_answers_at_a_setting():
    fitted, at = (
        bp.fit(load("insulating_fluid"), "weibull", formula="kilovolts", draws=300, seed=1),
        {"kilovolts": 32},
    )
    np.testing.assert_allclose(
        fitted.yearly(rate=2, at=at).return_level(5).values, fitted.quantile(0.9, at=at).values
    )
    assert codes(fitted.yearly(years=3, at=at)) == ["rate-of-all-rows"]


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (bp.Data([1, 2, 3.5]), {}, "read the data with a period"),
        (bp.Data([1, 2, 3.5]), {"years": 2, "rate": 1}, "only one"),
        (bp.Data([1, 2, 3.5]), {"years": 0}, "positive number"),
        (bp.Data([1, 2, 3.5], deductible=[0, 1, 1]), {"years": 2}, "different truncation bounds"),
    ],
)
def test_a_rate_that_cannot_be_had_is_an_error(data, options, message):
    with pytest.raises(bp.InputError, match=message):
        bp.fit(data, "exponential", draws=100, seed=1).yearly(**options)


@pytest.mark.filterwarnings("ignore:.*ties")
def test_next_months_returns_match_the_reference():
    chart = bp.read(FOLDER / "nevada.csv", layout="nevada")
    right = FIELD["nevada_exact_age"]
    tight = {name: f"LogNormal(mu={np.log(right[name])}, sigma=1e-7)" for name in ("shape", "scale")}
    table = bp.fit(chart, "weibull", prior=tight, seed=1).forecast(2)
    assert table["expected"][1] == pytest.approx(right["expected_returns_next_month"], rel=1e-5)


def test_a_warranty_counts_failures_only_up_to_its_end():
    data = bp.Data([2, 3, 4, 1, 5, 9], event=[1, 1, 1, 0, 0, 0], count=[5, 5, 5, 100, 200, 300])
    fitted = bp.fit(data, "exponential", seed=1)
    for horizon, spans in ((None, [5, 1]), (2, [2, 1])):
        right = fitted.derive(lambda scale, spans=spans: -np.expm1(-np.outer(1 / scale, spans)) @ [100, 200])
        assert mean_matches(fitted.predict("failures", horizon=horizon, until=6), right.mean)
    table = fitted.forecast(7, until=6)
    assert table["expected"].sum() == pytest.approx(table["total_expected"][7])
    assert table.loc[6:, ["expected", "upper"]].to_numpy().max() == 0
    assert quantile_matches(fitted.predict("failures", until=6), 0.975, table["total_upper"][7], slack=1)


def gauge(frequency, end="1999-12-31"):
    dates = pd.date_range("1960-01-01", end, freq=frequency)
    return pd.DataFrame({"date": dates, "depth": np.random.default_rng(1).exponential(1, dates.size)})


def rate_over(data, threshold, **options):
    fitted = bp.fit(data.above(threshold), "exponential", draws=2000, seed=1)
    return fitted.yearly(count_model="poisson", **options), fitted.data.n + 0.5


@pytest.mark.parametrize(
    ("frequency", "a_year", "threshold"), [("D", 365.25, 3.5), ("W", 52.2, 2), ("MS", 12, 1), ("YS", 1, 0.5)]
)
def test_a_series_did_not_observe_the_years_that_have_no_rows(frequency, a_year, threshold):
    table = gauge(frequency)
    table = table[~table["date"].between("1970-07-01", "1981-03-31")]
    years, events = rate_over(bp.Data(table["depth"], period=table["date"]), threshold)
    assert mean_matches(years.rate, events / (len(table) / a_year))
    assert "counts as not observed" in repr(years)


@pytest.mark.parametrize("share", [0.02, 0.3])
def test_a_series_did_not_observe_the_days_with_empty_values(share, tmp_path):
    table = gauge("D")
    table.loc[np.random.default_rng(2).random(len(table)) < share, "depth"] = np.nan
    table.loc[table["date"].dt.year == 1975, "depth"] = np.nan
    with held_back():
        data = bp.read(table, value="depth", period="date", skip_bad_rows=True)
        years, events = rate_over(data, 3.5)
        bp.fit(data.above(3.5), "exponential", draws=2000, seed=1).save(tmp_path / "fit.nc")
        reopened = bp.load(tmp_path / "fit.nc").yearly(count_model="poisson")
    assert mean_matches(years.rate, events / (table["depth"].count() / 365.25))
    assert mean_matches(reopened.rate, events / (table["depth"].count() / 365.25))


def test_a_series_that_ends_in_the_middle_of_a_year_counts_that_part():
    table = gauge("D", end="1962-03-31")
    years, events = rate_over(bp.Data(table["depth"], period=table["date"]), 2)
    assert mean_matches(years.rate, events / (2 + 90 / 365))


@pytest.mark.parametrize("size", [39, 40])
def test_a_series_takes_an_exposure_for_the_observed_years_or_for_all(size):
    table = gauge("MS")
    table = table[table["date"].dt.year != 1970]
    data = bp.Data(table["depth"], period=table["date"])
    years, events = rate_over(data, 1, exposure=np.full(size, 500), next_exposure=1000)
    assert mean_matches(years.rate, 2 * events / 39)


@pytest.mark.parametrize("rate", [0.5, 3, 10, 45, 330, 355])
def test_poisson_listings_are_not_taken_for_series(rate):
    rng, size = np.random.default_rng(1), 150
    taken = 0
    for _ in range(size):
        years = np.repeat(np.arange(2000, 2012), rng.poisson(rate, 12))
        taken += years.size > 0 and series_of(bp.Data(np.ones(years.size), period=years)) is not None
    assert taken <= stats.binom.isf(1e-4, size, 1e-3)


def test_a_listing_may_have_an_empty_year_and_warns_if_that_is_no_chance():
    def listing(counts):
        years = np.repeat(2000 + np.arange(len(counts)), counts)
        return bp.Data(np.random.default_rng(1).exponential(1, years.size), period=years)

    years, events = rate_over(listing([9, 12, 0, 7, 11, 10]), 0.1)
    assert mean_matches(years.rate, events / 6)
    with pytest.warns(bp.BayesParetoWarning, match="no rows for 1 year.*years=5"):
        years, events = rate_over(listing([90, 120, 0, 70, 110, 100]), 0.1)
    assert mean_matches(years.rate, events / 6)


def test_a_count_of_rows_warns_where_capped_losses_were_left_out(tmp_path):
    loss = np.random.default_rng(1).exponential(size=2000)
    limit = np.tile([0.5, np.inf], 1000)
    data = bp.Data(np.minimum(loss, limit), event=loss < limit, period=np.repeat(np.arange(2000, 2010), 200))
    tail = bp.fit(data.above(1), "exponential", seed=1)
    tail.save(tmp_path / "tail.nc")
    for post in (tail, bp.load(tmp_path / "tail.nc")):
        for span in ({}, {"years": 10}):
            with pytest.warns(bp.BayesParetoWarning, match="censored below the threshold"):
                post.yearly(**span)
    remedied = bp.fit(data, "exponential", seed=1).truncate(1).yearly()
    seen = np.count_nonzero(data.exact & (data.lower > 1))  # about half of the losses over 1
    assert remedied.rate.mean == pytest.approx(200 / np.e, rel=4 / np.sqrt(seen))
    for quiet in (remedied, bp.fit(data.above(0.25), "exponential", seed=1).yearly()):
        assert "uncounted-rows" not in [notice.code for notice in quiet.notices]
