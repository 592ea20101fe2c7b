"""Al-Zahrani's (2012) progressive test of a Lomax life, with the probability of his binomial removals."""

import numpy as np
import nutpie
import pymc as pm

import bayespareto as bp


def build():
    test = bp.datasets.load("fluid_progressive")
    # The last removal takes all who are left, so only the earlier ones are left to chance.
    removed = test.removals[:-1]
    spare = test.removals.sum() - np.cumsum(removed) + removed
    with pm.Model() as model:
        alpha = pm.LogNormal("alpha", mu=0.7, sigma=1.5)
        scale = pm.LogNormal("scale", mu=1, sigma=2.5)
        bp.observe("minutes", bp.Lomax.dist(alpha=alpha, scale=scale), test)
        pm.Binomial("removed", n=spare, p=pm.Beta("p", alpha=1, beta=1), observed=removed)
    return model


def start():
    return bp.estimate(bp.datasets.load("fluid_progressive"), "lomax").initvals


if __name__ == "__main__":
    model = build()
    compiled = nutpie.compile_pymc_model(model, initial_points=start())
    trace = nutpie.sample(compiled, chains=4, target_accept=0.95, seed=1)
    print(bp.from_pymc(model, trace, seed=1))
