"""Cure fractions, shifts and splices: against their bases, and against the same models written in PyMC."""

from collections.abc import Iterator
from functools import partial

import arviz as az
import nutpie

import bayespareto as bp
from models import cure_fraction, spliced_losses

from .measure import Row, in_turn

_SPLICE = "splice(lognormal, gpd)"


def _fit(data: bp.Data, family: str, seed: int, **options):
    post = bp.fit(data, family, seed=seed, **options)
    assert post.diagnostics.ok
    return lambda: post.diagnostics.ess


def _by_nutpie(module, seed: int):
    """As the module samples it, from building the model on."""
    compiled = nutpie.compile_pymc_model(module.build(), initial_points=module.start())
    trace = nutpie.sample(compiled, chains=4, target_accept=0.95, seed=seed, progress_bar=False)
    return lambda: min(float(ess) for ess in az.ess(trace).data_vars.values())


def _lognormal(mu: float, sigma: float) -> str:
    return f"LogNormal(mu={mu}, sigma={sigma})"


def rows() -> Iterator[Row]:
    for name, family, base, goal in (
        ("bmt", "cure(weibull)", "weibull", 3),
        ("lfp1370", "cure(weibull)", "weibull", 3),
        ("lzbearing", "shift(weibull)", "weibull", 3),
        ("danish_fire", _SPLICE, "lomax", 30),
    ):
        data = bp.datasets.load(name)
        times = in_turn(partial(_fit, data, family), partial(_fit, data, base), rounds=9)
        yield Row(f"`fit`, {family} on {name}", f"`fit`, {base}", *times, goal, at_most=True)

    cure = {"alpha": _lognormal(0.7, 0.5), "power": _lognormal(0.5, 0.5), "scale": _lognormal(2, 1)}
    splice = {
        "body_sigma": _lognormal(0, 0.5),
        "body_scale": _lognormal(0, 1),
        "tail_xi": "HalfNormal(sigma=1)",
        "tail_scale": _lognormal(2, 1),
    }
    for module, data, family, options in (
        (cure_fraction, cure_fraction.simulate(), "cure(power_lomax)", {"prior": cure}),
        (
            spliced_losses,
            bp.datasets.load("danish_fire"),
            _SPLICE,
            {"prior": splice, "fixed": {"threshold": 10}},
        ),
    ):
        rates = in_turn(
            partial(_fit, data, family, **options), partial(_by_nutpie, module), rounds=3, rate=True
        )
        against = f"`{module.__name__.replace('.', '/')}.py` with nutpie, second call"
        yield Row(f"`fit`, {family}", against, *rates, 30, unit="ESS/s")
