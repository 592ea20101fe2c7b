import re
import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy import stats

import bayespareto as bp
from bayespareto.checking.goodness import LEVEL
from bayespareto.posterior.posterior import fit_of
from studies import check_power as designs

DATA = Path(__file__).parent.parent / "support" / "data"
LIFE = stats.weibull_min(1.5, scale=10)


def at_the_truth(data):
    """A posterior whose prior pins it to LIFE."""
    prior = {"scale": f"LogNormal(mu={np.log(10)}, sigma=1e-7)"}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bp.BayesParetoWarning)
        return bp.fit(data, "weibull", fixed={"shape": 1.5}, prior=prior, draws=100, seed=1)


def cells_of(post):
    return bp.predictive_check(post, replicates=1).cells


@given(st.integers(0, 2**32 - 1), st.booleans(), st.booleans())
def test_the_expected_failures_are_the_hazard_summed_over_the_time_at_risk(seed, is_late, is_cut):
    rng = np.random.default_rng(seed)
    entries = rng.uniform(0, 6, 80) * is_late
    tops = rng.uniform(12, 30, 80) if is_cut else np.full(80, np.inf)
    lives = LIFE.isf(rng.uniform(LIFE.sf(tops), LIFE.sf(entries)))
    ends, counts = np.minimum(lives, entries + rng.uniform(1, 11, 80)), rng.integers(1, 4, 80)
    data = bp.Data(ends, event=lives == ends, truncated_below=entries, truncated_above=tops, count=counts)

    def hazard(ages):
        return -np.log(LIFE.sf(np.clip(ages, entries, ends)) - LIFE.sf(tops))

    for cell in cells_of(at_the_truth(data)).itertuples():
        assert cell.seen == counts[(lives == ends) & (cell.lower < lives) & (lives <= cell.upper)].sum()
        assert cell.expected == pytest.approx(counts @ (hazard(cell.upper) - hazard(cell.lower)), rel=1e-5)


def test_with_nothing_to_fit_the_statistic_is_the_likelihood_ratio_of_the_inspections():
    visits, failed = np.array([0, 3, 6, 9, 13]), np.array([25, 48, 30, 52, 45])
    data = bp.Data(lower=visits, upper=[*visits[1:], np.inf], count=failed)
    shares = -np.diff([*LIFE.sf(visits), 0])
    deviance = stats.power_divergence(failed, 200 * shares, lambda_="log-likelihood").statistic
    test = fit_of(at_the_truth(data)).goodness.tests[0]
    at_risk = failed[::-1].cumsum()[::-1]
    multipliers = np.log1p(-failed[:4] / at_risk[:4]) / np.diff(LIFE.logsf(visits))
    assert test.seen[0] == pytest.approx(failed[:4])
    assert (test.seen / test.expected)[0] == pytest.approx(multipliers, rel=1e-4)
    assert test.degrees_of_freedom == pytest.approx(4)
    assert test.statistic * (1 + 4 / (6 * 155)) == pytest.approx(deviance, rel=1e-4)  # Williams' correction


def test_a_fitted_rate_takes_one_degree_of_freedom():
    data = bp.Data(np.random.default_rng(1).exponential(5, 2000))
    test = fit_of(bp.fit(data, "exponential", seed=1)).goodness.tests[0]
    error = np.sqrt(2 / 4000) / 0.15  # that of the posterior's variance, over the least that it is divided by
    assert test.degrees_of_freedom == pytest.approx(test.seen.size - 1, abs=4 * error)


def test_the_factor_that_it_would_notice_is_noticed_about_four_times_in_five():
    factor = fit_of(at_the_truth(bp.Data(LIFE.rvs(200, random_state=1)))).goodness.detectable
    start, end = -LIFE.logsf(LIFE.ppf([1 / 8, 1 / 2]))

    def noticed(seed):
        unit = np.random.default_rng(seed).exponential(size=200)
        hazard = unit - np.clip(unit - start, 0, factor * (end - start)) * (1 - 1 / factor)
        return bool(fit_of(at_the_truth(bp.Data(LIFE.isf(np.exp(-hazard))))).goodness.rejecting)

    assert np.mean([noticed(seed) for seed in range(50)]) > 0.8 - 4 * np.sqrt(0.8 * 0.2 / 50)


def colon():
    return bp.read(DATA / "colon.csv", value="years", event="died")


def months(name):
    return lambda: bp.read(DATA / name, value="months", event="failed")


@pytest.mark.parametrize(
    ("read", "family", "formula", "statistic"),
    [
        (months("weak_then_wear.csv"), "weibull", None, "failures by age"),
        (months("weak_then_wear.csv"), None, None, "failures by age"),
        (months("crossing_arms.csv"), "weibull", "arm", "failures by group (arm)"),
        (months("crossing_arms.csv"), None, "arm", "failures by group (arm)"),
        (colon, "exponential", "arm", "failures by age"),
        (colon, None, "arm", "failures by group (arm)"),
    ],
)
def test_a_wrong_fit_warns_and_the_report_says_so_beside_its_answers(
    read, family, formula, statistic, tmp_path
):
    with pytest.warns(bp.BayesParetoWarning, match="failed and the fit expects") as heard:
        post = bp.fit(read(), family, formula=formula, seed=1)
    assert [warning.message.code for warning in heard] == ["poor-fit"]
    assert statistic in bp.predictive_check(post, replicates=5).missed
    first_screen, _, rest = (
        bp.report(post, tmp_path / "r.md", quantile=0.1).read_text("utf-8").partition("\n## ")
    )
    assert first_screen.count("does not fit the data") == 1
    assert "The fit is poor" in rest
    assert "agree with" not in rest


def test_the_warning_counts_the_failures_in_the_band_that_it_names():
    data = months("weak_then_wear.csv")()
    with pytest.warns(bp.BayesParetoWarning) as heard:
        post = bp.fit(data, "weibull", seed=1)
    found = re.search(
        r"past ([\d.]+) months, (\d+) failed and the fit expects ([\d.]+);", str(heard[0].message)
    )
    age, seen, expected = map(float, found.groups())
    hazards = post.cumulative_hazard(data.lower[data.lower > age]) - post.cumulative_hazard([age])
    assert seen == np.count_nonzero(data.exact & (data.lower > age))
    assert expected == pytest.approx(np.sum(hazards.mean), abs=0.1)  # it is printed to one decimal


@pytest.mark.parametrize(
    ("name", "words"), [("bladder_cancer", "wrong by a factor of"), ("generator_fans", "little or no power")]
)
def test_a_fit_is_called_good_only_as_far_as_the_check_could_see(name, words, tmp_path):
    post = bp.fit(bp.datasets.load(name), "power_lomax", seed=1)
    assert words in bp.report(post, tmp_path / "r.md").read_text(encoding="utf-8")


def of_counts(law, units):
    edges = LIFE.ppf(np.linspace(0, 1, 41))
    return bp.Data(lower=edges[:-1], upper=edges[1:], count=np.round(units * np.diff(law.cdf(edges))))


def test_a_misfit_must_be_large_as_well_as_real():
    """With ten million units, a gamma-mixed Weibull is surely no Weibull."""

    def mixed(variance):
        return of_counts(stats.burr12(1.5, 1 / variance, scale=10 * variance ** (-1 / 1.5)), 10**7)

    slight, frail = mixed(0.02), mixed(0.5)
    found = bp.estimate(slight, "weibull").distribution
    expected = slight.n * np.diff(found.cdf([0, *slight.upper]))
    assert stats.chisquare(slight.count, expected, ddof=2).pvalue < 1e-10
    assert not bp.fit(slight, "weibull", seed=1).notices
    with pytest.warns(bp.BayesParetoWarning, match="does not fit"):
        bp.fit(frail, "weibull", seed=1)


def test_a_sample_of_a_large_fleet_keeps_its_counts():
    rng = np.random.default_rng(1)
    lives, ends = LIFE.rvs(200_000, random_state=rng), rng.exponential(0.3, 200_000)
    data = designs.censored(lives, ends)
    found = fit_of(at_the_truth(data)).goodness
    cells, hazards = found.cells(), -LIFE.logsf(data.lower)
    for cell in cells.itertuples():
        parts = np.diff(np.clip(-LIFE.logsf([[cell.lower], [cell.upper]]), 0, hazards), axis=0)[0]
        error = np.sqrt(hazards.sum() * np.sum(parts**2 / hazards) / 16_000)
        assert abs(cell.expected - parts.sum()) < 4 * error
    assert cells["seen"].sum() == data.exact.sum()


def test_the_check_survives_a_file_and_a_prior_has_none(tmp_path):
    post = bp.fit(bp.datasets.load("bladder_cancer"), "power_lomax", seed=1)
    post.save(tmp_path / "fit.nc")
    assert cells_of(bp.load(tmp_path / "fit.nc")).equals(cells_of(post))
    with pytest.raises(bp.InputError, match="check of the prior"):
        bp.plot.check(bp.predictive_check(post, "prior", replicates=2))


def test_the_picture_has_each_group_and_refuses_an_unknown_one():
    post = bp.fit(designs.weibull_arms(np.random.default_rng(1)), "weibull", formula="arm", seed=1)
    dots = bp.plot.check(post, by="arm").lines
    assert sum(line.get_ydata().sum() for line in dots) == post.data.exact.sum()
    assert [line.get_label() for line in dots] == ["seen, arm=a", "seen, arm=b"]
    with pytest.raises(bp.InputError, match='It has "arm"'):
        bp.plot.check(post, by="age")


@pytest.mark.slow
@pytest.mark.parametrize("name", ["complete, 30 rows", "seven inspections", "late entry", "two arms"])
def test_false_alarms_are_as_rare_as_the_level_says(name):
    share = np.mean([designs.is_rejected(name, seed) for seed in range(100)])
    assert share < LEVEL + 4 * np.sqrt(LEVEL * (1 - LEVEL) / 100)


@pytest.mark.parametrize("name", list(designs.WRONG)[:4])
def test_the_four_wrong_fits_are_caught(name):
    share = np.mean([designs.is_rejected(name, seed) for seed in range(12)])
    assert share > 0.9 - 4 * np.sqrt(0.9 * 0.1 / 12)
