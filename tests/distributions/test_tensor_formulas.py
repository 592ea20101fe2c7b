"""The PyTensor side of every family against mpmath, compiled by Numba as nutpie compiles it."""

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest

import bayespareto as bp
from tests.support.laws import EVERY as CASES, exact_gradients, exact_table, grid, law
from tests.support.marks import sweep

NAMES = sweep(CASES, quick=["lomax"], slow=["beta_pareto"])


def graphs(name):
    x, params = pt.dvector("x"), [pt.dvector() for _ in CASES[name][0]]
    rv = bp.pymc_distribution(name).dist(*params)
    return [x, *params], [pm.logcdf(rv, x), pm.logccdf(rv, x), pm.logp(rv, x)]


def check_values(name, mode):
    function = pytensor.function(*graphs(name), mode=mode)
    for values in CASES[name]:
        xs = grid(name, values)
        ours, right = function(xs, *(np.full(xs.size, v) for v in values)), exact_table(name, xs, values)
        np.testing.assert_allclose(ours[:2], right[:2], rtol=1e-9, atol=1e-300, err_msg=str(values))
        np.testing.assert_allclose(ours[2], right[2], rtol=1e-9, atol=1e-13, err_msg=str(values))


@pytest.mark.parametrize("name", NAMES)
def test_logs_agree_with_mpmath(name):
    check_values(name, "NUMBA")


@pytest.mark.parametrize("name", sweep(["power_lomax", "beta_pareto", "gpd"], slow=["beta_pareto"]))
def test_logs_agree_with_mpmath_in_the_default_backend(name):
    check_values(name, None)


@pytest.mark.parametrize("name", NAMES)
def test_gradients_agree_with_mpmath(name):
    inputs, outputs = graphs(name)
    slopes = [pt.stack(pt.grad(output.sum(), inputs)) for output in outputs]
    function = pytensor.function(inputs, slopes, mode="NUMBA")
    for values in CASES[name]:
        xs = grid(name, values)
        ours = np.array(function(xs, *(np.full(xs.size, v) for v in values)))
        assert np.isfinite(ours).all(), values
        bottom, jump = law(name, values).support()[0], law(name, values).params.get("threshold")
        for i, x in enumerate(xs):
            if x == jump:  # there is no derivative
                continue
            # As elasticities, so that a slope which passes through zero is judged against its fellows.
            sizes = np.abs([x - (bottom if bottom > -np.inf else 0), *(v or 1 for v in values)])
            right = exact_gradients(name, x, values) * sizes
            floor = 1e-11 * np.abs(right).max(axis=1, keepdims=True) + 1e-280
            assert np.all(np.abs(ours[..., i] * sizes - right) <= 1e-6 * np.abs(right) + floor), (
                values,
                x,
                ours[..., i] * sizes,
                right,
            )


def evaluate(graph, point):
    return graph.eval(point, mode="FAST_COMPILE")


def test_the_beta_pareto_keeps_its_gradient_where_its_survival_underflows():
    b = pt.dscalar()
    logsf = pm.logccdf(bp.BetaPareto.dist(a=23, b=b, k=19, scale=1), 10)
    assert evaluate(logsf, {b: 34}) == pytest.approx(-1452.169182, rel=1e-9)
    assert evaluate(pt.grad(logsf, b), {b: 34}) == pytest.approx(-43.2558574, rel=1e-8)


@pytest.mark.parametrize("value", [0, 1e-16, -1e-16])
def test_the_gpd_is_smooth_through_zero(value):
    xi = pt.dscalar()
    logp = pm.logp(bp.GeneralizedPareto.dist(xi=xi, scale=1), 1)
    assert evaluate(logp, {xi: value}) == pytest.approx(-1)
    assert evaluate(pt.grad(logp, xi), {xi: value}) == pytest.approx(-0.5)  # x²/2 - x


@pytest.mark.parametrize(("power", "density"), [(0.5, np.inf), (1, 3), (2, 0)])
def test_the_density_at_zero_is_its_limit(power, density):
    assert np.exp(evaluate(pm.logp(bp.PowerLomax.dist(3, power, 1), 0), {})) == pytest.approx(density)


def test_truncation_far_in_the_tail_matches_numpy():
    rv, d = (
        bp.TruncatedPowerLomax.dist(30, 2, 1, 1e12, 3e12),
        law("power_lomax", (30, 2, 1)).truncate(1e12, 3e12),
    )
    xs = np.array([0.5, 1.000001, 1.5, 2.9, 4]) * 1e12
    for ours, right in ((pm.logp, d.logpdf), (pm.logcdf, d.logcdf), (pm.logccdf, d.logsf)):
        np.testing.assert_allclose(evaluate(ours(rv, xs), {}), right(xs), rtol=1e-9)
