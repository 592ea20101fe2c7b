import io
import json
import pickle
import re
from pathlib import Path

import pytest

import bayespareto as bp
from bayespareto.cli.main import main
from bayespareto.exchange.migration import migrated
from bayespareto.notices import SEVERITIES

ROOT = Path(__file__).parent.parent
TEXT = "hours,status\n5,0\n7,1\n9,1\n14,1\n"


def codes(result):
    return [notice.code for notice in result.notices]


def test_the_code_and_the_manual_have_the_same_codes():
    source = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "bayespareto").rglob("*.py"))
    used = set(re.findall(r'\b(?:Notice|warn|with_notice)\(\s*"([a-z-]+)"', source))
    rows = re.findall(
        r"^\| (`.*?) \|", (ROOT / "docs" / "notices.md").read_text(encoding="utf-8"), re.MULTILINE
    )
    documented = dict(re.findall(r"`([a-z-]+)`( \(\*note\*\))?", " ".join(rows)))
    assert used | {"saved-problem", "saved-note"} == SEVERITIES.keys() == documented.keys()
    assert all(bool(mark) == (SEVERITIES[code] == "note") for code, mark in documented.items())


def test_a_warning_carries_its_code_and_the_result_keeps_it(tmp_path):
    with pytest.warns(bp.BayesParetoWarning) as heard:
        post = bp.fit(bp.Data([5, 7, 9], event=[0, 0, 0]), "weibull", seed=1)
    warning = pickle.loads(pickle.dumps(heard[0].message))
    assert post.notices == (bp.Notice(warning.code, str(warning)),)
    assert (warning.code, post.diagnostics.notes) == ("leans-on-prior", (str(warning),))
    post.save(tmp_path / "fit.nc")
    assert bp.load(tmp_path / "fit.nc").notices == post.notices


def test_the_notices_of_data_follow_them_into_every_result(tmp_path):
    with pytest.warns(bp.BayesParetoWarning):
        data = bp.read(io.StringIO(TEXT), value="hours")
    post = bp.fit(data, "exponential", seed=1)
    post.save(tmp_path / "fit.nc")
    others = (
        bp.estimate(data, "exponential"),
        bp.compare(data, ["exponential"], seed=1),
        bp.load(tmp_path / "fit.nc"),
    )
    assert all(codes(result) == ["unused-censoring"] for result in (data, data.above(1), post, *others))


def test_a_sound_result_has_none():
    data = bp.datasets.load("bladder_cancer")
    assert not any(map(codes, (data, bp.fit(data, "weibull", seed=1), bp.estimate(data, "weibull"))))


@pytest.mark.parametrize("command", ["fit", "estimate", "compare", "sensitivity"])
def test_json_has_the_notices_of_the_result_and_of_the_command(command, tmp_path, capsys):
    (tmp_path / "fans.csv").write_text(TEXT + "x,1\n")
    options = ["--value", "hours", "--family", "exponential", "--skip-bad-rows", "--json"]
    assert main([command, str(tmp_path / "fans.csv"), *options]) == 0
    notices = json.loads(capsys.readouterr().out)["notices"]
    assert [notice["code"] for notice in notices] == ["unused-censoring", "skipped-rows"]


def test_the_texts_of_a_version_1_file_get_their_codes():
    problems = ["NUTS diverged 3 times, even with small steps.", "Something else."]
    notes = ["NUTS ran because importance sampling failed its checks. 9 effective draws of 400."]
    old = {
        "formula": None,
        "covariates": {},
        "diagnostics": {"problems": problems, "notes": notes},
        "source": {"notes": ["A note."]},
    }
    new = migrated(old, 1, [])
    assert [code for code, _ in new["notices"]] == ["divergences", "saved-problem", "nuts-fallback"]
    assert new["source"]["notices"] == []
