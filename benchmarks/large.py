"""A million rows and more."""

import tracemalloc
from collections.abc import Callable, Iterator

import numpy as np
from scipy import special, stats

import bayespareto as bp

from .measure import Row, in_turn

PASS = "one plain NumPy log-likelihood pass"


def _power_lomax(x, censored, alpha, power, scale):
    z = np.log(x / scale)
    exact = np.log(alpha * power / scale) + (power - 1) * z - (alpha + 1) * np.log1p(np.exp(power * z))
    return exact.sum() - alpha * np.log1p((censored / scale) ** power).sum()


def _new_pareto(x, censored, alpha, scale):
    z = np.log(x / scale)
    exact = np.log(2 * alpha / scale) + (alpha - 1) * z - 2 * np.log1p(np.exp(alpha * z))
    return exact.sum() + np.log(2 / (1 + (censored / scale) ** alpha)).sum()


def _beta_pareto(x, censored, a, b, k, scale):
    z = np.log(x / scale)
    exact = np.log(k / scale) - special.betaln(a, b) + (a - 1) * np.log1p(-np.exp(-k * z)) - (k * b + 1) * z
    return exact.sum() + np.log(special.betainc(b, a, (scale / censored) ** k)).sum()


FAMILIES = {
    "power_lomax": (_power_lomax, {"alpha": 2, "power": 1.4, "scale": 12}, 50),
    "new_pareto": (_new_pareto, {"alpha": 2, "scale": 12}, 100),
    "beta_pareto": (_beta_pareto, {"a": 3, "b": 0.8, "k": 2, "scale": 12}, 100),
}


def peak_memory(work: Callable[[], object], input_bytes: int) -> Row:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1] + input_bytes
    tracemalloc.stop()
    sizes = peak / 1e6, input_bytes / 1e6
    return Row("Its peak memory, the input included", "the input", *sizes, 10, at_most=True, unit="MB")


def _against_a_pass(family: str, design: bp.RandomCensoring | None) -> Row:
    plain, params, goal = FAMILIES[family]
    data = bp.simulate(bp.distribution(family, **params), 10**6, design, seed=1)
    x, event = np.array(data.lower), data.exact
    split = x[event], x[~event]
    times = in_turn(
        lambda seed: bp.fit(bp.Data(x, event=event), family, seed=seed), lambda _: plain(*split, **params)
    )
    return Row(
        f"`fit`, {family}, 1e6 rows{', 30% censored' * bool(design)}", PASS, *times, goal, at_most=True
    )


def rows() -> Iterator[Row]:
    for family in FAMILIES:
        yield from (_against_a_pass(family, design) for design in (None, bp.RandomCensoring(0.3)))
    plain, params, _ = FAMILIES["power_lomax"]
    many = bp.distribution("power_lomax", **params).rvs(10**7, seed=1)
    x, spread = many[: 10**6].copy(), np.random.default_rng(1).uniform(0.01, 1, (2, 10**6))
    roles = {
        "lower": x * (1 - spread[0] / 2),
        "upper": x * (1 + spread[1]),
        "truncated_below": x * spread[0] / 4,
    }
    times = in_turn(
        lambda seed: bp.fit(bp.Data(**roles), "power_lomax", seed=seed),
        lambda _: plain(x, x[:0], **params),
        rounds=3,
    )
    yield Row(
        "`fit`, power_lomax, 1e6 intervals, each with its own truncation", PASS, *times, 50, at_most=True
    )
    times = in_turn(
        *(lambda seed, values=values: bp.fit(values, "power_lomax", seed=seed) for values in (many, x)),
        rounds=3,
    )
    yield Row("`fit`, power_lomax, 1e7 rows", "1e6 rows", *times, 12, at_most=True)
    yield peak_memory(lambda: bp.fit(many, "power_lomax", seed=1), many.nbytes)
    times = in_turn(lambda _: bp.estimate(x, "power_lomax"), lambda _: stats.burr12.fit(x, floc=0), rounds=2)
    yield Row("`estimate`, power_lomax, 1e6 rows", "`scipy.stats.burr12.fit`", *times, 20)
