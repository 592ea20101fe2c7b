"""The tail of a user's family that declares no index, and whose formulas underflow or cancel."""

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from scipy import special

import bayespareto as bp
from bayespareto.math import exp, log, log1mexp, log1p, log_normal_cdf


class Stable(bp.Family):
    name = "stable_exponentiated_lomax"
    parameters = (bp.TailIndex("alpha"), bp.Shape("theta"), bp.Scale("scale"))

    def logpdf(self, x, alpha, theta, scale):
        z = log1p(x / scale)
        return log(alpha * theta / scale) - (alpha + 1) * z + (theta - 1) * log1mexp(-alpha * z)

    def logsf(self, x, alpha, theta, scale):
        return log1mexp(theta * log1mexp(-alpha * log1p(x / scale)))


class Printed(Stable):
    name = "printed_exponentiated_lomax"

    def logpdf(self, x, alpha, theta, scale):
        z = 1 + x / scale
        return log(alpha * theta / scale * z ** (-alpha - 1) * (1 - z**-alpha) ** (theta - 1))

    def logsf(self, x, alpha, theta, scale):
        return log(1 - (1 - (1 + x / scale) ** -alpha) ** theta)


class PrintedWeibull(Stable):
    name = "printed_exponentiated_weibull"

    def logpdf(self, x, alpha, theta, scale):
        z = (x / scale) ** alpha
        return log(alpha * theta / x * z * exp(-z) * (1 - exp(-z)) ** (theta - 1))

    def logsf(self, x, alpha, theta, scale):
        return log(1 - (1 - exp(-((x / scale) ** alpha))) ** theta)


class PrintedLognormal(Stable):
    name = "printed_lognormal"

    def logpdf(self, x, alpha, theta, scale):
        return -((log(x / scale) / alpha) ** 2) / 2 - log(x * alpha * np.sqrt(2 * np.pi))

    def logsf(self, x, alpha, theta, scale):
        return log(1 - exp(log_normal_cdf(log(x / scale) / alpha)))


@settings(max_examples=25, derandomize=True, deadline=None)
@given(alpha=st.floats(0.1, 20), theta=st.floats(0.2, 30), log_scale=st.floats(-15, 15))
def test_underflow_is_no_light_tail_and_a_light_tail_stays_one(alpha, theta, log_scale):
    params = {"alpha": alpha, "theta": theta, "scale": np.exp(log_scale)}
    for family in (Stable(), Printed()):
        assert bp.distribution(family, **params).tail_index() == pytest.approx(alpha, rel=1e-6)
    for family in (PrintedWeibull(), PrintedLognormal()):
        assert bp.distribution(family, **params).tail_index() == np.inf


@pytest.mark.parametrize("family", [Stable(), Printed()])
def test_the_mean_holds_the_tail_that_the_formula_loses(family):
    alpha = np.array([0.5, 1, 1.05, 1.3, 3.3, 10])
    mean = bp.distribution(family, alpha=alpha, theta=2, scale=3).mean()
    assert np.all(mean[:2] == np.inf)
    assert mean[2:] == pytest.approx(3 * (2 * special.beta(1 - 1 / alpha[2:], 2) - 1), rel=1e-6)


def test_the_chance_of_an_infinite_mean_is_that_of_alpha_up_to_one():
    values = bp.distribution(Stable(), alpha=0.9, theta=2, scale=3).rvs(200, seed=1)
    post = bp.fit(values, Printed(), draws=500, seed=1)
    chance = post["alpha"].weights @ (post["alpha"].values <= 1)
    assert chance > 0.1 and post.mean().prob_infinite == pytest.approx(chance)
