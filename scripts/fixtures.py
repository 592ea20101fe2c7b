"""Save one posterior of each kind as a test fixture, with the numbers that every later release must read.

Run it once for each new format version: `python scripts/fixtures.py`. It replaces no file.
"""

import contextlib
import io
import json
import warnings
from pathlib import Path

import numpy as np

import bayespareto as bp
from bayespareto.exchange.storage import FORMAT_VERSION
from bayespareto.posterior.posterior import fit_of

FOLDER = Path(__file__).parents[1] / "tests" / "support" / "data"
FEW = {"draws": 100, "seed": 1}
CHART = """ship_month,shipped,2010-07,2010-08,2010-09,2010-10
2010-06,100,3,3,,
2010-07,140,,2,4,
2010-08,150,,,4,5
2010-09,160,,,,3
"""


def _pymc_model(fans):
    import pymc as pm

    with pm.Model() as model:
        bp.observe("hours", bp.Lomax.dist(pm.Gamma("alpha", 2, 0.5), pm.LogNormal("scale", 9, 2.5)), fans)
    return bp.from_pymc(model, **FEW)


def _systems(rng):
    shock = bp.datasets.load("shockabsorber")
    modes = {cause: bp.fit(shock.for_cause(cause), "weibull", **FEW) for cause in shock.causes}
    stress = np.tile([1.0, 2.0], 12)
    units = bp.Data(240 * rng.weibull(2, 24) / stress, covariates={"stress": stress}, unit="hours")
    causes = {
        "wear": bp.fit(units, "weibull", formula="stress", **FEW),
        "seal": bp.estimate(bp.Data(20 * rng.weibull(2, 12), unit="days"), "weibull"),
    }
    return {
        "cause": (next(iter(modes.values())), None),
        "system": (bp.earliest(modes), None),
        "known_cause": (bp.earliest(causes), {"stress": 1.5}),
        "nested_system": (
            bp.earliest({"inner": bp.earliest(modes), "other": modes[min(modes)]}).truncate(9e3),
            None,
        ),
    }


def posteriors():
    """By kind: a posterior, and the covariate values at which to ask it."""
    load = bp.datasets.load
    fans = load("generator_fans")
    fluid = load("insulating_fluid")
    volts = {"kilovolts": 30}
    rng = np.random.default_rng(1)
    lot = np.arange(24) % 4
    lots = bp.Data(rng.weibull(2, 24) * np.exp(lot / 3), covariates={"lot": lot, "rig": np.arange(24) % 3})
    regression = bp.fit(fluid, "weibull", formula="log(kilovolts)", **FEW)
    with_tails = bp.fit(rng.pareto(2, 42), **FEW)
    compared = bp.compare(fans, ["weibull", "lognormal"], **FEW).average()
    chart = bp.read(io.StringIO(CHART), layout="nevada", cover=2)
    return {
        "plain": (bp.fit(fans, "lomax", **FEW), None),
        "nuts": (bp.fit(fans, "lomax", engine="nuts", **FEW), None),
        "improper": (bp.fit(load("insulation_breakdown"), "new_pareto", prior=bp.ArnoldPress(), **FEW), None),
        "shift": (bp.fit(load("lzbearing"), "shift(weibull)", **FEW), None),
        "gev": (bp.fit(load("portpirie"), "gev", **FEW), None),
        "regression": (regression, volts),
        "groups": (bp.fit(lots, "weibull", formula="(1 | lot)", **FEW), {"lot": None}),
        "crossed": (bp.fit(lots, "weibull", formula="(1 | lot) + (1 | rig)", **FEW), {"lot": 1, "rig": 2}),
        "averaged_regression": (bp.fit(fluid, formula="log(kilovolts)", **FEW), volts),
        "averaged_tails": (with_tails, None),
        "own_model": (_pymc_model(fans), None),
        "truncation": (regression.truncate(5, 900, at=volts), None),
        "candidate": (compared.candidates["lognormal"], None),
        "tail": (with_tails.candidates[with_tails.models["threshold"].idxmin()], None),
        "chart": (bp.fit(chart, "weibull", **FEW), None),
        **_systems(rng),
    }


def numbers(post, at):
    median = post.quantile(0.5, at=at)
    return [post.family, post.engine, post.log_evidence, median.median, *median.hpd()]


def details(post, at):
    """What a median does not show: the parameters, the causes, and the units still running."""
    found = {f"median of {name}": post[name].median for name in post.parameters}
    found["quantile(0.99)"] = post.quantile(0.99, at=at).median
    for cause in getattr(post, "causes", ()):
        found[f"incidence of {cause}"] = post.incidence(cause, at=at).mean
    if fit_of(post).has_data:
        found["units"] = post.data.n
    with contextlib.suppress(bp.InputError):  # most have no units still running
        found["expected failures"] = float(post.forecast(1, step=1e5)["expected"].iloc[0])
    return found


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    index = FOLDER / f"version_{FORMAT_VERSION}.json"
    if index.exists():
        raise SystemExit(f"{index} exists. Fixtures of a version are made once.")
    expected = {}
    for kind, (post, at) in posteriors().items():
        post.save(FOLDER / f"version_{FORMAT_VERSION}_{kind}.nc")
        expected[kind] = {"at": at, "numbers": numbers(post, at), "details": details(post, at)}
    index.write_text(json.dumps(expected, indent=1) + "\n", encoding="utf-8")
