"""Lives from dates, against the standard library's own arithmetic."""

import datetime

import numpy as np
import pandas as pd
import pytest

import bayespareto as bp
from tests.support.files import heard, read, table

STARTS = [datetime.datetime(2019, 3, 4), datetime.datetime(2020, 2, 25), datetime.datetime(1998, 12, 1)]
ENDS = [datetime.datetime(2019, 4, 3), None, datetime.datetime(2001, 1, 30)]
AS_OF = datetime.datetime(2020, 3, 1)
DAYS = np.array([((end or AS_OF) - start).days for start, end in zip(STARTS, ENDS)])
RIGHT = bp.Data(DAYS, event=[1, 0, 1])
ROLES = {"start": "in", "end": "out", "as_of": "2020-03-01"}


def dated(starts, ends, **more):
    return table(";", **{"in": starts, "out": ends}, **more)


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d/%m/%y", "%m/%d/%y", "%d.%m.%Y", "%d.%m.%y", "%d-%b-%y", "%b "
        "%d, %Y",
        "%A, %d %B %Y", "%Y/%m/%d", "%Y%m%d", "%d%m%Y", "%Y%m%d%H%M",
        "%d%b%Y", "%Y-%m-%d 00:00", "%Y-%m-%dT01:30:00+01:30",
        "%Y年%m月%d日",
        "%m/%d/%Y 12:00:00 AM", "%d%b%Y:00:00:00", "%B %dth %Y", "%d. %m. %Y",
    ],
)  # fmt: skip
def test_dates_are_read_as_people_write_them(form):
    starts, ends = ([day.strftime(form) if day else "" for day in days] for days in (STARTS, ENDS))
    data = read(dated(starts, ends), **ROLES)
    assert (data, data.unit, data.measure, data.name) == (RIGHT, "days", "lives", "days")
    assert bp.Data(start=starts, end=ends, as_of=AS_OF) == RIGHT


def test_month_names_of_other_languages_and_times_of_day():
    data = bp.Data(
        start=["3. März 2020 18:00", "1 févr. 2020"], end=["5 de mayo de 2020", "2 Feb 2020 6:00 pm"]
    )
    assert data.lower.tolist() == [62.25, 1.75]


@pytest.mark.parametrize(
    ("unit", "days"), [("hours", 1 / 24), ("weeks", 7), ("months", 30.4375), ("years", 365.25)]
)
def test_typed_dates_give_any_unit(unit, days):
    frame = pd.DataFrame({"in": STARTS, "out": ENDS})
    for data in (
        bp.read(frame, unit=unit, **ROLES),
        bp.read(frame.apply(lambda column: column.dt.tz_localize("UTC")), unit=unit, **ROLES),
        bp.Data(start=frame["in"], end=frame["out"], as_of=np.datetime64("2020-03-01"), unit=unit),
    ):
        np.testing.assert_allclose(data.lower, DAYS / days)
        assert data.unit == unit


def test_one_reading_holds_for_both_columns():
    starts = ["01/02/2020", "03/02/2020"]
    assert read(dated(starts, ["05/03/2020", "13/03/2020"]), start="in", end="out").lower.tolist() == [33, 39]
    assert read(dated(starts, ["05/03/2020", "03/13/2020"]), start="in", end="out").lower.tolist() == [
        122,
        11,
    ]
    with pytest.raises(bp.InputError, match="line 2.*day first.*line 3.*month first"):
        read(dated(starts, ["13/03/2020", "03/14/2020"]), start="in", end="out", skip_bad_rows=True)


@pytest.mark.parametrize(
    ("start", "end", "days"),
    [
        ("01/02/2020", "05/03/2020", {"dmy": 33, "mdy": 122}),
        ("15-03-20", "16-03-21", {"dmy": 366, "ymd": 367}),
    ],
)
def test_an_order_that_cannot_be_told_is_asked_for(start, end, days):
    with pytest.raises(bp.InputError, match=f'line 2: in is "{start}".*date_order'):
        read(dated([start], [end]), start="in", end="out")
    for order, right in days.items():
        assert read(dated([start], [end]), start="in", end="out", date_order=order).lower[0] == right


def test_dots_are_day_first_with_a_word():
    data, warnings = heard(dated(["01.02.2020"], ["05.03.2020"]), start="in", end="out")
    assert (data.lower[0], "date_order" in warnings["guessed-dates"]) == (33, True)


@pytest.mark.parametrize(
    ("start", "end", "options", "message"),
    [
        ("2020-01-01", "", {"as_of": None, "skip_bad_rows": True}, "line 3: out is empty.*as_of"),
        ("2020-01-05", "2020-01-04", {}, "line 3: out is 2020-01-04, before in, 2020-01-05"),
        ("2020-01-05", "2020-03-02", {}, "line 3: out is 2020-03-02, after the records end"),
        ("2020-03-05", "", {}, "line 3: in is 2020-03-05, after"),
        ("", "2020-01-04", {}, "line 3: in is missing"),
        ("2019-02-29", "2020-01-04", {}, 'line 3: in is "2019-02-29", which is not a date'),
        ("2020-01-01", "439", {}, 'line 3: out is "439"'),
        ("2020-01-01", "9999-12-31", {"as_of": None}, "line 3: out is empty"),
        ("1900-01-01", "2020-01-01", {}, "line 3: in is missing"),
        ("2020-01-05", "2020-03-02", {"skip_bad_rows": True}, "after the records end"),
        ("2020-01-01", "", {"as_of": "2020-06"}, "has no day"),
        ("2020-01-01", "", {"as_of": "03/04/2020"}, "as_of.*two ways"),
        ("2020-01-01", "", {"unit": "km"}, "one of time"),
    ],
)
def test_dates_that_cannot_be_right_are_refused(start, end, options, message):
    with pytest.raises(bp.InputError, match=message):
        read(dated(["2019-01-01", start], ["2019-05-01", end]), **ROLES | options)


def test_with_a_flag_the_end_is_the_last_time_seen():
    starts, ends = ["2020-01-01"] * 3, ["2020-01-11", "2020-01-21", ""]
    right = bp.Data([10, 20, 60], event=[1, 0, 0])
    assert read(dated(starts, ends, failed=[1, 0, ""]), event="failed", **ROLES) == right
    assert read(dated(starts, ends, state="FSS"), censored="state=S", **ROLES) == right
    assert read(dated(starts, ends, mode=["wear", "", ""]), cause="mode", **ROLES) == right
    with pytest.raises(bp.InputError, match="line 4: failed says that the unit failed, but out is empty"):
        read(dated(starts, ends, failed=[1, 0, 1]), event="failed", **ROLES)


def test_plain_times_and_a_column_of_closing_days():
    assert bp.Data(start=[1, 2.5], end=[4, None], as_of=10) == bp.Data([3, 7.5], event=[1, 0])
    assert bp.Data(start="2020-01-01", end=["2020-01-05"]).lower[0] == 4
    text = dated(["2020-01-01"] * 2, ["", ""], seen=["2020-01-03", "2020-01-09"])
    assert read(text, start="in", end="out", as_of="seen").lower.tolist() == [2, 8]
    assert "guessed-dates" in heard(dated([43831], [43900]), start="in", end="out", unit="years")[1]


@pytest.mark.parametrize("form", ["%Y-%m-%d", "%d/%m/%Y %H:%M"])
def test_a_long_file_of_dates_reads_as_pandas_counts(form):
    rng = np.random.default_rng(1)
    starts = pd.Series(pd.Timestamp("2015-01-01") + pd.to_timedelta(rng.integers(0, 900, 20_000), "D"))
    ends = (starts + pd.to_timedelta(rng.integers(1, 900, 20_000), "D")).where(starts.index >= 500)
    data = read(dated(starts.dt.strftime(form), ends.dt.strftime(form).fillna("")), **ROLES)
    assert data == bp.Data((ends.fillna(AS_OF) - starts).dt.days, event=ends.notna())


@pytest.mark.parametrize(
    ("starts", "ends", "said"),
    [
        (["2020-01-01"], ["4712-12-31"], "read as empty"), (["2020-01-01"], ["2202-04-20"], "unlikely"),
        (["19.03.05", "20.01.07"], ["22.04.18", "23.02.25"], "date_order"),
        (["15/03/20", "15/03/39"], ["20/04/21", "20/04/19"], "two digits"),
    ],
)  # fmt: skip
def test_dates_that_may_be_misread_warn(starts, ends, said):
    assert said in heard(dated(starts, ends), start="in", end="out", as_of="2300-01-01")[1]["guessed-dates"]


def test_digits_are_dates_only_where_that_is_clear_or_said():
    assert bp.Data(start=[0, 0], end=[190512, 201003]).lower.tolist() == [190512, 201003]
    assert read(dated([190305], [190406]), start="in", end="out", date_order="ymd").lower[0] == 32


def test_a_survivor_is_seen_as_long_as_a_failure_on_the_last_day():
    data = bp.Data(
        start="2024-06-29 08:00", end=["2024-06-30T21:00-05:00", None], as_of="2024-06-30", unit="hours"
    )
    assert data.lower.tolist() == [42, 42]
