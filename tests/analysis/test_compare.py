import numpy as np
import pytest

import bayespareto as bp
from bayespareto.analysis import loo
from bayespareto.analysis.compare import stacking
from bayespareto.arviz_versions import az
from bayespareto.data.data import rows_of, with_rows
from bayespareto.posterior.posterior import fit_of
from tests.support.marks import wrong_family
from tests.support.samples import unit_logliks

load = bp.datasets.load


def brute_force(post, index):
    """One unit's log predictive density from a refit without it, and the standard error of that."""
    frame = post.data.to_frame()
    unit = bp.Data(**frame.iloc[[index]])
    frame.loc[index, "count"] -= 1
    again = bp.fit(bp.Data(**frame), post.family, prior=post.priors, draws=20_000, seed=index)
    with np.errstate(divide="ignore"):
        density = again.derive(lambda law: np.exp(unit_logliks(law, unit)))
    return np.log(density.mean), density.sd / density.mean


@wrong_family
@pytest.mark.parametrize(
    ("name", "family"),
    [("insulation_breakdown", "new_pareto"), ("fluid_progressive", "pareto"), ("turbine_cracks", "weibull")],
)
def test_leave_one_out_matches_refits(name, family):
    data = with_rows(load(name), rows_of(load(name)).in_order())
    found = bp.compare(data, [family], seed=1)
    post = found.posteriors[family]
    right, spread = np.array([brute_force(post, i) for i in range(len(data))]).T
    ours = loo.leave_one_out(fit_of(post), rows_of(data))
    # Reweighting has about the spread of the refit's own average, and a ratio of evidences that of two fits.
    error = spread * np.sqrt(1 / 4000 + 1 / 20_000) * 1.5 + 1.5 * post.diagnostics.log_evidence_error
    assert np.all(np.abs(ours.elpd - right) < 4 * error)
    assert found.table.loc[family, "elpd"] == pytest.approx(ours.elpd @ data.count)
    assert (ours.refits > 0) == (family != "weibull")


def test_elpd_and_weights_match_arviz():
    found = bp.compare(load("bladder_cancer"), ["lomax", "power_lomax", "lognormal"], seed=1)
    traces = {name: post.to_arviz() for name, post in found.posteriors.items()}
    for name, trace in traces.items():
        theirs = az.loo(trace, reff=1.0)
        assert found.table.loc[name, "elpd"] == pytest.approx(
            getattr(theirs, "elpd_loo", None) or theirs.elpd, abs=0.01
        )
        unbiased = (
            np.sqrt(128 / 127) if hasattr(theirs, "elpd_loo") else 1
        )  # ArviZ 0.23 divides by n, not n - 1
        assert found.table.loc[name, "se"] == pytest.approx(theirs.se * unbiased, abs=0.01)
    np.testing.assert_allclose(
        found.table["weight"], az.compare(traces, method="stacking")["weight"], atol=0.02
    )
    assert found.table.loc["lomax", "aic"] == bp.estimate(load("bladder_cancer"), "lomax").aic
    assert "within the error" in found.verdict


def test_stacking_finds_a_known_blend():
    elpd = np.log([[0.9, 0.1], [0.2, 0.8], [0.1, 0.1]])
    np.testing.assert_allclose(stacking(elpd, np.array([55, 45])), [0.5, 0.5, 0], atol=1e-5)


@wrong_family
def test_a_candidate_that_cannot_be_fitted_gets_a_note():
    found = bp.compare(load("windshield"), ["beta", "lomax", "weibull"], seed=1)
    assert list(found.table.index) == ["weibull", "lomax", "beta"]
    assert "where beta ends" in found.table.loc["beta", "note"]
    assert found.table["weight"].sum() == pytest.approx(1)
    assert "clearly" in found.verdict


def test_criteria_on_other_rows_are_withheld():
    table = bp.compare(load("insulation_breakdown"), seed=1).table
    assert len(table) == 7
    assert np.isnan(table.loc["beta_pareto", "aic"])
    assert table["elpd"].is_monotonic_decreasing


def test_interpolating_many_rows_changes_little(monkeypatch):
    data = bp.simulate(bp.distribution("lomax", alpha=2, scale=1), 2500, bp.RandomCensoring(0.3), seed=1)
    whole = bp.compare(data, ["lomax"], draws=1000, seed=1)
    monkeypatch.setattr(loo, "MOST_ROWS", 100)
    part = bp.compare(data, ["lomax"], draws=1000, seed=1)
    # Far below the Monte Carlo error of the total, which is about sqrt(2 / draws).
    assert part.table["elpd"].iloc[0] == pytest.approx(whole.table["elpd"].iloc[0], abs=0.01)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"families": ["lomx"]}, "lomax"),
        ({"fixed": {"scale": 1}}, "by family"),
        ({"prior": {"lomax": {"alpha": "Gama()"}}}, "Gamma"),
        ({"families": ["beta"]}, "No family"),
    ],
)
def test_a_mistake_is_an_error_and_not_a_note(options, message):
    with pytest.raises(ValueError, match=message):
        bp.compare([1, 2, 3], **options)
