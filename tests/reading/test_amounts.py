"""Cells that hold more than a plain number."""

import numpy as np
import pytest

import bayespareto as bp
from tests.support.files import heard, read, table


@pytest.mark.parametrize(
    ("cells", "options", "values", "unit"),
    [
        (["12:30:00", "101:15:00", "0:00:36"], {}, [12.5, 101.25, 0.01], "hours"),
        (["12:30", "0:45"], {"unit": "hours"}, [12.5, 0.75], "hours"),
        (["3 days", "1 day", "2 weeks"], {}, [3, 1, 14], "days"),
        (["3 days", "36 h"], {"unit": "hours"}, [72, 36], "hours"),
        (["1 days 12:00:00", "0 days 06:00:00"], {}, [1.5, 0.25], "days"),
        (["2h 30min", "45 min", "3 hrs"], {}, [2.5, 0.75, 3], "hours"),
        (["1,5 Std.", "2 Std."], {}, [1.5, 2], "hours"),
        (["6 months", "2 years", "9 mo"], {}, [6, 24, 9], "months"),
        (["1200 km", "80km"], {}, [1200, 80], "km"),
        (["25.7k", "1.5M", "900"], {}, [25_700, 1_500_000, 900], None),
        (["$1.5MM", "$250k"], {}, [1_500_000, 250_000], None),
        (["1h 30m", "3h"], {}, [1.5, 3], "hours"),
        (["$12,500", "$3,251"], {}, [12_500, 3251], None),
    ],
)
def test_an_amount_is_read_in_a_stated_unit(cells, options, values, unit):
    data = read(table(";", site="abc", x=cells), value="x", **options)
    np.testing.assert_allclose(data.lower, values)
    assert data.unit == unit
    assert unit is None or unit in repr(data)


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["12:30", "0:45"], "line 2.*minutes and seconds"), (["5 km", "7 km", "3 miles"], "line 4.*in km"),
        (["5 days", "7 h", "3"], "line 4.*no unit"), (["5m", "7m"], "several meanings"),
        (["5", "7 furlongs"], "line 3.*not known"), (["12,500", "8400"], "12500 or 12.5"),
        (["12,517 €", "3,254 €"], "12517 or 12.517"),
    ],
)  # fmt: skip
def test_an_amount_in_doubt_is_refused(cells, message):
    with pytest.raises(bp.InputError, match=message):
        read(table(";", site="abc", x=cells), value="x")


def test_a_guess_is_said():
    data, warnings = heard("790 hrs\n118\n154\n")
    assert (data.lower.tolist(), "line 1" in warnings["guessed-unit"]) == ([790, 118, 154], True)
    assert "guessed-decimal" in heard("site;x\na;12,500\nb;3,250\nc;48,000\n")[1]


def test_columns_in_other_units_are_brought_to_one():
    text = "age_years,entry_months\n3,6\n5,24\n"
    assert read(text, value="age_years", truncated_below="entry_months").truncated_below.tolist() == [0.5, 2]
    assert read("Day(s)\n10\n", unit="days").lower[0] == 10
    assert (
        read("Age (min),Age (max)\n40,45\n", lower="Age (min)", upper="Age (max)", unit="years").lower[0]
        == 40
    )
    data = read("hours\n36\n12\n", unit="days")
    assert (data.lower.tolist(), data.name, data.unit) == ([1.5, 0.5], "days", "days")
    with pytest.raises(bp.InputError, match="cannot be turned into km"):
        read("hours\n36\n12\n", unit="km")


def test_survivors_may_be_marked_in_either_end_and_with_a_unit():
    text = "from,to\n<10,\n10,20\n20,>50\n50,50+\n>50,\n>20,<=30\n"
    right = bp.Data(lower=[0, 10, 50, 50, 50, 20], upper=[10, 20, np.inf, np.inf, np.inf, 30])
    assert read(text, lower="from", upper="to") == right
    assert read("hours\n81\n>500 h\n500+ h\n") == bp.Data([81, 500, 500], event=[1, 0, 0])


@pytest.mark.parametrize(
    ("text", "roles"),
    [
        ("x,failed\n5,1\n,0\n7,1\n,0\n", {"value": "x", "event": "failed"}),
        ("x,state\n5,F\n-,S\n7,F\n-,S\n", {"value": "x", "censored": "state=S"}),
        ("x\n5\nstill running\n7\nstill running\n", {}),
        ("x,y\n1,5\n9,survived\n2,7\n9,over 9+\n", {"lower": "x", "upper": "y"}),
    ],
)
def test_to_skip_the_survivors_is_never_advised_and_never_silent(text, roles):
    with pytest.raises(bp.InputError, match="lines 3 and 5 are censored units") as caught:
        read(text, **roles)
    assert "skip" not in str(caught.value)
    assert "lines 3 and 5" in heard(text, skip_bad_rows=True, **roles)[1]["skipped-survivors"]


def test_a_bound_may_be_typed_with_separators():
    assert read("x\n2000000\n", truncated_below="1,000,000").truncated_below[0] == 1e6
    assert read("x\n2000000\n", limit="250k").lower[0] == 250_000
    with pytest.raises(bp.InputError, match="two ways"):
        read("x\n2000\n", deductible="1,500")
