"""The one fallback, and the checks of either engine's draws, on densities that need no model."""

import numpy as np
import pytest
from scipy import stats

import bayespareto as bp
from bayespareto.samplers import importance, pipeline
from bayespareto.samplers.mixture import Mixture
from bayespareto.samplers.modes import Mode


class Bimodal:
    """Two unit normals in two dimensions, whose total is e³."""

    modes = (Mode(np.full(2, -4.0), np.eye(2), 0.7), Mode(np.full(2, 4.0), np.eye(2), 0.3))
    has_evidence = True

    def __call__(self, points):
        parts = [
            np.log(share) + stats.norm.logpdf(points, centre).sum(axis=1) for centre, _, share in self.modes
        ]
        return 3 + np.logaddexp(*parts)

    def values(self, points):
        return {"x": points[:, 0]}


def by_importance(goal=1000):
    density, rng = Bimodal(), np.random.default_rng(1)
    weighted = importance.sample(density, density.modes, 1000, rng, lambda _: None)
    return pipeline.of_weights(density, weighted, goal, rng, "")


def by_chains(second_share=0.3):
    rng = np.random.default_rng(1)
    points = rng.normal(np.where(rng.random((4, 500, 1)) < second_share, 4, -4), size=(4, 500, 2))
    return pipeline.of_chains(Bimodal(), pipeline.Chains(points, {}), rng)


def falling_short():
    return by_importance(goal=10**6)


def unsuitable():
    raise pipeline.Unsuitable("it has no peak")


@pytest.mark.parametrize("sampled", [by_importance, by_chains])
def test_either_engine_gives_the_integral(sampled):
    sample = sampled()
    assert sample.notices == ()
    assert sample.log_evidence == pytest.approx(3, abs=4 * sample.measures.log_evidence_error)


def test_chains_in_one_mode_are_told_of_the_other():
    assert [notice.code for notice in by_chains(second_share=0).notices] == ["missed-mode"]


@pytest.mark.parametrize(
    ("engine", "first", "used", "codes"),
    [
        ("auto", by_importance, "importance", []),
        ("auto", falling_short, "nuts", ["nuts-fallback"]),
        ("auto", unsuitable, "nuts", ["nuts-fallback"]),
        ("importance", falling_short, "importance", ["few-effective-draws"]),
        ("nuts", unsuitable, "nuts", []),
    ],
)
def test_only_auto_falls_back(engine, first, used, codes):
    sample = pipeline.with_fallback(engine, first, by_chains)
    assert (sample.engine, [notice.code for notice in sample.notices]) == (used, codes)


def test_importance_sampling_that_cannot_run_says_why():
    with pytest.raises(bp.InputError, match='as it has no peak. Use engine="auto"'):
        pipeline.with_fallback("importance", unsuitable, by_chains)


def test_the_proposals_density_is_scipys():
    rng = np.random.default_rng(1)
    parts = np.array([0.3, 0.7]), rng.normal(size=(2, 3)), rng.normal(size=(2, 3, 3)), np.array([5.0, 9.0])
    points = rng.normal(size=(20, 3))
    right = sum(
        share * stats.multivariate_t(centre, factor @ factor.T, df=freedom).pdf(points)
        for share, centre, factor, freedom in zip(*parts)
    )
    np.testing.assert_allclose(Mixture(*parts).logpdf(points), np.log(right), rtol=1e-9)
