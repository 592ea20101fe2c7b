"""The new Pareto-type law of Saadati Nik et al., under their noninformative prior, 1 / (alpha scale)."""

import arviz as az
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


if __name__ == "__main__":
    trace = pm.sample(model=build(), nuts_sampler="nutpie", target_accept=0.95, random_seed=1)
    print(az.summary(trace))
