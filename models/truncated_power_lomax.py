"""Aryuyuen and Bodhisuwan's (2019) truncated power Lomax, for windshields seen only inside a window."""

import nutpie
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


def start():
    hours = bp.datasets.load("windshield_truncated").lower
    return bp.estimate(bp.Data(hours, truncated_below=1, truncated_above=4), "power_lomax").initvals


if __name__ == "__main__":
    model = build()
    compiled = nutpie.compile_pymc_model(model, initial_points=start())
    trace = nutpie.sample(compiled, chains=4, target_accept=0.95, seed=1)
    print(bp.from_pymc(model, trace, seed=1))
