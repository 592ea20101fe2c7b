"""Kayid's (2021) mixture, for remission times from bladder cancer."""

import numpy as np
import nutpie
import pymc as pm

import bayespareto as bp


def build():
    months = bp.datasets.load("bladder_cancer").lower
    with pm.Model() as model:
        alpha = pm.LogNormal("alpha", mu=np.log(2), sigma=1.5)
        gamma = pm.LogNormal("gamma", mu=0, sigma=2)
        scale = pm.LogNormal("scale", mu=2, sigma=2.5)
        bp.ParetoMixture("months", alpha=alpha, gamma=gamma, scale=scale, observed=months)
    return model


def start():
    return bp.estimate(bp.datasets.load("bladder_cancer"), "pareto_mixture", method="em").initvals


if __name__ == "__main__":
    model = build()
    compiled = nutpie.compile_pymc_model(model, initial_points=start())
    trace = nutpie.sample(compiled, chains=4, target_accept=0.95, seed=1)
    print(bp.from_pymc(model, trace, seed=1))
