"""Distributions and maximum likelihood, against SciPy, lifelines and SurPyval."""

from collections.abc import Iterator

import lifelines
import numpy as np
import surpyval
from scipy import stats

import bayespareto as bp

from .measure import Row, in_turn

SHARED = [
    (bp.distribution("lomax", alpha=2.5, scale=3), stats.lomax(2.5, scale=3)),
    (bp.distribution("power_lomax", alpha=2, power=1.4, scale=3), stats.burr12(1.4, 2, scale=3)),
    (bp.distribution("pareto", alpha=2.5, scale=3), stats.pareto(2.5, scale=3)),
    (bp.distribution("gpd", xi=0.4, scale=3), stats.genpareto(0.4, scale=3)),
    (bp.distribution("beta_prime", alpha=2.5, shape=1.5, scale=3), stats.betaprime(1.5, 2.5, scale=3)),
    (bp.distribution("exponential", scale=3), stats.expon(scale=3)),
    (bp.distribution("weibull", shape=1.5, scale=3), stats.weibull_min(1.5, scale=3)),
    (bp.distribution("gamma", shape=1.5, scale=3), stats.gamma(1.5, scale=3)),
    (bp.distribution("loglogistic", shape=1.5, scale=3), stats.fisk(1.5, scale=3)),
    (bp.distribution("lognormal", sigma=1.5, scale=3), stats.lognorm(1.5, scale=3)),
    (bp.distribution("beta", a=1.5, b=3), stats.beta(1.5, 3)),
]
UNSOLVED = {
    "pareto_mixture": {"alpha": 4, "gamma": 0.5, "scale": 15},
    "beta_pareto": {"a": 3, "b": 1.5, "k": 2, "scale": 1},
}


def _against_scipy(method: str) -> Iterator[Row]:
    found = []
    for pair in SHARED:
        x = pair[0].rvs(10**6, seed=1)
        call = (
            (lambda d: d.rvs(10**6, random_state=np.random.default_rng(1)))
            if method == "rvs"
            else (lambda d, x=x: getattr(d, method)(x))
        )
        times = in_turn(*(lambda _, d=d, call=call: call(d) for d in pair))
        found.append((times[1] / times[0], pair[0].family, times))
    found.sort()
    for rank, (_, family, times) in (("worst", found[0]), ("median", found[len(found) // 2])):
        yield Row(
            f"`{method}`, 1e6 points: the {rank} of {len(found)} families, {family}", "SciPy", *times, 1
        )


def _without_closed_form(family: str) -> Iterator[Row]:
    rng = np.random.default_rng(1)
    d = bp.distribution(
        family, **{name: value * rng.lognormal(0, 0.2, 4000) for name, value in UNSOLVED[family].items()}
    )
    x = d.quantile(0.99)
    *ours, logsf = in_turn(
        lambda _: d.quantile(0.99), lambda _: d.tvar(0.99), lambda _: d.logsf(x), rounds=15
    )
    for name, seconds in zip(("quantile", "tvar"), ours):
        yield Row(
            f"`{name}`, 4,000 sets of {family}", "one `logsf` on them", seconds, logsf, 200, at_most=True
        )


def rows() -> Iterator[Row]:
    for method in ("logpdf", "logsf", "rvs"):
        yield from _against_scipy(method)
    for family in UNSOLVED:
        yield from _without_closed_form(family)
    fans, bladder = bp.datasets.load("generator_fans"), bp.datasets.load("bladder_cancer").lower
    x, failed = np.array(fans.lower), fans.exact
    peers = {
        "`scipy.stats.weibull_min.fit`": lambda _: stats.weibull_min.fit(
            stats.CensoredData.right_censored(x, ~failed), floc=0
        ),
        "lifelines' `WeibullFitter`": lambda _: lifelines.WeibullFitter().fit(x, failed),
        "SurPyval's `Weibull.fit`": lambda _: surpyval.Weibull.fit(x, c=(~failed).astype(int)),
    }
    ours, *theirs = in_turn(
        lambda _: bp.estimate(bp.Data(x, event=failed), "weibull"), *peers.values(), rounds=15
    )
    for (peer, _), seconds in zip(peers.items(), theirs):
        yield Row(
            "`estimate`, weibull on generator_fans", peer, ours, seconds, 1 if "scipy" in peer else None
        )
    times = in_turn(
        lambda _: bp.estimate(bladder, "power_lomax"), lambda _: stats.burr12.fit(bladder, floc=0), rounds=15
    )
    yield Row(
        "`estimate`, power_lomax on bladder_cancer", "`scipy.stats.burr12.fit`", *times, 1, at_most=True
    )
