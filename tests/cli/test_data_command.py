import json

import pytest

from bayespareto.cli.main import main

FLEET = """serial,in,out,mode,site
a,14/01/2020,24/01/2020,wear,N
b,01/02/2020,,,S
c,soon,,,S
d,05/01/2020,08/01/2020,surge,N
"""
ROLES = ["--start", "in", "--end", "out", "--as-of", "2020-03-01", "--cause", "mode", "--skip-bad-rows"]


@pytest.fixture
def run(tmp_path, capsys):
    def command(name, text, *options):
        (tmp_path / "file.csv").write_text(text)
        assert main([name, str(tmp_path / "file.csv"), *options]) == 0
        return capsys.readouterr()

    return command


def test_it_shows_roles_kinds_and_what_was_left_out(run):
    shown = " ".join(run("data", FLEET, *ROLES).out.split())
    for fact in (
        "start in",
        "no role serial, site",
        "exact 2",
        "right-censored 1",
        "Line 4 was left out",
        "in days",
    ):
        assert fact in shown
    record = json.loads(run("data", FLEET, *ROLES, "--json").out)
    assert (record["roles"]["end"], record["unused_columns"], record["largest"]) == (
        "out",
        ["serial", "site"],
        29,
    )
    assert (record["data"]["causes"], list(record["data"]["skipped"])) == ({"surge": 1, "wear": 1}, ["4"])


def test_start_names_both_a_column_and_where_an_iteration_starts(run):
    options = ["--family", "exponential", "--optimizer", "newton", "--start", "scale=5", "--json"]
    assert json.loads(run("estimate", FLEET, *ROLES, *options).out)["params"]["scale"] == pytest.approx(21)


def test_amounts_are_typed_as_people_write_them(run):
    text = "loss\n400000\n1000000\n2500000\n7000000\n"
    record = json.loads(run("data", text, "--above", "1,000,000", "--limit", "5m", "--json").out)
    assert (record["n"], record["largest"], record["rows_left_out"]) == (2, 5e6, 2)


def test_a_column_in_the_formula_is_not_taken_for_a_flag(run):
    text = "life,coated\n5,0\n9,0\n7,0\n21,1\n14,1\n30,1\n"
    assert "coated" in run("data", text, "--value", "life").err
    assert (
        run("estimate", text, "--value", "life", "--family", "exponential", "--formula", "coated").err == ""
    )
