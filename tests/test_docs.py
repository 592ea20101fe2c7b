"""The examples in the README and the docs run, and their links lead somewhere."""

import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayespareto as bp
from bayespareto.cli.main import main
from bayespareto.families import registry

ROOT = Path(__file__).parent.parent
PAGES = {path.name: path for path in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))}


def blocks(name, language):
    return re.findall(rf"```{language}\n(.*?)```", PAGES[name].read_text(encoding="utf-8"), re.DOTALL)


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(registry, "_families", dict(registry._families))

    def page(name):
        names = {"__name__": "example"}
        exec("\n".join(blocks(name, "python")), names)
        return names

    return page


@pytest.mark.parametrize("name", [name for name in PAGES if blocks(name, "python")])
def test_the_python_examples_run_without_a_warning(run, name):
    assert run(name)["bp"] is bp


def test_the_readme_shows_real_output(run, capsys):
    run("README.md")
    assert re.sub(r"[-\d.,\s]+", " ", capsys.readouterr().out) == re.sub(
        r"[-\d.,\s]+", " ", blocks("README.md", "text")[0]
    )


def test_the_registered_family_is_scipys_frechet(run):
    import pymc as pm

    names, right = run("new-family.md"), stats.invweibull(2, scale=5)
    d = bp.distribution("frechet", alpha=2, scale=5)
    np.testing.assert_allclose(
        [d.quantile(0.9), d.mean(), d.tail_index(), d.var()],
        [right.ppf(0.9), right.mean(), 2, np.inf],
        rtol=1e-7,
    )
    assert pm.logp(names["FrechetRV"].dist(2, 5), 4).eval(mode="FAST_COMPILE") == pytest.approx(
        right.logpdf(4)
    )
    assert abs(names["post"]["alpha"].mean - 2) < 4 * names["post"]["alpha"].sd
    assert bp.compare(names["data"], ["frechet", "lomax"], seed=1).best == "frechet"


COMMANDS = [
    shlex.split(line, comments=True)[1:]
    for name in PAGES
    for block in blocks(name, "console")
    for line in block.splitlines()
    # The studies' own specs take long, and a cluster has tests of its own.
    if line.startswith(("bayespareto ", "scripts/run ")) and not re.search("studies/|--scheduler", line)
]


@pytest.fixture
def users_files(tmp_path, monkeypatch):
    """Files like those that the examples name."""
    monkeypatch.chdir(tmp_path)
    claims = bp.distribution("gpd", xi=0.3, scale=20_000).rvs(200, seed=1).round()
    pd.DataFrame({"paid": claims, "year": 2015 + np.arange(200) % 10}).to_excel("claims.xlsx", index=False)
    fleet = {
        "installed": ["2021-03-14", "2021-06-01"],
        "removed": ["2022-11-02", None],
        "mode": ["surge", None],
    }
    pd.DataFrame(fleet).to_excel("fleet.xlsx", index=False)
    Path("spec.toml").write_text(blocks("studies.md", "toml")[0].replace("= 500", "= 2"), encoding="utf-8")


@pytest.mark.slow
@pytest.mark.parametrize("arguments", COMMANDS, ids=" ".join)
def test_the_command_examples_run(arguments, users_files, capsys):
    assert main(arguments) == 0
    said = capsys.readouterr()
    assert said.out
    assert said.err == "" or "--setting" in arguments  # that example extrapolates, to show the warning


@pytest.mark.parametrize("name", PAGES)
def test_links_lead_somewhere(name):
    targets = re.findall(r"\]\(([^)#]+)[^)]*\)", PAGES[name].read_text(encoding="utf-8"))
    assert [target for target in targets if not (PAGES[name].parent / target).exists()] == []


def test_the_families_page_has_every_formula():
    text = PAGES["families.md"].read_text(encoding="utf-8")
    assert [family.name for family in registry.all_families() if family.formula not in text] == []
