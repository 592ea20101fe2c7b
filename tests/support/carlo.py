"""Monte Carlo tolerances, each four standard errors."""

import itertools

import numpy as np

from bayespareto.arviz_versions import chain_statistic


def mean_matches(draws, right, slack=0.0):
    return np.all(np.abs(draws.mean - right) <= 4 * draws.mcse + slack)


def quantile_matches(draws, p, right, slack=0.0):
    error = 4 * np.sqrt(p * (1 - p) / draws.ess)
    low, high = draws.quantile(np.clip([p - error, p + error], 0, 1))
    return low - slack <= right <= high + slack


def hpd_matches(draws, right, slack):
    """The ends of an HPD interval converge slowly, so its mass and its width are what is checked."""
    # Heavy weights in a tail make the error of its mass larger than the effective size would say.
    inside = (draws.values >= right[0]) & (draws.values <= right[1])
    variance = max(0.95 * 0.05 / draws.ess, draws.weights**2 @ (inside - 0.95) ** 2)
    (lower, upper), error = draws.hpd(), 4 * np.sqrt(variance)

    def mass(margin):
        return draws.weights @ ((draws.values >= right[0] - margin) & (draws.values <= right[1] + margin))

    shortest, longest = (np.diff(draws.hpd(p))[0] for p in (0.95 - error, 0.95 + error))
    return (
        mass(-slack) - error <= 0.95 <= mass(slack) + error
        and shortest - 2 * slack <= right[1] - right[0] <= longest + 2 * slack
        and shortest <= upper - lower <= longest
    )


def quantiles_apart(ours, theirs, names, levels=(0.005, 0.05, 0.5, 0.95, 0.995)):
    """The names and levels at which a quantile of one posterior has another rank in a second."""
    apart = []
    for name, p in itertools.product(names, levels):
        rank = theirs[name].weights @ (theirs[name].values < ours[name].quantile(p))
        if abs(rank - p) > 4 * np.sqrt(p * (1 - p) * (1 / ours[name].ess + 1 / _tail_ess(theirs, name, p))):
            apart.append((name, p, rank))
    return apart


def _tail_ess(post, name, p):
    """Chains mix more slowly in a tail than in the bulk, so that of the tail's own indicator is taken."""
    if post.engine != "nuts":
        return post[name].ess
    below = (post[name].values < post[name].quantile(p)).astype(float).reshape(4, -1)
    return min(chain_statistic("mean", below), below.size)
