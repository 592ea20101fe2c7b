"""Cure fractions, shifts, splices and the GEV as distributions, and the text that names them."""

import pickle

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy import integrate, stats

import bayespareto as bp
from bayespareto.families import registry
from bayespareto.families.registry import get_family
from tests.support.laws import EXACT, law
from tests.support.marks import wrong_family


@pytest.mark.parametrize(
    ("text", "name"),
    [
        (" Cure( SHIFT(weibull) ) ", "cure(shift(weibull))"),
        ("splice(log-normal,generalized_pareto)", "splice(lognormal, gpd)"),
        ("cure(splice(shift(gamma), pareto))", "cure(splice(shift(gamma), pareto))"),
    ],
)
def test_a_name_has_one_spelling_and_one_family(text, name):
    assert get_family(text).name == name
    assert get_family(text) is get_family(name)
    assert pickle.loads(pickle.dumps(get_family(text))).names == get_family(name).names


@pytest.mark.parametrize(
    ("name", "names"),
    [
        ("splice(lognormal, gpd)", "body_sigma body_scale threshold share tail_xi tail_scale"),
        ("splice(exponential, pareto)", "body_scale threshold share tail_alpha"),
        ("cure(shift(weibull))", "shape scale loc cured"),
        ("shift(gpd)", "xi scale loc"),
    ],
)
def test_the_parameters_have_their_names(name, names):
    assert get_family(name).names == tuple(names.split())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("cure(weibull", "brackets"),
        ("cure)weibull(", "brackets"),
        ("cure()", "takes 1 name"),
        ("cure", r"cure\(weibull\)"),
        ("cure(weibull, gamma)", "takes 1 name"),
        ("splice(lognormal)", "takes 2 names"),
        ("splice(lognormal, gpd, threshold=10)", "takes 2 names and nothing else"),
        ("cure(weibul)", 'Did you mean "weibull"'),
        ("curee(weibull)", 'Did you mean "cure"'),
        ("weibull(2)", "go in fixed"),
        ("cure(weibull) + 1", "cannot be read"),
        ("__import__('os').system('true')", "cannot be read|Unknown|brackets"),
        ("cure(" * 9 + "weibull" + ")" * 9, "nested more than"),
        ("cure(" * 10**5, "limit is"),
        ("cure(cure(weibull))", "no meaning"),
        ("shift(shift(weibull))", "no meaning"),
        ("shift(pareto)", "no meaning"),
        ("shift(gev)", "no meaning"),
        ("shift(splice(gamma, gpd))", "Shift its body"),
        ("splice(cure(weibull), gpd)", "Put cure around"),
        ("splice(splice(gamma, gpd), gpd)", "two pieces"),
        ("splice(gamma, shift(weibull))", "no meaning"),
    ],
    ids=lambda value: value[:30],
)
def test_a_bad_name_is_refused_with_its_cause(text, message):
    with pytest.raises(bp.InputError, match=message):
        get_family(text)


@given(
    st.lists(
        st.sampled_from(["cure", "shift", "splice", "(", ")", ",", " ", "gpd", "weibull", "="]), max_size=12
    )
)
def test_any_text_gives_a_family_that_spells_itself_or_our_error(parts):
    try:
        family = get_family("".join(parts))
    except bp.InputError:
        return
    assert get_family(family.name) is family


def test_a_splice_needs_a_body_below_its_threshold():
    with pytest.raises(bp.InputError, match="body starts below threshold"):
        law("splice(pareto, gpd)", (2, 5, 3, 0.2, 0.1, 1))


def test_a_cure_has_its_share_at_infinity():
    d, base = law("cure(weibull)"), stats.weibull_min(1.7, scale=2)
    assert [d.sf(np.inf), d.cdf(np.inf), d.tail_index()] == pytest.approx([0.3, 0.7, 0])
    assert d.quantile(0.35) == pytest.approx(base.median())
    assert [d.quantile(0.71), d.mean(), d.var(), d.tvar(0.1), d.mean_residual_life(1)] == [np.inf] * 5
    for start, width in ((0, 1), (1, 5), (50, 1e6)):
        inside = integrate.quad(base.sf, start, start + min(width, 99))[0]
        assert d.layer(start, width) == pytest.approx(0.3 * width + 0.7 * inside)
    lives = d.rvs(20_000, seed=1)
    assert stats.binomtest(int(np.isinf(lives).sum()), lives.size, 0.3).pvalue > 1e-4
    assert stats.kstest(lives[lives < np.inf], base.cdf).pvalue > 1e-4
    assert d.truncate(2).sf(np.inf) == pytest.approx(0.3 / d.sf(2))


def test_with_none_cured_it_is_the_base():
    d, base = law("cure(lomax)", (3, 2, 0)), law("lomax", (3, 2))
    for method, args in (
        ("mean", ()),
        ("isf", (1e-200,)),
        ("logsf", (1e90,)),
        ("tvar", (0.9,)),
        ("gini", ()),
    ):
        assert getattr(d, method)(*args) == pytest.approx(getattr(base, method)(*args), rel=1e-8)


def test_a_cure_keeps_its_digits_where_survival_has_levelled_off():
    values, (lower, x, upper) = (2.5, 2.0, 1.5, 0.4), (1e12, 2e12, 3e12)
    with mp.workdps(80):
        cdf = [EXACT["cure(shift(lomax))"](mp.mpf(v), *map(mp.mpf, values))[0] for v in (lower, x, upper)]
        share = float((cdf[1] - cdf[0]) / (cdf[2] - cdf[0]))
    d = law("cure(shift(lomax))", values).truncate(lower, upper)
    assert [d.cdf(x), d.quantile(share)] == pytest.approx([share, x], rel=1e-9)


@pytest.mark.parametrize("xi", [-0.9, -0.3, -1e-9, 0.0, 1e-9, 0.2])
@pytest.mark.parametrize("loc", [-3.0, 0.5])
def test_the_quantities_of_a_gev_that_reaches_below_zero(xi, loc):
    d, right = law("gev", (xi, 2, loc)), stats.genextreme(-xi, loc, 2)

    def between(low, high, function=lambda x: x):
        return integrate.quad(lambda p: function(right.ppf(p)), low, high, epsabs=1e-11, limit=300)[0]

    mean = between(0, 1)
    variance = between(0, 1, lambda x: (x - mean) ** 2)
    at_one = right.cdf(1)
    pairs = [
        (d.mean(), mean),
        (d.var(), variance),
        (d.moment(2), variance + mean**2),
        (d.skewness(), between(0, 1, lambda x: (x - mean) ** 3) / variance**1.5),
        (d.tvar([0, 0.5]), [mean, 2 * between(0.5, 1)]),
        (d.limited_expected_value(1), between(0, at_one) + 1 - at_one),
        (d.layer(0, 1), integrate.quad(right.sf, 0, 1)[0]),
        (d.mean_residual_life(-1e3), mean + 1e3),
        (d.lorenz(0.5), between(0, 0.5) / mean),
        (d.truncate(upper=right.median()).mean(), 2 * between(0, 0.5)),
        (d.truncate(upper=right.median()).quantile(0.2), right.ppf(0.1)),
    ]
    for ours, theirs in pairs:
        np.testing.assert_allclose(ours, theirs, rtol=2e-6, atol=1e-8)
    assert np.isnan(d.moment(1.5))
    assert [d.pdf(-np.inf), d.cdf(-np.inf)] == [0, 0]


def test_a_test_that_would_never_end_is_refused():
    with pytest.raises(bp.InputError, match="never fail"):
        bp.simulate(law("cure(weibull)"), 200, seed=1)
    assert bp.simulate(law("cure(weibull)"), 200, bp.TypeI(time=50), seed=1).lower.max() == 50


def test_simulated_values_below_zero_are_censored_there_with_a_warning():
    with pytest.warns(bp.BayesParetoWarning, match="below 0"):
        data = bp.simulate(law("gev", (0.1, 1, 0)), 2000, seed=1)
    assert stats.binomtest(data.kinds["left-censored"], 2000, np.exp(-1)).pvalue > 1e-4
    found = bp.estimate(data, "gev")
    assert all(abs(found.params[k] - v) < 4 * found.standard_errors[k] for k, v in (("xi", 0.1), ("loc", 0)))


@pytest.fixture
def register(monkeypatch):
    monkeypatch.setattr(registry, "_families", dict(registry._families))

    def rayleigh_named(title):
        class Rayleigh(bp.Family):
            name, parameters = title, (bp.Scale("scale"),)

            def logpdf(self, x, scale):
                return bp.math.log(2 * x / scale**2) - (x / scale) ** 2

            def logsf(self, x, scale):
                return -((x / scale) ** 2)

        bp.register_family(Rayleigh)

    return rayleigh_named


@pytest.mark.parametrize("form", ["cure({})", "shift({})", "splice({}, gpd)", "splice(gamma, {})"])
def test_a_users_family_composes_as_ours_does(register, form):
    register("rayleigh")
    family = get_family(form.format("weibull"))
    values = {name: 0.3 if name in ("cured", "share") else 2.0 for name in family.names}
    ours = bp.distribution(family, **values)
    fewer = get_family(form.format("rayleigh"))
    theirs = bp.distribution(fewer, **{name: values[name] for name in fewer.names})
    for method, args in (("quantile", ([0.1, 0.6, 0.9],)), ("logpdf", ([2.5, 4],)), ("layer", (1, 3))):
        np.testing.assert_allclose(getattr(theirs, method)(*args), getattr(ours, method)(*args), rtol=1e-8)


@wrong_family
def test_a_users_own_gev_wins_and_no_file_confuses_the_two(register, tmp_path):
    data = bp.datasets.load("portpirie")
    bp.fit(data, "gev", seed=1).save(tmp_path / "ours.nc")
    register("gev")
    post = bp.fit(data, "gev", seed=1)
    post.save(tmp_path / "theirs.nc")
    assert bp.load(tmp_path / "theirs.nc").parameters == ("scale",)
    assert bp.GeneralizedExtremeValue.family.names == ("xi", "scale", "loc")
    with pytest.raises(bp.InputError, match="built-in gev"):
        bp.load(tmp_path / "ours.nc")
    del registry._families["gev"]
    with pytest.raises(bp.InputError, match="gev of your own"):
        bp.load(tmp_path / "theirs.nc")
