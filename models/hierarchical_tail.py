"""A tail index for each year of the Danish fire losses over 5 million, as a random effect."""

import numpy as np
import nutpie
import pandas as pd
import pymc as pm

import bayespareto as bp


def build(threshold=5.0):
    table = pd.read_csv(bp.datasets.path("danish_fire")).query("million_dkk > @threshold")
    year, years = pd.factorize(table["date"].str[:4], sort=True)
    with pm.Model(coords={"year": list(years)}) as model:
        typical = pm.LogNormal("typical", mu=np.log(2), sigma=1)
        spread = pm.HalfNormal("spread", sigma=0.3)
        # Offsets in standard deviations let the sampler pass where the spread is near 0.
        offset = pm.Normal("offset", dims="year")
        alpha = pm.Deterministic("alpha", typical * pm.math.exp(spread * offset), dims="year")
        bp.Pareto("loss", alpha=alpha[year], scale=threshold, observed=table["million_dkk"].to_numpy())
    return model


def start(threshold=5.0):
    """All years start from the tail index of the pooled losses."""
    losses = bp.datasets.load("danish_fire").above(threshold)
    return {"typical": bp.estimate(losses, "pareto", fixed={"scale": threshold}).initvals["alpha"]}


if __name__ == "__main__":
    model = build()
    compiled = nutpie.compile_pymc_model(model, initial_points=start())
    trace = nutpie.sample(compiled, chains=4, target_accept=0.95, seed=1)
    print(bp.from_pymc(model, trace, seed=1))
