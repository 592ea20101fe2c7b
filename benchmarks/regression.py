"""Regressions and models of groups: against the same models written by hand, and against plain passes."""

import time
from collections.abc import Iterator

import lifelines
import numpy as np
import pandas as pd

import bayespareto as bp

from . import by_hand
from .by_hand import az, pm, pt
from .large import PASS, peak_memory
from .measure import Row, in_turn
from .posteriors import PYMC

LOTS = "x + (1 | lot)"


def _run(model: pm.Model, seed: int):
    trace = pm.sample(model=model, nuts_sampler="nutpie", chains=4, random_seed=seed, progressbar=False)
    return lambda: min(float(az.ess(trace, var_names=[rv.name])[rv.name].min()) for rv in model.free_RVs)


def _fluid(data: bp.Data) -> pm.Model:
    x = np.log(data.covariates["kilovolts"].to_numpy())
    with pm.Model() as model:
        slope, scale = (
            pm.Normal("slope", 0, 2.5 / x.std()),
            pm.LogNormal("scale", np.log(np.median(data.lower)), 2.5),
        )
        pm.Weibull(
            "y", pm.LogNormal("shape", 0, 1), scale * pt.exp(slope * (x - x.mean())), observed=data.lower
        )
    return model


def _lots(data: bp.Data) -> pm.Model:
    x, lot = (data.covariates[name].to_numpy() for name in ("x", "lot"))
    with pm.Model() as model:
        effects = pm.HalfNormal("sd", 1) * pm.Normal("offset", shape=int(lot.max()) + 1)
        shift = pm.Normal("slope", 0, 2.5 / x.std()) * (x - x.mean()) + effects[lot]
        scale = pm.LogNormal("scale", np.log(np.median(data.lower)), 2.5) * pt.exp(shift)
        alpha = pm.LogNormal("alpha", np.log(2), 1.5)
        pm.CustomDist("y", alpha, scale, data.exact * 1.0, logp=by_hand.lomax, observed=data.lower)
    return model


def _in_lots(groups: int, size: int) -> bp.Data:
    rng, lot = np.random.default_rng(1), np.repeat(np.arange(groups), size)
    x = rng.standard_normal(lot.size)
    scale = 10 * np.exp(0.5 * x + 0.6 * rng.standard_normal(groups)[lot])
    life = bp.distribution("lomax", alpha=3, scale=scale).rvs(seed=rng)
    return bp.Data(np.minimum(life, 12), event=life <= 12, covariates={"x": x, "lot": lot})


def _fitting(data: bp.Data, family: str, formula: str | None):
    def work(seed: int):
        post = bp.fit(data, family, formula=formula, seed=seed)
        assert post.diagnostics.ok
        return lambda: post.diagnostics.ess

    return work


def _once(work) -> tuple[float, float]:
    """The seconds and the effective draws a second of work that is too long to repeat."""
    start = time.perf_counter()
    ess = work(1)
    seconds = time.perf_counter() - start
    return seconds, ess() / seconds


def _groups() -> Iterator[Row]:
    data, work = _in_lots(30, 10), "`fit`, censored lomax, 30 groups of 10 and a numeric term"
    ours = _fitting(data, "lomax", LOTS)
    rates = in_turn(ours, lambda seed: _run(_lots(data), seed), rounds=3, rate=True)
    yield Row(work, PYMC, *rates, 50, unit="ESS/s")
    times = in_turn(ours, _fitting(data, "lomax", None))
    yield Row("The same", "a plain `fit` of those rows", *times, 60, at_most=True)
    many = _in_lots(1000, 20)
    seconds, rate = _once(_fitting(many, "lomax", LOTS))
    yield Row(
        "The same, 1,000 groups of 20",
        PYMC,
        rate,
        _once(lambda seed: _run(_lots(many), seed))[1],
        10,
        unit="ESS/s",
    )
    yield Row(
        "The same",
        "100 groups of 20",
        seconds,
        _once(_fitting(_in_lots(100, 20), "lomax", LOTS))[0],
        10,
        at_most=True,
    )


def _portfolio(size: int, family: str, **shape: float) -> pd.DataFrame:
    """Two numeric terms and a factor of four levels, with 30% censored."""
    rng = np.random.default_rng(1)
    a, b, level = rng.standard_normal(size), rng.random(size), rng.integers(4, size=size)
    scale = 10 * np.exp(0.5 * a - 0.8 * b + np.array([0, 0.3, -0.2, 0.6])[level])
    life = bp.distribution(family, scale=scale, **shape).rvs(seed=rng)
    end = np.quantile(life, 0.7) * rng.uniform(0.5, 1.7, size)
    kind = pd.Categorical.from_codes(level, list("wxyz"))
    return pd.DataFrame({"time": np.minimum(life, end), "failed": life <= end, "a": a, "b": b, "kind": kind})


def _as_data(table: pd.DataFrame) -> bp.Data:
    return bp.Data(table["time"], event=table["failed"], covariates=table[["a", "b", "kind"]])


def _large(size: int, goal: int) -> Iterator[Row]:
    table = _portfolio(size, "lomax", alpha=2.5)
    design = pd.get_dummies(table[["a", "b", "kind"]], drop_first=True).to_numpy(dtype=float)
    x, failed, slopes = table["time"].to_numpy(), table["failed"].to_numpy(dtype=float), np.full(5, 0.1)

    def plain(_: int) -> float:
        log_scale = 2 + design @ slopes
        growth = np.log1p(x * np.exp(-log_scale))
        return failed @ (np.log(2.5) - log_scale - growth) - 2.5 * growth.sum()

    def ours(seed: int) -> None:
        assert bp.fit(_as_data(table), "lomax", formula="a + b + kind", seed=seed).diagnostics.ok

    work = f"`fit`, censored lomax, {size:,} rows, two numeric terms and a factor"
    yield Row(work, PASS, *in_turn(ours, plain, rounds=3), goal, at_most=True)
    if size == 10**6:
        yield peak_memory(lambda: ours(1), int(table.memory_usage().sum()))


def rows() -> Iterator[Row]:
    fluid = bp.datasets.load("insulating_fluid")
    ours = _fitting(fluid, "weibull", "log(kilovolts)")
    rates = in_turn(ours, lambda seed: _run(_fluid(fluid), seed), rounds=3, rate=True)
    yield Row("`fit`, weibull regression on insulating_fluid", PYMC, *rates, 1, unit="ESS/s")
    yield from _large(10**5, 600)
    yield from _large(10**6, 300)
    table = _portfolio(10**5, "weibull", shape=1.4)
    times = in_turn(
        lambda _: bp.estimate(_as_data(table), "weibull", formula="a + b + kind"),
        lambda _: lifelines.WeibullAFTFitter().fit(table, "time", "failed", formula="a + b + kind"),
        rounds=3,
    )
    yield Row("`estimate`, the same with a weibull, 100,000 rows", "lifelines' `WeibullAFTFitter`", *times, 5)
    yield from _groups()
