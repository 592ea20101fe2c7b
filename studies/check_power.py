"""How often `poor-fit` is given: its false alarms on sound fits, and its power against wrong ones.

Run `python studies/check_power.py`. Each finished design is added to the CSV file beside it, from which a
rerun goes on.
"""

import argparse
import warnings
import zlib
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import bayespareto as bp

TABLE = Path(__file__).with_suffix(".csv")


def weibull(rng, shape, scale, size):
    return scale * rng.weibull(shape, size)


def censored(lives, ends, **roles):
    return bp.Data(np.minimum(lives, ends), event=lives <= ends, **roles)


def fleet(rng, size=3000):
    """Units of ages up to four years, of which about 4% have failed."""
    return censored(weibull(rng, 2, 135, size), rng.uniform(0, 48, size))


def weak_then_wear(rng, size=3000):
    is_weak = rng.random(size) < 0.02
    lives = np.where(is_weak, weibull(rng, 1.3, 3, size), weibull(rng, 3.2, 100, size))
    return censored(lives, rng.uniform(0, 48, size))


def bathtub(rng, size=1000):
    lives = np.minimum(weibull(rng, 0.5, 3000, size), weibull(rng, 4, 60, size))
    return censored(lives, rng.uniform(0, 60, size))


def trial(rng, control, treated):
    arms = np.repeat(["a", "b"], control.size)
    return censored(np.append(control, treated), rng.uniform(24, 60, arms.size), covariates={"arm": arms})


def weibull_arms(rng):
    return trial(rng, weibull(rng, 1.3, 30, 300), weibull(rng, 1.3, 42, 300))


def crossing_arms(rng):
    return trial(rng, weibull(rng, 0.8, 36, 300), weibull(rng, 1.6, 36, 300))


def cured_quarter(rng):
    treated = np.where(rng.random(250) < 0.25, np.inf, weibull(rng, 1.3, 18, 250))
    return trial(rng, weibull(rng, 1.3, 18, 250), treated)


def complete(rng, size):
    return bp.Data(weibull(rng, 1.5, 10, size))


def inspected(rng, lives):
    visits = np.array([0, 2, 4, 6, 9, 12, 16, 20, np.inf])
    place = np.searchsorted(visits, lives)
    return bp.Data(lower=visits[place - 1], upper=visits[place])


def inspected_once(rng, lives):
    visits = rng.uniform(1, 25, lives.size)
    has_failed = lives <= visits
    return bp.Data(lower=np.where(has_failed, 0, visits), upper=np.where(has_failed, visits, np.inf))


def late_entry(rng):
    lives, entries = weibull(rng, 1.5, 20, 1200), rng.uniform(0, 25, 1200)
    seen = lives > entries
    return censored(lives[seen], entries[seen] + 5, truncated_below=entries[seen])


def reported_late(rng):
    delays, windows = rng.lognormal(1, 0.8, 600), rng.uniform(1, 15, 600)
    return bp.Data(delays[delays <= windows], truncated_above=windows[delays <= windows])


def lots(rng):
    lot = np.repeat(np.arange(12), 20)
    lives = weibull(rng, 2, 10, lot.size) * rng.lognormal(0, 0.4, 12)[lot]
    return censored(lives, 14, covariates={"lot": [f"lot {number}" for number in lot]})


def stressed(rng, curvature=0.0):
    load, site = rng.normal(size=400), rng.choice(["n", "s", "w"], 400)
    lives = weibull(rng, 1.5, 10, 400) * np.exp(0.5 * load + curvature * load**2 + 0.3 * (site == "s"))
    return censored(lives, rng.uniform(0, 40, 400), covariates={"load": load, "site": site})


def early_and_late(rng, size):
    return np.where(rng.random(size) < 0.15, weibull(rng, 1, 2, size), weibull(rng, 3, 16, size))


WEIBULL, ARMS = {"family": "weibull"}, {"family": "weibull", "formula": "arm"}
SOUND = {
    "complete, 30 rows": (lambda rng: complete(rng, 30), WEIBULL),
    "complete, 300 rows": (lambda rng: complete(rng, 300), WEIBULL),
    "complete, a million rows": (lambda rng: complete(rng, 10**6), WEIBULL),
    "fleet, 4% failed": (fleet, WEIBULL),
    "fleet, 4% failed, no family": (fleet, {}),
    "losses over a deductible": (lambda rng: bp.Data(rng.pareto(1.5, 800)).above(0.5), {"family": "lomax"}),
    "losses, no family": (lambda rng: bp.Data(rng.pareto(1.5, 300)), {}),
    "seven inspections": (lambda rng: inspected(rng, weibull(rng, 1.5, 14, 400)), WEIBULL),
    "one inspection a unit": (lambda rng: inspected_once(rng, weibull(rng, 1.5, 14, 600)), WEIBULL),
    "late entry": (late_entry, WEIBULL),
    "truncated above, by row": (reported_late, {"family": "lognormal"}),
    "two arms": (weibull_arms, ARMS),
    "a number and a factor": (stressed, {"family": "weibull", "formula": "load + site"}),
    "twelve random effects": (lots, {"family": "weibull", "formula": "(1 | lot)"}),
}
WRONG = {
    "weak units, then wear-out": (weak_then_wear, WEIBULL),
    "a bathtub": (bathtub, WEIBULL),
    "arms whose hazards cross": (crossing_arms, ARMS),
    "a treatment that cures a quarter": (cured_quarter, ARMS),
    "weak units, then wear-out, no family": (weak_then_wear, {}),
    "arms whose hazards cross, no family": (crossing_arms, {"formula": "arm"}),
    "two populations, seven inspections": (lambda rng: inspected(rng, early_and_late(rng, 400)), WEIBULL),
    "two populations, one inspection a unit": (
        lambda rng: inspected_once(rng, early_and_late(rng, 600)),
        WEIBULL,
    ),
    "a curved effect": (lambda rng: stressed(rng, -0.25), {"family": "weibull", "formula": "load + site"}),
}


def is_rejected(name: str, seed: int) -> bool:
    simulate, arguments = (SOUND | WRONG)[name]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bp.BayesParetoWarning)
        post = bp.fit(simulate(np.random.default_rng(seed)), **arguments, seed=seed)
    return any(notice.code == "poor-fit" for notice in post.notices)


def cell(name: str, replicates: int) -> dict[str, object]:
    first = zlib.crc32(name.encode())
    rejected = sum(is_rejected(name, first + i) for i in range(replicates))
    return {"design": name, "sound": name in SOUND, "data_sets": replicates, "rejected": rejected}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workers", type=int, default=-1)
    parser.add_argument("--replicates", type=int, default=200)
    options = parser.parse_args()
    rows = pd.read_csv(TABLE).to_dict("records") if TABLE.exists() else []
    to_do = [name for name in SOUND | WRONG if name not in {row["design"] for row in rows}]
    pool = Parallel(options.workers, return_as="generator")
    for row in pool(delayed(cell)(name, options.replicates) for name in to_do):
        rows.append(row)
        pd.DataFrame(rows).to_csv(TABLE, index=False)
    print(pd.DataFrame(rows).to_string(index=False))


if __name__ == "__main__":
    main()
