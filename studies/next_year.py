"""How often next year's total exceeds its predictive 95% quantile, and the quantile at the estimates.

Run `python studies/next_year.py`. Each history's chance of that is computed under the true distribution,
which has far less noise than one simulated year.
"""

import warnings

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import bayespareto as bp

HISTORIES = 300
CELLS = [  # the shape of the losses, the years seen, and the mean and the variance of a year's count
    (0.3, 10, 3, 3),
    (0.8, 10, 3, 3),
    (0.5, 5, 20, 20),
    (0.3, 8, 20, 100),
]


def history(xi: float, years: int, rate: float, variance: float, seed: int) -> tuple[float, float]:
    rng = np.random.default_rng([seed, int(10 * xi), years])
    law = bp.distribution("gpd", xi=xi, scale=1)
    spread = (variance - rate) / rate
    counts = rng.poisson(rng.gamma(rate / spread, spread, years) if spread else rate, years)
    losses = law.rvs(counts.sum(), seed=rng)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        predictive = bp.fit(losses, "gpd", draws=1000, seed=seed).yearly(counts).total().predictive
        plug_in = bp.estimate(losses, "gpd").distribution.yearly(counts).total(tolerance=1e-3)
        quantiles = [predictive.quantile(0.95), plug_in.quantile(0.95)]
    return tuple(law.yearly(rate=rate, variance=variance).total(tolerance=1e-3).sf(quantiles))


def cell(*setting: float) -> dict[str, float]:
    chances = np.array([history(*setting, seed) for seed in range(HISTORIES)])
    figures = [*setting, *chances.mean(axis=0), *chances.std(axis=0) / np.sqrt(HISTORIES)]
    names = ("xi", "years", "rate", "variance", "predictive", "plug_in", "predictive_mcse", "plug_in_mcse")
    return dict(zip(names, figures))


if __name__ == "__main__":
    print(pd.DataFrame(Parallel(-1)(delayed(cell)(*row) for row in CELLS)).round(4).to_string(index=False))
