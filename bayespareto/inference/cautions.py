"""Reasons to doubt a posterior that was sampled well."""

import numpy as np

from ..errors import InputError, listing
from ..estimators.maximum import maximize
from ..families.distribution import Distribution
from ..likelihood import cautions as of_data
from ..likelihood.likelihood import Likelihood
from ..likelihood.rounding import rounding
from ..numerics.array import Array, quietly
from ..priors.defaults import default_priors
from .engines import Sample
from .target import Target
from .weights import resample

_OUT, _FAR_OUT = 2.0, 2.5
"""The prior standard deviations beyond which a posterior may lie, and does lie, where it was not expected."""
_LARGE_LOSS = 3.0
"""The log-likelihood that a prior must cost, beyond what any posterior loses, where it is only `_OUT`."""
_LARGE_PULL = 0.5
"""The posterior standard deviations by which a prior must move an answer, to matter."""


def _leaning(likelihood: Likelihood) -> list[str]:
    """The data could not fix the parameters without the prior."""
    if side := likelihood.one_sided:
        cause = f"Every row is {side}-censored"
    elif (distinct := likelihood.distinct) < len(likelihood.free):
        values = "value" if distinct == 1 else "values"
        cause = f"The data hold {distinct} distinct {values} for {len(likelihood.free)} parameters"
    else:
        return []
    return [
        f"{cause}, so the posterior leans on its prior. Choose the prior with care, and run bp.sensitivity."
    ]


def _some_draws(sample: Sample) -> dict[str, Array]:
    chosen = resample(sample.weights, 200, np.random.default_rng(0))
    return {name: values[chosen] for name, values in sample.values.items()}


def _rounding(likelihood: Likelihood, sample: Sample) -> list[str]:
    draws = _some_draws(sample)

    def shift(reread: Likelihood) -> float:
        # A change that is linear in normal parameters moves them by its own standard deviation.
        return float(np.nan_to_num(np.std(reread(draws) - likelihood(draws)), nan=np.inf))

    return rounding(likelihood, Distribution(likelihood.family, likelihood.ordered(draws)), shift)


def _conflicts(target: Target, sample: Sample, least: float) -> dict[str, str]:
    """The parameters that a default prior holds back from where the data would put them."""
    texts = {}
    for name, score in target.prior.scores(sample.values).items():
        centre = sample.weights @ score
        if not abs(centre) > least:
            continue
        # In the normal case, dropping the prior would move the mean by this many posterior sds.
        variance = sample.weights @ (score - centre) ** 2
        pull = abs(centre) * np.sqrt(variance) / max(1 - variance, 0.01)
        prior = target.prior.marginals[name]
        if pull > _LARGE_PULL and prior == default_priors(target.likelihood)[name]:
            texts[name] = (
                f"The default prior of {name}, {prior.text(4)}, is in conflict with the data. They put it "
                f"{abs(centre):.1f} of its standard deviations {'above' if centre > 0 else 'below'} its "
                f"centre, and would go further. Give {name} a prior of your own, such as "
                "bp.belief(low, high), or try another family."
            )
    return texts


def _of_default_priors(target: Target, sample: Sample) -> tuple[list[str], list[str]]:
    likelihood, conflicts = target.likelihood, _conflicts(target, sample, _OUT)
    if not conflicts or likelihood.offsets:
        return list(_conflicts(target, sample, _FAR_OUT).values()) if conflicts else [], []
    try:
        peak = maximize(likelihood)
    except InputError:
        return [], []
    loss = peak.loglik - np.mean(likelihood(_some_draws(sample))) - len(likelihood.free) / 2
    if loss < _LARGE_LOSS:
        conflicts = _conflicts(target, sample, _FAR_OUT)
    if peak.status == "interior" or not conflicts:
        return list(conflicts.values()), []
    # The data favour no value at all, so that any proper prior would be in conflict with them.
    return [], [
        "The likelihood rises toward an edge of this family, and only the default prior holds "
        f"{listing(conflicts)} back. Another family may fit better: see bp.estimate and bp.compare."
    ]


@quietly
def cautions(target: Target, sample: Sample) -> tuple[list[str], list[str]]:
    """What calls for a warning, and what else a reader should know."""
    likelihood = target.likelihood
    doubts = [*of_data.cautions(likelihood), *_leaning(likelihood), *_rounding(likelihood, sample)]
    # Faults in the data bring a conflict with them, which goes when they are mended.
    conflicts, notes = ([], []) if doubts else _of_default_priors(target, sample)
    return [*doubts, *conflicts], [*of_data.notes(likelihood), *notes]
