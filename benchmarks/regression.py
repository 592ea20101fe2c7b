"""A regression and a model of thirty groups, against the same models written by hand."""

from collections.abc import Iterator

import numpy as np

import bayespareto as bp

from . import by_hand
from .by_hand import az, pm, pt
from .measure import Row, in_turn
from .posteriors import PYMC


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
    with pm.Model() as model:
        effects = pm.HalfNormal("sd", 1) * pm.Normal("offset", shape=30)
        scale = pm.LogNormal("scale", np.log(np.median(data.lower)), 2.5) * pt.exp(
            effects[data.covariates["lot"].to_numpy()]
        )
        pm.CustomDist(
            "y",
            pm.LogNormal("alpha", np.log(2), 1.5),
            scale,
            data.exact * 1.0,
            logp=by_hand.lomax,
            observed=data.lower,
        )
    return model


def rows() -> Iterator[Row]:
    rng, lot = np.random.default_rng(1), np.repeat(np.arange(30), 20)
    life = bp.distribution("lomax", alpha=3, scale=10 * rng.lognormal(0, 0.6, 30)[lot]).rvs(seed=rng)
    lots = bp.Data(np.minimum(life, 12), event=life <= 12, covariates={"lot": lot})
    for work, data, family, formula, build in (
        (
            "weibull regression on insulating_fluid",
            bp.datasets.load("insulating_fluid"),
            "weibull",
            "log(kilovolts)",
            _fluid,
        ),
        ("censored lomax with 30 groups", lots, "lomax", "(1 | lot)", _lots),
    ):

        def ours(seed: int, data=data, family=family, formula=formula):
            post = bp.fit(data, family, formula=formula, seed=seed)
            return lambda: post.diagnostics.ess

        rates = in_turn(
            ours, lambda seed, data=data, build=build: _run(build(data), seed), rounds=3, rate=True
        )
        yield Row(f"`fit`, {work}", PYMC, *rates, 1, unit="ESS/s")
