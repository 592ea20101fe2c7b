"""Kayid's (2021) mixture, for remission times from bladder cancer."""

import arviz as az
import numpy as np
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


if __name__ == "__main__":
    trace = pm.sample(model=build(), nuts_sampler="nutpie", target_accept=0.95, random_seed=1)
    print(az.summary(trace))
