"""Simulation-based calibration of a large regression and of models with random effects.

Run `python studies/calibration_regression.py`. Each truth is drawn from the prior that is then fitted.
"""

import warnings

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import stats

import bayespareto as bp

DATA_SETS = 300
CELLS = {  # the family, its shape, the size of each group, and whether the effects are random
    "regression": ("lomax", "alpha", [3000, 1990, 10], False),
    "groups": ("lomax", "alpha", [10] * 30, True),
    "small groups": ("weibull", "shape", [1, 1, 1, 1, 2, 2, 3, 3, 5, 8], True),
}


def replicate(cell: str, seed: int) -> list[dict[str, object]]:
    family, shape, sizes, has_effects = CELLS[cell]
    rng = np.random.default_rng([seed, len(sizes)])
    lot = np.repeat(np.arange(len(sizes)), sizes)
    x = rng.standard_normal(lot.size)
    prior = {
        shape: "LogNormal(mu=0.7, sigma=0.5)",
        "scale": "LogNormal(mu=0, sigma=0.5)",
        "x": "Normal(mu=0, sigma=1)",
    }
    truth = {shape: rng.lognormal(0.7, 0.5), "scale": rng.lognormal(0, 0.5), "x": rng.standard_normal()}
    if has_effects:
        prior["lot_sd"], truth["lot_sd"] = "HalfNormal(sigma=1)", abs(rng.standard_normal())
        effects = truth["lot_sd"] * rng.standard_normal(len(sizes))
        truth |= {f"lot[{i}]": effects[i] for i in (0, len(sizes) - 1)}
        shift = effects[lot]
    else:
        effects = np.append(0, rng.standard_normal(len(sizes) - 1))
        for i in range(1, len(sizes)):
            prior[f"lot[{i}]"], truth[f"lot[{i}]"] = "Normal(mu=0, sigma=1)", effects[i]
        shift = effects[lot] - effects[lot].mean()
    # scale is that at the average covariates.
    scale = truth["scale"] * np.exp(truth["x"] * (x - x.mean()) + shift)
    life = bp.distribution(family, **{shape: truth[shape]}, scale=scale).rvs(seed=rng)
    end = rng.lognormal(0.5, 1.5, lot.size)
    data = bp.Data(np.minimum(life, end), event=life <= end, covariates={"x": x, "lot": lot.astype(str)})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        formula = "x + (1 | lot)" if has_effects else "x + lot"
        post = bp.fit(data, family, formula=formula, prior=prior, draws=1000, seed=seed)
    fit = {"cell": cell, "by_nuts": post.engine == "nuts", "failed_checks": not post.diagnostics.ok}
    rows = []
    for name, value in truth.items():
        lower, upper = post[name].hpd()
        rank = (post[name] < value).mean
        rows.append({**fit, "parameter": name, "covered": lower <= value <= upper, "rank": rank})
    return rows


if __name__ == "__main__":
    work = (delayed(replicate)(cell, seed) for cell in CELLS for seed in range(DATA_SETS))
    found = pd.DataFrame([row for rows in Parallel(-1)(work) for row in rows])
    table = found.groupby(["cell", "parameter"], sort=False).agg(
        coverage=("covered", "mean"),
        ranks_p=("rank", lambda ranks: stats.kstest(ranks, "uniform").pvalue),
        by_nuts=("by_nuts", "sum"),
        failed_checks=("failed_checks", "sum"),
    )
    print(table.round(3).to_string())
