import numpy as np
import pytest
from scipy import stats

import bayespareto as bp


@pytest.mark.parametrize("name", ["generator_fans", "turbine_cracks", "fluid_progressive", "danish_fire"])
@pytest.mark.parametrize("source", ["prior", "posterior"])
def test_replicates_drop_no_unit_and_keep_the_window(name, source):
    data = bp.datasets.load(name)
    check = bp.predictive_check(bp.fit(data, "lomax", draws=500, seed=1), source, replicates=30)
    assert [(r.n, r._window) for r in check.replicates] == [(data.n, data._window)] * 30
    assert set(data.kinds) - {"exact"} <= set(check.table.index)


def test_prior_replicates_follow_the_prior_predictive_law():
    post = bp.fit([2.0, 3.0], "pareto", prior={"alpha": "Gamma(alpha=3, beta=2)"}, fixed={"scale": 1}, seed=1)
    logs = [np.log(r.lower[0]) for r in bp.predictive_check(post, "prior", replicates=1500).replicates]
    assert stats.kstest(logs, stats.lomax(3, scale=2).cdf).pvalue > 1e-4


def test_a_light_tail_fails_on_heavy_data_and_a_heavy_one_passes():
    data = bp.datasets.load("danish_fire").above(5)
    light, heavy = (bp.predictive_check(bp.fit(data, family, seed=1)) for family in ("exponential", "gpd"))
    assert light.table.loc["largest", "p"] == 0
    assert "miss the data in" in repr(light)
    assert "look like" in repr(heavy)
