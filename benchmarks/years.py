"""A year's total: against GEMAct and aggregate at known parameters, and against simulation over draws."""

import contextlib
import io
import time
from collections.abc import Callable, Iterator

import numpy as np

import bayespareto as bp

from .measure import Row, in_turn

_LOSS, _RATE, _LEVEL, _TOLERANCE = bp.distribution("lomax", alpha=2.5, scale=100), 5, 0.995, 1e-5
_SPAN = 4096.0
"""The peers are told a span of about twice the answer, which ours must find for itself."""


def _by_aggregate(power: int) -> float:
    from aggregate import build

    return build(
        "agg A 5 claims sev 100 * lomax 2.5 poisson", log2=power, bs=_SPAN / 2**power, normalize=False
    ).q(_LEVEL)


def _by_gemact(power: int) -> float:
    from gemact.lossmodel import Frequency, LossModel, Severity

    with contextlib.redirect_stderr(io.StringIO()), contextlib.redirect_stdout(io.StringIO()):
        model = LossModel(
            frequency=Frequency(dist="poisson", par={"mu": _RATE}),
            severity=Severity(dist="genpareto", par={"c": 0.4, "scale": 40, "loc": 0}),
            aggr_loss_dist_method="fft", n_aggr_dist_nodes=2**power, n_sev_discr_nodes=2**power,
            sev_discr_step=_SPAN / 2**power, sev_discr_method="massdispersal", tilt=True,
        )  # fmt: skip
        return model.ppf(_LEVEL)


def _coarsest(peer: Callable[[int], float], right: float) -> int:
    """The fewest nodes, as a power of two, from which on a peer is within the tolerance."""
    return 1 + max(power for power in range(10, 20) if abs(peer(power) / right - 1) > _TOLERANCE)


def _at_known_parameters() -> Iterator[Row]:
    right = _LOSS.yearly(rate=_RATE).total(tolerance=1e-8).quantile(_LEVEL)
    for name, peer in (("GEMAct", _by_gemact), ("`aggregate`", _by_aggregate)):
        power = _coarsest(peer, right)
        times = in_turn(
            lambda _: _LOSS.yearly(rate=_RATE).total().quantile(_LEVEL),
            lambda _, peer=peer, power=power: peer(power),
            rounds=9,
        )
        yield Row("A total's 99.5% quantile, to 1e-5", f"{name}, on 2^{power} nodes", *times, 1)


def _over_draws() -> Iterator[Row]:
    """Simulation to the same error takes minutes, so ten draws are timed and the rest is in proportion."""
    post = bp.fit(bp.datasets.load("danish_fire").above(10), "gpd", draws=1000, seed=1)
    total, size = post.yearly(rate=10).total((20, 80)), 200_000
    [ours] = in_turn(lambda _: total.quantile(_LEVEL))
    rng, start, errors = np.random.default_rng(1), time.perf_counter(), []
    tried = list(zip(post["xi"].values, post["scale"].values))[:10]
    for xi, scale in tried:
        # Only the losses that reach the layer are drawn, as a careful simulation would.
        counts = rng.poisson(10 * (1 + xi * 10 / scale) ** (-1 / xi), size)
        excess = (scale + xi * 10) / xi * np.expm1(xi * rng.standard_exponential(counts.sum()))
        sums = np.bincount(np.repeat(np.arange(size), counts), np.minimum(excess, 80), size)
        low, middle, high = np.quantile(
            sums, _LEVEL + np.sqrt(_LEVEL * (1 - _LEVEL) / size) * np.array([-2, 0, 2])
        )
        errors.append((high - low) / 4 / middle)
    each = (time.perf_counter() - start) / len(tried) * np.mean(np.square(errors)) / total.tolerance**2
    work = f"A layer's 99.5% quantile in {total.mean().weights.size:,} draws, to 1e-3"
    yield Row(
        work,
        "simulation to that standard error, scaled up",
        ours,
        float(each) * total.mean().weights.size,
        20,
    )


def rows() -> Iterator[Row]:
    yield from _at_known_parameters()
    yield from _over_draws()
