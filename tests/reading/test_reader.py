import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st

import bayespareto as bp
from bayespareto.data.data import source_of
from bayespareto.reading import limits
from tests.support.files import read

RIGHT = bp.Data([450.5, 1150, 11500.25], event=[1, 0, 1])
CLEAN = "hours,failed\n450.5,1\n1150,0\n11500.25,1\n"
ROLES = {"value": "hours", "event": "failed"}


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\n\n", ",\n,,\n")),
        *(CLEAN.replace(",", delimiter) for delimiter in ("\t", ";", "|", "   ", " , ")),
        "Prüfstand 3, März 2024\n\n".encode("cp1252") + CLEAN.encode(),
        "Fans,,\nUnits,70,\n,,\n" + CLEAN,
        "sep=;\n" + CLEAN.replace(",", ";"),
        " Hours ;FAILED\n450,5;WAHR\n1.150;FALSCH\n11.500,25;WAHR",
        'hours,failed\n"$450.50",yes\n"$1,150.00",No\n"$11,500.25",Y\n',
        "hours;failed\n450,50 €;true\n1\u202f150,00 €;false\n11 500,25 €;true\n".encode(),
        "hours\tfailed\n4.505E+02\t1.0\n1'150\t0.0\n11'500.25\t1.0\n",
        ',hours,failed,note\n0,450.5,1,"two\nlines"\n1,1150,0\n2,11500.25,1,5" fan\n',
    ],
)
def test_an_ordinary_file_reads_as_a_clean_one(content):
    assert read(content, **ROLES) == RIGHT


@pytest.mark.parametrize(
    "content",
    [
        "450.5\n1150+\n11500.25", "450.5 >1150 11500.25", "450.5, 1150+, 11500.25\n",
        "450.5 1150+\n11500.25\n", "Fan test\n\nservice hours\n450,5\n≥ 1 150\n11 500,25\n",
        "hours\n450.5\n1,150+\n11,500.25\n", "Fan test\n2024\nsite,hours\nA,450.5\nB,1150+\nC,11500.25\n",
    ],
)  # fmt: skip
def test_a_single_numeric_column_needs_no_name(content):
    assert read(content) == RIGHT


def test_marks_and_open_ends():
    assert read("ppm\n<0.04\n0.5\n") == bp.Data(lower=[np.nan, 0.5], upper=[0.04, 0.5])
    right = bp.Data(lower=[np.nan, 1, 2, 3, 4], upper=[1, 2, np.nan, np.nan, np.nan])
    assert read("a,b\nNA,1\n1,2\n2,n/a\n3,Inf\n4,\n", lower="a", upper="b") == right


@given(
    st.lists(st.integers(1, 10**9), min_size=1, max_size=5),
    st.sampled_from([",.", ".,", " ,", "'."]),
    st.sampled_from(";\t|"),
)
def test_any_locale_gives_back_the_numbers(cents, signs, delimiter):
    cells = [f"{c / 100:,.2f}".translate(str.maketrans(",.", signs)) for c in cents]
    data = read(
        "".join(
            f"{site}{delimiter}{cell}\n"
            for site, cell in [("site", "paid"), *(("A", cell) for cell in cells)]
        )
    )
    assert data.lower.tolist() == [c / 100 for c in cents]


def test_workbooks_parquet_frames_and_standard_input(tmp_path, monkeypatch):
    frame = pd.read_csv(io.StringIO(CLEAN)).astype({"failed": bool})
    with pd.ExcelWriter(tmp_path / "fans.xlsx") as book:
        pd.DataFrame({"about": ["A fan test"]}).to_excel(book, sheet_name="Notes", index=False)
        frame.to_excel(book, sheet_name="Data", index=False, startrow=2, startcol=1)
    frame.to_parquet(tmp_path / "fans.parquet")
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(CLEAN.encode("utf-16"))))
    for source in (tmp_path / "fans.xlsx", tmp_path / "fans.parquet", frame, frame.convert_dtypes(), "-"):
        assert bp.read(source, **ROLES) == RIGHT
    with pd.ExcelWriter(tmp_path / "two.xlsx") as book:
        for title in "AB":
            frame.to_excel(book, sheet_name=title, index=False)
    with pytest.raises(ValueError, match="sheets A and B.*--sheet"):
        bp.read(tmp_path / "two.xlsx", **ROLES)
    assert bp.read(tmp_path / "two.xlsx", sheet="b", **ROLES) == RIGHT


def test_a_column_is_found_in_its_own_code_page():
    assert read("Часы\n1\n2\n".encode("cp1251"), value="часы").name == "Часы"


@pytest.mark.parametrize(
    ("content", "options", "message", "remedy", "values"),
    [
        ('x\n"1,234"\n"2,345"\n', {}, "line 2.*1234 or 1.234.*--decimal", {"decimal": "."}, [1234, 2345]),
        ("x\n1,234\n2,345\n", {}, "--decimal", {"decimal": ","}, [1.234, 2.345]),
        ("x;y\n1.234;a\n2.345;b\n", {}, "--decimal", {"decimal": ","}, [1234, 2345]),
        ("1,5\n2,25\n", {}, "--decimal", {"decimal": ","}, [1.5, 2.25]),
        ("a,b\n1,2\n3,4\n", {}, "a and b are both numeric.*--value", {"value": "b"}, [2, 4]),
        ("1\t7\n3\t1\n", {}, "--value", {"value": 1}, [1, 3]),
        (
            "x,status\n1,1\n3,2\n",
            {"event": "status", "skip_bad_rows": True},
            "--event status=2",
            {"event": "status=2"},
            [1, 3],
        ),
        ("id,x\na,1\nb,3\nTotal,4\n", {}, "line 4.*totals row", {"skip_bad_rows": True}, [1, 3]),
        (
            "x\n1\n2\n3\n4\n5\n15\n",
            {},
            "line 7.*sum of the rows above.*--keep-totals",
            {"keep_totals": True},
            [1, 2, 3, 4, 5, 15],
        ),
    ],
)
def test_an_ambiguous_file_names_the_option_that_settles_it(content, options, message, remedy, values):
    with pytest.raises(ValueError, match=f"(?s){message}"):
        read(content, **options)
    assert read(content, **options | remedy).lower.tolist() == values


BAD = "hours,failed\n450.5,1\n-460,0\n\nabc,1\n1150,0\n7,\n1,234,1\n9+,1\n(5),1\n11500.25,1\n"


def test_every_bad_row_is_listed_by_line():
    with pytest.raises(ValueError, match="--skip-bad-rows") as caught:
        read(BAD, **ROLES)
    assert [line.split(":")[0] for line in str(caught.value).splitlines()[:-1]] == [
        f"the file, line {n}" for n in (3, 5, 7, 8, 9, 10)
    ]


def test_skipped_rows_are_recorded_in_the_result(tmp_path):
    data = read(BAD, skip_bad_rows=True, **ROLES)
    assert (data, list(data.skipped)) == (RIGHT, [3, 5, 7, 8, 9, 10])
    bp.fit(data, "lomax", seed=1).save(tmp_path / "fit.nc")
    assert bp.load(tmp_path / "fit.nc").data.skipped == data.skipped
    assert "6 bad rows skipped" in repr(bp.load(tmp_path / "fit.nc"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"), ("hours\n", "no observations"), (b"\x00\x01\x02\x00\x00\x07" * 9, "not text"),
        (b"PK\x03\x04 broken", "damaged"), (b"\x1f\x8b\x08", "compressed"),
        ("x\n$1\n$2\n€3\n", "line 4.*in \\$"), ("x\n45O\n2\n3\n", "line 2"),
        ("x\nNA\n2\n3\n", "line 2.*missing"), ("x\n1.5\n2,5\n3.5\n", "line 3"),
        ('x,note\n1,"open\n2,b\n3,c\n', "line 2.*quotation"), ("x\n2024-01-03\n5\n", "line 2"),
        ("x\n5\n12%\n", "line 3"),
    ],
)  # fmt: skip
def test_nothing_is_misread_silently(content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


def test_an_unused_censoring_column_is_pointed_out():
    with pytest.warns(bp.BayesParetoWarning, match='"failed" may tell of censoring'):
        read("hours,failed\n1,yes\n2,no\n")


def test_a_long_file_reads_as_a_short_one_would():
    x = np.random.default_rng(1).pareto(2, 30_000)
    lines = ["Claims", "paid,site", *(f"{value!r},A" for value in x.tolist())]
    assert read("\n".join(lines)) == read("\r\n\r\n".join(lines)) == bp.Data(x)
    for cell in ("-1", "oops", ""):
        with pytest.raises(ValueError, match="line 20003"):
            read("\n".join([*lines[:20_002], f"{cell},B", *lines[20_002:]]))


def test_input_past_the_limits_is_refused(tmp_path, monkeypatch):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(limits.MOST_BYTES + 1)
    with pytest.raises(ValueError, match="over the limit"):
        bp.read(tmp_path / "huge.csv")
    monkeypatch.setattr(limits, "MOST_ROWS", 2)
    with pytest.raises(ValueError, match="over the limit"):
        read(CLEAN, **ROLES)


def test_points_that_may_mark_thousands_are_queried_or_noted():
    with pytest.raises(ValueError, match="1.215 or 1215.*--decimal"):
        read("Stunden\n1.215\n3.452\n870\n")
    assert "decimal mark was taken to be '.'" in source_of(read("x\n1.200\n3.450\n")).notes[0]


def test_subtotals_and_footers_are_no_observations():
    rows = "Motor,100 Motor,250 Motor_Total,350 Home,700 Home,50 Home_Total,750 Grand_Total,1100 Max,700"
    data = read("line,paid\n" + rows.replace(" ", "\n").replace("_", " "), skip_bad_rows=True)
    assert data.lower.tolist() == [100, 250, 700, 50]


def test_the_polarity_of_words_is_not_suggested_and_a_slip_is_caught():
    with pytest.raises(ValueError, match="failed and running.*status=CODE"):
        read("h,status\n1,failed\n2,running\n", event="status")
    with pytest.raises(ValueError, match="line 4.*slip"):
        read("h,status\n1,Failed\n2,running\n3,faild\n", event="status=failed")
    assert read("h,s\n1,censored\n2,uncensored\n3,lost\n", event="s=uncensored").exact.tolist() == [
        False,
        True,
        False,
    ]


def test_spaces_between_three_digit_numbers_are_queried():
    with pytest.raises(ValueError, match="--delimiter space"):
        read("112 215 319\n144 220 300\n")
    assert read("112 215 319\n144 220 300\n", delimiter="space").n == 6


def test_an_unused_count_column_is_pointed_out():
    with pytest.warns(bp.BayesParetoWarning, match='"n" may tell of counts'):
        assert read("from day,to day,n\n1,2,5\n2,3,7\n", lower="from day", upper="to day").name == "day"
