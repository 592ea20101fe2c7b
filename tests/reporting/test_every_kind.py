"""Each kind of posterior has every plot and report, or a refusal; and they describe its population."""

import functools
import inspect
import json
import re

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import bayespareto as bp
from bayespareto.analysis.asked import typical
from bayespareto.reporting.answers import Answers
from tests.support.marks import sweep

pytestmark = pytest.mark.filterwarnings("ignore::bayespareto.BayesParetoWarning")

QUICK = {"draws": 300, "seed": 1}
AT = {"lot": "b"}
KNOWN = bp.distribution("weibull", shape=2, scale=400)
PLOTS = (
    "survival", "density", "hazard", "mean_residual_life", "qq", "lorenz", "probability", "ttt", "hill",
    "mean_excess", "check", "incidence", "models", "marginals", "pairs",
)  # fmt: skip


def two_modes(size):
    rng = np.random.default_rng(1)
    lot = np.resize(["a", "b"], size)
    surge = rng.exponential(100, size) * np.where(lot == "a", 1, 1.5)
    wear = 150 * rng.weibull(3, size)
    life = np.minimum(np.minimum(surge, wear), 170)
    mode = np.where(life == 170, None, np.where(surge < wear, "surge", "wear"))
    return bp.Data(life, cause=mode, covariates={"lot": lot}, name="hours")


LIVES = two_modes(120)
LOSSES = bp.Data(stats.lomax(2.5, scale=100).rvs(300, random_state=1), name="loss")


@functools.cache
def fitted(family="weibull", cause=None, formula=None, above=None):
    data = LIVES.above(above) if above else LIVES
    return bp.fit(data.for_cause(cause) if cause else data, family, formula=formula, **QUICK)


@functools.cache
def average():
    return bp.fit(LOSSES, **QUICK)


def system(**options):
    return bp.earliest({cause: fitted(cause=cause, **options) for cause in LIVES.causes})


def tail():
    return next(post for label, post in average().candidates.items() if " over " in label)


def users_model():
    import pymc as pm

    with pm.Model() as model:
        bp.observe("hours", bp.Lomax.dist(alpha=30, scale=pm.LogNormal("scale", 7, 1)), LIVES)
    return bp.from_pymc(model, **QUICK), model


KINDS = {
    "family": fitted,
    "truncated family": lambda: fitted().truncate(40, 150),
    "before truncation": lambda: fitted(above=40).truncate(0),
    "beyond the data": lambda: fitted().truncate(400),
    "regression": lambda: fitted(formula="lot"),
    "truncated regression": lambda: fitted(formula="lot").truncate(40, at=AT),
    "average": average,
    "truncated average": lambda: average().truncate(50),
    "average of regressions": lambda: fitted(None, formula="lot"),
    "candidate": lambda: average().candidates["lomax"],
    "tail": tail,
    "truncated tail": lambda: tail().truncate(50),
    "system": system,
    "truncated system": lambda: system().truncate(40, 150),
    "system of truncated data": lambda: system(above=40),
    "system of regressions": lambda: system(formula="lot"),
    "system at covariates": lambda: bp.earliest(system(formula="lot").parts, at=AT),
    "system of averages": lambda: system(family=None),
    "system of systems": lambda: bp.earliest({"both": system(), "known": KNOWN}),
    "system of other units": lambda: bp.earliest({"a": fitted(above=40), "b": fitted(formula="lot")}),
    "system with a known cause": lambda: bp.earliest({"a": fitted(), "b": KNOWN}),
}
NEEDS = {
    "incidence": "has no causes",
    "models": "has no candidates",
    "marginals": "no parameters",
    "pairs": "no parameters|two free parameters",
    **dict.fromkeys(("ttt", "hill", "mean_excess"), "no rows are a sample|same ones|truncated above"),
}


def axes():
    return Figure().subplots()


def check_plots_and_reports(post, folder):
    at = {"at": AT} if typical(post) else {}
    for name in PLOTS:
        plot = getattr(bp.plot, name)
        try:
            drawn = plot(post, **(at if "at" in inspect.signature(plot).parameters else {}))
        except bp.InputError as error:
            assert re.search(NEEDS.get(name, "^$"), str(error)), f"{name}: {error}"
        else:
            assert np.ravel(drawn)[0].has_data(), name
    for suffix in ("html", "csv", "json"):
        text = bp.report(post, folder / f"r.{suffix}").read_text("utf-8")
        assert "quantile(0." in text or "<img" in text


@pytest.mark.parametrize(
    "kind", sweep(KINDS, quick=["truncated system"], slow=["truncated tail", "system of other units"])
)
def test_every_plot_and_report_works(kind, tmp_path):
    check_plots_and_reports(KINDS[kind](), tmp_path)


@pytest.fixture
def record(tmp_path, monkeypatch):
    """The JSON of a report, without the other priors and the checks, which take most of its time."""
    monkeypatch.setattr(Answers, "moves", [])
    monkeypatch.setattr(Answers, "checks", {})
    monkeypatch.setattr("bayespareto.reporting.figures.Figures.sensitivity", None)
    return lambda source, **options: json.loads(bp.report(source, tmp_path / "r.json", **options).read_text())


def check_repeated(source, record, tmp_path, **names):
    first = record(source, quantile=0.3)
    line = first["command"].replace("report.html", (tmp_path / "again.json").as_posix())
    again = json.loads(eval(line, {"bp": bp, **names}).read_text())
    assert again["answers"] == first["answers"]
    assert again["findings"] == first["findings"]


REPEATED = {
    **KINDS,
    "year": lambda: fitted(formula="lot").yearly(years=4, at=AT),
    "year of all rows": lambda: fitted(formula="lot").yearly(years=4),
    "year of a system": lambda: system().yearly(years=4),
    "total": lambda: fitted().truncate(50).yearly(rate=10).total((60, 40)),
    "unlimited total": lambda: fitted().yearly(counts=np.array([3, 5])).total((np.float64(60), np.inf)),
    "comparison": lambda: bp.compare(LIVES, ["weibull", "gamma"], **QUICK),
}
LONG = ("average of regressions", "system of averages", "truncated average", "comparison")


@pytest.mark.parametrize("kind", sweep(REPEATED, quick=REPEATED.keys() - LONG, slow=LONG))
def test_the_line_for_repeating_a_report_gives_the_same_answers(kind, record, tmp_path):
    source = REPEATED[kind]()
    data = {
        "before truncation": LIVES.above(40),
        "system of truncated data": LIVES.above(40),
        "system of systems": {"both": LIVES},
        "system of other units": {"a": LIVES.above(40), "b": LIVES},
        "system with a known cause": {"a": LIVES},
    }.get(kind, LOSSES if re.search("average$|candidate|tail", kind) else LIVES)
    check_repeated(source, record, tmp_path, data=data)


@pytest.mark.slow
def test_a_users_model_has_them_all(record, tmp_path):
    post, model = users_model()
    check_plots_and_reports(post.truncate(40), tmp_path)
    check_repeated(post.truncate(40), record, tmp_path, model=model)
    assert "pymc" in record(bp.earliest({"a": post, "b": KNOWN}))["versions"]


def test_the_opening_says_which_units_are_described(record):
    def opening(source):
        return record(source, quantile=0.5)["findings"][0]

    words = "They describe the values over 40 hours. They are for lot = b."
    assert opening(KINDS["truncated regression"]()).endswith(words)
    assert opening(KINDS["before truncation"]()).endswith("They describe the values from 0 up.")
    assert opening(fitted(cause="wear")).endswith("They are for wear as if it were the only cause.")
    assert 'come from the candidate "lomax" of an average' in opening(KINDS["candidate"]())


def test_the_answers_and_their_estimates_are_of_the_window(record):
    post = fitted("exponential")
    scale = bp.estimate(LIVES, "exponential").params["scale"]
    row = record(post.truncate(40), quantile=0.5)["quantities"]["quantile(0.5)"]
    assert row["mle"] == pytest.approx(40 + scale * np.log(2))
    assert row["median"] == pytest.approx(40 + post["scale"].median * np.log(2))
    whole = fitted("exponential", above=40)
    answer = record(whole.truncate(0), quantile=0.5)["answers"]["quantile(0.5)"]
    assert answer["median"] == pytest.approx(whole["scale"].median * np.log(2))


def test_a_causes_share_is_of_the_units_over_the_threshold(record):
    post = system(above=40)
    draws = zip(*(post[name].values for name in ("surge_shape", "surge_scale", "wear_shape", "wear_scale")))
    x = np.linspace(40, 1000, 4001)
    shares = []
    for surge_shape, surge_scale, wear_shape, wear_scale in draws:
        surge = stats.weibull_min.pdf(x, surge_shape, scale=surge_scale)
        spared = stats.weibull_min.sf(x, wear_shape, scale=wear_scale)
        passing = stats.weibull_min.sf(40, surge_shape, scale=surge_scale) * spared[0]
        shares.append(np.trapezoid(surge * spared, x) / passing)
    right = np.quantile(shares, 0.5, weights=post["surge_shape"].weights, method="inverted_cdf")
    assert record(post)["answers"]["incidence(surge)"]["median"] == pytest.approx(right, abs=0.002)
    curve = bp.plot.incidence(post, ax=axes()).lines[0]
    assert (curve.get_xdata()[0], curve.get_ydata()[0]) == (40, 0)
    reached = post.truncate(40).incidence("surge", curve.get_xdata()[-1])
    # The curve is the median of 300 draws.
    assert abs(curve.get_ydata()[-1] - reached.median) < 4 * 1.26 * reached.sd / np.sqrt(300)


def test_a_plot_draws_the_window_and_the_covariate_values():
    post = KINDS["truncated regression"]()
    fit, steps = bp.plot.survival(post, axes()).lines
    right = post.sf(fit.get_xdata())
    assert fit.get_xdata().min() > 40
    assert np.all(np.abs(fit.get_ydata() - right.median) <= 4 * 1.26 * right.sd / np.sqrt(800))
    rows = LIVES.exact & (LIVES.lower > 40) & (LIVES.covariates["lot"] == "b")
    assert steps.get_xdata()[1:-1].tolist() == sorted(LIVES.lower[rows])
    assert len(bp.plot.ttt(post, axes()).lines[1].get_xdata()) == 1 + rows.sum()


def test_zeros_are_called_zeros_and_stretch_no_axis(record, tmp_path):
    wet = stats.gamma(0.7, scale=0.2).rvs(150, random_state=1).round(3) + 0.001
    post = bp.fit(bp.Data(np.append(np.zeros(500), wet), name="inches"), **QUICK)
    text = bp.report(post, tmp_path / "r.md").read_text("utf-8")
    assert "650 values, of which 500 are 0 and the largest is" in text
    assert "left-censored" not in text
    assert record(post)["data"]["kinds"] == {"exact": 650}
    for name in ("survival", "qq", "probability", "density", "hazard"):
        ax = getattr(bp.plot, name)(post, axes())
        assert ax.get_xscale() == "linear" or ax.get_xlim()[0] > wet.min() / 1000, name
