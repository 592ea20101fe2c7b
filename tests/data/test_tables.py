"""Columns with labels or masks, and the tables of other libraries."""

import io

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import bayespareto as bp

TABLE = pd.DataFrame(
    {"hours": [5.0, 7, 9, 11], "failed": [1, 1, 0, 1], "entry": [0.0, 1, 2, 3], "x": [1.0, 4, 2, 3]},
    index=list("abcd"),
)
MASKED = np.ma.masked_equal([1.0, -999, 2, 3], -999)


def test_series_are_paired_by_label():
    back = TABLE[::-1]
    data = bp.Data(
        TABLE["hours"], event=back["failed"], truncated_below=back["entry"], covariates=back[["x"]]
    )
    assert data == bp.Data([5, 7, 9, 11], event=[1, 1, 0, 1], truncated_below=[0, 1, 2, 3])
    assert data.covariates["x"].tolist() == [1, 4, 2, 3]
    with pytest.raises(bp.InputError, match="labels repeat"):
        bp.Data(TABLE["hours"].set_axis(list("aabc")), event=TABLE["failed"].set_axis(list("cbaa")))


@pytest.mark.parametrize(
    "use",
    [
        lambda: bp.estimate(bp.Data(TABLE["hours"], covariates={"x": MASKED}), "exponential", formula="x"),
        lambda: bp.Data(np.ma.masked_equal([1.0, 999, 2], 999)),
        lambda: bp.Data(TABLE["hours"], count=np.ma.masked_equal([1, 999, 2, 3], 999)),
        lambda: bp.hpd(MASKED),
        lambda: bp.distribution("lomax", alpha=2, scale=1).sf(MASKED),
    ],
)
def test_a_masked_entry_is_missing(use):
    with pytest.raises(bp.InputError, match="missing|is nan"):
        use()


@pytest.mark.parametrize("convert", [pl.DataFrame, pa.table])
def test_polars_and_arrow_tables_are_read_as_those_of_pandas(convert):
    table = convert(TABLE.to_dict("list"))
    right = bp.estimate(
        bp.read(TABLE, value="hours", event="failed", covariates="entry"), "exponential", formula="x"
    ).params
    for data in (
        bp.read(table, value="hours", event="failed", covariates="entry"),
        bp.Data(table["hours"], event=table["failed"], covariates=table),
    ):
        assert bp.estimate(data, "exponential", formula="x").params == right


def test_a_count_that_is_not_whole_shows_its_digits():
    with pytest.raises(bp.InputError, match=r"7\.0000001.*[Ss]urvey weights"):
        bp.Data([1, 2, 3], count=[1, 2, 7.0000001])


def test_a_header_alone_has_no_rows():
    with pytest.raises(bp.InputError, match="no rows"):
        bp.read(io.StringIO("hours,status\n"), value="hours", event="status=2")


def test_a_line_of_invisible_text_is_a_missing_value():
    with pytest.raises(bp.InputError, match="line 3.*missing"):
        bp.read(io.StringIO("hours\n1\n\u200b\n2\n"))
