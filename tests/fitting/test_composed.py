"""Fits of cure fractions, shifts, splices and block maxima."""

import json

import numpy as np
import pytest
from scipy import optimize, special, stats

import bayespareto as bp
from bayespareto.cli.main import main
from tests.support.carlo import mean_matches, quantile_matches
from tests.support.laws import law
from tests.support.marks import sweep, wrong_family
from tests.support.samples import FIELD

load = bp.datasets.load
SPLICE = "splice(lognormal, gpd)"


def codes(result):
    return [notice.code for notice in result.notices]


def spliced(size=400, seed=1):
    return bp.simulate(law(SPLICE, (0.6, 1, 2, 0.25, 0.4, 6)), size, seed=seed)


@pytest.mark.parametrize(
    ("key", "family", "names"),
    [
        ("lfp1370_weibull_defective", "cure(weibull)", {"cured": "cured_fraction"}),
        ("bmt_weibull_cure", "cure(weibull)", {"cured": "cured_fraction"}),
        ("lzbearing_weibull3", "shift(weibull)", {"loc": "shift"}),
        ("portpirie_gev", "gev", {}),
    ],
)
def test_the_maxima_match_the_reference(key, family, names):
    right = FIELD[key]
    found = bp.estimate(load(right["data"].removesuffix(".csv")), family)
    assert (found.status, found.loglik) == ("interior", pytest.approx(right["loglik"], abs=1e-4))
    assert found.params == pytest.approx(
        {name: right[names.get(name, name)] for name in found.params}, rel=1e-4
    )


@pytest.mark.parametrize("years", [10, 100])
def test_the_profile_intervals_of_return_levels_match_the_reference(years):
    found, right = bp.estimate(load("portpirie"), "gev"), FIELD["portpirie_gev"]
    ends = found.interval(lambda d: d.quantile(1 - 1 / years))
    assert ends == pytest.approx([right[f"return_level_{years}_{end}"] for end in ("lo", "hi")], rel=1e-4)


@pytest.mark.parametrize(("factor", "offset"), [(1e-6, 0), (1e9, 0), (1, 1e5)])
def test_a_gev_follows_the_units_and_the_origin(factor, offset):
    values = load("portpirie").lower
    plain, moved = (bp.fit(x, "gev", seed=1) for x in (values, values * factor + offset))
    level = (moved.quantile(0.99) - offset) / factor
    assert quantile_matches(level, 0.5, plain.quantile(0.99).median, slack=0.02)
    assert bp.estimate(moved.data, "gev").standard_errors["loc"] / factor == pytest.approx(0.02793, rel=1e-3)


def test_a_trend_in_a_gevs_location_is_found_in_any_units():
    year = np.arange(80.0)
    values = 1e6 * (law("gev", (0.1, 1, 20)).rvs(80, seed=1) + 0.05 * year)
    data = bp.Data(values, covariates={"year": year})
    slope = bp.fit(data, "gev", formula={"loc": "year"}, seed=1)["loc_year"]
    assert abs(slope.mean - 5e4) < 4 * slope.sd < 3e4
    assert abs(bp.estimate(data, "gev", formula={"loc": "year"}).params["loc_year"] - slope.mean) < slope.sd


def weibull_profile(values, loc):
    x = values - loc
    shape = optimize.brentq(
        lambda c: 1 / c + np.log(x).mean() - special.softmax(c * np.log(x)) @ np.log(x), 0.02, 900
    )
    return stats.weibull_min.logpdf(
        x, shape, scale=np.mean((x / x.max()) ** shape) ** (1 / shape) * x.max()
    ).sum()


@pytest.mark.filterwarnings("ignore:There is no interior maximum")
@pytest.mark.parametrize("seed", range(12))
def test_a_shifts_estimate_is_the_peak_of_its_profile_or_says_there_is_none(seed):
    values = 10 + law("weibull", ([0.6, 1.1, 1.6, 6][seed % 4], 5)).rvs(25, seed=seed)
    gap = np.diff(np.sort(values))[0]
    heights = np.array(
        [weibull_profile(values, values.min() - d) for d in np.geomspace(values.min(), gap / 500, 400)]
    )
    is_peak = (heights >= np.append(-np.inf, heights[:-1])) & (heights > np.append(heights[1:], np.inf))
    found = bp.estimate(values, "shift(weibull)")
    assert ("no-interior-maximum" in codes(found)) == (not is_peak.any())
    if is_peak.any():
        assert found.loglik == pytest.approx(heights[is_peak].max(), abs=2e-3)
        assert "without bound" in found.notes[-1]


def test_a_cure_matches_quadrature():
    data = load("bmt")
    prior = {"scale": "LogNormal(mu=6, sigma=1)", "cured": "Beta(alpha=2, beta=2)"}
    post = bp.fit(data, "cure(exponential)", prior=prior, seed=1)
    scale, cured = np.meshgrid(np.linspace(100, 800, 300), np.linspace(0.001, 0.999, 300))
    density = stats.lognorm.logpdf(scale, 1, scale=np.exp(6)) + stats.beta.logpdf(cured, 2, 2)
    for x, failed in zip(data.lower, data.exact):
        alive = (1 - cured) * np.exp(-x / scale)
        density += np.log(alive / scale if failed else cured + alive)
    weights = special.softmax(density)
    assert mean_matches(post["cured"], (weights * cured).sum())
    evidence = special.logsumexp(density) + np.log(700 / 299 * 0.998 / 299)
    assert abs(post.log_evidence - evidence) < 4 * post.diagnostics.log_evidence_error
    late = post.quantile(0.6)
    assert abs(late.prob_infinite - weights[cured > 0.4].sum()) < 4 * (post["cured"] > 0.4).mcse + 0.01
    assert post.mean().prob_infinite == pytest.approx(1)


def test_units_that_are_cured_never_count_among_the_failures_to_come():
    post = bp.fit(load("bmt"), "cure(weibull)", seed=1)
    assert post.predict("failures", horizon=np.inf).quantile(0.99) < 15
    assert post.predict("remaining", age=5000).prob_infinite > 0.99


def test_short_follow_up_gets_a_notice_and_a_plateau_none():
    d = law("cure(weibull)", (1.2, 10, 0.4))
    for fitter in (bp.fit, bp.estimate):
        with pytest.warns(bp.BayesParetoWarning, match="cannot tell a cure from a long tail"):
            assert "short-follow-up" in codes(fitter(bp.simulate(d, 300, bp.TypeI(time=6), seed=1), d.family))
        assert codes(fitter(bp.simulate(d, 300, bp.TypeI(time=60), seed=1), d.family)) == []


def test_covariates_act_on_the_logit_of_the_cured_share():
    arm = np.repeat([0.0, 1.0], 300)
    lives = law("cure(weibull)", (1.5, 2, special.expit(-1 + 1.5 * arm))).rvs(seed=1)
    data = bp.Data(np.minimum(lives, 30), event=lives < 30, covariates={"arm": arm})
    found = bp.estimate(data, "cure(weibull)", formula={"cured": "arm"})
    # So long after the last failure, the units still running are the cured ones.
    before, after = special.logit(np.isinf(lives).reshape(2, -1).mean(axis=1))
    assert [found.params["cured_Intercept"], found.params["cured_arm"]] == pytest.approx(
        [before, after - before], abs=1e-4
    )
    post = bp.fit(data, "cure(weibull)", formula={"cured": "arm"}, seed=1)
    assert abs(post.sf(np.inf, at={"arm": 1}).mean - special.expit(after)) < 0.01
    assert "logit(cured)" in repr(post)


def threshold_density(values, thresholds):
    """An exponential body and a Pareto tail: share and alpha in closed form, and the rate by quadrature."""
    rate = np.geomspace(0.02, 8, 1500)
    heights = []
    for u in thresholds:
        body, tail = values[values <= u], values[values > u]
        of_rate = body.size * np.log(rate / -np.expm1(-rate * u)) - rate * body.sum()
        of_body = special.logsumexp(of_rate + stats.norm.logpdf(-np.log(rate))) + np.log(
            np.log(rate[1] / rate[0])
        )
        of_tail = special.gammaln(2 + tail.size) - (2 + tail.size) * np.log(1 + np.log(tail / u).sum())
        heights.append(of_body + of_tail - np.log(tail).sum() + special.betaln(1 + tail.size, 1 + body.size))
    return np.array(heights)


@pytest.mark.filterwarnings("ignore:The HPD interval")
@pytest.mark.parametrize(
    ("seed", "engine"),
    [
        (1, "importance"),
        (2, "importance"),
        (3, "importance"),
        pytest.param(1, "nuts", marks=pytest.mark.slow),
    ],
)
def test_a_splices_threshold_matches_a_dense_grid(seed, engine):
    family = "splice(exponential, pareto)"
    values = law(family, (1, 1.5, 0.25, 1.8)).rvs(150, seed=seed)
    prior = {
        "body_scale": "LogNormal(mu=0, sigma=1)",
        "threshold": "Uniform(lower=0.4, upper=2.5)",
        "tail_alpha": "Gamma(alpha=2, beta=1)",
    }
    post = bp.fit(values, family, prior=prior, engine=engine, draws=8000, seed=seed)
    edges = np.union1d(np.linspace(0.4, 2.5, 1500), values[(values > 0.4) & (values < 2.5)])
    grid = (edges[1:] + edges[:-1]) / 2
    heights = threshold_density(values, grid) + np.log(np.diff(edges) / 2.1)
    through = np.cumsum(special.softmax(heights))
    for p in (0.025, 0.2, 0.5, 0.8, 0.975):
        assert quantile_matches(post["threshold"], p, grid[np.searchsorted(through, p)], slack=2e-3)
    assert (
        abs(post.log_evidence - special.logsumexp(heights)) < 4 * post.diagnostics.log_evidence_error + 0.005
    )


@pytest.mark.parametrize("seed", [1, 2])
def test_a_splices_maximum_is_no_lower_than_at_any_fixed_threshold(seed):
    family = "splice(exponential, pareto)"
    values = np.sort(law(family, (1, 1.5, 0.3, 6)).rvs(80, seed=seed))
    found = bp.estimate(values, family)
    for u in np.concatenate([values[10:-11], values[10:-11] * (1 - 1e-8)])[::3]:
        assert found.loglik > bp.estimate(values, family, fixed={"threshold": u}).loglik - 1e-3
    with pytest.raises(bp.InputError, match="jumps"):
        found.interval("share", method="profile")


def test_a_fixed_threshold_parts_the_danish_losses_into_their_textbook_tail():
    found, right = bp.estimate(load("danish_fire"), SPLICE, fixed={"threshold": 10}), FIELD["danish_gpd_10"]
    assert [found.params["tail_xi"], found.params["tail_scale"]] == pytest.approx(
        [right["xi"], right["scale"]], rel=1e-4
    )
    assert found.distribution.truncate(1).quantile(0.999) == pytest.approx(right["quantile_0.999"], rel=1e-4)


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        (np.arange(1.0, 9), {}, "5 failures on either side"),
        (np.repeat([1.0, 2, 3], 30), {}, "3 distinct values"),
        (np.arange(1.0, 50), {"fixed": {"threshold": 99}}, "No failure lies over"),
        (np.arange(1.0, 50), {"fixed": {"threshold": 0.5}}, "No failure lies at or below"),
        (
            np.arange(1.0, 50),
            {"prior": {"threshold": "Uniform(lower=60, upper=70)"}},
            "reaches between 5 and 45",
        ),
        (np.arange(1.0, 50), {"prior": {"share": "Gamma(alpha=1, beta=1)"}}, "is a share"),
        (np.arange(1.0, 50), {"formula": "x"}, "no one scale"),
    ],
)
def test_a_splice_that_cannot_be_fitted_says_why(values, options, message):
    with pytest.raises(bp.InputError, match=message):
        bp.fit(values, SPLICE, **options)


@wrong_family
def test_a_piece_with_few_failures_gets_a_notice():
    data = spliced()
    with pytest.warns(bp.BayesParetoWarning, match="the tail rests on 4 failures"):
        bp.fit(data, SPLICE, fixed={"threshold": np.sort(data.lower)[-5]}, seed=1)


EXAMPLES = {
    "cure(weibull)": lambda: load("bmt"),
    "shift(weibull)": lambda: load("lzbearing"),
    "gev": lambda: load("portpirie"),
    SPLICE: spliced,
}


@pytest.mark.filterwarnings("ignore:The HPD interval")
@pytest.mark.parametrize("family", EXAMPLES)
def test_each_works_wherever_a_family_does(family, tmp_path):
    data = EXAMPLES[family]()
    post = bp.fit(data, family, draws=1000, seed=1)
    post.save(tmp_path / "fit.nc")
    again = bp.load(tmp_path / "fit.nc")
    assert (again.family, again.priors) == (family, post.priors)
    np.testing.assert_array_equal(again.quantile(0.3).values, post.quantile(0.3).values)
    assert bp.fit(data, family, prior=post.priors, draws=1000, seed=1).log_evidence == pytest.approx(
        post.log_evidence
    )
    assert bp.predictive_check(post, replicates=200).missed == []
    assert (
        bp.sensitivity(post, quantities=["quantile(0.3)"]).verdicts["quantile(0.3)"] == "settled by the data"
    )
    assert bp.compare(data, [family, "exponential"], draws=1000, seed=1).best == family
    assert family in bp.report(post, tmp_path / "report.html").read_text(encoding="utf-8")


BY_BOTH_ENGINES = [("cure(weibull)", None), ("gev", None), (SPLICE, {"threshold": 2})]


@pytest.mark.parametrize(
    ("family", "fixed"),
    sweep([*BY_BOTH_ENGINES, ("shift(weibull)", None), (SPLICE, None)], slow=BY_BOTH_ENGINES),
)
def test_the_engines_agree(family, fixed):
    data = EXAMPLES[family]()
    weighted, chains = (
        bp.fit(data, family, fixed=fixed, engine=engine, draws=8000, seed=1)
        for engine in ("importance", "nuts")
    )
    for name in weighted.parameters:
        assert mean_matches(chains[name], weighted[name].mean, slack=4 * weighted[name].mcse)


def test_the_command_line_keeps_a_splices_comma(capsys):
    line = [
        "compare",
        "example:blackouts",
        "--family",
        "lognormal,splice(lognormal, gpd)",
        "--fixed",
        "threshold=2e5",
    ]
    assert main([*line, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["families"].keys() == {"lognormal", SPLICE}


def test_a_study_takes_a_composed_family():
    found = bp.study(
        "cure(exponential)", params={"scale": 1, "cured": 0.4}, n=200, design=bp.TypeI(time=15),
        methods=["mle"], replicates=40, workers=1, seed=1,
    )  # fmt: skip
    row = found.table.set_index("parameter").loc["cured"]
    assert abs(row["bias"]) < 4 * np.sqrt(0.24 / 200 / 40)
