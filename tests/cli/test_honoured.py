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
    data = bp.datasets.load("shockabsorber")
    system = bp.earliest({c: bp.fit(data.for_cause(c), "weibull", draws=500, seed=0) for c in data.causes})
    coming = system.predict("failures", horizon=2000.0, until=20000.0)
    assert by_cause["failures(2000)"]["estimate"] == pytest.approx(coming.mean)
    assert {"failures until 20000", "incidence(mode1)"} <= by_cause.keys()


def test_with_causes_the_parameters_in_json_are_still_those_of_one_fit_to_all(run):
    by_cause = run("report", "example:shockabsorber", *QUICK, "-o", "r.md", "--json").json()
    together = run("fit", "example:shockabsorber", *QUICK, "--json").json()
    assert by_cause["family"] == "weibull"
    assert by_cause["parameters"]["shape"]["median"] == together["parameters"]["shape"]["median"]
    assert by_cause["causes"].keys() == {"mode1", "mode2"}


@pytest.fixture
def claims():
    """The name of the values does not tell that they are losses."""
    rng = np.random.default_rng(1)
    region = rng.choice(["n", "s"], 360, p=[0.8, 0.2])
    table = pd.DataFrame({
        "x": rng.exponential(np.where(region == "n", 50, 300)),
        "region": region,
        "peril": rng.choice(["fire", "water"], 360),
        "year": np.arange(360) % 6 + 2010,
    })  # fmt: skip
    table.to_csv("claims.csv", index=False)
    return table


CLAIMS = "claims.csv --value x --period year --layer 100,200 --family exponential --draws 500".split()  # noqa: SIM905
COST = "yearly mean of layer(100, 200)"


def is_counted(found, rows):
    """Whether the rate and the yearly cost hold those of some rows."""
    counted = {"rate": len(rows) / 6, COST: np.clip(rows["x"] - 100, 0, 200).sum() / 6}
    return all(found[label]["lower"] < value < found[label]["upper"] for label, value in counted.items())


def test_a_year_is_of_all_the_rows_or_of_those_at_the_setting(run, claims):
    assert is_counted(answers(run, *CLAIMS, "--formula", "region"), claims)
    south = answers(run, *CLAIMS, "--formula", "region", "--setting", "region=s")
    assert is_counted(south, claims[claims["region"] == "s"])


def test_the_perils_of_losses_do_not_compete(run, claims):
    assert answers(run, *CLAIMS, "--cause", "peril") == answers(run, *CLAIMS, "--measure", "losses")
    fires = claims[claims["peril"] == "fire"]
    found = answers(run, *CLAIMS, "--cause", "peril", "--for-cause", "fire")
    assert found["rate"]["lower"] < len(fires) / 6 < found["rate"]["upper"]
    fire = ["claims.csv", "--value", "x", "--cause", "peril", "--for-cause", "fire", *QUICK, "--json"]
    for shown in (["--kind", "losses"], ["--rate", 3, "--yearly-limit", 900]):
        assert run("report", *fire, *shown, "-o", "r.md").json()["n"] == len(fires)
    assert run("fit", *fire, "--layer", "100,200").json()["n"] == len(fires)
    assert run("fit", *fire, "--layer", "100,200", "--measure", "lives").json()["n"] == len(claims)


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
