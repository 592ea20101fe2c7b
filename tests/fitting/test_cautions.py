"""A doubtful result warns, and a sound one stays quiet. A warning that no test expects is an error."""

import itertools

import numpy as np
import pytest

import bayespareto as bp
from bayespareto.families import registry
from bayespareto.math import exp, log
from bayespareto.notices import held_back
from tests.support.marks import sweep, wrong_family

LEVELS = (np.arange(40) + 0.5) / 40
LOSSES = 100 * ((1 - LEVELS) ** -0.5 - 1)
WHOLE = np.repeat(np.arange(1, 60), np.round(3000 * np.arange(1, 60) ** -2.5).astype(int))
DANISH = bp.datasets.load("danish_fire").above(10)


@pytest.mark.parametrize("family", ["lomax", "exponential", "gpd", "weibull", "lognormal", "pareto_mixture"])
@pytest.mark.parametrize("method", [bp.fit, bp.estimate])
def test_zeros_get_a_warning_or_a_refusal_that_names_the_remedies(method, family):
    with pytest.raises(
        (bp.BayesParetoWarning, bp.InputError), match="zeros.*resolution.*left-censored.*no payment"
    ):
        method([*[0] * 10, *LOSSES], family)


@wrong_family
def test_values_piled_where_the_family_starts_are_zeros_too():
    with pytest.warns(bp.BayesParetoWarning, match="values of 500, where the family starts"):
        bp.fit(bp.Data(500 + np.append([0] * 10, LOSSES), truncated_below=500), "gpd", seed=1)


def test_a_zero_that_changes_nothing_stays_quiet():
    alone, with_zero = (bp.fit(values, "exponential", seed=1).median() for values in (LOSSES, [0, *LOSSES]))
    assert abs(alone.median - with_zero.median) < 0.3 * alone.sd


@pytest.mark.parametrize("unit", [1, 0.25, 1000])
@pytest.mark.parametrize(
    "method", [bp.fit, bp.estimate, lambda data, family: bp.compare(data, [family], seed=1)]
)
@wrong_family
def test_ties_that_change_the_answer_name_the_resolution(method, unit):
    with pytest.warns(bp.BayesParetoWarning, match=f"resolution={unit:g}, and truncate at {1.5 * unit:g}"):
        method(bp.Data(unit * WHOLE).above(unit), "pareto")


def test_the_remedy_for_ties_covers_the_truth():
    data = bp.Data(WHOLE[WHOLE > 1], resolution=1, truncated_below=1.5)
    assert bp.fit(data, "pareto", seed=1)["alpha"].hpd() == pytest.approx((1.43, 1.64), abs=0.02)


def test_ties_that_change_nothing_stay_quiet():
    values = np.round(bp.distribution("weibull", shape=3, scale=50).rvs(500, seed=1))
    exact, rounded = (bp.fit(bp.Data(values, resolution=step), "weibull", seed=1) for step in (None, 1))
    assert abs(exact["shape"].median - rounded["shape"].median) < 0.2 * exact["shape"].sd


def test_a_default_prior_in_conflict_warns_and_the_users_own_does_not():
    lives = 100 * (-np.log(LEVELS[::4])) ** (1 / 200)
    with pytest.warns(bp.BayesParetoWarning, match="default prior of shape.*conflict"):
        bp.fit(lives, "weibull", seed=1)
    lower, upper = bp.fit(lives, "weibull", prior={"shape": bp.belief(10, 1000)}, seed=1)["shape"].hpd()
    assert lower < 200 < upper


@pytest.mark.parametrize("family", ["lomax", "lognormal", "pareto"])
def test_a_quantity_that_leans_below_the_threshold_names_truncate(family):
    post, found = bp.fit(DANISH, family, seed=1), bp.estimate(DANISH, "lomax")
    for ask in (
        lambda: post.layer(20, 30),
        lambda: post.truncate(lower=5).mean(),
        lambda: post.derive(lambda law: law.sf(50)),
        lambda: post.predict(),
        lambda: found.distribution.quantile(0.99),
        lambda: found.interval(lambda law: law.sf(50)),
    ):
        with pytest.warns(bp.BayesParetoWarning, match=r"truncate\(lower=10\)"):
            ask()
    layer = post.truncate(lower=10).layer(20, 30)
    assert layer.hpd()[0] < np.clip(DANISH.lower - 20, 0, 30).mean() < layer.hpd()[1]
    assert "of values over 10." in repr(layer) and "before truncation" in repr(post)
    assert (
        post.tail_index().median > 1 and post.mean_residual_life(20).median > 0 and post.hazard(10).median > 0
    )
    assert post.truncate(lower=0).layer(20, 30).median < layer.median


def test_a_family_that_starts_at_the_threshold_stays_quiet_and_says_so():
    layer = bp.fit(DANISH, "gpd", seed=1).layer(20, 30)
    assert layer.median == pytest.approx(4.64, abs=0.1) and "of values over 10." in repr(layer)


@pytest.mark.parametrize("method", [bp.fit, bp.estimate])
def test_a_free_pareto_scale_over_a_threshold_names_the_textbooks_model(method):
    assert 'fixed={"scale": 10}' in " ".join(repr(method(DANISH, "pareto")).split())
    hill = 1 / np.log(DANISH.lower / 10).mean()
    assert bp.estimate(DANISH, "pareto", fixed={"scale": 10}).params["alpha"] == pytest.approx(hill)


@wrong_family
def test_a_family_whose_formulas_disagree_warns_at_registration_and_in_use(monkeypatch):
    monkeypatch.setattr(registry, "_families", dict(registry._families))

    class Slipped(bp.Family):
        name, parameters = "slipped", (bp.Shape("k"), bp.Scale("scale"))

        def logpdf(self, x, k, scale):
            return (k - 1) * log(x / scale) - log(scale) - exp(k * log(x / scale))  # it lacks log(k)

        def logsf(self, x, k, scale):
            return -exp(k * log(x / scale))

    for use in (lambda: bp.register_family(Slipped), lambda: bp.fit(LOSSES, Slipped(), seed=1)):
        with pytest.warns(bp.BayesParetoWarning, match="logpdf and logsf of slipped"):
            use()


@pytest.mark.parametrize("family", registry.all_families(), ids=lambda family: family.name)
def test_the_same_check_passes_a_copy_of_each_built_in_family(family):
    from bayespareto.laws.consistency import inconsistencies

    assert inconsistencies(type("Copy", (type(family),), {"__module__": "mine"})()) == ()


def test_the_dry_days_of_the_rain_warn_and_its_tail_is_quiet():
    rain = bp.datasets.load("rain")
    with pytest.warns(bp.BayesParetoWarning, match="exact zeros"):
        bp.estimate(rain, "exponential")
    tail = bp.estimate(rain.above(30), "gpd", fixed={"loc": 30})
    assert (tail.params["xi"], tail.params["scale"]) == pytest.approx((0.18449904, 7.4402692), rel=1e-4)


CLEAN = [name for name in bp.datasets.names() if name != "rain"]
TIED_AT_THE_SMALLEST = ("air_conditioning", "danish_fire", "danish_fire_dated", "lfp1370", "tantalum")
INFINITE_AT_THE_THRESHOLD = ("beta_pareto", "generalized_beta_pareto", "weibull_pareto")
NO_MAXIMUM = {
    "danish_fire": ["gev"],
    "danish_fire_dated": ["gev"],
    "lfp1370": ["power_lomax"],
    "turbine_cracks": ["beta_pareto", "generalized_beta_pareto"],
}


def quick_fit(data, family):
    return bp.fit(data, family, seed=1, engine="importance", draws=1000)


def refusal(method, name, family):
    """The words with which a method must refuse a data set; None where it must answer."""
    if family == "beta":
        return "below 1"
    if method is quick_fit and name in TIED_AT_THE_SMALLEST and family in INFINITE_AT_THE_THRESHOLD:
        return "tied at the smallest"
    if method is bp.estimate and family in NO_MAXIMUM.get(name, []):
        return "as far as can be computed"
    return None


@pytest.mark.parametrize("name", sweep(CLEAN, quick=["generator_fans"], slow=["air_conditioning"]))
def test_no_bundled_data_set_draws_a_caution_under_any_family(name):
    """Three sets suit few of our families, and are rightly in conflict with the others' priors.

    No data set suits every family, so `poor-fit` is right for some.
    """
    data = bp.datasets.load(name)
    allowed = [
        "still-rising",
        "poor-fit",
        *(["prior-conflict"] if name in ("lfp1370", "portpirie", "tantalum") else []),
    ]
    for family, method in itertools.product(registry.all_families(), (quick_fit, bp.estimate)):
        with held_back() as heard:
            if words := refusal(method, name, family.name):
                with pytest.raises(bp.InputError, match=words):
                    method(data, family)
            elif method is quick_fit:
                assert np.isfinite(method(data, family).log_evidence), family.name
            else:
                assert np.isfinite(method(data, family).loglik), family.name
        assert [notice for notice in heard if notice.code not in allowed] == [], family.name


@pytest.mark.parametrize(
    "family", sweep(INFINITE_AT_THE_THRESHOLD, quick=["weibull_pareto"], slow=["beta_pareto"])
)
def test_a_resolution_turns_the_refusal_of_tied_values_into_sound_draws(family):
    hours = bp.Data(bp.datasets.load("air_conditioning").lower, resolution=1)
    with held_back() as heard:
        assert quick_fit(hours, family).diagnostics.ok
    # These data take the Beta-Pareto's a to 3.1 standard deviations above the centre of its default prior.
    # They are nearly exponential, so the tail that this prior leaves is too heavy for them.
    expected = ["prior-conflict", "poor-fit"] if family == "beta_pareto" else []
    assert [notice.code for notice in heard] == expected


@pytest.mark.slow
def test_groups_without_failures_and_pairs_of_groups_are_told_of():
    data = bp.Data([3, 5, 4, 9, 9, 9], event=[1, 1, 1, 0, 0, 0], covariates={"lot": list("aaabbb")})
    with held_back() as heard:
        post = bp.fit(data, "exponential", formula="(1 | lot)", seed=1)
    assert "two-groups" in [notice.code for notice in heard]
    assert "no failures where lot = b" in " ".join(repr(post).split())
    free = {variable.name for variable in bp.model(data, "exponential", formula="(1 | lot)").free_RVs}
    posterior = post.to_arviz().posterior
    assert "lot_offset" in free and free <= set(posterior.data_vars)
    np.testing.assert_allclose(
        posterior["lot_offset"].sel(lot_level="b") * posterior["lot_sd"], posterior["lot[b]"]
    )


@wrong_family
def test_years_begun_are_told_from_years_rounded():
    years = np.ceil(bp.distribution("weibull", shape=0.8, scale=3).rvs(400, seed=1))
    with pytest.warns(bp.BayesParetoWarning, match="rounded up.*lower = value - 1"):
        assert bp.fit(years, "weibull", seed=1)["shape"].hpd()[0] > 0.8
    shape = bp.fit(bp.Data(lower=years - 1, upper=years), "weibull", seed=1)["shape"]
    assert abs(shape.mean - 0.8) < 4 * shape.sd
