"""The new Pareto-type distribution of Saadati Nik et al., under their prior, 1 / (alpha scale)."""

import nutpie
import pymc as pm

import bayespareto as bp


def build():
    minutes = bp.datasets.load("insulation_breakdown").lower
    with pm.Model() as model:
        alpha = pm.HalfFlat("alpha")
        # The threshold cannot exceed the smallest value. Ending its prior there spares the sampler a wall.
        scale = pm.Uniform("scale", lower=0, upper=minutes.min())
        pm.Potential("prior", -pm.math.log(alpha * scale))
        bp.NewPareto("minutes", alpha=alpha, scale=scale, observed=minutes)
    return model


def start():
    return bp.estimate(bp.datasets.load("insulation_breakdown"), "new_pareto").initvals


if __name__ == "__main__":
    model = build()
    compiled = nutpie.compile_pymc_model(model, initial_points=start())
    trace = nutpie.sample(compiled, chains=4, target_accept=0.95, seed=1)
    print(bp.from_pymc(model, trace, seed=1))
