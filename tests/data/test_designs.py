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
