"""With no failure, the default posterior and `estimate` are no bolder than the classical bound."""

import numpy as np
import pytest
from scipy import stats

import bayespareto as bp

pytestmark = pytest.mark.filterwarnings("ignore:Every row is right-censored")

SIX = bp.Data([1000.0] * 6, event=[0] * 6, name="hours")
AGES, COUNTS = np.array([50, 100, 200, 400, 700, 1000, 3000.0]), np.array([9, 5, 3, 3, 2, 2, 1])
STAGGERED = bp.Data(AGES, event=[0] * 7, count=COUNTS)


def is_no_bolder(reliability, bound, tail):
    """The posterior chance of less than the classical bound is at least that bound's tail."""
    chance = reliability.weights @ (reliability.values < bound)
    return chance > tail - 4 * np.sqrt(tail * (1 - tail) * np.sum(reliability.weights**2))


@pytest.mark.parametrize(
    ("family", "fixed"),
    [
        ("weibull", {"shape": 2}),
        ("weibull", None),
        ("exponential", None),
        ("lognormal", None),
        ("gamma", {"shape": 3}),
        ("lomax", None),
        ("pareto", None),
        ("pareto", {"scale": 10}),
        ("cure(weibull)", {"shape": 2}),
        (None, None),
    ],
)
def test_six_survivors_show_what_a_success_run_does(family, fixed):
    reliability = bp.fit(SIX, family, fixed=fixed, seed=1).sf(1000)
    assert all(is_no_bolder(reliability, tail ** (1 / 6), tail) for tail in (0.1, 0.05))
    assert reliability.quantile(0.1) > 0.05 ** (1 / 6)


@pytest.mark.parametrize(("family", "fixed"), [("weibull", {"shape": 2}), ("lognormal", {"sigma": 0.5})])
def test_units_of_different_ages_are_no_bolder_than_the_estimates_bound(family, fixed):
    bound = bp.estimate(STAGGERED, family, fixed=fixed).interval(lambda law: law.sf(2000), 0.8)[0]
    assert is_no_bolder(bp.fit(STAGGERED, family, fixed=fixed, seed=1).sf(2000), bound, 0.1)


def test_the_estimate_gives_weibayes_bound():
    with pytest.warns(bp.BayesParetoWarning, match="at least 0.681 with 90% confidence"):
        found = bp.estimate(SIX, "weibull", fixed={"shape": 2})
    assert found.interval(lambda law: law.sf(1000), 0.8) == pytest.approx((0.1 ** (1 / 6), 1))
    staggered = bp.estimate(STAGGERED, "weibull", fixed={"shape": 2})
    least = np.sqrt(2 * COUNTS @ AGES**2 / stats.chi2.ppf(0.975, 2))
    assert staggered.interval("scale") == pytest.approx((least, np.inf))
    with pytest.raises(bp.InputError, match="no maximum likelihood estimate"):
        found.interval("scale", method="bootstrap")


def test_with_a_free_shape_the_refusal_gives_the_success_run_bound():
    with pytest.raises(bp.InputError, match=r"at least 0\.681 with 90% confidence.*Weibayes"):
        bp.estimate(SIX, "weibull")


def test_neither_sensitivity_nor_the_report_says_that_the_prior_does_not_matter(tmp_path):
    post = bp.fit(SIX, "weibull", fixed={"shape": 2}, seed=1)
    found = bp.sensitivity(post, quantities=["sf(1000)"])
    assert set(found.verdicts.values()) == {"sensitive to the prior"}
    assert found.summary().loc["sf(1000)", "highest"] > post.sf(1000).median
    bp.report(post, tmp_path / "report.md", at=1000)
    text = (tmp_path / "report.md").read_text(encoding="utf-8")
    assert "Every estimate rests on the prior" in text and "None moves" not in text


def test_a_bound_bolder_than_the_classical_one_says_so():
    def warning(**options):
        return " ".join(map(str, bp.fit(SIX, "weibull", fixed={"shape": 2}, seed=1, **options).notices))

    assert "claim more" in warning(prior={"scale": "LogNormal(mu=7, sigma=2.5)"})
    assert "claim more" not in warning()
