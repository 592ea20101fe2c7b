import subprocess
import sys

import pytest

import bayespareto as bp
from bayespareto.cli.main import main
from bayespareto.cli.options import by_family

FANS = [bp.datasets.path("generator_fans"), "--value", "hours", "--event", "failed"]


def test_fit_prints_what_the_library_gives(run, tmp_path):
    prior = "Gamma(alpha=2, beta=0.5)"
    options = [
        "--family",
        "Lomax",
        "--prior",
        f"alpha={prior}",
        "--prob",
        0.9,
        "--quantile",
        0.1,
        "--quantity",
        "mean",
    ]
    record = run("fit", *FANS, *options, "--json", "--save", tmp_path / "fit.nc").json()
    post = bp.fit(bp.datasets.load("generator_fans"), "lomax", prior={"alpha": prior}, seed=0)
    assert (record["family"], record["engine"], record["n"]) == ("lomax", "importance", 70)
    assert record["parameters"] == post.summary(0.9).to_dict(orient="index")
    assert record["quantities"]["quantile(0.1)"]["hpd_upper"] == post.quantile(0.1).hpd(0.9)[1]
    assert record["quantities"]["mean"]["mean"] is None
    assert bp.load(tmp_path / "fit.nc").summary().equals(post.summary())
    text = run("fit", "example:generator_fans", *options)
    assert "hpd_lower" in text.out
    assert text.err == ""


def test_estimate_reports_a_limit_in_strict_json(run):
    record = run("estimate", "example:fluid_progressive", "--family", "lomax", "--json").json()
    assert (record["status"], record["limit"], record["params"]["alpha"]) == ("limit", "exponential", None)
    assert record["loglik"] == pytest.approx(-25.6541, abs=1e-4)


def test_options_reach_the_estimate(run):
    record = run(
        "estimate", "example:danish_fire", "--above", 10, "--family", "gpd", "--optimizer", "bfgs", "--json"
    ).json()
    assert record["params"] == pytest.approx({"xi": 0.496986, "scale": 6.97547, "loc": 10}, rel=1e-4)
    assert record["counts"]["iterations"] > 0


def test_a_warning_goes_to_standard_error(run):
    outcome = run(
        "estimate", "example:insulation_breakdown", "--family", "new-pareto", "--method", "moments", "--json"
    )
    assert outcome.json()["loglik"] is None
    assert outcome.err.startswith("Warning: The fitted")


def test_compare_and_sensitivity_run(run):
    record = run(
        "compare",
        "example:wages",
        "--family",
        "pareto,new_pareto",
        "--family",
        "lomax",
        "--fixed",
        "pareto.scale=100",
        "--json",
    ).json()
    assert list(record["families"])[-1] == "lomax"
    other = [
        "--alternative",
        "firm:alpha=Gamma(alpha=20, beta=10)",
        "--alternative",
        "firm:scale=LogNormal(mu=10, sigma=1)",
    ]
    record = run(
        "sensitivity",
        *FANS,
        "--family",
        "lomax",
        *other,
        "--sweep",
        "alpha.sigma=1,2",
        "--at",
        5000,
        "--json",
    ).json()
    assert list(record["priors"]) == ["firm", "alpha.sigma=1", "alpha.sigma=2"]
    assert record["verdicts"]["sf(5000)"] == "settled by the data"
    assert (
        "verdict"
        in run("sensitivity", "example:wages", "--family", "new_pareto", "--prior", "ArnoldPress()").out
    )


def test_families_lists_each_with_its_formula(run):
    assert "power_lomax(alpha, power, scale), or burr" in run("families").out
    assert run("families", "--json").json()["families"]["lomax"]["parameters"] == ["alpha", "scale"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["fit", "missing.csv", "--family", "lomax"], "Cannot open missing.csv"),
        (["fit", "example:fans", "--family", "lomax"], "generator_fans"),
        (["estimate", *FANS], "--family"),
        (["fit", *FANS, "--family", "lomx"], '"lomax"'),
        (["fit", FANS[0], "--value", "huors", "--family", "lomax"], '"hours"'),
        (["fit", FANS[0], "--family", "lomax"], "--value"),
        (["fit", *FANS, "--family", "lomax", "--prior", "Gamma(alpha=2, beta=1)"], "Name the parameter"),
        (["fit", *FANS, "--family", "lomax", "--fixed", "scale=x"], "needs a number"),
        (["fit", *FANS, "--family", "lomax", "--prob", "95"], "between 0 and 1"),
        (["fit", *FANS, "--family", "lomax", "--layer", "5"], "attachment"),
        (["fit", *FANS, "--family", "lomax", "--save", FANS[0]], "is the data file"),
        (["estimate", *FANS, "--family", "lomax", "--method", "moments"], "you can use"),
    ],
)
def test_bad_input_exits_with_2_and_a_remedy(run, arguments, message):
    outcome = run(*arguments)
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err


def test_help_imports_nothing_heavy():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "bayespareto", "--help"], capture_output=True, text=True
    )
    assert "usage: bayespareto" in done.stdout
    assert not any(f" {name}" in done.stderr for name in ("pymc", "arviz", "numpy"))


def test_report_writes_a_page_and_prints_its_findings(run, tmp_path):
    outcome = run(
        "report",
        *FANS,
        "--family",
        "lomax",
        "--quantile",
        "0.1,0.5",
        "--layer",
        "4000xs1000",
        "-o",
        tmp_path / "r.html",
    )
    assert (outcome.code, outcome.err) == (0, "")
    assert "B10 life (10% have failed): " in outcome.out
    assert "layer 4,000 xs 1,000" in (text := (tmp_path / "r.html").read_text())
    assert "bayespareto report" in text


def test_skipped_rows_are_said_and_recorded(run, tmp_path):
    (tmp_path / "x.csv").write_text("hours\n1,5\n-2\n30,25\n7+\n")
    assert "line 3" in run("fit", tmp_path / "x.csv", "--family", "lomax").err
    outcome = run("fit", tmp_path / "x.csv", "--family", "lomax", "--skip-bad-rows", "--json")
    assert (outcome.json()["n"], list(outcome.json()["data"]["skipped"])) == (3, ["3"])
    assert "line 3" in outcome.err


@pytest.mark.parametrize(
    "option", ["--quantile=0,1", "--at=2500,5", "--at=5,000", "--at=1,250", "--layer=50,000"]
)
def test_a_comma_inside_a_number_is_refused(run, option):
    assert run("fit", *FANS, "--family", "lomax", option).code == 2


def test_truncated_data_get_their_quantities_both_ways(run):
    record = run(
        "fit", "example:danish_fire", "--above", 10, "--family", "lomax", "--quantile", 0.5, "--json"
    ).json()
    ground_up, over = (
        record["quantities"][label]["median"] for label in ("quantile(0.5)", "quantile(0.5) above 10")
    )
    assert ground_up < 10 < over


def test_estimate_gives_a_classical_b10(run):
    row = run("estimate", *FANS, "--family", "weibull", "--quantile", 0.1, "--json").json()["parameters"][
        "quantile(0.1)"
    ]
    assert row["lower"] < row["estimate"] == pytest.approx(26296.8 * 0.1053605 ** (1 / 1.05845), rel=1e-4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            ["--family", "lomax", "--formula", "alpha ~ kilovolts", "--formula", "alpha ~ log(kilovolts)"],
            "twice",
        ),
        (["--family", "lomax,weibull", "--prior", "ArnoldPress"], "is for pareto and new_pareto"),
    ],
)
def test_an_option_that_would_be_dropped_is_refused(options, message, capsys):
    assert main(["compare", "example:insulating_fluid", *options]) == 2
    assert message in capsys.readouterr().err


def test_a_familys_own_option_wins_in_any_order():
    given = {"pareto.scale": 1, "scale": 2}
    assert by_family(given, ["pareto", "lomax"], "--fixed") == {"pareto": {"scale": 1}, "lomax": {"scale": 2}}
