"""One suite over every registered family, whole and truncated."""

import itertools

import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy import integrate, stats

import bayespareto as bp
from bayespareto.families.registry import all_families, get_family
from tests.support.laws import ALL_CASES, CASES, CURE_CASES, law
from tests.support.marks import sweep

WINDOWS = {"whole": None, "left": (0.3, 1), "right": (0, 0.9), "both": (0.2, 0.97)}


def test_every_built_in_family_has_cases():
    assert {f.name for f in all_families() if type(f).__module__.startswith("bayespareto")} == {
        name for name in CASES if "(" not in name
    }


# Each family whole, and under one window. The windows take turns, since one code truncates every family.
CONFINED = list(zip(CASES, itertools.cycle(["left", "right", "both"])))
FAILING = [(name, "failing") for name in CURE_CASES]
SAMPLE = sweep(
    map("-".join, [*itertools.product(CASES, WINDOWS), *FAILING]),
    quick=[*(f"{name}-whole" for name in CASES), *map("-".join, CONFINED[:3] + FAILING[:1])],
    slow=list(map("-".join, CONFINED[3:] + FAILING[1:])),
)


@pytest.fixture(params=SAMPLE)
def d(request):
    name, window = request.param.split("-")
    whole = law(name)
    if window == "failing":
        return whole.truncate(*whole.quantile([0.1, 0.55]))
    return whole if WINDOWS[window] is None else whole.truncate(*whole.quantile(WINDOWS[window]))


def expect(d, function, low=None, high=None):
    """The integral of function(x) times the density, by QUADPACK between quantiles."""
    knots = np.concatenate([d.quantile([0, 0.1, 0.5, 0.9]), d.isf(10.0 ** -np.arange(3, 81, 4))])
    knots[0] = d.quantile(1e-200) if knots[0] < 0 else knots[0]
    knots = np.unique(np.clip([*knots, np.clip(d.params.get("threshold", 0), *knots[[0, -1]])], low, high))
    knots = knots[np.append(np.diff(knots) > 1e-9 * knots[1:], True)]
    pieces = (
        integrate.quad(lambda x: function(x) * d.pdf(x), a, b, epsabs=1e-13, epsrel=1e-11)
        for a, b in itertools.pairwise(knots)
    )
    return sum(piece[0] for piece in pieces)


def test_density_integrates_to_the_cdf(d):
    for x in d.quantile([0.05, 0.7]):
        assert expect(d, lambda _: 1, high=x) == pytest.approx(d.cdf(x), rel=1e-8)
        assert d.cdf(x) + d.sf(x) == pytest.approx(1, rel=1e-12)
        assert d.hazard(x) == pytest.approx(d.pdf(x) / d.sf(x))
        assert d.cumulative_hazard(x) == pytest.approx(-np.log(d.sf(x)))


def test_quantile_and_cdf_invert_each_other(d):
    p = np.array([1e-6, 0.01, 0.5, 0.9, 0.999])
    np.testing.assert_allclose(d.cdf(d.quantile(p)), p, rtol=1e-8)
    np.testing.assert_allclose(d.sf(d.isf(p)), p, rtol=1e-8)
    np.testing.assert_array_equal(d.quantile([0, 1]), d.support())


@pytest.mark.parametrize(("name", "values"), ALL_CASES)
def test_quantiles_are_bracketed_to_nine_digits_in_both_far_tails(name, values):
    d = law(name, values)
    p = np.array([1e-200, 1e-30, 1e-8, 0.3])
    low, high = d.quantile(p), d.isf(p)
    cured = d.params.get("cured", 0)
    assert np.all(low[p > 1 - cured] == np.inf)
    assert np.all(high[p < cured] == np.inf)
    assert np.all((d.cdf(low * (1 - 1e-9)) <= p) & (p <= d.cdf(low * (1 + 1e-9) + 1e-300)) | (p > 1 - cured))
    assert np.all(
        (d.sf(np.minimum(high, 1e280) * (1 - 1e-9)) >= p) & (p >= d.sf(high * (1 + 1e-9))) | (p < cured)
    )


def test_draws_follow_the_cdf(d):
    # About 130 such tests run, so each gets a level of 1e-5.
    assert stats.kstest(d.rvs(4000, seed=1), d.cdf).pvalue > 1e-5


@pytest.mark.parametrize(("name", "values"), [case for case in ALL_CASES if case[0] in CASES])
def test_draws_follow_the_cdf_at_awkward_parameters(name, values):
    # Much of such a law can round to its threshold, so the test is of the counts between a few quantiles.
    d = law(name, values)
    edges = np.unique(
        np.maximum(d.quantile([0.02, 0.1, 0.3, 0.5, 0.7, 0.9, 0.98]), d.support()[0] * (1 + 1e-9))
    )
    edges = edges[d.sf(edges * (1 + 1e-9)) > 0.005]
    counts = np.bincount(np.searchsorted(edges, d.rvs(4000, seed=2)))
    assert stats.chisquare(counts, 4000 * np.diff([0, *d.cdf(edges), 1])).pvalue > 1e-5


def test_moments_match_quadrature(d):
    mean = expect(d, lambda x: x)
    second, third, fourth = (expect(d, lambda x, k=k: (x - mean) ** k) for k in (2, 3, 4))
    ours = [d.mean(), d.moment(1.5), d.var(), d.std(), d.skewness(), d.kurtosis()]
    right = [mean, expect(d, lambda x: x**1.5), second, second**0.5, third / second**1.5, fourth / second**2]
    np.testing.assert_allclose(ours, right, rtol=1e-7, atol=1e-9)


def test_risk_measures_match_quadrature(d):
    a, b = d.quantile([0.4, 0.95])
    mean, above = d.mean(), expect(d, lambda x: x, low=b)
    inside = expect(d, lambda x: x - a, a, b) + 0.05 * (b - a)
    pairs = [
        (d.tvar(0.95), above / 0.05),
        (d.mean_residual_life(b), above / 0.05 - b),
        (d.layer(a, b - a), inside),
        (d.layer(b, np.inf), above - 0.05 * b),
        (d.limited_expected_value(b), mean - above + 0.05 * b),
        (d.lorenz(0.95), 1 - above / mean),
        (d.lorenz(1e-4), expect(d, lambda x: x, high=d.quantile(1e-4)) / mean),
        (d.gini(), expect(d, lambda x: x * (2 * d.cdf(x) - 1)) / mean),
        (d.sf(a + d.residual_quantile(a, 0.5)), 0.3),
        (d.mean_residual_life(0), mean),
        (d.tvar(0), mean),
    ]
    np.testing.assert_allclose(*zip(*pairs), rtol=1e-7)
    np.testing.assert_array_equal(d.lorenz([0, 1]), [0, 1])


def test_nothing_lies_outside_the_support(d):
    bottom, top = d.support()
    xs = [-np.inf, bottom - 1, top + 1, np.inf]
    np.testing.assert_array_equal(d.pdf(xs), 0)
    np.testing.assert_array_equal(d.cdf(xs), [0, 0, 1, 1])
    np.testing.assert_array_equal(d.sf(xs), [1, 1, 0, 0])
    assert not np.isnan(d.pdf(bottom))


QUESTIONS = {
    "quantile": (0.3,), "mean": (), "var": (), "skewness": (), "tvar": (0.9,), "gini": (), "lorenz": (0.5,),
    "tail_index": (), "moors_kurtosis": (), "layer": (0.5, 20.0), "mean_residual_life": (0.4,),
    "hazard": (0.4,),
}  # fmt: skip


@pytest.mark.parametrize("name", CASES)
def test_parameters_broadcast_as_a_loop_would(name):
    together = law(name, np.array(CASES[name]).T[:, :, None])
    for method, args in QUESTIONS.items():
        apart = [getattr(law(name, values), method)(*args) for values in CASES[name]]
        np.testing.assert_allclose(getattr(together, method)(*args)[:, 0], apart, rtol=1e-9, err_msg=method)
    assert together.rvs((3, len(CASES[name]), 2), seed=1).shape == (3, len(CASES[name]), 2)


@pytest.mark.parametrize("name", [name for name in CASES if name != "beta"])
@given(exponent=st.integers(-12, 12), p=st.floats(0.001, 0.999))
def test_units_change_only_the_scale(name, exponent, p):
    factor, d = 10.0**exponent, law(name)
    scaled = bp.distribution(
        name,
        **{k: v * factor if k.endswith(("scale", "loc", "threshold")) else v for k, v in d.params.items()},
    )
    x = d.quantile(p)
    ours = [scaled.quantile(p), scaled.tvar(p), scaled.layer(x * factor, factor), 1 / scaled.pdf(x * factor)]
    np.testing.assert_allclose(
        np.divide(ours, factor), [x, d.tvar(p), d.layer(x, 1), 1 / d.pdf(x)], rtol=1e-8
    )


@pytest.mark.parametrize(("name", "limit"), [(f.name, limit) for f in all_families() for limit in f.limits])
def test_each_declared_path_reaches_its_limit(name, limit):
    target = (
        law(limit.family) if isinstance(limit.family, str) else bp.Distribution(limit.family, (2.5, 3, 1.5))
    )
    xs, start = target.quantile([0.1, 0.5, 0.95]), target.params["scale"] if limit.truncated else None
    # These paths approach as 1 / log t, or as 1 / t until the scale underflows.
    (t1, t2), gap = (
        ((5, 100), 5e-3) if limit.truncated and name in ("weibull", "lognormal") else ((1e2, 1e8), 1e-6)
    )
    gaps = [
        np.abs(law(name, limit.path(t, **target.params)).truncate(start).cdf(xs) - target.cdf(xs)).max()
        for t in (t1, t2)
    ]
    assert gaps[1] < gaps[0] / 3
    assert gaps[1] < (5e-3 if name == "weibull_pareto" else gap)
    near = dict(zip(get_family(name).names, limit.path(t2, **target.params)))
    for parameter, theirs in limit.carries.items():
        assert near[parameter] == pytest.approx(target.params[theirs], rel=1e-6)


@pytest.mark.parametrize(
    ("general", "special"),
    [
        (("power_lomax", (2.5, 1, 3)), ("lomax", (2.5, 3))),
        (("beta_prime", (2.5, 1, 3)), ("lomax", (2.5, 3))),
        (("gpd", (0.4, 1.2, 0)), ("lomax", (2.5, 3))),
        (("gpd", (0.4, 1.2, 3)), ("pareto", (2.5, 3))),
        (("gpd", (0, 2, 0)), ("exponential", (2,))),
        (("beta_pareto", (1, 5, 0.5, 3)), ("pareto", (2.5, 3))),
        (("weibull_pareto", (1, 2.5, 3)), ("pareto", (2.5, 3))),
        (("generalized_beta_pareto", (2, 3, 1, 1.5, 3)), ("beta_pareto", (2, 3, 1.5, 3))),
        (("pareto_mixture", (2.5, 0, 3)), ("beta_prime", (2.5, 2, 3))),
        (("quasi_lindley", (0, 3)), ("gamma", (2, 3))),
    ],
)
def test_special_cases_meet(general, special):
    one, two = law(*general), law(*special)
    for method, args in {**QUESTIONS, "logpdf": (4.0,), "logsf": (1e9,), "logcdf": (3.001,)}.items():
        np.testing.assert_allclose(
            getattr(one, method)(*args), getattr(two, method)(*args), rtol=1e-8, err_msg=method
        )
