"""Dates, durations and decimals, as programs store them in numbers."""

import datetime
import io

import numpy as np
import pandas as pd
import pyarrow as pa
import pyreadstat
import pytest
from hypothesis import given, settings, strategies as st
from pyarrow import parquet

import bayespareto as bp
from tests.support.files import heard, read, table, xlsx

SPAN = {"start": "began", "end": "ended"}
DAY = 86_400


def saved(folder, kind, shown, **columns):
    path = str(folder / "lives")
    frame = pd.DataFrame(columns, dtype=float)
    getattr(pyreadstat, f"write_{kind}")(frame, path, variable_format=dict.fromkeys(columns, shown))
    return path


@pytest.mark.parametrize(
    ("kind", "shown", "an_hour"),
    [
        ("sav", "TIME8", 3600), ("sav", "DTIME11", 3600), ("sav", "TIME11.2", 3600),
        ("xport", "TIME8.", 3600), ("xport", "HHMM5.", 3600), ("dta", "%tcHH:MM:SS", 3_600_000),
    ],
)  # fmt: skip
def test_durations_over_a_day_stay_whole(kind, shown, an_hour, tmp_path):
    hours = np.array([5, 30, 100])
    data = bp.read(saved(tmp_path, kind, shown, ran=hours * an_hour))
    assert (data.lower.tolist(), data.unit) == ([5, 30, 100], "hours")
    path = saved(tmp_path, kind, shown, began=hours * an_hour, ended=(hours + 48) * an_hour)
    assert bp.read(path, unit="days", **SPAN).lower.tolist() == [2, 2, 2]


@pytest.mark.parametrize(
    ("kind", "shown", "epoch", "a_day"),
    [
        *(
            ("dta", shown, "1960-01-01", 1)
            for shown in ("%td", "%tdDD/NN/CCYY", "%-tdMon_dd,_CCYY", "%dD_m_Y")
        ),
        ("dta", "%tcDDmonCCYY_HH:MM", "1960-01-01", 1000 * DAY),
        *(
            ("xport", shown, "1960-01-01", 1)
            for shown in ("WORDDATE18.", "DATE9.", "YYMMDDN8.", "E8601DA10.")
        ),
        ("xport", "DATETIME20.", "1960-01-01", DAY),
        *(("sav", shown, "1582-10-14", DAY) for shown in ("EDATE10", "MOYR8", "DATETIME20")),
    ],
)
def test_dates_are_known_by_their_format(kind, shown, epoch, a_day, tmp_path):
    start = (np.datetime64("2020-01-01") - np.datetime64(epoch)).astype(float) * a_day
    path = saved(tmp_path, kind, shown, began=[start, start], ended=[start + 730 * a_day, np.nan])
    data = bp.read(path, as_of="2024-01-01", unit="years", period="began", **SPAN)
    assert (data, data.period.tolist()) == (bp.Data([730 / 365.25, 4], event=[1, 0]), [2020, 2020])


def test_statas_months_and_quarters_are_converted(tmp_path):
    path = saved(tmp_path, "dta", "%tm", began=[720], ended=[744])
    assert (bp.read(path, **SPAN).lower[0], bp.read(path, **SPAN).unit) == (24, "months")
    assert bp.read(path, unit="years", **SPAN).lower[0] == pytest.approx(2)
    path = saved(tmp_path, "dta", "%tq", began=[240], ended=[248])
    assert bp.read(path, unit="years", **SPAN).lower[0] == pytest.approx(2)


@pytest.mark.parametrize(
    ("shown", "counts"),
    [
        ("%tw", [-1, 3119, 3120]), ("%tm", [-1, 719, 720]), ("%-tmMon_CCYY", [-1, 719, 720]),
        ("%tq", [-1, 239, 240]), ("%th", [-1, 119, 120]), ("%ty", [1959, 2019, 2020]),
    ],
)  # fmt: skip
def test_statas_periods_give_their_years(shown, counts, tmp_path):
    """Each has the last period of 1959, the last of 2019 and the first of 2020."""
    path = saved(tmp_path, "dta", shown, began=counts, ended=np.add(counts, 3))
    data = bp.read(path, period="began", **SPAN)
    assert (data.period.tolist(), data.lower.tolist()) == ([1959, 2019, 2020], [3, 3, 3])


def test_a_start_in_months_and_an_end_in_weeks_are_refused(tmp_path):
    path = str(tmp_path / "lives.dta")
    frame = pd.DataFrame({"began": [720.0], "ended": [3172.0]})
    pyreadstat.write_dta(frame, path, variable_format={"began": "%tm", "ended": "%tw"})
    with pytest.raises(bp.InputError, match="began and ended count time in different steps"):
        bp.read(path, **SPAN)


def test_single_precision_meets_its_bounds(tmp_path):
    values = np.array([0.7, 1.1, 2.3], dtype=np.float32)
    frame = pd.DataFrame({"loss": values})
    frame.to_stata(tmp_path / "losses.dta", write_index=False)
    bounds = {"limit": 2.3, "truncated_below": 0.7}
    meant = bp.Data([0.7, 1.1, 2.3], event=[1, 1, 0], truncated_below=0.7)
    typed = [frame.astype(kind) for kind in ("Float32", "float32[pyarrow]")]
    for stored in (frame, *typed, tmp_path / "losses.dta", io.BytesIO(frame.to_parquet())):
        assert bp.read(stored, **bounds) == meant
    for stored in (values, list(values), *(frame["loss"] for frame in typed)):
        assert bp.Data(stored, **bounds) == meant


@settings(derandomize=True, max_examples=40, deadline=None)
@given(st.integers(1, 999_999), st.integers(0, 6))
def test_a_single_equals_its_bound_however_that_is_given(digits, places):
    written = digits / 10**places
    stored = np.array([written], dtype=np.float32)
    for bound in (written, stored[0], float(stored[0])):
        assert bp.Data(stored, truncated_below=bound).lower[0] == written
        assert bp.Data(stored, limit=bound).upper[0] == np.inf


@pytest.mark.parametrize("store_schema", [True, False])
@pytest.mark.parametrize("none", [datetime.datetime(9999, 12, 31), datetime.datetime(1, 1, 1)])
def test_parquets_old_timestamps_do_not_wrap_round(none, store_schema):
    start = datetime.datetime(2020, 1, 1)
    columns = pa.table({"began": [start, start], "ended": [start + datetime.timedelta(9), none]})
    options = {"use_deprecated_int96_timestamps": True, "store_schema": store_schema}
    parquet.write_table(columns, buffer := io.BytesIO(), **options)
    data, warnings = heard(buffer.getvalue(), as_of="2020-02-01", **SPAN)
    assert data == bp.Data([9, 31], event=[1, 0])
    assert none.date().isoformat() in warnings["guessed-dates"]


def test_a_spreadsheets_numbers_for_dates_are_dates():
    """43831 is 2020-01-01."""
    meant = bp.Data([9.5, 31], event=[1, 0])
    for began, ended in (([43831, 43831], [43840.5, ""]), ([43831, "2020-01-01"], ["2020-01-10 12:00", ""])):
        for content in (table(began=began, ended=ended), xlsx([["began", "ended"], *zip(began, ended)])):
            for as_of in ("2020-02-01", datetime.date(2020, 2, 1), 43862):
                data = read(content, as_of=as_of, period="began", **SPAN)
                assert (data, data.period.tolist()) == (meant, [2020, 2020])
    data, warnings = heard(table(began=[43831], ended=[43831 + 1461]), unit="years", **SPAN)
    assert (data.lower[0], list(warnings)) == (4, ["guessed-dates"])


def test_other_numbers_of_five_digits_are_no_serial_numbers():
    assert read(table(began=[10320], ended=[10420]), date_order="dmy", **SPAN).lower[0] == 31
    assert read(table(began=[43831], ended=[43840]), date_order="dmy", **SPAN).lower[0] == 9
    with pytest.raises(bp.InputError, match="must be a year or a date"):
        bp.Data([5, 7], period=[20201, 20202])


def test_the_readings_of_a_meter_are_no_dates():
    assert bp.Data(start=[43831], end=[45000], unit="km").lower[0] == 1169
    assert bp.Data(start=[12000], end=[15000], unit="hours").lower[0] == 3000
    data, warnings = heard(table(began=[43831], ended=[45000]), unit="hours", **SPAN)
    assert (data.lower[0], list(warnings)) == (1169, ["guessed-dates"])
