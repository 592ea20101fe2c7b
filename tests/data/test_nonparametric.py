import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy import stats

import bayespareto as bp
from bayespareto.data.nonparametric import _turnbull
from tests.support.samples import every_kind


@given(
    st.lists(st.tuples(st.integers(1, 12), st.booleans()), min_size=2).filter(
        lambda rows: any(e for _, e in rows)
    )
)
def test_kaplan_meier_matches_scipy(rows):
    x, event = np.array(rows).T
    curve = bp.survival_curve(bp.Data(x, event=event))
    right = stats.ecdf(stats.CensoredData.right_censored(x, event == 0)).sf.evaluate(curve["upper"])
    np.testing.assert_allclose(curve["survival"], right, atol=1e-12)


def test_late_entry_shrinks_the_risk_set():
    curve = bp.survival_curve(bp.Data([2, 3, 5, 6], truncated_below=[0, 0, 2.5, 4]))
    np.testing.assert_allclose(curve["survival"], [1 / 2, 1 / 4, 1 / 8, 0])


def test_turnbull_equals_the_product_limit_where_both_apply():
    rng = np.random.default_rng(1)
    entry = rng.uniform(0, 1, 80) * (rng.random(80) < 0.5)
    data = bp.Data(entry + rng.exponential(size=80), event=rng.random(80) < 0.7, truncated_below=entry)
    np.testing.assert_allclose(_turnbull(data).survival, bp.survival_curve(data)["survival"], atol=1e-5)


def test_turnbull_on_current_status_data_is_isotonic_regression():
    from scipy.optimize import isotonic_regression

    rng = np.random.default_rng(1)
    visits = np.sort(rng.uniform(0.1, 3, 60))
    failed = rng.exponential(size=60) < visits
    curve = bp.survival_curve(
        bp.Data(lower=np.where(failed, np.nan, visits), upper=np.where(failed, visits, np.nan))
    )
    ours = np.append(1, curve["survival"])[np.searchsorted(curve["upper"], visits, side="right")]
    np.testing.assert_allclose(1 - ours, isotonic_regression(failed.astype(float)).x, atol=1e-3)


def test_turnbull_recovers_a_law_from_every_kind_of_row():
    law = bp.distribution("lomax", alpha=2, scale=1)
    curve = bp.survival_curve(every_kind(law, 2000, seed=1))
    # Dvoretzky-Kiefer-Wolfowitz at 1e-4, on the 1,200 exact rows alone.
    assert np.abs(curve["survival"] - law.sf(curve["upper"])).max() < np.sqrt(np.log(2e4) / 2400)


def test_ttt_follows_its_definition():
    x = np.sort(bp.datasets.load("insulation_breakdown").lower)
    right = (np.cumsum(x) + (15 - np.arange(1, 16)) * x) / x.sum()
    np.testing.assert_allclose(bp.ttt(x).to_numpy().T, [np.arange(1, 16) / 15, right])
    with pytest.raises(ValueError, match="exact failure times"):
        bp.ttt(bp.datasets.load("turbine_cracks"))


@pytest.mark.parametrize(
    "roles", [{"value": [1, 5, 6], "event": [1, 0, 0]}, {"lower": [0, 4, 5], "upper": [1, 5, 6]}]
)
def test_an_empty_risk_set_is_pointed_out(roles):
    with pytest.warns(bp.BayesParetoWarning, match="reaches 0 too soon"):
        bp.survival_curve(bp.Data(**roles, truncated_below=[0, 2, 2]))


def test_a_unit_is_not_at_risk_at_its_entry():
    """R's survfit gives these values."""
    data = bp.Data([2, 4, 5, 6, 7, 8], event=[1, 1, 0, 1, 1, 0], truncated_below=[0, 0, 0, 0, 2, 2])
    halves = bp.Data(
        [2, 2, 4, 5, 6, 7, 8], event=[1, 0, 1, 0, 1, 1, 0], truncated_below=[0, 0, 2, 0, 0, 2, 2]
    )
    with_an_upper_bound = bp.Data(**data.to_frame().assign(truncated_above=1e9))  # this takes Turnbull's way
    for each in (data, halves, with_an_upper_bound):
        assert bp.survival_curve(each)["survival"][:4].tolist() == pytest.approx(
            [0.75, 0.6, 0.4, 0.2], abs=1e-4
        )


def test_values_on_a_common_bound_are_set_against_all_units():
    assert bp.survival_curve(bp.Data([1, 1, 2, 3], truncated_below=1))["survival"].tolist() == [0.5, 0.25, 0]
