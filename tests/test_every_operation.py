"""Every operation on every kind of posterior. It works, or is refused for a reason that is listed here."""

import functools
import json
import pickle
from pathlib import Path

import numpy as np
import pytest

import bayespareto as bp
from tests.support.marks import sweep

AT = {"site": "north"}


@functools.cache
def fleet():
    """Two causes of failure, at two sites, over five years."""
    rng, size = np.random.default_rng(1), 160
    site = rng.choice(["north", "south"], size)
    surge, wear, end = rng.exponential(150, size), 90 * rng.weibull(2, size), rng.uniform(40, 400, size)
    seen = np.min([surge, wear, end], axis=0)
    cause = np.select([surge == seen, wear == seen], ["surge", "wear"], "")
    years = 2020 + np.arange(size) % 5
    return bp.Data(seen, cause=cause, period=years, covariates={"site": site}, name="hours")


@functools.cache
def fitted(family=None, formula=None, cause=None):
    return bp.fit(fleet().for_cause(cause) if cause else fleet(), family, formula=formula, draws=300, seed=1)


def system(formula=None, **at):
    return bp.earliest({cause: fitted("weibull", formula, cause) for cause in ("surge", "wear")}, **at)


def users_model():
    import pymc as pm

    with pm.Model() as model:
        shape, scale = pm.LogNormal("shape", 0, 1), pm.LogNormal("scale", 4, 1)
        bp.observe("hours", pm.Weibull.dist(shape, scale), fleet())
    return bp.from_pymc(model, draws=300, seed=1)


KINDS = {
    "family": lambda: fitted("weibull"),
    "regression": lambda: fitted("weibull", "site"),
    "average": fitted,
    "candidate": lambda: fitted().candidates["weibull"],
    "tail candidate": lambda: next(post for label, post in fitted().candidates.items() if " over " in label),
    "truncation": lambda: fitted("weibull").truncate(20),
    "truncated regression": lambda: fitted("weibull", "site").truncate(20, 150, at=AT),
    "truncated average": lambda: fitted().truncate(20),
    "system": system,
    "system at covariate values": lambda: system("site", at=AT),
    "truncated system": lambda: system().truncate(20),
    "system with a known cause": lambda: bp.earliest(
        {"wear": fitted("weibull", None, "wear"), "surge": bp.distribution("exponential", scale=150)}
    ),
    "user's model": users_model,
}


@functools.cache
def posterior(kind):
    return KINDS[kind]()


def same_answers(post, other, at):
    return np.array_equal(post.quantile(0.3, **at).values, other.quantile(0.3, **at).values)


def saved(post, at, folder):
    post.save(folder / "post.nc")
    loaded = bp.load(folder / "post.nc")
    return type(loaded) is type(post) and same_answers(post, loaded, at) and loaded.notices == post.notices


def reported(suffix):
    def operation(post, at, folder):
        text = bp.report(post, folder / f"report{suffix}", quantile=0.3).read_text(encoding="utf-8")
        return (
            json.loads(text)["answers"] if suffix == ".json" else "B30 life" in text or "30% quantile" in text
        )

    return operation


def exported(post, at, folder):
    return np.isfinite(next(iter(post.to_arviz().posterior.values()))).all()


def plotted(name, takes_at=True):
    def operation(post, at, folder):
        axes = np.ravel(getattr(bp.plot, name)(post, **(at if takes_at else {})))
        axes[0].figure.canvas.draw()
        return any(ax.has_data() for ax in axes)

    return operation


def quantities(post, at, folder):
    x = post.quantile(0.3, **at)
    return abs(post.cdf(x.median, **at).median - 0.3) < 0.01 and post.tvar(0.3, **at).median > x.median


OPERATIONS = {
    "summary": lambda post, at, _: len(post.summary()) and post._repr_html_() and post.diagnostics.ok,
    "priors": lambda post, at, _: post.priors and post.family and post.seed == 1 and post.engine,
    "quantities": quantities,
    "derive": lambda post, at, _: np.allclose(
        post.derive(lambda law: law.median(), **at).values, post.median(**at).values
    ),
    "truncate": lambda post, at, _: post.truncate(50, **at).quantile(0.01).values.min() > 50,
    "predict new": lambda post, at, _: post.predict(**at).values.min() > 0,
    "predict at an age": lambda post, at, _: post.predict("remaining", age=30, **at).values.min() >= 0,
    "predict remaining": lambda post, at, _: post.predict("remaining").values.shape[1] == running(),
    "forecast": lambda post, at, _: 0 < post.forecast(2, step=10)["total_expected"].iloc[-1] < running(),
    "yearly at a rate": lambda post, at, _: np.allclose(
        post.yearly(rate=2, **at).return_level(5).values, post.isf(0.1, **at).values
    ),
    "save": saved,
    "pickle": lambda post, at, _: same_answers(post, pickle.loads(pickle.dumps(post)), at),
    "to_arviz": exported,
    "predictive_check": lambda post, at, _: len(bp.predictive_check(post, replicates=10).cells),
    "prior check": lambda post, at, _: len(bp.predictive_check(post, "prior", replicates=5).table),
    "sensitivity": lambda post, at, _: bp.sensitivity(post, quantities=["quantile(0.3)"]).verdicts,
    "side_by_side": lambda post, at, _: len(bp.side_by_side({"it": post}, ["quantile(0.3)"], **at)),
    "compare": lambda post, at, _: (
        bp.compare({"it": post, "plain": fitted("gamma")}).table["elpd"].notna().all()
    ),
    "earliest": lambda post, at, _: np.allclose(
        bp.earliest({"a": post, "b": post}, **at).sf(40).median, post.sf(40, **at).median ** 2, rtol=0.05
    ),
    **{f"report{suffix}": reported(suffix) for suffix in (".md", ".json", ".html")},
    **{
        f"plot.{name}": plotted(name)
        for name in ("survival", "probability", "density", "hazard", "mean_residual_life", "qq", "lorenz")
    },
    **{
        f"plot.{name}": plotted(name, takes_at=False)
        for name in ("check", "ttt", "hill", "mean_excess", "marginals", "pairs")
    },
}


def running():
    return fleet().kinds["right-censored"]


TRUNCATED = [kind for kind in KINDS if kind.startswith("trunc")]
REFUSALS = [
    (("predict remaining", "forecast"), TRUNCATED, "still running belong to the whole distribution"),
    (("compare",), TRUNCATED, "but was fitted to all the rows"),
    (("predictive_check", "prior check"), ["truncated regression"], "censored on both sides of it"),
    (
        ("predict remaining", "forecast", "predictive_check", "prior check", "compare"),
        ["system with a known cause"],
        "needs the system's units",
    ),
    (("plot.ttt", "plot.hill", "plot.mean_excess"), ["truncated regression"], "no rows are a sample"),
    (
        ("plot.ttt", "plot.hill", "plot.mean_excess"),
        ["system with a known cause"],
        "needs the system's units",
    ),
    (("plot.marginals", "plot.pairs"), ["average", "truncated average"], "no parameters of its own"),
    (("prior check",), ["average", "truncated average"], "An average has no one prior"),
    (("prior check",), ["tail candidate"], "takes its body from the data"),
    (("prior check",), [kind for kind in KINDS if "system" in kind], "has a prior for each cause"),
]
"""Some operations, the kinds that refuse them, and the reason as the error gives it."""

PAIRS = [(kind, operation) for kind in KINDS for operation in OPERATIONS]
SLOW_OPERATIONS = ("report", "plot.", "sensitivity")


def in_ci(kind, operation):
    """Of the slow operations, a third: each meets four kinds or more, and each kind five of them."""
    turn = list(KINDS).index(kind) + list(OPERATIONS).index(operation)
    return not operation.startswith(SLOW_OPERATIONS) or turn % 3 == 0


QUICK = [pair for pair in PAIRS if pair[0] != "user's model" and not pair[1].startswith(SLOW_OPERATIONS)]


@pytest.mark.parametrize(("kind", "operation"), sweep(PAIRS, QUICK, [pair for pair in PAIRS if in_ci(*pair)]))
def test_it_works_or_is_refused_with_a_reason(kind, operation, tmp_path):
    post, at = posterior(kind), {"at": AT} if kind == "regression" else {}
    assert isinstance(post, bp.Posterior)
    reason = next((why for names, kinds, why in REFUSALS if operation in names and kind in kinds), None)
    if reason is None:
        assert OPERATIONS[operation](post, at, tmp_path)
        return
    with pytest.raises(bp.InputError, match=reason):
        OPERATIONS[operation](post, at, tmp_path)


@pytest.mark.parametrize("kind", ["truncation", "candidate"])
def test_json_keeps_the_table_that_programs_read(kind, tmp_path):
    post = posterior(kind)
    record = json.loads(bp.report(post, tmp_path / "r.json", quantile=0.3).read_text(encoding="utf-8"))
    assert record["table"]["quantile(0.5)"]["median"] == post.quantile(0.5).median


def test_no_method_of_a_posterior_or_plot_is_left_out():
    """A new one must join the operations above."""
    source = Path(__file__).read_text(encoding="utf-8")
    methods = {name for name, member in vars(bp.Posterior).items() if callable(member) and name[0] != "_"}
    of_other_results = {
        "comparison", "contours", "errors", "incidence", "models", "profile", "ranks", "return_levels",
        "sensitivity", "side_by_side", "thresholds",
    }  # fmt: skip
    assert {name for name in methods if f".{name}(" not in source} == {"removal_probability"}
    assert {name for name in bp.plot.__all__ if f"plot.{name}" not in OPERATIONS} == of_other_results
