"""Flags that were once dropped give the right numbers, or an error that names them."""

import numpy as np
import pandas as pd
import pytest

import bayespareto as bp

QUICK = ["--family", "weibull", "--draws", 500]
FANS = ["example:generator_fans", *QUICK]
FLUID = ["example:insulating_fluid", "--formula", "log(kilovolts)"]


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def answers(run, *options):
    return run("report", *options, "-o", "r.csv", "--json").json()["answers"]


def test_causes_keep_the_failures_to_come(run):
    asked = [*QUICK, "--horizon", 2000, "--until", 20000]
    by_cause = answers(run, "example:shockabsorber", *asked)
    pooled = answers(run, bp.datasets.path("shockabsorber"), "--value", "km", "--event", "failed", *asked)
    for label in ("failures(2000)", "failures until 20000"):
        assert by_cause[label] == pooled[label]
    assert any(label.startswith("incidence") for label in by_cause)


def test_causes_keep_the_year(run):
    rng = np.random.default_rng(1)
    claims = {
        "loss": rng.exponential(100, 90),
        "peril": ["fire", "water"] * 45,
        "year": np.arange(90) % 6 + 2010,
    }
    pd.DataFrame(claims).to_csv("claims.csv", index=False)
    asked = [
        "claims.csv",
        "--value",
        "loss",
        *QUICK,
        "--period",
        "year",
        "--layer",
        "100,50",
        "--reinstatements",
        0,
    ]
    label = "yearly mean of layer(100, 50)"
    by_cause = answers(run, *asked, "--cause", "peril")
    assert by_cause[label] == answers(run, *asked)[label]
    assert by_cause[label]["upper"] <= 50  # with no reinstatement, a year pays one limit at most
    assert by_cause["rate"]["lower"] < 15 < by_cause["rate"]["upper"]


def test_until_implies_the_cover_of_a_chart(run):
    """Of each shipment, the expected numbers come back: shape 1.5, for 4 months of cover."""
    months = pd.period_range("2024-01", periods=13, freq="M").astype(str)
    returns = np.round(np.diff(-1e4 * np.exp(-((np.arange(5) / 20) ** 1.5)))).astype(int).tolist()
    rows = [[month, 10_000, *([""] * i + returns + [""] * 12)[:12]] for i, month in enumerate(months[:-1])]
    pd.DataFrame(rows, columns=["month", "shipped", *months[1:]]).to_csv("chart.csv", index=False)
    chart = ["chart.csv", "--layout", "nevada", "--resolution", 1]
    found = run("estimate", *chart, "--family", "weibull", "--cover", 4, "--json").json()
    assert found["params"] == pytest.approx({"shape": 1.5, "scale": 20}, rel=0.01)
    implied = answers(run, *chart, *QUICK, "--until", 4)
    assert implied == answers(run, *chart, *QUICK, "--until", 4, "--cover", 4)
    assert implied["quantile(0.1)"]["lower"] < 20 * 0.10536 ** (1 / 1.5) < implied["quantile(0.1)"]["upper"]
    assert "returns stop" in run("report", *chart, *QUICK, "--until", 4, "--cover", "inf", "-o", "r.csv").err
    assert "no returns are to come" in run("report", *chart, *QUICK, "--until", 1, "-o", "r.csv").out


def test_prob_brings_intervals_to_an_estimate_that_has_none(run, monkeypatch):
    monkeypatch.setitem(bp.Estimate.interval.__kwdefaults__, "replicates", 50)
    options = ["estimate", "example:wages", "--family", "exponential", "--method", "moments", "--json"]
    assert "lower" not in run(*options).json()["parameters"]["scale"]
    row = run(*options, "--prob", 0.8, "--seed", 3).json()["parameters"]["scale"]
    found = bp.estimate(bp.datasets.load("wages"), "exponential", method="moments")
    assert (row["lower"], row["upper"]) == found.interval("scale", 0.8, seed=3)


def test_a_report_goes_to_each_output(run, tmp_path):
    assert run("report", *FANS, "-o", "a.md", "-o", "b.csv").code == 0
    assert {path.name for path in tmp_path.iterdir()} == {"a.md", "b.csv"}


def test_a_later_option_replaces_an_earlier_one_with_a_warning(run):
    outcome = run("fit", *FANS, "--prob", 0.8, "--prob", 0.9, "--json")
    assert outcome.json()["prob"] == 0.9
    assert "0.9 replaces 0.8" in outcome.err
    assert run("fit", *FANS, "--prob", 0.9, "--prob", 0.9).err == ""


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["fit", *FANS, "--family", "lomax"], "--family is given as weibull and as lomax"),
        (["fit", *FLUID, *QUICK, "--setting", "kilovolts=30"], "no quantity is asked"),
        (["fit", *FLUID, *QUICK, "--quantile", 0.1], "such as --setting kilovolts="),
        (
            ["report", *FLUID, "--family", "weibull,exponential", "--setting", "kilovolt=30"],
            'mean "kilovolts"',
        ),
        (["report", *FLUID, *QUICK, "--setting", "kilovolts=30", "--setting", "lot=a"], '"lot" in --setting'),
        (["report", "example:wages", *QUICK, "--horizon", 3, "--until", 9], "--horizon and --until cannot"),
        (["report", "example:portpirie", "--family", "gev", "--yearly-limit", 3], "--yearly-limit cannot"),
        (["estimate", *FANS[:3], "--optimizer", "gradient", "--max-iterations", 1, "--prob", 0.8], "--prob"),
    ],
)
def test_a_flag_with_no_use_is_refused(run, tmp_path, arguments, message):
    outcome = run(*arguments)
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err
    assert not list(tmp_path.iterdir())


def test_an_average_takes_an_alternative_prior_for_one_candidate(run):
    prior = "firm:weibull.shape=Gamma(alpha=20, beta=10)"
    record = run(
        "sensitivity", "example:generator_fans", "--draws", 200, "--alternative", prior, "--json"
    ).json()
    assert record["priors"]["firm"]["weibull"]["shape"] == "Gamma(alpha=20, beta=10)"
