"""Every argument of `report` changes the report of every kind of source, or is refused."""

import functools
import inspect
import json
import re

import numpy as np
import pytest
from scipy import stats

import bayespareto as bp
from bayespareto.reporting.answers import Answers

TRIALS = {
    "quantile": 0.37,
    "at": 137,
    "layer": (107, 31),
    "quantities": ["limited_expected_value(137)"],
    "setting": {"kilovolts": 30},
    "prob": 0.6,
    "kind": "patients",
    "years": 7,
    "horizon": 70,
    "until": 9000,
}
DEFAULTS = {
    name: argument.default
    for name, argument in inspect.signature(bp.report).parameters.items()
    if argument.kind is argument.KEYWORD_ONLY
}
LOMAX = bp.distribution("lomax", alpha=3, scale=100)


@functools.cache
def fitted(name="generator_fans", formula=None):
    if name == "complete":
        data = bp.Data(stats.expon.ppf((np.arange(30) + 0.5) / 30, scale=100))
    else:
        data = bp.datasets.load(name)
    return bp.fit(data, "exponential", formula=formula, draws=200, seed=1)


def regression():
    return fitted("insulating_fluid", "log(kilovolts)")


def system_of_regressions():
    return bp.earliest({"a": regression(), "b": regression()}, at={"kilovolts": 34})


def saved(folder):
    fitted().save(folder / "fit.nc")
    return bp.load(folder / "fit.nc")


SOURCES = {
    "posterior": fitted,
    "complete": lambda: fitted("complete"),
    "regression": regression,
    "comparison": lambda: bp.compare({"one": fitted()}),
    "average": lambda: bp.compare({"one": fitted()}).average(),
    "system": lambda: bp.earliest({"a": fitted(), "b": LOMAX}),
    "system of regressions": system_of_regressions,
    "year": lambda: fitted().yearly(rate=3),
    "year at a setting": lambda: regression().yearly(rate=3, at={"kilovolts": 34}),
    "total": lambda: fitted().yearly(rate=3).total((10, 50)),
    "known year": lambda: LOMAX.yearly(rate=3),
    "known total": lambda: LOMAX.yearly(rate=3).total((10, 50)),
    "predictive": lambda: LOMAX.yearly(rate=3).total((10, 50)).predictive,
    "estimate": lambda: bp.estimate(fitted().data, "exponential"),
    "moments": lambda: bp.estimate(fitted("complete").data, "exponential", method="moments"),
    "distribution": lambda: LOMAX,
    "known system": lambda: bp.earliest({"a": LOMAX, "b": LOMAX}),
    "truncated": lambda: fitted().truncate(50),
    "draws": lambda: fitted().median(),
    "table": lambda: fitted().summary(),
    "check": lambda: bp.predictive_check(fitted(), replicates=20),
    "sensitivity": lambda: bp.sensitivity(fitted()),
    "thresholds": lambda: bp.thresholds(bp.datasets.load("secura"), [2e6], draws=100, seed=1),
}


@pytest.fixture
def written(tmp_path, monkeypatch):
    """The text of a report, up to the line that repeats its arguments."""
    monkeypatch.setattr(Answers, "moves", [])  # no argument controls these two, which take most of the time
    monkeypatch.setattr(Answers, "checks", {})

    def write(source, **arguments):
        text = bp.report(source, tmp_path / "r.md", **arguments).read_text("utf-8")
        return text.partition("To make this report again")[0]

    return write


@pytest.mark.parametrize("kind", [*SOURCES, "saved"])
def test_no_argument_is_dropped(kind, written, tmp_path):
    source = saved(tmp_path) if kind == "saved" else SOURCES[kind]()
    plain = written(source, **DEFAULTS)
    for name in DEFAULTS:
        try:
            assert written(source, **{name: TRIALS[name]}) != plain, f"{name} is dropped"
        except bp.InputError as error:
            assert re.search(rf"\b{name}\b", str(error)), f"{name} is not named: {error}"


def table_of(source, folder, **arguments):
    return json.loads(bp.report(source, folder / "r.json", **arguments).read_text())["table"]


def test_a_plain_result_answers_what_is_asked(tmp_path):
    table = table_of(LOMAX, tmp_path, quantile=0.37, at=137)
    assert table["quantile(0.37)"]["value"] == pytest.approx(stats.lomax.ppf(0.37, 3, scale=100))
    assert table["sf(137)"]["value"] == pytest.approx(stats.lomax.sf(137, 3, scale=100))
    data = fitted("complete").data
    row = table_of(bp.estimate(data, "exponential"), tmp_path, quantile=0.37)["quantile(0.37)"]
    assert row["lower"] < row["estimate"] == pytest.approx(stats.expon.ppf(0.37, scale=data.lower.mean()))


def test_a_system_moves_to_the_setting_of_its_report(tmp_path):
    at = {"kilovolts": 30}
    path = bp.report(system_of_regressions(), tmp_path / "r.json", setting=at, quantile=0.5)
    there = bp.earliest({"a": regression(), "b": regression()}, at=at)
    assert json.loads(path.read_text())["answers"]["quantile(0.5)"]["median"] == there.median().median


def test_a_row_may_hold_other_columns_only_if_it_is_complete(written):
    at = {"kilovolts": 30}
    assert written(regression(), setting={**at, "lot": "a"}) == written(regression(), setting=at)
    with pytest.raises(bp.InputError, match='Did you mean "kilovolts"'):
        written(bp.compare({"one": regression()}), setting={"kilovolt": 30})


def test_labelled_quantities_are_not_taken_for_their_labels(written):
    with pytest.raises(bp.InputError, match="without labels"):
        written(fitted(), quantities={"mean": "quantile(0.9)"})


def test_the_call_that_repeats_a_report_has_each_argument(tmp_path):
    assert "horizon=0.95" in bp.report(fitted(), tmp_path / "r.md", horizon=0.95).read_text("utf-8")
    assert "quantities=['mean']" in bp.report(LOMAX, tmp_path / "r.md", quantities="mean").read_text("utf-8")


def test_a_table_takes_the_level_that_it_already_has(written):
    assert "90%" in written(fitted().summary(0.9), prob=0.9)
    with pytest.raises(bp.InputError, match="prob cannot be used"):
        written(fitted().summary(0.9), prob=0.8)
