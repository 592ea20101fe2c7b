"""Parameter values for every family, and each family again in mpmath, straight from its definition."""

import mpmath as mp
import numpy as np

# The first set of each family is ordinary and has four moments. The others are awkward.
CASES = {
    "lomax": [(5.5, 2.0), (0.05, 3e-4), (50.0, 1.0), (1e7, 1e9)],
    "power_lomax": [(3.0, 2.0, 1.5), (0.02, 40.0, 7.0), (300.0, 0.3, 1e6)],
    "pareto_mixture": [(4.7, 0.5, 2.0), (0.1, 1e-9, 5.0), (80.0, 1e5, 0.01)],
    "new_pareto": [(5.2, 0.35), (0.05, 101.0), (90.0, 3.0)],
    "beta_pareto": [
        (2.5, 3.0, 1.8, 1.5),
        (23.0, 34.0, 19.0, 0.15),
        (0.3, 0.1, 0.5, 7.0),
        (4.0, 2e5, 1e-5, 1.0),
    ],
    "generalized_beta_pareto": [
        (1.5, 2.5, 2.0, 2.2, 3.0),
        (0.4, 12.0, 0.3, 30.0, 0.1),
        (8.0, 0.2, 9.0, 0.4, 2.0),
    ],
    "beta_prime": [(6.0, 2.5, 3.0), (0.1, 0.05, 1.0), (150.0, 60.0, 1e3)],
    "gumbel_lomax": [(9.0, 1.6, 4.0), (0.3, 4.0, 0.01), (44.0, 1.8, 233.0)],
    "weibull_pareto": [(2.5, 1.4, 2.0), (0.4, 0.2, 0.08), (25.0, 0.1, 1.0)],
    "pareto": [(5.0, 10.0), (0.03, 0.1), (50.0, 3.0)],
    "gpd": [(0.2, 2.0, 1.0), (-0.3, 2.0, 0.0), (0.0, 3.0, 0.0), (1e-9, 1.0, 0.0), (4.0, 0.5, 10.0)],
    "quasi_lindley": [(0.7, 2.0), (1e-9, 5.0), (1e6, 1e-3)],
    "exponential": [(3.0,), (1e-6,)],
    "weibull": [(1.7, 2.0), (0.2, 1e4), (12.0, 1.0)],
    "gamma": [(2.5, 2.0), (0.05, 1.0), (400.0, 0.1)],
    "loglogistic": [(6.0, 2.0), (0.2, 1e3), (60.0, 1.0)],
    "lognormal": [(0.6, 2.0), (5.0, 1e3), (0.02, 1.0)],
    "beta": [(2.5, 4.0), (0.1, 0.3), (300.0, 80.0)],
    "gev": [(0.15, 2.0, 20.0), (-0.3, 2.0, 50.0), (0.0, 3.0, 30.0), (1e-9, 1.0, 12.0), (3.0, 0.5, 10.0)],
    "shift(weibull)": [(2.7, 2.0, 1.5), (0.4, 1e4, 3.0), (12.0, 1.0, 50.0)],
    "splice(lognormal, gpd)": [
        (0.6, 2.0, 3.0, 0.22, 0.15, 2.0),
        (3.0, 1e3, 1.0, 0.999, 2.0, 50.0),
        (0.1, 1.0, 5.0, 1e-6, -0.4, 3.0),
    ],
    "splice(weibull, lomax)": [(1.5, 2.0, 3.0, 0.35, 6.0, 8.0), (0.3, 1.0, 1e6, 0.01, 0.4, 1.0)],
}
# Some of their units never fail, so they have no moments, and a sample of them must be censored.
CURE_CASES = {
    "cure(weibull)": [(1.7, 2.0, 0.3), (0.2, 1e4, 0.999999), (3.0, 1.0, 1e-12)],
    "cure(shift(lomax))": [(2.5, 2.0, 1.5, 0.4)],
}
EVERY = CASES | CURE_CASES
ALL_CASES = [(name, values) for name, sets in EVERY.items() for values in sets]
THRESHOLD_FAMILIES = ("new_pareto", "beta_pareto", "generalized_beta_pareto", "weibull_pareto", "pareto")


def law(name, values=None):
    import bayespareto as bp
    from bayespareto.families.registry import get_family

    return bp.distribution(
        name, **dict(zip(get_family(name).names, EVERY[name][0] if values is None else values))
    )


def _beta(a, b, v, rest):
    """cdf, sf and density in v of a beta variable."""
    density = v ** (a - 1) * rest ** (b - 1) / mp.beta(a, b)
    if v < (a + 1) / (a + b + 2):
        cdf = v**a * rest**b / (a * mp.beta(a, b)) * mp.hyp2f1(a + b, 1, a + 1, v, maxterms=10**6)
        return cdf, 1 - cdf, density
    if rest > 0.99:
        sf = mp.quad(
            lambda t: mp.exp(-b * t) * (-mp.expm1(-t)) ** (a - 1),
            [-mp.log(rest) + j / b for j in (0, 1, 4, 16, 64, 256)],
        )
        return 1 - sf / mp.beta(a, b), sf / mp.beta(a, b), density
    sf = v**a * rest**b / (b * mp.beta(a, b)) * mp.hyp2f1(a + b, 1, b + 1, rest, maxterms=10**6)
    return 1 - sf, sf, density


def _from_hazard(cumulative, rate):
    return -mp.expm1(-cumulative), mp.exp(-cumulative), rate * mp.exp(-cumulative)


def _chain(tails, slope):
    return tails[0], tails[1], tails[2] * slope


def _beta_prime(x, alpha, shape, s):
    return _chain(_beta(shape, alpha, x / (x + s), s / (x + s)), s / (x + s) ** 2)


def _gamma(x, shape, s):
    z = x / s
    density = z ** (shape - 1) * mp.exp(-z) / mp.gamma(shape) / s
    if z < shape:
        cdf = mp.gammainc(shape, 0, z, regularized=True)
        return cdf, 1 - cdf, density
    sf = mp.gammainc(shape, z, mp.inf, regularized=True)
    return 1 - sf, sf, density


def _mixed(odds, first, second):
    return [(odds * one + two) / (odds + 1) for one, two in zip(first, second)]


def _generalized(x, a, b, c, k, s):
    y = (s / x) ** k
    log_v = c * mp.log1p(-y)
    return _chain(_beta(a, b, mp.exp(log_v), -mp.expm1(log_v)), c * (1 - y) ** (c - 1) * k * y / x)


def _burr(x, alpha, power, s):
    u = (x / s) ** power
    return _from_hazard(alpha * mp.log1p(u), alpha * power * u / (x * (1 + u)))


def _gumbel_lomax(x, alpha, sigma, s):
    odds = mp.expm1(alpha * mp.log1p(x / s))
    h = odds ** (-1 / sigma)
    return mp.exp(-h), -mp.expm1(-h), mp.exp(-h) * h / (sigma * odds) * alpha * (odds + 1) / (s + x)


def _new_pareto(x, alpha, s):
    u = (x / s) ** alpha
    return (u - 1) / (u + 1), 2 / (1 + u), 2 * alpha * u / (x * (1 + u) ** 2)


def _gpd(x, xi, s, loc):
    z = (x - loc) / s
    return _from_hazard(mp.log1p(xi * z) / xi if xi else z, 1 / (s * (1 + xi * z)))


def _lognormal(x, sigma, s):
    z = mp.log(x / s) / sigma
    return mp.ncdf(z), mp.ncdf(-z), mp.npdf(z) / (sigma * x)


def _gev(x, xi, s, loc):
    z = (x - loc) / s
    rate = mp.exp(-mp.log1p(xi * z) / xi if xi else -z)
    return mp.exp(-rate), -mp.expm1(-rate), mp.exp(-rate) * rate / (s * (1 + xi * z))


def _cured(base, cured):
    return (1 - cured) * base[0], cured + (1 - cured) * base[1], (1 - cured) * base[2]


def _spliced(x, u, share, body, tail):
    if x <= u:
        cdf, _, pdf = (part * (1 - share) / body(u)[0] for part in body(x))
        return cdf, 1 - cdf, pdf
    _, sf, pdf = (part * share / tail(u)[1] for part in tail(x))
    return 1 - sf, sf, pdf


EXACT = {
    "gev": _gev,
    "shift(weibull)": lambda x, c, s, loc: EXACT["weibull"](x - loc, c, s),
    "cure(weibull)": lambda x, c, s, cured: _cured(EXACT["weibull"](x, c, s), cured),
    "cure(shift(lomax))": lambda x, alpha, s, loc, cured: _cured(_burr(x - loc, alpha, 1, s), cured),
    "splice(lognormal, gpd)": lambda x, sigma, s, u, share, xi, t: _spliced(
        x, u, share, lambda v: _lognormal(v, sigma, s), lambda v: _gpd(v, xi, t, u)
    ),
    "splice(weibull, lomax)": lambda x, c, s, u, share, alpha, t: _spliced(
        x, u, share, lambda v: EXACT["weibull"](v, c, s), lambda v: _burr(v, alpha, 1, t)
    ),
    "lomax": lambda x, alpha, s: _burr(x, alpha, 1, s),
    "power_lomax": _burr,
    "pareto_mixture": lambda x, alpha, g, s: _mixed(
        g, _beta_prime(x, alpha, 1, s), _beta_prime(x, alpha, 2, s)
    ),
    "new_pareto": _new_pareto,
    "beta_pareto": lambda x, a, b, k, s: _generalized(x, a, b, 1, k, s),
    "generalized_beta_pareto": _generalized,
    "beta_prime": _beta_prime,
    "gumbel_lomax": _gumbel_lomax,
    "weibull_pareto": lambda x, c, r, s: _from_hazard(
        (r * mp.log(x / s)) ** c, c * r * (r * mp.log(x / s)) ** (c - 1) / x
    ),
    "pareto": lambda x, alpha, s: _from_hazard(alpha * mp.log(x / s), alpha / x),
    "gpd": _gpd,
    "quasi_lindley": lambda x, g, s: _mixed(g, _gamma(x, 1, s), _gamma(x, 2, s)),
    "exponential": lambda x, s: _from_hazard(x / s, 1 / s),
    "weibull": lambda x, c, s: _from_hazard((x / s) ** c, c * (x / s) ** c / x),
    "gamma": _gamma,
    "loglogistic": lambda x, c, s: _burr(x, 1, c, s),
    "lognormal": _lognormal,
    "beta": lambda x, a, b: _beta(a, b, x, 1 - x),
}


def exact_logs(name, x, values):
    """logcdf, logsf and logpdf as mpmath numbers. Call it under `mp.workdps`."""
    cdf, sf, pdf = EXACT[name](mp.mpf(x), *map(mp.mpf, values))
    return (
        (mp.log(cdf), mp.log1p(-cdf), mp.log(pdf)) if cdf < sf else (mp.log1p(-sf), mp.log(sf), mp.log(pdf))
    )


def exact_table(name, xs, values):
    with mp.workdps(60):
        return np.array([[float(v) for v in exact_logs(name, x, values)] for x in xs]).T


def exact_gradients(name, x, values):
    """Derivatives of logcdf, logsf and logpdf (rows) in x and each parameter (columns)."""
    with mp.workdps(200 if name == "gpd" else 90):  # its location moves by steps far below the smallest x
        point, columns = [mp.mpf(v) for v in (x, *values)], []
        for i, value in enumerate(point):
            step = mp.mpf(10) ** -32 * (abs(value) or min(1, point[0]))
            up, down = ([*point[:i], value + d, *point[i + 1 :]] for d in (step, -step))
            pairs = zip(exact_logs(name, up[0], up[1:]), exact_logs(name, down[0], down[1:]))
            columns.append([float((a - b) / (2 * step)) for a, b in pairs])
    return np.array(columns).T


def grid(name, values):
    """Points from the very bottom of the support out to 1e12 times the scale."""
    d = law(name, values)
    bottom, top = d.support()
    steps = [1e-14, 1e-9, 1e-4, 0.02, 0.3, 0.9, 2.5, 40.0, 1e3, 1e6, 1e9, 1e12]
    if name == "gev":  # its lower tail falls so fast that the bottom itself has no digits
        xs = np.append(d.quantile([1e-300, 1e-30]), d.params["loc"] + d.params["scale"] * np.array(steps))
    else:
        xs = bottom + d.params.get("scale", 1.0) * np.array(steps if bottom else [1e-100, 1e-30, *steps])
    xs = np.concatenate([xs, d.quantile([0.01, 0.4, 0.6, 0.99]), [top * (1 - 1e-5)] if top < np.inf else []])
    return np.unique(xs[(xs > bottom) & (xs < min(top, 1e100))])
