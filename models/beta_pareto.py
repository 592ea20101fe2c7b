"""The Beta-Pareto of Boumaraf et al. (2020), with its threshold estimated and its tail index recorded."""

import nutpie
import pymc as pm

import bayespareto as bp


def build():
    minutes = bp.datasets.load("insulation_breakdown").lower
    with pm.Model() as model:
        a = pm.LogNormal("a", mu=0, sigma=1)
        b = pm.LogNormal("b", mu=0, sigma=1)
        k = pm.LogNormal("k", mu=0, sigma=1)
        scale = pm.Truncated("scale", pm.LogNormal.dist(mu=-1, sigma=1), lower=0, upper=minutes.min())
        pm.Deterministic("tail_index", k * b)
        bp.BetaPareto("minutes", a=a, b=b, k=k, scale=scale, observed=minutes)
    return model


def start():
    return bp.estimate(bp.datasets.load("insulation_breakdown"), "beta_pareto").initvals


if __name__ == "__main__":
    model = build()
    compiled = nutpie.compile_pymc_model(model, initial_points=start())
    trace = nutpie.sample(compiled, chains=4, target_accept=0.95, seed=1)
    print(bp.from_pymc(model, trace, seed=1))
