import json
import os
import pickle
import subprocess
import sys

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayespareto as bp
from bayespareto.arviz_versions import az
from bayespareto.data.data import source_of
from bayespareto.exchange import storage
from bayespareto.notices import held_back
from bayespareto.posterior.posterior import fit_of
from scripts.fixtures import details, numbers
from tests.support.carlo import mean_matches
from tests.support.marks import sweep, wrong_family
from tests.support.samples import FOLDER

FANS = bp.datasets.load("generator_fans")
FITS = {
    "default": lambda: bp.fit(FANS, "lomax", draws=500, seed=2**70),
    "nuts": lambda: bp.fit(FANS, "lomax", engine="nuts", draws=1000, seed=1),
    "improper": lambda: bp.fit(
        bp.datasets.load("fluid_progressive"), "new_pareto", prior=bp.ArnoldPress(), draws=500, seed=1
    ),
    "fixed": lambda: bp.fit(
        bp.Data([2, 3, 9, 4], event=[1, 1, 1, 0], resolution=0.5, truncated_below=1, name="€/h"),
        "gpd",
        draws=500,
        seed=1,
    ),
}


@pytest.fixture
def path(tmp_path):
    FITS["default"]().save(tmp_path / "fit.nc")
    return tmp_path / "fit.nc"


@pytest.mark.parametrize("kind", sweep(FITS, quick=["default"], slow=["nuts", "improper", "fixed"]))
def test_a_loaded_result_answers_as_the_original(kind, tmp_path):
    post = FITS[kind]()
    post.save(tmp_path / "fit.nc")
    again = bp.load(tmp_path / "fit.nc")
    for name in ("data", "family", "fixed", "priors", "engine", "seed", "log_evidence", "diagnostics"):
        assert getattr(again, name) == getattr(post, name)
    assert repr(again) == repr(post)
    np.testing.assert_array_equal(again.predict("remaining").values, post.predict("remaining").values)
    np.testing.assert_array_equal(
        again.to_arviz().log_likelihood["value"], post.to_arviz().log_likelihood["value"]
    )
    assert bp.sensitivity(again).table.equals(bp.sensitivity(post).table)
    assert bp.predictive_check(again, replicates=20).table.equals(
        bp.predictive_check(post, replicates=20).table
    )


def test_arviz_opens_the_file(path):
    assert list(az.summary(az.from_netcdf(path)).index) == ["alpha", "scale"]


@pytest.mark.parametrize(
    ("name", "engine", "median"),
    [
        ("version_1_python_311.nc", "importance", 1.5406253808368897),
        ("version_1_python_313.nc", "nuts", 1.5043329584707967),
    ],
)
def test_version_1_files_open_for_good(name, engine, median):
    post = bp.load(FOLDER / name)
    assert (post.engine, post.data) == (engine, bp.datasets.load("fluid_progressive"))
    assert post.data.removals.tolist() == [0, 0, 3, 0, 3, 0, 0, 5]
    assert post["alpha"].median == pytest.approx(median, rel=1e-12)


def test_an_interrupted_save_leaves_the_old_file_whole(path, monkeypatch):
    def interrupted(descriptor):
        raise KeyboardInterrupt

    before = path.read_bytes()
    monkeypatch.setattr(os, "fsync", interrupted)
    with pytest.raises(KeyboardInterrupt):
        bp.load(path).save(path)
    assert path.read_bytes() == before
    assert list(path.parent.iterdir()) == [path]


def test_bad_files_get_clear_errors(path):
    whole = path.read_bytes()

    def refused(message):
        with pytest.raises(ValueError, match=message):
            bp.load(path)
        path.write_bytes(whole)

    path.write_bytes(whole[: len(whole) // 2])
    refused("damaged")
    path.write_text("hours\n1\n")
    refused("not written by")
    xr.Dataset({"x": ("row", [1.0])}).to_netcdf(path, engine="h5netcdf")
    refused("not written by")
    with h5py.File(path, "r+") as file:
        file["bayespareto/draw_alpha"][0] = 1.0
    refused("damaged")
    with h5py.File(path, "r+") as file:
        file["bayespareto"].attrs["format_version"] = 99
    refused("version 99.*Upgrade")
    path.unlink()
    refused("Cannot open")
    with pytest.raises(ValueError, match="Cannot write"):
        bp.load(path).save(path.parent / "no" / "such.nc")


@pytest.mark.parametrize("name", ["few", "terms", "groups", "dates"])
def test_a_version_1_file_keeps_its_priors_and_its_reading_of_a_formula(name, tmp_path):
    """The expected figures were printed by the release that wrote the files."""
    right = json.loads((FOLDER / "version_1.json").read_text())[name]
    loaded = bp.load(FOLDER / f"version_1_{name}.nc")
    loaded.save(tmp_path / "again.nc")
    for post in (loaded, bp.load(tmp_path / "again.nc")):
        assert post.priors == right["priors"]
        assert {key: post[key].median for key in right["medians"]} == pytest.approx(
            right["medians"], rel=1e-10
        )
        if right["b10"]:
            assert post.quantile(0.1, at=right["at"]).median == pytest.approx(right["b10"], rel=1e-10)


@pytest.mark.parametrize(
    ("name", "family", "median"),
    [
        ("average", "average", 539.145279266379),
        ("cure", "cure(weibull)", 505.21402118690185),
        ("splice", "splice(lognormal, gpd)", 1.9205814691349719),
    ],
)
@pytest.mark.filterwarnings("ignore:The data hold only values over 3")
def test_version_3_files_open_for_good(name, family, median):
    post = bp.load(FOLDER / f"version_3_{name}.nc")
    assert post.family == family
    assert post.quantile(0.5).median == pytest.approx(median, rel=1e-10)


EXPECTED = {
    f"version_{version}_{kind}": right
    for version in (3, 4)
    for kind, right in json.loads((FOLDER / f"version_{version}.json").read_text()).items()
}


def has_its_numbers(post, right):
    with held_back():
        family, engine, evidence, *figures = numbers(post, right["at"])
        assert [family, engine, evidence] == right["numbers"][:3]
        assert figures == pytest.approx(right["numbers"][3:], rel=1e-9)
        if "details" in right:
            assert details(post, right["at"]) == pytest.approx(right["details"], rel=1e-7)


@pytest.mark.parametrize("name", EXPECTED)
def test_each_kind_of_posterior_opens_with_the_numbers_that_it_was_saved_with(name):
    has_its_numbers(bp.load(FOLDER / f"{name}.nc"), EXPECTED[name])


SAVED_AGAIN = ["version_3_averaged_tails", "version_4_tail", "version_4_known_cause", "version_4_chart"]


@pytest.mark.parametrize("name", sweep(EXPECTED, quick=SAVED_AGAIN, slow=["version_4_nested_system"]))
def test_it_keeps_them_when_it_is_saved_again_or_pickled(name, tmp_path):
    post = bp.load(FOLDER / f"{name}.nc")
    post.save(tmp_path / "again.nc")
    has_its_numbers(bp.load(tmp_path / "again.nc"), EXPECTED[name])
    has_its_numbers(pickle.loads(pickle.dumps(post)), EXPECTED[name])


def test_a_file_keeps_the_cause_of_its_data_and_the_cover_of_its_chart():
    shock = bp.datasets.load("shockabsorber")
    first = next(iter(shock.causes))
    assert source_of(bp.load(FOLDER / "version_4_cause.nc").data).cause == first
    assert bp.load(FOLDER / "version_4_system.nc").data == shock
    # Only the last shipment is still under cover, and 157 of it are running.
    assert bp.load(FOLDER / "version_4_chart.nc").predict("failures", until=1e9).values.max() <= 157


def test_a_version_2_file_opens_for_good():
    post = bp.load(FOLDER / "version_2.nc")
    assert post.priors["scale"].startswith("OnQuantile(") and post.priors["x"].startswith("JointNormal(")
    assert post.quantile(0.1, at={"x": 2, "day": "2020-01-15"}).median == pytest.approx(
        2.0551249584042313, rel=1e-10
    )


@wrong_family
@pytest.mark.parametrize(
    ("column", "formula"),
    [
        (pd.to_datetime(["2020-01-01", "2020-03-01"] * 6), "x"),
        (pd.to_datetime(["2020-01-01 10:00", "2020-03-01 00:00"] * 6, utc=True), "x"),
        (pd.date_range("2020-01-01", periods=12), "days(x)"),
        (pd.to_timedelta([1, 2] * 6, unit="D"), "x"),
        (pd.Categorical([2.5, 1.0] * 6), "C(x)"),
        (pd.array([True, False] * 6, dtype="boolean"), "x"),
        (["NA", "a/b"] * 6, "x"),
        (["01", "1"] * 6, "x"),
    ],
)
def test_whatever_covariate_saves_loads(column, formula, tmp_path):
    data = bp.Data(np.arange(1.0, 13), covariates={"x": column}).above(1)
    post = bp.fit(data, "exponential", formula=formula, seed=1, draws=100)
    post.save(tmp_path / "fit.nc")
    again = bp.load(tmp_path / "fit.nc")
    assert repr(again) == repr(post)
    np.testing.assert_array_equal(fit_of(again).loglik, fit_of(post).loglik)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="It limits the size of files.")
def test_a_full_disk_gives_an_error_and_leaves_the_old_file_whole(path):
    script = f"""
import resource, signal, bayespareto as bp
post = bp.load({str(path)!r})
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))
try:
    post.save({str(path)!r})
except bp.InputError as error:
    print(error)
"""
    before = path.read_bytes()
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=100)
    assert (run.returncode, "fit.nc" in run.stdout, "free space" in run.stdout) == (0, True, True)
    assert path.read_bytes() == before
    assert list(path.parent.iterdir()) == [path]


def test_a_version_2_file_of_a_pymc_model_opens_whole():
    post = bp.load(FOLDER / "version_2_own_model.nc")
    data = post.data
    assert (post.parameters, data.unit, data.causes) == (
        ("life[a]", "life[b]"),
        "weeks",
        {"surge": 2, "wear": 1},
    )
    assert (data.period.tolist(), post.priors) == (
        [2019, 2019, 2020, 2022],
        {"life": "InverseGamma(alpha=3, beta=20)"},
    )
    np.testing.assert_allclose(post.mean(at={"row": 3}).values, post["life[b]"].values)
    assert mean_matches(post["life[a]"], (20 + 5 + 7) / (3 + 2 - 1))


@pytest.fixture(scope="module")
def nested():
    """The record and arrays of a system of a posterior and a known distribution."""
    system = bp.earliest({"a": FITS["default"](), "b": bp.distribution("weibull", shape=2, scale=9e4)})
    return json.dumps(storage._record(fit_of(system), fit_of(system).population)), storage._arrays(
        fit_of(system)
    )


def write_with_checksum(path, record, arrays):
    attrs = {"format_version": 4, "record": record, "sha256": storage._checksum(record, arrays)}
    variables = {name: (storage._dims(name, values), values) for name, values in arrays.items()}
    xr.Dataset(variables, attrs=attrs).to_netcdf(path, group="bayespareto", engine="h5netcdf")


def within_itself(record, depth):
    before, after = json.dumps(json.loads(record) | {"sources": ["here"]}).split('"here"')
    return before * depth + record + after * depth


def changed(**entries):
    return lambda record: json.dumps(json.loads(record) | entries)


BAD_RECORDS = {
    "within itself": lambda record: within_itself(record, 3),
    "deep within itself": lambda record: within_itself(record, 400),
    "too deep to parse": lambda record: within_itself(record, 20_000),
    "a known cause with too few values": lambda record: record.replace(
        '"weibull"', '{"truncated": ' * 9 + '"weibull"' + "}" * 9
    ),
    "a deep known system": lambda record: record.replace(
        '"weibull"', '{"factors": {}, "earliest": {"x": ' * 400 + '"weibull"' + "}}" * 400
    ),
    "no source": changed(sources=[]),
    "sources of the wrong type": changed(sources="all"),
    "no cause": changed(causes={}),
    "a candidate of no average": changed(kind="candidate", label="lomax"),
    "an unknown kind": changed(kind="other"),
    "no record": lambda record: "[]",
}


@pytest.mark.parametrize("fault", BAD_RECORDS)
def test_a_malformed_record_is_refused_though_its_checksum_holds(nested, fault, tmp_path):
    record, arrays = nested
    write_with_checksum(tmp_path / "bad.nc", BAD_RECORDS[fault](record), arrays)
    with pytest.raises(bp.InputError, match="damaged|cannot be loaded"):
        bp.load(tmp_path / "bad.nc")


def test_what_is_too_deep_to_load_is_not_saved(tmp_path):
    system = FITS["default"]()
    for _ in range(31):
        system = bp.earliest({"a": system})
    with pytest.raises(bp.InputError, match="nested too deeply"):
        system.save(tmp_path / "deep.nc")


def test_draws_that_point_outside_their_source_are_refused(nested, tmp_path):
    record, arrays = nested
    write_with_checksum(tmp_path / "sound.nc", record, arrays)
    assert bp.load(tmp_path / "sound.nc").causes == ("a", "b")
    key = "draw_~draw of 0"
    write_with_checksum(tmp_path / "bad.nc", record, arrays | {key: arrays[key] + 1e6})
    with pytest.raises(bp.InputError, match="damaged"):
        bp.load(tmp_path / "bad.nc")


@pytest.mark.slow
def test_a_pickle_of_a_pymc_model_keeps_what_a_saved_file_keeps(tmp_path):
    import pymc as pm

    with pm.Model() as model:
        alpha = pm.Gamma("alpha", 2, 0.5)
        pm.Deterministic("xi", 1 / alpha)
        bp.observe("hours", bp.Lomax.dist(alpha, pm.LogNormal("scale", 9, 2.5)), FANS)
    post = bp.from_pymc(model, draws=500, seed=1)
    post.save(tmp_path / "fit.nc")
    near = {"near": {"alpha": "Gamma(alpha=2.2, beta=0.5)"}}
    for again in (pickle.loads(pickle.dumps(post)), bp.load(tmp_path / "fit.nc")):
        assert (repr(again), again.data, again.log_evidence) == (repr(post), FANS, post.log_evidence)
        np.testing.assert_array_equal(again["xi"].values, post["xi"].values)
        np.testing.assert_array_equal(again.predict("remaining").values, post.predict("remaining").values)
        assert bp.sensitivity(again, near).table.equals(bp.sensitivity(post, near).table)
        with pytest.raises(bp.InputError, match="needs the PyMC model"):
            bp.sensitivity(again, {"far": {"alpha": "Gamma(alpha=900, beta=10)"}})
