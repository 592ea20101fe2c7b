"""A year's total and its return levels, at known parameters."""

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from scipy import optimize, stats

import bayespareto as bp
from bayespareto.laws.years import refine
from tests.support.laws import law
from tests.support.samples import FIELD

LOMAX = law("lomax", (2.5, 100))


def test_the_totals_match_the_reference():
    years = LOMAX.yearly(rate=5)
    a, b = years.total(), years.total(layer=(100, 400))
    c = years.total(layer=(100, 400), deductible=100, limit=800)
    ours = [a.mean(), *a.quantile([0.9, 0.99, 0.995]), b.mean(), 1 - b.sf(0), b.quantile(0.99), c.mean()]
    right = [value for key in "abc" for value in FIELD[f"aggregate_{key}"].values()]
    assert ours == pytest.approx(right, rel=1e-5)
    assert years.total((100, 400), deductible=100, reinstatements=1).mean() == c.mean()


def test_the_yearly_cost_of_the_secura_layer_matches_the_reference():
    found = bp.estimate(bp.datasets.load("secura").above(2.5e6), "pareto", fixed={"scale": 2.5e6})
    cost = found.distribution.yearly(rate=101 / 14).total((5e6, 5e6)).mean()
    assert cost == pytest.approx(FIELD["secura_pareto_2500000"]["layer_5M_xs_5M_per_year"], rel=1e-6)


@pytest.mark.parametrize("period", [10, 100])
def test_the_return_levels_of_the_rain_match_the_reference(period):
    found, right = bp.estimate(bp.datasets.load("rain").above(30), "gpd"), FIELD["rain_gpd_30"]

    def level(d):
        return d.yearly(rate=152 / 17531 * 365).return_level(period)

    ours = [level(found.distribution), *found.interval(level)]
    assert ours == pytest.approx(
        [right[f"return_level_{period}{end}"] for end in ("", "_lo", "_hi")], rel=1e-4
    )
    assert found.distribution.yearly(rate=152 / 17531 * 365).return_period(ours[0]) == pytest.approx(period)


@settings(max_examples=25)
@given(
    log_rate=st.floats(-1, 3),
    excess=st.sampled_from([0, 0.01, 0.5]),
    shape=st.floats(0.3, 8),
    exponent=st.integers(-6, 12),
    p=st.sampled_from([0.95, 0.995, 0.9999]),
)
def test_a_sum_of_gammas_is_within_the_stated_error_of_its_series(log_rate, excess, shape, exponent, p):
    rate, unit = 10**log_rate, 10.0**exponent
    counts = stats.nbinom(1 / excess, 1 / (1 + excess * rate)) if excess else stats.poisson(rate)
    n = np.arange(1, counts.isf(1e-14) + 2)

    def sf(x, more=0):
        return counts.pmf(n) * (n * shape) ** more @ stats.gamma.sf(x, n * shape + more)

    x = optimize.brentq(lambda x: sf(x) - (1 - p), 0, 1e6, xtol=1e-13, rtol=1e-13)
    total = (
        law("gamma", (shape, unit)).yearly(rate=rate, variance=rate + excess * rate**2).total(tolerance=1e-4)
    )
    ours = [total.quantile(p) / unit, total.tvar(p) / unit, total.sf(x * unit)]
    assert ours == pytest.approx([x, sf(x, 1) / (1 - p), 1 - p], rel=1e-4)


def simulated(d, counts, pay=lambda x: x):
    payments = pay(d.rvs(int(counts.sum()), seed=2))
    return np.bincount(np.repeat(np.arange(counts.size), counts), payments, counts.size)


@pytest.mark.parametrize("alpha", [0.8, 1.5, 4])
@pytest.mark.parametrize("rate", [0.1, 10, 1000])
def test_totals_agree_with_simulation(alpha, rate):
    d, size, p = law("lomax", (alpha, 1)), int(min(4e6 / rate, 4e5)), np.array([0.95, 0.99])
    sums, total = simulated(d, np.random.default_rng(1).poisson(rate, size)), d.yearly(rate=rate).total()
    seen = (sums[:, None] <= total.quantile(p)).mean(axis=0)
    assert np.all(np.abs(seen - p) < 4 * np.sqrt(p * (1 - p) / size))
    assert (total.mean() == np.inf) == (total.tvar(0.99) == np.inf) == (alpha < 1)


@pytest.mark.parametrize("name", ["pareto", "cure(weibull)", "splice(lognormal, gpd)", "gev"])
@pytest.mark.parametrize("variance", [4, 12])
def test_a_layer_with_yearly_terms_agrees_with_simulation(name, variance):
    d, size, rng = law(name), 300_000, np.random.default_rng(1)
    start = float(d.quantile(0.3))
    width = float(d.quantile(0.65)) - start
    counts = rng.poisson(4, size) if variance == 4 else rng.negative_binomial(2, 1 / 3, size)
    sums = np.clip(simulated(d, counts, lambda x: np.clip(x - start, 0, width)) - width / 2, 0, 5 * width)
    total = d.yearly(rate=4, variance=variance).total((start, width), deductible=width / 2, reinstatements=4)
    excess = np.maximum(sums - total.quantile(0.9), 0)
    for ours, seen in (
        (total.mean(), sums),
        (total.sf(0), sums > 0),
        (total.sf(1.5 * width), sums > 1.5 * width * (1 + 1e-9)),
        (total.sf(1.499 * width), sums > 1.499 * width),
        ((total.tvar(0.9) - total.quantile(0.9)) / 10, excess),
    ):
        assert abs(ours - seen.mean()) <= 4 * seen.std() / np.sqrt(size)
    assert [total.sf(-1), total.sf(5 * width), total.quantile(0.99999)] == [1, 0, 5 * width]


def test_a_quantile_on_an_atom_is_that_atom():
    total = LOMAX.yearly(rate=5).total((100, 400))
    assert total.sf(400) < 0.06 < total.sf(399.99)
    assert [total.quantile(0.94), total.quantile(0.3)] == [400, 0]


def test_far_out_the_total_is_one_large_loss():
    total = law("lomax", (4, 1)).yearly(rate=1000).total()
    assert total.sf(1e6) == pytest.approx(1000 * (1 + 1e6) ** -4, rel=2e-3)
    assert LOMAX.yearly(rate=5).total(limit=1e15).mean() == pytest.approx(1000 / 3, rel=1e-5)
    assert law("cure(weibull)").yearly(rate=1).total().quantile(0.9) == np.inf


def test_parameters_broadcast():
    together = law("lomax", ([[2.5], [0.9]], [100, 7])).yearly(rate=5)
    assert together.return_level([10, 20, 30]).shape == (2, 2, 3)
    assert together.total().quantile(0.99)[0, 0] == pytest.approx(1503.185, rel=1e-5)


def test_counts_give_their_moments_at_known_parameters():
    years = LOMAX.yearly([3, 30, 12, 19, 5, 25])
    assert [years.rate, years.variance] == pytest.approx([94 / 6, np.var([3, 30, 12, 19, 5, 25], ddof=1)])
    assert (years.count_model, LOMAX.yearly([9, 11, 10]).count_model) == ("negative_binomial", "poisson")


def test_a_grid_that_cannot_reach_the_tolerance_says_so(monkeypatch):
    monkeypatch.setattr(refine, "_MOST_NODES", 2**14)
    with pytest.warns(bp.BayesParetoWarning, match="finest grid"):
        LOMAX.yearly(rate=1e9).total().quantile(0.995)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: LOMAX.yearly([3, -1]), r"counts\[1\] is -1"),
        (lambda: LOMAX.yearly([3, 1.5]), "whole number"),
        (lambda: LOMAX.yearly([]), "must be a list"),
        (lambda: LOMAX.yearly([3, 1], exposure=[1, 2, 3]), "2 counts and 3 exposures"),
        (lambda: LOMAX.yearly([3, 1], exposure=[1, 0]), r"exposure\[1\] is 0"),
        (lambda: LOMAX.yearly(rate=5, variance=4), "under the rate"),
        (lambda: LOMAX.yearly(rate=-1), "rate is -1"),
        (lambda: LOMAX.yearly(), "one source"),
        (lambda: LOMAX.yearly([3], rate=3), "one source"),
        (lambda: LOMAX.yearly([3, 4], variance=9), "goes with a known rate"),
        (lambda: LOMAX.yearly([0, 0]), "no event"),
        (lambda: LOMAX.yearly(rate=0.01).return_level(10), "Fewer than one event"),
        (lambda: LOMAX.yearly(rate=1).total((1, 2, 3)), "attachment and a positive limit"),
        (lambda: LOMAX.yearly(rate=1).total(reinstatements=1), "Give a layer"),
        (lambda: LOMAX.yearly(rate=1).total(deductible=-1), "deductible is -1"),
        (lambda: LOMAX.yearly(rate=1).total().quantile(1), "strictly between"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(bp.InputError, match=message):
        call()


@pytest.mark.parametrize("variance", [2, 5])
@pytest.mark.parametrize("share", [0.3, 0.7, 0.99])
def test_a_cure_makes_some_totals_infinite_and_leaves_the_lower_quantiles(variance, share):
    counts = stats.poisson(2) if variance == 2 else stats.nbinom(4 / 3, 0.4)
    n = np.arange(1, 80)
    finite = counts.pmf(n) * 0.7**n

    def cdf(x):
        return counts.pmf(0) + finite @ stats.gamma.cdf(x, 1.5 * n, scale=100)

    p = cdf(0) + share * (cdf(np.inf) - cdf(0))
    years = bp.distribution("cure(gamma)", cured=0.3, shape=1.5, scale=100).yearly(rate=2, variance=variance)
    right = optimize.brentq(lambda x: cdf(x) - p, 0, 1e5)
    assert years.total().quantile(p) == pytest.approx(right, rel=1e-5)
    assert years.total().predictive.quantile(p) == pytest.approx(right, rel=1e-5)
    assert years.total((0, 1e200)).quantile(p) == pytest.approx(right, rel=1e-5)
    assert years.total().sf([1e9, np.inf]) == pytest.approx(1 - cdf(np.inf), rel=1e-5)
    assert years.total().quantile(cdf(np.inf) + 1e-6) == np.inf
    assert years.total(limit=5000).quantile(0.9) == 5000


def test_each_cured_share_gets_its_own_total():
    d = bp.distribution("cure(weibull)", cured=[0.3, 0.9], shape=1.5, scale=100)
    low, high = d.yearly(rate=2).total().quantile(0.4)
    # By direct convolution, with each loss rounded to the nearest of the nodes up to that quantile.
    edges = np.append(0, np.arange(0.5, 2001) * low / 2000.5)
    masses = 0.7 * np.diff(stats.weibull_min.cdf(edges, 1.5, scale=100))
    of_n, below = np.ones(1), 0.0
    for n in range(15):
        below += stats.poisson.pmf(n, 2) * of_n.sum()
        of_n = np.convolve(of_n, masses)[: masses.size]
    assert below == pytest.approx(0.4, rel=1e-5)
    assert high == np.inf


@pytest.mark.parametrize("unit", [1e8, 100, 1e-6])
def test_exposures_far_from_one_need_the_next(unit):
    exposure = unit * np.array([1, 1.1, 1.4])
    with pytest.raises(bp.InputError, match="Give next_exposure"):
        LOMAX.yearly([13, 15, 20], exposure=exposure)
    assert LOMAX.yearly([13, 15, 20], exposure=exposure, next_exposure=2 * unit).rate == pytest.approx(
        96 / 3.5
    )
    assert LOMAX.yearly([13, 15, 20], exposure=exposure, next_exposure=1).rate == pytest.approx(
        48 / 3.5 / unit
    )


def test_exposures_that_may_be_in_years_are_taken_and_warn_where_unlike_one():
    assert LOMAX.yearly([152], exposure=[100]).rate == pytest.approx(1.52)
    assert LOMAX.yearly([13, 15, 5], exposure=[1, 1, 0.3]).rate == pytest.approx(33 / 2.3)
    with pytest.warns(bp.BayesParetoWarning, match="was taken as 1"):
        assert LOMAX.yearly([30, 50], exposure=[10, 10]).rate == pytest.approx(4)
    with pytest.warns(bp.BayesParetoWarning, match="past years have no exposure"):
        LOMAX.yearly([13, 15, 20], next_exposure=1e8)


def test_a_trend_asks_for_exposure_only_where_none_was_given():
    counts = np.array([20, 40, 60, 80, 100, 120, 140, 160])
    with pytest.warns(bp.BayesParetoWarning, match="Give each year's exposure"):
        LOMAX.yearly(counts)
    with pytest.warns(bp.BayesParetoWarning, match="per unit of exposure rise") as heard:
        LOMAX.yearly(counts, exposure=np.linspace(100, 120, 8), next_exposure=120)
    assert "each year's exposure" not in str(heard[0].message)
    assert not LOMAX.yearly(counts, exposure=counts, next_exposure=180).notices
