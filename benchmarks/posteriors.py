"""Posteriors of small data, against PyMC and nutpie."""

import inspect
import subprocess
import sys
from collections.abc import Iterator

import nutpie

import bayespareto as bp

from . import by_hand
from .measure import Row, in_turn

PYMC = "hand-written PyMC with nutpie, second call"
_BY_NAME = "adaptation" in inspect.signature(nutpie.sample).parameters
_LOW_RANK = {"adaptation": "low_rank"} if _BY_NAME else {"low_rank_modified_mass_matrix": True}


def _one_model(family: str) -> Iterator[Row]:
    name, _, priors = by_hand.MODELS[family]
    data = bp.datasets.load(name)
    prior = {key: f"LogNormal(mu={mu}, sigma={sigma})" for key, (mu, sigma) in priors.items()}
    compiled = nutpie.compile_pymc_model(by_hand.model(family, data.lower, data.exact))

    def ours(seed: int, engine: str = "auto"):
        # NUTS meets new data each time: the same values in other units.
        values = data.lower * (1 + seed / 100 * (engine == "nuts"))
        post = bp.fit(bp.Data(values, event=data.exact), family, prior=prior, engine=engine, seed=seed)
        assert post.diagnostics.ok or engine == "nuts"  # whose R-hat can pass 1.01 by chance
        return lambda: post.diagnostics.ess

    def usual(seed: int):
        trace = by_hand.sample(family, data.lower, data.exact, seed)
        return lambda: by_hand.effective(trace, family)

    def precompiled(seed: int):
        trace = nutpie.sample(
            compiled, chains=4, seed=seed, progress_bar=False, save_warmup=False, **_LOW_RANK
        )
        return lambda: by_hand.effective(trace, family)

    default, nuts, plain, tuned = in_turn(
        ours, lambda seed: ours(seed, "nuts"), usual, precompiled, rate=True
    )
    yield Row(f"`fit`, {family} on {name}", PYMC, default, plain, 1000, unit="ESS/s")
    yield Row(
        "The same", "that model precompiled, low-rank, sampling alone", default, tuned, 30, unit="ESS/s"
    )
    yield Row('The same with `engine="nuts"`, on new data', PYMC, nuts, plain, 10, unit="ESS/s")


def _from_pymc() -> Iterator[Row]:
    values = bp.datasets.load("bladder_cancer").lower

    def ours(seed: int):
        post = bp.from_pymc(by_hand.model("power_lomax", values), seed=seed)
        assert post.diagnostics.ok
        return lambda: post.diagnostics.ess

    def usual(seed: int):
        trace = by_hand.sample("power_lomax", values, seed=seed)
        return lambda: by_hand.effective(trace, "power_lomax")

    yield Row(
        "`from_pymc`, a hand-written power_lomax on bladder_cancer",
        PYMC,
        *in_turn(ours, usual, rate=True),
        20,
        unit="ESS/s",
    )

    def fresh(call: str):
        """The first call of a process, imports included. PyTensor's cache on the disk is warm."""
        start = "import bayespareto as bp; from benchmarks import by_hand"
        start += "; x = bp.datasets.load('bladder_cancer').lower"
        return lambda _: subprocess.run(
            [sys.executable, "-c", f"{start}; {call}"], check=True, capture_output=True
        )

    calls = "bp.from_pymc(by_hand.model('power_lomax', x))", "by_hand.sample('power_lomax', x)"
    times = in_turn(*map(fresh, calls), rounds=3)
    yield Row(
        "The same, first call of a process", "`pm.sample` with nutpie, first call", *times, 1, at_most=True
    )


def rows() -> Iterator[Row]:
    for family in by_hand.MODELS:
        yield from _one_model(family)
    data = bp.datasets.load("bladder_cancer")
    five = ["lomax", "power_lomax", "pareto_mixture", "new_pareto", "beta_pareto"]
    times = in_turn(
        lambda seed: bp.compare(data, five, seed=seed),
        lambda seed: by_hand.sample("power_lomax", data.lower, seed=seed),
        rounds=3,
    )
    yield Row("`compare`, five families on bladder_cancer", "one such PyMC fit", *times, 1)
    post = bp.fit(data, "power_lomax", seed=1)
    sweep = {"alpha.mu": [0.2 + step / 20 for step in range(20)]}
    times = in_turn(
        lambda _: bp.sensitivity(post, sweep=sweep),
        lambda seed: bp.fit(data, "power_lomax", seed=seed),
        rounds=15,
    )
    yield Row("`sensitivity`, twenty nearby priors", "one `fit`", *times, 3, at_most=True)
    yield from _from_pymc()
