"""Invented records in the layouts of public archives, and the rows that lie under a header."""

import pytest

import bayespareto as bp
from tests.support.files import heard, read, table, xlsx

RDB = (
    "#\n# Annual peaks\n#  09990001 EXAMPLE CREEK\n#\n"
    "agency_cd\tsite_no\tpeak_dt\tpeak_tm\tpeak_va\tpeak_cd\tgage_ht\n5s\t15s\t10d\t6s\t8s\t33s\t8s\n"
)
PEAK = "USGS\t09990001\t1980-04-01\t\t{}\t\t12.91\n"
MAXIMA = """[STATION NUMBER]
99001
[END]
[AM Details]
Year Type,Water Year,Oct
[End]
[AM Rejected]
1984,1985
[END]
[AM Values]
30 Sep 1984,   66.396,    2.037
07 Dec 1984,   54.722,    1.849
08 Mar 1986,   39.023,    1.562
01 Oct 1986,   62.393,-9999.000
10 Dec 1987,-9999.000,    1.958
[END]
"""


@pytest.mark.parametrize("copies", [1, 3000])
@pytest.mark.parametrize("roles", [{}, {"value": "peak_va"}])
def test_the_row_of_widths_is_no_flood(roles, copies):
    data = read(RDB + (PEAK.format(9340) + PEAK.format(12030)) * copies, **roles)
    assert (data.lower.tolist(), data.unit) == ([9340, 12030] * copies, None)


def test_durations_are_no_widths():
    assert read("up\tdown\n5s\t15s\n8s\t9s\n", value="up").lower.tolist() == [5, 8]


def test_one_odd_cell_sets_no_unit():
    data, warnings = heard(table(flow=[9340, "8s", 4310, 8560]))
    assert (data.unit, data.measure) == (None, None)
    assert 'line 3: flow is "8s"' in warnings["guessed-unit"]


def test_rejected_water_years_are_left_out():
    data = read(MAXIMA)
    assert (data.lower.tolist(), data.unit, list(data.skipped)) == ([66.396, 62.393], "m3/s", [12, 13, 15])
    assert read(MAXIMA.replace("\n", "\r\n"), period="water_year").period.tolist() == [1983, 1986]
    assert read(MAXIMA.replace("\n", "\r")) == data
    by_calendar = MAXIMA.replace("Water Year,Oct", "Calendar Year,Jan")
    assert read(by_calendar).lower.tolist() == [39.023, 62.393]
    before_nine = MAXIMA.replace("01 Oct 1986", "1986-10-01 03:15:00Z")
    assert read(before_nine).lower.tolist() == [66.396]
    with pytest.raises(bp.InputError, match='line 11: "31 Sep 1984" is not a date'):
        read(MAXIMA.replace("30 Sep", "31 Sep"))


def test_rejected_days_are_left_out_of_peaks():
    peaks = MAXIMA.replace("[AM", "[POT").replace("1984,1985", "01 Dec 1984,07 Dec 1984")
    assert read(peaks).lower.tolist() == [66.396, 39.023, 62.393]


@pytest.mark.parametrize(
    ("under", "unit"),
    [
        (["-,-"], None), (["-----,------"], None), (["—,—"], None), (["h,-"], "hours"),
        (["hours,-"], "hours"), (["[-],[-]"], None), (["MPa,-"], None),
        (["h,", "---,---"], "hours"), (["===,===", "h,-"], "hours"),
    ],
)  # fmt: skip
def test_dashes_under_a_header_are_no_data(under, unit):
    lines = ["life,failed", *under, "5,1", "7,0", "9,1"]
    for content in ("\n".join(lines), xlsx([line.replace("=", "-").split(",") for line in lines])):
        data = read(content, value="life", event="failed")
        assert (data, data.unit) == (bp.Data([5, 7, 9], event=[1, 0, 1]), unit)
        assert read(content, value="life", covariates=["failed"]).n == 3
    unnamed = read("\n".join([*lines[:-3], "5,a", "7,b"]).replace("failed", "site"))
    assert (unnamed.name, unnamed.n) == ("life", 2)


def test_a_table_in_markdown_is_read():
    assert read("| life | site |\n|---:|:---|\n| 5 | a |\n| 7 | b |\n").lower.tolist() == [5, 7]


def test_a_chart_may_have_dashes_under_its_header():
    text = "month,shipped,2010-07,2010-08\n-,-,-,-\n2010-06,100,3,4\n2010-07,140,,2\n"
    assert read(text, layout="nevada").kinds == {"exact": 9, "right-censored": 231}


def test_a_semicolon_in_one_cell_is_no_delimiter():
    assert read("loss,note,excess\n12.5,wet;,0\n33.25,dry,0\n", value="loss").lower.tolist() == [12.5, 33.25]
