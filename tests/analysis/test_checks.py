import numpy as np
import pytest
from scipy import stats

import bayespareto as bp
from bayespareto.data.data import rows_of
from bayespareto.notices import held_back
from tests.support.marks import sweep, wrong_family


@wrong_family
@pytest.mark.parametrize("name", ["generator_fans", "turbine_cracks", "fluid_progressive", "danish_fire"])
@pytest.mark.parametrize("source", ["prior", "posterior"])
def test_replicates_drop_no_unit_and_keep_the_window(name, source):
    data = bp.datasets.load(name)
    check = bp.predictive_check(bp.fit(data, "lomax", draws=500, seed=1), source, replicates=30)
    assert [(r.n, rows_of(r).window) for r in check.replicates] == [(data.n, rows_of(data).window)] * 30
    assert set(data.kinds) - {"exact"} <= set(check.table.index)


def test_prior_replicates_follow_the_prior_predictive_law():
    post = bp.fit([2.0, 3.0], "pareto", prior={"alpha": "Gamma(alpha=3, beta=2)"}, fixed={"scale": 1}, seed=1)
    logs = [np.log(r.lower[0]) for r in bp.predictive_check(post, "prior", replicates=1500).replicates]
    assert stats.kstest(logs, stats.lomax(3, scale=2).cdf).pvalue > 1e-4


def test_a_light_tail_fails_on_heavy_data_and_a_heavy_one_passes():
    data = bp.datasets.load("danish_fire").above(5)
    with pytest.warns(bp.BayesParetoWarning, match="does not fit"):
        light = bp.predictive_check(bp.fit(data, "exponential", seed=1))
    heavy = bp.predictive_check(bp.fit(data, "gpd", seed=1))
    assert light.table.loc["largest", "p"] == 0
    assert "miss the data in" in repr(light)
    assert "look like" in repr(heavy)


LIFE = bp.distribution("exponential", scale=12)


def entering_late(end):
    """400 units that enter at ages up to 30, and are watched until `end(entries, rng)`."""

    def sample(seed):
        rng = np.random.default_rng(seed)
        entries = rng.uniform(0, 30, 400)
        lives, ends = entries + rng.exponential(12, 400), end(entries, rng)
        return bp.Data(np.minimum(lives, ends), event=lives <= ends, truncated_below=entries)

    return sample


def under(design):
    return lambda seed: bp.simulate(LIFE, 60, design, seed=seed)


SAMPLES = {
    "followed for 2": entering_late(lambda entries, rng: entries + 2),
    "followed for a random time": entering_late(lambda entries, rng: entries + rng.uniform(0, 10, 400)),
    "followed to the age of 32": entering_late(lambda entries, rng: 32),
    "complete": under(None),
    "type I": under(bp.TypeI(10)),
    "type II": under(bp.TypeII(25)),
    "random": under(bp.RandomCensoring(0.4)),
    "progressive": under(bp.Progressive("2*20")),
    "binomial removals": under(bp.Progressive(failures=30, probability=0.1)),
    "truncated": under(bp.Truncation(3, 40)),
}


def test_late_entry_does_not_reject_the_true_family():
    post = bp.fit(SAMPLES["followed for 2"](1), "exponential", seed=1)
    check = bp.predictive_check(post)
    assert check.missed == []
    assert all(np.all(each.lower <= each.truncated_below + 2 + 1e-9) for each in check.replicates)


@pytest.mark.parametrize("design", sweep(SAMPLES, slow=["followed for a random time", "progressive"]))
def test_the_true_family_is_rejected_no_more_often_than_the_level_says(design):
    sets = 100
    with held_back() as notices:
        posts = [bp.fit(SAMPLES[design](seed), "exponential", seed=seed, draws=200) for seed in range(sets)]
    most = 0.02 + 4 * np.sqrt(0.02 * 0.98 / sets)
    assert {notice.code for notice in notices} <= {"poor-fit"} and len(notices) / sets < most
    p = np.array([bp.predictive_check(post, replicates=100).table["p"][:5] for post in posts])
    assert np.all((np.abs(p - 0.5) > 0.49).mean(axis=0) < most)
