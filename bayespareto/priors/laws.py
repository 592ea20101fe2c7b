"""The distributions that can serve as priors, under PyMC's names and with PyMC's arguments."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from ..numerics.array import Numeric, log, log1p, minimum, softplus

_INF = math.inf
_LARGEST_LOG = 709.0


class PriorFamily(NamedTuple):
    """A distribution that can serve as a prior.

    `arguments` holds the defaults, with None where there is none. `kernel` is the log-density up to a
    constant. `scipy` gives the name and the arguments of SciPy's distribution, which supplies that
    constant, the support and the quantiles. `other` converts PyMC's other ways to state it.

    The default priors state their `constant`, and the `bottom` of a support that has no top,
    since importing SciPy's distributions takes as long as twenty fits.
    """

    arguments: Mapping[str, float | None]
    kernel: Callable[..., Numeric]
    scipy: Callable[..., tuple[Any, ...]]
    other: Mapping[tuple[str, ...], Callable[..., dict[str, float]]] = {}
    constant: Callable[..., Numeric] | None = None
    bottom: float | None = None


def _normal(x: Numeric, mu: Numeric, sigma: Numeric) -> Numeric:
    return -0.5 * ((x - mu) / sigma) ** 2


def _normal_constant(mu: float, sigma: float) -> Numeric:
    return -log(sigma * math.sqrt(2 * math.pi))


def _student(x: Numeric, nu: Numeric, mu: Numeric, sigma: Numeric) -> Numeric:
    return -(nu + 1) / 2 * log1p(((x - mu) / sigma) ** 2 / nu)


def _gamma(x: Numeric, alpha: Numeric, beta: Numeric) -> Numeric:
    return (alpha - 1) * log(x) - beta * x


def _beta_by_moments(mu: float, sigma: float) -> dict[str, float]:
    size = mu * (1 - mu) / sigma**2 - 1
    return {"alpha": mu * size, "beta": (1 - mu) * size}


_PRECISION: Mapping[tuple[str, ...], Callable[..., dict[str, float]]] = {
    ("tau",): lambda tau: {"sigma": math.sqrt(1 / tau)}
}

LAWS = {
    "LogNormal": PriorFamily(
        {"mu": 0, "sigma": 1},
        lambda x, mu, sigma: _normal(log(x), mu, sigma) - log(x),
        lambda mu, sigma: ("lognorm", sigma, 0, math.exp(mu)),
        _PRECISION,
        lambda mu, sigma: _normal_constant(mu, sigma) if abs(mu) < _LARGEST_LOG else math.nan,
        0.0,
    ),
    "Gamma": PriorFamily(
        {"alpha": None, "beta": None},
        _gamma,
        lambda alpha, beta: ("gamma", alpha, 0, 1 / beta),
        {("mu", "sigma"): lambda mu, sigma: {"alpha": (mu / sigma) ** 2, "beta": mu / sigma**2}},
    ),
    "InverseGamma": PriorFamily(
        {"alpha": None, "beta": 1},
        lambda x, alpha, beta: -(alpha + 1) * log(x) - beta / x,
        lambda alpha, beta: ("invgamma", alpha, 0, beta),
        {("mu", "sigma"): lambda mu, sigma: {"alpha": 2 + (mu / sigma) ** 2, "beta": mu + mu**3 / sigma**2}},
    ),
    "Exponential": PriorFamily(
        {"lam": 1},
        lambda x, lam: -lam * x,
        lambda lam: ("expon", 0, 1 / lam),
        {("scale",): lambda scale: {"lam": 1 / scale}},
    ),
    "ChiSquared": PriorFamily({"nu": None}, lambda x, nu: _gamma(x, nu / 2, 0.5), lambda nu: ("chi2", nu)),
    "Weibull": PriorFamily(
        {"alpha": None, "beta": None},
        lambda x, alpha, beta: (alpha - 1) * log(x) - (x / beta) ** alpha,
        lambda alpha, beta: ("weibull_min", alpha, 0, beta),
    ),
    "Pareto": PriorFamily(
        {"alpha": None, "m": None},
        lambda x, alpha, m: -(alpha + 1) * log(x),
        lambda alpha, m: ("pareto", alpha, 0, m),
    ),
    "HalfNormal": PriorFamily(
        {"sigma": 1},
        lambda x, sigma: _normal(x, 0, sigma),
        lambda sigma: ("halfnorm", 0, sigma),
        _PRECISION,
        lambda sigma: _normal_constant(0, sigma / 2),
        0.0,
    ),
    "HalfCauchy": PriorFamily(
        {"beta": None}, lambda x, beta: _student(x, 1, 0, beta), lambda beta: ("halfcauchy", 0, beta)
    ),
    "Uniform": PriorFamily(
        {"lower": 0, "upper": 1},
        lambda x, lower, upper: 0 * x,
        lambda lower, upper: ("uniform", lower, upper - lower),
    ),
    "Triangular": PriorFamily(
        {"lower": 0, "c": 0.5, "upper": 1},
        lambda x, lower, c, upper: log(minimum((x - lower) / (c - lower), (upper - x) / (upper - c))),
        lambda lower, c, upper: ("triang", (c - lower) / (upper - lower), lower, upper - lower),
    ),
    "Beta": PriorFamily(
        {"alpha": None, "beta": None},
        lambda x, alpha, beta: (alpha - 1) * log(x) + (beta - 1) * log1p(-x),
        lambda alpha, beta: ("beta", alpha, beta),
        {("mu", "sigma"): _beta_by_moments},
    ),
    "Normal": PriorFamily(
        {"mu": 0, "sigma": 1},
        _normal,
        lambda mu, sigma: ("norm", mu, sigma),
        _PRECISION,
        _normal_constant,
        -_INF,
    ),
    "StudentT": PriorFamily(
        {"nu": None, "mu": 0, "sigma": 1}, _student, lambda nu, mu, sigma: ("t", nu, mu, sigma)
    ),
    "Cauchy": PriorFamily(
        {"alpha": None, "beta": None},
        lambda x, alpha, beta: _student(x, 1, alpha, beta),
        lambda alpha, beta: ("cauchy", alpha, beta),
    ),
    "Laplace": PriorFamily(
        {"mu": None, "b": None}, lambda x, mu, b: -abs(x - mu) / b, lambda mu, b: ("laplace", mu, b)
    ),
    "Logistic": PriorFamily(
        {"mu": 0, "s": 1},
        lambda x, mu, s: -softplus((x - mu) / s) - softplus((mu - x) / s),
        lambda mu, s: ("logistic", mu, s),
    ),
}

SHORTHANDS: dict[str, tuple[str, dict[str, float], tuple[float, float]]] = {
    "TruncatedNormal": ("Normal", {}, (-_INF, _INF)),
    "HalfStudentT": ("StudentT", {"mu": 0}, (0, _INF)),
    "HalfFlat": ("Gamma", {"alpha": 1, "beta": 0}, (-_INF, _INF)),
}
"""PyMC's names for special cases: the distribution, the arguments that the name sets, and the window."""
