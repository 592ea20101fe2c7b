import numpy as np
import pytest
from scipy import integrate

import bayespareto as bp
from bayespareto.priors.laws import LAWS
from bayespareto.priors.parse import as_factor

TEXTS = [
    "LogNormal(mu=0.7, sigma=1.5)", "LogNormal(mu=1, tau=4)", "Gamma(alpha=2, beta=3)",
    "Gamma(mu=2, sigma=0.5)", "InverseGamma(alpha=3, beta=2)", "InverseGamma(mu=3, sigma=2)",
    "Exponential(lam=0.3)", "Exponential(scale=4)", "ChiSquared(nu=3)", "Weibull(alpha=1.5, beta=2)",
    "Pareto(alpha=2, m=1)", "HalfNormal(sigma=2)", "HalfCauchy(beta=2)", "HalfStudentT(nu=4, sigma=2)",
    "Uniform(lower=1, upper=4)", "Triangular(lower=1, c=2, upper=5)", "Beta(alpha=2, beta=3)",
    "Beta(mu=0.3, sigma=0.1)", "Normal(mu=1, sigma=2)", "TruncatedNormal(mu=1, sigma=2, lower=0)",
    "TruncatedNormal(mu=0, sigma=1, lower=9, upper=12)", "StudentT(nu=3, mu=1, sigma=2)",
    "Cauchy(alpha=1, beta=2)", "Laplace(mu=1, b=2)", "Logistic(mu=1, s=2)",
]  # fmt: skip


def built(library, text):
    name, _, arguments = text.partition("(")
    return getattr(library, name), eval(f"dict({arguments}")


def logpdf(factor, x):
    return factor.kernel(x, **factor.hyper) + factor.constant


def test_every_law_is_tried():
    assert {as_factor(text, "").law for text in TEXTS} == set(LAWS)


@pytest.mark.parametrize("text", TEXTS)
def test_text_means_what_it_means_in_pymc(text):
    import pymc as pm

    cls, arguments = built(pm, text)
    ours = as_factor(text, "")
    x = ours.quantile([0.1, 0.6, 0.95])
    right = pm.logp(cls.dist(**{k: np.float64(v) for k, v in arguments.items()}), x).eval(mode="FAST_COMPILE")
    np.testing.assert_allclose(logpdf(ours, x), right, rtol=1e-6, atol=1e-6)
    np.testing.assert_allclose(logpdf(as_factor(cls.dist(**arguments), ""), x), right, rtol=1e-5, atol=1e-5)
    np.testing.assert_allclose(ours.cdf(x), [0.1, 0.6, 0.95])
    assert as_factor(ours.text(), "") == ours


@pytest.mark.parametrize(
    "text",
    [
        "Gamma(alpha=2, beta=3)",
        "LogNormal(mu=0.7, sigma=1.5)",
        "HalfStudentT(nu=4, sigma=2)",
        "TruncatedNormal(mu=1, sigma=2, lower=0)",
        "Exponential(lam=0.25)",
    ],
)
def test_preliz_objects_are_read(text):
    import preliz

    cls, arguments = built(preliz, text)
    assert as_factor(cls(**arguments), "") == as_factor(text, "")


def test_any_law_can_be_truncated():
    import pymc as pm

    ours = as_factor("pm.Truncated.dist(pm.Gamma.dist(alpha=2, beta=1/2), lower=exp(0))", "")
    assert ours == as_factor(pm.Truncated.dist(pm.Gamma.dist(alpha=2, beta=0.5), lower=1), "")
    assert integrate.quad(lambda x: np.exp(logpdf(ours, x)), *ours.support)[0] == pytest.approx(1)


@pytest.mark.parametrize(
    ("prior", "message"),
    [
        ({"alpha": "Normal(mu=2, sigma=1)"}, "reaches below 0.*TruncatedNormal"),
        ({"alpha": "Gama(alpha=2, beta=1)"}, 'Did you mean "Gamma"'),
        ({"alpha": "Gamma(2, 1)"}, "must be named"),
        ({"alpha": "Gamma(alpha=2)"}, "needs a value for beta"),
        ({"alpha": "Gamma(alpha=2, rate=1)"}, 'argument "rate"'),
        ({"alpha": "Gamma(alpha=-2, beta=1)"}, "not a distribution"),
        ({"alpha": "Gamma(alpha=-2, beta=0)"}, "not a distribution"),
        ({"alpha": "Uniform(lower=3, upper=1)"}, "not a distribution"),
        ({"alpha": "LogNormal(sigma=0)"}, "not a distribution"),
        ({"alpha": "Gamma(alpha=__import__('os').getpid(), beta=1)"}, "not a number"),
        ({"alpha": "Gamma(alpha=9**9**9, beta=1)"}, "cannot be read"),
        ({"alpha": "Gamma(alpha=2"}, "cannot be read"),
        ({"alpha": 2}, "use fixed"),
        ({"alhpa": "HalfNormal()"}, 'Did you mean "alpha"'),
        ({"alpha": "HalfFlat()"}, "improper"),
        ("Gamma(alpha=2, beta=1)", "must name the parameters"),
        (bp.ArnoldPress(), "pareto and new_pareto"),
    ],
)
def test_a_bad_prior_is_explained(prior, message):
    with pytest.raises(ValueError, match=message):
        bp.fit([1, 2, 3], "lomax", prior=prior)


@pytest.mark.parametrize(
    ("data", "family", "options", "message"),
    [
        ([2, 2, 2], "pareto", {"prior": bp.ArnoldPress()}, "keep alpha from infinity"),
        (
            bp.Data(lower=[0, 0, 5], upper=[2, 3, 5]),
            "pareto",
            {"prior": bp.ArnoldPress()},
            "keep alpha from 0",
        ),
        ([2], "new_pareto", {"prior": bp.ArnoldPress()}, "keep alpha from 0"),
        (
            bp.Data([2, 3], event=[0, 0]),
            "pareto",
            {"prior": {"alpha": "Gamma(alpha=0, beta=0)"}, "fixed": {"scale": 1}},
            "too few",
        ),
        (bp.Data([2, 3, 5], truncated_below=1), "pareto", {"prior": bp.ArnoldPress()}, "scale from 0"),
        ([1, 1, 2, 3, 5], "beta_pareto", {}, "tied.*improper.*resolution"),
        ([1, 2, 3, 5], "beta_pareto", {"fixed": {"scale": 1}}, "Row 1.*zero or infinite"),
        (
            [1, 2, 3],
            "pareto",
            {"prior": {"scale": "Uniform(lower=2, upper=3)"}},
            "cannot exceed the smallest",
        ),
    ],
)
def test_an_improper_posterior_is_refused_with_the_reason(data, family, options, message):
    with pytest.raises(ValueError, match=message):
        bp.fit(data, family, **options)


def test_ties_at_the_threshold_are_fine_where_the_density_is_bounded():
    tied = [1, 1, 2, 3, 5, 6, 9]
    assert bp.fit(tied, "beta_pareto", fixed={"a": 1.5}, seed=1).diagnostics.ok
    assert bp.fit(bp.Data(tied, resolution=1), "beta_pareto", seed=1).diagnostics.ok


@pytest.mark.parametrize(
    ("lower", "upper", "ends"), [(1.5, 4, [0.05, 0.95]), (0, 4, [0, 0.9]), (-0.2, 0.6, [0.05, 0.95])]
)
def test_a_belief_holds_its_probability(lower, upper, ends):
    np.testing.assert_allclose(
        as_factor(bp.belief(lower, upper), "").cdf(np.array([lower, upper])), ends, atol=1e-7
    )
