"""A posterior needs of its source only what `Model` lists. Here that is a closed form, with no sampler."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy import stats

import bayespareto as bp
from bayespareto.analysis.loo import leave_one_out
from bayespareto.data.data import rows_of
from bayespareto.families.registry import get_family
from bayespareto.fitting.model import Fit, Model, Settings
from bayespareto.laws.law import Law
from bayespareto.priors.parse import as_factor
from bayespareto.priors.prior import Prior
from bayespareto.samplers.diagnostics import Diagnostics
from bayespareto.samplers.sample import Sample
from tests.support.carlo import mean_matches

EXPONENTIAL = get_family("exponential")
DATA = bp.simulate(bp.distribution("exponential", scale=10), 40, bp.TypeI(15), seed=1)
FAILURES, EXPOSURE = DATA.exact.sum(), DATA.lower.sum()


@dataclass(frozen=True)
class Exposure(Model):
    """The mean life is drawn from its inverse gamma posterior under 1 / scale, and then weighted."""

    data: bp.Data = None
    given: object = "InverseGamma(alpha=2, beta=10)"
    bounds = {"scale": (0.0, np.inf)}

    @property
    def prior(self):
        return Prior({("scale",): as_factor(self.given, "scale")}, EXPONENTIAL, {})

    def law(self, values):
        return Law(EXPONENTIAL, [values["scale"]])

    def loglik(self, values):
        return -self.data.exact.sum() * np.log(values["scale"]) - self.data.lower.sum() / values["scale"]

    def under(self, prior, data=None):
        return replace(self, data=data or self.data, given=prior["scale"] if prior else Exposure.given)

    def fit(self, settings, seed):
        law = stats.invgamma(self.data.exact.sum(), scale=self.data.lower.sum())
        values = {"scale": law.rvs(settings.draws, random_state=seed)}
        weights = np.exp(self.prior(values)) * values["scale"]
        weights /= weights.sum()
        measures = Diagnostics(settings.draws, 1 / (weights @ weights), pareto_k=0.0)
        return Fit(self, Sample("closed form", values, weights, None, measures), settings, seed)


@pytest.fixture(scope="module")
def fit():
    return Exposure(DATA).fit(Settings(), seed=1)


def test_it_has_every_quantity_and_prediction(fit):
    post, right = bp.Posterior(fit), stats.invgamma(2 + FAILURES, scale=10 + EXPOSURE)
    assert mean_matches(post.quantile(0.1), -np.log(0.9) * right.mean())
    assert mean_matches(post.truncate(lower=5).mean(), 5 + right.mean())
    assert mean_matches(post.predict("remaining", age=3), right.mean())
    assert "Prior of scale: InverseGamma(alpha=2, beta=10)" in repr(post)


def test_it_can_be_checked_and_tried_under_other_priors(fit):
    post = bp.Posterior(fit)
    assert bp.predictive_check(post).missed == []
    moved = bp.sensitivity(post, {"other": {"scale": "InverseGamma(alpha=3, beta=40)"}}).table.iloc[0]
    assert moved["mean"] == pytest.approx((40 + EXPOSURE) / (2 + FAILURES), abs=4 * 2 * post["scale"].mcse)
    rest = 10 + EXPOSURE - DATA.lower
    predictive = stats.lomax(2 + FAILURES - DATA.exact, scale=rest)
    right = np.where(DATA.exact, predictive.logpdf(DATA.lower), predictive.logsf(DATA.lower))
    # A unit's log-likelihood has a standard deviation under 0.4, over some 3,500 draws.
    np.testing.assert_allclose(leave_one_out(fit, rows_of(DATA)).elpd, right, atol=4 * 0.4 / np.sqrt(3500))


def test_it_goes_into_plots_the_report_and_arviz(fit, tmp_path):
    post = bp.Posterior(fit)
    assert bp.plot.survival(post).lines and bp.plot.marginals(post)[0].lines
    assert "come from the exponential family" in bp.report(post, tmp_path / "r.md").read_text(
        encoding="utf-8"
    )
    assert post.to_arviz().log_likelihood["value"].shape[-1] == DATA.n
