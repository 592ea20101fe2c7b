import h5py
import numpy as np
import pytest
import xarray as xr

import bayespareto as bp
from bayespareto.inference.arviz_versions import az
from tests.support.samples import FOLDER

FANS = bp.datasets.load("generator_fans")
FITS = {
    "default": lambda: bp.fit(FANS, "lomax", seed=2**70),
    "nuts": lambda: bp.fit(FANS, "lomax", engine="nuts", seed=1),
    "improper": lambda: bp.fit(
        bp.datasets.load("fluid_progressive"), "new_pareto", prior=bp.ArnoldPress(), seed=1
    ),
    "fixed": lambda: bp.fit(
        bp.Data([2, 3, 9, 4], event=[1, 1, 1, 0], resolution=0.5, truncated_below=1, name="€/h"),
        "gpd",
        seed=1,
    ),
}


@pytest.fixture
def path(tmp_path):
    FITS["default"]().save(tmp_path / "fit.nc")
    return tmp_path / "fit.nc"


@pytest.mark.parametrize("kind", FITS)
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
    def interrupted(tree, draft, **options):
        draft.write_bytes(b"half")
        raise KeyboardInterrupt

    before = path.read_bytes()
    monkeypatch.setattr(xr.DataTree, "to_netcdf", interrupted)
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
