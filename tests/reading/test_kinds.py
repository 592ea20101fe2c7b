"""Flags that name each row's kind of censoring."""

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import bayespareto as bp
from tests.support.files import heard, read, table

INSPECTED = table(
    "\t",
    Years=[2, 4, 6, 8, 10, 4, 6, 8, 10],
    Event=["Right"] * 5 + ["Left"] * 4,
    Count=[40, 37, 30, 22, 12, 2, 5, 9, 11],
)
BOUNDED = table(
    "\t",
    Lower=[100, 250, 500, 500, 1000],
    Upper=[250, 500, 1000, 500, 1000],
    Event=["Interval"] * 3 + ["Right"] * 2,
    Count=[2, 5, 9, 20, 64],
)
ENDS = {"lower": "Lower", "upper": "Upper"}


def weibull(data):
    return list(bp.estimate(data, "weibull").params.values())


@pytest.mark.parametrize(
    "flag", [{"censored": "Event=Right"}, {"event": "Event=Left"}, {"event": "Event"}, {"censored": "Event"}]
)
def test_left_rows_are_left_censored(flag):
    data = read(INSPECTED, value="Years", count="Count", **flag)
    assert weibull(data) == pytest.approx([2.9461, 11.485], rel=1e-4)


@pytest.mark.parametrize("flag", [{}, {"event": "Event"}, {"censored": "Event=Right"}])
def test_survivors_with_equal_bounds_stay_survivors(flag):
    assert weibull(read(BOUNDED, count="Count", **ENDS, **flag)) == pytest.approx([1.6778, 2555.3], rel=1e-4)


@pytest.mark.parametrize(
    "words",
    [
        "Failed Right Left", "exact right-censored left_censored", "F R L", "= > <", "Failure Suspended Left",
        "observed RC LC", "Failed Censored LeftCensored",
    ],
)  # fmt: skip
def test_the_sides_have_many_names(words):
    failed, right, _ = codes = words.split()
    text = table(life=[5, 7, 9], kind=codes)
    meant = bp.Data(lower=[5, 7, None], upper=[5, None, 9])
    for flag in ({"event": "kind"}, {"event": f"kind={failed}"}, {"censored": f"kind={right}"}):
        assert read(text, **flag) == meant
    assert bp.Data([5, 7, 9], event=codes) == meant


def test_a_person_who_left_is_no_side():
    for other in ("stayed", "censored"):
        text = table(months=[5, 7], status=["left", other])
        assert read(text, event="status=left") == bp.Data([5, 7], event=[1, 0])


def test_a_third_code_is_named():
    text = table(life=[5, 7, 9], status=["dead", "alive", "moved"])
    data, warnings = heard(text, event="status=dead")
    assert data == bp.Data([5, 7, 9], event=[1, 0, 0])
    assert 'rows with "moved" were taken as right-censored' in warnings["doubtful-flag"]
    assert '"moved" were taken as failures' in heard(text, censored="status=alive")[1]["doubtful-flag"]
    assert heard(text, censored="status=alive", cause="status")[1] == {}
    assert heard(text.replace("moved", "withdrawn"), event="status=dead")[1] == {}


def test_a_left_censored_value_is_not_cut_at_a_limit():
    with pytest.raises(bp.InputError, match="left-censored at 20, which is over its limit"):
        bp.Data([20, 3], event=["Left", "Right"], limit=10)


def test_an_interval_needs_both_ends():
    with pytest.raises(bp.InputError, match="line 2: Event says that the row is an interval"):
        read(BOUNDED, value="Upper", censored="Event=Right", skip_bad_rows=True)


@pytest.mark.parametrize("row", ["3,8,Right", "3,8,Left", "3,3,Interval", "3,,Interval", "0,8,Right"])
def test_a_kind_that_contradicts_its_bounds_is_refused(row):
    with pytest.raises(bp.InputError, match="line 3: Event says that the row is"):
        read(f"Lower,Upper,Event\n1,2,Interval\n{row}\n", event="Event", **ENDS)


def test_a_flag_beside_equal_bounds_is_used_or_named():
    text = table(Lower=[1, 4, 6], Upper=[2, 4, 6], failed=[1, 1, 0], coated=[0, 1, 0])
    assert read(text, event="failed", **ENDS).upper.tolist() == [2, 4, np.inf]
    assert 'column "failed" may tell' in heard(text, **ENDS)[1]["unused-censoring"]
    assert heard(text.replace("6,6", "6,"), **ENDS)[1] == {}


@settings(derandomize=True, max_examples=25, deadline=None)
@given(
    st.lists(
        st.tuples(st.sampled_from(["Failed", "Right", "Left", "Interval"]), st.integers(1, 99)), min_size=1
    )
)
def test_rows_written_with_their_kinds_are_read_back(rows):
    rows = [("Interval", 1), *rows]
    meant = [
        {"Failed": (x, x), "Right": (x, np.inf), "Left": (0, x), "Interval": (x, x + 1)}[kind]
        for kind, x in rows
    ]
    kinds, times = zip(*rows)
    data = bp.Data(lower=times, upper=[x + (kind == "Interval") for kind, x in rows], event=kinds)
    assert list(zip(data.lower, data.upper)) == meant
