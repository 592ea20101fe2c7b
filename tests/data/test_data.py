import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st

import bayespareto as bp
from bayespareto.data.data import rows_of, with_rows

NAN, INF = np.nan, np.inf


def test_the_codings_of_right_censoring_agree():
    by_event = bp.Data([1, 2, 3], event=[1, 1, 0])
    assert by_event == bp.Data([1, 2, 3], censored=[False, False, True])
    assert by_event == bp.Data(lower=[1, 2, 3], upper=[1, 2, NAN])
    assert by_event == bp.Data(pd.Series([1, 2, 3]), event=["yes", "TRUE", "no"])


def test_removals_become_censored_units():
    data = bp.Data([1, 2, 3, 4], removals="4, 0*2, 1")
    assert (data.n, data.kinds) == (9, {"exact": 4, "right-censored": 5})
    assert data == bp.Data([1, 2, 3, 4, 1, 4], event=[1, 1, 1, 1, 0, 0], count=[1, 1, 1, 1, 4, 1])


def test_a_resolution_makes_intervals_of_exact_values_alone():
    data = bp.Data([0, 2, 3], event=[1, 1, 0], resolution=1)
    assert data == bp.Data(lower=[NAN, 1.5, 3], upper=[0.5, 2.5, INF])


def test_above_keeps_and_truncates():
    data = bp.Data([1, 2, 3, 1.5, 5], event=[1, 1, 1, 0, 0]).above(2)
    assert data == bp.Data([3, 5], event=[1, 0], truncated_below=2)


def test_a_value_on_its_bound_is_accepted():
    assert np.count_nonzero(bp.datasets.load("danish_fire").lower == 1) == 11


def test_data_are_a_frozen_copy():
    values = np.array([1.0, 2.0])
    data = bp.Data(values)
    values[0] = 9
    assert data.lower[0] == 1
    with pytest.raises(ValueError, match="read-only"):
        data.lower[0] = 9


@pytest.mark.parametrize(
    ("roles", "message"),
    [
        ({"value": [1, -460]}, "Row 2.*-460.*negative"),
        ({"value": [1, NAN]}, "Row 2.*missing.*remove"),
        ({"value": [INF, 1]}, "Row 1.*infinite.*censored"),
        ({"value": [1, "x"]}, "Row 2.*not a number"),
        ({"value": []}, "no observations"),
        ({"value": [[1, 2], [3, 4]]}, "single column"),
        ({"lower": [1, 5], "upper": [2, 3]}, "Row 2.*Swap"),
        ({"lower": [NAN], "upper": [NAN]}, "both empty"),
        ({"value": [1, 5], "truncated_below": 2}, "Row 1.*outside its truncation window"),
        ({"value": [1, 5], "truncated_above": [9, 4]}, "Row 2.*outside its truncation window"),
        ({"value": [1, 2], "event": [1, 2]}, "holds 1 and 2.*which code"),
        ({"value": [1, 2], "event": [1, 0], "censored": [0, 1]}, "not both"),
        ({"value": [1, 2], "event": [1]}, "1 entries.*2 rows"),
        ({"value": [1, 2], "count": [1, 0.5]}, "Row 2.*whole number"),
        ({"value": [1, 2], "removals": "1, x"}, r"0\*3"),
        ({"value": [2, 1], "removals": "1, 0"}, "out of order"),
        ({"value": [1, 2], "resolution": -1}, "one positive number"),
    ],
)
def test_bad_rows_are_named_with_a_remedy(roles, message):
    with pytest.raises(ValueError, match=message):
        bp.Data(**roles)


@given(
    st.lists(
        st.tuples(
            st.integers(1, 6), st.sampled_from([0, 1, INF]), st.integers(1, 3), st.sampled_from([0, 1])
        ),
        min_size=1,
    )
)
def test_rows_survive_frames_pickles_and_merging(rows):
    lower, width, count, below = np.array(rows).T
    data = bp.Data(lower=lower, upper=lower + width, count=count, truncated_below=below)
    assert bp.Data(**data.to_frame()) == data == pickle.loads(pickle.dumps(data))
    merged = data.to_frame().groupby(["lower", "upper", "truncated_below"])["count"].sum()
    assert (
        with_rows(data, rows_of(data).in_order())
        .to_frame()
        .set_index(merged.index.names)["count"]
        .sort_index()
        .equals(merged)
    )


@pytest.mark.parametrize("name", bp.datasets.names())
def test_every_shipped_data_set_loads_and_names_its_source(name):
    assert bp.datasets.load(name).n >= 15
    assert "Source: " in bp.datasets.describe(name)
