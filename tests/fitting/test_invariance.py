"""What must change no answer, under any family and with every kind of row."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st

import bayespareto as bp
from bayespareto.families.registry import all_families
from bayespareto.likelihood.likelihood import likelihood_of
from bayespareto.notices import held_back
from bayespareto.posterior.posterior import fit_of
from bayespareto.samplers.target import target_of
from tests.support.laws import law
from tests.support.marks import sweep
from tests.support.samples import every_kind

FAMILIES = [family.name for family in all_families()]
UNBOUNDED = sorted(set(FAMILIES) - {"beta"})
SAMPLE = {"quick": ["lomax", "gpd", "new_pareto"], "slow": ["weibull", "beta_pareto", "gamma", "gev"]}


def rebuilt(frame):
    return bp.Data(**{name: column.to_numpy() for name, column in frame.items()})


def shuffled(data, rng):
    return rebuilt(data.to_frame().sample(frac=1, random_state=rng))


def written_out(data, rng):
    frame = data.to_frame()
    return rebuilt(frame.loc[frame.index.repeat(frame["count"])].assign(count=1))


def cut_in_two(data, rng):
    """Each unit is censored at some age, and enters again there."""
    frame = data.to_frame()
    can = (frame["truncated_above"] == np.inf) & (frame["lower"] > frame["truncated_below"])
    whole = frame[can]
    age = rng.uniform(whole["truncated_below"], whole["lower"])
    return rebuilt(
        pd.concat([frame[~can], whole.assign(lower=age, upper=np.inf), whole.assign(truncated_below=age)])
    )


def sample(name, design, seed):
    if design == "every kind":
        frame = every_kind(law(name), 40, seed).to_frame()
        counts = np.random.default_rng(seed).integers(1, 4, 40)
        counts[frame["upper"].argmin()] = 1  # a tie there would make some posteriors improper
        return rebuilt(frame.assign(count=counts))
    if design == "few fail":
        return bp.simulate(law(name), 2000, bp.TypeII(12), seed=seed)
    lower = float(law(name).quantile(0.9)) if design == "top" else None
    return bp.simulate(law(name), 40, bp.Truncation(lower=lower), seed=seed)


DESIGNS = st.sampled_from(["every kind", "few fail", "top", "complete"])


def target(data, name):
    return target_of(likelihood_of(data, name, {"loc": 0} if name == "gpd" else None), None)


def heights(found, values):
    return found.likelihood(values) + found.prior(values)


def near_the_truth(name, free):
    return {key: law(name).params[key] * np.array([0.8, 0.9, 1.0]) for key in free}


@pytest.mark.parametrize("name", sweep(FAMILIES, **SAMPLE))
@pytest.mark.parametrize("change", [shuffled, written_out, cut_in_two])
@settings(max_examples=8)
@given(design=DESIGNS, seed=st.integers(0, 1000))
def test_the_layout_of_the_rows_changes_no_posterior(name, change, design, seed):
    data = sample(name, design, seed)
    first, second = target(data, name), target(change(data, np.random.default_rng(seed)), name)
    values = near_the_truth(name, first.likelihood.free)
    np.testing.assert_allclose(heights(first, values), heights(second, values), rtol=1e-8)


@pytest.mark.parametrize("name", sweep(UNBOUNDED, **SAMPLE))
@settings(max_examples=8)
@given(design=DESIGNS, seed=st.integers(0, 1000), unit=st.sampled_from([1e-9, 3600.0, 1e12]))
def test_other_units_change_no_posterior(name, design, seed, unit):
    data = sample(name, design, seed)
    scaled = rebuilt((data.to_frame() * unit).assign(count=data.count))
    first, second = target(data, name), target(scaled, name)
    values = near_the_truth(name, first.likelihood.free)
    lengths = {key: value * unit for key, value in values.items() if key in ("scale", "loc")}
    jacobian = (len(lengths) + data.count[data.exact].sum()) * np.log(unit)
    moved = heights(second, values | lengths) + jacobian
    np.testing.assert_allclose(heights(first, values), moved, rtol=1e-7)


@pytest.mark.parametrize("name", sweep(FAMILIES, **SAMPLE))
@settings(max_examples=8)
@given(design=DESIGNS, seed=st.integers(0, 1000))
def test_a_narrow_interval_gives_the_exact_values_posterior(name, design, seed):
    data = sample(name, design, seed)
    frame, bottom = data.to_frame(), law(name).support()[0]
    half = np.where(data.exact, 1e-7 * (frame["lower"] - bottom), 0)
    narrow = rebuilt(frame.assign(lower=frame["lower"] - half, upper=frame["upper"] + half))
    first, second = target(data, name), target(narrow, name)
    values = near_the_truth(name, first.likelihood.free)
    log_widths = data.count[data.exact] @ np.log((narrow.upper - narrow.lower)[data.exact])
    np.testing.assert_allclose(heights(first, values), heights(second, values) - log_widths, atol=1e-3)


UNIFORM = np.random.default_rng(1).uniform(size=1000)
AT_A_LIMIT = {
    "pareto": bp.Data(5000 * UNIFORM ** (-1 / 1.4), truncated_below=5000),
    "exponential": bp.Data(3 - np.log(UNIFORM), truncated_below=3),
    "weibull": bp.Data(np.sqrt(-np.log(UNIFORM))),
}


@pytest.mark.parametrize(
    "name", sweep(UNBOUNDED, quick=["power_lomax"], slow=["lomax", "gpd", "beta_pareto"])
)
@pytest.mark.parametrize("limit", AT_A_LIMIT)
def test_data_at_a_limit_of_the_family_get_a_clean_fit(limit, name):
    with held_back():
        post = bp.fit(AT_A_LIMIT[limit], name, seed=2, engine="importance", draws=1000)
    assert post.diagnostics.problems == ()
    assert fit_of(post).loglik.max() < bp.estimate(AT_A_LIMIT[limit], "power_lomax").loglik + 15


def test_a_huge_power_cancels_no_digits():
    """With the scale far below x, both distributions are Paretos of index 2, to rounding."""
    burr = bp.distribution("power_lomax", alpha=2e-16, power=1e16, scale=1e-200)
    beta = bp.distribution("generalized_beta_pareto", a=1, b=2e-16, c=1, k=1e16, scale=1e-200)
    for each in (burr, beta):
        assert each.logpdf(5.0) - each.logsf(5.0) == pytest.approx(np.log(2 / 5), abs=1e-9)


@pytest.mark.parametrize(
    ("name", "design"),
    sweep([("weibull", "few fail"), ("lognormal", "top"), ("gamma", "top")], slow=[("weibull", "few fail")]),
)
def test_the_engines_agree_where_the_data_show_little(name, design):
    data = sample(name, design, 1)
    with held_back():  # NUTS may diverge a few times where the scale underflows
        posts = [bp.fit(data, name, seed=1, engine=engine) for engine in ("importance", "nuts")]
    first, second = (np.log(post[post.parameters[0]]) for post in posts)
    assert abs(first.mean - second.mean) < 4 * np.hypot(first.mcse, second.mcse)
