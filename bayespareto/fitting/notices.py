"""The notices on a family's posterior, though it was sampled well."""

import numpy as np

from ..data.data import rows_of
from ..errors import counted, listing
from ..likelihood import notices as of_data
from ..likelihood.groups import integrated
from ..likelihood.likelihood import Likelihood
from ..likelihood.rounding import rounding
from ..notices import Notice
from ..numerics.array import quietly
from ..priors.defaults import default_priors
from ..samplers.sample import Sample
from .family_model import FamilyModel
from .model import Fit, Settings

_OUT, _FAR_OUT = 2.0, 2.5
"""The prior standard deviations beyond which a posterior may lie, and does lie, where it was not expected."""
_LARGE_LOSS = 3.0
"""The log-likelihood that a prior must cost, beyond what any posterior loses, where it is only `_OUT`."""
_LARGE_PULL = 0.5
"""The posterior standard deviations by which a prior must move an answer, to matter."""
_TAIL, _BOLD_PROBES = 0.1, 4000
"""The tail of the bound that is set against the classical one, and draws that measure it to 0.005."""
_PROBES = 64
"""The draws on which a likelihood is tried again. They give a spread to within a tenth."""


def _is_bold(likelihood: Likelihood, sample: Sample) -> bool:
    """Whether, with no failure, the posterior's 90% bound claims more than the classical one."""
    survival = np.exp(likelihood(sample.resampled(_BOLD_PROBES)))
    error = np.sqrt(_TAIL * (1 - _TAIL) * (1 / _BOLD_PROBES + 1 / sample.measures.ess))
    return bool(np.mean(survival < _TAIL) < _TAIL - 4 * error)


def _leaning(likelihood: Likelihood, sample: Sample) -> list[Notice]:
    """The data could not fix the parameters without the prior."""
    distinct, free = likelihood.distinct, len(likelihood.free)
    if side := rows_of(likelihood.data).censored_side:
        cause = f"Every row is {side}-censored"
    elif distinct < free:
        cause = f"The data hold {counted(distinct, 'distinct value')} for {free} parameters"
    else:
        return []
    text = (
        f"{cause}, so the posterior leans on its prior. Choose the prior with care, and run bp.sensitivity."
    )
    if side == "right" and _is_bold(likelihood, sample):
        text += " Its lower bounds claim more than the test alone shows; bp.estimate gives what that does."
    return [Notice("leans-on-prior", text)]


def _rounding(likelihood: Likelihood, sample: Sample) -> list[Notice]:
    draws = sample.resampled(_PROBES)

    def shift(reread: Likelihood) -> float:
        # A change that is linear in normal parameters moves them by its own standard deviation.
        return float(np.nan_to_num(np.std(reread(draws) - likelihood(draws)), nan=np.inf))

    return rounding(likelihood, likelihood.law(draws), shift)


def _held_back(model: FamilyModel, sample: Sample, least: float) -> dict[str, float]:
    """The parameters that a default prior holds back, each with how far out in that prior it lies."""
    held = {}
    for name, score in model.prior.scores(sample.values).items():
        centre = float(sample.weights @ score)
        # A prior that is level between two natural ends holds nothing back.
        if not abs(centre) > least or model.prior.marginals[name].support[1] < np.inf:
            continue
        # In the normal case, dropping the prior would move the mean by this many posterior sds.
        variance = float(sample.weights @ (score - centre) ** 2)
        pull = abs(centre) * np.sqrt(variance) / max(1 - variance, 0.01)
        if pull > _LARGE_PULL and model.prior.marginals[name] == default_priors(model.likelihood)[name]:
            held[name] = centre
    return held


def _conflict(model: FamilyModel, name: str, centre: float) -> Notice:
    return Notice(
        "prior-conflict",
        f"The default prior of {name}, {model.prior.marginals[name].text(4)}, is in conflict with the data. "
        f"They put it {abs(centre):.1f} of its standard deviations {'above' if centre > 0 else 'below'} its "
        f"centre, and would go further. Give {name} a prior of your own, such as bp.belief(low, high), or "
        "try another family.",
    )


def _of_default_priors(model: FamilyModel, sample: Sample) -> list[Notice]:
    held = _held_back(model, sample, _OUT)
    peak = model.estimate() if held else None
    loss = 0.0
    if peak:
        likelihood = (
            integrated(model.likelihood) if model.likelihood.standardized_effects else model.likelihood
        )
        loss = peak.loglik - likelihood(sample.resampled(_PROBES)).mean() - len(model.bounds) / 2
    if loss < _LARGE_LOSS:
        held = {name: centre for name, centre in held.items() if abs(centre) > _FAR_OUT}
    if held and peak and peak.status != "interior":
        # The data favour no value at all, so that any proper prior would be in conflict with them.
        text = (
            "The likelihood rises toward an edge of this family, and only the default prior holds "
            f"{listing(held)} back. Another family may fit better: see bp.estimate and bp.compare."
        )
        return [Notice("prior-holds-edge", text)]
    return [_conflict(model, name, centre) for name, centre in held.items()]


@quietly
def of_the_data(likelihood: Likelihood, sample: Sample) -> list[Notice]:
    """The notices that another family would share."""
    return [*of_data.of_any_result(likelihood), *_leaning(likelihood, sample), *_rounding(likelihood, sample)]


@quietly
def fit_with_notices(model: FamilyModel, settings: Settings, seed: int) -> Fit:
    """A fit with all that a user should know of it. The caller issues the warnings."""
    fit, likelihood = model.fit(settings, seed), model.likelihood
    notices = [
        *of_the_data(likelihood, fit.sample),
        *of_data.of_the_fit(likelihood, likelihood.law(fit.sample.resampled(4 * _PROBES))),
    ]
    # Flawed data can conflict with the prior too, and the notice about the flaw is the one to act on.
    return fit.noting([*(notices or _of_default_priors(model, fit.sample)), *of_data.notes(likelihood)])
