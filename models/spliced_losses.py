"""A log-normal body spliced to a generalized Pareto tail, for the Danish fire losses.

The two pieces do not overlap, so the likelihood splits into three parts: which piece each loss is in, and
each piece truncated to its own range.
"""

import numpy as np
import nutpie
import pymc as pm

import bayespareto as bp


def build(splice=10.0):
    losses = bp.datasets.load("danish_fire").lower
    body = bp.Data(losses[losses <= splice], truncated_below=1, truncated_above=splice)
    with pm.Model() as model:
        share = pm.Beta("tail_share", alpha=1, beta=1)
        pm.Binomial("in_tail", n=losses.size, p=share, observed=np.count_nonzero(losses > splice))

        sigma = pm.LogNormal("sigma", mu=0, sigma=0.5)
        median = pm.LogNormal("median", mu=0, sigma=1)
        bp.observe("body", bp.pymc_distribution("lognormal").dist(sigma=sigma, scale=median), body)

        xi = pm.HalfNormal("xi", sigma=1)
        scale = pm.LogNormal("scale", mu=2, sigma=1)
        bp.GeneralizedPareto("tail", xi=xi, scale=scale, loc=splice, observed=losses[losses > splice])
    return model


def start(splice=10.0):
    tail = bp.datasets.load("danish_fire").above(splice)
    return bp.estimate(tail, "gpd", fixed={"loc": splice}).initvals


if __name__ == "__main__":
    model = build()
    compiled = nutpie.compile_pymc_model(model, initial_points=start())
    trace = nutpie.sample(compiled, chains=4, target_accept=0.95, seed=1)
    print(bp.from_pymc(model, trace, seed=1))
