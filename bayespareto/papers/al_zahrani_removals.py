"""The removal probability p of a progressive test with binomial removals: Al-Zahrani (2012), section 2.

At each failure but the last, each unit that the test can spare is removed with probability p.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import chdtri, ndtri, rel_entr

from ..data.data import Data
from ..data.roles import as_scheme
from ..errors import InputError, check_level, choose


@dataclass(frozen=True)
class RemovalProbability:
    """The binomial trials of a progressive test: `removed` ended in a removal, and `kept` did not."""

    removed: int
    kept: int

    @property
    def estimate(self) -> float:
        """The maximum likelihood estimate."""
        return self.removed / (self.removed + self.kept)

    @property
    def standard_error(self) -> float:
        """From the observed information, whose two terms add, though the paper subtracts them."""
        return math.sqrt(self.estimate * (1 - self.estimate) / (self.removed + self.kept))

    def interval(self, prob: float = 0.95, method: str = "profile") -> tuple[float, float]:
        """A confidence interval: "profile", from the likelihood ratio, or the paper's "wald"."""
        level = check_level(prob)
        p = self.estimate
        if choose("interval", method, ("profile", "wald")) == "wald":
            if p in (0, 1):
                raise InputError(
                    f'Wald\'s theory fails here: the estimate is on its bound, {p:g}. Use method="profile".'
                )
            half_width = float(ndtri((1 + level) / 2)) * self.standard_error
            return p - half_width, p + half_width

        def margin(q: float) -> float:
            deviance = 2 * (self.removed + self.kept) * (rel_entr(p, q) + rel_entr(1 - p, 1 - q))
            return deviance - chdtri(1, 1 - level)

        lower = brentq(margin, 1e-300, p) if p > 0 else 0.0
        upper = brentq(margin, p, 1 - 1e-16) if p < 1 else 1.0
        return lower, upper

    def __repr__(self) -> str:
        return "Removal probability {:.4g} (95% interval {:.4g} to {:.4g})".format(
            self.estimate, *self.interval()
        )


def chances(removals: object) -> RemovalProbability:
    if isinstance(removals, Data):
        if removals.removals is None:
            raise InputError("These data are not from a progressive test. Give them removals.")
        removals = removals.removals[np.argsort(removals.upper[: removals.removals.size], kind="stable")]
    scheme = as_scheme(removals)
    # The last removal takes all who remain, and is not left to chance.
    spare_after_each = scheme.sum() - np.cumsum(scheme[:-1])
    return RemovalProbability(removed=int(scheme[:-1].sum()), kept=int(spare_after_each.sum()))


def removal_probability(removals: object) -> RemovalProbability:
    """Estimate the probability with which each spare unit was withdrawn at each failure.

    Parameters
    ----------
    removals
        Progressive `Data`, or their scheme as a list or text.

    Examples
    --------
    >>> bp.removal_probability("4, 2*2, 0*4")
    Removal probability 0.5714 (95% interval 0.3... to 0.8...)
    """
    found = chances(removals)
    if not found.removed + found.kept:
        raise InputError(
            "No unit could have been removed before the last failure, so there is nothing to estimate."
        )
    return found
