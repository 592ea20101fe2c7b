"""The candidates that were fitted, but should not be weighed."""

from collections.abc import Mapping

import numpy as np

from ..fitting.family_model import FamilyModel
from ..fitting.model import Fit
from ..likelihood.notices import of_the_fit
from ..numerics.array import quietly
from .candidates import CURE, PARETO
from .members import Candidates
from .scores import some_draws

NO_PLATEAU = "The data show no plateau."
NO_FLOOR = "The data show no floor."
PROBES = 50
"""The best of this many draws is near the peak of a likelihood of two or three parameters."""
_LEAST_CURED = 0.02
_LEAD_OF_A_FLOOR = 1.0
"""In log-likelihood. Of samples of 10 or 30, 85% of Pareto ones had it, and 6% of Weibull or lognormal."""
_FAR_BETTER = 10.0
"""A lead in log-likelihood that would leave the other families with no weight at all."""


def _shows_plateau(model: FamilyModel, fit: Fit) -> bool:
    if "cured" not in fit.sample.values:
        return True
    law = some_draws(fit)
    return not of_the_fit(model.likelihood, law) and np.quantile(law.params["cured"], 0.025) >= _LEAST_CURED


def _peak(candidates: Candidates, label: str, fit: Fit) -> float:
    return float(candidates.families[label].likelihood(fit.sample.resampled(PROBES)).max())


def _shows_floor(candidates: Candidates, fits: Mapping[str, Fit]) -> bool:
    """A Pareto says that nothing lies under the smallest value or so. It must fit best to be believed.

    A few failures among many survivors fit it about as well as any family, and tell nothing of a floor.
    """
    model = candidates.families[PARETO]
    if PARETO in candidates.named and (
        model.prior.fixed or model.prior.texts() != model.under(None).prior.texts()
    ):
        return True  # the user chose it
    peaks = {label: _peak(candidates, label, fit) for label, fit in fits.items()}
    return peaks.pop(PARETO) >= max(peaks.values(), default=-np.inf) + _LEAD_OF_A_FLOOR


@quietly
def screened_out(candidates: Candidates, fits: Mapping[str, Fit]) -> dict[str, str]:
    """The reason for leaving out each of some fitted candidates. One whole family at least is kept."""
    reasons = {
        label: fit.sample.problems[0].text
        for label, fit in fits.items()
        if fit.sample.problems and not fit.chains
    }
    whole = {label: fit for label, fit in fits.items() if label in candidates.families}
    if CURE in whole and len(whole) > 1 and not _shows_plateau(candidates.families[CURE], whole[CURE]):
        reasons[CURE] = NO_PLATEAU
        del whole[CURE]
    if PARETO in whole and not _shows_floor(candidates, whole):
        reasons[PARETO] = NO_FLOOR
        del whole[PARETO]
    badly_sampled = whole.keys() & reasons.keys()
    if badly_sampled:
        # Without a family that fits far better the average would be wrong in silence. With it, it warns.
        peaks = {label: _peak(candidates, label, fit) for label, fit in whole.items()}
        best_of_rest = max((peaks[label] for label in whole.keys() - badly_sampled), default=-np.inf)
        for label in badly_sampled:
            if peaks[label] >= best_of_rest + _FAR_BETTER:
                del reasons[label]
    return reasons
