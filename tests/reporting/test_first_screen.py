"""What a reader meets first: the answers of their own field, and the cautions that matter."""

import json
import re
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayespareto as bp
from bayespareto.cli.main import main
from bayespareto.reporting import answers, digits, page

load = bp.datasets.load
pytestmark = pytest.mark.filterwarnings("ignore::bayespareto.BayesParetoWarning")


@pytest.fixture
def written(tmp_path):
    def write(source, suffix="md", **options):
        text = bp.report(source, tmp_path / f"r.{suffix}", **options).read_text(encoding="utf-8")
        return json.loads(text) if suffix == "json" else text

    return write


def fit(name, family, **options):
    return bp.fit(load(name) if isinstance(name, str) else name, family, draws=1000, seed=1, **options)


@pytest.mark.parametrize(
    ("name", "family", "options", "said", "unsaid"),
    [
        (
            "generator_fans",
            "weibull",
            {},
            ["B10 life", "Reliability at", "Failures in the next"],
            ["at risk"],
        ),
        (
            "bmt",
            "cure(weibull)",
            {},
            ["137 patients", "Median survival", "Share cured"],
            ["B10", "units still"],
        ),
        ("secura", "lomax", {}, ["Value at risk", "TVaR", "Yearly cost", "million EUR"], ["surviv", "B10"]),
        ("portpirie", "gev", {}, ["Extreme value", "out of 100"], ["surviv", "B10", "loss"]),
        (
            np.geomspace(1, 9, 30),
            "lognormal",
            {},
            ["99% quantile", "Chance of exceeding"],
            ["surviv", "B10", "loss"],
        ),
        ("generator_fans", "weibull", {"kind": "losses"}, ["Value at risk"], ["B10"]),
    ],
)
def test_each_field_gets_its_own_words_and_soon_its_table(written, name, family, options, said, unsaid):
    text = written(fit(name, family), **options)
    first_screen = text.partition("\n## ")[0]
    assert [words for words in said if words not in first_screen] == []
    assert [words for words in unsaid if words in first_screen] == []
    assert len(text.partition("|")[0].split()) < 150


def test_with_no_family_the_answers_are_the_averages_and_the_released_keys_keep_their_meaning(written):
    data = load("generator_fans")
    record, average, ranked = written(data, "json"), bp.fit(data, seed=0), bp.compare(data, seed=0)
    b10 = record["answers"]["quantile(0.1)"]
    assert (b10["lower"], b10["upper"]) == pytest.approx(average.quantile(0.1).interval())
    assert record["quantities"]["quantile(0.1)"]["hpd_lower"] == average.quantile(0.1).hpd()[0]
    assert record["family"] == ranked.best
    assert list(record["parameters"]) == list(ranked.posteriors[ranked.best].parameters)
    assert isinstance(record["notices"], list)


def test_causes_show_the_system_and_each_part(written):
    data = load("shockabsorber")
    system = bp.earliest({cause: fit(data.for_cause(cause), "weibull") for cause in data.causes})
    found = written(system, "json")["answers"]
    assert found["quantile(0.1)"]["median"] == system.quantile(0.1).median
    # The system holds a sample of each cause's draws.
    below = system.parts["mode2"].quantile(0.1) < found["quantile(0.1) of mode2"]["median"]
    assert abs(below.mean - 0.5) < 4 * 0.5 / np.sqrt(system.diagnostics.ess)
    of_averages = written(data, "json")["answers"]
    shares = [of_averages[f"incidence({cause})"]["median"] for cause in data.causes]
    assert sum(shares) == pytest.approx(1, abs=0.01)


def test_a_year_a_total_and_thresholds_have_reports(written):
    year = fit(load("rain").above(30), "gpd").yearly(years=48)
    assert written(year, "json")["answers"]["return_level(100)"]["median"] == year.return_level(100).median
    total = fit("secura", "pareto").yearly().total((5e6, 5e6))
    assert total.mean().mean in [answer["estimate"] for answer in written(total, "json")["answers"].values()]
    assert "threshold" in written(bp.thresholds(load("secura"), draws=300, seed=1))


def test_rows_say_what_is_beyond_the_data_and_what_has_one_bound(written):
    text = written(fit("generator_fans", "lomax"), quantile=[0.1, 0.99])
    near, far = (re.search(rf"\| B{percent} life.*", text)[0] for percent in (10, 99))
    assert "†" not in near
    assert re.search("†.*at least [\\d,]+ hours.*no upper bound", far)


def test_each_caution_comes_once_and_a_sound_fit_has_none(written):
    text = written(fit("secura", "lomax"))
    assert text.count("The last year has 7 events") == 1
    x = bp.distribution("lomax", alpha=1.4, scale=1).ppf((np.arange(600) + 0.5) / 600)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert "Caution" not in written(fit(x, "lomax"))


def test_a_part_that_fails_leaves_a_note(written, monkeypatch, left_out):
    monkeypatch.setattr(answers, "sensitivity", lambda *_, **__: 1 / 0)
    monkeypatch.setattr(page, "_svg", lambda picture: 1 / 0)
    text = written(fit("generator_fans", "weibull"), "html")
    assert "The trial of other priors is left out. It failed with ZeroDivisionError" in text
    assert re.search("The picture .*Probability paper.* is left out", text)
    assert "B10 life" in text
    assert "To make this report again" in text
    errors = left_out()
    assert len(errors) == text.count("is left out")
    assert all("ZeroDivisionError" in error for error in errors)


def test_an_unknown_field_is_refused(written):
    with pytest.raises(ValueError, match="losses"):
        written(fit("wages", "pareto"), kind="loses")


@pytest.mark.parametrize(
    ("value", "error", "unit", "text"),
    [
        (6_234_567, 2e5, "EUR", "6.2 million EUR"),
        (2824.3, 190, "hours", "2,800 hours"),
        (2.5e6, 1e5, "million DKK", "2,500,000 million DKK"),
    ],
)
def test_an_amount_has_its_unit(value, error, unit, text):
    assert digits.amount(value, error, unit) == text


def test_with_no_failure_only_a_lower_bound_is_put_down_to_the_data(written):
    post = fit(bp.Data([200, 300, 500], event=[0, 0, 0], name="hours"), "weibull")
    b10 = written(post, "json")["answers"]["quantile(0.1)"]
    assert b10["one_sided"] == {"side": "at least", "bound": pytest.approx(post.quantile(0.1).quantile(0.05))}
    assert "cannot bound" not in str(post.quantile(0.01))


def test_a_share_that_is_surely_never_reached_is_said_to_be_infinite(written):
    assert re.search(r"B10 life.*infinite.*with probability", written(load("lfp1370")))


def test_laws_and_tables_have_plain_reports(written):
    post, law = fit("generator_fans", "weibull"), bp.distribution("exponential", scale=2)
    assert written(law, "json")["table"]["mean"]["value"] == 2
    assert written(law.yearly(rate=3).total().predictive, "json")["table"]["mean"]["value"] == pytest.approx(
        6
    )
    assert "expected" in written(post.forecast(3, step=100))
    assert "Bayes" in written(bp.side_by_side({"Bayes": post}), "html")


def row(text, words):
    return [cell.strip() for cell in re.search(rf"\| {words}.*", text)[0].split("|")[1:-1]]


def test_a_cost_is_the_expected_loss_with_its_interval(written):
    losses = bp.distribution("exponential", scale=2).rvs(12, seed=1)
    prior = {"scale": "InverseGamma(alpha=3, beta=6)"}
    post = fit(bp.Data(losses, measure="losses"), "exponential", prior=prior)
    found = written(post, "json", layer=(12, 5), years=3)["answers"]
    scale = stats.invgamma(15, scale=6 + losses.sum())
    each = scale.expect(lambda s: s * (np.exp(-12 / s) - np.exp(-17 / s)))
    yearly = post.yearly(years=3).total((12, 5)).mean()
    for label, right, draws in (
        ("layer(12, 5)", each, post.layer(12, 5)),
        ("yearly mean of layer(12, 5)", each * 12.5 / 3, yearly),
    ):
        assert abs(found[label]["estimate"] - right) < 4 * draws.mcse < right - found[label]["median"]
        assert found[label]["one_sided"] is None
    _, estimate, interval = row(written(post, layer=(12, 5), years=3), "Yearly cost")
    assert float(estimate) == pytest.approx(yearly.mean, rel=0.05)
    assert " to " in interval


def test_a_remote_layer_has_a_price_though_most_draws_never_reach_it(written):
    post = fit("secura", "gpd")
    _, estimate, interval = row(written(post, layer=(1e7, 1e7)), "Yearly cost")
    price = post.yearly().total((1e7, 1e7)).mean().mean
    assert float(re.sub(r"\D", "", estimate)) == pytest.approx(price, rel=0.05)
    assert interval.startswith("0 to ")


def test_a_cost_with_no_expected_value_says_that_it_is_the_median(written):
    post = fit(load("danish_fire").above(20), "gpd")
    assert post.truncate(20).mean().prob_infinite > 0
    assert "median" not in row(written(post, years=11, layer=(20, 100)), "Yearly cost")[0]
    words, estimate, _ = row(written(post, years=11, layer=(20, np.inf)), "Yearly cost")
    assert "posterior median, as it is infinite with probability" in words
    assert "∞" not in estimate


def test_a_bound_is_on_the_side_that_the_reader_needs(written):
    post = fit("bearingcage", "weibull")
    words, estimate, basis = row(written(post, at=8000), "Reliability at 8,000")
    assert estimate.startswith("at least")
    assert "the data alone say only at most 97%" in words
    assert "rests on the prior" in basis
    found = written(post, "json", at=8000, quantile=0.99)["answers"]
    assert found["sf(8000)"]["one_sided"] == {"side": "at least", "bound": post.sf(8000).quantile(1 - 0.95)}
    assert found["quantile(0.99)"]["one_sided"]["side"] == "at least"
    as_losses = written(post, "json", quantile=0.99, kind="losses")["answers"]["quantile(0.99)"]
    assert as_losses["one_sided"] == {"side": "at most", "bound": post.quantile(0.99).quantile(0.95)}
    assert as_losses["one_sided_from_data"] == found["quantile(0.99)"]["one_sided"]


def test_with_no_failure_reliability_has_a_lower_bound(written):
    post = fit(bp.Data([1000] * 6, event=[0] * 6, name="hours"), "weibull", fixed={"shape": 2})
    bound = written(post, "json", at=1000, prob=0.9)["answers"]["sf(1000)"]["one_sided"]
    assert bound == {"side": "at least", "bound": pytest.approx(post.sf(1000).quantile(0.1))}


def maxima(dates, **columns):
    levels = stats.gumbel_r(10, 1).rvs(len(dates), random_state=np.random.default_rng(1))
    return pd.DataFrame({"date": dates, "level": levels, **columns})


@pytest.mark.parametrize(
    ("frequency", "end", "a_year"),
    [
        ("YS", "2019", 1),
        ("10YS", "2390", 0.1),
        ("MS", "2019-04", 12),
        ("MS", "1992-12", 12),
        ("D", "1992-03", 365),
    ],
)
def test_a_gev_gives_the_return_level_of_a_year_whatever_its_rows(tmp_path, frequency, end, a_year):
    table = maxima(pd.date_range("1990", end, freq=frequency))
    table.to_csv(tmp_path / "levels.csv", index=False)
    flags = "--value level --period date --family gev --return-level 100 --draws 1000 --seed 1 -o"
    main(["report", str(tmp_path / "levels.csv"), *flags.split(), str(tmp_path / "r.json")])
    level = json.loads((tmp_path / "r.json").read_text())["answers"]["return_level(100)"]["median"]
    one_row = fit(bp.Data(table["level"]), "gev").cdf(level).median
    # The two medians may lie a draw apart. Half a day in the year's length matters as little.
    assert 1 - one_row**a_year == pytest.approx(0.01, rel=0.02)


def test_yearly_maxima_of_several_sites_are_one_block_a_year_at_each(written):
    table = maxima(np.repeat(np.arange(1990, 2020), 4), site=list("abcd") * 30)
    post = fit(bp.read(table, value="level", period="date"), "gev", formula={"scale": "site"})
    found = written(post, "json", setting={"site": "b"})["answers"]["return_level(100)"]
    assert found["median"] == pytest.approx(post.quantile(0.99, at={"site": "b"}).median)


@pytest.fixture(scope="module")
def partly_cured():
    rng = np.random.default_rng(1)
    lives = np.where(rng.random(120) < 0.3, np.inf, 100 * rng.weibull(1.5, 120))
    covariates = {"lot": np.repeat(list("abcdef"), 20), "x": rng.normal(size=120), "z": rng.normal(size=120)}
    return bp.Data(np.minimum(lives, 400), event=lives < 400, covariates=covariates, name="hours")


def test_a_cure_is_drawn_at_a_setting_that_no_row_has(written, partly_cured):
    text = written(fit(partly_cured, "cure(weibull)", formula="(1 | lot)"), "html")
    assert "<figcaption>The fit at the covariate values of the answers" in text


def test_candidates_with_different_formulas_each_answer_at_the_setting(written, partly_cured):
    found = bp.compare(partly_cured, ["lognormal"], formula=[None, "x", "x + z"], draws=500, seed=1)
    average = found.average()
    assert "The candidates, and what each says" in written(average)
    table = average.by_model("median", at={"x": 1, "z": 1})
    plain = next(label for label, post in found.posteriors.items() if not post.formula)
    assert table.loc[plain, "median"] == average.candidates[plain].median().median


def test_where_two_medians_may_be_infinite_the_effect_is_on_a_share(written):
    rng = np.random.default_rng(1)
    lives = np.where(rng.random(80) < 0.5, np.inf, 100 * rng.weibull(2, 80))
    data = bp.Data(np.minimum(lives, 400), event=lives < 400, covariates={"arm": ["a", "b"] * 40})
    post = fit(data, "cure(weibull)", formula="arm")
    effect = written(post, "json", quantile=0.5, at=100, setting={"arm": "a"})["answers"]["ratio(arm: b / a)"]
    assert effect["median"] == (post.sf(100, at={"arm": "b"}) / post.sf(100, at={"arm": "a"})).median
