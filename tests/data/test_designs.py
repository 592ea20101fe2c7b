import numpy as np
import pytest
from scipy import stats

import bayespareto as bp
from bayespareto.data.data import rows_of
from bayespareto.data.replicate import replicator
from bayespareto.laws.distribution import law_of
from tests.support.samples import every_kind

LAW = bp.distribution("lomax", alpha=1.5, scale=2)


def within_error(values, right):
    return np.all(
        np.abs(np.mean(values, axis=0) - right) < 4 * np.std(values, axis=0) / np.sqrt(len(values)) + 1e-12
    )


def test_progressive_samples_match_a_test_run_unit_by_unit():
    rng, scheme = np.random.default_rng(1), [3, 0, 2, 1]

    def by_hand():
        alive, seen = list(LAW.rvs(10, seed=rng)), []
        for removed in scheme:
            seen.append(alive.pop(int(np.argmin(alive))))
            alive = list(rng.permutation(alive)[removed:])
        return seen

    ours = [bp.simulate(LAW, 10, bp.Progressive(scheme), seed=rng).lower[:4] for _ in range(1500)]
    assert stats.ks_2samp(ours, [by_hand() for _ in range(1500)]).pvalue.min() > 1e-4


def test_binomial_removals_have_binomial_means_and_use_every_unit():
    schemes = np.array(
        [
            bp.simulate(LAW, 20, bp.Progressive(failures=4, probability=0.3), seed=s).removals
            for s in range(800)
        ]
    )
    assert np.all(schemes.sum(axis=1) == 16)
    assert within_error(schemes, 16 * np.array([0.3, 0.7 * 0.3, 0.49 * 0.3, 0.343]))


def test_each_design_censors_as_it_says():
    timed = bp.simulate(LAW, 5000, bp.TypeI(3), seed=1)
    assert timed.lower.max() == 3
    assert within_error(timed.exact, LAW.cdf(3))
    counted = bp.simulate(LAW, 50, bp.TypeII(20), seed=1)
    assert counted.kinds == {"exact": 20, "right-censored": 30}
    assert counted.lower[-1] == counted.lower[:20].max()
    assert within_error(bp.simulate(LAW, 5000, bp.RandomCensoring(0.2), seed=1).exact, 0.8)
    assert within_error(bp.simulate(LAW, 5000, bp.RandomCensoring(times=LAW), seed=1).exact, 0.5)
    assert (
        stats.kstest(bp.simulate(LAW, 2000, bp.Truncation(1, 9), seed=1).lower, LAW.truncate(1, 9).cdf).pvalue
        > 1e-4
    )


@pytest.mark.parametrize(
    ("design", "message"),
    [
        (bp.Progressive("1, 2"), "n must be 5"),
        (bp.TypeII(11), "failures"),
        (bp.RandomCensoring(), "share"),
        (bp.Progressive(), "removals"),
    ],
)
def test_a_design_that_cannot_run_is_explained(design, message):
    with pytest.raises(ValueError, match=message):
        bp.simulate(LAW, 10, design)


def replicates(data, law=LAW, size=200):
    draw, rng = replicator(data), np.random.default_rng(1)
    return [draw(law_of(law), rng) for _ in range(size)]


def test_replicates_keep_the_design():
    timed = replicates(bp.simulate(LAW, 60, bp.TypeI(3), seed=1))
    assert all(set(r.lower[~r.exact]) == {3} for r in timed)
    assert within_error([r.exact.mean() for r in timed], LAW.cdf(3))
    progressive = bp.datasets.load("fluid_progressive")
    assert all(np.array_equal(r.removals, progressive.removals) for r in replicates(progressive))
    turbines = bp.datasets.load("turbine_cracks")
    for r in replicates(turbines, bp.distribution("weibull", shape=1.5, scale=2000), 20):
        assert r.n == 167
        assert set(zip(r.lower, r.upper)) <= set(zip(turbines.lower, turbines.upper))
    for r in replicates(bp.Data(np.round(LAW.rvs(50, seed=1), 1), resolution=0.1), size=20):
        np.testing.assert_allclose((r.upper + 0.05) * 10, np.round((r.upper + 0.05) * 10))


def test_replicates_of_mixed_rows_are_valid_data_in_the_same_windows():
    data = every_kind(LAW, 80, seed=1)
    for r in replicates(data, size=30):
        assert bp.Data(**r.to_frame()) == r
        np.testing.assert_array_equal(
            [r.truncated_below, r.truncated_above], [data.truncated_below, data.truncated_above]
        )


def test_units_inspected_once_keep_their_inspection():
    visits, x = np.linspace(0.1, 5, 50), LAW.rvs(50, seed=1)
    drawn = replicates(
        bp.Data(lower=np.where(x <= visits, 0, visits), upper=np.where(x <= visits, visits, np.inf))
    )
    assert all(np.array_equal(rows_of(r).recorded, visits) for r in drawn)
    assert within_error([np.isinf(r.upper).sum() for r in drawn], LAW.sf(visits).sum())


def test_rounded_replicates_stop_when_the_test_did():
    x = LAW.rvs(300, seed=2)
    data = bp.Data(np.minimum(np.round(x), 3), event=x <= 3, resolution=1)
    assert max(rows_of(r).recorded.max() for r in replicates(data, size=20)) == 3


UNIT = bp.distribution("exponential", scale=1)


@pytest.mark.parametrize("whichever", ["first", "last"])
def test_a_hybrid_test_stops_at_its_failures_or_its_time(whichever):
    design, size = bp.Hybrid(6, 0.8, whichever), 1500
    samples = [bp.simulate(UNIT, 12, design, seed=seed) for seed in range(size)]
    by_then = np.arange(13)
    counts = (np.minimum if whichever == "first" else np.maximum)(by_then, 6)
    chances = stats.binom.pmf(by_then, 12, UNIT.cdf(0.8))
    mean = chances @ counts
    assert abs(np.mean([data.exact.sum() for data in samples]) - mean) < 4 * np.sqrt(
        chances @ (counts - mean) ** 2 / size
    )
    assert all(data.lower.max() == 0.8 or data.exact.sum() == 6 for data in samples)


def by_hand(removals, time, adaptive, rng):
    """The test run unit by unit: its failures, and its total time on test."""
    lives, total, failures = list(np.sort(rng.exponential(size=len(removals) + sum(removals)))), 0, 0
    for number in removals:
        if lives[0] > time and not adaptive:
            return failures, total + time * len(lives)
        now, failures = lives.pop(0), failures + 1
        gone = len(lives) if failures == len(removals) else number * (now <= time)
        total += now * (1 + gone)
        for _ in range(gone):
            lives.pop(rng.integers(len(lives)))
    return failures, total


@pytest.mark.parametrize("adaptive", [False, True])
def test_a_progressive_test_with_a_time_is_the_one_run_by_hand(adaptive):
    removals, rng, size = [3, 0, 2, 4, 1], np.random.default_rng(1), 1500
    samples = [
        bp.simulate(UNIT, 15, bp.Progressive(removals, time=0.3, adaptive=adaptive), seed=s)
        for s in range(size)
    ]
    ours = np.array([(data.count[data.exact].sum(), data.count @ data.lower) for data in samples])
    theirs = np.array([by_hand(removals, 0.3, adaptive, rng) for _ in range(size)])
    assert {data.n for data in samples} == {15}
    assert np.all(
        np.abs(ours.mean(axis=0) - theirs.mean(axis=0)) <= 4 * np.sqrt(2 * theirs.var(axis=0) / size)
    )
    if adaptive:
        assert all(not data.removals[:-1][data.lower[:4] > 0.3].any() for data in samples)


def test_a_predictive_check_repeats_a_design_that_it_is_told_or_remembers():
    design = bp.Hybrid(15, 0.7)
    data = bp.simulate(UNIT, 30, design, seed=1)
    plain = bp.Data(data.lower, event=data.exact)
    for given, options in ((data, {}), (plain, {"design": design})):
        check = bp.predictive_check(bp.fit(given, "exponential", seed=1), replicates=100, **options)
        assert max(each.exact.sum() for each in check.replicates) == 15
        assert max(each.lower.max() for each in check.replicates) == 0.7
    with pytest.raises(bp.InputError, match="failures is 40"):
        bp.predictive_check(bp.fit(plain, "exponential", seed=1), design=bp.Hybrid(40, 1))


@pytest.mark.parametrize(
    ("design", "message"),
    [
        (bp.Hybrid(3, -1), "time is -1"),
        (bp.Hybrid(3, 1, "both"), "Unknown whichever"),
        (bp.Progressive([1, 2], adaptive=True), "Give time"),
    ],
)
def test_a_timed_design_that_cannot_run_says_why(design, message):
    with pytest.raises(bp.InputError, match=message):
        bp.simulate(UNIT, 5, design)
