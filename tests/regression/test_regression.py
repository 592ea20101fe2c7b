import pickle

import numpy as np
import pandas as pd
import pytest

import bayespareto as bp
from bayespareto.cli.main import main
from bayespareto.posterior.posterior import fit_of
from tests.support.carlo import mean_matches
from tests.support.laws import law
from tests.support.samples import every_kind, unit_logliks

FLUID, VOLTS = bp.datasets.load("insulating_fluid"), "log(kilovolts)"
AT = {"kilovolts": 30}


@pytest.fixture(scope="module")
def post():
    return bp.fit(FLUID, "weibull", formula=VOLTS, seed=1)


@pytest.mark.parametrize(
    ("family", "fixed", "shape", "right"),
    [
        ("weibull", None, "shape", (65.30391, -17.86966, 1.93677, 0.833827, -160.82020)),
        ("loglogistic", None, "shape", (64.67574, -17.85461, 2.11492, 1.261011, -162.03754)),
        ("power_lomax", {"alpha": 1}, "power", (64.67574, -17.85461, 2.11492, 1.261011, -162.03754)),
    ],
)
def test_estimates_match_rs_survreg(family, fixed, shape, right):
    found = bp.estimate(FLUID, family, formula=VOLTS, fixed=fixed)
    ours = (
        found.params["Intercept"],
        found.params[VOLTS],
        found.standard_errors[VOLTS],
        found.params[shape],
        found.loglik,
    )
    assert ours == pytest.approx(right, rel=5e-6)
    assert found.profile(VOLTS, found.summary().loc[VOLTS, ["lower", "upper"]]) == pytest.approx(
        [found.loglik - 1.92073] * 2, abs=1e-3
    )


def test_a_regression_finds_its_limit():
    found, exponential = (
        bp.estimate(bp.Data([1, 2, 3, 10, 20, 30], covariates={"arm": list("aaabbb")}), f, formula="arm")
        for f in ("lomax", "exponential")
    )
    assert (found.status, found.limit) == ("limit", "exponential")
    assert (found.params["arm[b]"], found.loglik) == pytest.approx((np.log(10), exponential.loglik))
    assert found.distribution.mean(at={"arm": "b"}) == pytest.approx(20)


def test_every_kind_of_row_gets_the_law_of_its_own_covariates():
    rng, rows = np.random.default_rng(1), every_kind(law("lomax"), 80, seed=1).to_frame()
    table = pd.DataFrame({"x": rng.normal(1e6, 1e5, 80), "arm": rng.choice(["a", "b"], 80)})
    data, b = bp.Data(**rows, covariates=table), (table["arm"] == "b").to_numpy()
    found = bp.estimate(data, "power_lomax", formula={"scale": "x * arm", "power": "arm"}, fixed={"alpha": 3})
    p = found.params
    scale = np.exp(p["Intercept"] + (p["x"] + p["x:arm[b]"] * b) * table["x"] + p["arm[b]"] * b)
    each = bp.distribution(
        "power_lomax", alpha=3, power=np.exp(p["power_Intercept"] + p["power_arm[b]"] * b), scale=scale
    )
    assert found.loglik == pytest.approx(unit_logliks(each, data).sum())
    assert found.distribution.sf(0.3, at=table.iloc[5].to_dict()) == pytest.approx(each.sf(0.3)[5])


def test_a_two_arm_pareto_has_its_conjugate_answers():
    x, arm = np.array([1.5, 2, 3.1, 1.8, 2.5, 9, 1.1, 1.3]), list("aaaabbbb")
    flat = {"alpha": "LogNormal(mu=0, sigma=300)", "alpha_arm[b]": "Normal(mu=0, sigma=300)"}
    data = bp.Data(x, event=[1] * 7 + [0], covariates={"arm": arm})
    post = bp.fit(data, "pareto", formula={"alpha": "arm"}, fixed={"scale": 1}, prior=flat, seed=1)
    a, b = (post.tail_index(at={"arm": level}) for level in "ab")
    rates = np.log(x[:4]).sum(), np.log(x[4:]).sum()
    assert mean_matches(a - b, 4 / rates[0] - 3 / rates[1])
    assert mean_matches(post.predict("failures", horizon=2), 1 - (1 + np.log(3.3 / 1.3) / rates[1]) ** -3)
    beyond = post._draws(1.0 * (post.predict(at={"arm": "a"}).values > 3), [""])
    assert mean_matches(beyond, (1 + np.log(3) / rates[0]) ** -4)


@pytest.mark.slow
def test_the_engines_agree(post):
    other = bp.fit(FLUID, "weibull", formula=VOLTS, engine="nuts", seed=1)
    for name in ("shape", VOLTS, "Intercept"):
        assert mean_matches(post[name], other[name].mean, 4 * other[name].mcse)
    assert abs(post.log_evidence - other.log_evidence) < 4 * np.hypot(
        *(p.diagnostics.log_evidence_error for p in (post, other))
    )


def test_the_b10_life_below_the_tested_voltages_is_one_line_and_warns(post):
    with pytest.warns(bp.BayesParetoWarning, match="kilovolts = 20 lies outside the data, 26 to 38"):
        b10 = post.quantile(0.1, at={"kilovolts": 20})
    right = np.exp(post["Intercept"].values + post[VOLTS].values * np.log(20)) * (-np.log(0.9)) ** (
        1 / post["shape"].values
    )
    np.testing.assert_allclose(b10.values, right)


def test_the_covariates_units_change_only_the_coefficient():
    fits = [
        bp.fit(
            bp.Data(FLUID.lower, covariates={"v": FLUID.covariates["kilovolts"] * k}),
            "weibull",
            formula="v",
            seed=1,
        )
        for k in (1, 1e6)
    ]
    assert mean_matches(fits[0]["v"], 1e6 * fits[1]["v"].mean, 4e6 * fits[1]["v"].mcse)


def test_the_pymc_model_has_the_same_density(post):
    import pymc as pm

    logp = pm.model.transform.conditioning.remove_value_transforms(
        bp.model(FLUID, "weibull", formula=VOLTS)
    ).compile_logp(mode="FAST_COMPILE")
    theirs = [logp({name: post[name].values[i] for name in post.parameters}) for i in range(4)]
    np.testing.assert_allclose(
        theirs, (fit_of(post).loglik + fit_of(post).model.prior(fit_of(post).sample.values))[:4]
    )


def test_comparison_sensitivity_checks_saving_and_the_report_cover_it(tmp_path):
    found = bp.compare(FLUID, ["weibull", "pareto"], formula=[None, "I(1 / kilovolts)"], seed=1)
    assert found.best == "weibull: I(1 / kilovolts)"
    assert "is the threshold" in found.table.loc["pareto: I(1 / kilovolts)", "note"]
    post = found.posteriors[found.best]
    post.save(tmp_path / "fit.nc")
    for again in (bp.load(tmp_path / "fit.nc"), pickle.loads(pickle.dumps(post))):
        assert again.summary().equals(post.summary())
        assert again.sf(5, at=AT).hpd() == post.sf(5, at=AT).hpd()
    assert bp.sensitivity(post, at=AT).verdicts["I(1 / kilovolts)"] == "settled by the data"
    assert not bp.predictive_check(post, replicates=100).missed
    assert post.to_arviz().log_likelihood["value"].shape[-1] == 41
    assert "They are for kilovolts = 30" in bp.report(found, tmp_path / "r.html", setting=AT).read_text()


@pytest.mark.parametrize("picture", ["survival", "density", "hazard", "mean_residual_life", "qq", "lorenz"])
@pytest.mark.parametrize("kilovolts", [30, 31])
def test_plots_take_a_setting_with_or_without_rows(post, picture, kilovolts):
    ax = getattr(bp.plot, picture)(post, at={"kilovolts": kilovolts})
    ax.figure.canvas.draw()
    assert "minutes" in ax.get_xlabel() + ax.get_ylabel()


def test_the_command_line_takes_formulas(capsys):
    options = [
        "--family",
        "weibull",
        "--formula",
        VOLTS,
        "--formula",
        "shape ~ kilovolts",
        "--setting",
        "kilovolts=30",
    ]
    assert main(["fit", "example:insulating_fluid", *options, "--quantile", "0.1"]) == 0
    assert {"shape_kilovolts", "Intercept", "quantile(0.1)"} <= set(capsys.readouterr().out.split())


TABLE = {
    "x": [1, 2, 3, 5.0],
    "twice": [2, 4, 6, 10.0],
    "one": [1.0] * 4,
    "gap": [1, 2, np.nan, 4],
    "arm": list("abab"),
}


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("log(xx)", 'column "xx".*"x"'), ("x + twice", "x and twice are collinear"),
        ("one", "one is the same"), ("gap", "Row 3.*gap is missing"), ("log(x - 1)", "Row 1.*not a finite"),
        ("0 + arm", "intercept"), ("x +", "cannot be used"), ({"shap": "x"}, '"shape"'),
        ("eval('1')", 'function "eval"'), ("np.log(x)", 'function "np.log"'), ("`eval`(x)", "function"),
        ("{x}", "cannot hold"), ("I(x.__class__)", "column"), ("log(x)(x)", "cannot be"),
    ],
)  # fmt: skip
def test_a_bad_formula_is_explained(formula, message):
    with pytest.raises(ValueError, match=message):
        bp.fit(bp.Data([1, 2, 3, 4], covariates=TABLE), "weibull", formula=formula)


def test_a_bad_setting_is_explained():
    post = bp.fit(bp.Data([1, 2, 3, 4], covariates=TABLE), "exponential", formula="x + arm", seed=1)
    for at, message in [
        (None, "depends on x and arm"),
        ({"x": 2}, "needs a value for arm"),
        ({"x": 2, "arm": "c"}, 'level "c"'),
        ({"x": "q", "arm": "a"}, "one number"),
    ]:
        with pytest.raises(ValueError, match=message):
            post.median(at=at)
    with pytest.raises(
        ValueError, match='threshold of pareto, so covariates act on alpha: formula={"alpha": "x"}'
    ):
        bp.fit(post.data, "pareto", formula="x")


def test_the_reader_keeps_covariates_in_step_with_their_rows(tmp_path):
    (tmp_path / "x.csv").write_text("hours;volt;lot\n1,5;2,5;A\noops;3,5;B\n4;1.200,5;C\n")
    data = bp.read(tmp_path / "x.csv", value="hours", skip_bad_rows=True)
    assert data.covariates.to_dict("list") == {"volt": [2.5, 1200.5], "lot": ["A", "C"]}


def test_thirty_censored_groups_recover_their_truth_and_small_ones_shrink(tmp_path):
    rng = np.random.default_rng(1)
    effects, sizes = rng.normal(0, 0.6, 30), np.tile([3, 40], 15)
    lot = np.repeat(np.arange(30), sizes)
    life, end = (
        bp.distribution("lomax", alpha=3, scale=10 * np.exp(effects[lot])).rvs(seed=rng),
        rng.exponential(20, lot.size),
    )
    data = bp.Data(np.minimum(life, end), event=life <= end, covariates={"lot": lot})
    post = bp.fit(data, "lomax", formula="(1 | lot)", seed=1)
    assert (post.engine, post.diagnostics.ok) == ("importance", True)
    for name, truth in (("alpha", 3), ("scale", 10), ("lot_sd", 0.6)):
        assert post[name].interval(0.999)[0] < truth < post[name].interval(0.999)[1]
    table = post.summary().loc[[f"lot[{k}]" for k in range(30)]]
    assert np.all(np.abs(table["mean"] - effects) < 4 * table["sd"])
    assert table["mean"][sizes == 3].std() < 0.75 * effects[sizes == 3].std()
    new, known = (post.median(at={"lot": level}) for level in (None, 1))
    assert np.log(new.values).std() > 2 * np.log(known.values).std()
    post.save(tmp_path / "fit.nc")
    assert bp.load(tmp_path / "fit.nc").median(at={"lot": None}).hpd() == new.hpd()


def test_a_report_warns_once_of_an_extrapolation(tmp_path):
    post = bp.fit(bp.datasets.load("insulating_fluid"), "weibull", formula="log(kilovolts)", seed=1)
    with pytest.warns(bp.BayesParetoWarning, match="extrapolation") as caught:
        bp.report(post, tmp_path / "report.md", setting={"kilovolts": 20})
    assert len(caught) == 1
