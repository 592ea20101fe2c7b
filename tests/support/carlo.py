"""Monte Carlo tolerances, each four standard errors."""

import numpy as np


def mean_matches(draws, right, slack=0.0):
    return np.all(np.abs(draws.mean - right) <= 4 * draws.mcse + slack)


def quantile_matches(draws, p, right, slack=0.0):
    error = 4 * np.sqrt(p * (1 - p) / draws.ess)
    low, high = draws.quantile(np.clip([p - error, p + error], 0, 1))
    return low - slack <= right <= high + slack


def hpd_matches(draws, right, slack):
    """The ends of an HPD interval converge slowly, so its mass and its width are what is checked."""
    (lower, upper), error = draws.hpd(), 4 * np.sqrt(0.95 * 0.05 / draws.ess)

    def mass(margin):
        return draws.weights @ ((draws.values >= right[0] - margin) & (draws.values <= right[1] + margin))

    shortest, longest = (np.diff(draws.hpd(p))[0] for p in (0.95 - error, 0.95 + error))
    return (
        mass(-slack) - error <= 0.95 <= mass(slack) + error
        and shortest - 2 * slack <= right[1] - right[0] <= longest + 2 * slack
        and shortest <= upper - lower <= longest
    )
