"""Compressed files, those of statistical packages, typed columns, and the limits on size."""

import bz2
import gzip
import io
import lzma
import subprocess
import sys
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyreadstat
import pytest
from pyarrow import parquet

import bayespareto as bp
from tests.support.files import ods, ods_row, read, table, xlsx, zipped

FRAME = pd.DataFrame({"life": [45.5, 115, 8.25], "failed": [1.0, 0, 1]})
TEXT = FRAME.to_csv(index=False).encode()
ROLES = {"value": "life", "event": "failed"}
RIGHT = bp.Data([45.5, 115, 8.25], event=[1, 0, 1])


@pytest.mark.parametrize(
    "pack",
    [
        gzip.compress, bz2.compress, lzma.compress, lambda text: gzip.compress(FRAME.to_parquet()),
        lambda text: zipped({"data/lives.csv": text, "__MACOSX/._lives.csv": "?"}),
    ],
)  # fmt: skip
def test_a_compressed_file_is_unpacked(pack):
    assert read(pack(TEXT), **ROLES) == RIGHT
    with pytest.raises(bp.InputError, match="damaged"):
        read(pack(TEXT)[:-9], **ROLES)


def test_an_archive_of_several_files_names_them():
    with pytest.raises(bp.InputError, match="a.csv and b.csv"):
        read(zipped({"a.csv": TEXT, "b.csv": TEXT}))


@pytest.mark.parametrize(
    "write",
    [
        pyreadstat.write_dta,
        pyreadstat.write_sav,
        pyreadstat.write_xport,
        lambda frame, path: frame.to_stata(path),
    ],
)
def test_the_files_of_statistical_packages_are_read(write, tmp_path):
    write(FRAME, path := str(tmp_path / "lives"))
    assert bp.read(path, **ROLES) == RIGHT
    with pytest.raises(bp.InputError, match="damaged"):
        read((tmp_path / "lives").read_bytes()[:130], **ROLES)


def test_labelled_codes_are_no_amounts(tmp_path):
    labels = {"arm": {1: "old", 2: "new"}, "failed": {0: "no", 1: "yes"}, "life": {45.5: "unknown"}}
    pyreadstat.write_sav(
        FRAME.assign(arm=[1, 2, 2]), path := str(tmp_path / "a.sav"), variable_value_labels=labels
    )
    data = bp.read(path, skip_bad_rows=True, **ROLES)
    assert (data.covariates["arm"].tolist(), list(data.skipped)) == (["new", "new"], [1])


def test_typed_columns_keep_their_meaning():
    decimals = pd.DataFrame({"id": [7, 3], "paid": [Decimal("1.25"), Decimal("30.00")]})
    with pytest.raises(bp.InputError, match="id and paid"):
        read(decimals.to_parquet())
    assert read(decimals.to_parquet(), value="id").covariates["paid"].tolist() == [1.25, 30]
    durations = read(pd.DataFrame({"ran": pd.to_timedelta(["36h", "2D"])}).to_parquet())
    assert (durations.lower.tolist(), durations.unit) == ([1.5, 2], "days")


def test_the_index_is_a_column_too():
    content = FRAME.set_index("life").to_parquet()
    assert read(content, **ROLES) == read(content, event="failed") == RIGHT
    with pytest.raises(bp.InputError, match="failed and life"):
        read(content)
    assert bp.read(FRAME[["life"]].rename_axis("id")).lower.tolist() == [45.5, 115, 8.25]


def test_a_category_of_numbers_is_a_factor(tmp_path):
    frame = pd.DataFrame({"life": [5.0, 9, 45, 55, 2, 4], "maker": pd.Categorical([1, 1, 2, 2, 3, 3])})
    right = sum(-2 * np.log(mean) - 2 for mean in (7, 50, 3))
    for data in (bp.read(frame), bp.Data(frame["life"], covariates=frame[["maker"]])):
        assert bp.estimate(data, "exponential", formula="maker").loglik == pytest.approx(right)
    post = bp.fit(data, "exponential", formula="maker", seed=1)
    post.save(tmp_path / "fit.nc")
    assert bp.load(tmp_path / "fit.nc").summary().equals(post.summary())


def test_counts_that_overflow_are_refused():
    with pytest.raises(bp.InputError, match="units sums to"):
        bp.read(pd.DataFrame({"life": 1.0, "units": [9 * 10**14] * 20_000}), value="life", count="units")


def test_a_wide_table_is_read():
    columns = {f"s{i}": [f"{i}.5", "2.25", "7"] for i in range(3000)}
    data = read(table(life=[5, 7, 9], **columns), value="life")
    assert (data.n, data.covariates["s2999"].tolist()) == (3, [2999.5, 2.25, 7])


def long_text(**options):
    codes = pa.DictionaryArray.from_arrays(pa.array(np.zeros(200_000, dtype="int32")), ["x" * 20_000])
    parquet.write_table(
        pa.table({"life": np.ones(200_000), "note": codes}), buffer := io.BytesIO(), **options
    )
    return buffer.getvalue()


REPEATED = '<table:table-cell office:value-type="float" office:value="7" table:number-columns-repeated="90"/>'
BOMBS = {
    "ods cells": lambda: ods(
        ods_row("life"), ods_row(REPEATED, attributes='table:number-rows-repeated="500000"')
    ),
    "ods text": lambda: ods(
        ods_row("life"), ods_row("x" * 20_000, attributes='table:number-rows-repeated="500000"')
    ),
    "xlsx diagonal": lambda: xlsx([["life"]], lambda sheet: [sheet.cell(i, i, 1) for i in range(2, 16_000)]),
    "parquet text": lambda: long_text(store_schema=False),
    "gzip": lambda: gzip.compress(b"1\n" * 10**7) * 200,
    "zip": lambda: zipped({"a.csv": b"1\n" * 6 * 10**7}),
}


@pytest.mark.skipif(sys.platform != "linux", reason="it caps and reads the memory as Linux does")
@pytest.mark.parametrize("kind", BOMBS)
def test_a_file_that_expands_past_the_limit_is_refused_in_little_memory(kind, tmp_path):
    (tmp_path / "bomb").write_bytes(BOMBS[kind]())
    script = (
        "import resource, sys; resource.setrlimit(resource.RLIMIT_DATA, (3 << 30, 3 << 30))\n"
        "from bayespareto.cli.main import main\n"
        "print(main(['data', sys.argv[1], '--value', 'life']))\n"
        "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    )
    run = subprocess.run(
        [sys.executable, "-c", script, tmp_path / "bomb"], capture_output=True, text=True, timeout=300
    )
    status, kilobytes = map(int, run.stdout.split())
    assert (status, "limit of" in run.stderr, kilobytes < 10**6) == (2, True, True)
