"""A share of units never fails, and the rest have a power Lomax life. The data are simulated."""

import numpy as np
import nutpie
import pymc as pm

import bayespareto as bp


def simulate(cured=0.3, units=400, follow_up=60.0):
    rng = np.random.default_rng(1)
    life = bp.distribution("power_lomax", alpha=2, power=2, scale=10).rvs(units, seed=rng)
    life[rng.random(units) < cured] = np.inf
    return bp.Data(np.minimum(life, follow_up), event=life <= follow_up)


def build():
    data = simulate()
    with pm.Model() as model:
        cured = pm.Beta("cured", alpha=1, beta=1)
        life = bp.PowerLomax.dist(
            alpha=pm.LogNormal("alpha", mu=0.7, sigma=0.5),
            power=pm.LogNormal("power", mu=0.5, sigma=0.5),
            scale=pm.LogNormal("scale", mu=2, sigma=1),
        )
        # A unit that failed was not cured. One still running is either cured or yet to fail.
        failed, running = data.lower[data.exact], data.lower[~data.exact]
        pm.Potential("failed", pm.math.log(1 - cured) + pm.logp(life, failed))
        pm.Potential("running", pm.math.log(cured + (1 - cured) * pm.math.exp(pm.logccdf(life, running))))
    return model


def start():
    """The failures alone are a sample truncated at the end of follow-up, whatever share is cured."""
    data = simulate()
    failures = bp.Data(data.lower[data.exact], truncated_above=data.lower.max())
    return bp.estimate(failures, "power_lomax").initvals


if __name__ == "__main__":
    model = build()
    compiled = nutpie.compile_pymc_model(model, initial_points=start())
    trace = nutpie.sample(compiled, chains=4, target_accept=0.95, seed=1)
    print(bp.from_pymc(model, trace, seed=1))
