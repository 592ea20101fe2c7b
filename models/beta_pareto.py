"""The Beta-Pareto of Boumaraf et al. (2020), with its threshold estimated and its tail index recorded."""

import arviz as az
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


if __name__ == "__main__":
    trace = pm.sample(model=build(), nuts_sampler="nutpie", target_accept=0.95, random_seed=1)
    print(az.summary(trace))
