"""From data and a family to a posterior."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..data.data import Data
from ..errors import InputError, check_seed, check_whole, choose, warn
from ..families.base import Family
from ..likelihood.likelihood import Likelihood, first_level, likelihood_of
from ..progress import progress
from . import engines
from .cautions import cautions
from .posterior import Posterior
from .target import Target, target_of
from .weights import resample

ENGINES = ("auto", "importance", "nuts")
MOST_DRAWS = 2_000_000
_COMPRESSION_ERROR = 0.005
"""This error in the log-likelihood changes no probability by more than half a percent of itself."""


def _crowding(target: Target, sample: engines.Sample) -> list[str]:
    """A problem where the posterior presses closer to the smallest value than floating point can follow."""
    name = target.likelihood.free_threshold
    if not (name and target.likelihood.at_edge().any()):
        return []
    if sample.weights @ (sample.values[name] > target.likelihood.smallest * (1 - 1e-13)) < 0.005:
        return []
    return [
        f"{name} lies within rounding error of the smallest value. Give a resolution, or fix {name} below it."
    ]


def _verified(likelihood: Likelihood, sample: engines.Sample) -> engines.Sample | None:
    """A sample with the error of its compression recorded; None if that error would matter."""
    if not likelihood.whole:
        return sample
    likely = resample(sample.weights, 1000, np.random.default_rng(0))
    probes = np.unique(
        [likely[pick(values[likely])] for values in sample.values.values() for pick in (np.argmin, np.argmax)]
    )
    points = {name: values[probes] for name, values in sample.values.items()}
    errors = likelihood.in_full()(points) - likelihood(points)
    if not (np.isfinite(errors).all() and (error := float(np.ptp(errors))) <= _COMPRESSION_ERROR):
        return None
    diagnostics = dataclasses.replace(
        sample.diagnostics, compressed_rows=likelihood.nodes, compression_error=error
    )
    evidence = None if sample.log_evidence is None else sample.log_evidence + float(errors.mean())
    return dataclasses.replace(sample, diagnostics=diagnostics, log_evidence=evidence)


def posterior_of(target: Target, engine: str, draws: int, seed: int, proposal: str = "adaptive") -> Posterior:
    """Sample a target. The caller issues the warnings."""
    with progress(f"Sampling {target.likelihood.family.name}") as advance:
        while not (
            sample := _verified(
                target.likelihood,
                engines.run(target, engine, draws, np.random.default_rng(seed), advance, proposal),
            )
        ):
            target = dataclasses.replace(
                target, likelihood=target.likelihood.compressed(target.likelihood.level + 1)
            )
    settings = {"engine": engine, "draws": draws, "proposal": proposal}
    return Posterior(target, sample.remarked(_crowding(target, sample)), seed, settings)


def cautioned(post: Posterior) -> tuple[Posterior, list[str]]:
    """A posterior with the notes that a user should read, and those of them that call for a warning."""
    target, sample = post._target, post._sample
    doubts, notes = cautions(target, sample)
    noted = sample.remarked(notes=[*doubts, *notes])
    return Posterior(target, noted, post.seed, post._settings), doubts


def fit(
    data: Data | ArrayLike,
    family: str | Family,
    *,
    prior: Any = None,
    fixed: Mapping[str, float] | None = None,
    formula: str | Mapping[str, str] | None = None,
    engine: str = "auto",
    draws: int = 4000,
    seed: int | None = None,
    proposal: str = "adaptive",
    compress: bool = True,
) -> Posterior:
    """Sample the posterior of a family's parameters.

    Parameters
    ----------
    data
        A `Data`, or plain values.
    family
        Its name, such as ``"lomax"``.
    prior
        Priors by parameter, as in ``{"alpha": "Gamma(alpha=2, beta=0.5)"}``: text, a PyMC ``.dist()`` or a
        PreliZ distribution. Parameters left out get a weak default. Or an `ArnoldPress`.
    fixed
        Parameters whose values are known.
    formula
        Covariates for the scale, as in ``"log(kilovolts) + (1 | lot)"``; or formulas by parameter. A
        positive parameter has a log link.
    engine
        "importance", "nuts", or "auto" for importance sampling where it passes its checks, and else NUTS.
    draws
        The effective draws that importance sampling must reach, or the draws that NUTS keeps.
    seed
        The same seed gives the same result. Without one, the result records the seed that was drawn.
    proposal
        Of importance sampling: "adaptive", or "gamma_power" for that of Saadati Nik et al.
    compress
        Whether a few hundred reweighted rows may stand for large data. They are checked against the full sum.

    Examples
    --------
    >>> data = bp.datasets.load("bladder_cancer")
    >>> post = bp.fit(data, "power_lomax", prior={"power": "LogNormal(mu=0, sigma=0.5)"}, seed=1)
    >>> post.diagnostics.ok, round(post["power"].median, 1)
    (True, 1.4)
    """
    engine, proposal = (
        choose("engine", engine, ENGINES),
        choose("proposal", proposal, ("adaptive", "gamma_power")),
    )
    if proposal != "adaptive":
        if engine == "nuts":
            raise InputError('proposal belongs to importance sampling. Leave it out, or drop engine="nuts".')
        engine = "importance"
    draws, seed = check_whole(draws, "draws", 20, MOST_DRAWS), check_seed(seed)
    target = target_of(likelihood_of(data, family, fixed, first_level(compress), formula), prior)
    post, doubts = cautioned(posterior_of(target, engine, draws, seed, proposal))
    for message in (*post.diagnostics.problems, *doubts):
        warn(message)
    return post
