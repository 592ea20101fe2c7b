"""Aryuyuen and Bodhisuwan's (2019) truncated power Lomax, for windshields seen only inside a window."""

import arviz as az
import pymc as pm

import bayespareto as bp


def build():
    hours = bp.datasets.load("windshield_truncated").lower
    with pm.Model() as model:
        alpha = pm.LogNormal("alpha", mu=0.7, sigma=1)
        power = pm.LogNormal("power", mu=1, sigma=0.5)
        scale = pm.LogNormal("scale", mu=1, sigma=0.5)
        bp.TruncatedPowerLomax("hours", alpha, power, scale, lower=1, upper=4, observed=hours)
    return model


if __name__ == "__main__":
    trace = pm.sample(model=build(), nuts_sampler="nutpie", target_accept=0.95, random_seed=1)
    print(az.summary(trace))
