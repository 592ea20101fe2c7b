"""Warranty charts. The worked example is from ReliaSoft's Life Data Analysis Reference."""

import datetime
import io

import numpy as np
import pandas as pd
import pytest

import bayespareto as bp
from bayespareto.notices import held_back
from tests.support.files import heard, read, xlsx

RIGHT = bp.Data([1, 2, 3, 1, 2, 1, 3, 2, 1], event=[1] * 6 + [0] * 3, count=[3, 3, 5, 2, 4, 4, 89, 134, 146])
MONTHS = ("2010-06", "2010-07", "2010-08", "2010-09")


def in_order(data):
    return sorted(data.to_frame().to_numpy().tolist())


def chart(labels=MONTHS, rows=("100,3,3,5", "140,,2,4", "150,,,4")):
    header = ",".join(["period", "shipped", *labels[1:]])
    return "\n".join([header, *(f"{label},{row}" for label, row in zip(labels, rows))]) + "\n"


@pytest.mark.parametrize(
    ("resolution", "shape", "scale", "loglik"),
    [(None, 2.4927755, 6.6950529, -85.90917), (1, 1.3937011, 15.351118, -94.071734)],
)
def test_the_worked_example_gives_its_weibull(resolution, shape, scale, loglik):
    with held_back() as notices:
        found = bp.estimate(read(chart(), layout="nevada", resolution=resolution), "weibull")
    assert [*found.params.values(), found.loglik] == pytest.approx([shape, scale, loglik], rel=1e-5)
    assert ["resolution=1" in notice.text for notice in notices] == ([] if resolution else [True])


@pytest.mark.parametrize(
    ("labels", "unit"),
    [
        ("Nov-10|Dec-10|Jan-11|Feb-11", "months"), ("Nov|Dec|Jan|Feb", "months"), ("1|2|3|4", None),
        ("June 2010|July 2010|August 2010|September 2010", "months"),
        ("201011|201012|201101|201102", "months"), ("45292|45323|45352|45383", "months"),
        ("01/06/2010|01/07/2010|01/08/2010|01/09/2010", "months"), ("6/1/10|7/1/10|8/1/10|9/1/10", "months"),
        ("2011-01-31|2011-02-28|2011-03-31|2011-04-30", "months"), ("2018|2019|2020|2021", "years"),
        ("2020-W52|2020-W53|2021-W01|2021-W02", "weeks"), ("Week 1|Week 2|Week 3|Week 4", "weeks"),
        ("24.02.2020|02.03.2020|09.03.2020|16.03.2020", "weeks"),
        ("11/2010|12/2010|01/2011|02/2011", "months"),
    ],
)  # fmt: skip
def test_periods_are_read_however_they_are_labelled(labels, unit):
    data = read(chart(labels.split("|")), layout="nevada")
    assert (data, data.unit, data.measure) == (RIGHT, unit, "lives")


def test_quarters_are_three_months():
    data = read(chart(["Q3 2019", "Q4 2019", "2020 Q1", "2020-Q2"]), layout="nevada")
    assert (data.lower.tolist(), data.unit) == ((3 * RIGHT.lower).tolist(), "months")
    assert read("q,shipped,Q1,Q2\n2010Q1,100,3,5\n2010Q2,140,2,\n", layout="nevada").lower.tolist() == [
        3,
        6,
        3,
        6,
        3,
    ]
    assert read(chart(["2008/09", "2009/10", "2010/11", "2011/12"]), layout="nevada") == RIGHT


def test_other_forms_of_the_chart():
    days = [datetime.date(2010, month, 1) for month in (6, 7, 8, 9)]
    rows = [[100, days[0], 3, 3, 5], [140, days[1], None, 2, 4], [150, days[2], None, None, 4]]
    files = [
        "Returns of model 7\n\n" + chart().replace(",", ";"),
        chart(rows=("100,3,3,5", "140,0,2,4", "150,-,-,4")) + "Total,390,3,5,13\n",
        chart([*MONTHS, "Total"], ("100,3,3,5,11", "140,,2,4,6", "150,,,4,4")),
        "month,shipped,1,2,3\n2010-06,100,3,3,5\n2010-07,140,2,4,\n2010-08,150,4,,\n",
        "month,lot number,shipped,Sep,Aug,Jul\nJun,71,100,5,3,3\nJul,72,140,4,2,\nAug,73,150,4,,\n",
        "2010-07,2010-08,2010-09,shipped,month\n3,3,5,100,2010-06\n,2,4,140,2010-07\n,,4,150,2010-08\n",
        xlsx([[None, None, "Returns"], ["Quantity", "In service", *days[1:]], *rows]),
    ]
    assert [in_order(read(content, layout="nevada")) for content in files] == [in_order(RIGHT)] * len(files)
    assert bp.read(pd.read_csv(io.StringIO(chart()), index_col=0), layout="nevada") == RIGHT


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (chart(rows=("100,3,3,5", "5,,2,4", "150,,,4")), "line 3: 6 units were returned, but shipped is 5"),
        (chart(rows=("100,3,3,5", "140,,2,4", "150,1,,4")), "line 4: there are returns in 2010-07, before"),
        (chart(rows=("100,3,-3,5", "140,,2,4", "150,,,4")), "line 2.*whole number"),
        (chart(rows=("100,3,3,5", ",,2,4", "150,,,4")), "line 3: shipped is missing"),
        (chart(["2010-06", "2010-07", "2010-08", "2010-10"]), 'uneven after "2010-08"'),
        (chart(["2010-06", "2010-07", "2010-08", "2010-O9"]), '"2010-O9" has numbers'),
        ("month,shipped,7,8,9\n2010-06,100,3,3,5\n2010-07,140,,2,4\n", "do not look like ages"),
        ("month,shipped,1,2\n2010-06,100,3,3\n2010-07,140,,2\n", "do not look like ages"),
        (chart(["Jan 04", "Jan 11", "Jan 18", "Jan 25"]), "a month and a year"),
        ("month,lot,size,2010-07\n2010-06,4711,100,3\n", "may be lot or size"),
        (chart(rows=("n/a,3,3,5", "140,,2,4", "150,,,4")), "line 2: shipped is missing"),
        ("life,failed\n5,1\n", "no warranty chart"),
    ],
)
def test_a_chart_that_cannot_be_right_is_refused(text, message):
    with pytest.raises(bp.InputError, match=message):
        read(text, layout="nevada")


def test_what_a_chart_leaves_in_doubt_is_said():
    data, warnings = heard(chart([*MONTHS, "2010-10"]), layout="nevada")
    assert (data, '"2010-09" are empty' in warnings["doubtful-chart"]) == (RIGHT, True)
    data, warnings = heard(chart(rows=("100,3,3,5", "140,7,2,4", "150,,,4")), layout="nevada")
    assert (data.kinds["left-censored"], data.n, "7 returns" in warnings["doubtful-chart"]) == (7, 390, True)
    assert np.all(data.upper[data.lower == 0] == 1)
