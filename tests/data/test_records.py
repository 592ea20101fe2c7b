"""Payments, limits, causes and periods, and what the values are."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayespareto as bp
from bayespareto.notices import held_back
from tests.support.files import heard, read, table
from tests.support.marks import wrong_family


def codes(work):
    with held_back() as notices:
        work()
    return [notice.code for notice in notices]


def test_payments_give_the_likelihood_of_the_losses_worked_out_by_hand():
    rng = np.random.default_rng(1)
    losses = stats.lomax(1.5, scale=3000).rvs(400, random_state=rng).round(2)
    deductible, limit = rng.choice([0, 250, 1000], 400), rng.choice([5000, 20_000, np.nan], 400)
    losses, deductible, limit = (column[losses > deductible] for column in (losses, deductible, limit))
    paid = np.fmin(losses - deductible, limit).round(2)
    data = read(table(net=paid, ded=deductible, most=limit), paid="net", deductible="ded", limit="most")
    found = bp.estimate(data, "lomax")
    law = stats.lomax(found.params["alpha"], scale=found.params["scale"])
    by_hand = np.where(paid == limit, law.logsf(deductible + limit), law.logpdf(losses)) - law.logsf(
        deductible
    )
    assert found.loglik == pytest.approx(by_hand.sum(), rel=1e-10)
    ground_up = bp.Data(losses, deductible=deductible, limit=deductible + limit)
    np.testing.assert_allclose(ground_up.to_frame(), data.to_frame())
    assert (data.measure, data.name, data.kinds["right-censored"]) == (
        "losses",
        "loss",
        (paid == limit).sum(),
    )


def test_a_limit_censors_beside_other_censoring():
    assert bp.Data([5, 9, 12, 3], limit=9, event=[1, 1, 1, 0]) == bp.Data([5, 9, 9, 3], event=[1, 0, 0, 0])
    assert read("x,most\n5+,9\n12,unlimited\n12,9\n", value="x", limit="most") == bp.Data(
        [5, 12, 9], event=[0, 1, 0]
    )
    assert bp.Data(paid=[0.1 + 0.2], limit=0.3).upper[0] == np.inf


@pytest.mark.parametrize(
    ("row", "role", "message"),
    [
        ("901,100,900", "paid", "x is 901, over its limit of 900"),
        ("0,100,900", "paid", "x is 0, so the loss"),
        ("50,100,900", "value", "x is 50, under its deductible"), ("50,10,0", "paid", "most is 0"),
        ("500,100,100", "value", "most is 100, not above the deductible"), ("50,-1,900", "paid", "ded is -1"),
    ],
)  # fmt: skip
def test_a_claim_that_cannot_be_right_is_refused_by_line(row, role, message):
    with pytest.raises(bp.InputError, match=f"line 3: {message}"):
        read(f"x,ded,most\n500,100,900\n{row}\n", deductible="ded", limit="most", **{role: "x"})


@pytest.mark.parametrize(
    ("roles", "message"),
    [
        ({"value": [1], "paid": [1]}, "value, or paid"), ({"start": [1]}, "start needs end"),
        ({"value": [1], "as_of": 3}, "as_of needs start"),
        ({"lower": [1], "limit": 3}, "limit goes with value"),
        ({"value": [1], "unit": "dayz"}, '"days"'), ({"value": [1], "period": [2019.5]}, "a year or a date"),
        ({"value": [1], "name": "hours", "unit": "days"}, "not converted"),
        ({"value": pd.to_datetime(["2020-01-01"])}, "use start and end"),
    ],
)  # fmt: skip
def test_roles_that_do_not_go_together_are_refused(roles, message):
    with pytest.raises(bp.InputError, match=message):
        bp.Data(**roles)


@pytest.mark.parametrize(
    ("cause", "shape", "scale"), [("mode1", 3.3839462, 31205.798), ("MODE2", 2.822211, 40865.861)]
)
def test_each_mode_of_the_shock_absorbers_has_its_weibull(cause, shape, scale):
    found = bp.estimate(bp.datasets.load("shockabsorber").for_cause(cause), "weibull")
    assert list(found.params.values()) == pytest.approx([shape, scale], rel=1e-5)


def test_causes_follow_their_rows():
    data = bp.Data([5, 7, 9, 11], cause=[1, 2.0, None, 2], count=[1, 2, 3, 4], resolution=1)
    assert (data.causes, data.above(5.5).causes) == ({"1": 1, "2": 6}, {"2": 6})
    assert (data.for_cause(2).causes, data.for_cause(2).lower[0]) == ({"2": 6}, 5)
    assert bp.Data([5, 7], cause=["wear", "Suspended"]).causes == {"wear": 1}
    with pytest.raises(bp.InputError, match="Choose from 1 or 2"):
        data.for_cause(3)


def test_causes_in_doubt_warn():
    assert "x=0" in heard("t,x\n5,0\n7,1\n9,2\n", value="t", cause="x")[1]["doubtful-cause"]
    assert read("t,x\n5,0\n7,1\n9,2\n", value="t", cause="x", censored="x=0").causes == {"1": 1, "2": 1}
    assert codes(lambda: bp.Data([5, 7], cause=["a", None], event=[1, 1]).for_cause("a")) == [
        "doubtful-cause"
    ]
    assert codes(lambda: bp.Data([5, 7], cause=["a", "A"]).for_cause("a")) == ["doubtful-cause"]
    inspected = bp.Data(lower=[1, 2], upper=[2, 4], cause=["a", "b"])
    assert codes(lambda: inspected.for_cause("a")) == ["censored-midway"]


@pytest.mark.parametrize(
    "cells",
    [
        [2019, 2021], ["2019", "2021"], ["2019-05-01", "2021-12-31"], ["01/02/2019", "03/04/2021"],
        ["2019Q1", "2021Q4"],
        ["25/12/19", "01/02/21"], [20190501, 20211231], pd.to_datetime(["2019-05-01", "2021-01-01"]),
        ["2019/20", "2021/22"],
    ],
)  # fmt: skip
def test_a_period_is_a_year(cells):
    assert bp.Data([5, 7], period=cells).period.tolist() == [2019, 2021]
    assert bp.read(pd.DataFrame({"x": [5, 7], "when": cells}), period="when").above(6).period.tolist() == [
        2021
    ]


def test_the_shipped_periods_give_the_known_counts():
    danish, secura = (bp.datasets.load(name).period for name in ("danish_fire_dated", "secura"))
    assert np.bincount(danish - 1980).tolist() == [166, 170, 181, 153, 163, 207, 238, 226, 210, 235, 218]
    assert np.bincount(secura - 1988).var(ddof=1) == pytest.approx(111.5)


def test_what_the_values_are_is_saved(tmp_path):
    data = bp.Data(
        np.array([5, 7, 9, 30], dtype="m8[D]"),
        cause=["a", "é", "", "a"],
        period=[2019, 2019, 2020, 2022],
        unit="weeks",
    ).above(0.8)
    bp.fit(data, "exponential", seed=1).save(tmp_path / "fit.nc")
    loaded = bp.load(tmp_path / "fit.nc").data
    assert (loaded.unit, loaded.measure, loaded.causes) == ("weeks", "lives", {"a": 1, "é": 1})
    assert (loaded.period.tolist(), loaded.for_cause("a")) == ([2019, 2020, 2022], data.for_cause("a"))


@pytest.mark.parametrize(
    ("text", "unit", "measure"),
    [
        ("service_hours\n5", "hours", "lives"), ("life (h)\n5", "hours", "lives"),
        ("claim\n5", None, "losses"),
        ("x\n$5", None, "losses"), ("x\n5", None, None), ("miles per gallon\n5", None, None),
    ],
)  # fmt: skip
def test_a_name_or_a_currency_tells_what_the_values_are(text, unit, measure):
    assert (read(text).unit, read(text).measure, read(text, measure="lives").measure) == (
        unit,
        measure,
        "lives",
    )


@wrong_family
def test_a_pile_at_a_limit_is_named_unless_it_is_censored():
    losses = np.round(20_000 * np.random.default_rng(1).pareto(1.2, 60))
    capped, some_capped = np.minimum(losses, 60_000), np.append(np.minimum(losses, 60_000), [75_123, 98_001])
    for data in (bp.Data(capped), bp.Data(some_capped), bp.Data(capped, resolution=1)):
        with pytest.warns(bp.BayesParetoWarning, match="exactly 60000"):
            assert bp.fit(data, "lomax", seed=1).notices[0].code == "likely-limit"
    assert codes(lambda: bp.estimate(bp.Data(capped, limit=60_000), "weibull")) == []
    assert codes(lambda: bp.estimate(np.append([100] * 5, losses), "weibull")) == []


@pytest.mark.parametrize(("threshold", "edge", "n"), [(30, 30.05, 2), (30.05, 30.05, 2), (29.97, 29.95, 4)])
def test_a_threshold_among_rounded_values_moves_to_the_edge_between_them(threshold, edge, n):
    data = bp.Data([12.4, 30.0, 30.0, 30.1, 55.2], resolution=0.1).above(threshold)
    assert (data.n, data.truncated_below[0]) == (n, pytest.approx(edge))


def test_a_pile_of_payments_is_seen_through_varied_deductibles():
    rng = np.random.default_rng(1)
    data = bp.Data(paid=np.minimum(3000 * rng.pareto(2, 80), 5000), deductible=rng.uniform(100, 900, 80))
    assert codes(lambda: bp.estimate(data, "weibull")) == ["likely-limit"]


def test_a_period_is_the_same_covariate_as_without_its_role():
    text = table(x=[5, 9, 4, 20, 31, 17], year=[2018, 2018, 2019, 2020, 2021, 2021])
    ours, right = (
        bp.estimate(read(text, value="x", period=p), "exponential", formula="year") for p in ("year", None)
    )
    assert ours.params == right.params
