import numpy as np
import pytest

import bayespareto as bp
from bayespareto.arviz_versions import az
from tests.support.carlo import quantile_matches

load = bp.datasets.load


@pytest.fixture(scope="module")
def bladder():
    return bp.fit(load("bladder_cancer"), "power_lomax", seed=1)


def test_a_reweighted_result_matches_a_refit(bladder):
    found = bp.sensitivity(
        bladder, {"firm": {"alpha": "Gamma(alpha=4, beta=1)"}}, quantities={"tail": lambda d: d.tail_index()}
    )
    again = bp.fit(bladder.data, "power_lomax", prior=found.priors["firm"], draws=1200, seed=2)
    table = found.table.set_index("quantity")
    assert list(found.table.columns) == [
        "prior",
        "quantity",
        "mean",
        "median",
        "hpd_lower",
        "hpd_upper",
        "shift",
        "method",
    ]
    assert set(table["method"]) == {"reweighted"}
    assert found.priors["firm"]["scale"] == bladder.priors["scale"]
    for name, draws in (("alpha", again["alpha"]), ("tail", again.tail_index())):
        assert quantile_matches(draws, 0.5, table.loc[name, "median"])
        assert abs(table.loc[name, "mean"] - draws.mean) < 4 * np.sqrt(2) * draws.mcse
    logs = bladder.derive(lambda alpha: np.log(alpha))
    assert table.loc["alpha", "shift"] == pytest.approx(
        (np.log(table.loc["alpha", "median"]) - logs.median) / logs.sd, rel=0.15
    )


def test_a_far_or_wider_prior_is_refitted(bladder):
    far = bp.sensitivity(bladder, {"far": {"power": "LogNormal(mu=1.2, sigma=0.05)"}}).table
    assert set(far["method"]) == {"refitted"}
    assert far.set_index("quantity").loc["power", "median"] > 2.5
    boxed = bp.fit(bladder.data, "power_lomax", prior={"alpha": "Uniform(lower=0.5, upper=6)"}, seed=1)
    table = bp.sensitivity(boxed, sweep={"alpha.upper": [5, 6.5]}).table
    assert table.groupby("prior")["method"].first().to_dict() == {
        "alpha.upper=5": "reweighted",
        "alpha.upper=6.5": "refitted",
    }


def test_each_verdict_is_reached(bladder):
    assert set(bp.sensitivity(bladder).verdicts.values()) == {"settled by the data"}
    fans = bp.sensitivity(
        bp.fit(load("generator_fans"), "lomax", seed=1), quantities=["quantile(0.1)", "mean"]
    )
    assert fans.verdicts == dict.fromkeys(["alpha", "scale", "mean"], "sensitive to the prior") | {
        "quantile(0.1)": "settled by the data"
    }
    assert not fans.table["shift"].isna().any()
    clash = bp.fit(bladder.data, "power_lomax", prior={"power": "LogNormal(mu=1.2, sigma=0.1)"}, seed=1)
    assert bp.sensitivity(clash).verdicts["power"] == "in conflict with the prior"
    agreed = bp.fit(bladder.data, "power_lomax", prior={"power": "LogNormal(mu=0.33, sigma=0.05)"}, seed=1)
    assert bp.sensitivity(agreed, sweep={"power.mu": [0.331]}).verdicts["power"] == "sensitive to the prior"


def test_an_improper_joint_prior_can_be_varied():
    post = bp.fit(load("insulation_breakdown"), "new_pareto", prior=bp.ArnoldPress(), seed=1)
    table = bp.sensitivity(post, {"paper": bp.ArnoldPress(0.001, 2, 5, 2)}, quantities=[]).table
    assert np.all(
        np.abs(table["mean"] - [0.64303, 0.30217]) < 4 * post.summary()["mcse"].to_numpy() / np.sqrt(0.3)
    )
    assert "default" in bp.sensitivity(post).priors


@pytest.mark.slow
@pytest.mark.parametrize("part", ["prior", "likelihood"])
def test_power_scaling_matches_arviz(part):
    post = bp.fit(load("generator_fans"), "lomax", engine="nuts", seed=1)
    trace = post.to_arviz()
    theirs = az.psens(trace, component=part) if hasattr(az, "psens") else az.psense(trace, group=part)
    ours = bp.sensitivity(post, quantities=[]).power_scaling[part]
    # ArviZ also smooths the largest weights, which moves the figure by a few percent.
    np.testing.assert_allclose(ours, [float(theirs[name]) for name in post.parameters], rtol=0.05)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"priors": {"alpha": "Gamma(alpha=2, beta=1)"}}, "labels to whole priors"),
        ({"priors": {"flat": {"alpha": "HalfFlat()"}}}, "improper"),
        ({"sweep": {"alpha": [1]}}, "alpha.sigma"),
        ({"sweep": {"alpha.beta": [1]}}, 'argument "beta"'),
        ({"quantities": ["quantil(0.5)"]}, '"quantile"'),
        ({"quantities": ["layer(1)"]}, r"layer\(attachment, limit\)"),
        ({"quantities": ["save('x')"]}, "cannot be read"),
    ],
)
def test_bad_arguments_are_explained(bladder, options, message):
    with pytest.raises(ValueError, match=message):
        bp.sensitivity(bladder, **options)


def test_a_mean_that_extreme_draws_decide_is_pointed_out():
    """With a lognormal alpha, the far quantile of a Lomax has no posterior mean."""
    post = bp.fit(bp.datasets.load("generator_fans"), "lomax", seed=1)
    assert "may not exist" in str(bp.sensitivity(post).table)
    assert "may not exist" not in str(bp.sensitivity(post, quantities=["quantile(0.1)"]).baseline)


def test_what_no_prior_moves_is_not_settled_unless_the_data_bound_it():
    post = bp.fit(load("bearingcage"), "weibull", seed=1)
    found = bp.sensitivity(post)
    assert found.verdicts["shape"] == "settled by the data"
    assert found.verdicts["quantile(0.99)"] == "not bounded by the data"
    reason = found.reasons["quantile(0.99)"]
    assert "priors tried do not move it" in reason and "do not bound it from above" in reason
    assert float(reason.split()[-1].rstrip(".")) == pytest.approx(
        post.quantile(0.99).quantile(0.05), rel=5e-3
    )
    printed = " ".join(repr(found).split())
    assert all(reason in printed for reason in found.reasons.values())
