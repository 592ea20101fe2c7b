"""A warranty chart whose cover ends, so that later failures are not recorded."""

import numpy as np
import pytest

import bayespareto as bp
from bayespareto.notices import held_back
from tests.support.files import heard, read

MONTHS = np.arange("2024-01", "2025-08", dtype="M8[M]").astype(str)
AGES = np.arange(1, 19) - np.arange(18)[:, None]


def simulated(seed, shape=1.5, scale=150, shipped=2500):
    """The returns of 18 shipments, by month of return."""
    rng = np.random.default_rng(seed)
    ages = np.ceil(scale * rng.weibull(shape, (18, shipped)))
    return np.array([[np.sum(ages[i] == age) for age in AGES[i]] for i in range(18)])


def chart(returns, cover=99, after="", shipped=2500):
    cells = np.where(AGES < 1, "", np.where(cover < AGES, after, returns.astype(str)))
    rows = [",".join([month, str(shipped), *row]) for month, row in zip(MONTHS, cells)]
    return "\n".join([",".join(["month", "shipped", *MONTHS[1:]]), *rows])


def units(data):
    return data.to_frame().groupby(["lower", "upper"])["count"].sum().to_dict()


@pytest.mark.parametrize("after", ["", "0"])
def test_units_are_censored_where_their_cover_ends(after):
    returns = simulated(1)
    seen = np.where(AGES <= 12, returns, 0)
    right = bp.Data(
        [*AGES[seen > 0], *np.minimum(AGES[:, -1], 12)],
        event=[1] * np.count_nonzero(seen) + [0] * 18,
        count=[*seen[seen > 0], *(2500 - seen.sum(axis=1))],
    )
    text = chart(returns, 12, after)
    assert units(read(text, layout="nevada", cover=12)) == units(right)
    in_days = read(text, layout="nevada", cover=365, unit="days")
    assert (in_days.kinds, in_days.lower.max()) == (right.kinds, 365.25)
    for wrong in (None, 15):
        assert "cover=12" in heard(text, layout="nevada", cover=wrong)[1]["doubtful-chart"]
    data, warnings = heard(chart(returns), layout="nevada", cover=12)
    assert units(data) == units(right)
    assert f"{returns[AGES > 12].sum()} returns came after" in warnings["doubtful-chart"]


def test_few_returns_show_the_cover_by_their_empty_cells():
    returns = simulated(2, shipped=100)
    assert "cover=6" in heard(chart(returns, 6, shipped=100), layout="nevada")[1]["doubtful-chart"]


@pytest.mark.parametrize(("shape", "scale"), [(1.5, 150), (1, 20_000), (0.3, 1e10), (1, 1.5), (4, 8)])
def test_returns_that_dwindle_or_are_rare_draw_no_warning(shape, scale):
    for seed in range(4):
        assert heard(chart(simulated(seed, shape, scale)), layout="nevada")[1] == {}


def test_units_past_their_cover_are_not_running_even_after_saving(tmp_path):
    returns = simulated(1)
    running = (2500 - returns.sum(axis=1))[AGES[:, -1] < 12].sum()
    data = read(chart(returns, 12), layout="nevada", cover=1, unit="years", resolution=1)
    with held_back():
        post = bp.fit(data, "exponential", seed=1)
        post.save(tmp_path / "fit.nc")
        for result in (post, bp.load(tmp_path / "fit.nc")):
            assert f"{running:,} units still running" in str(result.forecast(1))


@pytest.mark.parametrize("cover", [0, 0.5, -1, "long", [12, 24], np.nan])
def test_a_cover_is_one_age_of_a_period_or_more(cover):
    with pytest.raises(bp.InputError, match="cover"):
        read(chart(simulated(1)), layout="nevada", cover=cover)


def test_only_a_chart_has_a_cover():
    with pytest.raises(bp.InputError, match="cover goes with a warranty chart"):
        read("life\n5\n7\n", cover=12)
