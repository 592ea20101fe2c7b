"""Counts, rates and warnings follow from the units that a posterior describes."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayespareto as bp
from bayespareto.notices import held_back
from tests.support.carlo import mean_matches, quantile_matches
from tests.support.samples import FOLDER

LAYER = (5000, 10_000)
CLAIMS = pd.read_csv(FOLDER / "claims.csv")
LISTING = pd.read_csv(FOLDER / "indexed_listing.csv")
COUNTS = LISTING.groupby("year").size()
EXPOSURE = {"exposure": 1.04 ** np.arange(15), "next_exposure": 1.04**15}


def codes(result):
    return [notice.code for notice in result.notices]


def holds(draws, right):
    lower, upper = draws.interval()
    return lower < right < upper


def fit(data, family="lomax", **options):
    return bp.fit(data, family, draws=1000, seed=1, **options)


def claims(table=CLAIMS, **roles):
    return bp.read(table, value="loss", period="year", **roles)


@pytest.fixture(scope="module")
def by_region():
    return fit(claims(), formula="region")


# Regressions


def test_a_region_has_the_rate_of_its_own_rows(by_region):
    year = by_region.yearly(at={"region": "s"}, count_model="poisson")
    assert mean_matches(year.rate, ((CLAIMS["region"] == "s").sum() + 0.5) / 6)
    assert holds(year.total(LAYER).mean(), 60_274)
    assert not year.notices
    assert "region=s" in repr(year)


def test_the_year_of_all_rows_is_the_sum_of_the_regions(by_region):
    whole = by_region.yearly(rate=len(CLAIMS) / 6).total(LAYER).mean()
    regions = sum(
        rows / 6 * by_region.layer(*LAYER, at={"region": region})
        for region, rows in CLAIMS["region"].value_counts().items()
    )
    assert mean_matches(whole - regions, 0)
    assert holds(by_region.yearly().total(LAYER).mean(), 82_848)


@pytest.mark.parametrize("formula", ["C(zone)", "(1 | zone)", "is_coast"])
def test_a_factor_that_is_coded_as_a_number_selects_rows_too(formula):
    table = CLAIMS.assign(zone=np.arange(len(CLAIMS)) % 5, is_coast=(CLAIMS["region"] == "s").astype(int))
    with held_back():
        post = bp.fit(claims(table), "lomax", formula=formula, draws=200, seed=1)
    name = "zone" if "zone" in formula else formula
    year = post.yearly(years=6, at={name: 1})
    assert mean_matches(year.rate, ((table[name] == 1).sum() + 0.5) / 6)
    assert "rate-of-all-rows" not in codes(year)
    if "|" in formula:
        new = post.yearly(years=6, at={"zone": None})
        assert mean_matches(new.rate, (len(table) + 0.5) / 6)
        assert "rate-of-all-rows" in codes(new)


@pytest.mark.parametrize("formula", ["region + time", "region + C(time)"])
def test_a_time_selects_no_rows_and_says_so(formula):
    post = fit(claims(CLAIMS.assign(time=CLAIMS["year"])), formula=formula)
    year = post.yearly(years=6, at={"region": "s", "time": 2018})
    assert mean_matches(year.rate, ((CLAIMS["region"] == "s").sum() + 0.5) / 6)
    assert codes(year) == ["rate-of-all-rows"]


def test_a_group_that_joined_late_warns():
    post = fit(claims(CLAIMS.query("region == 'n' or year > 2016")), formula="region")
    with held_back() as notices:
        post.yearly(at={"region": "s"})
    assert "give years=4" in notices[0].text


def test_a_few_rows_stand_for_a_continuous_covariate():
    rng = np.random.default_rng(1)
    x = rng.normal(size=1000)
    post = bp.fit(
        bp.Data(np.exp(x) * rng.exponential(size=x.size), covariates={"x": x}),
        "exponential",
        formula="x",
        draws=400,
        seed=1,
    )
    scales = np.exp(post["Intercept"].values[:, None] + np.outer(post["x"].values, x))
    right = post["x"].weights @ np.mean(scales * (np.exp(-3 / scales) - np.exp(-13 / scales)), axis=1)
    assert mean_matches(post.yearly(rate=1).total((3, 10)).mean(), right, slack=0.01 * right)


def test_a_few_rows_give_the_far_tail_of_many():
    rng = np.random.default_rng(1)
    x = rng.normal(size=3000)
    data = bp.Data(np.exp(x) * rng.pareto(2, x.size), covariates={"x": x})
    post = bp.fit(data, "lomax", formula="x", draws=100, seed=1)
    scales = np.exp(post["Intercept"].values[:, None] + np.outer(post["x"].values, x))
    for level in (1, 30, 1000):
        right = stats.lomax.sf(level, post["alpha"].values[:, None], scale=scales).mean(axis=1)
        ratio = 1 / post.yearly(rate=1).return_period(level).values / right
        assert abs(ratio.mean() - 1) < 0.01 + 4 * ratio.std() / np.sqrt(ratio.size)


def test_a_candidate_with_no_formula_counts_the_rows_that_at_names():
    with held_back():
        average = bp.compare(claims(), ["lomax"], formula=[None, "region"], draws=200, seed=1).average()
    for candidate in average.candidates.values():
        year = candidate.yearly(years=6, at={"region": "s"})
        assert mean_matches(year.rate, ((CLAIMS["region"] == "s").sum() + 0.5) / 6)


# Perils and causes


def test_a_peril_selects_its_losses(tmp_path):
    fires = claims(cause="peril").for_cause("fire")
    assert fires == claims(CLAIMS.query("peril == 'fire'"))
    fit(fires).save(tmp_path / "fires.nc")
    year = bp.load(tmp_path / "fires.nc").yearly()
    assert round(year.rate.median) == 52
    assert holds(year.total(LAYER).mean(), 43_980)
    assert 'losses by "fire" alone' in repr(year)


def test_a_peril_keeps_its_capped_losses_and_names_those_with_none():
    data = bp.Data([5, 50, 7, 9], cause=["fire", "fire", "water", None], limit=20, measure="losses")
    with pytest.warns(bp.BayesParetoWarning, match="no peril, 1 in all"):
        assert data.for_cause("fire").kinds == {"exact": 1, "right-censored": 1}


def test_a_file_that_is_sorted_by_peril_shows_no_clusters():
    fires = claims(CLAIMS.sort_values("peril", kind="stable"), cause="peril").for_cause("fire")
    assert not fit(fires).yearly().notices
    assert not fit(fires.above(500)).yearly().notices


def test_perils_have_no_earliest():
    data = claims(cause="peril")
    with pytest.raises(bp.InputError, match="fit the data whole"):
        bp.earliest({peril: bp.estimate(data.for_cause(peril), "lomax") for peril in data.causes})


def test_rows_that_another_cause_censored_are_not_counted():
    with held_back():
        post = fit(claims(cause="peril", measure="lives").for_cause("fire"))
    for result in (post, bp.earliest({"fire": post})):
        with pytest.raises(bp.InputError, match='measure="losses"'):
            result.yearly()
    assert post.yearly(rate=3).rate.median == 3


# Thresholds that differ


def indexed(table=LISTING, **roles):
    index = table["index"]
    return bp.Data(
        table["incurred"] * index, truncated_below=5e5 * index, limit=table["limit"] * index, **roles
    )


@pytest.fixture(scope="module")
def dated():
    return fit(indexed(period=LISTING["year"]))


def expected_rate(post, years=slice(None)):
    """The posterior mean, in each draw, of the rate over the lowest threshold."""
    thresholds = 5e5 * LISTING.groupby("year")["index"].first().to_numpy()

    def rate(alpha, scale):
        sf = stats.lomax.sf(thresholds, alpha[:, None], scale=scale[:, None])
        return (
            1.04**15
            * (COUNTS.to_numpy()[years].sum() + 0.5)
            * sf[:, -1]
            / (sf[:, years] @ EXPOSURE["exposure"][years])
        )

    return post.derive(rate)


@pytest.mark.parametrize("counts", [None, COUNTS, COUNTS.to_list(), COUNTS.to_dict()])
def test_each_years_count_is_over_that_years_threshold(dated, counts):
    year = dated.yearly(counts, **EXPOSURE)
    ratio = year.rate / expected_rate(dated)
    assert mean_matches(ratio, 1)
    assert quantile_matches(ratio, 0.9, stats.gamma.ppf(0.9, 304.5) / 304.5)
    assert holds(year.total((2e6, 3e6)).mean(), 6.9e6)
    assert not year.notices


def test_counts_of_some_of_the_years_find_their_thresholds(dated):
    year = dated.yearly(COUNTS.to_list()[3:-1], exposure=EXPOSURE["exposure"][3:-1], next_exposure=1.04**15)
    assert mean_matches(year.rate / expected_rate(dated, slice(3, -1)), 1)


@pytest.mark.parametrize("table", [LISTING, LISTING.sample(frac=1, random_state=1)])
def test_with_no_period_the_counts_of_the_rows_find_their_thresholds(table):
    post = fit(indexed(table))
    assert mean_matches(post.yearly(COUNTS.to_list(), **EXPOSURE).rate / expected_rate(post), 1)


def test_a_negative_binomial_allows_for_the_thresholds_too(dated):
    year = dated.yearly(count_model="negative_binomial", **EXPOSURE)
    assert holds(year.rate / expected_rate(dated), 1)


@pytest.mark.parametrize("given", [{"counts": [30, 40, 35]}, {"rate": 35}])
def test_what_cannot_be_matched_warns_and_is_of_all_values(dated, given):
    with pytest.warns(bp.BayesParetoWarning, match="could not be matched"):
        cost = dated.yearly(**given).total((2e6, 3e6)).mean()
    assert cost.values == pytest.approx(dated.truncate(0).yearly(**given).total((2e6, 3e6)).mean().values)


def test_a_year_with_no_rows_warns_that_its_threshold_is_not_known():
    table = LISTING[LISTING["year"] != 2011]
    with held_back():
        assert "unmatched-threshold" in codes(fit(indexed(table, period=table["year"])).yearly(**EXPOSURE))


def test_a_cedants_counts_are_over_its_own_threshold():
    rng = np.random.default_rng(1)
    cedants = rng.choice(["a", "b"], 2000)
    losses = rng.exponential(np.where(cedants == "a", 1, 2))
    thresholds = np.where(cedants == "a", 0.5, 3)
    seen = losses > thresholds
    data = bp.Data(losses[seen], truncated_below=thresholds[seen], covariates={"cedant": cedants[seen]})
    post = fit(data, "exponential", formula="cedant")
    year = post.yearly([40, 45, 42], at={"cedant": "b"})
    right = year.rate * post.truncate(3, at={"cedant": "b"}).layer(4, 2)
    assert year.total((4, 2)).mean().values == pytest.approx(right.values)
    assert mean_matches(year.rate, 127.5 / 3)


# Systems and truncations


def test_a_system_keeps_the_truncation_of_its_causes():
    data = bp.read(FOLDER / "two_modes.csv", value="hours", cause="mode").above(60)
    system = bp.earliest({mode: fit(data.for_cause(mode), "weibull") for mode in data.causes})
    with pytest.warns(bp.BayesParetoWarning, match="before truncation"):
        system.quantile(0.1)
    with pytest.warns(bp.BayesParetoWarning, match="before truncation"):
        system.predict()
    assert holds(system.yearly(rate=5).total().mean(), 573)
    assert mean_matches(system.yearly(years=4).rate, (data.n + 0.5) / 4)


def test_what_is_derived_from_an_average_warns_where_it_looks_beyond_the_data():
    rng = np.random.default_rng(1)
    lives = rng.weibull(1.5, (2, 150))
    first = lives.min(axis=0)
    data = bp.Data(
        np.minimum(first, 0.4), cause=np.where(first < 0.4, np.array(["a", "b"])[lives.argmin(axis=0)], "")
    )
    with held_back():
        parts = {cause: bp.fit(data.for_cause(cause), draws=200, seed=1) for cause in "ab"}
    average = parts["a"]
    for post in (average, next(iter(average.candidates.values())), bp.earliest(parts)):
        for ask in (
            lambda post: post.sf(2),
            lambda post: post.truncate(0.1).sf(2),
            lambda post: post.yearly(rate=5).return_period(2),
            lambda post: post.yearly(rate=5).total((1, 1)),
            lambda post: post.forecast(2),
            lambda post: post.predict(),
            lambda post: post.predict("remaining"),
            lambda post: post.predict("failures", horizon=2),
        ):
            with pytest.warns(bp.BayesParetoWarning, match="The data end at 0.4"):
                ask(post)
        assert post.forecast(1, step=0.05)["expected"][1] > 0
        assert post.truncate(upper=0.4).predict().values.max() <= 0.4
    assert "were it the only cause" in repr(average.forecast(1, step=0.05))


def test_a_truncation_counts_the_rows_inside_it():
    with held_back():
        post = fit(claims())
    for year in (post.truncate(5000).yearly(years=6), post.truncate(5000).yearly(count_model="poisson")):
        assert mean_matches(year.rate, ((CLAIMS["loss"] > 5000).sum() + 0.5) / 6)
        assert holds(year.total(LAYER).mean(), 82_848)


def test_deductibles_that_differ_within_a_year_give_the_cost_of_all_the_losses():
    rng = np.random.default_rng(1)
    losses = rng.pareto(3, 3000)
    deductibles = rng.choice([0.1, 0.3, 0.8], losses.size)
    years = rng.integers(2015, 2020, losses.size)
    seen = losses > deductibles
    year = fit(bp.Data(losses[seen], deductible=deductibles[seen], period=years[seen])).yearly()
    for draws, right in (
        (year.rate, np.count_nonzero(losses > 0.1) / 5),
        (year.total((0.2, 4)).mean(), np.clip(losses - 0.2, 0, 4).sum() / 5),
    ):
        assert abs(draws.median - right) < 4 * draws.sd < right / 4


@pytest.mark.parametrize("threshold", [2e4, 2e5])
def test_a_window_that_the_rows_cannot_count_gets_its_share_of_all_the_events(threshold):
    """Nine losses in ten are capped below the first threshold, and none reaches the second."""
    limits = np.where(np.arange(len(CLAIMS)) % 10, 1e4, 1e6)
    post = fit(bp.Data(CLAIMS["loss"], period=CLAIMS["year"], limit=limits))
    ratio = post.truncate(threshold).yearly().rate / post.sf(threshold)
    assert mean_matches(ratio, (len(CLAIMS) + 0.5) / 6)


def test_a_few_overdispersed_counts_leave_the_rate_a_mean():
    rate = fit(claims()).yearly([80, 130, 95]).rate
    assert rate.median < rate.mean < rate.interval()[1] < 3 * 102
