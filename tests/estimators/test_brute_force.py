"""A blind search, on likelihoods written again in plain SciPy, must never beat our maximum."""

import warnings

import numpy as np
import pytest
from scipy import optimize, special

import bayespareto as bp
from tests.support.marks import sweep


def lomax(x, alpha, scale):
    return np.log(alpha / scale) - (alpha + 1) * np.log1p(x / scale), -alpha * np.log1p(x / scale)


def power_lomax(x, alpha, power, scale):
    z = power * np.log(x / scale)
    return np.log(alpha * power / x) + z - (alpha + 1) * np.logaddexp(0, z), -alpha * np.logaddexp(0, z)


def pareto_mixture(x, alpha, gamma, scale):
    (logpdf, logsf), w = lomax(x, alpha, scale), x / (x + scale)
    return logpdf + np.log((gamma + (alpha + 1) * w) / (gamma + 1)), logsf + np.log1p(alpha * w / (gamma + 1))


def new_pareto(x, alpha, depth):
    z = np.maximum(alpha * (np.log(x) + depth), 0)
    return np.log(2 * alpha / x) + z - 2 * np.logaddexp(0, z), np.log(2) - np.logaddexp(0, z)


def beta_pareto(x, a, b, k):
    z = k * np.log(np.maximum(x, 1))
    logpdf = np.log(k / x) - special.betaln(a, b) + (a - 1) * np.log(-np.expm1(-z)) - b * z
    return logpdf, np.log(special.betainc(b, a, np.exp(-z)))


# The formulas, and the ranges of the true parameters.
FAMILIES = {
    "lomax": (lomax, {"alpha": (0.3, 20)}),
    "power_lomax": (power_lomax, {"alpha": (0.2, 10), "power": (0.4, 6)}),
    "pareto_mixture": (pareto_mixture, {"alpha": (0.5, 10), "gamma": (0.05, 10)}),
    "new_pareto": (new_pareto, {"alpha": (0.3, 10)}),
    "beta_pareto": (beta_pareto, {"a": (0.5, 10), "b": (0.3, 10), "k": (0.3, 5)}),
}


def brute_force(family, data, rng):
    formula = FAMILIES[family][0]
    x, exact = data.lower[:, None], data.exact[:, None]
    if family in ("new_pareto", "beta_pareto"):
        x = x / x[exact].min()
    if family == "beta_pareto":
        x, exact = x[x > 1][:, None], exact[x > 1][:, None]
    jacobian = -exact.sum() * np.log(data.lower.max() / x.max())

    def cost(u):
        logpdf, logsf = formula(x, *np.exp(u.reshape(len(u), -1)))
        total = np.where(exact, logpdf, logsf).sum(axis=0)
        return np.where(np.isfinite(total), -total, 1e12)

    box = [(-11, 11)] * (formula.__code__.co_argcount - 1)
    with np.errstate(all="ignore"):
        found = optimize.differential_evolution(
            cost,
            box,
            strategy="rand1bin",
            maxiter=60,
            tol=0,
            polish=False,
            vectorized=True,
            updating="deferred",
            rng=rng,
        )
        found = optimize.minimize(lambda u: cost(u)[0], found.x, method="Nelder-Mead", bounds=box, tol=1e-7)
    return jacobian - found.fun, np.exp(found.x)


def check(family, censored, samples):
    beaten = []
    for seed in samples:
        rng = np.random.default_rng([seed, censored])
        truth = {name: np.exp(rng.uniform(*np.log(ends))) for name, ends in FAMILIES[family][1].items()}
        design = bp.RandomCensoring(rng.uniform(0.1, 0.5)) if censored else None
        data = bp.simulate(
            bp.distribution(family, scale=1, **truth), rng.choice([20, 50, 150]), design, seed=rng
        )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", bp.BayesParetoWarning)
            ours = bp.estimate(data, family)
        best, where = brute_force(family, data, rng)
        if best > ours.loglik + 1e-4:
            beaten.append((seed, best - ours.loglik, where, ours.params))
    assert not beaten, "\n".join(map(str, beaten))


@pytest.mark.parametrize(
    "seeds", sweep([range(2), range(2, 10), range(10, 204)], quick=[range(2)], slow=[range(2, 10)]), ids=str
)
@pytest.mark.parametrize("censored", [False, True])
@pytest.mark.parametrize("family", FAMILIES)
def test_random_samples(family, censored, seeds):
    check(family, censored, seeds)


def test_a_beta_pareto_maximum_at_a_very_large_k_is_found():
    """One value lies just above the smallest, and makes a maximum at k = 489 beside the limit at 0."""
    check("beta_pareto", False, [124])
