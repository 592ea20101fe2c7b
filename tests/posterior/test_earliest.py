import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy import integrate, stats

import bayespareto as bp
from bayespareto.laws.distribution import law_of
from bayespareto.laws.earliest import Earliest
from bayespareto.laws.rescaled import Rescaled
from bayespareto.posterior.system import EarliestDistribution
from tests.support.carlo import mean_matches, quantile_matches
from tests.support.laws import law
from tests.support.marks import sweep
from tests.support.samples import FIELD

SYSTEMS = {
    "plain": {"a": law("weibull", (0.4, 30)), "b": law("lognormal", (0.5, 4))},
    "with thresholds": {
        "a": law("pareto", (1.2, 2)),
        "b": law("shift(weibull)", (2, 3, 1)),
        "c": law("gamma"),
    },
    "with an end": {"a": law("gpd", (-0.4, 2, 0)), "b": law("splice(lognormal, gpd)")},
    "cured": {"a": law("cure(weibull)"), "b": law("cure(shift(lomax))")},
    "stress and strength": {"a": law("gev", (-0.1, 2, 1)), "b": law("weibull", (5, 6))},
}


@pytest.fixture(scope="module")
def shock():
    return bp.datasets.load("shockabsorber")


def test_the_modes_and_their_series_system_match_the_reference(shock):
    found = {cause: bp.estimate(shock.for_cause(cause), "weibull") for cause in shock.causes}
    for number, estimate in enumerate(found.values(), 1):
        right = FIELD[f"shockabsorber_weibull_mode{number}"]
        ours = [*estimate.params.values(), estimate.loglik, estimate.distribution.quantile(0.1)]
        assert ours == pytest.approx([right[key] for key in ("shape", "scale", "loglik", "B10")], rel=1e-5)
    system, right = bp.earliest(found), FIELD["shockabsorber_series_system"]
    assert [system.quantile(0.1), system.mean()] == pytest.approx([right["B10"], right["mean"]], rel=1e-5)


@given(shape=st.floats(0.1, 30), exponent=st.floats(-6, 6), p=st.floats(1e-12, 1 - 1e-9))
def test_weibulls_of_one_shape_make_a_weibull(shape, exponent, p):
    scale = 10 ** (exponent / max(shape, 1))
    system = bp.earliest({"a": law("weibull", (shape, 1)), "b": law("weibull", (shape, scale))})
    share = 1 / (1 + scale**-shape)
    right = stats.weibull_min(shape, scale=share ** (1 / shape))
    x = right.ppf(p)
    ours = [system.quantile(p), system.cdf(x), system.pdf(x), system.incidence("a", x), system.incidence("a")]
    np.testing.assert_allclose(ours, [x, p, right.pdf(x), share * p, share], rtol=1e-6)


@pytest.mark.parametrize("name", SYSTEMS)
def test_a_system_agrees_with_simulation_and_with_itself(name):
    parts, size = SYSTEMS[name], 200_000
    system = bp.earliest(parts)
    lives = np.array([part.rvs(size, seed=seed) for seed, part in enumerate(parts.values())])
    first, p = lives.min(axis=0), np.array([1e-9, 0.1, 0.5, 0.85])
    np.testing.assert_allclose(system.cdf(system.quantile(p)), p, rtol=1e-8)
    for x in (float(system.median()), 1e200):
        chances = np.array([system.incidence(cause, x) for cause in parts])
        seen = np.bincount(lives.argmin(axis=0)[first <= x], minlength=len(parts)) / size
        assert np.all(np.abs(seen - chances) <= 4 * np.sqrt(chances * (1 - chances) / size))
        assert chances.sum() == pytest.approx(system.cdf(x), rel=1e-6)
    right = integrate.quad(system.sf, 0.5, 6.5, points=[1, 1.5, 2, 3, 5], epsabs=1e-11)[0]
    assert system.layer(0.5, 6) == pytest.approx(right, rel=1e-7)


def test_tails_multiply():
    assert bp.earliest({"a": law("lomax", (0.7, 1)), "b": law("lomax", (0.8, 1))}).mean() == pytest.approx(2)
    system = bp.earliest(SYSTEMS["cured"])
    assert [system.sf(np.inf), system.quantile(0.89), system.mean()] == pytest.approx([0.12, np.inf, np.inf])


def test_posteriors_pair_independently_and_one_given_twice_with_itself(shock):
    prior = {"scale": "InverseGamma(alpha=1, beta=1e4)"}
    first, second = (bp.fit(shock.for_cause(c), "exponential", prior=prior, seed=1) for c in shock.causes)
    system = bp.earliest({"a": first, "b": second})
    # The two rates are gamma with one rate, so the share of the first is Beta(1 + 7, 1 + 4).
    chance = system.incidence("a")
    assert mean_matches(chance, 8 / 13, slack=4 * chance.mcse)
    assert chance.sd == pytest.approx(stats.beta(8, 5).std(), rel=4 / np.sqrt(chance.ess))
    np.testing.assert_allclose(bp.earliest({"a": first, "b": first}).incidence("a").values, 0.5)
    assert "incidence[b](inf)" in repr(system)
    assert mean_matches(system.predict() > 2e4, system.sf(2e4).mean)
    assert bp.earliest({"a": first, "known": law("exponential", (1e-3,))}).incidence("a").mean < 1e-6


def seeds_of_a_system(shock, engine, size):
    """For each seed, how far an answer lies from its closed form, in its own stated Monte Carlo errors."""
    prior = {"scale": "InverseGamma(alpha=1, beta=1e4)"}
    causes = {cause: shock.for_cause(cause) for cause in shock.causes}
    right = np.array([8 / 13, 13 / (1e4 + shock.lower @ shock.count)])
    for seed in range(size):
        options = {"prior": prior, "engine": engine, "draws": 400, "seed": seed}
        system = bp.earliest(
            {cause: bp.fit(data, "exponential", **options) for cause, data in causes.items()}
        )
        answers = system.incidence(system.causes[0]), system.hazard(1)
        yield ([draws.mean for draws in answers] - right) / [draws.mcse for draws in answers]


@pytest.mark.parametrize(
    ("engine", "size"), sweep([("importance", 150), ("nuts", 100)], [("importance", 150)])
)
def test_the_stated_monte_carlo_error_is_the_spread_over_seeds(shock, engine, size):
    errors = np.array(list(seeds_of_a_system(shock, engine, size)))
    # An error too small by a third would give 1.5.
    assert np.sqrt((errors**2).mean(axis=0)) == pytest.approx([1, 1], abs=4 / np.sqrt(2 * size))


def test_saved_parts_join_into_the_same_draws(shock, tmp_path):
    modes = {cause: bp.fit(shock.for_cause(cause), "weibull", seed=1) for cause in shock.causes}
    for cause, post in modes.items():
        post.save(tmp_path / f"{cause}.nc")
    again = bp.earliest({cause: bp.load(tmp_path / f"{cause}.nc") for cause in modes})
    np.testing.assert_array_equal(again.quantile(0.1).values, bp.earliest(modes).quantile(0.1).values)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: bp.earliest({}), "distinct names"),
        (lambda: bp.earliest([law("lomax")]), "distinct names"),
        (lambda: bp.earliest({"a": "weibull"}), "result of bp.fit"),
        (lambda: bp.earliest({"surge": law("lomax")}).incidence("surje"), 'Did you mean "surge"'),
        (lambda: bp.datasets.load("shockabsorber").for_cause("rust"), "Unknown cause"),
        (lambda: bp.cumulative_incidence(bp.Data([1, 2])), "no causes"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(bp.InputError, match=message):
        call()


def test_aalen_johansen_finds_the_incidence_under_censoring_and_late_entry():
    rng, size = np.random.default_rng(1), 40_000
    system = bp.earliest({"a": law("weibull", (2, 3)), "b": law("exponential", (4,))})
    a, b, end = 3 * rng.weibull(2, size), rng.exponential(4, size), rng.uniform(1, 8, size)
    entry, seen = np.where(rng.random(size) < 0.5, rng.uniform(0, 1, size), 0), np.min([a, b, end], axis=0)
    cause = np.select([a == seen, b == seen], ["a", "b"], "")
    data = bp.Data(seen[seen > entry], cause=cause[seen > entry], truncated_below=entry[seen > entry])
    table = bp.cumulative_incidence(data)
    np.testing.assert_allclose(table.sum(axis=1), 1 - bp.survival_curve(data)["survival"], atol=1e-12)
    for name in "ab":
        assert abs(table[name].loc[:3].iloc[-1] - system.incidence(name, 3)) < 4 * np.sqrt(0.25 / (size / 2))


def test_the_picture_has_a_curve_and_steps_for_each_cause(shock):
    system = bp.earliest({c: bp.fit(shock.for_cause(c), "weibull", seed=1) for c in shock.causes})
    ax = bp.plot.incidence(system, shock)
    assert [text.get_text() for text in ax.get_legend().get_texts()] == list(shock.causes)
    assert (len(ax.lines), len(bp.plot.incidence(shock).lines), len(bp.plot.incidence(system).lines)) == (
        4,
        2,
        2,
    )


@pytest.mark.parametrize("family", ["lomax", "loglogistic", "weibull", "gamma"])
def test_the_chances_of_coming_first_sum_to_one_beside_a_light_tail(family):
    shape = "alpha" if family == "lomax" else "shape"
    heavy = bp.distribution(family, **{shape: [0.3, 0.78, 2.65]}, scale=40_000)
    system = bp.earliest({"a": heavy, "b": bp.distribution("gamma", shape=2.6, scale=20_000)})
    np.testing.assert_allclose(system.incidence("a") + system.incidence("b"), 1, rtol=1e-7)


def test_a_gammas_survival_holds_to_the_largest_numbers():
    assert bp.distribution("gamma", shape=3.3, scale=1e4).logsf(1e300) == pytest.approx(-1e296)


def test_a_unit_that_failed_of_another_cause_is_not_among_those_that_can_still_fail():
    causes, failed = ["a", "b", "b", "a", "service", ""], [1, 1, 1, 1, 0, 0]
    data = bp.Data([1, 2, 3, 4, 5, 6], cause=causes, event=failed).for_cause("a")
    post = bp.fit(data, "exponential", draws=200, seed=1)
    assert set(post.predict("failures", horizon=1e9).values) == {2}


LIVES = np.array([120.0, 340, 410, 780, 1500, 2100])


def estimated(divisor=1.0, family="weibull", **words):
    return bp.estimate(bp.Data(LIVES / divisor, **words), family)


@pytest.mark.parametrize(
    ("first", "second", "divisor"),
    [
        ({"name": "hours"}, {"name": "days"}, 24),
        ({"unit": "days"}, {"unit": "minutes"}, 1 / 1440),
        ({"name": "km"}, {"name": "miles"}, 1.609344),
        ({"unit": "mm"}, {"name": "depth_inches"}, 25.4),
        ({"name": "hours"}, {"name": "thousand_hours"}, 1000),
        ({"name": "cycles"}, {"name": "kilocycles"}, 1000),
        ({"unit": "EUR"}, {"unit": "million EUR"}, 1e6),
        ({"name": "hours"}, {}, 1),
    ],
)
def test_causes_are_converted_to_the_unit_of_the_first(first, second, divisor):
    system = bp.earliest({"a": estimated(**first), "b": estimated(divisor, **second)})
    shape, scale = estimated().params.values()
    right = stats.weibull_min(shape, scale=scale / 2 ** (1 / shape))
    ours = [system.median(), system.mean(), system.pdf(300), system.incidence("b")]
    assert ours == pytest.approx([right.median(), right.mean(), right.pdf(300), 0.5], rel=1e-5)


@pytest.mark.parametrize("name", SYSTEMS)
def test_any_law_can_be_put_in_another_unit(name):
    laws = {cause: law_of(part) for cause, part in SYSTEMS[name].items()}
    series = Earliest({cause: Rescaled(each.family, 24) for cause, each in laws.items()})
    ours = EarliestDistribution(series, [value for each in laws.values() for value in each.values])
    right = bp.earliest(SYSTEMS[name])
    assert ours.quantile([0.1, 0.8]) == pytest.approx(24 * right.quantile([0.1, 0.8]), rel=1e-8)
    assert ours.layer(12, 120) == pytest.approx(24 * right.layer(0.5, 5), rel=1e-6)
    assert ours.incidence("b") == pytest.approx(right.incidence("b"), rel=1e-6)


def test_posteriors_keep_their_unit_through_truncation_and_nesting():
    hours = bp.fit(bp.Data(LIVES, name="hours"), "exponential", seed=1)
    days = bp.fit(bp.Data(LIVES / 24, name="days"), "exponential", seed=2)
    system = bp.earliest({"a": hours, "b": bp.earliest({"c": days.truncate(0)})})
    assert mean_matches(system.hazard(1), 2 * hours.hazard(1).mean, slack=8 * hours.hazard(1).mcse)
    assert "b was fitted in days, and converted: the answers are in hours." in repr(system)


@pytest.mark.parametrize(
    ("names", "message"),
    [
        (("hours", "kilometres"), '"0" is in hours and "1" is in km'),
        (("cycles", "revolutions"), "cannot be converted"),
        (("loss_usd", "loss_eur"), "cannot be converted"),
        (("hours", "days", "value"), '"2" has no unit'),
    ],
)
def test_units_that_cannot_be_converted_are_refused(names, message):
    with pytest.raises(bp.InputError, match=message):
        bp.earliest({place: estimated(name=name) for place, name in enumerate(names)})


def test_a_report_gives_each_cause_in_the_systems_unit(tmp_path):
    hours = bp.fit(bp.Data(LIVES, name="hours"), "exponential", seed=1)
    days = bp.fit(bp.Data(LIVES / 24, name="days"), "exponential", seed=1)
    bp.report(bp.earliest({"a": hours, "b": days}), tmp_path / "report.md")
    lines = (tmp_path / "report.md").read_text().splitlines()
    cell = next(line for line in lines if "if b were the only cause |" in line).split("|")[2]
    number, unit = cell.split()
    assert unit == "hours"
    assert quantile_matches(hours.quantile(0.1), 0.5, float(number), slack=0.5)  # it is rounded
