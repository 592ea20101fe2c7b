"""A fit with no family."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st
from scipy import integrate, stats

import bayespareto as bp
from bayespareto.averaging.bands import Cuts, bands_of
from bayespareto.averaging.scores import left_out, weights_of
from bayespareto.cli.main import main
from bayespareto.laws.distribution import as_distribution, law_of
from bayespareto.likelihood.likelihood import likelihood_of
from bayespareto.posterior.posterior import fit_of
from tests.support.carlo import mean_matches, quantile_matches
from tests.support.laws import law
from tests.support.marks import sweep
from tests.support.samples import every_kind

load = bp.datasets.load


def codes(result):
    return [notice.code for notice in result.notices]


def covers(draws, truth, prob=0.9999):
    lower, upper = draws.interval(prob)
    return np.all((lower <= truth) & (truth <= upper))


@pytest.fixture(scope="module")
def post():
    return bp.fit(load("bladder_cancer"), seed=1)


def test_the_weights_are_those_of_the_draws(post):
    models = post.models
    assert models["weight"].sum() == pytest.approx(1)
    assert models["threshold"].notna().sum() >= 4
    assert post.diagnostics.ok
    assert post.diagnostics.ess >= 4000
    mixed = sum(models["weight"][label] * one.sf(30).mean for label, one in post.candidates.items())
    assert mean_matches(post.sf(30), mixed)
    assert list(post.by_model("tvar(0.9)").index) == ["average", *post.candidates]
    assert post.by_model(lambda law: law.sf(30)).loc["average", "median"] == post.sf(30).median


def test_a_candidate_is_that_familys_own_posterior(post):
    alone = bp.fit(post.data, "weibull", seed=2).quantile(0.9)
    assert mean_matches(post.candidates["weibull"].quantile(0.9), alone.mean, slack=4 * alone.mcse)


@pytest.mark.parametrize(
    "name", sweep(["bladder_cancer", "danish_fire"], ["bladder_cancer"], ["danish_fire"])
)
def test_each_draw_of_a_tail_model_is_one_coherent_law(name):
    post = bp.fit(load(name), draws=500, seed=1)
    for label, candidate in post.candidates.items():
        if " over " not in label:
            continue
        d = as_distribution(fit_of(candidate).law.take(0)).truncate(post.data.truncated_below[0])
        p = np.array([1e-6, 0.03, 0.3, 0.6, 0.9, 0.9999])
        x = d.quantile(p)
        np.testing.assert_allclose(d.cdf(x), p, rtol=1e-6)
        points = [edge for edge in fit_of(post).model.candidates.edges if x[1] < edge < x[-1]]
        mass, area = (integrate.quad(f, x[1], x[-1], points=points, limit=200)[0] for f in (d.pdf, d.sf))
        assert [mass, area] == pytest.approx([p[-1] - p[1], d.layer(x[1], x[-1] - x[1])], rel=1e-6)


def test_every_quantity_is_that_of_each_draws_own_law(post):
    asked = {
        "mean": (), "var": (), "tvar": (0.95,), "gini": (), "lorenz": (0.5,), "hazard": (5.0,),
        "pdf": (20.0,), "limited_expected_value": (10.0,), "residual_quantile": (5.0, 0.5), "tail_index": (),
    }  # fmt: skip
    some = fit_of(post).law.take(np.arange(25))
    for name, args in asked.items():
        members = [
            (some.family.members[int(one.values[0])], one.values[1:]) for one in map(some.take, range(25))
        ]
        apart = [getattr(bp.Distribution(f, v[: len(f.names)]), name)(*args) for f, v in members]
        np.testing.assert_allclose(getattr(some, name)(*args), apart, rtol=1e-6, err_msg=name)
    assert mean_matches(post.predict() > 10, post.sf(10).mean)
    assert bp.predictive_check(post, replicates=100).missed == []


def test_it_saves_loads_and_goes_to_arviz(post, tmp_path):
    post.save(tmp_path / "average.nc")
    again = bp.load(tmp_path / "average.nc")
    assert isinstance(again, bp.Average)
    assert repr(again) == repr(post)
    pd.testing.assert_frame_equal(again.by_model("quantile(0.99)"), post.by_model("quantile(0.99)"))
    assert (again.quantile(0.5) - post.quantile(0.5)).sd == 0
    assert bp.fit(post.data, prior=post.priors, seed=1).models.equals(post.models)
    assert post.to_arviz()["log_likelihood"]["value"].shape[-1] == 128


def test_the_units_change_nothing(post):
    other = bp.fit(post.data.lower * 1e9, seed=1)
    assert quantile_matches(other.quantile(0.99) / 1e9, 0.5, post.quantile(0.99).median, slack=1.0)


def test_the_bands_are_nelson_and_aalens_under_any_law_of_constant_hazard():
    rng = np.random.default_rng(1)
    entry = rng.uniform(0, 1, 300) * (rng.random(300) < 0.5)
    life, end = entry + rng.exponential(2, 300), entry + rng.exponential(5, 300)
    data, edges = (
        bp.Data(np.minimum(life, end), event=life < end, truncated_below=entry),
        np.array([0, 0.5, 2, 4]),
    )
    bands = bands_of(likelihood_of(data, "exponential").terms, edges, law_of(law("exponential", (77,))))
    at_risk = np.diff(np.clip(edges, entry[:, None], data.lower[:, None]), axis=1).sum(axis=0)
    np.testing.assert_allclose(bands.shapes, np.histogram(life[life < end], edges)[0])
    np.testing.assert_allclose(bands.rates, at_risk / np.diff(edges))


def test_a_band_of_one_interval_has_the_binomials_mode_and_curvature():
    data = bp.Data(lower=[0, 1], upper=[1, np.nan], count=[300, 700])
    bands = bands_of(likelihood_of(data, "exponential").terms, np.array([0.0, 1]), law_of(law("weibull")))
    assert bands.shapes / bands.rates == pytest.approx(-np.log(0.7), rel=1e-5)
    assert bands.shapes / bands.rates**2 == pytest.approx(0.3 / 0.7 / 1000, rel=1e-5)


@settings(max_examples=20)
@given(seed=st.integers(0, 1000))
def test_no_interval_straddles_a_cut(seed):
    rng = np.random.default_rng(seed)
    lower = rng.integers(0, 60, 40).astype(float)
    data = bp.Data(lower=lower, upper=lower + rng.choice([0, 1, 3, np.inf], 40) + (lower == 0))
    cuts = Cuts.of(likelihood_of(data, "exponential").terms)
    for point, before in zip(cuts.points, cuts.before):
        assert np.count_nonzero(data.above(point).upper < np.inf) == cuts.failures - before


def test_the_scores_are_leave_one_out_in_closed_form():
    x = law("exponential").rvs(60, seed=1)
    post = bp.fit(x, "exponential", prior={"scale": "InverseGamma(alpha=2, beta=3)"}, seed=1)
    right = stats.lomax.logpdf(x, 2 + 59, scale=3 + x.sum() - x)
    # The sum errs by about 1 / sqrt(400 draws), and without the correction it would be 1 too high.
    assert left_out(fit_of(post), post.data).sum() == pytest.approx(right.sum(), abs=0.2)


def test_the_weights_allow_for_the_error_of_the_scores():
    gaps = np.random.default_rng(1).normal(0.02, 0.3, 100)
    total, error = gaps.sum(), 10 * gaps.std()
    right = stats.norm(total, error).expect(lambda x: 1 / (1 + np.exp(-x)), lb=-60, ub=60)
    weights = weights_of(np.array([gaps, 0 * gaps]), np.ones(100), np.zeros(2))
    assert weights[0] == pytest.approx(right, abs=4 * 0.5 / np.sqrt(2000))


TRUTH = law("splice(lognormal, gpd)", (0.5, 1, 1.6, 0.2, 0.5, 2.5))
LEVELS = np.array([0.1, 0.5, 0.9, 0.99])


def recorded(kind):
    x = TRUTH.rvs(3000, seed=1)
    return {
        "complete": lambda: bp.Data(x),
        "limits": lambda: bp.Data(x, limit=np.random.default_rng(1).choice([10, 40, 1e3], x.size)),
        "rounded": lambda: bp.Data(np.round(x, 1), resolution=0.1),
        "detection limit": lambda: bp.Data(lower=np.where(x < 0.45, 0, x), upper=np.maximum(x, 0.45)),
        "late entry": lambda: bp.Data(
            x[x > (entry := np.tile([0, 1.0, 3], 1000))], truncated_below=entry[x > entry]
        ),
    }[kind]()


@pytest.mark.parametrize("kind", ["complete", "limits", "rounded", "detection limit", "late entry"])
def test_it_finds_a_law_that_no_whole_family_can(kind):
    post = bp.fit(recorded(kind), draws=1000, seed=1)
    assert post.models.dropna(subset="threshold")["weight"].sum() > 0.99
    assert covers(post.quantile(LEVELS), TRUTH.quantile(LEVELS), 0.999)


def test_over_a_common_threshold_it_answers_for_the_values_over_it():
    post = bp.fit(recorded("complete").above(1.2), draws=1000, seed=1)
    assert covers(post.truncate(1.2).quantile(LEVELS), TRUTH.truncate(1.2).quantile(LEVELS), 0.999)
    assert "gpd over 1.2" in post.models.index
    with pytest.warns(bp.BayesParetoWarning, match="before truncation"):
        post.median()


def test_zeros_are_a_share_of_their_own():
    x = np.append(np.zeros(400), law("lognormal").rvs(600, seed=1))
    post = bp.fit(x, draws=1000, seed=1)
    assert "zeros-censored" in codes(post)
    assert covers(post.sf([0.01, 0.1, 2]), [0.6, 0.6, 0.3], 0.999)
    with pytest.warns(bp.BayesParetoWarning) as heard:
        bp.fit(x[385:415], draws=500, seed=1)
    assert {warning.message.code for warning in heard} == {"exact-zeros", "poor-fit"}


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        (lambda: load("wages"), "a tail needs 40"),
        (lambda: bp.simulate(law("weibull"), 500, bp.TypeI(share=0.8), seed=1), "most units are censored"),
        (lambda: every_kind(law("weibull"), 200, 1), "truncated above"),
        (
            lambda: bp.Data(lower=(x := law("weibull").rvs(60, seed=1)) / 2, upper=2 * x),
            "overlapping intervals",
        ),
    ],
)
def test_where_no_tail_can_be_fitted_families_alone_compete_and_it_says_why(data, reason):
    post = bp.fit(data(), draws=500, seed=1)
    assert post.models["threshold"].isna().all()
    assert reason in next(notice.text for notice in post.notices if notice.code == "families-alone")


def test_no_failures_get_the_notice_that_one_family_gives():
    with pytest.warns(bp.BayesParetoWarning, match="Every row is right-censored") as heard:
        post = bp.fit(bp.Data([5, 7, 9], event=[0, 0, 0]), draws=500, seed=1)
    assert len(heard) == 1
    assert "leans-on-prior" in codes(post)


def test_past_the_end_of_censored_data_it_warns_and_gives_one_side():
    post = bp.fit(load("generator_fans"), seed=1)
    assert "cannot bound" not in repr(post.quantile(0.1))
    with pytest.warns(bp.BayesParetoWarning, match="The data end at 11,500"):
        far = post.quantile(0.99)
    bound = float(repr(far).split("at least")[1].split(".")[0])
    assert bound == pytest.approx(far.quantile(0.05), rel=5e-3)


def test_a_plateau_brings_in_a_cure_and_its_absence_leaves_it_out():
    assert bp.fit(load("lfp1370"), draws=500, seed=1).models["weight"]["cure(weibull)"] > 0.1
    assert "no plateau" in bp.fit(load("bearingcage"), draws=500, seed=1).models["note"]["cure(weibull)"]


def test_a_candidate_that_cannot_be_fitted_is_left_out_quietly():
    post = bp.fit(load("wages"), fixed={"pareto": {"scale": 120}}, draws=500, seed=1)
    assert post.models.loc["pareto", "weight"] == 0
    assert "lies below scale = 120" in post.models.loc["pareto", "note"]


def test_candidates_that_disagree_get_a_notice(post):
    data = bp.simulate(law("lognormal", (1, 1)), 20_000, bp.TypeI(share=0.99), seed=1)
    assert "candidates-disagree" in codes(bp.compare(data, ["weibull", "lognormal"], seed=1).average())
    assert "candidates-disagree" not in codes(post)


def test_with_a_formula_families_compete_at_any_setting(tmp_path):
    data = load("insulating_fluid")
    post = bp.fit(data, formula="log(kilovolts)", seed=1)
    at, weights = {"kilovolts": 32}, post.models["weight"]
    alone = {
        name: bp.fit(data, name, formula="log(kilovolts)", seed=2).sf(20, at=at) for name in post.candidates
    }
    assert mean_matches(
        post.sf(20, at=at), sum(weights[name] * draws.mean for name, draws in alone.items()), 0.004
    )
    post.save(tmp_path / "fit.nc")
    assert bp.load(tmp_path / "fit.nc").median(at=at).median == post.median(at=at).median
    assert bp.predictive_check(post, replicates=50).missed == []
    assert bp.plot.qq(post).get_xlabel() == "exponential quantile"


def test_a_comparison_averages_its_families_under_any_formulas():
    found = bp.compare(
        load("insulating_fluid"), ["weibull", "lognormal"], formula=[None, "log(kilovolts)"], seed=1
    )
    average = found.average()
    assert set(average.models.index) == set(found.posteriors)
    assert average.models["weight"].filter(like="kilovolts").sum() > 0.95
    assert average.median(at={"kilovolts": 30}).median > average.median(at={"kilovolts": 36}).median


def test_families_that_start_at_the_threshold_and_below_it_are_averaged_over_it(tmp_path):
    average = bp.compare(load("danish_fire").above(10), ["gpd", "lognormal"], seed=1).average()
    average.save(tmp_path / "fit.nc")
    assert bp.load(tmp_path / "fit.nc").quantile(0.01).values.min() >= 10


def test_sensitivity_refits_every_candidate(post):
    assert set(bp.sensitivity(post).verdicts.values()) == {"settled by the data"}
    heavy = {"heavy": {"gpd": {"xi": "Normal(mu=1.5, sigma=0.01)"}, "lomax": {"alpha": bp.belief(0.9, 1)}}}
    found = bp.sensitivity(post, heavy, sweep={"xi.sigma": [0.5]}, quantities=["quantile(0.999)"])
    assert list(found.table["prior"]) == ["heavy", "xi.sigma=0.5"]
    assert found.priors["heavy"]["lomax"]["alpha"] != post.priors["lomax"]["alpha"]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda post: post["alpha"], "no parameter"),
        (lambda post: bp.plot.marginals(post), "bp.plot.models"),
        (lambda post: bp.predictive_check(post, "prior"), "no one prior"),
        (lambda post: post.by_model("quantil(0.9)"), "Did you mean"),
        (lambda post: bp.fit(post.data, prior={"alpha": "Gamma(alpha=1, beta=1)"}), "goes by candidate"),
        (
            lambda post: bp.fit(post.data, prior={"weibull": {"alpha": "Gamma(alpha=1, beta=1)"}}),
            "Unknown weibull",
        ),
        (lambda post: bp.fit(post.data, start={"alpha": 1}), "belong to one family"),
        (lambda post: bp.fit(post.data, formula="age"), "age"),
        (lambda post: bp.sensitivity(post, sweep={"zeta.mu": [1]}), "No candidate has"),
        (
            lambda post: bp.compare({"all": post, "one": bp.fit(post.data, "gamma")}).average(),
            "no single family",
        ),
    ],
)
@pytest.mark.filterwarnings("ignore:.*elpd")
def test_bad_input_is_named(post, call, message):
    with pytest.raises(bp.InputError, match=message):
        call(post)


def test_the_command_averages_with_no_family_and_keeps_the_released_keys(capsys):
    def record(*more):
        assert main(["fit", "example:bladder_cancer", "--quantile", "0.99", "--json", *more]) == 0
        return json.loads(capsys.readouterr().out)

    average = record()
    single = record("--family", average["family"])
    assert single.keys() <= average.keys()
    assert average["parameters"].keys() == single["parameters"].keys()
    right = bp.fit(load("bladder_cancer"), seed=0).quantile(0.99)
    row = average["quantities"]["quantile(0.99)"]
    assert (row["lower"], row["upper"]) == right.interval()
    assert sum(row["weight"] for row in average["models"].values()) == pytest.approx(1)


@pytest.mark.parametrize(
    "name", ["survival", "density", "hazard", "mean_residual_life", "qq", "probability", "models"]
)
def test_every_picture_draws_it(post, name):
    assert getattr(bp.plot, name)(post).has_data()
