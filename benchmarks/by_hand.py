"""The models as a PyMC user would write them. As a script, it fits a family to the data of a file."""

import logging
import sys
import warnings

import numpy as np

warnings.filterwarnings("ignore")

import arviz as az  # noqa: E402
import pymc as pm  # noqa: E402
import pytensor.tensor as pt  # noqa: E402

logging.getLogger("pymc").setLevel(logging.CRITICAL)


def power_lomax(x, alpha, power, scale):
    return (
        pt.log(alpha * power / scale)
        + (power - 1) * pt.log(x / scale)
        - (alpha + 1) * pt.log1p((x / scale) ** power)
    )


def pareto_mixture(x, alpha, gamma, scale):
    weight = (gamma + (alpha + 1) * x / (scale + x)) / (gamma + 1)
    return pt.log(alpha / scale) - (alpha + 1) * pt.log1p(x / scale) + pt.log(weight)


def lomax(x, alpha, scale, failed):
    return failed * pt.log(alpha / (scale + x)) - alpha * pt.log1p(x / scale)


# The data, the log-density, and the mean and sd of each parameter's logarithm under its prior.
MODELS = {
    "power_lomax": ("bladder_cancer", power_lomax, {"alpha": (0.7, 1.5), "power": (0, 1), "scale": (2, 2.5)}),
    "pareto_mixture": (
        "air_conditioning",
        pareto_mixture,
        {"alpha": (0.7, 1.5), "gamma": (0, 2), "scale": (4, 2.5)},
    ),
    "lomax": ("generator_fans", lomax, {"alpha": (0.7, 1.5), "scale": (9, 2.5)}),
}


def model(family, x, failed=None):
    _, logp, priors = MODELS[family]
    with pm.Model() as built:
        params = [pm.LogNormal(name, *prior) for name, prior in priors.items()]
        pm.CustomDist("x", *params, *([failed * 1.0] if family == "lomax" else []), logp=logp, observed=x)
    return built


def sample(family, x, failed=None, seed=0):
    return pm.sample(
        model=model(family, x, failed), nuts_sampler="nutpie", chains=4, random_seed=seed, progressbar=False
    )


def effective(trace, family):
    return min(float(az.ess(trace.posterior[name].values)) for name in MODELS[family][2])


if __name__ == "__main__":
    columns = np.loadtxt(sys.argv[2], skiprows=1, delimiter=",", ndmin=2).T
    print(az.summary(sample(sys.argv[1], *columns)))
