"""Save one posterior of each kind as a test fixture, with the numbers that every later release must read.

Run it once for each new format version: `python scripts/fixtures.py`. It replaces no file.
"""

import json
import warnings
from pathlib import Path

import numpy as np

import bayespareto as bp
from bayespareto.exchange.storage import FORMAT_VERSION

FOLDER = Path(__file__).parents[1] / "tests" / "support" / "data"
FEW = {"draws": 100, "seed": 1}


def _own_model(fans):
    import pymc as pm

    with pm.Model() as model:
        bp.observe("hours", bp.Lomax.dist(pm.Gamma("alpha", 2, 0.5), pm.LogNormal("scale", 9, 2.5)), fans)
    return bp.from_pymc(model, **FEW)


def posteriors():
    """By kind: a posterior, and a setting at which to ask it."""
    fans, fluid, load = (
        bp.datasets.load("generator_fans"),
        bp.datasets.load("insulating_fluid"),
        bp.datasets.load,
    )
    rng, lot = np.random.default_rng(1), np.arange(24) % 4
    covariates = {"lot": lot, "rig": np.arange(24) % 3}
    lots = bp.Data(rng.weibull(2, 24) * np.exp(lot / 3), covariates=covariates)
    volts = {"kilovolts": 30}
    return {
        "plain": (bp.fit(fans, "lomax", **FEW), None),
        "nuts": (bp.fit(fans, "lomax", engine="nuts", **FEW), None),
        "improper": (bp.fit(load("insulation_breakdown"), "new_pareto", prior=bp.ArnoldPress(), **FEW), None),
        "shift": (bp.fit(load("lzbearing"), "shift(weibull)", **FEW), None),
        "gev": (bp.fit(load("portpirie"), "gev", **FEW), None),
        "regression": (bp.fit(fluid, "weibull", formula="log(kilovolts)", **FEW), volts),
        "groups": (bp.fit(lots, "weibull", formula="(1 | lot)", **FEW), {"lot": None}),
        "crossed": (bp.fit(lots, "weibull", formula="(1 | lot) + (1 | rig)", **FEW), {"lot": 1, "rig": 2}),
        "averaged_regression": (bp.fit(fluid, formula="log(kilovolts)", **FEW), volts),
        "averaged_tails": (bp.fit(load("bladder_cancer"), **FEW), None),
        "own_model": (_own_model(fans), None),
    }


def numbers(post, at):
    median = post.quantile(0.5, at=at)
    return [post.family, post.engine, post.log_evidence, median.median, *median.hpd()]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    index = FOLDER / f"version_{FORMAT_VERSION}.json"
    if index.exists():
        raise SystemExit(f"{index} exists. Fixtures of a version are made once.")
    expected = {}
    for kind, (post, at) in posteriors().items():
        post.save(FOLDER / f"version_{FORMAT_VERSION}_{kind}.nc")
        expected[kind] = {"at": at, "numbers": numbers(post, at)}
    index.write_text(json.dumps(expected, indent=1) + "\n", encoding="utf-8")
