"""Random effects integrated out: against quadrature, closed forms, statsmodels and NUTS."""

import functools
import json

import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy import integrate, special, stats

import bayespareto as bp
from bayespareto.cli.main import main
from bayespareto.likelihood.groups import integrated
from bayespareto.likelihood.likelihood import likelihood_of
from tests.support.carlo import mean_matches, quantile_matches, quantiles_apart
from tests.support.marks import sweep

LOTS = "x + (1 | lot)"


def lots(sizes, family="lognormal", spread=0.6, censored=0.0, seed=1, slopes=0.0, **shape):
    rng, lot = np.random.default_rng(seed), np.repeat(np.arange(len(sizes)), sizes)
    x, effects = rng.standard_normal(lot.size), rng.standard_normal((2, len(sizes)))[:, lot]
    scale = 10 * np.exp((0.5 + slopes * effects[1]) * x + spread * effects[0])
    life = bp.distribution(family, scale=scale, **(shape or {"sigma": 0.8})).rvs(seed=rng)
    end = np.quantile(life, 1 - censored)
    return bp.Data(np.minimum(life, end), event=life <= end, covariates={"x": x, "lot": lot})


def normal_logliks(data, scale, slope, spread, sigma):
    """Of each lognormal group: its logarithms are jointly normal."""
    x, lot, logs = data.covariates["x"].to_numpy(), data.covariates["lot"].to_numpy(), np.log(data.lower)
    gaps = logs - np.log(scale) - slope * (x - x.mean())
    return np.array(
        [
            stats.multivariate_normal(cov=sigma**2 * np.eye(rows.sum()) + spread**2).logpdf(gaps[rows])
            - logs[rows].sum()
            for rows in (lot == level for level in np.unique(lot))
        ]
    )


@given(spread=st.floats(0, 4), sigma=st.floats(0.1, 3), slope=st.floats(-2, 2), scale=st.floats(1, 100))
def test_lognormal_groups_have_their_closed_form(spread, sigma, slope, scale):
    data = lots([1, 2, 7, 150])
    ours = integrated(likelihood_of(data, "lognormal", formula=LOTS))
    values = {"scale": scale, "x": slope, "lot_sd": spread, "sigma": sigma}
    np.testing.assert_allclose(ours.by_group(values)[:, 0], normal_logliks(data, *values.values()), atol=1e-5)


@pytest.mark.parametrize(("on", "spread"), [("scale", 0.3), ("scale", 2.0), ("shape", 0.5)])
def test_censored_and_truncated_groups_match_quadrature(on, spread):
    lower, upper = np.array([1, 4, 2, 9, 0, 3, 30.0]), np.array([1, np.inf, 5, 9, 2, np.inf, np.inf])
    entry, lot = np.array([0, 1, 0.5, 6, 0, 0, 0]), np.array([0, 0, 1, 1, 1, 0, 2])
    count = np.array([1, 3, 1, 2, 1, 1, 1])
    data = bp.Data(lower=lower, upper=upper, truncated_below=entry, count=count, covariates={"lot": lot})

    def integrand(z, rows):
        params = {"shape": 1.5, "scale": 6.0}
        params[on] *= np.exp(spread * z)
        law = stats.weibull_min(params["shape"], scale=params["scale"])
        low, high = lower[rows], upper[rows]
        between = law.logsf(low) + np.log(-np.expm1(law.logsf(high) - law.logsf(low)))
        logs = np.where(low == high, law.logpdf(low), between) - law.logsf(entry[rows])
        return np.nan_to_num(np.exp(logs @ count[rows])) * stats.norm.pdf(z)

    with np.errstate(all="ignore"):
        right = [np.log(integrate.quad(integrand, -6, 8, (lot == i,), epsabs=0)[0]) for i in range(3)]
    ours = integrated(likelihood_of(data, "weibull", formula={on: "(1 | lot)"}), fineness=2)
    values = {"shape": 1.5, "scale": 6.0, ours.free[-1]: spread}
    np.testing.assert_allclose(ours.by_group(values)[:, 0], right, atol=1e-5)


@pytest.mark.filterwarnings("ignore:.*(boundary|onverge|optimization)")
@pytest.mark.parametrize("slopes", [0.0, 0.4])
def test_the_estimate_matches_statsmodels_on_the_logs(slopes):
    from statsmodels.regression.mixed_linear_model import MixedLM

    data = lots([1, 3, 8, 12, 20] * 4, slopes=slopes)
    found = bp.estimate(data, "lognormal", formula="x + (1 + x | lot)" if slopes else LOTS)
    table = data.covariates.assign(y=np.log(data.lower), centred=lambda t: t["x"] - t["x"].mean())
    extra = {"vc_formula": {"slope": "0 + centred"}, "re_formula": "1"} if slopes else {}
    theirs = MixedLM.from_formula("y ~ x", table, groups="lot", **extra).fit(
        reml=False, method="bfgs", gtol=1e-9
    )
    assert found.loglik + table["y"].sum() == pytest.approx(theirs.llf, abs=1e-4)  # what the rule is held to
    right = {
        **theirs.fe_params,
        "sigma": np.sqrt(theirs.scale),
        "lot_sd": np.sqrt(theirs.cov_re.iloc[0, 0]),
        "lot[4]": theirs.random_effects[4].iloc[0],
        **({"x|lot_sd": np.sqrt(theirs.vcomp[0])} if slopes else {}),
    }
    assert {name: found.params[name] for name in right} == pytest.approx(right, abs=1e-4)
    assert found.standard_errors["x"] == pytest.approx(theirs.bse["x"], rel=1e-3)


def test_groups_that_are_alike_have_their_spread_on_its_bound():
    values = np.tile(bp.distribution("weibull", shape=2, scale=3).rvs(12, seed=1), 5)
    data = bp.Data(values, covariates={"lot": np.repeat(list("abcde"), 12)})
    found, plain = bp.estimate(data, "weibull", formula="(1 | lot)"), bp.estimate(data, "weibull")
    assert (found.status, found.params["lot_sd"]) == ("boundary", 0)
    assert found.aic == pytest.approx(plain.aic + 2)
    lower, upper = found.interval("lot_sd")
    assert lower == 0
    assert found.profile("lot_sd", upper) == pytest.approx(found.loglik - 1.92073, abs=1e-3)


def test_a_limit_keeps_its_groups():
    data = lots([8] * 12, "weibull", shape=2)
    found, right = (bp.estimate(data, family, formula=LOTS) for family in ("lomax", "exponential"))
    assert (found.limit, found.loglik) == ("exponential", pytest.approx(right.loglik))
    assert found.params["lot[3]"] == pytest.approx(right.params["lot[3]"], abs=1e-4)
    assert "offset" not in str(found)


def test_an_estimate_answers_for_a_middling_group_and_gives_no_interval_for_a_named_one():
    data = lots([6] * 10)
    found, x = bp.estimate(data, "lognormal", formula=LOTS), data.covariates["x"].mean()
    medians = [found.distribution.median(at={"x": x, "lot": lot}) for lot in (None, 3)]
    assert medians == pytest.approx(found.params["scale"] * np.exp([0, found.params["lot[3]"]]))
    ends = found.interval(lambda law: law.median(at={"x": x, "lot": None}), method="wald")
    scale = found.params["scale"]
    assert ends == pytest.approx(scale * np.exp(np.array(found.interval("scale", method="wald")) / scale - 1))
    with pytest.raises(bp.InputError, match="that group's own effect"):
        found.interval(lambda law: law.median(at={"x": x, "lot": 3}))
    with pytest.raises(bp.InputError, match="Leave optimizer out"):
        bp.estimate(data, "lognormal", formula=LOTS, optimizer="bfgs")


def test_the_bootstrap_draws_new_groups():
    found = bp.estimate(lots([20] * 8, spread=1), "lognormal", formula=LOTS)
    logs = np.log(found.to_arviz(40, seed=1).posterior["scale"].values)
    # With the same groups every time, it would be about a sixth of this.
    error = found.standard_errors["scale"] / found.params["scale"]
    assert logs.std() == pytest.approx(error, rel=4 / np.sqrt(2 * 40))


KNOWN = {"scale": "LogNormal(mu=2, sigma=1)", "lot_sd": "HalfNormal(sigma=1)"}


@functools.cache
def on_a_grid(spread):
    """With sigma known, all but the spread is normal: the evidence of each set of groups, and more."""
    data = lots([1, 1, 2, 3, 5, 8, 13, 4], spread=spread)
    logs, lot, spreads = (
        np.log(data.lower),
        data.covariates["lot"].to_numpy(),
        np.linspace(0.001, 4.999, 2500),
    )
    same = lot[:, None] == lot

    def heights(rows):
        covariances = (1 + 0.64 * np.eye(lot.size) + spreads[:, None, None] ** 2 * same)[:, rows][:, :, rows]
        solved = np.linalg.solve(covariances, logs[rows] - 2)
        volume = np.linalg.slogdet(2 * np.pi * covariances)[1]
        loglik = -(solved @ (logs[rows] - 2) + volume) / 2 - logs[rows].sum()
        return loglik + stats.halfnorm.logpdf(spreads) + np.log(0.002), solved, covariances

    whole, solved, covariances = heights(lot >= 0)
    weights, first = special.softmax(whole), (lot == 0) * 1.0
    # The effect of the first group is normal, given the spread.
    means = spreads**2 * (solved @ first)
    sds = np.sqrt(spreads**2 - spreads**4 * (np.linalg.solve(covariances, first) @ first))
    left_out = sum(special.logsumexp(whole) - special.logsumexp(heights(lot != i)[0]) for i in range(8))
    return data, special.logsumexp(whole), spreads, weights, stats.norm(means, sds), left_out


@pytest.mark.parametrize("spread", [0.0, 1.2])
def test_the_posterior_and_its_evidence_match_a_grid(spread):
    data, evidence, spreads, weights, effect, _ = on_a_grid(spread)
    post = bp.fit(
        data, "lognormal", formula="(1 | lot)", fixed={"sigma": 0.8}, prior=KNOWN, draws=20_000, seed=1
    )
    assert post.engine == "importance"
    assert abs(post.log_evidence - evidence) < 4 * post.diagnostics.log_evidence_error
    assert mean_matches(post["lot_sd"], weights @ spreads)
    grid = np.linspace(-5, 5, 801)
    below = [weights @ effect.cdf(x) for x in grid]
    for p in (0.002, 0.05, 0.5, 0.95, 0.998):
        assert quantile_matches(
            post["lot_sd"], p, np.interp(p, np.append(0, weights.cumsum()), np.append(0, spreads + 0.001))
        )
        assert quantile_matches(post["lot[0]"], p, np.interp(p, below, grid), slack=0.001)


def test_leaving_out_groups_matches_a_grid():
    data, *_, right = on_a_grid(1.2)
    options = {"fixed": {"lognormal": {"sigma": 0.8}}, "prior": {"lognormal": KNOWN}, "seed": 1}
    found = bp.compare(data, "lognormal", formula=["(1 | lot)", None], leave_out="lot", **options)
    logs, lot = np.log(data.lower), data.covariates["lot"].to_numpy()

    def pooled(rows):
        return (
            stats.multivariate_normal(cov=1 + 0.64 * np.eye(rows.sum())).logpdf(logs[rows] - 2)
            - logs[rows].sum()
        )

    # Each of eight scores has an error of under 0.05, from a few thousand draws and a k̂ up to 0.7.
    error = 4 * 0.05 * np.sqrt(8)
    assert found.table.loc["lognormal: (1 | lot)", "elpd"] == pytest.approx(right, abs=error)
    without = sum(pooled(lot >= 0) - pooled(lot != i) for i in range(8))
    assert found.table.loc["lognormal", "elpd"] == pytest.approx(without, abs=error)
    assert found.table[["log_evidence", "aic"]].notna().all().all()
    assert "Each group of lot was left out" in str(found)
    again = bp.compare(found.posteriors, leave_out="lot")
    assert again.table["elpd"].to_dict() == pytest.approx(found.table["elpd"].to_dict())


def test_a_bad_column_to_leave_out_is_explained():
    data = lots([4] * 5)
    with pytest.raises(bp.InputError, match='"lots" in leave_out.*"lot"'):
        bp.compare(data, "weibull", leave_out="lots")
    with pytest.raises(bp.InputError, match="no covariates"):
        bp.compare(data.lower, "weibull", leave_out="lot")
    other = bp.Data(data.lower, covariates={"lot": np.arange(20) % 5})
    with pytest.raises(bp.InputError, match="different groups of lot"):
        bp.compare(
            {str(i): bp.fit(each, "weibull", seed=1) for i, each in enumerate((data, other))}, leave_out="lot"
        )


def test_the_command_line_leaves_out_groups_and_reports_them(tmp_path, capsys):
    data, file = lots([6] * 8), str(tmp_path / "lots.csv")
    data.covariates.assign(hours=data.lower).to_csv(file, index=False)
    common = [file, "--value", "hours", "--family", "lognormal", "--formula", LOTS]
    assert main(["compare", *common, "--formula", "x", "--leave-out", "lot", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["leave_out"] == "lot"
    assert main(["estimate", *common, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["status"] == "interior"
    assert main(["report", *common, "-o", str(tmp_path / "lots.md")]) == 0
    assert "MLE" in (tmp_path / "lots.md").read_text(encoding="utf-8")


def test_crossed_groups_are_left_to_nuts():
    data = lots([6] * 5)
    crossed = bp.Data(data.lower, covariates=data.covariates.assign(rig=np.arange(30) % 3))
    with pytest.raises(bp.InputError, match="one factor"):
        bp.estimate(crossed, "weibull", formula="(1 | lot) + (1 | rig)")
    with pytest.raises(bp.InputError, match="one factor"):
        bp.fit(crossed, "weibull", formula="(1 | lot) + (1 | rig)", engine="importance")


HARD = {
    "groups of one": ("weibull", LOTS, lots([1] * 12 + [6] * 8, "weibull", 1, 0.3, shape=1.5)),
    "no spread": ("lomax", LOTS, lots([10] * 30, "lomax", 0, 0.2, alpha=2)),
    "95% censored": ("weibull", LOTS, lots([30] * 15, "weibull", 0.5, 0.95, shape=1.5)),
    "slopes": ("weibull", "x + (1 + x | lot)", lots([8] * 12, "weibull", 0.5, 0.2, slopes=0.4, shape=1.5)),
    "tail index": ("lomax", {"alpha": "(1 | lot)"}, lots([15] * 10, "lomax", 0.5, alpha=1.5)),
}


@pytest.mark.filterwarnings("ignore::bayespareto.notices.BayesParetoWarning")
@pytest.mark.parametrize("case", sweep(HARD, slow=["groups of one", "slopes"]))
def test_it_agrees_with_nuts_into_the_tails(case):
    family, formula, data = HARD[case]
    ours, nuts = (
        bp.fit(data, family, formula=formula, engine=e, draws=12_000, seed=1) for e in ("auto", "nuts")
    )
    assert (ours.engine, ours.diagnostics.ok) == ("importance", True)
    assert (
        quantiles_apart(
            ours, nuts, [name for name in ours.summary().index if "[" not in name or "[0]" in name]
        )
        == []
    )
    errors = [post.diagnostics.log_evidence_error for post in (ours, nuts)]
    assert abs(ours.log_evidence - nuts.log_evidence) < 4 * np.hypot(*errors)


def test_three_effects_a_group_have_their_closed_form():
    data = lots([3, 6])
    x, lot, logs = data.covariates["x"].to_numpy(), data.covariates["lot"].to_numpy(), np.log(data.lower)
    more = bp.Data(data.lower, covariates=data.covariates.assign(z=x**2))
    ours = integrated(likelihood_of(more, "lognormal", formula="(1 + x + z | lot)"), fineness=1)
    values = {"scale": 10, "sigma": 0.8, "lot_sd": 0.5, "x|lot_sd": 0.3, "z|lot_sd": 0.2}
    terms = np.array([0.5 + 0 * x, 0.3 * (x - x.mean()), 0.2 * (x**2 - np.mean(x**2))])
    covariance = 0.64 * np.eye(9) + (lot[:, None] == lot) * (terms.T @ terms)
    right = stats.multivariate_normal(cov=covariance).logpdf(logs - np.log(10)) - logs.sum()
    assert ours(values)[0] == pytest.approx(right, abs=1e-5)
