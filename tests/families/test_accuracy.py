import mpmath as mp
import numpy as np
import pytest

import bayespareto as bp
from tests.support.laws import ALL_CASES, CASES, EXACT, exact_table, grid, law


@pytest.mark.parametrize(("name", "values"), ALL_CASES)
def test_logs_agree_with_mpmath_over_the_whole_support(name, values):
    d, xs = law(name, values), grid(name, values)
    logcdf, logsf, logpdf = exact_table(name, xs, values)
    np.testing.assert_allclose(d.logcdf(xs), logcdf, rtol=1e-9, atol=1e-300)
    np.testing.assert_allclose(d.logsf(xs), logsf, rtol=1e-9, atol=1e-300)
    # A log-density passes through zero, where only an absolute error has meaning.
    np.testing.assert_allclose(d.logpdf(xs), logpdf, rtol=1e-9, atol=1e-13)


HEAVY = [name for name in CASES if law(name).tail_index() < np.inf]


@pytest.mark.parametrize("name", HEAVY)
@pytest.mark.parametrize("upper", [np.inf, 3e12, 1.000001e12])
def test_truncation_far_in_the_tail_keeps_the_accuracy(name, upper):
    values, lower = CASES[name][0], 1e12
    d = law(name).truncate(lower, upper)
    for x in lower + (min(upper, 5e12) - lower) * np.array([1e-7, 1e-3, 0.5, 0.999]):
        with mp.workdps(60):
            at = {
                v: EXACT[name](mp.mpf(v), *map(mp.mpf, values)) if v < np.inf else (1, 0)
                for v in (lower, x, upper)
            }
            mass = at[lower][1] - at[upper][1]
            exact = [at[x][2], at[lower][1] - at[x][1], at[x][1] - at[upper][1]]
            exact = [float(mp.log(part / mass)) for part in exact]
        np.testing.assert_allclose([d.logpdf(x), d.logcdf(x), d.logsf(x)], exact, rtol=1e-9)


def test_truncation_works_where_the_cdf_underflows():
    d = bp.distribution("power_lomax", alpha=2, power=50, scale=1).truncate(upper=1e-9)
    assert d.logcdf(0.5e-9) == pytest.approx(50 * np.log(0.5), rel=1e-12)
    assert d.median() == pytest.approx(1e-9 * 0.5**0.02, rel=1e-10)


@pytest.mark.parametrize(
    ("name", "values", "method", "x", "right"),
    [
        ("lomax", (50, 1), "logsf", 1e8, -921.0340377),
        ("lomax", (2, 1), "logcdf", 1e-20, -45.35855468),
        ("beta_prime", (0.1, 0.05, 1), "cdf", 1e22, 0.9978811466),
        ("beta_pareto", (23, 34, 19, 1), "logsf", 10, -1452.169182),
        ("power_lomax", (3, 2, 1), "isf", 1e-30, 99999.999995),
        ("gpd", (0, 1, 0), "pdf", 1, np.exp(-1)),
        ("gpd", (1e-16, 1, 0), "pdf", 1, np.exp(-1)),
        ("gpd", (-1e-16, 1, 0), "pdf", 1, np.exp(-1)),
        ("power_lomax", (3, 0.5, 1), "pdf", 0, np.inf),
        ("power_lomax", (3, 1, 1), "pdf", 0, 3),
        ("power_lomax", (3, 2, 1), "pdf", 0, 0),
        ("lomax", (1.5, 1), "moment", 2, np.inf),
        ("gpd", (-1, 2, 0), "pdf", 2, 0.5),
        ("weibull", (3, 1), "hazard", 1e6, 3e12),
        ("weibull", (3, 1), "mean_residual_life", 1e6, 1 / 3e12),
        ("exponential", (2,), "hazard", 1e15, 0.5),
    ],
)
def test_far_tails(name, values, method, x, right):
    assert getattr(law(name, values), method)(x) == pytest.approx(right, rel=5e-10, abs=0)


def test_integer_parameters_are_not_truncated_to_integers():
    assert bp.distribution("pareto", alpha=2, scale=1).truncate(1, 5).pdf(2) == pytest.approx(0.26041667)


@pytest.mark.parametrize(("name", "median"), [("pareto", 12.599), ("lomax", 2.599)])
def test_pareto_and_lomax_draws_are_not_confused(name, median):
    d = bp.distribution(name, alpha=3, scale=10)
    error = 0.5 / (d.pdf(median) * np.sqrt(40_000))
    assert abs(np.median(d.rvs(40_000, seed=1)) - median) < 4 * error
